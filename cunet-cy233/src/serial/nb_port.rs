use embedded_hal_nb::serial;
use embedded_io::ErrorKind;

/// An `embedded-hal-nb` serial port as a blocking `embedded-io` one.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct NbPort<S> {
    serial: S,
    /// `nb` cannot say that a character waits without taking it.
    peeked: Option<u8>,
}

/// The failure of an [`NbPort`]. Its kind is `InvalidData` for a damaged or lost character.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("{0:?}")]
pub struct NbError<E>(pub E);

impl<E: serial::Error> embedded_io::Error for NbError<E> {
    fn kind(&self) -> ErrorKind {
        use serial::ErrorKind::{FrameFormat, Noise, Overrun, Parity};
        match self.0.kind() {
            Overrun | FrameFormat | Parity | Noise => ErrorKind::InvalidData,
            _ => ErrorKind::Other,
        }
    }
}

impl<S> NbPort<S> {
    /// Wraps `serial`.
    pub const fn new(serial: S) -> Self {
        Self { serial, peeked: None }
    }

    /// Gives the port back.
    pub fn release(self) -> S {
        self.serial
    }
}

impl<S: serial::ErrorType> embedded_io::ErrorType for NbPort<S> {
    type Error = NbError<S::Error>;
}

impl<S: serial::Read> embedded_io::ReadReady for NbPort<S> {
    fn read_ready(&mut self) -> Result<bool, Self::Error> {
        if self.peeked.is_none() {
            self.peeked = crate::ready(self.serial.read()).map_err(NbError)?;
        }
        Ok(self.peeked.is_some())
    }
}

impl<S: serial::Read> embedded_io::Read for NbPort<S> {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Self::Error> {
        let Some(first) = buffer.first_mut() else { return Ok(0) };
        *first = match self.peeked.take() {
            Some(character) => character,
            None => nb::block!(self.serial.read()).map_err(NbError)?,
        };
        Ok(1)
    }
}

impl<S: serial::Write> embedded_io::Write for NbPort<S> {
    fn write(&mut self, buffer: &[u8]) -> Result<usize, Self::Error> {
        let Some(&first) = buffer.first() else { return Ok(0) };
        nb::block!(self.serial.write(first)).map(|()| 1).map_err(NbError)
    }

    fn flush(&mut self) -> Result<(), Self::Error> {
        nb::block!(self.serial.flush()).map_err(NbError)
    }
}
