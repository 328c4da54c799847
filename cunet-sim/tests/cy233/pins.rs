//! The parallel side on wires: a served node on one end, and lamps or a CPU on the other.

use std::convert::Infallible;
use std::time::Duration;

use cunet_cy233::message::ParallelCommand;
use cunet_cy233::node::{Config, Direction, Node};
use cunet_cy233::parallel::{Event, Peripheral, PeripheralError, PinDevice, Pins, Strobes, Wiring};
use cunet_cy233::serial::HalfDuplex;
use cunet_cy233::straps::{Addressing, Role};
use cunet_cy233::{Address, Chars, Echo, Micros, Status};
use cunet_sim::Sim;
use cunet_sim::cy233::{Latches, Network, Port, WirePin, Wires};
use embedded_hal::digital::{InputPin, OutputPin};

use crate::rig::{MS, bytes, config, text};

struct Board {
    terminal: Port,
    wires: Wires,
    probe: Pins<WirePin>,
    strobes: Strobes<WirePin>,
    sim: Sim,
}

fn levels(lines: &mut [WirePin; 8]) -> u8 {
    (0..8).map(|bit| u8::from(lines[bit].is_high().unwrap()) << bit).sum()
}

fn tie(lines: &mut [WirePin; 8], byte: u8) {
    (0..8).for_each(|bit| lines[bit].set_state((byte >> bit & 1 == 1).into()).unwrap());
}

impl Board {
    fn new(config: Config, wires: Wires) -> Self {
        let sim = Sim::new(1);
        let line = Network::ring(&sim);
        let (terminal, mut port) = (line.add_port(config.line), line.add_port(config.line));
        let device = PinDevice::new(wires.pins(), wires.strobes(), sim.delay()).unwrap();
        let mut delay = sim.delay();
        sim.spawn("node", move || Node::new(config, device).serve(&mut port, &mut delay));
        Self { terminal, probe: wires.pins(), strobes: wires.strobes(), wires, sim }
    }

    /// Steps 4 to 7 of the checklist.
    fn checklist(addressing: Addressing) -> Self {
        let config = config(Chars::Ascii, Echo::All).with_addressing(addressing);
        Self::new(config, Wires::with_automatic_handshake())
    }

    fn say(&self, characters: &str) -> String {
        self.terminal.send(&bytes(characters));
        self.sim.run_for((characters.len() as u32 + 10) * Duration::from_micros(1100));
        self.heard()
    }

    fn heard(&self) -> String {
        text(&self.terminal.take_received())
    }

    fn buses(&mut self) -> (u8, u8) {
        (levels(&mut self.probe.address), levels(&mut self.probe.data))
    }

    fn cpu(&self, wiring: Wiring) -> Peripheral<WirePin> {
        Peripheral::new(self.wires.pins(), wiring, "01-02".parse().unwrap()).unwrap()
    }

    /// Runs `cpu` until 12 ms pass without an event. It answers a read with its address plus 40h.
    fn run(&self, cpu: &mut Peripheral<WirePin>, characters: &str) -> Vec<Event> {
        self.terminal.send(&bytes(characters));
        let mut events = Vec::new();
        while let Some(event) = cpu.next_event(&mut self.sim.delay(), Micros(12_000)).unwrap() {
            if let Event::Read(lines) = event {
                cpu.answer(lines.0 + 0x40, Direction::Read).unwrap();
            }
            events.push(event);
        }
        events
    }
}

fn written(lines: u8, byte: u8) -> Event {
    Event::Written { lines: Address(lines), byte }
}

#[test]
fn s20_steps_9_and_13_to_17_a_write_selects_strobes_and_lets_go() {
    for (addressing, selected) in [(Addressing::Decoded, 0b1111_1011), (Addressing::Encoded, 2)] {
        let mut board = Board::checklist(addressing);
        assert_eq!((board.say("W0"), board.buses()), (String::new(), (0xFF, 0xFF)));
        assert_eq!((&*board.say("2"), board.buses()), ("W02", (selected, 0xFF)));
        assert_eq!((board.strobes.addr.falls(), board.probe.rw.is_low()), (1, Ok(true)));
        assert_eq!((&*board.say("A"), board.probe.wr.falls()), ("A", 1));
        assert_eq!((&*board.say("\r"), board.probe.wr.falls()), ("\r", 2));
        assert_eq!((board.buses(), board.probe.rw.is_high()), ((0xFF, 0xFF), Ok(true)));
    }
}

