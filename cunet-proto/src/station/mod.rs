//! A station as a state machine with no I/O. The simulator's chips are built round it.
//!
//! Call [`tick`](Station::tick) at each [`deadline`](Station::deadline) and put what it returns on
//! the cable. Pass every packet from the cable to [`receive`](Station::receive) when it ends.
//!
//! ```
//! use cunet_proto::packet::Packet;
//! use cunet_proto::station::{Station, Ticks};
//! use cunet_proto::{Area, Phase, StationKind};
//!
//! let kind = StationKind::Memory { long_frames: false };
//! let (mut first, mut second) = (Station::default(), Station::default());
//! first.start(Area::new(0, 1), kind, Ticks(0));
//! second.start(Area::new(1, 1), kind, Ticks(500));
//!
//! // Having heard nobody, the first one calls.
//! let now = first.deadline().unwrap();
//! let call = first.tick().unwrap();
//! assert!(matches!(call, Packet::Call { .. }));
//! second.receive(&call, now);
//! assert_eq!(second.phase(), Phase::Run);
//! ```

mod clock;
mod inbox;
mod lanes;
mod links;
mod outbox;
mod receive;
mod resize;
mod signals;
mod transmit;

pub use clock::Ticks;
use clock::{Clock, Frames};
use inbox::Inbox;
pub use inbox::{BufferState, ReceiveBuffer};
use lanes::Lanes;
use links::Links;
pub use outbox::MailReport;
use outbox::Outbox;
// The simulator's short cut, and no part of the stable API.
#[doc(hidden)]
pub use receive::Routine;
use resize::Resize;
pub use signals::Signals;

use crate::{
    Area, BlockData, Cycles, FinalStation, MAX_MAIL, MailFailure, MailSize, Phase, StationAddress,
    StationKind, StationSet, StationTime, StopReason, Timing,
};

/// How long a station listens before it calls.
const LISTENING: Cycles = Cycles(3);

/// What a station does at its deadline.
#[derive(Debug, Clone, Copy)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
enum Duty {
    Call,
    Frame(u8),
    Break,
}

/// One station's protocol state, with its global memory and mail buffers.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[repr(C)] // Keeps what every packet touches in one cache line.
pub struct Station {
    /// The addresses whose plain packets need no more than storing.
    routine: StationSet,
    /// Its own addresses; none for a monitor.
    own: StationSet,
    renewed: StationSet,
    links: Links,
    memory: [BlockData; 64],

    phase: Phase,
    stop_reason: Option<StopReason>,
    area: Area,
    kind: StationKind,
    clock: Clock,
    duty: Option<(Duty, Ticks)>,
    alarms: Frames,
    signals: Signals,
    /// The addresses that would be a better time reference than any heard in this cycle.
    references: StationSet,
    /// Before joining: the source of the last packet heard.
    last_heard: Option<StationAddress>,
    long_frames_asked: bool,
    cycles_in_break: u8,
    callers: StationSet,
    resize: Resize,
    ping_target: Option<StationAddress>,
    pinged: bool,
    query: Option<StationAddress>,
    query_answer: Option<StationKind>,
    lanes: Lanes,
    outbox: Outbox,
    inbox: Inbox,
}

/// A stopped station with zeros in its memory.
impl Default for Station {
    fn default() -> Self {
        Self {
            routine: StationSet::EMPTY,
            own: StationSet::EMPTY,
            renewed: StationSet::EMPTY,
            links: Links::default(),
            memory: [[0; 8]; 64],
            phase: Phase::Stopped,
            stop_reason: None,
            area: Area::clipped(StationAddress::MIN, 1),
            kind: StationKind::Memory { long_frames: false },
            clock: Clock::default(),
            duty: None,
            alarms: Frames::default(),
            signals: Signals::empty(),
            references: StationSet::EMPTY,
            last_heard: None,
            long_frames_asked: false,
            cycles_in_break: 0,
            callers: StationSet::EMPTY,
            resize: Resize::default(),
            ping_target: None,
            pinged: false,
            query: None,
            query_answer: None,
            lanes: Lanes::default(),
            outbox: Outbox::default(),
            inbox: Inbox::default(),
        }
    }
}

/// Starting and stopping.
impl Station {
    /// Enters START, with the final station at 63 until a running network says otherwise.
    pub fn start(&mut self, area: Area, kind: StationKind, now: Ticks) {
        self.stop();
        (self.phase, self.stop_reason) = (Phase::Start, None);
        (self.area, self.own, self.kind) = (area, area.stations(), kind);
        self.clock.timing = Timing::default().with_long_frames(kind.long_frames());
        self.listen(now);
    }

    /// Follows the network without sending. Its members are the stations heard steadily.
    pub fn monitor(&mut self) {
        self.stop();
        (self.phase, self.own, self.references) =
            (Phase::Monitor, StationSet::EMPTY, StationSet::ALL);
    }

    /// Stops at once. A mail on its way fails.
    pub fn stop(&mut self) {
        (self.phase, self.duty, self.last_heard) = (Phase::Stopped, None, None);
        [self.routine, self.callers] = [StationSet::EMPTY; 2];
        (self.ping_target, self.pinged, self.long_frames_asked) = (None, false, false);
        self.links = Links::default();
        self.resize = Resize::default();
        self.lanes.begin_cycle();
        self.outbox.finish(Err(MailFailure::Stopped));
        self.inbox.abandon();
    }

