//! A port made of single pins.

use embedded_hal::digital::{self, InputPin, OutputPin, PinState};

use super::{DataPort, InputPort, OutputPort, Port};
use crate::ErrorType;

/// A pin that changes direction, which embedded-hal has no trait for.
///
/// Implement it on a wrapper round your HAL's flexible pin, or use [`OpenDrain`].
pub trait FlexPin: InputPin {
    /// Makes the pin an output at `level`.
    fn drive(&mut self, level: PinState) -> Result<(), Self::Error>;

    /// Makes the pin an input.
    fn float(&mut self) -> Result<(), Self::Error>;
}

/// An open-drain pin with a pull-up, as a [`FlexPin`]: high and floating are the same.
///
/// The pull-up must raise the line within the bus's set-up time.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct OpenDrain<P>(P);

impl<P> OpenDrain<P> {
    /// Wraps a pin that is set up as open-drain. A push-pull pin would fight the chip.
    pub const fn new(pin: P) -> Self {
        Self(pin)
    }

    /// Gives the pin back.
    pub fn release(self) -> P {
        self.0
    }
}

impl<P: digital::ErrorType> digital::ErrorType for OpenDrain<P> {
    type Error = P::Error;
}

impl<P: InputPin> InputPin for OpenDrain<P> {
    fn is_high(&mut self) -> Result<bool, P::Error> {
        self.0.is_high()
    }

    fn is_low(&mut self) -> Result<bool, P::Error> {
        self.0.is_low()
    }
}

impl<P: InputPin + OutputPin> FlexPin for OpenDrain<P> {
    fn drive(&mut self, level: PinState) -> Result<(), P::Error> {
        self.0.set_state(level)
    }

    fn float(&mut self) -> Result<(), P::Error> {
        self.0.set_high()
    }
}

/// What the pins were last told.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
enum State {
    Unknown,
    Floating,
    Driven(u32),
}

/// `N` embedded-hal pins as a port, line 0 first. It touches only the pins that must change.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct PinPort<P, const N: usize> {
    pins: [P; N],
    state: State,
}

impl<P, const N: usize> PinPort<P, N> {
    /// A port of `pins`, whatever their levels. More than 32 fail the build.
    pub const fn new(pins: [P; N]) -> Self {
        const { assert!(N <= 32, "a port has at most 32 lines") };
        Self { pins, state: State::Unknown }
    }

    /// Gives the pins back.
    pub fn release(self) -> [P; N] {
        self.pins
    }

    fn update<E>(
        &mut self,
        levels: u32,
        set: impl Fn(&mut P, PinState) -> Result<(), E>,
    ) -> Result<(), E> {
        // The state stays unknown if a pin fails half-way.
        let changed = match core::mem::replace(&mut self.state, State::Unknown) {
            State::Driven(before) => before ^ levels,
            State::Unknown | State::Floating => u32::MAX,
        };
        for (line, pin) in self.pins.iter_mut().enumerate() {
            if changed >> line & 1 == 1 {
                set(pin, PinState::from(levels >> line & 1 == 1))?;
            }
        }
        self.state = State::Driven(levels);
        Ok(())
    }
}

impl<P: digital::ErrorType, const N: usize> ErrorType for PinPort<P, N> {
    type Error = P::Error;
}

impl<P: digital::ErrorType, const N: usize> Port for PinPort<P, N> {
    const LINES: u32 = N as u32;
}

impl<P: OutputPin, const N: usize> OutputPort for PinPort<P, N> {
    fn set_levels(&mut self, levels: u32) -> Result<(), P::Error> {
        self.update(levels, P::set_state)
    }
}

impl<P: InputPin, const N: usize> InputPort for PinPort<P, N> {
    fn levels(&mut self) -> Result<u32, P::Error> {
        (self.pins.iter_mut().enumerate())
            .try_fold(0, |levels, (line, pin)| Ok(levels | u32::from(pin.is_high()?) << line))
    }
}

impl<P: FlexPin, const N: usize> DataPort for PinPort<P, N> {
    fn drive(&mut self, levels: u32) -> Result<(), P::Error> {
        self.update(levels, P::drive)
    }

    fn float(&mut self) -> Result<(), P::Error> {
        if self.state != State::Floating {
            self.state = State::Unknown;
            self.pins.iter_mut().try_for_each(P::float)?;
            self.state = State::Floating;
        }
        Ok(())
    }
}
