use cunet_cy233::message::{
    DecodeError, Decoder, EncodeError, Message, ParallelCommand, UserLetter,
};
use cunet_cy233::{Address, AddressSet, Chars, HandshakeTimeout, Period, Report, Status};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const A: Address = Address(0x02);

fn assert_round_trip(chars: Chars, message: Message<'_>, characters: &[u8]) {
    let mut decoder = Decoder::new(chars);
    let (&terminator, rest) = characters.split_last().unwrap();
    rest.iter().for_each(|&character| assert_eq!(decoder.push(character), None));
    assert_eq!(decoder.push(terminator), Some(Ok(message)));
    let encoded = message.encode(chars).unwrap();
    assert_eq!((encoded.len(), &*encoded.collect::<Vec<_>>()), (characters.len(), characters));
}

fn errors(chars: Chars, characters: &[u8]) -> Vec<DecodeError> {
    let mut decoder = Decoder::new(chars);
    characters.iter().filter_map(|&character| decoder.push(character)?.err()).collect()
}

#[test]
fn each_command_has_the_manuals_form() {
    let report = |second| Some(Report { status: Status::from_bits_retain(0x84), second });
    for (message, characters) in [
        (Message::TEST, "@FF\r"),
        (Message::Initialize(A), "I02\r"),
        (Message::EchoAll(A), "J02\r"),
        (Message::EnableErrors(A), "K02\r"),
        (Message::Fill { address: A, data: &[0x21, 0x5A, 0x7F] }, "M02215A7F\r"),
        (Message::Display { address: A, count: 256, data: &[] }, "N0200\r"),
        (Message::Display { address: A, count: 2, data: &[0x0D, 0xB3] }, "N02020DB3\r"),
        (Message::Period(A, Period(0x1234)), "P021234\r"),
        (Message::Query(A, None), "Q02\r"),
        (Message::Query(A, report(0)), "Q0284\r"),
        (Message::Query(A, report(0x5A)), "Q02845A\r"),
        (Message::Read { address: Address(3), data: b"123" }, "R03123\r"),
        (Message::Sense { origin: A, found: &[3, 1] }, "S020301\r"),
        (Message::Timeout(A, HandshakeTimeout(0xABCD)), "T02ABCD\r"),
        (Message::Token(b"07"), "U07\r"),
        (Message::Write { address: A, data: b"N 1234" }, "W02N 1234\r"),
        (Message::Transfer { address: A, data: b"\rx" }, "X02\rx\r"),
        (Message::User(UserLetter::new(b'['), b"any"), "[any\r"),
        (Message::Pass(ParallelCommand::Initialize), "PI\r"),
        (Message::Pass(ParallelCommand::EchoAll), "PJ\r"),
        (Message::Pass(ParallelCommand::EnableErrors), "PK\r"),
        (Message::Pass(ParallelCommand::LoadStatus(0x5A)), "PL5A\r"),
        (Message::Pass(ParallelCommand::Period(Period(0x1234))), "PP1234\r"),
        (Message::Pass(ParallelCommand::Sense), "PS\r"),
        (Message::Pass(ParallelCommand::Timeout(HandshakeTimeout(0x00FF))), "PT00FF\r"),
        (Message::Pass(ParallelCommand::Token(3)), "PU03\r"),
    ] {
        assert_round_trip(Chars::Ascii, message, characters.as_bytes());
    }
    let write = |address, data| Message::Write { address: Address(address), data };
    assert_round_trip(Chars::Hex, write(0xA2, &[0x4F]), b"WA24F\r");
    assert_round_trip(Chars::Binary, write(0xF0, &[0x31, 0x02]), &[0xF0, 0x31, 0x02, 0xB3]);
    assert_round_trip(Chars::Binary, write(0x01, &[0xB3, 0xFF]), &[0x01, 0xB3, 0xFF, 0xB3]);
}

#[test]
fn what_a_node_would_misread_is_refused() {
    let display = |count| Message::Display { address: A, count, data: &[] };
    for (message, chars, error) in [
        (Message::Write { address: A, data: b"\r" }, Chars::Ascii, EncodeError::Terminator(0)),
        (Message::Transfer { address: A, data: b"a\r" }, Chars::Hex, EncodeError::Terminator(1)),
        (Message::Transfer { address: A, data: b"" }, Chars::Ascii, EncodeError::Empty),
        (Message::Write { address: A, data: b"" }, Chars::Binary, EncodeError::Empty),
        (Message::Test(b"\r"), Chars::Hex, EncodeError::Terminator(0)),
        (Message::TEST, Chars::Binary, EncodeError::NotInBinary),
        (display(0), Chars::Hex, EncodeError::Count),
        (display(257), Chars::Hex, EncodeError::Count),
        (
            Message::Write { address: Address(0xB3), data: b"a" },
            Chars::Binary,
            EncodeError::ReservedAddress,
        ),
    ] {
        assert_eq!(message.encode(chars), Err(error));
    }
}

