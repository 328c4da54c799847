//! An MKY46's pins, through global memory.

use std::cell::RefCell;

use anyhow::{Result, bail};
use cunet_mky46::{IoMap, Layout, PinSet, Port};

use crate::target::{Driver, Target};
use crate::terminal;

pub fn inputs(target: &mut Target, name: &str) -> Result<PinSet> {
    let (_, io) = target.network().find_io_chip(name)?;
    with_port(target, io.layout.read_only(), |port| Ok(port.read()?))
}

pub fn set_outputs(target: &mut Target, name: &str, bits: u32) -> Result<()> {
    let (index, io) = target.network().find_io_chip(name)?;
    let own = target.driver()?.owned();
    let network = target.network();
    let (station, (block, _)) = (&network.stations[index], io.layout.source());
    if io.layout.outputs().is_empty() {
        bail!("{station} has no outputs");
    }
    if !own.is_some_and(|area| area.contains(block)) {
        let advice = match network.owner(block.address()) {
            Some(owner) if owner == target.station() => {
                "this station owns once it is started".into()
            }
            Some(owner) => format!("only {owner} can write"),
            None => "no station owns".to_owned(),
        };
        bail!("{station} takes its outputs from block {block}, which {advice}");
    }
    let levels = keep(bits, io.layout.outputs(), "inputs");
    with_port(target, io.layout, |port| Ok(port.write(levels)?))
}

/// The `bits` of `pins`, with a warning of any others, which are `others`.
pub fn keep(bits: u32, pins: PinSet, others: &str) -> PinSet {
    let high = PinSet::from_bits(bits);
    if !(high - pins).is_empty() {
        terminal::warning(format_args!("the bits of {others} have no effect: {}", high - pins));
    }
    high & pins
}

fn with_port<T>(
    target: &mut Target,
    layout: Layout,
    action: impl FnOnce(&mut Port<'_, RefCell<&mut Driver>>) -> Result<T>,
) -> Result<T> {
    let driver = target.driver()?;
    let map = IoMap::try_new(driver.owned(), [layout])?;
    let shared = RefCell::new(driver);
    let [mut port] = map.attach(&shared)?;
    action(&mut port)
}
