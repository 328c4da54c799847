//! A scanner and three I/O adapters on a simulated ControlNet. On the way the link loses its
//! moderator, and the other two adapters carry on without missing a scan.
//!
//! `cargo run -p cunet-examples --example controlnet_scanner`

use std::time::Duration;

use cunet_controlnet::plan::{Connection, Plan, Point};
use cunet_controlnet::{Config, Delivery, Error, Identity, LinkParameters, MacId, Nut};
use cunet_sim::controlnet::{Link, Station};
use cunet_sim::{Sim, Timeline};

const NUT: Duration = Duration::from_millis(5);
const SCANNER: MacId = MacId::new(4);
/// The lowest address moderates, so that is the inlet.
const ADAPTERS: [(MacId, &str); 3] =
    [(MacId::new(1), "inlet"), (MacId::new(2), "mixer"), (MacId::new(3), "outlet")];
/// A byte of input, the valve's position in per cent, and a byte of output, its set point.
const VALVE: Point = Point::new(1, 1, 1);

fn main() -> anyhow::Result<()> {
    let mut plan = Plan::new(LinkParameters::new(Nut::new(NUT), 4, 12));
    for (address, _) in ADAPTERS {
        plan.add(Connection::new(SCANNER, address, VALVE))?;
    }
    let schedule = plan.schedule()?;
    println!("the schedule takes {:?} of every {NUT:?}", schedule.scheduled_time());

    // Only the keeper is configured. The adapters learn the rest from it.
    let sim = Sim::new(1);
    let link = Link::redundant(&sim);
    let scanner = link.add(Config::new(SCANNER).with_schedule(&schedule))?;
    let mut adapters = Vec::new();
    for (address, name) in ADAPTERS {
        let identity = Identity { name, ..Identity::default() };
        let adapter =
            link.add(Config::new(address).with_identity(identity).with_points(&[VALVE]))?;
        let (station, time) = (adapter.clone(), sim.clone());
        sim.spawn(name, move || run_valve(&station, &time).expect("the adapter has the point"));
        adapters.push(adapter);
    }

    let mut valves = Vec::new();
    for (address, _) in ADAPTERS {
        let handle = scanner.with(|node| node.open(Connection::new(SCANNER, address, VALVE)))?;
        scanner.wait(|node| node.opened(handle))?;
        let ask = Identity::REQUEST;
        let ticket = scanner.with(|node| node.request(address, &ask, Delivery::UntilAnswered))?;
        let reply = scanner.wait(|node| node.response(ticket))?;
        let name = Identity::decode(&reply)?.name.escape_debug().to_string();
        println!("{:>4} ms  connected to node {address}, the {name}", sim.now().as_millis());
        scanner.with(|node| node.write_outputs(handle, &[100]))?;
        valves.push((name, handle));
    }

    println!("\nscan  moderator  valves (* marks a position that is not new)");
    for scan in 1..=24 {
        if scan == 5 {
            println!("      node 1, the moderator, loses its power");
            adapters[0].power_off();
        }
        sim.run_for(NUT);
        let moderator = scanner.with(|node| node.mac().moderator());
        let mut line =
            format!("{scan:>4}  {:<9}", moderator.map_or("none".into(), |m| m.to_string()));
        for (name, handle) in &valves {
            line += &match scanner.with(|node| node.read_inputs(*handle)) {
                Ok(sample) => {
                    format!(
                        "  {name} {:>3} %{}",
                        sample.data[0],
                        if sample.is_new { ' ' } else { '*' }
                    )
                }
                Err(Error::Silent(_)) => format!("  {name}  lost "),
                Err(error) => return Err(error.into()),
            };
        }
        println!("{}", line.trim_end());
    }
    Ok(())
}

/// An adapter's program: the valve creeps toward its set point, and shuts when there is none.
fn run_valve(adapter: &Station, time: &Timeline) -> Result<(), Error> {
    let mut position = 0_u8;
    loop {
        let set_point = adapter.with(|node| node.read_outputs(VALVE)).map_or(0, |out| out.data[0]);
        position = set_point.clamp(position.saturating_sub(2), position.saturating_add(2));
        adapter.with(|node| node.write_inputs(VALVE, &[position]))?;
        time.run_for(NUT);
    }
}
