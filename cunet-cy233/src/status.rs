/// A node's error status byte.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Status(u8);

bitflags::bitflags! {
    impl Status: u8 {
        /// A character arrived with bad parity.
        const PARITY = 1 << 0;
        /// The receive buffer was full, and characters were lost.
        const OVERFLOW = 1 << 1;
        /// A message had an undefined letter or a bad field.
        const INVALID_FORMAT = 1 << 2;
        /// The device did not acknowledge a write in time.
        const WRITE_TIMEOUT = 1 << 3;
        /// The device did not answer a read in time.
        const READ_TIMEOUT = 1 << 4;
        /// The device did not supply a byte of a forced load in time.
        const LOAD_TIMEOUT = 1 << 5;
        /// Something other than CR arrived while the node was learning the baud rate.
        const ADAPTIVE_BAUD = 1 << 6;
        /// At a network node, tokens go to the device; reading does not clear this. At a LAN
        /// node, the local system held the token for too long.
        const TOKEN = 1 << 7;
    }
}

/// The answer to a query (`Q`).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Report {
    /// The errors since the last query.
    pub status: Status,
    /// The second status byte, which the device sets. A node leaves it out when it is zero.
    pub second: u8,
}

impl Report {
    pub(crate) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (&status, rest) = bytes.split_first().filter(|_| bytes.len() <= 2)?;
        Some(Self { status: Status(status), second: rest.first().copied().unwrap_or(0) })
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self { status: self.status | other.status, second: self.second | other.second }
    }
}