    fn drop_out(&mut self, reason: StopReason) {
        if !self.links.members.is_empty() {
            self.signals |= Signals::MEMBER_LOST;
        }
        self.stop();
        self.stop_reason = Some(reason);
        self.signals |= Signals::STOPPED;
    }

    fn listen(&mut self, now: Ticks) {
        let timing = Timing::default().with_long_frames(self.kind.long_frames());
        self.duty = Some((Duty::Call, now.after(timing.cycles(LISTENING))));
    }
}

/// What a chip shows.
impl Station {
    /// What the station is doing.
    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// Why it stopped by itself. Starting clears this.
    pub fn stop_reason(&self) -> Option<StopReason> {
        self.stop_reason
    }

    /// The final station.
    pub fn final_station(&self) -> FinalStation {
        self.clock.timing.final_station
    }

    /// Whether the network's frames are long.
    pub fn long_frames(&self) -> bool {
        self.clock.timing.long_frames
    }

    /// The frame that is on the cable; 0 while the station follows no cycle.
    pub fn station_time(&self, now: Ticks) -> StationTime {
        match self.duty {
            Some((Duty::Frame(_) | Duty::Break, _)) => self.clock.station_time(now),
            _ => StationTime::MIN,
        }
    }

    /// The frame that [`Signals::FRAME`] announced.
    #[inline]
    pub fn frame(&self) -> StationTime {
        self.clock.frame()
    }

    fn with_own(&self, others: StationSet) -> StationSet {
        if self.phase == Phase::Run { others | self.own } else { others }
    }

    /// The receive status: the addresses heard since this station last sent.
    pub fn received(&self) -> StationSet {
        self.with_own(self.links.received)
    }

    /// The link status: those of them that heard this station too.
    pub fn linked(&self) -> StationSet {
        self.with_own(self.links.linked)
    }

    /// The link status at the end of the last whole cycle.
    pub fn last_linked(&self) -> StationSet {
        self.with_own(self.links.history[0])
    }

    /// The members: set by three linked cycles running, and cleared by three without.
    pub fn members(&self) -> StationSet {
        self.with_own(self.links.members)
    }

    /// Global memory.
    pub fn memory(&self) -> &[u8] {
        self.memory.as_flattened()
    }

    /// Global memory, all of it: keeping writes to the owned area is up to the chip.
    pub fn memory_mut(&mut self) -> &mut [u8] {
        self.memory.as_flattened_mut()
    }

    /// The blocks that packets have changed since the last call.
    pub fn take_renewed(&mut self) -> StationSet {
        core::mem::take(&mut self.renewed)
    }

    /// What has happened since the last call.
    #[inline]
    pub fn take_signals(&mut self) -> Signals {
        core::mem::take(&mut self.signals)
    }

    /// Asks for [`Signals::FRAME`] at these station times too, in every cycle.
    pub fn set_alarms(&mut self, times: impl IntoIterator<Item = StationTime>, now: Ticks) {
        self.alarms = times.into_iter().fold(Frames::default(), |all, time| all.with(time.get()));
        self.replan(now);
    }
}

/// Orders to other stations.
impl Station {
    /// Begins a resize, if in RUN. If another is under way, signals the overlap instead.
    pub fn resize(&mut self, to: FinalStation) {
        if self.phase == Phase::Run && !self.resize.request(to) {
            self.signals |= Signals::RESIZE_OVERLAP;
        }
    }

    /// This station's resize, until its fourth announcement.
    pub fn resizing(&self) -> Option<FinalStation> {
        self.resize.requested()
    }

    /// Sends a PING with the next packet; `None` withdraws it.
    pub fn set_ping(&mut self, target: Option<StationAddress>) {
        self.ping_target = target;
    }

    /// Whether a PING is still to be sent.
    pub fn pinging(&self) -> bool {
        self.ping_target.is_some()
    }

    /// The PING signal: up from a PING until the next packet of data.
    pub fn pinged(&self) -> bool {
        self.pinged
    }

    /// Notes the kind of station that `target`'s next packet comes from; `None` gives up.
    pub fn set_query(&mut self, target: Option<StationAddress>) {
        self.query = target;
        self.choose_routine();
    }

    /// Whether a query is unanswered.
    pub fn querying(&self) -> bool {
        self.query.is_some()
    }

    /// The answer to the last query that had one.
    pub fn query_answer(&self) -> Option<StationKind> {
        self.query_answer
    }
}

/// Mail.
impl Station {
    /// The send buffer.
    pub fn send_buffer(&mut self) -> &mut [u8; MAX_MAIL] {
        &mut self.outbox.buffer
    }

    /// Begins to send the start of the send buffer, in place of any mail on its way.
    pub fn send(&mut self, destination: StationAddress, size: MailSize, limit: Cycles, now: Ticks) {
        self.outbox.begin(destination, size, limit, self.station_time(now).get());
        if self.phase == Phase::Run {
            self.replan(now);
        } else {
            self.outbox.finish(Err(MailFailure::Stopped));
        }
    }

    /// How the last mail ended, once.
    #[inline]
    pub fn take_mail_report(&mut self) -> Option<MailReport> {
        self.outbox.report.take()
    }

    /// The two receive buffers.
    pub fn receive_buffers(&mut self) -> &mut [ReceiveBuffer; 2] {
        &mut self.inbox.buffers
    }

    /// Makes buffer 1 fill first when both are ready.
    pub fn prefer_second_buffer(&mut self, prefer: bool) {
        self.inbox.second_first = prefer;
    }
}
