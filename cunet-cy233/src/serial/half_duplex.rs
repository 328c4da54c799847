use embedded_hal::digital::OutputPin;
use embedded_io::{ErrorKind, ErrorType};

/// A port with the chip's CHAR signal: a pin that is low from a write to the end of the next
/// flush, to enable a three-state line driver.
///
/// Hosts and nodes flush whenever they stop talking. The receiver must not hear the port's own
/// characters: disable it with the same pin.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct HalfDuplex<P, C> {
    port: P,
    char_pin: C,
}

/// The failure of a [`HalfDuplex`] port.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum HalfDuplexError<P, C> {
    /// The port's own.
    #[error("{0}")]
    Port(P),
    /// The pin's.
    #[error("the CHAR pin failed: {0:?}")]
    Pin(C),
}

impl<P: embedded_io::Error, C: core::fmt::Debug> embedded_io::Error for HalfDuplexError<P, C> {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::Port(error) => error.kind(),
            Self::Pin(_) => ErrorKind::Other,
        }
    }
}

impl<P, C: OutputPin> HalfDuplex<P, C> {
    /// Pairs `port` with the pin, and frees the line.
    pub fn new(port: P, mut char_pin: C) -> Result<Self, C::Error> {
        char_pin.set_high().map(|()| Self { port, char_pin })
    }

    /// Gives the port and the pin back.
    pub fn release(self) -> (P, C) {
        (self.port, self.char_pin)
    }

    /// Frees the line even if the port failed, so that others can still use it.
    fn free_after<T, E>(
        &mut self,
        outcome: Result<T, E>,
    ) -> Result<T, HalfDuplexError<E, C::Error>> {
        let freed = self.char_pin.set_high().map_err(HalfDuplexError::Pin);
        outcome.map_err(HalfDuplexError::Port).and_then(|value| freed.map(|()| value))
    }
}

impl<P: ErrorType, C: OutputPin> ErrorType for HalfDuplex<P, C> {
    type Error = HalfDuplexError<P::Error, C::Error>;
}

impl<P: embedded_io::ReadReady, C: OutputPin> embedded_io::ReadReady for HalfDuplex<P, C> {
    fn read_ready(&mut self) -> Result<bool, Self::Error> {
        self.port.read_ready().map_err(HalfDuplexError::Port)
    }
}

impl<P: embedded_io::Read, C: OutputPin> embedded_io::Read for HalfDuplex<P, C> {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Self::Error> {
        self.port.read(buffer).map_err(HalfDuplexError::Port)
    }
}

impl<P: embedded_io::Write, C: OutputPin> embedded_io::Write for HalfDuplex<P, C> {
    fn write(&mut self, buffer: &[u8]) -> Result<usize, Self::Error> {
        self.char_pin.set_low().map_err(HalfDuplexError::Pin)?;
        self.port.write(buffer).or_else(|error| self.free_after(Err(error)))
    }

    fn flush(&mut self) -> Result<(), Self::Error> {
        let flushed = self.port.flush();
        self.free_after(flushed)
    }
}

impl<P: embedded_io_async::Read, C: OutputPin> embedded_io_async::Read for HalfDuplex<P, C> {
    async fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Self::Error> {
        self.port.read(buffer).await.map_err(HalfDuplexError::Port)
    }
}

/// A dropped future leaves the line held until the next flush.
impl<P: embedded_io_async::Write, C: OutputPin> embedded_io_async::Write for HalfDuplex<P, C> {
    async fn write(&mut self, buffer: &[u8]) -> Result<usize, Self::Error> {
        self.char_pin.set_low().map_err(HalfDuplexError::Pin)?;
        self.port.write(buffer).await.or_else(|error| self.free_after(Err(error)))
    }

    async fn flush(&mut self) -> Result<(), Self::Error> {
        let flushed = self.port.flush().await;
        self.free_after(flushed)
    }
}
