//! Network files, good and bad.

use crate::{VALVES, plan, station};

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let clean = plan(VALVES, "--json").ok();
    let windows = format!("\u{feff}{}", VALVES.replace('\n', "\r\n"));
    let utf16: Vec<_> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let spaced = VALVES.replace(" = ", "\u{3000}=\t").replace("\"12M\"", "\" 12 Mbps \"");
    let hex = VALVES.replace("address = 4", "address = \"04H\"").replace("own = 2", "own = 0x2");
    for bytes in [windows.as_bytes(), &utf16, &utf16[2..], spaced.as_bytes(), hex.as_bytes()] {
        assert_eq!(plan(bytes, "--json").ok(), clean);
    }
    assert_eq!(plan(VALVES.to_uppercase(), "--json").ok().to_lowercase(), clean.to_lowercase());
}

#[test]
fn shift_jis_names_are_decoded() {
    let file = b"[[station]]\r\nname = \"\x89\xb7\x93\x78\x8c\x76\x95\x5c\"\r\naddress = 0\r\n";
    assert!(plan(file, "").ok().contains("温度計表"));
}

#[test]
fn an_overlap_names_both_stations() {
    let outcome = plan(station("left", 2, "own = 3") + &station("right", 4, ""), "");
    let message = "net.toml:7: \"right\" (block 4) overlaps \"left\" (blocks 2 to 4)";
    outcome.assert_fails(1, &[message, "line 3"]);
    assert_eq!(outcome.out, "");
}

#[test]
fn each_mistake_is_refused_with_its_line_and_a_hint() {
    let io = |more| station("a", 0, &format!("chip = 'mky46'; {more}"));
    for (file, line, phrase) in [
        ("final_staton = 5".to_owned(), 1, "did you mean \"final_station\""),
        ("\nfinal_station = 64".to_owned(), 2, "from 1 to 63"),
        ("baud = '9600'".to_owned(), 1, "12M, 6M, 3M"),
        ("colour = 1\nversion = 2".to_owned(), 2, "reads version 1"),
        (station("a", 0, "").replace("station", "stations"), 1, "did you mean \"station\""),
        (station("a", 64, ""), 3, "from 0 to 63"),
        (station("a", 0, "own = 0"), 4, "from 1 to 63"),
        (station("a", 62, "own = 3"), 4, "at most 2"),
        (station(" ", 0, ""), 2, "empty"),
        (station("Pump", 0, "") + &station("ＰＵＭＰ", 1, ""), 6, "line 2 has \"Pump\""),
        (station("a", 0, "chip = 'mky44'"), 4, "mky43, mky46, monitor"),
        (station("a", 0, "baud = '6M'"), 4, "above the first [[station]]"),
        (station("a", 0, "ios = 4"), 4, "only an MKY46"),
        ("[[station]]\nname = 'a'".to_owned(), 1, "\"address\" is missing"),
        (io("ios = 8; dosa = 1"), 5, "from 0 to 7"),
        (io("ios = 4"), 1, "\"dosa\" is missing"),
        (io("ios = 0; own = 2"), 6, "one block"),
        (io("ios = 4; dosa = 1; dohl = 'left'"), 7, "high, low"),
    ] {
        plan(file, "").assert_fails(1, &[&format!("error: net.toml:{line}: "), "hint: ", phrase]);
    }
}

#[test]
fn an_empty_or_huge_file_is_refused() {
    plan("# nothing\n", "").assert_fails(1, &["net.toml: the file describes no network"]);
    plan(VALVES.to_owned() + &"#".repeat(1 << 20), "").assert_fails(1, &["1 MiB"]);
    #[cfg(unix)]
    crate::cunet("plan /dev/zero").assert_fails(1, &["1 MiB"]);
}

#[test]
fn a_station_whose_area_passes_the_final_station_is_a_warning() {
    let file =
        |own| format!("final_station = '10H'\n{}{}", station("a", 0, ""), station("late", 15, own));
    let outcome = plan(file("own = 4"), "");
    outcome.assert_says(&["warning: \"late\"", "BREAK", "18"]);
    outcome.ok();
    assert_eq!(plan(file("own = 2"), "").err, "");
}

#[test]
fn doubtful_outputs_are_warnings() {
    let io = |name, address, dosa| {
        station(name, address, &format!("chip = 'mky46'; ios = 7; dosa = {dosa}"))
    };
    let cpu = station("cpu", 0, "");
    plan(cpu.clone() + &io("a", 1, 9), "").assert_says(&["warning: ", "no station owns"]);
    plan(cpu + &io("a", 1, 0) + &io("b", 2, 0), "").assert_says(&["warning: \"a\" and \"b\""]);
    // One MKY46 that feeds two others is the booklet's own example.
    let source = station("source", 0, "chip = 'mky46'; ios = 0");
    assert_eq!(plan(source + &io("a", 5, 0) + &io("b", 7, 0), "").err, "");
}
