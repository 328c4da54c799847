//! The speed of the ARCNET model, and what the driver costs.

use std::time::Duration;

use cpu_time::ProcessTime;
use cunet_arcnet::{Com20020, Config, Micros, NodeId, Operation};
use cunet_sim::Sim;
use cunet_sim::arcnet::{Com20020Model, Network, SimDriver};

const SIMULATED: Duration = Duration::from_secs(10);

type Host = (Com20020Model, SimDriver);

fn ring(sim: &Sim, nodes: u8) -> Vec<Host> {
    let network = Network::new(sim);
    let start = |id| {
        let chip = network.add_com20020();
        let mut driver = chip.driver().unwrap();
        driver.start(Config::new(NodeId::new(id)).with_duplicate_check(false)).unwrap();
        (chip, driver)
    };
    let hosts = (1..=nodes).map(start).collect();
    let began = sim.now();
    while network.ring().is_none() {
        sim.run_for(Duration::from_micros(100));
    }
    println!("{nodes} nodes: the ring forms {:.1?} after the last start", sim.now() - began);
    hosts
}

fn report_speed(label: &str, sim: &Sim, mut work: impl FnMut()) {
    let (end, cpu) = (sim.now() + SIMULATED, ProcessTime::now());
    while sim.now() < end {
        work();
    }
    println!("  {label}: {:.1} times real time", SIMULATED.div_duration_f64(cpu.elapsed()));
}

fn main() {
    let mut buffer = [0; 508];
    for nodes in [2, 255] {
        let sim = Sim::new(1);
        let mut hosts = ring(&sim, nodes);
        report_speed("tokens only", &sim, || sim.run_for(Duration::from_millis(100)));

        let [(sender_chip, sender), (receiver_chip, receiver), ..] = &mut hosts[..] else { return };
        report_speed("508-byte packets", &sim, || {
            sender.send(NodeId::new(2), &[0x55; 508]).unwrap();
            receiver.receive(&mut buffer, Micros::ZERO).unwrap();
        });

        let before = (sender_chip.accesses(), receiver_chip.accesses());
        let mut sending = sender.begin_send(NodeId::new(2), &[0x55; 508]).unwrap();
        sim.run_for(Duration::from_millis(20));
        sending.poll(sender, Micros::ZERO).unwrap();
        receiver.receive(&mut buffer, Micros::ZERO).unwrap();
        let (send, receive) =
            (sender_chip.accesses() - before.0, receiver_chip.accesses() - before.1);
        println!("  508 bytes: {send} accesses to send, {receive} to receive");
    }
    println!("the driver, without its bus and delay: {} bytes", size_of::<Com20020<(), ()>>());
}
