//! A mirror, against the chip's own memory.

use std::time::Duration;

use cunet_mky43::{Mirror, StationSet};

use super::Host;
use crate::checked::{Fallible, status_in};
use crate::cpu::Board;
use crate::findings::Check;
use crate::history::{SAFE, number_in};
use crate::traps::Trap;

/// A status that this chip held, and that the mirror must reach or pass.
#[derive(Clone, Copy)]
struct Goal {
    host: usize,
    number: u16,
    since: Duration,
    updates_left: usize,
}

/// A mirror of some hosts' first blocks.
pub struct Mirrored {
    mirror: Mirror<4>,
    goal: Option<Goal>,
}

impl Mirrored {
    /// A program watches the same blocks after each restart.
    pub fn new(Board { world, index, .. }: Board<'_>) -> Self {
        let hosts = world.stations.iter().cycle().skip(index + 1).take(4);
        Self {
            mirror: Mirror::new(hosts.map(|host| host.plan.area.address()).collect()),
            goal: None,
        }
    }

    pub fn watched(&self) -> StationSet {
        self.mirror.watched()
    }
}

impl Host<'_> {
    /// Copies are whole even after an update that failed, and catch up with the chip within as
    /// many updates as there are blocks.
    pub(super) fn update_mirror(&mut self) -> Fallible {
        let board @ Board { world, station, .. } = self.board;
        let Mirrored { mirror, goal } = &mut self.mirror;
        let filled = mirror.watched().iter().all(|at| mirror.block(at.block()).is_some());
        let skipped = filled && world.trap == Some(Trap::MirrorNotUpdated);
        let updated = if skipped { Ok(()) } else { mirror.update(&mut self.chip).map(drop) };
        let number = |host: usize, data| number_in(status_in(data), host);
        for address in mirror.watched() {
            let (host, copy) = (world.host_at(address).unwrap(), mirror.block(address.block()));
            // A block that has never been heard holds the zeros that the start left.
            let is_whole = |copy| copy == [0; 8] || number(host, copy).is_some();
            if !copy.map_or(updated.is_err(), is_whole) {
                board.fail(Check::TornBlock, format_args!("the mirror has {copy:02x?} of {host}"));
            }
        }
        updated?;
        world.count("mirror updates");
        *goal = match goal.filter(|goal| goal.since > station.upset.get()) {
            Some(Goal { host, number: least, updates_left: 1, .. }) => {
                let copy = mirror.block(world.stations[host].plan.block());
                if copy.and_then(|copy| number(host, copy)) < Some(least) {
                    board.fail(Check::MirrorBehind, format_args!("it lacks {least} of {host}"));
                }
                None
            }
            Some(goal) => Some(Goal { updates_left: goal.updates_left - 1, ..goal }),
            None => {
                let updates_left = mirror.watched().len();
                let address = mirror.watched().iter().nth(world.pick(..updates_left)).unwrap();
                let host = world.host_at(address).unwrap();
                let held = number(host, station.chip.block(address.block()));
                (held.filter(|&number| number != SAFE)).map(|number| Goal {
                    host,
                    number,
                    since: world.now(),
                    updates_left,
                })
            }
        };
        Ok(())
    }
}
