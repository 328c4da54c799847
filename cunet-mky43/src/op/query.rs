//! The two orders that go to one other station: query and PING.

use cunet_bus::Bus;
use cunet_bus::wait::{Micros, Operation, Step};
use cunet_proto::{StationAddress, StationKind};

use super::{Stepped, Waited};
use crate::driver::Fallible;
use crate::registers::{QCR, Qcr};
use crate::status::implausible;
use crate::{Error, Mky43, Wait};

/// One cycle answers a query. The rest allow for noise.
const QUERY_CYCLES: u32 = 8;
/// A PING goes with the next packet, unless a resize is being announced.
const PING_CYCLES: u32 = 8;

impl<B: Bus, D, H> Mky43<B, D, H> {
    fn order(&mut self, order: Qcr) -> Fallible<(), B> {
        if self.is_own(order.target()) {
            return Err(Error::OwnAddress(order.target()));
        }
        self.running()?;
        // An abandoned query may still be open, and its target must not change under it.
        self.withdraw()?;
        Ok(QCR.write(&mut self.bus, order)?)
    }

    pub(crate) fn ask(&mut self, address: StationAddress) -> Fallible<(), B> {
        self.order(Qcr::new().with_target(address).with_tq(true))
    }

    pub(crate) fn answer(&mut self) -> Fallible<Option<StationKind>, B> {
        let qcr = QCR.read(&mut self.bus)?;
        // After the read: a chip that was reset shows an answer too.
        self.running()?;
        if qcr.tq() {
            return Ok(None);
        }
        StationKind::from_code(qcr.kind()).map(Some).ok_or(implausible(QCR, qcr))
    }

    pub(crate) fn withdraw(&mut self) -> Fallible<(), B> {
        Ok(QCR.write(&mut self.bus, Qcr::new())?)
    }
}

/// [`Mky43::query`]. The chip has one register for queries and PINGs, so poll one at a time.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Query {
    address: StationAddress,
    glance: Option<Micros>,
    waited: Waited,
}

impl Query {
    /// The operation, not yet begun.
    pub const fn new(address: StationAddress) -> Self {
        Self { address, glance: None, waited: Waited::new() }
    }
}

impl<B: Bus, D> Operation<Mky43<B, D>> for Query {
    type Output = StationKind;
    type Error = Error<B::Error>;

    fn step(&mut self, chip: &mut Mky43<B, D>, elapsed: Micros) -> Stepped<StationKind, B> {
        if self.glance.is_none() {
            chip.ask(self.address)?;
        } else if let Some(kind) = chip.answer()? {
            return Ok(Step::Done(kind));
        }
        let glance = chip.glance(&mut self.glance)?;
        let bound = Micros(glance.0 * 8 * QUERY_CYCLES);
        let Some(pause) = self.waited.pause(elapsed, bound, glance) else {
            chip.withdraw()?;
            return Err(Error::NoStation(self.address));
        };
        Ok(Step::Wait(pause))
    }
}

/// [`Mky43::ping`]. The chip has one register for queries and PINGs, so poll one at a time.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Ping {
    address: StationAddress,
    glance: Option<Micros>,
    waited: Waited,
}

impl Ping {
    /// The operation, not yet begun.
    pub const fn new(address: StationAddress) -> Self {
        Self { address, glance: None, waited: Waited::new() }
    }
}

impl<B: Bus, D> Operation<Mky43<B, D>> for Ping {
    type Output = ();
    type Error = Error<B::Error>;

    fn step(&mut self, chip: &mut Mky43<B, D>, elapsed: Micros) -> Stepped<(), B> {
        if self.glance.is_none() {
            chip.order(Qcr::new().with_target(self.address).with_ping(true))?;
        } else if !QCR.read(&mut chip.bus)?.ping() {
            return chip.running().map(|_| Step::Done(()));
        }
        let glance = chip.glance(&mut self.glance)?;
        let pause = self.waited.pause(elapsed, chip.longest_cycle().times(PING_CYCLES), glance);
        if pause.is_none() {
            // It may reset a CPU, so it must not go off at some later time.
            chip.withdraw()?;
        }
        chip.wait_on(pause, Wait::Ping)
    }
}
