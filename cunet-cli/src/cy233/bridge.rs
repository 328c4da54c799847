//! `cunet cy233 bridge`.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use cunet_config::text::{fold, parse_duration};
use cunet_cy233::bridge::{Bridge, Fault, Map};
use cunet_cy233::node::Node;
use cunet_cy233::straps::Role;
use cunet_cy233::{Address, AddressSet, Baud, Format, Line, Micros};
use cunet_host::{Clock, Driver, Target};
use cunet_mky43::{Error, Mky43};
use cunet_sim::Pace;
use embedded_hal::delay::DelayNs;

use super::line::{self, Input, Served};
use super::neighbours::{self, Neighbours};
use super::settings::{self, Adapter, FORMATS, Protocol, hex, words};
use crate::target;
use crate::terminal;

/// The shortest and longest wait for input.
const TICK: RangeInclusive<Duration> = Duration::from_millis(1)..=Duration::from_millis(20);

/// A simulated network that has had no input for this long has nothing more to do.
const DOZE: Duration = Duration::from_secs(1);

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Example:\n  printf 'M18D200\\rN1802\\rQ00\\r' | cunet cy233 bridge --as controller"
)]
pub struct Args {
    #[command(flatten)]
    protocol: Protocol,
    /// Serve a pseudo-terminal instead of standard input and output, and print its path
    #[arg(long, conflicts_with = "port")]
    pty: bool,
    /// Serve this serial port instead
    #[arg(long, value_name = "DEVICE")]
    port: Option<PathBuf>,
    /// The speed [default: 9600 on a port, and otherwise 57600]
    #[arg(long, value_name = "N", value_parser = settings::baud)]
    baud: Option<Baud>,
    /// Data bits, parity and stop bit
    #[arg(long, default_value = "8n1", value_parser = words(FORMATS))]
    format: Format,
    #[command(flatten)]
    adapter: Adapter,
    /// Send incoming mail unasked, a byte to a message
    #[arg(long)]
    master: bool,
    /// Drop a message whose terminator has not come after this much silence
    #[arg(long, value_name = "TIME", default_value = "1s", value_parser = stall)]
    stall: Duration,
    /// The addresses of the window on global memory
    #[arg(long, value_name = "RANGE", default_value = "00-7F", value_parser = range)]
    window: RangeInclusive<u8>,
    /// The addresses for mail, from station 0 up; or `none`
    #[arg(long, value_name = "RANGE", default_value = "80-BF", value_parser = mail)]
    mail: MailRange,
    /// The first of the 16 registers
    #[arg(long, value_name = "ADDRESS", default_value = "C0", value_parser = hex::<Address>)]
    registers: Address,
    #[command(flatten)]
    station: target::Options,
    #[command(flatten)]
    neighbours: neighbours::Options,
}

/// An alias, so that clap does not take the option itself to be optional.
type MailRange = Option<RangeInclusive<u8>>;

fn range(text: &str) -> Result<RangeInclusive<u8>> {
    let addresses: Vec<_> = hex::<AddressSet>(text)?.iter().map(|address| address.0).collect();
    let range = addresses[0]..=addresses[addresses.len() - 1];
    ensure!(range.len() == addresses.len(), "the addresses must be one range, such as 00-7F");
    Ok(range)
}

fn mail(text: &str) -> Result<MailRange> {
    if fold(text) == "none" { Ok(None) } else { range(text).map(Some) }
}

fn stall(text: &str) -> Result<Duration> {
    let time = parse_duration(text)?;
    let allowed = Duration::from_millis(1)..=Duration::from_secs(3600);
    ensure!(allowed.contains(&time), "the time must be from 1ms to 60min");
    Ok(time)
}

pub fn run(args: Args) -> Result<()> {
    let map = Map::try_new(args.window.clone(), args.mail.clone(), args.registers.0)?;
    args.protocol.check(args.format)?;
    ensure!(args.adapter.rs485.is_none() || args.port.is_some(), "--rs485 needs a --port");
    let baud = args.baud.unwrap_or(Baud::new(if args.port.is_some() { 9600 } else { 57_600 }));
    let line = Line { baud, format: args.format };
    // A port that cannot be opened must leave a real chip as it is.
    let open = |path| settings::open_port(path, line, args.adapter);
    let port = args.port.as_deref().map(open).transpose()?;
    let mut target = args.station.open()?;
    let outcome = serve(&args, &mut target, map, line, port.map(Served::Device));
    target::close(target, outcome)
}

fn serve(
    args: &Args,
    target: &mut Target,
    map: Map,
    line: Line,
    port: Option<Served>,
) -> Result<()> {
    let neighbours = Neighbours::new(&args.neighbours, target)?;
    // A driver of its own, so that the target stays free for the other stations.
    let (config, clock) = (target.config(), target.driver()?.delay().clone());
    let mut station = Mky43::new(target.bus(), clock.clone())?;
    if !station.resume(config)? {
        station.start(config).with_context(|| format!("cannot start {}", target.station()))?;
    }
    let role = if args.master { Role::Master } else { Role::Slave };
    let bridge = Bridge::new(station, map).with_stall_limit(args.stall.into());
    let settings = args.protocol.node().with_line(line).with_role(role);
    let node = Node::new(settings.with_local_echo(args.adapter.local_echo), bridge);
    let served = port.map_or_else(|| Served::open(args.pty), Ok)?;
    let (stepped_at, output) = (clock.now(), Vec::new());
    let (told, keeper) = (None, Keeper::default());
    Running { node, served, clock, stepped_at, output, told, keeper, neighbours, target }.run()
}

/// Brings the station back after a stop or a reset, which the serial side cannot do.
#[derive(Default)]
struct Keeper {
    /// The last try failed, and the user has been told.
    is_down: bool,
}

