//! The bridge's mail: one on its way out, and a few that wait to be read.

use cunet_bus::wait::{Budget, Micros};
use cunet_proto::{MAX_MAIL, MailSize, Mailbox, SharedMemory, StationAddress};

use super::Fault;

/// Mails that can wait at once, so that one sender's need not hold up another's.
const SLOTS: usize = 4;

/// A mail may take this many times as long as the longest does on a clean cable.
const PATIENCE: u32 = 4;

#[derive(Debug, Clone)]
struct Waiting {
    source: StationAddress,
    data: [u8; MAX_MAIL],
    unread: core::ops::Range<usize>,
}

#[derive(Debug, Clone, Copy)]
struct Sending {
    budget: Budget,
    cycle: Micros,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Post {
    waiting: heapless::Vec<Waiting, SLOTS>,
    sending: Option<Sending>,
}

impl Post {
    pub fn is_sending(&self) -> bool {
        self.sending.is_some()
    }

    pub fn send<S: SharedMemory + Mailbox>(
        &mut self,
        station: &mut S,
        destination: StationAddress,
        data: &[u8],
    ) -> Result<(), Fault> {
        let timing = station.timing().map_err(Fault::of_station)?;
        station.begin_send(destination, data).map_err(Fault::of_mail)?;
        let bound = Micros::from(timing.mail_time(MailSize::MAX)).times(PATIENCE);
        self.sending =
            Some(Sending { budget: Budget::new(bound), cycle: timing.cycle_time().into() });
        Ok(())
    }

    /// Follows the mail on its way, and says when to look again.
    pub fn poll(
        &mut self,
        station: &mut impl Mailbox,
        elapsed: Micros,
    ) -> Result<Option<Micros>, Fault> {
        let Some(mut sending) = self.sending.take() else { return Ok(None) };
        if crate::ready(station.poll_send()).map_err(Fault::of_mail)?.is_some() {
            return Ok(None);
        }
        let pause = sending.budget.pause(elapsed, sending.cycle).ok_or(Fault::MailTimedOut)?;
        self.sending = Some(sending);
        Ok(Some(pause.length()))
    }

    /// Takes what there is room for. The rest stays in the chip, which then refuses senders.
    pub fn collect(&mut self, station: &mut impl Mailbox) -> Result<(), Fault> {
        while !self.waiting.is_full() {
            let mut data = [0; MAX_MAIL];
            let Some(envelope) = station.try_receive(&mut data).map_err(Fault::of_station)? else {
                break;
            };
            self.waiting.extend([Waiting {
                source: envelope.source,
                data,
                unread: 0..envelope.bytes(),
            }]);
        }
        Ok(())
    }

    /// The sender and the unread length of the oldest mail.
    pub fn oldest(&self) -> Option<(StationAddress, usize)> {
        self.waiting.first().map(|mail| (mail.source, mail.unread.len()))
    }

    pub fn drop_oldest(&mut self) {
        if !self.waiting.is_empty() {
            self.waiting.remove(0);
        }
    }

    pub fn has_mail_from(&self, source: StationAddress) -> bool {
        self.waiting.iter().any(|mail| mail.source == source)
    }

    /// The next byte from `source`, and whether it was the last of its mail.
    pub fn take_byte(&mut self, source: StationAddress) -> Option<(u8, bool)> {
        let (slot, mail) = self.waiting.iter_mut().enumerate().find(|(_, m)| m.source == source)?;
        let byte = *mail.data.get(mail.unread.next()?)?;
        let last = mail.unread.is_empty();
        if last {
            self.waiting.remove(slot);
        }
        Some((byte, last))
    }
}
