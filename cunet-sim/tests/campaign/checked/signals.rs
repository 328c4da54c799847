//! Three signals that share a block, and whose edges lie inside bytes.

use cunet_mky43::{Block, Signals};
use cunet_proto::signal::{Field, Signal};

use super::{Fallible, Memory};
use crate::cpu::Board;
use crate::findings::Check;
use crate::history::stamped;

const BITS: u8 = 21;

fn signal(block: Block, which: usize) -> Signal<u32> {
    let first = which as u8 * BITS;
    Signal::new(Field::new(block.offset().get() + u16::from(first / 8), first % 8, BITS))
}

/// The number of a write, and five bits that follow from it.
fn value(which: usize, number: u16) -> u32 {
    u32::from_le_bytes(stamped(which, number)) & ((1 << BITS) - 1)
}

impl Board<'_> {
    pub fn set_signal(self, chip: &mut impl Memory) -> Fallible {
        let Board { world, station, .. } = self;
        let Some(block) = station.plan.signals else { return Ok(()) };
        let (which, began) = (world.pick(..3), world.now());
        let (signal, history) = (signal(block, which), &station.signals[which]);
        let (bits, field) = (|| u64::from_le_bytes(station.chip.block(block)), signal.field());
        let (before, number) = (bits(), history.borrow_mut().begin());
        chip.set(signal, value(which, number))?;
        history.borrow_mut().confirm(number, world.now());
        let due = before & !field.mask() | u64::from(value(which, number)) << field.shift();
        // A handler can strike in the middle of a set-up, when the chip takes no such write.
        if bits() != due && station.is_intact_since(began) && station.is_set_up.get() {
            self.fail(Check::WrongWrite, format_args!("{:#x} in place of {due:#x}", bits()));
        }
        Ok(())
    }

    pub fn get_signal(self, chip: &mut impl Memory) -> Fallible {
        let Some(host) = self.peer() else { return Ok(()) };
        let (world, owner) = (self.world, &self.world.stations[host]);
        let Some(block) = owner.plan.signals else { return Ok(()) };
        let (which, began) = (world.pick(..3), world.now());
        let read = chip.get(signal(block, which))?;
        world.count("signals read");
        // Zero is the safe value.
        if read != 0 && read != value(which, read as u16) {
            self.fail(Check::TornBlock, format_args!("signal {which} of {host} is {read:#x}"));
        }
        let replaced = match (read, owner.signals[which].borrow()) {
            (0, history) => world.settled.get().and_then(|since| history.first_after(since)),
            (_, history) => history.replaced(read as u16),
        };
        self.check_recent(host, replaced, began);
        Ok(())
    }
}
