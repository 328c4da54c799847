//! #INT0 as an async pin. With a HAL, use its own, such as `ExtiInput`.

use cortex_m::peripheral::NVIC;
use cortex_m_rt::interrupt;
use cunet_firmware::board::{Interrupt, interrupt};
use embassy_sync::blocking_mutex::raw::CriticalSectionRawMutex;
use embassy_sync::signal::Signal;
use embedded_hal::digital::{ErrorKind, ErrorType};
use embedded_hal_async::digital::Wait;

static LOW: Signal<CriticalSectionRawMutex, ()> = Signal::new();

/// An interrupt line shows only the low level, which is all that the driver waits for. The other
/// waits fail.
pub struct IntPin;

impl ErrorType for IntPin {
    type Error = ErrorKind;
}

impl Wait for IntPin {
    async fn wait_for_low(&mut self) -> Result<(), ErrorKind> {
        LOW.reset();
        // This forgets an earlier level. If the pin is still low, the interrupt stays pending.
        NVIC::unpend(Interrupt::MKY43_INT0);
        // SAFETY: nothing relies on this interrupt being masked.
        unsafe { NVIC::unmask(Interrupt::MKY43_INT0) };
        LOW.wait().await;
        Ok(())
    }

    async fn wait_for_high(&mut self) -> Result<(), ErrorKind> {
        Err(ErrorKind::Other)
    }

    async fn wait_for_rising_edge(&mut self) -> Result<(), ErrorKind> {
        Err(ErrorKind::Other)
    }

    async fn wait_for_falling_edge(&mut self) -> Result<(), ErrorKind> {
        Err(ErrorKind::Other)
    }

    async fn wait_for_any_edge(&mut self) -> Result<(), ErrorKind> {
        Err(ErrorKind::Other)
    }
}

#[interrupt]
fn MKY43_INT0() {
    // The pin stays low until the task has run.
    NVIC::mask(Interrupt::MKY43_INT0);
    LOW.signal(());
}
