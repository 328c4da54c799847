//! Arbitrary characters into everything that reads a line: the decoder, a bridge, a LAN node and
//! a host. The first two bytes choose the reader and its modes.
#![no_main]

mod station;

use std::convert::Infallible;

use cunet_cy233::bridge::{Bridge, Map};
use cunet_cy233::host::{self, Host, Topology};
use cunet_cy233::message::{Decoder, ParallelCommand};
use cunet_cy233::node::{Config, Device, Lan, Node};
use cunet_cy233::straps::{Addressing, Role};
use cunet_cy233::{Address, AddressSet, Chars, Echo, Micros};
use station::Station;

/// Input bytes that stand for a second's silence, a line error, and a change of port.
const SILENCE: u8 = 0xF0;
const DAMAGE: u8 = 0xF1;
const SWITCH: u8 = 0xF2;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [reader, modes, input @ ..] = data else { return };
    let chars = [Chars::Ascii, Chars::Hex, Chars::Binary][usize::from(modes & 3) % 3];
    let echo = [Echo::All, Echo::None, Echo::Valid, Echo::Invalid][usize::from(modes >> 2 & 3)];
    let config = Config::default().with_chars(chars).with_echo(echo);
    match reader % 4 {
        0 => decode(chars, input),
        1 => bridge(config.with_role([Role::Slave, Role::Master][usize::from(modes >> 7)]), input),
        2 => lan(config, modes >> 4, input),
        _ => host(config, modes >> 4, reader / 4, input),
    }
});

fn decode(chars: Chars, input: &[u8]) {
    let _ = str::from_utf8(input).map(str::parse::<AddressSet>);
    if let Ok(command) = ParallelCommand::decode(input) {
        assert_eq!(ParallelCommand::decode(&command.encode().collect::<Vec<_>>()), Ok(command));
    }
    let (mut decoder, mut again) = (Decoder::new(chars), Decoder::new(chars));
    for &character in input {
        let Some(Ok(message)) = decoder.push(character) else { continue };
        let encoded = message.encode(chars).expect("what was read can be spelt");
        let results = encoded.map(|character| again.push(character).map(|m| m == Ok(message)));
        assert_eq!(results.flatten().collect::<Vec<_>>(), [true]);
    }
}

/// Steps until the node has settled, and gives what it sent.
fn settle<D: Device<Error = Infallible>>(node: &mut Node<D>, elapsed: Micros) -> Vec<u8> {
    let (mut sent, Ok(mut pause)) = (Vec::new(), node.step(elapsed));
    for _ in 0..10_000 {
        if node.is_settled() {
            return sent;
        }
        sent.extend(std::iter::from_fn(|| node.transmit()));
        let Ok(next) = node.step(pause.unwrap_or_default());
        pause = next;
    }
    panic!("the node never settles");
}

fn bridge(config: Config, input: &[u8]) {
    let mut node = Node::new(config, Bridge::new(Station::default(), Map::default()));
    for &character in input.iter().chain(&[SILENCE]) {
        match character {
            SILENCE => drop(settle(&mut node, Micros(1_000_000))),
            DAMAGE => node.line_error(),
            _ => node.receive(character),
        }
        settle(&mut node, Micros::ZERO);
    }
    // Whatever came before, the next good message works.
    b"MC000\rM0A5A\rN0A01\r".iter().for_each(|&character| node.receive(character));
    let sent = settle(&mut node, Micros::ZERO);
    assert!(config.chars == Chars::Binary || sent.windows(3).any(|tail| tail == b"5A\r"));
}

fn lan(local: Config, modes: u8, input: &[u8]) {
    let chars = [Chars::Ascii, Chars::Hex, Chars::Binary][usize::from(modes & 3) % 3];
    let addressing = [Addressing::Encoded, Addressing::Decoded, Addressing::Uart];
    let local = local.with_addressing(addressing[usize::from(modes >> 2) % 3]);
    let mut node = Node::new(Config::default().with_chars(chars), Lan::new(local, Address(0)));
    let mut from_network = true;
    for &character in input {
        match character {
            SWITCH => from_network = !from_network,
            SILENCE => {}
            _ if from_network => node.receive(character),
            _ => node.device_mut().local().receive(character),
        }
        let Ok(_) = node.step(Micros(if character == SILENCE { 1_000_000 } else { 1000 }));
        node.transmit();
        node.device_mut().local().transmit();
    }
}

/// A port that plays the input, with a gap at each `SILENCE`.
struct Replay<'a>(&'a [u8]);

impl embedded_io::ErrorType for Replay<'_> {
    type Error = Infallible;
}

impl embedded_io::ReadReady for Replay<'_> {
    fn read_ready(&mut self) -> Result<bool, Infallible> {
        let gap = self.0.strip_prefix(&[SILENCE]).map(|rest| self.0 = rest).is_some();
        Ok(!gap && !self.0.is_empty())
    }
}

impl embedded_io::Read for Replay<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Infallible> {
        self.0.read(buffer)
    }
}

impl embedded_io::Write for Replay<'_> {
    fn write(&mut self, buffer: &[u8]) -> Result<usize, Infallible> {
        Ok(buffer.len())
    }

    fn flush(&mut self) -> Result<(), Infallible> {
        Ok(())
    }
}

struct NoDelay;

impl embedded_hal::delay::DelayNs for NoDelay {
    fn delay_ns(&mut self, _: u32) {}
}

fn host(node: Config, wiring: u8, first_call: u8, input: &[u8]) {
    let topologies = [Topology::Ring { nodes: 1 }, Topology::DualBus, Topology::HalfDuplex];
    let config = host::Config::new(topologies[usize::from(wiring) % 3]).with_latency(Micros::ZERO);
    let config = config.with_chars(node.chars).with_echo(node.mode.echo);
    let mut host = Host::<_, _, 24>::with_capacity(Replay(input), NoDelay, config);
    for call in first_call..first_call + 4 {
        let _ = match call % 8 {
            0 => host.read(Address(0)).map(drop),
            1 => host.display(Address(0), &mut [0; 2]),
            2 => host.query(Address(0)).map(drop),
            3 => host.write(Address(0), b"0"),
            4 => host.sense(&mut [Address(0); 2]).map(drop),
            5 => host.who_am_i().map(drop),
            6 => host.adapt(),
            _ => host.receive(&mut [0; 16], Micros(1000)).map(drop),
        };
    }
}
