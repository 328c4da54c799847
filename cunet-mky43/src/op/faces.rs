//! The blocking and async faces of every operation. They differ only in how they wait.

use cunet_bus::Bus;
use cunet_bus::wait::{Micros, Operation, Sleep, Step};
use cunet_proto::{Cycles, Envelope, FinalStation, Phase, StationAddress, StationKind, StationSet};
use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;

use crate::driver::Fallible;
use crate::registers::{INT0CR, INT0SR};
use crate::{Config, Error, Events, Line, Mky43, Taken, op};

impl<B: Bus, D: DelayNs> Mky43<B, D> {
    /// Runs an operation to its end, sleeping on the delay.
    #[inline]
    pub fn run<O: Operation<Self>>(&mut self, operation: O) -> Result<O::Output, O::Error> {
        operation.run(self, |chip, pause| chip.delay.delay_us(pause.0))
    }
}

impl<B: Bus, D: Sleep> Mky43<B, D> {
    /// Runs an operation to its end. If an interrupt pin is watched, the events `wake_on` are
    /// routed there meanwhile. The program's own events on that line stay pending for it.
    ///
    /// Only sleeps are awaited, never bus traffic, so the future can be dropped at any await.
    pub async fn run_async<O>(
        &mut self,
        mut operation: O,
        wake_on: Events,
    ) -> Result<O::Output, O::Error>
    where
        O: Operation<Self, Error: From<Error<B::Error>>>,
    {
        let mut elapsed = Micros::ZERO;
        let mut routed = false;
        let result = loop {
            let pause = match operation.step(self, elapsed) {
                Ok(Step::Wait(pause)) => pause,
                Ok(Step::Done(output)) => break Ok(output),
                Err(error) => break Err(error),
            };
            // An event from before the routing raised no interrupt, so look once more first.
            let newly_routed = D::WATCHES_INTERRUPT && !core::mem::replace(&mut routed, true);
            elapsed = if newly_routed { Micros::ZERO } else { self.delay.sleep(pause).await };
            if routed {
                self.route(wake_on)?;
            }
        };
        if routed {
            // The result may hold a mail, so it outranks this. The next wait routes afresh anyway.
            self.route(Events::empty()).ok();
        }
        result
    }

    /// Adds the driver's events to the wake line, and clears all that are not the program's.
    fn route(&mut self, wake_on: Events) -> Fallible<(), B> {
        let index = self.config.wake_line as usize;
        let own = self.config.lines[index].events;
        INT0CR.sibling(index).write(&mut self.bus, own | wake_on)?;
        Ok(INT0SR.sibling(index).write(&mut self.bus, !own)?)
    }
}

