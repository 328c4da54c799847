//! The register map. Its addresses are literals, so that the driver's constants are checked.

use std::time::Duration;

use cunet_bus::Address;
use cunet_mky43::registers::{Bcr, Conditions, Fsr, Hcr, MailCycles, Mesr, Mrcr, Mscr, Qcr, Scr};
use cunet_proto::station::{BufferState, Station};
use cunet_proto::{
    Area, Block, Cycles, FinalStation, MailSize, Phase, StationKind, StationSet, StopReason,
};

use super::chip::{Dormant, Mky43Chip};
use super::{Misuse, Mky43Readings};
use crate::network::Core;

/// How long START lingers under [`Mky43Readings::SLOW_STOP`].
const SLOW_STOP: Duration = Duration::from_micros(500);

/// Which bytes of a word a write holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lanes {
    Low,
    High,
    Both,
}

impl Lanes {
    fn mask(self) -> u16 {
        match self {
            Self::Low => 0x00FF,
            Self::High => 0xFF00,
            Self::Both => 0xFFFF,
        }
    }

    /// Writes these bytes of `word` to the word at `at`.
    #[inline]
    fn store(self, word: u16, bytes: &mut [u8], at: usize) {
        let merged = word & self.mask() | word_of(bytes, at) & !self.mask();
        bytes[at..at + 2].copy_from_slice(&merged.to_le_bytes());
    }

    /// A bit for each of these bytes, in the block of eight that holds the word at `at`.
    fn in_block(self, at: usize) -> u8 {
        (u8::from(self != Self::High) | u8::from(self != Self::Low) << 1) << (at % 8)
    }
}

fn word_of(bytes: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([bytes[at], bytes[at + 1]])
}

fn set_word(set: StationSet, at: usize) -> u16 {
    word_of(&set.bits().to_le_bytes(), at % 8)
}

fn with_set_word(set: StationSet, at: usize, word: u16) -> StationSet {
    let mut bytes = set.bits().to_le_bytes();
    bytes[at % 8..][..2].copy_from_slice(&word.to_le_bytes());
    StationSet::from_bits(u64::from_le_bytes(bytes))
}

impl Mky43Chip {
    /// The word that holds `address`. Reading changes nothing.
    pub(crate) fn read(&mut self, address: Address, core: &mut Core<'_>) -> u16 {
        match self.dormant {
            Some(Dormant::Unpowered) => 0xFFFF,
            Some(Dormant::InReset) => 0,
            None => self.load(usize::from(address.word().get()), core).unwrap_or_else(|| {
                self.referee.note(core.now, Misuse::Reserved(address));
                0xFFFF
            }),
        }
    }

    fn load(&mut self, at: usize, core: &mut Core<'_>) -> Option<u16> {
        self.state.interrupts.gather(core.station.take_renewed());
        let (state, index) = (&self.state, at / 2 % 2);
        let line = &state.interrupts.lines[index];
        Some(match at {
            0x000..0x200 => word_of(core.station.memory(), at),
            0x200..0x300 => word_of(core.station.send_buffer(), at - 0x200),
            0x300..0x308 => set_word(core.station.received(), at),
            0x308..0x310 => set_word(core.station.linked(), at),
            0x310..0x318 => set_word(core.station.members(), at),
            0x318..0x320 => set_word(state.interrupts.renewed(self.readings), at),
            0x320..0x328 => set_word(state.link_group, at),
            0x328..0x330 => set_word(state.member_group, at),
            0x330..0x338 => set_word(state.interrupts.watched, at),
            0x338..0x340 => 0,
            0x340 => state.mail_limit.0,
            0x342 => state.mail_time.0,
            0x344 => state.send_error.into(),
            0x346 => state.send.into(),
            0x348 | 0x34A => receive_control(core.station.receive_buffers()[index].state).into(),
            0x34C => state.care.into(),
            0x34E => state.utility.into(),
            0x350 => self.query_control(core.station).into(),
            0x352 => core.station.resizing().map_or(0, |to| to.get().into()),
            0x354 => core.station.final_station().get().into(),
            0x356 => state.basic.into(),
            0x358 | 0x35A => line.enabled.into(),
            0x35C | 0x35E if self.readings.contains(Mky43Readings::TIMES_NOT_READ_BACK) => 0,
            0x35C | 0x35E => line.times.into(),
            0x360 | 0x362 => line.pending.into(),
            0x364 => self.system_status(core.station).into(),
            0x366 => self.system_control(core).into(),
            0x368..0x370 => word_of(b"MKY43_v0", at - 0x368),
            0x370..0x380 => word_of(state.read_hazard.as_flattened(), at - 0x370),
            0x380..0x390 => word_of(state.write_hazard.as_flattened(), at - 0x380),
            0x400..0x600 => {
                word_of(&core.station.receive_buffers()[at / 0x100 % 2].bytes, at % 0x100)
            }
            _ => return None,
        })
    }

