//! The answering end: duplicate detection.

use heapless::Vec;

use super::{Code, Delivery, Exchange, RETRY_AFTER};
use crate::frame::FrameBuilder;
use crate::{Data, MacId};

const RECORDS: usize = 8;

/// A request that was carried out, kept until the client is known to have the response.
#[derive(Debug, Clone)]
struct Record {
    exchange: Exchange,
    response: Data,
    repeats: bool,
    owes_acknowledgement: bool,
    wait: u8,
    age: u16,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Server {
    records: Vec<Record, RECORDS>,
}

impl Server {
    /// Has `respond` carry out a request, unless it has been already.
    pub fn request(
        &mut self,
        exchange: Exchange,
        delivery: Delivery,
        respond: impl FnOnce() -> Data,
    ) {
        let owes_acknowledgement = delivery == Delivery::UntilAcknowledged;
        if delivery == Delivery::Unanswered {
            respond();
        } else if let Some(record) = self.records.iter_mut().find(|r| r.exchange == exchange) {
            (record.owes_acknowledgement, record.wait, record.age) = (owes_acknowledgement, 0, 0);
        } else if !self.records.is_full() {
            // A request that cannot be recorded is left alone, since its repeat would look new.
            let (response, repeats) = (respond(), delivery != Delivery::Once);
            let record =
                Record { exchange, response, repeats, owes_acknowledgement, wait: 0, age: 0 };
            self.records.extend([record]);
        }
    }

    pub fn acknowledged(&mut self, exchange: Exchange) {
        self.records.retain(|record| record.exchange != exchange);
    }

    /// `client` has restarted, and will use its transaction numbers again.
    pub fn forget(&mut self, client: MacId) {
        self.records.retain(|record| record.exchange.peer != client);
    }

    pub fn tick(&mut self, patience: u16) {
        self.records.retain_mut(|record| {
            (record.wait, record.age) = (record.wait.saturating_sub(1), record.age + 1);
            // Outlasts the client's tries, even if its clock has slipped while it was off line.
            record.age < 2 * patience
        });
    }

    pub fn fill(&mut self, frame: &mut FrameBuilder) {
        self.records.retain_mut(|record| {
            if record.owes_acknowledgement {
                record.owes_acknowledgement =
                    !record.exchange.write(Code::RequestAcknowledged, &[], frame);
            }
            let code = if record.repeats { Code::RepeatedResponse } else { Code::SingleResponse };
            let sent = record.wait == 0 && record.exchange.write(code, &record.response, frame);
            if sent {
                record.wait = RETRY_AFTER;
            }
            record.repeats || !sent
        });
    }
}
