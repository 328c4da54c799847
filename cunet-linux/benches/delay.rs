//! How late [`Delay`] ends, beside a plain sleep.

use std::time::{Duration, Instant};

use cunet_linux::Delay;
use embedded_hal::delay::DelayNs;

const ROUNDS: usize = 501;

fn median_lateness(length: Duration, wait: impl Fn()) -> Duration {
    let mut times = [(); ROUNDS].map(|()| {
        let start = Instant::now();
        wait();
        start.elapsed()
    });
    times.sort();
    times[ROUNDS / 2] - length
}

fn main() {
    println!("median lateness\n{:>8} {:>10} {:>10}", "wait", "Delay", "sleep");
    for nanos in [500, 10_000, 155_000, 1_000_000] {
        let length = Duration::from_nanos(nanos.into());
        let delay = median_lateness(length, || Delay.delay_ns(nanos));
        let sleep = median_lateness(length, || std::thread::sleep(length));
        println!("{length:>8.0?} {delay:>10.1?} {sleep:>10.1?}");
    }
}
