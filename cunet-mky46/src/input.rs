//! Remote inputs as embedded-hal pins.

use cunet_bus::wait::{Micros, Pause, Sleep};
use cunet_proto::SharedMemory;
use embedded_hal::digital::{ErrorType, InputPin};
use embedded_hal_async::digital as asynch;

use crate::link::cycle;
use crate::lock::locked;
use crate::{Error, Lock, PinNumber, Port, PortError, Wait};

/// One remote input, from [`Port::input`]. Reading it fails while the chip is silent.
///
/// With a timer it is also an async [`Wait`](asynch::Wait) pin. A wait looks twice a cycle, so it
/// sees every sample that the chip sends while the executor keeps up. It ends with an error as soon
/// as the chip goes silent, and dropping it is harmless.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Input<'a, L, T = ()> {
    port: Port<'a, L>,
    pin: PinNumber,
    timer: T,
    timeout: Option<Micros>,
}

impl<'a, L> Input<'a, L> {
    pub(crate) fn new(port: Port<'a, L>, pin: PinNumber) -> Self {
        Self { port, pin, timer: (), timeout: None }
    }

    /// Gives the pin the async delay that [`Wait`](asynch::Wait) needs.
    pub fn with_timer<T: Sleep>(self, timer: T) -> Input<'a, L, T> {
        Input { port: self.port, pin: self.pin, timer, timeout: None }
    }
}

impl<'a, L: Lock, T: Sleep> Input<'a, L, T> {
    /// Bounds each wait. Without this, a wait on a live chip lasts until the pin moves, as on a
    /// local pin.
    #[must_use]
    pub fn with_timeout(self, timeout: Micros) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Gives the pin and the timer back.
    pub fn release(self) -> (Input<'a, L>, T) {
        (Input::new(self.port, self.pin), self.timer)
    }

    /// `reached` gets the level at the look before and the level now.
    async fn wait_until(&mut self, reached: fn(bool, bool) -> bool) -> Result<(), PortError<L>> {
        let mut waited = Micros::ZERO;
        let mut before = None;
        loop {
            let now = self.is_high()?;
            if reached(before.replace(now).unwrap_or(now), now) {
                return Ok(());
            }
            let timing = locked(self.port.chip, |memory| memory.timing().map_err(Error::Driver))?;
            let mut nap = Micros(cycle(timing).0 / 2);
            if let Some(timeout) = self.timeout {
                if waited >= timeout {
                    let address = self.port.layout.address;
                    return Err(Error::Timeout { address, wait: Wait::Input(self.pin), waited });
                }
                nap = nap.min(timeout.minus(waited));
            }
            waited = waited.plus(self.timer.sleep(Pause::new(nap)).await);
        }
    }
}

impl<L: Lock, T> ErrorType for Input<'_, L, T> {
    type Error = PortError<L>;
}

impl<L: Lock, T> InputPin for Input<'_, L, T> {
    fn is_high(&mut self) -> Result<bool, Self::Error> {
        Ok(self.port.read()?.contains(self.pin))
    }

    fn is_low(&mut self) -> Result<bool, Self::Error> {
        Ok(!self.is_high()?)
    }
}

impl<L: Lock, T: Sleep> asynch::Wait for Input<'_, L, T> {
    async fn wait_for_high(&mut self) -> Result<(), Self::Error> {
        self.wait_until(|_, now| now).await
    }

    async fn wait_for_low(&mut self) -> Result<(), Self::Error> {
        self.wait_until(|_, now| !now).await
    }

    async fn wait_for_rising_edge(&mut self) -> Result<(), Self::Error> {
        self.wait_until(|before, now| !before && now).await
    }

    async fn wait_for_falling_edge(&mut self) -> Result<(), Self::Error> {
        self.wait_until(|before, now| before && !now).await
    }

    async fn wait_for_any_edge(&mut self) -> Result<(), Self::Error> {
        self.wait_until(|before, now| before != now).await
    }
}
