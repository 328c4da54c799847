use cunet_proto::{
    Area, Block, Cycles, Envelope, FinalStation, MailFailure, MailLimit, MailSize, MemoryMap,
    Offset, Phase, StationAddress, StationKind, StationSet, StationTime, StopReason, Var,
};

#[test]
fn numbers_are_checked_at_both_ends() {
    assert_eq!([63, 64].map(|n| StationAddress::try_new(n).is_ok()), [true, false]);
    assert_eq!([63, 64].map(|n| Block::try_from(n).is_ok()), [true, false]);
    assert_eq!([511, 512].map(|n| Offset::try_new(n).is_ok()), [true, false]);
    assert_eq!([65, 66].map(|n| StationTime::try_new(n).is_ok()), [true, false]);
    assert_eq!(
        [0, 1, 63, 64].map(|n| FinalStation::try_new(n).is_ok()),
        [false, true, true, false]
    );
    assert_eq!(
        [3, 4, 8191, 8192].map(|n| MailLimit::try_new(n).is_ok()),
        [false, true, true, false]
    );
    assert_eq!([0, 1, 256, 257].map(|n| MailSize::holding(n).is_ok()), [false, true, true, false]);
    assert!(MailSize::holding(usize::MAX).is_err());
    assert_eq!(u8::from(FinalStation::default()), 63);
}

#[test]
fn a_range_error_names_the_range() {
    let error = FinalStation::try_new(0).unwrap_err();
    assert_eq!(error.to_string(), "0 is not a final station: the range is 1 to 63");
    let error = Area::try_new(62, 3).unwrap_err();
    assert_eq!(error.to_string(), "3 is not an own width at this address: the range is 1 to 2");
}

#[test]
fn areas_cover_the_booklets_bytes() {
    let bytes =
        |area: Area| (area.offset().get(), usize::from(area.offset().get()) + area.size() - 1);
    assert_eq!(bytes(Area::new(0x01, 1)), (0x008, 0x00F));
    assert_eq!(bytes(Area::new(0x3F, 1)), (0x1F8, 0x1FF));
    assert_eq!(bytes(Area::new(0x10, 0x28)), (0x080, 0x1BF));
    assert_eq!(bytes(Area::new(0x00, 0x3F)), (0x000, 0x1F7));
    assert_eq!(bytes(Area::new(0x01, 0x3F)), (0x008, 0x1FF));
    assert!([(0, 0), (0, 64), (64, 1), (63, 2)].iter().all(|&(a, w)| Area::try_new(a, w).is_err()));
}

#[test]
fn a_chip_reads_a_width_of_0_as_1_and_owns_nothing_past_63() {
    assert_eq!(Area::clipped(StationAddress::new(5), 0), Area::new(5, 1));
    assert_eq!(Area::clipped(StationAddress::new(63), 9), Area::new(63, 1));
}

#[test]
fn an_area_knows_its_blocks() {
    let area = Area::new(0x0F, 4);
    assert_eq!(area.blocks().map(Block::get).collect::<Vec<_>>(), [15, 16, 17, 18]);
    assert_eq!(area.stations().bits(), 0x7_8000);
    assert_eq!([14, 15, 18, 19].map(|n| area.contains(Block::new(n))), [false, true, true, false]);
    assert_eq!([0x11, 0x12].map(|n| area.fits(FinalStation::new(n))), [false, true]);
    assert_eq!([18, 19].map(|n| area.overlaps(Area::new(n, 1))), [true, false]);
    assert_eq!(
        [area, Area::new(3, 1)].map(|area| area.to_string()),
        ["blocks 15 to 18", "block 3"]
    );
}

#[test]
fn an_overlap_names_both_areas() {
    let error =
        MemoryMap::try_new(&[Area::new(9, 1), Area::new(0, 2), Area::new(1, 1)]).unwrap_err();
    assert_eq!((error.earlier, error.later, error.block), (1, 2, Block::new(1)));
    let map = MemoryMap::new(&[Area::new(0, 8), Area::new(0x10, 1)]);
    assert_eq!((map.stations().bits(), map.min_final_station().get()), (0x1_00FF, 0x10));
    assert_eq!(MemoryMap::new(&[Area::new(0, 1)]).min_final_station().get(), 1);
}

