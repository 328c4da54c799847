//! A monitor, and a relay from it to the host's own station.

use std::time::Duration;

use cunet_mky43::{Config, Mky43, Relay};

use super::{Fallible, Memory, status_in};
use crate::cpu::Board;
use crate::findings::Check;
use crate::history::number_in;
use crate::scenario::{RELAY_SAFE_VALUE, RelayPlan};
use crate::wires::Wires;

fn relay_of(plan: &RelayPlan) -> Relay<'_> {
    Relay::new(plan.status, &plan.routes)
}

/// The driver of a host's monitor, once that has been started.
#[derive(Default)]
pub struct Inlet<'w> {
    chip: Option<Mky43<Wires<'w>, Board<'w>>>,
    /// By when it must have found the members, after its last start.
    listening_until: Duration,
}

impl<'w> Inlet<'w> {
    pub async fn copy(&mut self, board: Board<'w>, outlet: &mut impl Memory) -> Fallible {
        let Board { world, station, .. } = board;
        let (Some(plan), Some(chip)) = (&station.plan.relay, &station.monitor) else {
            return Ok(());
        };
        let timing = world.scenario.timing;
        let config = Config::monitor().with_baud(timing.baud).with_long_frames(timing.long_frames);
        // The monitor's own faults must show in the copy, so their errors are only traced.
        let Some(inlet) = &mut self.chip else {
            let Ok(mut inlet) = Mky43::new(Wires::to_monitor(board, chip), board) else {
                return Ok(());
            };
            let started = board.call("start", board.longest(24), inlet.start_async(config)).await;
            self.chip = matches!(started, Some(Ok(_))).then_some(inlet);
            self.listening_until = world.now() + board.longest(8);
            return Ok(());
        };
        let recovered = board.call("recover", board.longest(24), inlet.recover_async()).await;
        if recovered != Some(Ok(None)) {
            board.trace(format_args!("recovers its monitor: {recovered:?}"));
            self.listening_until = world.now() + board.longest(8);
        }
        let began = world.now();
        let relayed = relay_of(plan).copy(inlet, outlet)?;
        world.count("relay copies");
        let copy = station.chip.block(plan.copy);
        if !station.is_intact_since(began) {
            // The copy went with the chip's memory.
        } else if !relayed.alive.is_empty() {
            board.check_status(status_in(copy), plan.source, began);
        } else if copy != RELAY_SAFE_VALUE {
            board.fail(Check::WrongWrite, format_args!("{copy:02x?} is not the safe value"));
        } else if world.settled_since(began) && began > self.listening_until {
            board.fail(Check::FalseAlarm, format_args!("its relay finds {relayed:?}"));
        }
        Ok(())
    }
}

impl Board<'_> {
    /// A copy that passes for alive is one whole value of its source.
    pub fn read_relayed(self, chip: &mut impl Memory) -> Fallible {
        let Some(host) = self.peer() else { return Ok(()) };
        let Some(plan) = &self.world.stations[host].plan.relay else { return Ok(()) };
        if let Some(copy) = relay_of(plan).read(chip, plan.copy)? {
            self.world.count("relayed blocks read");
            if number_in(status_in(copy), plan.source).is_none() {
                self.fail(Check::TornBlock, format_args!("host {host} relays {copy:02x?}"));
            }
        }
        Ok(())
    }
}
