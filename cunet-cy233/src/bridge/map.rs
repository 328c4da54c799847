use core::ops::RangeInclusive;

use cunet_proto::{Block, StationAddress};

use crate::{Address, AddressSet};

/// How many addresses the registers take.
const REGISTERS: u16 = 16;
const STATIONS: u16 = 64;

/// One of the bridge's own bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Register {
    /// Which part of global memory the window shows, counted in windows. Writable.
    Page = 0,
    /// 0 stopped, 1 START, 2 CALL, 3 RUN, 4 BREAK, 5 monitor.
    Phase = 1,
    /// The [code](super::Fault::code) of the last fault, or 0. Any write clears it.
    LastError = 2,
    /// The sender of the oldest waiting mail, or FFh. Any write drops that mail.
    MailSource = 3,
    /// How many of that mail's bytes are unread; 0 stands for 256 too.
    MailLength = 4,
    /// This station's address, which is its first block; FFh for a monitor.
    OwnAddress = 5,
    /// How many blocks it owns.
    OwnBlocks = 6,
    /// The network's final station.
    FinalStation = 7,
    /// The first of eight bytes of member flags; bit 0 is station 0.
    Members = 8,
}

/// Why addresses make no [`Map`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum MapError {
    /// The window is not a whole number of blocks.
    #[error("the window must be a multiple of 8 addresses long, such as 00-7F")]
    WindowSize,
    /// The mail range is empty, or has more addresses than there are stations.
    #[error("mail takes 1 to 64 addresses, one for each station from 0 up")]
    MailSize,
    /// A part reaches FFh.
    #[error("the map reaches address FF, which no node may have; the registers take 16 addresses")]
    TooHigh,
    /// Two parts share an address.
    #[error("the window, the mail addresses and the 16 registers overlap")]
    Overlap,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
struct Span {
    first: u8,
    length: u16,
}

impl Span {
    const fn of(range: &RangeInclusive<u8>) -> Self {
        let first = *range.start();
        Self { first, length: (*range.end() as u16 + 1).saturating_sub(first as u16) }
    }

    const fn end(self) -> u16 {
        self.first as u16 + self.length
    }

    const fn overlaps(self, other: Self) -> bool {
        (self.first as u16) < other.end() && (other.first as u16) < self.end()
    }

    fn index_of(self, address: Address) -> Option<usize> {
        address.0.checked_sub(self.first).filter(|&i| u16::from(i) < self.length).map(usize::from)
    }
}

/// What an address leads to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Window(usize),
    Mail(StationAddress),
    Register(usize),
}

/// Which addresses are the bridge's. It passes on messages for the rest, so it can share a ring.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Map {
    window: Span,
    mail: Span,
    registers: Span,
}

impl Map {
    /// For constants.
    ///
    /// # Panics
    ///
    /// Where [`try_new`](Self::try_new) fails.
    pub const fn new(
        window: RangeInclusive<u8>,
        mail: Option<RangeInclusive<u8>>,
        registers: u8,
    ) -> Self {
        match Self::try_new(window, mail, registers) {
            Ok(map) => map,
            Err(_) => panic!("the bridge's map is not valid; Map::try_new says why"),
        }
    }

    /// A `window` on global memory, `mail` addresses for stations 0 and up, and the 16 addresses
    /// from `registers` on.
    pub const fn try_new(
        window: RangeInclusive<u8>,
        mail: Option<RangeInclusive<u8>>,
        registers: u8,
    ) -> Result<Self, MapError> {
        let (window, registers) = (Span::of(&window), Span { first: registers, length: REGISTERS });
        let mail = match &mail {
            None => Span { first: 0, length: 0 },
            Some(range) if matches!(Span::of(range).length, 1..=STATIONS) => Span::of(range),
            Some(_) => return Err(MapError::MailSize),
        };
        if window.length == 0 || !(window.length as usize).is_multiple_of(Block::SIZE) {
            Err(MapError::WindowSize)
        } else if window.end() > 0xFF || mail.end() > 0xFF || registers.end() > 0xFF {
            Err(MapError::TooHigh)
        } else if window.overlaps(mail) || window.overlaps(registers) || mail.overlaps(registers) {
            Err(MapError::Overlap)
        } else {
            Ok(Self { window, mail, registers })
        }
    }

    /// The page and the address at which the window shows the first byte of `block`.
    pub const fn block(&self, block: Block) -> (u8, Address) {
        let (offset, size) = (block.offset().get(), self.window.length);
        ((offset / size) as u8, Address(self.window.first + (offset % size) as u8))
    }

    /// The address for mail to and from `station`, if it has one.
    pub const fn mail(&self, station: StationAddress) -> Option<Address> {
        let mapped = (station.get() as u16) < self.mail.length;
        if mapped { Some(Address(self.mail.first + station.get())) } else { None }
    }

    /// The address of `register`.
    pub const fn register(&self, register: Register) -> Address {
        Address(self.registers.first + register as u8)
    }

    /// Every address that is valid at the bridge.
    pub fn addresses(&self) -> AddressSet {
        AddressSet::ALL.iter().filter(|&address| self.place(address).is_some()).collect()
    }

    pub(super) fn window_size(&self) -> usize {
        self.window.length.into()
    }

    pub(super) fn place(&self, address: Address) -> Option<Place> {
        let station = |index| Place::Mail(StationAddress::from_bits(index as u8));
        (self.window.index_of(address).map(Place::Window))
            .or(self.mail.index_of(address).map(station))
            .or(self.registers.index_of(address).map(Place::Register))
    }
}

/// The window at 00–7F, mail at 80–BF and the registers at C0–CF.
impl Default for Map {
    fn default() -> Self {
        const { Self::new(0x00..=0x7F, Some(0x80..=0xBF), 0xC0) }
    }
}
