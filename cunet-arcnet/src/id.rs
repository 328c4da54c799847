use core::fmt;
use core::num::NonZeroU8;

/// A node's address: 1 to 255.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct NodeId(NonZeroU8);

/// A node ID was 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("a node ID is 1 to 255; 0 is the broadcast address")]
#[non_exhaustive]
pub struct NodeIdError;

impl NodeId {
    /// The lowest ID, 1.
    pub const MIN: Self = Self(NonZeroU8::MIN);
    /// The highest ID, 255.
    pub const MAX: Self = Self(NonZeroU8::MAX);

    /// The ID, for a constant.
    ///
    /// # Panics
    ///
    /// If `id` is 0. See [`try_new`](Self::try_new).
    pub const fn new(id: u8) -> Self {
        Self(NonZeroU8::new(id).expect("a node ID is 1 to 255"))
    }

    /// The ID, unless it is 0.
    pub const fn try_new(id: u8) -> Result<Self, NodeIdError> {
        match NonZeroU8::new(id) {
            Some(id) => Ok(Self(id)),
            None => Err(NodeIdError),
        }
    }

    /// The ID as a number.
    pub const fn get(self) -> u8 {
        self.0.get()
    }

    /// The ID that a search for a successor tries next.
    pub(crate) fn following(self) -> Self {
        self.0.checked_add(1).map_or(Self::MIN, Self)
    }
}

impl TryFrom<u8> for NodeId {
    type Error = NodeIdError;

    fn try_from(id: u8) -> Result<Self, NodeIdError> {
        Self::try_new(id)
    }
}

impl From<NodeId> for u8 {
    fn from(id: NodeId) -> Self {
        id.get()
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Whom a packet is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Destination {
    /// Every node that has room for it. Nobody acknowledges it.
    Broadcast,
    /// One node.
    Node(NodeId),
}

impl Destination {
    /// The destination that a DID byte names: 0 is a broadcast.
    pub const fn new(id: u8) -> Self {
        match NodeId::try_new(id) {
            Ok(id) => Self::Node(id),
            Err(_) => Self::Broadcast,
        }
    }

    /// The DID byte.
    pub const fn get(self) -> u8 {
        match self {
            Self::Broadcast => 0,
            Self::Node(id) => id.get(),
        }
    }
}

impl From<NodeId> for Destination {
    fn from(id: NodeId) -> Self {
        Self::Node(id)
    }
}

impl From<Destination> for u8 {
    fn from(destination: Destination) -> Self {
        destination.get()
    }
}

impl fmt::Display for Destination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Broadcast => f.pad("broadcast"),
            Self::Node(id) => id.fmt(f),
        }
    }
}
