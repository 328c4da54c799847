//! What a node makes of the characters that it receives.

use core::mem;

use super::{Access, Character, Current, Device, Ending, Flow, HANDSHAKE_POLL, Node, State};
use crate::message::{Command, MAX_DATA};
use crate::{Address, CR, Chars, Echo, HandshakeTimeout, Period, Report, Status, hex, ready};

impl<D: Device> Node<D> {
    pub(super) fn take(&mut self, Character { value, suspect }: Character) -> Result<(), D::Error> {
        self.withdraw_offer()?;
        if self.state == State::Idle && !self.is_uart() {
            self.current = Current::default();
        }
        if suspect {
            self.current.ending = Ending::Damaged;
        }
        match self.state {
            State::Adapting { seen_one } => self.adapt(value, seen_one),
            State::Idle if self.is_uart() => self.take_uart(value),
            State::Idle => self.open(value),
            State::Header => self.take_header(value),
            _ => return self.take_body(value),
        }
        Ok(())
    }

    fn adapt(&mut self, character: u8, seen_one: bool) {
        if character != CR {
            self.flag(Status::ADAPTIVE_BAUD);
        }
        self.state = State::Adapting { seen_one: character == CR };
        if seen_one && character == CR {
            self.state = State::Idle;
            if self.config.mode.echo.repeats(false) {
                self.send(&[CR, CR]);
            }
        }
    }

    fn take_uart(&mut self, character: u8) {
        if self.config.mode.echo.repeats(true) {
            self.send(&[character]);
        }
        self.current.ending = Ending::Complete;
        let byte = match self.config.chars {
            Chars::Hex => hex::value(character).and_then(|value| self.current.pairs.push(value)),
            _ => Some(character),
        };
        if let Some(byte) = byte {
            self.start_writing(&[byte], true);
        }
    }

    /// A character between messages.
    fn open(&mut self, character: u8) {
        let terminator = character == self.config.chars.terminator();
        if mem::take(&mut self.answered) && terminator {
            return;
        }
        let binary = self.config.chars == Chars::Binary;
        let opens = if binary { !terminator } else { Command::is_letter(character) };
        if !opens {
            if self.registers.echoes_between || self.left_open {
                self.send(&[character]);
            }
            if !self.registers.echoes_between && !terminator {
                self.device.stray(character);
            }
            return;
        }
        self.current.header.extend([character]);
        if binary {
            (self.current.command, self.current.address) =
                (Some(Command::Write), Address(character));
            self.state = State::Testing;
            return;
        }
        self.current.command = Command::from_letter(character).ok();
        match self.current.command {
            None => self.reject(),
            Some(Command::User(_)) if !self.registers.echoes_between => self.reject(),
            Some(Command::Test) if self.lan => self.state = State::Header,
            Some(Command::Period) if self.lan => self.start_unaddressed(),
            Some(Command::Token) if self.registers.takes_tokens => self.start_unaddressed(),
            Some(Command::Test | Command::Token | Command::User(_)) => {
                self.start_echo(true);
                self.state = State::Passing;
            }
            Some(_) => self.state = State::Header,
        }
    }

    fn start_unaddressed(&mut self) {
        self.current.address = Address::IDLE;
        self.state = State::Testing;
    }

    /// Takes the rest of the message off the line.
    fn reject(&mut self) {
        self.flag(Status::INVALID_FORMAT);
        self.current.command = None;
        self.state = State::Passing;
    }

    fn start_echo(&mut self, echo: bool) {
        self.current.echo = echo;
        if echo {
            self.left_open = false;
            self.send(&self.current.header.clone());
        }
    }

    fn take_header(&mut self, character: u8) {
        if hex::value(character).is_none() {
            self.reject();
            if character == CR {
                self.state = State::Idle;
            }
            return;
        }
        self.current.header.extend([character]);
        if let [_, high, low] = self.current.header[..] {
            self.current.address = Address(hex::byte(high, low).unwrap_or_default());
            self.state = State::Testing;
        }
    }

    fn access(&self, command: Command) -> Access {
        match command {
            Command::Write if self.config.chars == Chars::Ascii => Access::WriteLine,
            Command::Write | Command::Transfer => Access::Write,
            Command::Fill => Access::Fill,
            Command::Read => Access::Read,
            Command::Display => Access::Display,
            Command::Query => Access::Query,
            Command::Initialize => Access::Initialize,
            Command::Sense => Access::Sense,
            Command::Token => Access::Token,
            // A passed command reaches the other chip whole and untested, as a token does.
            Command::Period if self.lan => Access::Token,
            _ => Access::Control,
        }
    }