#[test]
fn s20_step_16_with_pins_16_and_17_low_the_data_stays() {
    let mut board = Board::checklist(Addressing::Decoded);
    board.probe.wr.set_low().unwrap();
    board.strobes.rd.set_low().unwrap();
    assert_eq!((&*board.say("W02A"), board.buses()), ("W02A", (0xFB, 0x41)));
    assert_eq!((&*board.say("\r"), board.buses()), ("\r", (0xFF, 0x0D)));
    // A read frees the bus, and then finds it pulled up.
    assert_eq!((&*board.say("R02"), board.buses()), ("R02\u{FF}\r", (0xFF, 0xFF)));
}

#[test]
fn s20_steps_18_to_22_ack_low_refuses_and_a_read_gives_the_bus() {
    for addressing in [Addressing::Decoded, Addressing::Encoded] {
        let mut board = Board::checklist(addressing);
        board.probe.ack.set_low().unwrap();
        assert_eq!((&*board.say("W03"), board.buses()), ("W03", (0xFF, 0xFF)));
        assert_eq!((&*board.say("abc\r"), board.probe.wr.falls()), ("abc\r", 0));
        board.probe.ack.set_high().unwrap();
        tie(&mut board.probe.data, b'k');
        assert_eq!((&*board.say("R01"), board.strobes.rd.falls()), ("R01k\r", 1));
    }
}

#[test]
fn s20_step_25_hex_and_binary_write_their_data_and_not_the_terminator() {
    for (chars, message) in [(Chars::Hex, "W024z1\r"), (Chars::Binary, "\x02A\u{B3}")] {
        let config = config(chars, Echo::All).with_addressing(Addressing::Decoded);
        let mut board = Board::new(config, Wires::with_automatic_handshake());
        board.probe.wr.set_low().unwrap();
        board.strobes.rd.set_low().unwrap();
        assert_eq!((&*board.say(message), board.buses()), (message, (0xFF, 0x41)));
    }
}

#[test]
fn an_address_line_tied_low_fails_the_test() {
    let mut board = Board::new(config(Chars::Hex, Echo::Valid), Wires::with_automatic_handshake());
    tie(&mut board.probe.address, 0b0000_0011);
    assert_eq!(board.say("W0311\rW0411\r"), "W0311\r");
}

#[test]
fn dav_tied_low_latches_a_strobed_write_until_it_rises() {
    let mut board = Board::new(config(Chars::Hex, Echo::None), Wires::new());
    board.probe.dav.set_low().unwrap();
    assert_eq!((&*board.say("W015A\rQ01\r"), board.buses()), ("08\r", (0xFF, 0x5A)));
    board.probe.dav.set_high().unwrap();
    board.sim.run_for(MS);
    assert_eq!(board.buses(), (0xFF, 0xFF));
}

#[test]
fn without_strobes_the_data_waits_for_the_bus_enable() {
    let mut board = Board::new(config(Chars::Hex, Echo::None), Wires::new());
    board.strobes.rd.set_low().unwrap();
    board.say("T010000\rW015A");
    assert_eq!((board.buses(), board.probe.dav.is_low()), ((0x01, 0xFF), Ok(true)));
    board.probe.wr.set_low().unwrap();
    board.sim.run_for(MS);
    assert_eq!(board.buses(), (0x01, 0x5A));
}

