//! The driver's bus traffic, against the literal addresses and values of the chip's map.

mod arbitrary_chip;
mod attach;
mod events;
mod mail;
mod memory;
mod registers;
mod script;
mod split;
mod start;

#[test]
fn no_answer_of_the_chip_makes_the_driver_panic_hang_or_touch_a_reserved_address() {
    // Words that get past the first checks, so that the later ones are reached too.
    const PLAUSIBLE: [u16; 8] = [0, 0x0300, 0x0300, 0x0300, 0x01C3, 0x0581, 0x0003, 0xFFFF];
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..500 {
        let mut word = || if rng.u8(..4) == 0 { rng.u16(..) } else { PLAUSIBLE[rng.usize(..8)] };
        arbitrary_chip::exercise(&(0..300).flat_map(|_| word().to_le_bytes()).collect::<Vec<_>>());
    }
}
