//! Plain mail, against the ledger.

use std::time::Duration;

use cunet_mky43::{Error, MailFailure, Micros, Operation, StationAddress, Wait, op};

use super::{Fallible, Host, MAIL_LIMIT};
use crate::cpu::Board;
use crate::findings::Check;
use crate::ledger::Outcome;
use crate::traps::{Trap, wrong};
use crate::world::World;

/// An earlier mail and this one each get the limit and four cycles, and a query gets eight.
const SEND_CYCLES: u32 = 2 * (MAIL_LIMIT as u32 + 4) + 8;

impl World {
    /// For when a chip is wiped, with the plain mail that it had confirmed.
    pub fn excuse_mail(&self, host: usize) {
        if !self.scenario.messages {
            self.ledger.borrow_mut().excuse(host);
        }
    }
}

impl Host<'_> {
    pub(super) async fn send_mail(&mut self, to: usize) {
        let (Board { world, index, .. }, began) = (self.board, self.world.now());
        let pieces = if world.one_in(8) { world.pick(1..=32) } else { world.pick(1..=3) };
        let (number, data) = world.ledger.borrow_mut().post(index, to, pieces * 8);
        world.trace(format_args!("host {index} sends {number} to {to}: {pieces} pieces"));
        let mut result = self.try_to_send(to, &data).await;
        while self.is_trap(Trap::PlainRetry) && matches!(result, Some(Err(Error::Mail(_)))) {
            self.round().await;
            result = self.try_to_send(to, &data).await;
        }
        world.trace(format_args!("host {index} has sent {number}: {result:?}"));
        let outcome = match result {
            Some(Ok(())) => Outcome::Confirmed,
            Some(Err(Error::Mail(failure))) if !failure.may_have_arrived() => Outcome::Refused,
            Some(Err(Error::Mail(_))) if self.is_trap(Trap::FailureTakenAsLoss) => Outcome::Refused,
            Some(Err(Error::Timeout { wait: Wait::EarlierMail, .. })) => Outcome::Refused,
            _ => Outcome::Open,
        };
        world.judge(world.ledger.borrow_mut().settle(number, outcome));
        world.count(if outcome == Outcome::Confirmed { "mails confirmed" } else { "mails failed" });
        match result {
            // A slow receiver and a crowded cable are no faults.
            Some(Err(Error::Mail(MailFailure::NotReady | MailFailure::TimedOut))) => {}
            Some(Err(error)) => self.complain(error, began),
            _ => {}
        }
    }

    async fn try_to_send(&mut self, to: usize, data: &[u8]) -> Option<Fallible> {
        let (address, bound) =
            (self.world.stations[to].plan.area.address(), self.longest_cycle * SEND_CYCLES);
        let result = if self.world.one_in(4) {
            self.board.call("send", bound, self.chip.send_async(address, data)).await
        } else {
            let mut sending = op::SendMail::new(address, data);
            self.poll_between_rounds("send", bound, |host, elapsed| {
                sending.poll(&mut host.chip, elapsed)
            })
            .await
        };
        result.map(|result| result.map(drop))
    }

    /// Runs an operation by its `nb` face while the main loop goes on. It is given up if the chip
    /// must be set up again.
    pub(super) async fn poll_between_rounds<T, E>(
        &mut self,
        name: &str,
        bound: Duration,
        mut poll: impl FnMut(&mut Self, Micros) -> nb::Result<T, E>,
    ) -> Option<Result<T, E>> {
        let (mut elapsed, mut waited) = (Duration::ZERO, Duration::ZERO);
        while self.board.station.cpu.booted.get() {
            let polled = self.world.now();
            match poll(self, elapsed.into()) {
                Ok(output) => return Some(Ok(output)),
                Err(nb::Error::Other(error)) => return Some(Err(error)),
                Err(nb::Error::WouldBlock) if waited > bound => {
                    self.board.fail(Check::WaitPastBound, format!("{name} outlasts {bound:?}"));
                }
                Err(nb::Error::WouldBlock) => {}
            }
            self.round().await;
            elapsed = self.world.now() - polled;
            // A late poll is not the operation's fault.
            waited += elapsed.min(self.longest_cycle);
        }
        None
    }

    pub(super) async fn receive_mail(&mut self) -> Fallible {
        let Board { world, station, .. } = self.board;
        let mut buffer = [0; 256];
        let received = if self.is_trap(Trap::BothBuffersArmed) {
            wrong::try_receive(&mut self.chip, &mut buffer)
        } else if self.is_trap(Trap::MailDiscarded) {
            self.chip.discard_mail().map(|_| None)
        } else if world.one_in(128) {
            let timeout = world.up_to_cycles(4) + Duration::from_micros(64);
            let receiving = self.chip.receive_async(&mut buffer, timeout.into());
            match self.board.call("receive", timeout, receiving).await {
                None | Some(Err(Error::Timeout { wait: Wait::Receive, .. })) => Ok(None),
                Some(result) => result.map(Some),
            }
        } else {
            self.chip.try_receive(&mut buffer)
        };
        station.taking_mail.set(matches!(received, Err(Error::Bus(_))));
        if let Some(envelope) = received? {
            deliver(self.board, envelope.source, &buffer[..envelope.bytes()]);
        }
        Ok(())
    }
}

pub fn deliver(Board { world, index, .. }: Board<'_>, source: StationAddress, bytes: &[u8]) {
    let from = world.host_at(source).unwrap_or(usize::MAX);
    let number = bytes.first_chunk().map(|&start| u16::from_le_bytes(start));
    world.trace(format_args!("host {index} receives {number:?} from {from}"));
    world.judge(world.ledger.borrow_mut().receive(from, index, bytes));
}
