//! The async calls, layers and remote I/O, to show that none can panic or format.
#![no_std]
#![no_main]

use core::cell::RefCell;
use core::hint::black_box as any;

use cunet_bus::mmio::Mmio;
use cunet_measure::{CONTROLLER, Delay, Error, IO, JOINTS, Pin, bus, halt, keep};
use cunet_mky43::messages::{Messages, Stream};
use cunet_mky43::{
    Config, FinalStation, Line, Micros, Mky43, StationAddress, Timing, WithInterrupt,
};
use cunet_mky46::PinNumber;
use cunet_mky46::local::{LocalPort, Polled};
use embedded_hal::digital::PinState;
use embedded_hal_async::digital::Wait;
use embedded_io_async::{Read, Write};

type Chip = Mky43<Mmio, WithInterrupt<Delay, Pin>>;

async fn station(chip: &mut Chip, config: Config, bytes: &[u8], timeout: Micros) {
    keep(chip.start_with_async(config, bytes).await);
    keep(chip.stop_async().await);
    keep(chip.restart_async().await);
    keep(chip.wait_for_run_async(timeout).await);
    keep(chip.resize_async(any(FinalStation::MAX)).await);
    keep(chip.admit_async().await);
    keep(chip.wait_for_events_async(any(Line::Int0), timeout).await);
    keep(chip.read_record_async(any(JOINTS)).await);
    keep(chip.write_record_async(any(JOINTS), any(&[0; 6])).await);
}

async fn mail(chip: &mut Chip, data: &[u8], buffer: &mut [u8], timeout: Micros) {
    let peer = any(StationAddress::MIN);
    keep((chip.query_async(peer).await, chip.ping_async(peer).await));
    keep((chip.send_async(peer, data).await, chip.receive_async(buffer, timeout).await));
    let mut messages = any(Messages::new());
    keep(messages.send_async(chip, peer, data, timeout).await);
    keep(messages.receive_async(chip, buffer, timeout).await);
    keep(messages.exchange_async(chip, peer, data, timeout, buffer, |_, bytes| keep(bytes)).await);
    let mut stream = Stream::new(chip, &mut messages, peer, buffer, timeout);
    keep((stream.read(any(&mut [0; 8][..])).await, stream.write(data).await));
    keep((stream.flush().await, stream.close_async().await));
}

async fn remote_io(chip: &RefCell<Chip>) {
    let Ok([mut port]) = any(IO).attach(chip) else { return };
    keep((port.connect_async(&mut Delay).await, port.flush_async(&mut Delay).await));
    if let Ok(input) = port.input(any(const { PinNumber::new(0) })) {
        let mut input = input.with_timer(Delay);
        keep((input.wait_for_high().await, input.wait_for_any_edge().await));
    }
    let strobe = || Polled::new(Pin, any(PinState::High));
    let mut local = LocalPort::new(Pin, strobe(), Pin, strobe(), any(Timing::default()));
    keep((local.read_async(&mut Delay).await, local.write_async(any(0), &mut Delay).await));
}

async fn everything() -> Result<(), Error> {
    let (mut buffer, data, timeout) = ([0; 64], any(&[0; 64][..]), any(Micros::ZERO));
    let sleep = WithInterrupt::new(Delay, Pin);
    let mut chip = Mky43::new_with_reset_async(bus(), sleep, &mut Pin).await?;
    station(&mut chip, any(Config::new(CONTROLLER)), data, timeout).await;
    mail(&mut chip, data, any(&mut buffer[..]), timeout).await;
    remote_io(&RefCell::new(chip)).await;
    Ok(())
}

#[cortex_m_rt::entry]
fn main() -> ! {
    keep(embassy_futures::block_on(everything()));
    halt()
}
