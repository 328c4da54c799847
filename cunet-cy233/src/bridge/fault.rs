use cunet_proto::{ErrorKind, MailFailure};

use crate::{Report, Status};

/// A bridge's second status byte: the kinds of [`Fault`] since the last query.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Faults(u8);

bitflags::bitflags! {
    impl Faults: u8 {
        /// A write was to something that cannot be written.
        const REFUSED = 1 << 0;
        /// A mail was not delivered, or not acknowledged.
        const MAIL = 1 << 1;
        /// A write held bad hex.
        const MALFORMED = 1 << 2;
        /// A message never ended.
        const STALLED = 1 << 3;
        /// A write was over 256 bytes.
        const TOO_LONG = 1 << 4;
        /// Characters came between messages, or those of a write were damaged or lost.
        const NOISE = 1 << 5;
        /// The CUnet chip or its bus failed.
        const STATION = 1 << 6;
    }
}

/// Something that went wrong at a bridge. A write that meets one changes nothing, unless the
/// station itself fails half way.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Fault {
    /// 01h.
    #[error("a write lay outside this station's own blocks")]
    NotOwned = 0x01,
    /// 02h.
    #[error(
        "a write ran past the window, or was to a fixed register or of a page that is not there"
    )]
    OutOfRange = 0x02,
    /// 03h.
    #[error("a write held something other than pairs of hex digits and spaces")]
    Malformed = 0x03,
    /// 04h.
    #[error("a message stalled before its terminator")]
    Stalled = 0x04,
    /// 05h.
    #[error("a write was over 256 bytes")]
    TooLong = 0x05,
    /// 06h.
    #[error("a character of a write was damaged or lost")]
    Damaged = 0x06,
    /// 07h.
    #[error("noise came between messages")]
    Noise = 0x07,
    /// 08h.
    #[error("the CUnet chip or its bus failed")]
    Station = 0x08,
    /// 10h.
    #[error("a mail was empty, for this station itself, or could not be started")]
    MailRefused = 0x10,
    /// 11h.
    #[error("a mail's destination had no buffer ready")]
    MailNotReady = 0x11,
    /// 12h.
    #[error("no station that takes mail answered")]
    MailNoDestination = 0x12,
    /// 13h.
    #[error("a mail's time ran out; it may have arrived")]
    MailTimedOut = 0x13,
    /// 14h.
    #[error("this station was not running, or stopped during a mail")]
    MailStopped = 0x14,
}

impl Fault {
    const ALL: [Self; 13] = [
        Self::NotOwned,
        Self::OutOfRange,
        Self::Malformed,
        Self::Stalled,
        Self::TooLong,
        Self::Damaged,
        Self::Noise,
        Self::Station,
        Self::MailRefused,
        Self::MailNotReady,
        Self::MailNoDestination,
        Self::MailTimedOut,
        Self::MailStopped,
    ];

    /// Its value in [`Register::LastError`](super::Register::LastError).
    pub const fn code(self) -> u8 {
        self as u8
    }

    /// The fault with this code, if there is one.
    pub fn from_code(code: u8) -> Option<Self> {
        Self::ALL.into_iter().find(|fault| fault.code() == code)
    }

    /// The first byte gets the nearest of the chip's own bits, for programs that know only those.
    pub(super) fn report(self) -> Report {
        let (status, kind) = match self {
            Self::NotOwned | Self::OutOfRange => (Status::WRITE_TIMEOUT, Faults::REFUSED),
            Self::Malformed => (Status::INVALID_FORMAT, Faults::MALFORMED),
            Self::Stalled => (Status::INVALID_FORMAT, Faults::STALLED),
            Self::TooLong => (Status::OVERFLOW, Faults::TOO_LONG),
            Self::Damaged | Self::Noise => (Status::empty(), Faults::NOISE),
            Self::Station => (Status::WRITE_TIMEOUT, Faults::STATION),
            _ => (Status::WRITE_TIMEOUT, Faults::MAIL),
        };
        Report { status, second: kind.bits() }
    }

    pub(super) fn of_station(_: impl cunet_proto::Error) -> Self {
        Self::Station
    }

    pub(super) fn of_mail(error: impl cunet_proto::Error) -> Self {
        match error.kind() {
            ErrorKind::Bus | ErrorKind::Chip => Self::Station,
            ErrorKind::Mail(MailFailure::NotReady) => Self::MailNotReady,
            ErrorKind::Mail(MailFailure::NoDestination) => Self::MailNoDestination,
            ErrorKind::Mail(MailFailure::TimedOut) | ErrorKind::Timeout => Self::MailTimedOut,
            ErrorKind::Mail(MailFailure::Stopped) | ErrorKind::NotRunning => Self::MailStopped,
            _ => Self::MailRefused,
        }
    }
}
