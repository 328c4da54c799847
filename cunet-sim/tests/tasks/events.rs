//! Several tasks wait on one #INT, and share memory.

use cunet_mky43::{
    Block, Events, Group, Heartbeat, Liveness, Micros, Record, StationSet, Var, Wait,
};
use cunet_sim::{BusFault, Mky43Pin};
use embassy_futures::join::{join, join3};

use crate::rig::*;

#[test]
fn each_subscription_gets_its_own_events_whenever_it_looks() {
    on_every_board(async |rig, station| {
        let [mut early, mut late] = [(); 2].map(|()| station.subscribe(Events::PINGED).unwrap());
        let mut members = station.subscribe(Events::MEMBERS_CHANGED).unwrap();
        let (taken, pinged) = join(early.wait(SECOND), rig.peer(4).ping_async(at(0))).await;
        assert_eq!((taken.unwrap().events, pinged), (Events::PINGED, Ok(())));
        rig.peers[1].unplug();
        assert_eq!(members.wait(SECOND).await.unwrap().events, Events::MEMBERS_CHANGED);
        assert_eq!(late.wait(Micros(0)).await.unwrap().events, Events::PINGED);
        let again = early.wait(Micros(1000)).await;
        assert!(matches!(again, Err(Error::Timeout { wait: Wait::Event, .. })));
    });
}

#[test]
fn the_blocks_that_changed_add_up_until_they_are_taken() {
    let rig = Rig::new(WIRED);
    rig.run_from_cold(
        CONFIG.with_group(Group::Renewal, StationSet::new(&[4, 5])),
        async |mut station| {
            station.wait_for_run(SECOND).await.unwrap();
            let mut changes = station.subscribe(Events::DATA_RENEWED).unwrap();
            for address in [4, 5] {
                rig.peer(address).write_block(Block::new(address), [1; 8]).unwrap();
                rig.cycles(4).await;
            }
            assert_eq!(changes.wait(SECOND).await.unwrap().renewed, StationSet::new(&[4, 5]));
        },
    );
}

#[test]
fn two_loops_each_run_once_in_every_cycle() {
    on_every_board(async |rig, station| {
        let hundred_cycles = async || {
            station.next_cycle().await.unwrap();
            let began = rig.sim.now();
            for _ in 0..100 {
                station.next_cycle().await.unwrap();
            }
            (rig.sim.now() - began).div_duration_f64(CYCLE)
        };
        let cycles = <[f64; 2]>::from(join(hundred_cycles(), hundred_cycles()).await);
        assert!(cycles.iter().all(|cycles| (99.4..100.6).contains(cycles)), "{cycles:?}");
    });
}

#[test]
fn a_bus_error_while_the_events_are_changed_loses_none_of_them() {
    for spared in 0..16 {
        let rig = Rig::new(WIRED);
        rig.run(async |station| {
            station.next_cycle().await.unwrap();
            // The next alarm comes for nobody, so the runner takes it off the line.
            rig.model.fail_access(spared, BusFault::Lost);
            rig.cycles(2).await;
            rig.model.fail_access(0, None);
            assert_eq!(station.next_cycle().await, Ok(()), "after {spared} accesses");
        });
    }
}

#[test]
fn with_a_pin_that_is_stuck_high_everything_is_only_late() {
    let rig = Rig::new(Board { pin: Some(Mky43Pin::Uty1), ..WIRED });
    rig.run(async |station| {
        let began = rig.sim.now();
        let (mut peer, mut buffer) = (rig.peer(4), [0; 8]);
        let mail = join(peer.send_async(at(0), b"x"), station.receive(&mut buffer, SECOND));
        let ((_, received), sent, cycle) =
            join3(mail, station.send(at(5), b"x"), station.next_cycle()).await;
        assert!(received.is_ok() && sent.is_ok() && cycle.is_ok());
        assert!(rig.sim.now() - began < CYCLE * 12);
    });
}

#[test]
fn records_heartbeats_and_values_of_one_block_work_side_by_side() {
    const POSE: Record<[u8; 10]> = Record::new(US, 2);
    const BEAT: Var<u16> = US.var(8);
    const BYTES: [Var<u8>; 2] = [US.var(10), US.var(11)];
    on_every_board(async |rig, station| {
        let writer = async |index: usize| {
            for count in 1..=20 {
                station.write(BYTES[index], count).and_then(|()| station.beat(BEAT)).unwrap();
                station.next_cycle().await.unwrap();
            }
        };
        let records = async {
            let mut heartbeat = Heartbeat::new(BEAT, Micros(5000));
            for count in 1..=5 {
                station.write_record(POSE, &[count; 10]).await.unwrap();
                assert_eq!(station.read_record(POSE).await, Ok([count; 10]));
                rig.cycles(2).await;
                let expected = if count == 1 { Liveness::Unknown } else { Liveness::Alive };
                assert_eq!(station.look(&mut heartbeat, Micros(800)), Ok(expected));
            }
        };
        join3(writer(0), writer(1), records).await;
        let mut peer = rig.peer(4);
        assert_eq!(peer.read_fresh(US.var::<[u8; 4]>(8)), Ok([40, 0, 20, 20]));
        assert_eq!(peer.read_record_async(POSE).await, Ok([5; 10]));
    });
}
