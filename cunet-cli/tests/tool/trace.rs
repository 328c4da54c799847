//! `--trace`.

use std::collections::HashMap;

use vcd::{Command, Parser, ReferenceIndex, ScopeItem, Value};

use crate::{Folder, cunet};

/// The strobe, address and data at each rising edge of a strobe, as a chip would take them.
fn accesses(dump: &[u8]) -> Vec<(String, u16, u16)> {
    let mut parser = Parser::new(dump);
    let header = parser.parse_header().unwrap();
    let mut signals = HashMap::new();
    for item in &header.find_scope(&["mky43"]).unwrap().items {
        let ScopeItem::Var(var) = item else { panic!("{item:?}") };
        let bit = if let Some(ReferenceIndex::BitSelect(bit)) = var.index { bit } else { 0 };
        signals.insert(var.code, (var.reference.clone(), bit));
    }
    let (mut levels, mut found, mut now) = (HashMap::<&str, u16>::new(), Vec::new(), None);
    let mut levels_are_set = false;
    for command in parser {
        match command.unwrap() {
            Command::Timestamp(time) => assert!(now.replace(time) < Some(time)),
            Command::ChangeScalar(code, value) => {
                let (name, bit) = &signals[&code];
                let word = levels.entry(name).or_default();
                let strobe_began = levels_are_set && *word == 0;
                *word = *word & !(1 << bit) | u16::from(value == Value::V1) << bit;
                if strobe_began && value == Value::V1 && ["nRD", "nWR"].contains(&name.as_str()) {
                    found.push((name.clone(), levels["A"], levels["D"]));
                }
            }
            Command::End(_) => levels_are_set = true,
            _ => {}
        }
    }
    found
}

#[test]
fn the_trace_holds_every_access_even_after_a_failure() {
    let folder = Folder::new();
    let outcome =
        folder.run("console --trace bus.vcd", "peek 0x368\npoke 2 0xbeef\nread 16 8\nbad");
    outcome.assert_fails(1, &["line 4"]);
    let found = accesses(&std::fs::read(folder.path("bus.vcd")).unwrap());
    let mut expected = vec![("nRD", 0x368, 0x4b4d), ("nWR", 0x002, 0xbeef), ("nWR", 0x338, 2)];
    expected.extend([0x370, 0x372, 0x374, 0x376].map(|address| ("nRD", address, 0)));
    let found: Vec<_> = found.iter().map(|(strobe, a, d)| (strobe.as_str(), *a, *d)).collect();
    assert_eq!(found, expected);
}

#[test]
fn a_trace_that_cannot_be_written_is_a_failure() {
    cunet("status --trace absent/bus.vcd").assert_fails(1, &["cannot write the trace absent"]);
    #[cfg(target_os = "linux")]
    cunet("status --trace /dev/full").assert_fails(1, &["cannot write the trace /dev/full"]);
}
