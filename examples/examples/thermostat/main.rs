//! Three thermometers, a controller, a heater and a logger on a simulated CUnet.
//!
//! The six programs are in `cunet_examples::thermostat`. This file only wires them to chips.

mod rooms;

use std::sync::mpsc;
use std::time::Duration;

use cunet_examples::thermostat::{self, Notice, Sample, Temperature, Zone};
use cunet_sim::{BusFault, Mky43Model, Mky43Pin, Network, Sim, SimDriver};
use embedded_hal_async::digital::Wait;
use rooms::Rooms;

const SET_POINTS: [Temperature; 3] = [Temperature(210), Temperature(215), Temperature(190)];

fn main() -> anyhow::Result<()> {
    let sim = Sim::new(1);
    let network = Network::new(&sim);
    let rooms = Rooms::new(&sim);

    let thermometers = Zone::ALL.map(|zone| {
        let rooms = rooms.clone();
        station(&network, "thermometer", move |chip| {
            thermostat::thermometer(chip, zone, || Some(rooms.temperature(zone)))
        })
    });
    let clock = sim.clone();
    station(&network, "controller", move |chip| {
        thermostat::controller(chip, SET_POINTS, |notice| tell(clock.now(), notice), || true)
    });
    station(&network, "heater", move |chip| thermostat::heater(chip, |power| rooms.heat(power)));
    let (record, log) = mpsc::channel();
    let logger = station(&network, "logger", move |chip| {
        thermostat::logger(chip, |samples| record.send(samples).unwrap_or_default())
    });
    let show_at = |times: &[u64]| {
        for time in times.iter().map(|&millis| Duration::from_millis(millis)) {
            sim.run_for(time - sim.now());
            let cells = log.try_iter().last().unwrap_or_default().map(cell);
            say(time, &cells.join("    "));
        }
    };

    println!("Six stations on a simulated CUnet, in virtual time.\n");
    sim.run_for(Duration::from_millis(50));
    let cycle = sim.block_on(time_a_cycle(&sim, &logger))?;
    say(
        sim.now(),
        &format!("the cycle measures {:.1} µs on the #CYCT pin\n", cycle.as_secs_f64() * 1e6),
    );

    let headings = Zone::ALL.map(|zone| format!("{zone:?}, to {}", SET_POINTS[zone as usize]));
    println!("{:9}{}", "", headings.join("    "));
    show_at(&[100, 200, 400, 800, 1200]);

    println!("\nThermometer B's cable is pulled.");
    thermometers[1].unplug();
    show_at(&[1300, 1500]);

    println!("\nIt is plugged in again.");
    thermometers[1].plug();
    show_at(&[1600, 1800, 2400]);
    Ok(())
}

/// Puts a chip on the cable, and runs `program` on a CPU beside it.
fn station<T>(
    network: &Network,
    name: &str,
    program: impl FnOnce(&mut SimDriver) -> Result<T, cunet_mky43::Error<BusFault>> + Send + 'static,
) -> Mky43Model {
    let model = network.add_mky43();
    let chip = model.clone();
    network.timeline().spawn(name, move || {
        chip.driver().and_then(|mut driver| program(&mut driver)).expect("the program runs");
    });
    model
}

async fn time_a_cycle(sim: &Sim, logger: &Mky43Model) -> anyhow::Result<Duration> {
    let mut cycle_start = logger.pin(Mky43Pin::Uty1);
    cycle_start.wait_for_falling_edge().await?;
    let began = sim.now();
    cycle_start.wait_for_falling_edge().await?;
    Ok(sim.now() - began)
}

fn tell(time: Duration, notice: Notice) {
    let text = match notice {
        Notice::Resized(timing) => format!("resized to FS = {}", timing.final_station),
        Notice::Lost(zone) => format!("thermometer {zone:?} is silent, so its heating is off"),
        Notice::Back(zone) => format!("thermometer {zone:?} is back"),
    };
    say(time, &format!("controller: {text}"));
}

fn cell(sample: Sample) -> String {
    let temperature = sample.temperature.map_or("silent".into(), |value| value.to_string());
    let power = sample.power.map_or("?".into(), |power| power.0.to_string());
    format!("{temperature:>7} {power:>3} %")
}

fn say(time: Duration, text: &str) {
    println!("{:.2} s   {text}", time.as_secs_f64());
}
