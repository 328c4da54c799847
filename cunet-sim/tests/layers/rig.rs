//! Two stations on a cable, under each reading of the manuals and each bus width.

use std::pin::pin;
use std::task::Poll;
use std::time::Duration;

use cunet_bus::Width;
use cunet_mky43::{Area, Config, FinalStation, Mky43};
use cunet_sim::{Mky43Model, Mky43Readings, Network, Sim, SimBus, SimDriver};

/// The station that publishes.
pub const NEAR: Area = Area::new(1, 5);
/// The station that looks.
pub const FAR: Area = Area::new(0, 1);
/// With a final station of 7 at 12 Mbps: (151 + 8) × 2 × 10 pulses.
pub const CYCLE: Duration = Duration::from_micros(265);

pub struct Rig {
    pub width: Width,
    pub network: Network,
    pub near_chip: Mky43Model,
    pub far_chip: Mky43Model,
    pub near: SimDriver,
    pub far: SimDriver,
    pub sim: Sim,
}

/// Runs `test` four times, on a running network with a final station of 7.
pub fn each_rig(test: impl Fn(Rig)) {
    each_rig_with(Config::new(NEAR), Config::new(FAR), 7, test);
}

/// A third station, at the final address, keeps the network going while one of the two is away.
pub fn each_rig_with(near_config: Config, far_config: Config, last: u8, test: impl Fn(Rig)) {
    for readings in [Mky43Readings::empty(), Mky43Readings::all()] {
        for width in [Width::Bits16, Width::Bits8] {
            println!("{width:?}, {readings:?}");
            let sim = Sim::new(u64::from(readings.bits()) + width as u64);
            let network = Network::new(&sim);
            let start = |config| {
                let chip = network.add_mky43_with(readings);
                let mut driver = Mky43::new(chip.bus().with_width(width), sim.delay()).unwrap();
                driver.start(config).unwrap();
                (chip, driver)
            };
            let (far_chip, mut far) = start(far_config);
            let (near_chip, near) = start(near_config);
            start(Config::new(Area::new(last, 1)));
            sim.run_for(Duration::from_millis(15));
            far.resize(FinalStation::new(last)).unwrap();
            sim.run_for(Duration::from_millis(10));
            test(Rig { width, network, near_chip, far_chip, near, far, sim });
        }
    }
}

impl Rig {
    pub fn cycles(&self, count: u32) {
        self.sim.run_for(CYCLE * count);
    }

    pub fn bus(&self, chip: &Mky43Model) -> SimBus {
        chip.bus().with_width(self.width)
    }

    /// A further driver on a running chip, as after a restart of its CPU.
    pub fn attach(&self, chip: &Mky43Model) -> SimDriver {
        Mky43::new(self.bus(chip), self.sim.delay()).unwrap()
    }

    /// As [`attach`](Self::attach), on a bus that takes `word_time` for 16 bits.
    pub fn attach_slow(&self, chip: &Mky43Model, word_time: Duration) -> SimDriver {
        let bus = self.bus(chip).with_access_time(word_time / self.accesses_per_word() as u32);
        Mky43::new(bus, self.sim.delay()).unwrap()
    }

    pub fn accesses_per_word(&self) -> u64 {
        if self.width == Width::Bits8 { 2 } else { 1 }
    }
}

/// Runs a future, but drops it at its `limit`th await, counted from 0.
pub fn drop_at<F: Future>(sim: &Sim, limit: usize, future: F) -> Option<F::Output> {
    let (mut future, mut awaits) = (pin!(future), 0..limit);
    sim.block_on(std::future::poll_fn(|context| match future.as_mut().poll(context) {
        Poll::Pending if awaits.next().is_some() => Poll::Pending,
        Poll::Pending => Poll::Ready(None),
        Poll::Ready(output) => Poll::Ready(Some(output)),
    }))
}
