//! Steps 10, 11, 15, 16 and 28.

use cunet_mky43::{
    Area, Block, Conditions, Config, FinalStation, Group, Phase, StationKind, StationSet,
    StopReason,
};
use cunet_proto::SharedMemory;

use crate::bench::{Bench, Error, SECOND, at, every_way, set, station};

fn owning(address: u8, width: u8) -> Config {
    Config::new(Area::new(address, width))
}

#[test]
fn step_10_member_flags_follow_a_station_that_leaves_and_comes_back() {
    every_way(|mut bench| {
        let (models, mut chips) =
            bench.running([station(0), station(1), owning(2, 2), station(4)], 4);
        assert!(chips.iter_mut().all(|chip| chip.members().unwrap().bits() == 0b11111));

        models[1].unplug();
        let cycles = bench.cycles_until(|| chips[0].members().unwrap().bits() == 0b11101);
        assert!((2.0..4.0).contains(&cycles), "{cycles}");
        assert_eq!(chips[0].read_block_fresh(Block::new(1)), Err(Error::Silent(Block::new(1))));
        bench.cycles(2);
        assert_eq!(chips[1].members().unwrap().bits(), 0b00010);
        bench.cycles(32);
        assert_eq!(chips[1].members().unwrap().bits(), 0);

        models[1].plug();
        chips[1].restart().unwrap();
        bench.cycles(6);
        assert!(chips.iter_mut().all(|chip| chip.members().unwrap().bits() == 0b11111));
    });
}

#[test]
fn two_lost_cycles_do_not_cost_a_member_its_flag() {
    let mut bench = Bench::new(1);
    let ([_, flaky, _], [mut chip, ..]) = bench.running([0, 1, 2].map(station), 3);
    bench.cycles_until(|| chip.station_time().unwrap().get() == 4);
    flaky.unplug();
    bench.cycles(1);
    assert_eq!((chip.heard(), chip.linked()), (Ok(set(&[0, 2])), Ok(set(&[0, 2]))));
    bench.cycles(1);
    flaky.plug();
    bench.cycles(1);
    assert_eq!((chip.heard(), chip.linked()), (Ok(set(&[0, 1, 2])), Ok(set(&[0, 1, 2]))));
    assert_eq!(chip.care_counts().unwrap().member, 0);
}

#[test]
fn step_11_the_member_group_tells_a_stranger_from_a_missing_member() {
    every_way(|mut bench| {
        let (_, [mut chip, ..]) = bench.running([0, 1, 2].map(station), 3);
        let (differ, missing) = (Conditions::MEMBERS_DIFFER, Conditions::MEMBER_MISSING);
        let cases = [
            (&[][..], Conditions::empty()),
            (&[0, 1, 2], Conditions::empty()),
            (&[0, 1], differ),
            (&[0, 1, 3], differ | missing),
        ];
        for (group, expected) in cases {
            chip.set_group(Group::Members, set(group)).unwrap();
            assert_eq!(chip.conditions().unwrap() & (differ | missing), expected, "{group:?}");
        }
    });
}

#[test]
fn step_15_a_station_alone_stops_after_32_cycles() {
    every_way(|mut bench| {
        let ([model, _], [mut chip, mut other]) = bench.running([0, 1].map(station), 7);
        model.unplug();
        let cycles = bench.cycles_until(|| chip.status().unwrap().phase == Phase::Stopped);
        assert!((31.0..33.1).contains(&cycles), "{cycles}");
        bench.cycles(2);
        assert_eq!(
            [&mut chip, &mut other].map(|chip| chip.status().unwrap().stop_reason),
            [Some(StopReason::Alone); 2]
        );
        assert_eq!(chip.join(), Ok(Phase::Call));
        chip.stop().unwrap();
        assert_eq!(chip.status().unwrap().stop_reason, None);
    });
}

#[test]
fn step_15_a_resize_to_10h_puts_three_stations_out_of_the_cycle() {
    every_way(|mut bench| {
        let configs = [
            station(0x00),
            station(0x02),
            station(0x07),
            owning(0x0F, 4),
            station(0x21),
            station(0x3F),
        ];
        let (_, mut chips) = bench.running(configs, 0x3F);
        chips[1].resize(FinalStation::new(0x10)).unwrap();
        bench.cycles(1);
        let out = Some(StopReason::OutOfCycle);
        assert_eq!(
            chips.each_mut().map(|chip| chip.status().unwrap().stop_reason),
            [None, None, None, out, out, out]
        );
        assert_eq!(chips[0].final_station().unwrap().get(), 0x10);
        assert_eq!(
            (chips[2].members(), bench.network.traffic().collided),
            (Ok(set(&[0, 2, 7])), 0)
        );
        assert_eq!(chips[3].restart(), Ok(Phase::Break));
    });
}

const STEP_16: [Config; 3] = [
    Config::new(Area::new(0x00, 8)),
    Config::new(Area::new(0x08, 8)),
    Config::new(Area::new(0x10, 1)),
];

