//! `cunet serve` and its clients, as processes.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::board::{folder_with, running_chip};
use crate::pty::Pty;
use crate::{Folder, Outcome, VALVES};

/// A process that is killed when the test ends.
struct Running {
    child: Child,
    lines: Receiver<String>,
}

impl Running {
    fn new(command: &mut Command) -> Self {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (sender, lines) = mpsc::channel();
        let mut output = BufReader::new(child.stdout.take().unwrap()).lines();
        std::thread::spawn(move || output.try_for_each(|line| sender.send(line.unwrap())));
        Self { child, lines }
    }

    #[track_caller]
    fn expect(&self, wanted: &str) -> String {
        let mut lines =
            std::iter::from_fn(|| self.lines.recv_timeout(Duration::from_secs(120)).ok());
        lines.find(|line| line.contains(wanted)).expect(wanted)
    }

    fn type_in(&mut self, lines: &str) {
        self.child.stdin.as_mut().unwrap().write_all(lines.as_bytes()).unwrap();
    }

    fn end(mut self, signal: Signal) -> Option<i32> {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
        self.child.wait().unwrap().code()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
    }
}

fn serve(folder: &Folder, options: &str) -> Running {
    let mut command = folder.command(&format!("serve --socket plant.sock {options}"));
    let server = Running::new(command.stderr(Stdio::null()));
    server.expect("ready");
    server
}

/// Runs commands, separated here by `; `, in a connected console.
fn console(folder: &Folder, options: &str, commands: &str) -> Outcome {
    folder.run(&format!("console --connect plant.sock {options}"), commands.replace("; ", "\n"))
}

#[test]
fn separate_runs_of_the_tool_share_one_plant() {
    let folder = Folder::with_network(VALVES);
    let server = serve(&folder, "--net net.toml");
    let run = |arguments: &str| folder.run(&format!("{arguments} --connect plant.sock"), "");
    for arguments in ["set pressure 2.5", "drive full on", "set mode auto --as panel"] {
        assert_eq!(run(arguments).ok(), "");
    }
    run("expect mode == auto within 60s").ok();
    run("expect pressure == 2.5 within 60s --as recorder").ok();
    assert_eq!(run("get full --json").ok(), "{\"ok\":true,\"value\":true}\n");
    let refused = run("set pressure 11 --json");
    refused.assert_fails(1, &["pressure"]);
    assert!(refused.out.starts_with("{\"ok\":false,\"error\":"), "{refused:?}");
    run("ping 3").assert_says(&["warning: address 3 is silent"]);
    run("status --net net.toml").assert_fails(2, &["cannot be used with"]);
    run("status --as valves").assert_fails(1, &["has no bus"]);
    let doctor = run("doctor --as panel");
    doctor.assert_says(&["no longer restarts \"panel\""]);
    assert!(doctor.ok().contains("16 bits, simulated"));
    let board = "[served]\nsocket = 'plant.sock'\nstation = 'recorder'";
    std::fs::write(folder.path("board.toml"), board).unwrap();
    assert!(folder.run("doctor --board board.toml", "").ok().contains("16 bits, simulated"));

    assert_eq!(server.end(Signal::TERM), Some(0));
    assert!(!folder.path("plant.sock").exists());
    run("get full").assert_fails(1, &["is `cunet serve` running there?"]);
}

#[test]
fn a_killed_client_leaves_its_outputs_safe() {
    let folder = Folder::with_network(VALVES);
    let _server = serve(&folder, "--net net.toml");
    let mut owner = Running::new(&mut folder.command("console --connect plant.sock"));
    owner.type_in("claim inlet\nset inlet on\nget inlet\nwait 1h\n");
    owner.expect("true");
    console(&folder, "", "set inlet off").assert_fails(1, &["is claimed by another connection"]);
    owner.end(Signal::KILL);
    let pins = console(&folder, "", "expect inlet == off within 60s; run 5; pins valves");
    assert_eq!(pins.ok(), "00000000\n");
}

#[test]
fn a_killed_server_fails_its_clients_and_is_replaced() {
    let folder = Folder::new();
    let server = serve(&folder, "");
    folder.run("serve --socket plant.sock", "").assert_fails(1, &["running there already"]);
    let mut client = Running::new(&mut folder.command("console --json --connect plant.sock"));
    client.type_in("get power_a\n");
    client.expect("\"value\":0");
    server.end(Signal::KILL);
    client.type_in("get power_a\n");
    client.expect("the server has gone");

    assert!(folder.path("plant.sock").exists());
    let _server = serve(&folder, "");
    console(&folder, "", "get power_a").ok();
}

#[test]
fn a_running_chip_is_taken_over_as_it_is_and_made_safe_at_a_signal() {
    let network = "station = [{ name = 'a', address = 0 }, { name = 'plc', address = 3, signal = \
                   [{ name = 'speed', type = 'u16', byte = 0, safe = 0x1234 }] }]";
    for signal in [Signal::TERM, Signal::INT, Signal::QUIT] {
        let (_, mut before) = running_chip();
        before[24..32].fill(0x77);
        let folder = folder_with(&before);
        std::fs::write(folder.path("net.toml"), network).unwrap();
        let server = serve(&folder, "--net net.toml --board board.toml --as plc");
        assert_eq!(console(&folder, "--as plc", "peek 24").ok(), "7777\n");
        console(&folder, "", "use a").assert_fails(1, &["a real chip"]);
        // The file keeps the last word written to SCR, and to the write hazard registers.
        let writes = || {
            let chip = std::fs::read(folder.path("chip")).unwrap();
            [&chip[0x366..0x368], &chip[0x33C..0x33D], &chip[0x380..0x384]].concat()
        };
        assert_eq!(writes(), [0, 3, 0, 0, 0, 0, 0]);
        assert_eq!(server.end(signal), Some(0));
        assert_eq!(writes(), [0, 3, 3, 0x34, 0x12, 0, 0]);
    }
}

