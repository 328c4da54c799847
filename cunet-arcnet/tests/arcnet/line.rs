use cunet_arcnet::line::{self, DecodeError, MAX_BYTES, Transmission};
use cunet_arcnet::{CountError, NodeId, Packet};

fn packet(data: &[u8]) -> Transmission<'_> {
    Transmission::Packet(Packet::try_new(NodeId::new(1), NodeId::new(2), data).unwrap())
}

fn bits(text: &str) -> impl Iterator<Item = bool> {
    text.chars().filter(|&symbol| symbol != ' ').map(|symbol| symbol == '1')
}

#[test]
fn the_five_transmissions_have_their_bytes_and_lengths() {
    let nine = NodeId::new(9);
    let cases: [(_, &[u8], _); 6] = [
        (Transmission::Token(Some(nine)), &[0x04, 9, 9], 39),
        (Transmission::Token(None), &[0x04, 0, 0], 39),
        (Transmission::Enquiry(nine), &[0x85, 9, 9], 39),
        (Transmission::Ack, &[0x86], 17),
        (Transmission::Nak, &[0x15], 17),
        // The last two bytes follow from the assumed CRC; they are not from a real line.
        (packet(b"hi"), &[0x01, 0x01, 0x02, 0x02, 0xFE, 0x68, 0x69, 0xF7, 0xB7], 83 + 22),
    ];
    for (transmission, bytes, bit_count) in cases {
        assert_eq!(transmission.bytes().collect::<Vec<_>>(), bytes);
        assert_eq!(Transmission::parse(bytes), Ok(transmission));
        assert_eq!(transmission.bit_count(), bit_count);
    }
}

#[test]
fn a_long_packet_has_a_zero_before_its_count() {
    let long = packet(&[0x55; 508]);
    assert!(long.bytes().take(7).eq([0x01, 1, 2, 2, 0x00, 0x04, 0x55]));
    assert_eq!((long.bit_count(), long.bytes().count()), (94 + 11 * 508, MAX_BYTES));
}

#[test]
fn a_byte_is_110_and_then_its_bits_from_the_lowest() {
    let token = Transmission::Token(Some(NodeId::new(3)));
    assert!(token.bits().eq(bits("111111 110 00100000 110 11000000 110 11000000")));
    assert!(Transmission::Ack.bits().eq(bits("111111 110 01100001")));
}

#[test]
fn a_burst_is_765_times_eight_ones_and_a_zero() {
    assert!(line::burst().eq(bits(&"111111110".repeat(765))));
    assert_eq!(Transmission::decode(line::burst(), &mut [0; MAX_BYTES]), Err(DecodeError::Burst));
}

#[test]
fn a_stream_yields_one_transmission_after_another() {
    let sent = [Transmission::Enquiry(NodeId::new(2)), Transmission::Ack, packet(b"x")];
    let mut line = sent.iter().flat_map(|transmission| transmission.bits().chain([false; 31]));
    for transmission in sent {
        assert_eq!(Transmission::decode(&mut line, &mut [0; MAX_BYTES]), Ok(transmission));
    }
    assert_eq!(Transmission::decode(&mut line, &mut [0; MAX_BYTES]), Err(DecodeError::Idle));
}

#[test]
fn each_kind_of_damage_has_its_error() {
    let cases: [(&[u8], _); 10] = [
        (&[], DecodeError::CutOff),
        (&[0x04, 9], DecodeError::CutOff),
        (&[0x01, 1, 2, 2, 0xFE, 0x68, 0x69, 0xF7], DecodeError::CutOff),
        (&[0x86, 0], DecodeError::Trailing),
        (&[0x06], DecodeError::UnknownType(0x06)),
        (&[0x04, 9, 8], DecodeError::DestinationsDiffer(9, 8)),
        (&[0x85, 0, 0], DecodeError::ZeroId),
        (&[0x01, 1, 2, 2, 0x02, 0], CountError::Short(2).into()),
        (&[0x01, 1, 2, 2, 0x00, 3], CountError::Long(3).into()),
        (&[0x01, 1, 2, 2, 0xFE, 0x68, 0x69, 0xB7, 0xF7], DecodeError::Crc),
    ];
    for (bytes, error) in cases {
        assert_eq!(Transmission::parse(bytes), Err(error), "{bytes:02x?}");
    }
    for (line, error) in [
        ("11111 0 110 01100001", DecodeError::Framing),
        ("111111 100 01100001", DecodeError::Framing),
        ("111111 110 0110", DecodeError::CutOff),
    ] {
        assert_eq!(Transmission::decode(bits(line), &mut [0; MAX_BYTES]), Err(error));
    }
}

#[test]
fn no_single_flipped_bit_gets_through() {
    let sent = packet(b"0123456789");
    for victim in 0..sent.bit_count() {
        let line = sent.bits().zip(0..).map(|(bit, place)| bit ^ (place == victim));
        assert!(Transmission::decode(line, &mut [0; MAX_BYTES]).is_err(), "bit {victim}");
    }
}
