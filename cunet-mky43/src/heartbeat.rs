//! Telling a live program from a live chip.

use cunet_bus::Bus;
use cunet_bus::wait::Micros;
use cunet_proto::{StationAddress, Var};

use crate::driver::Fallible;
use crate::{Error, Half, Mky43, op};

/// The count in a freshly cleared memory. No beat writes it, so clearing never passes for one.
const NO_BEAT: u16 = 0;
const NEVER: Micros = Micros(u32::MAX);

/// # Heartbeat
impl<B: Bus, D, H: Half> Mky43<B, D, H> {
    /// Shows a [`Heartbeat`] elsewhere that this program runs. Call it from the loop whose health
    /// matters, not from a timer that would outlive it.
    ///
    /// The count is kept in the chip, so it carries on after a restart of the CPU.
    pub fn beat(&mut self, counter: Var<u16>) -> Fallible<(), B> {
        let count = u16::from_le(self.read(counter)?);
        self.write(counter, count.checked_add(1).unwrap_or(NO_BEAT + 1).to_le())
    }
}

/// What a [`Heartbeat`] knows of the program that it watches.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Liveness {
    /// It has beaten within the timeout and four cycles.
    Alive,
    /// Its chip is sending, but the count has stood still for the timeout.
    Hung,
    /// Its chip is not a member.
    Silent,
    /// Neither is proved yet: at a first look, after a silence or a reset, just before
    /// [`Hung`](Self::Hung), or when looks are a whole timeout apart.
    Unknown,
}

/// Watches the counter that another station's program advances with [`Mky43::beat`].
///
/// A chip keeps sending after its CPU hangs, so only the count proves that the program runs.
///
/// ```
/// use cunet_bus::Bus;
/// use cunet_mky43::{Area, Error, Heartbeat, Liveness, Micros, Mky43};
/// use embedded_hal::delay::DelayNs;
///
/// const DRIVE: Area = Area::new(1, 1);
///
/// fn supervise<B: Bus>(chip: &mut Mky43<B, impl DelayNs>) -> Result<(), Error<B::Error>> {
///     let mut drive = Heartbeat::new(DRIVE.var(0), Micros(50_000));
///     loop {
///         chip.delay().delay_us(5_000);
///         if drive.look(chip, Micros(5_000))? == Liveness::Hung {
///             chip.run(drive.reset(DRIVE.address(), Micros(500_000)))?;
///         }
///     }
/// }
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Heartbeat {
    counter: Var<u16>,
    timeout: Micros,
    /// The count at the last look that found the chip a member, and the time since that look.
    seen: Option<(u16, Micros)>,
    /// The longest ago that the last beat can have been.
    beat_age: Micros,
    /// How long the count is known to have stood still.
    still: Micros,
    /// What is left of the time that a program that was reset has to boot.
    booting: Micros,
}

impl Heartbeat {
    /// Watches `counter`. A healthy program is always [`Alive`](Liveness::Alive) if `timeout`
    /// covers the time between its beats, twice the time between looks, and four cycles.
    pub const fn new(counter: Var<u16>, timeout: Micros) -> Self {
        let zero = Micros::ZERO;
        Self { counter, timeout, seen: None, beat_age: NEVER, still: zero, booting: zero }
    }

    /// Looks at the counter, without waiting. `elapsed` is the time since the last call, whether
    /// that failed or not. It fails while this station does not follow the network.
    pub fn look<B: Bus, D, H: Half>(
        &mut self,
        chip: &mut Mky43<B, D, H>,
        elapsed: Micros,
    ) -> Fallible<Liveness, B> {
        self.beat_age = self.beat_age.plus(elapsed);
        self.booting = self.booting.minus(elapsed);
        self.seen = self.seen.map(|(count, ago)| (count, ago.plus(elapsed)));
        match chip.read_fresh(self.counter) {
            Ok(count) => Ok(self.judge(count)),
            Err(Error::Bus(error)) => Err(Error::Bus(error)),
            Err(error) => {
                self.forget();
                if matches!(error, Error::Silent(_)) { Ok(Liveness::Silent) } else { Err(error) }
            }
        }
    }

    /// The operation that sends a PING to the watched station's `address`, which resets its CPU
    /// if it has wired [`UtilitySignal::Ping`](crate::UtilitySignal::Ping) so. The program is not
    /// called [`Hung`](Liveness::Hung) again until it has had `boot_time` to beat.
    #[must_use = "nothing is sent until the operation is run"]
    pub fn reset(&mut self, address: StationAddress, boot_time: Micros) -> op::Ping {
        self.forget();
        self.booting = boot_time;
        op::Ping::new(address)
    }

    fn forget(&mut self) {
        (self.seen, self.beat_age) = (None, NEVER);
    }

    fn judge(&mut self, count: u16) -> Liveness {
        // In a long gap a count can come back to where it was, by a wrap or after a restart.
        match self.seen.replace((count, Micros::ZERO)).filter(|&(_, gap)| gap < self.timeout) {
            Some((last, gap)) if last == count => self.still = self.still.plus(gap),
            // The beat may have come right after the earlier look, so it is dated from there.
            Some((_, gap)) if count != NO_BEAT => {
                (self.beat_age, self.still, self.booting) = (gap, Micros::ZERO, Micros::ZERO);
            }
            _ => (self.beat_age, self.still) = (NEVER, Micros::ZERO),
        }
        if self.beat_age < self.timeout {
            Liveness::Alive
        } else if self.still >= self.timeout && self.booting == Micros::ZERO {
            Liveness::Hung
        } else {
            Liveness::Unknown
        }
    }
}
