//! Arbitrary packets, through the decoder and into a station that is being used meanwhile.
#![no_main]

use cunet_proto::packet::{Packet, Pulses};
use cunet_proto::station::{BufferState, Station, Ticks};
use cunet_proto::{Area, Cycles, FinalStation, MailSize, StationAddress, StationKind, StationTime};
use libfuzzer_sys::arbitrary::{Result, Unstructured};

const CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_ARC);

/// Nearly always with a good start pattern and CRC, so that the fields behind them are reached.
fn pulses(input: &mut Unstructured) -> Result<Pulses> {
    let length = input.int_in_range(0..=22)?;
    let covered = input.bytes(length)?;
    let bytes = [&[0x7E], covered, &CRC.checksum(covered).to_le_bytes()].concat();
    let mut pulses = Pulses::from_bytes(&bytes).expect("25 bytes at most");
    if input.ratio(1, 16)? {
        pulses.flip(input.int_in_range(0..=400)?);
    }
    Ok(pulses)
}

fn play(mut input: Unstructured) -> Result<()> {
    let (mut station, mut now) = (Station::default(), Ticks(0));
    while !input.is_empty() {
        let (action, number): (u8, u8) = input.arbitrary()?;
        let address = StationAddress::from_bits(number);
        match action % 16 {
            0 => {
                let kind = StationKind::Memory { long_frames: action > 127 };
                station.start(Area::clipped(address, input.arbitrary()?), kind, now);
            }
            1 => station.monitor(),
            2 => station.resize(FinalStation::new(number % 63 + 1)),
            3 => station.send(address, MailSize::new(action / 8 + 1), Cycles(number.into()), now),
            4 => station.receive_buffers()[usize::from(number % 2)].state = BufferState::Ready,
            5 => station.set_alarms(StationTime::try_new(number), now),
            6 => station.set_query(Some(address)),
            7 => station.set_ping(Some(address)),
            8..12 => now.0 += u64::from(number) << (action / 32),
            _ => {
                if let Ok(packet) = Packet::decode(&pulses(&mut input)?) {
                    assert_eq!(Packet::decode(&packet.encode()), Ok(packet));
                    station.receive(&packet, now);
                }
            }
        }
        while let Some(due) = station.deadline().filter(|&due| due <= now) {
            if let Some(packet) = station.tick() {
                assert!(Packet::decode(&packet.encode()).is_ok(), "it sent {packet:?}");
            }
            assert!(station.deadline().is_none_or(|next| next > due), "time stands still");
        }
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    // Running out of input is the usual end.
    play(Unstructured::new(input)).ok();
});
