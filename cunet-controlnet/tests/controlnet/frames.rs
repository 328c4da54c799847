//! Frames and Lpackets, byte for byte.

use std::time::Duration;

use cunet_controlnet::frame::{Frame, FrameBuilder, FrameError};
use cunet_controlnet::lpacket::{
    ConnectionId, Destination, LinkService, Lpacket, LpacketError, Tag,
};
use cunet_controlnet::{AddressError, MacId};
use proptest::collection::vec;
use proptest::prelude::*;

const SOURCE: MacId = MacId::new(7);
const FIXED: Tag = Tag::Fixed(LinkService::UCMM, Destination::Node(MacId::new(9)));
const GENERAL: Tag = Tag::General(ConnectionId([1, 2, 3]));

/// A frame around any bytes, with the CRC worked out bit by bit.
fn sealed(source: u8, data: &[u8]) -> Vec<u8> {
    let checked = [&[source], data].concat();
    let shift = |crc: u16, _| if crc & 1 == 1 { crc >> 1 ^ 0x8408 } else { crc >> 1 };
    let crc = !checked.iter().fold(0xFFFF, |crc, &byte| (0..8).fold(crc ^ u16::from(byte), shift));
    [&[0xAA, 0xAA, 0x7E], &checked[..], &crc.to_le_bytes(), &[0x7F]].concat()
}

fn built(tag: Tag, data: &[u8]) -> Result<Vec<u8>, FrameError> {
    let mut frame = FrameBuilder::new(SOURCE);
    frame.push(Lpacket { tag, data })?;
    Ok(frame.finish().to_vec())
}

#[test]
fn a_fixed_tag_is_a_service_and_a_destination() {
    assert_eq!(built(FIXED, &[0xA, 0xB]), Ok(sealed(7, &[3, 0x01, 0x83, 9, 0xA, 0xB])));
    let broadcast = Tag::Fixed(LinkService::I_AM_ALIVE, Destination::Broadcast);
    assert_eq!(built(broadcast, &[0xA]), Ok(sealed(7, &[3, 0x05, 0x80, 255, 0xA, 0])));
}

#[test]
fn a_general_tag_is_three_bytes_and_so_odd() {
    assert_eq!(built(GENERAL, &[0xA, 0xB]), Ok(sealed(7, &[4, 0x12, 1, 2, 3, 0, 0xA, 0xB])));
    assert_eq!(built(GENERAL, &[0xA]), Ok(sealed(7, &[4, 0x16, 1, 2, 3, 0, 0xA, 0])));
}

#[test]
fn an_empty_frame_is_seven_bytes_and_11_2_microseconds() {
    let mut frame = FrameBuilder::new(SOURCE);
    assert_eq!(frame.duration(), Duration::from_nanos(11_200));
    assert_eq!(frame.finish(), sealed(7, &[]));
}

#[test]
fn a_frame_holds_510_bytes_and_no_more() {
    assert_eq!(built(FIXED, &[0; 506]).map(|bytes| bytes.len()), Ok(517));
    assert_eq!(built(GENERAL, &[0; 504]).map(|bytes| bytes.len()), Ok(517));
    assert_eq!(built(GENERAL, &[0; 505]), Err(FrameError::Oversized(512)));
    assert_eq!(Frame::decode(&sealed(7, &[0; 511])), Err(FrameError::Oversized(511)));
}

#[test]
fn an_lpacket_that_does_not_fit_leaves_the_frame_as_it_was() {
    let mut frame = FrameBuilder::new(SOURCE);
    let lpacket = Lpacket { tag: FIXED, data: &[1; 300] };
    assert_eq!(
        [frame.push(lpacket), frame.push(lpacket)],
        [Ok(()), Err(FrameError::Oversized(608))]
    );
    assert_eq!(Ok(frame.finish().to_vec()), built(FIXED, &[1; 300]));
}

#[test]
fn each_malformed_lpacket_says_what_is_wrong_and_where() {
    let cases: [(&[u8], LpacketError); 9] = [
        (&[2], LpacketError::CutOff { needed: 4, left: 1 }),
        (&[5, 0x01, 0x83, 9], LpacketError::CutOff { needed: 10, left: 4 }),
        (&[0, 0x01, 0x83, 9], LpacketError::Size(0)),
        (&[2, 0x12, 1, 2], LpacketError::Size(2)),
        (&[2, 0x05, 0x83, 9], LpacketError::Size(2)),
        (&[2, 0x11, 0x83, 9], LpacketError::Control(0x11)),
        (&[2, 0x01, 0x83, 0], LpacketError::Destination(AddressError::Reserved)),
        (&[3, 0x12, 1, 2, 3, 4], LpacketError::Padding),
        (&[3, 0x05, 0x83, 9, 1, 1], LpacketError::Padding),
    ];
    for (bytes, cause) in cases {
        let frame = sealed(7, &[&[2, 0x01, 0x83, 9], bytes].concat());
        assert_eq!(Frame::decode(&frame), Err(FrameError::Lpacket { offset: 4, cause }));
    }
}

#[test]
fn a_frame_from_address_0_or_cut_off_is_refused() {
    assert_eq!(Frame::decode(&sealed(0, &[])), Err(FrameError::Source(AddressError::Reserved)));
    assert_eq!(Frame::decode(&sealed(7, &[])[..6]), Err(FrameError::CutOff(6)));
}

#[test]
fn every_burst_of_up_to_16_bits_is_rejected() {
    let good = sealed(7, &[2, 0x01, 0x83, 9]);
    for start in 0..good.len() * 8 {
        // Bits go out low first. A burst begins with an error, so its pattern is odd.
        for burst in (1..=u32::from(u16::MAX)).step_by(2) {
            let mut bad = [0; 11];
            bad.copy_from_slice(&good);
            let errors = (burst << (start % 8)).to_le_bytes();
            bad[start / 8..].iter_mut().zip(errors).for_each(|(byte, error)| *byte ^= error);
            assert!(matches!(Frame::decode(&bad), Err(FrameError::Crc | FrameError::Delimiter)));
        }
    }
}

fn tag() -> impl Strategy<Value = Tag> {
    let destination = |to| MacId::try_new(to).map_or(Destination::Broadcast, Destination::Node);
    prop_oneof![
        (any::<u8>(), 0..=110_u8)
            .prop_map(move |(s, to)| Tag::Fixed(LinkService(s), destination(to))),
        any::<[u8; 3]>().prop_map(|id| Tag::General(ConnectionId(id))),
    ]
}

proptest! {
    #![proptest_config(crate::seeded(256))]

    #[test]
    fn lpackets_come_out_of_a_frame_as_they_went_in(
        source in 1..=99_u8,
        contents in vec((tag(), vec(any::<u8>(), 0..200)), 0..8),
    ) {
        let mut builder = FrameBuilder::new(MacId::new(source));
        let lpackets = contents.iter().map(|(tag, data)| Lpacket { tag: *tag, data });
        let fitted = Vec::from_iter(lpackets.filter(|&lpacket| builder.push(lpacket).is_ok()));
        let frame = Frame::decode(builder.finish()).unwrap();
        prop_assert_eq!(frame.source().get(), source);
        prop_assert_eq!(Vec::from_iter(frame.lpackets()), fitted);
    }
}
