//! Every mail or message, what its sender was told, and what became of it.

use std::collections::BTreeMap;

use crate::findings::Check;
use crate::history::stamp;

pub type Breach = (Check, String);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    /// No result, or an error that says that it may have arrived.
    Open,
    /// The destination's chip has the mail.
    Confirmed,
    /// The destination's program has the message.
    Taken,
    /// An error that says that it did not arrive.
    Refused,
}

#[derive(Debug)]
struct Entry {
    from: usize,
    to: usize,
    length: usize,
    outcome: Outcome,
    received: bool,
    excused: bool,
}

#[derive(Debug, Default)]
pub struct Ledger {
    entries: Vec<Entry>,
    /// The last number received, by sender and receiver.
    latest: BTreeMap<(usize, usize), u16>,
}

impl Ledger {
    /// A new number and its bytes, of which there are at least two.
    pub fn post(&mut self, from: usize, to: usize, length: usize) -> (u16, Vec<u8>) {
        let number = u16::try_from(self.entries.len()).unwrap();
        let outcome = Outcome::Open;
        self.entries.push(Entry { from, to, length, outcome, received: false, excused: false });
        (number, contents(from, number, length))
    }

    pub fn settle(&mut self, number: u16, outcome: Outcome) -> Result<(), Breach> {
        let entry = &mut self.entries[usize::from(number)];
        entry.outcome = outcome;
        if outcome == Outcome::Taken && !entry.received {
            return Err((Check::MailLost, format!("number {number}, {entry:?}")));
        }
        Ok(())
    }

    pub fn receive(&mut self, from: usize, to: usize, bytes: &[u8]) -> Result<(), Breach> {
        let number = bytes.first_chunk().map_or(u16::MAX, |&start| u16::from_le_bytes(start));
        let breach = |check| Err((check, format!("number {number}, from host {from} to {to}")));
        let Some(entry) = self.entries.get_mut(usize::from(number)).filter(|entry| {
            (entry.from, entry.to) == (from, to) && bytes == contents(from, number, entry.length)
        }) else {
            return breach(Check::MailDamaged);
        };
        if std::mem::replace(&mut entry.received, true) {
            return breach(Check::MailDoubled);
        }
        if self.latest.insert((from, to), number) > Some(number) {
            return breach(Check::MailReordered);
        }
        Ok(())
    }

    /// Plain mail is confirmed by the chip, and so is lost with what the chip holds.
    pub fn excuse(&mut self, to: usize) {
        let waiting = self.entries.iter_mut().filter(|entry| entry.to == to);
        waiting.for_each(|entry| entry.excused = true);
    }

    /// For when all is quiet, and every waiting mail has been taken.
    pub fn audit(&self) -> Result<(), Breach> {
        self.entries.iter().enumerate().try_for_each(|(number, entry)| {
            let check = match (entry.outcome, entry.received) {
                (Outcome::Confirmed, false) if !entry.excused => Check::MailLost,
                (Outcome::Refused, true) => Check::RefusedMailArrived,
                _ => return Ok(()),
            };
            Err((check, format!("number {number}, {entry:?}")))
        })
    }
}

fn contents(from: usize, number: u16, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    stamp(&mut bytes, from, number);
    bytes
}
