//! Receiving mail in order.
//!
//! With both buffers full nothing tells which is older, so only one is armed at a time. The other
//! is armed as soon as the first is found full, and takes the next mail while the CPU reads. A
//! buffer that has been read still looks full until it is armed again.
//!
//! The driver saves whose turn it is in IT1CR, so that a program that restarts neither loses a
//! mail nor reads one twice. One gap remains. If a program dies after it has armed a buffer and
//! before it has saved that, a mail that arrives before the next program resumes looks old.
//!
//! With the proven sequences it is always MRB0's turn: the driver reads it, and arms it again.

use cunet_bus::Bus;
use cunet_proto::{Envelope, MailSize};

use crate::driver::Fallible;
use crate::registers::{IT1CR, MR0CR, MR1CR, MRB0, Mrcr};
use crate::state::{Inbox, Turn};
use crate::{Error, Events, Interrupts, Mky43};

const ARM: Mrcr = Mrcr::new().with_rdy(true);
const DISARM: Mrcr = Mrcr::new();

/// Whether a buffer is armed or full.
fn in_use(control: Mrcr) -> bool {
    control.rcv() || control.rdy()
}

/// # Receiving mail
impl<B: Bus, D, H> Mky43<B, D, H> {
    /// Takes the oldest waiting mail into the start of `buffer`, padded with zeros to a multiple
    /// of 8 bytes. After an error the mail is still waiting. Only two bus errors in a row, just as
    /// a buffer is armed, can lose a mail.
    ///
    /// One mail can wait. A second is refused, after three retries, until this call has begun.
    ///
    /// A chip that has been reset receives nothing, so it gives [`Error::NotConfigured`].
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
        if self.waiting_mail()?.is_none() {
            return Ok(false);
        }
        self.take_mail(&mut []).map(|()| true)
    }

    /// Reads from the mail that `peek_mail` has just shown, and leaves it waiting. `from` is even.
    /// Trust the bytes only after `check_mail_is_there`, which `take_mail` calls too.
    pub(crate) fn read_mail(&mut self, from: usize, bytes: &mut [u8]) -> Fallible<(), B> {
        Ok(self.bus.read_bytes(MRB0.sibling(self.turn().next()).address().offset(from), bytes)?)
    }

    /// Fails if a reset or a loss of power has taken the waiting mail while it was being read.
    #[inline]
    pub(crate) fn check_mail_is_there(&mut self) -> Fallible<(), B> {
        let control = self.read_powered(MR0CR.sibling(self.turn().next()))?;
        if control.rcv() { Ok(()) } else { Err(Error::NotConfigured) }
    }

    /// Reads the start of the mail that `peek_mail` has just shown, and gives it up.
    #[inline]
    pub(crate) fn take_mail(&mut self, bytes: &mut [u8]) -> Fallible<(), B> {
        self.open_other_buffer()?;
        self.read_mail(0, bytes)?;
        self.check_mail_is_there()?;
        if self.config.uses_both_buffers() {
            return self.save_turn(Turn::new(self.turn().other(), false));
        }
        // If a write that failed did arm the buffer, the mail is gone from the chip: deliver it.
        MR0CR.write(&mut self.bus, ARM).or_else(|error| match MR0CR.read(&mut self.bus) {
            Ok(control) if control.rdy() => Ok(()),
            _ => Err(error.into()),
        })
    }

    /// Lets the next mail arrive while the one that `peek_mail` has just shown is read.
    pub(crate) fn open_other_buffer(&mut self) -> Fallible<(), B> {
        let turn = self.turn();
        if turn.other_in_use() || !self.config.uses_both_buffers() {
            return Ok(());
        }
        let (other, opened) = (MR0CR.sibling(turn.other()), Turn::new(turn.next(), true));
        let armed = other.write(&mut self.bus, ARM);
        // A write that failed may have reached the chip. Arming again would then wipe a new mail.
        if armed.is_ok() || other.read(&mut self.bus).is_ok_and(|control| control.rdy()) {
            self.inbox = Inbox::Known(opened);
        }
        armed?;
        self.save_turn(opened)
    }

    fn turn(&self) -> Turn {
        if let Inbox::Known(turn) = self.inbox { turn } else { Turn::Mrb0 }
    }

    /// Whether the turn is saved in IT1CR while #INT1 has these events. An alarm needs its place.
    pub(crate) fn saves_turn(&self, int1: Interrupts) -> bool {
        self.config.uses_both_buffers() && !int1.events.contains(Events::ALARM)
    }

    fn save_turn(&mut self, turn: Turn) -> Fallible<(), B> {
        let int1 = self.config.lines[1];
        if self.saves_turn(int1) {
            IT1CR.write(&mut self.bus, turn.put_into(int1.times))?;
        }
        self.inbox = Inbox::Known(turn);
        Ok(())
    }

    #[inline]
    fn waiting_mail(&mut self) -> Fallible<Option<Mrcr>, B> {
        if let Inbox::Known(turn) = self.inbox {
            let next = self.read_powered(MR0CR.sibling(turn.next()))?;
            if next.rcv() {
                return Ok(Some(next));
            }
            if next.rdy() && !turn.other_in_use() {
                return Ok(None);
            }
        }
        self.sort_out_buffers()
    }

    /// Finds the turn where other software, a stop or a reset has left the buffers in some other
    /// state, and arms the buffer whose turn it is.
    #[cold]
    #[inline(never)]
    fn sort_out_buffers(&mut self) -> Fallible<Option<Mrcr>, B> {
        if self.inbox == Inbox::Elsewhere {
            return Err(Error::MailElsewhere);
        }
        self.check_alive()?;
        if self.inbox == Inbox::Unsupported {
            return Err(Error::NeedsProvenSequences);
        }
        let known = matches!(self.inbox, Inbox::Known(_));
        if known && self.sharing.is_split() && self.saves_turn(self.config.lines[1]) {
            // The main half may have set the chip up again, which a handler learns only here.
            self.inbox = Inbox::saved_in(IT1CR.read(&mut self.bus)?);
        }
        let turn = self.turn();
        let mut next = MR0CR.sibling(turn.next()).read(&mut self.bus)?;
        // A buffer that has been read still looks full, so do not ask one that is known to be so.
        let mut other = DISARM;
        if self.config.uses_both_buffers() && (!known || turn.other_in_use()) {
            other = MR0CR.sibling(turn.other()).read(&mut self.bus)?;
        }
        let mut index = turn.next();
        if !next.rcv() && (other.rcv() || other.rdy() && !next.rdy()) {
            (index, next, other) = (turn.other(), other, next);
        }
        if !in_use(next) && !self.config.is_monitor() {
            MR0CR.sibling(index).write(&mut self.bus, ARM)?;
            let refused = index == 1 && !in_use(MR1CR.read(&mut self.bus)?);
            // Outside RUN a chip may have reason to refuse.
            if refused && self.system_control()?.is_running() {
                return Err(Error::NeedsProvenSequences);
            }
        }
        self.inbox = Inbox::Known(Turn::new(index, in_use(other)));
        Ok(next.rcv().then_some(next))
    }
}

