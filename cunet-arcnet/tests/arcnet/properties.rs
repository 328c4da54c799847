use cunet_arcnet::capture::LinkType;
use cunet_arcnet::line::{MAX_BYTES, Transmission};
use cunet_arcnet::{Destination, NodeId, Packet};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::arbitrary;

#[derive(Debug)]
struct OwnedPacket(u8, u8, Vec<u8>);

impl OwnedPacket {
    fn any() -> impl Strategy<Value = Self> {
        let data = prop_oneof![vec(any::<u8>(), 1..=253), vec(any::<u8>(), 257..=508)];
        (1..=255u8, any::<u8>(), data).prop_map(|(from, to, data)| Self(from, to, data))
    }

    fn get(&self) -> Packet<'_> {
        Packet::try_new(NodeId::new(self.0), Destination::new(self.1), &self.2).unwrap()
    }
}

#[test]
fn the_lying_chip_can_be_started() {
    // Otherwise the property below would test nothing but `NotStarted`.
    assert!(arbitrary::driver_survives(&[31, 0b0001, 0x81, 0x08, 0x0A]));
    assert!(arbitrary::driver_survives(&[31, 0b1101, 0x81, 0x08, 0x0A]));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(878),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_packet_survives_bytes_bits_and_records(packet in OwnedPacket::any(), idle in 0..40usize) {
        let sent = Transmission::Packet(packet.get());
        let bytes: Vec<_> = sent.bytes().collect();
        prop_assert_eq!(Transmission::parse(&bytes), Ok(sent));
        prop_assert_eq!(sent.bits().count(), sent.bit_count() as usize);

        let (line, mut buffer) = (vec![false; idle].into_iter().chain(sent.bits()), [0; MAX_BYTES]);
        prop_assert_eq!(Transmission::decode(line, &mut buffer), Ok(sent));

        for link_type in [LinkType::Bsd, LinkType::Linux] {
            let record: Vec<_> = link_type.record(packet.get()).collect();
            prop_assert_eq!(link_type.parse(&record), Ok(packet.get()));
        }
    }

    #[test]
    fn an_error_burst_of_up_to_16_bits_is_rejected(
        packet in OwnedPacket::any(),
        start in any::<prop::sample::Index>(),
        pattern in any::<u16>(),
    ) {
        let mut bytes: Vec<_> = Transmission::Packet(packet.get()).bytes().collect();
        let start = start.index(bytes.len() * 8);
        let flips = (0..16).filter(|bit| (pattern | 1) >> bit & 1 == 1).map(|bit| start + bit);
        for place in flips {
            if let Some(byte) = bytes.get_mut(place / 8) {
                *byte ^= 1 << (place % 8);
            }
        }
        prop_assert!(Transmission::parse(&bytes).is_err());
    }

    #[test]
    fn parsers_take_any_bytes(
        kind in prop::sample::select(&[0x01u8, 0x04, 0x15, 0x85, 0x86, 0xFF, 0x00][..]),
        rest in prop_oneof![vec(0..3u8, 0..4), vec(any::<u8>(), 0..600)],
    ) {
        arbitrary::parsers_round_trip(&[vec![kind], rest].concat());
    }

    #[test]
    fn a_node_takes_any_history(script in vec(any::<u8>(), 0..300)) {
        arbitrary::node_keeps_a_deadline(&script);
    }

    #[test]
    fn the_driver_takes_any_answers(input in vec(any::<u8>(), 2..40)) {
        arbitrary::driver_survives(&input);
    }
}
