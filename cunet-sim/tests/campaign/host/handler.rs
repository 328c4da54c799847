//! The interrupt handler of a split driver. It strikes between any two of the main loop's accesses.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Mutex;

use cunet_mky43::{Handler, Line, Mky43, Share};
use embassy_futures::block_on;

use super::Host;
use super::events::Account;
use crate::checked::{Fallible, status_in};
use crate::cpu::Board;
use crate::wires::Wires;

pub struct Interrupt<'w> {
    board: Board<'w>,
    handler: Handler<Wires<'w>>,
    events: Rc<Account>,
    takes_mail: bool,
    sets_signals: bool,
    /// The handler of an earlier driver, which knew the receive buffers as they were then.
    stranger: Option<Handler<Wires<'w>>>,
}

impl<'w> Interrupt<'w> {
    pub fn takes_mail(&self) -> bool {
        self.takes_mail
    }

    pub fn sets_signals(&self) -> bool {
        self.sets_signals
    }

    /// Runs the handler, if there is one and it is not running already.
    pub fn strike(cell: &RefCell<Option<Self>>) {
        let Ok(mut interrupt) = cell.try_borrow_mut() else { return };
        let Some(interrupt) = &mut *interrupt else { return };
        let (board, began) = (interrupt.board, interrupt.board.world.now());
        board.world.count("interrupts");
        if let Err(error) = interrupt.handle() {
            board.complain(error, began);
        }
    }

    pub async fn strike_during_sleeps(board: Board<'w>, cell: &RefCell<Option<Self>>) {
        if !board.station.plan.splits {
            return std::future::pending().await;
        }
        loop {
            board.rest().await;
            Self::strike(cell);
        }
    }

    fn handle(&mut self) -> Fallible {
        let (board, handler) = (self.board, &mut self.handler);
        self.events.take(board, || Ok(handler.take_events(Line::Int0)?.events))?;
        if self.takes_mail {
            // Nothing is awaited here.
            block_on(board.receive_from_chip(async |buffer| Some(handler.try_receive(buffer))))?;
        }
        match board.world.pick(..4) {
            0 if self.sets_signals => board.set_signal(handler),
            1 => board.read_status(|owner| handler.read_block_fresh(owner.block()).map(status_in)),
            _ => Ok(()),
        }
    }
}

impl<'w> Host<'w> {
    pub(super) fn handler_has(&self, part: fn(&Interrupt<'w>) -> bool) -> bool {
        self.interrupt.borrow().as_ref().is_some_and(part)
    }

    pub(super) fn unsplit(&mut self) {
        if let Some(interrupt) = self.interrupt.take() {
            // Another driver's handler must have no effect.
            interrupt.stranger.into_iter().for_each(|stranger| self.chip.unsplit(stranger));
            self.chip.unsplit(interrupt.handler);
        }
    }

    pub(super) fn split_anew(&mut self) -> Fallible {
        let board @ Board { world, station, .. } = self.board;
        if !station.plan.splits {
            return Ok(());
        }
        self.unsplit();
        // The message layer needs the whole driver, and the MKY46's block comes after the signals.
        let takes_mail = !world.scenario.messages && !world.one_in(4);
        let sets_signals = station.plan.signals.is_some() && station.plan.panel.is_none();
        let share = Share::new().with_last_blocks(sets_signals.into());
        let share = if takes_mail { share.with_mail() } else { share };
        let other = Mky43::new(Wires::new(board), ());
        // The numbers that tell splits apart repeat, so other threads must not draw any meanwhile.
        static SPLITTING: Mutex<()> = Mutex::new(());
        let _alone = SPLITTING.lock();
        let stranger = other.and_then(|mut other| other.split(share));
        self.interrupt.replace(Some(Interrupt {
            board,
            handler: self.chip.split(share)?,
            events: Rc::clone(&self.events),
            takes_mail,
            sets_signals,
            stranger: stranger.ok(),
        }));
        Ok(())
    }
}