impl Keeper {
    /// Returns what to tell the user. A chip without power may come back, so only a failed bus
    /// ends the bridge.
    fn tend(&mut self, station: &mut Driver) -> Result<Option<String>> {
        let outcome = station.recover();
        let was_down = std::mem::replace(&mut self.is_down, outcome.is_err());
        Ok(match outcome {
            Ok(outage) => outage.map(|outage| {
                format!("the station was started again with its safe values: {outage}")
            }),
            Err(error @ Error::Bus(_)) => return Err(error.into()),
            Err(error) => (!was_down).then(|| format!("{error}; the bridge keeps trying")),
        })
    }
}

struct Running<'a> {
    node: Node<Bridge<Driver>>,
    served: Served,
    clock: Clock,
    stepped_at: Duration,
    output: Vec<u8>,
    told: Option<Fault>,
    keeper: Keeper,
    neighbours: Neighbours,
    target: &'a mut Target,
}

impl Running<'_> {
    /// The node gets a character only when it has settled, so a burst cannot overflow it.
    fn run(&mut self) -> Result<()> {
        let (mut input, mut idle) = (VecDeque::new(), Duration::ZERO);
        let character_time = self.node.config().line.character_time();
        let mut dozed = Duration::ZERO;
        loop {
            let pause = self.settle(std::mem::take(&mut dozed))?;
            if let Some(character) = input.pop_front() {
                self.simulate(character_time);
                self.node.receive(character);
                continue;
            }
            self.flush()?;
            let news = self.keeper.tend(self.node.device_mut().station_mut())?;
            news.iter().for_each(terminal::warning);
            let tick =
                pause.map_or(*TICK.end(), |p| Duration::from(p).clamp(*TICK.start(), *TICK.end()));
            let pace = self.target.simulation().map(|simulation| Pace::new(simulation.timeline()));
            match self.served.read(tick)? {
                Input::Characters(characters) => {
                    (input, idle) = (characters.into(), Duration::ZERO)
                }
                Input::Quiet => {
                    let most = if idle < DOZE { tick } else { Duration::ZERO };
                    let skipped = pace.map_or(Duration::ZERO, |mut pace| pace.catch_up(most));
                    idle += tick;
                    // A stall is timed by the wall clock, and a mail by the network's.
                    if !self.node.device().is_sending_mail() {
                        dozed = skipped;
                    }
                }
                Input::Damage => self.node.line_error(),
                Input::End => return self.finish(),
            }
        }
    }

    /// Lets the last mail arrive, and the last outputs change.
    fn finish(&mut self) -> Result<()> {
        if self.node.is_inside_message() {
            line::explain_unfinished_message();
        }
        let Ok(()) = self.node.abandon_message();
        while self.node.device().is_sending_mail() {
            self.clock.delay_ms(1);
            self.settle(Duration::ZERO)?;
        }
        self.simulate(*TICK.end());
        self.settle(Duration::ZERO)?;
        self.flush()
    }

    /// Real time has passed by itself; a simulation's must be made to.
    fn simulate(&self, time: Duration) {
        if let Clock::Simulated(timeline) = &self.clock {
            timeline.run_for(time);
        }
    }

    /// Steps the node until it needs input. `dozed` is time that the clock has not seen.
    fn settle(&mut self, mut dozed: Duration) -> Result<Option<Micros>> {
        self.neighbours.poll(self.target)?;
        loop {
            // Whole microseconds, so that many short steps do not add up to more than has passed.
            let elapsed =
                Duration::from_micros((self.clock.now() - self.stepped_at).as_micros() as u64);
            self.stepped_at += elapsed;
            let Ok(pause) = self.node.step((elapsed + std::mem::take(&mut dozed)).into());
            let sent = self.output.len();
            self.output.extend(std::iter::from_fn(|| self.node.transmit()));
            if self.output.len() > sent {
                continue;
            }
            if self.node.is_settled() {
                self.tell_of_fault();
                return Ok(pause);
            }
            self.flush()?;
            self.clock.delay_us(100);
        }
    }

    fn tell_of_fault(&mut self) {
        let fault = self.node.device().last_fault();
        if let Some(fault) = fault.filter(|_| fault != self.told) {
            terminal::warning(fault);
        }
        self.told = fault;
    }

    fn flush(&mut self) -> Result<()> {
        self.served.write(&std::mem::take(&mut self.output))?;
        target::flush(self.target)
    }
}

#[cfg(test)]
mod tests {
    use cunet_host::Setup;
    use cunet_mky43::Phase;

    use super::*;

    #[test]
    fn the_station_comes_back_with_its_safe_values_after_a_loss_of_power() {
        let network = crate::networks::load(None).unwrap();
        let mut target = Target::open(network, &Setup::default()).unwrap();
        let model = target.simulation().unwrap().node(target.index()).clone();
        let block = target.network().stations[target.index()].area().unwrap().address().block();
        let (station, mut keeper) = (target.driver().unwrap(), Keeper::default());
        station.write_block(block, [0x55; 8]).unwrap();
        assert_eq!(keeper.tend(station).unwrap(), None);

        model.power_off();
        assert!(keeper.tend(station).unwrap().unwrap().contains("keeps trying"));
        assert_eq!(keeper.tend(station).unwrap(), None);

        model.power_on();
        station.delay().delay_ms(10);
        assert!(keeper.tend(station).unwrap().unwrap().contains("was reset or lost power"));
        station.delay().delay_ms(100);
        assert_eq!(station.status().unwrap().phase, Phase::Run);
        assert_eq!(station.read_block(block).unwrap(), [0; 8]);
    }
}
