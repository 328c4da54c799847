use core::fmt;

use cunet_bus::Address;
use cunet_proto::signal::{FromValueError, ValueError};
use cunet_proto::{Block, ErrorKind, FinalStation, MailFailure, MailSize, StationAddress};

use crate::registers::Register;
use crate::{ChipCode, Outage, Status};

/// Why a call failed. `E` is the bus's error.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
// Whole words are cheaper to make and pass on, and keep what shares their `Result` aligned.
#[repr(u32)]
pub enum Error<E> {
    /// The bus failed. Whether the access reached the chip is unknown.
    #[error("the bus to the MKY43 failed: {0:?}")]
    Bus(E),
    /// The reset pin could not be driven.
    #[error("the MKY43's reset pin could not be driven")]
    ResetPin,
    /// The chip code is wrong. [`ChipCode::absence`] tells the causes apart.
    #[error("no MKY43 answers: chip code read {code}; {advice}", code = .0, advice = .0.advice())]
    NoChip(ChipCode),
    /// The chip can be read, but a write did not take.
    #[error("the MKY43 answers reads but ignores writes; check #WRL and #WRH")]
    WriteIgnored,
    /// A register held what no working chip shows.
    #[error(
        "register {register} read {value:#06x}, which no working MKY43 shows; check its power and the bus"
    )]
    Implausible {
        /// The register.
        register: Address,
        /// What it read.
        value: u16,
    },
    /// The chip has not been set up since its last reset, so its memory holds garbage.
    #[error(
        "the MKY43 is not set up: start it with a config; if it was started and then reset, recover it"
    )]
    NotConfigured,
    /// The driver found the chip on an external clock, and has not been told the rate.
    #[error("the MKY43 runs on an external clock of unknown rate; give it in a config")]
    UnknownClock,
    /// The set-up is fixed while the driver is split.
    #[error("the driver is split; unsplit it first")]
    Split,
    /// The other half of the split driver receives the mail.
    #[error("the other half of the driver receives the mail")]
    MailElsewhere,
    /// A handler cannot [take over mail](crate::Share::with_mail) while #INT1 has an alarm.
    #[error("a handler cannot receive mail while #INT1 has an alarm; put the alarm on #INT0")]
    AlarmOnInt1,
    /// A wait ran out.
    #[error("timed out waiting for {wait}; the station's phase is {status}")]
    Timeout {
        /// Which wait.
        wait: Wait,
        /// What the chip showed at its end.
        status: Status,
    },
    /// The call needs a running network.
    #[error("this station is not running: its phase is {0}")]
    NotRunning(Status),
    /// The block's owner is not a member, so the data may be old.
    #[error("the owner of block {0} has not been heard for three cycles")]
    Silent(Block),
    /// The chip would drop this write without a word.
    #[error("block {0} is outside the area that this station may write")]
    NotOwned(Block),
    /// The record's blocks are of different writes: the reader or the writer is too slow, packets
    /// are being lost, or the writer stopped halfway.
    #[error(
        "the record at block {0} is busy: its blocks are of different writes; if this lasts, write it with write_record or less often, and read it on a bus that is fast enough to do so in one cycle"
    )]
    RecordBusy(Block),
    /// The record's owner is running, but has not written it since it started.
    #[error("the record at block {0} has not been written yet")]
    RecordUnwritten(Block),
    /// The record's blocks have one tag, but fail the CRC.
    #[error("the record at block {0} fails its check; do both sides give it one place and size?")]
    RecordMismatch(Block),
    /// A mirror watches a block that the chip does not check for changes.
    #[error("block {0} is mirrored, but is not in the chip's renewal group; add it in the config")]
    NotWatched(Block),
    /// The bytes run past the end of global memory.
    #[error("the bytes run past the end of global memory's 512")]
    PastEnd,
    /// More blocks were asked for than the station owns.
    #[error("this station's area is too small: its width in blocks is {owned}")]
    AreaTooSmall {
        /// The blocks that it owns.
        owned: u8,
    },
    /// A resize would stop the very station that asks for it.
    #[error("a final station of {0} would leave this station's own area out of the cycle")]
    ResizeExcludesSelf(FinalStation),
    /// Another station's resize came at the same time, and won.
    #[error("another station resized at the same time; the final station is {0}")]
    ResizeOverruled(FinalStation),
    /// A mail, query or PING was aimed at this station's own area.
    #[error("address {0} is this station's own")]
    OwnAddress(StationAddress),
    /// A query got no answer.
    #[error("no station answers at address {0}")]
    NoStation(StationAddress),
    /// A mail went to a further block of a station, not to its first.
    #[error("address {0} is an expanded address; send mail to the first address of its owner")]
    ExpandedAddress(StationAddress),
    /// A mail went to an I/O chip.
    #[error("station {0} is an I/O chip, which takes no mail")]
    IoStation(StationAddress),
    /// A mail had no bytes.
    #[error("a mail cannot be empty")]
    EmptyMail,
    /// A mail had more than 256 bytes.
    #[error("a mail holds at most 256 bytes")]
    MailTooLong,
    /// An earlier mail is still on its way.
    #[error("an earlier mail is still being sent")]
    Busy,
    /// The chip gave the mail up.
    #[error("the mail failed: {0}")]
    Mail(MailFailure),
    /// The waiting mail does not fit. It keeps waiting.
    #[error("the waiting mail needs a buffer of {bytes} bytes", bytes = .0.bytes())]
    BufferTooSmall(MailSize),
    /// The chip gave a size that no mail has. The mail keeps waiting, until it is discarded.
    #[error("the MKY43 shows a mail of {0} pieces, but a mail has 1 to 32; check the bus")]
    BadMailSize(u8),
    /// The chip named this station as a mail's sender. The mail keeps waiting, until it is
    /// discarded.
    #[error("the MKY43 shows a mail from its own address {0}; check the bus")]
    BadMailSource(StationAddress),
    /// A value does not suit its signal.
    #[error("{0}")]
    Value(ValueError),
    /// The operation's result is no longer known: the chip was started again meanwhile, or the
    /// operation was polled so late that others had used its registers. A mail or a PING may have
    /// arrived.
    #[error(
        "the result is unknown: the chip was restarted, or other operations took this one's place"
    )]
    Overtaken,
    /// The chip does not behave as the default way of receiving assumes: MRB1 cannot be armed, or
    /// IT1CR does not read back.
    #[error(
        "this MKY43 cannot receive through both buffers; start it with Config::with_proven_sequences(true)"
    )]
    NeedsProvenSequences,
    /// The owned area falls back to its safe values. A task's handle writes nothing more until its
    /// `wait_for_run` has returned. A mail that was on its way may have arrived.
    #[error("interrupted, because {0}; this handle writes again after wait_for_run")]
    Interrupted(Outage),
    /// More calls and subscriptions wait at once than the tasks' `Resources` have room for.
    #[error("too many tasks wait at once; give the Resources a larger WAITS")]
    TooManyWaits,
}