    pub(super) fn test_address(&mut self) -> Result<Flow, D::Error> {
        let command = self.current.command.unwrap_or(Command::Test);
        if command == Command::Test {
            return self.tell_own_address().map(|()| Flow::Moved);
        }
        let access = self.access(command);
        let Some(valid) = ready(self.device.select(self.lines(), access))? else {
            return Ok(Flow::Wait(Some(HANDSHAKE_POLL)));
        };
        let valid = valid || access == Access::Token;
        let forwards = self.lan && matches!(command, Command::Read | Command::Period);
        let answers = matches!(access, Access::Read | Access::Display | Access::Query) && !forwards;
        let echo = self.config.mode.echo;
        self.start_echo(match command {
            Command::Sense | Command::Token => !valid,
            _ if valid && answers => echo != Echo::None,
            _ => echo.repeats(valid),
        });
        self.current.data_next = command == Command::Transfer || self.config.chars == Chars::Binary;
        match command {
            _ if !valid => self.state = State::Passing,
            _ if forwards => self.state = State::Receiving,
            Command::Write | Command::Transfer | Command::Fill => self.state = State::Receiving,
            Command::Sense | Command::Token => {
                self.start_writing(&self.current.header.clone(), false);
            }
            Command::Read => self.state = State::Reading { left: 1 },
            Command::Query => self.answer_query()?,
            _ => self.state = State::Parameters,
        }
        Ok(Flow::Moved)
    }

    /// A LAN chip's answer to `@FF`.
    fn tell_own_address(&mut self) -> Result<(), D::Error> {
        if self.current.address != Address::IDLE {
            self.reject();
            return Ok(());
        }
        self.send_own_address(b"@")?;
        (self.state, self.answered) = (State::Idle, true);
        Ok(())
    }

    /// Sends `lead`, the node's address and CR.
    pub(super) fn send_own_address(&mut self, lead: &[u8]) -> Result<(), D::Error> {
        let address = self.config.addressing.address(self.device.own_lines()?);
        let [high, low] = hex::digits(address.0);
        self.send(lead);
        self.send(&[high, low, CR]);
        Ok(())
    }

    fn answer_query(&mut self) -> Result<(), D::Error> {
        let mut status = mem::take(&mut self.registers.serial_errors);
        if self.registers.takes_tokens {
            status |= Status::TOKEN;
        }
        let report = Report { status, second: self.registers.second_status }
            .union(self.device.take_report());
        self.send(&hex::digits(report.status.bits()));
        if report.second != 0 {
            self.send(&hex::digits(report.second));
        }
        self.send(&[CR]);
        self.answered = true;
        self.finish()
    }

    fn take_body(&mut self, character: u8) -> Result<(), D::Error> {
        let data_next = mem::take(&mut self.current.data_next);
        let last = character == self.config.chars.terminator() && !data_next;
        if last && self.state == State::Passing && self.current.command == Some(Command::Sense) {
            self.send_own_address(b"")?;
        } else if self.current.echo {
            self.send(&[character]);
        }
        match self.state {
            State::Receiving => self.take_data(character, last),
            State::Parameters if last => return self.obey(),
            State::Parameters => self.take_parameter(character),
            _ if last => self.state = State::Idle,
            _ => {}
        }
        Ok(())
    }

    /// The value of a hex digit. The chip skips anything else.
    fn filter(&mut self, character: u8) -> Option<u8> {
        let value = hex::value(character);
        if value.is_none() && character != b' ' {
            self.mark_malformed();
        }
        value
    }

    fn mark_malformed(&mut self) {
        if self.current.ending == Ending::Complete {
            self.current.ending = Ending::Malformed;
        }
    }

    fn take_data(&mut self, character: u8, last: bool) {
        let chars = self.config.chars;
        let (in_hex, with_terminator) = match self.current.command {
            Some(Command::Fill) => (true, false),
            Some(Command::Transfer) => (false, false),
            Some(Command::Write | Command::Read) => (chars == Chars::Hex, chars == Chars::Ascii),
            _ => (false, true),
        };
        if last && self.current.pairs.is_half_way() {
            self.mark_malformed();
        }
        let byte = match last {
            true => with_terminator.then_some(character),
            false if in_hex => self.filter(character).and_then(|v| self.current.pairs.push(v)),
            false => Some(character),
        };
        self.start_writing(byte.as_slice(), last);
    }

    fn take_parameter(&mut self, character: u8) {
        let Some(value) = self.filter(character) else { return };
        self.current.parameter = self.current.parameter << 4 | u16::from(value);
        self.current.digits = self.current.digits.saturating_add(1);
        if self.current.command == Some(Command::Display) && self.current.digits == 2 {
            let count = self.current.parameter;
            self.state = State::Reading { left: if count == 0 { MAX_DATA as u16 } else { count } };
        }
    }

    /// Acts on a message for the node itself, at its terminator.
    fn obey(&mut self) -> Result<(), D::Error> {
        self.finish()?;
        let parameter = self.current.parameter;
        match (self.current.command, self.current.digits) {
            (Some(Command::Initialize), _) => self.restart(),
            (Some(Command::EchoAll), _) => self.registers.echoes_between = true,
            (Some(Command::EnableErrors), _) => self.registers.offers_errors = true,
            (Some(Command::Period), 4) => self.set_period(Period(parameter)),
            (Some(Command::Timeout), 4) => {
                self.registers.timeout = Some(HandshakeTimeout(parameter));
            }
            _ => self.flag(Status::INVALID_FORMAT),
        }
        Ok(())
    }
}
