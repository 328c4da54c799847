//! `claim`, `force` and `release`.

use cunet_config::signal::Raw;
use cunet_host::Link;
use cunet_host::command::{FORMS, Scope};

use crate::{Bare, OK, assert_refused, eventually, panel, run, serve};

#[test]
fn a_claimed_signal_goes_safe_when_its_connection_ends() {
    let server = serve();
    let (mut owner, mut panel) = (server.connect().unwrap(), panel(&server));
    run(&mut owner, "claim gas; claim fan; claim inlet; claim x");
    run(&mut owner, "set gas on fan off inlet on speed 9 x 7");
    run(&mut panel, "expect gas == on within 60s; expect x == 7 within 60s");
    drop(owner);
    run(&mut panel, "expect gas == off within 60s; expect fan == on; expect x == 0 within 60s");
    eventually(|| run(&mut panel, "pins valves") == "00000000");
    assert_eq!(run(&mut panel, "get speed"), "9", "it was not claimed");
    run(&mut server.connect().unwrap(), "claim gas; set gas on");
}

#[test]
fn a_client_that_dies_in_a_long_command_loses_its_claims() {
    let server = serve();
    for line in ["wait 1h", "run 1h", "expect gas == off within 1h"] {
        let mut owner = Bare::new(&server);
        assert_eq!([owner.ask("claim gas"), owner.ask("set gas on")], [OK; 2]);
        owner.send(format!("{line}\n"));
        let mut other = server.connect().unwrap();
        assert_eq!(run(&mut other, "wait 20ms; get gas"), "true");
        drop(owner);
        run(&mut other, "expect gas == off within 60s");
    }
}

#[test]
fn no_route_gets_round_a_claim() {
    let server = serve();
    let (mut owner, mut other) = (server.connect().unwrap(), server.connect().unwrap());
    run(&mut owner, "claim gas; claim inlet; claim x; set x 3");
    run(&mut other, "poke 0x380 1; poke 0x388 1");
    for line in [
        "set gas on",
        "set speed 7 gas on",
        "set y 1",
        "drive gas on",
        "write 0 01",
        "write 23 ff",
        "io set valves 00010000",
        "poke 0 1",
        "poke 0x33C 0",
        "poke 0x33E 0xFFC0",
        "poke 0x366 0",
        "poke 0x356 0",
        "stop",
        "start",
        "claim gas",
        "claim y",
    ] {
        assert_refused(&mut other, line, "is claimed by another connection");
    }
    assert!(other.set_raw(&[(0, Raw(1))]).is_err());
    assert_refused(&mut other, "release gas", "has not forced or claimed");
    assert_refused(&mut panel(&server), "drive gas on", "is claimed");
    assert_eq!(run(&mut other, "read 0 4"), "02003200");
    assert_eq!(run(&mut other, "get x"), "3");
    assert_eq!(other.holds().unwrap().claimed.len(), 3);
}

#[test]
fn the_rest_of_a_claimed_block_stays_free_and_the_owner_may_write_raw() {
    let server = serve();
    let (mut owner, mut other) = (server.connect().unwrap(), server.connect().unwrap());
    run(&mut owner, "claim gas; write 0 03");
    run(&mut other, "claim speed; set fan off speed 1; write 7 aa");
    assert_eq!(run(&mut other, "read 0 8"), "01000a00000000aa");
    assert_eq!(run(&mut owner, "release gas; read 0 8"), "00000a00000000aa");
}

#[test]
fn a_claim_with_a_time_goes_safe_without_a_set_and_stays_claimed() {
    let server = serve();
    let (mut owner, mut other) = (server.connect().unwrap(), server.connect().unwrap());
    run(&mut owner, "claim fan 1h; set fan off");
    for _ in 0..2 {
        run(&mut owner, "claim speed 20ms; set speed 9");
        run(&mut other, "expect speed == 5 within 60s");
        run(&mut owner, "set speed 8");
        run(&mut other, "expect speed == 5 within 60s");
    }
    assert_refused(&mut other, "set speed 1", "is claimed");
    assert_eq!(run(&mut other, "get fan"), "false");
    assert_refused(&mut owner, "claim gas 0s", "more than zero");
}

