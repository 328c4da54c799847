//! The task that owns #INT, the inbox and recovery.

use core::fmt;
use core::future::pending;

use cunet_bus::Bus;
use cunet_bus::wait::Micros;
use cunet_proto::{FinalStation, MAX_MAIL, Phase};
use embassy_futures::select::{Either, Either3, select, select3};
use embassy_futures::yield_now;
use embassy_sync::blocking_mutex::raw::RawMutex;
use embedded_hal_async::delay::DelayNs;
use embedded_hal_async::digital::Wait;

use super::messages::answer_for_ever;
use super::slot::Slot;
use super::state::{Mail, Posted, RUNNER_EVENTS, Shared, State};
use super::waiters::{Queue, RUNNER};
use crate::driver::Fallible;
use crate::messages::Messages;
use crate::messages::engine::header_of;
use crate::op::Recover;
use crate::{Error, Events, Outage};

/// Without a working pin, the runner polls this often in each cycle, so that it sees each alarm.
const POLLS_PER_CYCLE: u32 = 2;
/// How long the runner waits before it tries again to bring the station up.
const RETRY_PAUSE: Micros = Micros(1_000);

/// Starts the station, keeps it running, and wakes the tasks. Run it in a task of its own.
///
/// A reset raises no interrupt. The runner finds one within five cycles or 1 ms, whichever is
/// longer. It then sets the chip up again, writes the safe values, starts the chip, and repeats
/// the resize. It tries for as long as the chip or the network is away.
#[must_use = "nothing happens until the runner runs"]
pub struct Runner<'a, M: RawMutex, B: Bus, D> {
    slot: Slot<'a, M, B, D>,
    /// For the replies of the message protocol.
    answering: Slot<'a, M, B, D>,
}

impl<'a, M: RawMutex, B: Bus, D> Runner<'a, M, B, D> {
    pub(super) fn new(shared: Shared<'a, M, B, D>) -> Fallible<Self, B> {
        let slot = Slot::lasting(shared, Events::empty())?;
        Ok(Self { slot, answering: Slot::lasting(shared, Messages::WAKE_ON)? })
    }

    /// Has the runner resize the network to this final station, for a shorter cycle. It does so
    /// whenever the station comes up and finds the final station at 63, unless that would put a
    /// member out. One station of a network is enough.
    pub fn with_final_station(self, final_station: FinalStation) -> Self {
        self.slot.shared.with(|state| {
            state.chip.own_resize.set_final_station(final_station);
            state.chip.own_resize.set_due(true);
        });
        self
    }
}

impl<M: RawMutex, B: Bus, D: DelayNs + Clone> Runner<'_, M, B, D> {
    /// Runs for ever, with #INT unwired. It polls the chip twice in each cycle.
    pub async fn run(self) -> ! {
        self.run_on(false, async || pending().await).await
    }

    /// Runs for ever, and sleeps until `pin` is low. `pin` is #INT0, unless the config names
    /// another [wake line](crate::Config::with_wake_line).
    ///
    /// If the pin is stuck low or fails, the runner polls. If it is stuck high, events come up to
    /// five cycles or 1 ms late.
    pub async fn run_with_interrupt(self, mut pin: impl Wait) -> ! {
        self.run_on(true, async || drop(pin.wait_for_low().await)).await
    }

    async fn run_on(self, wired: bool, pin_low: impl AsyncFnMut()) -> ! {
        match select(self.keep_up(wired, pin_low), answer_for_ever(&self.answering)).await {
            Either::First(never) | Either::Second(never) => never,
        }
    }

    async fn keep_up(&self, wired: bool, mut pin_low: impl AsyncFnMut()) -> ! {
        let shared = self.slot.shared;
        let mut delay = shared.with(|state| state.chip.delay.clone());
        let mut woken_by_pin = false;
        loop {
            if !shared.with(|state| state.up) {
                let recovered = self.slot.run(Recover::new()).await;
                let up = shared.with(|state| {
                    state.failure = recovered.and_then(|_| state.come_up_if_ready()).err();
                    state.up
                });
                if !up {
                    delay.delay_us(RETRY_PAUSE.0).await;
                    continue;
                }
            }
            yield_now().await;
            let (served, up, cycle, tick) =
                shared.with(|state| (state.serve(), state.up, state.cycle, state.tick()));
            // A pin that is low without an event is faulty, and would never let the runner sleep.
            let stuck_low = woken_by_pin && served.as_ref().is_ok_and(Events::is_empty);
            let poll = Micros(cycle.0 / POLLS_PER_CYCLE);
            woken_by_pin = false;
            if up && wired && served.is_ok() && !stuck_low {
                let woken = select3(pin_low(), self.slot.woken(), delay.delay_us(tick.0)).await;
                woken_by_pin = matches!(woken, Either3::First(()));
            } else if up {
                select(self.slot.woken(), delay.delay_us(poll.0)).await;
            }
        }
    }
}

