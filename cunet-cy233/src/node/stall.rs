//! Giving up a message that never ends, which the chip cannot do.

use cunet_bus::wait::Micros;

use super::{Device, Ending, Flow, Node, State};
use crate::Status;
use crate::message::Command;

impl<D: Device> Node<D> {
    pub(super) fn await_character(&mut self) -> Result<Flow, D::Error> {
        let Some(limit) = self.device.stall_limit().filter(|_| !self.is_adapting()) else {
            return Ok(Flow::Wait(None));
        };
        match limit.minus(self.waited.unwrap_or_default()) {
            Micros::ZERO => self.abandon_message().map(|()| Flow::Moved),
            left => Ok(Flow::Wait(Some(left))),
        }
    }

    /// Gives up a message whose rest will never come, as when the port has closed.
    pub fn abandon_message(&mut self) -> Result<(), D::Error> {
        use Command::{Display, Query, Read};
        self.left_open |= self.is_inside_message() && self.current.echo;
        if self.state == State::Passing
            && matches!(self.current.command, Some(Read | Display | Query))
        {
            // A host may keep a request's terminator until another node has answered.
            self.state = State::Idle;
        } else if self.is_inside_message() {
            self.flag(Status::INVALID_FORMAT);
            self.current.ending = Ending::Stalled;
            self.finish()?;
        }
        Ok(())
    }
}