    fn query_control(&self, station: &Station) -> Qcr {
        let kind = station.query_answer().map_or(0, StationKind::code);
        self.state.query.with_tq(station.querying()).with_ping(station.pinging()).with_kind(kind)
    }

    fn system_status(&self, station: &mut Station) -> Conditions {
        let stale = Conditions::MEMBERS_DIFFER | Conditions::MEMBER_MISSING;
        let mut conditions = (self.state.conditions - stale) | self.member_conditions(station);
        let mut buffers = station.receive_buffers().iter();
        conditions
            .set(Conditions::MAIL_HELD, buffers.any(|b| matches!(b.state, BufferState::Full(_))));
        conditions.set(Conditions::MAIL_FAILED, self.state.send.err());
        conditions.set(
            Conditions::DATA_RENEWED,
            !self.state.interrupts.renewed(self.readings).is_empty(),
        );
        conditions
    }

    fn system_control(&self, core: &Core<'_>) -> Scr {
        let (phase, reason) = (core.station.phase(), core.station.stop_reason());
        Scr::new()
            .with_st(core.station.station_time(core.ticks()).get())
            .with_start(self.is_started(core.station))
            .with_run(phase == Phase::Run)
            .with_call(phase == Phase::Call)
            .with_brk(phase == Phase::Break)
            .with_oc(reason == Some(StopReason::OutOfCycle))
            .with_snf(reason == Some(StopReason::Alone))
            .with_lf(core.station.long_frames())
            .with_gmm(phase == Phase::Monitor)
    }

    fn is_started(&self, station: &Station) -> bool {
        !matches!(station.phase(), Phase::Stopped | Phase::Monitor)
            || self.state.stopping_until.is_some()
    }

    pub(super) fn area(&self) -> Area {
        Area::clipped(self.state.basic.sa(), self.state.basic.own())
    }

    /// Writes those bytes of `word` that `lanes` names, each in its own half.
    pub(crate) fn write(&mut self, address: Address, word: u16, lanes: Lanes, core: &mut Core<'_>) {
        if self.dormant.is_some() {
            return;
        }
        let at = usize::from(address.word().get());
        let sending = self.state.send.send();
        let misuse = match at {
            0x000..0x200 => self
                .claim(Block::from_bits((at / 8) as u8), lanes.in_block(at), core.station)
                .map(|()| lanes.store(word, core.station.memory_mut(), at))
                .err(),
            0x200..0x300 | 0x340 | 0x346 if sending => Some(Misuse::ChangedWhileSending(address)),
            0x200..0x300 => {
                lanes.store(word, core.station.send_buffer(), at - 0x200);
                None
            }
            0x380..0x390 => {
                lanes.store(word, self.state.write_hazard.as_flattened_mut(), at - 0x380);
                self.state.hazard_filled[at / 8 % 2] |= lanes.in_block(at);
                None
            }
            0x300..0x320 | 0x342 | 0x354 | 0x368..0x380 | 0x400..0x600 => {
                Some(Misuse::ReadOnly(address))
            }
            0x338..0x340 if lanes == Lanes::Both => {
                self.control_hazard(at, word, core.station).err()
            }
            0x320..0x368 => self.write_register(at, word, lanes, core).err(),
            _ => Some(Misuse::Reserved(address)),
        };
        if let Some(misuse) = misuse {
            self.referee.note(core.now, misuse);
        }
    }

