//! Who gets the two public frames.
//!
//! Every bid travels in its sender's own packet, so by the public frames each station has heard
//! them all, and works out the same answer.

use crate::packet::{Claim, Hold, Lane};
use crate::{StationAddress, StationSet};

/// The bids heard in this cycle.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) struct Lanes {
    unserved: StationSet,
    served: StationSet,
    /// Stations that are sending or receiving, and so take no further mail.
    busy: StationSet,
    held: [bool; 2],
    destinations: [StationAddress; 64],
}

impl Default for Lanes {
    fn default() -> Self {
        Self {
            unserved: StationSet::EMPTY,
            served: StationSet::EMPTY,
            busy: StationSet::EMPTY,
            held: [false; 2],
            destinations: [StationAddress::MIN; 64],
        }
    }
}

impl Lanes {
    #[inline]
    pub fn hear(&mut self, source: StationAddress, claim: Claim) {
        self.destinations[usize::from(source.into_bits())] = claim.destination;
        match claim.hold {
            Hold::Waiting { served: false } => self.unserved |= source.into(),
            Hold::Waiting { served: true } => self.served |= source.into(),
            Hold::Requesting(lane) | Hold::Sending(lane) => {
                self.held[lane as usize] = true;
                self.busy = self.busy.with(source).with(claim.destination);
            }
        }
    }

    /// Forgets the bids. Returns whether a round is over: all who wait have had their turn.
    pub fn begin_cycle(&mut self) -> bool {
        let round_over = self.unserved.is_empty();
        [self.unserved, self.served, self.busy] = [StationSet::EMPTY; 3];
        self.held = [false; 2];
        round_over
    }

    /// Free frames go to the lowest addresses, first among those not yet served in this round.
    pub fn granted_to(&self, bidder: StationAddress) -> Option<Lane> {
        let mut free = [Lane::First, Lane::Second].into_iter().filter(|&l| !self.held[l as usize]);
        let mut busy = self.busy;
        for source in self.unserved.iter().chain(self.served) {
            let destination = self.destinations[usize::from(source.get())];
            if !busy.contains(destination) {
                let lane = free.next()?;
                if source == bidder {
                    return Some(lane);
                }
                busy = busy.with(source).with(destination);
            }
        }
        None
    }
}
