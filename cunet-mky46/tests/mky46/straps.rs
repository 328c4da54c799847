use cunet_mky46::Level::{High, Low};
use cunet_mky46::{ConfigError, Half, IoMap, Ios, Layout, PinNumber, PinSet, Straps};
use cunet_proto::{Area, Baud, Block};

#[test]
fn ios_gives_the_booklets_counts_with_the_inputs_lowest() {
    let table = [
        (32, 0x0000_0000),
        (28, 0xF000_0000),
        (24, 0xFF00_0000),
        (20, 0xFFF0_0000),
        (16, 0xFFFF_0000),
        (12, 0xFFFF_F000),
        (8, 0xFFFF_FF00),
        (0, 0xFFFF_FFFF),
    ];
    for (ios, (inputs, outputs)) in (0..).zip(table) {
        let plain = Straps::new(0).with_ios(ios, High);
        assert_eq!((plain.inputs().len(), plain.outputs().bits()), (inputs, outputs));
        let swapped = Straps::new(0).with_ios(ios, Low);
        assert_eq!((swapped.outputs().len(), swapped.inputs().bits()), (inputs, outputs));
    }
}

#[test]
fn every_multiple_of_four_outputs_has_straps_and_no_other_count_does() {
    for count in 0..=u8::MAX {
        let outputs = Straps::new(0).try_with_outputs(count).map(|straps| straps.outputs().len());
        let possible = count % 4 == 0 && count <= 32;
        let expected =
            if possible { Ok(count.into()) } else { Err(ConfigError::OutputCount(count)) };
        assert_eq!(outputs, expected);
    }
    assert_eq!(Straps::new(0).with_outputs(12), Straps::new(0).with_ios(3, High));
    assert_eq!(Straps::new(0).with_outputs(28), Straps::new(0).with_ios(1, Low));
}

fn tied_high(straps: Straps) -> String {
    let high = straps.levels().filter(|strap| strap.level == High);
    high.map(|strap| strap.name).collect::<Vec<_>>().join(" ")
}

#[test]
fn levels_list_every_strap_pin() {
    let straps = Straps::new(0x25).with_dosa(0x1A, High).with_ios(6, Low);
    assert_eq!(straps.levels().count(), 21);
    assert_eq!(tied_high(straps), "SA0 SA2 SA5 DOSA1 DOSA3 DOSA4 DOHL IOS1 IOS2 BPS0 BPS1");
    let straps = Straps::new(0).with_dosa(0, Low).with_inv(true).with_long_frames(true);
    assert_eq!(tied_high(straps.with_baud(Baud::M6)), "IOSWAP INV BPS1 LFS");
    assert_eq!(tied_high(straps.with_baud(Baud::M3)), "IOSWAP INV BPS0 LFS");
}

#[test]
fn dohl_high_takes_the_first_half() {
    let source = |dohl| Straps::new(1).with_dosa(6, dohl).layout().source();
    assert_eq!(source(High), (Block::new(6), Half::First));
    assert_eq!(source(Low), (Block::new(6), Half::Second));
}

#[test]
fn numbers_out_of_range_name_the_range() {
    assert_eq!(Ios::try_new(7).map(Ios::get), Ok(7));
    let message = Ios::try_new(8).unwrap_err().to_string();
    assert_eq!(message, "8 is not an IOS setting: the range is 0 to 7");
    assert_eq!(PinNumber::try_new(31).map(PinNumber::get), Ok(31));
    assert_eq!(PinNumber::try_new(32), Err(ConfigError::Pin(32)));
}

#[test]
fn pin_sets_read_as_ranges() {
    let text = |bits| PinSet::from_bits(bits).to_string();
    assert_eq!(text(0), "no pin");
    assert_eq!(text(8), "pin 3");
    assert_eq!(text(0x8010_FFFF), "pins 0-15, 20, 31");
    assert_eq!(text(u32::MAX), "pins 0-31");
}

const fn chip(address: u8, dosa: u8, dohl: cunet_mky46::Level) -> Layout {
    Straps::new(address).with_outputs(16).with_dosa(dosa, dohl).layout()
}

fn complaint<const N: usize>(chips: [Layout; N]) -> Option<String> {
    IoMap::try_new(Some(Area::new(2, 2)), chips).err().map(|error| error.to_string())
}

#[test]
fn a_dosa_block_must_be_the_hosts_unless_the_chip_is_only_read() {
    assert_eq!(complaint([chip(4, 2, High), chip(5, 2, Low), chip(6, 3, High)]), None);
    let foreign = chip(4, 1, High);
    assert!(complaint([foreign]).unwrap().contains("block 1, which this station does not own"));
    assert_eq!(complaint([foreign.read_only(), Straps::new(5).layout()]), None);
    assert!(IoMap::try_new(None, [foreign]).is_err());
    assert!(IoMap::try_new(None, [foreign.read_only()]).is_ok());
}

#[test]
fn an_address_cannot_be_used_twice() {
    assert!(complaint([chip(3, 2, High)]).unwrap().starts_with("address 3 belongs"));
    let twins = [chip(4, 2, High), chip(4, 2, Low)];
    assert!(complaint(twins).unwrap().starts_with("address 4 belongs"));
}

#[test]
fn two_chips_share_a_half_only_if_both_say_so() {
    let (first, between, second) = (chip(4, 2, Low), chip(5, 3, Low), chip(6, 2, Low));
    let message = complaint([first, between, second]).unwrap();
    assert!(
        message.starts_with("stations 4 and 6 both take their outputs from bytes 4-7 of block 2")
    );
    assert_eq!(complaint([first.sharing_half(), second]), Some(message));
    assert_eq!(complaint([first.sharing_half(), second.sharing_half()]), None);

    let braked = second.sharing_half().with_safe_levels(PinSet::from_bits(1 << 20));
    let message = complaint([first.sharing_half(), braked]).unwrap();
    assert_eq!(message, "stations 4 and 6 share pin 20 but differ in the safe level");
}

#[test]
fn an_input_has_no_safe_level() {
    let error = chip(4, 2, High).try_with_safe_levels(PinSet::from_bits(0x1_8000)).unwrap_err();
    assert_eq!(error.to_string(), "cannot drive pin 15 of station 4: this port drives pins 16-31");
}
