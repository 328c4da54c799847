//! `cunet cy233`, run as a user's script would run it.

use std::time::Duration;

use assert_cmd::Command;
use tempfile::TempDir;

const VALVES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/networks/valves.toml");

fn tool(arguments: &str) -> std::process::Command {
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_cunet"));
    command.arg("cy233").args(arguments.split_whitespace().map(|a| a.replace("VALVES", VALVES)));
    command
}

/// The status, standard output with each byte as one character, and standard error.
fn finish(command: std::process::Command, input: &[u8]) -> (i32, String, String) {
    let mut command = Command::from_std(command);
    let output = command.write_stdin(input).timeout(Duration::from_secs(120)).output().unwrap();
    let out = output.stdout.into_iter().map(char::from).collect();
    (output.status.code().unwrap(), out, String::from_utf8(output.stderr).unwrap())
}

#[track_caller]
fn ok(arguments: &str, input: impl AsRef<[u8]>) -> String {
    let (status, out, err) = finish(tool(arguments), input.as_ref());
    assert_eq!(status, 0, "{err}");
    out
}

#[track_caller]
fn assert_fails(arguments: &str, expected: i32, phrase: &str) {
    let (status, _, err) = finish(tool(arguments), b"");
    assert!(status == expected && err.contains(phrase), "{arguments}: {status} {err}");
}

#[test]
fn sim_runs_a_ring_and_logs_its_transfers() {
    let folder = TempDir::new().unwrap();
    let mut command = tool("sim --node 01 --node 20-2F --log transfers");
    command.current_dir(&folder);
    let (status, out, _) = finish(command, b"W01A\rW07Test\rM2F1122\rN2F02\rSFF\rR2F");
    assert_eq!((status, &*out), (0, "W07Test\rN2F021122\rSFF0120\rR2F\x11\r"));
    let log = std::fs::read_to_string(folder.path().join("transfers")).unwrap();
    assert_eq!(log, "W 01 41\nW 01 0D\nW 2F 11\nW 30 22\nR 2F 11\nR 30 22\nR 2F 11\n");
}

#[test]
fn sim_gives_the_manuals_transcripts() {
    let ring = "--node 01 --node 02 --node 03";
    for (options, input, output, last_transfer) in [
        ("--node A2 --chars hex", &b"WA24F\r"[..], "", Some("W A2 4F")),
        ("--node F0 --chars binary", b"\xF0\x31\x02\xB3", "", Some("W F0 02")),
        ("--node 20", b"W20The Quick Brown Fox\r", "", Some("W 20 0D")),
        ("--node 20", b"X20x\rR20R20\r", "R20x\rR20x\r", Some("R 20 78")),
        ("--node 02 --echo all", b"W02A\rW03\r", "W02A\rW03\r", Some("W 02 0D")),
        (ring, b"M02215A7F\r", "", Some("W 04 7F")),
        (ring, b"\r\rW07Test\r@FF\rQ01\r", "W07Test\r@FF\rQ0100\r", None),
        (ring, b"W02Message Content\r", "", Some("W 02 0D")),
    ] {
        let folder = TempDir::new().unwrap();
        let mut command = tool(&format!("sim {options} --log transfers"));
        command.current_dir(&folder);
        assert_eq!(finish(command, input), (0, output.into(), String::new()));
        let log = std::fs::read_to_string(folder.path().join("transfers")).unwrap();
        assert_eq!(log.lines().last(), last_transfer, "{}", input.escape_ascii());
    }
}

#[test]
fn sim_takes_its_modes_in_any_letter_case() {
    assert_eq!(ok("sim --node 0x0A --chars HEX --echo None", "W0a41\r\nR0A\r\n"), "41\r");
    let binary = ok("sim --node 01 --chars binary --echo all", b"\x01\xB3\xFF\xB3");
    assert_eq!(binary, "\x01\u{B3}\u{FF}\u{B3}");
}

