//! What a hand-written driver does when it falls into each trap.

use std::time::Duration;

use cunet_bus::{Address, Bus};
use cunet_mky43::registers::{INT0SR, MR0CR, MR1CR, MRB0, MRB1, Mrcr};
use cunet_mky43::{
    Block, Envelope, Error, Events, Liveness, Record, StationAddress, StationKind, Var,
};
use cunet_proto::{MailSize, SharedMemory};

use crate::checked::Fallible;
use crate::host::Driver;
use crate::scenario::{Report, Status};

const HANDLING_TIME: Duration = Duration::from_micros(50);

/// Handles the events, and then does `INT0SR |= handled`.
pub fn take_events(chip: &mut Driver<'_>) -> Fallible<Events> {
    let handled = INT0SR.read(chip.bus())?;
    chip.delay().board.world.sim.run_for(HANDLING_TIME);
    let pending = INT0SR.read(chip.bus())?;
    INT0SR.write(chip.bus(), pending | handled)?;
    Ok(handled)
}

/// Waits for as long as TQ is set.
pub async fn query(chip: &mut Driver<'_>, address: StationAddress) -> Fallible<StationKind> {
    chip.begin_query(address)?;
    loop {
        match chip.poll_query() {
            Ok(kind) => return Ok(kind),
            Err(nb::Error::Other(error)) => return Err(error),
            Err(nb::Error::WouldBlock) => {
                chip.delay().board.nap(Duration::from_micros(500)).await;
            }
        }
    }
}

/// Keeps both buffers armed, and takes the first that it finds full.
pub fn try_receive(chip: &mut Driver<'_>, buffer: &mut [u8; 256]) -> Fallible<Option<Envelope>> {
    let (bus, arm) = (chip.bus(), Mrcr::new().with_rdy(true));
    for (register, data) in [(MR0CR, MRB0), (MR1CR, MRB1)] {
        let control = register.read(bus)?;
        let size = MailSize::try_new(control.size()).ok().filter(|_| control.rcv());
        if let Some(size) = size {
            bus.read_bytes(data.address(), &mut buffer[..size.bytes()])?;
            register.write(bus, arm)?;
            return Ok(Some(Envelope::new(control.source(), size)));
        } else if !control.rdy() {
            register.write(bus, arm)?;
        }
    }
    Ok(None)
}

/// Takes a member for a running program.
pub fn liveness(chip: &mut Driver<'_>, block: Block) -> Fallible<Liveness> {
    chip.check_fresh(block).map(|()| Liveness::Alive)
}

/// Takes a clear link flag for a silent station.
pub fn read_if_linked(chip: &mut Driver<'_>, status: Var<Status>) -> Fallible<Status> {
    if chip.linked()?.contains(status.block().address()) {
        chip.read_fresh(status)
    } else {
        Err(Error::Silent(status.block()))
    }
}

/// Reads a record's blocks, and heeds neither their tags nor the CRC.
pub fn read_record(chip: &mut Driver<'_>, record: Record<Report>) -> Fallible<Report> {
    let mut bytes = Vec::new();
    for block in record.blocks().blocks() {
        bytes.extend(&chip.read_block_fresh(block)?[1..]);
    }
    Ok(*bytes.first_chunk().unwrap())
}

pub fn touch_reserved(chip: &mut Driver<'_>) -> Fallible {
    Ok(chip.bus().write(Address::wrapping(0x390), 0)?)
}
