//! A hardware reset through the #RST pin.

use cunet_bus::Bus;
use cunet_bus::wait::{Micros, Operation, Sleep, Step};
use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;

use super::{Stepped, Waited};
use crate::driver::{Fallible, Parked};
use crate::{Error, Mky43};

/// The chip's reset timing is not published, so these are generous.
const PULSE: Micros = Micros(1_000);
const RECOVERY: Micros = Micros(1_000);
const ANSWER_WITHIN: Micros = Micros(100_000);

/// [`Mky43::reset`]. Dropping it halfway can leave the pin low, and the chip in reset.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Reset<'a, P> {
    pin: &'a mut P,
    lowered: bool,
    raised: bool,
    waited: Waited,
}

impl<'a, P> Reset<'a, P> {
    /// The operation, not yet begun. `pin` drives #RST.
    pub const fn new(pin: &'a mut P) -> Self {
        Self { pin, lowered: false, raised: false, waited: Waited::new() }
    }
}

impl<B: Bus, D, P: OutputPin> Operation<Mky43<B, D>> for Reset<'_, P> {
    type Output = ();
    type Error = Error<B::Error>;

    fn step(&mut self, chip: &mut Mky43<B, D>, elapsed: Micros) -> Stepped<(), B> {
        if !self.lowered {
            chip.check_whole()?;
            self.pin.set_low().map_err(|_| Error::ResetPin)?;
            (self.lowered, chip.parked) = (true, Parked::No);
        }
        if !self.raised {
            if let Some(pause) = self.waited.pause(elapsed, PULSE, PULSE) {
                return Ok(Step::Wait(pause));
            }
            self.pin.set_high().map_err(|_| Error::ResetPin)?;
            (self.raised, self.waited) = (true, Waited::new());
        }
        let mut left = self.waited.left(elapsed, ANSWER_WITHIN);
        let recovered = ANSWER_WITHIN.minus(left.left()) >= RECOVERY;
        match left.pause(Micros::ZERO, RECOVERY) {
            Some(pause) if !recovered || !crate::ChipCode::read(&mut chip.bus)?.is_mky43() => {
                Ok(Step::Wait(pause))
            }
            _ => chip.attach().map(Step::Done),
        }
    }
}

impl<B: Bus, D: DelayNs> Mky43<B, D> {
    /// As [`new`](Self::new), after a hardware reset: for a chip that may be held in reset.
    pub fn new_with_reset(bus: B, delay: D, pin: &mut impl OutputPin) -> Fallible<Self, B> {
        let mut chip = Self::unattached(bus, delay);
        chip.reset(pin)?;
        Ok(chip)
    }
}

impl<B: Bus, D: Sleep> Mky43<B, D> {
    /// [`new_with_reset`](Self::new_with_reset), async.
    pub async fn new_with_reset_async(
        bus: B,
        delay: D,
        pin: &mut impl OutputPin,
    ) -> Fallible<Self, B> {
        let mut chip = Self::unattached(bus, delay);
        chip.reset_async(pin).await?;
        Ok(chip)
    }
}
