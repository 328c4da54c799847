//! Steps 4 and 5.

use cunet_mky43::{Area, Config, Cycles, MailFailure, MailLimit, Micros, Wait};
use cunet_proto::Mailbox;
use cunet_sim::{BusFault, Probability, SimDriver};

use crate::bench::{Bench, Error, SECOND, accesses, at, every_way, station};

pub fn take(chip: &mut SimDriver) -> Option<(u8, Vec<u8>)> {
    let mut buffer = [0xEE; 256];
    let envelope = chip.try_receive(&mut buffer).unwrap()?;
    Some((envelope.source.get(), buffer[..envelope.bytes()].to_vec()))
}

#[test]
fn step_4_mail_goes_from_02h_to_0fh_padded_with_zeros() {
    every_way(|mut bench| {
        let (_, [mut sender, mut receiver, mut bystander]) =
            bench.running([0x02, 0x0F, 0x07].map(station), 0x0F);
        for length in [256, 1, 7, 8, 9, 250] {
            let mut data: Vec<u8> = (0..length).map(|n| (n + length) as u8 | 1).collect();
            sender.send(at(0x0F), &data).unwrap();
            data.resize(usize::next_multiple_of(length, 8), 0);
            assert_eq!(take(&mut receiver), Some((0x02, data)));
        }
        assert_eq!([take(&mut receiver), take(&mut bystander)], [None, None]);
    });
}

#[test]
fn step_5_mail_takes_the_equations_time_from_any_point_of_the_cycle() {
    // The booklet gives "about 27 ms" and 83 ms for 64 and 256 bytes at FS = 63.
    let cases = [
        (3, 1, 620),
        (3, 64, 1_705),
        (3, 250, 5_425),
        (3, 256, 5_425),
        (63, 64, 26_015),
        (63, 256, 82_775),
    ];
    for (final_station, bytes, micros) in cases {
        let mut bench = Bench::new(1);
        let (_, mut chips) = bench.running([0, final_station].map(station), final_station);
        let frame = chips[0].timing().unwrap().frame_time().as_micros();
        for turn in 0..12 {
            bench.sim.run_for(bench.cycle / 11);
            let (from, to) = (turn % 2, 1 - turn % 2);
            chips[from].begin_send(at(final_station * to as u8), &vec![1; bytes]).unwrap();
            let began = bench.sim.now();
            while chips[from].poll_send() == Err(nb::Error::WouldBlock) {
                bench.sim.run_for(std::time::Duration::from_micros(frame as u64 / 4));
            }
            let took = (bench.sim.now() - began).as_micros();
            assert!(took.abs_diff(micros) <= frame + 1, "{bytes} bytes took {took} µs");
            assert_eq!(chips[from].last_mail_time(), Ok(Cycles(bytes.div_ceil(8) as u16 + 3)));
            take(&mut chips[to]).unwrap();
        }
    }
}

#[test]
fn mail_leaves_the_cycle_alone() {
    let mut bench = Bench::new(1);
    let (_, mut chips) = bench.running([0, 1, 2, 3].map(station), 3);
    chips[0].begin_send(at(1), &[1; 256]).unwrap();
    // Two public frames carry two mails at once.
    assert_eq!(chips[2].send(at(3), &[2; 256]), Ok(Cycles(35)));
    assert_eq!((chips[0].poll_send(), chips[0].last_mail_time()), (Ok(()), Ok(Cycles(35))));
    assert_eq!(bench.network.traffic().collided, 0);
    assert!(chips.iter_mut().all(|chip| chip.care_counts().unwrap() == Default::default()));
}

#[test]
fn a_full_mail_takes_at_most_140_accesses_to_send_and_133_to_receive() {
    let mut bench = Bench::new(1);
    let (models, [mut sender, mut receiver]) = bench.running([0, 1].map(station), 63);
    for _ in 0..3 {
        assert_eq!(accesses(&models[0], || sender.send(at(1), &[7; 256])), 138);
        assert_eq!(accesses(&models[1], || receiver.receive(&mut [0; 256], SECOND)), 133);
    }
}

