use std::time::Duration;

use cunet_arcnet::NodeId;
use cunet_arcnet::line::{BURST_BITS, MAX_BYTES, Transmission};
use cunet_arcnet::timing::{DataRate, Nanos, Timing};

/// The kinds of signal that a chip sends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// A reconfiguration burst.
    Burst,
    /// An invitation to transmit.
    Token,
    /// A free buffer enquiry.
    Enquiry,
    /// An ACK.
    Ack,
    /// A NAK.
    Nak,
    /// A data packet.
    Packet,
}

/// What one chip put on the cable.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Signal {
    /// The sender's ID.
    pub sender: NodeId,
    /// Its kind.
    pub kind: Kind,
    /// The bytes after the alert burst, as sent. A reconfiguration burst has none.
    pub bytes: Vec<u8>,
    /// When it began.
    pub start: Duration,
    /// How long it lasts, unless it is broken off.
    pub length: Duration,
}

impl Signal {
    /// `transmission`, or else a burst.
    pub(super) fn new(
        sender: NodeId,
        transmission: Option<Transmission<'_>>,
        timing: Timing,
        now: Nanos,
    ) -> Self {
        let kind = match transmission {
            None => Kind::Burst,
            Some(Transmission::Token(_)) => Kind::Token,
            Some(Transmission::Enquiry(_)) => Kind::Enquiry,
            Some(Transmission::Ack) => Kind::Ack,
            Some(Transmission::Nak) => Kind::Nak,
            Some(Transmission::Packet(_)) => Kind::Packet,
        };
        let bytes = transmission.map(|sent| sent.bytes().collect()).unwrap_or_default();
        let length = timing.bits(transmission.map_or(BURST_BITS, Transmission::bit_count));
        Self { sender, kind, bytes, start: now.into(), length: length.into() }
    }

    /// The bytes that a receiver decodes after noise flipped one bit on the line.
    pub(super) fn with_flipped_bit(&self, rng: &mut fastrand::Rng) -> Vec<u8> {
        let Ok(sent) = Transmission::parse(&self.bytes) else { return Vec::new() };
        let victim = rng.u32(..sent.bit_count());
        let bits = sent.bits().zip(0..).map(|(bit, place)| bit ^ (place == victim));
        let heard = Transmission::decode(bits, &mut [0; MAX_BYTES]).map(|t| t.bytes().collect());
        heard.unwrap_or_default()
    }
}

/// A signal on its way.
#[derive(Debug)]
pub(super) struct Wave {
    /// The chip's index; `None` for a jammer.
    pub sender: Option<usize>,
    /// Otherwise the sender is unplugged, and nobody else hears it.
    pub on_cable: bool,
    pub rate: DataRate,
    /// Empty where there is nothing to decode.
    pub bytes: Vec<u8>,
    pub end: Nanos,
}

impl Wave {
    /// Whether a plugged-in chip hears it from outside.
    #[inline]
    pub fn reaches(&self, chip: usize) -> bool {
        self.on_cable && self.sender != Some(chip)
    }
}
