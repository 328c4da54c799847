use std::fmt;

use super::printable::{Printable, excerpt};

/// What is wrong with a file, and where. It displays as printable text:
///
/// ```text
/// plant.toml:7: unknown key "adress"
///   7 | adress = 3
///   hint: did you mean "address"?
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Debug, Clone, PartialEq, Eq)]
struct Details {
    file: String,
    line: Option<(usize, String)>,
    message: String,
    hint: Option<String>,
}

impl Error {
    pub(super) fn new(file: &str, message: impl fmt::Display) -> Self {
        let message = message.to_string();
        Self(Box::new(Details { file: file.to_owned(), line: None, message, hint: None }))
    }

    /// Points at line `number` of `text`.
    pub(super) fn on_line(mut self, number: usize, text: &str) -> Self {
        let line = text.lines().nth(number - 1).unwrap_or_default();
        self.0.line = Some((number, excerpt(&line.trim().replace('\t', " "), 100)));
        self
    }

    /// Says what to do about it.
    #[must_use]
    pub fn with_hint(mut self, hint: impl fmt::Display) -> Self {
        self.0.hint = Some(hint.to_string());
        self
    }

    /// The line, counted from 1, unless the fault lies with the whole file.
    pub fn line(&self) -> Option<usize> {
        self.0.line.as_ref().map(|(number, _)| *number)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { file, line, message, hint } = &*self.0;
        let (file, message) = (Printable(file), Printable(message));
        match line {
            Some((number, text)) => write!(f, "{file}:{number}: {message}\n  {number} | {text}")?,
            None => write!(f, "{file}: {message}")?,
        }
        hint.iter().try_for_each(|hint| write!(f, "\n  hint: {}", Printable(hint)))
    }
}

impl std::error::Error for Error {}
