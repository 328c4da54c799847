//! CUnet from any serial port: a parallel [`Device`] that is a CUnet station.
//!
//! | Default addresses | Read | Write |
//! | --- | --- | --- |
//! | 00–7F | a page of global memory | the station's own blocks in it |
//! | 80–BF | the next byte of mail from station 0–63 | one mail to that station |
//! | C0–CF | the [`Register`]s | the page; clear the last error; drop a mail |
//!
//! A write takes effect at its terminator, or not at all. Each block is read and written in one
//! piece. What fails shows in the answer to the next `Q`, as [`Faults`].
//!
//! ```no_run
//! use cunet_cy233::bridge::{Bridge, Map};
//! use cunet_cy233::node::{Config, Node};
//! # use embedded_io::{Read, ReadReady, Write};
//! # fn run(
//! #     station: impl cunet_proto::SharedMemory + cunet_proto::Mailbox,
//! #     mut port: impl Read + ReadReady + Write,
//! #     mut delay: impl embedded_hal::delay::DelayNs,
//! # ) {
//!
//! let mut node = Node::new(Config::default(), Bridge::new(station, Map::default()));
//! let Err(stopped) = node.serve(&mut port, &mut delay);
//! # }
//! ```

mod fault;
mod map;
mod post;

use core::convert::Infallible;
use core::mem;

use cunet_bus::wait::Micros;
use cunet_proto::{Block, BlockData, MAX_MAIL, MEMORY_SIZE, Mailbox, Phase, SharedMemory};
pub use fault::{Fault, Faults};
use map::Place;
pub use map::{Map, MapError, Register};
use post::Post;

use crate::node::{Access, Device, Ending};
use crate::{Address, Report};

/// How often mail is taken from the chip, which refuses more until it is.
const COLLECTION_PERIOD: Micros = Micros(5000);

/// The message that is valid here and under way.
#[derive(Debug, Clone, Copy)]
struct Open {
    access: Access,
    place: Place,
    /// The bytes that it has read, or has tried to write.
    count: usize,
    /// The group of eight that it is reading, as it was when the message came to it.
    snapshot: Option<BlockData>,
    /// It has read a mail to the end.
    exhausted: bool,
}

/// A CUnet station as a node's parallel device. Start the station, and make it ready for mail,
/// before serving.
#[derive(Debug, Clone)]
pub struct Bridge<S> {
    station: S,
    map: Map,
    stall_limit: Micros,
    page: u8,
    open: Option<Open>,
    unwritten: heapless::Vec<u8, MAX_MAIL>,
    post: Post,
    next_collection: Micros,
    report: Report,
    last_fault: Option<Fault>,
}

impl<S> Bridge<S> {
    /// A bridge whose window shows the start of global memory.
    pub fn new(station: S, map: Map) -> Self {
        Self {
            station,
            map,
            stall_limit: Micros(1_000_000),
            page: 0,
            open: None,
            unwritten: heapless::Vec::new(),
            post: Post::default(),
            next_collection: Micros::ZERO,
            report: Report::default(),
            last_fault: None,
        }
    }

    /// Sets the silence after which a message without a terminator is dropped. The default, a
    /// second, suits programs; a person at a terminal needs more.
    #[must_use]
    pub fn with_stall_limit(self, stall_limit: Micros) -> Self {
        Self { stall_limit, ..self }
    }

    /// The station.
    pub fn station(&self) -> &S {
        &self.station
    }

    /// The station, for the program's own use between steps. Leave its mail to the bridge.
    pub fn station_mut(&mut self) -> &mut S {
        &mut self.station
    }

    /// Gives the station back.
    pub fn release(self) -> S {
        self.station
    }

    /// What [`Register::LastError`] holds.
    pub fn last_fault(&self) -> Option<Fault> {
        self.last_fault
    }

    /// Whether a mail is on its way.
    pub fn is_sending_mail(&self) -> bool {
        self.post.is_sending()
    }

    fn note(&mut self, fault: Fault) {
        self.report = self.report.union(fault.report());
        // Noise is often the tail of what failed, and must not hide it.
        if fault != Fault::Noise || self.last_fault.is_none() {
            self.last_fault = Some(fault);
        }
    }

    fn noted<T>(&mut self, outcome: Result<T, Fault>) -> Option<T> {
        outcome.map_err(|fault| self.note(fault)).ok()
    }