pub(crate) fn implausible<T: From<u16> + Into<u16>, E>(
    register: Register<T>,
    value: T,
) -> Error<E> {
    Error::Implausible { register: register.address(), value: value.into() }
}

impl<E> FromValueError for Error<E> {
    #[inline(always)]
    fn from_value_error(error: ValueError) -> Self {
        Self::Value(error)
    }
}

impl<E> From<E> for Error<E> {
    #[inline(always)]
    fn from(error: E) -> Self {
        Self::Bus(error)
    }
}

impl<E: fmt::Debug> cunet_proto::Error for Error<E> {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::Bus(_) | Self::ResetPin => ErrorKind::Bus,
            Self::NoChip(_)
            | Self::WriteIgnored
            | Self::Implausible { .. }
            | Self::NotConfigured
            | Self::Overtaken
            | Self::NeedsProvenSequences
            | Self::BadMailSize(_)
            | Self::BadMailSource(_) => ErrorKind::Chip,
            Self::UnknownClock
            | Self::Split
            | Self::MailElsewhere
            | Self::AlarmOnInt1
            | Self::PastEnd
            | Self::RecordMismatch(_)
            | Self::NotWatched(_)
            | Self::AreaTooSmall { .. }
            | Self::ResizeExcludesSelf(_)
            | Self::OwnAddress(_)
            | Self::Value(_)
            | Self::EmptyMail
            | Self::MailTooLong => ErrorKind::InvalidInput,
            Self::Timeout { .. } => ErrorKind::Timeout,
            Self::NotRunning(_) | Self::Interrupted(_) => ErrorKind::NotRunning,
            Self::Silent(_) | Self::NoStation(_) => ErrorKind::Silent,
            Self::RecordBusy(_) | Self::RecordUnwritten(_) => ErrorKind::Busy,
            Self::NotOwned(_) => ErrorKind::NotOwned,
            Self::Busy | Self::ResizeOverruled(_) | Self::TooManyWaits => ErrorKind::Busy,
            Self::ExpandedAddress(_) | Self::IoStation(_) => {
                ErrorKind::Mail(MailFailure::NoDestination)
            }
            Self::Mail(failure) => ErrorKind::Mail(*failure),
            Self::BufferTooSmall(_) => ErrorKind::BufferTooSmall,
        }
    }
}

/// The name of a wait.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Wait {
    /// For the chip to stop.
    Stop,
    /// For the chip to leave the START phase.
    Start,
    /// For the RUN phase.
    Run,
    /// For the chip to announce a resize.
    Resize,
    /// For the chip to send a PING.
    Ping,
    /// For an earlier mail to end. The new one was not begun.
    EarlierMail,
    /// For a mail to end. It may have arrived.
    Send,
    /// For a mail to arrive.
    Receive,
    /// For an event.
    Event,
    /// For the tasks that asked earlier to finish their queries, PINGs or resizes.
    Turn,
}

impl fmt::Display for Wait {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Stop => "the chip to stop",
            Self::Start => "the chip to leave the START phase",
            Self::Run => "the RUN phase",
            Self::Resize => "the chip to announce a resize",
            Self::Ping => "the chip to send a PING",
            Self::EarlierMail => "an earlier mail to end",
            Self::Send => "the mail to end",
            Self::Receive => "a mail to arrive",
            Self::Event => "an event",
            Self::Turn => "other tasks to finish with the chip",
        })
    }
}
