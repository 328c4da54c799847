//! A node with no link, or with a wild one.

use std::time::Duration;

use cunet_controlnet::ctdma::{Mac, Part, Status, Wake};
use cunet_controlnet::frame::FrameBuilder;
use cunet_controlnet::plan::Point;
use cunet_controlnet::{Config, Delivery, Error, Identity, Instant, LinkParameters, MacId, Node};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::wild_link::{WildLink, check_decoders};

const OWN: MacId = MacId::new(5);

#[test]
fn a_node_alone_sends_only_a_moderator_frame_a_nut_and_is_lonely() {
    let mut mac = Mac::new(OWN, LinkParameters::UNCONFIGURED, Instant::ZERO);
    let mut frame = FrameBuilder::new(OWN);
    let mut parts = Vec::new();
    while mac.deadline() < Instant::ZERO + Duration::from_secs(1) {
        if let Wake::Send(turn) = mac.wake(mac.deadline(), &mut frame, |_, _| ()) {
            parts.push(turn.part);
        }
    }
    assert_eq!((parts, mac.status()), (vec![Part::Guardband; 10], Status::Lonely));
}

#[test]
fn a_babbling_moderator_does_not_stop_the_time_outs() {
    let mut link = WildLink::ready();
    (0..100).for_each(|_| link.moderate());
    assert_eq!(link.node.read_inputs(link.handle), Err(Error::Silent(MacId::new(1))));
}

#[test]
fn points_are_checked_when_the_node_is_made() {
    let make =
        |points: &[Point]| <Node>::new(Config::new(OWN).with_points(points), Instant::ZERO).err();
    let nine = Vec::from_iter((0..9).map(|number| Point::new(number, 1, 1)));
    assert_eq!(make(&nine[..8]), None);
    assert_eq!(make(&nine), Some(Error::TooManyPoints));
    assert_eq!(make(&[nine[3], nine[3]]), Some(Error::RepeatedPoint(3)));
}

#[test]
fn a_node_refuses_its_own_address_and_a_point_that_it_lacks() {
    let mut node = <Node>::new(Config::new(OWN), Instant::ZERO).unwrap();
    assert_eq!(node.request(OWN, &Identity::REQUEST, Delivery::Once), Err(Error::OwnAddress));
    assert_eq!(node.write_inputs(Point::new(4, 1, 1), &[0]), Err(Error::NoSuchPoint(4)));
}

#[test]
fn a_ticket_from_before_a_restart_names_nothing() {
    let mut node = <Node>::new(Config::new(OWN), Instant::ZERO).unwrap();
    let ask =
        |node: &mut Node| node.request(MacId::MAX, &Identity::REQUEST, Delivery::Once).unwrap();
    let old = ask(&mut node);
    node.restart(Instant::ZERO);
    let new = ask(&mut node);
    assert_eq!(node.response(old), Err(Error::Unknown.into()));
    assert_eq!(node.response(new), Err(nb::Error::WouldBlock));
}

#[test]
fn an_identity_reads_as_its_six_attributes() {
    let reply = b"\x01\x00\x0c\x00\x34\x12\x02\x07\x78\x56\x34\x12\x04rack";
    let expected = Identity {
        vendor: 1,
        device_type: 12,
        product_code: 0x1234,
        revision: [2, 7],
        serial_number: 0x1234_5678,
        name: "rack",
    };
    assert_eq!(Identity::decode(reply), Ok(expected));
    assert_eq!(Identity::decode(&reply[..16]), Err(Error::Malformed));
}

proptest! {
    #![proptest_config(crate::seeded(200))]

    #[test]
    fn nothing_that_a_link_says_makes_a_node_panic_or_send_a_bad_frame(
        steps in vec((any::<[u8; 2]>(), vec(prop_oneof![0..9_u8, any::<u8>()], 0..24)), 0..40),
    ) {
        let mut link = WildLink::ready();
        for (head, data) in steps {
            check_decoders(&data);
            link.play(&[&head[..], &[data.len() as u8], &data].concat());
        }
    }
}