macro_rules! faces {
    ($(
        $(#[$doc:meta])*
        fn $blocking:ident, $async:ident($($argument:ident: $type:ty),*) -> $output:ty
            = $operation:expr $(, woken by $($event:ident)|+)?;
    )*) => {
        /// # Calls that block
        impl<B: Bus, D: DelayNs> Mky43<B, D> {$(
            $(#[$doc])*
            #[inline]
            pub fn $blocking(&mut self, $($argument: $type),*) -> Fallible<$output, B> {
                self.run($operation)
            }
        )*}

        /// # Async calls
        ///
        /// Each future can be dropped at any await: see [`op`].
        impl<B: Bus, D: Sleep> Mky43<B, D> {$(
            #[doc = concat!("[`", stringify!($blocking), "`](Self::", stringify!($blocking), "), async.")]
            pub async fn $async(&mut self, $($argument: $type),*) -> Fallible<$output, B> {
                self.run_async($operation, Events::empty() $($(| Events::$event)+)?).await
            }
        )*}
    };
}

faces! {
    /// Pulses #RST, and waits up to 100 ms for the chip to answer. It is then as after power-on.
    fn reset, reset_async(pin: &mut impl OutputPin) -> () = op::Reset::new(pin);

    /// Sets the chip up and starts it, with zeros in its area. A running chip is stopped first;
    /// to take one over instead, see [`resume`](Self::resume).
    ///
    /// Returns when the chip has left START, with the phase that it found: `Run`, `Call` if it is
    /// alone so far, or `Break` if its area lies past the final station. From those two the chip
    /// goes on to RUN by itself.
    fn start, start_async(config: Config) -> Phase = op::Start::new(config, &[]);

    /// As [`start`](Self::start), with `initial` at the start of the owned area, so that the very
    /// first packet holds valid data.
    fn start_with, start_with_async(config: Config, initial: &[u8]) -> Phase
        = op::Start::new(config, initial);

    /// The first half of [`start`](Self::start): stops the chip, clears its memory, mail and
    /// events, and sets it up. Write the first data, and then [`join`](Self::join).
    fn configure, configure_async(config: Config) -> () = op::Configure::new(config);

    /// The second half of [`start`](Self::start). It refuses a chip that has been reset since it
    /// was set up, whose memory would be garbage.
    fn join, join_async() -> Phase = op::Join::new();

    /// Leaves the network. Memory and the set-up are kept.
    fn stop, stop_async() -> () = op::Stop::new();

    /// Joins again after a stop, with the whole set-up restored and the owned data and waiting
    /// mail kept. It does no harm to a chip that is still started.
    ///
    /// If the whole network had stopped, this station's last [`resize`](Self::resize) is repeated,
    /// unless that would put a member out. A station that is only just joining may be put out, and
    /// must then be [`admit`](Self::admit)ted. Where the result is not yet `Run`, the resize is
    /// left to the next `restart` or [`wait_for_run`](Self::wait_for_run).
    fn restart, restart_async() -> Phase = op::Restart::new();

    /// Waits until a started station is in RUN. Its neighbours become members three cycles later.
    fn wait_for_run, wait_for_run_async(timeout: Micros) -> ()
        = op::WaitForRun::new(timeout), woken by RUNNING | STOPPED;

    /// Changes the final station of the whole network, and with it the cycle time. Running
    /// stations whose areas lie past it stop: compare with [`members`](Self::members) first.
    fn resize, resize_async(final_station: FinalStation) -> () = op::Resize::new(final_station);

    /// Lets in the stations that wait in BREAK, by resizing to 63, and returns the new members.
    /// Follow it with a [`resize`](Self::resize) to get a short cycle back.
    fn admit, admit_async() -> StationSet = op::Admit::new();

    /// Finds what kind of station has an address. It gives up after eight cycles.
    fn query, query_async(address: StationAddress) -> StationKind = op::Query::new(address);

    /// Pulses another station's PING signal. Returns once that is sent: nothing confirms it.
    fn ping, ping_async(address: StationAddress) -> () = op::Ping::new(address);

    /// Sends 1 to 256 bytes, padded with zeros to a multiple of 8. Returns when the destination's
    /// chip has them, with the time taken.
    ///
    /// Some failures leave it open whether the mail arrived: see
    /// [`MailFailure::may_have_arrived`](crate::MailFailure::may_have_arrived). A dropped future's
    /// mail is still sent, and the next waits for it.
    fn send, send_async(destination: StationAddress, data: &[u8]) -> Cycles
        = op::SendMail::new(destination, data), woken by MAIL_SENT;

    /// Waits for a mail, and takes it as [`try_receive`](Self::try_receive) does.
    fn receive, receive_async(buffer: &mut [u8], timeout: Micros) -> Envelope
        = op::ReceiveMail::new(buffer, timeout), woken by MAIL_RECEIVED;

    /// Waits for any of a line's events, and takes them as [`take_events`](Self::take_events) does.
    fn wait_for_events, wait_for_events_async(line: Line, timeout: Micros) -> Taken
        = op::WaitForEvents::new(line, timeout);
}
