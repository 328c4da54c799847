//! Transport class 1: cyclic data, with a sequence count that tells new data from repeated.
//!
//! An Lpacket holds the count and the data. The count alone is a heartbeat.
//!
//! Multicast inputs keep coming for as long as any scanner is connected, so they do not prove that
//! the adapter still holds a given connection. It answers outputs that it has no connection for
//! with an empty Lpacket, under the ID that the inputs would have from point to point.

mod adapter;
mod scanner;

pub(crate) use adapter::Adapter;
pub use scanner::Handle;
pub(crate) use scanner::{Scanner, Surroundings};

use crate::frame::FrameBuilder;
use crate::lpacket::{ConnectionId, Tag};
use crate::plan::Period;
use crate::{Data, Error, Instant};

pub(crate) const SEQUENCE_LEN: usize = 2;

/// Intervals of silence that end a connection: four periods, and enough to ride out a short fault.
fn time_out(period: Period) -> u16 {
    (4 * u16::from(period.get())).max(16)
}

/// The latest data of a scheduled connection.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Sample {
    /// The inputs or outputs.
    pub data: Data,
    /// Whether the producer's application has written since the last read here.
    pub is_new: bool,
    /// When the data last arrived, new or repeated.
    pub arrived: Instant,
}

#[derive(Debug, Clone, Default)]
struct Producer {
    data: Data,
    sequence: u16,
    written: bool,
}

impl Producer {
    fn write(&mut self, data: &[u8], expected: usize) -> Result<(), Error> {
        if data.len() != expected {
            return Err(Error::WrongSize { given: data.len(), expected });
        }
        self.data.set(&[data]);
        self.written = true;
        Ok(())
    }

    fn produce(&mut self, id: ConnectionId, frame: &mut FrameBuilder) {
        // Counted here, so that no number of writes between two turns can wrap the count.
        self.sequence = self.sequence.wrapping_add(core::mem::take(&mut self.written).into());
        frame.offer(Tag::General(id), &[&self.sequence.to_le_bytes(), &self.data]);
    }
}

#[derive(Debug, Clone, Default)]
struct Consumer {
    latest: Option<Sample>,
    sequence: u16,
}

impl Consumer {
    /// Takes an Lpacket's data, and says whether it is well-formed, and so a sign of life.
    fn consume(&mut self, bytes: &[u8], expected: usize, now: Instant) -> bool {
        let Some((&sequence, data)) = bytes.split_first_chunk() else { return false };
        if data.len() != expected {
            return data.is_empty();
        }
        let sequence = u16::from_le_bytes(sequence);
        let fresh = || Sample { data: Data::new(), is_new: true, arrived: now };
        let sample = self.latest.get_or_insert_with(fresh);
        sample.data.set(&[data]);
        sample.is_new |= sequence != self.sequence;
        (sample.arrived, self.sequence) = (now, sequence);
        true
    }

    fn read(&mut self) -> Result<Sample, Error> {
        let latest = self.latest.as_mut().ok_or(Error::NoData)?;
        let sample = latest.clone();
        latest.is_new = false;
        Ok(sample)
    }
}
