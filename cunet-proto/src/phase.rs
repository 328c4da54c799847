//! What a station is, and what it is doing.

use core::fmt;

/// What a station is doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Phase {
    /// Neither sending nor listening.
    #[default]
    Stopped,
    /// Listening, for about three cycles, to learn whether a network is running.
    Start,
    /// Alone, and calling for a second station.
    Call,
    /// Sharing memory.
    Run,
    /// Waiting for a resize, because its area lies past the final station.
    Break,
    /// Following global memory without ever sending (GMM).
    Monitor,
}

/// The phase as one lower-case word.
impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Stopped => "stopped",
            Self::Start => "start",
            Self::Call => "call",
            Self::Run => "run",
            Self::Break => "break",
            Self::Monitor => "monitor",
        })
    }
}

/// Why a station stopped without being told to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum StopReason {
    /// It was linked with nobody for 32 cycles (SNF).
    Alone,
    /// A resize left its area past the final station (OC).
    OutOfCycle,
}

impl fmt::Display for StopReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Alone => "no other station answered for 32 cycles",
            Self::OutOfCycle => "a resize left its area past the final station",
        })
    }
}

/// What a query finds at an address.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum StationKind {
    /// A chip with a CPU, such as the MKY43.
    Memory {
        /// Whether it asks for long frames.
        long_frames: bool,
    },
    /// An I/O chip, such as the MKY46.
    Io {
        /// Whether it asks for long frames.
        long_frames: bool,
    },
    /// A further block of a station at a lower address.
    Expanded,
}

impl StationKind {
    /// The kind with this type code; `None` for the codes that the manufacturer keeps.
    pub const fn from_code(code: u8) -> Option<Self> {
        match code {
            0 | 1 => Some(Self::Memory { long_frames: code == 1 }),
            2 | 3 => Some(Self::Io { long_frames: code == 3 }),
            4 => Some(Self::Expanded),
            _ => None,
        }
    }

    /// The type code.
    pub const fn code(self) -> u8 {
        match self {
            Self::Memory { long_frames } => long_frames as u8,
            Self::Io { long_frames } => 2 + long_frames as u8,
            Self::Expanded => 4,
        }
    }

    /// Whether the station asks for long frames.
    pub const fn long_frames(self) -> bool {
        matches!(self, Self::Memory { long_frames: true } | Self::Io { long_frames: true })
    }
}

/// `mem`, `io` or `owned`, then `long-frames` if so.
impl fmt::Display for StationKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Memory { long_frames: false } => "mem",
            Self::Memory { long_frames: true } => "mem long-frames",
            Self::Io { long_frames: false } => "io",
            Self::Io { long_frames: true } => "io long-frames",
            Self::Expanded => "owned",
        })
    }
}
