use std::collections::VecDeque;
use std::convert::Infallible;
use std::{fmt, mem};

use cunet_cy233::message::ParallelCommand;
use cunet_cy233::node::{Access, Device, Direction, Ending, Loaded};
use cunet_cy233::{Address, AddressSet};

/// One byte across a node's parallel side. It prints as `W 02 41`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Transfer {
    /// Which way it went.
    pub direction: Direction,
    /// The pattern on the address lines.
    pub lines: Address,
    /// The byte.
    pub byte: u8,
}

impl fmt::Display for Transfer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let letter = if self.direction == Direction::Write { 'W' } else { 'R' };
        write!(f, "{letter} {} {:02X}", self.lines, self.byte)
    }
}

/// A parallel device with a latch at each of the 256 addresses, valid or not. Each starts at 0.
#[derive(Debug, Clone)]
pub struct Latches {
    valid: AddressSet,
    bytes: [u8; 256],
    busy: bool,
    dead: bool,
    direction: Direction,
    /// Once set, a master reads these and nothing else.
    offered: Option<VecDeque<u8>>,
    scanning: bool,
    loads: VecDeque<VecDeque<Loaded>>,
    loading: VecDeque<Loaded>,
    transfers: Vec<Transfer>,
}

impl Latches {
    /// A device for which the patterns in `valid` pass the address test.
    pub fn new(valid: impl Into<AddressSet>) -> Self {
        Self {
            valid: valid.into(),
            bytes: [0; 256],
            busy: false,
            dead: false,
            direction: Direction::Read,
            offered: None,
            scanning: false,
            loads: VecDeque::new(),
            loading: VecDeque::new(),
            transfers: Vec::new(),
        }
    }

    /// What a latch holds.
    pub fn get(&self, lines: Address) -> u8 {
        self.bytes[usize::from(lines.0)]
    }

    /// Changes a latch from the device's side.
    pub fn set(&mut self, lines: Address, byte: u8) {
        self.bytes[usize::from(lines.0)] = byte;
    }

    /// A busy device holds ACK/ low, so that no address is valid.
    pub fn set_busy(&mut self, busy: bool) {
        self.busy = busy;
    }

    /// A dead device passes the address test, and then never acknowledges.
    pub fn set_dead(&mut self, dead: bool) {
        self.dead = dead;
    }

    /// Gives a master `bytes` to send, as messages with the letter for `direction`. From now on
    /// its scan finds nothing else.
    pub fn offer(&mut self, bytes: &[u8], direction: Direction) {
        self.direction = direction;
        self.offered.get_or_insert_default().extend(bytes);
    }

    /// Forces a load of `bytes`, after any that are waiting.
    pub fn force_load(&mut self, lines: Address, direction: Direction, bytes: &[u8]) {
        let loaded = |(count, &byte)| Loaded { byte, lines, direction, more: count < bytes.len() };
        self.loads.push_back((1..).zip(bytes).map(loaded).collect());
    }

    /// Loads a parallel command.
    pub fn command(&mut self, command: ParallelCommand) {
        self.force_load(Address::IDLE, Direction::Read, &command.encode().collect::<Vec<_>>());
    }

    /// The reads and writes since the last call.
    pub fn take_transfers(&mut self) -> Vec<Transfer> {
        mem::take(&mut self.transfers)
    }

    fn acknowledge(&self) -> nb::Result<(), Infallible> {
        if self.dead { Err(nb::Error::WouldBlock) } else { Ok(()) }
    }
}

impl Device for Latches {
    type Error = Infallible;

    fn select(&mut self, lines: Address, access: Access) -> nb::Result<bool, Infallible> {
        let scanning = access == Access::Scan;
        let drained = scanning && self.offered.as_ref().is_some_and(VecDeque::is_empty);
        self.scanning = scanning;
        Ok(self.valid.contains(lines) && !self.busy && !drained)
    }

    fn write(&mut self, lines: Address, byte: u8) -> nb::Result<(), Infallible> {
        self.acknowledge()?;
        self.set(lines, byte);
        self.transfers.push(Transfer { direction: Direction::Write, lines, byte });
        Ok(())
    }

    fn read(&mut self, lines: Address) -> nb::Result<Option<u8>, Infallible> {
        self.acknowledge()?;
        // A UART has no address test, and only a master reads it.
        let byte = match &mut self.offered {
            Some(offered) if self.scanning || lines == Address::IDLE => {
                offered.pop_front().ok_or(nb::Error::WouldBlock)?
            }
            _ => self.get(lines),
        };
        self.transfers.push(Transfer { direction: Direction::Read, lines, byte });
        Ok(Some(byte))
    }

    fn end(&mut self, _: Ending) -> Result<(), Infallible> {
        self.loading.clear();
        Ok(())
    }

    fn own_lines(&mut self) -> Result<Address, Infallible> {
        Ok(self.valid.first().unwrap_or(Address::IDLE))
    }

    fn direction(&self) -> Direction {
        self.direction
    }

    fn take_load_request(&mut self) -> bool {
        self.loads.pop_front().map(|load| self.loading = load).is_some()
    }

    fn load(&mut self) -> nb::Result<Loaded, Infallible> {
        self.acknowledge()?;
        self.loading.pop_front().ok_or(nb::Error::WouldBlock)
    }
}
