//! The driver's state, and attaching it to a chip.

use core::marker::PhantomData;

use cunet_bus::Bus;
use cunet_proto::{Area, FinalStation, MailLimit, StationAddress, StationSet};

use crate::config::Role;
use crate::identity::identify;
use crate::inbox::Inbox;
use crate::registers::{
    BCR, Bcr, DRCR, INT0CR, INT1CR, IT0CR, IT1CR, LGR, MGR, MSLR, MailCycles, SCR, UTCR,
};
use crate::split::MainHalf;
use crate::writable::Writable;
use crate::{ChipCode, Config, Error, Events, Interrupts};

/// The result of a call on a driver with bus `B`.
pub(crate) type Fallible<T, B> = Result<T, Error<<B as cunet_bus::ErrorType>::Error>>;

/// An MKY43 on bus `B`.
///
/// `D` is how it waits. With an embedded-hal `DelayNs` it has the blocking calls; with an async
/// `DelayNs` or a [`WithInterrupt`](crate::WithInterrupt), those that end in `_async`. The
/// [`op`](crate::op) module has the same calls for `nb`, and needs no `D`: pass `()`.
///
/// `H` tells the two halves of a [split](Self::split) driver apart.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Mky43<B, D, H = MainHalf> {
    pub(crate) bus: B,
    pub(crate) delay: D,
    pub(crate) config: Config,
    pub(crate) writable: Writable,
    pub(crate) inbox: Inbox,
    /// Events whose acknowledgement met a bus error, so that the chip may have dropped them.
    pub(crate) unreported: [Events; 2],
    /// The last resize that this station made.
    pub(crate) final_station: FinalStation,
    /// Whether a restart has yet to see that resize restored.
    pub(crate) restore_size: bool,
    pub(crate) parked: Parked,
    /// Whether the last set-up failed halfway, so that the chip must not be started.
    pub(crate) half_set_up: bool,
    /// Whether MSLR has yet to be given the set-up's limit. It must not change during a mail.
    pub(crate) limit_due: bool,
    pub(crate) split: bool,
    pub(crate) half: PhantomData<H>,
    #[allow(dead_code)] // Only its place in the layout matters.
    pub(crate) present: Present,
}

/// It makes an `Option<Mky43>` all zeros while it is `None`, so that a `static` one takes no flash.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[repr(u8)]
pub(crate) enum Present {
    Yes = 1,
}

/// Whether the chip is stopped at the program's wish, and so may be started as it is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(crate) enum Parked {
    Yes,
    /// It bore a mark then, which a reset would wipe.
    Marked,
    No,
}

impl<B: Bus, D> Mky43<B, D> {
    /// Finds the chip, and takes it as it is. This only reads, so a running chip is undisturbed
    /// and can be used at once.
    ///
    /// To keep the bus after a failure, pass `&mut bus`, or ask [`ChipCode::read`] first.
    #[inline]
    pub fn new(bus: B, delay: D) -> Fallible<Self, B> {
        let mut chip = Self::unattached(bus, delay);
        chip.attach()?;
        Ok(chip)
    }

    #[inline]
    pub(crate) fn unattached(bus: B, delay: D) -> Self {
        let config = Config::monitor();
        Self {
            bus,
            delay,
            config,
            writable: Writable::of(&config),
            inbox: Inbox::UNKNOWN,
            unreported: [Events::empty(); 2],
            final_station: FinalStation::MAX,
            restore_size: false,
            parked: Parked::No,
            half_set_up: false,
            limit_due: false,
            split: false,
            half: PhantomData,
            present: Present::Yes,
        }
    }

    pub(crate) fn attach(&mut self) -> Fallible<(), B> {
        let (bus, config) = (&mut self.bus, &mut self.config);
        identify(bus)?;
        config.role = if SCR.read(bus)?.gmm() { Role::Monitor } else { Role::Station };
        config.basic = BCR.read(bus)?;
        config.utility = UTCR.read(bus)?;
        config.mail_limit = MSLR.read(bus)?;
        self.limit_due = config.mail_limit.cycles() < MailLimit::MIN.get();
        if self.limit_due {
            config.mail_limit = MailCycles::from_bits(MailLimit::MAX.get());
        }
        // With no loop over its fields, the driver is built in place and not copied there.
        let bytes = |group: StationSet| group.bits().to_le_bytes();
        config.groups = [bytes(LGR.read(bus)?), bytes(MGR.read(bus)?), bytes(DRCR.read(bus)?)];
        config.lines = [
            Interrupts { events: INT0CR.read(bus)?, times: IT0CR.read(bus)? },
            Interrupts { events: INT1CR.read(bus)?, times: IT1CR.read(bus)? },
        ];
        self.writable = Writable::of(config);
        self.inbox = Inbox::noted_in(config.lines[1].times);
        self.parked = Parked::No;
        Ok(())
    }

    /// Whether the chip still has the address, width and rate that the driver gave it.
    pub(crate) fn basics_match(&mut self, basic: Bcr) -> Fallible<bool, B> {
        let [found, wanted] = [BCR.read(&mut self.bus)?, basic].map(u16::from);
        // Bit 14 is not documented.
        Ok((found ^ wanted) & !(1 << 14) == 0)
    }

    pub(crate) fn check_whole(&self) -> Fallible<(), B> {
        if self.split { Err(Error::Split) } else { Ok(()) }
    }

    /// Writes all of the set-up that can change while the chip runs.
    pub(crate) fn write_set_up(&mut self, inbox: Inbox) -> Fallible<(), B> {
        let (bus, config) = (&mut self.bus, &self.config);
        bus.write_bytes(LGR.address(), config.groups.as_flattened())?;
        UTCR.write(bus, config.utility)?;
        IT0CR.write(bus, config.lines[0].times)?;
        IT1CR.write(bus, inbox.note_in(config.lines[1]))?;
        INT0CR.write(bus, config.lines[0].events)?;
        Ok(INT1CR.write(bus, config.lines[1].events)?)
    }
}

impl<B: Bus, D, H> Mky43<B, D, H> {
    /// Reads the chip code again, to learn the revision or that the chip is still there.
    pub fn identify(&mut self) -> Fallible<ChipCode, B> {
        identify(&mut self.bus)
    }

    /// The set-up: the one given last, or else the one that the chip was found with.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The blocks that this driver may write; `None` for a monitor, or a half that has none.
    pub fn owned(&self) -> Option<Area> {
        let blocks = self.writable.blocks();
        (blocks > 0).then(|| Area::clipped(self.writable.first(), blocks))
    }

    /// Whether `address` lies in the station's own area, whichever half writes it.
    pub(crate) fn is_own(&self, address: StationAddress) -> bool {
        // No address lies past the end of memory, so the area need not be clipped there.
        let basic = self.config.basic;
        address.get().wrapping_sub(basic.sa().get()) < basic.own().max(1)
            && !self.config.is_monitor()
    }

    /// The bus, for [`registers`](crate::registers). The driver does not notice what is changed
    /// this way.
    pub fn bus(&mut self) -> &mut B {
        &mut self.bus
    }

    /// The delay, for the program's own waits.
    pub fn delay(&mut self) -> &mut D {
        &mut self.delay
    }

    /// Gives the bus and the delay back. The chip goes on as it is.
    pub fn release(self) -> (B, D) {
        (self.bus, self.delay)
    }
}
