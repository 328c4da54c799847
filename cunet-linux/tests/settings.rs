//! Files as people save and type them.

use std::time::Duration;

use cunet_linux::settings::{Document, Error, Printable, parse_duration, parse_number};

const CLEAN: &str = "on = true\n[[item]]\nname = \"温度計ソ表\" # 一号機\naddress = 63\n";

fn read(bytes: &[u8]) -> Result<(bool, String, u8), Error> {
    let document = Document::parse("a.toml", bytes)?;
    let root = document.root(&["on", "item"])?;
    let item = root.require("item")?.list()?[0].table(&["name", "address"])?;
    let name = item.require("name")?.text()?.to_owned();
    Ok((root.require("on")?.flag()?, name, item.require("address")?.number(0..=63)?))
}

#[track_caller]
fn assert_reads_clean(bytes: impl AsRef<[u8]>) {
    assert_eq!(read(bytes.as_ref()), Ok((true, "温度計ソ表".to_owned(), 63)));
}

fn named(name: &[u8]) -> Vec<u8> {
    [b"on = true\n[[item]]\naddress = 63\nname = \"", name, b"\"\n"].concat()
}

fn refusal(text: &str) -> String {
    read(text.as_bytes()).unwrap_err().to_string()
}

#[test]
fn every_encoding_reads_the_same() {
    for text in [CLEAN.to_owned(), format!("\u{feff}{CLEAN}")] {
        assert_reads_clean(&text);
        assert_reads_clean(text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        assert_reads_clean(text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
    }
    // In Shift JIS, ソ and 表 end in the byte of a backslash.
    assert_reads_clean(named(b"\x89\xb7\x93\x78\x8c\x76\x83\x5c\x95\x5c"));
    assert_eq!(read(&named(b"\x95\xd9")).unwrap().1, "弁");
    assert_eq!(read(&named(b"\xbe\xdd\xbb")).unwrap().1, "ｾﾝｻ");
}

#[test]
fn a_western_code_page_is_not_taken_for_japanese() {
    for name in [&b"K\xfchler"[..], b"Temp\xe9rature", b"20 \xb0C"] {
        let error = read(&named(name)).unwrap_err().to_string();
        assert!(error.starts_with("a.toml:4: this line is in an unknown text encoding"), "{error}");
    }
    assert_eq!(read(&[b"# K\xfchler\n", &named(b"a")[..]].concat()).unwrap().1, "a");
}

#[test]
fn typing_habits_read_the_same() {
    assert_reads_clean(CLEAN.replace('\n', "\r\n"));
    assert_reads_clean(CLEAN.replace('\n', "\r"));
    assert_reads_clean(CLEAN.to_uppercase());
    assert_reads_clean(CLEAN.replace(' ', "\u{3000}\u{a0}\t"));
    assert_reads_clean(CLEAN.replace("[[item]]", " [ [ Item ] ] ").replace('"', " \" "));
    assert_reads_clean(CLEAN.replacen('"', "“", 1).replacen('"', "”", 1));
    assert_reads_clean(CLEAN.replace('"', "'''"));
    assert_reads_clean(CLEAN.replace("= 63", "＝ ６３ ＃ 六十三"));
    for number in ["0x3f", "0X3F", "0o77", "\"63\"", "\" 3fh \"", "'0x3F'", "\"３ＦＨ\""] {
        assert_reads_clean(CLEAN.replace("63", number));
    }
}

#[test]
fn the_inside_of_a_string_is_left_alone() {
    let name = read(&named("Ａ # “B” \\\" [ [C".as_bytes())).unwrap().1;
    assert_eq!(name, "Ａ # “B” \" [ [C");
}

#[test]
fn a_refusal_has_the_file_the_line_and_a_hint() {
    assert_eq!(
        refusal(&CLEAN.replace("address", "Adress")),
        "a.toml:4: unknown key \"adress\"\n  4 | Adress = 63\n  hint: did you mean \"address\"?"
    );
    for (from, to, start, hint) in [
        ("63", "64", "a.toml:4: address \"64\" is out of range", "from 0 to 63"),
        ("63", "-1", "a.toml:4: address \"-1\" is out of range", "from 0 to 63"),
        ("63", "1.5", "a.toml:4: address \"1.5\" is not a whole number", "3FH"),
        ("63", "3FH", "a.toml:4: ", "in quotes"),
        ("63", "[1]", "a.toml:4: address must be one value", "address = "),
        ("address = 63", "", "a.toml:2: the key \"address\" is missing", "add a line"),
        ("63", "63\nADDRESS = 1", "a.toml:5: duplicate key", "once"),
        ("63", "63\n'ADDRESS' = 1", "a.toml:5: duplicate key", "line 4"),
        ("[[item]]", "[item]", "a.toml:2: item must be a list", "[[item]]"),
        ("on =", "```toml\non =", "a.toml:1: ", "remove the ``` lines"),
        ("true", "'maybe'", "a.toml:1: on \"maybe\" is not known", "true, false"),
    ] {
        let error = refusal(&CLEAN.replace(from, to).replace('\n', "\r\n"));
        assert!(error.starts_with(start), "{error}");
        assert!(error.split_once("hint: ").unwrap().1.contains(hint), "{error}");
    }
}

#[test]
fn a_key_can_be_seen_before_the_others_are_checked() {
    let document = Document::parse("a.toml", b"novel = 1\nVersion = 2").unwrap();
    assert_eq!(document.peek("version").unwrap().number(0..=9), Ok(2));
    assert!(document.root(&["version"]).is_err());
}

#[test]
fn no_control_character_reaches_a_message() {
    for text in ["\"\\u001b[2J\\u202e\" = 1", "\u{1b}[2J\u{202e} = 1"] {
        assert!(!refusal(text).contains(['\u{1b}', '\u{202e}']));
    }
    assert_eq!(Printable("a\u{9b}\n温").to_string(), "a\\u{9b}\\n温");
}

#[test]
fn a_file_over_one_mebibyte_is_refused() {
    let mut bytes = CLEAN.as_bytes().to_vec();
    bytes.resize(1_048_576, b'#');
    assert_reads_clean(&bytes);
    bytes.push(b'#');
    assert!(read(&bytes).unwrap_err().to_string().contains("1 MiB"));
    #[cfg(unix)]
    assert!(Document::read("/dev/zero").unwrap_err().to_string().contains("1 MiB"));
}

#[test]
fn deep_nesting_is_an_error_and_no_crash() {
    for text in [format!("on = {}", "[".repeat(50_000)), format!("{}a = 1", "a.".repeat(50_000))] {
        assert!(refusal(&text).starts_with("a.toml"));
    }
}

#[test]
fn numbers_have_three_spellings() {
    for text in ["63", "063", "0x3F", "0X3f", "3FH", "03fh"] {
        assert_eq!(parse_number(text, 0..=63u8), Ok(63));
    }
    for text in ["", "h", "0x", "3F", "0x3FH", "6 3", "99999999999999999999999"] {
        assert!(parse_number(text, 0..=u64::MAX).is_err(), "{text}");
    }
}

#[test]
fn times_need_a_unit_and_are_exact() {
    for (text, nanos) in [
        ("89ns", 89),
        ("250US", 250_000),
        ("250 µs", 250_000),
        ("0AHms", 10_000_000),
        ("1.001s", 1_001_000_000),
        ("2min", 120_000_000_000),
    ] {
        assert_eq!(parse_duration(text), Ok(Duration::from_nanos(nanos)));
    }
    for text in ["10", "ms", ".s", "-1ms", "0.5ns", "1.2.3s", "1e3s", "99999999999999s"] {
        assert!(parse_duration(text).is_err(), "{text}");
    }
}
