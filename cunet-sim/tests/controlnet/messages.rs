//! Unconnected messages, the router's objects, and class 3 connections.

use std::sync::{Arc, Mutex};

use cunet_controlnet::ctdma::Part;
use cunet_controlnet::lpacket::{LinkService, Tag};
use cunet_controlnet::message::{Class, Path, Refusal, Request, Service};
use cunet_controlnet::plan::Point;
use cunet_controlnet::{Config, Data, Delivery, Error, Identity, MacId};
use cunet_sim::Probability;
use cunet_sim::controlnet::Station;

use crate::rig::{NUT, Rig, id, parameters};

const ECHO: Path = Path::new(Class(0x64), 1, 1);

type Log = Arc<Mutex<Vec<Vec<u8>>>>;

/// A client at 1, and at 2 an object that logs each request and echoes it.
fn pair() -> (Rig, Log) {
    let rig = Rig::new(&[1, 2], parameters(2, 3));
    // Long frames keep the simulation quick.
    rig.stations.iter().for_each(|station| station.set_unscheduled_filler(Some(60)));
    let log = Log::default();
    let served = Arc::clone(&log);
    rig.at(2).set_objects(move |_: MacId, request: &Request<'_>, reply: &mut Data| {
        served.lock().unwrap().push(request.data.to_vec());
        match request.path.attribute {
            1 => reply.append(request.data),
            2 => reply.append(&[0; 499]),
            _ => Err(Refusal::Application(42)),
        }
    });
    (rig, log)
}

fn ask(from: &Station, to: u8, request: Request<'_>, how: Delivery) -> Result<Vec<u8>, Error> {
    let ticket = from.with(|node| node.request(id(to), &request, how))?;
    from.wait(|node| node.response(ticket)).map(|reply| reply.to_vec())
}

#[test]
fn each_delivery_uses_its_codes_and_only_unscheduled_turns() {
    let exchanges: [(Delivery, &[u8]); 4] = [
        (Delivery::UntilAcknowledged, &[2, 1, 3, 5]),
        (Delivery::Unanswered, &[4]),
        (Delivery::UntilAnswered, &[7, 3, 5]),
        (Delivery::Once, &[8, 6]),
    ];
    let (rig, log) = pair();
    for (delivery, expected) in exchanges {
        let ticket = rig.at(1).with(|n| n.request(id(2), &Request::set(ECHO, b"hi"), delivery));
        let mut codes = Vec::new();
        for sent in rig.link.record(8 * NUT) {
            for lpacket in sent.frame().lpackets() {
                if let Tag::Fixed(LinkService(0x83), _) = lpacket.tag {
                    assert_eq!(sent.turn.part, Part::Unscheduled);
                    codes.push(lpacket.data[0]);
                }
            }
        }
        assert_eq!(codes, expected);
        let reply = rig.at(1).with(|node| node.response(ticket.unwrap())).unwrap();
        assert_eq!(&*reply, if delivery == Delivery::Unanswered { &b""[..] } else { b"hi" });
    }
    assert_eq!(log.lock().unwrap().len(), 4);
}

#[test]
fn under_noise_each_request_is_retried_and_carried_out_once() {
    let (rig, log) = pair();
    rig.link.set_noise(Probability::new(0.3));
    let deliveries = [Delivery::UntilAnswered, Delivery::UntilAcknowledged].into_iter().cycle();
    for (count, delivery) in (0..40).zip(deliveries) {
        assert_eq!(ask(rig.at(1), 2, Request::set(ECHO, &[count]), delivery), Ok(vec![count]));
    }
    assert_eq!(log.lock().unwrap().concat(), Vec::from_iter(0..40));
}

#[test]
fn a_request_whose_responses_are_all_lost_is_carried_out_once_and_times_out() {
    let (rig, log) = pair();
    let ticket = rig.at(1).with(|n| n.request(id(2), &Request::get(ECHO), Delivery::default()));
    rig.at(1).set_noise(Probability::ALWAYS);
    assert_eq!(rig.at(1).wait(|node| node.response(ticket.unwrap())), Err(Error::NoAnswer(id(2))));
    assert_eq!(log.lock().unwrap().len(), 1);
}

#[test]
fn a_request_to_an_absent_node_ends_after_96_intervals_at_umax_3() {
    let (rig, _) = pair();
    rig.align();
    let start = rig.sim.now();
    let outcome = ask(rig.at(1), 3, Request::get(ECHO), Delivery::default());
    assert_eq!((outcome, rig.sim.now() - start), (Err(Error::NoAnswer(id(3))), 96 * NUT));
}

#[test]
fn a_replacement_node_is_not_given_its_predecessors_response() {
    let (rig, _) = pair();
    rig.link.add(Config::new(id(3))).unwrap();
    rig.run(3);
    rig.at(1).set_noise(Probability::ALWAYS);
    let old = Request::set(ECHO, b"old");
    let _ = rig.at(1).with(|node| node.request(id(2), &old, Delivery::default())).unwrap();
    rig.run(2);
    rig.at(1).power_off();
    let new = rig.link.add(Config::new(id(1))).unwrap();
    assert_eq!(ask(&new, 2, Request::set(ECHO, b"new"), Delivery::default()).unwrap(), b"new");
}

#[test]
fn a_node_that_is_off_line_says_that_it_could_not_send() {
    let (rig, _) = pair();
    rig.at(1).unplug();
    rig.run(10);
    assert_eq!(ask(rig.at(1), 2, Request::get(ECHO), Delivery::Once), Err(Error::NotSent));
}

