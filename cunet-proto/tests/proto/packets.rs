use cunet_proto::packet::{
    Answer, Claim, Command, Data, Hold, Lane, Mail, Packet, Piece, Pulses, Reject, Reply,
};
use cunet_proto::{FinalStation, StationAddress, StationKind, StationSet};
use proptest::option::of;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

fn address() -> impl Strategy<Value = StationAddress> {
    (0..64u8).prop_map(StationAddress::new)
}

fn final_station() -> impl Strategy<Value = FinalStation> {
    (1..64u8).prop_map(FinalStation::new)
}

prop_compose! {
    fn data()(
        (final_station, source, block, heard) in (final_station(), any::<u8>(), any::<[u8; 8]>(), any::<u64>()),
        (long_frames, kind) in (any::<bool>(), 0..5u8),
        command in of(prop_oneof![
            address().prop_map(Command::Ping),
            (final_station(), 0..4u8).prop_map(|(to, countdown)| Command::Resize { to, countdown }),
        ]),
        claim in of((address(), prop::sample::select(&[
            Hold::Waiting { served: false },
            Hold::Waiting { served: true },
            Hold::Requesting(Lane::First),
            Hold::Requesting(Lane::Second),
            Hold::Sending(Lane::First),
            Hold::Sending(Lane::Second),
        ]))),
        reply in of((address(), prop::sample::select(&[Answer::Ack, Answer::Nak, Answer::Busy]))),
    ) -> Packet {
        Packet::Data(Data {
            source: StationAddress::new(source % (final_station.get() + 1)),
            block,
            heard: StationSet::from_bits(heard) & final_station.stations(),
            final_station,
            long_frames,
            kind: StationKind::from_code(kind).unwrap(),
            command,
            claim: claim.map(|(destination, hold)| Claim { destination, hold }),
            reply: reply.map(|(to, answer)| Reply { to, answer }),
        })
    }
}

fn packet() -> impl Strategy<Value = Packet> {
    let piece = (0..32u8, any::<bool>(), any::<[u8; 8]>());
    let piece = piece.prop_map(|(index, last, bytes)| Piece { index, last, bytes });
    prop_oneof![
        4 => data(),
        2 => (address(), address(), of(piece))
            .prop_map(|(source, destination, piece)| Packet::Mail(Mail { source, destination, piece })),
        1 => (address(), any::<bool>()).prop_map(|(source, long_frames)| Packet::Call { source, long_frames }),
        1 => address().prop_map(|source| Packet::Break { source }),
    ]
}

/// Inverts a data bit and keeps the RZ code valid, so that only the other two tests can catch it.
fn invert_bit(pulses: &mut Pulses, bit: usize) {
    pulses.flip(2 * bit);
    pulses.flip(2 * bit + 1);
}

pub fn plain(source: u8, final_station: u8) -> Data {
    Data {
        source: StationAddress::new(source),
        block: [0xA5; 8],
        heard: FinalStation::new(final_station).stations(),
        final_station: FinalStation::new(final_station),
        long_frames: false,
        kind: StationKind::Memory { long_frames: false },
        command: None,
        claim: None,
        reply: None,
    }
}

/// CRC-16/ARC, bit by bit, as a check on the table-driven one.
fn crc(bytes: &[u8]) -> u16 {
    let shift = |crc: u16, _| crc >> 1 ^ if crc & 1 == 1 { 0xA001 } else { 0 };
    bytes.iter().fold(0, |crc, &byte| (0..8).fold(crc ^ u16::from(byte), shift))
}

fn framed(covered: &[u8]) -> Pulses {
    Pulses::from_bytes(&[&[0x7E], covered, &crc(covered).to_le_bytes()].concat()).unwrap()
}

#[test]
fn a_1_is_01_and_a_0_is_10() {
    let levels = Pulses::from_bytes(&[0b0000_0101]).unwrap().levels();
    assert_eq!(
        levels.map(|high| if high { '1' } else { '0' }).collect::<String>(),
        "0110011010101010"
    );
    assert_eq!(Pulses::from_bytes(&[0; 26]), None);
}

#[test]
fn the_crc_is_crc_16_arc() {
    assert_eq!(crc(b"123456789"), 0xBB3D);
    assert_eq!(Packet::Break { source: StationAddress::new(0x20) }.encode(), framed(&[0xE0]));
}

