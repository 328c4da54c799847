use core::fmt;

/// A byte address inside a chip: the eleven lines A0 to A10.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Address(u16);

impl Address {
    /// How many bytes the address lines reach.
    pub const SPACE: usize = 0x800;

    /// The address, or `None` past `0x7FF`.
    pub const fn checked(address: u16) -> Option<Self> {
        if (address as usize) < Self::SPACE { Some(Self(address)) } else { None }
    }

    /// The address that the chip would see: bits above A10 have no line.
    #[inline(always)]
    pub const fn wrapping(address: u16) -> Self {
        Self(address % Self::SPACE as u16)
    }

    /// The address as a number.
    #[inline(always)]
    pub const fn get(self) -> u16 {
        self.0
    }

    /// The address `bytes` further on, wrapping at the end of the space.
    #[inline(always)]
    #[must_use]
    pub const fn offset(self, bytes: usize) -> Self {
        Self::wrapping(self.0.wrapping_add(bytes as u16))
    }

    /// The address of the word that holds this byte.
    #[inline(always)]
    #[must_use]
    pub const fn word(self) -> Self {
        Self(self.0 & !1)
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Address({self})")
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#05x}", self.0)
    }
}

/// How many data lines a bus has.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Width {
    /// D0 to D7. A word takes two accesses, low byte first, and can change between them.
    Bits8,
    /// D0 to D15. A word takes one access.
    Bits16,
}

/// The error of a [`Bus`] or [`ByteBus`].
pub trait ErrorType {
    /// Why an access failed. `Infallible` where none can.
    type Error: fmt::Debug;
}

/// A bus to a chip with 16-bit registers.
///
/// Words lie at even addresses, and A0 of an address is ignored. The byte at the even address is
/// the word's low half.
pub trait Bus: ErrorType {
    /// The number of data lines. Drivers ask, because only 16 move a word in one piece.
    fn width(&self) -> Width;

    /// Reads one word.
    fn read(&mut self, address: Address) -> Result<u16, Self::Error>;

    /// Writes one word.
    fn write(&mut self, address: Address, word: u16) -> Result<(), Self::Error>;

    /// Reads consecutive words into `bytes`. An odd last byte is the low half of its word.
    #[inline]
    fn read_bytes(&mut self, start: Address, bytes: &mut [u8]) -> Result<(), Self::Error> {
        read_by_word(self, start, bytes)
    }

    /// Writes `bytes` as consecutive words. An odd last byte is padded with zero.
    #[inline]
    fn write_bytes(&mut self, start: Address, bytes: &[u8]) -> Result<(), Self::Error> {
        write_by_word(self, start, bytes)
    }
}

/// The default of [`Bus::read_bytes`], for the words that a faster way leaves over.
#[inline]
pub fn read_by_word<B: Bus + ?Sized>(
    bus: &mut B,
    mut address: Address,
    bytes: &mut [u8],
) -> Result<(), B::Error> {
    let (pairs, rest) = bytes.as_chunks_mut();
    for pair in pairs {
        *pair = bus.read(address)?.to_le_bytes();
        address = address.offset(2);
    }
    if let [last] = rest {
        [*last, _] = bus.read(address)?.to_le_bytes();
    }
    Ok(())
}

/// The default of [`Bus::write_bytes`], for the words that a faster way leaves over.
#[inline]
pub fn write_by_word<B: Bus + ?Sized>(
    bus: &mut B,
    mut address: Address,
    bytes: &[u8],
) -> Result<(), B::Error> {
    let (pairs, rest) = bytes.as_chunks();
    for pair in pairs {
        bus.write(address, u16::from_le_bytes(*pair))?;
        address = address.offset(2);
    }
    if let [last] = rest {
        bus.write(address, u16::from(*last))?;
    }
    Ok(())
}

/// A bus to a chip with 8-bit registers.
pub trait ByteBus: ErrorType {
    /// Reads one byte.
    fn read_byte(&mut self, address: Address) -> Result<u8, Self::Error>;

    /// Writes one byte.
    fn write_byte(&mut self, address: Address, byte: u8) -> Result<(), Self::Error>;
}

/// Lets a pointer to a bus stand for the bus, bulk transfers included.
impl<B: ErrorType + ?Sized> ErrorType for &mut B {
    type Error = B::Error;
}

impl<B: Bus + ?Sized> Bus for &mut B {
    #[inline]
    fn width(&self) -> Width {
        B::width(self)
    }

    #[inline]
    fn read(&mut self, address: Address) -> Result<u16, Self::Error> {
        B::read(self, address)
    }

    #[inline]
    fn write(&mut self, address: Address, word: u16) -> Result<(), Self::Error> {
        B::write(self, address, word)
    }

    #[inline]
    fn read_bytes(&mut self, start: Address, bytes: &mut [u8]) -> Result<(), Self::Error> {
        B::read_bytes(self, start, bytes)
    }

    #[inline]
    fn write_bytes(&mut self, start: Address, bytes: &[u8]) -> Result<(), Self::Error> {
        B::write_bytes(self, start, bytes)
    }
}

impl<B: ByteBus + ?Sized> ByteBus for &mut B {
    #[inline]
    fn read_byte(&mut self, address: Address) -> Result<u8, Self::Error> {
        B::read_byte(self, address)
    }

    #[inline]
    fn write_byte(&mut self, address: Address, byte: u8) -> Result<(), Self::Error> {
        B::write_byte(self, address, byte)
    }
}
