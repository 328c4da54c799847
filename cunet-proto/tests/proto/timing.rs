use cunet_proto::{Baud, BitRate, Cycles, FinalStation, MailSize, Metres, Tbps, Timing};
use proptest::prelude::*;

fn timing(baud: Baud, final_station: u8) -> Timing {
    Timing::new(baud, FinalStation::new(final_station))
}

#[test]
fn cycle_times_are_the_booklets() {
    let table = [
        (1, [102_000, 204_000, 408_000]),
        (3, [155_000, 310_000, 620_000]),
        (7, [265_000, 530_000, 1_060_000]),
        (15, [501_000, 1_002_000, 2_004_000]),
        (31, [1_037_000, 2_074_000, 4_148_000]),
        (47, [1_658_333, 3_316_667, 6_633_333]),
        (63, [2_365_000, 4_730_000, 9_460_000]),
    ];
    for (final_station, nanos) in table {
        let cycles =
            [Baud::M12, Baud::M6, Baud::M3].map(|baud| timing(baud, final_station).cycle_time());
        assert_eq!(cycles.map(|cycle| cycle.as_nanos()), nanos);
    }
}

#[test]
fn ten_stations_take_the_guides_322_microseconds() {
    let timing = timing(Baud::M12, 9);
    assert_eq!((timing.frame(), timing.frames()), (Tbps(322), 12));
    assert_eq!(timing.frame_time().as_nanos(), 26_833);
    assert_eq!(timing.cycle_time().as_nanos(), 322_000);
}

#[test]
fn long_frames_have_256_in_place_of_151() {
    let timing = timing(Baud::M12, 63).with_long_frames(true);
    assert_eq!(timing.frame(), Tbps(640));
    assert_eq!(timing.cycle_time().as_nanos(), 3_520_000);
}

#[test]
fn an_external_clock_of_10_mbps_has_pulses_of_100_ns() {
    let baud = Baud::External(BitRate::new(10_000_000));
    assert_eq!(Tbps(1).duration(baud).as_nanos(), 100);
    assert_eq!(timing(baud, 3).cycle_time().as_nanos(), 186_000);
    assert_eq!(baud.to_string(), "10000000 bps (external clock)");
    assert_eq!(Baud::M6.to_string(), "6 Mbps");
}

#[test]
fn mail_takes_a_cycle_for_each_piece_and_three_more() {
    let time = |final_station, bytes| {
        timing(Baud::M12, final_station).mail_time(MailSize::holding(bytes).unwrap()).as_micros()
    };
    assert_eq!([time(3, 250), time(63, 64), time(63, 256)], [5_425, 26_015, 82_775]);
    assert_eq!(
        [1, 8, 9].map(|bytes| MailSize::holding(bytes).unwrap().cycles()),
        [4, 4, 5].map(Cycles)
    );
}

#[test]
fn cable_limits_are_the_guides() {
    let limits = [Baud::M12, Baud::M6, Baud::M3].map(Baud::max_cable);
    assert_eq!(limits, [100, 200, 300].map(|metres| Some(Metres(metres))));
    let external = |rate| Baud::External(BitRate::new(rate)).max_cable();
    assert_eq!([external(4_000_000), external(12_000_001)], [Some(Metres(200)), None]);
    assert_eq!(Metres(100).to_string(), "100 m");
    assert_eq!([Cycles(1), Cycles(35)].map(|cycles| cycles.to_string()), ["1 cycle", "35 cycles"]);
}

proptest! {
    #![proptest_config(crate::packets::seeded(256))]

    #[test]
    fn whole_microseconds_are_the_exact_time_rounded_up(pulses: u32, kilobits in 1..=100_000u32) {
        let exact = (u64::from(pulses) * 1000).div_ceil(kilobits.into());
        let micros = Tbps(pulses).micros(Baud::External(BitRate::new(kilobits * 1000)));
        prop_assert_eq!(u64::from(micros), exact.min(u32::MAX.into()));
    }
}