    /// Checks that `block` may be written, and notes which of its `bytes` will be.
    fn claim(&mut self, block: Block, bytes: u8, station: &Station) -> Result<(), Misuse> {
        if station.phase() == Phase::Monitor
            || self.is_started(station) && !self.area().contains(block)
        {
            return Err(Misuse::ForeignBlock(block));
        }
        self.written[usize::from(block.get())] |= bytes;
        Ok(())
    }

    #[inline(never)]
    fn write_register(
        &mut self,
        at: usize,
        mut given: u16,
        mut lanes: Lanes,
        core: &mut Core<'_>,
    ) -> Result<(), Misuse> {
        if self.readings.contains(Mky43Readings::COMMANDS_ON_HIGH_BYTE) && lanes != Lanes::Both {
            if lanes == Lanes::Low {
                self.state.low_bytes.insert(at, given.to_le_bytes()[0]);
                return Ok(());
            }
            let low = self.state.low_bytes.get(&at).copied().unwrap_or(0);
            (given, lanes) = (given & 0xFF00 | u16::from(low), Lanes::Both);
        }
        // `given` has only the written bits, for write-1-to-clear. `word` keeps the other byte.
        let given = given & lanes.mask();
        let old = match at {
            0x35C | 0x35E => self.state.interrupts.lines[at / 2 % 2].times.into(),
            _ => self.load(at, core).unwrap_or(0),
        };
        let word = given | old & !lanes.mask();
        let (low, high) = (lanes != Lanes::High, lanes != Lanes::Low);
        let (state, index) = (&mut self.state, at / 2 % 2);
        match at {
            0x320..0x328 => state.link_group = with_set_word(state.link_group, at, word),
            0x328..0x330 => state.member_group = with_set_word(state.member_group, at, word),
            0x330..0x338 => {
                state.interrupts.watched = with_set_word(state.interrupts.watched, at, word)
            }
            0x338..0x340 if low => return self.control_hazard(at, word, core.station),
            0x340 => state.mail_limit = Cycles(MailCycles::from(word).cycles()),
            0x344 => (state.send_error, state.send) = (Mesr::new(), state.send.with_err(false)),
            0x346 => self.control_send(word.into(), core),
            0x34A if self.readings.contains(Mky43Readings::NO_SECOND_BUFFER) => {}
            0x348 | 0x34A if low => {
                control_receive(word.into(), &mut core.station.receive_buffers()[index].state)
            }
            0x34C => {
                let [link, member] =
                    given.to_le_bytes().map(|byte| if byte & 1 == 1 { 0 } else { 0xFF });
                state.care = (state.care.into_bits() & u16::from_le_bytes([link, member])).into();
            }
            0x34E => state.utility = (word & 0x0303).into(),
            0x350 if low => {
                let order = Qcr::from(word);
                state.query = Qcr::new().with_target(order.target());
                core.station.set_query(order.tq().then_some(order.target()));
                core.station.set_ping(order.ping().then_some(order.target()));
            }
            0x352 if low => FinalStation::try_new(Fsr::from(word).fs())
                .into_iter()
                .for_each(|to| core.station.resize(to)),
            0x356 => return self.set_basics(word.into(), core),
            0x358 | 0x35A => state.interrupts.lines[index].enabled = word.into(),
            0x35C | 0x35E => state.interrupts.lines[index].times = (word & 0x7F7F).into(),
            0x360 | 0x362 => state.interrupts.lines[index].acknowledge(given.into(), core.now),
            0x364 if !self.readings.contains(Mky43Readings::CONDITIONS_FADE) => {
                state.conditions -= Conditions::from(given) & Conditions::LATCHING;
            }
            0x366 if high => return self.control_system(word.into(), core),
            _ => {}
        }
        if matches!(at, 0x330..0x338 | 0x358..0x360) {
            core.station.set_alarms(self.state.interrupts.times(), core.ticks());
        }
        Ok(())
    }

