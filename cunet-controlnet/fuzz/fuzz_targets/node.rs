//! Every decoder of the crate: directly, and behind a node that is on line.
#![no_main]

#[path = "../../tests/controlnet/wild_link.rs"]
mod wild_link;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    wild_link::check_decoders(bytes);
    wild_link::WildLink::ready().play(bytes);
});
