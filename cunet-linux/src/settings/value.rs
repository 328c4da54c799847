//! Tables and values that know their place in the file.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::time::Duration;

use super::tree::{Content, Entry, Node};
use super::typed::{TypedError, closest, parse_duration, parse_number, parse_word};
use super::{Document, Error, Quoted};

/// A section, or the top of the file. Its keys have been checked.
#[derive(Debug, Clone, Copy)]
pub struct Table<'a> {
    document: &'a Document,
    entries: &'a [Entry],
    /// Where its header is. The top of the file has none.
    offset: Option<usize>,
}

impl<'a> Table<'a> {
    pub(super) fn new(
        document: &'a Document,
        entries: &'a [Entry],
        offset: Option<usize>,
        keys: &[&str],
    ) -> Result<Self, Error> {
        for (index, Entry { key, offset, .. }) in entries.iter().enumerate() {
            if !keys.contains(&key.as_str()) {
                let hint = match closest(key, keys.iter().copied()) {
                    Some(meant) => format!("did you mean \"{meant}\"?"),
                    None => format!("the keys here are: {}", keys.join(", ")),
                };
                let message = format_args!("unknown key {}", Quoted(key));
                return Err(document.error_at(*offset, message).with_hint(hint));
            }
            if let Some(first) = entries[..index].iter().find(|first| first.key == *key) {
                let error = document.error_at(*offset, format_args!("duplicate key \"{key}\""));
                let first = document.line_at(first.offset);
                return Err(error.with_hint(format_args!("line {first} has it already")));
            }
        }
        Ok(Self { document, entries, offset })
    }

    /// The value of `key`, which is written in lower case with underscores.
    pub fn get(&self, key: &str) -> Option<Value<'a>> {
        Value::find(self.document, self.entries, key)
    }

    /// The value of a key that must be there.
    pub fn require(&self, key: &str) -> Result<Value<'a>, Error> {
        self.get(key).ok_or_else(|| {
            let error = self.error(format_args!("the key \"{key}\" is missing"));
            error.with_hint(format_args!("add a line `{key} = …`"))
        })
    }

    /// The value of `key` as `read` takes it, or `default` if the key is not there.
    pub fn get_or<T>(
        &self,
        key: &str,
        default: T,
        read: impl FnOnce(Value<'a>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.get(key).map_or(Ok(default), read)
    }

    /// An error at the section's header.
    pub fn error(&self, message: impl Display) -> Error {
        match self.offset {
            Some(offset) => self.document.error_at(offset, message),
            None => self.document.error(message),
        }
    }
}

/// The value of a key, or an item of a list.
#[derive(Debug, Clone, Copy)]
pub struct Value<'a> {
    document: &'a Document,
    key: &'a str,
    node: &'a Node,
}

impl<'a> Value<'a> {
    pub(super) fn find(document: &'a Document, entries: &'a [Entry], key: &str) -> Option<Self> {
        let entry = entries.iter().find(|entry| entry.key == key)?;
        Some(Self { document, key: &entry.key, node: &entry.node })
    }

    /// Its text, without the spaces round it.
    pub fn text(self) -> Result<&'a str, Error> {
        match &self.node.content {
            Content::Text(text) => Ok(text
                .trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'))),
            _ => Err(self.wrong_shape("one value", format_args!("{} = …", self.key))),
        }
    }

    /// A number within `range`: `63`, `0x3F`, or any of `"63"`, `"0x3F"` and `"3FH"`.
    pub fn number<T>(self, range: RangeInclusive<T>) -> Result<T, Error>
    where
        T: TryFrom<u64> + PartialOrd + Display,
    {
        self.typed(|text| parse_number(text, range))
    }

    /// A time with its unit, such as `"100ns"`.
    pub fn duration(self) -> Result<Duration, Error> {
        self.typed(parse_duration)
    }

    /// The meaning of one of `words`, in any letter case.
    pub fn word<T: Clone>(self, words: &[(&str, T)]) -> Result<T, Error> {
        self.typed(|text| parse_word(text, words))
    }

    /// `true` or `false`.
    pub fn flag(self) -> Result<bool, Error> {
        self.word(&[("true", true), ("false", false)])
    }

    /// The items of a list, or the sections of a repeated `[[section]]`.
    pub fn list(self) -> Result<Vec<Self>, Error> {
        match &self.node.content {
            Content::List(items) => Ok(items.iter().map(|node| Self { node, ..self }).collect()),
            Content::Table(_) => Err(self.wrong_shape("a list", format_args!("[[{}]]", self.key))),
            Content::Text(_) => Err(self.wrong_shape("a list", format_args!("{} = […]", self.key))),
        }
    }

    /// A section that may hold `keys` and no others.
    pub fn table(self, keys: &[&str]) -> Result<Table<'a>, Error> {
        match &self.node.content {
            Content::Table(entries) => {
                Table::new(self.document, entries, Some(self.node.offset), keys)
            }
            _ => Err(self.wrong_shape("a section", format_args!("[{}]", self.key))),
        }
    }

    /// Its line, counted from 1.
    pub fn line(self) -> usize {
        self.document.line_at(self.node.offset)
    }

    /// An error at its line.
    pub fn error(self, message: impl Display) -> Error {
        self.document.error_at(self.node.offset, message)
    }

    fn typed<T>(self, parse: impl FnOnce(&str) -> Result<T, TypedError>) -> Result<T, Error> {
        parse(self.text()?).map_err(|TypedError { problem, hint }| {
            self.error(format_args!("{} {problem}", self.key)).with_hint(hint)
        })
    }

    fn wrong_shape(self, shape: &str, example: impl Display) -> Error {
        let error = self.error(format_args!("{} must be {shape}", self.key));
        error.with_hint(format_args!("write it as `{example}`"))
    }
}
