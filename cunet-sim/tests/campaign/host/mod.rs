//! The program on every host. It is written as a careful user would, and checks all it is told.

mod events;
mod mail;
mod memory;
mod messages;
mod outputs;

use std::time::Duration;

use cunet_mky43::messages::Messages;
use cunet_mky43::{
    Config, Error, Group, Interrupts, Line, MailLimit, Mky43, Phase, StationAddress, StationKind,
};
use cunet_sim::BusFault;

use crate::cpu::{Board, Wires};
use crate::findings::Check;
use crate::traps::{Trap, wrong};
use crate::world::World;

pub type Driver<'w> = Mky43<Wires<'w>, Board<'w>>;
pub type Fallible<T = ()> = Result<T, Error<BusFault>>;

const MAIL_LIMIT: u16 = 60;

pub struct Host<'w> {
    board: Board<'w>,
    world: &'w World,
    chip: Driver<'w>,
    /// The unit of the driver's bounds.
    longest_cycle: Duration,
    events: events::Account,
    watch: Option<memory::Watch>,
    mirror: memory::Mirrored,
    /// Whether the last write of its record failed.
    report_torn: bool,
}

pub async fn run(board: Board<'_>) {
    let world = board.world;
    world.trace(format_args!("host {} boots", board.index));
    let chip = loop {
        board.nap(world.up_to_cycles(2)).await;
        if let Ok(chip) = Mky43::new(board.bus(), board) {
            break chip;
        }
    };
    let mut host = Host {
        board,
        world,
        chip,
        longest_cycle: world.scenario.longest_cycle(),
        events: events::Account::default(),
        watch: memory::Watch::new(board),
        mirror: memory::Mirrored::new(board),
        report_torn: false,
    };
    let (mut messages, station) = (Messages::new(), board.station);
    loop {
        host.round().await;
        if !station.cpu.booted.get() {
            continue;
        }
        let odds = if world.scenario.messages { 2 } else { 6 } * world.stations.len();
        let eager = world.one_in(odds) && !world.ending.get() || station.last_word.get();
        if let Some(to) = host.peer().filter(|_| eager) {
            station.cpu.sending.set(true);
            if world.scenario.messages {
                host.send_message(&mut messages, to).await;
            } else {
                host.send_mail(to).await;
            }
            station.cpu.sending.set(false);
        } else if world.scenario.messages {
            host.receive_message(&mut messages).await;
        }
    }
}

