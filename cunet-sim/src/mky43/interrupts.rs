//! The two interrupt lines, and the data renewal flags that they freeze.

use std::time::Duration;

use cunet_mky43::registers::{Events, Itcr};
use cunet_proto::{StationSet, StationTime};

use super::Mky43Readings;
use crate::timeline::Instant;

/// How long a pin rises after an acknowledgement that leaves events pending.
const RETRIGGER_GAP: Duration = Duration::from_nanos(200);

#[derive(Debug, Default)]
pub(super) struct Line {
    pub enabled: Events,
    pub pending: Events,
    pub times: Itcr,
    pub retrigger: Option<Instant>,
    /// The renewal flags have news that this line has yet to announce.
    renewal_due: bool,
}

impl Line {
    pub fn is_high(&self) -> bool {
        !self.pending.intersects(self.enabled) || self.retrigger.is_some()
    }

    pub fn acknowledge(&mut self, events: Events, now: Instant) {
        let cleared_one = (self.pending & self.enabled).intersects(events);
        self.pending -= events;
        if cleared_one && self.pending.intersects(self.enabled) {
            self.retrigger = Some(now.after(RETRIGGER_GAP));
        }
    }

    fn raise(&mut self, events: Events, readings: Mky43Readings) {
        let recorded = readings.contains(Mky43Readings::DISABLED_EVENTS_RECORDED);
        self.pending |= if recorded { events } else { events & self.enabled };
    }
}

#[derive(Debug, Default)]
pub(super) struct Interrupts {
    pub lines: [Line; 2],
    /// DRCR.
    pub watched: StationSet,
    /// Changes since the last renewal time.
    gathered: StationSet,
    shown: StationSet,
}

impl Interrupts {
    pub fn raise(&mut self, events: Events, readings: Mky43Readings) {
        self.lines.iter_mut().for_each(|line| line.raise(events, readings));
    }

    /// The station times at which something is to be done.
    pub fn times(&self) -> impl Iterator<Item = StationTime> {
        let times = self.lines.iter().flat_map(|line| {
            let alarm = line.enabled.contains(Events::ALARM).then(|| line.times.alm());
            alarm.into_iter().chain((!self.watched.is_empty()).then(|| line.times.dr()))
        });
        times.filter_map(|time| StationTime::try_new(time).ok())
    }

    pub fn gather(&mut self, renewed: StationSet) {
        self.gathered |= renewed & self.watched;
    }

    fn is_frozen(&self) -> bool {
        self.lines.iter().any(|line| (line.pending & line.enabled).contains(Events::DATA_RENEWED))
    }

    /// DRFR.
    pub fn renewed(&self, readings: Mky43Readings) -> StationSet {
        let live = readings.contains(Mky43Readings::LIVE_RENEWAL_FLAGS) && !self.is_frozen();
        if live { self.gathered } else { self.shown }
    }

    pub fn begin_frame(&mut self, time: StationTime, readings: Mky43Readings) {
        // The flags turn over at the renewal time of the first line that wants the event.
        let wants = |line: &&Line| line.enabled.contains(Events::DATA_RENEWED);
        if self.lines.iter().find(wants).unwrap_or(&self.lines[0]).times.dr() == time.get() {
            if !self.is_frozen() {
                self.shown = std::mem::take(&mut self.gathered);
                self.lines.iter_mut().for_each(|line| line.renewal_due = !self.shown.is_empty());
            } else if !readings.contains(Mky43Readings::FROZEN_RENEWALS_KEPT) {
                self.gathered = StationSet::EMPTY;
            }
        }
        for line in &mut self.lines {
            if line.times.alm() == time.get() {
                line.raise(Events::ALARM, readings);
            }
            if line.times.dr() == time.get() && std::mem::take(&mut line.renewal_due) {
                line.raise(Events::DATA_RENEWED, readings);
            }
        }
    }
}
