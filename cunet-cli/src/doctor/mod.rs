//! `cunet doctor`: finds faults in the wiring to a chip, and tries what is assumed about it.

mod host;
mod planting;
#[cfg(test)]
mod tests;

use std::io::Write;
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use cunet_bus::Width;
use cunet_config::text::{parse_duration, parse_word};
use cunet_doctor::{Doctor, Problem, Verdict};
use cunet_host::command::fault_name;
use cunet_host::{Clock, StationBus, Target, interrupt};
use cunet_sim::pins::WiringFault;

use self::host::{Neighbours, Simulated, Tool};
use crate::{target, terminal};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Stop a station that runs, and reset the chip if #RST is wired. It is left stopped
    #[arg(long)]
    force: bool,
    /// Start the chip as the network file's station, to try what needs a network
    #[arg(long)]
    join: bool,
    /// With --join: how long to wait for each thing that only another station can do
    #[arg(long, value_name = "TIME", default_value = "10s", requires = "join")]
    #[arg(value_parser = parse_duration)]
    wait: Duration,
    /// Simulator: miswire a chip fresh from power-on, as in a3-low, d5-open or a4-crossed-a7
    #[arg(long, conflicts_with = "board", value_parser = fault_name::parse)]
    fault: Vec<WiringFault>,
    /// Simulator: the number of data lines, 8 or 16 [default: 16]
    #[arg(long, value_name = "BITS", conflicts_with = "board")]
    #[arg(value_parser = |text: &str| parse_word(text, &[("8", Width::Bits8), ("16", Width::Bits16)]))]
    width: Option<Width>,
    #[command(flatten)]
    station: target::Options,
}

pub fn run(mut args: Args) -> Result<()> {
    ensure!(
        !args.join || args.station.board.is_none() || args.station.net.is_some(),
        "--join needs your network's file, for the address and the rate; give it with --net"
    );
    args.station.cold |= !args.fault.is_empty();
    let mut target = args.station.open()?;
    let clock = target.clock().clone();
    let own_bus = target.bus();
    let bus = match target.simulation().and_then(|simulation| simulation.mky43(target.index())) {
        Some(chip) if args.width.is_some() || !args.fault.is_empty() => {
            let pins = planting::wire(chip, args.width.unwrap_or(Width::Bits16), &args.fault)?;
            StationBus::new(pins, clock.clone())
        }
        _ => own_bus.clone(),
    };
    bus.replace_trace(own_bus.replace_trace(None));
    let outcome = examine(&args, &mut target, &bus, &clock);
    own_bus.replace_trace(bus.replace_trace(None));
    target::close(target, outcome)
}

fn examine(args: &Args, target: &mut Target, bus: &StationBus, clock: &Clock) -> Result<()> {
    // From here on a signal waits until memory is put back and the station is stopped.
    interrupt::catch()?;
    let mut wired_reset = target.pins.reset.take();
    let simulated = target.simulation().and_then(|simulation| {
        let others = (0..target.network().stations.len()).filter(|&index| index != target.index());
        let others = others.filter_map(|index| simulation.mky43(index)).collect();
        Some(Simulated {
            cable: simulation.cable(),
            patient: simulation.mky43(target.index())?,
            others,
        })
    });
    let mut simulated_reset = simulated.as_ref().map(|network| network.patient.reset_pin());

    let system = format!("{} {}", std::env::consts::ARCH, std::env::consts::OS);
    let planted = Vec::from_iter(args.fault.iter().map(WiringFault::to_string));
    let facts = Vec::from_iter(planted.iter().map(|fault| ("planted", fault.as_str())));
    let is_real = target.is_real();
    let doctor = Doctor::new(&system, if is_real { "real" } else { "simulated" })
        .with_facts(&facts)
        .with_option_names("--force", "--join")
        .with_force(args.force)
        .with_proven_sequences(target.uses_proven_sequences())
        .with_join(args.join.then(|| target.config()));
    let doctor = match (&mut wired_reset, &mut simulated_reset) {
        (Some(pin), _) => doctor.with_reset(pin),
        (_, Some(pin)) => doctor.with_reset(pin),
        _ => doctor,
    };
    let user = Neighbours::User { patience: args.wait, asked: None };
    let (neighbours, interrupted) =
        (simulated.map_or(user, Neighbours::Simulated), interrupt::caught);
    let report = doctor
        .examine(&mut bus.clone(), &mut Tool::new(clock.clone(), neighbours, &interrupted))?;

    let mut out = terminal::out();
    write!(out, "{report}")?;
    if is_real && report.assumptions().any(|(_, verdict)| !matches!(verdict, Verdict::NotTried(_)))
    {
        writeln!(out, "\nPlease send this report to the cunet project: it has no chip to try.")?;
    }
    match report.problem() {
        Some(Problem::InUse) => bail!("--join would disturb the station; add --force"),
        Some(problem) => bail!(problem),
        None => Ok(()),
    }
}
