//! What a station does as its own clock runs.

use super::{Duty, Frames, Signals, Station, Ticks};
use crate::packet::{Command, Data, Lane, Packet};
use crate::{Phase, StationAddress, StationKind, StationSet, StopReason, Tbps, Timing};

/// A station stops after this many cycles running without a link.
const MOST_CYCLES_ALONE: u8 = 32;

/// A break packet follows the longest mail packet in its frame, so it never harms one.
const BREAK_DELAY: Tbps = Tbps(232);

impl Station {
    /// When [`tick`](Self::tick) is next due.
    #[inline]
    pub fn deadline(&self) -> Option<Ticks> {
        self.duty.map(|(_, due)| due)
    }

    /// Does what is due at the deadline. A packet that it returns begins at that moment.
    #[inline]
    pub fn tick(&mut self) -> Option<Packet> {
        let (duty, now) = self.duty?;
        let source = self.area.address();
        match duty {
            Duty::Call => {
                (self.phase, self.last_heard) = (Phase::Call, None);
                self.duty = Some((Duty::Call, now.after(self.call_interval())));
                Some(Packet::Call { source, long_frames: self.kind.long_frames() })
            }
            Duty::Break => {
                self.plan();
                Some(Packet::Break { source })
            }
            Duty::Frame(frame) => {
                self.clock.set(frame, now);
                self.signals |= Signals::FRAME;
                let packet = self.begin_frame(frame);
                self.plan();
                if self.breaks_in(frame) {
                    self.duty = Some((Duty::Break, now.after(BREAK_DELAY)));
                }
                packet
            }
        }
    }

    /// Two to three cycles. Any two addresses differ by a frame or more, which is over twice a
    /// call's length, so they never collide twice running. The odd pulses walk a jammer's calls
    /// through the cycle, so that some fall in a gap and are heard.
    fn call_interval(&self) -> Tbps {
        let timing = Timing::default().with_long_frames(self.kind.long_frames());
        let frames = 2 * u32::from(timing.frames()) + 1 + u32::from(self.area.address().get());
        Tbps(timing.frame().0 * frames + 37)
    }

    /// Each address has its own pair of frame and period, so that some break packets get through
    /// however many stations wait.
    fn breaks_in(&self, frame: u8) -> bool {
        self.phase == Phase::Break && frame == self.break_frame() && self.cycles_in_break == 0
    }

    fn break_frame(&self) -> u8 {
        let even = self.area.address().get().is_multiple_of(2);
        self.clock.frame_of(if even { Lane::First } else { Lane::Second })
    }

    fn counting_frame(&self) -> Option<u8> {
        Some(self.outbox.counting_frame()?.min(self.clock.frame_of(Lane::Second)))
    }

    fn wanted_frames(&self) -> Frames {
        match self.phase {
            Phase::Run => {
                let frames = Frames(self.alarms.0 | u128::from(self.own.bits()));
                let Some(counting) = self.counting_frame() else { return frames };
                let frames =
                    if self.outbox.counts_on_time() { frames.with(counting) } else { frames };
                self.outbox.lane().map_or(frames, |lane| frames.with(self.clock.frame_of(lane)))
            }
            Phase::Break => self.alarms.with(self.break_frame()),
            _ => self.alarms,
        }
    }

    pub(super) fn plan(&mut self) {
        if self.phase != Phase::Stopped {
            let (frame, begins) = self.clock.next(self.wanted_frames());
            self.duty = Some((Duty::Frame(frame), begins));
        }
    }

    /// Plans again after the wanted frames changed, leaving out those that have begun.
    pub(super) fn replan(&mut self, now: Ticks) {
        if let Some((Duty::Frame(_), due)) = self.duty {
            let begun = self.clock.station_time(now).get();
            let (frame, begins) = self.clock.next(Frames(self.wanted_frames().0 & !1 << begun));
            if begins < due {
                self.duty = Some((Duty::Frame(frame), begins));
            }
        }
    }

