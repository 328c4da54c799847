//! `cunet monitor` on a terminal: how it begins and ends.

use std::io::Write;

use rustix::process::{Pid, Signal, kill_process};

use crate::board::{folder_with, running_chip};
use crate::pty::Pty;
use crate::{Folder, cunet};

fn start(folder: &Folder, options: &str) -> Pty {
    let mut terminal = Pty::run(folder.command(&format!("monitor {options}")));
    terminal.expect("Stations");
    terminal
}

fn press(terminal: &mut Pty, keys: &str) {
    terminal.master.as_mut().unwrap().write_all(keys.as_bytes()).unwrap();
}

#[test]
fn q_and_ctrl_c_restore_the_terminal() {
    let folder = Folder::new();
    for key in ["q", "\x03"] {
        let mut terminal = start(&folder, "");
        press(&mut terminal, "u");
        terminal.expect("lost:");
        press(&mut terminal, key);
        assert_eq!((terminal.finish(), terminal.after_restoring()), (Some(0), String::new()));
    }
}

#[test]
fn signals_restore_the_terminal() {
    let folder = Folder::new();
    for signal in [Signal::INT, Signal::TERM, Signal::HUP, Signal::QUIT] {
        let mut terminal = start(&folder, "");
        kill_process(Pid::from_child(&terminal.child), signal).unwrap();
        assert_eq!((terminal.finish(), terminal.after_restoring()), (Some(0), String::new()));
    }
}

#[test]
fn it_ends_when_its_terminal_has_gone() {
    let folder = Folder::new();
    let mut terminal = start(&folder, "");
    terminal.master = None;
    assert_eq!(terminal.finish(), Some(1));
}

#[test]
fn watching_a_real_chip_writes_nothing() {
    let (folder, before) = running_chip();
    let mut terminal = start(&folder, "--board board.toml");
    terminal.expect("controller");
    press(&mut terminal, "\x1b[B\tnju");
    terminal.expect("simulator");
    press(&mut terminal, "q");
    assert_eq!(terminal.finish(), Some(0));
    assert_eq!(std::fs::read(folder.path("chip")).unwrap(), before);
}

#[test]
fn without_a_chip_or_a_terminal_it_says_so() {
    cunet("monitor").assert_fails(1, &["needs a terminal"]);

    let folder = folder_with(&[0xff; 2048]);
    let mut terminal = Pty::run(folder.command("monitor --board board.toml"));
    terminal.expect("error: no MKY43 answers");
    assert_eq!(terminal.finish(), Some(1));
}