#[test]
fn a_value_lies_within_one_block() {
    assert_eq!([4, 5].map(|at| Var::<u32>::try_new(Offset::new(at)).is_ok()), [true, false]);
    assert!(
        Var::<[u8; 9]>::try_new(Offset::MIN).is_err() && Var::<()>::try_new(Offset::MIN).is_err()
    );
    let var = Area::new(3, 2).var::<u16>(10);
    assert_eq!((var.offset().get(), var.block().get(), var.offset().in_block()), (0x22, 4, 2));
    assert_eq!((var == Var::new(0x22), var == Var::new(0x20)), (true, false));
    assert_eq!(format!("{var:?}"), "Var<u16>(34)");
}

#[test]
#[should_panic = "outside the area"]
fn a_value_past_its_area_is_refused() {
    Area::new(3, 1).var::<u8>(8);
}

#[test]
fn a_set_has_station_0_in_bit_0() {
    let (some, other) = (StationSet::new(&[0, 2, 63]), StationSet::new(&[2, 5]));
    assert_eq!(some.bits(), 0x8000_0000_0000_0005);
    assert_eq!((some.first(), some.last()), (Some(StationAddress::MIN), Some(StationAddress::MAX)));
    assert_eq!((some.len(), some.iter().len()), (3, 3));
    let results = [some | other, some & other, some - other, some ^ other];
    assert_eq!(results.map(|set| set.to_string()), ["0 2 5 63", "2", "0 63", "0 5 63"]);
    assert_eq!((!some).len(), 61);
    assert_eq!(format!("{other:?}"), "{2, 5}");
    assert_eq!(StationAddress::all().collect::<StationSet>(), StationSet::ALL);
    assert!(some.contains_all(some & other) && !some.contains_all(other));
    let mut narrowed = some;
    narrowed &= other;
    assert_eq!(narrowed.with(StationAddress::new(2)).bits(), 4);
    assert_eq!((StationSet::EMPTY.first(), StationSet::EMPTY.last()), (None, None));
}

#[test]
fn query_codes_are_the_booklets() {
    let words = ["mem", "mem long-frames", "io", "io long-frames", "owned"];
    for (code, word) in (0..).zip(words) {
        let kind = StationKind::from_code(code).unwrap();
        assert_eq!((kind.code(), kind.to_string()), (code, word.into()));
        assert_eq!(kind.long_frames(), word.ends_with("long-frames"));
    }
    assert!((5..=0x1F).all(|code| StationKind::from_code(code).is_none()));
}

#[test]
fn phases_print_as_the_words_that_scripts_match() {
    let phases =
        [Phase::Stopped, Phase::Start, Phase::Call, Phase::Run, Phase::Break, Phase::Monitor];
    assert_eq!(
        phases.map(|phase| phase.to_string()),
        ["stopped", "start", "call", "run", "break", "monitor"]
    );
    assert!(StopReason::Alone.to_string().contains("32 cycles"));
}

#[test]
fn only_a_refused_mail_is_known_not_to_have_arrived() {
    use MailFailure::*;
    assert_eq!([NotReady, BadSize, BadTimeLimit].map(MailFailure::may_have_arrived), [false; 3]);
    assert_eq!([NoDestination, TimedOut, Stopped].map(MailFailure::may_have_arrived), [true; 3]);
}

#[test]
fn sizes_and_register_bits_convert() {
    assert_eq!(Envelope::new(StationAddress::MIN, MailSize::new(3)).bytes(), 24);
    assert_eq!(Cycles::from(MailLimit::new(100)), Cycles(100));
    assert_eq!(
        (Block::from_bits(0xC5).into_bits(), StationAddress::from_bits(0xC6).into_bits()),
        (5, 6)
    );
    assert_eq!(Area::new(2, 3).width(), 3);
    assert_eq!(MailSize::holding(usize::MAX).unwrap_err().value, u32::MAX);
    let mut set = StationSet::new(&[1, 2]);
    set |= StationSet::new(&[2, 3]);
    assert_eq!(set.bits(), 0b1110);
}