#[test]
fn a_forced_signal_ends_at_the_last_value_that_anyone_set() {
    let server = serve();
    let (mut forcer, mut writer) = (server.connect().unwrap(), server.connect().unwrap());
    run(&mut writer, "set speed 2 x 1 y 2");
    run(&mut forcer, "force speed 30; force gas on; force x 9");
    assert_refused(&mut writer, "force speed 1", "is forced by another connection");
    run(&mut writer, "write 2 0a00; poke 0 0; set speed 3; set fan on y 4 x 5");
    let seen = ["speed", "gas", "fan", "x", "y"].map(|it| run(&mut writer, &format!("get {it}")));
    assert_eq!(seen, ["30", "true", "true", "9", "4"]);
    run(&mut panel(&server), "expect speed == 30 within 60s; expect y == 4 within 60s");

    assert_eq!(run(&mut forcer, "release speed; get speed"), "3");
    drop(forcer);
    run(&mut writer, "expect gas == off within 60s; expect x == 5; expect fan == on");
}

#[test]
fn a_force_outlasts_a_claim_and_a_restart() {
    let server = serve();
    let (mut forcer, mut owner) = (server.connect().unwrap(), server.connect().unwrap());
    run(&mut owner, "claim speed; set speed 9");
    run(&mut forcer, "force speed 1");
    run(&mut owner, "set speed 8; expect speed == 1; quit");
    run(&mut forcer, "expect speed == 1; set gas on; start; expect speed == 1 within 60s");
    assert_eq!(run(&mut forcer, "release speed; read 0 4"), "02003200");
}

#[test]
fn only_what_can_be_written_can_be_held() {
    let server = serve();
    let mut client = server.connect().unwrap();
    assert_refused(&mut client, "claim full", "is an input");
    assert_refused(&mut client, "force speed -1", "speed");
    assert_refused(&mut client, "force sped 1", "did you mean");
    for form in FORMS.iter().filter(|form| form.scope == Scope::Server) {
        run(&mut client, form.example);
    }
}

#[test]
fn a_raw_write_is_told_of_each_force_that_hides_it() {
    let server = serve();
    let (mut forcer, mut writer) = (server.connect().unwrap(), server.connect().unwrap());
    run(&mut forcer, "force gas on; force speed 1; force inlet on");
    for (line, hidden) in [
        ("write 0 00000000", &["plc.gas", "plc.speed"][..]),
        ("write 3 00", &["plc.speed"]),
        ("write 4 01", &[]),
        ("poke 0 0", &["plc.gas"]),
        ("poke 4 0", &[]),
        ("io set valves 00000000", &["valves.inlet"]),
    ] {
        let told = |name| format!("\"{name}\" is forced, so it keeps its value until that ends");
        assert_eq!(writer.ask(line).unwrap().warnings, Vec::from_iter(hidden.iter().map(told)));
    }
}

#[test]
fn a_force_is_told_to_a_writer_and_noted_by_a_check() {
    let server = serve();
    let (mut forcer, mut writer) = (server.connect().unwrap(), server.connect().unwrap());
    run(&mut forcer, "force x 9");
    for (line, warns) in [("set x 1", true), ("drive x 1", true), ("set y 1", false)] {
        let warnings = writer.ask(line).unwrap().warnings.concat();
        assert_eq!(warnings.contains("\"plc.pose.x\" is forced"), warns, "{line}: {warnings}");
    }
    let report = cunet_host::check::run(&mut writer, &Default::default(), &mut |_, _| Ok(()));
    assert!(report.unwrap().notes.concat().contains("\"plc.pose.x\" is forced"));
}
