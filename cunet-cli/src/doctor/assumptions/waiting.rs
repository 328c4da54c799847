//! Experiments that wait for another station to do something.

use anyhow::Result;
use cunet_bus::Bus;
use cunet_mky43::registers::{DRCR, GM, INT0SR, IT0CR, Itcr, MR0CR, MR1CR, Mrcr};
use cunet_mky43::{Conditions, Events};
use cunet_proto::{MEMORY_SIZE, StationSet};

use super::neighbour::Favour;
use super::running::no_vacancy;
use super::{Bench, Verdict};

/// A station in BREAK is heard at least every 32 cycles. This is several times as long.
const QUIET_CYCLES: u32 = 160;
/// Tries at an experiment that other stations' traffic can spoil.
const TRIES: usize = 5;

type Memory = [u8; MEMORY_SIZE];

impl Bench<'_> {
    /// Asks for `favour`, and waits until `look` finds it done.
    pub(super) fn ask<T>(
        &mut self,
        favour: Favour,
        look: impl FnMut(&mut Self) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let limit = self.neighbour.ask(favour, &mut self.driver, self.patience)?;
        self.watch(limit, look)
    }

    fn memory(&mut self) -> Result<Memory> {
        let mut memory = [0; MEMORY_SIZE];
        self.driver.bus().read_bytes(GM.address(), &mut memory)?;
        Ok(memory)
    }

    fn changed_since(&mut self, before: &Memory) -> Result<StationSet> {
        let now = self.memory()?;
        let blocks = before.as_chunks::<8>().0.iter().zip(now.as_chunks::<8>().0);
        let changed = blocks.enumerate().map(|(block, (old, new))| u64::from(old != new) << block);
        Ok(StationSet::from_bits(changed.sum()))
    }

    /// The blocks that differ from `before`, once some do.
    fn await_change(&mut self, before: &Memory) -> Result<Option<StationSet>> {
        self.ask(Favour::ChangeData, |bench| {
            Ok(Some(bench.changed_since(before)?).filter(|changed| !changed.is_empty()))
        })
    }

    /// Empties DRFR, and then watches `blocks`. False if no address is vacant to do it with.
    fn watch_afresh(&mut self, blocks: StationSet, time: u8) -> Result<bool> {
        let Some(vacant) = self.vacant()? else { return Ok(false) };
        self.expect(Events::empty())?;
        IT0CR.write(self.driver.bus(), Itcr::new())?;
        DRCR.write(self.driver.bus(), StationSet::EMPTY.with(vacant))?;
        self.pass(4)?;
        IT0CR.write(self.driver.bus(), Itcr::new().with_dr(time))?;
        DRCR.write(self.driver.bus(), blocks)?;
        Ok(true)
    }
}

fn no_change() -> Result<Verdict> {
    Ok(Verdict::not_tried("no station changed its data"))
}

pub fn first_buffer(bench: &mut Bench<'_>) -> Result<Verdict> {
    let arm = |bench: &mut Bench<'_>, armed| {
        let order = Mrcr::new().with_rdy(armed);
        [MR0CR, MR1CR].into_iter().try_for_each(|buffer| buffer.write(bench.driver.bus(), order))
    };
    arm(bench, true)?;
    let filled = bench.ask(Favour::SendMail, |bench| {
        let bus = bench.driver.bus();
        let filled = [MR0CR.read(bus)?.rcv(), MR1CR.read(bus)?.rcv()];
        Ok(filled.contains(&true).then_some(filled))
    })?;
    // Only arming gives up a mail.
    arm(bench, true)?;
    arm(bench, false)?;
    Ok(match filled {
        None => Verdict::not_tried("no mail came"),
        Some([true, true]) => Verdict::not_tried("two mails came at once"),
        Some([_, second]) => Verdict::unless(second, "MRB1 fills first"),
    })
}

/// With a renewal time that never comes, only flags that are set as blocks arrive can show.
pub fn renewal_time(bench: &mut Bench<'_>) -> Result<Verdict> {
    const NEVER: u8 = 0x7F;
    let peers = bench.peers()?;
    if !bench.watch_afresh(peers, NEVER)? {
        return no_vacancy();
    }
    let before = bench.memory()?;
    let Some(changed) = bench.await_change(&before)? else { return no_change() };
    bench.pass(2)?;
    let shown = bench.driver.renewed()?.intersection(changed);
    Ok(Verdict::unless(!shown.is_empty(), "it shows a change at once"))
}

/// Freezes DRFR, lets a block change, thaws it, and looks whether that change is reported.
pub fn frozen_renewals(bench: &mut Bench<'_>) -> Result<Verdict> {
    let peers = bench.peers()?;
    for _ in 0..TRIES {
        if !bench.watch_afresh(peers, 0)? {
            return no_vacancy();
        }
        bench.expect(Events::DATA_RENEWED)?;
        let frozen = |bench: &mut Bench<'_>| {
            Ok(bench.pending()?.contains(Events::DATA_RENEWED).then_some(()))
        };
        if bench.ask(Favour::ChangeData, frozen)?.is_none() {
            return no_change();
        }
        let before = bench.memory()?;
        let Some(changed) = bench.await_change(&before)? else { return no_change() };

        let before = bench.memory()?;
        bench.pass(3)?;
        INT0SR.write(bench.driver.bus(), Events::DATA_RENEWED)?;
        bench.pass(3)?;
        let reported = frozen(bench)?.map_or(Ok(StationSet::EMPTY), |()| bench.driver.renewed())?;
        let settled = changed - bench.changed_since(&before)?;
        if !settled.is_empty() {
            let kept = !reported.intersection(settled).is_empty();
            return Ok(Verdict::unless(kept, "they are reported afterwards"));
        }
    }
    Ok(Verdict::not_tried("the data never kept still"))
}

pub fn conditions_latch(bench: &mut Bench<'_>) -> Result<Verdict> {
    let latched = |bench: &mut Bench<'_>| -> Result<_> {
        Ok(Some(bench.driver.conditions()? & Conditions::LATCHING).filter(|set| !set.is_empty()))
    };
    if bench.ask(Favour::Intrude, latched)?.is_none() {
        return Ok(Verdict::not_tried("no jammer or newcomer came"));
    }
    for _ in 0..TRIES {
        bench.pass(QUIET_CYCLES)?;
        if latched(bench)?.is_none() {
            return Ok(Verdict::Differs("they clear by themselves".into()));
        }
        // Only if the cause has gone by now was it the latch that kept them set.
        bench.driver.clear_conditions(Conditions::LATCHING)?;
        let limit = bench.cycle()? * QUIET_CYCLES;
        if bench.watch(limit, latched)?.is_none() {
            return Ok(Verdict::Holds);
        }
    }
    Ok(Verdict::not_tried("the jammer or newcomer stayed"))
}
