//! The keeper: holds the parameters and the schedule, and hands them out.

use crate::ctdma::{Mac, Status};
use crate::frame::FrameBuilder;
use crate::lpacket::{Destination, LinkService, Tag};
use crate::message::{Class, Path, Refusal, Request, Service};
use crate::plan::{Connection, Reservation, Schedule, TableId};
use crate::{Data, LinkParameters, MacId};

/// Intervals between the active keeper's announcements.
const ANNOUNCE_EVERY: u16 = 16;
const LOOK_UP: Service = Service(0x4B);

/// What a node that holds a schedule does with it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum KeeperState {
    /// It takes over if it hears no other keeper.
    Standby,
    /// It configures the link and answers the originators.
    Active,
    /// The active keeper has another schedule, so this one does not take over.
    Mismatched,
}

/// The keeper's word that a connection may use the scheduled part.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Grant {
    pub reservation: Reservation,
    pub table: TableId,
}

impl Grant {
    pub fn request(connection: &[u8; Connection::LEN]) -> Request<'_> {
        Request { service: LOOK_UP, path: Path::new(Class::KEEPER, 1, 0), data: connection }
    }

    pub fn encode(self) -> Data {
        let mut bytes = Data::new();
        bytes.set(&[&self.reservation.encode(), &self.table.0]);
        bytes
    }

    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let (reservation, table) = bytes.split_last_chunk()?;
        Some(Self { reservation: Reservation::decode(reservation)?, table: TableId(*table) })
    }
}

/// The active keeper's broadcast.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Announcement {
    pub table: TableId,
    /// Whether the link has the schedule's parameters yet.
    pub in_force: bool,
}

impl Announcement {
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let &[a, b, c, d, in_force @ 0..=1] = bytes else { return None };
        Some(Self { table: TableId([a, b, c, d]), in_force: in_force == 1 })
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Keeper {
    pub schedule: Schedule,
    pub state: KeeperState,
    /// Intervals since the last announcement, its own or another's.
    quiet: u16,
    in_force: bool,
}

impl Keeper {
    pub fn new(schedule: Schedule) -> Self {
        Self { schedule, state: KeeperState::Standby, quiet: 0, in_force: false }
    }

    pub fn announcement(&self) -> Option<Announcement> {
        let announcement = Announcement { table: self.schedule.table, in_force: self.in_force };
        (self.state == KeeperState::Active).then_some(announcement)
    }

    pub fn announce_soon(&mut self) {
        if self.state == KeeperState::Active {
            self.quiet = ANNOUNCE_EVERY;
        }
    }

    pub fn tick(&mut self, mac: &mut Mac) {
        if mac.status() == Status::Rogue {
            // Nobody else may be there to mend it, and it must be on the link to configure it.
            mac.set_parameters(LinkParameters::UNCONFIGURED);
        }
        let link = mac.parameters();
        // Three announcements, each of which may wait a whole rotation for its turn.
        let takeover = match link {
            LinkParameters::UNCONFIGURED => 1,
            _ => 3 * (ANNOUNCE_EVERY + u16::from(link.umax()) + 1),
        };
        self.quiet = self.quiet.saturating_add(1);
        match self.state {
            KeeperState::Mismatched => {}
            _ if mac.status() != Status::Online => {
                (self.state, self.quiet) = (KeeperState::Standby, 0)
            }
            KeeperState::Standby if self.quiet > takeover => self.state = KeeperState::Active,
            _ => {}
        }
        let wanted = self.schedule.parameters();
        if self.state == KeeperState::Active && !(self.in_force && link == wanted) {
            self.announce_soon();
        }
        self.in_force = link == wanted;
        mac.propose((self.state == KeeperState::Active).then_some(wanted));
    }

    pub fn hear(&mut self, other: MacId, announcement: Announcement, address: MacId) {
        if self.state == KeeperState::Active && address < other {
            return self.announce_soon();
        }
        let agrees = announcement.table == self.schedule.table;
        self.state = if agrees { KeeperState::Standby } else { KeeperState::Mismatched };
        self.quiet = 0;
    }

    pub fn fill(&mut self, frame: &mut FrameBuilder) {
        let tag = |service| Tag::Fixed(service, Destination::Broadcast);
        if self.state == KeeperState::Active
            && self.quiet >= ANNOUNCE_EVERY
            && frame
                .offer(tag(LinkService::LINK_PARAMETERS), &[&self.schedule.parameters().encode()])
            && frame.offer(
                tag(LinkService::TABLE_IDENTIFIER),
                &[&self.schedule.table.0, &[self.in_force.into()]],
            )
        {
            self.quiet = 0;
        }
    }

    pub fn grant(&self, connection: Connection) -> Result<Grant, Refusal> {
        if self.state != KeeperState::Active || !self.in_force {
            return Err(Refusal::NotInForce);
        }
        let found = self.schedule.reservations().iter().find(|r| r.connection == connection);
        let &reservation = found.ok_or(Refusal::NotScheduled)?;
        Ok(Grant { reservation, table: self.schedule.table })
    }

    pub fn serve(&self, request: &Request<'_>, reply: &mut Data) -> Result<(), Refusal> {
        if request.service != LOOK_UP {
            return Err(Refusal::NoSuchService);
        }
        let connection = Connection::decode(request.data).ok_or(Refusal::BadData)?;
        reply.append(&self.grant(connection)?.encode())
    }
}
