//! `cunet monitor`: a live screen of the stations and of global memory.

mod history;
mod plant;
mod sample;
mod screen;
#[cfg(test)]
mod tests;
mod view;

use std::sync::mpsc::RecvTimeoutError;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use cunet_proto::StationAddress;
use ratatui::crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};

use self::history::{History, Tone};
use self::plant::Plant;
use self::sample::Sample;
use self::screen::Screen;
use crate::signals::Signals;
use crate::target::{self, Target};

/// The time between two looks at the chip.
const TICK: Duration = Duration::from_millis(100);

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    station: target::Options,
}

pub fn run(args: Args) -> Result<()> {
    Screen::check()?;
    let mut target = args.station.open()?;
    let outcome = Monitor::new(&mut target).and_then(show);
    target.close(outcome)
}

fn show(mut monitor: Monitor<'_>) -> Result<()> {
    let signals = Signals::catch()?;
    let mut screen = Screen::enter()?;
    let events = screen.events();
    let mut due = Instant::now();
    while !signals.caught() {
        if Instant::now() >= due {
            monitor.tick()?;
            due = Instant::now() + TICK;
        }
        match screen.draw(|frame| view::draw(frame, &monitor)) {
            // A hang-up takes the terminal with it.
            Err(_) if signals.caught() => break,
            drawn => drawn?,
        }
        match events.recv_timeout(due.saturating_duration_since(Instant::now())) {
            Ok(Event::Key(key)) if ends(key) => break,
            Ok(Event::Key(key)) if key.kind != KeyEventKind::Release => monitor.press(key.code)?,
            Err(RecvTimeoutError::Disconnected) if !signals.caught() => {
                bail!("the keyboard can no longer be read")
            }
            _ => {}
        }
    }
    Ok(())
}

fn ends(key: KeyEvent) -> bool {
    match key.code {
        KeyCode::Char('c' | 'd') => key.modifiers.contains(KeyModifiers::CONTROL),
        code => matches!(code, KeyCode::Char('q' | 'Q') | KeyCode::Esc),
    }
}

/// Everything that the screen shows.
struct Monitor<'a> {
    target: &'a mut Target,
    /// `None` on a real chip.
    plant: Option<Plant>,
    history: History,
    selected: StationAddress,
    shows_all_memory: bool,
    paused: bool,
}

impl<'a> Monitor<'a> {
    fn new(target: &'a mut Target) -> Result<Self> {
        let first = Sample::take(&mut target.bus())??;
        // Another station's cable is the more telling one to pull first.
        let selected = (first.members - first.own()).first().unwrap_or(StationAddress::MIN);
        Ok(Self {
            plant: target.simulation().map(|_| Plant::new(target.network())),
            history: History::new(first),
            target,
            selected,
            shows_all_memory: false,
            paused: false,
        })
    }

    fn tick(&mut self) -> Result<()> {
        if self.paused {
            return Ok(());
        }
        if let Some(plant) = &mut self.plant {
            plant.advance(self.target)?;
        }
        let sample = Sample::take(&mut self.target.bus())?;
        self.history.record(sample.ok(), self.target.network());
        Ok(())
    }

    fn press(&mut self, key: KeyCode) -> Result<()> {
        match key {
            KeyCode::Up => self.move_selection(-1),
            KeyCode::Down => self.move_selection(1),
            KeyCode::Left | KeyCode::PageUp => self.move_selection(-8),
            KeyCode::Right | KeyCode::PageDown => self.move_selection(8),
            KeyCode::Tab | KeyCode::BackTab => self.shows_all_memory ^= true,
            KeyCode::Char(letter) => match letter.to_ascii_lowercase() {
                'p' | ' ' => self.paused ^= true,
                'c' => self.clear_care()?,
                letter @ ('u' | 'j' | 'n') => self.do_harm(letter),
                _ => {}
            },
            _ => {}
        }
        Ok(())
    }

    fn move_selection(&mut self, step: i8) {
        let address = self.selected.get().checked_add_signed(step);
        self.selected = address
            .and_then(|address| StationAddress::try_new(address).ok())
            .unwrap_or(self.selected);
    }

    /// The only write that a real chip ever gets.
    fn clear_care(&mut self) -> Result<()> {
        if self.history.answers {
            let driver = self.target.driver()?;
            driver.clear_link_care()?;
            driver.clear_member_care()?;
            self.history.note_care_cleared();
        }
        Ok(())
    }

    fn do_harm(&mut self, key: char) {
        let network = self.target.network();
        let text = match (&mut self.plant, self.target.simulation()) {
            (Some(plant), Some(simulation)) => match key {
                'u' => plant.toggle_cable(simulation, network, self.selected),
                'j' => plant.toggle_jam(simulation, network, self.selected),
                _ => plant.step_noise(simulation),
            },
            _ => "that key works on the simulator only".to_owned(),
        };
        self.history.log(Tone::Plain, text);
    }
}