#[test]
fn mail_to_nobody_to_an_expanded_address_and_to_a_full_station_are_told_apart() {
    every_way(|mut bench| {
        let configs = [station(0), Config::new(Area::new(1, 2)), station(3).with_mail(false)];
        let (_, [mut chip, mut wide, mut closed]) = bench.running(configs, 7);
        assert_eq!(chip.send(at(6), b"x"), Err(Error::Mail(MailFailure::NoDestination)));
        assert_eq!(chip.send(at(2), b"x"), Err(Error::ExpandedAddress(at(2))));
        assert_eq!(chip.send(at(3), b"x"), Err(Error::Mail(MailFailure::NotReady)));
        let (refused, cycles) = bench.timed(|| chip.send(at(3), &[0; 256]));
        assert!(refused.is_err() && cycles < 6.2, "a long mail's refusal is seen early: {cycles}");
        assert!(matches!(chip.last_mail_time(), Ok(Cycles(4 | 5))));
        assert_eq!(take(&mut closed), None);
        assert_eq!(chip.send(at(3), b"x"), Ok(Cycles(4)));

        chip.send(at(1), b"waiting.").unwrap();
        assert_eq!(chip.send(at(1), b"refused."), Err(Error::Mail(MailFailure::NotReady)));
        assert_eq!([take(&mut wide), take(&mut wide)], [Some((0, b"waiting.".to_vec())), None]);
    });
}

#[test]
fn a_mail_that_never_gets_a_public_frame_ends_at_its_limit() {
    // A cycle has 7 frames, and the mail is handed over in each of them.
    for frame in 0..7 {
        let mut bench = Bench::new(1);
        let hurried = station(4).with_mail_limit(MailLimit::new(10));
        let (_, [mut first, _, mut second, _, mut chip]) =
            bench.running([station(0), station(1), station(2), station(3), hurried], 4);
        first.begin_send(at(1), &[1; 256]).unwrap();
        second.begin_send(at(3), &[2; 256]).unwrap();
        bench.cycles(2);
        bench.cycles_until(|| chip.station_time().unwrap().get() == frame);
        chip.begin_send(at(1), b"too late").unwrap();
        let mut result = Err(nb::Error::WouldBlock);
        let cycles = bench.cycles_until(|| {
            result = chip.poll_send();
            result != Err(nb::Error::WouldBlock)
        });
        assert_eq!(result, Err(nb::Error::Other(Error::Mail(MailFailure::TimedOut))));
        assert!((9.85..10.06).contains(&cycles), "in frame {frame}: {cycles}");
        assert_eq!(chip.last_mail_time(), Ok(Cycles(10)));
    }
}

#[test]
fn the_time_limit_and_a_stop_end_a_mail() {
    every_way(|mut bench| {
        let configs = [station(0).with_mail_limit(MailLimit::new(10)), station(1)];
        let (_, [mut chip, mut other]) = bench.running(configs, 1);
        assert_eq!(chip.send(at(1), &[1; 56]), Ok(Cycles(10)));
        take(&mut other).unwrap();
        assert_eq!(chip.send(at(1), &[1; 256]), Err(Error::Mail(MailFailure::TimedOut)));
        assert_eq!((chip.last_mail_time(), take(&mut other)), (Ok(Cycles(10)), None));

        chip.begin_send(at(1), &[2; 56]).unwrap();
        chip.stop().unwrap();
        assert_eq!(chip.poll_send(), Err(nb::Error::Other(Error::Mail(MailFailure::Stopped))));
    });
}

#[test]
fn the_next_mail_arrives_while_the_last_is_read_and_order_is_kept() {
    every_way(|mut bench| {
        let ([_, model], [mut sender, _]) = bench.running([0, 1].map(station), 1);
        // Reading one mail takes this CPU longer than the next takes to arrive.
        let slow = model.bus().with_width(bench.width).with_access_time(bench.cycle * 2 / 5);
        let mut receiver = cunet_mky43::Mky43::new(slow, bench.sim.delay()).unwrap();
        let sending = bench.sim.spawn("sender", move || {
            for number in 0..6 {
                while let Err(error) = sender.send(at(1), &[number; 256]) {
                    assert_eq!(error, Error::Mail(MailFailure::NotReady));
                }
            }
        });
        let mut buffer = [0; 256];
        receiver.receive(&mut buffer, SECOND).unwrap();
        for number in 1..6 {
            assert!(
                receiver.try_receive(&mut buffer).unwrap().is_some(),
                "mail {number} came meanwhile"
            );
            assert_eq!(buffer, [number; 256]);
        }
        sending.join();
    });
}

