//! Choosing events, and taking them.

use cunet_bus::Bus;
use cunet_proto::StationSet;

use crate::driver::Fallible;
use crate::registers::{DRCR, DRFR, INT0CR, INT0SR, IT0CR, LGR, MGR};
use crate::state::Inbox;
use crate::{Events, Group, Interrupts, Line, Mky43};

/// The events that were taken from a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Taken {
    /// What happened, each at least once.
    pub events: Events,
    /// With [`Events::DATA_RENEWED`], the blocks that changed. Changes that came while that event
    /// was pending may be missing.
    pub renewed: StationSet,
}

/// # Events
impl<B: Bus, D, H> Mky43<B, D, H> {
    /// Takes the events that are pending on a line. Call it from that pin's interrupt, or poll it.
    ///
    /// Act on the events after this returns. One that comes meanwhile stays pending, and the pin
    /// falls again for it. After a bus error the next call reports what this one could not.
    ///
    /// A reset raises no event, and a chip that was reset has none to take. To notice one, call
    /// [`recover`](Self::recover) from time to time, or wait with
    /// [`wait_for_events`](Self::wait_for_events).
    #[inline]
    pub fn take_events(&mut self, line: Line) -> Fallible<Taken, B> {
        let index = line as usize;
        let status = INT0SR.sibling(index);
        let pending = self.read_powered(status)? & self.config.lines[index].events;
        let unreported = self.unreported[index];
        let mut taken = Taken { events: pending | unreported, renewed: StationSet::EMPTY };
        if taken.events.contains(Events::DATA_RENEWED) {
            // The flags are frozen only until the event is acknowledged.
            let blocks = if unreported.contains(Events::DATA_RENEWED) { DRCR } else { DRFR };
            taken.renewed = blocks.read(&mut self.bus)?;
        }
        if !pending.is_empty() {
            // Write-1-to-clear: writing any other bit would drop an event that came just now.
            (status.write(&mut self.bus, pending))
                .inspect_err(|_| self.unreported[index] = taken.events)?;
        }
        self.unreported[index] = Events::empty();
        Ok(taken)
    }
}

impl<B: Bus, D> Mky43<B, D> {
    /// Changes a line's events. Pending ones that are still chosen stay pending.
    pub fn set_interrupts(&mut self, line: Line, interrupts: Interrupts) -> Fallible<(), B> {
        self.check_whole()?;
        let index = line as usize;
        let times = match (line, self.inbox) {
            (Line::Int1, Inbox::Known(turn)) if self.saves_turn(interrupts) => {
                turn.put_into(interrupts.times)
            }
            _ => interrupts.times,
        };
        let kept = self.config.lines[index].events & interrupts.events;
        // The time must not change under an event that is going, nor stale ones pass for new.
        INT0CR.sibling(index).write(&mut self.bus, kept)?;
        IT0CR.sibling(index).write(&mut self.bus, times)?;
        INT0SR.sibling(index).write(&mut self.bus, !kept)?;
        INT0CR.sibling(index).write(&mut self.bus, interrupts.events)?;
        self.config.lines[index] = interrupts;
        Ok(())
    }

    /// Changes a group. It takes four writes, so the chip may act on a mixture once.
    pub fn set_group(&mut self, group: Group, stations: StationSet) -> Fallible<(), B> {
        [LGR, MGR, DRCR][group as usize].write(&mut self.bus, stations)?;
        self.config = self.config.with_group(group, stations);
        Ok(())
    }
}
