//! Requests to objects, and their responses.
//!
//! A request is its service, class, instance and attribute, a byte each, and then its data. A
//! response is two bytes of status and then its data.

use crate::{Data, Error};

/// The most data in a request or a reply.
pub const MAX_DATA: usize = Data::CAPACITY - 4;

/// A class of objects.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Class(pub u8);

impl Class {
    /// What the node is. See [`Identity`](crate::Identity).
    pub const IDENTITY: Self = Self(0x01);
    /// Opens and closes connections.
    pub const CONNECTION_MANAGER: Self = Self(0x06);
    /// The link as the node sees it. Attribute 1 is the link parameters as the moderator sends
    /// them, 2 the moderator's address or 0, and 3 the [`Counters`](crate::ctdma::Counters), four
    /// bytes each, low byte first.
    pub const CONTROLNET: Self = Self(0xF0);
    /// Hands out the schedule.
    pub const KEEPER: Self = Self(0xF1);
}

/// What an object is asked to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Service(pub u8);

impl Service {
    /// Reads every attribute.
    pub const GET_ALL: Self = Self(0x01);
    /// Reads one attribute.
    pub const GET: Self = Self(0x0E);
    /// Writes one attribute.
    pub const SET: Self = Self(0x10);
}

/// An object, and one of its attributes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Path {
    /// The class.
    pub class: Class,
    /// The object of that class. A node's built-in objects are instance 1.
    pub instance: u8,
    /// The attribute; 0 for a service that needs none.
    pub attribute: u8,
}

impl Path {
    /// The path to an attribute.
    pub const fn new(class: Class, instance: u8, attribute: u8) -> Self {
        Self { class, instance, attribute }
    }
}

/// A message to an object.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Request<'a> {
    /// What to do.
    pub service: Service,
    /// Who does it.
    pub path: Path,
    /// At most [`MAX_DATA`] bytes.
    pub data: &'a [u8],
}

impl<'a> Request<'a> {
    /// Reads an attribute.
    pub const fn get(path: Path) -> Self {
        Self { service: Service::GET, path, data: &[] }
    }

    /// Writes an attribute.
    pub const fn set(path: Path, data: &'a [u8]) -> Self {
        Self { service: Service::SET, path, data }
    }

    pub(crate) fn encode(&self) -> Result<Data, Error> {
        if self.data.len() > MAX_DATA {
            return Err(Error::TooLong(self.data.len()));
        }
        let Path { class, instance, attribute } = self.path;
        let mut bytes = Data::new();
        bytes.set(&[&[self.service.0, class.0, instance, attribute], self.data]);
        Ok(bytes)
    }

    pub(crate) fn decode(bytes: &'a [u8]) -> Option<Self> {
        let (&[service, class, instance, attribute], data) = bytes.split_first_chunk()?;
        let path = Path::new(Class(class), instance, attribute);
        Some(Self { service: Service(service), path, data })
    }
}

/// Why an object did not do as it was asked.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Refusal {
    /// The class or the instance is unknown.
    #[error("the node has no such object")]
    NoSuchObject,
    /// The service is unknown.
    #[error("the object has no such service")]
    NoSuchService,
    /// The attribute is unknown.
    #[error("the object has no such attribute")]
    NoSuchAttribute,
    /// The request's data is wrong.
    #[error("the request's data is malformed")]
    BadData,
    /// The reply is longer than [`MAX_DATA`].
    #[error("the reply would be longer than a message")]
    ReplyTooLong,
    /// The target's table of connections is full.
    #[error("the target has no room for another connection")]
    NoChannel,
    /// The target's scheduled frame is full.
    #[error("the target's scheduled frame has no room for the inputs")]
    NoBandwidth,
    /// The target has no point of that number.
    #[error("the target has no such point")]
    NoSuchPoint,
    /// The target's point has other sizes.
    #[error("the target's point has other sizes")]
    WrongSize,
    /// Another originator writes the point's outputs.
    #[error("another originator owns the point's outputs")]
    Owned,
    /// The keeper's schedule lacks the connection.
    #[error("the connection is not in the keeper's schedule")]
    NotScheduled,
    /// The keeper is not the active one, or is still changing the link's parameters.
    #[error("the keeper's schedule is not in force")]
    NotInForce,
    /// A reason of the application's own.
    #[error("the object's own status {0}")]
    Application(u8),
}

/// The first status byte is 0 for success, 255 for the application's, or a place here plus one.
const REFUSALS: [Refusal; 12] = [
    Refusal::NoSuchObject,
    Refusal::NoSuchService,
    Refusal::NoSuchAttribute,
    Refusal::BadData,
    Refusal::ReplyTooLong,
    Refusal::NoChannel,
    Refusal::NoBandwidth,
    Refusal::NoSuchPoint,
    Refusal::WrongSize,
    Refusal::Owned,
    Refusal::NotScheduled,
    Refusal::NotInForce,
];

pub(crate) fn encode_response(outcome: Result<&[u8], Refusal>) -> Data {
    let mut bytes = Data::new();
    match outcome {
        Ok(reply) if reply.len() > MAX_DATA => return encode_response(Err(Refusal::ReplyTooLong)),
        Ok(reply) => bytes.set(&[&[0, 0], reply]),
        Err(Refusal::Application(status)) => bytes.set(&[&[255, status]]),
        Err(refusal) => {
            let before = REFUSALS.iter().take_while(|&&other| other != refusal).count();
            bytes.set(&[&[before as u8 + 1, 0]]);
        }
    }
    bytes
}

pub(crate) fn decode_response(bytes: &[u8]) -> Result<Data, Error> {
    match *bytes {
        [0, 0, ref data @ ..] if data.len() <= MAX_DATA => {
            let mut reply = Data::new();
            reply.set(&[data]);
            Ok(reply)
        }
        [255, status] => Err(Error::Refused(Refusal::Application(status))),
        [code @ 1..=255, 0] => Err(REFUSALS
            .get(usize::from(code) - 1)
            .map_or(Error::Malformed, |&r| Error::Refused(r))),
        _ => Err(Error::Malformed),
    }
}
