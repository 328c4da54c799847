//! The driver against a chip that answers with arbitrary bytes.
#![no_main]

#[path = "../../tests/driver/arbitrary_chip.rs"]
mod arbitrary_chip;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| arbitrary_chip::exercise(bytes));
