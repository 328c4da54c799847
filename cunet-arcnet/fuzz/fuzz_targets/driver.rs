//! The driver, against a chip that answers with arbitrary bytes.
#![no_main]

#[allow(dead_code)]
#[path = "../../tests/arcnet/arbitrary.rs"]
mod arbitrary;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    arbitrary::driver_survives(input);
});