#[test]
fn each_bad_message_gives_one_error_and_the_next_is_read() {
    let endless = format!("W01{}\r", "0".repeat(100_000));
    for (bad, error) in [
        ("?", DecodeError::Noise(b'?')),
        ("H01W01\r", DecodeError::UndefinedLetter(b'H')),
        ("G\r", DecodeError::UndefinedLetter(b'G')),
        ("W0\r", DecodeError::BadAddress),
        ("XZZ\r", DecodeError::BadAddress),
        ("M01xx\r", DecodeError::NotHex(b'x')),
        ("M01123\r", DecodeError::BadLength),
        ("T0112\r", DecodeError::BadLength),
        ("N01011122\r", DecodeError::BadLength),
        ("Q01112233\r", DecodeError::BadLength),
        (&endless, DecodeError::TooLong),
    ] {
        assert_eq!(errors(Chars::Ascii, format!("{bad}Q01\r\n").as_bytes()), [error]);
    }
}

#[test]
fn addresses_read_as_people_type_them() {
    for text in ["2f", " 2F ", "0x2F", "2FH", "02Fh"] {
        assert_eq!(text.parse(), Ok(Address(0x2F)));
    }
    for text in ["", "100", "+1", "-1", "G", "0x", "é"] {
        assert!(text.parse::<Address>().is_err(), "{text}");
    }
    let set: AddressSet = "01, 20-22".parse().unwrap();
    assert_eq!(set.iter().map(|address| address.0).collect::<Vec<_>>(), [1, 0x20, 0x21, 0x22]);
    let backwards = "2F-20".parse::<AddressSet>().unwrap_err();
    assert_eq!(backwards.to_string(), "the range 2F-20 runs backwards");
}

#[test]
fn an_address_set_prints_as_it_is_typed() {
    let set: AddressSet = "20-22,FF,01".parse().unwrap();
    assert_eq!((&*set.to_string(), set.len(), set.first()), ("01,20-22,FF", 5, Some(Address(1))));
    assert_eq!(format!("{:?}", AddressSet::ALL.without(A)), "{00-01,03-FE}");
    assert!(AddressSet::EMPTY.is_empty() && !AddressSet::EMPTY.with(A).is_empty());
}

#[test]
fn user_letters_run_from_59h_to_5fh() {
    let letters = (0..=u8::MAX).filter(|&letter| UserLetter::try_new(letter).is_ok());
    assert!(letters.eq(0x59..=0x5F));
    assert!(UserLetter::try_new(b'W').unwrap_err().to_string().starts_with("'W' is no user"));
}

fn any_chars() -> impl Strategy<Value = Chars> {
    prop::sample::select(&[Chars::Ascii, Chars::Hex, Chars::Binary][..])
}

fn any_bytes(most: usize) -> impl Strategy<Value = Vec<u8>> {
    let telling = prop::sample::select(&b"\r\xB3WXP01 "[..]);
    prop::collection::vec(prop_oneof![8 => any::<u8>(), 1 => telling], 0..most)
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(233),
        failure_persistence: None,
        ..ProptestConfig::with_cases(1000)
    })]

    #[test]
    fn whatever_is_encoded_is_one_message_and_reads_back(
        chars in any_chars(), address: u8, steps: u16, data in any_bytes(40),
    ) {
        let (address, data) = (Address(address), &data[..]);
        for message in [
            Message::Test(data),
            Message::Fill { address, data },
            Message::Display { address, count: steps % 300, data },
            Message::Period(address, Period(steps)),
            Message::Read { address, data },
            Message::Sense { origin: address, found: data },
            Message::Token(data),
            Message::Write { address, data },
            Message::Transfer { address, data },
            Message::Pass(ParallelCommand::Timeout(HandshakeTimeout(steps))),
        ] {
            if let Ok(encoded) = message.encode(chars) {
                assert_round_trip(chars, message, &encoded.collect::<Vec<_>>());
            }
        }
    }

    #[test]
    fn two_terminators_end_any_garbage(chars in any_chars(), garbage in any_bytes(700)) {
        let mut decoder = Decoder::new(chars);
        for character in garbage.into_iter().chain([chars.terminator(); 2]) {
            decoder.push(character);
        }
        prop_assert!(!decoder.is_inside_message());
    }
}