#[test]
fn sim_waits_after_each_terminator_so_long_answers_lose_nothing() {
    let out = ok("sim --node 01 --node 02", "N0100\r".repeat(10) + "Q01\r");
    assert_eq!(out, format!("N0100{}\r", "00".repeat(256)).repeat(10) + "Q0100\r");
}

#[test]
fn sim_explains_a_line_feed() {
    assert!(finish(tool("sim --node 01"), b"W01A\n").2.contains("only CR"));
}

#[test]
fn bad_arguments_name_their_cause() {
    for (arguments, status, phrase) in [
        ("sim", 2, "--node"),
        ("sim --node 100", 2, "00 to FF"),
        ("sim --node 2F-20", 2, "backwards"),
        ("sim --node 01 --echo some", 2, "invalid"),
        ("sim --node 01 --log no/such/folder", 1, "no/such/folder"),
        ("bridge --pty --port x", 2, "--port"),
        ("bridge --port no-such-port --baud 9600", 1, "no such device"),
        ("bridge --baud 0", 2, "baud"),
        ("bridge --window 00-8F", 1, "overlap"),
        ("bridge --chars binary --format 7e1", 1, "8 data bits"),
        ("bridge --as nobody", 1, "nobody"),
        ("bridge --pins heater=00000001", 1, "no MKY46"),
        ("bridge --connect plant.sock --watch", 2, "cannot be used with"),
        ("bridge --pty --rs485 rts", 1, "needs a --port"),
        ("host read 01 --port x --local-echo", 1, "half-duplex"),
        ("host read 01", 2, "--port"),
        ("straps --baud 115200", 1, "57600"),
    ] {
        assert_fails(arguments, status, phrase);
    }
}

#[test]
fn bridge_shares_memory_and_reports_what_it_refuses() {
    let out = ok("bridge --as controller", "M18D200\rN1802\rQ00\rM00FF\rN0001\rQ00\rQ00\r");
    assert_eq!(out, "N1802D200\rQ0000\rN000100\rQ000801\rQ0000\r");
}

#[test]
fn bridge_reports_failed_mail_and_can_be_moved() {
    let out = ok("bridge --window 10-17 --mail 20-2F --registers 30", "X29hi\rQ10\rN3003\rQ00\r");
    assert_eq!(out, "Q100802\rN3003000312\rQ00\r");
    assert_eq!(ok("bridge --mail none --cold", "X81hi\r"), "X81hi\r");
}

#[test]
fn bridge_drives_and_reads_an_mky46_and_its_mail_arrives() {
    let command = tool("bridge --net VALVES --watch --pins valves=0000A55A");
    let (_, out, err) = finish(command, b"N2002\rM0A0180\rW82hello\r");
    assert_eq!(out, "N20025AA5\r");
    assert!(err.contains("outputs 80010000"), "{err}");
    assert!(err.contains("mail from 0: 68656c6c6f0d0000"), "{err}");
}

#[test]
fn straps_are_those_of_the_manuals_console() {
    let out = ok("straps --baud 1200 --format 7o1 --echo valid", "");
    let wires: Vec<_> = out.lines().skip(3).map(|row| row.rsplit("  ").next().unwrap()).collect();
    // DUP, NET, U-E-D/, CHAR, PAR0, PAR1, BDR0 and BDR1.
    let wires: Vec<_> = wires.into_iter().map(str::trim).collect();
    assert_eq!(wires, ["open", "+5 V", "open", "open", "ground", "open", "open", "ground"]);
}

#[cfg(unix)]
mod on_a_pseudo_terminal {
    use std::io::{BufRead, BufReader};
    use std::process::{Child, Stdio};

    use cunet_linux::serial::{Port, Settings};
    use embedded_io::{Read, Write};

    use super::*;

    struct Server {
        child: Child,
        path: String,
    }

    impl Server {
        fn start(arguments: &str) -> Self {
            Self::run(tool(arguments))
        }

        /// Waits for the first line of output.
        fn run(mut command: std::process::Command) -> Self {
            let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
            let mut path = String::new();
            BufReader::new(child.stdout.take().unwrap()).read_line(&mut path).unwrap();
            Self { child, path: path.trim().into() }
        }