#[test]
fn step_16_a_newcomer_within_the_final_station_joins_at_once() {
    every_way(|mut bench| {
        let (_, [mut first, ..]) = bench.running(STEP_16, 0x3F);
        let (phase, cycles) = bench.timed(|| bench.add().1.start(station(0x20)));
        assert!(phase == Ok(Phase::Run) && cycles < 3.0, "{phase:?} after {cycles}");
        bench.cycles(6);
        assert_eq!(first.members().unwrap().bits(), 0x1_0001_FFFF);
    });
}

#[test]
fn step_16_a_newcomer_past_it_waits_in_break_until_it_is_admitted() {
    every_way(|mut bench| {
        let (_, [_, mut second, _]) = bench.running(STEP_16, 0x10);
        assert!(!second.conditions().unwrap().contains(Conditions::NEWCOMER));
        let (_, mut newcomer) = bench.add();
        assert_eq!(newcomer.start(station(0x20)), Ok(Phase::Break));
        bench.cycles(100);
        assert_eq!(newcomer.status().unwrap().phase, Phase::Break);
        assert!(second.conditions().unwrap().contains(Conditions::NEWCOMER));
        assert_eq!(bench.network.traffic().collided, 0);

        let began = bench.sim.now();
        assert_eq!(second.admit(), Ok(set(&[0x20])));
        assert!(
            (bench.sim.now() - began).as_micros() < 7 * 2365,
            "it ends once the newcomer is in"
        );
        assert_eq!(second.final_station().unwrap().get(), 0x3F);
        assert_eq!(newcomer.wait_for_run(SECOND), Ok(()));
        bench.cycles(400);
        assert!(!second.conditions().unwrap().contains(Conditions::NEWCOMER));
        assert_eq!(second.admit(), Ok(StationSet::EMPTY));
    });
}

#[test]
fn a_crowd_in_break_is_noticed_and_admitted_together() {
    let mut bench = Bench::new(1);
    let (_, [mut first, _]) = bench.running([0, 1].map(station), 1);
    for address in 2..64 {
        assert_eq!(bench.add().1.start(station(address)), Ok(Phase::Break));
    }
    first.clear_conditions(Conditions::NEWCOMER).unwrap();
    assert!(
        bench.cycles_until(|| first.conditions().unwrap().contains(Conditions::NEWCOMER)) < 64.0
    );
    assert_eq!(first.admit().unwrap().bits(), !0b11);
}

#[test]
fn a_station_in_break_stops_when_the_network_goes() {
    let mut bench = Bench::new(1);
    bench.running([0, 1].map(station), 1);
    let (model, mut waiting) = bench.add();
    waiting.start(station(9)).unwrap();
    model.unplug();
    assert!(
        matches!(waiting.wait_for_run(SECOND), Err(Error::NotRunning(status)) if status.stop_reason == Some(StopReason::Alone))
    );
}

#[test]
fn of_two_resizes_at_once_one_wins_everywhere_and_the_other_is_told() {
    every_way(|mut bench| {
        let (models, [mut first, mut second, _]) = bench.running([0, 1, 2].map(station), 3);
        let rival = bench
            .sim
            .spawn("rival", move || (second.resize(FinalStation::new(9)), second.conditions()));
        let mine = (first.resize(FinalStation::new(5)), first.conditions());
        let ((lost, conditions), size) = match (mine, rival.join()) {
            ((Ok(()), _), loser) => (loser, 5),
            (loser, (won, _)) => (loser, won.map(|()| 9).unwrap()),
        };
        assert_eq!(lost, Err(Error::ResizeOverruled(FinalStation::new(size))));
        assert!(models.iter().all(|model| model.final_station().get() == size));
        assert!(
            !bench.readings.is_empty() || conditions.unwrap().contains(Conditions::RESIZE_OVERLAP)
        );
    });
}

#[test]
fn step_28_a_query_tells_what_is_at_an_address() {
    every_way(|mut bench| {
        let (_, [mut chip, ..]) =
            bench.running([owning(0, 2), owning(2, 2), station(4).with_long_frames(true)], 7);
        assert_eq!(chip.query(at(2)), Ok(StationKind::Memory { long_frames: false }));
        assert_eq!(chip.query(at(3)), Ok(StationKind::Expanded));
        assert_eq!(chip.query(at(6)), Err(Error::NoStation(at(6))));
        assert_eq!(chip.query(at(1)), Err(Error::OwnAddress(at(1))));

        chip.begin_query(at(6)).unwrap();
        bench.cycles(50);
        assert_eq!(chip.poll_query(), Err(nb::Error::WouldBlock));
        chip.cancel_query().unwrap();
        chip.begin_query(at(4)).unwrap();
        assert_eq!(nb::block!(chip.poll_query()), Ok(StationKind::Memory { long_frames: true }));
    });
}
