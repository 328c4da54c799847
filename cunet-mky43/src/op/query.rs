//! The two operations that share QCR: query and PING.

use cunet_bus::Bus;
use cunet_bus::wait::{Micros, Operation, Pause, Step};
use cunet_proto::{StationAddress, StationKind};

use super::pace::{Stepped, Waited};
use crate::driver::Fallible;
use crate::state::Order;
use crate::{Error, Mky43, Wait};

/// One cycle answers a query. The rest allow for noise.
pub(super) const QUERY_CYCLES: u32 = 8;
/// A PING goes with the next packet, unless a resize is being announced.
const PING_CYCLES: u32 = 8;
/// An operation that keeps QCR for twice as long as a query can take has been abandoned.
const ABANDONED_CYCLES: u32 = 2 * QUERY_CYCLES;
/// A task that asks again at once never leaves QCR free, so a wait must not last for all of them.
const MOST_TURNS: u8 = 16;
/// As [`Mky43::poll_interval`] has it.
const POLLS_PER_CYCLE: u32 = 8;

/// One operation's turn at QCR.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
struct Turn {
    order: Order,
    given: bool,
    /// The count of the order that held QCR at the last step.
    ahead: Option<u8>,
    turns_to_give: u8,
    interval: Option<Micros>,
    waited: Waited,
}

impl Turn {
    const fn new(order: Order) -> Self {
        let (turns_to_give, waited) = (MOST_TURNS, Waited::new());
        Self { order, given: false, ahead: None, turns_to_give, interval: None, waited }
    }

    /// Waits until QCR is free, and gives the order. It always asks for a pause.
    fn wait_and_give<B: Bus, D>(
        &mut self,
        chip: &mut Mky43<B, D>,
        elapsed: Micros,
    ) -> Fallible<Pause, B> {
        if !chip.order.is_free() {
            let is_new = self.ahead.replace(chip.orders_given) != Some(chip.orders_given);
            if is_new && self.turns_to_give > 0 {
                (self.turns_to_give, self.waited) = (self.turns_to_give - 1, Waited::new());
            }
            let interval = chip.poll_interval(&mut self.interval)?;
            // The holder may have begun before a resize, and count in longer cycles.
            let bound = chip.longest_cycle().times(ABANDONED_CYCLES);
            if let Some(pause) = self.waited.pause(elapsed, bound, interval) {
                return Ok(pause);
            }
        }
        chip.give_order(self.order)?;
        (self.given, self.waited) = (true, Waited::begun());
        chip.poll_interval(&mut self.interval).map(Pause::new)
    }

    /// Steps the operation. Once the order is given, `poll` looks for its result. The turn ends
    /// with the operation, however that ends.
    fn step<B: Bus, D, T>(
        &mut self,
        chip: &mut Mky43<B, D>,
        elapsed: Micros,
        poll: impl FnOnce(&mut Mky43<B, D>, &mut Waited, Micros) -> Stepped<T, B>,
    ) -> Stepped<T, B> {
        let stepped = match self.interval.filter(|_| self.given) {
            None => self.wait_and_give(chip, elapsed).map(Step::Wait),
            Some(_) if chip.order != self.order => Err(Error::Overtaken),
            Some(interval) => poll(chip, &mut self.waited, interval),
        };
        if !matches!(stepped, Ok(Step::Wait(_))) {
            self.end(chip);
        }
        stepped
    }

    fn end<B: Bus, D>(&mut self, chip: &mut Mky43<B, D>) {
        if core::mem::take(&mut self.given) {
            chip.end_turn(self.order);
        }
    }
}

/// [`Mky43::query`]. It waits its turn behind up to 16 other queries and PINGs, and gives each of
/// them up to 16 of the longest cycles.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Query {
    address: StationAddress,
    turn: Turn,
}

impl Query {
    /// The operation, not yet begun.
    pub const fn new(address: StationAddress) -> Self {
        Self { address, turn: Turn::new(Order::Query(address)) }
    }
}

impl<B: Bus, D> Operation<Mky43<B, D>> for Query {
    type Output = StationKind;
    type Error = Error<B::Error>;

    fn step(&mut self, chip: &mut Mky43<B, D>, elapsed: Micros) -> Stepped<StationKind, B> {
        self.turn.step(chip, elapsed, |chip, waited, interval| {
            if let Some(kind) = chip.query_answer()? {
                return Ok(Step::Done(kind));
            }
            let bound = interval.times(POLLS_PER_CYCLE * QUERY_CYCLES);
            let Some(pause) = waited.pause(elapsed, bound, interval) else {
                chip.withdraw_order()?;
                return Err(Error::NoStation(self.address));
            };
            Ok(Step::Wait(pause))
        })
    }

    fn cancel(&mut self, chip: &mut Mky43<B, D>) {
        self.turn.end(chip);
    }
}

/// [`Mky43::ping`]. It waits its turn as a [`Query`] does.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Ping(Turn);

impl Ping {
    /// The operation, not yet begun.
    pub const fn new(address: StationAddress) -> Self {
        Self(Turn::new(Order::Ping(address)))
    }
}

impl<B: Bus, D> Operation<Mky43<B, D>> for Ping {
    type Output = ();
    type Error = Error<B::Error>;

    fn step(&mut self, chip: &mut Mky43<B, D>, elapsed: Micros) -> Stepped<(), B> {
        self.0.step(chip, elapsed, |chip, waited, interval| {
            // A stop may leave the PING in the chip, where it would go off after the restart.
            if !chip.order_state().inspect_err(|_| drop(chip.withdraw_order()))?.ping() {
                return Ok(Step::Done(()));
            }
            let pause = waited.pause(elapsed, chip.longest_cycle().times(PING_CYCLES), interval);
            if pause.is_none() {
                // It may reset a CPU, so it must not go off at some later time.
                chip.withdraw_order()?;
            }
            chip.wait_on(pause, Wait::Ping)
        })
    }

    fn cancel(&mut self, chip: &mut Mky43<B, D>) {
        self.0.end(chip);
    }
}
