//! Where each layout puts its bytes, on plain memory.
#![allow(unsafe_code)]

use std::num::NonZeroU8;

use cunet_bus::mmio::{Bits8, Bits16, Layout, Mmio, Wiring};
use cunet_bus::{Address, Bus, ByteBus, Width};

use crate::at;

/// Runs `work` on a window of zeros, and lists the offset and value of each byte that it set.
fn bytes_set<L: Layout>(layout: L, work: impl FnOnce(&mut Mmio<L>)) -> Vec<(usize, u8)> {
    let mut memory = vec![0u16; layout.wiring().window() / 2];
    // SAFETY: the memory is even, spans the window, and is not borrowed until the bus has gone.
    work(&mut unsafe { Mmio::new(memory.as_mut_ptr().cast(), layout) });
    let bytes = memory.iter().flat_map(|word| word.to_le_bytes());
    bytes.enumerate().filter(|&(_, byte)| byte != 0).collect()
}

fn word_at_0x366<L: Layout>(layout: L) -> Vec<(usize, u8)> {
    bytes_set(layout, |bus| {
        let Ok(()) = bus.write(at(0x367), 0x1234);
        assert_eq!(bus.read(at(0x366)), Ok(0x1234));
    })
}

#[test]
#[cfg(target_endian = "little")]
fn each_fixed_layout_places_a_word() {
    assert_eq!(word_at_0x366(Bits16::<1>), [(0x366, 0x34), (0x367, 0x12)]);
    assert_eq!(word_at_0x366(Bits16::<1, true>), [(0x366, 0x12), (0x367, 0x34)]);
    assert_eq!(word_at_0x366(Bits16::<2>), [(0x6CC, 0x34), (0x6CD, 0x12)]);
    assert_eq!(word_at_0x366(Bits8::<1>), [(0x366, 0x34), (0x367, 0x12)]);
    assert_eq!(word_at_0x366(Bits8::<1, true>), [(0x366, 0x12), (0x367, 0x34)]);
    assert_eq!(word_at_0x366(Bits8::<4>), [(0xD98, 0x34), (0xD9C, 0x12)]);
}

#[test]
#[cfg(target_endian = "little")]
fn a_run_time_wiring_places_a_word() {
    let four = NonZeroU8::new(4).unwrap();
    let wiring = |width| Wiring::new(width).with_stride(four).with_swapped_bytes(true);
    assert_eq!(wiring(Width::Bits8).window(), 8192);
    assert_eq!(word_at_0x366(wiring(Width::Bits8)), [(0xD98, 0x12), (0xD9C, 0x34)]);
    assert_eq!(word_at_0x366(wiring(Width::Bits16)), [(0xD98, 0x12), (0xD99, 0x34)]);
}

#[test]
fn a_bus_tells_its_width() {
    bytes_set(Bits8::<1>, |bus| assert_eq!(bus.width(), Width::Bits8));
    bytes_set(Bits16::<1>, |bus| assert_eq!(bus.width(), Width::Bits16));
}

#[test]
#[cfg(target_endian = "little")]
fn single_bytes_follow_the_stride() {
    let set = bytes_set(Bits8::<2>, |bus| {
        let Ok(()) = bus.write_byte(at(7), 0xD1);
        assert_eq!(bus.read_byte(at(7)), Ok(0xD1));
    });
    assert_eq!(set, [(14, 0xD1)]);
}

#[test]
#[cfg(target_endian = "little")]
fn a_transfer_past_the_end_wraps_inside_the_window() {
    let set = bytes_set(Bits16::<1>, |bus| {
        let Ok(()) = bus.write_bytes(at(0x7FE), &[1, 2, 3]);
        let mut bytes = [0; 3];
        let Ok(()) = bus.read_bytes(at(0x7FE), &mut bytes);
        assert_eq!(bytes, [1, 2, 3]);
    });
    assert_eq!(set, [(0, 3), (0x7FE, 1), (0x7FF, 2)]);
}

#[test]
#[cfg(target_endian = "little")]
fn a_long_transfer_lands_where_its_words_would() {
    fn check<L: Layout>(layout: L) {
        let data: Vec<u8> = (1..=21).collect();
        for start in [0x200, 0x201, 0x7E8, 0x7EC, 0x7F0, 0x7F8, 0x7FF] {
            for length in [8, 16, 20, 21] {
                let data = &data[..length];
                let whole = bytes_set(layout, |bus| {
                    let Ok(()) = bus.write_bytes(at(start), data);
                    let mut back = vec![0; length];
                    let Ok(()) = bus.read_bytes(at(start), &mut back);
                    assert_eq!(back, data);
                });
                let by_word = bytes_set(layout, |bus| {
                    for (index, pair) in data.chunks(2).enumerate() {
                        let word = u16::from_le_bytes([pair[0], *pair.get(1).unwrap_or(&0)]);
                        let Ok(()) = bus.write(at(start).offset(2 * index), word);
                    }
                });
                assert_eq!(whole, by_word, "{length} bytes at {start:#x}");
            }
        }
    }
    check(Bits16::<1>);
    check(Bits16::<2, true>);
    check(Bits8::<4>);
}

#[test]
fn an_address_has_eleven_bits() {
    assert_eq!(Address::checked(0x7FF).map(Address::get), Some(0x7FF));
    assert_eq!(Address::checked(0x800), None);
    assert_eq!(Address::wrapping(0x802).to_string(), "0x002");
}