#[test]
fn the_router_finds_the_object_or_says_what_is_missing() {
    let (rig, _) = pair();
    let drive = Identity { vendor: 0x1234, serial_number: 7, name: "drive", ..Identity::default() };
    rig.link.add(Config::new(id(3)).with_identity(drive)).unwrap();
    let ask = |to, request| ask(rig.at(1), to, request, Delivery::default());
    let get =
        |class, instance, attribute| Request::get(Path::new(Class(class), instance, attribute));

    assert_eq!(Identity::decode(&ask(3, Identity::REQUEST).unwrap()), Ok(drive));
    assert_eq!(ask(3, get(0x01, 1, 1)).unwrap(), [0x34, 0x12]);
    assert_eq!(ask(3, get(0xF0, 1, 1)).unwrap(), [200, 0, 2, 3, 10, 6, 8, 6, 10, 127]);
    assert_eq!(ask(3, get(0xF0, 1, 2)).unwrap(), [1]);
    for (to, request, refusal) in [
        (3, get(0x01, 1, 7), Refusal::NoSuchAttribute),
        (3, get(0x01, 2, 1), Refusal::NoSuchObject),
        (3, get(0x64, 1, 1), Refusal::NoSuchObject),
        (3, Request { service: Service::SET, ..get(0x01, 1, 1) }, Refusal::NoSuchService),
        (3, Request { service: Service(0x54), ..get(0x06, 1, 1) }, Refusal::BadData),
        (2, get(0x64, 1, 2), Refusal::ReplyTooLong),
        (2, get(0x64, 1, 3), Refusal::Application(42)),
    ] {
        assert_eq!(ask(to, request), Err(Error::Refused(refusal)));
    }
}

#[test]
fn the_connection_manager_refuses_a_second_owner_and_a_full_frame() {
    let (rig, _) = pair();
    let points = [Point::new(1, 255, 1), Point::new(2, 255, 0)];
    rig.link.add(Config::new(id(3)).with_points(&points)).unwrap();
    // No keeper would grant these, so they are written out.
    let open = |from, point, outputs| {
        let grant = [from, 3, point, 255, 0, outputs, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0];
        let path = Path::new(Class::CONNECTION_MANAGER, 1, 1);
        let request = Request { service: Service(0x54), path, data: &grant };
        ask(rig.at(from), 3, request, Delivery::default())
    };
    assert_eq!(open(1, 1, 1), Ok(vec![]));
    assert_eq!(open(2, 1, 1), Err(Error::Refused(Refusal::Owned)));
    assert_eq!(open(2, 2, 0), Err(Error::Refused(Refusal::NoBandwidth)));
}

#[test]
fn a_message_carries_498_bytes_and_no_more() {
    let (rig, _) = pair();
    let send = |data| ask(rig.at(1), 2, Request::set(ECHO, data), Delivery::default());
    assert_eq!(send(&[9; 498]).unwrap(), [9; 498]);
    assert_eq!(send(&[9; 499]), Err(Error::TooLong(499)));
}

#[test]
fn a_ninth_request_must_wait_for_room() {
    let (rig, _) = pair();
    rig.at(1).with(|node| {
        let mut request = || node.request(id(2), &Request::get(ECHO), Delivery::Once);
        let tickets = [(); 8].map(|()| request().unwrap());
        assert_eq!(request(), Err(Error::Busy));
        node.cancel(tickets[0]);
        assert_eq!(node.response(tickets[0]), Err(Error::Unknown.into()));
        assert!(node.request(id(2), &Request::get(ECHO), Delivery::Once).is_ok());
    });
}

#[test]
fn class_3_verifies_each_request_once_and_in_order_under_noise() {
    let (rig, log) = pair();
    rig.link.set_noise(Probability::new(0.3));
    let channel = rig.at(1).with(|node| node.open_channel(id(2))).unwrap();
    for count in 0..30 {
        let data = [count; 498];
        let send = || rig.at(1).with(|n| n.channel_request(channel, &Request::set(ECHO, &data)));
        assert_eq!([send(), send()], [Ok(()), Err(Error::Busy)]);
        assert_eq!(*rig.at(1).wait(|node| node.channel_response(channel)).unwrap(), data);
    }
    assert!(log.lock().unwrap().iter().map(|data| data[0]).eq(0..30));
}

#[test]
fn an_idle_channel_stays_open_and_one_to_a_restarted_server_fails() {
    let (rig, log) = pair();
    let channel = rig.at(1).with(|node| node.open_channel(id(2))).unwrap();
    let call = || {
        rig.at(1).with(|node| node.channel_request(channel, &Request::get(ECHO)))?;
        rig.at(1).wait(|node| node.channel_response(channel))
    };
    rig.run(250);
    assert!(call().is_ok());
    rig.at(2).restart();
    assert_eq!([call(), call()], [Err(Error::Silent(id(2))), Err(Error::Silent(id(2)))]);
    assert_eq!(log.lock().unwrap().len(), 1);
}

#[test]
fn closed_channels_free_their_places() {
    let (rig, _) = pair();
    for _ in 0..3 {
        let open = || rig.at(1).with(|node| node.open_channel(id(2)));
        let channels = [(); 4].map(|()| open().unwrap());
        assert_eq!(open(), Err(Error::TooManyConnections));
        for channel in channels {
            rig.at(1).with(|node| node.channel_request(channel, &Request::get(ECHO))).unwrap();
            rig.at(1).wait(|node| node.channel_response(channel)).unwrap();
            rig.at(1).with(|node| node.close_channel(channel));
        }
        rig.run(5);
    }
}
