//! The part of the examination that only reads.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use cunet_bus::{Address, Bus};
use cunet_mky43::registers::{CCR, FSR, GM, LGR, MRB0, MSB, SCR, Scr};
use embedded_hal::delay::DelayNs;

use super::Case;
use super::evidence::{Access, KNOWN_CODE, NAME, explain};
use super::theory::Theory;

/// A theory that foretells this many different bytes has not done so by chance.
const CONVINCING: usize = 5;
/// Enough looks at the chip code to catch a line that flickers.
const CODE_LOOKS: usize = 4;
/// Microseconds between looks at SCR. They are uneven, so that no cycle time is in step with them.
const PAUSES: [u32; 7] = [37, 113, 271, 613, 1201, 2749, 5003];

const MEMORIES: [Address; 3] = [GM.address(), MSB.address(), MRB0.address()];

/// Whether the station takes part in a network, as far as the wiring lets that be seen.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Activity {
    /// Stopped under every theory.
    Stopped,
    /// Started or monitoring, under a theory that puts SCR at this address of the host's.
    Active { control: Address },
    /// Some theory puts SCR out of reach.
    Unknown,
}

fn is_reserved(address: Address) -> bool {
    matches!(address.get(), 0x390..0x400 | 0x600..)
}

fn block_at(start: Address) -> impl Iterator<Item = Address> {
    (0..4).map(move |word| start.offset(2 * word))
}

/// The registers, and blocks whose addresses differ in one line: a line that is stuck or shorted
/// makes two of them read alike.
fn landmarks() -> BTreeSet<Address> {
    let bases = MEMORIES.into_iter().chain([CCR.address()]);
    let flips = || [0].into_iter().chain((3..11).map(|line| 1 << line));
    let starts = bases.flat_map(|base| flips().map(move |flip| base.get() ^ flip));
    let starts = starts.chain((LGR.address().get()..CCR.address().get()).step_by(8));
    starts.map(Address::wrapping).filter(|&start| !is_reserved(start)).flat_map(block_at).collect()
}

/// Words that differ from the start of a memory in two lines. They tell a short from a stuck line.
fn crossroads() -> BTreeSet<Address> {
    let flips = (1..11).flat_map(|one| (1..one).map(move |other| 1 << one | 1 << other));
    let words = flips.flat_map(|flip| MEMORIES.map(|base| Address::wrapping(base.get() ^ flip)));
    words.collect()
}

impl Case {
    pub(super) fn survey(&mut self) -> Result<()> {
        self.look(block_at(CCR.address()).collect(), CODE_LOOKS)?;
        self.look(landmarks(), 2)?;
        if self.bus_is_idle() {
            return Ok(());
        }
        let width = self.bus.width();
        self.weigh(Theory::singles(width).into_iter())?;
        if self.theories.is_empty() && !self.code_flickers() {
            self.weigh(Theory::pairs(width))?;
        }
        self.watch_control()
    }

    /// Reads each new address `looks` times, in rounds, and notes which bits did not keep still.
    fn look(&mut self, mut addresses: BTreeSet<Address>, looks: usize) -> Result<()> {
        for Access::Read { address, .. } | Access::Write { address, .. } in &self.accesses {
            addresses.remove(address);
        }
        let mut seen = BTreeMap::new();
        for &address in (0..looks).flat_map(|_| &addresses) {
            let word = self.bus.read(address)?;
            let (first, unsteady) = seen.entry(address).or_insert((word, 0));
            *unsteady |= *first ^ word;
        }
        let reads = seen.into_iter();
        self.accesses.extend(reads.map(|(address, (word, unsteady))| Access::Read {
            address,
            word,
            unsteady,
        }));
        Ok(())
    }

    fn bus_is_idle(&self) -> bool {
        let words = self
            .accesses
            .iter()
            .map(|(Access::Read { word, .. } | Access::Write { word, .. })| word);
        BTreeSet::from_iter(words).len() == 1
    }

    /// Whether more lines flickered in the chip code, which is read first, than two faults explain.
    fn code_flickers(&self) -> bool {
        self.accesses.iter().take(CCR.size() / 2).any(|access| match access {
            Access::Read { unsteady, .. } => unsteady.count_ones() > 4,
            Access::Write { .. } => false,
        })
    }

