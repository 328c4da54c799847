use core::fmt;

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{InputPin, OutputPin};

/// The three states that the chip tells apart on a mode pin.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Level {
    /// Left open: `F`.
    #[default]
    Floating,
    /// Tied to Vcc: `1`.
    High,
    /// Tied to ground: `0`.
    Low,
}

impl Level {
    /// Finds how an open-drain pin with a pull-up is strapped, by trying to drive it both ways.
    /// A strap to Vcc needs a series resistor that the pin can pull against without harm, yet
    /// not down to a low level.
    pub fn probe<P>(pin: &mut P, delay: &mut impl DelayNs) -> Result<Self, P::Error>
    where
        P: InputPin + OutputPin,
    {
        const SETTLING_US: u32 = 2;
        pin.set_low()?;
        delay.delay_us(SETTLING_US);
        let held_high = pin.is_high();
        pin.set_high()?;
        delay.delay_us(SETTLING_US);
        Ok(match (held_high?, pin.is_low()?) {
            (true, _) => Self::High,
            (false, true) => Self::Low,
            (false, false) => Self::Floating,
        })
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Floating => "F",
            Self::High => "1",
            Self::Low => "0",
        })
    }
}
