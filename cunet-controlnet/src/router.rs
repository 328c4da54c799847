//! The message router: takes each request to the object that its path names.

use crate::ctdma::Mac;
use crate::keeper::Keeper;
use crate::manager::Manager;
use crate::message::{self, Class, Refusal, Request, Service};
use crate::{Data, Identity, MacId};

/// A node's application objects: every class that is not built in. `()` has none, and any fitting
/// closure will do.
pub trait Objects {
    /// Carries out a request from `client`, and appends the answer to `reply`. A request that is
    /// repeated on the link comes here once.
    fn serve(
        &mut self,
        client: MacId,
        request: &Request<'_>,
        reply: &mut Data,
    ) -> Result<(), Refusal>;
}

impl Objects for () {
    fn serve(&mut self, _: MacId, _: &Request<'_>, _: &mut Data) -> Result<(), Refusal> {
        Err(Refusal::NoSuchObject)
    }
}

impl<F: FnMut(MacId, &Request<'_>, &mut Data) -> Result<(), Refusal>> Objects for F {
    fn serve(
        &mut self,
        client: MacId,
        request: &Request<'_>,
        reply: &mut Data,
    ) -> Result<(), Refusal> {
        self(client, request, reply)
    }
}

pub(crate) struct Router<'a> {
    pub identity: &'a Identity<'static>,
    pub mac: &'a Mac,
    pub keeper: Option<&'a Keeper>,
    /// Only unconnected messages open and close connections.
    pub manager: Option<Manager<'a>>,
    pub objects: &'a mut dyn Objects,
}

impl Router<'_> {
    /// The encoded response to an encoded request.
    pub fn respond(&mut self, client: MacId, request: &[u8]) -> Data {
        let mut reply = Data::new();
        let request = Request::decode(request).ok_or(Refusal::BadData);
        let outcome = request.and_then(|request| self.route(client, &request, &mut reply));
        message::encode_response(outcome.map(|()| &*reply))
    }

    fn route(
        &mut self,
        client: MacId,
        request: &Request<'_>,
        reply: &mut Data,
    ) -> Result<(), Refusal> {
        match (request.path.class, request.path.instance) {
            (Class::IDENTITY, 1) => self.identity.serve(request, reply),
            (Class::CONTROLNET, 1) => serve_link(self.mac, request, reply),
            (Class::KEEPER, 1) => self.keeper.ok_or(Refusal::NoSuchObject)?.serve(request, reply),
            (Class::CONNECTION_MANAGER, 1) => {
                self.manager.as_mut().ok_or(Refusal::NoSuchService)?.serve(client, request)
            }
            (
                Class::IDENTITY | Class::CONTROLNET | Class::KEEPER | Class::CONNECTION_MANAGER,
                _,
            ) => Err(Refusal::NoSuchObject),
            _ => self.objects.serve(client, request, reply),
        }
    }
}

fn serve_link(mac: &Mac, request: &Request<'_>, reply: &mut Data) -> Result<(), Refusal> {
    if request.service != Service::GET {
        return Err(Refusal::NoSuchService);
    }
    match request.path.attribute {
        1 => reply.append(&mac.parameters().encode()),
        2 => reply.append(&[mac.moderator().map_or(0, MacId::get)]),
        3 => {
            let seen = mac.counters();
            let counts = [
                seen.sent,
                seen.received,
                seen.damaged,
                seen.non_concurrences,
                seen.nut_overloads,
                seen.slot_overloads,
                seen.missed_moderators,
                seen.cable_switches,
            ];
            reply.append(counts.map(u32::to_le_bytes).as_flattened())
        }
        _ => Err(Refusal::NoSuchAttribute),
    }
}
