//! An MKY46 as the parallel port of a CPU on the same board.
//!
//! The CPU is wired to the chip's I/O pins, and needs no bus interface and no MKY43. It writes to
//! the network through the chip's inputs, and reads from it through the chip's outputs. The chip
//! pulses STB1 when it updates its outputs and STB2 when it samples its inputs. [`LocalPort`]
//! touches the lines just after a pulse, when they have the rest of a cycle to themselves, so no
//! word is torn.
//!
//! ```
//! use cunet_bus::gpio::{InputPort, OutputPort};
//! use cunet_mky46::local::{Error, LocalPort, Strobe};
//! use embedded_hal::delay::DelayNs;
//!
//! /// Answers the host's number with the next one.
//! fn answer<R, W, S1, S2>(
//!     port: &mut LocalPort<R, W, S1, S2>,
//!     delay: &mut impl DelayNs,
//! ) -> Result<(), Error<R::Error>>
//! where
//!     R: InputPort,
//!     W: OutputPort<Error = R::Error>,
//!     S1: Strobe<Error = R::Error>,
//!     S2: Strobe<Error = R::Error>,
//! {
//!     let number = port.read(delay)?;
//!     port.write(number.wrapping_add(1), delay)
//! }
//! ```

use core::{fmt, mem};

use cunet_bus::ErrorType;
use cunet_bus::gpio::{InputPort, OutputPort};
use cunet_bus::wait::{Micros, Operation, Pause, Sleep, Step};
use cunet_proto::Timing;
use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{InputPin, PinState};

use crate::link::cycle;

/// STB1 or STB2, as a flag that remembers a pulse.
///
/// The pulses may be too short to poll. Implement this on the pending bit of an edge interrupt,
/// set to the pulse's trailing edge, or use [`Polled`] behind a pulse stretcher.
pub trait Strobe: ErrorType {
    /// Whether a pulse has ended since the last call.
    fn take(&mut self) -> Result<bool, Self::Error>;
}

/// A plain input pin as a [`Strobe`].
///
/// It sees only pulses that outlast the [poll interval](LocalPort::with_poll_interval). It has no
/// memory, so it cannot report an [`Error::Overrun`]: keep interrupts much shorter than a cycle.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Polled<P> {
    pin: P,
    active_high: bool,
    in_pulse: bool,
}

impl<P> Polled<P> {
    /// A pin that is at `active` during a pulse.
    pub const fn new(pin: P, active: PinState) -> Self {
        Self { pin, active_high: matches!(active, PinState::High), in_pulse: false }
    }

    /// Gives the pin back.
    pub fn release(self) -> P {
        self.pin
    }
}

impl<P: InputPin> ErrorType for Polled<P> {
    type Error = P::Error;
}

impl<P: InputPin> Strobe for Polled<P> {
    fn take(&mut self) -> Result<bool, P::Error> {
        let in_pulse = self.pin.is_high()? == self.active_high;
        Ok(mem::replace(&mut self.in_pulse, in_pulse) && !in_pulse)
    }
}

/// One of the two strobes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum StrobeName {
    /// The outputs were updated.
    Stb1,
    /// The inputs were sampled.
    Stb2,
}

impl fmt::Display for StrobeName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Stb1 => "STB1",
            Self::Stb2 => "STB2",
        })
    }
}

/// Why a [`LocalPort`] failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error<E> {
    /// A line or a strobe failed.
    #[error("a GPIO error: {0:?}")]
    Gpio(E),
    /// The strobe did not pulse for four cycles.
    #[error("no pulse on {strobe} in {waited}: the MKY46 is not in RUN, or {strobe} is not wired")]
    Timeout {
        /// The strobe.
        strobe: StrobeName,
        /// How long it was given.
        waited: Micros,
    },
    /// The chip got to the lines while the CPU was at them. A read gives nothing. After a write
    /// the lines are right, but a mix of the old and new word may have been sent for one cycle.
    #[error("{0} pulsed during the access: the CPU needs faster lines, or a longer cycle")]
    Overrun(StrobeName),
}

/// The lines between a CPU and the MKY46 beside it.
///
/// In a word, bit n is the voltage on line n of the CPU's port, whichever pin it is wired to.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct LocalPort<R, W, S1, S2> {
    from_chip: R,
    to_chip: W,
    stb1: S1,
    stb2: S2,
    pace: Pace,
}

#[derive(Debug, Clone, Copy)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
struct Pace {
    poll_interval: Micros,
    bound: Micros,
}

