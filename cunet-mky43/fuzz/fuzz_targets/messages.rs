//! The message layer against arbitrary mails, mail outcomes and times.
//!
//! It must not panic or outlast its bounds, must hand over only what a sender's mails spell out,
//! once for each OPEN, and must not succeed without a GRANT and then a TAKEN.
#![no_main]

use std::cell::RefCell;
use std::convert::Infallible;
use std::ops::ControlFlow;

use cunet_bus::wait::Step;
use cunet_bus::{Address, Bus, ErrorType, Width};
use cunet_mky43::messages::{Error, ExchangeMessages, Messages, ReceiveMessage, SendMessage};
use cunet_mky43::{Micros, Mky43, Operation, StationAddress};
use libfuzzer_sys::arbitrary::{Result, Unstructured};

const PEER: u8 = 2;
const MESR: usize = 0x344;
const MSCR: usize = 0x346;
const MR0CR: usize = 0x348;
const SEND: u16 = 1 << 14;
const ERR: u16 = 1 << 15;
const RDY: u16 = 1 << 6;
const RCV: u16 = 1 << 7;

/// Plain memory that looks like a running station 1, and what has been mailed to it.
struct Chip {
    memory: [u8; 0x800],
    /// Each sender's mails since its last OPEN; `None` once its message has been handed over.
    since_open: [Option<Vec<Vec<u8>>>; 4],
    /// The kinds of the peer's mails since an OPEN to it first ended well in the present send.
    since_our_open: Option<Vec<u8>>,
}

impl Chip {
    fn new() -> Self {
        let mut chip =
            Self { memory: [0; 0x800], since_open: Default::default(), since_our_open: None };
        chip.memory[0x368..0x370].copy_from_slice(b"MKY43_v0");
        // FSR, BCR, the inbox's note in IT1CR, SCR and the first buffer.
        for (at, word) in [(0x354, 3), (0x356, 0x01C1), (0x35E, 0x7C), (0x366, 0x300), (MR0CR, RDY)]
        {
            chip.set(at, word);
        }
        chip
    }

    fn get(&self, at: usize) -> u16 {
        u16::from_le_bytes([self.memory[at], self.memory[at + 1]])
    }

    fn set(&mut self, at: usize, word: u16) {
        self.memory[at..at + 2].copy_from_slice(&word.to_le_bytes());
    }

    fn deliver(&mut self, source: u8, mail: Vec<u8>) {
        let Some(index) = (0..2).find(|index| self.get(MR0CR + 2 * index) == RDY) else { return };
        self.memory[0x400 + 0x100 * index..][..mail.len()].copy_from_slice(&mail);
        self.set(MR0CR + 2 * index, u16::from(source) << 8 | RCV | (mail.len() / 8) as u16);
        if let (PEER, Some(kinds)) = (source, &mut self.since_our_open) {
            kinds.push(mail[3]);
        }
        let log = &mut self.since_open[usize::from(source)];
        if mail == b"\xFEM1O\0\0\0\0" {
            *log = Some(Vec::new());
        } else if let Some(log) = log {
            log.push(mail);
        }
    }

    fn end_mail(&mut self, mesr: u16) {
        let control = self.get(MSCR);
        if control & SEND == 0 {
            return;
        }
        self.set(MESR, mesr);
        self.set(MSCR, control & !SEND | if mesr == 0 { 0 } else { ERR });
        if mesr == 0 && self.memory[0x203] == b'O' && (control >> 8 & 63) as u8 == PEER {
            self.since_our_open.get_or_insert_default();
        }
    }

    fn check_taken(&mut self, source: StationAddress, message: &[u8]) {
        let log = self.since_open[usize::from(source.get())].take().expect("taken with no OPEN");
        let mut mails = log.iter();
        for offset in (0..message.len().max(1)).step_by(248) {
            let (kind, value) = if offset == 0 { (b'F', message.len()) } else { (b'M', offset) };
            let part = &message[offset..message.len().min(offset + 248)];
            let wanted = [b"\xFEM1", &[kind][..], &(value as u32).to_le_bytes(), part].concat();
            assert!(mails.any(|mail| mail.starts_with(&wanted)), "no mail held part {offset}");
        }
    }
}

struct Port<'a>(&'a RefCell<Chip>);

impl ErrorType for Port<'_> {
    type Error = Infallible;
}

