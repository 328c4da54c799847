use cunet_bus::Width;
use cunet_bus::mock::Access::{self, Read, Write};
use cunet_bus::mock::{MockBus, MockError};
use cunet_mky43::Mky43;
use embedded_hal::delay::DelayNs;

pub type Chip<'a, 'b> = Mky43<&'a mut MockBus<'b>, Clock>;
pub type Error = cunet_mky43::Error<MockError>;

pub const RUNNING: Access = Read(0x366, 0x0300);
pub const STOPPED: Access = Read(0x366, 0x0000);

/// A delay that adds up what was slept, in nanoseconds.
#[derive(Debug, Default)]
pub struct Clock(pub u64);

impl DelayNs for Clock {
    fn delay_ns(&mut self, ns: u32) {
        self.0 += u64::from(ns);
    }
}

pub fn reads(start: u16, words: &[u16]) -> Vec<Access> {
    (start..).step_by(2).zip(words).map(|(address, &word)| Read(address, word)).collect()
}

pub fn writes(start: u16, words: &[u16]) -> Vec<Access> {
    (start..).step_by(2).zip(words).map(|(address, &word)| Write(address, word)).collect()
}

/// The registers that attaching reads. By default: station 3, running, set up by this driver.
#[derive(Clone, Copy)]
pub struct Found {
    pub scr: u16,
    pub bcr: u16,
    pub int0cr: u16,
    pub int1cr: u16,
    pub it1cr: u16,
    pub width: Width,
}

pub const STATION_3: Found =
    Found { scr: 0x0300, bcr: 0x01C3, int0cr: 0, int1cr: 0, it1cr: 0x007C, width: Width::Bits16 };
pub const AFTER_RESET: Found = Found { scr: 0, bcr: 0x01C0, it1cr: 0, ..STATION_3 };

impl Found {
    pub fn script(self) -> Vec<Access> {
        [
            reads(0x368, &[0x4B4D, 0x3459, 0x5F33, 0x3076]),
            vec![Read(0x366, self.scr), Read(0x356, self.bcr), Read(0x34E, 0), Read(0x340, 4)],
            reads(0x320, &[0; 12]),
            vec![
                Read(0x358, self.int0cr),
                Read(0x35C, 0),
                Read(0x35A, self.int1cr),
                Read(0x35E, self.it1cr),
            ],
        ]
        .concat()
    }

    /// Attaches, runs `test`, and checks that it made exactly these accesses.
    #[track_caller]
    pub fn expect<T>(self, accesses: &[Access], test: impl FnOnce(&mut Chip) -> T) -> T {
        let script = [&self.script(), accesses].concat();
        let mut bus = MockBus::new(&script).with_width(self.width);
        let result = test(&mut Mky43::new(&mut bus, Clock::default()).unwrap());
        bus.done().unwrap();
        result
    }
}
