//! The blocking and async faces of an [`Operation`].

use cunet_bus::wait::{Micros, Operation, Sleep, Step};
use embedded_hal::delay::DelayNs;

pub(crate) fn block_on<D, O: Operation<D>>(
    mut operation: O,
    driver: &mut D,
    delay: &mut impl DelayNs,
) -> Result<O::Output, O::Error> {
    let mut elapsed = Micros::ZERO;
    loop {
        match operation.step(driver, elapsed)? {
            Step::Done(output) => return Ok(output),
            Step::Wait(pause) => elapsed = pause.length(),
        }
        delay.delay_us(elapsed.0);
    }
}

pub(crate) async fn sleep_on<D, O: Operation<D>>(
    mut operation: O,
    driver: &mut D,
    timer: &mut impl Sleep,
) -> Result<O::Output, O::Error> {
    let mut elapsed = Micros::ZERO;
    loop {
        match operation.step(driver, elapsed)? {
            Step::Done(output) => return Ok(output),
            Step::Wait(pause) => elapsed = timer.sleep(pause).await,
        }
    }
}
