//! The parallel bus to a modelled MKY43.

use std::time::Duration;

use cunet_bus::gpio::{Nanos, Timing};
use cunet_bus::{Address, Bus, ErrorType, Width, read_by_word, write_by_word};

use super::chip::Mky43Chip;
use super::map::Lanes;
use crate::network::{Core, Node};
use crate::pins::{PinBus, Socket};

/// The MKY43's access time.
const ACCESS_TIME: Duration = Duration::from_nanos(89);

/// The error that [`Mky43Model::fail_access`](super::Mky43Model::fail_access) plants.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum BusFault {
    /// The access never reached the chip.
    #[error("a simulated bus error, before the access reached the chip")]
    Lost,
    /// The chip took the access, and the error came afterwards.
    #[error("a simulated bus error, after the chip took the access")]
    Unconfirmed,
}

/// A fault, and the number of the access that meets it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Failure {
    pub access: u64,
    pub fault: BusFault,
}

/// A bus to a modelled MKY43: 16 bits wide, at 89 ns an access. The network and other programs
/// run between any two accesses. Clones reach the same chip, as copies of a memory-mapped bus do.
#[derive(Debug, Clone)]
pub struct SimBus {
    node: Node,
    width: Width,
    access_time: Duration,
    locked: bool,
    socket: Option<Socket>,
}

impl SimBus {
    pub(super) fn new(node: Node) -> Self {
        Self { node, width: Width::Bits16, access_time: ACCESS_TIME, locked: false, socket: None }
    }

    /// Sets the width. On 8 bits a word takes two accesses, low byte first.
    #[must_use]
    pub fn with_width(mut self, width: Width) -> Self {
        self.width = width;
        self
    }

    /// Sets the time that an access takes, as for a bus on GPIO pins.
    #[must_use]
    pub fn with_access_time(mut self, access_time: Duration) -> Self {
        self.access_time = access_time;
        self
    }

    /// Keeps other programs from running during an access. A bus that is used under a real lock,
    /// as in a [`cunet_bus::Shared`], needs this.
    #[must_use]
    pub fn under_lock(mut self) -> Self {
        self.locked = true;
        self
    }

    /// Makes each access through a GPIO bus on the chip's [pins](crate::pins), with a strobe as
    /// long as the access time. Set the width first. A planted fault meets a whole word, and
    /// [`under_lock`](Self::under_lock) has no effect.
    #[must_use]
    pub fn through_pins(mut self) -> Self {
        self.socket = Some(Socket::new(&super::Mky43Model(self.node.clone()), self.width));
        self
    }

    #[cold]
    fn on_pins<T, E: std::fmt::Debug>(
        &self,
        socket: &Socket,
        transfer: impl FnOnce(PinBus) -> Result<T, E>,
    ) -> Result<T, BusFault> {
        let counter = self.clone().with_access_time(Duration::ZERO).under_lock();
        let strobes = if self.width == Width::Bits8 { 2 } else { 1 };
        let fault = (0..strobes).find_map(|_| counter.access(true, |_, _| ()).err());
        if fault == Some(BusFault::Lost) {
            return Err(BusFault::Lost);
        }
        let strobe = Nanos(self.access_time.as_nanos().try_into().unwrap_or(u32::MAX));
        let result = transfer(socket.bus_with(Timing::new(Nanos(0), strobe, Nanos(0))));
        fault.map_or(Ok(result.expect("simulated pins never fail")), Err)
    }

    /// A `passive` access is one to which the chip need not react.
    #[inline]
    fn access<T>(
        &self,
        passive: bool,
        action: impl FnOnce(&mut Mky43Chip, &mut Core<'_>) -> T,
    ) -> Result<T, BusFault> {
        let counted = |chip: &mut Mky43Chip, core: &mut Core<'_>| {
            let failure = chip.failure.take_if(|failure| failure.access == chip.accesses);
            chip.accesses += 1;
            match failure.map(|failure| failure.fault) {
                None => Ok(action(chip, core)),
                Some(BusFault::Lost) => Err(BusFault::Lost),
                Some(BusFault::Unconfirmed) => {
                    action(chip, core);
                    Err(BusFault::Unconfirmed)
                }
            }
        };
        if passive {
            self.node.access_passively(self.access_time, self.locked, counted)
        } else {
            self.node.access(self.access_time, self.locked, counted)
        }
    }

    /// Makes `count` passive accesses at once, which is much faster, if nothing could come between
    /// them. Returns how many it has made: all or none.
    #[inline]
    fn burst(
        &self,
        count: usize,
        mut access: impl FnMut(usize, &mut Mky43Chip, &mut Core<'_>),
    ) -> usize {
        let all = |chip: &mut Mky43Chip, core: &mut Core<'_>| {
            if chip.failure.is_some() {
                return false;
            }
            for index in 0..count {
                chip.accesses += 1;
                core.now = core.now.after(self.access_time);
                access(index, chip, core);
            }
            true
        };
        let plain = self.width == Width::Bits16 && self.socket.is_none();
        let cost = self.access_time.saturating_mul(count.try_into().unwrap_or(u32::MAX));
        if plain && self.node.access_in_a_burst(cost, all) { count } else { 0 }
    }
}

/// Whether `address` is in global memory, the send buffer, or the hazard buffers and their control.
fn only_moves_data(address: Address) -> bool {
    matches!(address.get(), 0x000..0x300 | 0x338..0x340 | 0x380..0x390)
}

impl ErrorType for SimBus {
    type Error = BusFault;
}

impl Bus for SimBus {
    fn width(&self) -> Width {
        self.width
    }

    fn read(&mut self, address: Address) -> Result<u16, BusFault> {
        if let Some(socket) = &self.socket {
            return self.on_pins(socket, |mut bus| bus.read(address));
        }
        let read = || self.access(true, |chip, core| chip.read(address, core));
        match self.width {
            Width::Bits16 => read(),
            Width::Bits8 => Ok(read()? & 0x00FF | read()? & 0xFF00),
        }
    }

    fn write(&mut self, address: Address, word: u16) -> Result<(), BusFault> {
        if let Some(socket) = &self.socket {
            return self.on_pins(socket, |mut bus| bus.write(address, word));
        }
        let passive = only_moves_data(address);
        let write =
            |lanes| self.access(passive, move |chip, core| chip.write(address, word, lanes, core));
        match self.width {
            Width::Bits16 => write(Lanes::Both),
            Width::Bits8 => write(Lanes::Low).and_then(|()| write(Lanes::High)),
        }
    }

    fn read_bytes(&mut self, start: Address, bytes: &mut [u8]) -> Result<(), BusFault> {
        let (pairs, _) = bytes.as_chunks_mut();
        let at = |index| start.offset(2 * index);
        let done = self.burst(pairs.len(), |index, chip, core| {
            pairs[index] = chip.read(at(index), core).to_le_bytes();
        });
        read_by_word(self, at(done), &mut bytes[2 * done..])
    }

    fn write_bytes(&mut self, start: Address, bytes: &[u8]) -> Result<(), BusFault> {
        let (pairs, _) = bytes.as_chunks();
        let at = |index| start.offset(2 * index);
        let passive = (0..pairs.len()).take_while(|&index| only_moves_data(at(index))).count();
        let done = self.burst(passive, |index, chip, core| {
            chip.write(at(index), u16::from_le_bytes(pairs[index]), Lanes::Both, core);
        });
        write_by_word(self, at(done), &bytes[2 * done..])
    }
}
