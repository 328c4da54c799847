use std::time::Duration;

use cunet_cy233::straps::Level::{Floating as F, High as H, Low as L};
use cunet_cy233::straps::{Addressing, Crystal, Level, Levels, Rate, Straps, Transfers};
use cunet_cy233::{Baud, Chars, Format, HandshakeTimeout, Line, Micros, Period};
use embedded_hal_mock::eh1::delay::NoopDelay;
use embedded_hal_mock::eh1::digital::{Mock, State, Transaction};

/// In the order of the manual's tables.
const PAIRS: [(Level, Level); 9] =
    [(F, F), (F, H), (F, L), (H, F), (H, H), (H, L), (L, F), (L, H), (L, L)];

#[test]
fn the_baud_table_holds_for_both_crystals() {
    let rates =
        PAIRS.map(|(bdr1, bdr0)| Straps::from(Levels { bdr1, bdr0, ..Levels::default() }).rate);
    let speeds = |crystal| rates.map(|rate| rate.baud(crystal).map_or(0, Baud::get));
    assert_eq!(speeds(Crystal::Standard), [0, 57600, 19200, 9600, 4800, 2400, 1200, 600, 300]);
    assert_eq!(speeds(Crystal::For38400), [0, 38400, 12800, 6400, 3200, 1600, 800, 400, 200]);
    assert_eq!(Rate::for_baud(Baud::new(38_400), Crystal::For38400), Some(Rate::B57600));
    assert_eq!(Rate::for_baud(Baud::new(38_400), Crystal::Standard), None);
}

#[test]
fn the_parity_table_holds() {
    let formats =
        PAIRS.map(|(par1, par0)| Straps::from(Levels { par1, par0, ..Levels::default() }).format);
    assert_eq!(formats.map(Format::data_bits), [7, 7, 7, 7, 8, 8, 8, 8, 8]);
    assert_eq!(formats.map(Format::total_bits), [10, 10, 10, 10, 10, 11, 11, 11, 11]);
    // ASCII "2" has three ones, and "3" has four.
    let bits = |byte| formats.map(|format| format.parity_bit(byte).map_or(9, u8::from));
    assert_eq!(bits(b'2'), [1, 1, 0, 0, 9, 0, 1, 1, 0]);
    assert_eq!(bits(b'3'), [1, 0, 1, 0, 9, 0, 1, 0, 1]);
}

#[test]
fn the_single_pins_hold() {
    let straps =
        [F, H, L].map(|l| Straps::from(Levels { char: l, ued: l, rd: l, ..Levels::default() }));
    assert_eq!(
        straps.map(|straps| (straps.chars, straps.addressing, straps.transfers)),
        [
            (Chars::Ascii, Addressing::Encoded, Transfers::Strobed),
            (Chars::Hex, Addressing::Uart, Transfers::Lan),
            (Chars::Binary, Addressing::Decoded, Transfers::Unstrobed),
        ]
    );
}

#[test]
fn all_19683_wirings_come_back_but_for_mode_i_which_is_mode_h() {
    for number in 0..3usize.pow(9) {
        let [bdr1, bdr0, par1, par0, char, ued, net, dup, rd] =
            std::array::from_fn(|pin| [F, H, L][number / 3usize.pow(pin as u32) % 3]);
        let levels = Levels { bdr1, bdr0, par1, par0, char, ued, net, dup, rd };
        let dup = if (net, dup) == (H, H) { F } else { dup };
        assert_eq!(Straps::from(levels).levels(), Levels { dup, ..levels });
    }
}

#[test]
fn probing_tells_three_levels_apart() {
    use State::{High, Low};
    for (pulled, freed, level) in [(Low, High, F), (High, High, H), (Low, Low, L)] {
        let (set, get) = (Transaction::set, Transaction::get);
        let mut pin = Mock::new(&[set(Low), get(pulled), set(High), get(freed)]);
        assert_eq!(Level::probe(&mut pin, &mut NoopDelay), Ok(level));
        pin.done();
    }
}

#[test]
fn times_are_the_manuals() {
    let line = |baud| Line { baud: Baud::new(baud), format: Format::Even7 };
    assert_eq!(line(2400).character_time().as_micros(), 4166);
    let timeouts = [2400, 9600, 57_600].map(|baud| line(baud).default_handshake_timeout());
    assert_eq!(timeouts, [Micros(4584), Micros(1146), Micros(1146)]);

    assert_eq!(HandshakeTimeout(0xFFFF).duration().unwrap().as_millis(), 71);
    assert_eq!(Period(0xFFFF).duration().unwrap().as_secs() / 60, 77);
    assert_eq!(HandshakeTimeout::at_least(Duration::ZERO), Some(HandshakeTimeout(1)));
    assert_eq!(HandshakeTimeout::at_least(Duration::from_millis(72)), None);
    assert_eq!(Period::at_least(Duration::from_secs(1)), Some(Period(15)));
}