    /// Where the window's byte `index` lies in global memory.
    fn offset(&self, index: usize) -> Option<usize> {
        let offset = usize::from(self.page) * self.map.window_size() + index;
        (index < self.map.window_size() && offset < MEMORY_SIZE).then_some(offset)
    }
}

fn block_at(offset: usize) -> Block {
    Block::from_bits((offset / Block::SIZE) as u8)
}

impl<S: SharedMemory + Mailbox> Bridge<S> {
    fn collect_mail(&mut self) {
        self.next_collection = COLLECTION_PERIOD;
        let outcome = self.post.collect(&mut self.station);
        self.noted(outcome);
    }

    fn first_registers(&mut self) -> Result<BlockData, S::Error> {
        let phase = match self.station.phase()? {
            Phase::Start => 1,
            Phase::Call => 2,
            Phase::Run => 3,
            Phase::Break => 4,
            Phase::Monitor => 5,
            _ => 0,
        };
        let mail = self.post.oldest().map(|(source, length)| (source.get(), length as u8));
        let area = self.station.owned().map(|area| (area.address().get(), area.width()));
        let ((source, length), (address, blocks)) =
            (mail.unwrap_or((0xFF, 0)), area.unwrap_or((0xFF, 0)));
        let fault = self.last_fault.map_or(0, Fault::code);
        let last = self.station.timing()?.final_station.get();
        Ok([self.page, phase, fault, source, length, address, blocks, last])
    }

    /// The group of eight that holds byte `index` of `place`'s part; `None` past its end.
    fn group(&mut self, place: Place, index: usize) -> Option<BlockData> {
        let outcome = match (place, index / Block::SIZE) {
            (Place::Window(_), _) => self.station.read_block(block_at(self.offset(index)?)),
            (_, 0) => self.first_registers(),
            (_, 1) => self.station.members().map(|members| members.bits().to_le_bytes()),
            _ => return None,
        };
        self.noted(outcome.map_err(Fault::of_station))
    }

    fn next_byte(&mut self, open: &mut Open) -> Option<u8> {
        let start = match open.place {
            Place::Mail(_) if open.exhausted => return None,
            Place::Mail(source) => {
                let (byte, last) = self.post.take_byte(source)?;
                open.exhausted = last;
                return Some(byte);
            }
            Place::Window(start) | Place::Register(start) => start,
        };
        let index = start + open.count;
        open.count += 1;
        if open.snapshot.is_none() || index.is_multiple_of(Block::SIZE) {
            open.snapshot = self.group(open.place, index);
        }
        Some(open.snapshot?[index % Block::SIZE])
    }

    fn commit(&mut self, open: Open, data: &[u8]) -> Result<(), Fault> {
        if open.count > MAX_MAIL {
            return Err(Fault::TooLong);
        }
        // Only mail keeps a line's CR: anywhere else it would overwrite the byte before it.
        // And of several bytes for one address, only the last would stay.
        let stored = match (open.access, data) {
            (Access::Fill, _) => data,
            (Access::WriteLine, [.., last, _]) | (Access::Write, [.., last]) => {
                core::slice::from_ref(last)
            }
            _ => &[],
        };
        match open.place {
            Place::Mail(destination) => self.post.send(&mut self.station, destination, data),
            _ if stored.is_empty() => Ok(()),
            Place::Window(index) => self.write_window(index, stored),
            Place::Register(index) => self.write_registers(index, stored),
        }
    }

    fn write_window(&mut self, index: usize, data: &[u8]) -> Result<(), Fault> {
        let last = self.offset(index + data.len() - 1).ok_or(Fault::OutOfRange)?;
        let mut offset = last + 1 - data.len();
        let owns = |offset| self.station.owned().is_some_and(|a| a.contains(block_at(offset)));
        if !owns(offset) || !owns(last) {
            return Err(Fault::NotOwned);
        }
        let mut rest = data;
        while !rest.is_empty() {
            let (block, start) = (block_at(offset), offset % Block::SIZE);
            let (part, after) = rest.split_at(rest.len().min(Block::SIZE - start));
            let mut bytes = BlockData::default();
            if part.len() < Block::SIZE {
                bytes = self.station.read_block(block).map_err(Fault::of_station)?;
            }
            bytes[start..start + part.len()].copy_from_slice(part);
            self.station.write_block(block, bytes).map_err(Fault::of_station)?;
            (offset, rest) = (offset + part.len(), after);
        }
        Ok(())
    }