impl<M: RawMutex, B: Bus, D> fmt::Debug for Runner<'_, M, B, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Runner").finish_non_exhaustive()
    }
}

impl<B: Bus, D> State<'_, B, D> {
    fn come_up_if_ready(&mut self) -> Fallible<(), B> {
        let status = self.chip.status()?;
        if status.phase == Phase::Monitor
            || status.phase == Phase::Run && !self.chip.own_resize.due()
        {
            self.cycle = self.chip.cycle(status)?;
            self.route(Events::empty())?;
            // One bad read can look like an outage. The chip then ran on, and nothing recovered it.
            self.chip.write_safe_values()?;
            self.up = true;
            self.waiters.wake_tasks();
        }
        Ok(())
    }

    /// One step of a station that is up. Returns the events that it took.
    fn serve(&mut self) -> Fallible<Events, B> {
        self.waiters.begin_step(RUNNER);
        let status = match self.chip.status() {
            Ok(status) if matches!(status.phase, Phase::Run | Phase::Monitor) => status,
            Err(Error::Bus(error)) => return Err(Error::Bus(error)),
            stopped => {
                let by_itself = stopped.is_ok_and(|status| status.stop_reason.is_some());
                self.go_down(if by_itself { Outage::Stopped } else { Outage::Reset });
                return Ok(Events::empty());
            }
        };
        let taken = self.chip.take_events(self.chip.config.wake_line)?;
        self.waiters.deliver(taken);
        // An event goes off the line only when it comes for nobody. A loop that waits for the
        // next cycle again and again so changes nothing.
        if !(RUNNER_EVENTS | self.waiters.wanted()).contains(taken.events) || self.routing_failed {
            self.route(Events::empty())?;
        }
        self.cycle = self.chip.cycle(status)?;
        let collected = self.collect_mail();
        if core::mem::replace(&mut self.inbox_failed, collected.is_err()) != self.inbox_failed {
            self.waiters.wake_tasks();
        }
        if matches!(collected, Ok(true)) {
            // One mail is enough for one step.
            self.waiters.wake_runner();
        } else if let Some(result) = self.send_posted().transpose() {
            self.end_posted(result);
        }
        Ok(taken.events)
    }

    /// Moves a plain mail from the chip into the queue, and returns whether it did.
    fn collect_mail(&mut self) -> Fallible<bool, B> {
        if !self.chip.config.takes_mail() || self.received.is_full() {
            return Ok(false);
        }
        let Some(envelope) = self.chip.peek_mail()? else { return Ok(false) };
        let plain = header_of(&mut self.chip, envelope)?.is_none();
        if plain {
            let mut mail = Mail { envelope, bytes: [0; MAX_MAIL] };
            self.chip.take_mail(mail.bytes.get_mut(..envelope.bytes()).unwrap_or_default())?;
            // There is room: see above.
            self.received.push_back(mail).ok();
        }
        self.waiters.wake_tasks();
        Ok(plain)
    }

    /// Takes the mail of `Mailbox::begin_send` one step on. `Some` says that it has arrived.
    fn send_posted(&mut self) -> Fallible<Option<()>, B> {
        match &self.posted {
            Posted::Waiting { destination, bytes, length }
                if self.waiters.is_first(RUNNER, Queue::SendBuffer) =>
            {
                let data = bytes.get(..*length).unwrap_or_default();
                match self.chip.begin_mail(*destination, &[], data) {
                    Ok(begun) => self.posted = Posted::Sending(begun.ticket),
                    Err(Error::Busy) => {}
                    Err(error) => return Err(error),
                }
                Ok(None)
            }
            Posted::Sending(ticket) => Ok(self.chip.mail_result(*ticket)?.map(drop)),
            _ => Ok(None),
        }
    }
}