impl Host<'_> {
    /// Another host, if there is one.
    fn peer(&self) -> Option<usize> {
        other_host(self.board)
    }

    fn is_trap(&self, trap: Trap) -> bool {
        self.world.trap == Some(trap)
    }

    /// One pass of the main loop, with the pause before it.
    async fn round(&mut self) {
        self.board.nap(self.world.up_to_cycles(self.board.station.plan.period)).await;
        let began = self.world.now();
        let booted = self.board.station.cpu.booted.get();
        let result = if booted { self.work().await } else { self.boot().await };
        if let Err(error) = result {
            self.complain(error, began);
        }
    }

    fn complain(&mut self, error: Error<BusFault>, began: Duration) {
        self.world.trace(format_args!("host {}: {error}", self.board.index));
        if error == Error::NotConfigured {
            self.board.station.cpu.booted.set(false);
        }
        let impossible = matches!(
            error,
            Error::Implausible { .. }
                | Error::BadMailSize(_)
                | Error::BadMailSource(_)
                | Error::WriteIgnored
        );
        if self.world.settled_since(began) || impossible && self.board.station.chip.is_powered() {
            self.board.fail(Check::FalseAlarm, error.to_string());
        }
    }

    async fn boot(&mut self) -> Fallible {
        let Board { world, station, index } = self.board;
        let timing = world.scenario.timing;
        let config = (Config::new(station.plan.area).with_baud(timing.baud))
            .with_long_frames(timing.long_frames)
            .with_mail_limit(MailLimit::new(MAIL_LIMIT))
            .with_group(Group::Renewal, self.mirror.watched())
            .with_interrupts(Line::Int0, Interrupts::new(events::WANTED))
            .with_interrupts(Line::Int1, Interrupts::new(cunet_mky43::Events::PINGED));
        self.events = events::Account::default();
        if world.one_in(4) || !self.chip.resume(config)? {
            world.trace(format_args!("host {index} starts its chip"));
            world.look();
            world.excuse_mail(index);
            self.mirror.forget();
            let configuring = self.chip.configure_async(config);
            let configured =
                self.board.call("configure", self.longest_cycle * 8, configuring).await;
            station.upset.set(world.now());
            let Some(()) = configured.transpose()? else { return Ok(()) };
            if !self.is_trap(Trap::PowerOnGarbage) {
                self.write_status()?;
                self.write_report(false).await?;
                self.attach_outputs()?;
            }
            let joined = self.board.call("join", self.longest_cycle * 16, self.chip.join_async());
            let Some(_) = joined.await.transpose()? else { return Ok(()) };
        } else {
            if station.taking_mail.take() {
                // The one gap that the driver admits: a CPU that died inside `try_receive`.
                world.excuse_mail(index);
            }
            self.attach_outputs()?;
            // The last program may have died in the middle of it.
            self.write_report(false).await?;
        }
        if self.is_trap(Trap::ReservedAddress) {
            wrong::touch_reserved(&mut self.chip)?;
        }
        station.cpu.booted.set(true);
        Ok(())
    }

    async fn work(&mut self) -> Fallible {
        self.take_events()?;
        if self.chip.status()?.phase == Phase::Stopped && !self.is_trap(Trap::NoRestart) {
            // 16 to join, 6 to find the members, and twice 16 for a resize.
            let restart =
                self.board.call("restart", self.longest_cycle * 54, self.chip.restart_async());
            restart.await.transpose()?;
        }
        self.beat()?;
        if self.world.stormy.get() && self.world.one_in(2) {
            self.watch_members_leave()?;
        }
        if self.report_torn {
            self.write_report(false).await?;
        }
        if !self.world.scenario.messages {
            self.receive_mail().await?;
        }
        self.keep_size().await?;
        match self.world.pick(..32) {
            0..6 => self.write_status(),
            6..12 => self.read_status(),
            12..18 => self.look_at_heartbeat().await,
            18..21 => self.write_report(self.world.one_in(2)).await,
            21..24 => self.read_report().await,
            24..26 => self.update_mirror(),
            26..29 => self.drive_outputs().await,
            29 => self.read_members(),
            30 if self.world.one_in(4) => self.wait_for_events().await,
            31 if self.world.one_in(4) && self.may_order() => self.query().await,
            _ => Ok(()),
        }
    }

    /// A failed mail makes a query, and the chip holds one query or PING at a time.
    fn may_order(&self) -> bool {
        !self.board.station.cpu.sending.get()
    }

    /// Any host lets newcomers in. The first shortens the cycle again once all are there.
    async fn keep_size(&mut self) -> Fallible {
        let Board { world, station, index } = self.board;
        let (compact, bound) = (world.scenario.timing.final_station, self.longest_cycle * 32);
        let mut wanted = station.order.take();
        if std::mem::take(&mut self.events.newcomer) {
            let bound = bound + self.longest_cycle * 12;
            self.board.call("admit", bound, self.chip.admit_async()).await.transpose()?;
        } else if index == 0
            && world.one_in(4)
            && self.chip.final_station()? != compact
            && self.chip.members()? == world.scenario.addresses
        {
            wanted = wanted.or(Some(compact));
        }
        if let Some(to) = wanted {
            world.trace(format_args!("host {index} resizes to {to}"));
            self.board.call("resize", bound, self.chip.resize_async(to)).await.transpose()?;
        }
        Ok(())
    }

    async fn query(&mut self) -> Fallible {
        let (world, trapped) = (self.world, self.is_trap(Trap::EndlessQuery));
        let last = world.scenario.timing.final_station.get();
        let address = StationAddress::from_bits(world.pick(..=usize::from(last) + 1) as u8);
        let long_frames = world.scenario.timing.long_frames;
        let truth = match world.host_at(address) {
            _ if self.board.station.plan.area.contains(address.block()) => return Ok(()),
            Some(_) => Some(StationKind::Memory { long_frames }),
            None if world.scenario.panels.iter().any(|panel| panel.straps.address == address) => {
                Some(StationKind::Io { long_frames })
            }
            None => world.scenario.addresses.contains(address).then_some(StationKind::Expanded),
        };
        let chip = &mut self.chip;
        let asking = async {
            if trapped {
                wrong::query(chip, address).await
            } else {
                chip.query_async(address).await
            }
        };
        match self.board.call("query", self.longest_cycle * 8, asking).await {
            Some(Ok(kind)) if Some(kind) != truth => {
                self.board.fail(Check::FalseAlarm, format!("address {address} passes for {kind}"));
            }
            Some(Err(Error::NoStation(_))) if truth.is_none() => {}
            Some(Err(error)) => return Err(error),
            _ => {}
        }
        Ok(())
    }
}

fn other_host(Board { world, index, .. }: Board<'_>) -> Option<usize> {
    let hosts = world.stations.len();
    (hosts > 1).then(|| (index + world.pick(1..hosts)) % hosts)
}
