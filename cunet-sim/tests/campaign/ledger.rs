//! Every mail or message, what its sender was told, and what became of it.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::findings::Check;
use crate::history::stamp;

pub type Breach = (Check, String);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    /// The call has not ended.
    Sending,
    /// No result, or an error that says that it may have arrived.
    Open,
    /// The destination's chip has had the mail since this time.
    Confirmed(Duration),
    /// The destination's program has the message.
    Taken,
    /// An error that says that it did not arrive.
    Refused,
}

/// Mail keeps its order within one queue of a host. Tasks that have no runner each have their own.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Queue(pub u8);

#[derive(Debug)]
struct Entry {
    from: usize,
    to: usize,
    queue: Queue,
    length: usize,
    outcome: Outcome,
    received: bool,
}

#[derive(Debug, Default)]
pub struct Ledger {
    entries: Vec<Entry>,
    /// The last number received, by sender, receiver and queue.
    latest: BTreeMap<(usize, usize, Queue), u16>,
    /// By receiver, the lowest number that a wipe of its chip cannot have taken.
    first_kept: BTreeMap<usize, usize>,
    /// The mails that were confirmed, and may still wait in a chip.
    waiting: Vec<u16>,
}

impl Ledger {
    /// A new number and its bytes, of which there are at least two.
    pub fn post(&mut self, from: usize, to: usize, queue: Queue, length: usize) -> (u16, Vec<u8>) {
        let number = u16::try_from(self.entries.len()).unwrap();
        let outcome = Outcome::Sending;
        self.entries.push(Entry { from, to, queue, length, outcome, received: false });
        (number, contents(from, number, length))
    }

    pub fn settle(&mut self, number: u16, outcome: Outcome) {
        self.entries[usize::from(number)].outcome = outcome;
        if let Outcome::Confirmed(_) = outcome {
            self.waiting.push(number);
        }
    }

    pub fn receive(&mut self, from: usize, to: usize, bytes: &[u8]) -> Result<(), Breach> {
        let number = number_of(bytes);
        let breach = |check| Err((check, format!("number {number}, from host {from} to {to}")));
        let Some(entry) = self.entries.get_mut(usize::from(number)).filter(|entry| {
            (entry.from, entry.to) == (from, to) && bytes == contents(from, number, entry.length)
        }) else {
            return breach(Check::MailDamaged);
        };
        if std::mem::replace(&mut entry.received, true) {
            return breach(Check::MailDoubled);
        }
        if self.latest.insert((from, to, entry.queue), number) > Some(number) {
            return breach(Check::MailReordered);
        }
        Ok(())
    }

    /// Whether `bytes` begin with a message that its sender has not given up.
    pub fn is_being_sent(&self, bytes: &[u8]) -> bool {
        let entry = self.entries.get(usize::from(number_of(bytes)));
        entry.is_some_and(|entry| entry.outcome == Outcome::Sending && !entry.received)
    }

    /// Plain mail is confirmed by the chip, and so is lost with what the chip holds.
    pub fn excuse(&mut self, to: usize) {
        self.first_kept.insert(to, self.entries.len());
    }

    /// For a host that found no mail in its chip, in a call that began at `began`.
    pub fn check_emptied(&mut self, to: usize, began: Duration) -> Result<(), Breach> {
        let mut waiting = std::mem::take(&mut self.waiting);
        waiting.retain(|&number| self.is_owed(number.into()));
        self.waiting = waiting;
        self.waiting.iter().try_for_each(|&number| match &self.entries[usize::from(number)] {
            entry @ Entry { outcome: Outcome::Confirmed(at), .. }
                if entry.to == to && *at < began =>
            {
                Err((Check::MailLost, format!("number {number}, {entry:?}")))
            }
            _ => Ok(()),
        })
    }

    fn is_owed(&self, number: usize) -> bool {
        let entry = &self.entries[number];
        let kept = self.first_kept.get(&entry.to).is_none_or(|&first| number >= first);
        match entry.outcome {
            Outcome::Confirmed(_) => kept && !entry.received,
            outcome => outcome == Outcome::Taken && !entry.received,
        }
    }

    /// For when all is quiet, and every waiting mail has been taken.
    pub fn audit(&self) -> Result<(), Breach> {
        self.entries.iter().enumerate().try_for_each(|(number, entry)| {
            let check = match entry.outcome {
                _ if self.is_owed(number) => Check::MailLost,
                Outcome::Refused if entry.received => Check::RefusedMailArrived,
                _ => return Ok(()),
            };
            Err((check, format!("number {number}, {entry:?}")))
        })
    }
}

pub fn number_of(bytes: &[u8]) -> u16 {
    bytes.first_chunk().map_or(u16::MAX, |&start| u16::from_le_bytes(start))
}

fn contents(from: usize, number: u16, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    stamp(&mut bytes, from, number);
    bytes
}
