//! `cunet cy233 host`: one command to the nodes on a port.

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use cunet_config::text::parse_duration;
use cunet_cy233::host::{Config, Error, Topology};
use cunet_cy233::message::Message;
use cunet_cy233::{Address, Baud, Chars, Echo, Format, HandshakeTimeout, Line, Micros, Period};
use cunet_host::interrupt;
use cunet_linux::Delay;
use cunet_linux::serial;

use super::interruptible::{Failure, Host, Interruptible};
use super::settings::{self, Adapter, FORMATS, Protocol, hex, listed, spelt, words};
use super::status::{self, bridge_cause, spelt_report};
use crate::{arguments, terminal};

#[derive(Debug, clap::Args)]
#[command(after_help = "Addresses and data are in hex.\n\n\
    Example:\n  cunet cy233 host --port /dev/ttyUSB0 display 20 8")]
pub struct Args {
    /// The serial port, such as /dev/ttyUSB0 or COM3
    #[arg(long, global = true, value_name = "DEVICE")]
    port: Option<PathBuf>,
    /// The speed
    #[arg(long, global = true, value_name = "N", default_value = "9600")]
    #[arg(value_parser = settings::baud)]
    baud: Baud,
    /// Data bits, parity and stop bit
    #[arg(long, global = true, default_value = "8n1", value_parser = words(FORMATS))]
    format: Format,
    #[command(flatten)]
    protocol: Protocol,
    /// How the nodes are wired
    #[arg(long, global = true, default_value = "ring")]
    wiring: Wiring,
    #[command(flatten)]
    adapter: Adapter,
    /// The most nodes on the ring; time-outs grow with it
    #[arg(long, global = true, value_name = "N", default_value = "255")]
    #[arg(value_parser = arguments::number(1..=u8::MAX))]
    nodes: u8,
    /// What the port, or a bridge's mail, may add to a wait
    #[arg(long, global = true, value_name = "TIME", default_value = "400ms")]
    #[arg(value_parser = parse_duration)]
    latency: Duration,
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Wiring {
    Ring,
    DualBus,
    HalfDuplex,
}

#[derive(Debug, clap::Args)]
struct At {
    /// The address, in hex
    #[arg(value_parser = hex::<Address>)]
    address: Address,
}

#[derive(Debug, clap::Args)]
struct Data {
    #[command(flatten)]
    at: At,
    /// The bytes, as hex digits
    data: String,
    /// Take DATA as text instead
    #[arg(long)]
    text: bool,
    /// Ask the node whether it took the write, and fail if not. This clears its status
    #[arg(long)]
    check: bool,
}

#[derive(Debug, clap::Args)]
struct Timed {
    #[command(flatten)]
    at: At,
    /// A time such as 10ms; 0ms turns it off
    #[arg(value_parser = parse_duration)]
    time: Duration,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Check that a message comes round the ring (@)
    Test,
    /// List the ring's nodes in order (S)
    Sense,
    /// Read one byte (R)
    Read(At),
    /// Read consecutive addresses (N)
    Display {
        #[command(flatten)]
        at: At,
        /// How many: 1 to 256
        #[arg(value_parser = arguments::number(1..=256usize))]
        count: usize,
    },
    /// Write to one address; in ASCII the device also gets a CR (W)
    Write(Data),
    /// Write exactly these bytes to one address (X)
    Transfer(Data),
    /// Write to consecutive addresses (M)
    Fill(Data),
    /// Print both status bytes and the first one's flags, and clear them (Q)
    Query(At),
    /// Restart a node (I)
    Initialize(At),
    /// Have a node repeat user messages, and what lies between messages (J)
    EchoAll(At),
    /// Have a node tell its device of errors (K)
    EnableErrors(At),
    /// Set how long a node waits for its device (T)
    Timeout(Timed),
    /// Set a master's rest between reads (P)
    Period(Timed),
    /// Send the token (U)
    Token(At),
    /// Teach adaptive nodes the speed
    Adapt,
    /// End whatever message the nodes are in
    Resync,
    /// Print the messages that nodes send unasked
    Listen {
        /// Stop after this many
        #[arg(long, value_name = "N", value_parser = arguments::number(1..=u64::MAX))]
        count: Option<u64>,
    },
}

impl Data {
    fn bytes(&self) -> Result<Vec<u8>> {
        if self.text {
            return Ok(self.data.clone().into_bytes());
        }
        cunet_host::command::words::data(&self.data)
            .map_err(|error| anyhow!("{error}; for text, add --text"))
    }
}

impl Timed {
    fn steps<T>(&self, off: T, at_least: fn(Duration) -> Option<T>, most: &str) -> Result<T> {
        let steps = if self.time.is_zero() { Some(off) } else { at_least(self.time) };
        steps.with_context(|| format!("that time is too long; the most is {most}"))
    }
}

pub fn run(args: Args) -> Result<()> {
    let missing = clap::error::ErrorKind::MissingRequiredArgument;
    let path =
        args.port.ok_or_else(|| clap::Error::raw(missing, "name the port: --port DEVICE"))?;
    args.protocol.check(args.format)?;
    let line = Line { baud: args.baud, format: args.format };
    let topology = match args.wiring {
        Wiring::Ring => Topology::Ring { nodes: args.nodes },
        Wiring::DualBus => Topology::DualBus,
        Wiring::HalfDuplex => Topology::HalfDuplex,
    };
    let config = (Config::new(topology).with_line(line).with_latency(args.latency.into()))
        .with_chars(args.protocol.chars)
        .with_echo(args.protocol.echo);
    ensure!(
        !args.adapter.local_echo || topology == Topology::HalfDuplex,
        "--local-echo is for a two-wire line; add --wiring half-duplex"
    );
    let config = config.with_local_echo(args.adapter.local_echo);
    // A signal ends the program only once the message is closed and the line is free.
    let _hold = (!matches!(args.command, Command::Listen { .. })).then(interrupt::hold);
    let port = settings::open_port(&path, line, args.adapter)?;
    let mut host = Host::new(Interruptible::new(port), Delay, config);
    let outcome = call(&mut host, args.command);
    // The next run of the tool cannot know that this one left a message open, or an answer due.
    let failure = outcome.as_ref().err().and_then(|error| error.downcast_ref::<Failure>());
    if let Some(failure) = failure.filter(|f| !matches!(f, Error::Encode(_) | Error::NoNode(_))) {
        let worth_a_wait = !interrupt::caught() && !matches!(failure, Error::RingBroken(_));
        if !worth_a_wait || host.resynchronise().is_err() {
            let _ = host.end_open_message();
        }
    }
    match failure {
        Some(Error::OwnEcho) => {
            terminal::note("for an adapter that hears itself, add --local-echo");
        }
        // A node's echo passes for the adapter's, and is then missing from the reply.
        Some(Error::NoAnswer(_) | Error::Garbled(_) | Error::EchoDiffers)
            if config.local_echo && config.echo != Echo::None =>
        {
            terminal::note(
                "if this adapter does not hear itself, leave out --local-echo; \
                 a write may then have arrived despite this error",
            );
        }
        _ => {}
    }
    outcome
}

fn call(host: &mut Host, command: Command) -> Result<()> {
    let mut out = terminal::out();
    if !matches!(command, Command::Adapt | Command::Resync | Command::Listen { .. }) {
        // The last program on this port may have been killed in the middle of a message.
        host.end_open_message()?;
    }
    match command {
        Command::Test => host.test_ring()?,
        Command::Sense => writeln!(out, "{}", listed(host.sense(&mut [Address(0); 256])?))?,
        Command::Read(at) => writeln!(out, "{}", spelt(&[status::read(host, at.address)?]))?,
        Command::Display { at, count } => {
            let mut bytes = vec![0; count];
            let outcome = host.display(at.address, &mut bytes);
            // Reading may have taken them from the device for good.
            if let Err(Error::ReadTimedOut { read: read @ 1.., .. }) = outcome {
                writeln!(out, "{}", spelt(&bytes[..read]))?;
            }
            outcome?;
            writeln!(out, "{}", spelt(&bytes))?;
        }
        Command::Write(data) => {
            write(host, &data, |address, data| Message::Write { address, data }, Host::write)?
        }
        Command::Transfer(data) => {
            write(host, &data, |address, data| Message::Transfer { address, data }, Host::transfer)?
        }
        Command::Fill(data) => {
            write(host, &data, |address, data| Message::Fill { address, data }, Host::fill)?
        }
        Command::Query(at) => {
            let report = host.query(at.address)?;
            writeln!(out, "{}", spelt_report(report))?;
            bridge_cause(report).iter().for_each(terminal::note);
        }
        Command::Initialize(at) => host.initialize(at.address)?,
        Command::EchoAll(at) => host.echo_all(at.address)?,
        Command::EnableErrors(at) => host.enable_errors(at.address)?,
        Command::Timeout(timed) => {
            let timeout =
                timed.steps(HandshakeTimeout::NEVER, HandshakeTimeout::at_least, "71ms")?;
            host.set_timeout(timed.at.address, timeout)?;
        }
        Command::Period(timed) => {
            host.set_period(
                timed.at.address,
                timed.steps(Period::OFF, Period::at_least, "77min")?,
            )?;
        }
        Command::Token(at) => host.pass_token(at.address.0)?,
        Command::Adapt => host.adapt()?,
        Command::Resync => host.resynchronise()?,
        Command::Listen { count } => listen(host, count.unwrap_or(u64::MAX))?,
    }
    Ok(())
}

fn write(
    host: &mut Host,
    data: &Data,
    spell: impl for<'a> Fn(Address, &'a [u8]) -> Message<'a>,
    send: impl FnOnce(&mut Host, Address, &[u8]) -> Result<(), Failure>,
) -> Result<()> {
    let (address, bytes, config) = (data.at.address, data.bytes()?, host.config());
    // Data that cannot be sent must not cost the node its status.
    spell(address, &bytes).encode(config.chars)?.fitting(config.line.format)?;
    if !data.check {
        return Ok(send(host, address, &bytes)?);
    }
    ensure!(config.chars != Chars::Binary, "--check needs a query, which binary does not have");
    status::check_write(host, address, |host| send(host, address, &bytes))
}

fn listen(host: &mut Host, mut count: u64) -> Result<()> {
    let mut buffer = [0; 1024];
    while count > 0 && !terminal::reader_has_gone() {
        match host.receive(&mut buffer, Micros(1_000_000)) {
            Ok(None) => {}
            Ok(Some(message)) => {
                writeln!(terminal::out(), "{}", describe(message)?)?;
                count -= 1;
            }
            Err(error @ Error::Port(serial::Error::Damaged)) => terminal::warning(error),
            Err(error @ (Error::Port(_) | Error::Closed)) => return Err(error.into()),
            Err(error) => terminal::warning(error),
        }
    }
    Ok(())
}

/// The letter, the address and the data in hex; or else the message with its controls escaped.
fn describe(message: Message<'_>) -> Result<String> {
    Ok(match message {
        Message::Read { address, data } => format!("R {address} {}", spelt(data)),
        Message::Write { address, data } => format!("W {address} {}", spelt(data)),
        other => {
            let characters: Vec<_> = other.encode(Chars::Hex)?.collect();
            characters.trim_ascii_end().escape_ascii().to_string()
        }
    })
}
