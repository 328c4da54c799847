//! Waiting for a mail to leave, or to arrive.

use cunet_bus::Bus;
use cunet_bus::wait::{Micros, Operation, Pause, Step};
use cunet_proto::{Cycles, Envelope, MailFailure, StationAddress, StationKind};

use super::pace::{Stepped, Waited};
use super::query::QUERY_CYCLES;
use crate::outbox::Begun;
use crate::registers::QCR;
use crate::state::{Order, Ticket};
use crate::{Error, Mky43, Wait};

/// The chip ends every mail at its time limit. The driver allows it this much more.
const GRACE_CYCLES: u32 = 4;
/// By now a request and its three retries have gone unanswered, or been refused.
const REFUSAL_CYCLES: u32 = 6;

#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
enum Stage {
    Queued,
    /// `rest` is what remains of the time that it should take.
    Sending {
        ticket: Ticket,
        cycle: Micros,
        rest: Micros,
    },
    /// The chip says only that nobody answered. A query tells why.
    Explaining {
        cycle: Micros,
    },
}

/// [`Mky43::send`].
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct SendMail<'a> {
    destination: StationAddress,
    data: &'a [u8],
    stage: Stage,
    waited: Waited,
}

impl<'a> SendMail<'a> {
    /// The operation, not yet begun.
    pub const fn new(destination: StationAddress, data: &'a [u8]) -> Self {
        Self { destination, data, stage: Stage::Queued, waited: Waited::new() }
    }
}

impl<B: Bus, D> Mky43<B, D> {
    /// The longest that a mail can keep the chip busy.
    pub(crate) fn mail_bound(&self) -> Micros {
        self.longest_cycle().times(u32::from(self.config.mail_limit.cycles()) + GRACE_CYCLES)
    }
}

impl<B: Bus, D> Operation<Mky43<B, D>> for SendMail<'_> {
    type Output = Cycles;
    type Error = Error<B::Error>;

    // Inlined, it crowds the caller's registers, and the program grows.
    #[inline(never)]
    fn step(&mut self, chip: &mut Mky43<B, D>, elapsed: Micros) -> Stepped<Cycles, B> {
        const UNANSWERED: MailFailure = MailFailure::NoDestination;
        let destination = self.destination;
        let (wish, wait) = match &mut self.stage {
            Stage::Queued => match chip.begin_mail(destination, &[], self.data) {
                Ok(Begun { ticket, size, status }) => {
                    let cycle = chip.cycle(status)?;
                    // A quiet network costs two polls: for a refusal, and when the mail is due.
                    let due = u32::from(size.cycles().0);
                    let first = due.min(REFUSAL_CYCLES);
                    // Even at the slowest clock, the longest mail takes under 2³¹ µs.
                    let rest = Micros(cycle.0 * (due - first));
                    self.stage = Stage::Sending { ticket, cycle, rest };
                    self.waited = Waited::begun();
                    return Ok(Step::Wait(Pause::new(Micros(cycle.0 * first))));
                }
                Err(Error::Busy) => (Micros(chip.longest_cycle().0 / 16), Wait::EarlierMail),
                Err(error) => return Err(error),
            },
            Stage::Sending { ticket, cycle, rest } => match chip.mail_result(*ticket) {
                Ok(Some(took)) => return Ok(Step::Done(took)),
                Ok(None) => (core::mem::take(rest).max(Micros(cycle.0 / 2)), Wait::Send),
                // A better message is not worth the wait for another operation's query.
                Err(Error::Mail(UNANSWERED))
                    if chip.order.is_free() && chip.member_flag(destination)? =>
                {
                    chip.write_order(Order::Query(destination), destination)?;
                    let cycle = *cycle;
                    (self.stage, self.waited) = (Stage::Explaining { cycle }, Waited::begun());
                    return Ok(Step::Wait(Pause::new(cycle)));
                }
                Err(error) => return Err(error),
            },
            Stage::Explaining { cycle } => {
                // The mail has failed whatever this shows, so the chip need not be checked.
                let ours = matches!(chip.order, Order::Query(asked) if asked == destination);
                let qcr = QCR.read(&mut chip.bus)?;
                if ours && qcr.tq() && self.waited.add(elapsed).0 < cycle.0 * QUERY_CYCLES {
                    return Ok(Step::Wait(Pause::new(*cycle)));
                }
                let error = match StationKind::from_code(qcr.kind()) {
                    _ if !ours || qcr.tq() => Error::Mail(UNANSWERED),
                    Some(StationKind::Expanded) => Error::ExpandedAddress(destination),
                    Some(StationKind::Io { .. }) => Error::IoStation(destination),
                    _ => Error::Mail(UNANSWERED),
                };
                self.cancel(chip);
                return Err(error);
            }
        };
        let pause = self.waited.pause_for_interrupt(elapsed, chip.mail_bound(), wish);
        chip.wait_on(pause, wait)
    }

    fn cancel(&mut self, chip: &mut Mky43<B, D>) {
        if let Stage::Explaining { .. } = self.stage {
            chip.end_turn(Order::Query(self.destination));
        }
    }
}

/// [`Mky43::receive`].
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct ReceiveMail<'a> {
    buffer: &'a mut [u8],
    timeout: Micros,
    interval: Option<Micros>,
    waited: Waited,
}

impl<'a> ReceiveMail<'a> {
    /// The operation, not yet begun.
    pub const fn new(buffer: &'a mut [u8], timeout: Micros) -> Self {
        Self { buffer, timeout, interval: None, waited: Waited::new() }
    }
}

impl<B: Bus, D> Operation<Mky43<B, D>> for ReceiveMail<'_> {
    type Output = Envelope;
    type Error = Error<B::Error>;

    fn step(&mut self, chip: &mut Mky43<B, D>, elapsed: Micros) -> Stepped<Envelope, B> {
        if let Some(envelope) = chip.try_receive(self.buffer)? {
            return Ok(Step::Done(envelope));
        }
        let interval = chip.poll_interval(&mut self.interval)?;
        let pause = self.waited.pause_for_interrupt(elapsed, self.timeout, interval);
        chip.wait_on(pause, Wait::Receive)
    }
}
