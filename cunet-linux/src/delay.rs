use std::time::{Duration, Instant};

use embedded_hal::delay::DelayNs;

/// Linux wakes a sleeper late by its timer slack, 50 µs, and by the time that a switch takes.
const OVERSLEEP: Duration = Duration::from_micros(100);

/// A delay that is accurate for waits of microseconds.
///
/// It sleeps through all but the last 100 µs and spins through the rest. It never returns early;
/// it returns late when the kernel gives the core to another thread.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct Delay;

fn wait(length: Duration) {
    let start = Instant::now();
    if length > OVERSLEEP {
        std::thread::sleep(length - OVERSLEEP);
    }
    while start.elapsed() < length {
        std::hint::spin_loop();
    }
}

impl DelayNs for Delay {
    fn delay_ns(&mut self, ns: u32) {
        wait(Duration::from_nanos(ns.into()));
    }

    fn delay_us(&mut self, us: u32) {
        wait(Duration::from_micros(us.into()));
    }

    fn delay_ms(&mut self, ms: u32) {
        wait(Duration::from_millis(ms.into()));
    }
}

/// It never spins, so a wait ends late by the system's timer slack.
#[cfg(feature = "async")]
impl embedded_hal_async::delay::DelayNs for Delay {
    async fn delay_ns(&mut self, ns: u32) {
        async_io::Timer::after(Duration::from_nanos(ns.into())).await;
    }
}
