//! Any text as the value of `doctor --fault`.
#![no_main]

#[path = "../../src/doctor/fault_name.rs"]
mod fault_name;

use cunet_linux::settings::is_printable;

libfuzzer_sys::fuzz_target!(|text: &str| {
    match fault_name::parse(text) {
        Ok(fault) => assert_eq!(fault_name::parse(&fault.to_string()), Ok(fault)),
        Err(message) => assert!(message.chars().all(is_printable), "{message:?}"),
    }
});
