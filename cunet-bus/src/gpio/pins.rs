//! The lines of a bus, from two ports and single pins.

use core::convert::Infallible;
use core::fmt;
use core::marker::PhantomData;

use embedded_hal::digital::{self, OutputPin, PinState};

use super::{DataPort, Lines, OutputPort, Strobe};
use crate::{Address, ErrorType, Width};

/// A part of a bus.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Signal {
    /// The address lines.
    Address,
    /// The data lines.
    Data,
    /// #RD or #WR.
    Strobe(Strobe),
    /// #CS.
    ChipSelect,
}

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Address => "the address lines",
            Self::Data => "the data lines",
            Self::Strobe(Strobe::Read) => "#RD",
            Self::Strobe(Strobe::Write) => "#WR",
            Self::ChipSelect => "#CS",
        })
    }
}

/// Why an access over [`Pins`] failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error<E> {
    /// A pin or a port failed.
    #[error("a GPIO error on {0}: {1:?}")]
    Pin(Signal, E),
    /// The address port has too few lines for this address. No strobe was given.
    #[error("address {0} needs more address lines than the bus has")]
    OutOfReach(Address),
}

/// Stands for a #CS that is wired to ground.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct TiedLow<E = Infallible>(PhantomData<E>);

impl<E: digital::Error> digital::ErrorType for TiedLow<E> {
    type Error = E;
}

impl<E: digital::Error> OutputPin for TiedLow<E> {
    fn set_low(&mut self) -> Result<(), E> {
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), E> {
        Ok(())
    }
}

/// The [`Lines`] of a bus: an address port, a data port, #RD, #WR and perhaps #CS.
///
/// The data port sets the width, and must have 8 or 16 lines or the build fails. Line 0 of the
/// address port is A0 on 8 bits, and A1 on 16. Every part has the same error type.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Pins<A, D, R, W, C = TiedLow> {
    address: A,
    data: D,
    read: R,
    write: W,
    select: C,
}

impl<A: OutputPort, D: DataPort, R, W> Pins<A, D, R, W, TiedLow<A::Error>> {
    /// The lines of a chip whose #CS is tied low. Make `read` and `write` outputs that start high.
    pub const fn new(address: A, data: D, read: R, write: W) -> Self {
        Self { address, data, read, write, select: TiedLow(PhantomData) }
    }

    /// Adds a #CS pin, which is low from each access's set-up to the end of its hold.
    pub fn with_chip_select<C>(self, select: C) -> Pins<A, D, R, W, C> {
        let Self { address, data, read, write, .. } = self;
        Pins { address, data, read, write, select }
    }
}

impl<A, D, R, W, C> Pins<A, D, R, W, C> {
    /// Gives back the address port, the data port, #RD, #WR and #CS.
    pub fn release(self) -> (A, D, R, W, C) {
        (self.address, self.data, self.read, self.write, self.select)
    }
}

impl<A: ErrorType, D, R, W, C> ErrorType for Pins<A, D, R, W, C> {
    type Error = Error<A::Error>;
}

fn on<E>(signal: Signal) -> impl Fn(E) -> Error<E> {
    move |error| Error::Pin(signal, error)
}

impl<A, D, R, W, C> Lines for Pins<A, D, R, W, C>
where
    A: OutputPort,
    D: DataPort<Error = A::Error>,
    R: OutputPin<Error = A::Error>,
    W: OutputPin<Error = A::Error>,
    C: OutputPin<Error = A::Error>,
{
    const WIDTH: Width = match D::LINES {
        8 => Width::Bits8,
        16 => Width::Bits16,
        _ => panic!("a data port has 8 or 16 lines"),
    };

    fn set_up(&mut self, address: Address, data: Option<u16>) -> Result<(), Self::Error> {
        let levels = u32::from(address.get()) >> u32::from(Self::WIDTH == Width::Bits16);
        if levels.unbounded_shr(A::LINES) != 0 {
            return Err(Error::OutOfReach(address));
        }
        self.address.set_levels(levels).map_err(on(Signal::Address))?;
        match data {
            Some(data) => self.data.drive(data.into()),
            None => self.data.float(),
        }
        .map_err(on(Signal::Data))?;
        self.select.set_low().map_err(on(Signal::ChipSelect))
    }

    fn set_strobe(&mut self, strobe: Strobe, level: PinState) -> Result<(), Self::Error> {
        match strobe {
            Strobe::Read => self.read.set_state(level),
            Strobe::Write => self.write.set_state(level),
        }
        .map_err(on(Signal::Strobe(strobe)))
    }

    fn sample(&mut self) -> Result<u16, Self::Error> {
        self.data.levels().map(|levels| levels as u16).map_err(on(Signal::Data))
    }

    fn deselect(&mut self) -> Result<(), Self::Error> {
        self.select.set_high().map_err(on(Signal::ChipSelect))
    }
}
