//! The copper: which pins are joined, and what level each has.

use super::line::mask;
use super::{Line, WiringFault};

/// What one side puts out: a bit for each line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(super) struct Drive {
    pub lines: u32,
    pub levels: u32,
}

/// In each `u64`, the low half is the host's pins and the high half the chip's.
#[derive(Debug)]
pub(super) struct Wires {
    /// Sets of pins that are joined.
    nets: Vec<u64>,
    stuck_high: u64,
    stuck_low: u64,
    /// A net that nobody drives keeps its level.
    levels: u64,
    /// The levels at which the chip's pins float when their lines break.
    adrift: u64,
}

fn host(line: Line) -> u64 {
    line.mask().into()
}

fn chip(line: Line) -> u64 {
    host(line) << 32
}

fn straight() -> Vec<u64> {
    (0..32).map(|bit| (1 << 32 | 1) << bit).collect()
}

impl Wires {
    pub fn new(noise: u32) -> Self {
        let adrift = u64::from(noise | mask::READ | mask::WRITE | mask::SELECT);
        let levels = adrift << 32 | adrift;
        Self { nets: straight(), stuck_high: 0, stuck_low: 0, levels, adrift: adrift << 32 }
    }

    pub fn repair(&mut self) {
        (self.nets, self.stuck_high, self.stuck_low) = (straight(), 0, 0);
    }

    pub fn damage(&mut self, fault: WiringFault) {
        match fault {
            WiringFault::StuckHigh(line) => self.stuck_high |= host(line),
            WiringFault::StuckLow(line) => self.stuck_low |= host(line),
            WiringFault::Open(line) => self.cut_off(chip(line)),
            WiringFault::NoChip => self.cut_off(u64::MAX << 32),
            WiringFault::Crossed(one, other) => {
                let both = chip(one) ^ chip(other);
                let nets = self.nets.iter_mut().filter(|net| (**net & both).count_ones() == 1);
                nets.for_each(|net| *net ^= both);
            }
            WiringFault::Shorted(one, other) => {
                let both = host(one) | host(other);
                let joined = self.nets.extract_if(.., |net| *net & both != 0).fold(0, |a, b| a | b);
                self.nets.push(joined);
            }
            WiringFault::SwappedBytes | WiringFault::WrongWidth => {}
        }
    }

    fn cut_off(&mut self, pins: u64) {
        self.nets.iter_mut().for_each(|net| *net &= !pins);
        self.nets.extend((32..64).map(|bit| 1 << bit).filter(|pin| pin & pins != 0));
        self.levels = self.levels & !pins | self.adrift & pins;
    }

    pub fn settle(&mut self, host: Drive, chip: Drive) {
        let driven = u64::from(chip.lines) << 32 | u64::from(host.lines);
        let low = driven & !(u64::from(chip.levels) << 32 | u64::from(host.levels));
        for &net in &self.nets {
            if net & self.stuck_low != 0 || (net & low != 0 && net & self.stuck_high == 0) {
                self.levels &= !net;
            } else if net & (driven | self.stuck_high) != 0 {
                self.levels |= net;
            }
        }
    }

    pub fn at_host(&self) -> u32 {
        self.levels as u32
    }

    pub fn at_chip(&self) -> u32 {
        (self.levels >> 32) as u32
    }
}
