//! From a file's bytes to text.

use std::borrow::Cow;

use encoding_rs::{Encoding, SHIFT_JIS, UTF_16BE, UTF_16LE};

/// The text, with `\n` line endings. What cannot be decoded becomes U+FFFD, which only matters
/// outside comments.
pub fn decode(bytes: &[u8]) -> String {
    let text = match Encoding::for_bom(bytes).map(|(marked, _)| marked).or_else(|| utf16(bytes)) {
        Some(encoding) => encoding.decode_with_bom_removal(bytes).0,
        None => (str::from_utf8(bytes).ok().map(Cow::from))
            .or_else(|| shift_jis(bytes))
            .unwrap_or_else(|| String::from_utf8_lossy(bytes)),
    };
    // Old editors end a file with Ctrl-Z.
    text.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n")
}

/// UTF-16 without a mark: keys and punctuation are ASCII, so their upper bytes are zero.
fn utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let (units, []) = bytes.as_chunks::<2>() else { return None };
    let equals_signs = |unit: [u8; 2]| units.iter().filter(|&&other| other == unit).count();
    match (equals_signs([b'=', 0]), equals_signs([0, b'='])) {
        (0, 0) => None,
        (little, big) => Some(if little >= big { UTF_16LE } else { UTF_16BE }),
    }
}

/// Most Western text is valid Shift JIS too ("Kühler" has a kanji in it), so validity is not enough.
fn shift_jis(bytes: &[u8]) -> Option<Cow<'_, str>> {
    let text = SHIFT_JIS.decode_without_bom_handling_and_without_replacement(bytes)?;
    // Kana and the common kanji begin with 81 to 9F, where Windows-1252 has little but quotes and
    // dashes (91 to 97), and those stand beside ASCII.
    let common = bytes.windows(2).any(|pair| match *pair {
        [0x91..=0x97, next] => !next.is_ascii(),
        [first, _] => matches!(first, 0x81..=0x9f),
        _ => false,
    });
    // Half-width katakana share their bytes with ° and µ, but come in words.
    let mut words = text.split(|c: char| c.is_ascii()).filter(|word| !word.is_empty());
    let katakana = |word: &str| word.chars().all(|c| matches!(c, '\u{ff66}'..='\u{ff9f}'));
    (common || words.all(|word| word.chars().count() > 1 && katakana(word))).then_some(text)
}