        /// The long latency is for a loaded machine. It costs time only where silence is expected.
        fn host(&self, command: &str) -> String {
            format!("host --port {} --latency 20s {command}", self.path)
        }
    }

    impl Drop for Server {
        fn drop(&mut self) {
            self.child.kill().and_then(|()| self.child.wait()).unwrap();
        }
    }

    fn hear(port: &mut Port, count: usize) -> String {
        let mut next = |_| {
            let mut character = [0];
            assert!(port.wait_for_input(Duration::from_secs(60)).unwrap());
            port.read_exact(&mut character).map(|()| char::from(character[0])).unwrap()
        };
        (0..count).map(&mut next).collect()
    }

    #[test]
    fn host_commands_reach_simulated_nodes() {
        let ring = Server::start("sim --pty --node 01 --node 20-2F");
        for (command, printed) in [
            ("test", ""),
            ("sense", "01 20\n"),
            ("fill 20 0d41ff", ""),
            ("display 20 3", "0d41ff\n"),
            ("read 20", "0d\n"),
            ("transfer 01 --text Hi", ""),
            ("read 01", "69\n"),
            ("timeout 01 10ms", ""),
            ("query 2f", "00 00\n"),
        ] {
            assert_eq!(ok(&ring.host(command), ""), printed, "{command}");
        }
        assert_fails(&ring.host("write 07 41"), 1, "no node took");
        assert_fails(&ring.host("write 01 410d42"), 1, "terminator");
        assert_fails(&ring.host("write 01 hello"), 1, "--text");
        assert_fails(&ring.host("timeout 01 1s"), 1, "71ms");
    }

    #[test]
    fn a_read_of_cr_tells_of_the_status_that_it_cleared() {
        let bridge = Server::start("bridge --pty --as controller");
        ok(&bridge.host("fill 18 0d"), "");
        ok(&bridge.host("fill 00 ff"), "");
        let (status, out, err) = finish(tool(&bridge.host("read 18")), b"");
        assert_eq!((status, &*out), (0, "0d\n"));
        assert!(err.contains("was 08 01 write-timeout"), "{err}");
    }

    #[test]
    fn a_write_that_a_bridge_refuses_is_told_with_its_true_cause() {
        let bridge = Server::start("bridge --pty --as controller");
        ok(&bridge.host("fill 18 01 --check"), "");
        assert_fails(&bridge.host("fill 00 ff --check"), 1, "station's own blocks");
        assert_fails(&bridge.host("transfer 89 01 --check"), 1, "a mail was not delivered");
        ok(&bridge.host("fill 00 ff"), "");
        let (status, out, err) = finish(tool(&bridge.host("query 00")), b"");
        assert_eq!((status, &*out), (0, "08 01 write-timeout\n"));
        assert!(err.contains("a write was refused"), "{err}");
    }

    /// Runs a host command on a two-wire line, on which `far` answers each character. It is given
    /// all that it has heard.
    fn on_two_wires(command: &str, far: impl Fn(&[u8]) -> Vec<u8>) -> (i32, String, String) {
        let mut line = Port::pseudo_terminal().unwrap();
        let path = line.path().display();
        let command =
            tool(&format!("host --port {path} --wiring half-duplex --chars hex {command}"));
        let (host, mut heard) = (std::thread::spawn(|| finish(command, b"")), Vec::new());
        while !host.is_finished() {
            if line.wait_for_input(Duration::from_millis(10)).unwrap() {
                heard.extend(hear(&mut line, 1).bytes());
                line.write_all(&far(&heard)).unwrap();
            }
        }
        host.join().unwrap()
    }

    #[test]
    fn a_stray_nul_and_the_adapters_own_echo_are_not_data() {
        let (status, out, err) =
            on_two_wires("--latency 20s --echo none --local-echo read 01", |heard| {
                let answer: &[u8] = if heard.ends_with(b"R01") { b"\x0041\r" } else { b"" };
                [&heard[heard.len() - 1..], answer].concat()
            });
        assert_eq!((status, &*out), (0, "41\n"), "{err}");
    }

