//! The top line, and the line of keys at the bottom.

use cunet_config::text::Printable;
use ratatui::style::Stylize;
use ratatui::text::Line;

use super::panel::name_at;
use crate::monitor::state::{Monitor, Page};

pub fn heading(monitor: &Monitor<'_>) -> Line<'static> {
    let (now, link) = (&monitor.now, &*monitor.link);
    let phase = match now.status().phase.to_string().to_uppercase() {
        _ if monitor.paused => " PAUSED ".yellow(),
        _ if !now.answers() => " NO CHIP ".red(),
        phase if now.follows_network() => format!(" {phase} ").green(),
        phase => format!(" {phase} ").red(),
    };
    let pace = now.timing().map_or("external clock".to_owned(), |timing| {
        let megabits = timing.baud.rate().get() / 1_000_000;
        format!("{megabits} Mbps  cycle {} us", timing.cycle_time().as_micros())
    });
    let pace =
        if now.answers() { format!(" {pace}  FS {} ", now.final_station()) } else { String::new() };
    let kind = match monitor.harm.noise_percent() {
        _ if monitor.is_real => "real chip".to_owned(),
        0 => "simulated".to_owned(),
        percent => format!("simulated, noise {percent}%"),
    };
    // A real chip's address is its own, whatever the file says.
    let name = match now.area().map(|area| area.address()) {
        Some(address) if !link.is_simulated() => match link.network().owner(address) {
            Some(_) => name_at(monitor, address),
            None => format!("address {address}"),
        },
        _ => Printable(&link.network().stations[link.index()].name).to_string(),
    };
    let mut line =
        Line::from(vec![phase.reversed().bold(), format!("{pace} {kind}  ").into(), name.bold()]);
    // A force that has been forgotten must show on every page.
    if let count @ 1.. = monitor.holds.forced.len() {
        line.spans.insert(1, format!(" {count} FORCED ").yellow().reversed().bold());
    }
    line
}

pub fn keys(monitor: &Monitor<'_>, width: u16) -> Line<'static> {
    let next = match monitor.page {
        Page::Stations => "memory",
        Page::Memory => "signals",
        Page::Signals => "events",
        Page::Events => "stations",
    };
    let mut keys = vec![("q", "quit"), ("?", "help"), ("tab", next)];
    match monitor.page {
        _ if monitor.is_typing => keys = vec![("enter", "keep the filter"), ("esc", "drop it")],
        _ if monitor.help.is_some() => keys = vec![("q", "quit"), ("?", "close"), ("↑↓", "scroll")],
        Page::Signals => {
            keys.extend([("/", "filter"), ("↑↓", "select"), ("←→", "trend's pace"), ("p", "pause")])
        }
        Page::Events => keys.extend([("↑↓", "scroll"), ("end", "newest"), ("p", "pause")]),
        Page::Stations | Page::Memory => {
            keys.extend([("s", "signals"), ("↑↓", "select")]);
            if monitor.link.is_simulated() {
                keys.extend([("u", "unplug"), ("n", "noise"), ("j", "jam")]);
            }
            keys.extend([("pgup", "older events"), ("c", "clear"), ("p", "pause")]);
        }
    }
    let mut line = Line::default();
    for (key, meaning) in keys {
        if line.width() + key.chars().count() + meaning.len() + 2 <= usize::from(width) {
            line.extend([format!(" {key}").bold().cyan(), format!(" {meaning} ").into()]);
        }
    }
    line
}
