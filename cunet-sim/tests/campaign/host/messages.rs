//! The message layer, against the ledger.

use std::time::Duration;

use cunet_mky43::messages::{Error, ExchangeMessages, Messages, ReceiveMessage, SendMessage};
use cunet_mky43::{MailFailure, Micros, Operation};
use cunet_sim::BusFault;

use super::Host;
use super::mail::deliver;
use crate::cpu::Board;
use crate::findings::Check;
use crate::ledger::Outcome;

/// Three parts.
const LONGEST: usize = 600;

impl Host<'_> {
    /// The most that finishing a message that has begun can add to a call.
    fn finishing_time(&self) -> Duration {
        let patience = (128 + 4 * self.world.stations.len() as u32) << 5;
        self.world.scenario.cycle_at(cunet_mky43::FinalStation::MAX) * patience * 4
    }

    pub(super) async fn send_message(&mut self, messages: &mut Messages, to: usize) {
        let (board @ Board { world, station, index }, began) = (self.board, self.world.now());
        let length = if world.one_in(6) { world.pick(2..=LONGEST) } else { world.pick(2..=20) };
        let (number, data) = world.ledger.borrow_mut().post(index, to, length);
        world.trace(format_args!("host {index} sends {number} to {to}: {length} bytes"));
        // Alone on a sound network, and with time enough, a message must get through.
        let must_arrive = station.last_word.take();
        let timeout =
            if must_arrive { self.longest_cycle * 5_000 } else { world.up_to_cycles(800) };
        let address = world.stations[to].plan.area.address();
        let mut send = SendMessage::new(messages, address, &data, timeout.into());
        let mut buffer = [0; LONGEST];
        let bound = Duration::from(Micros::from(timeout));
        let (result, committed) = match world.pick(..8) {
            0 => {
                let sending = self.chip.run_async(&mut send, Messages::WAKE_ON);
                (board.call("send", bound, sending).await, send.may_have_arrived())
            }
            1 => {
                let poll = |host: &mut Self, elapsed| send.poll(&mut host.chip, elapsed);
                (self.poll_between_rounds("send", bound, poll).await, send.may_have_arrived())
            }
            _ => {
                let take = |source, bytes: &[u8]| deliver(board, source, bytes);
                let mut both = ExchangeMessages::new(send, &mut buffer, take);
                let bound = bound + self.finishing_time();
                let poll = |host: &mut Self, elapsed| both.poll(&mut host.chip, elapsed);
                (self.poll_between_rounds("exchange", bound, poll).await, both.may_have_arrived())
            }
        };
        world.trace(format_args!("host {index} has sent {number}: {result:?}"));
        let (outcome, name) = match result {
            Some(Ok(())) => (Outcome::Taken, "messages taken"),
            Some(Err(error)) if error.may_have_arrived => (Outcome::Open, "messages left in doubt"),
            None if committed => (Outcome::Open, "messages left in doubt"),
            _ => (Outcome::Refused, "messages not taken"),
        };
        world.count(name);
        world.judge(world.ledger.borrow_mut().settle(number, outcome));
        match result {
            Some(Err(error)) if must_arrive => board.fail(Check::NoRecovery, error.to_string()),
            Some(Err(error)) => self.complain_of_message(error.cause, began),
            _ => {}
        }
    }

    pub(super) async fn receive_message(&mut self, messages: &mut Messages) {
        let (board @ Board { world, .. }, began) = (self.board, self.world.now());
        let mut buffer = [0; LONGEST];
        let room = if world.stormy.get() && world.one_in(16) { 16 } else { LONGEST };
        let awaits = world.one_in(16);
        let timeout = world.up_to_cycles(if awaits { 8 } else { 40 });
        let bound = timeout + self.finishing_time();
        let mut receive = ReceiveMessage::new(messages, &mut buffer[..room], timeout.into());
        let result = if awaits {
            board.call("receive", bound, self.chip.run_async(receive, Messages::WAKE_ON)).await
        } else {
            let poll = |host: &mut Self, elapsed| receive.poll(&mut host.chip, elapsed);
            self.poll_between_rounds("receive", bound, poll).await
        };
        match result {
            Some(Ok(received)) => deliver(board, received.source, &buffer[..received.length]),
            Some(Err(error)) => self.complain_of_message(error, began),
            None => {}
        }
    }

    fn complain_of_message(&mut self, error: Error<BusFault>, began: Duration) {
        use MailFailure::{NotReady, TimedOut};
        match error {
            // Busy programs and a crowded cable are no faults.
            Error::Timeout { .. } | Error::Crossed => {}
            Error::Driver(cunet_mky43::Error::Mail(NotReady | TimedOut)) => {}
            Error::Driver(error) => self.complain(error, began),
            Error::ForeignMail(_) => self.board.fail(Check::MailDamaged, error.to_string()),
            _ if self.world.settled_since(began) => {
                self.board.fail(Check::FalseAlarm, error.to_string());
            }
            _ => {}
        }
    }
}
