//! Both halves on one chip, which has one send buffer and shows one mail at a time.

use cunet_bus::Bus;
use cunet_bus::wait::{Micros, Pause};
use cunet_proto::{Envelope, MailFailure, StationAddress, StationSet};

use super::incoming::Incoming;
use super::outgoing::Outgoing;
use super::senders::Senders;
use super::wire::{HEADER, Header, Reply, Request};
use super::{Error, Messages};
use crate::Mky43;
use crate::driver::Fallible;
use crate::registers::MSCR;

/// Bounds a step on a bus so slow that mail comes as fast as it is read.
const MAILS_PER_STEP: usize = 4;
/// The gap between two parts is then at most 0.4 % of a part's time.
const LOOKS_PER_CYCLE: u32 = 8;

/// Hands a message to the program, and returns whether another is welcome.
pub(super) type Deliver<'d> = &'d mut dyn FnMut(StationAddress, &[u8]) -> bool;

/// Who wants to know how the mail on its way ends.
#[derive(Debug, Clone, Copy)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
enum Flight {
    Request,
    Grant(StationAddress),
}

/// A step first sees the send buffer free, then empties the inbox, and then begins one mail.
///
/// That order is part of the protocol. Of the replies that reach a sender after its `Open` has
/// reached this chip, only the first can have been chosen without knowing of the `Open`.
///
/// Every mail of the protocol is taken at once, wanted or not, so two stations never block each
/// other's inboxes.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) struct Engine<'a> {
    senders: &'a mut Senders,
    pub incoming: Incoming<'a>,
    flight: Option<Flight>,
    /// A receiver that keeps a turn for a message that we have given up.
    withdraw_from: Option<StationAddress>,
    /// Zero until the chip has been asked.
    cycle: Micros,
}

impl<'a> Engine<'a> {
    pub const fn new(messages: &'a mut Messages, buffer: &'a mut [u8], from: StationSet) -> Self {
        Self {
            senders: &mut messages.senders,
            incoming: Incoming::new(buffer, from),
            flight: None,
            withdraw_from: None,
            cycle: Micros::ZERO,
        }
    }

    /// Does what can be done now. `outgoing` is a send that has not ended.
    pub fn step<B: Bus, D>(
        &mut self,
        chip: &mut Mky43<B, D>,
        elapsed: Micros,
        mut outgoing: Option<&mut Outgoing<'_>>,
        deliver: Deliver<'_>,
    ) -> Result<(), Error<B::Error>> {
        self.incoming.pass(elapsed);
        self.incoming.oversized = None;
        if let Some(outgoing) = &mut outgoing {
            outgoing.pass(elapsed);
        }
        if self.cycle == Micros::ZERO {
            let status = chip.status()?;
            self.cycle = chip.cycle(status)?;
        }
        let free = self.send_buffer_is_free(chip, outgoing.as_deref_mut())?;
        let mut emptied = false;
        for _ in 0..MAILS_PER_STEP {
            let Some(envelope) = chip.peek_mail()? else {
                emptied = true;
                break;
            };
            self.take_mail(chip, envelope, outgoing.as_deref_mut())?;
            let ended = outgoing.as_ref().is_some_and(|outgoing| outgoing.ending.is_some());
            if ended || self.incoming.oversized.is_some() {
                // The caller hears of this before anything else is begun.
                return Ok(());
            }
        }
        self.incoming.rotate(self.senders, self.cycle);
        if let Some(outgoing) = &mut outgoing {
            if emptied {
                outgoing.inbox_emptied();
            }
            outgoing.expire();
        }
        if free && emptied {
            self.begin_mail(chip, outgoing.filter(|outgoing| outgoing.ending.is_none()), deliver)?;
        }
        Ok(())
    }

    /// Lets the message that is arriving finish, but no other begin.
    pub fn close(&mut self) {
        self.incoming.welcome = StationSet::EMPTY;
    }

    /// The pause before the next step, which nothing but mail needs sooner than `idle_for`.
    pub fn pause(&self, idle_for: Micros) -> Pause {
        let limit = self.incoming.patience().map_or(idle_for, |left| left.min(idle_for));
        Pause::new(limit.min(Micros(self.cycle.0 / LOOKS_PER_CYCLE))).or_interrupt_within(limit)
    }

    /// The pause when all that is left is to finish the message that is arriving.
    pub fn last_pause(&self) -> Pause {
        self.pause(self.incoming.patience().unwrap_or(Micros::ZERO))
    }

