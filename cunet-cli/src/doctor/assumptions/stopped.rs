//! Experiments on a stopped chip. They send nothing.

use anyhow::{Result, anyhow};
use cunet_bus::{Address, Bus};
use cunet_mky43::ChipCode;
use cunet_mky43::registers::{INT0CR, INT1CR, IT0CR, IT1CR, LGR, MSLR};
use embedded_hal::delay::DelayNs;

use super::{Bench, Verdict};

/// Writes each of `words` to the bits `field` of `register`, and then what it held.
fn holds(bench: &mut Bench<'_>, register: Address, field: u16, words: &[u16]) -> Result<Verdict> {
    let bus = bench.driver.bus();
    let saved = bus.read(register)?;
    let mut verdict = Verdict::Holds;
    for word in words.iter().map(|word| word & field) {
        bus.write(register, word)?;
        let found = bus.read(register)? & field;
        if found != word {
            verdict = Verdict::Differs(format!("{register} read {found:04x} for {word:04x}"));
        }
    }
    bus.write(register, saved)?;
    Ok(verdict)
}

pub fn set_up_reads_back(bench: &mut Bench<'_>) -> Result<Verdict> {
    let groups = (0..12).map(|word| (LGR.address().offset(2 * word), 0xFFFF));
    let others = [
        (MSLR.address(), 0x1FFF),
        (INT0CR.address(), 0xFFFF),
        (INT1CR.address(), 0xFFFF),
        (IT0CR.address(), 0x3F3F),
        (IT1CR.address(), 0x3F3F),
    ];
    for (register, field) in groups.chain(others) {
        let verdict = holds(bench, register, field, &[0x55AA, 0xAA55])?;
        if verdict != Verdict::Holds {
            return Ok(verdict);
        }
    }
    Ok(Verdict::Holds)
}

pub fn holds_late_times(bench: &mut Bench<'_>) -> Result<Verdict> {
    holds(bench, IT1CR.address(), 0x007F, &[0x7C, 0x7D, 0x7E, 0x7F])
}

/// Whether a short pulse on #RST, and as short a wait, wiped a mark from a register.
fn reset(bench: &mut Bench<'_>) -> Result<bool> {
    const MARK: u16 = 0x5AA5;
    bench.driver.bus().write(LGR.address(), MARK)?;
    let pin = bench.reset.as_mut().map_err(|why| anyhow!(*why))?;
    for high in [false, true] {
        pin(high)?;
        bench.driver.delay().delay_ms(1);
    }
    let answers = ChipCode::read(bench.driver.bus())?.is_mky43();
    if !answers {
        bench.driver.delay().delay_ms(100);
    }
    let wiped = bench.driver.bus().read(LGR.address())? != MARK;
    bench.driver.bus().write(LGR.address(), 0)?;
    Ok(answers && wiped)
}

pub fn resets_in_time(bench: &mut Bench<'_>) -> Result<Verdict> {
    Ok(Verdict::unless(!reset(bench)?, "it takes longer, or #RST is not connected"))
}

pub fn mail_limit_resets(bench: &mut Bench<'_>) -> Result<Verdict> {
    bench.driver.bus().write(MSLR.address(), 0x0123)?;
    reset(bench)?;
    Ok(match MSLR.read(bench.driver.bus())?.cycles() {
        0x0123 => Verdict::not_tried("a reset did not change it"),
        limit => Verdict::unless(limit != 0x1FFF, format!("to {limit:04X}")),
    })
}
