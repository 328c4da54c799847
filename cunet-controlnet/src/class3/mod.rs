//! Transport class 3: requests to a message router, each verified by its response.
//!
//! An Lpacket holds a sequence count and a request or a response. The client repeats a request
//! until the response with its count comes back; the server carries out each count once. The count
//! alone keeps an idle connection alive, and is echoed.

mod client;
mod server;

pub use client::Channel;
pub(crate) use client::Clients;
pub(crate) use server::Servers;

use crate::MacId;
use crate::lpacket::ConnectionId;
use crate::plan::ID_FLAG;

fn request_id(client: MacId, server: MacId, serial: u8) -> ConnectionId {
    ConnectionId([client.get(), server.get() | ID_FLAG, serial])
}

fn response_id(client: MacId, server: MacId, serial: u8) -> ConnectionId {
    ConnectionId([server.get() | ID_FLAG, client.get() | ID_FLAG, serial])
}