impl<R, W, S1, S2> LocalPort<R, W, S1, S2>
where
    R: InputPort,
    W: OutputPort<Error = R::Error>,
    S1: Strobe<Error = R::Error>,
    S2: Strobe<Error = R::Error>,
{
    /// `from_chip` reads the chip's outputs, and `to_chip` drives its inputs. `timing` is the
    /// network's slowest: [`Timing::default`] suits any final station at 12 Mbps.
    pub fn new(from_chip: R, stb1: S1, to_chip: W, stb2: S2, timing: Timing) -> Self {
        let poll_interval = Micros(timing.frame().micros(timing.baud) / 4);
        let pace = Pace { poll_interval, bound: cycle(timing).times(4) };
        Self { from_chip, to_chip, stb1, stb2, pace }
    }

    /// Sets how often a strobe is looked at; by default four times a frame.
    #[must_use]
    pub fn with_poll_interval(mut self, interval: Micros) -> Self {
        self.pace.poll_interval = interval;
        self
    }

    /// Gives the lines back, in the order of [`new`](Self::new).
    pub fn release(self) -> (R, S1, W, S2) {
        (self.from_chip, self.stb1, self.to_chip, self.stb2)
    }

    /// Waits for the chip's next update, and reads it.
    pub fn read(&mut self, delay: &mut impl DelayNs) -> Result<u32, Error<R::Error>> {
        Read::new().run(self, |_, pause| delay.delay_us(pause.0))
    }

    /// [`read`](Self::read) as a future. Dropping it is harmless.
    pub async fn read_async(&mut self, timer: &mut impl Sleep) -> Result<u32, Error<R::Error>> {
        Read::new().run_async(self, timer).await
    }

    /// Waits until the chip has sampled the last word, and sets the next. So every word of a
    /// series is sent at least once.
    pub fn write(&mut self, word: u32, delay: &mut impl DelayNs) -> Result<(), Error<R::Error>> {
        Write::new(word).run(self, |_, pause| delay.delay_us(pause.0))
    }

    /// [`write`](Self::write) as a future. If it is dropped, nothing was written.
    pub async fn write_async(
        &mut self,
        word: u32,
        timer: &mut impl Sleep,
    ) -> Result<(), Error<R::Error>> {
        Write::new(word).run_async(self, timer).await
    }
}

/// The wait for a pulse that ends after the first step.
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
struct NextPulse {
    waited: Option<Micros>,
}

impl NextPulse {
    /// Runs `access` after the pulse. It gives `None` if it saw the chip interfere.
    fn then<S: Strobe, T>(
        &mut self,
        (name, strobe): (StrobeName, &mut S),
        pace: Pace,
        elapsed: Micros,
        access: impl FnOnce() -> Result<Option<T>, S::Error>,
    ) -> Result<Step<T>, Error<S::Error>> {
        // A pulse from before the first step may be nearly a cycle old.
        if strobe.take().map_err(Error::Gpio)? && self.waited.is_some() {
            let outcome = access().map_err(Error::Gpio)?;
            let overrun = strobe.take().map_err(Error::Gpio)?;
            return outcome.filter(|_| !overrun).map(Step::Done).ok_or(Error::Overrun(name));
        }
        let waited = self.waited.unwrap_or_default().plus(elapsed);
        self.waited = Some(waited);
        if waited >= pace.bound {
            return Err(Error::Timeout { strobe: name, waited });
        }
        Ok(Step::Wait(Pause::new(pace.poll_interval)))
    }
}

/// [`LocalPort::read`] as an [`Operation`], for `nb`.
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Read(NextPulse);

impl Read {
    /// The read, not yet begun.
    pub const fn new() -> Self {
        Self(NextPulse { waited: None })
    }
}

impl<R: InputPort, W, S1: Strobe<Error = R::Error>, S2> Operation<LocalPort<R, W, S1, S2>>
    for Read
{
    type Output = u32;
    type Error = Error<R::Error>;

    fn step(
        &mut self,
        port: &mut LocalPort<R, W, S1, S2>,
        elapsed: Micros,
    ) -> Result<Step<u32>, Self::Error> {
        self.0.then((StrobeName::Stb1, &mut port.stb1), port.pace, elapsed, || {
            // The flag misses an update whose pulse has not ended yet; a second read does not.
            let word = port.from_chip.levels()?;
            Ok((port.from_chip.levels()? == word).then_some(word))
        })
    }
}

/// [`LocalPort::write`] as an [`Operation`], for `nb`.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Write {
    word: u32,
    pulse: NextPulse,
}

impl Write {
    /// The write of `word`, not yet begun.
    pub const fn new(word: u32) -> Self {
        Self { word, pulse: NextPulse { waited: None } }
    }
}

impl<R, W: OutputPort, S1, S2: Strobe<Error = W::Error>> Operation<LocalPort<R, W, S1, S2>>
    for Write
{
    type Output = ();
    type Error = Error<W::Error>;

    fn step(
        &mut self,
        port: &mut LocalPort<R, W, S1, S2>,
        elapsed: Micros,
    ) -> Result<Step<()>, Self::Error> {
        let access = || port.to_chip.set_levels(self.word).map(Some);
        self.pulse.then((StrobeName::Stb2, &mut port.stb2), port.pace, elapsed, access)
    }
}
