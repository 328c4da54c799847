//! Changing the final station everywhere at the same moment.

use crate::FinalStation;
use crate::packet::Command;

/// A resize is announced in this many cycles running.
const ANNOUNCEMENTS: u8 = 4;

#[derive(Debug, Clone, Copy)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
struct Countdown {
    to: FinalStation,
    left: u8,
}

#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) struct Resize {
    /// This station's own request, and the announcements still to make.
    request: Option<Countdown>,
    /// The announced change, and the cycle starts to let pass before it.
    announced: Option<Countdown>,
}

impl Resize {
    pub fn requested(&self) -> Option<FinalStation> {
        self.request.map(|request| request.to)
    }

    /// Returns false, and does nothing, while another resize is under way.
    pub fn request(&mut self, to: FinalStation) -> bool {
        let free = self.announced.is_none();
        if free {
            self.request = Some(Countdown { to, left: ANNOUNCEMENTS });
        }
        free
    }

    /// Returns whether this overrules the station's own request.
    pub fn hear(&mut self, to: FinalStation, countdown: u8) -> bool {
        self.announced = Some(Countdown { to, left: countdown });
        self.request.take().is_some()
    }

    pub fn announce(&mut self) -> Option<Command> {
        let Countdown { to, left } = self.request?;
        let rest = Countdown { to, left: left - 1 };
        self.announced = Some(rest);
        self.request = (rest.left > 0).then_some(rest);
        Some(Command::Resize { to, countdown: rest.left })
    }

    /// The new final station, if it holds from this cycle on.
    pub fn begin_cycle(&mut self) -> Option<FinalStation> {
        let Countdown { to, left } = self.announced?;
        self.announced = left.checked_sub(1).map(|left| Countdown { to, left });
        (left == 0).then_some(to)
    }
}
