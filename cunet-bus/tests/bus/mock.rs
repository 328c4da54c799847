use cunet_bus::mock::{Access, MockBus, MockError};
use cunet_bus::{Bus, ByteBus, Width};

use crate::at;

#[test]
fn a_followed_script_answers_and_is_done() {
    let script =
        [Access::Read(2, 7), Access::Write(4, 9), Access::ReadByte(1, 3), Access::WriteByte(5, 6)];
    let mut bus = MockBus::new(&script).with_width(Width::Bits8);
    assert_eq!(bus.width(), Width::Bits8);
    assert_eq!(bus.read(at(2)), Ok(7));
    assert_eq!(bus.write(at(4), 9), Ok(()));
    assert_eq!(bus.read_byte(at(1)), Ok(3));
    assert_eq!(bus.write_byte(at(5), 6), Ok(()));
    assert_eq!(bus.done(), Ok(()));
}

#[test]
fn a_swallowed_mismatch_still_fails_at_the_end() {
    let mut bus = MockBus::new(&[Access::Write(4, 9)]);
    let (expected, actual) = (Some(Access::Write(4, 9)), Some(Access::Write(4, 8)));
    let mismatch = Err(MockError::Mismatch { step: 0, expected, actual });
    assert_eq!(bus.write(at(4), 8), mismatch);
    assert_eq!(bus.write(at(4), 9), mismatch);
    assert_eq!(bus.done(), mismatch);
}

#[test]
fn a_script_must_end_with_the_code() {
    let expected = Some(Access::Read(2, 7));
    let early = MockBus::new(&[Access::Read(2, 7)]).done();
    assert_eq!(early, Err(MockError::Mismatch { step: 0, expected, actual: None }));
    let actual = Some(Access::Read(2, 0));
    let late = MockBus::new(&[]).read(at(2));
    assert_eq!(late, Err(MockError::Mismatch { step: 0, expected: None, actual }));
}

#[test]
fn a_scripted_failure_ends_a_transfer_but_not_the_script() {
    let script = [Access::Read(0, 0x0201), Access::Fail(2), Access::Write(6, 0x0005)];
    let mut bus = MockBus::new(&script);
    assert_eq!(bus.read_bytes(at(0), &mut [0; 6]), Err(MockError::Scripted));
    assert_eq!(bus.write_bytes(at(6), &[5]), Ok(()));
    assert_eq!(bus.done(), Ok(()));
}
