//! Numbers, times and words as people type them, in a file or on a command line.

use std::fmt::Display;
use std::num::IntErrorKind;
use std::ops::RangeInclusive;
use std::time::Duration;

use super::printable::Quoted;

/// Text that is not the number, time or word that was wanted.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{problem}; {hint}")]
pub struct TypedError {
    pub(super) problem: String,
    pub(super) hint: String,
}

impl TypedError {
    fn new(text: &str, problem: &str, hint: impl Display) -> Self {
        Self { problem: format!("{} {problem}", Quoted(text.trim())), hint: hint.to_string() }
    }
}

/// The ASCII twin of a full-width form or an unusual space; `None` for what has no width.
pub(super) fn plain_char(typed: char) -> Option<char> {
    match typed {
        '\u{feff}' | '\u{200b}' | '\u{2060}' => None,
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(typed) - 0xfee0),
        '\n' => Some('\n'),
        _ if typed.is_whitespace() => Some(' '),
        _ => Some(typed),
    }
}

/// `text` with full-width forms and unusual spaces as ASCII, and no space at either end.
pub fn plain(text: &str) -> String {
    text.chars().filter_map(plain_char).collect::<String>().trim().to_owned()
}

/// The form in which words and names are compared: [`plain`], and in lower case.
pub fn fold(text: &str) -> String {
    plain(text).to_lowercase()
}

/// Reads `63`, `0x3F` or `3FH`, and checks its range.
pub fn parse_number<T>(text: &str, range: RangeInclusive<T>) -> Result<T, TypedError>
where
    T: TryFrom<u64> + PartialOrd + Display,
{
    let folded = fold(text).replace('_', "");
    let (negative, unsigned) = folded.strip_prefix('-').map_or((false, &*folded), |n| (true, n));
    let hex = unsigned.strip_prefix("0x").or_else(|| unsigned.strip_suffix('h'));
    let parsed = u64::from_str_radix(hex.unwrap_or(unsigned), if hex.is_some() { 16 } else { 10 });
    if parsed.as_ref().is_err_and(|error| *error.kind() != IntErrorKind::PosOverflow) {
        return Err(TypedError::new(text, "is not a whole number", "write it as 63, 0x3F or 3FH"));
    }
    let number = parsed.ok().filter(|_| !negative).and_then(|number| T::try_from(number).ok());
    number.filter(|number| range.contains(number)).ok_or_else(|| {
        let hint = format_args!("it must be from {} to {}", range.start(), range.end());
        TypedError::new(text, "is out of range", hint)
    })
}

/// Each unit of time, in nanoseconds. A unit stands before those that it ends with.
const UNITS: [(&str, u64); 7] = [
    ("ns", 1),
    ("us", 1_000),
    ("\u{b5}s", 1_000),
    ("\u{3bc}s", 1_000),
    ("ms", 1_000_000),
    ("s", 1_000_000_000),
    ("min", 60_000_000_000),
];

/// Reads a time with its unit, such as `89ns`, `250us`, `10ms`, `1.5s` or `2min`.
pub fn parse_duration(text: &str) -> Result<Duration, TypedError> {
    let bad = |problem| {
        TypedError::new(text, problem, "write it with a unit, as in 89ns, 250us, 10ms or 1.5s")
    };
    let folded = fold(text);
    let (amount, unit) = (UNITS.iter())
        .find_map(|&(name, nanos)| Some((folded.strip_suffix(name)?.trim_end(), nanos)))
        .ok_or_else(|| bad("is not a time"))?;
    let (digits, places) = match amount.split_once('.') {
        Some((whole, fraction)) => (format!("{whole}{fraction}"), fraction.len()),
        None => (amount.to_owned(), 0),
    };
    let scaled = match places {
        0 => parse_number(&digits, 0..=u64::MAX).ok(),
        _ => digits.parse().ok(),
    };
    let scaled = u128::from(scaled.ok_or_else(|| bad("is not a time"))?) * u128::from(unit);
    let scale = u32::try_from(places).ok().and_then(|places| 10u128.checked_pow(places));
    let scale = scale.filter(|scale| scaled % scale == 0);
    let nanos = scaled / scale.ok_or_else(|| bad("is finer than a nanosecond"))?;
    u64::try_from(nanos).map(Duration::from_nanos).map_err(|_| bad("is too long a time"))
}

/// Finds `text` among `words`, in any letter case.
pub fn parse_word<T: Clone>(text: &str, words: &[(&str, T)]) -> Result<T, TypedError> {
    let folded = fold(text);
    let found = words.iter().find(|(word, _)| fold(word) == folded);
    found.map(|(_, meaning)| meaning.clone()).ok_or_else(|| {
        let words: Vec<_> = words.iter().map(|&(word, _)| word).collect();
        TypedError::new(text, "is not known", format_args!("use one of: {}", words.join(", ")))
    })
}

/// The word that `text` is most likely a misspelling of.
pub fn closest<'a>(text: &str, words: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let text: String = fold(text).chars().take(100).collect();
    let scored = words.into_iter().map(|word| (strsim::jaro_winkler(&text, &fold(word)), word));
    let likely = scored.filter(|&(likeness, _)| likeness > 0.8);
    likely.min_by(|a, b| b.0.total_cmp(&a.0)).map(|(_, word)| word)
}
