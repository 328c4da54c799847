//! Running one client's command, while the others go on.

use std::sync::MutexGuard;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use cunet_bus::wait::Step;
use cunet_config::signal::Raw;
use cunet_mky43::registers::{CCTR, SSR};
use cunet_mky43::{Error, Micros, Operation};

use super::footprint::{Footprint, sets_up};
use super::holds::{Kind, Writer, writer_of};
use super::state::{Caller, Shared, State};
use crate::bus::{BusError, Driver};
use crate::command::Command;
use crate::diversion::User;
use crate::execute::{Seat, dispatch};
use crate::reply::Reply;
use crate::socket::Stream;
use crate::target::Target;

/// How often a command that waits looks whether its client has died, if that holds a signal.
const PULSE: Duration = Duration::from_millis(2);

/// Whose command it is.
#[derive(Clone, Copy)]
pub struct Asker<'a> {
    pub shared: &'a Shared,
    pub caller: Caller,
    pub stream: &'a Stream,
    /// The station that it acts as.
    pub station: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// It sees forced signals at their forced values.
    Read,
    Write,
}

/// A client's use of the state. It lets go of the lock during each pause.
pub struct Turn<'a> {
    asker: Asker<'a>,
    purpose: Purpose,
    state: Option<MutexGuard<'a, State>>,
    warnings: Vec<String>,
}

impl<'a> Asker<'a> {
    /// Does `work` in a turn, and adds its warnings to `warnings`.
    pub fn in_turn<T>(
        self,
        purpose: Purpose,
        warnings: &mut Vec<String>,
        work: impl FnOnce(&mut Turn<'a>) -> Result<T>,
    ) -> Result<T> {
        let mut turn = Turn { asker: self, purpose, state: None, warnings: Vec::new() };
        turn.enter()?;
        let outcome = work(&mut turn);
        let left = turn.leave();
        warnings.append(&mut turn.warnings);
        outcome.and_then(|value| left.and(Ok(value)))
    }

    /// Names are looked up before the lock is taken, since a search for a misspelt one is slow.
    pub fn execute(self, command: &Command, warnings: &mut Vec<String>) -> Result<Reply> {
        use Command::*;
        let (network, caller) = (&self.shared.network, self.caller);
        let mut hold = |name: &str, kind: &dyn Fn(usize) -> Result<Option<Kind>>| {
            let index = network.signals.position(name)?;
            let kind = kind(index)?;
            self.in_turn(Purpose::Read, warnings, |turn| match kind {
                Some(kind) => turn.state().hold(caller, index, kind),
                None => turn.state().release(caller, index),
            })?;
            self.shared.wake_keeper();
            Ok(Reply::Done)
        };
        match command {
            Claim(name, time) => return hold(name, &|_| Ok(Some(Kind::claim(*time)))),
            Release(name) => return hold(name, &|_| Ok(None)),
            Force(name, value) => {
                return hold(name, &|index| {
                    let signal = &network.signals[index];
                    let raw = signal.coding.parse(value).with_context(|| signal.to_string())?;
                    Ok(Some(Kind::Force(raw)))
                });
            }
            Get(name) => drop(network.signals.position(name)?),
            Expect(wanted) => drop(network.signals.position(&wanted.signal)?),
            _ => {}
        }
        if matches!(
            command,
            Status | Members | Read(..) | Signals | Get(_) | Expect(_) | IoGet(_) | Peek(_)
        ) {
            return self
                .in_turn(Purpose::Read, warnings, |turn| dispatch(turn, command, &mut |_, _| {}));
        }
        let footprint = Footprint::of_command(command, self.station, network)?;
        self.in_turn(Purpose::Write, warnings, |turn| turn.write(command, footprint))
    }

    pub fn set_raw(self, values: &[(usize, Raw)], warnings: &mut Vec<String>) -> Result<()> {
        let signals = &self.shared.network.signals;
        let footprint = Footprint::of_signals(values.iter().map(|&(index, _)| &signals[index]));
        self.in_turn(Purpose::Write, warnings, |turn| {
            let state = turn.state();
            state.check_not_lent(self.station)?;
            state.check_unclaimed(self.caller, &footprint)?;
            state.target.write_signals(self.station, values)?;
            let is_written = |index| values.iter().any(|&(set, _)| set == index);
            state.renew_claims(self.caller, is_written);
            state.warn_if_forced(is_written);
            Ok(())
        })
    }
}

impl Turn<'_> {
    pub fn state(&mut self) -> &mut State {
        self.state.as_mut().expect("a turn holds the lock except while it pauses")
    }

