//! A console line as words, and the values that words stand for.

use std::fmt::Display;
use std::ops::RangeInclusive;

use anyhow::{Result, anyhow, bail, ensure};
use cunet_bus::Address;
use cunet_linux::settings::{Quoted, fold, parse_number};
use cunet_proto::{MEMORY_SIZE, Offset, StationAddress};

fn is_space(typed: char) -> bool {
    typed.is_whitespace() || matches!(typed, '\u{feff}' | '\u{200b}')
}

fn is_comment(typed: char) -> bool {
    matches!(typed, '#' | '＃')
}

fn is_quote(typed: char) -> bool {
    matches!(typed, '"' | '“' | '”')
}

/// The words before any `#`. Double quotes hold a word together, and `\"` is a quote inside them.
pub fn split(line: &str) -> Result<Vec<String>> {
    let mut words = Vec::new();
    let mut rest = line.trim_start_matches(is_space);
    while !rest.is_empty() && !rest.starts_with(is_comment) {
        let (word, after) = if let Some(inside) = rest.strip_prefix(is_quote) {
            let mut characters = inside.chars();
            let mut word = String::new();
            loop {
                match characters.next() {
                    None => bail!("a quote is not closed"),
                    Some('\\') => word.extend(characters.next()),
                    Some(typed) if is_quote(typed) => break (word, characters.as_str()),
                    Some(typed) => word.push(typed),
                }
            }
        } else {
            let end = rest.find(|c| is_space(c) || is_comment(c)).unwrap_or(rest.len());
            (rest[..end].to_owned(), &rest[end..])
        };
        ensure!(
            !word.contains(char::REPLACEMENT_CHARACTER),
            "this line is in an unknown text encoding; use UTF-8, UTF-16 or Shift JIS"
        );
        words.push(word);
        rest = after.trim_start_matches(is_space);
    }
    Ok(words)
}

/// `name` as [`split`] would read it back.
pub fn quoted(name: &str) -> String {
    let special = |c| is_quote(c) || c == '\\';
    if !name.contains(|c| is_space(c) || is_comment(c) || special(c)) {
        return name.to_owned();
    }
    let escaped = name.chars().flat_map(|c| special(c).then_some('\\').into_iter().chain([c]));
    format!("\"{}\"", escaped.collect::<String>())
}

pub fn number<T>(what: &str, text: &str, range: RangeInclusive<T>) -> Result<T>
where
    T: TryFrom<u64> + PartialOrd + Display,
{
    parse_number(text, range).map_err(|error| anyhow!("{what} {error}"))
}

pub fn station(text: &str) -> Result<StationAddress> {
    Ok(StationAddress::new(number("ADDRESS", text, 0..=StationAddress::MAX.get())?))
}

/// The offset of `length` bytes that lie within global memory.
pub fn span(text: &str, length: usize) -> Result<Offset> {
    let offset = number("OFFSET", text, 0..=Offset::MAX.get())?;
    ensure!(
        usize::from(offset) + length <= MEMORY_SIZE,
        "{length} bytes at offset {offset} pass the end of global memory, which has 512 bytes"
    );
    Ok(Offset::new(offset))
}

pub fn bus_address(text: &str) -> Result<Address> {
    let address = Address::wrapping(number("ADDRESS", text, 0..=Address::SPACE as u16 - 1)?);
    ensure!(address == address.word(), "{address} is odd, and words lie at even addresses");
    Ok(address)
}

/// Bytes, from pairs of hex digits.
pub fn data(text: &str) -> Result<Vec<u8>> {
    let folded = fold(text);
    let digits = folded.strip_prefix("0x").or_else(|| folded.strip_suffix('h')).unwrap_or(&folded);
    let nibbles: Option<Vec<_>> = digits.chars().map(|c| Some(c.to_digit(16)? as u8)).collect();
    let Some(nibbles) = nibbles.filter(|nibbles| !nibbles.is_empty()) else {
        bail!("{} is not hex digits, such as 01ff", Quoted(text));
    };
    let (pairs, []) = nibbles.as_chunks() else {
        bail!("{} has an odd number of hex digits, and a byte takes two", Quoted(text));
    };
    Ok(pairs.iter().map(|[high, low]| high << 4 | low).collect())
}

/// The levels of 32 pins.
pub fn bits(text: &str) -> Result<u32> {
    let bytes = data(text).ok().and_then(|bytes| bytes.try_into().ok());
    let refusal = || anyhow!("BITS is 8 hex digits, pin 31 first, and not {}", Quoted(text));
    bytes.map(u32::from_be_bytes).ok_or_else(refusal)
}
