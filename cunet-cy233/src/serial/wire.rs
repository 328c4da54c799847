//! One view of a blocking or an async port, so that the host and the node are written once.

use core::mem;

use cunet_bus::wait::Micros;
use embassy_futures::select::{Either, select};
use embedded_io::{ErrorKind, ErrorType};

use crate::Line;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Heard<E> {
    Character(u8),
    /// A character was damaged or lost.
    LineError(E),
    Silence,
    Closed,
    Failed(E),
}

impl<E: embedded_io::Error> Heard<E> {
    fn from_read(count: Result<usize, E>, [character]: [u8; 1]) -> Self {
        match count {
            Ok(0) => Self::Closed,
            Ok(_) => Self::Character(character),
            Err(error) => match error.kind() {
                ErrorKind::InvalidData | ErrorKind::Other => Self::LineError(error),
                ErrorKind::BrokenPipe => Self::Closed,
                _ => Self::Failed(error),
            },
        }
    }
}

/// Tells a dead port from a noisy line. Some HALs report both as `Other`, but only a dead port
/// fails again and again with no character and no pause in between.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ErrorRun(u8);

impl ErrorRun {
    pub fn judge<E: embedded_io::Error>(&mut self, heard: Heard<E>, waited: Micros) -> Heard<E> {
        match heard {
            Heard::LineError(error) if error.kind() == ErrorKind::Other && waited.0 == 0 => {
                self.0 = self.0.saturating_add(1);
                if self.0 == u8::MAX { Heard::Failed(error) } else { Heard::LineError(error) }
            }
            _ => {
                self.0 = 0;
                heard
            }
        }
    }
}

/// A port may hold a shared line from a send to the next flush. Between the two, callers only
/// listen with no limit, so a future can be dropped there only inside the port's own write or flush.
pub(crate) trait Wire: ErrorType {
    /// Says whether the port took the character; one that does not has closed.
    async fn send(&mut self, character: u8) -> Result<bool, Self::Error>;

    /// Waits until all has been sent. Does nothing if nothing was sent since the last flush.
    async fn flush(&mut self) -> Result<(), Self::Error>;

    /// Waits up to `limit` for a character. Also returns the time that is known to have passed.
    async fn listen(&mut self, limit: Micros) -> (Heard<Self::Error>, Micros);

    async fn sleep(&mut self, time: Micros);
}

/// Its futures are ready at the first poll.
pub(crate) type Blocking<'a, P, D> = Borrowed<'a, P, D, false>;
pub(crate) type Async<'a, P, D> = Borrowed<'a, P, D, true>;

/// A port may have both sets of traits, so `ASYNC` says which to use.
pub(crate) struct Borrowed<'a, P, D, const ASYNC: bool> {
    port: &'a mut P,
    delay: &'a mut D,
    /// How often a waiting port is looked at: often enough to read a small FIFO in time.
    nap: Micros,
    unflushed: bool,
}

impl<'a, P, D, const ASYNC: bool> Borrowed<'a, P, D, ASYNC> {
    pub fn new(port: &'a mut P, delay: &'a mut D, line: Line) -> Self {
        Self { port, delay, nap: Micros(line.characters(1).0.div_ceil(2)), unflushed: false }
    }
}

impl<P: ErrorType, D, const ASYNC: bool> ErrorType for Borrowed<'_, P, D, ASYNC> {
    type Error = P::Error;
}

impl<P, D> Wire for Blocking<'_, P, D>
where
    P: embedded_io::Read + embedded_io::ReadReady + embedded_io::Write,
    D: embedded_hal::delay::DelayNs,
{
    async fn send(&mut self, character: u8) -> Result<bool, P::Error> {
        self.unflushed = true;
        Ok(self.port.write(&[character])? != 0)
    }

    async fn flush(&mut self) -> Result<(), P::Error> {
        if mem::take(&mut self.unflushed) { self.port.flush() } else { Ok(()) }
    }

    async fn listen(&mut self, limit: Micros) -> (Heard<P::Error>, Micros) {
        let (mut waited, mut buffer) = (Micros::ZERO, [0]);
        let count = loop {
            match self.port.read_ready() {
                Ok(true) => break self.port.read(&mut buffer),
                Ok(false) if waited >= limit => return (Heard::Silence, waited),
                Ok(false) => {}
                Err(error) => break Err(error),
            }
            let nap = self.nap.min(limit.minus(waited));
            self.delay.delay_us(nap.0);
            waited = waited.plus(nap);
        };
        (Heard::from_read(count, buffer), waited)
    }

    async fn sleep(&mut self, time: Micros) {
        self.delay.delay_us(time.0);
    }
}

impl<P, D> Wire for Async<'_, P, D>
where
    P: embedded_io_async::Read + embedded_io_async::Write,
    D: embedded_hal_async::delay::DelayNs,
{
    async fn send(&mut self, character: u8) -> Result<bool, P::Error> {
        self.unflushed = true;
        Ok(self.port.write(&[character]).await? != 0)
    }

    async fn flush(&mut self) -> Result<(), P::Error> {
        if mem::take(&mut self.unflushed) { self.port.flush().await } else { Ok(()) }
    }

    async fn listen(&mut self, limit: Micros) -> (Heard<P::Error>, Micros) {
        let (mut waited, mut buffer) = (Micros::ZERO, [0]);
        // A delay that a character cuts short cannot say how long it ran. So the wait is made of
        // naps, which grow with it: few wake-ups, and at most an eighth of it goes uncounted.
        let naps = async {
            while waited < limit {
                let nap = self.nap.max(Micros(waited.0 / 8)).min(limit.minus(waited));
                self.delay.delay_us(nap.0).await;
                waited = waited.plus(nap);
            }
        };
        match select(self.port.read(&mut buffer), naps).await {
            Either::First(count) => (Heard::from_read(count, buffer), waited),
            Either::Second(()) => (Heard::Silence, waited),
        }
    }

    async fn sleep(&mut self, time: Micros) {
        self.delay.delay_us(time.0).await;
    }
}
