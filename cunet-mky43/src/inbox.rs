//! Receiving mail in order.
//!
//! With both buffers full nothing tells which is older, so only one is armed at a time. The other
//! is armed the moment that the first is found full, and takes the next mail while the CPU reads.
//! A buffer that has been read still looks full until its next turn. Which is which is noted in
//! the chip, so that a program that restarts neither loses a mail nor reads one twice. The one gap
//! is a death between arming a buffer and noting that: what it takes before the next program
//! resumes passes for old mail.

use cunet_bus::Bus;
use cunet_proto::{Envelope, MailSize};

use crate::driver::Fallible;
use crate::registers::{IT1CR, Itcr, MR0CR, MRB0, Mrcr};
use crate::{Error, Events, Interrupts, Mky43};

const ARM: Mrcr = Mrcr::new().with_rdy(true);

/// Whose turn it is, in the form that is noted in #INT1's alarm time: above any station time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(crate) struct Inbox(u8);

impl Inbox {
    /// The chip was set up by other software, or has no room for the note.
    pub const UNKNOWN: Self = Self(0);
    /// The other half of the driver receives.
    pub const ELSEWHERE: Self = Self(1);
    pub const FRESH: Self = Self::new(0, false);
    const NOTE: u8 = 0x7C;

    /// `other_in_use`: the other buffer is armed, or holds mail that has not been read.
    const fn new(next: usize, other_in_use: bool) -> Self {
        Self(Self::NOTE | (other_in_use as u8) << 1 | next as u8 & 1)
    }

    pub fn noted_in(times: Itcr) -> Self {
        Some(Self(times.alm())).filter(|inbox| inbox.is_known()).unwrap_or(Self::UNKNOWN)
    }

    pub fn can_be_noted_in(line: Interrupts) -> bool {
        !line.events.contains(Events::ALARM)
    }

    /// #INT1's times, with the note in them unless the alarm needs its place.
    pub fn note_in(self, line: Interrupts) -> Itcr {
        if Self::can_be_noted_in(line) { line.times.with_alm(self.0 & 0x7F) } else { line.times }
    }

    pub fn is_known(self) -> bool {
        self.0 >= Self::NOTE
    }

    fn next(self) -> usize {
        usize::from(self.0 & 1)
    }

    fn other(self) -> usize {
        1 - self.next()
    }

    fn other_in_use(self) -> bool {
        self.0 & 2 != 0
    }
}

/// # Receiving mail
impl<B: Bus, D, H> Mky43<B, D, H> {
    /// Takes the oldest waiting mail into the start of `buffer`, padded with zeros to a multiple
    /// of 8 bytes. After any error the mail is still waiting.
    ///
    /// One mail can wait. A second is refused, after three retries, until this call has begun.
    #[inline]
    pub fn try_receive(&mut self, buffer: &mut [u8]) -> Fallible<Option<Envelope>, B> {
        let Some(envelope) = self.peek_mail()? else { return Ok(None) };
        let room =
            buffer.get_mut(..envelope.bytes()).ok_or(Error::BufferTooSmall(envelope.size))?;
        self.take_mail(room)?;
        Ok(Some(envelope))
    }

    /// The envelope of the oldest waiting mail, which keeps waiting.
    #[inline]
    pub fn peek_mail(&mut self) -> Fallible<Option<Envelope>, B> {
        let Some(control) = self.waiting_mail()? else { return Ok(None) };
        let size =
            MailSize::try_new(control.size()).map_err(|_| Error::BadMailSize(control.size()))?;
        if self.is_own(control.source()) {
            return Err(Error::BadMailSource(control.source()));
        }
        Ok(Some(Envelope::new(control.source(), size)))
    }

    /// Drops the oldest waiting mail unread. Returns whether there was one.
    pub fn discard_mail(&mut self) -> Fallible<bool, B> {
        let Some(control) = self.waiting_mail()? else { return Ok(false) };
        if control.into_bits() == u16::MAX {
            // A chip without power would otherwise show one mail after another for ever.
            self.status()?;
        }
        self.take_mail(&mut []).map(|()| true)
    }

    /// Reads from the mail that `peek_mail` has just shown, and leaves it waiting. `from` is even.
    pub(crate) fn read_mail(&mut self, from: usize, bytes: &mut [u8]) -> Fallible<(), B> {
        self.bus.read_bytes(MRB0.sibling(self.inbox.next()).address().offset(from), bytes)?;
        self.check_survived(bytes)
    }

