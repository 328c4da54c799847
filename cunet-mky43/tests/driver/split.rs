use std::cell::RefCell;

use critical_section::Mutex;
use cunet_bus::Shared;
use cunet_bus::mock::Access::{Fail, Read, Write};
use cunet_bus::mock::MockBus;
use cunet_mky43::{Area, Block, Events, Line, Mky43, Share};
use cunet_proto::SharedMemory;

use crate::script::{Error, Found, STATION_3, reads, writes};

#[test]
fn the_handler_uses_the_second_hazard_buffers_and_gives_everything_back() {
    let script = [
        Found { bcr: 0x03C3, int1cr: 0x4000, ..STATION_3 }.script(),
        vec![Write(0x33A, 9)],
        reads(0x378, &[0; 4]),
        writes(0x388, &[0; 4]),
        vec![
            Write(0x33E, 5),
            Read(0x362, 0x4000),
            Fail(0x362),
            Read(0x362, 0),
            Read(0x348, 0x0040),
        ],
    ]
    .concat();
    let bus = Mutex::new(RefCell::new(MockBus::new(&script)));
    let mut main = Mky43::new(Shared::new(&bus), ()).unwrap();
    let mut handler = main.split(Share::new().with_last_blocks(1).with_mail()).unwrap();
    assert_eq!(SharedMemory::owned(&&mut main), Some(Area::new(3, 2)));
    assert_eq!(main.try_receive(&mut []), Err(Error::MailElsewhere));
    handler.read_block(Block::new(9)).unwrap();
    handler.write_block(Block::new(5), [0; 8]).unwrap();
    handler.take_events(Line::Int1).unwrap_err();

    main.unsplit(handler);
    assert_eq!(main.owned(), Some(Area::new(3, 3)));
    assert_eq!(main.take_events(Line::Int1).unwrap().events, Events::PINGED);
    assert_eq!(main.try_receive(&mut []), Ok(None));
    bus.into_inner().into_inner().done().unwrap();
}