impl Bus for Port<'_> {
    fn width(&self) -> Width {
        Width::Bits16
    }

    fn read(&mut self, address: Address) -> Result<u16, Infallible> {
        Ok(self.0.borrow().get(address.get().into()))
    }

    fn write(&mut self, address: Address, word: u16) -> Result<(), Infallible> {
        let mut chip = self.0.borrow_mut();
        let sends = matches!(address.get().into(), 0x200..0x300 | MSCR);
        assert!(!sends || chip.get(MSCR) & SEND == 0, "a mail on its way was changed");
        chip.set(address.get().into(), word);
        Ok(())
    }
}

/// Mostly near misses of the protocol, which raw bytes would seldom be.
fn mail(input: &mut Unstructured<'_>) -> Result<Vec<u8>> {
    let value = match input.int_in_range(0..=3)? {
        0 => input.int_in_range(0..=2)?,
        1 => 248 * input.int_in_range(0..=4)?,
        2 => input.int_in_range(0..=1000)?,
        _ => input.arbitrary::<u32>()?,
    };
    let mut mail = [b"\xFEM1", &[*input.choose(b"OALFMGTU")?][..], &value.to_le_bytes()].concat();
    if input.ratio(1, 16)? {
        input.fill_buffer(&mut mail)?;
    }
    let (pieces, salt) = input.arbitrary::<(Option<u8>, u8)>()?;
    mail.extend((0..pieces.unwrap_or(0) % 32 * 8).map(|at| at ^ salt));
    Ok(mail)
}

/// Steps an operation until it ends or the input drops it. When the input runs out the network
/// falls silent, and it has to end.
fn drive<'a, O: Operation<Mky43<Port<'a>, ()>>>(
    input: &mut Unstructured<'_>,
    driver: &mut Mky43<Port<'a>, ()>,
    mut operation: O,
) -> Option<Result<O::Output, O::Error>> {
    let chip = driver.bus().0;
    let mut step = |elapsed| match operation.step(driver, elapsed) {
        Ok(Step::Wait(_)) => ControlFlow::Continue(()),
        Ok(Step::Done(output)) => ControlFlow::Break(Ok(output)),
        Err(error) => ControlFlow::Break(Err(error)),
    };
    while let Ok([action]) = input.bytes(1) {
        let mut elapsed = Micros(20);
        match action % 16 {
            0..8 => chip
                .borrow_mut()
                .deliver([0, PEER, PEER, 3][usize::from(action % 4)], mail(input).ok()?),
            8..12 => chip.borrow_mut().end_mail(0),
            12 => chip.borrow_mut().end_mail((1 << (action / 16 % 7)) & 0x3F),
            13 | 14 => elapsed = Micros(1 << (action / 16)),
            _ => return None,
        }
        if let ControlFlow::Break(result) = step(elapsed) {
            return Some(result);
        }
    }
    // The time-out is 0.1 s, and the longest patience 0.7 s.
    let ended = (0..10).try_for_each(|_| step(Micros(100_000))).break_value();
    assert!(ended.is_some(), "a wait outlasted its bound");
    ended
}

fn run(mut input: Unstructured<'_>) -> Result<()> {
    const TIMEOUT: Micros = Micros(100_000);
    let chip = RefCell::new(Chip::new());
    let mut driver = Mky43::new(Port(&chip), ()).unwrap();
    let mut messages = Messages::new();
    while !input.is_empty() {
        let mut buffer = vec![0; input.int_in_range(0..=1000)?];
        let error = if input.arbitrary()? {
            let receive = ReceiveMessage::new(&mut messages, &mut buffer, TIMEOUT);
            let received = drive(&mut input, &mut driver, receive);
            if let Some(Ok(received)) = received {
                chip.borrow_mut().check_taken(received.source, &buffer[..received.length]);
            }
            received.and_then(Result::err)
        } else {
            let data = vec![7; input.int_in_range(0..=600)?];
            let send = SendMessage::new(&mut messages, StationAddress::new(PEER), &data, TIMEOUT);
            let check = |source, message: &[u8]| chip.borrow_mut().check_taken(source, message);
            let exchange = ExchangeMessages::new(send, &mut buffer, check);
            chip.borrow_mut().since_our_open = None;
            let sent = drive(&mut input, &mut driver, exchange);
            if sent == Some(Ok(())) {
                let mut kinds = chip.borrow_mut().since_our_open.take().unwrap().into_iter();
                assert!(kinds.any(|kind| kind == b'G') && kinds.any(|kind| kind == b'T'));
            }
            sent.and_then(Result::err).map(|error| error.cause)
        };
        if let Some(Error::ForeignMail(envelope)) = error {
            assert_eq!(driver.try_receive(&mut [0; 256]), Ok(Some(envelope)));
        }
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    run(Unstructured::new(bytes)).ok();
});
