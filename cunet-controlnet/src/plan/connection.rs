//! What a scheduled connection carries, and how often.

use super::PlanError;
use crate::lpacket::ConnectionId;
use crate::{Data, MacId};

/// How often scheduled data is sent: every 1, 2, 4 … 128 intervals.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Period(u8);

impl Period {
    /// Every interval.
    pub const EVERY_INTERVAL: Self = Self(1);

    /// The period, for a constant.
    ///
    /// # Panics
    ///
    /// Where [`try_new`](Self::try_new) fails.
    pub const fn new(intervals: u8) -> Self {
        match Self::try_new(intervals) {
            Ok(period) => period,
            Err(_) => panic!("a period is 1, 2, 4, 8, 16, 32, 64 or 128 intervals"),
        }
    }

    /// The period, if it is a power of two.
    pub const fn try_new(intervals: u8) -> Result<Self, PlanError> {
        if intervals.is_power_of_two() {
            Ok(Self(intervals))
        } else {
            Err(PlanError::Period(intervals))
        }
    }

    /// The period in intervals.
    pub const fn get(self) -> u8 {
        self.0
    }

    /// Whether data with this `phase` is sent in the interval with this count.
    pub(crate) const fn is_due(self, phase: u8, interval: u8) -> bool {
        interval & (self.0 - 1) == phase
    }
}

impl TryFrom<u8> for Period {
    type Error = PlanError;

    fn try_from(intervals: u8) -> Result<Self, PlanError> {
        Self::try_new(intervals)
    }
}

impl From<Period> for u8 {
    fn from(period: Period) -> Self {
        period.get()
    }
}

impl Default for Period {
    fn default() -> Self {
        Self::EVERY_INTERVAL
    }
}

/// A connection point: the inputs that an adapter produces and the outputs that it consumes, under
/// a number that is unique on that adapter.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Point {
    number: u8,
    inputs: u16,
    outputs: u16,
}

impl Point {
    /// The point, for a constant.
    ///
    /// # Panics
    ///
    /// Where [`try_new`](Self::try_new) fails.
    pub const fn new(number: u8, input_len: usize, output_len: usize) -> Self {
        match Self::try_new(number, input_len, output_len) {
            Ok(point) => point,
            Err(_) => panic!("a connection carries at most 502 bytes each way"),
        }
    }

    /// The point, if it has at most 502 bytes each way.
    pub const fn try_new(
        number: u8,
        input_len: usize,
        output_len: usize,
    ) -> Result<Self, PlanError> {
        let longer = if input_len > output_len { input_len } else { output_len };
        if longer > Data::CAPACITY {
            return Err(PlanError::TooLong(longer));
        }
        Ok(Self { number, inputs: input_len as u16, outputs: output_len as u16 })
    }

    /// The number.
    pub const fn number(self) -> u8 {
        self.number
    }

    /// The bytes of inputs.
    pub const fn input_len(self) -> usize {
        self.inputs as usize
    }

    /// The bytes of outputs.
    pub const fn output_len(self) -> usize {
        self.outputs as usize
    }
}

/// A scheduled class 1 connection. Inputs flow from the target to the originator; outputs, or a
/// bare heartbeat, flow back.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Connection {
    pub(crate) originator: MacId,
    pub(crate) target: MacId,
    pub(crate) point: Point,
    pub(crate) period: Period,
    pub(crate) multicast: bool,
    inputs_only: bool,
}

/// Addresses take seven bits, so the eighth tells the kinds of connection ID apart.
pub(crate) const ID_FLAG: u8 = 0x80;
/// Stands for the consumer in a multicast ID.
const ANY_CONSUMER: u8 = 0x7F;

impl Connection {
    pub(crate) const LEN: usize = 10;

    /// A point-to-point connection that is served in every interval and owns the point's outputs.
    pub const fn new(originator: MacId, target: MacId, point: Point) -> Self {
        let period = Period::EVERY_INTERVAL;
        Self { originator, target, point, period, multicast: false, inputs_only: false }
    }

    /// The same, served once in `period`.
    #[must_use]
    pub const fn every(self, period: Period) -> Self {
        Self { period, ..self }
    }

