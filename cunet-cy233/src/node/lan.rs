//! A LAN node: a second chip, back to back with the network's, that faces a local serial system.

use core::convert::Infallible;
use core::mem;

use cunet_bus::wait::Micros;
use heapless::Deque;

use super::{Access, Config, Device, Direction, Ending, Loaded, Node, RECEIVE_BUFFER};
use crate::straps::Addressing;
use crate::{Address, Chars, Report, Status, hex};

/// A message is passed on once it has ended or this many bytes wait, so that a hex message,
/// whose bytes come two characters apart, does not outlast the handshake time-out.
const HEAD_START: usize = 8;

/// How many handshake time-outs the local system has to answer a token.
const TOKEN_TIMEOUTS: u32 = 5;

/// One way across the pair: what one chip writes, the other loads.
#[derive(Debug, Clone, Default)]
struct Pipe {
    bytes: Deque<Loaded, RECEIVE_BUFFER>,
    /// The lines and direction of the message that is being written.
    writing: Option<(Address, Direction)>,
    /// The reader has begun a message and not had its last byte.
    reading: bool,
    /// The reader gave up that message, so its rest is dropped.
    skipping: bool,
}

impl Pipe {
    fn write(&mut self, byte: u8) -> nb::Result<(), Infallible> {
        let Some((lines, direction)) = self.writing else { return Ok(()) };
        let loaded = Loaded { byte, lines, direction, more: true };
        self.bytes.push_back(loaded).map_err(|_| nb::Error::WouldBlock)
    }

    fn close(&mut self) {
        if let (Some(_), Some(last)) = (self.writing.take(), self.bytes.back_mut()) {
            last.more = false;
        }
    }

    fn write_alone(&mut self, lines: Address, byte: u8) -> nb::Result<(), Infallible> {
        self.writing = Some((lines, Direction::Read));
        self.write(byte).inspect(|()| self.close())
    }

    fn is_ready(&self) -> bool {
        self.bytes.len() >= HEAD_START || self.bytes.iter().any(|loaded| !loaded.more)
    }

    fn take_request(&mut self) -> bool {
        while self.skipping
            && let Some(dropped) = self.pop()
        {
            self.skipping = dropped.more;
        }
        self.reading = !self.skipping && self.is_ready();
        self.reading
    }

    /// The newest byte is held back until it is known whether it is the last.
    fn pop(&mut self) -> Option<Loaded> {
        let known = self.bytes.len() > 1 || !self.bytes.front()?.more;
        if known { self.bytes.pop_front() } else { None }
    }

    fn load(&mut self) -> nb::Result<Loaded, Infallible> {
        self.pop().inspect(|loaded| self.reading = loaded.more).ok_or(nb::Error::WouldBlock)
    }

    /// Says whether the reader has lost part of a message.
    fn stop_reading(&mut self) -> bool {
        let lost = mem::take(&mut self.reading);
        self.skipping |= lost;
        lost
    }
}

/// The parallel side of a [`Lan`]'s local chip.
#[derive(Debug, Clone)]
pub struct LanLink {
    address: Address,
    config: Config,
    outbound: Pipe,
    inbound: Pipe,
    errors: Status,
    /// The local system has begun a message for the network.
    responded: bool,
}

impl LanLink {
    fn is_uart(&self) -> bool {
        self.config.addressing == Addressing::Uart
    }
}

impl Device for LanLink {
    type Error = Infallible;

    fn select(&mut self, lines: Address, access: Access) -> nb::Result<bool, Infallible> {
        let direction = match access {
            Access::Read => Direction::Read,
            Access::Write | Access::WriteLine | Access::Token => Direction::Write,
            _ => return Ok(lines == self.address),
        };
        self.responded = true;
        let digits = hex::digits(self.address.0);
        let source: &[u8] = match (access, self.config.chars) {
            (Access::Token, _) => &[],
            (_, Chars::Ascii) => &digits,
            _ => &[self.address.0],
        };
        if self.outbound.bytes.len() + source.len() > RECEIVE_BUFFER {
            return Err(nb::Error::WouldBlock);
        }
        self.outbound.writing = Some((lines, direction));
        source.iter().try_for_each(|&byte| self.outbound.write(byte)).map(|()| true)
    }

    fn write(&mut self, _: Address, byte: u8) -> nb::Result<(), Infallible> {
        match self.is_uart() {
            true => self.outbound.write_alone(self.address, byte),
            false => self.outbound.write(byte),
        }
    }

    fn read(&mut self, _: Address) -> nb::Result<Option<u8>, Infallible> {
        Ok(None)
    }

    fn end(&mut self, _: Ending) -> Result<(), Infallible> {
        self.outbound.close();
        self.inbound.stop_reading();
        Ok(())
    }

    fn own_lines(&mut self) -> Result<Address, Infallible> {
        Ok(self.address)
    }

    fn take_load_request(&mut self) -> bool {
        self.inbound.take_request()
    }

    fn load(&mut self) -> nb::Result<Loaded, Infallible> {
        self.inbound.load()
    }

