//! Why a message or a connection failed.

use crate::message::Refusal;
use crate::{AddressError, MacId};

/// A request to a [`Node`](crate::Node) failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error {
    /// An address gets no turn on this link.
    #[error(transparent)]
    Address(#[from] AddressError),
    /// A message or connection from a node to itself.
    #[error("a node cannot address itself")]
    OwnAddress,
    /// The connection belongs to another originator.
    #[error("only node {0}, its originator, can open this connection")]
    NotOriginator(MacId),
    /// The node has a connection to that point already.
    #[error("a connection to this point exists; close it first")]
    AlreadyOpen,
    /// Two of a node's points have one number.
    #[error("the node has two points with the number {0}")]
    RepeatedPoint(u8),
    /// More points than a node can have.
    #[error("a node has at most 8 points")]
    TooManyPoints,
    /// The node has no such point.
    #[error("the node has no point {0} of these sizes; add it to the node's configuration")]
    NoSuchPoint(u8),
    /// The node's table of connections is full.
    #[error("the node has no room for another connection; close one")]
    TooManyConnections,
    /// Earlier requests are still held.
    #[error("no room for another request; collect the response to an earlier one")]
    Busy,
    /// A handle or ticket is spent, or a channel has no request.
    #[error("nothing is waiting here: it was closed or collected, or the node was restarted")]
    Unknown,
    /// A request has too much data.
    #[error("{0} bytes are too many: a message carries at most 498")]
    TooLong(usize),
    /// Data is not of the point's size.
    #[error("{given} bytes were given, and the connection carries {expected}")]
    WrongSize {
        /// The bytes given.
        given: usize,
        /// The size of the point's data.
        expected: usize,
    },
    /// The connection is not open yet, or the point has no owner.
    #[error("no connection is open yet")]
    NotConnected,
    /// The producer's application has written nothing.
    #[error("the producer has sent no data yet")]
    NoData,
    /// The node could not send in time.
    #[error("the node is not on line, or got no turn; look at its status")]
    NotSent,
    /// No keeper announced itself in time.
    #[error("no keeper has configured the link, so it has no scheduled connections")]
    NoKeeper,
    /// A request ran out of tries. The target may have carried it out.
    #[error("node {0} did not answer; check that it is on line")]
    NoAnswer(MacId),
    /// An open connection timed out.
    #[error("the connection timed out: node {0} fell silent")]
    Silent(MacId),
    /// The target no longer holds a multicast connection, though its inputs still come.
    #[error(
        "node {0} has dropped the connection: it restarted, or missed the outputs for too long"
    )]
    Dropped(MacId),
    /// The keeper's schedule changed under an open connection.
    #[error("the keeper has a new schedule; open the connection again")]
    Rescheduled,
    /// The answer made no sense.
    #[error("the response is malformed")]
    Malformed,
    /// The target or the keeper said no.
    #[error("refused: {0}")]
    Refused(Refusal),
}
