use cunet_arcnet::capture::{LinkType, RecordError};
use cunet_arcnet::{CountError, Length, LengthError, NodeId};

#[test]
fn the_count_is_256_or_512_less_the_length() {
    for (length, count) in [(1, [0xFF, 0]), (253, [3, 0]), (257, [0, 0xFF]), (508, [0, 4])] {
        assert_eq!(Length::new(length).count(), count);
        assert_eq!(Length::from_count(count).map(Length::get), Ok(length));
    }
}

#[test]
fn each_length_that_cannot_be_sent_has_its_error() {
    assert_eq!(Length::try_new(0), Err(LengthError::Empty));
    for length in [254, 255, 256] {
        assert_eq!(Length::try_new(length), Err(LengthError::BetweenShortAndLong(length)));
        assert_eq!(Length::padded(length).map(Length::get), Ok(257));
    }
    for length in [509, 65_537, usize::MAX] {
        assert_eq!(Length::padded(length), Err(LengthError::TooLong(length)));
    }
    assert_eq!((0..1000).filter(|&length| Length::try_new(length).is_ok()).count(), 505);
}

#[test]
fn a_count_that_overlaps_the_header_is_corrupt() {
    for count in [1, 2] {
        assert_eq!(Length::from_count([count, 9]), Err(CountError::Short(count)));
    }
    for count in [0, 1, 2, 3] {
        assert_eq!(Length::from_count([0, count]), Err(CountError::Long(count)));
    }
}

#[test]
fn zero_is_no_node() {
    assert!(NodeId::try_new(0).is_err());
    assert_eq!(LinkType::Bsd.parse(&[0, 1, 0xCD]), Err(RecordError::ZeroSource));
}

#[test]
fn a_record_takes_its_length_from_its_size_and_not_from_stale_offset_bytes() {
    let packet = LinkType::Linux.parse(&[0xBE, 0x50, 0x12, 0x34, 0xD4, 0x00]).unwrap();
    assert_eq!((packet.source().get(), packet.destination().get()), (0xBE, 0x50));
    assert_eq!(packet.data(), [0xD4, 0x00]);
    assert_eq!(LinkType::Linux.parse(&[1, 2, 3]), Err(RecordError::NoHeader(3)));
}

#[test]
fn only_link_types_7_and_129_are_arcnet() {
    let known = (0..300).filter_map(|number| LinkType::try_new(number).ok());
    assert!(known.map(|kind| (kind.get(), kind.header_len())).eq([(7, 2), (129, 4)]));
}