    #[test]
    fn an_adapter_that_hears_itself_confirms_no_write() {
        let command = "--latency 500ms --echo valid --local-echo fill 01 41";
        let (status, _, err) = on_two_wires(command, |heard| heard[heard.len() - 1..].to_vec());
        // On a loaded machine the echo itself may come too late.
        assert!(
            status == 1 && (err.contains("no answer") || err.contains("did not hear")),
            "{err}"
        );
        // A node that echoes, behind an adapter that does not, looks just the same.
        assert!(err.contains("leave out --local-echo") || err.contains("no local echo"), "{err}");
    }

    #[test]
    fn a_message_that_another_program_left_open_does_not_swallow_the_next() {
        let ring = Server::start("sim --pty --node 01");
        let mut killed = Port::open(&ring.path, Settings::new(9600)).unwrap();
        killed.write_all(b"R55").unwrap();
        assert_eq!(hear(&mut killed, 3), "R55");
        drop(killed);
        ok(&ring.host("fill 01 41"), "");
        assert_eq!(ok(&ring.host("read 01"), ""), "41\n");
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn ctrl_c_ends_the_open_message_and_then_the_program() {
        use std::os::unix::process::ExitStatusExt;

        use rustix::process::{Pid, Signal, kill_process};

        let mut line = Port::pseudo_terminal().unwrap();
        let command = format!("host --port {} --latency 10min read 55", line.path().display());
        let mut host = tool(&command).spawn().unwrap();
        assert_eq!(hear(&mut line, 5), "\r\rR55");
        kill_process(Pid::from_child(&host), Signal::INT).unwrap();
        assert_eq!(hear(&mut line, 2), "\r\r");
        assert_eq!(host.wait().unwrap().signal(), Some(2));
    }

    #[test]
    fn a_master_bridge_sends_returned_mail_unasked() {
        let bridge = Server::start("bridge --pty --chars hex --master --return-mail");
        let mut client = Port::open(&bridge.path, Settings::new(9600)).unwrap();
        client.write_all(b"W854869\r").unwrap();
        assert_eq!(hear(&mut client, 18), "R8548\rR8569\rR8500\r");
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn a_bridge_works_a_served_station_and_comes_back_with_safe_outputs() {
        let folder = TempDir::new().unwrap();
        let socket = folder.path().join("plant.sock").display().to_string();
        let cunet = || std::process::Command::new(env!("CARGO_BIN_EXE_cunet"));
        let mut serve = cunet();
        serve.args(["serve", "--net", VALVES, "--socket", &socket]);
        let _server = Server::run(serve);
        let console = |commands: &str| {
            let mut console = cunet();
            console.args(["console", "--connect", &socket, "--as", "panel"]);
            let (status, _, err) = finish(console, commands.as_bytes());
            assert_eq!(status, 0, "{err}");
        };
        let bridge = Server::start(&format!("bridge --pty --connect {socket}"));
        ok(&bridge.host("fill 0a 01 --check"), "");
        console("expect inlet == on within 60s\nunplug controller\nrun 200\nplug controller\n");
        console("expect inlet == off within 60s\n");
        assert_eq!(ok(&bridge.host("display 0a 1"), ""), "00\n");
    }

    #[test]
    fn a_bridge_on_a_port_fails_when_the_port_closes() {
        let far = Server::start("sim --pty --node 01");
        let mut command = tool(&format!("bridge --port {} --baud 19200", far.path));
        let mut bridge = command.stderr(Stdio::piped()).spawn().unwrap();
        let mut said = BufReader::new(bridge.stderr.take().unwrap()).lines().map(Result::unwrap);
        // It opens the port before the station.
        assert!(said.next().unwrap().contains("simulated"));
        drop(far);
        assert!(said.next().unwrap().contains("was closed"));
        assert_eq!(bridge.wait().unwrap().code(), Some(1));
    }
}
