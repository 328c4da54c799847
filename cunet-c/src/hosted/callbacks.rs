//! The interrupt controller and the timers of the CPU that a plant's firmware runs on.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::c_void;
use std::time::Duration;

use cunet_sim::SignalPin;

/// A C function and its argument.
#[derive(Clone, Copy)]
pub(super) struct Handler {
    pub function: unsafe extern "C" fn(*mut c_void),
    pub context: *mut c_void,
}

/// An input that remembers a falling edge until its handler runs.
struct Interrupt {
    pin: SignalPin,
    handler: Handler,
    was_high: bool,
    pending: bool,
}

#[derive(Default)]
pub(super) struct Callbacks {
    /// By the station's index, and the line's number.
    interrupts: RefCell<BTreeMap<(usize, u32), Interrupt>>,
    masked: RefCell<BTreeSet<usize>>,
    /// In the order of their times.
    timers: RefCell<Vec<(Duration, Handler)>>,
    running: Cell<bool>,
}

impl Callbacks {
    pub fn set_interrupt(&self, station: usize, line: u32, pin: SignalPin, to: Option<Handler>) {
        let (mut interrupts, key) = (self.interrupts.borrow_mut(), (station, line));
        match to {
            Some(handler) => {
                interrupts.insert(key, Interrupt { pin, handler, was_high: true, pending: false })
            }
            None => interrupts.remove(&key),
        };
    }

    pub fn set_masked(&self, station: usize, masked: bool) {
        let mut stations = self.masked.borrow_mut();
        if masked {
            stations.insert(station)
        } else {
            stations.remove(&station)
        };
    }

    pub fn forget_station(&self, station: usize) {
        self.interrupts.borrow_mut().retain(|key, _| key.0 != station);
        self.set_masked(station, false);
    }

    pub fn add_timer(&self, time: Duration, handler: Handler) {
        let mut timers = self.timers.borrow_mut();
        let place = timers.partition_point(|timer| timer.0 <= time);
        timers.insert(place, (time, handler));
    }

    /// Looks at the pins, and runs one callback if one is due. Returns whether it did.
    ///
    /// With only one at a time, the firmware's main loop moves on even in a storm of interrupts.
    pub fn run_one(&self, now: Duration) -> bool {
        for interrupt in self.interrupts.borrow_mut().values_mut() {
            let is_high = interrupt.pin.level();
            interrupt.pending |= interrupt.was_high && !is_high;
            interrupt.was_high = is_high;
        }
        let Some(handler) = self.take_due(now) else { return false };
        self.running.set(true);
        // SAFETY: C gave the function for this, together with its argument.
        unsafe { (handler.function)(handler.context) };
        self.running.set(false);
        true
    }

    pub fn is_running(&self) -> bool {
        self.running.get()
    }

    fn take_due(&self, now: Duration) -> Option<Handler> {
        if self.running.get() {
            return None;
        }
        if self.next_timer().is_some_and(|time| time <= now) {
            return Some(self.timers.borrow_mut().remove(0).1);
        }
        let (mut interrupts, masked) = (self.interrupts.borrow_mut(), self.masked.borrow());
        let (_, interrupt) =
            interrupts.iter_mut().find(|(key, it)| it.pending && !masked.contains(&key.0))?;
        interrupt.pending = false;
        Some(interrupt.handler)
    }

    /// When the next timer is due. Inside a callback no timer can run.
    pub fn next_timer(&self) -> Option<Duration> {
        self.timers.borrow().first().map(|timer| timer.0).filter(|_| !self.running.get())
    }

    /// The pins that can fall.
    pub fn high_pins(&self) -> Vec<SignalPin> {
        let interrupts = self.interrupts.borrow();
        interrupts.values().filter(|it| it.was_high).map(|it| it.pin.clone()).collect()
    }
}
