use bitfield_struct::bitfield;

/// Where a packet lies in RAM: one of four pages of 512 bytes, or the upper half of one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Page {
    number: u8,
    upper_half: bool,
}

/// A page number was over 3.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("the pages are 0 to 3")]
#[non_exhaustive]
pub struct PageError;

impl Page {
    /// The page, for a constant.
    ///
    /// # Panics
    ///
    /// If `number` is over 3. See [`try_new`](Self::try_new).
    pub const fn new(number: u8) -> Self {
        match Self::try_new(number) {
            Ok(page) => page,
            Err(_) => panic!("the pages are 0 to 3"),
        }
    }

    /// The page, if `number` is 0 to 3.
    pub const fn try_new(number: u8) -> Result<Self, PageError> {
        if number < 4 { Ok(Self { number, upper_half: false }) } else { Err(PageError) }
    }

    /// The second 256 bytes of the page, which hold only a short packet.
    #[must_use]
    pub const fn upper_half(mut self) -> Self {
        self.upper_half = true;
        self
    }

    /// The RAM address of its first byte.
    pub const fn base(self) -> u16 {
        self.number as u16 * 512 + self.upper_half as u16 * 256
    }

    /// The other page of the pair 0 and 1, or 2 and 3.
    pub(crate) const fn partner(mut self) -> Self {
        self.number ^= 1;
        self
    }
}

#[bitfield(u8)]
struct PageCommand {
    #[bits(3)]
    code: u8,
    #[bits(2)]
    number: u8,
    upper_half: bool,
    #[bits(1)]
    __: u8,
    broadcasts: bool,
}

impl PageCommand {
    const TRANSMIT: u8 = 3;
    const RECEIVE: u8 = 4;

    const fn on(code: u8, page: Page) -> Self {
        Self::new().with_code(code).with_number(page.number % 4).with_upper_half(page.upper_half)
    }
}

/// A value for the Command register.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Command {
    /// With command chaining, shows the next transmit result. Otherwise it does nothing.
    ClearTransmitInterrupt,
    /// With command chaining, shows the next receive result.
    ClearReceiveInterrupt,
    /// Withdraws a packet whose sending has not begun. TA rises at the next token.
    DisableTransmitter,
    /// Disarms the receiver. RI rises at the next token.
    DisableReceiver,
    /// Sends the packet in this page. It clears TA and TMA.
    EnableTransmit(Page),
    /// Arms the receiver. It clears RI.
    EnableReceive {
        /// Where the packet goes.
        page: Page,
        /// Whether a broadcast will do.
        broadcasts: bool,
    },
    /// Says which packets the chip handles.
    DefineConfiguration {
        /// Long ones as well as short. Each receive page then needs 512 bytes.
        long_packets: bool,
    },
    /// Clears flags.
    ClearFlags {
        /// POR, and EXCNAK with it.
        por: bool,
        /// RECON.
        recon: bool,
    },
    /// Sets or clears TEST.
    LoadTestFlag(bool),
    /// Restarts the core, 1 ms or more after CKUP changed.
    StartInternalOperation,
}

impl Command {
    /// The byte to write.
    pub const fn into_bits(self) -> u8 {
        match self {
            Self::ClearTransmitInterrupt => 0x00,
            Self::DisableTransmitter => 0x01,
            Self::DisableReceiver => 0x02,
            Self::EnableTransmit(page) => PageCommand::on(PageCommand::TRANSMIT, page).into_bits(),
            Self::EnableReceive { page, broadcasts } => {
                PageCommand::on(PageCommand::RECEIVE, page).with_broadcasts(broadcasts).into_bits()
            }
            Self::DefineConfiguration { long_packets: false } => 0x05,
            Self::DefineConfiguration { long_packets: true } => 0x0D,
            Self::ClearFlags { por: false, recon: false } => 0x06,
            Self::ClearFlags { por: true, recon: false } => 0x0E,
            Self::ClearFlags { por: false, recon: true } => 0x16,
            Self::ClearFlags { por: true, recon: true } => 0x1E,
            Self::LoadTestFlag(false) => 0x07,
            Self::LoadTestFlag(true) => 0x0F,
            Self::ClearReceiveInterrupt => 0x08,
            Self::StartInternalOperation => 0x18,
        }
    }

    /// The command that `bits` is, if it is one.
    pub fn from_bits(bits: u8) -> Option<Self> {
        let fields = PageCommand::from_bits(bits);
        let page = Page { number: fields.number(), upper_half: fields.upper_half() };
        let command = match bits {
            0x00 => Self::ClearTransmitInterrupt,
            0x01 => Self::DisableTransmitter,
            0x02 => Self::DisableReceiver,
            0x05 | 0x0D => Self::DefineConfiguration { long_packets: bits == 0x0D },
            0x06 | 0x0E => Self::ClearFlags { por: bits == 0x0E, recon: false },
            0x16 | 0x1E => Self::ClearFlags { por: bits == 0x1E, recon: true },
            0x07 | 0x0F => Self::LoadTestFlag(bits == 0x0F),
            0x08 => Self::ClearReceiveInterrupt,
            0x18 => Self::StartInternalOperation,
            _ if fields.code() == PageCommand::TRANSMIT => Self::EnableTransmit(page),
            _ => Self::EnableReceive { page, broadcasts: fields.broadcasts() },
        };
        (command.into_bits() == bits).then_some(command)
    }
}
