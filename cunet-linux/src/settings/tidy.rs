//! From TOML as people type it to strict TOML, line for line.

use super::typed::plain_char;

/// Drops comments, and outside strings makes everything plain and lower case. The insides of
/// strings are left alone.
pub(super) fn tidy(text: &str) -> String {
    let mut strict = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(typed) = rest.chars().next() {
        rest = &rest[typed.len_utf8()..];
        match (plain_char(typed), quote(typed)) {
            (_, Some(quote)) => rest = copy_string(typed, quote, rest, &mut strict),
            (Some('#'), _) => rest = &rest[rest.find('\n').unwrap_or(rest.len())..],
            (Some(bracket @ ('[' | ']')), _) => {
                // `[ [station] ]` has a stray space; inside a list the space means nothing.
                strict.push(bracket);
                rest = rest.trim_start_matches(|c| plain_char(c) == Some(' '));
            }
            (plain, _) => strict.extend(plain.map(|c| c.to_ascii_lowercase())),
        }
    }
    strict
}

/// The TOML quote that `typed` stands for.
fn quote(typed: char) -> Option<char> {
    match typed {
        '"' | '“' | '”' | '„' | '＂' => Some('"'),
        '\'' | '‘' | '’' | '＇' => Some('\''),
        _ => None,
    }
}

/// Copies the string that `opener` began, and returns what follows it.
fn copy_string<'a>(opener: char, strict_quote: char, text: &'a str, out: &mut String) -> &'a str {
    out.push(strict_quote);
    let triple = String::from_iter([strict_quote; 3]);
    let multiline = opener == strict_quote && text.starts_with(&triple[1..]);
    let mut escaped = false;
    for (at, typed) in text.char_indices() {
        // Inside straight quotes, a curly one is text.
        let closes =
            typed == strict_quote || (opener != strict_quote && quote(typed) == Some(strict_quote));
        if multiline && !escaped && at >= 2 && text[at..].starts_with(&triple) {
            let after = text[at..].trim_start_matches(strict_quote);
            out.push_str(&text[at..text.len() - after.len()]);
            return after;
        }
        if !multiline && (typed == '\n' || (closes && !escaped)) {
            out.push(if closes { strict_quote } else { typed });
            return &text[at + typed.len_utf8()..];
        }
        out.push(typed);
        escaped = !escaped && typed == '\\' && strict_quote == '"';
    }
    ""
}
