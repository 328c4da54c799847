//! The sending end of a mail: REQ, then a piece a cycle, the last marked EOT.

use super::lanes::Lanes;
use crate::packet::{Answer, Claim, Hold, Lane, Mail, Piece};
use crate::{Cycles, MAX_MAIL, MailFailure, MailSize, StationAddress};

/// An unanswered or refused packet is sent this many times more.
const RETRIES: u8 = 3;

/// How a mail ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct MailReport {
    /// Whether the destination confirmed all of it.
    pub result: Result<(), MailFailure>,
    /// How long it took.
    pub took: Cycles,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
enum Stage {
    Waiting,
    Requesting(Lane),
    Sending { lane: Lane, index: u8 },
    Delivered,
}

#[derive(Debug, Clone)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
struct Transfer {
    destination: StationAddress,
    size: MailSize,
    limit: Cycles,
    /// The frame in which it was handed over. Its cycles are counted there.
    frame: u8,
    took: Cycles,
    /// Whether `took` includes the present cycle.
    counted: bool,
    stage: Stage,
    /// Sendings of the present packet.
    tries: u8,
    refused: bool,
}

#[derive(Debug, Clone)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) struct Outbox {
    pub buffer: [u8; MAX_MAIL],
    /// Whether this station has had its turn in the present round.
    pub served: bool,
    pub report: Option<MailReport>,
    transfer: Option<Transfer>,
}

impl Default for Outbox {
    fn default() -> Self {
        Self { buffer: [0; MAX_MAIL], served: false, report: None, transfer: None }
    }
}

impl Outbox {
    pub fn begin(&mut self, destination: StationAddress, size: MailSize, limit: Cycles, frame: u8) {
        let (took, stage) = (Cycles(0), Stage::Waiting);
        self.transfer = Some(Transfer {
            destination,
            size,
            limit,
            frame,
            took,
            counted: true,
            stage,
            tries: 0,
            refused: false,
        });
    }

    /// The frame in which the mail's cycles are counted, while there is a mail.
    pub fn counting_frame(&self) -> Option<u8> {
        self.transfer.as_ref().map(|transfer| transfer.frame)
    }

    /// Whether the next count must be made in that very frame. Most counts of a waiting mail change
    /// nothing, so they are made later, at a tick that the station has anyway.
    pub fn counts_on_time(&self) -> bool {
        self.transfer.as_ref().is_some_and(|transfer| {
            transfer.stage != Stage::Waiting || transfer.took.0 + 1 >= transfer.limit.0
        })
    }

    /// The public frame in which the mail has work. A waiting mail learns in the first of them
    /// whether it gets either.
    pub fn lane(&self) -> Option<Lane> {
        match self.transfer.as_ref()?.stage {
            Stage::Waiting => Some(Lane::First),
            Stage::Requesting(lane) | Stage::Sending { lane, .. } => Some(lane),
            Stage::Delivered => None,
        }
    }

    /// Counts the last cycle if that is still to be done.
    pub fn begin_cycle(&mut self) {
        self.count_cycle();
        self.transfer.iter_mut().for_each(|transfer| transfer.counted = false);
    }

    pub fn finish(&mut self, result: Result<(), MailFailure>) {
        if let Some(transfer) = self.transfer.take() {
            self.report = Some(MailReport { result, took: transfer.took });
        }
    }

    /// The handshake can end up to two cycles early, by where in the cycle it began. Success is
    /// held back until the published time, so that programs see the timing of the real chips.
    pub fn count_cycle(&mut self) {
        let Some(transfer) = self.transfer.as_mut().filter(|t| !t.counted) else { return };
        transfer.counted = true;
        transfer.took.0 += 1;
        if transfer.stage == Stage::Delivered && transfer.took >= transfer.size.cycles() {
            self.finish(Ok(()));
        } else if transfer.took >= transfer.limit {
            self.finish(Err(MailFailure::TimedOut));
        }
    }

    pub fn claim(&self) -> Option<Claim> {
        let transfer = self.transfer.as_ref()?;
        let hold = match transfer.stage {
            Stage::Waiting => Hold::Waiting { served: self.served },
            Stage::Requesting(lane) => Hold::Requesting(lane),
            Stage::Sending { lane, .. } => Hold::Sending(lane),
            Stage::Delivered => return None,
        };
        Some(Claim { destination: transfer.destination, hold })
    }

    /// A lost bid can leave two stations on one frame. The one that has come less far gives way.
    #[inline]
    pub fn hear_claim(&mut self, claim: Claim, outranks: bool) {
        if let Some(transfer) = &mut self.transfer
            && let Stage::Requesting(lane) = transfer.stage
            && (claim.hold == Hold::Sending(lane)
                || outranks && claim.hold == Hold::Requesting(lane))
        {
            transfer.enter(Stage::Waiting);
            self.served = false;
        }
    }

    pub fn hear_answer(&mut self, source: StationAddress, answer: Answer) {
        let Some(transfer) = &mut self.transfer else { return };
        if source != transfer.destination || transfer.tries == 0 {
            return;
        }
        match (transfer.stage, answer) {
            (Stage::Requesting(lane), Answer::Ack) => {
                transfer.enter(Stage::Sending { lane, index: 0 })
            }
            (Stage::Requesting(_), Answer::Nak) => transfer.refused = true,
            (Stage::Requesting(_), Answer::Busy) => {
                transfer.enter(Stage::Waiting);
                self.served = false;
            }
            (Stage::Sending { lane, index }, Answer::Ack) => {
                let (index, pieces) = (index + 1, transfer.size.get());
                transfer.enter(if index == pieces {
                    Stage::Delivered
                } else {
                    Stage::Sending { lane, index }
                });
            }
            _ => {}
        }
    }

    /// What to send in this public frame.
    pub fn public_frame(
        &mut self,
        now: Lane,
        source: StationAddress,
        lanes: &Lanes,
    ) -> Option<Mail> {
        let transfer = self.transfer.as_mut()?;
        if (transfer.stage, now) == (Stage::Waiting, Lane::First)
            && let Some(lane) = lanes.granted_to(source)
        {
            transfer.enter(Stage::Requesting(lane));
            self.served = true;
        }
        let piece = match transfer.stage {
            Stage::Requesting(lane) if lane == now => None,
            Stage::Sending { lane, index } if lane == now => {
                let bytes = *self.buffer.as_chunks().0.get(usize::from(index))?;
                Some(Piece { index, last: index + 1 == transfer.size.get(), bytes })
            }
            _ => return None,
        };
        if transfer.tries > RETRIES {
            let refused = transfer.refused;
            self.finish(Err(if refused {
                MailFailure::NotReady
            } else {
                MailFailure::NoDestination
            }));
            return None;
        }
        transfer.tries += 1;
        Some(Mail { source, destination: transfer.destination, piece })
    }
}

impl Transfer {
    fn enter(&mut self, stage: Stage) {
        (self.stage, self.tries, self.refused) = (stage, 0, false);
    }
}
