//! The parallel transfers that a received message asks for.

use super::{Device, Flow, Node, State};
use crate::message::Command;
use crate::{CR, Status, hex, ready};

impl<D: Device> Node<D> {
    /// With `last`, the message ends once `bytes` are written.
    pub(super) fn start_writing(&mut self, bytes: &[u8], last: bool) {
        self.current.unwritten.extend(bytes.iter().copied());
        self.state = State::Writing { last };
    }

    pub(super) fn write(&mut self, last: bool) -> Result<Flow, D::Error> {
        if let Some(&byte) = self.current.unwritten.front() {
            if ready(self.device.write(self.lines(), byte))?.is_none()
                && let Some(wait) = self.await_device(Status::WRITE_TIMEOUT)?
            {
                return Ok(wait);
            }
            // After a time-out the chip goes on as if the device had the byte.
            self.current.unwritten.pop_front();
            if self.current.command == Some(Command::Fill) {
                self.current.address = self.current.address.next();
            }
        } else if last {
            self.finish()?;
        } else {
            self.state = State::Receiving;
        }
        Ok(Flow::Moved)
    }

    /// The byte at the current address, `None` after a time-out, or the wait until either.
    pub(super) fn fetch(&mut self) -> Result<Result<Option<u8>, Flow>, D::Error> {
        Ok(match ready(self.device.read(self.lines()))? {
            Some(None) => {
                self.flag(Status::READ_TIMEOUT);
                Ok(None)
            }
            Some(byte) => Ok(byte),
            None => self.await_device(Status::READ_TIMEOUT)?.map_or(Ok(None), Err),
        })
    }

    pub(super) fn read(&mut self, left: u16) -> Result<Flow, D::Error> {
        let mut terminated = false;
        match self.fetch()? {
            Err(wait) => return Ok(wait),
            Ok(Some(byte)) if self.current.command == Some(Command::Display) => {
                self.send(&hex::digits(byte));
                if left > 1 {
                    self.current.address = self.current.address.next();
                    self.state = State::Reading { left: left - 1 };
                    return Ok(Flow::Moved);
                }
            }
            Ok(Some(byte)) => terminated = self.send_data(byte, true),
            Ok(None) => {}
        }
        if !terminated {
            self.send(&[CR]);
        }
        self.answered = true;
        self.finish().map(|()| Flow::Moved)
    }
}
