//! A CPU wired to the valve chip's own pins.

use std::array;
use std::convert::Infallible;
use std::time::Duration;

use cunet_bus::gpio::PinPort;
use cunet_bus::wait::Micros;
use cunet_mky43::{Baud, FinalStation, Timing};
use cunet_mky46::PinNumber;
use cunet_mky46::local::{Error, LocalPort, Polled, Strobe, StrobeName};
use cunet_sim::{DrivePin, Mky46Pin, Mky46Readings, SignalPin, StrobeFlag, Timeline};
use embedded_hal::digital::{ErrorType, InputPin, OutputPin, PinState};

use crate::rig::{Rig, SETTLING, pins};

/// A pin of a CPU that needs this long for each.
struct Slow<P>(P, Timeline, Duration);

impl<P> ErrorType for Slow<P> {
    type Error = Infallible;
}

impl InputPin for Slow<SignalPin> {
    fn is_high(&mut self) -> Result<bool, Infallible> {
        self.1.run_for(self.2);
        self.0.is_high()
    }

    fn is_low(&mut self) -> Result<bool, Infallible> {
        self.is_high().map(|high| !high)
    }
}

impl OutputPin for Slow<DrivePin> {
    fn set_low(&mut self) -> Result<(), Infallible> {
        self.1.run_for(self.2);
        self.0.set_low()
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        self.1.run_for(self.2);
        self.0.set_high()
    }
}

type Wired<S> = LocalPort<PinPort<Slow<SignalPin>, 16>, PinPort<Slow<DrivePin>, 16>, S, S>;

fn wire<S: Strobe<Error = Infallible>>(rig: &Rig, [stb1, stb2]: [S; 2], micros: u64) -> Wired<S> {
    let (timeline, each) = (&*rig.sim, Duration::from_micros(micros));
    let from_chip = array::from_fn(|line| {
        Slow(rig.valves.pin(Mky46Pin::Io(PinNumber::new(16 + line as u8))), timeline.clone(), each)
    });
    let to_chip = array::from_fn(|line| {
        Slow(rig.valves.drive_pin(PinNumber::new(line as u8)).unwrap(), timeline.clone(), each)
    });
    let timing = Timing::new(Baud::M12, FinalStation::new(3));
    LocalPort::new(PinPort::new(from_chip), stb1, PinPort::new(to_chip), stb2, timing)
}

fn flags(rig: &Rig) -> [StrobeFlag; 2] {
    [StrobeName::Stb1, StrobeName::Stb2].map(|name| rig.valves.strobe(name))
}

/// Words in which every line changes each time, so that any tear shows.
fn word(round: u32) -> u32 {
    if round.is_multiple_of(2) { 0xAAAA } else { 0x5555 }
}

/// The CPU's lines take a third of a cycle to read or write, and the far host never rests.
fn exchange<S: Strobe<Error = Infallible> + Send + 'static>(rig: &Rig, mut port: Wired<S>) {
    let [_, mut valves] = rig.ports();
    valves.write(pins(word(0) << 16)).unwrap();
    rig.run(2);
    let timeline = (*rig.sim).clone();
    let cpu = rig.sim.spawn("cpu", move || {
        let round = |round| {
            timeline.run_for(Duration::from_micros(7 * u64::from(round)));
            timeline.block_on(port.write_async(word(round), &mut timeline.delay())).unwrap();
            port.read(&mut timeline.delay()).unwrap()
        };
        (0..24).map(round).collect::<Vec<_>>()
    });
    let mut arrived = vec![];
    for round in (0..).take_while(|_| !cpu.is_finished()) {
        valves.write(pins(word(round) << 16)).unwrap();
        arrived.push(valves.read().unwrap().bits());
        rig.sim.run_for(Duration::from_micros(50));
    }
    rig.run(2);
    arrived.push(valves.read().unwrap().bits());
    arrived.dedup();
    assert_eq!(arrived[1..], (0..24).map(word).collect::<Vec<_>>());
    let mut read = cpu.join();
    read.sort_unstable();
    read.dedup();
    assert_eq!(read, [0x5555, 0xAAAA]);
}

#[test]
fn every_word_crosses_whole_by_latched_strobes() {
    for readings in [Mky46Readings::empty(), Mky46Readings::EARLY_OUTPUTS] {
        let rig = Rig::running_with(1, readings);
        exchange(&rig, wire(&rig, flags(&rig), 3));
    }
}

#[test]
fn every_word_crosses_whole_by_polled_strobes() {
    let rig = Rig::running();
    let polled = |pin| Polled::new(rig.valves.pin(pin), PinState::High);
    let port = wire(&rig, [Mky46Pin::Stb1, Mky46Pin::Stb2].map(polled), 3);
    exchange(&rig, port.with_poll_interval(Micros(1)));
}

#[test]
fn lines_too_slow_for_the_cycle_are_an_error() {
    let rig = Rig::running();
    let (mut port, mut delay) = (wire(&rig, flags(&rig), 10), rig.sim.delay());
    assert_eq!(port.write(0xFFFF, &mut delay), Err(Error::Overrun(StrobeName::Stb2)));
    assert_eq!(port.read(&mut delay), Err(Error::Overrun(StrobeName::Stb1)));
}

#[test]
fn a_chip_off_the_network_is_an_error_and_not_its_reset_levels() {
    let rig = Rig::running();
    let mut port = wire(&rig, flags(&rig), 0);
    rig.valves.unplug();
    rig.sim.run_for(SETTLING);
    let read = rig.sim.block_on(port.read_async(&mut rig.sim.delay()));
    assert!(matches!(read, Err(Error::Timeout { strobe: StrobeName::Stb1, .. })));
    let written = port.write(1, &mut rig.sim.delay());
    assert!(matches!(written, Err(Error::Timeout { strobe: StrobeName::Stb2, .. })));
    assert_eq!(rig.valves.inputs(), pins(0));
}
