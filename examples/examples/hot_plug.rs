//! A station is plugged into a running network whose cycle has no frame for it.
//!
//! It waits in BREAK. The supervisor notices, admits it, and keeps the cycle as short as it can.

use std::time::Duration;

use cunet_bus::Bus;
use cunet_mky43::{
    Area, Config, Error, Events, FinalStation, Interrupts, Line, Micros, Mky43, Wait,
};
use cunet_sim::{Network, Sim};
use embedded_hal::delay::DelayNs;

const SUPERVISOR: Area = Area::new(0x00, 8);
const DRIVE: Area = Area::new(0x08, 8);
const NEWCOMER: Area = Area::new(0x20, 1);

const SECOND: Micros = Micros(1_000_000);

fn supervisor<B: Bus>(chip: &mut Mky43<B, impl DelayNs>) -> Result<(), Error<B::Error>> {
    let events = Interrupts::new(Events::NEWCOMER | Events::MEMBERS_CHANGED);
    chip.start(Config::new(SUPERVISOR).with_interrupts(Line::Int0, events))?;
    loop {
        let taken = match chip.wait_for_events(Line::Int0, SECOND) {
            Err(Error::Timeout { wait: Wait::Event, .. }) => return Ok(()),
            other => other?,
        };
        if taken.events.contains(Events::NEWCOMER) && chip.final_station()? != FinalStation::MAX {
            println!("supervisor: somebody waits in BREAK");
            println!("supervisor: admitted station {}", chip.admit()?);
            // The newcomer kept asking until it was in.
            chip.take_events(Line::Int0)?;
        }
        let smallest = FinalStation::covering(chip.members()?);
        if smallest != chip.final_station()? {
            chip.resize(smallest)?;
            let cycle = chip.timing()?.cycle_time().as_micros();
            println!("supervisor: the final station is {smallest}, and a cycle takes {cycle} µs");
        }
    }
}

fn main() -> anyhow::Result<()> {
    let sim = Sim::new(1);
    let network = Network::new(&sim);
    network.add_mky43().driver()?.start(Config::new(DRIVE))?;
    let mut chip = network.add_mky43().driver()?;
    let supervising = sim.spawn("supervisor", move || supervisor(&mut chip));
    sim.run_for(Duration::from_millis(100));

    println!("\nStation {} is plugged in.", NEWCOMER.address());
    let socket = network.add_mky43();
    let mut newcomer = socket.driver()?;
    println!(
        "newcomer:   started, and in the phase \"{}\"",
        newcomer.start(Config::new(NEWCOMER))?
    );
    newcomer.wait_for_run(SECOND)?;
    println!("newcomer:   running");
    sim.run_for(Duration::from_millis(100));

    println!("\nIt is pulled out again.");
    socket.unplug();
    Ok(supervising.join()?)
}