#[test]
fn each_of_the_three_tests_names_itself() {
    let good = Packet::Data(plain(1, 3)).encode();
    let damaged = |damage: &dyn Fn(&mut Pulses)| {
        let mut pulses = good;
        damage(&mut pulses);
        Packet::decode(&pulses)
    };
    assert_eq!(damaged(&|pulses| pulses.flip(100)), Err(Reject::Rz));
    assert_eq!(damaged(&|pulses| invert_bit(pulses, 3)), Err(Reject::Format));
    assert_eq!(damaged(&|pulses| invert_bit(pulses, 50)), Err(Reject::Crc));
    assert_eq!(damaged(&|pulses| pulses.flip(1000)), Ok(Packet::Data(plain(1, 3))));
}

#[test]
fn a_good_crc_does_not_excuse_a_bad_field() {
    let data =
        |lead: u8, header: [u8; 5], status: &[u8]| [&[lead][..], &header, &[0; 8], status].concat();
    assert!(Packet::decode(&framed(&data(1, [3, 0, 0, 0, 0], &[0]))).is_ok());
    let bad: [(&str, Vec<u8>); 11] = [
        ("no type", vec![]),
        ("final station 0", data(0, [0; 5], &[0])),
        ("a source past the final station", data(4, [3, 0, 0, 0, 0], &[0])),
        ("too much status", data(1, [3, 0, 0, 0, 0], &[0, 0])),
        ("kind 5", data(1, [0x83, 0x02, 0, 0, 0], &[0])),
        ("command 2", data(1, [3, 0x28, 0, 0, 0], &[0])),
        ("a resize to 0", data(1, [3, 0x10, 0, 0, 0], &[0])),
        ("hold 7", data(1, [3, 0, 0x38, 0, 0], &[0])),
        ("a short piece", vec![0x41, 2, 0, 1, 2, 3]),
        ("a call with an unknown flag", vec![0x81, 2]),
        ("a break with a body", vec![0xC1, 0]),
    ];
    for (fault, covered) in bad {
        assert_eq!(Packet::decode(&framed(&covered)), Err(Reject::Format), "{fault}");
    }
}

#[test]
fn every_packet_fits_its_frame_at_every_final_station() {
    let source = StationAddress::MIN;
    let piece = Some(Piece { index: 0, last: true, bytes: [0; 8] });
    let mail = Packet::Mail(Mail { source, destination: source, piece }).encode().length().0;
    let after_mail = mail + 8 + Packet::Break { source }.encode().length().0;
    for final_station in 1..=63 {
        let frame = (151 + u32::from(final_station) + 1) * 2;
        assert!(Packet::Data(plain(0, final_station)).encode().length().0 + 16 <= frame);
        assert!(after_mail + 8 <= frame);
    }
}

/// All 32,768 patterns of a burst, at every bit of the longest packet. A CRC is linear, so what
/// holds for one packet holds for all of that length and below.
#[test]
fn every_burst_of_up_to_16_bits_is_rejected() {
    let good = Packet::Data(plain(63, 63)).encode();
    let bits = good.length().0 as usize / 2;
    assert_eq!(bits, 200);
    for first in 0..bits {
        let mut pulses = good;
        invert_bit(&mut pulses, first);
        // A Gray code reaches each pattern of the bits that follow by inverting one.
        for step in 1..=1u32 << (bits - 1 - first).min(15) {
            assert!(Packet::decode(&pulses).is_err(), "burst {step} at bit {first}");
            invert_bit(&mut pulses, first + 1 + step.trailing_zeros() as usize);
        }
    }
}

proptest! {
    #![proptest_config(seeded(1024))]

    #[test]
    fn a_packet_survives_the_cable(packet in packet()) {
        prop_assert_eq!(Packet::decode(&packet.encode()), Ok(packet));
    }

    #[test]
    fn no_level_lasts_three_pulses(packet in packet()) {
        let levels: Vec<_> = packet.encode().levels().collect();
        prop_assert!(levels.windows(3).all(|three| three[0] != three[1] || three[1] != three[2]));
    }

    #[test]
    fn any_burst_of_pulses_is_rejected(packet in packet(), at: prop::sample::Index, pattern in 0..1u32 << 30) {
        let mut pulses = packet.encode();
        let first = at.index(pulses.length().0 as usize);
        let burst = pattern << 1 | 1;
        (0..31).filter(|pulse| burst >> pulse & 1 == 1).for_each(|pulse| pulses.flip(first + pulse));
        prop_assert!(Packet::decode(&pulses).is_err());
    }
}
