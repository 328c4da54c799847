//! Plain RAM in the chip's place. No code runs behind an access, so none is counted.

use core::cell::UnsafeCell;

use cunet_bus::mmio::{Bits16, Mmio};
use cunet_bus::{Address, Bus};

struct Window(UnsafeCell<[u16; Address::SPACE / 2]>);

// SAFETY: it is only ever accessed through volatile pointers, and the program has one thread.
unsafe impl Sync for Window {}

#[unsafe(no_mangle)]
static CHIP: Window = Window(UnsafeCell::new([0; Address::SPACE / 2]));

pub fn bus() -> Mmio {
    // SAFETY: the window is that large, and no reference points into the cell.
    unsafe { Mmio::new(CHIP.0.get().cast(), Bits16) }
}

pub fn put(address: u16, bytes: &[u8]) {
    let Ok(()) = bus().write_bytes(Address::wrapping(address), bytes);
}

pub fn set(address: u16, word: u16) {
    put(address, &word.to_le_bytes());
}

pub fn get<const N: usize>(address: u16) -> [u8; N] {
    let mut bytes = [0; N];
    let Ok(()) = bus().read_bytes(Address::wrapping(address), &mut bytes);
    bytes
}

pub fn word(address: u16) -> u16 {
    u16::from_le_bytes(get(address))
}

/// Shows station 3 in RUN, with one block, as the driver's `start` leaves it.
pub fn reset() {
    put(0, &[0; Address::SPACE]);
    put(0x368, b"MKY43_v0");
    for (address, word) in
        [(0x340, 0x1FFF), (0x354, 63), (0x356, 0x01C3), (0x35E, 0x007C), (0x366, 0x0300)]
    {
        set(address, word);
    }
}

/// The one wait of a send, for the C and the driver alike: the mail arrives. It is not counted.
#[unsafe(no_mangle)]
#[inline(never)]
pub extern "C" fn wait_for_chip() {
    let mscr = CHIP.0.get().cast::<u16>().wrapping_add(0x346 / 2);
    // SAFETY: the register lies in the window. Flipping SEND shows up a mail that was never begun.
    unsafe { mscr.write_volatile(mscr.read_volatile() ^ 0x4000) };
}

pub struct Delay;

impl embedded_hal::delay::DelayNs for Delay {
    fn delay_ns(&mut self, _: u32) {
        wait_for_chip();
    }

    fn delay_us(&mut self, _: u32) {
        wait_for_chip();
    }
}