    fn send_buffer_is_free<B: Bus, D>(
        &mut self,
        chip: &mut Mky43<B, D>,
        outgoing: Option<&mut Outgoing<'_>>,
    ) -> Fallible<bool, B> {
        let Some(flight) = self.flight else { return Ok(!MSCR.read(&mut chip.bus)?.send()) };
        let failure = match chip.mail_arrived() {
            Ok(false) => return Ok(false),
            Ok(true) => None,
            Err(crate::Error::Mail(failure)) => Some(failure),
            Err(error) => return Err(error),
        };
        self.flight = None;
        match (flight, outgoing) {
            (Flight::Request, Some(outgoing)) => outgoing.mail_ended(failure, self.cycle),
            (Flight::Grant(to), _) if failure.is_some() => self.incoming.grant_failed(to),
            _ => {}
        }
        match failure {
            // Trying again cannot mend these.
            Some(fault @ (MailFailure::BadSize | MailFailure::BadTimeLimit)) => {
                Err(crate::Error::Mail(fault))
            }
            _ => Ok(true),
        }
    }

    /// A mail takes effect only once it has left the chip, so no error makes one count twice.
    fn take_mail<B: Bus, D>(
        &mut self,
        chip: &mut Mky43<B, D>,
        envelope: Envelope,
        outgoing: Option<&mut Outgoing<'_>>,
    ) -> Result<(), Error<B::Error>> {
        let Envelope { source, size, .. } = envelope;
        let mut bytes = [0; HEADER];
        chip.read_mail(0, &mut bytes)?;
        let header = Header::decode(bytes, size).ok_or(Error::ForeignMail(envelope))?;
        let mut stored = None;
        if let Header::Request(request) = header
            && let Some(place) =
                self.incoming.place(self.senders, (source, size), request, self.cycle)
        {
            chip.open_other_buffer()?;
            chip.read_mail(HEADER, place)?;
            stored = Some(place.len());
        }
        chip.take_mail(&mut [])?;

        if let Header::Request(request) = header {
            self.incoming.hear(self.senders, source, request, stored, self.cycle);
        }
        match (header, outgoing.filter(|outgoing| outgoing.destination == source)) {
            (Header::Reply(reply), Some(outgoing)) => outgoing.hear(reply),
            (Header::Reply(Reply::Grant { .. }), None) => self.withdraw_from = Some(source),
            (Header::Request(Request::Ask(stance)), Some(outgoing))
                if self.senders.is_open(source) =>
            {
                let outranked = source < chip.config.basic.sa();
                outgoing.hear_rival(stance, self.incoming.listens_to(source), outranked);
            }
            _ => {}
        }
        Ok(())
    }

    fn begin_mail<B: Bus, D>(
        &mut self,
        chip: &mut Mky43<B, D>,
        outgoing: Option<&mut Outgoing<'_>>,
        deliver: Deliver<'_>,
    ) -> Fallible<(), B> {
        if let Some((source, message)) = self.incoming.take(self.senders) {
            if !deliver(source, message) {
                self.close();
            }
            // The message outranks an error here. The receipt stays owed, and the fault will show.
            if post(chip, source, Header::Reply(Reply::Taken), &[]).is_ok() {
                self.senders.dismiss(source);
            }
        } else if let Some((sender, grant)) = self.incoming.grant() {
            post(chip, sender, Header::Reply(grant), &[])?;
            self.flight = Some(Flight::Grant(sender));
        } else if let Some((sender, reply)) = self.senders.owed() {
            // If this is lost, the sender asks again.
            self.senders.dismiss(sender);
            post(chip, sender, Header::Reply(reply), &[])?;
        } else if let Some(receiver) = self.withdraw_from.take() {
            withdraw(chip, receiver)?;
        } else if let Some(outgoing) = outgoing
            && let Some((request, body)) =
                outgoing.next_mail(self.incoming.listens_to(outgoing.destination))
        {
            post(chip, outgoing.destination, Header::Request(request), body).inspect_err(
                |error| {
                    if !matches!(error, crate::Error::Bus(_)) {
                        outgoing.retract();
                    }
                },
            )?;
            self.flight = Some(Flight::Request);
        }
        Ok(())
    }
}

/// Tells a receiver to keep no turn for us.
pub(super) fn withdraw<B: Bus, D>(chip: &mut Mky43<B, D>, from: StationAddress) -> Fallible<(), B> {
    post(chip, from, Header::Request(Request::Open), &[])
}

fn post<B: Bus, D>(
    chip: &mut Mky43<B, D>,
    to: StationAddress,
    header: Header,
    body: &[u8],
) -> Fallible<(), B> {
    chip.begin_mail(to, &header.encode(), body).map(drop)
}
