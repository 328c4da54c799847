//! What was sent and what was taken, and the promises that must hold between the two.

use std::cell::RefCell;

use cunet_mky43::messages::SendError;
use cunet_sim::BusFault;

use crate::rig::pattern;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Taken,
    NotTaken,
    /// The error said that it may have been, or the sender never learnt.
    InDoubt,
}

/// One sender's messages. They are all alike in length, so only the layer can tell them apart.
#[derive(Debug, Default)]
pub struct Ledger {
    sent: RefCell<Vec<(Vec<u8>, Outcome)>>,
    taken: RefCell<Vec<usize>>,
}

impl Ledger {
    pub fn begin(&self, length: usize) -> Vec<u8> {
        let mut sent = self.sent.borrow_mut();
        let data = pattern(sent.len() as u64, length);
        sent.push((data.clone(), Outcome::InDoubt));
        data
    }

    pub fn end(&self, result: Result<(), SendError<BusFault>>) {
        let mut sent = self.sent.borrow_mut();
        let id = sent.len() - 1;
        sent[id].1 = match result {
            Ok(()) => Outcome::Taken,
            Err(error) if error.may_have_arrived => Outcome::InDoubt,
            Err(_) => Outcome::NotTaken,
        };
        assert!(result.is_err() || self.taken.borrow().contains(&id), "{id} succeeded untaken");
    }

    pub fn take(&self, data: &[u8]) {
        let id = self.sent.borrow().iter().position(|(sent, _)| sent == data);
        let id = id.expect("a message that nobody sent");
        assert!(self.taken.borrow().last() < Some(&id), "{id} came twice, or out of order");
        self.taken.borrow_mut().push(id);
    }

    /// The outcomes, once it is checked that no message said to be untaken was taken.
    pub fn close(self) -> Vec<Outcome> {
        let outcomes: Vec<_> = self.sent.take().into_iter().map(|(_, outcome)| outcome).collect();
        for id in self.taken.take() {
            assert_ne!(outcomes[id], Outcome::NotTaken, "{id} was taken");
        }
        outcomes
    }
}
