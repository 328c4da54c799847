//! QCR: giving the chip a query or a PING for one other station.

use cunet_bus::Bus;
use cunet_proto::{StationAddress, StationKind};

use crate::driver::Fallible;
use crate::error::implausible;
use crate::registers::{QCR, Qcr};
use crate::state::Order;
use crate::{Error, Mky43};

impl<B: Bus, D, H> Mky43<B, D, H> {
    /// Gives a query or a PING to the chip, in place of any that it has.
    pub(crate) fn give_order(&mut self, order: Order) -> Fallible<(), B> {
        let (Order::Query(address) | Order::Ping(address)) = order else {
            return self.withdraw_order();
        };
        if self.is_own(address) {
            return Err(Error::OwnAddress(address));
        }
        self.running()?;
        self.write_order(order, address)
    }

    pub(crate) fn write_order(&mut self, order: Order, to: StationAddress) -> Fallible<(), B> {
        // An abandoned query may still be open, and its target must not change under it.
        self.withdraw_order()?;
        let ping = matches!(order, Order::Ping(_));
        QCR.write(&mut self.bus, Qcr::new().with_target(to).with_tq(!ping).with_ping(ping))?;
        (self.order, self.orders_given) = (order, self.orders_given.wrapping_add(1));
        Ok(())
    }

    pub(crate) fn withdraw_order(&mut self) -> Fallible<(), B> {
        self.order = Order::None;
        Ok(QCR.write(&mut self.bus, Qcr::new())?)
    }

    /// Lets the next operation have QCR, if `order` holds it. That one withdraws an open query.
    pub(crate) fn end_turn(&mut self, order: Order) {
        if self.order == order {
            self.order = Order::None;
        }
    }

    /// QCR, unless the station has stopped: a stop or a reset ends an order too.
    pub(crate) fn order_state(&mut self) -> Fallible<Qcr, B> {
        let qcr = QCR.read(&mut self.bus)?;
        self.running().map(|_| qcr)
    }

    /// The answer to the query; `None` while it is open.
    pub(crate) fn query_answer(&mut self) -> Fallible<Option<StationKind>, B> {
        let qcr = self.order_state()?;
        if qcr.tq() {
            return Ok(None);
        }
        StationKind::from_code(qcr.kind()).map(Some).ok_or(implausible(QCR, qcr))
    }
}
