//! The console's commands. One table gives the parser, the help, completion and the subcommands.

use std::time::Duration;

use anyhow::{Result, bail, ensure};
use cunet_bus::Address;
use cunet_linux::settings::{Quoted, closest, fold, parse_duration, parse_number};
use cunet_proto::{FinalStation, MAX_MAIL, MEMORY_SIZE, Offset, StationAddress};
use cunet_sim::Probability;

use super::words::{bits, bus_address, data, number, span, station};

#[derive(Debug, Clone, PartialEq)]
pub enum Command {
    Station(StationCommand),
    Simulator(SimulatorCommand),
    Help,
    Quit,
}

/// What a station does, on a real chip or a simulated one.
#[derive(Debug, Clone, PartialEq)]
pub enum StationCommand {
    Status,
    Start,
    Stop,
    Members,
    Read(Offset, usize),
    Write(Offset, Vec<u8>),
    MailSend(StationAddress, Vec<u8>),
    MailReceive,
    Resize(FinalStation),
    Ping(StationAddress),
    Query(StationAddress),
    Scan,
    IoGet(String),
    IoSet(String, u32),
    Peek(Address),
    Poke(Address, u16),
}

/// What only a simulator can do.
#[derive(Debug, Clone, PartialEq)]
pub enum SimulatorCommand {
    Use(String),
    RunCycles(u32),
    RunFor(Duration),
    Time,
    Accesses,
    Unplug(String),
    Plug(String),
    Jam(String),
    Noise(Probability),
    Pins(String, Option<u32>),
}

/// How a command is typed.
#[derive(Debug)]
pub struct Form<C> {
    /// Its words, then its arguments in capitals. An optional one is in brackets.
    pub usage: &'static str,
    pub about: &'static str,
    build: fn(&[String]) -> Result<C>,
}

impl<C> Form<C> {
    pub fn words(&self) -> impl Iterator<Item = &'static str> + use<C> {
        self.usage.split(' ').take_while(|word| word.starts_with(char::is_lowercase))
    }

    pub fn arguments(&self) -> impl Iterator<Item = &'static str> + use<C> {
        self.usage.split(' ').skip(self.words().count())
    }

    /// The command with these arguments.
    pub fn build(&self, arguments: &[String]) -> Result<C> {
        let least = self.arguments().filter(|name| !name.starts_with('[')).count();
        let usage = self.usage;
        ensure!(arguments.len() >= least, "an argument is missing; the form is `{usage}`");
        if let Some(extra) = arguments.get(self.arguments().count()) {
            let hint = match usage {
                _ if usage.contains("DATA") => ", with no spaces in DATA",
                _ if usage.contains("NAME") => ", with quotes round a name that has spaces",
                _ => "",
            };
            bail!("{} is one word too many; the form is `{usage}`{hint}", Quoted(extra));
        }
        (self.build)(arguments)
    }
}

const fn form<C>(
    usage: &'static str,
    about: &'static str,
    build: fn(&[String]) -> Result<C>,
) -> Form<C> {
    Form { usage, about, build }
}

pub const STATION_FORMS: &[Form<StationCommand>] = {
    use StationCommand::*;
    &[
        form("status", "Show the station's phase and settings", |_| Ok(Status)),
        form("start", "Set the station up as the file says, and start it", |_| Ok(Start)),
        form("stop", "Stop the station", |_| Ok(Stop)),
        form("members", "List the addresses that share memory", |_| Ok(Members)),
        form("read OFFSET LENGTH", "Show bytes of global memory, in hex", |typed| {
            let length = number("LENGTH", &typed[1], 1..=MEMORY_SIZE)?;
            Ok(Read(span(&typed[0], length)?, length))
        }),
        form("write OFFSET DATA", "Write hex bytes to the station's own area", |typed| {
            let data = data(&typed[1])?;
            Ok(Write(span(&typed[0], data.len())?, data))
        }),
        form("mail send ADDRESS DATA", "Send 1 to 256 hex bytes, and wait for delivery", |typed| {
            let (address, data) = (station(&typed[0])?, data(&typed[1])?);
            ensure!(data.len() <= MAX_MAIL, "a mail holds 1 to 256 bytes, not {}", data.len());
            Ok(MailSend(address, data))
        }),
        form("mail recv", "Take the oldest waiting mail", |_| Ok(MailReceive)),
        form("resize FS", "Change the whole network's final station", |typed| {
            let range = FinalStation::MIN.get()..=FinalStation::MAX.get();
            Ok(Resize(FinalStation::new(number("FS", &typed[0], range)?)))
        }),
        form("ping ADDRESS", "Pulse a station's #PING pin", |typed| Ok(Ping(station(&typed[0])?))),
        form("query ADDRESS", "Ask what kind of station has an address", |typed| {
            Ok(Query(station(&typed[0])?))
        }),
        form("scan", "List the stations on the network", |_| Ok(Scan)),
        form("io get NAME", "Show an MKY46's inputs, pin 31 first", |typed| {
            Ok(IoGet(typed[0].clone()))
        }),
        form("io set NAME BITS", "Set an MKY46's outputs from 8 hex digits", |typed| {
            Ok(IoSet(typed[0].clone(), bits(&typed[1])?))
        }),
        form("peek ADDRESS", "Read one raw word from the chip's bus", |typed| {
            Ok(Peek(bus_address(&typed[0])?))
        }),
        form("poke ADDRESS VALUE", "Write one raw word to the chip's bus", |typed| {
            Ok(Poke(bus_address(&typed[0])?, number("VALUE", &typed[1], 0..=u16::MAX)?))
        }),
    ]
};

