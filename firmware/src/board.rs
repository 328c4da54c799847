//! Everything that depends on the board. With a HAL, its clocks, pins and interrupts go here.
//!
//! This board is a Cortex-M3 whose external bus is ready at reset. The chip lies at
//! [`CHIP_ADDRESS`] on 16 data lines, and #INT0 drives interrupt 0 through an inverter.

use cortex_m::interrupt::InterruptNumber;

#[cfg(feature = "emulated")]
pub use crate::emulated::{ChipBus, bus};

/// The CPU's clock.
pub const CLOCK_HZ: u32 = 12_500_000;

/// In the architecture's external device region, where no access is cached or reordered.
pub const CHIP_ADDRESS: usize = 0xA000_0000;

#[cfg(not(feature = "emulated"))]
pub type ChipBus = cunet_bus::mmio::Mmio;

/// The bus to the chip. Set the CPU's bus controller up here, for an access time of 89 ns or more.
#[cfg(not(feature = "emulated"))]
pub fn bus() -> ChipBus {
    // SAFETY: the board maps the chip there as device memory, and nothing else points to it.
    unsafe { ChipBus::new(CHIP_ADDRESS as *mut u8, cunet_bus::mmio::Bits16) }
}

/// The interrupts, as a peripheral access crate would list them.
#[allow(non_camel_case_types)]
#[derive(Debug, Clone, Copy)]
pub enum Interrupt {
    /// Asserted for as long as #INT0 is low.
    MKY43_INT0 = 0,
    /// Only the emulated chip uses it.
    TIMER0 = 19,
}

/// The name under which `#[interrupt]` looks for them.
pub use Interrupt as interrupt;

// SAFETY: each variant has a number of its own, and it is the one in the table below.
unsafe impl InterruptNumber for Interrupt {
    fn number(self) -> u16 {
        self as u16
    }
}

unsafe extern "C" {
    fn DefaultHandler();
    fn MKY43_INT0();
    fn TIMER0();
}

#[unsafe(link_section = ".vector_table.interrupts")]
#[unsafe(no_mangle)]
static __INTERRUPTS: [unsafe extern "C" fn(); 20] = {
    let mut table: [unsafe extern "C" fn(); 20] = [DefaultHandler; 20];
    table[Interrupt::MKY43_INT0 as usize] = MKY43_INT0;
    table[Interrupt::TIMER0 as usize] = TIMER0;
    table
};
