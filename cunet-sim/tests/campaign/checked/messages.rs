//! The message layer, against the ledger.

use std::time::Duration;

use cunet_mky43::messages::{Error, Received, SendError, Wait};
use cunet_mky43::{FinalStation, MailFailure, StationAddress};
use cunet_sim::BusFault;

use crate::cpu::Board;
use crate::findings::Check;
use crate::ledger::{Outcome, Queue};

/// Three parts.
pub const LONGEST_MESSAGE: usize = 600;
const SMALL_BUFFER: usize = 16;
/// A receiver waits at least this long for the next part of a message that has begun.
const LEAST_PATIENCE: Duration = Duration::from_millis(100);

/// The result of a send, unless it was given up, and whether the message may have arrived.
type Sent = (Option<Result<(), SendError<BusFault>>>, bool);

impl Board<'_> {
    /// The most that finishing a message that has begun can add to a call.
    pub fn finishing_time(self) -> Duration {
        let patience = (128 + 4 * self.world.stations.len() as u32) << 5;
        self.world.scenario.cycle_at(FinalStation::MAX) * patience * 4
    }

    /// `send` gets the destination, the bytes and the timeout.
    pub async fn send_message(
        self,
        to: usize,
        queue: Queue,
        send: impl AsyncFnOnce(StationAddress, &[u8], Duration) -> Sent,
    ) {
        let (Board { world, station, index }, began) = (self, self.world.now());
        let is_long = world.one_in(if station.plan.stalls { 2 } else { 6 });
        let length = world.pick(2..=if is_long { LONGEST_MESSAGE } else { 20 });
        let (number, data) = world.ledger.borrow_mut().post(index, to, queue, length);
        self.trace(format_args!("sends message {number} to {to}: {length} bytes"));
        // Alone on a sound network, and with time enough, a message must get through.
        let must_arrive = station.last_word.take();
        let timeout = if must_arrive { self.longest(5_000) } else { world.up_to_cycles(800) };
        station.cpu.sending.update(|count| count + 1);
        let (result, committed) =
            send(world.stations[to].plan.area.address(), &data, timeout).await;
        station.cpu.sending.update(|count| count.saturating_sub(1));
        self.trace(format_args!("has sent {number}: {result:?}"));
        let (outcome, name) = match result {
            Some(Ok(())) => (Outcome::Taken, "messages taken"),
            Some(Err(error)) if error.may_have_arrived => (Outcome::Open, "messages left in doubt"),
            None if committed => (Outcome::Open, "messages left in doubt"),
            _ => (Outcome::Refused, "messages not taken"),
        };
        world.count(name);
        world.ledger.borrow_mut().settle(number, outcome);
        match result {
            Some(Err(error)) if must_arrive => self.fail(Check::NoRecovery, error),
            Some(Err(error)) => self.complain_of_message(error.cause, began),
            _ => {}
        }
    }

    pub async fn receive_message(
        self,
        receive: impl AsyncFnOnce(&mut [u8]) -> Option<Result<Received, Error<BusFault>>>,
    ) {
        let (world, began) = (self.world, self.world.now());
        let mut buffer = [0xFF; LONGEST_MESSAGE];
        let room =
            if world.stormy.get() && world.one_in(16) { SMALL_BUFFER } else { LONGEST_MESSAGE };
        match receive(&mut buffer[..room]).await {
            Some(Ok(received)) => self.deliver(received.source, &buffer[..received.length]),
            // With more hosts, the error may be about another sender than the buffer's.
            Some(Err(Error::Timeout { wait: Wait::NextPart, .. }))
                if world.settled_since(began)
                    && world.stations.len() == 2
                    && world.now() - began < LEAST_PATIENCE
                    && world.ledger.borrow().is_being_sent(&buffer) =>
            {
                self.fail(Check::FalseAlarm, "it takes a slow sender for a dead one");
            }
            Some(Err(error)) => self.complain_of_message(error, began),
            None => {}
        }
    }

    fn complain_of_message(self, error: Error<BusFault>, began: Duration) {
        use MailFailure::{NotReady, TimedOut};
        match error {
            // Busy programs and a crowded cable are no faults.
            Error::Timeout { .. } | Error::Crossed => {}
            // A receive that began in a storm can outlast it.
            Error::TooLong { room: SMALL_BUFFER } => {}
            Error::Driver(cunet_mky43::Error::Mail(NotReady | TimedOut)) => {}
            Error::Driver(error) => self.complain(error, began),
            Error::ForeignMail(_) => self.fail(Check::MailDamaged, error),
            _ if self.world.settled_since(began) => self.fail(Check::FalseAlarm, error),
            _ => {}
        }
    }
}
