//! The MKY46's pins, and how they follow its station.
//!
//! The layout is worked out here from the bare straps, apart from the driver's, so that a mistake
//! in either shows.

use std::time::Duration;

use cunet_mky46::{Level, PinSet, Straps};
use cunet_proto::station::{Signals, Station};
use cunet_proto::{Area, BlockData, Phase, StationKind, StationTime};

use super::{Mky46Pin, Mky46Readings, OutputChange};
use crate::network::{Chip, Core};
use crate::timeline::Instant;

/// The booklet's table: the inputs at each IOS, with IOSWAP high.
const INPUT_COUNTS: [u32; 8] = [32, 28, 24, 20, 16, 12, 8, 0];
const STROBE_PULSE: Duration = Duration::from_micros(2);
const CYCLE_PULSE: Duration = Duration::from_nanos(500);

#[derive(Debug, Default)]
pub(super) struct Pulse {
    until: Option<Instant>,
    /// How many have ended.
    pub count: u64,
}

impl Pulse {
    fn begin(&mut self, now: Instant, length: Duration) {
        self.until = Some(now.after(length));
    }

    /// Ends the pulse if it is due, and says when to look again.
    fn follow(&mut self, now: Instant) -> Instant {
        self.count += u64::from(self.until.take_if(|end| *end <= now).is_some());
        self.until.unwrap_or(Instant::NEVER)
    }
}

#[derive(Debug)]
pub(super) struct Mky46Chip {
    pub straps: Straps,
    readings: Mky46Readings,
    pub input_mask: u32,
    /// The voltages that the board puts on the pins.
    pub driven: u32,
    /// The output bits, before INV.
    latch: u32,
    pub powered: bool,
    pub stb1: Pulse,
    pub stb2: Pulse,
    cycle_start: Pulse,
    pub changes: Option<Vec<OutputChange>>,
}

impl Mky46Chip {
    pub fn new(straps: Straps, readings: Mky46Readings) -> Self {
        let count = INPUT_COUNTS[usize::from(straps.ios.get())];
        let mut input_mask = (0..count).fold(0u32, |mask, pin| mask | 1 << pin);
        if readings.contains(Mky46Readings::INPUTS_HIGHEST) {
            input_mask = input_mask.reverse_bits();
        }
        if straps.ioswap == Level::Low {
            input_mask = !input_mask;
        }
        Self {
            straps,
            readings,
            input_mask,
            driven: 0,
            latch: 0,
            powered: false,
            stb1: Pulse::default(),
            stb2: Pulse::default(),
            cycle_start: Pulse::default(),
            changes: None,
        }
    }

    fn through_inv(&self, bits: u32) -> u32 {
        if self.straps.inv { !bits } else { bits }
    }

    /// The voltages on the output pins.
    pub fn outputs(&self) -> u32 {
        if self.powered { self.through_inv(self.latch) & !self.input_mask } else { 0 }
    }

    /// The four bytes of a block that this level of DOHL selects.
    fn half<'a>(&self, block: &'a mut BlockData, dohl: Level) -> &'a mut [u8; 4] {
        let swapped = self.readings.contains(Mky46Readings::HALVES_SWAPPED);
        &mut block.as_chunks_mut().0[usize::from((dohl == Level::Low) != swapped)]
    }

    /// The frame at whose start the outputs are updated.
    fn update_time(&self) -> StationTime {
        let early = self.readings.contains(Mky46Readings::EARLY_OUTPUTS);
        StationTime::new(if early { self.straps.dosa.get() + 1 } else { 0 })
    }

    fn change_outputs(&mut self, now: Instant, change: impl FnOnce(&mut Self)) {
        let before = self.outputs();
        change(self);
        let levels = self.outputs();
        if let Some(changes) = self.changes.as_mut().filter(|_| levels != before) {
            changes.push(OutputChange { at: now.into(), levels: PinSet::from_bits(levels) });
        }
    }

    /// With no CPU to tell it, the chip starts by itself: at power-on, and after every stop.
    pub fn start(&mut self, core: &mut Core<'_>) {
        if !self.powered || !self.readings.contains(Mky46Readings::NO_OUTPUT_RESET) {
            self.change_outputs(core.now, |chip| (chip.powered, chip.latch) = (true, 0));
            // The outputs stay reset until the DOSA station has been heard.
            core.station.memory_mut().fill(0);
        }
        let (kind, now) = (StationKind::Io { long_frames: self.straps.long_frames }, core.ticks());
        core.station.start(Area::clipped(self.straps.address, 1), kind, now);
        core.station.set_alarms([self.update_time()], now);
    }

    fn begin_frame(&mut self, core: &mut Core<'_>) {
        let frame = core.station.frame();
        if frame == StationTime::MIN {
            self.cycle_start.begin(core.now, CYCLE_PULSE);
        }
        if frame == self.straps.address.into() {
            self.stb2.begin(core.now, STROBE_PULSE);
        }
        if frame == self.update_time() {
            let Straps { dosa, dohl, .. } = self.straps;
            let abandoned = self.readings.contains(Mky46Readings::RESET_WITHOUT_SOURCE)
                && !core.station.members().contains(dosa.address());
            let bits = u32::from_le_bytes(*self.half(block(core.station, dosa.get()), dohl));
            self.change_outputs(core.now, |chip| chip.latch = if abandoned { 0 } else { bits });
            self.stb1.begin(core.now, STROBE_PULSE);
        }
    }
}

fn block(station: &mut Station, number: u8) -> &mut BlockData {
    &mut station.memory_mut().as_chunks_mut().0[usize::from(number)]
}

impl Chip for Mky46Chip {
    fn power_on(&mut self, core: &mut Core<'_>) {
        core.set_rate(self.straps.baud.rate());
        self.start(core);
    }

    fn power_off(&mut self, core: &mut Core<'_>) {
        self.change_outputs(core.now, |chip| chip.powered = false);
    }

    /// Only the sample before the chip's own frame is ever sent.
    fn before_tick(&mut self, core: &mut Core<'_>) {
        let bits = self.through_inv(self.driven) & self.input_mask;
        *self.half(block(core.station, self.straps.address.get()), Level::High) =
            bits.to_le_bytes();
    }

    fn react(&mut self, signals: Signals, core: &mut Core<'_>) -> Instant {
        if signals.contains(Signals::STOPPED) {
            self.start(core);
        } else if signals.contains(Signals::FRAME) && core.station.phase() == Phase::Run {
            self.begin_frame(core);
        }
        let pulses = [&mut self.stb1, &mut self.stb2, &mut self.cycle_start];
        pulses.into_iter().fold(Instant::NEVER, |first, pulse| first.min(pulse.follow(core.now)))
    }

    fn levels(&self, station: &Station) -> u64 {
        let signals = [
            (Mky46Pin::Stb1, self.stb1.until.is_some()),
            (Mky46Pin::Stb2, self.stb2.until.is_some()),
            (Mky46Pin::Cyct, self.cycle_start.until.is_none()),
            (Mky46Pin::Ping, station.pinged()),
        ];
        let io = u64::from(self.outputs() | self.driven & self.input_mask);
        let add = |levels, (pin, high): (Mky46Pin, bool)| {
            levels | u64::from(high && self.powered) << pin.bit()
        };
        signals.into_iter().fold(io, add)
    }
}
