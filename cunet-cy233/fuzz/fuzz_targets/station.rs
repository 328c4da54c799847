//! A station that owns blocks 1 and 2, returns mail to even addresses, and checks its caller.

use std::collections::VecDeque;

use cunet_proto::{
    Area, Baud, Block, BlockData, Envelope, ErrorKind, ErrorType, FinalStation, MailSize, Mailbox,
    Phase, SharedMemory, StationAddress, StationKind, StationSet, Timing,
};

const OWNED: Area = Area::new(1, 2);

#[derive(Default)]
pub struct Station {
    blocks: [BlockData; 2],
    mail: VecDeque<Envelope>,
    /// Mail to an odd address never finishes.
    hung: bool,
}

impl ErrorType for Station {
    type Error = ErrorKind;
}

impl SharedMemory for Station {
    fn owned(&self) -> Option<Area> {
        Some(OWNED)
    }

    fn phase(&mut self) -> Result<Phase, ErrorKind> {
        Ok(Phase::Run)
    }

    fn timing(&mut self) -> Result<Timing, ErrorKind> {
        Ok(Timing::new(Baud::default(), FinalStation::new(3)))
    }

    fn members(&mut self) -> Result<StationSet, ErrorKind> {
        Ok(OWNED.stations())
    }

    fn linked(&mut self) -> Result<StationSet, ErrorKind> {
        self.members()
    }

    fn read_block(&mut self, block: Block) -> Result<BlockData, ErrorKind> {
        match block.get() {
            63 => Err(ErrorKind::Bus),
            number => Ok(self.blocks[usize::from(number % 2)]),
        }
    }

    fn read_block_fresh(&mut self, block: Block) -> Result<BlockData, ErrorKind> {
        self.read_block(block)
    }

    fn write_block(&mut self, block: Block, data: BlockData) -> Result<(), ErrorKind> {
        assert!(OWNED.contains(block));
        self.blocks[usize::from(block.get() % 2)] = data;
        Ok(())
    }

    fn begin_query(&mut self, _: StationAddress) -> Result<(), ErrorKind> {
        unreachable!("a bridge makes no query")
    }

    fn poll_query(&mut self) -> nb::Result<StationKind, ErrorKind> {
        unreachable!("a bridge makes no query")
    }

    fn cancel_query(&mut self) -> Result<(), ErrorKind> {
        unreachable!("a bridge makes no query")
    }
}

impl Mailbox for Station {
    fn begin_send(&mut self, destination: StationAddress, data: &[u8]) -> Result<(), ErrorKind> {
        let size = MailSize::holding(data.len()).map_err(|_| ErrorKind::InvalidInput)?;
        self.hung = destination.get() % 2 == 1;
        self.mail.extend((!self.hung).then_some(Envelope::new(destination, size)));
        Ok(())
    }

    fn poll_send(&mut self) -> nb::Result<(), ErrorKind> {
        if self.hung { Err(nb::Error::WouldBlock) } else { Ok(()) }
    }

    fn try_receive(&mut self, _: &mut [u8]) -> Result<Option<Envelope>, ErrorKind> {
        Ok(self.mail.pop_front())
    }
}