    /// Makes the best of `candidates` the theories.
    fn weigh(&mut self, candidates: impl Iterator<Item = Theory>) -> Result<()> {
        let fits = |theory: &Theory| explain(theory, &self.accesses, NAME).is_some();
        self.theories = candidates.filter(fits).collect();

        if self.code.is_mky43() {
            let name = || block_at(CCR.address()).take(NAME.len() / 2);
            self.theories.retain(|theory| name().all(|word| theory.locate(word) == Some(word)));
        } else {
            // Reserved addresses are read only once the wiring is known to be faulty.
            let places = self.theories.iter().flat_map(code_places);
            self.look(places.chain(crossroads()).collect(), 2)?;
            self.eliminate();
        }
        let convinces =
            |theory: &Theory, seen: &[Access]| explain(theory, seen, NAME) >= Some(CONVINCING);
        self.prefer(convinces);
        // A theory that hides the code altogether would fit an empty socket too.
        self.theories.retain(|theory| shows_code(theory) || convinces(theory, &self.accesses));
        if !self.may_be_sound() && self.theories.iter().filter(|t| t.moves_addresses()).count() > 2
        {
            self.look(crossroads(), 2)?;
            self.eliminate();
        }
        let is_known_revision = |theory: &Theory| {
            shows_code(theory) && explain(theory, &self.accesses, KNOWN_CODE).is_some()
        };
        if self.theories.iter().any(is_known_revision) {
            self.prefer(|theory, seen| explain(theory, seen, KNOWN_CODE).is_some());
        }
        Ok(())
    }

    /// Watches each place where SCR may be. Crossed lines can hide a running station from a look
    /// at 366H alone.
    fn watch_control(&mut self) -> Result<()> {
        let places = self.theories.iter().filter_map(|theory| theory.locate(SCR.address()));
        let mut seen = BTreeMap::from_iter(places.map(|place| (place, Vec::new())));
        for pause in [0].into_iter().chain(PAUSES) {
            self.clock.delay_us(pause);
            for (&place, words) in &mut seen {
                words.push(self.bus.read(place)?);
            }
        }
        let view = |theory: &Theory| {
            let place = theory.locate(SCR.address())?;
            Some(Control::new(theory, place, &seen[&place]))
        };
        if self.theories.iter().filter_map(view).any(|control| control.is_running()) {
            // Nothing moves in a stopped chip.
            self.prefer(|theory, _| view(theory).is_none_or(|control| !control.is_at_rest()));
        }

        // Garbage in memory must not pass for START. If what should be FSR is no final station,
        // what should be SCR is such garbage, and so may be what another theory takes for it.
        let registers_in_place = self.bus.read(FSR.address())? < 64;
        let trusted =
            |theory: &Theory| !self.may_be_sound() || theory.is_sound() && registers_in_place;
        let active = self.theories.iter().find_map(|theory| {
            let control = view(theory)?;
            let flagged = if trusted(theory) { control.has_flags() } else { control.is_waiting() };
            (flagged || control.is_running()).then_some(control.place)
        });
        self.activity = match active {
            Some(control) => Activity::Active { control },
            None if self.theories.iter().any(|theory| view(theory).is_none()) => Activity::Unknown,
            None => Activity::Stopped,
        };
        Ok(())
    }
}

/// The host's words in which `theory` puts the chip code.
fn code_places(theory: &Theory) -> impl Iterator<Item = Address> {
    (0..CCR.size()).filter_map(|byte| theory.locate_byte(CCR.address().offset(byte)))
}

fn shows_code(theory: &Theory) -> bool {
    code_places(theory).next().is_some()
}

/// SCR over some milliseconds, as one theory has it.
struct Control {
    place: Address,
    words: Vec<u16>,
    hidden: u16,
}

impl Control {
    const STARTED: Scr = Scr::new().with_start(true);
    const MONITORING: Scr = Scr::new().with_gmm(true);
    const FLAGS: u16 = Self::STARTED.with_run(true).with_call(true).with_brk(true).into_bits()
        | Self::MONITORING.into_bits();

    fn new(theory: &Theory, place: Address, seen: &[u16]) -> Self {
        let hidden = theory.hidden();
        let words = seen.iter().map(|&word| theory.carry(word) & !hidden).collect();
        Self { place, words, hidden }
    }

    /// A theory that hides every flag cannot say that none is set.
    fn has_flags(&self) -> bool {
        self.hidden & Self::FLAGS == Self::FLAGS || self.words.iter().any(|w| w & Self::FLAGS != 0)
    }

    fn moves(&self) -> bool {
        self.words.iter().any(|&word| word != self.words[0])
    }

    fn is_running(&self) -> bool {
        self.moves() && (self.has_flags() || self.hidden & Self::FLAGS != 0)
    }

    fn is_at_rest(&self) -> bool {
        !self.moves() && !self.has_flags()
    }

    /// Active without a network, when the station time may stand still.
    fn is_waiting(&self) -> bool {
        let waiting =
            [Self::STARTED.with_call(true), Self::STARTED.with_brk(true), Self::MONITORING];
        self.words.iter().any(|&word| waiting.contains(&Scr::from(word).with_lf(false)))
    }
}
