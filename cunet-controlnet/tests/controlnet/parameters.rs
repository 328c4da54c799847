//! Addresses and link parameters.

use std::time::Duration;

use cunet_controlnet::ctdma::{Mac, Moderation, Wake};
use cunet_controlnet::frame::{Frame, FrameBuilder};
use cunet_controlnet::{
    AddressError, Instant, LinkParameters, MacId, Nut, ParameterError, SlotTime,
};
use proptest::prelude::*;

const NUT: Nut = Nut::new(Duration::from_millis(5));

#[test]
fn addresses_are_1_to_99() {
    assert_eq!(MacId::try_new(0), Err(AddressError::Reserved));
    assert_eq!([1, 99].map(|address| MacId::new(address).get()), [1, 99]);
    assert_eq!(MacId::try_new(100), Err(AddressError::TooHigh(100)));
}

#[test]
fn smax_may_equal_umax_and_not_exceed_it() {
    let make = |smax, umax| LinkParameters::try_new(NUT, smax, umax).err();
    assert_eq!(make(12, 12), None);
    assert_eq!(make(13, 12), Some(ParameterError::SmaxAboveUmax { smax: 13, umax: 12 }));
    assert_eq!(make(0, 0), Some(ParameterError::Umax(0)));
    assert_eq!(make(4, 100), Some(ParameterError::Umax(100)));
}

#[test]
fn umax_defaults_to_8_above_smax() {
    assert_eq!([4, 90, 91, 99, 255].map(LinkParameters::default_umax), [12, 98, 99, 99, 99]);
}

#[test]
fn the_nut_is_16_bits_of_10_microseconds_and_at_least_2_ms() {
    let micros = Duration::from_micros;
    for good in [2000, 2010, 655_350].map(micros) {
        assert_eq!(Nut::try_new(good).map(Nut::get), Ok(good));
    }
    for bad in [micros(0), micros(1990), micros(655_360), Duration::MAX] {
        assert_eq!(Nut::try_new(bad), Err(ParameterError::NutRange(bad)));
    }
    assert_eq!(Nut::try_new(micros(2005)), Err(ParameterError::NutStep(micros(2005))));
}

#[test]
fn the_slot_time_grows_with_the_cable_and_the_repeaters() {
    let slot =
        |metres, repeaters| SlotTime::for_cable(metres, repeaters).map(|s| s.get().as_micros());
    assert_eq!([slot(0, 0), slot(400, 0), slot(401, 0), slot(1000, 2)], [6, 10, 11, 20].map(Ok));
    assert_eq!(slot(25_000, 0), Err(ParameterError::SlotTime(Duration::from_micros(256))));
}

#[test]
fn the_least_gap_between_frames_is_six_byte_times() {
    let shortest = SlotTime::for_cable(0, 0).unwrap();
    let gap = LinkParameters::new(NUT, 1, 1).with_slot_time(shortest).gap();
    assert_eq!(gap, Duration::from_nanos(9600));
}

#[test]
fn an_unconfigured_link_has_100_ms_umax_99_and_no_scheduled_turns() {
    let link = LinkParameters::UNCONFIGURED;
    assert_eq!((link.nut().get().as_millis(), link.smax(), link.umax()), (100, 0, 99));
}

proptest! {
    #![proptest_config(crate::seeded(256))]

    #[test]
    fn any_parameters_survive_the_moderators_frame(
        ticks in 200..=65_535_u64,
        (a, b) in (0..=99_u8, 1..=99_u8),
        slot in 6..=255_u64,
    ) {
        let nut = Nut::new(Duration::from_micros(10 * ticks));
        let slot = SlotTime::new(Duration::from_micros(slot));
        let parameters = LinkParameters::new(nut, a.min(b), a.max(b)).with_slot_time(slot);
        let mut mac = Mac::new(MacId::new(1), parameters, Instant::ZERO);
        let mut frame = FrameBuilder::new(MacId::new(1));
        let sends = |_| matches!(mac.wake(mac.deadline(), &mut frame, |_, _| ()), Wake::Send(_));
        prop_assert!((0..100).any(sends));
        prop_assert!(frame.duration() + parameters.gap() < parameters.guardband());
        let moderation = Moderation::of(&Frame::decode(frame.finish()).unwrap());
        prop_assert_eq!(moderation.map(|moderation| moderation.parameters), Some(parameters));
    }
}