    fn take_report(&mut self) -> Report {
        Report { status: mem::take(&mut self.errors), second: 0 }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Token {
    Elsewhere,
    Arriving,
    /// The local system has had it for this long.
    Held(Micros),
}

/// The LAN chip of a LAN node, and the [`Device`] of the node's network chip.
///
/// With [`Addressing::Uart`] the local system sees bare data, and each byte that it sends goes to
/// the host as a read message: a host ring. Otherwise it exchanges write messages with any other
/// node, and each gains the address of its source: a peer ring.
///
/// The network node's step runs both chips. Connect the local system to [`local`](Self::local).
#[derive(Debug, Clone)]
pub struct Lan {
    chip: Node<LanLink>,
    token: Token,
    token_text: heapless::Vec<u8, 8>,
}

impl Lan {
    /// A LAN chip for the node at `address`. `config` is that of the local line.
    pub fn new(config: Config, address: Address) -> Self {
        let link = LanLink {
            address,
            config,
            outbound: Pipe::default(),
            inbound: Pipe::default(),
            errors: Status::empty(),
            responded: false,
        };
        let chip = Node { lan: true, ..Node::new(config, link) };
        Self { chip, token: Token::Elsewhere, token_text: heapless::Vec::new() }
    }

    /// The chip that faces the local system: give it characters, and take those that it sends.
    pub fn local(&mut self) -> &mut Node<LanLink> {
        &mut self.chip
    }

    /// Sends the token on if the local system stays silent. Returns the time that it has left.
    fn watch_token(&mut self, elapsed: Micros) -> Option<Micros> {
        let Token::Held(held) = self.token else { return None };
        let limit = self.chip.handshake_timeout()?.times(TOKEN_TIMEOUTS);
        // The time runs only while the local line is still.
        let still = self.chip.is_settled() && self.chip.device.inbound.bytes.is_empty();
        let held = if still { held.plus(elapsed) } else { Micros::ZERO };
        let link = &mut self.chip.device;
        let room = RECEIVE_BUFFER - link.outbound.bytes.len() >= self.token_text.len();
        if link.responded {
            self.token = Token::Elsewhere;
            return None;
        }
        if held < limit || !room || link.outbound.writing.is_some() {
            self.token = Token::Held(held);
            return Some(limit.minus(held).max(super::HANDSHAKE_POLL));
        }
        link.errors |= Status::TOKEN;
        link.outbound.writing = Some((Address::IDLE, Direction::Write));
        self.token_text.iter().try_for_each(|&byte| link.outbound.write(byte)).ok()?;
        link.outbound.close();
        self.token = Token::Elsewhere;
        None
    }
}

impl Device for Lan {
    type Error = Infallible;

    fn select(&mut self, lines: Address, access: Access) -> nb::Result<bool, Infallible> {
        let link = &mut self.chip.device;
        if access == Access::Token {
            (self.token, link.responded) = (Token::Arriving, false);
            self.token_text.clear();
        } else if lines != link.address {
            return Ok(false);
        }
        let verbatim = matches!(access, Access::Sense | Access::Token);
        let lines = if verbatim { Address::IDLE } else { link.address };
        link.inbound.writing = Some((lines, Direction::Write));
        Ok(true)
    }

    fn write(&mut self, _: Address, byte: u8) -> nb::Result<(), Infallible> {
        let link = &mut self.chip.device;
        match link.is_uart() {
            true => link.inbound.write_alone(link.address, byte)?,
            false => link.inbound.write(byte)?,
        }
        if self.token == Token::Arriving {
            // A longer token is sent on cut short, which still passes the turn.
            let _ = self.token_text.push(byte);
        }
        Ok(())
    }

    fn read(&mut self, _: Address) -> nb::Result<Option<u8>, Infallible> {
        Ok(None)
    }

    fn end(&mut self, _: Ending) -> Result<(), Infallible> {
        let link = &mut self.chip.device;
        link.inbound.close();
        if link.outbound.stop_reading() {
            link.errors |= Status::WRITE_TIMEOUT;
        }
        if self.token == Token::Arriving {
            self.token = Token::Held(Micros::ZERO);
        }
        Ok(())
    }

    fn own_lines(&mut self) -> Result<Address, Infallible> {
        self.chip.device.own_lines()
    }

    fn take_load_request(&mut self) -> bool {
        self.chip.device.outbound.take_request()
    }

    fn load(&mut self) -> nb::Result<Loaded, Infallible> {
        self.chip.device.outbound.load()
    }

    fn poll(&mut self, elapsed: Micros) -> Result<Option<Micros>, Infallible> {
        self.watch_token(elapsed);
        let pause = self.chip.step(elapsed)?;
        let pending = self.chip.device.outbound.is_ready().then_some(super::HANDSHAKE_POLL);
        Ok([pause, pending, self.watch_token(Micros::ZERO)].into_iter().flatten().min())
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for LanLink {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "LanLink {{ address: {}, .. }}", self.address);
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for Lan {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Lan {{ link: {}, .. }}", self.chip.device);
    }
}