    fn enter(&mut self) -> Result<()> {
        let Asker { shared, station, .. } = self.asker;
        let state = self.state.insert(shared.current()?);
        state.target.sit_at(station);
        let lent = state.target.simulation().filter(|_| state.stations[station].program.is_some());
        let user = match (lent, self.purpose) {
            (Some(simulation), _) => User::Onlooker(simulation.node(station).clone(), [0; _]),
            (None, Purpose::Read) => User::Direct,
            (None, Purpose::Write) => return Ok(()),
        };
        if matches!(user, User::Onlooker(..)) {
            // The program may have set the chip up anew.
            state.target.forget_driver(station);
        }
        state.target.bus().diversion(|diversion| diversion.user = user);
        Ok(())
    }

    fn leave(&mut self) -> Result<()> {
        let Some(mut state) = self.state.take() else { return Ok(()) };
        state.target.bus().diversion(|diversion| diversion.user = User::Writer);
        self.warnings.append(&mut state.target.take_warnings());
        match self.purpose {
            Purpose::Write if !state.holds.is_empty() => {
                state.settle_all(Writer::Client(self.asker.caller))
            }
            _ => Ok(()),
        }
    }

    fn write(&mut self, command: &Command, footprint: Option<Footprint>) -> Result<Reply> {
        use Command::*;
        let Asker { shared, caller, station, .. } = self.asker;
        let (network, state) = (&shared.network, self.state());
        match command {
            Drive(name, _) => {
                let writer = writer_of(network.signals.find(name)?, network).ok();
                writer.map_or(Ok(()), |writer| state.check_not_lent(writer))?;
            }
            Poke(address, _) if [CCTR.address(), SSR.address()].contains(address) => {}
            Start | Stop | Write(..) | Set(_) | IoSet(..) | Poke(..) | MailSend(..)
            | MailReceive | Resize(_) | Ping(_) | Query(_) | Scan => {
                state.check_not_lent(station)?;
            }
            _ => {}
        }
        footprint.iter().try_for_each(|footprint| state.check_unclaimed(caller, footprint))?;
        match command {
            MailReceive if !state.stations[station].inbox.is_empty() => {
                return Ok(Reply::Mail(state.stations[station].inbox.pop_front()));
            }
            Start if state.has_holds(station) => {
                state.set_tended(station, false);
                state.make_safe(station)?;
            }
            Start | Stop => state.set_tended(station, false),
            Poke(address, _) if sets_up(*address) => state.set_tended(station, false),
            _ => {}
        }

        let reply = dispatch(self, command, &mut |_, _| {});
        let Some(state) = &mut self.state else { return reply };
        let is_touched = |index| footprint.iter().any(|it| it.touches(&network.signals[index]));
        match (command, &reply) {
            (Start, _) if state.stations[station].program.is_none() => {
                state.set_tended(station, true);
            }
            (Set(pairs), Ok(_)) => {
                let set = pairs.iter().filter_map(|(name, _)| network.signals.position(name).ok());
                let set = Vec::from_iter(set);
                state.renew_claims(caller, |index| set.contains(&index));
                state.warn_if_forced(|index| set.contains(&index));
            }
            (Drive(name, _), Ok(_)) => {
                let driven = network.signals.position(name)?;
                state.warn_if_forced(|index| index == driven);
            }
            (Write(..) | IoSet(..), Ok(_)) => state.warn_if_forced(is_touched),
            // A simulated receiver must have room for the next mail, however soon that comes.
            (MailSend(whom, _), Ok(_)) if shared.is_simulated => {
                // A fault there is the keeper's to report.
                let _ = network.find(whom).map(|receiver| state.collect_mail(receiver));
            }
            (Poke(address, _), _) => {
                state.warn_if_forced(|index| !sets_up(*address) && is_touched(index));
                state.target.flush()?;
            }
            _ => {}
        }
        reply
    }
}

/// After a panic, the next writer must still be diverted.
impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let _ = self.leave();
    }
}

impl Seat for Turn<'_> {
    const IS_SHARED: bool = true;

    fn target(&mut self) -> &mut Target {
        &mut self.state().target
    }

    fn pause(&mut self, length: Duration) -> Result<()> {
        let caller = self.asker.caller;
        let step = if self.state().has_any_hold(caller) { PULSE } else { length };
        let (left, began) = (self.leave(), Instant::now());
        let mut is_gone = false;
        while !is_gone && began.elapsed() < length {
            std::thread::sleep(step.min(length.saturating_sub(began.elapsed())));
            is_gone = self.asker.stream.is_closed();
        }
        self.enter()?;
        ensure!(!is_gone, "the connection has ended");
        left
    }

    fn operate<O>(&mut self, mut operation: O) -> Result<O::Output>
    where
        O: Operation<Driver, Error = Error<BusError>>,
    {
        let mut elapsed = Micros::ZERO;
        loop {
            match operation.step(self.target().driver()?, elapsed)? {
                Step::Done(output) => return Ok(output),
                Step::Wait(pause) => elapsed = pause.length(),
            }
            if let Err(error) = self.pause(elapsed.into()) {
                let driver = self.state.as_mut().and_then(|state| state.target.driver().ok());
                driver.into_iter().for_each(|driver| operation.cancel(driver));
                return Err(error);
            }
        }
    }
}
