//! A CPU's wires to #INT0 and #RST, and the timer of a driver that has no runner.

use std::convert::Infallible;
use std::time::Duration;

use cunet_bus::wait::{Micros, Pause, Sleep};
use cunet_mky43::WithInterrupt;
use cunet_sim::Mky43Pin;
use embedded_hal::digital::{ErrorType, OutputPin};
use embedded_hal_async::digital::Wait;

use crate::cpu::Board;
use crate::findings::Check;

/// #INT0 as the CPU sees it. One that is not wired stays high.
pub struct Int0<'w>(pub Board<'w>);

impl ErrorType for Int0<'_> {
    type Error = Infallible;
}

impl Wait for Int0<'_> {
    async fn wait_for_low(&mut self) -> Result<(), Infallible> {
        let Board { world, station, .. } = self.0;
        match station.cpu.stuck_pin.get().or((!station.plan.wired).then_some(true)) {
            Some(true) => std::future::pending().await,
            Some(false) => {}
            None => {
                station.chip.pin(Mky43Pin::Int0).wait_for_low().await?;
                world.count("wake-ups by #INT0");
            }
        }
        Ok(())
    }

    async fn wait_for_high(&mut self) -> Result<(), Infallible> {
        panic!("#INT0 is active low")
    }

    async fn wait_for_rising_edge(&mut self) -> Result<(), Infallible> {
        self.wait_for_any_edge().await
    }

    async fn wait_for_falling_edge(&mut self) -> Result<(), Infallible> {
        self.wait_for_any_edge().await
    }

    async fn wait_for_any_edge(&mut self) -> Result<(), Infallible> {
        panic!("a wait for an edge misses an event that came early")
    }
}

/// #RST. It has a pull-up, so the death of the CPU releases it.
pub struct Reset<'w> {
    board: Board<'w>,
    pub is_low: bool,
}

impl<'w> Reset<'w> {
    pub fn new(board: Board<'w>) -> Self {
        Self { board, is_low: false }
    }
}

impl ErrorType for Reset<'_> {
    type Error = Infallible;
}

impl OutputPin for Reset<'_> {
    fn set_low(&mut self) -> Result<(), Infallible> {
        self.is_low = true;
        self.board.world.set_reset(self.board.index, true);
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        if std::mem::take(&mut self.is_low) {
            self.board.world.set_reset(self.board.index, false);
        }
        Ok(())
    }
}

impl Drop for Reset<'_> {
    fn drop(&mut self) {
        let Ok(()) = self.set_high();
    }
}

/// It serves both the blocking and the async calls.
pub struct Timer<'w> {
    pub board: Board<'w>,
    sleeper: WithInterrupt<Board<'w>, Int0<'w>>,
    /// When an async call last slept. Such a call routes events, and must undo that at its end.
    pub last_sleep: Duration,
}

impl<'w> Timer<'w> {
    pub fn new(board: Board<'w>) -> Self {
        Self { board, sleeper: WithInterrupt::new(board, Int0(board)), last_sleep: Duration::ZERO }
    }
}

impl Sleep for Timer<'_> {
    const WATCHES_INTERRUPT: bool = true;

    fn begin_wait(&mut self) {
        self.sleeper.begin_wait();
    }

    async fn sleep(&mut self, pause: Pause) -> Micros {
        let board = self.board;
        self.last_sleep = board.world.now();
        let began = board.station.cpu.call.get().map(|call| call.began);
        let waited = began.map_or(Duration::MAX, |began| self.last_sleep - began);
        let slept = self.sleeper.sleep(pause).await;
        // A pin that stays high may delay a result by as long as this wait has lasted, no more.
        if slept > pause.length().max(waited.into()) {
            board.fail(Check::LateResult, format_args!("a sleep of {slept} after {waited:?}"));
        }
        slept
    }
}

impl embedded_hal::delay::DelayNs for Timer<'_> {
    fn delay_ns(&mut self, ns: u32) {
        self.board.station.cpu.accesses.set(0);
        self.board.world.sim.run_for(Duration::from_nanos(ns.into()));
        self.board.check_bound();
    }
}
