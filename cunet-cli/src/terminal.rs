//! Messages and tables that are safe for a terminal.
//!
//! Results go to standard output by `writeln!`, with users' and devices' text in
//! [`Printable`]. Everything else goes to standard error through this module.

use std::fmt::Display;
use std::io::{self, Write};

use cunet_linux::settings::Printable;
use unicode_width::UnicodeWidthStr;

/// Writes lines to standard error. If that fails, there is nowhere left to say so.
pub fn say(text: impl Display) {
    let lines: String =
        text.to_string().split('\n').map(|line| format!("{}\n", Printable(line))).collect();
    let _ = io::stderr().write_all(lines.as_bytes());
}

/// Says `note: …`.
pub fn note(text: impl Display) {
    say(format_args!("note: {text}"));
}

/// Says `warning: …`.
pub fn warning(text: impl Display) {
    say(format_args!("warning: {text}"));
}

/// Says `error: …`.
pub fn error(text: impl Display) {
    say(format_args!("error: {text}"));
}

/// `text`, filled with spaces to `width` terminal columns. A wide character takes two.
pub fn padded(text: &str, width: usize) -> String {
    format!("{text}{}", " ".repeat(width.saturating_sub(text.width())))
}

/// Writes `rows` with their cells printable and lined up in columns.
pub fn write_table<const N: usize>(out: &mut impl Write, rows: &[[String; N]]) -> io::Result<()> {
    let rows: Vec<_> =
        rows.iter().map(|row| row.each_ref().map(|cell| Printable(cell).to_string())).collect();
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].width()).max().unwrap_or(0));
    rows.iter().try_for_each(|row| {
        let cells = row.iter().zip(widths).map(|(cell, width)| padded(cell, width + 2));
        writeln!(out, "{}", cells.collect::<String>().trim_end())
    })
}
