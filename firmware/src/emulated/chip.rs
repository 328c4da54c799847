//! As much of the MKY43's register map as the two programs use. Any other access fails the test.
//!
//! Addresses and bits are the manual's numbers, not the driver's constants.

use cunet_proto::station::{BufferState, Signals, Station, Ticks};
use cunet_proto::{
    Area, BlockData, Cycles, MailSize, Phase, StationAddress, StationKind, StationTime, StopReason,
};

use super::fail;

const MSLR: usize = 0x340;
const MSRR: usize = 0x342;
const MESR: usize = 0x344;
const MSCR: usize = 0x346;
const BCR: usize = 0x356;
const INT0CR: usize = 0x358;
const IT0CR: usize = 0x35C;
const INT0SR: usize = 0x360;
const SCR: usize = 0x366;

const SEND: u16 = 1 << 14;
const START: u16 = 1 << 8;
const GMM: u16 = 1 << 15;

pub struct Chip {
    pub station: Station,
    /// What was last put at 0x300 to 0x38F.
    registers: [u8; 0x90],
}

impl Default for Chip {
    fn default() -> Self {
        let mut chip = Self { station: Station::default(), registers: [0; 0x90] };
        chip.station.memory_mut().fill(0xA5);
        *chip.buffer(0x368) = *b"MKY43_v0";
        chip.set(MSLR, 0x1FFF);
        chip.set(BCR, 0x01C0);
        chip
    }
}

fn word_at(bytes: &[u8], index: usize) -> u16 {
    u16::from_le_bytes([bytes[index], bytes[index + 1]])
}

fn put_word(bytes: &mut [u8], index: usize, word: u16) {
    bytes[index..index + 2].copy_from_slice(&word.to_le_bytes());
}

impl Chip {
    fn get(&self, address: usize) -> u16 {
        word_at(&self.registers, address - 0x300)
    }

    fn set(&mut self, address: usize, word: u16) {
        put_word(&mut self.registers, address - 0x300, word);
    }

    fn buffer(&mut self, address: usize) -> &mut BlockData {
        &mut self.registers.as_chunks_mut().0[(address - 0x300) / 8]
    }

    fn block(&mut self, number: u16) -> &mut BlockData {
        &mut self.station.memory_mut().as_chunks_mut().0[usize::from(number)]
    }

    pub fn read(&mut self, address: usize) -> u16 {
        match address {
            0x000..0x200 => word_at(self.station.memory(), address),
            0x310..0x318 => word_at(&self.station.members().bits().to_le_bytes(), address % 8),
            0x348 | 0x34A => match self.station.receive_buffers()[address / 2 % 2].state {
                BufferState::Closed => 0,
                BufferState::Ready => 0x0040,
                BufferState::Full(mail) => {
                    0x0080 | u16::from_le_bytes([mail.size.get(), mail.source.get()])
                }
            },
            0x354 => self.station.final_station().get().into(),
            SCR => self.system_control(),
            0x320..0x338 | MSLR..=MSCR | 0x34E | BCR..=0x362 | 0x368..0x380 => self.get(address),
            0x400..0x600 => {
                word_at(&self.station.receive_buffers()[address / 256 % 2].bytes, address % 256)
            }
            _ => fail(format_args!("a read of {address:#05x}")),
        }
    }

    pub fn write(&mut self, address: usize, word: u16, now: Ticks) {
        match address {
            0x000..0x200 => put_word(self.station.memory_mut(), address, word),
            0x200..0x300 => put_word(self.station.send_buffer(), address % 256, word),
            0x338 | 0x33A => *self.buffer(0x370 + 4 * (address % 4)) = *self.block(word),
            0x33C | 0x33E => *self.block(word) = *self.buffer(0x380 + 4 * (address % 4)),
            MSCR => self.control_mail(word, now),
            0x348 | 0x34A => {
                self.station.receive_buffers()[address / 2 % 2].state =
                    if word & 0x0040 == 0 { BufferState::Closed } else { BufferState::Ready };
            }
            BCR if self.get(SCR) & GMM != 0 => self.set(BCR, word),
            IT0CR => {
                self.set(IT0CR, word);
                self.station.set_alarms(StationTime::try_new(word as u8 & 0x7F), now);
            }
            INT0SR..=0x364 => self.set(address, self.get(address) & !word),
            SCR => self.control_system(word, now),
            0x320..0x338 | MSLR | MESR | 0x34E | INT0CR..=0x35E | 0x380..0x390 => {
                self.set(address, word);
            }
            _ => fail(format_args!("a write of {word:#06x} to {address:#05x}")),
        }
    }

    fn system_control(&self) -> u16 {
        (self.get(SCR) & GMM)
            | match (self.station.phase(), self.station.stop_reason()) {
                (Phase::Start, _) => START,
                (Phase::Run, _) => START | 1 << 9,
                (Phase::Call, _) => START | 1 << 10,
                (Phase::Break, _) => START | 1 << 11,
                (_, Some(StopReason::OutOfCycle)) => 1 << 12,
                (_, Some(StopReason::Alone)) => 1 << 13,
                _ => 0,
            }
    }

    fn control_system(&mut self, word: u16, now: Ticks) {
        self.set(SCR, word);
        if word & START == 0 {
            self.station.stop();
        } else if self.station.phase() == Phase::Stopped {
            let [address, width] = self.get(BCR).to_le_bytes().map(|byte| byte & 0x3F);
            let kind = StationKind::Memory { long_frames: false };
            self.station.start(Area::new(address, width), kind, now);
        }
    }

    fn control_mail(&mut self, word: u16, now: Ticks) {
        self.set(MSCR, word);
        if word & SEND != 0 {
            let [size, destination] = word.to_le_bytes().map(|byte| byte & 0x3F);
            let limit = Cycles(self.get(MSLR));
            self.station.send(StationAddress::new(destination), MailSize::new(size), limit, now);
        }
    }

    /// Turns what the station has done into pending events.
    pub fn gather_events(&mut self) {
        let signals = self.station.take_signals();
        let report = self.station.take_mail_report();
        if let Some(report) = report {
            if let Err(failure) = report.result {
                fail(format_args!("the program's mail failed: {failure}"));
            }
            self.set(MSCR, self.get(MSCR) & !SEND);
            self.set(MSRR, report.took.0);
        }
        let alarm_time = u16::from(self.station.frame().get()) == self.get(IT0CR) & 0x7F;
        let events = u16::from(signals.contains(Signals::FRAME) && alarm_time)
            | u16::from(signals.contains(Signals::MAIL_RECEIVED)) << 2
            | u16::from(report.is_some()) << 3
            | u16::from(signals.contains(Signals::STOPPED)) << 7
            | u16::from(signals.contains(Signals::RAN)) << 8;
        self.set(INT0SR, self.get(INT0SR) | events & self.get(INT0CR));
    }

    pub fn int0_is_low(&self) -> bool {
        self.get(INT0SR) & self.get(INT0CR) != 0
    }
}
