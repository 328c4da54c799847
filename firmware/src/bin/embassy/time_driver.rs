//! Embassy's clock, from SysTick. With an Embassy HAL, delete this: the HAL brings its own.

use core::cell::RefCell;
use core::task::Waker;

use cortex_m::peripheral::SYST;
use cortex_m::peripheral::syst::SystClkSource;
use cortex_m_rt::exception;
use critical_section::Mutex;
use cunet_firmware::board::CLOCK_HZ;
use embassy_time_driver::{Driver, TICK_HZ, time_driver_impl};
use embassy_time_queue_utils::Queue;

struct Clock {
    ticks: u64,
    sleepers: Queue,
}

struct SysTickDriver(Mutex<RefCell<Clock>>);

time_driver_impl!(static DRIVER: SysTickDriver =
    SysTickDriver(Mutex::new(RefCell::new(Clock { ticks: 0, sleepers: Queue::new() }))));

impl SysTickDriver {
    fn with<T>(&self, access: impl FnOnce(&mut Clock) -> T) -> T {
        critical_section::with(|section| access(&mut self.0.borrow_ref_mut(section)))
    }
}

impl Driver for SysTickDriver {
    fn now(&self) -> u64 {
        self.with(|clock| clock.ticks)
    }

    fn schedule_wake(&self, at: u64, waker: &Waker) {
        // Every tick looks at the queue, so there is no alarm to set.
        self.with(|clock| clock.sleepers.schedule_wake(at, waker));
    }
}

pub fn start(mut timer: SYST) {
    timer.set_clock_source(SystClkSource::Core);
    timer.set_reload(CLOCK_HZ / TICK_HZ as u32 - 1);
    timer.clear_current();
    timer.enable_interrupt();
    timer.enable_counter();
}

#[exception]
fn SysTick() {
    DRIVER.with(|clock| {
        clock.ticks += 1;
        clock.sleepers.next_expiration(clock.ticks);
    });
}