#[test]
fn a_cpu_takes_writes_answers_reads_and_refuses_other_addresses() {
    for wiring in [Wiring::Strobed, Wiring::BusEnable, Wiring::Latched] {
        let mut board = Board::new(Config::default(), Wires::new());
        board.strobes.rd.set_state((wiring == Wiring::Strobed).into()).unwrap();
        let mut cpu = board.cpu(wiring);
        let events = board.run(&mut cpu, "W01a\rM021122\r");
        assert_eq!(events, [written(1, b'a'), written(1, 13), written(2, 0x11), written(3, 0x22)]);
        assert_eq!(cpu.data(), Ok(if wiring == Wiring::Latched { 0x22 } else { 0xFF }));
        assert_eq!(board.run(&mut cpu, "W03x\rN0202\r").len(), 2);
        assert_eq!(board.run(&mut cpu, "Q01\r"), []);
        cpu.set_busy(true);
        assert_eq!(board.run(&mut cpu, "R01\r"), []);
        assert_eq!(board.heard(), "W03x\rN02024243\rQ0100\rR01\r", "{wiring:?}");
    }
}

#[test]
fn a_cpu_forces_loads_and_commands() {
    let board = Board::new(Config::default(), Wires::new());
    let mut cpu = board.cpu(Wiring::Strobed);
    cpu.begin_load(Address(0x09), Direction::Write, b"123").unwrap();
    assert_eq!(cpu.begin_command(ParallelCommand::Sense), Err(PeripheralError::Busy));
    assert_eq!(board.run(&mut cpu, ""), [Event::Loaded]);
    cpu.begin_load(Address(0x02), Direction::Read, b"x").unwrap();
    assert_eq!(board.run(&mut cpu, ""), [Event::Loaded]);
    for command in [ParallelCommand::LoadStatus(0x5A), ParallelCommand::Sense] {
        cpu.begin_command(command).unwrap();
        assert_eq!(board.run(&mut cpu, ""), [Event::Loaded]);
    }
    assert_eq!(board.run(&mut cpu, "U1\rQ01\r"), b"U1\r".map(|byte| written(0xFF, byte)));
    assert_eq!(board.heard(), "W09123\rR02x\rS01\rQ01805A\r");
}

#[test]
fn a_load_that_would_be_cut_short_or_obeyed_is_refused() {
    use PeripheralError::{ReservedAddress, Terminator};
    for (chars, lines, data, error) in [
        (Chars::Ascii, 0x01, &b"a\rb"[..], Some(Terminator(1))),
        (Chars::Ascii, 0xB3, b"a\xB3\r", None),
        (Chars::Hex, 0x01, b"a\rb", None),
        (Chars::Hex, 0xFF, b"I\r", Some(ReservedAddress(Address(0xFF)))),
        (Chars::Binary, 0x01, b"a\xB3", Some(Terminator(1))),
        (Chars::Binary, 0x01, b"\xB3\rb", None),
        (Chars::Binary, 0xB3, b"a", Some(ReservedAddress(Address(0xB3)))),
    ] {
        let wires = Wires::new();
        let mut cpu = Peripheral::new(wires.pins(), Wiring::Strobed, Address(1).into()).unwrap();
        cpu.set_chars(chars);
        assert_eq!(cpu.begin_load(Address(lines), Direction::Write, data).err(), error);
        assert_eq!(wires.pins().fpl.is_high(), Ok(error.is_some()));
    }
    let mut uart =
        Peripheral::new(Wires::new().pins(), Wiring::Strobed, Address::IDLE.into()).unwrap();
    assert_eq!(uart.begin_load(Address::IDLE, Direction::Read, b"a\rb"), Ok(()));
}

#[test]
fn a_load_that_the_chip_ends_early_is_reported() {
    let board = Board::new(Config::default(), Wires::new());
    let mut cpu = board.cpu(Wiring::Strobed);
    // The chip is in ASCII.
    cpu.set_chars(Chars::Hex);
    cpu.begin_load(Address(1), Direction::Read, b"a\rbc").unwrap();
    let outcome = board.sim.block_on(cpu.next_event_async(&mut board.sim.delay(), Micros(200_000)));
    assert_eq!((outcome, &*board.heard()), (Err(PeripheralError::LoadCut(2)), "R01a\r"));
}

