use std::time::{Duration, Instant};

use cunet_linux::Delay;
use embedded_hal::delay::DelayNs;

fn timed(wait: impl FnOnce()) -> Duration {
    let start = Instant::now();
    wait();
    start.elapsed()
}

#[test]
fn a_delay_never_ends_early() {
    assert!(timed(|| Delay.delay_ns(20_000)) >= Duration::from_micros(20));
    assert!(timed(|| Delay.delay_us(155)) >= Duration::from_micros(155));
    assert!(timed(|| Delay.delay_ms(3)) >= Duration::from_millis(3));
}
