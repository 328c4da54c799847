//! Queries, PINGs and resizes. The first two share one register of the chip.

use cunet_mky43::{Error, FinalStation, StationAddress, StationKind, StationSet};
use cunet_sim::Mky43Pin;

use super::Fallible;
use crate::cpu::Board;
use crate::findings::Check;

impl Board<'_> {
    /// An address outside this station's own area, and what is truly there.
    pub(super) fn some_address(self) -> Option<(StationAddress, Option<StationKind>)> {
        let (world, scenario) = (self.world, &self.world.scenario);
        let last = scenario.timing.final_station.get();
        let address = StationAddress::from_bits(world.pick(..=usize::from(last) + 1) as u8);
        let long_frames = scenario.timing.long_frames;
        let kind = match world.host_at(address) {
            _ if self.station.plan.area.contains(address.block()) => return None,
            Some(_) => Some(StationKind::Memory { long_frames }),
            None if scenario.panels.iter().any(|panel| panel.straps.address == address) => {
                Some(StationKind::Io { long_frames })
            }
            None => scenario.addresses.contains(address).then_some(StationKind::Expanded),
        };
        Some((address, kind))
    }

    pub async fn query(
        self,
        query: impl AsyncFnOnce(StationAddress) -> Option<Fallible<StationKind>>,
    ) -> Fallible {
        let Some((address, truth)) = self.some_address() else { return Ok(()) };
        match query(address).await {
            Some(Ok(kind)) if Some(kind) != truth => {
                self.fail(
                    Check::ForeignResult,
                    format_args!("address {address} passes for {kind}"),
                );
            }
            Some(Ok(_)) => self.world.count("queries answered"),
            Some(Err(Error::NoStation(asked))) if truth.is_none() && asked == address => {}
            Some(Err(error)) => return Err(error),
            None => {}
        }
        Ok(())
    }

    /// On a sound network, a PING that succeeds reaches its host.
    pub async fn ping(
        self,
        ping: impl AsyncFnOnce(StationAddress) -> Option<Fallible>,
    ) -> Fallible {
        let Some(host) = self.peer() else { return Ok(()) };
        let (world, target, began) = (self.world, &self.world.stations[host], self.world.now());
        let Some(()) = ping(target.plan.area.address()).await.transpose()? else { return Ok(()) };
        // The chip reports it as its packet begins.
        self.nap(world.scenario.timing.frame_time() * 2).await;
        if world.settled_since(began) {
            world.count("PINGs that were due");
            if target.chip.pin(Mky43Pin::Int1).level() && target.ping_taken.get() < began {
                self.fail(Check::ForeignResult, format_args!("no PING reached host {host}"));
            }
        }
        Ok(())
    }

    /// Makes the resize that the weather has ordered. Otherwise the first host shortens the cycle
    /// from time to time, once all are there. `look` gives the final station and the members.
    pub async fn keep_size(
        self,
        look: Option<(FinalStation, StationSet)>,
        resize: impl AsyncFnOnce(FinalStation) -> Option<Fallible>,
    ) -> Fallible {
        let Board { world, station, .. } = self;
        let compact = world.scenario.timing.final_station;
        let loose = look.filter(|&(last, all)| last != compact && all == world.scenario.addresses);
        let order = station.order.take();
        let Some(to) = order.or(loose.map(|_| compact)) else { return Ok(()) };
        self.trace(format_args!("resizes to {to}"));
        station.cpu.disturbing.set(order.is_some());
        let (began, resized) = (world.now(), resize(to).await);
        station.cpu.disturbing.set(false);
        // A host that stalls may look only after the next resize.
        let looks_at_once = world.settled_since(began) && !station.plan.stalls;
        if resized.transpose()?.is_some() && looks_at_once && station.chip.final_station() != to {
            self.fail(Check::ForeignResult, format_args!("the final station is not {to}"));
        }
        Ok(())
    }
}
