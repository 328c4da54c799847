//! Handing a mail to the chip, and learning how it ended.

use cunet_bus::Bus;
use cunet_proto::{Cycles, MAX_MAIL, MailFailure, MailSize, StationAddress};

use crate::driver::{Fallible, Parked};
use crate::registers::{MESR, MSB, MSCR, MSLR, MSRR, Mesr, Mscr};
use crate::status::implausible;
use crate::{Error, Mky43, Status};

/// # Sending mail
impl<B: Bus, D> Mky43<B, D> {
    /// The time that the last mail took, whether it arrived or not.
    pub fn last_mail_time(&mut self) -> Fallible<Cycles, B> {
        Ok(Cycles(MSRR.read(&mut self.bus)?.cycles()))
    }

    /// Begins a mail of `head` and then `body`; `head` has an even length. Fails with
    /// [`Error::Busy`] while an earlier mail is on its way.
    #[inline]
    pub(crate) fn begin_mail(
        &mut self,
        destination: StationAddress,
        head: &[u8],
        body: &[u8],
    ) -> Fallible<(MailSize, Status), B> {
        let length = head.len() + body.len();
        let size = MailSize::holding(length)
            .map_err(|_| if length == 0 { Error::EmptyMail } else { Error::MailTooLong })?;
        if self.is_own(destination) {
            return Err(Error::OwnAddress(destination));
        }
        let status = self.running()?;
        let bus = &mut self.bus;
        if MSCR.read(bus)?.send() {
            return Err(Error::Busy);
        }
        if self.limit_due {
            MSLR.write(bus, self.config.mail_limit)?;
            self.limit_due = false;
        }
        MESR.write(bus, Mesr::new())?;
        bus.write_bytes(MSB.address(), head)?;
        fill(bus, head.len(), body)?;
        let control = Mscr::new().with_size(size.get() & 0x3F).with_destination(destination);
        MSCR.write(bus, control)?;
        MSCR.write(bus, control.with_send(true))?;
        Ok((size, status))
    }

    /// Whether the mail last begun has arrived; false while it is on its way.
    pub(crate) fn mail_arrived(&mut self) -> Fallible<bool, B> {
        let control = MSCR.read(&mut self.bus)?;
        if control.err() && !control.send() {
            let mesr = MESR.read(&mut self.bus)?;
            return Err(failure(mesr).map_or(implausible(MESR, mesr), Error::Mail));
        }
        if control.send() {
            // All ones must not pass for a mail that takes its time.
            return if control.size() > 32 { Err(implausible(MSCR, control)) } else { Ok(false) };
        }
        // A chip that was reset shows no error either.
        if self.system_control()?.is_stopped_without_reason() && self.parked == Parked::No {
            return Err(Error::Mail(MailFailure::Stopped));
        }
        Ok(true)
    }
}

/// Puts `bytes` in the send buffer at `from`, and zeros in the rest of the last piece, which would
/// otherwise carry an earlier mail's bytes.
// Inlined in the loop of a wait, its sums would all be made beforehand and kept on the stack.
#[inline(never)]
fn fill<B: Bus>(bus: &mut B, from: usize, bytes: &[u8]) -> Result<(), B::Error> {
    // No mail is longer. Saying so spares the bus its code for a transfer that wraps.
    let (pieces, _) = bytes.get(..MAX_MAIL).unwrap_or(bytes).as_chunks::<{ MailSize::PIECE }>();
    let start = MSB.address().offset(from);
    bus.write_bytes(start, pieces.as_flattened())?;
    let byte = |index: usize| bytes.get(index).copied().unwrap_or(0);
    let mut index = size_of_val(pieces);
    while index < bytes.len() || !(from + index).is_multiple_of(MailSize::PIECE) {
        bus.write(start.offset(index), u16::from_le_bytes([byte(index), byte(index + 1)]))?;
        index += 2;
    }
    Ok(())
}

/// Of several causes, the one that leaves delivery in most doubt.
fn failure(mesr: Mesr) -> Option<MailFailure> {
    Some(match mesr {
        _ if mesr.stop() => MailFailure::Stopped,
        _ if mesr.tout() => MailFailure::TimedOut,
        _ if mesr.noex() => MailFailure::NoDestination,
        _ if mesr.nordy() => MailFailure::NotReady,
        _ if mesr.szflt() => MailFailure::BadSize,
        _ if mesr.lmflt() => MailFailure::BadTimeLimit,
        _ => return None,
    })
}