    fn write_registers(&mut self, index: usize, data: &[u8]) -> Result<(), Fault> {
        const PAGE: usize = Register::Page as usize;
        const LAST_ERROR: usize = Register::LastError as usize;
        const MAIL_SOURCE: usize = Register::MailSource as usize;
        match (index, data) {
            (PAGE, &[page]) if usize::from(page) * self.map.window_size() < MEMORY_SIZE => {
                self.page = page;
            }
            (LAST_ERROR, [_]) => self.last_fault = None,
            (MAIL_SOURCE, [_]) => self.post.drop_oldest(),
            _ => return Err(Fault::OutOfRange),
        }
        Ok(())
    }
}

fn writes(access: Access) -> bool {
    matches!(access, Access::Write | Access::WriteLine | Access::Fill)
}

/// A failure of the station goes into the status, so that the node keeps answering.
impl<S: SharedMemory + Mailbox> Device for Bridge<S> {
    type Error = Infallible;

    fn select(&mut self, lines: Address, access: Access) -> nb::Result<bool, Infallible> {
        let Some(place) = self.map.place(lines) else { return Ok(false) };
        // What tells of a mail's fate must wait for it, and so must the next mail.
        let waits = match place {
            _ if access == Access::Scan => false,
            Place::Window(_) => access == Access::Query,
            Place::Mail(_) => access == Access::Query || writes(access),
            Place::Register(_) => true,
        };
        if waits && self.post.is_sending() {
            return Err(nb::Error::WouldBlock);
        }
        match (place, access) {
            (Place::Mail(source), Access::Scan) if self.post.has_mail_from(source) => {}
            (_, Access::Scan) => return Ok(false),
            (Place::Mail(_) | Place::Register(_), Access::Read | Access::Display) => {
                self.collect_mail();
            }
            _ => {}
        }
        self.unwritten.clear();
        self.open = Some(Open { access, place, count: 0, snapshot: None, exhausted: false });
        Ok(true)
    }

    fn write(&mut self, _: Address, byte: u8) -> nb::Result<(), Infallible> {
        if let Some(open) = &mut self.open {
            open.count = open.count.saturating_add(1);
            // The count tells of what does not fit.
            let _ = self.unwritten.push(byte);
        }
        Ok(())
    }

    fn read(&mut self, _: Address) -> nb::Result<Option<u8>, Infallible> {
        let Some(mut open) = self.open else { return Ok(None) };
        let byte = self.next_byte(&mut open);
        self.open = Some(open);
        Ok(byte)
    }

    fn end(&mut self, ending: Ending) -> Result<(), Infallible> {
        let outcome = match (self.open.take(), ending) {
            (_, Ending::Stalled) => Err(Fault::Stalled),
            (Some(open), Ending::Complete) if writes(open.access) => {
                let data = mem::take(&mut self.unwritten);
                self.commit(open, &data)
            }
            (Some(open), Ending::Malformed) if writes(open.access) => Err(Fault::Malformed),
            (Some(open), _) if writes(open.access) => Err(Fault::Damaged),
            (Some(Open { access: Access::Initialize, .. }), _) => {
                (self.page, self.report, self.last_fault) = (0, Report::default(), None);
                Ok(())
            }
            _ => Ok(()),
        };
        self.noted(outcome);
        Ok(())
    }

    fn own_lines(&mut self) -> Result<Address, Infallible> {
        Ok(self.map.addresses().first().unwrap_or(Address::IDLE))
    }

    fn poll(&mut self, elapsed: Micros) -> Result<Option<Micros>, Infallible> {
        self.next_collection = self.next_collection.minus(elapsed);
        if self.next_collection == Micros::ZERO {
            self.collect_mail();
        }
        let outcome = self.post.poll(&mut self.station, elapsed);
        Ok(self.noted(outcome).flatten().into_iter().chain([self.next_collection]).min())
    }

    fn take_report(&mut self) -> Report {
        mem::take(&mut self.report)
    }

    fn stray(&mut self, character: u8) {
        // Terminals and editors add these.
        if !character.is_ascii_whitespace() {
            self.note(Fault::Noise);
        }
    }

    fn stall_limit(&self) -> Option<Micros> {
        Some(self.stall_limit)
    }
}

#[cfg(feature = "defmt")]
impl<S> defmt::Format for Bridge<S> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Bridge {{ map: {}, page: {}, .. }}", self.map, self.page);
    }
}
