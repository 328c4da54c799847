use cunet_bus::wait::Micros;

use crate::{Address, Report, Status};

/// Why a node tests an address.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Access {
    /// `X`, or a hex or binary write: bytes for one address.
    Write,
    /// `W` in ASCII: bytes for one address, the last of them the terminator.
    WriteLine,
    /// `M`: a byte for each of consecutive addresses.
    Fill,
    /// `R`: one byte.
    Read,
    /// `N`: a byte from each of consecutive addresses.
    Display,
    /// A master looks for something to read.
    Scan,
    /// `Q`. Nothing is transferred.
    Query,
    /// `I`. Nothing is transferred.
    Initialize,
    /// `J`, `K`, `P` or `T`. Nothing is transferred.
    Control,
    /// `S`: if the address is valid, the whole message is written, letter and all.
    Sense,
    /// `U`: the whole message is written. There is no test, so the answer counts for nothing.
    Token,
}

impl Access {
    /// The level of R-W/ during the access.
    pub const fn direction(self) -> Direction {
        match self {
            Self::Write | Self::WriteLine | Self::Fill | Self::Sense | Self::Token => {
                Direction::Write
            }
            _ => Direction::Read,
        }
    }
}

/// The level of R-W/. Held by a device, it chooses the letter of the message that its data makes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Direction {
    /// High: `R`.
    #[default]
    Read,
    /// Low: `W`.
    Write,
}

/// How a message ended. The chip cannot tell its device this; a careful one can use it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Ending {
    /// As it should.
    #[default]
    Complete,
    /// Its hex held something other than digits and spaces, or half a byte.
    Malformed,
    /// A character of it was damaged or lost.
    Damaged,
    /// Nothing arrived for the [stall limit](Device::stall_limit), or the port closed.
    Stalled,
}

/// One byte of a forced load.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Loaded {
    /// The byte.
    pub byte: u8,
    /// What the device holds on A0–A7. [`Address::IDLE`] makes the load a parallel command.
    pub lines: Address,
    /// What it holds on R-W/.
    pub direction: Direction,
    /// Whether it still holds FPL/ low.
    pub more: bool,
}

/// How far the backwards error handshake has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Offer {
    /// The device has not asked for the status.
    Open,
    /// It has asked, and has not yet acknowledged. The handshake time-out runs.
    Claimed,
    /// It has the status.
    Taken,
}

/// What is on a node's parallel side.
///
/// Three methods are enough for a slave. `lines` is always the pattern on A0–A7: the address
/// itself, unless addressing is [decoded](crate::straps::Addressing::Decoded).
///
/// A transfer that returns `WouldBlock` is tried again until the handshake time-out, and then
/// [cancelled](Self::cancel).
#[allow(unused_variables)] // The names document the methods that have defaults.
pub trait Device {
    /// A failure of the device's own, which ends the node's step.
    type Error;

    /// The address test: is `lines` valid here? If so, transfers follow, and then
    /// [`end`](Self::end). No time-out applies, so a device must bound its own `WouldBlock`.
    fn select(&mut self, lines: Address, access: Access) -> nb::Result<bool, Self::Error>;

    /// Takes a byte.
    fn write(&mut self, lines: Address, byte: u8) -> nb::Result<(), Self::Error>;

    /// Gives a byte. `None` counts as a time-out, without the wait.
    fn read(&mut self, lines: Address) -> nb::Result<Option<u8>, Self::Error>;

    /// The node gives up a transfer, or withdraws its [offer](Self::offer_errors).
    fn cancel(&mut self) -> Result<(), Self::Error> {
        Ok(())
    }

    /// A message that was valid here, a master's read or a forced load is over; or any message
    /// has stalled.
    fn end(&mut self, ending: Ending) -> Result<(), Self::Error> {
        Ok(())
    }

    /// The pattern by which the node names itself in a sense message.
    fn own_lines(&mut self) -> Result<Address, Self::Error> {
        Ok(Address::IDLE)
    }

    /// What the device held on R-W/ during a master's last read.
    fn direction(&self) -> Direction {
        Direction::Read
    }

    /// Whether FPL/ has fallen since the last call. If so, [`load`](Self::load) follows.
    fn take_load_request(&mut self) -> bool {
        false
    }

    /// Gives the next byte of a forced load.
    fn load(&mut self) -> nb::Result<Loaded, Self::Error> {
        Err(nb::Error::WouldBlock)
    }

    /// After `K`, an idle slave calls this until the device has taken its errors.
    fn offer_errors(&mut self, errors: Status) -> Result<Offer, Self::Error> {
        Ok(Offer::Open)
    }

    /// Opens each of the node's steps. Returns how soon the device needs another, if it does.
    fn poll(&mut self, elapsed: Micros) -> Result<Option<Micros>, Self::Error> {
        Ok(None)
    }

    /// Bits to add to the answer to this query.
    fn take_report(&mut self) -> Report {
        Report::default()
    }

    /// A character that lay between messages, unless `J` has the node repeat those.
    fn stray(&mut self, character: u8) {}

    /// The silence after which the node gives up a message. The chip waits for ever.
    fn stall_limit(&self) -> Option<Micros> {
        None
    }
}
