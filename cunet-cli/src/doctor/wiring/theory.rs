//! What a set of wiring faults would do to each access.

use cunet_bus::{Address, Width};
use cunet_sim::pins::{Line, WiringFault};

/// What one fault does to the levels of some lines. It is the same in both directions.
#[derive(Debug, Clone, Copy)]
enum Effect {
    Force { line: u16, high: bool },
    Exchange { lines: u16 },
    Join { lines: u16, high: bool },
}

fn apply(effects: &[Effect], levels: u16) -> u16 {
    let set = |levels: u16, lines: u16, high| if high { levels | lines } else { levels & !lines };
    effects.iter().fold(levels, |levels, effect| match *effect {
        Effect::Force { line, high } => set(levels, line, high),
        Effect::Exchange { lines } if (levels & lines).count_ones() == 1 => levels ^ lines,
        Effect::Join { lines, high } if (levels & lines).count_ones() == 1 => {
            set(levels, lines, high)
        }
        _ => levels,
    })
}

/// The lines that a fault is about. A strap has none.
pub fn lines_of(fault: WiringFault) -> Vec<Line> {
    use WiringFault::*;
    match fault {
        StuckHigh(line) | StuckLow(line) | Open(line) => vec![line],
        Crossed(one, other) | Shorted(one, other) => vec![one, other],
        _ => Vec::new(),
    }
}

/// Every single fault that the doctor can name. One of #RD or #CS looks like no chip at all.
pub fn known_faults(width: Width) -> Vec<WiringFault> {
    let mut faults = WiringFault::all(width);
    faults.extend([WiringFault::StuckHigh(Line::Write), WiringFault::Open(Line::Write)]);
    faults
}

/// One way that the board might be wired.
#[derive(Debug, Clone)]
pub struct Theory {
    /// None, for sound wiring.
    pub faults: Vec<WiringFault>,
    width: Width,
    address: Vec<Effect>,
    data: Vec<Effect>,
    /// The bits of a word that pass between host and chip in neither direction.
    pub floating: u16,
}

impl Theory {
    /// Sound wiring first, then every single fault.
    pub fn singles(width: Width) -> Vec<Self> {
        let mut theories = vec![Self::new(width, &[], false)];
        for fault in known_faults(width) {
            theories.push(Self::new(width, &[fault], false));
            if matches!(fault, WiringFault::Open(Line::Address(_)) | WiringFault::Shorted(..)) {
                theories.push(Self::new(width, &[fault], true));
            }
        }
        theories
    }

    /// Every two faults that share no line.
    pub fn pairs(width: Width) -> impl Iterator<Item = Self> {
        let singles = Self::singles(width).split_off(1);
        let lines = Vec::from_iter(singles.iter().map(|single| lines_of(single.faults[0])));
        let indices = (0..singles.len()).flat_map(|second| (0..second).map(move |i| (i, second)));
        indices
            .filter(move |&(first, second)| !lines[first].iter().any(|l| lines[second].contains(l)))
            .map(move |(first, second)| singles[first].clone().and(&singles[second]))
    }

    /// `high` is where an open address pin drifts to, and which level wins a short.
    fn new(width: Width, faults: &[WiringFault], high: bool) -> Self {
        let (address, data) = (Vec::new(), Vec::new());
        let mut theory = Self { faults: faults.to_vec(), width, address, data, floating: 0 };
        faults.iter().for_each(|&fault| theory.add(fault, high));
        theory
    }

    fn add(&mut self, fault: WiringFault, high: bool) {
        let effect = |lines| match fault {
            WiringFault::StuckHigh(_) => Effect::Force { line: lines, high: true },
            WiringFault::StuckLow(_) => Effect::Force { line: lines, high: false },
            WiringFault::Crossed(..) => Effect::Exchange { lines },
            WiringFault::Shorted(..) => Effect::Join { lines, high },
            _ => Effect::Force { line: lines, high },
        };
        let (mut address, mut data) = (0, 0);
        for line in lines_of(fault) {
            match line {
                Line::Address(number) => address |= 1 << number,
                Line::Data(number) => data |= 1 << number,
                _ => {}
            }
        }
        if address != 0 {
            self.address.push(effect(address));
        } else if data != 0 {
            // On 8 bits, both bytes of a word pass over the same lines.
            let high_byte = (self.width == Width::Bits8).then_some(data << 8);
            for lines in [data].into_iter().chain(high_byte) {
                match fault {
                    WiringFault::Open(_) => self.floating |= lines,
                    _ => self.data.push(effect(lines)),
                }
            }
        } else if fault == WiringFault::WrongWidth && self.width == Width::Bits16 {
            self.floating |= 0xFF00;
        }
    }

    fn and(mut self, other: &Self) -> Self {
        self.faults.extend(&other.faults);
        self.address.extend(&other.address);
        self.data.extend(&other.data);
        self.floating |= other.floating;
        self
    }

    pub fn is_sound(&self) -> bool {
        self.faults.is_empty()
    }

    pub fn moves_addresses(&self) -> bool {
        !self.address.is_empty()
    }

    /// Whether every address and value can still be put across, if on other lines.
    pub fn only_crosses(&self) -> bool {
        self.faults.iter().all(|fault| matches!(fault, WiringFault::Crossed(..)))
    }

    pub fn loses_writes(&self) -> bool {
        self.faults.iter().any(|&fault| lines_of(fault) == [Line::Write])
    }

    /// The levels at one end of the data lines, given those at the other.
    pub fn carry(&self, word: u16) -> u16 {
        apply(&self.data, word)
    }

    /// The bits of one of the chip's words that may not reach the host as they are.
    pub fn hidden(&self) -> u16 {
        self.data.iter().fold(self.floating, |hidden, effect| match *effect {
            Effect::Force { line: lines, .. } | Effect::Join { lines, .. } => hidden | lines,
            Effect::Exchange { .. } => hidden,
        })
    }

    /// The chip's bytes that the low and the high half of the host's word at `address` reach.
    pub fn reach(&self, address: Address) -> [u16; 2] {
        let swap = u16::from(self.faults.contains(&WiringFault::SwappedBytes));
        let ignores_a0 = self.faults.contains(&WiringFault::WrongWidth);
        [0, 1].map(|lane| match self.width {
            Width::Bits16 => (apply(&self.address, address.get()) | lane) ^ swap,
            Width::Bits8 if ignores_a0 => apply(&self.address, address.get() | lane) & !1 ^ swap,
            Width::Bits8 => apply(&self.address, address.get() | lane) ^ swap,
        })
    }

    /// The host's word that holds the chip's byte at `byte`, if one does.
    pub fn locate_byte(&self, byte: Address) -> Option<Address> {
        let host = |byte| Address::wrapping(apply(&self.address, byte)).word();
        let places = [host(byte.get()), host(byte.get() ^ 1)];
        places.into_iter().find(|&place| self.reach(place).contains(&byte.get()))
    }

    /// The host's word that is the chip's whole word at `word`, if one is.
    pub fn locate(&self, word: Address) -> Option<Address> {
        let place = self.locate_byte(word)?;
        (self.reach(place) == [word.get(), word.get() + 1]).then_some(place)
    }
}
