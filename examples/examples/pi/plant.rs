//! The rest of the thermostat's plant, simulated, for a program that plays one station of it.

#[path = "../thermostat/rooms.rs"]
mod rooms;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use cunet_examples::thermostat::{self, CONTROLLER, Power, THERMOMETERS, Temperature, Zone};
use cunet_mky43::{Area, Error};
use cunet_sim::{BusFault, Network, Sim, SimDriver};
pub use rooms::Rooms;

use crate::pi::{say, simulator};

/// Runs `program` as the station that owns `area`, and shows what the heater does.
pub fn simulate(
    area: Area,
    program: impl FnOnce(SimDriver, Rooms) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let sim = simulator();
    let (network, rooms) = (Network::new(&sim), Rooms::new(&sim));
    for zone in Zone::ALL.into_iter().filter(|&zone| THERMOMETERS[zone as usize] != area) {
        let rooms = rooms.clone();
        let sensor = move || Some(rooms.temperature(zone));
        add(&network, move |chip| thermostat::thermometer(chip, zone, sensor))?;
    }
    if area != CONTROLLER {
        add(&network, |chip| thermostat::controller(chip, [Temperature(210); 3], drop, || true))?;
    }
    let heating = Arc::new(Mutex::new([Power::OFF; 3]));
    let (heated, switches) = (rooms.clone(), Arc::clone(&heating));
    let drive = move |power| {
        heated.heat(power);
        *switches.lock().expect("no program panics") = power;
    };
    add(&network, move |chip| thermostat::heater(chip, drive))?;

    let show = move || {
        let [a, b, c] = heating.lock().expect("no program panics").map(|power| power.0);
        say(format_args!("simulated heater: A {a} %, B {b} %, C {c} %"));
    };
    every_second(&sim, show.clone());
    let outcome = program(network.add_mky43().driver()?, rooms);
    sim.run_for(Duration::from_millis(50));
    show();
    outcome
}

fn add<T>(
    network: &Network,
    program: impl FnOnce(&mut SimDriver) -> Result<T, Error<BusFault>> + Send + 'static,
) -> anyhow::Result<()> {
    let mut chip = network.add_mky43().driver()?;
    network.timeline().spawn("station", move || drop(program(&mut chip).expect("it runs")));
    Ok(())
}

fn every_second(sim: &Sim, action: impl Fn() + Send + 'static) {
    let timeline = (*sim).clone();
    sim.spawn("display", move || {
        timeline.run_for(Duration::from_millis(200));
        loop {
            action();
            timeline.run_for(Duration::from_secs(1));
        }
    });
}
