use cunet_arcnet::NodeId;
use cunet_arcnet::timing::{DataRate, Nanos, NetworkSize, Timeouts, Timing};

#[test]
fn the_timers_follow_the_extension() {
    for (timeouts, response, idle, lost_token_ms) in [
        (Timeouts::Standard, 74_700, 82_000, 840),
        (Timeouts::Times4, 298_400, 328_000, 1680),
        (Timeouts::Times8, 596_800, 656_000, 1680),
        (Timeouts::Times16, 1_193_600, 1_312_000, 1680),
    ] {
        let timing = Timing::STANDARD.with_timeouts(timeouts);
        assert_eq!((timing.response(), timing.idle()), (Nanos(response), Nanos(idle)));
        assert_eq!(timing.lost_token(), Nanos(lost_token_ms * 1_000_000));
    }
}

#[test]
fn a_smaller_network_misses_its_token_sooner() {
    let sizes = [NetworkSize::UpTo64, NetworkSize::UpTo32, NetworkSize::UpTo16];
    let times = sizes.map(|size| Timing::STANDARD.with_size(size).lost_token().0);
    assert_eq!(times, [210_000_000, 105_000_000, 52_500_000]);
}

#[test]
fn the_node_timeout_is_146_us_for_each_id_above() {
    let timeout = |rate, id| Timing::new(rate).node_timeout(NodeId::new(id)).0;
    assert_eq!(timeout(DataRate::Mbps2_5, 255), 0);
    assert_eq!(timeout(DataRate::Mbps2_5, 1), 37_084_000);
    assert_eq!(timeout(DataRate::Kbps312_5, 254), 1_168_000);
}

#[test]
fn a_bit_lasts_as_the_rate_says() {
    let rates =
        DataRate::ALL.iter().map(|&rate| (rate.bits_per_second(), Timing::new(rate).bits(1).0));
    assert!(rates.eq([
        (10_000_000, 100),
        (5_000_000, 200),
        (2_500_000, 400),
        (1_250_000, 800),
        (625_000, 1600),
        (312_500, 3200),
        (156_250, 6400),
    ]));
}
