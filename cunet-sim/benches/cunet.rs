//! The simulator's speed with 64 stations at 12 Mbps, in CPU time on one core.

use std::time::Duration;

use cpu_time::ProcessTime;
use cunet_mky43::{Area, Config, StationAddress, Var};
use cunet_proto::Mailbox;
use cunet_sim::{Network, Probability, Sim, SimDriver};

const CYCLE: Duration = Duration::from_micros(2365);

/// Runs for `length`, calling `work` on each station once a cycle.
fn measure(
    label: &str,
    length: Duration,
    noise: f64,
    mut work: impl FnMut(u8, u16, &mut SimDriver),
) {
    let sim = Sim::new(1);
    let network = Network::new(&sim);
    let start = |address| {
        let mut chip = network.add_mky43().driver().unwrap();
        chip.start(Config::new(Area::new(address, 1))).unwrap();
        chip
    };
    let mut chips: Vec<_> = (0..64).map(start).collect();
    sim.run_for(10 * CYCLE);
    network.set_noise(Probability::new(noise));

    let (began, cpu, packets) = (sim.now(), ProcessTime::now(), network.traffic().packets);
    let mut cycle = 0u16;
    while sim.now() - began < length {
        cycle = cycle.wrapping_add(1);
        (0..).zip(&mut chips).for_each(|(address, chip)| work(address, cycle, chip));
        sim.run_for(CYCLE);
    }
    let (spent, packets) = (cpu.elapsed(), network.traffic().packets - packets);
    assert!(chips.iter_mut().all(|chip| chip.members().unwrap().len() >= 60), "it kept running");
    println!(
        "{label:44} {:4} s in {:6.3} s: {:5.1} times real time, {packets:8} packets, {} KiB resident",
        length.as_secs(),
        spent.as_secs_f64(),
        length.div_duration_f64(spent),
        memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem / 1024),
    );
}

fn write(address: u8, cycle: u16, chip: &mut SimDriver) {
    chip.write(Var::new(u16::from(address) * 8), cycle).unwrap();
}

fn mail(address: u8, _: u16, chip: &mut SimDriver) {
    chip.discard_mail().unwrap();
    if chip.poll_send() != Err(nb::Error::WouldBlock) {
        chip.begin_send(StationAddress::new((address + 1) % 64), &[address; 256]).unwrap();
    }
}

fn main() {
    let minute = Duration::from_secs(60);
    measure("the chips alone", minute, 0.0, |_, _, _| {});
    measure("the same, ten times as long", 10 * minute, 0.0, |_, _, _| {});
    measure("every host writes every cycle", minute, 0.0, write);
    measure("the same, with 1 packet in 100 damaged", minute, 0.01, write);
    measure("every host keeps a mail waiting to be sent", minute, 0.0, mail);
}
