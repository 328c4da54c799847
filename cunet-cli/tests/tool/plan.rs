//! `cunet plan`.

use std::process::Command;

use serde_json::Value;
use unicode_width::UnicodeWidthStr;

use crate::{Folder, Outcome, VALVES, cunet, plan, station};

fn json(network: &str) -> Value {
    serde_json::from_str(&plan(network, "--json").ok()).unwrap()
}

#[test]
fn times_are_those_of_the_booklet() {
    for (baud, final_station, cycle_us, cable) in
        [("12M", 1, 102.0, 100), ("6M", 7, 530.0, 200), ("3M", 63, 9460.0, 300)]
    {
        let plan = json(&format!("baud = '{baud}'\nfinal_station = {final_station}"));
        assert_eq!(plan["cycle_us"], cycle_us);
        assert_eq!(plan["mail_256_us"], cycle_us * 35.0);
        assert_eq!(plan["final_station"], final_station);
        assert_eq!(plan["max_cable_m"], cable);
    }
    assert_eq!(json("final_station = 1")["frame_us"], 25.5);
    assert_eq!(json("final_station = 1\nlong_frames = true")["frame_us"], 43.0);
}

#[test]
fn the_smallest_final_station_covers_the_whole_last_area() {
    let plan = json(&(station("wide", 15, "own = 4") + &station("first", 0, "")));
    assert_eq!(plan["min_final_station"], 18);
    assert_eq!(plan["final_station"], 63);
    assert_eq!(plan["stations"][0]["offset"], 120);
    assert_eq!(plan["stations"][0]["size"], 32);
}

#[test]
fn without_a_file_it_plans_the_thermostat() {
    let report = cunet("plan").ok();
    assert!(report.contains("209.333"), "{report}");
    assert!(report.lines().any(|line| line.contains("0x018-0x01f") && line.contains("controller")));
}

#[test]
fn the_example_is_a_clean_file_and_its_plan_fits_80_columns() {
    let outcome = plan(cunet("plan --example").ok(), "");
    assert_eq!(outcome.err, "");
    assert!(outcome.ok().lines().all(|line| line.width() <= 80));
}

#[test]
fn columns_line_up_after_wide_characters() {
    let stations = station("温度計その一", 2, "") + &station("ab", 3, "");
    let report = plan(format!("final_station = 1\n{stations}"), "").ok();
    let columns: Vec<_> =
        report.lines().filter_map(|line| Some(line.split_once("waits in")?.0.width())).collect();
    assert_eq!(columns, [columns[0]; 2], "{report}");
}

/// Names that would be code, or each other, if they were copied out as they are.
fn hostile_network() -> String {
    let names = [
        "a-b",
        "a_b",
        "A B at 0",
        "map",
        "timing",
        "self",
        "1st",
        "温度計",
        "制御",
        "station 7",
        "final",
        r"x */ int evil; /*",
        r"y\npub const EVIL: u8 = 1; //",
        r"z ??/",
        r"w\\",
        r"\u001b[2J\u009b\u202e",
        "valves offset",
    ];
    let stations = names.iter().zip(0..).map(|(name, address)| station(name, address, ""));
    stations.collect::<String>()
        + &station("valves", 40, "chip = 'mky46'; ios = 4; dosa = 1; dohl = 'low'")
}

#[test]
fn names_stay_text_in_every_form() {
    for form in ["", "--json", "--rust", "--c-header"] {
        let outcome = plan(format!("final_station = 1\n{}", hostile_network()), form);
        outcome.assert_harmless();
        outcome.ok();
    }
    assert_eq!(json(&hostile_network())["stations"][15]["name"], "\u{1b}[2J\u{9b}\u{202e}");
}