#[test]
fn a_board_without_a_chip_is_not_served() {
    let folder = folder_with(&[0xff; 2048]);
    let outcome = folder.run("serve --socket plant.sock --board board.toml", "");
    outcome.assert_fails(1, &["no MKY43 answers"]);
    assert!(outcome.out.is_empty() && !folder.path("plant.sock").exists());
}

/// `cargo test --workspace` has built the examples. A run of this crate's tests alone has not.
fn example(folder: &Folder, name: &str, arguments: &str) -> Running {
    let path = Path::new(env!("CARGO_BIN_EXE_cunet")).with_file_name("examples").join(name);
    if !path.exists() {
        let mut build = Command::new(env!("CARGO"));
        build.args(["build", "-p", "cunet-examples", "--example", name]);
        build.args(path.iter().any(|part| part == "release").then_some("--release"));
        assert!(build.status().unwrap().success());
    }
    Running::new(Command::new(path).args(arguments.split(' ')).current_dir(folder.path("")))
}

#[test]
fn five_programs_run_unchanged_on_one_plant_and_one_is_killed() {
    let folder = Folder::new();
    let write = |name: &str, text: &str| {
        // A sensor must never be read half written.
        std::fs::write(folder.path("new"), text).unwrap();
        std::fs::rename(folder.path("new"), folder.path(name)).unwrap();
    };
    for name in ["thermometer-a", "thermometer-b", "thermometer-c", "controller", "logger"] {
        write(name, &format!("[served]\nsocket = 'plant.sock'\nstation = '{name}'"));
    }
    let _server = serve(&folder, "");
    let thermometer = |zone: &str, reading: &str| {
        write(zone, reading);
        let arguments = format!("--board thermometer-{zone} --zone {zone} --sensor {zone}");
        example(&folder, "pi_thermometer", &arguments)
    };
    let expect = |expectations: &[&str]| {
        let lines = expectations.iter().map(|it| format!("expect {it} within 100s\n"));
        console(&folder, "--as heater", &String::from_iter(lines)).ok();
    };
    let [_a, b, c] = ["a", "b", "c"].map(|zone| thermometer(zone, "10000"));
    for zone in ["a", "b", "c"] {
        expect(&[&format!("thermometer-{zone}.temperature == 10")]);
    }
    let controller = example(&folder, "pi_controller", "--board controller");
    let mut monitor = Pty::run(folder.command("monitor --board logger --as logger"));
    monitor.expect("simulated");
    expect(&["power_a == 100", "power_b == 100", "power_c == 100"]);
    write("a", "35000");
    expect(&["power_a == 0"]);
    folder.run("status --board controller", "").assert_fails(1, &["another program has"]);

    // The chip of a killed program goes on sending, and takes the next program.
    b.end(Signal::KILL);
    write("b", "35000");
    console(&folder, "", "run 100ms").ok();
    expect(&["thermometer-b.temperature == 10", "power_b == 100"]);
    let _b = thermometer("b", "35000");
    expect(&["thermometer-b.temperature == 35", "power_b == 0"]);

    // One that ends in good order leaves the network, and the server does not bring it back.
    assert_eq!(c.end(Signal::TERM), Some(0));
    controller.expect("zone C: no reading");
    expect(&["power_c == 0"]);
    write("a", "10000");
    expect(&["power_a == 100"]);
    assert_eq!(controller.end(Signal::TERM), Some(0));
    expect(&["power_a == 0"]);
    monitor.master.as_mut().unwrap().write_all(b"q").unwrap();
    assert_eq!(monitor.finish(), Some(0));
}

#[test]
#[ignore = "it needs Python; `.ci/run python_client` runs it"]
fn the_python_client_in_the_manual_works() {
    let manual = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/server.md");
    let manual = std::fs::read_to_string(manual).unwrap();
    let (program, _) = manual.split_once("```python\n").unwrap().1.split_once("```").unwrap();
    let folder = Folder::with_network(VALVES);
    let _server = serve(&folder, "--net net.toml");
    let mut python = Command::new("python3");
    let python = Running::new(python.args(["-I", "-c", program]).current_dir(folder.path("")));
    python.expect("filling");
    console(&folder, "", "expect inlet == on; set pressure 2.5; drive full on").ok();
    python.expect("full at 2.5 bar");
    console(&folder, "", "expect inlet == off within 60s").ok();
}

#[test]
fn a_gateway_that_runs_out_of_file_descriptors_keeps_its_plc() {
    // A connection takes two descriptors, so the limit decides which of them is refused.
    for limit in [40, 41] {
        let line = format!("ulimit -n {limit}; exec \"$0\" gateway --modbus 127.0.0.1:0 2>&1");
        let tool = env!("CARGO_BIN_EXE_cunet");
        let gateway = Running::new(Command::new("sh").args(["-c", &line, tool]));
        let served = gateway.expect("Modbus TCP is served on");
        let connect = || TcpStream::connect(served.rsplit(' ').next().unwrap()).unwrap();
        let read_member_flags = |mut client: &TcpStream| {
            let mut reply = [0; 11];
            client.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
            client.write_all(&[0, 1, 0, 0, 0, 6, 1, 4, 1, 0, 0, 1]).unwrap();
            client.read_exact(&mut reply).unwrap();
            assert_eq!(reply, [0, 1, 0, 0, 0, 5, 1, 4, 2, 0, 0x3f]);
        };
        let plc = connect();
        read_member_flags(&plc);
        let _others = Vec::from_iter((0..30).map(|_| connect()));
        gateway.expect("os error 24");
        read_member_flags(&plc);
    }
}
