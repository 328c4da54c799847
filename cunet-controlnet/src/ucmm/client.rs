//! The asking end: retries and time-outs.

use heapless::Vec;

use super::{Code, Delivery, Exchange, RETRY_AFTER};
use crate::frame::FrameBuilder;
use crate::lpacket::LinkService;
use crate::message::{self, Request};
use crate::{Data, Error, MacId};

const TRANSACTIONS: usize = 8;

/// Names an unconnected request until its response is collected.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[must_use = "a request holds its place until its response is collected or it is cancelled"]
pub struct Ticket(u16);

#[derive(Debug, Clone)]
enum Stage {
    Sending { request: Data, wait: u8 },
    Waiting,
    Done(Result<Data, Error>),
}

#[derive(Debug, Clone)]
struct Transaction {
    exchange: Exchange,
    delivery: Delivery,
    stage: Stage,
    age: u16,
    was_sent: bool,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Client {
    /// Oldest first, so that a long request is not passed over for ever.
    transactions: Vec<Transaction, TRANSACTIONS>,
    acknowledgements: Vec<Exchange, TRANSACTIONS>,
    last_number: u16,
}

impl Client {
    /// Forgets every request. The numbers go on, so that an old ticket names nothing.
    pub fn clear(&mut self) {
        self.transactions.clear();
        self.acknowledgements.clear();
    }

    /// Whether the node's own housekeeping may ask. It leaves half the room to the application.
    pub fn has_spare_room(&self) -> bool {
        self.transactions.len() < TRANSACTIONS / 2 || self.is_stalled()
    }

    /// Uncollected responses must not keep connections from opening.
    fn is_stalled(&self) -> bool {
        !self.transactions.is_full()
            && self.transactions.iter().all(|t| matches!(t.stage, Stage::Done(_)))
    }

    pub fn start(
        &mut self,
        peer: MacId,
        service: LinkService,
        request: &Request<'_>,
        delivery: Delivery,
    ) -> Result<Ticket, Error> {
        let stage = Stage::Sending { request: request.encode()?, wait: 0 };
        let mut number = self.last_number.wrapping_add(1);
        while self.position(Ticket(number)).is_some() {
            number = number.wrapping_add(1);
        }
        let exchange = Exchange { peer, service, number };
        let transaction = Transaction { exchange, delivery, stage, age: 0, was_sent: false };
        self.transactions.push(transaction).map_err(|_| Error::Busy)?;
        self.last_number = number;
        Ok(Ticket(number))
    }

    fn position(&self, ticket: Ticket) -> Option<usize> {
        self.transactions.iter().position(|transaction| transaction.exchange.number == ticket.0)
    }

    pub fn collect(&mut self, ticket: Ticket) -> nb::Result<Data, Error> {
        let index = self.position(ticket).ok_or(Error::Unknown)?;
        let Stage::Done(outcome) = &self.transactions[index].stage else {
            return Err(nb::Error::WouldBlock);
        };
        let outcome = outcome.clone();
        self.transactions.remove(index);
        Ok(outcome?)
    }

    pub fn cancel(&mut self, ticket: Ticket) {
        self.transactions.retain(|transaction| transaction.exchange.number != ticket.0);
    }

    pub fn tick(&mut self, patience: u16) {
        for transaction in &mut self.transactions {
            match &mut transaction.stage {
                Stage::Done(_) => continue,
                Stage::Sending { wait, .. } => *wait = wait.saturating_sub(1),
                Stage::Waiting => {}
            }
            transaction.age += 1;
            if transaction.age >= patience {
                let no_answer = Error::NoAnswer(transaction.exchange.peer);
                let error = if transaction.was_sent { no_answer } else { Error::NotSent };
                transaction.stage = Stage::Done(Err(error));
            }
        }
    }

    pub fn fill(&mut self, frame: &mut FrameBuilder) {
        self.acknowledgements.retain(|e| !e.write(Code::ResponseAcknowledged, &[], frame));
        for Transaction { exchange, delivery, stage, was_sent, .. } in &mut self.transactions {
            if let Stage::Sending { request, wait: wait @ 0 } = stage
                && exchange.write(Code::Request(*delivery), request, frame)
            {
                (*was_sent, *wait) = (true, RETRY_AFTER);
                match delivery {
                    Delivery::Once => *stage = Stage::Waiting,
                    Delivery::Unanswered => *stage = Stage::Done(Ok(Data::new())),
                    Delivery::UntilAnswered | Delivery::UntilAcknowledged => {}
                }
            }
        }
    }

    pub fn receive(&mut self, exchange: Exchange, code: Code, body: &[u8]) {
        if code == Code::RepeatedResponse && !self.acknowledgements.contains(&exchange) {
            // With no room the server repeats its response, and is acknowledged then.
            let _ = self.acknowledgements.push(exchange);
        }
        let awaits = |t: &&mut Transaction| t.was_sent && !matches!(t.stage, Stage::Done(_));
        let found = self.transactions.iter_mut().find(|t| t.exchange == exchange);
        if let Some(transaction) = found.filter(awaits) {
            transaction.stage = match code {
                Code::RequestAcknowledged => Stage::Waiting,
                _ => Stage::Done(message::decode_response(body)),
            };
        }
    }
}
