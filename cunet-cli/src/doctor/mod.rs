//! `cunet doctor`: finds faults in the wiring to a chip, and tries what is assumed about it.

mod assumptions;
mod fault_name;
mod planting;
mod report;
mod wiring;

use std::io::{self, Write};
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use cunet_bus::{Bus, Width};
use cunet_linux::settings::{parse_duration, parse_word};
use cunet_mky43::Mky43;
use cunet_mky43::registers::{BCR, SCR};
use cunet_proto::Phase;
use cunet_sim::pins::WiringFault;
use embedded_hal::digital::OutputPin;

use self::assumptions::{Bench, Neighbour, Reset, Results, Verdict};
use self::wiring::{Diagnosis, Finding};
use crate::bus::{Clock, StationBus};
use crate::signals::Signals;
use crate::target::{self, Target};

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
    let clock = match target.simulation() {
        Some(simulation) => Clock::Simulated(simulation.timeline().clone()),
        None => Clock::Real(Instant::now()),
    };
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
    target.close(outcome)
}

fn examine(args: &Args, target: &mut Target, bus: &StationBus, clock: &Clock) -> Result<()> {
    // From here on a signal waits until memory is put back and the station is stopped.
    let signals = Signals::catch()?;
    let diagnosis = wiring::diagnose(bus, clock, args.force)?;
    let is_sound = matches!(diagnosis.finding, Finding::Sound { .. });
    let station = is_sound.then(|| describe_station(&mut bus.clone(), &diagnosis)).transpose()?;
    let results = match &station {
        None => Ok(assumptions::skip_all("the wiring must be sound first")),
        Some((Phase::Stopped, _)) if diagnosis.wrote => {
            let driver = Mky43::new(bus.clone(), clock.clone())?;
            try_assumptions(args, target, driver, &signals)
        }
        Some((Phase::Stopped, _)) => Ok(assumptions::skip_all("a fault could hide that it runs")),
        Some(_) => Ok(assumptions::skip_all("the station is active")),
    };

    let mut out = io::stdout().lock();
    write_heading(&mut out, args, bus.width(), &diagnosis)?;
    if let Some((_, station)) = &station {
        report::write_fact(&mut out, "station", station)?;
    } else if diagnosis.stopped {
        report::write_fact(&mut out, "station", "told to stop by --force")?;
    }
    report::write_wiring(&mut out, &diagnosis, wiring::known_faults(bus.width()).len())?;
    let results = results?;
    report::write_assumptions(&mut out, &results)?;
    if is_sound && !diagnosis.wrote {
        writeln!(out, "\nNothing was written. --force stops the station, and checks the rest.")?;
    } else if is_sound && args.station.board.is_some() {
        writeln!(out, "\nPlease send this report to the cunet project: it has no chip to try.")?;
    }
    conclude(args, &diagnosis, &results)
}

fn write_heading(
    out: &mut impl Write,
    args: &Args,
    width: Width,
    diagnosis: &Diagnosis,
) -> io::Result<()> {
    use std::env::consts::{ARCH, OS};
    report::write_fact(out, "cunet", format_args!("{} on {ARCH} {OS}", env!("CARGO_PKG_VERSION")))?;
    let bits = if width == Width::Bits8 { 8 } else { 16 };
    let kind = if args.station.board.is_some() { "real" } else { "simulated" };
    report::write_fact(out, "bus", format_args!("{bits} bits, {kind}"))?;
    args.fault.iter().try_for_each(|fault| report::write_fact(out, "planted", fault))?;
    report::write_fact(out, "chip code", report::chip_code(diagnosis.code))
}

fn describe_station(bus: &mut StationBus, diagnosis: &Diagnosis) -> Result<(Phase, String)> {
    let (status, basics) = (cunet_mky43::Status::from(SCR.read(bus)?), BCR.read(bus)?);
    let by = if diagnosis.stopped { " by --force" } else { "" };
    let (address, own, rate) = (basics.sa(), basics.own(), basics.bps());
    Ok((status.phase, format!("{status}{by}; SA {address}, OWN {own}, BPS {rate}")))
}

fn try_assumptions(
    args: &Args,
    target: &mut Target,
    driver: target::Driver,
    signals: &Signals,
) -> Result<Results> {
    let mut wired = target.pins.reset.take();
    let simulated = target.simulation().and_then(|simulation| simulation.mky43(target.index()));
    let reset: Result<Reset<'_>, _> = match (&mut wired, simulated.map(|chip| chip.reset_pin())) {
        (None, None) => Err("the board file has no reset line"),
        _ if !args.force => Err("needs --force"),
        (Some(pin), _) => Ok(Box::new(|high| Ok(pin.set_state(high.into())?))),
        (_, Some(mut pin)) => Ok(Box::new(move |high| Ok(pin.set_state(high.into())?))),
    };
    let station = match target.config() {
        _ if !args.join => Err("needs --join"),
        config if config.area().is_none() => Err("a monitor cannot join; use --as"),
        config => Ok(config),
    };
    let neighbour = target.simulation().map_or(Neighbour::User { asked: None }, |simulation| {
        let others = (0..target.network().stations.len()).filter(|&index| index != target.index());
        let others = others.filter_map(|index| simulation.mky43(index)).collect();
        Neighbour::Simulated(simulation.cable(), others)
    });
    let interrupted = &|| signals.caught();
    assumptions::try_all(&mut Bench {
        driver,
        reset,
        station,
        neighbour,
        patience: args.wait,
        interrupted,
    })
}

fn conclude(args: &Args, diagnosis: &Diagnosis, results: &Results) -> Result<()> {
    let fails = |(assumption, verdict): &(&assumptions::Assumption, _)| {
        assumption.vital && matches!(verdict, Verdict::Differs(_))
    };
    match diagnosis.finding {
        Finding::NoChip => bail!("no chip answers"),
        Finding::Faulty { .. } | Finding::Unexplained => bail!("the wiring is faulty"),
        _ if results.iter().any(fails) => bail!("the chip is not as the driver assumes"),
        _ if args.force && !diagnosis.wrote => bail!("the station could not be stopped"),
        _ if args.join && !diagnosis.wrote => {
            bail!("--join would disturb the station; add --force")
        }
        _ => Ok(()),
    }
}
