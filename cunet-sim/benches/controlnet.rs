//! ControlNet at full size: lateness, speed, and recovery from random faults.
//!
//! `cargo bench -p cunet-sim --features controlnet --bench controlnet` runs all three. After `--`,
//! `lateness`, `speed` or `faults` runs one, and `faults 17` replays a seed.

#[path = "../tests/controlnet/campaign.rs"]
mod campaign;
#[path = "../tests/controlnet/full_link.rs"]
mod full_link;

use std::time::Duration;

use cpu_time::ProcessTime;
use cunet_controlnet::ctdma::Status;
use cunet_controlnet::{Config, LinkParameters, MacId, Nut};
use cunet_sim::Sim;
use cunet_sim::controlnet::Link;

const INTERVALS: u32 = 100_000;
const SEEDS: u64 = 10_000;

/// How many times faster than `simulated` the work ran, in CPU time.
fn timed<T>(simulated: Duration, work: impl FnOnce() -> T) -> (T, f64) {
    let cpu = ProcessTime::now();
    let result = work();
    (result, simulated.div_duration_f64(cpu.elapsed()))
}

fn lateness() {
    let link = full_link::FullLink::settled();
    let (outcome, speed) = timed(INTERVALS * full_link::NUT, || link.run(INTERVALS));
    let full_link::Outcome { deliveries, late, busy } = outcome;
    println!(
        "99 nodes, saturated ({:.1} % busy), {INTERVALS} intervals: {late} of {deliveries} \
         deliveries late; {speed:.1} x real time",
        100.0 * busy
    );
    assert!(late == 0 && speed > 1.0);
}

/// Empty frames are the most work for the simulator, since the most of them fit in a second.
fn speed() {
    let sim = Sim::new(0);
    let link = Link::redundant(&sim);
    let parameters = LinkParameters::new(Nut::new(full_link::NUT), 99, 99);
    let add =
        |address| link.add(Config::new(MacId::new(address)).with_parameters(parameters)).unwrap();
    let stations = Vec::from_iter((1..=99).map(add));
    sim.run_for(Duration::from_secs(1));
    assert!(stations.iter().all(|station| station.status() == Some(Status::Online)));
    let span = Duration::from_secs(20);
    let ((), speed) = timed(span, || sim.run_for(span));
    println!("99 nodes, empty frames only: {speed:.1} x real time");
    assert!(speed > 1.0);
}

fn faults(seed: Option<u64>) {
    let seeds = seed.map_or(0..=SEEDS - 1, |seed| seed..=seed);
    let recover = |seed| {
        let outcome = std::panic::catch_unwind(|| campaign::run(seed));
        outcome.unwrap_or_else(|_| panic!("replay this with `-- faults {seed}`"))
    };
    let mut recoveries = Vec::from_iter(seeds.map(recover));
    recoveries.sort_unstable();
    let (runs, median) = (recoveries.len(), recoveries[recoveries.len() / 2]);
    let most = recoveries[runs - 1];
    println!(
        "{runs} seeds of faults: recovery in {median} intervals at the median, {most} at most"
    );
}

fn main() {
    let words = Vec::from_iter(std::env::args().skip(1).filter(|word| word != "--bench"));
    let chosen = |name: &str| words.first().is_none_or(|word| word == name);
    if chosen("speed") {
        speed();
    }
    if chosen("lateness") {
        lateness();
    }
    if chosen("faults") {
        faults(words.get(1).map(|seed| seed.parse().expect("a seed is a number")));
    }
}