    /// Reads the start of the mail that `peek_mail` has just shown, and gives it up.
    #[inline]
    pub(crate) fn take_mail(&mut self, bytes: &mut [u8]) -> Fallible<(), B> {
        self.open_other_buffer()?;
        self.read_mail(0, bytes)?;
        Ok(self.note(Inbox::new(self.inbox.other(), false))?)
    }

    /// Lets the next mail arrive while the one that `peek_mail` has just shown is read.
    pub(crate) fn open_other_buffer(&mut self) -> Fallible<(), B> {
        if self.inbox.other_in_use() {
            return Ok(());
        }
        let other = MR0CR.sibling(self.inbox.other());
        let armed = other.write(&mut self.bus, ARM);
        // A failed write may have taken. Arming again later would then wipe a new mail.
        if armed.is_ok() || other.read(&mut self.bus).is_ok_and(|control| control.rdy()) {
            self.inbox = Inbox::new(self.inbox.next(), true);
        }
        armed?;
        Ok(self.note(self.inbox)?)
    }

    fn note(&mut self, inbox: Inbox) -> Result<(), B::Error> {
        if Inbox::can_be_noted_in(self.config.lines[1]) {
            IT1CR.write(&mut self.bus, inbox.note_in(self.config.lines[1]))?;
        }
        self.inbox = inbox;
        Ok(())
    }

    #[inline]
    fn waiting_mail(&mut self) -> Fallible<Option<Mrcr>, B> {
        if self.inbox == Inbox::ELSEWHERE {
            return Err(Error::MailElsewhere);
        }
        let next = MR0CR.sibling(self.inbox.next()).read(&mut self.bus)?;
        let settled = self.inbox.is_known() && !self.inbox.other_in_use();
        match next {
            _ if next.rcv() && self.inbox.is_known() => Ok(Some(next)),
            _ if next.rdy() && settled => Ok(None),
            _ => Ok(self.settle_inbox(next, settled)?),
        }
    }

    /// Sorts out buffers that other software, or a stop, left in some other state.
    #[cold]
    #[inline(always)]
    fn settle_inbox(&mut self, next: Mrcr, settled: bool) -> Result<Option<Mrcr>, B::Error> {
        let other = if settled {
            Mrcr::new()
        } else {
            MR0CR.sibling(self.inbox.other()).read(&mut self.bus)?
        };
        let in_use = |control: Mrcr| control.rcv() || control.rdy();
        let swap = !next.rcv() && (other.rcv() || other.rdy() && !next.rdy());
        let (turn, next, other) =
            if swap { (self.inbox.other(), other, next) } else { (self.inbox.next(), next, other) };
        if !in_use(next) && !self.config.is_monitor() {
            MR0CR.sibling(turn).write(&mut self.bus, ARM)?;
        }
        self.inbox = Inbox::new(turn, in_use(other));
        Ok(next.rcv().then_some(next))
    }
}

impl<B: Bus, D> Mky43<B, D> {
    /// Empties both buffers, and arms the first if the set-up asks for mail.
    pub(crate) fn reset_inbox(&mut self) -> Fallible<(), B> {
        self.inbox = Inbox::FRESH;
        // Only arming is known to clear an old mail.
        MR0CR.sibling(1).write(&mut self.bus, Mrcr::new())?;
        MR0CR.write(&mut self.bus, ARM)?;
        if !self.config.takes_mail() {
            MR0CR.write(&mut self.bus, Mrcr::new())?;
        }
        Ok(())
    }

    /// A program that died after arming the other buffer did not note that. Arming it again would
    /// wipe the next mail, so look now, while an armed buffer can still be told from a read one.
    fn reopen_inbox(&mut self) -> Fallible<(), B> {
        if self.waiting_mail()?.is_some()
            && !self.inbox.other_in_use()
            && MR0CR.sibling(self.inbox.other()).read(&mut self.bus)?.rdy()
        {
            self.inbox = Inbox::new(self.inbox.next(), true);
        }
        Ok(())
    }

    /// Rewrites the set-up, and makes sure that mail can arrive, without losing any that waits.
    pub(crate) fn restore_set_up(&mut self) -> Fallible<(), B> {
        let elsewhere = self.inbox == Inbox::ELSEWHERE;
        if elsewhere {
            self.inbox = Inbox::noted_in(IT1CR.read(&mut self.bus)?);
        }
        let opened = if self.config.takes_mail() { self.reopen_inbox() } else { Ok(()) };
        let inbox = self.inbox;
        if elsewhere {
            self.inbox = Inbox::ELSEWHERE;
        }
        opened?;
        self.limit_due = true;
        self.write_set_up(inbox)
    }
}