impl<B: Bus, D> Mky43<B, D> {
    /// Empties the buffers, and arms the first if the set-up asks for mail.
    pub(crate) fn empty_inbox(&mut self) -> Fallible<(), B> {
        if self.config.uses_both_buffers() {
            MR1CR.write(&mut self.bus, DISARM)?;
        }
        // Only arming is known to clear an old mail.
        MR0CR.write(&mut self.bus, ARM)?;
        if !self.config.takes_mail() {
            MR0CR.write(&mut self.bus, DISARM)?;
        }
        Ok(())
    }

    /// Writes IT1CR for this state, and checks that a saved turn reads back.
    pub(crate) fn write_int1_times(&mut self, inbox: Inbox) -> Fallible<(), B> {
        let int1 = self.config.lines[1];
        match inbox {
            // The handler can save a new turn at any moment, which a write would undo.
            Inbox::Elsewhere => {}
            Inbox::Known(turn) if self.saves_turn(int1) => {
                IT1CR.write(&mut self.bus, turn.put_into(int1.times))?;
                if IT1CR.read(&mut self.bus)?.alm() != turn as u8 && self.inbox != Inbox::Elsewhere
                {
                    self.inbox = Inbox::Unsupported;
                }
            }
            _ => IT1CR.write(&mut self.bus, int1.times)?,
        }
        Ok(())
    }

    /// Makes sure that mail can arrive, and loses none that waits.
    pub(crate) fn reopen_inbox(&mut self) -> Fallible<(), B> {
        if self.inbox == Inbox::Elsewhere {
            return self.rearm_for_handler();
        }
        let waiting = match self.waiting_mail() {
            // The first receive reports this. A program that takes no mail can run all the same.
            Err(Error::NeedsProvenSequences) => return Ok(()),
            waiting => waiting?,
        };
        // A program that died right after it armed the other buffer did not save that. Arming it
        // again would wipe the next mail, so look now, while it is still empty.
        let turn = self.turn();
        if waiting.is_some()
            && self.config.uses_both_buffers()
            && !turn.other_in_use()
            && MR0CR.sibling(turn.other()).read(&mut self.bus)?.rdy()
        {
            self.inbox = Inbox::Known(Turn::new(turn.next(), true));
        }
        Ok(())
    }

    /// A stop may disarm the buffer, and a handler that waits for mail would never look at it.
    /// No mail arrives at a stopped chip, so it does no harm if the handler arms it too.
    fn rearm_for_handler(&mut self) -> Fallible<(), B> {
        if !self.system_control()?.is_stopped() {
            return Ok(());
        }
        let mut next = MR0CR;
        if self.config.uses_both_buffers()
            && let Inbox::Known(turn) = Inbox::saved_in(IT1CR.read(&mut self.bus)?)
        {
            next = MR0CR.sibling(turn.next());
        }
        if !in_use(next.read(&mut self.bus)?) {
            next.write(&mut self.bus, ARM)?;
        }
        Ok(())
    }
}
