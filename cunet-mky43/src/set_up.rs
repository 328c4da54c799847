//! Writing a set-up to the chip, and telling whether the chip still holds it.

use cunet_bus::Bus;
use cunet_proto::{Block, Phase, StationAddress};

use crate::driver::Fallible;
use crate::registers::{
    BCR, GM, INT0CR, INT0SR, INT1CR, INT1SR, IT0CR, LGR, MSCR, MSLR, Mscr, SCR, SSR, Scr, UTCR,
};
use crate::state::{Inbox, Life, OwnResize};
use crate::writable::Writable;
use crate::{Conditions, Config, Error, Events, Mky43};

/// BCR after a reset: address 0, one block, 12 Mbps.
const BCR_AFTER_RESET: u16 = 0x01C0;
/// A destination for no mail. MSCR is known to read back, and a reset clears it.
const RESET_MARKER: Mscr = Mscr::new().with_destination(StationAddress::MAX);

/// Fails if `values` are more than the area of `config` holds.
#[inline]
pub(crate) fn check_fit<E>(config: &Config, values: &[u8]) -> Result<(), Error<E>> {
    let owned = Writable::of(config).blocks();
    let fits = values.len().max(config.safe_values.0.len()) <= usize::from(owned) * Block::SIZE;
    if fits { Ok(()) } else { Err(Error::AreaTooSmall { owned }) }
}

impl<B: Bus, D> Mky43<B, D> {
    /// Makes `config` the driver's set-up. The chip does not have it yet.
    #[inline]
    pub(crate) fn choose_set_up(&mut self, config: Config) {
        (self.config, self.writable, self.life) = (config, Writable::of(&config), Life::SetUpDue);
        self.own_resize = OwnResize::NONE;
    }

    /// Clears the memory, mail and events of a stopped chip, and gives it the driver's set-up.
    /// The owned area begins with `values`, which must fit.
    pub(crate) fn set_up_chip(&mut self, values: &[u8]) -> Fallible<(), B> {
        self.forget_contents();
        // A reset before BCR is written would leave garbage in the memory, and not show in BCR.
        MSCR.write(&mut self.bus, RESET_MARKER)?;
        let marker = MSCR.read(&mut self.bus)?;
        // A chip that is held in reset ignores writes, and has no chip code.
        self.identify()?;
        let (bus, basic) = (&mut self.bus, self.config.basic);
        for word in 0..GM.size() / 2 {
            bus.write(GM.address().offset(2 * word), 0)?;
        }
        SCR.write(bus, Scr::new().with_gmm(true))?;
        BCR.write(bus, basic)?;
        SCR.write(bus, Scr::new())?;
        if MSCR.read(bus)? != marker {
            return Err(Error::NotConfigured);
        }
        if self.shows_reset(false)? {
            return Err(Error::WriteIgnored);
        }
        if self.inbox != Inbox::Elsewhere {
            self.inbox = Inbox::FRESH;
        }
        // The turn is saved first. A handler that found an old one would arm the wrong buffer.
        self.write_settings(Inbox::FRESH)?;
        self.empty_inbox()?;
        let bus = &mut self.bus;
        MSLR.write(bus, self.config.mail_limit)?;
        (self.unreported, self.outbox.limit_due) = ([Events::empty(); 2], false);
        INT0SR.write(bus, Events::all())?;
        INT1SR.write(bus, Events::all())?;
        SSR.write(bus, Conditions::LATCHING)?;
        // Nothing is sent yet, so nothing can tear.
        bus.write_bytes(GM.address().offset(basic.sa().block().offset().get().into()), values)?;
        self.life = Life::Stopped;
        Ok(())
    }

    /// Writes all of the set-up that can change while the chip runs.
    fn write_settings(&mut self, inbox: Inbox) -> Fallible<(), B> {
        let [int0, int1] = self.config.lines;
        self.bus.write_bytes(LGR.address(), self.config.groups.as_flattened())?;
        UTCR.write(&mut self.bus, self.config.utility)?;
        IT0CR.write(&mut self.bus, int0.times)?;
        self.write_int1_times(inbox)?;
        INT0CR.write(&mut self.bus, int0.events)?;
        Ok(INT1CR.write(&mut self.bus, int1.events)?)
    }

