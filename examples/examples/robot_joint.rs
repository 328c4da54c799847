//! A robot arm of five joints, each with its own CPU and the same async program.
//!
//! Once a cycle a joint reads its neighbours' angles, moves to the middle of them, and publishes
//! its own. The two ends are held, so the arm settles into an even curve.

use std::time::Duration;

use cunet_bus::Bus;
use cunet_bus::wait::Sleep;
use cunet_mky43::{
    Area, Config, Error, FinalStation, Interrupts, Line, Micros, Mky43, StationTime, Var,
    WithInterrupt,
};
use cunet_sim::{Mky43Pin, Network, Sim};

const JOINTS: u8 = 5;
const CYCLES: u32 = 60;
const SECOND: Micros = Micros(1_000_000);

/// A joint's angle, in hundredths of a degree.
const fn angle(joint: u8) -> Var<i32> {
    Area::new(joint, 1).var(0)
}

/// `held` is the angle of an end joint. The others follow their neighbours.
async fn joint<B: Bus>(
    chip: &mut Mky43<B, impl Sleep>,
    number: u8,
    held: Option<i32>,
    mut drive: impl FnMut(i32),
) -> Result<(), Error<B::Error>> {
    // At the first public frame every joint has sent, so all work from the same cycle's angles.
    let each_cycle = Interrupts::NONE.with_alarm_at(StationTime::new(JOINTS));
    chip.start_async(Config::new(Area::new(number, 1))).await?;
    chip.wait_for_run_async(SECOND).await?;
    let last = FinalStation::new(JOINTS - 1);
    if number == 0 {
        chip.resize_async(last).await?;
    }
    chip.set_interrupts(Line::Int0, each_cycle)?;

    let (mut position, mut cycle) = (0, 0);
    while cycle < CYCLES {
        chip.wait_for_events_async(Line::Int0, SECOND).await?;
        if chip.final_station()? != last {
            continue;
        }
        position = match held {
            Some(angle) => angle,
            None => {
                match (chip.read_fresh(angle(number - 1)), chip.read_fresh(angle(number + 1))) {
                    (Ok(below), Ok(above)) => i32::midpoint(below, above),
                    // A joint that has lost a neighbour stays where it is.
                    (Err(Error::Silent(_)), _) | (_, Err(Error::Silent(_))) => position,
                    (Err(error), _) | (_, Err(error)) => return Err(error),
                }
            }
        };
        chip.write(angle(number), position)?;
        drive(position);
        cycle += 1;
    }
    Ok(())
}

fn main() -> anyhow::Result<()> {
    let sim = Sim::new(1);
    let network = Network::new(&sim);
    let mut programs = Vec::new();
    for (number, held) in (0..).zip([Some(0), None, None, None, Some(9000)]) {
        let model = network.add_mky43();
        let mut chip =
            Mky43::new(model.bus(), WithInterrupt::new(sim.delay(), model.pin(Mky43Pin::Int0)))?;
        let cpu = sim.clone();
        programs.push(sim.spawn("joint", move || {
            let mut track = Vec::new();
            let record = |angle| track.push((cpu.now(), angle));
            cpu.block_on(joint(&mut chip, number, held, record)).map(|()| track)
        }));
    }
    let tracks =
        programs.into_iter().map(|program| program.join()).collect::<Result<Vec<_>, _>>()?;

    println!("    time   angles of joints 0 to 4");
    for cycle in [0, 1, 2, 3, 5, 10, 20, 40] {
        let time: Duration = tracks[0][cycle].0 - tracks[0][0].0;
        let angles =
            tracks.iter().map(|track| format!("{:7.1}°", f64::from(track[cycle].1) / 100.0));
        println!("{:5} µs{}", time.as_micros(), angles.collect::<String>());
    }
    Ok(())
}