/// Each station but 0 keeps sending. Returns the sources in the order that their mails arrived.
fn crowd(bench: &mut Bench, destination: impl Fn(u8) -> u8, mails: usize) -> Vec<u8> {
    let (_, mut chips) = bench.running(std::array::from_fn::<_, 64, _>(|n| station(n as u8)), 63);
    let mut sources = Vec::new();
    while sources.len() < mails {
        for (address, chip) in (0..).zip(&mut chips) {
            sources.extend(take(chip).map(|mail| mail.0));
            if address > 0
                && chip
                    .poll_send()
                    .inspect_err(|error| assert_eq!(*error, nb::Error::WouldBlock))
                    .is_ok()
            {
                chip.begin_send(at(destination(address)), &[address; 8]).unwrap();
            }
        }
        bench.sim.run_for(bench.cycle / 2);
    }
    sources
}

#[test]
fn of_63_senders_to_one_station_each_gets_a_turn_before_any_gets_two() {
    let sources = crowd(&mut Bench::new(1), |_| 0, 126);
    for round in sources.chunks_exact(63) {
        let mut round = round.to_vec();
        round.sort_unstable();
        assert_eq!(round, (1..64).collect::<Vec<_>>());
    }
}

#[test]
fn of_63_senders_in_a_chain_none_starves() {
    let sources = crowd(&mut Bench::new(1), |address| address - 1, 3 * 63);
    assert!(
        (1..64).all(|address| sources.iter().filter(|&&source| source == address).count() >= 2)
    );
}

#[test]
fn two_stations_can_mail_each_other_at_once() {
    let mut bench = Bench::new(1);
    let (_, [mut first, mut second]) = bench.running([0, 1].map(station), 1);
    first.begin_send(at(1), &[1; 64]).unwrap();
    second.send(at(0), &[2; 64]).unwrap();
    nb::block!(first.poll_send()).unwrap();
    assert_eq!(
        [take(&mut first), take(&mut second)],
        [Some((1, vec![2; 64])), Some((0, vec![1; 64]))]
    );
}

#[test]
fn through_noise_a_mail_arrives_whole_or_fails_and_a_failure_says_if_it_may_have() {
    let mut bench = Bench::new(1);
    let (_, [mut sender, mut receiver]) = bench.running([0, 1].map(station), 1);
    bench.network.set_noise(Probability::new(0.25));
    let (mut retried, mut lost, mut unconfirmed) = (0, 0, 0);
    for number in 0..=255 {
        let result = sender.send(at(1), &[number; 24]);
        let arrived =
            take(&mut receiver).inspect(|mail| assert_eq!(mail.1, [number; 24])).is_some();
        match result {
            Ok(took) if arrived => retried += u32::from(took > Cycles(6)),
            Err(Error::Mail(failure)) if arrived && failure.may_have_arrived() => unconfirmed += 1,
            Err(Error::Mail(_)) if !arrived => lost += 1,
            _ => panic!("{result:?}, but arrived is {arrived}"),
        }
    }
    assert!(retried > 0 && lost > 0 && unconfirmed > 0, "{retried} {lost} {unconfirmed}");
}

#[test]
fn a_bus_error_at_any_access_of_a_receive_neither_loses_nor_doubles_mail() {
    every_way(|mut bench| {
        let ([_, model], [mut sender, mut receiver]) = bench.running([0, 1].map(station), 1);
        for fault in [BusFault::Lost, BusFault::Unconfirmed] {
            for spared in 0.. {
                sender.send(at(1), &[1; 8]).unwrap();
                model.fail_access(spared, fault);
                if receiver.try_receive(&mut [0; 8]).is_ok() {
                    model.fail_access(0, None);
                    assert!(spared >= 8);
                    break;
                }
                let second = sender.send(at(1), &[2; 8]).map(|_| (0, vec![2; 8])).ok();
                assert_eq!(
                    [(); 3].map(|()| take(&mut receiver)),
                    [Some((0, vec![1; 8])), second, None],
                    "{fault:?} {spared}"
                );
            }
        }
    });
}

#[test]
fn waiting_for_mail_ends_at_the_timeout() {
    let mut bench = Bench::new(1);
    let (_, [mut chip, _]) = bench.running([0, 1].map(station), 1);
    let (result, cycles) = bench.timed(|| chip.receive(&mut [0; 8], Micros(1020)));
    assert!(matches!(result, Err(Error::Timeout { wait: Wait::Receive, .. })));
    assert!((10.0..10.1).contains(&cycles), "{cycles}");
}

#[test]
fn a_chip_that_other_software_left_with_no_time_limit_gets_one() {
    let mut bench = Bench::new(1);
    let ([model, _], _) = bench.running([0, 1].map(station), 1);
    cunet_mky43::registers::MSLR.write(&mut model.bus(), 3.into()).unwrap();
    assert_eq!(bench.attach(&model).send(at(1), &[1; 256]), Ok(Cycles(35)));
}
