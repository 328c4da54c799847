//! One run: each host is a program of the simulator, and the test's thread makes the weather.

use std::cell::{Cell, RefCell};
use std::pin::pin;
use std::rc::{Rc, Weak};
use std::task::{Context, Waker};
use std::time::Duration;

use cunet_sim::Sim;
use embassy_futures::select::select;

use crate::cpu::Board;
use crate::findings::{Figures, Violation};
use crate::scenario::{Program, Scenario};
use crate::traps::Trap;
use crate::weather::Weather;
use crate::world::World;
use crate::{host, tasks};

thread_local! {
    /// A program's closure must be `Send`, and the world is not. But all programs run on the
    /// test's thread, so they can find it here.
    static WORLD: RefCell<Weak<World>> = const { RefCell::new(Weak::new()) };
}

pub fn run(scenario: Scenario, trap: Option<Trap>, tracing: bool) -> Result<Figures, Violation> {
    let sim = Sim::new(scenario.seed);
    let world = Rc::new(World::new(&sim, scenario, trap, tracing));
    WORLD.set(Rc::downgrade(&world));
    for index in 0..world.stations.len() {
        sim.spawn(&format!("host {index}"), move || run_cpu(index));
    }
    make_weather(&world);
    world.judge(world.ledger.borrow().audit());
    world.stations.iter().for_each(|station| world.judge_misuse(station));
    let (mut figures, traffic) = (world.figures.take(), world.network.traffic());
    figures.count("networks", 1);
    figures.count("packets", traffic.packets);
    figures.count("bus accesses", world.stations.iter().map(|s| s.chip.accesses()).sum());
    // The programs are about to be unwound, and must leave the chips alone.
    world.stations.iter().for_each(|station| station.cpu.kill());
    world.violation.take().map_or(Ok(figures), Err)
}

/// Runs a host's program, and runs it anew after each death.
fn run_cpu(index: usize) {
    let world = &*WORLD.with_borrow(Weak::upgrade).expect("programs run on the test's thread");
    let board = Board { world, station: &world.stations[index], index };
    let cpu = &board.station.cpu;
    loop {
        board.trace("boots");
        let program = async {
            match board.station.plan.program {
                Program::Tasks => tasks::run(board).await,
                _ => host::run(board).await,
            }
        };
        world.sim.block_on(select(cpu.death(), program));
        while cpu.halted.get() {
            world.sim.run_for(world.up_to_cycles(4));
        }
        cpu.dead.set(false);
        cpu.forget_program();
    }
}

fn make_weather(world: &World) {
    let weather_due = Cell::new(Duration::ZERO);
    let mut weather = pin!(Weather::new(world, &weather_due).run());
    let mut context = Context::from_waker(Waker::noop());
    while world.violation.borrow().is_none() {
        let look_due = world.referee.borrow().due;
        world.sim.run_for(look_due.min(weather_due.get()).saturating_sub(world.now()));
        if look_due <= weather_due.get() {
            world.look();
        } else if weather.as_mut().poll(&mut context).is_ready() {
            return;
        }
    }
}
