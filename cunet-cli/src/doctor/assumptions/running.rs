//! Experiments that a running station can make by itself. Mail and PINGs go to a vacant address,
//! so that no other station gets any.

use std::time::Duration;

use anyhow::Result;
use cunet_mky43::registers::{
    INT0CR, INT0SR, LGR, MESR, MR0CR, MSCR, MSLR, MSRR, MailCycles, Mesr, Mrcr, Mscr, QCR, Qcr,
    SCR, Scr,
};
use cunet_mky43::{Config, Events};
use cunet_proto::{Baud, FinalStation, Phase, StationAddress, StationSet, Timing};
use embedded_hal::delay::DelayNs;

use super::neighbour::Favour;
use super::{Bench, Verdict};

/// Three cycles make or lose a member, and as many start a station. The rest is margin.
const SETTLING: u32 = 12;

impl Bench<'_> {
    fn config(&self) -> Config {
        self.station.unwrap_or(*self.driver.config())
    }

    /// The cycle now, or the longest possible while the station does not run.
    pub(super) fn cycle(&mut self) -> Result<Duration> {
        if self.driver.status()?.phase == Phase::Run {
            return Ok(self.driver.timing()?.cycle_time());
        }
        let baud = self.config().baud().unwrap_or(Baud::M3);
        Ok(Timing::new(baud, FinalStation::MAX).with_long_frames(true).cycle_time())
    }

    pub(super) fn pass(&mut self, cycles: u32) -> Result<()> {
        let time = self.cycle()? * cycles;
        self.driver.delay().delay_us(time.as_micros() as u32 + 1);
        Ok(())
    }

    /// Looks a few times a cycle until `look` finds something, or `limit` has passed.
    pub(super) fn watch<T>(
        &mut self,
        limit: Duration,
        mut look: impl FnMut(&mut Self) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let (began, pause) = (self.driver.delay().now(), self.cycle()? / 4);
        loop {
            let late = self.driver.delay().now() - began >= limit || (self.interrupted)();
            match look(self)? {
                None if !late => self.driver.delay().delay_us(pause.as_micros() as u32),
                found => return Ok(found),
            }
        }
    }

    /// Whether `test` comes true within [`SETTLING`] cycles.
    fn soon(&mut self, mut test: impl FnMut(&mut Self) -> Result<bool>) -> Result<bool> {
        let limit = self.cycle()? * SETTLING;
        Ok(self.watch(limit, |bench| Ok(test(bench)?.then_some(())))?.is_some())
    }

    /// The members that a monitor sees. It leaves the chip stopped.
    fn listen(&mut self) -> Result<StationSet> {
        self.driver
            .start(Config::monitor().with_baud(self.config().baud().unwrap_or(Baud::M12)))?;
        self.pass(SETTLING)?;
        let members = self.driver.members()?;
        self.driver.stop()?;
        Ok(members)
    }

    /// Brings the station into RUN unless it is there, or says why that cannot be done.
    pub(super) fn join(&mut self) -> Result<Result<(), String>> {
        let config = match self.station {
            Ok(config) => config,
            Err(why) => return Ok(Err(why.to_owned())),
        };
        if self.driver.status()?.phase == Phase::Run {
            return Ok(Ok(()));
        }
        let own = config.area().map_or(StationSet::EMPTY, |area| area.stations());
        if let Some(taken) = self.listen()?.intersection(own).first() {
            return Ok(Err(format!("another station has address {taken}")));
        }
        self.driver.start(config.with_mail(false))?;
        let answered = |bench: &mut Self| Ok(bench.driver.status()?.phase != Phase::Call);
        if !self.soon(answered)? {
            // A lone peer gave up when this station was stopped.
            self.ask(Favour::Start, |bench| Ok(answered(bench)?.then_some(())))?;
        }
        self.pass(SETTLING)?;
        Ok(match self.driver.status()?.phase {
            Phase::Run => Ok(()),
            Phase::Break => Err("the station lies past the final station".to_owned()),
            _ => Err("no other station answers at this rate".to_owned()),
        })
    }

    pub(super) fn peers(&mut self) -> Result<StationSet> {
        let own = self.config().area().map_or(StationSet::EMPTY, |area| area.stations());
        Ok(self.driver.members()? - own)
    }

    pub(super) fn vacant(&mut self) -> Result<Option<StationAddress>> {
        Ok((StationSet::ALL - self.driver.members()? - self.driver.heard()?).last())
    }

    /// Enables just `events` on #INT0, with none pending.
    pub(super) fn expect(&mut self, events: Events) -> Result<()> {
        INT0CR.write(self.driver.bus(), events)?;
        Ok(INT0SR.write(self.driver.bus(), Events::all())?)
    }

    pub(super) fn pending(&mut self) -> Result<Events> {
        Ok(INT0SR.read(self.driver.bus())?)
    }

    /// Sends eight bytes to `destination`, and gives the errors; `None` if it never ends.
    fn send(&mut self, destination: StationAddress, limit: u16) -> Result<Option<Mesr>> {
        let (bus, order) = (self.driver.bus(), Mscr::new().with_size(1));
        MSLR.write(bus, MailCycles::new().with_cycles(limit))?;
        MESR.write(bus, Mesr::new())?;
        MSCR.write(bus, order.with_destination(destination))?;
        MSCR.write(bus, order.with_destination(destination).with_send(true))?;
        let limit = self.cycle()? * 256;
        self.watch(limit, |bench| {
            let bus = bench.driver.bus();
            Ok(if MSCR.read(bus)?.send() { None } else { Some(MESR.read(bus)?) })
        })
    }
}