    #[inline]
    fn begin_frame(&mut self, frame: u8) -> Option<Packet> {
        if frame == 0 {
            self.begin_cycle();
        }
        if self.phase != Phase::Run {
            return None;
        }
        if self.counting_frame().is_some_and(|counting| counting <= frame) {
            self.outbox.count_cycle();
        }
        let lane = match frame.checked_sub(self.clock.frame_of(Lane::First)) {
            None => return self.own_frame(StationAddress::from_bits(frame)).map(Packet::Data),
            Some(0) => Lane::First,
            Some(_) => Lane::Second,
        };
        self.outbox.public_frame(lane, self.area.address(), &self.lanes).map(Packet::Mail)
    }

    fn begin_cycle(&mut self) {
        self.outbox.served &= !self.lanes.begin_cycle();
        self.outbox.begin_cycle();
        self.inbox.begin_cycle();
        self.clock.timing.long_frames |= core::mem::take(&mut self.long_frames_asked);
        if let Some(final_station) = self.resize.begin_cycle() {
            self.clock.timing.final_station = final_station;
            self.signals |= Signals::RESIZED;
            self.enter_fitting_phase();
        }
        self.references = self.better_references();
        self.choose_routine();
        match self.phase {
            Phase::Monitor => self.close_links(),
            Phase::Break => {
                let period = 1 + self.area.address().get() / 2;
                self.cycles_in_break = (self.cycles_in_break + 1) % period;
                // Nobody can hear this station, so hearing them is all that keeps it waiting.
                self.links.linked = self.links.received;
                self.close_links();
                self.links.history = [StationSet::EMPTY; 2];
            }
            _ => {}
        }
    }

    /// A running station takes its time from lower addresses only, so the lowest leads.
    pub(super) fn better_references(&self) -> StationSet {
        match self.phase {
            Phase::Run => below(self.area.address()),
            _ => StationSet::ALL,
        }
    }

    /// RUN if the whole area has frames; otherwise BREAK, or the end of a RUN.
    pub(super) fn enter_fitting_phase(&mut self) {
        match (self.phase, self.area.fits(self.clock.timing.final_station)) {
            (Phase::Start | Phase::Call | Phase::Break, true) => {
                self.phase = Phase::Run;
                self.links.cycles_alone = 0;
                self.signals |= Signals::RAN;
            }
            (Phase::Start | Phase::Call, false) => {
                // The next cycle start brings this to 0, the cycle of the first break packet.
                self.cycles_in_break = self.area.address().get() / 2;
                self.phase = Phase::Break;
            }
            (Phase::Run, false) => self.drop_out(StopReason::OutOfCycle),
            _ => {}
        }
    }

    fn close_links(&mut self) {
        let before = self.links.members;
        self.links.close_cycle();
        self.signals |= Signals::LINKS_CLOSED;
        if !before.contains_all(self.links.members) {
            self.signals |= Signals::MEMBER_JOINED;
        }
        if !self.links.members.contains_all(before) {
            self.signals |= Signals::MEMBER_LOST;
        }
        if self.links.cycles_alone >= MOST_CYCLES_ALONE && self.phase != Phase::Monitor {
            self.drop_out(StopReason::Alone);
        }
    }

    #[inline]
    fn own_frame(&mut self, source: StationAddress) -> Option<Data> {
        let first = source == self.area.address();
        if first {
            self.close_links();
        }
        if self.phase != Phase::Run || !self.own.contains(source) {
            return None;
        }
        let mut data = Data {
            source,
            block: self.memory[usize::from(source.get())],
            heard: self.links.reported & self.clock.timing.final_station.stations(),
            final_station: self.clock.timing.final_station,
            long_frames: self.clock.timing.long_frames,
            kind: StationKind::Expanded,
            command: None,
            claim: None,
            reply: None,
        };
        if first {
            data.kind = self.kind;
            data.command =
                self.resize.announce().or_else(|| self.ping_target.take().map(Command::Ping));
            data.claim = self.outbox.claim();
            data.reply = self.inbox.reply.take();
            self.long_frames_asked |= self.kind.long_frames();
        }
        if let Some(claim) = data.claim {
            self.lanes.hear(source, claim);
        }
        Some(data)
    }
}

/// The addresses lower than `address`.
pub(super) fn below(address: StationAddress) -> StationSet {
    StationSet::from_bits(StationSet::from(address).bits() - 1)
}
