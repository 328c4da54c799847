use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fmt, io};

use embedded_io::{ErrorType, Read, ReadReady, Write};
use serialport::{SerialPort, SerialPortBuilder};

use super::received::Received;
use super::{Error, Settings};

/// A terminal that reports room has room for this much, so a write of it cannot block.
const WRITE_CHUNK: usize = 64;
/// The bits that a terminal may have to send before it reports room: 512 characters of 12.
const QUEUED_BITS: u32 = 512 * 12;
const STALL: Duration = Duration::from_secs(1);

/// A serial port, or the serving side of a pseudo-terminal.
///
/// `read` waits for a byte however long that takes, as `embedded-io` demands. To bound a wait, ask
/// `read_ready` or [`wait_for_input`](Self::wait_for_input) first.
pub struct Port {
    device: Box<dyn SerialPort>,
    path: PathBuf,
    received: Received,
    write_bound: Duration,
    /// Holds a served pseudo-terminal open and raw while its clients come and go.
    client_side: Option<Box<dyn SerialPort>>,
}

impl Port {
    /// Opens a device such as `/dev/ttyUSB0` or `COM3`, and discards what it received before.
    pub fn open(path: impl AsRef<Path>, settings: Settings) -> Result<Self, Error> {
        let path = path.as_ref();
        let refusal = |reason: &str| Error::Open { path: path.into(), reason: reason.into() };
        let name = path.to_str().ok_or_else(|| refusal("its name is not UTF-8"))?;
        if settings.baud == 0 {
            return Err(refusal("the baud rate is 0"));
        }
        let builder = settings.builder(name);
        let (device, received) =
            connect(builder, path).map_err(|error| refusal(&explain(&error)))?;
        device.clear(serialport::ClearBuffer::Input).map_err(|error| refusal(&explain(&error)))?;
        let write_bound = STALL + Duration::from_secs(QUEUED_BITS.into()) / settings.baud;

        Ok(Self { device, path: path.into(), received, write_bound, client_side: None })
    }

    /// Serves a new pseudo-terminal, which other programs open at [`path`](Self::path) as they
    /// would a serial port. It outlasts its clients. Only Unix has them.
    pub fn pseudo_terminal() -> Result<Self, Error> {
        #[cfg(unix)]
        {
            let (device, client_side) =
                serialport::TTYPort::pair().map_err(|error| Error::Io(error.into()))?;
            Ok(Self {
                device: Box::new(device),
                path: client_side.name().unwrap_or_default().into(),
                received: Received::default(),
                write_bound: STALL,
                client_side: Some(Box::new(client_side)),
            })
        }
        #[cfg(not(unix))]
        Err(Error::Io(io::Error::new(
            io::ErrorKind::Unsupported,
            "this system has no pseudo-terminals",
        )))
    }

    /// The device's path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Sleeps until a byte can be read or `bound` has passed, and says whether one can.
    pub fn wait_for_input(&mut self, bound: Duration) -> Result<bool, Error> {
        let mut bytes = [0; 256];
        if self.received.is_empty() {
            let count = self.within(bound, |device| device.read(&mut bytes))?;
            self.received.extend(&bytes[..count.unwrap_or(0)]);
        }
        Ok(!self.received.is_empty())
    }

    /// The bytes that `transfer` moved, or `None` if it moved none within `bound`.
    fn within(
        &mut self,
        bound: Duration,
        mut transfer: impl FnMut(&mut dyn SerialPort) -> io::Result<usize>,
    ) -> Result<Option<usize>, Error> {
        let start = Instant::now();
        loop {
            let left = bound.saturating_sub(start.elapsed());
            self.device.set_timeout(left).map_err(|error| Error::Io(error.into()))?;
            match transfer(&mut *self.device) {
                Ok(0) => return Err(Error::Closed),
                Ok(count) => return Ok(Some(count)),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) if error.kind() == io::ErrorKind::TimedOut => return Ok(None),
                Err(error) => return Err(self.classify(error)),
            }
        }
    }

    /// Systems name a hang-up in many ways, but a port that has gone answers no question at all.
    fn classify(&self, error: io::Error) -> Error {
        if error.kind() == io::ErrorKind::BrokenPipe || self.device.bytes_to_read().is_err() {
            Error::Closed
        } else {
            Error::Io(error)
        }
    }
}

#[cfg(target_os = "linux")]
fn connect(
    builder: SerialPortBuilder,
    path: &Path,
) -> serialport::Result<(Box<dyn SerialPort>, Received)> {
    let mut device = builder.exclusive(false).open_native()?;
    // A client that is killed would leave a served pseudo-terminal locked, or marking damage, for
    // the next one.
    if path.canonicalize().is_ok_and(|real| real.starts_with("/dev/pts")) {
        return Ok((Box::new(device), Received::default()));
    }
    let received = Received::marked(&device)?;
    device.set_exclusive(true)?;
    Ok((Box::new(device), received))
}

#[cfg(not(target_os = "linux"))]
fn connect(
    builder: SerialPortBuilder,
    _: &Path,
) -> serialport::Result<(Box<dyn SerialPort>, Received)> {
    Ok((builder.open()?, Received::default()))
}

fn explain(error: &serialport::Error) -> String {
    use serialport::ErrorKind::{Io, NoDevice};
    match error.kind() {
        Io(io::ErrorKind::NotFound) => "there is no such device; is it plugged in?".into(),
        Io(io::ErrorKind::PermissionDenied) => {
            "permission denied; join the group that owns it, usually `dialout`".into()
        }
        NoDevice => format!("{error}; does another program have it open?"),
        _ => format!("{error}; is it a serial port, and can it run at this speed?"),
    }
}

impl fmt::Debug for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Port").field("path", &self.path))
            .field("served", &self.client_side.is_some())
            .finish_non_exhaustive()
    }
}

impl ErrorType for Port {
    type Error = Error;
}

impl Read for Port {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Error> {
        while !buffer.is_empty() && !self.wait_for_input(Duration::from_secs(3600))? {}
        self.received.read(buffer)
    }
}

impl ReadReady for Port {
    fn read_ready(&mut self) -> Result<bool, Error> {
        self.wait_for_input(Duration::ZERO)
    }
}

impl Write for Port {
    fn write(&mut self, bytes: &[u8]) -> Result<usize, Error> {
        let Some(chunk) = bytes.chunks(WRITE_CHUNK).next() else { return Ok(0) };
        self.within(self.write_bound, |device| device.write(chunk))?.ok_or(Error::Stalled)
    }

    fn flush(&mut self) -> Result<(), Error> {
        // A pseudo-terminal has no wire to drain, and macOS would wait for the client to read.
        if self.client_side.is_some() {
            return Ok(());
        }
        self.device.set_timeout(self.write_bound).map_err(|error| Error::Io(error.into()))?;
        self.device.flush().map_err(|error| self.classify(error))
    }
}
