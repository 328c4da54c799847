//! The connection manager: opens and closes connections by unconnected messages.

use crate::class1::Adapter;
use crate::keeper::Grant;
use crate::lpacket::LinkService;
use crate::message::{Class, Path, Refusal, Request, Service};
use crate::ucmm::{Client, Delivery, Ticket};
use crate::{Error, MacId, class3};

const OPEN: Service = Service(0x54);
const CLOSE: Service = Service(0x4E);

/// A request's attribute says which kind of connection it is about.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Transport {
    Class1 = 1,
    Class3 = 3,
}

/// The target's side.
pub(crate) struct Manager<'a> {
    pub address: MacId,
    pub patience: u16,
    pub adapter: &'a mut Adapter,
    pub servers: &'a mut class3::Servers,
}

impl Manager<'_> {
    pub fn serve(&mut self, client: MacId, request: &Request<'_>) -> Result<(), Refusal> {
        const CLASS_1: u8 = Transport::Class1 as u8;
        const CLASS_3: u8 = Transport::Class3 as u8;
        match (request.service, request.path.attribute, request.data) {
            (OPEN, CLASS_1, grant) => {
                let grant = Grant::decode(grant).ok_or(Refusal::BadData)?;
                let connection = grant.reservation.connection;
                if (connection.originator, connection.target) != (client, self.address) {
                    return Err(Refusal::BadData);
                }
                return self.adapter.open(grant, self.patience);
            }
            (OPEN, CLASS_3, &[serial]) => return self.servers.open(client, serial),
            (CLOSE, CLASS_1, &[point]) => self.adapter.close(client, point),
            (CLOSE, CLASS_3, &[serial]) => self.servers.close(client, serial),
            (OPEN | CLOSE, ..) => return Err(Refusal::BadData),
            _ => return Err(Refusal::NoSuchService),
        }
        Ok(())
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stage {
    Wanted,
    Opening(Ticket),
    Open,
    Failed(Error),
    Unwanted,
    Closing(Ticket),
    Closed,
}

/// The originator's side: the life of one connection.
#[derive(Debug, Clone)]
pub(crate) struct Origin {
    pub target: MacId,
    transport: Transport,
    /// With the two addresses, it names the connection: a point's number, or a serial.
    pub key: u8,
    stage: Stage,
    /// Intervals without room for the request that opens or closes.
    held_up: u16,
}

impl Origin {
    pub fn new(target: MacId, transport: Transport, key: u8) -> Self {
        Self { target, transport, key, stage: Stage::Wanted, held_up: 0 }
    }

    /// Whether the application still holds the connection.
    pub fn is_held(&self) -> bool {
        !matches!(self.stage, Stage::Unwanted | Stage::Closing(_) | Stage::Closed)
    }

    pub fn is_wanted(&self) -> bool {
        self.stage == Stage::Wanted
    }

    #[inline]
    pub fn is_open(&self) -> bool {
        matches!(self.stage, Stage::Open)
    }

    pub fn is_closed(&self) -> bool {
        self.stage == Stage::Closed
    }

    pub fn state(&self) -> nb::Result<(), Error> {
        match self.stage {
            Stage::Open => Ok(()),
            Stage::Failed(error) => Err(error.into()),
            _ => Err(nb::Error::WouldBlock),
        }
    }

    /// The error that ended the connection, if one has.
    pub fn check(&self) -> Result<(), Error> {
        if let Stage::Failed(error) = self.stage { Err(error) } else { Ok(()) }
    }

    pub fn fail(&mut self, error: Error, ucmm: &mut Client) {
        if let Stage::Opening(ticket) = self.stage {
            ucmm.cancel(ticket);
        }
        if let Stage::Wanted | Stage::Opening(_) | Stage::Open = self.stage {
            self.stage = Stage::Failed(error);
        }
    }

    pub fn close(&mut self, ucmm: &mut Client) {
        self.stage = match self.stage {
            Stage::Opening(ticket) => {
                ucmm.cancel(ticket);
                Stage::Unwanted
            }
            Stage::Open => Stage::Unwanted,
            // The target's end, if it has one, times out.
            _ => Stage::Closed,
        };
    }

    /// Moves on by a step, once an interval. `opening` is the data of the request that opens the
    /// connection, once that is known.
    pub fn tick(&mut self, opening: Option<&[u8]>, ucmm: &mut Client, patience: u16) {
        match (self.stage, opening) {
            (Stage::Wanted, Some(data)) => match self.ask(OPEN, data, ucmm, patience) {
                Ok(ticket) => self.stage = Stage::Opening(ticket),
                Err(nb::Error::Other(error)) => self.stage = Stage::Failed(error),
                Err(nb::Error::WouldBlock) => {}
            },
            (Stage::Opening(ticket), _) => match ucmm.collect(ticket) {
                Ok(_) => self.stage = Stage::Open,
                Err(nb::Error::Other(error)) => self.stage = Stage::Failed(error),
                Err(nb::Error::WouldBlock) => {}
            },
            (Stage::Unwanted, _) => match self.ask(CLOSE, &[self.key], ucmm, patience) {
                Ok(ticket) => self.stage = Stage::Closing(ticket),
                Err(nb::Error::Other(_)) => self.stage = Stage::Closed,
                Err(nb::Error::WouldBlock) => {}
            },
            (Stage::Closing(ticket), _) if ucmm.collect(ticket) != Err(nb::Error::WouldBlock) => {
                self.stage = Stage::Closed;
            }
            _ => {}
        }
    }

    fn ask(
        &mut self,
        service: Service,
        data: &[u8],
        ucmm: &mut Client,
        patience: u16,
    ) -> nb::Result<Ticket, Error> {
        let path = Path::new(Class::CONNECTION_MANAGER, 1, self.transport as u8);
        let request = Request { service, path, data };
        self.send(self.target, LinkService::UCMM, &request, ucmm, patience)
    }

    /// Starts a request on the connection's behalf, when the UCMM has room to spare.
    pub fn send(
        &mut self,
        peer: MacId,
        service: LinkService,
        request: &Request<'_>,
        ucmm: &mut Client,
        patience: u16,
    ) -> nb::Result<Ticket, Error> {
        if ucmm.has_spare_room() {
            self.held_up = 0;
            return Ok(ucmm.start(peer, service, request, Delivery::UntilAnswered)?);
        }
        // Long enough for a queue of connections to absent targets to time out, four at a time.
        self.held_up = self.held_up.saturating_add(1);
        Err(if self.held_up / 64 < patience { nb::Error::WouldBlock } else { Error::Busy.into() })
    }
}
