use core::fmt;
use core::ops::RangeInclusive;
use core::str::FromStr;

/// The address of a parallel device. It is printed and parsed in hex.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Address(pub u8);

impl Address {
    /// FFh, what the address lines show between messages. No device should answer to it.
    pub const IDLE: Self = Self(0xFF);

    pub(crate) const fn next(self) -> Self {
        Self(self.0.wrapping_add(1))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02X}", self.0)
    }
}

/// Why text is no [`Address`] or [`AddressSet`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ParseAddressError {
    /// It is not a hex number up to FF.
    #[error("an address is a hex number from 00 to FF")]
    NotHex,
    /// A range ends below its start.
    #[error("the range {0}-{1} runs backwards")]
    Backwards(Address, Address),
}

/// Reads `2F`, `0x2F` and `2FH`.
impl FromStr for Address {
    type Err = ParseAddressError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim();
        let digits = (text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")))
            .or_else(|| text.strip_suffix(['h', 'H']))
            .unwrap_or(text);
        let byte = u8::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'));
        byte.map(Self).ok_or(ParseAddressError::NotHex)
    }
}

/// The addresses that are valid at one node.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct AddressSet([u32; 8]);

impl AddressSet {
    /// No address.
    pub const EMPTY: Self = Self([0; 8]);

    /// Every address but [`Address::IDLE`].
    pub const ALL: Self = Self([u32::MAX; 8]).without(Address::IDLE);

    /// The patterns that a chip can drive when the lines in `mask` are tied to `levels`.
    pub fn tied(mask: u8, levels: u8) -> Self {
        (0..=u8::MAX).filter(|lines| (lines ^ levels) & mask == 0).map(Address).collect()
    }

    /// This set and `address`.
    #[must_use]
    pub const fn with(mut self, address: Address) -> Self {
        self.0[address.0 as usize / 32] |= 1 << (address.0 % 32);
        self
    }

    /// This set, less `address`.
    #[must_use]
    pub const fn without(mut self, address: Address) -> Self {
        self.0[address.0 as usize / 32] &= !(1 << (address.0 % 32));
        self
    }

    /// How many addresses it has.
    pub fn len(&self) -> usize {
        self.iter().count()
    }

    /// Whether it has none.
    pub fn is_empty(&self) -> bool {
        *self == Self::EMPTY
    }

    /// Whether `address` is in the set.
    pub const fn contains(&self, address: Address) -> bool {
        self.0[address.0 as usize / 32] & (1 << (address.0 % 32)) != 0
    }

    /// The addresses, in ascending order.
    pub fn iter(&self) -> impl Iterator<Item = Address> + use<> {
        let set = *self;
        (0..=u8::MAX).map(Address).filter(move |&address| set.contains(address))
    }

    /// The lowest address, by which a node names itself.
    pub fn first(&self) -> Option<Address> {
        self.iter().next()
    }
}

impl fmt::Debug for AddressSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{{{self}}}")
    }
}

/// As it is parsed: `01,20-2F`.
impl fmt::Display for AddressSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut addresses, mut separator) = (self.iter().peekable(), "");
        while let Some(first) = addresses.next() {
            let mut last = first;
            while let Some(next) = addresses.next_if_eq(&last.next()) {
                last = next;
            }
            write!(f, "{}{first}", core::mem::replace(&mut separator, ","))?;
            if last != first {
                write!(f, "-{last}")?;
            }
        }
        Ok(())
    }
}

impl Extend<Address> for AddressSet {
    fn extend<I: IntoIterator<Item = Address>>(&mut self, addresses: I) {
        *self = addresses.into_iter().fold(*self, Self::with);
    }
}

impl FromIterator<Address> for AddressSet {
    fn from_iter<I: IntoIterator<Item = Address>>(addresses: I) -> Self {
        let mut set = Self::default();
        set.extend(addresses);
        set
    }
}

impl From<Address> for AddressSet {
    fn from(address: Address) -> Self {
        Self::from_iter([address])
    }
}

impl From<RangeInclusive<Address>> for AddressSet {
    fn from(range: RangeInclusive<Address>) -> Self {
        (range.start().0..=range.end().0).map(Address).collect()
    }
}

/// Reads addresses and ranges between commas: `01,20-2F`.
impl FromStr for AddressSet {
    type Err = ParseAddressError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let mut set = Self::default();
        for part in text.split(',') {
            let (first, last) = part.split_once(['-', '–']).unwrap_or((part, part));
            let (first, last): (Address, Address) = (first.parse()?, last.parse()?);
            if first > last {
                return Err(ParseAddressError::Backwards(first, last));
            }
            set.extend((first.0..=last.0).map(Address));
        }
        Ok(set)
    }
}
