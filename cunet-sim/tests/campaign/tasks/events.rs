//! The task that follows events, keeps the network's size, and watches a heartbeat.

use std::time::Duration;

use cunet_mky43::tasks::{NoopRawMutex, Subscription};
use cunet_mky43::{Error, Events, Phase, StationSet};

use super::Task;
use crate::checked::{Fallible, Watch};
use crate::cpu::Board;
use crate::findings::Check;
use crate::wires::Wires;

struct Follower<'a, 'w> {
    subscription: Subscription<'a, NoopRawMutex, Wires<'w>, Board<'w>>,
    /// The chip's members just after the last take, and the time.
    members: Option<(StationSet, Duration)>,
}

impl Follower<'_, '_> {
    /// Takes the events so far. If the members have changed since the last take, that must come.
    async fn take(&mut self, board @ Board { world, station, .. }: Board<'_>) -> Fallible<Events> {
        let (began, now) = (world.now(), station.chip.members());
        let changed = |(then, at)| then != now && at > station.upset.get();
        let due = self.members.take().is_some_and(changed);
        let timeout = if due { board.longest(16) } else { Duration::ZERO };
        let mut events = Events::empty();
        while !events.contains(Events::MEMBERS_CHANGED) {
            match self.subscription.wait(timeout.into()).await {
                Ok(taken) => events |= taken.events,
                Err(Error::Timeout { .. }) if due && station.upset.get() < began => {
                    board.fail(Check::LostEvent, format_args!("the members are now {now:?}"));
                    break;
                }
                // It tells of an outage once, however long ago that was.
                Err(Error::Timeout { .. } | Error::Interrupted(_)) => break,
                Err(error) => return Err(error),
            }
        }
        if due {
            world.count("events that were due");
        }
        Ok(events)
    }
}

impl Task<'_, '_> {
    pub(super) async fn follow_events(self) {
        let (board @ Board { world, station, .. }, handle) = (self.board, self.handle);
        let subscription = loop {
            match handle.subscribe(Events::MEMBERS_CHANGED | Events::NEWCOMER) {
                Ok(subscription) => break subscription,
                Err(_) => board.rest().await,
            }
        };
        let (mut follower, mut watch) =
            (Follower { subscription, members: None }, Watch::new(board));
        let round = async |task: &mut Self| {
            let (events, members) = (follower.take(board).await?, station.chip.members());
            let (taken, ran) = (world.now(), station.chip.phase() == Phase::Run);
            // Only a station that is up reports events.
            handle.read_block(station.plan.block())?;
            follower.members = ran.then_some((members, taken));
            task.keep_size(events.contains(Events::NEWCOMER)).await?;
            match &mut watch {
                Some(watch) => task.look_at_heartbeat(watch).await,
                None => Ok(()),
            }
        };
        self.repeat(2, round).await;
    }

    async fn keep_size(&self, newcomer: bool) -> Fallible {
        let (board, handle, bound) = (self.board, self.handle, self.order_bound());
        let mut look = None;
        if newcomer {
            board.call("admit", bound, handle.admit()).await.transpose()?;
        } else if board.index == 0 {
            look = Some((handle.timing()?.final_station, handle.members()?));
        }
        board.keep_size(look, async |to| board.call("resize", bound, handle.resize(to)).await).await
    }

    async fn look_at_heartbeat(&self, watch: &mut Watch) -> Fallible {
        let (board, handle) = (self.board, self.handle);
        if watch.look(board, |heartbeat, elapsed| handle.look(heartbeat, elapsed))?.is_some() {
            let hung = board.world.stations[watch.host].plan.area.address();
            board.call("ping", self.order_bound(), handle.ping(hung)).await.transpose()?;
        }
        Ok(())
    }
}
