//! The MKY43, behind its register map.

mod bus;
mod chip;
mod interrupts;
pub(crate) mod map;
mod readings;
mod referee;

use std::convert::Infallible;
use std::ops::Deref;

use bus::Failure;
pub use bus::{BusFault, SimBus};
use chip::Dormant;
pub(crate) use chip::Mky43Chip;
use cunet_mky43::Mky43;
use cunet_proto::BitRate;
use embedded_hal::digital::{ErrorType, OutputPin};
pub(crate) use map::Lanes;
pub use readings::Mky43Readings;
pub use referee::Misuse;

use crate::network::Core;
use crate::{Delay, Network, Node, SignalPin};

/// The real driver, on a modelled chip.
pub type SimDriver = Mky43<SimBus, Delay>;

/// An output of the MKY43.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mky43Pin {
    /// #INT0: low while one of its events is pending.
    Int0,
    /// #INT1: low while one of its events is pending.
    Int1,
    /// #MON: low while the station shares memory with another.
    Mon,
    /// #LCARE: low for 50 ms after a packet is discarded.
    Lcare,
    /// #MCARE: low for 50 ms after a member is lost.
    Mcare,
    /// UTY1: a high pulse for PING, or a low one for #CYCT.
    Uty1,
    /// UTY2: a high pulse for PING, or a low one for #CYCT.
    Uty2,
}

impl Network {
    /// Adds an MKY43, as after power-on.
    pub fn add_mky43(&self) -> Mky43Model {
        self.add_mky43_with(Mky43Readings::empty())
    }

    /// Adds an MKY43 that reads the manuals' open points in these other ways.
    pub fn add_mky43_with(&self, readings: Mky43Readings) -> Mky43Model {
        Mky43Model(self.add(Mky43Chip::new(readings)))
    }
}

/// A modelled MKY43. It is a [`Node`] too, which has the faults.
///
/// It is also a referee: it records [`Misuse`], and any that is not taken fails the test when the
/// [`Sim`](crate::Sim) is dropped.
#[derive(Debug, Clone)]
pub struct Mky43Model(Node);

impl Deref for Mky43Model {
    type Target = Node;

    fn deref(&self) -> &Node {
        &self.0
    }
}

impl Mky43Model {
    /// Its parallel bus.
    pub fn bus(&self) -> SimBus {
        SimBus::new(self.0.clone())
    }

    /// The driver, attached through [`bus`](Self::bus) and waiting in virtual time.
    pub fn driver(&self) -> Result<SimDriver, cunet_mky43::Error<BusFault>> {
        Mky43::new(self.bus(), self.timeline().delay())
    }

    /// One of its outputs.
    pub fn pin(&self, pin: Mky43Pin) -> SignalPin {
        self.signal_pin(pin as u32)
    }

    /// Its #RST input.
    pub fn reset_pin(&self) -> ResetPin {
        ResetPin(self.clone())
    }

    /// The accesses that its [`bus`](Self::bus) has carried so far.
    pub fn accesses(&self) -> u64 {
        self.chip(|chip, _| chip.accesses)
    }

    /// Lets `spared` accesses through, and fails the next. `None` withdraws a planted fault.
    pub fn fail_access(&self, spared: u64, fault: impl Into<Option<BusFault>>) {
        let fault = fault.into();
        self.chip(|chip, _| {
            chip.failure =
                fault.map(|fault| Failure { access: chip.accesses.saturating_add(spared), fault });
        });
    }

    /// Makes it a jammer: deaf, and started afresh, so that it calls for ever. Mend it with
    /// [`set_deaf`](Node::set_deaf).
    pub fn jam(&self) {
        self.set_deaf(true);
        // Garbage in its area is not the program's fault here.
        self.chip(|chip, core| chip.dormant.is_none().then(|| chip.start(core)));
    }

    /// Sets the baud rate that its external clock gives. The default is 3 Mbps.
    pub fn set_external_clock(&self, rate: BitRate) {
        self.chip(|chip, core| {
            chip.external_rate = rate;
            chip.tune(core);
        });
    }

    /// The misuse seen so far, which then no longer fails the test.
    pub fn take_misuse(&self) -> Vec<Misuse> {
        self.chip(|chip, _| chip.referee.take())
    }

    /// Switches the referee on or off.
    pub fn set_referee(&self, on: bool) {
        self.chip(|chip, _| chip.referee.on = on);
    }

    pub(crate) fn chip<T>(&self, action: impl FnOnce(&mut Mky43Chip, &mut Core<'_>) -> T) -> T {
        self.with(action)
    }
}

/// The #RST input of a modelled MKY43, as the embedded-hal output pin that drives it.
#[derive(Debug, Clone)]
pub struct ResetPin(Mky43Model);

impl ErrorType for ResetPin {
    type Error = Infallible;
}

impl OutputPin for ResetPin {
    fn set_low(&mut self) -> Result<(), Infallible> {
        self.0.chip(|chip, core| {
            chip.dormant.get_or_insert(Dormant::InReset);
            chip.reset(core);
        });
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        self.0.chip(|chip, _| chip.dormant.take_if(|dormant| *dormant == Dormant::InReset));
        Ok(())
    }
}
