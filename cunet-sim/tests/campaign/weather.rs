//! Storms of faults, each followed by a calm in which the network must recover.

use std::cell::Cell;
use std::time::Duration;

use cunet_mky43::{FinalStation, Phase};
use cunet_sim::{BusFault, Ppm, Probability};

use crate::findings::Check;
use crate::world::{Station, Strike, World};

/// From the end of the last fault until every station is a member of every other, in cycles of
/// 64 stations.
const RECOVERY_CYCLES: u32 = 128;
/// Whole for this many cycles running counts as recovered: longer than a resize takes.
const STEADY_CYCLES: u32 = 24;
const NOISE: [f64; 5] = [0.001, 0.01, 0.05, 0.2, 0.5];

/// A fault, with the index of its chip.
#[derive(Debug, Clone, Copy)]
enum Fault {
    Noise,
    LocalNoise(usize),
    Unplugged(usize),
    Cut(usize),
    PowerLoss { chip: usize, cpu_too: bool },
    Reset(usize),
    Jammer(usize),
    Resize(usize),
    ClockError(usize),
    Restart(usize),
    Hang { host: usize, wakes: bool },
    FlakyBus(usize),
    StuckPin { host: usize, high: bool },
}

pub struct Weather<'w> {
    world: &'w World,
    wake_at: &'w Cell<Duration>,
    /// The faults in force, and when each ends.
    faults: Vec<(Duration, Fault)>,
}

impl<'w> Weather<'w> {
    pub fn new(world: &'w World, wake_at: &'w Cell<Duration>) -> Self {
        Self { world, wake_at, faults: Vec::new() }
    }

    pub async fn run(mut self) {
        let world = self.world;
        (0..world.nodes.len()).for_each(|chip| self.detune(chip));
        self.recover().await;
        while world.figures.borrow().cycles < world.scenario.cycles {
            self.sleep(world.up_to_cycles(300)).await;
            self.storm().await;
            self.recover().await;
        }
        world.ending.set(true);
        self.await_senders().await;
        if world.scenario.messages && world.stations.len() > 1 {
            world.stations[world.pick(..world.stations.len())].last_word.set(true);
            self.await_senders().await;
        }
        // Time for a mail whose sender gave up to end, and then for each host to empty its chip.
        let cycle = world.referee.borrow().cycle();
        self.sleep(cycle * 100 + world.scenario.longest_cycle() * 4).await;
        for _ in 0..8 {
            let since = world.now();
            while world.stations.iter().any(|station| station.last_beat.get() <= since) {
                self.sleep(cycle).await;
            }
        }
    }

    async fn await_senders(&self) {
        let sends = |station: &Station| station.cpu.sending.get() > 0 || station.last_word.get();
        while self.world.stations.iter().any(sends) {
            self.sleep(self.world.up_to_cycles(20)).await;
        }
    }

    /// Returns to the caller of `run`, which polls again at `wake_at`.
    async fn sleep(&self, length: Duration) {
        self.wake_at.set(self.world.now() + length);
        embassy_futures::yield_now().await;
    }

    async fn storm(&mut self) {
        let world = self.world;
        world.settled.set(None);
        world.stormy.set(true);
        world.count("storms");
        let gap = [10, 40, 150][world.pick(..3)];
        for _ in 0..world.pick(1..=24) {
            let (fault, length) = (self.choose(), world.up_to_cycles(1 << world.pick(..9)));
            self.faults.push((world.now() + length, fault));
            self.set(fault, true);
            self.end_faults(world.now() + world.up_to_cycles(gap)).await;
        }
        let last = self.faults.iter().map(|&(end, _)| end).max();
        self.end_faults(last.unwrap_or_default()).await;
        world.stormy.set(false);
    }

    /// Sleeps until `limit`, and ends each fault whose time comes.
    async fn end_faults(&mut self, limit: Duration) {
        self.faults.sort_by_key(|&(end, _)| std::cmp::Reverse(end));
        while let Some((end, fault)) = self.faults.pop_if(|(end, _)| *end <= limit) {
            self.sleep(end.saturating_sub(self.world.now())).await;
            self.set(fault, false);
        }
        self.sleep(limit.saturating_sub(self.world.now())).await;
    }

    async fn recover(&self) {
        let world = self.world;
        let is_ready = |Station { cpu, report_due, .. }: &Station| {
            cpu.booted.get() && !cpu.disturbing.get() && !report_due.get()
        };
        let is_whole = || {
            world.nodes.iter().all(|node| node.members() == world.scenario.addresses)
                && world.stations.iter().all(is_ready)
        };
        let stalled_until = || world.stations.iter().map(|s| s.cpu.stalled_until.get()).max();
        let unit = world.scenario.cycle_at(FinalStation::MAX);
        let (mut steady, mut spent, mut took) = (0, Duration::ZERO, Duration::ZERO);
        let mut earliest = stalled_until();
        while steady < STEADY_CYCLES {
            let cycle = world.referee.borrow().cycle();
            self.sleep(cycle).await;
            // The time in which a host stalls is not the driver's.
            if stalled_until() < Some(world.now()) {
                spent += cycle;
            }
            if !is_whole() {
                // A host that stalls now may go on to act on what it saw before.
                (steady, took, earliest) = (0, spent, stalled_until());
            } else if earliest < Some(world.now()) {
                steady += 1;
            }
            if took > unit * RECOVERY_CYCLES {
                let states = world.nodes.iter().map(|node| (node.phase(), node.members()));
                return world.fail(Check::NoRecovery, format!("{:?}", Vec::from_iter(states)));
            }
        }
        world.measure("recovery, in cycles of 64 stations", took.div_duration_f64(unit));
        world.trace(format_args!("settled"));
        world.settled.set(Some(world.now()));
    }