    /// Writes the settings again, and makes sure that mail can arrive. Waiting mail is kept.
    pub(crate) fn restore_settings(&mut self) -> Fallible<(), B> {
        if self.config.takes_mail() {
            self.reopen_inbox()?;
        }
        self.outbox.limit_due = true;
        let inbox = self.inbox;
        self.write_settings(inbox)?;
        if self.inbox != inbox {
            // IT1CR did not read back, but neither does it in a chip that has just been reset.
            self.check_alive().inspect_err(|_| self.inbox = inbox)?;
        }
        Ok(())
    }
}

impl<B: Bus, D, H> Mky43<B, D, H> {
    /// A reset sets BCR to its default, so a changed BCR means a reset. That misses the one
    /// station whose set-up equals the default.
    fn bcr_hides_a_reset(&self) -> bool {
        u16::from(self.config.basic) == BCR_AFTER_RESET
    }

    /// Whether BCR cannot show a reset, and MSCR is as a reset leaves it.
    pub(crate) fn lacks_reset_marker(&mut self) -> Result<bool, B::Error> {
        Ok(self.bcr_hides_a_reset() && MSCR.read(&mut self.bus)? == Mscr::new())
    }

    /// Whether the chip has lost its BCR, or the reset marker if it is known to have been `marked`.
    #[inline(never)]
    pub(crate) fn shows_reset(&mut self, marked: bool) -> Result<bool, B::Error> {
        Ok(!self.basics_match(self.config.basic)? || marked && self.lacks_reset_marker()?)
    }
}

impl<B: Bus, D> Mky43<B, D> {
    /// Records that the program is about to stop a started chip. From here on a stop without a
    /// reason is no sign of a reset, so a chip that other software set up gets the marker.
    pub(crate) fn expect_stop(&mut self) -> Fallible<(), B> {
        let mut reset_before_marker = false;
        if self.lacks_reset_marker()? {
            MSCR.write(&mut self.bus, RESET_MARKER)?;
            reset_before_marker = self.system_control()?.is_stopped();
        }
        if self.life != Life::SetUpDue && !reset_before_marker {
            self.life = Life::Stopped;
        }
        Ok(())
    }

    /// Fails if the chip does not hold the set-up, so that starting it could send garbage.
    pub(crate) fn check_set_up(&mut self) -> Fallible<Scr, B> {
        let scr = self.system_control()?;
        let lost = match self.life {
            Life::SetUpDue => true,
            Life::Stopped => false,
            _ => scr.is_stopped_without_reason(),
        };
        if lost || self.shows_reset(self.life == Life::Stopped)? {
            return Err(Error::NotConfigured);
        }
        Ok(scr)
    }

    /// Takes over a chip that is already started with this area and rate, as after a restart of
    /// the CPU alone. Memory, waiting mail and pending events are kept, the station never leaves
    /// the cycle, and the rest of `config` is applied.
    ///
    /// Returns false, having changed nothing, for any other chip: [`start`](Self::start) it. A
    /// chip that uses both receive buffers is another chip to a `config` with the
    /// [proven sequences](Config::with_proven_sequences).
    pub fn resume(&mut self, config: Config) -> Fallible<bool, B> {
        self.check_whole()?;
        check_fit(&config, &[])?;
        let phase = self.status()?.phase;
        let same_mode = phase != Phase::Stopped && (phase == Phase::Monitor) == config.is_monitor();
        let gives_up_mrb1 = self.config.uses_both_buffers() && !config.uses_both_buffers();
        let mail_may_be_in_mrb1 = gives_up_mrb1 && matches!(self.inbox, Inbox::Known(_));
        if !same_mode || mail_may_be_in_mrb1 || !self.basics_match(config.basic)? {
            return Ok(false);
        }
        for (index, (old, new)) in self.config.lines.iter().zip(config.lines).enumerate() {
            INT0SR.sibling(index).write(&mut self.bus, !(old.events & new.events))?;
        }
        if gives_up_mrb1 {
            self.inbox = Inbox::FRESH;
        }
        (self.config, self.writable, self.life) = (config, Writable::of(&config), Life::Started);
        self.restore_settings()?;
        Ok(true)
    }
}
