//! A station that speaks the bytes of `docs/messages.md` over plain mail.

use crate::rig::{CYCLE, SECOND, Station, at};

pub const OPEN: &[u8] = b"\xFEM1O\0\0\0\0";
pub const ASK_LISTENING: &[u8] = b"\xFEM1A\0\0\0\0";
pub const ASK_DEAF: &[u8] = b"\xFEM1A\x01\0\0\0";
pub const ASK_COMMITTED: &[u8] = b"\xFEM1A\x02\0\0\0";
pub const GRANT_300: &[u8] = b"\xFEM1G\x2C\x01\0\0";
pub const GRANT_500: &[u8] = b"\xFEM1G\xF4\x01\0\0";
pub const TAKEN: &[u8] = b"\xFEM1T\0\0\0\0";
pub const UNKNOWN: &[u8] = b"\xFEM1U\0\0\0\0";
pub const HI: &[u8] = b"\xFEM1F\x02\0\0\0hi\0\0\0\0\0\0";

/// The station under test is at 0.
impl Station {
    pub async fn say(&mut self, mail: &[u8]) {
        self.chip.send_async(at(0), mail).await.unwrap();
    }

    /// Says it until the other station has room.
    pub async fn insist(&mut self, mail: &[u8]) {
        for _ in 0..100 {
            if self.chip.send_async(at(0), mail).await.is_ok() {
                return;
            }
        }
        panic!("the mail was always refused");
    }

    pub async fn expect(&mut self, wanted: &[u8]) {
        let mut mail = [0; 256];
        let envelope = self.chip.receive_async(&mut mail, SECOND).await.unwrap();
        assert_eq!(&mail[..envelope.bytes()], wanted);
    }

    /// Returns the whole cycles that it waited.
    pub async fn expect_after(&mut self, wanted: &[u8]) -> u32 {
        let began = self.model.timeline().now();
        self.expect(wanted).await;
        (self.model.timeline().now() - began).div_duration_f64(CYCLE) as u32
    }

    pub async fn expect_nothing(&mut self, cycles: u32) {
        self.model.timeline().sleep(cycles * CYCLE).await;
        assert_eq!(self.chip.peek_mail(), Ok(None));
    }

    pub async fn offer(&mut self) {
        self.say(OPEN).await;
        self.say(ASK_LISTENING).await;
    }

    pub async fn expect_offer(&mut self) {
        self.expect(OPEN).await;
        self.expect(ASK_DEAF).await;
    }

    pub async fn grant_hi(&mut self) {
        self.expect_offer().await;
        self.say(GRANT_300).await;
        self.expect(HI).await;
    }
}

pub fn parts(data: &[u8]) -> [Vec<u8>; 2] {
    [
        [b"\xFEM1F\xFB\0\0\0", &data[..248]].concat(),
        [b"\xFEM1M\xF8\0\0\0", &data[248..], &[0; 5]].concat(),
    ]
}

/// The mails of a message of 500 bytes.
pub fn three_parts(data: &[u8]) -> [Vec<u8>; 3] {
    [
        [b"\xFEM1F\xF4\x01\0\0", &data[..248]].concat(),
        [b"\xFEM1M\xF8\0\0\0", &data[248..496]].concat(),
        [b"\xFEM1M\xF0\x01\0\0", &data[496..], &[0; 4]].concat(),
    ]
}

/// The driver rounds a cycle up to a whole microsecond, and a mail waits for its frame.
#[track_caller]
pub fn assert_about(measured: u32, cycles: u32) {
    assert!(measured.abs_diff(cycles) <= 1 + cycles / 100, "{measured} cycles, not {cycles}");
}
