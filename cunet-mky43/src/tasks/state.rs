//! All that the runner and the handles share.

use core::cell::RefCell;

use cunet_bus::Bus;
use cunet_bus::wait::Micros;
use cunet_proto::{Envelope, MAX_MAIL, StationAddress};
use embassy_sync::blocking_mutex::Mutex;
use embassy_sync::blocking_mutex::raw::RawMutex;
use heapless::deque::DequeView;

use super::waiters::{Queue, RUNNER, Waiters};
use crate::driver::Fallible;
use crate::messages::Messages;
use crate::state::Ticket;
use crate::{Error, Events, Interrupts, Mky43, Outage};

/// The events that the runner itself needs.
pub(super) const RUNNER_EVENTS: Events =
    Events::MAIL_RECEIVED.union(Events::MAIL_SENT).union(Events::STOPPED);
/// An idle runner makes four accesses in each tick, so this keeps it under one in each cycle.
const TICK_CYCLES: u32 = 5;
/// On a short cycle, this spares the CPU.
const SHORTEST_TICK: Micros = Micros(1_000);

/// A mail that the runner has taken from the chip.
#[derive(Debug)]
pub(super) struct Mail {
    pub envelope: Envelope,
    pub bytes: [u8; MAX_MAIL],
}

/// The mail of `Mailbox::begin_send`. That call cannot wait for its turn, so the runner does.
#[derive(Debug)]
#[allow(clippy::large_enum_variant)] // There is one, and no heap.
pub(super) enum Posted<E> {
    Waiting { destination: StationAddress, bytes: [u8; MAX_MAIL], length: usize },
    Sending(Ticket),
    Ended(Result<(), Error<E>>),
}

/// How many times something has happened. A handle or a wait keeps the count that it began with.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(super) struct Count(u32);

impl Count {
    pub fn raise(&mut self) {
        self.0 = self.0.wrapping_add(1);
    }
}

pub(super) struct State<'a, B: Bus, D> {
    pub chip: Mky43<B, D>,
    pub waiters: Waiters<'a>,
    pub received: &'a mut DequeView<Mail>,
    /// Whether the runner's last try to take a mail failed. A receive then asks the chip why.
    pub inbox_failed: bool,
    /// Whether the last change of the line's events failed, so that the chip has only some.
    pub routing_failed: bool,
    pub messages: Messages,
    pub posted: Posted<B::Error>,
    pub mails_posted: Count,
    /// Whether the station is in RUN, or monitoring, with its recovery complete.
    pub up: bool,
    /// The times that it went down. Each ends the waits of that moment.
    pub outages: Count,
    /// The times that it went down or was made safe. Each ends the handles' right to write.
    pub interruptions: Count,
    pub last_interruption: Option<Outage>,
    /// Why the runner's last try to bring the station up failed.
    pub failure: Option<Error<B::Error>>,
    /// The cycle, as the runner last read it.
    pub cycle: Micros,
}

impl<'a, B: Bus, D> State<'a, B, D> {
    pub fn new(chip: Mky43<B, D>, waiters: Waiters<'a>, received: &'a mut DequeView<Mail>) -> Self {
        Self {
            cycle: chip.longest_cycle(),
            chip,
            waiters,
            received,
            inbox_failed: false,
            routing_failed: false,
            messages: Messages::new(),
            posted: Posted::Ended(Ok(())),
            mails_posted: Count::default(),
            up: false,
            outages: Count::default(),
            interruptions: Count::default(),
            last_interruption: None,
            failure: None,
        }
    }

    /// The longest that anybody sleeps without looking again.
    pub fn tick(&self) -> Micros {
        self.cycle.times(TICK_CYCLES).max(SHORTEST_TICK)
    }

    /// The error for a call that came too early, or that an interruption has overtaken.
    pub fn interrupted(&mut self) -> Error<B::Error> {
        match self.last_interruption {
            Some(outage) => Error::Interrupted(outage),
            None => self.chip.status().map_or_else(|error| error, Error::NotRunning),
        }
    }

    pub fn check_up(&mut self) -> Fallible<(), B> {
        if self.up { Ok(()) } else { Err(self.interrupted()) }
    }

    /// Takes the right to write from every handle, and tells the tasks.
    pub fn interrupt(&mut self, outage: Outage) {
        self.interruptions.raise();
        self.last_interruption = Some(outage);
        self.waiters.wake_tasks();
    }

    pub fn go_down(&mut self, outage: Outage) {
        self.up = false;
        self.outages.raise();
        self.interrupt(outage);
        if !matches!(self.posted, Posted::Ended(_)) {
            self.end_posted(Err(Error::Interrupted(outage)));
        }
    }

    pub fn end_posted(&mut self, result: Fallible<(), B>) {
        self.posted = Posted::Ended(result);
        self.waiters.leave(RUNNER, Queue::SendBuffer);
    }

    /// The events that are on the runner's line now.
    pub fn routed(&self) -> Events {
        self.chip.config.interrupts(self.chip.config.wake_line).events
    }

    /// Puts the events that anybody wants on the runner's line, and those of `kept` too.
    pub fn route(&mut self, kept: Events) -> Fallible<(), B> {
        let line = self.chip.config.wake_line;
        let events = RUNNER_EVENTS | self.waiters.wanted() | kept;
        if events == self.routed() && !self.routing_failed {
            return Ok(());
        }
        let interrupts = Interrupts { events, ..self.chip.config.interrupts(line) };
        let routed = self.chip.set_interrupts(line, interrupts);
        self.routing_failed = routed.is_err();
        routed
    }

    /// Ends the refusal of a set-up that takes no mail until the program asks for some.
    pub fn ask_for_mail(&mut self) {
        if !self.chip.config.takes_mail() {
            self.chip.config = self.chip.config.with_mail(true);
            self.waiters.wake_runner();
        }
    }
}

/// The state, behind its mutex.
pub(super) struct Shared<'a, M, B: Bus, D>(pub &'a Mutex<M, RefCell<State<'a, B, D>>>);

impl<'a, M: RawMutex, B: Bus, D> Shared<'a, M, B, D> {
    /// One step. No step calls the program's own code, so the cell is never found borrowed.
    pub fn with<T>(self, step: impl FnOnce(&mut State<'a, B, D>) -> T) -> T {
        self.0.lock(|state| step(&mut state.borrow_mut()))
    }
}

// Derives would ask the same of each parameter.
impl<M, B: Bus, D> Copy for Shared<'_, M, B, D> {}

impl<M, B: Bus, D> Clone for Shared<'_, M, B, D> {
    fn clone(&self) -> Self {
        *self
    }
}
