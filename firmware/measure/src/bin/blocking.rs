//! The blocking calls, the layers and remote I/O, to show that none can panic or format.
#![no_std]
#![no_main]

use core::cell::RefCell;
use core::hint::black_box as any;

use cunet_bus::mmio::Mmio;
use cunet_measure::{
    BEAT, CONTROLLER, Delay, Error, IO, JOINTS, POSITION, Pin, SET_POINTS, bus, halt, keep,
};
use cunet_mky43::messages::{Messages, Stream};
use cunet_mky43::{
    Block, Config, FinalStation, Group, Heartbeat, Interrupts, Line, Micros, Mirror, Mky43, Offset,
    Share, StationAddress, StationSet, Timing,
};
use cunet_mky46::local::{LocalPort, Polled};
use cunet_mky46::{PinNumber, PinSet};
use embedded_hal::digital::{InputPin, OutputPin, PinState, StatefulOutputPin};
use embedded_io::{Read, Write};

type Chip = Mky43<Mmio, Delay>;

fn life_cycle(chip: &mut Chip, config: Config, bytes: &[u8], timeout: Micros) {
    keep(chip.reset(&mut Pin));
    keep(chip.start_with(config, bytes));
    keep(chip.resume(config));
    keep(chip.stop());
    keep(chip.restart());
    keep(chip.wait_for_run(timeout));
    keep(chip.resize(any(FinalStation::MAX)));
    keep(chip.admit());
    keep(chip.set_interrupts(any(Line::Int0), any(Interrupts::NONE)));
    keep(chip.set_group(any(Group::Links), any(StationSet::ALL)));
    keep(chip.wait_for_events(any(Line::Int0), timeout));
    keep((chip.timing(), chip.station_time(), chip.members(), chip.care_counts()));
    if let Ok(handler) = chip.split(any(Share::new())) {
        chip.unsplit(any(handler));
    }
}

fn memory(chip: &mut Chip, bytes: &mut [u8]) {
    keep(chip.read_fresh(any(POSITION)));
    keep(chip.write(any(SET_POINTS), any([0; 4])));
    keep(chip.read_block_fresh(any(Block::MIN)));
    keep(chip.write_block(any(Block::MIN), any([0; 8])));
    keep(chip.read_bytes(any(Offset::MIN), bytes));
    keep(chip.write_bytes(any(Offset::MIN), bytes));
}

fn layers(chip: &mut Chip, peer: StationAddress, timeout: Micros) {
    let mut heartbeat = any(Heartbeat::new(BEAT, timeout));
    keep(chip.beat(any(BEAT)));
    keep(heartbeat.look(chip, timeout));
    keep(chip.run(heartbeat.reset(peer, timeout)));
    keep(chip.read_record(any(JOINTS)));
    keep(chip.write_record(any(JOINTS), any(&[0; 6])));
    keep(chip.try_read_record(any(JOINTS)));
    keep(chip.write_record_now(any(JOINTS), any(&[0; 6])));
    if let Ok(mut mirror) = Mirror::<4>::try_new(any(StationSet::EMPTY)) {
        keep((mirror.update(chip), mirror.read(any(POSITION))));
    }
}

fn mail(chip: &mut Chip, peer: StationAddress, data: &[u8], buffer: &mut [u8], timeout: Micros) {
    keep((chip.query(peer), chip.ping(peer), chip.discard_mail()));
    keep((chip.send(peer, data), chip.receive(buffer, timeout)));
    let mut messages = any(Messages::new());
    keep(messages.send(chip, peer, data, timeout));
    keep(messages.receive(chip, buffer, timeout));
    keep(messages.exchange(chip, peer, data, timeout, buffer, |_, message| keep(message)));
    let mut stream = Stream::new(chip, &mut messages, peer, buffer, timeout);
    keep((stream.read(any(&mut [0; 8][..])), stream.write(data), stream.flush(), stream.close()));
}

fn remote_io(chip: &RefCell<Chip>, pin: PinNumber, pins: PinSet) {
    let Ok([mut port]) = any(IO).attach(chip) else { return };
    keep((port.connect(&mut Delay), port.read(), port.edges(), port.write(pins)));
    keep((port.set(pins, any(pins)), port.make_safe(), port.flush(&mut Delay)));
    if let (Ok(mut input), Ok(mut output)) = (port.input(pin), port.output(any(pin))) {
        keep((input.is_high(), output.toggle(), output.confirmed(Delay).set_high()));
    }
    let strobe = || Polled::new(Pin, any(PinState::High));
    let mut local = LocalPort::new(Pin, strobe(), Pin, strobe(), any(Timing::default()));
    keep((local.read(&mut Delay), local.write(any(0), &mut Delay)));
}

fn everything() -> Result<(), Error> {
    let (peer, timeout) = any((StationAddress::MIN, Micros::ZERO));
    let (mut buffer, data) = ([0; 64], any(&[0; 64][..]));
    let mut chip = Mky43::new_with_reset(bus(), Delay, &mut Pin)?;
    life_cycle(&mut chip, any(Config::new(CONTROLLER)), data, timeout);
    memory(&mut chip, any(&mut buffer[..]));
    layers(&mut chip, peer, timeout);
    mail(&mut chip, peer, data, any(&mut buffer[..]), timeout);
    remote_io(&RefCell::new(chip), any(const { PinNumber::new(0) }), any(PinSet::EMPTY));
    Ok(())
}

#[cortex_m_rt::entry]
fn main() -> ! {
    keep(everything());
    halt()
}