    /// The same, but the inputs are sent once for all multicast connections to the point.
    #[must_use]
    pub const fn multicast(self) -> Self {
        Self { multicast: true, ..self }
    }

    /// The same, but it sends a heartbeat and leaves the outputs to another originator.
    #[must_use]
    pub const fn inputs_only(self) -> Self {
        Self { inputs_only: true, ..self }
    }

    /// The node that opens it: the scanner.
    pub const fn originator(self) -> MacId {
        self.originator
    }

    /// The node that has the point: the adapter.
    pub const fn target(self) -> MacId {
        self.target
    }

    /// The point.
    pub const fn point(self) -> Point {
        self.point
    }

    /// How often it is served.
    pub const fn period(self) -> Period {
        self.period
    }

    /// The ID under which the target produces the inputs.
    #[inline]
    pub const fn input_id(self) -> ConnectionId {
        let consumer = if self.multicast { ANY_CONSUMER } else { self.originator.get() };
        ConnectionId([self.target.get() | ID_FLAG, consumer, self.point.number])
    }

    /// The ID under which the originator produces the outputs or the heartbeat.
    #[inline]
    pub const fn output_id(self) -> ConnectionId {
        ConnectionId([self.originator.get(), self.target.get(), self.point.number])
    }

    /// The ID under which the target says that it has dropped the connection.
    pub(crate) const fn dropped_id(self) -> ConnectionId {
        Self { multicast: false, ..self }.input_id()
    }

    /// Whether data under `id` can be for `node`. It spares most nodes a search of their tables.
    #[inline]
    pub(crate) const fn may_concern(id: ConnectionId, node: MacId) -> bool {
        id.0[1] & !ID_FLAG == node.get() || id.0[1] == ANY_CONSUMER
    }

    pub(crate) const fn output_len(self) -> usize {
        if self.inputs_only { 0 } else { self.point.output_len() }
    }

    pub(crate) const fn owns_outputs(self) -> bool {
        self.output_len() > 0
    }

    pub(crate) fn encode(self) -> [u8; Self::LEN] {
        let ([a, b], [c, d]) = (self.point.inputs.to_le_bytes(), self.point.outputs.to_le_bytes());
        let (from, to) = (self.originator.get(), self.target.get());
        let (multicast, inputs_only) = (self.multicast.into(), self.inputs_only.into());
        [from, to, self.point.number, a, b, c, d, self.period.0, multicast, inputs_only]
    }

    pub(crate) fn decode(bytes: &[u8]) -> Option<Self> {
        let &[from, to, number, a, b, c, d, period, multicast @ 0..=1, inputs_only @ 0..=1] = bytes
        else {
            return None;
        };
        let [inputs, outputs] = [[a, b], [c, d]].map(|len| u16::from_le_bytes(len).into());
        Some(Self {
            originator: MacId::try_new(from).ok()?,
            target: MacId::try_new(to).ok()?,
            point: Point::try_new(number, inputs, outputs).ok()?,
            period: Period::try_new(period).ok()?,
            multicast: multicast == 1,
            inputs_only: inputs_only == 1,
        })
    }
}

/// A connection's place in a schedule.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Reservation {
    /// The connection.
    pub connection: Connection,
    /// The inputs are sent when the interval count, modulo the period, is this.
    pub input_phase: u8,
    /// The same for the outputs or the heartbeat.
    pub output_phase: u8,
}

impl Reservation {
    pub(crate) const LEN: usize = Connection::LEN + 2;

    pub(crate) fn encode(self) -> [u8; Self::LEN] {
        let mut bytes = [self.input_phase; Self::LEN];
        bytes[..Connection::LEN].copy_from_slice(&self.connection.encode());
        bytes[Self::LEN - 1] = self.output_phase;
        bytes
    }

    pub(crate) fn decode(bytes: &[u8]) -> Option<Self> {
        let (connection, &[input_phase, output_phase]) = bytes.split_last_chunk()?;
        let connection = Connection::decode(connection)?;
        (input_phase.max(output_phase) < connection.period.0).then_some(Self {
            connection,
            input_phase,
            output_phase,
        })
    }
}
