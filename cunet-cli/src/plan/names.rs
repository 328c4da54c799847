//! Station names in generated code, where they must never become code.

use std::collections::HashSet;

use cunet_linux::settings::plain;
use cunet_proto::Area;

use crate::network::{Network, Station};

/// Names that the generated Rust uses itself.
const RESERVED: [&str; 2] = ["MAP", "TIMING"];
/// With a prefix and a suffix, this stays within the 63 characters that C compilers must tell apart.
const MAX_LENGTH: usize = 40;

/// Each station that owns memory, with an upper-case ASCII identifier that no other has.
pub fn identifiers(network: &Network) -> Vec<(String, &Station, Area)> {
    let wishes: Vec<_> = network.areas().map(|(station, area)| wish(&station.name, area)).collect();
    let mut taken: HashSet<_> = wishes.iter().cloned().chain(RESERVED.map(String::from)).collect();
    let named = wishes.iter().zip(network.areas()).map(|(wish, (station, area))| {
        let mut identifier = wish.clone();
        // No rival keeps the plain name, so old code cannot come to mean another station.
        if RESERVED.contains(&wish.as_str()) || wishes.iter().filter(|w| *w == wish).count() > 1 {
            while !taken.insert(identifier.clone()) {
                identifier += &format!("_AT_{}", area.address());
            }
        }
        (identifier, station, area)
    });
    named.collect()
}

fn wish(name: &str, area: Area) -> String {
    let name = plain(name).to_ascii_uppercase();
    let words = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    let joined = words.collect::<Vec<_>>().join("_");
    if joined.is_ascii() && joined.len() <= MAX_LENGTH && joined.starts_with(char::is_alphabetic) {
        joined
    } else {
        format!("STATION_{}", area.address())
    }
}

/// `name` with nothing that could end a comment, continue a line or form a trigraph.
pub fn for_comment(name: &str) -> String {
    let harmless = |c: char| c.is_alphanumeric() || " -_.,:+()・".contains(c);
    name.chars().map(|c| if harmless(c) { c } else { '_' }).collect()
}
