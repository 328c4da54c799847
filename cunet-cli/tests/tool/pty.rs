//! A program on a pseudo-terminal of 80 by 24.

use std::fs::File;
use std::io::Read;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, LocalModes, Winsize};

const PATIENCE: Duration = Duration::from_secs(60);

pub struct Pty {
    pub child: Child,
    /// The keyboard and the display. Taking it hangs up.
    pub master: Option<File>,
    slave: File,
    shown: Vec<u8>,
}

impl Pty {
    pub fn run(mut command: Command) -> Self {
        let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
        let master = pty::openpt(flags).unwrap();
        pty::unlockpt(&master).unwrap();
        let slave = File::from(pty::ioctl_tiocgptpeer(&master, flags).unwrap());
        let size = Winsize { ws_row: 24, ws_col: 80, ws_xpixel: 0, ws_ypixel: 0 };
        termios::tcsetwinsize(&slave, size).unwrap();
        let end = || slave.try_clone().unwrap();
        command.stdin(end()).stdout(end()).stderr(end()).env("TERM", "xterm");
        // In its own session, it cannot take the size of the terminal that the tests run in.
        // If the tests run under `nohup`, it must not inherit that either.
        // SAFETY: `signal` and `setsid` are both safe between fork and exec.
        #[allow(unsafe_code)]
        unsafe {
            command.pre_exec(|| {
                libc::signal(libc::SIGHUP, libc::SIG_DFL);
                Ok(rustix::process::setsid().map(drop)?)
            });
        }
        Self { child: command.spawn().unwrap(), master: Some(master.into()), slave, shown: vec![] }
    }

    /// Takes what comes within a moment, and says whether anything did.
    fn pump(&mut self) -> bool {
        let moment = Timespec { tv_sec: 0, tv_nsec: 20_000_000 };
        let mut waiting = Vec::from_iter(self.master.iter().map(|m| PollFd::new(m, PollFlags::IN)));
        let ready = rustix::io::retry_on_intr(|| poll(&mut waiting, Some(&moment))).unwrap() > 0;
        if let Some(master) = self.master.as_mut().filter(|_| ready) {
            let mut bytes = [0; 4096];
            let count = master.read(&mut bytes).unwrap();
            self.shown.extend(&bytes[..count]);
        }
        ready
    }

    fn text(&self) -> String {
        String::from_utf8_lossy(&self.shown).into_owned()
    }

    #[track_caller]
    pub fn expect(&mut self, word: &str) {
        let began = Instant::now();
        while !self.text().contains(word) {
            assert!(began.elapsed() < PATIENCE, "no {word:?} in {:?}", self.text());
            self.pump();
        }
    }

    /// Waits for the program to end, and gives its status.
    #[track_caller]
    pub fn finish(&mut self) -> Option<i32> {
        let began = Instant::now();
        while self.child.try_wait().unwrap().is_none() {
            assert!(began.elapsed() < PATIENCE, "it does not end: {:?}", self.text());
            self.pump();
        }
        while self.pump() {}
        self.child.wait().unwrap().code()
    }

    /// Checks that the terminal is as a shell expects it, and gives what was written since.
    #[track_caller]
    pub fn after_restoring(&self) -> String {
        let modes = termios::tcgetattr(&self.slave).unwrap().local_modes;
        assert!(modes.contains(LocalModes::ECHO | LocalModes::ICANON | LocalModes::ISIG));
        let text = self.text();
        let (_, after) = text.split_once("\x1b[?1049l\x1b[?25h").expect("the screen was not left");
        assert!(!after.contains("\x1b[?"), "{after:?}");
        after.to_owned()
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
    }
}
