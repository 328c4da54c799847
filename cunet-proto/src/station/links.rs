//! Receive, link and member status.

use crate::StationSet;

#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) struct Links {
    /// Heard since this station last sent.
    pub received: StationSet,
    /// Heard since then, and saying that they heard this station.
    pub linked: StationSet,
    /// `received` over the last whole cycle: what this station's packets report.
    pub reported: StationSet,
    /// `linked` over the last two whole cycles, the latest first.
    pub history: [StationSet; 2],
    pub members: StationSet,
    /// Whole cycles running with no link.
    pub cycles_alone: u8,
}

impl Links {
    /// Ends a cycle. A member flag changes only when three cycles running agree.
    pub fn close_cycle(&mut self) {
        let [last, earlier] = self.history;
        let (always, ever) = (self.linked & last & earlier, self.linked | last | earlier);
        *self = Self {
            received: StationSet::EMPTY,
            linked: StationSet::EMPTY,
            reported: self.received,
            history: [self.linked, last],
            members: (self.members | always) & ever,
            cycles_alone: if self.linked.is_empty() {
                self.cycles_alone.saturating_add(1)
            } else {
                0
            },
        };
    }
}
