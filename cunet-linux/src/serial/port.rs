use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fmt, io};

use embedded_io::{ErrorType, Read, ReadReady, Write};
use serialport::SerialPort;

use super::error::Error;
use super::format::{Rs485, Settings};
use super::received::Received;
use super::rts::RtsDriver;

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
    rts: Option<RtsDriver>,
    /// A closed port reads as the end of a file, and not as an error.
    end_of_file: bool,
    /// Holds a served pseudo-terminal open and raw while its clients come and go.
    client_side: Option<Box<dyn SerialPort>>,
}

impl Port {
    /// Opens a device such as `/dev/ttyUSB0` or `COM3`, and discards what it received before.
    ///
    /// The settings are read back, and a port that did not take them is refused.
    pub fn open(path: impl AsRef<Path>, settings: Settings) -> Result<Self, Error> {
        let path = path.as_ref();
        let refusal = |reason: &str| Error::Open { path: path.into(), reason: reason.into() };
        let name = path.to_str().ok_or_else(|| refusal("its name is not UTF-8"))?;
        if settings.baud == 0 {
            return Err(refusal("the baud rate is 0"));
        }
        let (mut device, received) = connect(name, settings).map_err(|reason| refusal(&reason))?;
        let rts = match settings.rs485 {
            Rs485::Rts | Rs485::RtsInverted => Some(
                RtsDriver::new(
                    &mut device,
                    settings.rs485 == Rs485::Rts,
                    settings.character_time(),
                )
                .map_err(|error| refusal(&no_rs485("it has no RTS line to switch", error)))?,
            ),
            _ => None,
        };
        // A pseudo-terminal has no wire, so any format does for it.
        if !is_pseudo_terminal(name) {
            settings.check(&*device).map_err(|reason| refusal(&reason))?;
        }
        device.clear(serialport::ClearBuffer::Input).map_err(|error| refusal(&explain(error)))?;
        let write_bound = STALL + Duration::from_secs(QUEUED_BITS.into()) / settings.baud;
        let path = path.into();
        Ok(Self { device, path, received, write_bound, rts, end_of_file: false, client_side: None })
    }

    /// Makes a closed port read as `embedded-io` describes the end of input: `read_ready` is true,
    /// and `read` gives 0. Without this, both give [`Error::Closed`].
    #[must_use]
    pub fn with_end_of_file(mut self) -> Self {
        self.end_of_file = true;
        self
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
                rts: None,
                end_of_file: false,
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

    /// As [`wait_for_input`](Self::wait_for_input), but the end of a file is input too.
    fn can_read(&mut self, bound: Duration) -> Result<bool, Error> {
        match self.wait_for_input(bound) {
            Err(Error::Closed) if self.end_of_file => Ok(true),
            outcome => outcome,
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

fn is_pseudo_terminal(path: &str) -> bool {
    Path::new(path).canonicalize().is_ok_and(|real| real.starts_with("/dev/pts"))
}

fn no_rs485(problem: &str, cause: std::io::Error) -> String {
    format!(
        "{problem} (the system says \"{cause}\"); \
         most USB adapters switch their line driver by themselves, and need no RS-485 setting"
    )
}

#[cfg(target_os = "linux")]
fn connect(path: &str, settings: Settings) -> Result<(Box<dyn SerialPort>, Received), String> {
    let mut device = settings.builder(path).exclusive(false).open_native().map_err(explain)?;
    // A client that is killed would leave a served pseudo-terminal locked, or marking damage, for
    // the next one.
    let mut received = Received::default();
    if !is_pseudo_terminal(path) {
        received = Received::marked(&device).map_err(|error| explain(error.into()))?;
        device.set_exclusive(true).map_err(explain)?;
    }
    super::kernel::set_up(&device, settings.rs485).map_err(|error| {
        no_rs485("it does not take this RS-485 mode, though RTS may work", error)
    })?;
    Ok((Box::new(device), received))
}

#[cfg(not(target_os = "linux"))]
fn connect(path: &str, settings: Settings) -> Result<(Box<dyn SerialPort>, Received), String> {
    if let Rs485::Kernel | Rs485::KernelInverted = settings.rs485 {
        return Err("only Linux has a kernel RS-485 mode; switch the driver by RTS instead".into());
    }
    Ok((settings.builder(path).open().map_err(explain)?, Received::default()))
}

fn explain(error: serialport::Error) -> String {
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
        while !buffer.is_empty() && !self.can_read(Duration::from_secs(3600))? {}
        self.received.read(buffer)
    }
}

impl ReadReady for Port {
    fn read_ready(&mut self) -> Result<bool, Error> {
        self.can_read(Duration::ZERO)
    }
}

impl Write for Port {
    fn write(&mut self, bytes: &[u8]) -> Result<usize, Error> {
        let Some(chunk) = bytes.chunks(WRITE_CHUNK).next() else { return Ok(0) };
        let held = self.rts.as_mut().map_or(Ok(()), |rts| rts.hold(&mut self.device));
        let written = held.map_err(|error| self.classify(error)).and_then(|()| {
            self.within(self.write_bound, |device| device.write(chunk))?.ok_or(Error::Stalled)
        });
        match (&mut self.rts, &written) {
            (Some(rts), Ok(count)) => rts.note_written(*count),
            (Some(rts), Err(_)) => {
                // A queue that has stalled would never drain.
                let _ = self.device.clear(serialport::ClearBuffer::Output);
                let _ = rts.release(&mut self.device);
            }
            (None, _) => {}
        }
        written
    }

    fn flush(&mut self) -> Result<(), Error> {
        // A pseudo-terminal has no wire to drain, and macOS would wait for the client to read.
        if self.client_side.is_some() {
            return Ok(());
        }
        self.device.set_timeout(self.write_bound).map_err(|error| Error::Io(error.into()))?;
        let flushed = match &mut self.rts {
            Some(rts) => rts.release(&mut self.device),
            None => self.device.flush(),
        };
        flushed.map_err(|error| self.classify(error))
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        if self.rts.is_some() {
            let _ = self.flush();
        }
    }
}