    /// Copies a block into a read hazard buffer, or a write hazard buffer into a block.
    fn control_hazard(
        &mut self,
        at: usize,
        word: u16,
        station: &mut Station,
    ) -> Result<(), Misuse> {
        let (pair, block) = (at / 2 % 2, Hcr::from(word).mb());
        if at < 0x33C {
            self.state.read_hazard[pair] = station.memory().as_chunks().0[usize::from(block.get())];
            return Ok(());
        }
        let filled = std::mem::take(&mut self.state.hazard_filled[pair]);
        self.claim(block, 0xFF, station)?;
        station.memory_mut().as_chunks_mut().0[usize::from(block.get())] =
            self.state.write_hazard[pair];
        // With no new byte at all, the same data is knowingly written to a second block.
        if matches!(filled, 0 | 0xFF) { Ok(()) } else { Err(Misuse::StaleHazardBytes(block)) }
    }

    fn control_send(&mut self, order: Mscr, core: &mut Core<'_>) {
        self.state.send = order.with_err(self.state.send.err());
        match MailSize::try_new(order.size()) {
            _ if !order.send() => {}
            Err(_) => self.end_mail(Mesr::new().with_szflt(true), Cycles(0)),
            _ if self.state.mail_limit < Cycles(4) => {
                self.end_mail(Mesr::new().with_lmflt(true), Cycles(0))
            }
            Ok(size) => {
                core.station.send(order.destination(), size, self.state.mail_limit, core.ticks())
            }
        }
    }

    fn set_basics(&mut self, basic: Bcr, core: &mut Core<'_>) -> Result<(), Misuse> {
        if core.station.phase() != Phase::Monitor {
            return Err(Misuse::BasicsLocked);
        }
        self.state.basic = Bcr::from(basic.into_bits() & !0x4000).with_own(basic.own().max(1));
        self.tune(core);
        Ok(())
    }

    fn control_system(&mut self, order: Scr, core: &mut Core<'_>) -> Result<(), Misuse> {
        let (phase, started) = (core.station.phase(), self.is_started(core.station));
        match (order.start(), order.gmm()) {
            (true, true) => return Err(Misuse::MonitorWhileStarted),
            (false, true) if started => return Err(Misuse::MonitorWhileStarted),
            (false, true) if phase != Phase::Monitor => core.station.monitor(),
            (true, false) if !started => return self.start(core),
            (false, false) if phase != Phase::Stopped => {
                core.station.stop();
                self.after_stop(core.station);
                if started && self.readings.contains(Mky43Readings::SLOW_STOP) {
                    self.state.stopping_until = Some(core.now.after(SLOW_STOP));
                }
            }
            _ => {}
        }
        Ok(())
    }

    pub(super) fn start(&mut self, core: &mut Core<'_>) -> Result<(), Misuse> {
        let kind = StationKind::Memory { long_frames: self.state.basic.lfs() };
        core.station.start(self.area(), kind, core.ticks());
        let garbage =
            self.area().blocks().find(|block| self.written[usize::from(block.get())] != 0xFF);
        garbage.map_or(Ok(()), |block| Err(Misuse::StartedWithGarbage(block)))
    }
}

fn receive_control(state: BufferState) -> Mrcr {
    match state {
        BufferState::Closed => Mrcr::new(),
        BufferState::Ready => Mrcr::new().with_rdy(true),
        BufferState::Full(mail) => {
            Mrcr::new().with_rcv(true).with_size(mail.size.get()).with_source(mail.source)
        }
    }
}

/// Only arming is known to clear RCV, so disarming leaves a held mail alone.
fn control_receive(order: Mrcr, state: &mut BufferState) {
    if order.rdy() {
        *state = BufferState::Ready;
    } else if *state == BufferState::Ready {
        *state = BufferState::Closed;
    }
}
