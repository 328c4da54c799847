//! The vector table and the start-up code, which the other programs are measured against.
#![no_std]
#![no_main]

#[cortex_m_rt::entry]
fn main() -> ! {
    cunet_measure::halt()
}
