//! The unconnected message manager: requests and responses with no connection.
//!
//! A UCMM Lpacket holds a code, a 16-bit transaction number, and a request or a response.

mod client;
mod server;

pub(crate) use client::Client;
pub use client::Ticket;
pub(crate) use server::Server;

use crate::MacId;
use crate::frame::FrameBuilder;
use crate::lpacket::{Destination, LinkService, Tag};

/// Intervals before something unanswered is sent again, in the node's next unscheduled turn.
pub(crate) const RETRY_AFTER: u8 = 2;

/// How hard an unconnected request is tried.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Delivery {
    /// Repeated until the response comes.
    #[default]
    UntilAnswered,
    /// Repeated until the target acknowledges it. The target then repeats the response.
    UntilAcknowledged,
    /// Sent once, and answered once.
    Once,
    /// Sent once, and not answered. Its reply is empty, and says only that it was sent.
    Unanswered,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Code {
    Request(Delivery),
    RequestAcknowledged,
    RepeatedResponse,
    SingleResponse,
    ResponseAcknowledged,
}

/// Codes 1 to 8.
const CODES: [Code; 8] = [
    Code::RequestAcknowledged,
    Code::Request(Delivery::UntilAcknowledged),
    Code::RepeatedResponse,
    Code::Request(Delivery::Unanswered),
    Code::ResponseAcknowledged,
    Code::SingleResponse,
    Code::Request(Delivery::UntilAnswered),
    Code::Request(Delivery::Once),
];

/// One transaction, as either end names it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Exchange {
    pub peer: MacId,
    pub service: LinkService,
    pub number: u16,
}

impl Exchange {
    /// Splits a UCMM Lpacket's data.
    pub fn decode(peer: MacId, service: LinkService, data: &[u8]) -> Option<(Self, Code, &[u8])> {
        let (&[code, low, high], body) = data.split_first_chunk()?;
        let code = *CODES.get(usize::from(code).checked_sub(1)?)?;
        Some((Self { peer, service, number: u16::from_le_bytes([low, high]) }, code, body))
    }

    fn write(self, code: Code, body: &[u8], frame: &mut FrameBuilder) -> bool {
        let code = CODES.iter().take_while(|&&other| other != code).count() as u8 + 1;
        let tag = Tag::Fixed(self.service, Destination::Node(self.peer));
        frame.offer(tag, &[&[code], &self.number.to_le_bytes(), body])
    }
}
