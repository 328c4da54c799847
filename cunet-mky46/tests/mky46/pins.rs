use std::cell::RefCell;
use std::thread;

use critical_section::Mutex;
use cunet_bus::wait::Micros;
use cunet_mky46::{ConfigError, Error, IoMap, Level, Output, PinNumber, Straps};
use cunet_proto::{StationAddress, StationSet};
use embassy_futures::block_on;
use embedded_hal::digital::PinState::{High, Low};
use embedded_hal::digital::{InputPin, OutputPin, StatefulOutputPin};
use embedded_hal_async::digital::Wait;

use crate::fake::{Fake, HOST, LAMPS, Script, VALVES, attach};

#[test]
fn an_output_moves_its_own_bit() {
    let chip = RefCell::new(Fake::running());
    let mut pin = attach(&chip, VALVES).output(VALVES.output(17)).unwrap();
    pin.set_high().unwrap();
    assert_eq!((pin.is_set_high(), chip.borrow().memory[0]), (Ok(true), [0, 0, 2, 0, 0, 0, 0, 0]));
    pin.toggle().unwrap();
    assert_eq!((pin.is_set_low(), chip.borrow().memory[0]), (Ok(true), [0; 8]));
    chip.borrow_mut().memory[0] = [0xFF; 8];
    pin.set_low().unwrap();
    assert_eq!(chip.borrow().memory[0][..4], [0xFF, 0xFF, 0xFD, 0xFF]);
}

#[test]
fn a_pin_is_handed_out_in_its_direction_only_and_an_output_once() {
    let chip = RefCell::new(Fake::running());
    let mut port = attach(&chip, VALVES);
    assert!(matches!(port.output(PinNumber::new(15)), Err(ConfigError::NotAnOutput { .. })));
    let message = port.input(PinNumber::new(16)).unwrap_err().to_string();
    assert_eq!(message, "pin 16 of station 2 is not an input: this port reads pins 0-15");
    port.output(PinNumber::new(16)).unwrap();
    let message = port.output(PinNumber::new(16)).unwrap_err().to_string();
    assert_eq!(message, "cannot drive pin 16 of station 2: this port drives pins 17-31");
}

#[test]
fn pins_of_one_block_change_in_one_write() {
    let far = Straps::new(4).with_outputs(32).with_dosa(1, Level::High).layout();
    let chip = RefCell::new(Fake::running());
    chip.borrow_mut().memory[0] = [1, 0, 1, 0, 0, 0, 0, 0];
    let mut ports = IoMap::new(HOST, [VALVES, LAMPS, far]).attach(&chip).unwrap();
    let [mut valve, mut lamp, mut far] =
        ports.each_mut().map(|port| port.output(PinNumber::new(16)).unwrap());

    Output::set_together([(&mut valve, Low), (&mut lamp, High)]).unwrap();
    let refused = Output::set_together([(&mut valve, High), (&mut far, High)]);
    assert_eq!(refused, Err(Error::Config(ConfigError::DifferentBlocks)));
    assert_eq!((chip.borrow().memory[0], chip.borrow().writes), ([1, 0, 0, 0, 0, 0, 1, 0], 1));
}

#[test]
fn threads_never_undo_each_others_writes() {
    let chip = Mutex::new(RefCell::new(Fake::running()));
    let [mut port] = IoMap::new(HOST, [LAMPS]).attach(&chip).unwrap();
    thread::scope(|scope| {
        for number in 0..4 {
            let mut pin = port.output(PinNumber::new(number)).unwrap();
            scope.spawn(move || {
                for round in 0..2001 {
                    pin.toggle().unwrap();
                    assert_eq!(pin.is_set_high(), Ok(round % 2 == 0));
                }
            });
        }
    });
    assert_eq!(chip.into_inner().into_inner().memory[0], [0, 0, 0, 0, 0x0F, 0, 0, 0]);
}

#[test]
fn each_wait_ends_within_half_a_cycle_of_its_event() {
    let chip = RefCell::new(Fake::running());
    // Pin 3 is high in every other millisecond, starting with the second.
    let blink = |micros| chip.borrow_mut().memory[2][0] = (micros / 1000 % 2) as u8 * 8;
    let mut timer = Script::new(blink);
    let port = attach(&chip, VALVES);
    macro_rules! ends_at {
        ($wait:ident, $micros:literal) => {
            let mut pin = port.input(VALVES.input(3)).unwrap().with_timer(&mut timer);
            block_on(pin.$wait()).unwrap();
            assert!(($micros..$micros + 78).contains(&timer.micros), "{}", timer.micros);
        };
    }
    ends_at!(wait_for_low, 0);
    ends_at!(wait_for_high, 1000);
    ends_at!(wait_for_high, 1000);
    ends_at!(wait_for_rising_edge, 3000);
    ends_at!(wait_for_any_edge, 4000);
    ends_at!(wait_for_falling_edge, 6000);
    ends_at!(wait_for_any_edge, 7000);
    ends_at!(wait_for_low, 8000);
}

#[test]
fn a_wait_ends_at_its_timeout_or_when_the_chip_goes_silent() {
    let chip = RefCell::new(Fake::running());
    let timer = Script::new(|micros| {
        if micros > 5000 {
            chip.borrow_mut().members = StationSet::EMPTY;
        }
    });
    let pin = attach(&chip, VALVES).input(VALVES.input(3)).unwrap();
    let mut pin = pin.with_timer(timer).with_timeout(Micros(3000));
    let message = block_on(pin.wait_for_high()).unwrap_err().to_string();
    assert_eq!(message, "in 3000 µs, station 2 did not show the awaited change on pin 3");
    assert_eq!(block_on(pin.wait_for_high()), Err(Error::Silent(StationAddress::new(2))));
    assert_eq!(pin.is_low(), Err(Error::Silent(StationAddress::new(2))));
}