#[test]
fn the_c_header_compiles() {
    let folder = Folder::new();
    std::fs::write(folder.path("map.h"), plan(hostile_network(), "--c-header").ok()).unwrap();
    let program = r#"
        #include "map.h"
        #include "map.h"
        char evil;
        _Static_assert(CUNET_A_B_AT_1_OFFSET == 8 && CUNET_STATION_8_ADDRESS == 8, "");
        _Static_assert(CUNET_VALVES_OUTPUTS == 0xffff0000 && CUNET_VALVES_OUT == 12, "");
        _Static_assert(CUNET_FINAL_STATION == 63 && CUNET_CYCLE_NS == 2365000, "");
    "#;
    std::fs::write(folder.path("use.c"), program).unwrap();
    let flags = ["-std=c11", "-pedantic", "-Wall", "-Werror", "-fsyntax-only"];
    Outcome::from(Command::new("cc").args(flags).arg(folder.path("use.c")).output().unwrap()).ok();
}

/// The files below are compiled into this test. To renew them, save what the failure prints.
#[test]
fn the_rust_constants_compile() {
    #[deny(dead_code)]
    mod hostile {
        include!("generated/hostile.rs");
    }
    #[deny(dead_code)]
    mod valves {
        include!("generated/valves.rs");
    }
    for (network, compiled) in [
        (hostile_network().as_str(), include_str!("generated/hostile.rs")),
        (
            include_str!("../../../cunet-config/tests/release-0.1/valves.toml"),
            include_str!("generated/valves.rs"),
        ),
    ] {
        let generated = plan(network, "--rust").ok();
        assert!(generated == compiled, "{generated}");
    }
    assert_eq!(hostile::A_B_AT_1.offset().get(), 8);
    assert_eq!(hostile::MAP.min_final_station().get(), 40);
    assert_eq!(valves::CONTROLLER.size(), 16);
}

#[test]
fn the_plan_shows_each_stations_signals_and_what_is_free() {
    let report = plan(VALVES, "").ok();
    let lines = Vec::from_iter(
        report.lines().map(|line| Vec::from_iter(line.split_whitespace()).join(" ")),
    );
    for line in [
        "pressure u16 bytes 0-1 0 to 10 bar by 0.1 0",
        "Free bytes: 2-7, 12-15",
        "inlet output pin 16 false",
        "Free pins: 1-15, 17-31",
    ] {
        assert!(lines.iter().any(|shown| shown == line), "{line}\n{report}");
    }
    let inlet = &json(VALVES)["stations"][2]["signals"][1];
    assert_eq!((&inlet["block"], &inlet["shift"]), (&1.into(), &16.into()));
}

#[test]
fn a_plan_as_csv_imports_as_the_same_plan() {
    let folder = Folder::new();
    std::fs::write(folder.path("list.csv"), plan(VALVES, "--csv").ok()).unwrap();
    let imported = folder.run("import list.csv", "").ok();
    assert_eq!(json(&imported), json(VALVES));
}

#[test]
fn the_manuals_examples_of_signals_work() {
    let blocks = |page: &str, kind: &str| -> String {
        let page = format!("{}/../docs/{page}", env!("CARGO_MANIFEST_DIR"));
        let page = std::fs::read_to_string(page).unwrap();
        page.split("```").filter_map(|block| block.strip_prefix(kind)).collect()
    };
    let folder = Folder::new();
    std::fs::write(folder.path("plant.toml"), blocks("signals.md", "toml\n")).unwrap();
    std::fs::write(folder.path("io-list.csv"), blocks("io-list.md", "csv\n")).unwrap();
    let script = blocks("signals.md", "text\n") + "get temperature";
    assert_eq!(folder.run("console --net plant.toml", &script).ok().trim_end(), "21.5");
    assert!(folder.run("import io-list.csv", "").ok().contains("name = \"flame\"\npin = 0"));
}

#[test]
fn a_new_users_slips_get_the_way_on() {
    let folder = Folder::new();
    std::fs::write(folder.path("io.CSV"), "station,signal,type\n").unwrap();
    folder.run("plan io.CSV", "").assert_fails(1, &["`cunet import`"]);
    folder.run("get inlet", "").assert_fails(1, &["built-in thermostat plant"]);
    for line in ["force inlet on --connect plant.sock", "claim inlet"] {
        folder.run(line, "").assert_fails(2, &["`cunet console --connect"]);
    }
}
