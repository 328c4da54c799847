//! The same bytes as a network file and as a console script.
#![no_main]
// The tool has no library, so its parsers are compiled in, and only parts of them are called.
#![allow(dead_code)]

#[path = "../../src/console/command.rs"]
mod command;
#[path = "../../src/plan/names.rs"]
mod names;
#[path = "../../src/network/mod.rs"]
mod network;
#[path = "../../src/console/script.rs"]
mod script;
#[path = "../../src/console/words.rs"]
mod words;

use std::collections::HashSet;

use cunet_linux::settings::{Document, is_printable};
use cunet_proto::MemoryMap;

use network::Network;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match Document::parse("net.toml", bytes).and_then(|file| Network::from_document(&file)) {
        Ok(network) => check(&network),
        Err(error) => assert_printable(&error.to_string()),
    }
    for line in script::Script::new(bytes) {
        if let Err(error) = line.and_then(|line| command::parse(&words::split(&line)?)) {
            assert!(error.to_string().chars().all(is_printable));
        }
    }
});

fn check(network: &Network) {
    let areas: Vec<_> = network.areas().map(|(_, area)| area).collect();
    assert!(MemoryMap::try_new(&areas).is_ok());
    network.warnings().iter().for_each(|warning| assert_printable(warning));
    let mut seen = HashSet::new();
    for (identifier, station, _) in names::identifiers(network) {
        assert!(identifier.starts_with(|c: char| c.is_ascii_uppercase()));
        assert!(identifier.chars().all(|c| c.is_ascii_alphanumeric() || c == '_'));
        assert!(seen.insert(identifier));
        assert_printable(&names::for_comment(&station.name));
    }
    for (index, station) in network.stations.iter().enumerate() {
        // Escapes in a file can spell the one character that the console takes for bad encoding.
        if !station.name.contains(char::REPLACEMENT_CHARACTER) {
            let typed = words::split(&words::quoted(&station.name)).unwrap();
            assert_eq!((typed.len(), network.find(&typed[0]).unwrap()), (1, index));
        }
    }
}

fn assert_printable(text: &str) {
    assert!(text.chars().all(|c| c == '\n' || is_printable(c)), "{text:?}");
}