#[test]
fn a_master_reads_a_cpu_which_chooses_the_letter() {
    let board = Board::new(Config::default().with_role(Role::Master), Wires::new());
    let (mut cpu, mut delay) = (board.cpu(Wiring::Strobed), board.sim.delay());
    cpu.set_role(Role::Master);
    for (lines, direction) in [(1, Direction::Read), (2, Direction::Write)] {
        assert_eq!(
            cpu.next_event(&mut delay, Micros(20_000)),
            Ok(Some(Event::Read(Address(lines))))
        );
        cpu.answer(b'm', direction).unwrap();
    }
    cpu.set_busy(true);
    assert_eq!(cpu.next_event(&mut delay, Micros(40_000)), Ok(None));
    assert_eq!(board.heard(), "R01m\rW02m\r");
}

#[test]
fn errors_reach_the_cpu_by_the_backwards_handshake_only_after_k() {
    let board = Board::new(Config::default(), Wires::new());
    let mut cpu = board.cpu(Wiring::Strobed);
    assert_eq!(board.run(&mut cpu, "H\r"), []);
    assert_eq!(board.run(&mut cpu, "K01\r"), [Event::Errors(Status::INVALID_FORMAT)]);
    // The serial status is a separate byte.
    assert_eq!((board.run(&mut cpu, "Q01\r"), &*board.heard()), (vec![], "Q0104\r"));
}

#[test]
fn a_device_that_keeps_ack_low_over_the_status_earns_a_new_error() {
    let mut board = Board::new(Config::default(), Wires::new());
    board.say("K01\rH\r");
    assert_eq!((board.probe.wr.is_low(), board.probe.rw.is_high()), (Ok(true), Ok(true)));
    for expected in [0x04, 0x08] {
        board.probe.ack.set_low().unwrap();
        board.sim.run_for(MS / 10);
        assert_eq!((board.buses(), board.probe.dav.is_low()), ((0xFF, expected), Ok(true)));
        board.sim.run_for(2 * MS);
        board.probe.ack.set_high().unwrap();
        board.sim.run_for(MS / 10);
    }
}

#[test]
fn a_slow_answer_and_a_stuck_chip_are_errors() {
    let mut board = Board::new(Config::default(), Wires::new());
    let (mut cpu, mut delay) = (board.cpu(Wiring::Strobed), board.sim.delay());
    board.terminal.send(b"R01\r");
    assert_eq!(cpu.next_event(&mut delay, Micros(20_000)), Ok(Some(Event::Read(Address(1)))));
    board.sim.run_for(10 * MS);
    assert_eq!(cpu.answer(0, Direction::Read), Err(PeripheralError::TooLate));
    assert_eq!(cpu.poll(Micros(10_000)), Ok(None));

    board.probe.dav.set_low().unwrap();
    board.probe.rw.set_low().unwrap();
    assert_eq!(cpu.poll(Micros::ZERO), Ok(Some(written(0xFF, 0xFF))));
    assert_eq!(cpu.poll(Micros(100_000)), Err(PeripheralError::<Infallible>::Stuck));
    assert_eq!(board.probe.ack.is_high(), Ok(true));
}

#[test]
fn char_is_low_exactly_while_a_node_sends() {
    let sim = Sim::new(1);
    let bus = Network::half_duplex(&sim);
    let config = config(Chars::Hex, Echo::None);
    let (terminal, wires) = (bus.add_port(config.line), Wires::new());
    let mut port = HalfDuplex::new(bus.add_port(config.line), wires.pins().wr).unwrap();
    let (timeline, mut delay, mut char_pin) = (sim.clone(), sim.delay(), wires.pins().wr);
    let mut node = Node::new(config, Latches::new(Address(1)));
    sim.spawn("node", move || timeline.block_on(node.serve_async(&mut port, &mut delay)));
    terminal.send(b"R01");
    // The request and its answer are three characters of 1041.7 µs each.
    for (micros, low) in [(3120, false), (3130, true), (6245, true), (6255, false)] {
        sim.run_for(Duration::from_micros(micros) - sim.now());
        assert_eq!(char_pin.is_low(), Ok(low), "{micros}");
    }
    assert_eq!((char_pin.falls(), &*text(&terminal.take_received())), (1, "00\r"));
}
