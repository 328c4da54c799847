use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use toml::de::DeTable;

use super::tree::{self, Entry};
use super::{Error, Table, Value, encoding, tidy};

/// The largest file that is read: 1 MiB.
pub const MAX_FILE_BYTES: usize = 1 << 20;

/// A file that has been read and has valid syntax.
#[derive(Debug)]
pub struct Document {
    name: String,
    /// The text as the user sees it, for messages.
    typed: String,
    /// The text that spans point into. It has the same lines as `typed`.
    strict: String,
    root: Vec<Entry>,
}

impl Document {
    /// Reads the file at `path`. It stops at the size limit, so an endless file does no harm.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let name = path.as_ref().display().to_string();
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| Error::new(&name, format_args!("cannot read it: {error}")))?;
        Self::parse(&name, &bytes)
    }

    /// Reads `bytes`, which messages call `name`.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        const RESAVE: &str = "save the file as UTF-8, UTF-16 or Shift JIS text";
        if bytes.len() > MAX_FILE_BYTES {
            let error = Error::new(name, "the file is too large: the limit is 1 MiB");
            return Err(error.with_hint("is this the right file?"));
        }
        let typed = encoding::decode(bytes);
        if typed.contains('\0') {
            return Err(
                Error::new(name, "the file is not text: it has NUL bytes").with_hint(RESAVE)
            );
        }
        let strict = tidy::tidy(&typed);
        let mut document = Self { name: name.to_owned(), typed, strict, root: Vec::new() };
        if let Some(offset) = document.strict.find(char::REPLACEMENT_CHARACTER) {
            let error = document.error_at(offset, "this line is in an unknown text encoding");
            return Err(error.with_hint(RESAVE));
        }
        let parsed = DeTable::parse(&document.strict).map_err(|error| document.syntax(&error))?;
        document.root = tree::entries(parsed.get_ref());
        Ok(document)
    }

    /// The top of the file, which may hold `keys` and no others.
    pub fn root(&self, keys: &[&str]) -> Result<Table<'_>, Error> {
        Table::new(self, &self.root, None, keys)
    }

    /// A value at the top of the file, before its keys are checked: one that decides which keys
    /// are allowed.
    pub fn peek(&self, key: &str) -> Option<Value<'_>> {
        Value::find(self, &self.root, key)
    }

    /// An error about the file as a whole.
    pub fn error(&self, message: impl Display) -> Error {
        Error::new(&self.name, message)
    }

    pub(super) fn error_at(&self, offset: usize, message: impl Display) -> Error {
        self.error(message).on_line(self.line_at(offset), &self.typed)
    }

    pub(super) fn line_at(&self, offset: usize) -> usize {
        1 + self.strict.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }

    fn syntax(&self, error: &toml::de::Error) -> Error {
        let message = error.message();
        let hint = if self.strict.trim_start().starts_with("```") {
            "remove the ``` lines, which belong to the page that this was copied from"
        } else if message.contains("duplicate") {
            "give each key once; a repeated section has double brackets, as in [[name]]"
        } else {
            "write `key = value`, with words and numbers such as \"3FH\" in quotes"
        };
        match error.span() {
            Some(span) => self.error_at(span.start, message).with_hint(hint),
            None => self.error(message).with_hint(hint),
        }
    }
}