pub const SIMULATOR_FORMS: &[Form<SimulatorCommand>] = {
    use SimulatorCommand::*;
    &[
        form("use NAME", "Act as another station", |typed| Ok(Use(typed[0].clone()))),
        form("run N [UNIT]", "Let N cycles pass, or a time such as 250us", |typed| {
            let length = typed.join(" ");
            match parse_number(&length, 0..=u64::MAX) {
                Ok(_) => Ok(RunCycles(number("N", &length, 0..=u32::MAX)?)),
                Err(_) => parse_duration(&length)
                    .map(RunFor)
                    .map_err(|error| anyhow::anyhow!("{error}, or give a number of cycles")),
            }
        }),
        form("time", "Show the simulated nanoseconds", |_| Ok(Time)),
        form("accesses", "Count the bus accesses since the last count", |_| Ok(Accesses)),
        form("unplug NAME", "Pull a station's cable", |typed| Ok(Unplug(typed[0].clone()))),
        form("plug NAME", "Undo unplug and jam", |typed| Ok(Plug(typed[0].clone()))),
        form("jam NAME", "Break a station's receiver", |typed| Ok(Jam(typed[0].clone()))),
        form("noise P", "Damage each packet with probability P, 0 to 1", |typed| {
            let chance = fold(&typed[0]).parse();
            Ok(Noise(chance.map_err(|error| anyhow::anyhow!("{}: {error}", Quoted(&typed[0])))?))
        }),
        form("pins NAME [BITS]", "Show an MKY46's output pins, or drive its inputs", |typed| {
            Ok(Pins(typed[0].clone(), typed.get(1).map(|text| bits(text)).transpose()?))
        }),
    ]
};

pub const CONSOLE_FORMS: &[Form<Command>] = &[
    form("help", "List the commands", |_| Ok(Command::Help)),
    form("quit", "Leave the console, as Ctrl-D does", |_| Ok(Command::Quit)),
    form("exit", "The same as quit", |_| Ok(Command::Quit)),
];

/// How each command is typed.
pub fn usages() -> impl Iterator<Item = &'static str> {
    (STATION_FORMS.iter().map(|form| form.usage))
        .chain(SIMULATOR_FORMS.iter().map(|form| form.usage))
        .chain(CONSOLE_FORMS.iter().map(|form| form.usage))
}

/// The command that `words` spell; `None` if there are no words.
pub fn parse(words: &[String]) -> Result<Option<Command>> {
    let Some(first) = words.first() else { return Ok(None) };
    let command = (find(STATION_FORMS, words).map(|found| found.map(Command::Station)))
        .or_else(|| Some(find(SIMULATOR_FORMS, words)?.map(Command::Simulator)))
        .or_else(|| find(CONSOLE_FORMS, words));
    if command.is_some() {
        return command.transpose();
    }
    let group = format!("{} ", fold(first));
    let forms: Vec<_> = usages().filter(|usage| usage.starts_with(&group)).collect();
    ensure!(forms.is_empty(), "the form is `{}`", forms.join("` or `"));
    match closest(first, usages().filter_map(|usage| usage.split(' ').next())) {
        Some(meant) => bail!("unknown command {}; did you mean `{meant}`?", Quoted(first)),
        None => bail!("unknown command {}; `help` lists them", Quoted(first)),
    }
}

fn find<C>(forms: &[Form<C>], words: &[String]) -> Option<Result<C>> {
    let folded: Vec<_> = words.iter().take(2).map(|word| fold(word)).collect();
    forms.iter().find_map(|form| {
        let length = form.words().count();
        form.words().eq(folded.iter().take(length)).then(|| form.build(&words[length..]))
    })
}