pub(super) fn no_vacancy() -> Result<Verdict> {
    Ok(Verdict::not_tried("no address is vacant"))
}

pub fn monitor_has_members(bench: &mut Bench<'_>) -> Result<Verdict> {
    // A lone peer gives up when this station leaves, and then there is nothing to hear.
    if bench.peers()?.len() < 2 {
        return Ok(Verdict::not_tried("it needs two other stations"));
    }
    Ok(Verdict::unless(bench.listen()?.is_empty(), "it shows none"))
}

pub fn rate_code(bench: &mut Bench<'_>) -> Result<Verdict> {
    if bench.config().baud() == Some(Baud::M12) {
        return Ok(Verdict::not_tried("the network runs at 12M"));
    }
    // Peers with the same code agree at any rate, so count the cycles: LOK comes once in each.
    const CYCLES: u32 = 64;
    let (peers, cycle) = (bench.peers()?, bench.cycle()?);
    LGR.write(bench.driver.bus(), peers)?;
    let mut gaps = Vec::new();
    for _ in 0..CYCLES {
        bench.expect(Events::LINKS_OK | Events::LINKS_FAILED)?;
        let began = bench.driver.delay().now();
        while bench.pending()?.intersection(Events::LINKS_OK | Events::LINKS_FAILED).is_empty() {
            if bench.driver.delay().now() - began > cycle * SETTLING {
                return Ok(Verdict::not_tried("no event marks the cycles"));
            }
            bench.driver.delay().delay_us(cycle.as_micros() as u32 / 32);
        }
        gaps.push(bench.driver.delay().now() - began);
    }
    LGR.write(bench.driver.bus(), StationSet::EMPTY)?;
    gaps.sort();
    let usual = gaps[gaps.len() / 2];
    let fits = (0.7..1.4).contains(&usual.div_duration_f32(cycle));
    Ok(Verdict::unless(!fits, format!("a cycle of {cycle:.0?} took {usual:.0?}")))
}

pub fn phases_exclude(bench: &mut Bench<'_>) -> Result<Verdict> {
    let all_set = bench.soon(|bench| {
        let scr = SCR.read(bench.driver.bus())?;
        Ok(scr.run() && scr.call() && scr.brk())
    })?;
    Ok(Verdict::unless(all_set, "all were set"))
}

