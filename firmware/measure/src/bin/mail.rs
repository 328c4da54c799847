//! Start, read and write, with mail both ways and an interrupt handler on the split driver.
#![no_std]
#![no_main]

use core::cell::RefCell;
use core::convert::Infallible;

use cortex_m_rt::{entry, exception};
use critical_section::Mutex;
use cunet_bus::mmio::Mmio;
use cunet_measure::{CONTROLLER, Delay, Error, POSITION, SET_POINTS, bus, halt, keep};
use cunet_mky43::{Config, Events, Handler, Interrupts, Line, MAX_MAIL, Mky43, Share};

const CONFIG: Config = Config::new(CONTROLLER)
    .with_interrupts(Line::Int0, Interrupts::new(Events::MAIL_RECEIVED.union(Events::STOPPED)));

static HANDLER: Mutex<RefCell<Option<Handler<Mmio>>>> = Mutex::new(RefCell::new(None));

/// Unlike `borrow_ref_mut`, it links no panic.
fn with_handler(access: impl FnOnce(&mut Option<Handler<Mmio>>)) {
    critical_section::with(|section| {
        if let Ok(mut handler) = HANDLER.borrow(section).try_borrow_mut() {
            access(&mut handler);
        }
    });
}

fn control() -> Result<Infallible, Error> {
    let mut chip = Mky43::new(bus(), Delay)?;
    chip.start(CONFIG)?;
    let handler = chip.split(Share::new())?;
    with_handler(|place| *place = Some(handler));
    let mut buffer = [0; MAX_MAIL];
    loop {
        let position = chip.read(POSITION)?;
        chip.write(SET_POINTS, position)?;
        if let Some(envelope) = chip.try_receive(&mut buffer)? {
            chip.send(envelope.source, buffer.get(..envelope.bytes()).unwrap_or_default())?;
        }
    }
}

/// Stands for the interrupt of the pin that #INT0 is wired to.
#[exception]
fn PendSV() {
    with_handler(|handler| {
        if let Some(chip) = handler {
            keep(chip.take_events(Line::Int0));
        }
    });
}

#[entry]
fn main() -> ! {
    keep(control());
    halt()
}
