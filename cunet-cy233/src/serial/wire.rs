//! One view of a blocking or an async port, so that the host and the node are written once.

use core::future::ready;

use cunet_bus::wait::Micros;
use embassy_futures::select::{Either, select};
use embedded_io::ErrorType;

use crate::Line;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Heard {
    Character(u8),
    Silence,
    Closed,
}

impl Heard {
    fn from_read(count: usize, [character]: [u8; 1]) -> Self {
        if count == 0 { Self::Closed } else { Self::Character(character) }
    }
}

pub(crate) trait Wire: ErrorType {
    /// Says whether the port took the character; one that does not has closed.
    async fn send(&mut self, character: u8) -> Result<bool, Self::Error>;

    async fn flush(&mut self) -> Result<(), Self::Error>;

    /// Waits up to `limit` for a character. Also returns the time that is known to have passed.
    async fn listen(&mut self, limit: Micros) -> Result<(Heard, Micros), Self::Error>;

    async fn sleep(&mut self, time: Micros);
}

/// Its futures are ready at the first poll.
pub(crate) struct Blocking<'a, P, D> {
    port: &'a mut P,
    delay: &'a mut D,
    nap: Micros,
}

impl<'a, P, D> Blocking<'a, P, D> {
    pub fn new(port: &'a mut P, delay: &'a mut D, line: Line) -> Self {
        // Half a character, so that a small FIFO is read in time.
        Self { port, delay, nap: Micros(line.characters(1).0.div_ceil(2)) }
    }
}

impl<P: ErrorType, D> ErrorType for Blocking<'_, P, D> {
    type Error = P::Error;
}

impl<P, D> Wire for Blocking<'_, P, D>
where
    P: embedded_io::Read + embedded_io::ReadReady + embedded_io::Write,
    D: embedded_hal::delay::DelayNs,
{
    async fn send(&mut self, character: u8) -> Result<bool, P::Error> {
        Ok(self.port.write(&[character])? != 0)
    }

    async fn flush(&mut self) -> Result<(), P::Error> {
        self.port.flush()
    }

    async fn listen(&mut self, limit: Micros) -> Result<(Heard, Micros), P::Error> {
        let mut waited = Micros::ZERO;
        while !self.port.read_ready()? {
            if waited >= limit {
                return Ok((Heard::Silence, waited));
            }
            let nap = self.nap.min(limit.minus(waited));
            self.delay.delay_us(nap.0);
            waited = waited.plus(nap);
        }
        let mut buffer = [0];
        Ok((Heard::from_read(self.port.read(&mut buffer)?, buffer), waited))
    }

    async fn sleep(&mut self, time: Micros) {
        self.delay.delay_us(time.0);
    }
}

pub(crate) struct Async<'a, P, D> {
    pub port: &'a mut P,
    pub delay: &'a mut D,
}

impl<P: ErrorType, D> ErrorType for Async<'_, P, D> {
    type Error = P::Error;
}

impl<P, D> Wire for Async<'_, P, D>
where
    P: embedded_io_async::Read + embedded_io_async::Write,
    D: embedded_hal_async::delay::DelayNs,
{
    async fn send(&mut self, character: u8) -> Result<bool, P::Error> {
        Ok(self.port.write(&[character]).await? != 0)
    }

    async fn flush(&mut self) -> Result<(), P::Error> {
        self.port.flush().await
    }

    async fn listen(&mut self, limit: Micros) -> Result<(Heard, Micros), P::Error> {
        let mut buffer = [0];
        let read = self.port.read(&mut buffer);
        let outcome = match limit {
            Micros::ZERO => select(read, ready(())).await,
            _ => select(read, self.delay.delay_us(limit.0)).await,
        };
        Ok(match outcome {
            Either::First(count) => (Heard::from_read(count?, buffer), Micros::ZERO),
            Either::Second(()) => (Heard::Silence, limit),
        })
    }

    async fn sleep(&mut self, time: Micros) {
        self.delay.delay_us(time.0).await;
    }
}
