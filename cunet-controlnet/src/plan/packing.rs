//! Spreads the producers' Lpackets over the 128 intervals after which a schedule repeats.

use core::cmp::Reverse;

use super::{Period, PlanError};
use crate::lpacket::ConnectionId;
use crate::{LinkParameters, MacId, frame};

const CYCLE: usize = 128;

/// One Lpacket that a node sends once a period.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(crate) struct Stream {
    pub producer: MacId,
    pub id: Option<ConnectionId>,
    pub bytes: u16,
    pub period: Period,
    pub phase: u8,
}

/// The bytes of Lpackets in each interval.
pub(crate) struct Loads([u32; CYCLE]);

impl Loads {
    pub fn of(streams: impl Iterator<Item = Stream>) -> Self {
        let mut loads = Self([0; CYCLE]);
        streams.for_each(|stream| loads.add(stream));
        loads
    }

    fn add(&mut self, stream: Stream) {
        for load in self.0.iter_mut().skip(stream.phase.into()).step_by(stream.period.get().into())
        {
            *load += u32::from(stream.bytes);
        }
    }

    /// The most in any interval of this phase.
    pub fn peak(&self, period: Period, phase: u8) -> usize {
        let loads = self.0.iter().skip(phase.into()).step_by(period.get().into());
        loads.max().map_or(0, |&peak| peak as usize)
    }
}

fn loads_of(producer: u8, streams: &[Stream]) -> Loads {
    Loads::of(streams.iter().copied().filter(|stream| stream.producer.get() == producer))
}

/// Gives each stream, frequent and large ones first, the emptiest phase that its node's frame has
/// room in.
pub(super) fn choose_phases(streams: &mut [Stream]) -> Result<(), PlanError> {
    streams.sort_unstable_by_key(|s| (s.period, Reverse(s.bytes), s.producer, s.id));
    let mut link = Loads([0; CYCLE]);
    for index in 0..streams.len() {
        let Stream { producer, bytes, period, .. } = streams[index];
        let own = loads_of(producer.get(), &streams[..index]);
        let frame_len = |phase| own.peak(period, phase) + usize::from(bytes);
        let cost = |&phase: &u8| (frame_len(phase).max(frame::MAX_DATA), link.peak(period, phase));
        let phase = (0..period.get()).min_by_key(cost).unwrap_or(0);
        if frame_len(phase) > frame::MAX_DATA {
            // Name the node's whole load, not just the part placed so far.
            let bytes = if period == Period::EVERY_INTERVAL {
                let frequent =
                    streams.iter().filter(|s| s.producer == producer && s.period == period);
                frequent.map(|stream| usize::from(stream.bytes)).sum()
            } else {
                frame_len(phase)
            };
            return Err(PlanError::FrameOverload { node: producer, bytes });
        }
        streams[index].phase = phase;
        link.add(streams[index]);
    }
    Ok(())
}

/// The longest scheduled part, whichever nodes are present.
pub(super) fn longest_scheduled_part(parameters: LinkParameters, streams: &[Stream]) -> u64 {
    let timing = parameters.timing();
    // Address 0 is always missing.
    let mut parts = [timing.slot; CYCLE];
    for address in 1..=parameters.smax() {
        for (part, bytes) in parts.iter_mut().zip(loads_of(address, streams).0) {
            *part += timing.slot.max(frame::nanos(bytes as usize) + timing.gap);
        }
    }
    parts.into_iter().max().unwrap_or(0)
}
