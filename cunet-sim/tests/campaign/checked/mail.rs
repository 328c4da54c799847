//! Plain mail, against the ledger.

use cunet_mky43::StationKind::{Expanded, Io};
use cunet_mky43::{Cycles, Envelope, Error, MailFailure, MailSize, StationAddress, Wait};

use super::{Fallible, MAIL_LIMIT};
use crate::cpu::Board;
use crate::findings::Check;
use crate::ledger::{Outcome, Queue, number_of};
use crate::traps::Trap;

/// An earlier mail and this one each get the limit and four cycles, and a query gets eight.
pub const SEND_CYCLES: u32 = 2 * (MAIL_LIMIT as u32 + 4) + 8;

impl Board<'_> {
    /// `send` gives `None` if it was given up.
    pub async fn send_mail(
        self,
        to: usize,
        queue: Queue,
        send: impl AsyncFnOnce(StationAddress, &[u8]) -> Option<Fallible<Cycles>>,
    ) {
        let (Board { world, station, index }, began) = (self, self.world.now());
        let length = 8 * if world.one_in(8) { world.pick(1..=32) } else { world.pick(1..=3) };
        let (number, data) = world.ledger.borrow_mut().post(index, to, queue, length);
        self.trace(format_args!("sends {number} to {to}: {length} bytes"));
        station.cpu.sending.update(|count| count + 1);
        let result = send(world.stations[to].plan.area.address(), &data).await;
        station.cpu.sending.update(|count| count.saturating_sub(1));
        self.trace(format_args!("has sent {number}: {result:?}"));
        let trapped = world.trap == Some(Trap::FailureTakenAsLoss);
        let (outcome, name) = match result {
            Some(Ok(_)) => (Outcome::Confirmed(world.now()), "mails confirmed"),
            Some(Err(Error::Mail(failure))) if trapped || !failure.may_have_arrived() => {
                (Outcome::Refused, "mails refused")
            }
            Some(Err(Error::Timeout { wait: Wait::EarlierMail, .. })) => {
                (Outcome::Refused, "mails refused")
            }
            _ => (Outcome::Open, "mails left in doubt"),
        };
        world.ledger.borrow_mut().settle(number, outcome);
        world.count(name);
        // The chip counts whole cycles, so it can show one less than the mail needs.
        let least = MailSize::holding(length).unwrap().cycles().0 - 1;
        match result {
            // A reset right after a mail can clear its time.
            Some(Ok(took)) if took.0 < least && station.is_intact_since(began) => {
                self.fail(Check::ForeignResult, format_args!("{length} bytes took {took}"));
            }
            Some(Err(error @ (Error::IoStation(_) | Error::ExpandedAddress(_)))) => {
                self.fail(Check::ForeignResult, error);
            }
            // A slow receiver and a crowded cable are no faults.
            Some(Err(Error::Mail(MailFailure::NotReady | MailFailure::TimedOut))) => {}
            Some(Err(error)) => self.complain(error, began),
            _ => {}
        }
    }

    /// Sends to an address that takes no mail. That must fail, and for the true reason.
    pub async fn send_astray(
        self,
        send: impl AsyncFnOnce(StationAddress, &[u8]) -> Option<Fallible<Cycles>>,
    ) -> Fallible {
        let Some((address, kind)) = self.some_address() else { return Ok(()) };
        if self.world.host_at(address).is_some() {
            return Ok(());
        }
        let Some(result) = send(address, &[0xFF; 8]).await else { return Ok(()) };
        self.world.count("mails to nobody");
        match (result, kind) {
            (Err(Error::IoStation(_)), Some(Io { .. }))
            | (Err(Error::ExpandedAddress(_)), Some(Expanded))
            | (Err(Error::Mail(MailFailure::NoDestination | MailFailure::TimedOut)), _) => {}
            (
                Ok(_)
                | Err(Error::IoStation(_) | Error::ExpandedAddress(_))
                | Err(Error::Mail(MailFailure::NotReady)),
                _,
            ) => self.fail(Check::ForeignResult, format_args!("{result:?} for {address}")),
            (Err(error), _) => return Err(error),
        }
        Ok(())
    }

    /// `receive` must look in the chip itself, and not in a queue that may lag behind it.
    pub async fn receive_from_chip(
        self,
        receive: impl AsyncFnOnce(&mut [u8; 256]) -> Option<Fallible<Option<Envelope>>>,
    ) -> Fallible {
        let (Board { world, station, index }, began) = (self, self.world.now());
        let mut buffer = [0; 256];
        let Some(received) = receive(&mut buffer).await else { return Ok(()) };
        station.taking_mail.set(matches!(received, Err(Error::Bus(_))));
        match received? {
            Some(envelope) => self.deliver(envelope.source, &buffer[..envelope.bytes()]),
            None => world.judge(world.ledger.borrow_mut().check_emptied(index, began)),
        }
        Ok(())
    }

    pub fn deliver(self, source: StationAddress, bytes: &[u8]) {
        let from = self.world.host_at(source).unwrap_or(usize::MAX);
        self.trace(format_args!("receives {} from {from}", number_of(bytes)));
        self.world.judge(self.world.ledger.borrow_mut().receive(from, self.index, bytes));
    }
}
