//! The COM20020 driver.

mod access;
mod calls;
mod config;
mod error;
mod health;
mod id_check;
mod receive;
mod send;
mod sightings;
mod start;

pub use config::{Config, NakLimit, Signalling};
use cunet_bus::ByteBus;
pub use error::{Error, Wait};
pub use health::{Health, Link};
pub use id_check::CheckId;
use receive::Inbox;
pub use receive::ReceivePacket;
pub use send::{Delivery, SendPacket};
use sightings::Sightings;
pub use start::Start;

use crate::NodeId;
use crate::registers::{
    Command, Configuration, Diagnostic, InterruptMask, Page, Register, Status, SubAddress,
};

/// The result of a driver on the bus `B`.
type Outcome<T, B> = Result<T, Error<<B as cunet_bus::ErrorType>::Error>>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
enum Life {
    NotStarted,
    Running,
    WasReset,
}

/// A COM20020, or a COM20022 on an 8-bit bus.
///
/// `D` is how it waits. An embedded-hal `DelayNs` gives the blocking methods, and a
/// [`Sleep`](cunet_bus::wait::Sleep) those that end in `_async`. The `begin_` and `try_` methods
/// never wait, so `()` will do for them.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Com20020<B, D> {
    bus: B,
    delay: D,
    config: Option<Config>,
    life: Life,
    /// The command that clears EXCNAK clears POR too, and may have hidden a reset.
    por_wiped: bool,
    /// As last written.
    configuration: Configuration,
    /// The user's choice, which an async wait replaces for its duration.
    interrupts: InterruptMask,
    /// Reading Diagnostic clears it, so its flags are kept here for [`health`](Self::health)...
    unreported: Diagnostic,
    /// ...and here for the operations.
    sightings: Sightings,
    inbox: Inbox,
    /// The page that the transmitter was last given. Its partner is free.
    transmit_page: Page,
    /// Counts sends, starts and stops, so that an old one cannot claim a newer one's outcome.
    serial: u32,
    /// Counts the changes of the Tentative ID register, for the same reason.
    tentative_serial: u32,
}

impl<B: ByteBus, D> Com20020<B, D> {
    /// Finds the chip. One that is running stays in its ring.
    pub fn new(bus: B, delay: D) -> Result<Self, Error<B::Error>> {
        let mut chip = Self {
            bus,
            delay,
            config: None,
            life: Life::NotStarted,
            por_wiped: false,
            configuration: Configuration::RESET_VALUE,
            interrupts: InterruptMask::empty(),
            unreported: Diagnostic::empty(),
            sightings: Sightings::default(),
            inbox: Inbox::EMPTY,
            transmit_page: const { Page::new(3) },
            serial: 0,
            tentative_serial: 0,
        };
        chip.probe()?;
        Ok(chip)
    }

    /// The bus. The driver does not notice what is changed this way.
    pub fn bus(&mut self) -> &mut B {
        &mut self.bus
    }

    /// The delay, for the program's own waits.
    pub fn delay(&mut self) -> &mut D {
        &mut self.delay
    }

    /// Gives the bus and the delay back. The chip carries on as it is.
    pub fn release(self) -> (B, D) {
        (self.bus, self.delay)
    }

    /// The configuration of the last start, whether or not that succeeded.
    pub fn config(&self) -> Option<Config> {
        self.config
    }

    /// Leaves the ring, which closes over the gap without a reconfiguration. Packets already
    /// received can still be read. A send or start in progress ends as [`Error::Superseded`].
    pub fn stop(&mut self) -> Result<(), Error<B::Error>> {
        self.serial = self.serial.wrapping_add(1);
        self.configure(self.configuration.with_txen(false))
    }

    /// Chooses what pulls nINTR low, for a program with its own handler. An async driver that
    /// watches the pin needs none of this.
    ///
    /// The choice lasts across starts, even if this call fails. It applies only while the chip
    /// runs. A hardware reset raises no interrupt, so call [`health`](Self::health) now and then.
    pub fn set_interrupts(&mut self, mask: InterruptMask) -> Result<(), Error<B::Error>> {
        self.interrupts = mask;
        self.restore_interrupts()?;
        if self.life == Life::Running {
            self.status()?;
        }
        Ok(())
    }

    /// RI and TA stay high on a chip that does not run, and no call could lower them. So the
    /// user's mask would hold nINTR low for ever there.
    fn restore_interrupts(&mut self) -> Outcome<(), B> {
        let running = self.life == Life::Running;
        self.write_register(Register::StatusMask, if running { self.interrupts.bits() } else { 0 })
    }

    fn probe(&mut self) -> Outcome<(), B> {
        // After a hardware reset the chip learns its bus type from a write and a read here.
        self.command(Command::ClearTransmitInterrupt)?;
        self.diagnostic()?;
        let found = Configuration::from_bits(self.read_register(Register::Configuration)?);
        self.configuration = found.with_reset(false);
        // Selecting the register again between write and read defeats a bus that only floats.
        for pattern in [0xA5, 0x5A, 0x00] {
            self.write_selected(SubAddress::TentativeId, pattern)?;
            match self.read_selected(SubAddress::TentativeId)? {
                read if read == pattern => {}
                read => return Err(Error::NoChip { wrote: pattern, read }),
            }
        }
        Ok(())
    }

    /// The configuration of a chip that is running.
    fn running(&self) -> Outcome<Config, B> {
        match (self.life, self.config) {
            (Life::Running, Some(config)) => Ok(config),
            (Life::WasReset, _) => Err(Error::ChipReset),
            _ => Err(Error::NotStarted),
        }
    }

    /// The status, unless the chip was reset: RI and TA would then read as good news. Read it after
    /// anything else that a result depends on, so that it vouches for those reads too.
    ///
    /// A chip without power reads as all ones, which include POR, or as all zeros. All zeros are
    /// also the status of a chip that is sending, so only its Node ID tells the two apart.
    fn status(&mut self) -> Outcome<Status, B> {
        let status = self.raw_status()?;
        let doubtful = self.por_wiped || status.is_empty();
        if status.contains(Status::POR)
            || (doubtful && self.read_selected(SubAddress::NodeId)? == 0)
        {
            return Err(self.was_reset());
        }
        self.por_wiped = false;
        Ok(status)
    }

    fn was_reset(&mut self) -> Error<B::Error> {
        self.life = Life::WasReset;
        // A later sub-address selection must not switch on a transmitter that has lost its set-up.
        self.configuration.set_txen(false);
        // The user's mask may have been written since the reset. A failure must not hide the reset.
        let _ = self.restore_interrupts();
        Error::ChipReset
    }

    fn successor(&mut self) -> Outcome<Option<NodeId>, B> {
        Ok(NodeId::try_new(self.read_selected(SubAddress::NextId)?).ok())
    }
}
