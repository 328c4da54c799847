use std::fmt;

use cunet_bus::Width;

use super::Line;

/// A mistake in the wiring between the host and the chip.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WiringFault {
    /// Both ends see the line high.
    StuckHigh(Line),
    /// Both ends see the line low.
    StuckLow(Line),
    /// The line is broken, and each end keeps the level that was last driven there. An address pin
    /// of the chip stays at a level that the seed chooses, and a strobe or #CS stays high.
    Open(Line),
    /// Each of the two lines reaches the other's pin on the chip.
    Crossed(Line, Line),
    /// The two lines touch. Where they are driven apart, low wins.
    Shorted(Line, Line),
    /// #SWAP is strapped the wrong way: the bytes of each word are exchanged.
    SwappedBytes,
    /// WB is strapped for the other width. A 16-bit chip ignores A0 and takes the upper byte of a
    /// write from floating lines; an 8-bit chip serves only D0 to D7.
    WrongWidth,
    /// The socket is empty, so a read gives the levels that were last written.
    NoChip,
}

impl WiringFault {
    /// Every fault of one address or data line, of two lines of the same kind, and of one strap.
    pub fn all(width: Width) -> Vec<Self> {
        let mut faults = vec![Self::SwappedBytes, Self::WrongWidth];
        for lines in [Vec::from_iter(Line::addresses(width)), Vec::from_iter(Line::data(width))] {
            for (index, &line) in lines.iter().enumerate() {
                faults.extend([Self::StuckHigh(line), Self::StuckLow(line), Self::Open(line)]);
                for &other in &lines[index + 1..] {
                    faults.extend([Self::Crossed(line, other), Self::Shorted(line, other)]);
                }
            }
        }
        faults
    }
}

impl fmt::Display for WiringFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::StuckHigh(line) => write!(f, "{line} stuck high"),
            Self::StuckLow(line) => write!(f, "{line} stuck low"),
            Self::Open(line) => write!(f, "{line} open"),
            Self::Crossed(one, other) => write!(f, "{one} crossed with {other}"),
            Self::Shorted(one, other) => write!(f, "{one} shorted to {other}"),
            Self::SwappedBytes => f.write_str("swapped bytes"),
            Self::WrongWidth => f.write_str("the wrong width"),
            Self::NoChip => f.write_str("no chip"),
        }
    }
}