    fn choose(&self) -> Fault {
        let world = self.world;
        let (chip, host) = (world.pick(..world.nodes.len()), world.pick(..world.stations.len()));
        let (fault, name) = match world.pick(..17) {
            0 | 1 => (Fault::Noise, "faults: noise on the cable"),
            2 => (Fault::LocalNoise(chip), "faults: noise at one chip"),
            3 | 4 => (Fault::Unplugged(chip), "faults: unplugging"),
            5 => (Fault::Cut(chip.max(1)), "faults: cuts"),
            6 => (Fault::PowerLoss { chip, cpu_too: world.one_in(2) }, "faults: power loss"),
            // One that has not been set up would send its garbage, once it is mended.
            7 if world.nodes[chip].phase() == Phase::Run => {
                (Fault::Jammer(chip), "faults: jammers")
            }
            8 => (Fault::Resize(host), "faults: resizes"),
            9 => (Fault::ClockError(chip), "faults: clock errors"),
            10 | 11 => (Fault::Restart(host), "faults: host restarts"),
            12 => (Fault::Hang { host, wakes: world.one_in(2) }, "faults: hung hosts"),
            13 => (Fault::Reset(host), "faults: resets"),
            14 => (Fault::StuckPin { host, high: world.one_in(2) }, "faults: stuck pins"),
            _ => (Fault::FlakyBus(host), "faults: spells of bus errors"),
        };
        world.count(name);
        fault
    }

    fn set(&self, fault: Fault, on: bool) {
        let (world, nodes, stations) = (self.world, &self.world.nodes, &self.world.stations);
        world.look();
        world.trace(format_args!("{fault:?} {}", if on { "begins" } else { "ends" }));
        let noise = Probability::new(if on { NOISE[world.pick(..NOISE.len())] } else { 0.0 });
        match fault {
            Fault::Noise => world.network.set_noise(noise),
            Fault::LocalNoise(chip) => nodes[chip].set_noise(noise),
            Fault::Unplugged(chip) if on => nodes[chip].unplug(),
            Fault::Unplugged(chip) => nodes[chip].plug(),
            Fault::Cut(chip) if on => nodes[chip].cut_cable_before(),
            Fault::Cut(_) => world.network.mend(),
            Fault::PowerLoss { chip, cpu_too } => match stations.get(chip) {
                Some(station) if on && !cpu_too => {
                    station.strike.set(Some((some_accesses(world), Strike::PowerLoss)));
                }
                Some(station) if cpu_too => {
                    world.set_power(chip, !on);
                    self.halt(station, on, true);
                }
                _ => world.set_power(chip, !on),
            },
            Fault::Reset(host) if on => {
                let reset = Strike::Reset(if world.one_in(2) { 0 } else { some_accesses(world) });
                stations[host].strike.set(Some((some_accesses(world), reset)));
            }
            Fault::Reset(host) => {
                stations[host].strike.set(None);
                world.set_reset(host, false);
            }
            Fault::Jammer(chip) if on => match stations.get(chip) {
                Some(station) => {
                    station.upset.set(world.now());
                    station.chip.jam();
                }
                None => world.panels[chip - stations.len()].chip.jam(),
            },
            Fault::Jammer(chip) => nodes[chip].set_deaf(false),
            Fault::Resize(host) => {
                let least = usize::from(stations[host].plan.area.last().get().max(1));
                let to = FinalStation::new(world.pick(least..=63.min(least + 20)) as u8);
                stations[host].order.set(on.then_some(to));
            }
            Fault::ClockError(chip) => self.detune(chip),
            Fault::Restart(host) if on => {
                stations[host].cpu.doomed.set(true);
                plant_bus_error(world, &stations[host]);
            }
            Fault::Restart(host) => {
                stations[host].chip.fail_access(0, None);
                self.halt(&stations[host], false, true);
            }
            Fault::Hang { host, wakes } => self.halt(&stations[host], on, !on && !wakes),
            Fault::FlakyBus(host) => {
                stations[host].cpu.flaky.set(on);
                stations[host].chip.fail_access(0, None);
                if on {
                    plant_bus_error(world, &stations[host]);
                }
            }
            Fault::StuckPin { host, high } => {
                let wired = stations[host].plan.wired;
                stations[host].cpu.stuck_pin.set(Some(high).filter(|_| on && wired));
            }
        }
        world.look();
    }

    fn halt(&self, station: &Station, halted: bool, kill: bool) {
        if kill {
            station.cpu.kill();
        }
        station.cpu.halted.set(halted);
    }

    fn detune(&self, chip: usize) {
        self.world.nodes[chip].set_clock_error(Ppm(self.world.pick(..=400) as i16 - 200));
    }
}

pub fn plant_bus_error(world: &World, station: &Station) {
    let fault = if world.one_in(2) { BusFault::Lost } else { BusFault::Unconfirmed };
    station.chip.fail_access(some_accesses(world) as u64, fault);
}

/// From 0 to 511, and mostly few.
fn some_accesses(world: &World) -> usize {
    world.pick(..8 << world.pick(..7))
}
