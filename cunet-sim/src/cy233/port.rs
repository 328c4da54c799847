use embedded_io::ErrorKind;

use super::lines::{Buffers, Lines, Owner};
use crate::timeline::Attached;

/// The characters that a write can leave behind for the UART to send.
const TRANSMIT_FIFO: usize = 16;

/// A UART on a [`Network`](super::Network), as a blocking and an async `embedded-io` port. Clones
/// share it.
#[derive(Debug, Clone)]
pub struct Port {
    lines: Attached<Lines>,
    uart: usize,
}

/// Here in a [`Port`]'s input, a character was damaged or some were lost.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[error("the UART saw a parity or framing error, or overran")]
#[non_exhaustive]
pub struct PortError;

impl embedded_io::Error for PortError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::InvalidData
    }
}

fn can_read(buffers: &Buffers, _: bool) -> bool {
    !buffers.received.is_empty() || buffers.closed
}

impl Port {
    pub(super) fn new(lines: Attached<Lines>, uart: usize) -> Self {
        Self { lines, uart }
    }

    /// Sets how many received characters can wait. The default is 4096; a bare UART holds 1 to 16.
    #[must_use]
    pub fn with_capacity(self, capacity: usize) -> Self {
        self.change(|buffers| buffers.capacity = capacity);
        self
    }

    /// How many characters have found no room.
    pub fn overruns(&self) -> u64 {
        self.change(|buffers| buffers.overruns)
    }

    /// Queues `characters` to go back to back, and returns at once.
    pub fn send(&self, characters: &[u8]) {
        self.change(|buffers| buffers.unsent.extend(characters));
    }

    /// Takes every undamaged character that has come, without waiting.
    pub fn take_received(&self) -> Vec<u8> {
        self.change(|buffers| buffers.received.drain(..).flatten().collect())
    }

    /// Ends the port's input, as when an adapter is unplugged.
    pub fn close(&self) {
        self.change(|buffers| buffers.closed = true);
    }

    fn change<T>(&self, action: impl FnOnce(&mut Buffers) -> T) -> T {
        self.lines.with(|lines, now| {
            let result = action(lines.buffers(self.uart));
            lines.run(self.uart, now);
            result
        })
    }

    /// `condition` also learns whether a character is on its way out.
    async fn until(&self, condition: fn(&Buffers, bool) -> bool) {
        let index = self.uart;
        let holds = move |lines: &Lines| {
            let uart = &lines.uarts[index];
            matches!(&uart.owner, Owner::Program(b) if condition(b, uart.sending.is_some()))
        };
        if !self.lines.with(|lines, _| holds(lines)) {
            self.lines.until(move |lines, _| holds(lines)).await;
        }
    }
}

impl embedded_io::ErrorType for Port {
    type Error = PortError;
}

impl embedded_io_async::Read for Port {
    async fn read(&mut self, buffer: &mut [u8]) -> Result<usize, PortError> {
        if buffer.is_empty() {
            return Ok(0);
        }
        self.until(can_read).await;
        self.change(|Buffers { received, .. }| {
            if received.pop_front_if(|first| first.is_none()).is_some() {
                return Err(PortError);
            }
            let intact = std::iter::from_fn(|| received.pop_front_if(|c| c.is_some()).flatten());
            Ok(buffer.iter_mut().zip(intact).map(|(slot, character)| *slot = character).count())
        })
    }
}

impl embedded_io_async::Write for Port {
    async fn write(&mut self, buffer: &[u8]) -> Result<usize, PortError> {
        if buffer.is_empty() {
            return Ok(0);
        }
        self.until(|buffers, _| buffers.unsent.len() < TRANSMIT_FIFO).await;
        Ok(self.change(|buffers| {
            let count = buffer.len().min(TRANSMIT_FIFO.saturating_sub(buffers.unsent.len()).max(1));
            buffers.unsent.extend(&buffer[..count]);
            count
        }))
    }

    async fn flush(&mut self) -> Result<(), PortError> {
        self.until(|_, sending| !sending).await;
        Ok(())
    }
}

impl embedded_io::ReadReady for Port {
    fn read_ready(&mut self) -> Result<bool, PortError> {
        Ok(self.change(|buffers| can_read(buffers, false)))
    }
}

impl embedded_io::Read for Port {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, PortError> {
        self.lines.timeline().clone().block_on(embedded_io_async::Read::read(self, buffer))
    }
}

impl embedded_io::Write for Port {
    fn write(&mut self, buffer: &[u8]) -> Result<usize, PortError> {
        self.lines.timeline().clone().block_on(embedded_io_async::Write::write(self, buffer))
    }

    fn flush(&mut self) -> Result<(), PortError> {
        self.lines.timeline().clone().block_on(embedded_io_async::Write::flush(self))
    }
}
