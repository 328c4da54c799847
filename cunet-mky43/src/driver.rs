//! The driver's state, and attaching it to a chip.

use core::marker::PhantomData;

use cunet_bus::Bus;
use cunet_proto::{Area, Generation, MailLimit, StationAddress, StationSet};

use crate::config::Choices;
use crate::registers::{
    BCR, Bcr, DRCR, INT0CR, INT1CR, IT0CR, IT1CR, LGR, MGR, MSLR, MailCycles, SCR, UTCR,
};
use crate::state::{Inbox, Life, Order, Outbox, OwnResize, SavedResult, Sharing};
use crate::writable::Writable;
use crate::{ChipCode, Config, Error, Events, Interrupts, MainHalf};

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
    pub(crate) life: Life,
    pub(crate) generation: Generation,
    pub(crate) sharing: Sharing,
    pub(crate) writable: Writable,
    pub(crate) inbox: Inbox,
    pub(crate) outbox: Outbox,
    pub(crate) order: Order,
    /// Counts the orders, so that one that waits can tell two equal ones apart.
    pub(crate) orders_given: u8,
    /// Events whose acknowledgement met a bus error, so that the chip may have dropped them.
    pub(crate) unreported: [Events; 2],
    pub(crate) own_resize: OwnResize,
    pub(crate) half: PhantomData<H>,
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

    pub(crate) fn attach(&mut self) -> Fallible<(), B> {
        self.identify()?;
        let (bus, config) = (&mut self.bus, &mut self.config);
        let scr = SCR.read(bus)?;
        config.choices = Choices::new().with_monitor(scr.gmm());
        config.safe_values.0 = &[];
        config.basic = BCR.read(bus)?;
        config.utility = UTCR.read(bus)?;
        config.mail_limit = MSLR.read(bus)?;
        self.outbox.limit_due = config.mail_limit.cycles() < MailLimit::MIN.get();
        if self.outbox.limit_due {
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
        self.inbox = Inbox::saved_in(config.lines[1].times);
        self.life = if scr.is_stopped_without_reason() { Life::Unknown } else { Life::Started };
        Ok(())
    }

    pub(crate) fn check_whole(&self) -> Fallible<(), B> {
        if self.sharing.is_split() { Err(Error::Split) } else { Ok(()) }
    }

    /// Records that the chip has lost the mail, the query and the data that it held.
    pub(crate) fn forget_contents(&mut self) {
        self.outbox.displace(SavedResult::None);
        (self.order, self.generation) = (Order::None, self.generation.next());
    }
}

impl<B: Bus, D, H> Mky43<B, D, H> {
    /// A driver that knows nothing of its chip yet.
    #[inline]
    pub(crate) fn unattached(bus: B, delay: D) -> Self {
        let config = Config::monitor();
        Self {
            bus,
            delay,
            config,
            life: Life::Unknown,
            generation: Generation::default(),
            sharing: Sharing::Whole,
            writable: Writable::of(&config),
            inbox: Inbox::Unknown,
            outbox: Outbox::default(),
            order: Order::PolledAndAnswered,
            orders_given: 0,
            unreported: [Events::empty(); 2],
            own_resize: OwnResize::NONE,
            half: PhantomData,
        }
    }

    /// Reads the chip code again, to learn the revision or that the chip is still there.
    pub fn identify(&mut self) -> Fallible<ChipCode, B> {
        let code = ChipCode::read(&mut self.bus)?;
        if code.is_mky43() { Ok(code) } else { Err(Error::NoChip(code)) }
    }

    /// Whether the chip has this address, width and rate.
    pub(crate) fn basics_match(&mut self, basic: Bcr) -> Result<bool, B::Error> {
        let [found, wanted] = [BCR.read(&mut self.bus)?, basic].map(u16::from);
        // Bit 14 is not documented.
        Ok((found ^ wanted) & !(1 << 14) == 0)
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
