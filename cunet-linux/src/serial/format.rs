//! The speed and the character format of a line.

/// The data bits of a character.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum DataBits {
    /// Seven.
    Seven,
    /// Eight.
    #[default]
    Eight,
}

/// The parity bit of a character. See [`Error::Damaged`](super::Error::Damaged).
///
/// For mark parity, use none and [`StopBits::Two`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Parity {
    /// No parity bit.
    #[default]
    None,
    /// An even number of ones.
    Even,
    /// An odd number of ones.
    Odd,
}

/// The stop bits of a character.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum StopBits {
    /// One.
    #[default]
    One,
    /// Two.
    Two,
}

/// A port's speed and character format. A pseudo-terminal ignores both.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Settings {
    pub(super) baud: u32,
    data_bits: DataBits,
    parity: Parity,
    stop_bits: StopBits,
}

impl Settings {
    /// `baud` bits a second, eight data bits, no parity and one stop bit.
    pub const fn new(baud: u32) -> Self {
        Self { baud, data_bits: DataBits::Eight, parity: Parity::None, stop_bits: StopBits::One }
    }

    /// Sets the character size.
    #[must_use]
    pub const fn with_data_bits(mut self, data_bits: DataBits) -> Self {
        self.data_bits = data_bits;
        self
    }

    /// Sets the parity.
    #[must_use]
    pub const fn with_parity(mut self, parity: Parity) -> Self {
        self.parity = parity;
        self
    }

    /// Sets the stop bits.
    #[must_use]
    pub const fn with_stop_bits(mut self, stop_bits: StopBits) -> Self {
        self.stop_bits = stop_bits;
        self
    }

    pub(super) fn builder(self, path: &str) -> serialport::SerialPortBuilder {
        serialport::new(path, self.baud)
            .flow_control(serialport::FlowControl::None)
            .data_bits(match self.data_bits {
                DataBits::Seven => serialport::DataBits::Seven,
                DataBits::Eight => serialport::DataBits::Eight,
            })
            .parity(match self.parity {
                Parity::None => serialport::Parity::None,
                Parity::Even => serialport::Parity::Even,
                Parity::Odd => serialport::Parity::Odd,
            })
            .stop_bits(match self.stop_bits {
                StopBits::One => serialport::StopBits::One,
                StopBits::Two => serialport::StopBits::Two,
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    // A pseudo-terminal forces eight bits and no parity, so they cannot be read back from one.
    #[test]
    fn every_setting_reaches_the_system_library() {
        let settings = Settings::new(1200)
            .with_data_bits(DataBits::Seven)
            .with_parity(Parity::Odd)
            .with_stop_bits(StopBits::Two);
        let expected = serialport::new("port", 1200)
            .data_bits(serialport::DataBits::Seven)
            .parity(serialport::Parity::Odd)
            .stop_bits(serialport::StopBits::Two);
        assert_eq!(settings.builder("port"), expected);
    }
}
