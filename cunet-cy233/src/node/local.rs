//! What an idle node does for its device: forced loads, a master's scan, and the error handshake.

use core::mem;
use core::time::Duration;

use cunet_bus::wait::Micros;

use super::{Access, Device, Direction, Ending, Flow, Loaded, Node, Offer, State};
use crate::message::ParallelCommand;
use crate::straps::{Addressing, Role};
use crate::{Address, CR, Chars, Period, Status, hex, ready};

/// The time of a master's address test. The manual gives none.
const SCAN_STEP: Micros = Micros(10);

/// What a forced load has turned out to be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Load {
    Unknown,
    Data,
    /// Characters that go on the line as they are.
    Verbatim,
    Command,
}

impl<D: Device> Node<D> {
    pub(super) fn look_for_work(&mut self) -> Result<Flow, D::Error> {
        self.current.ending = Ending::Complete;
        if self.device.take_load_request() {
            self.withdraw_offer()?;
            self.state = State::Loading(Load::Unknown);
            return Ok(Flow::Moved);
        }
        if self.config.mode.role == Role::Master && !self.lan {
            self.withdraw_offer()?;
            return self.scan();
        }
        if self.registers.offers_errors && !self.registers.parallel_errors.is_empty() {
            return self.show_errors();
        }
        Ok(Flow::Wait(None))
    }

    pub(super) fn set_period(&mut self, period: Period) {
        self.registers.period = period;
        self.registers.rest = Duration::ZERO;
    }

    fn scan(&mut self) -> Result<Flow, D::Error> {
        if !self.registers.rest.is_zero() {
            return Ok(Flow::Wait(Some(self.registers.rest.into())));
        }
        self.current.address = self.registers.next_scan;
        let valid = match self.is_uart() {
            true => Some(true),
            // Listeners would skip it, and take the byte after it for the address.
            false if self.config.chars.reserves(self.current.address) => Some(false),
            false => ready(self.device.select(self.lines(), Access::Scan))?,
        };
        if valid.is_some() {
            let next = self.current.address.next();
            let decoded = self.config.addressing == Addressing::Decoded;
            self.registers.next_scan = if decoded { Address(next.0 % 8) } else { next };
        }
        match self.registers.overdue.checked_sub(SCAN_STEP.into()) {
            Some(overdue) => self.registers.overdue = overdue,
            None => self.registers.rest = SCAN_STEP.into(),
        }
        if valid == Some(true) {
            self.state = State::Sampling;
        }
        Ok(Flow::Moved)
    }

    pub(super) fn sample(&mut self) -> Result<Flow, D::Error> {
        match self.fetch()? {
            Err(wait) => return Ok(wait),
            Ok(None) => {}
            Ok(Some(byte)) => {
                self.send_header(self.current.address, self.device.direction());
                if !self.send_data(byte, true) {
                    self.send_terminator();
                }
                self.registers.rest = self.registers.period.duration().unwrap_or_default();
            }
        }
        self.finish().map(|()| Flow::Moved)
    }

    fn send_header(&mut self, address: Address, direction: Direction) {
        let [high, low] = hex::digits(address.0);
        match (self.config.chars, direction) {
            _ if self.is_uart() => {}
            (Chars::Binary, _) => self.send(&[address.0]),
            (_, Direction::Read) => self.send(&[b'R', high, low]),
            (_, Direction::Write) => self.send(&[b'W', high, low]),
        }
    }

    pub(super) fn load(&mut self, load: Load) -> Result<Flow, D::Error> {
        let Some(loaded) = ready(self.device.load())? else {
            if let Some(wait) = self.await_device(Status::LOAD_TIMEOUT)? {
                return Ok(wait);
            }
            match load {
                Load::Data => self.send_terminator(),
                Load::Verbatim => self.send(&[CR]),
                Load::Unknown | Load::Command => {}
            }
            return self.finish().map(|()| Flow::Moved);
        };
        let first = load == Load::Unknown;
        let load = if first { self.start_load(loaded) } else { load };
        self.state = State::Loading(load);
        let terminated = match load {
            Load::Command => {
                // A command that overflows is too long to be read as any other.
                let _ = self.current.loaded.push(loaded.byte);
                loaded.byte == CR
            }
            Load::Verbatim => {
                self.send(&[loaded.byte]);
                loaded.byte == CR
            }
            _ => self.send_data(loaded.byte, first),
        };
        if terminated || !loaded.more {
            self.finish()?;
            match load {
                Load::Command => self.obey_loaded()?,
                _ if terminated => {}
                Load::Verbatim => self.send(&[CR]),
                _ => self.send_terminator(),
            }
        }
        Ok(Flow::Moved)
    }

    fn start_load(&mut self, first: Loaded) -> Load {
        if first.lines == Address::IDLE && !self.is_uart() {
            if self.lan || first.byte == b'U' {
                return Load::Verbatim;
            }
            if ParallelCommand::LETTERS.contains(&first.byte) {
                self.current.loaded.clear();
                return Load::Command;
            }
            self.flag(Status::INVALID_FORMAT);
        }
        self.send_header(self.config.addressing.address(first.lines), first.direction);
        Load::Data
    }

    fn obey_loaded(&mut self) -> Result<(), D::Error> {
        match ParallelCommand::decode(&self.current.loaded) {
            Ok(ParallelCommand::Initialize) => self.restart(),
            Ok(ParallelCommand::EchoAll) => self.registers.echoes_between = true,
            Ok(ParallelCommand::EnableErrors) => self.registers.offers_errors = true,
            Ok(ParallelCommand::LoadStatus(value)) => self.registers.second_status = value,
            Ok(ParallelCommand::Period(period)) => self.set_period(period),
            Ok(ParallelCommand::Timeout(timeout)) => self.registers.timeout = Some(timeout),
            Ok(ParallelCommand::Sense) => {
                self.registers.takes_tokens = true;
                self.send_own_address(b"S")?;
            }
            // A token went out as it was loaded, and never gets here.
            Ok(ParallelCommand::Token(_)) | Err(_) => self.flag(Status::INVALID_FORMAT),
        }
        Ok(())
    }

    pub(super) fn show_errors(&mut self) -> Result<Flow, D::Error> {
        let claimed = self.state == State::ShowingErrors;
        // Errors that come during the handshake are kept for the next one.
        let errors = if claimed { self.current.shown } else { self.registers.parallel_errors };
        self.offering = true;
        let offer = self.device.offer_errors(errors)?;
        if !claimed && offer != Offer::Open {
            self.current.shown = mem::take(&mut self.registers.parallel_errors);
        }
        match offer {
            Offer::Open if !claimed => return Ok(Flow::Wait(None)),
            Offer::Claimed if !claimed => {
                self.state = State::ShowingErrors;
                return Ok(Flow::Moved);
            }
            Offer::Taken => {}
            Offer::Open | Offer::Claimed => {
                if let Some(wait) = self.await_device(Status::WRITE_TIMEOUT)? {
                    return Ok(wait);
                }
            }
        }
        (self.state, self.offering) = (State::Idle, false);
        Ok(Flow::Moved)
    }

    pub(super) fn withdraw_offer(&mut self) -> Result<(), D::Error> {
        if mem::take(&mut self.offering) { self.device.cancel() } else { Ok(()) }
    }
}
