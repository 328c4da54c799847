//! Lines from a pipe or a file, taken as they come.

use std::io::{self, BufRead, ErrorKind};

use anyhow::{Result, bail};
use cunet_linux::settings::decode;

/// The longest line, in bytes: 64 KiB.
const MAX_LINE: usize = 64 << 10;
/// How much of a refused line is skipped in search of the next. An endless one has to stop.
const MAX_SKIP: usize = 8 << 20;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Units {
    Bytes,
    Utf16Le,
    Utf16Be,
}

impl Units {
    /// From a byte-order mark, or from the zero half of a first character that is ASCII.
    fn of(start: &[u8]) -> Self {
        match start {
            [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => Self::Utf16Le,
            [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => Self::Utf16Be,
            _ => Self::Bytes,
        }
    }
}

/// The lines of a script, in any encoding and with any line ending that settings files may have.
#[derive(Debug)]
pub struct Script<R> {
    input: R,
    units: Option<Units>,
    after_return: bool,
    inside_refused_line: bool,
    ended: bool,
}

impl<R: BufRead> Script<R> {
    pub fn new(input: R) -> Self {
        Self { input, units: None, after_return: false, inside_refused_line: false, ended: false }
    }

    /// The next code unit, with every line ending as one line feed.
    fn unit(&mut self) -> io::Result<Option<u16>> {
        let units = match self.units {
            Some(units) => units,
            None => *self.units.insert(Units::of(self.input.fill_buf()?)),
        };
        let mut bytes = [0; 2];
        match self.input.read_exact(&mut bytes[..if units == Units::Bytes { 1 } else { 2 }]) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => return Ok(None),
            other => other?,
        }
        let unit = match units {
            Units::Utf16Be => u16::from_be_bytes(bytes),
            Units::Bytes | Units::Utf16Le => u16::from_le_bytes(bytes),
        };
        match (std::mem::replace(&mut self.after_return, unit == RETURN), unit) {
            (true, LINE_FEED) => self.unit(),
            (_, RETURN) => Ok(Some(LINE_FEED)),
            _ => Ok(Some(unit)),
        }
    }

    /// Up to `limit` units of the line, and whether that was all of it.
    fn take_line(&mut self, limit: usize) -> io::Result<(Vec<u16>, bool)> {
        let mut line = Vec::new();
        while line.len() <= limit {
            match self.unit().inspect_err(|_| self.ended = true)? {
                Some(LINE_FEED) => return Ok((line, true)),
                Some(unit) => line.push(unit),
                None => {
                    self.ended = true;
                    return Ok((line, true));
                }
            }
        }
        Ok((line, false))
    }

    fn line(&mut self) -> Result<Option<String>> {
        if std::mem::take(&mut self.inside_refused_line) && !self.take_line(MAX_SKIP)?.1 {
            self.ended = true;
        }
        if self.ended {
            return Ok(None);
        }
        let (line, whole) = self.take_line(MAX_LINE)?;
        if !whole {
            self.inside_refused_line = true;
            bail!("the line is too long: the limit is 64 KiB");
        }
        Ok((!self.ended || !line.is_empty()).then(|| match self.units {
            Some(Units::Bytes) => decode(&Vec::from_iter(line.iter().map(|&unit| unit as u8))),
            _ => String::from_utf16_lossy(&line),
        }))
    }
}

const LINE_FEED: u16 = b'\n' as u16;
const RETURN: u16 = b'\r' as u16;

impl<R: BufRead> Iterator for Script<R> {
    type Item = Result<String>;

    fn next(&mut self) -> Option<Result<String>> {
        self.line().transpose()
    }
}
