use std::cell::RefCell;

use critical_section::Mutex;
use cunet_bus::mock::{Access, MockBus, MockError};
use cunet_bus::{Bus, Shared, Width};

use crate::at;

#[test]
fn copies_of_a_handle_take_turns_on_one_bus() {
    let script =
        [Access::Write(0, 0x0201), Access::Write(2, 3), Access::Read(4, 5), Access::Fail(6)];
    let cell = Mutex::new(RefCell::new(MockBus::new(&script).with_width(Width::Bits8)));
    let mut main_loop = Shared::new(&cell);
    let mut handler = main_loop;
    assert_eq!(handler.width(), Width::Bits8);
    assert_eq!(main_loop.write_bytes(at(0), &[1, 2, 3]), Ok(()));
    std::thread::scope(|scope| {
        scope.spawn(move || assert_eq!(handler.read(at(4)), Ok(5)));
    });
    assert_eq!(main_loop.read(at(6)), Err(MockError::Scripted));
    assert_eq!(cell.into_inner().into_inner().done(), Ok(()));
}