/// The link events that `group` brings within a few cycles, with `enabled` enabled.
fn link_events_of(bench: &mut Bench<'_>, group: StationSet, enabled: Events) -> Result<Events> {
    LGR.write(bench.driver.bus(), group)?;
    bench.pass(2)?;
    bench.expect(enabled)?;
    bench.pass(SETTLING)?;
    let events = bench.pending()?;
    LGR.write(bench.driver.bus(), StationSet::EMPTY)?;
    Ok(events & (Events::LINKS_OK | Events::LINKS_FAILED))
}

pub fn disabled_events(bench: &mut Bench<'_>) -> Result<Verdict> {
    let peers = bench.peers()?;
    if link_events_of(bench, peers, Events::all())?.is_empty() {
        return Ok(Verdict::not_tried("no event came when enabled"));
    }
    Ok(Verdict::unless(!link_events_of(bench, peers, Events::empty())?.is_empty(), "they are"))
}

pub fn link_events(bench: &mut Bench<'_>) -> Result<Verdict> {
    let Some(vacant) = bench.vacant()? else { return no_vacancy() };
    let peers = bench.peers()?;
    if !link_events_of(bench, peers, Events::all())?.contains(Events::LINKS_OK) {
        return Ok(Verdict::Differs("no LOK for a group of members".into()));
    }
    let events = link_events_of(bench, peers.with(vacant), Events::all())?;
    Ok(Verdict::unless(events != Events::LINKS_FAILED, "not just LNG for a vacant address"))
}

pub fn ping_clears(bench: &mut Bench<'_>) -> Result<Verdict> {
    let Some(vacant) = bench.vacant()? else { return no_vacancy() };
    QCR.write(bench.driver.bus(), Qcr::new().with_target(vacant).with_ping(true))?;
    let cleared = bench.soon(|bench| Ok(!QCR.read(bench.driver.bus())?.ping()))?;
    QCR.write(bench.driver.bus(), Qcr::new())?;
    Ok(Verdict::unless(!cleared, "it stays set"))
}

pub fn mail_limits(bench: &mut Bench<'_>) -> Result<Verdict> {
    let Some(vacant) = bench.vacant()? else { return no_vacancy() };
    for limit in [4, 8191] {
        match bench.send(vacant, limit)? {
            None => return Ok(Verdict::Differs(format!("with {limit} a mail does not end"))),
            Some(errors) if errors.lmflt() => {
                return Ok(Verdict::Differs(format!("{limit} is refused")));
            }
            Some(_) => {}
        }
    }
    Ok(Verdict::Holds)
}

pub fn mail_cycles(bench: &mut Bench<'_>) -> Result<Verdict> {
    let Some(vacant) = bench.vacant()? else { return no_vacancy() };
    let began = bench.driver.delay().now();
    if bench.send(vacant, 8191)?.is_none() {
        return Ok(Verdict::not_tried("the mail did not end"));
    }
    // A busy host sees the end late, so the time is only an upper bound.
    let most = (bench.driver.delay().now() - began).div_duration_f32(bench.cycle()?) as u16;
    let counted = MSRR.read(bench.driver.bus())?.cycles();
    let instead = format!("{counted} for a failed mail of about {most}");
    Ok(Verdict::unless(counted == 0 || counted > most.saturating_add(2), instead))
}

pub fn stay_armed(bench: &mut Bench<'_>) -> Result<Verdict> {
    MR0CR.write(bench.driver.bus(), Mrcr::new().with_rdy(true))?;
    bench.driver.stop()?;
    let buffer = MR0CR.read(bench.driver.bus())?;
    MR0CR.write(bench.driver.bus(), Mrcr::new())?;
    bench.driver.join()?;
    if buffer.rcv() {
        return Ok(Verdict::not_tried("a mail came meanwhile"));
    }
    Ok(Verdict::unless(!buffer.rdy(), "a stop disarms them"))
}

pub fn stops_at_once(bench: &mut Bench<'_>) -> Result<Verdict> {
    SCR.write(bench.driver.bus(), Scr::new())?;
    Ok(Verdict::unless(SCR.read(bench.driver.bus())?.start(), "START lingers"))
}
