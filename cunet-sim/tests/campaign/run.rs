//! One run: every program and the weather, as futures on one thread.

use std::cell::Cell;
use std::pin::{Pin, pin};
use std::task::{Context, Waker};
use std::time::Duration;

use crate::cpu::Board;
use crate::findings::{Check, Figures, Violation};
use crate::host;
use crate::scenario::Scenario;
use crate::traps::Trap;
use crate::weather::{Weather, plant_bus_error};
use crate::world::World;

pub fn run(scenario: Scenario, trap: Option<Trap>, tracing: bool) -> Result<Figures, Violation> {
    let world = World::new(scenario, trap, tracing);
    play(&world);
    world.judge(world.ledger.borrow().audit());
    for (index, station) in world.stations.iter().enumerate() {
        if let Some(misuse) = station.chip.take_misuse().first() {
            world.fail(Check::Misuse, format!("host {index}: {misuse}"));
        }
    }
    let (mut figures, traffic) = (world.figures.take(), world.network.traffic());
    let size = match world.nodes.len() {
        ..=6 => "networks of 2 to 6 stations",
        7..=16 => "networks of 7 to 16 stations",
        17..=63 => "networks of 17 to 63 stations",
        _ => "networks of 64 stations",
    };
    figures.count(size, 1);
    figures.count("packets", traffic.packets);
    figures.count("packets damaged or collided", traffic.damaged + traffic.collided);
    figures.count("bus accesses", world.stations.iter().map(|s| s.chip.accesses()).sum());
    world.violation.take().map_or(Ok(figures), Err)
}

fn play(world: &World) {
    let weather_due = Cell::new(Duration::ZERO);
    let mut weather = pin!(Weather::new(world, &weather_due).run());
    let boot = |index: usize| -> Pin<Box<dyn Future<Output = ()>>> {
        Box::pin(host::run(Board { world, station: &world.stations[index], index }))
    };
    let mut programs: Vec<_> = (0..world.stations.len()).map(boot).collect();
    let mut context = Context::from_waker(Waker::noop());
    while world.violation.borrow().is_none() {
        let cpus = world.stations.iter().map(|station| &station.cpu).zip(0..);
        let (host_due, index) = (cpus.filter(|(cpu, _)| !cpu.halted.get()))
            .map(|(cpu, index)| {
                (if cpu.dead.get() { Duration::ZERO } else { cpu.wake_at.get() }, index)
            })
            .min()
            .unwrap_or((Duration::MAX, 0));
        let (now, look_due) = (world.now(), world.referee.borrow().due);
        let due = host_due.min(weather_due.get()).min(look_due).max(now);
        if due > now {
            world.sim.run_for(due - now);
        }
        if look_due <= due {
            world.look();
        } else if weather_due.get() <= due {
            if weather.as_mut().poll(&mut context).is_ready() {
                return;
            }
        } else {
            let station = &world.stations[index];
            if station.cpu.dead.replace(false) {
                programs[index] = boot(index);
            }
            if station.cpu.flaky.get() {
                plant_bus_error(world, station);
            }
            assert!(programs[index].as_mut().poll(&mut context).is_pending());
        }
    }
}
