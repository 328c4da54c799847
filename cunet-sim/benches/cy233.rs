//! The bridge on a full line, the delay of a long ring, and the memory of each part.

#[allow(dead_code)] // The tests use the rest.
#[path = "../tests/cy233/plant.rs"]
mod plant;

use std::time::Duration;

use cunet_cy233::bridge::{Bridge, Map};
use cunet_cy233::host::Host;
use cunet_cy233::message::Decoder;
use cunet_cy233::node::{Config, Node};
use cunet_cy233::{Address, Echo};
use cunet_sim::Sim;
use cunet_sim::cy233::{Latches, Network};
use embedded_io::Read;
use plant::{FAST, Plant};

const FILLS: u32 = 100_000;

fn full_line(echo: Echo) {
    let mut plant = Plant::new(Config::default().with_echo(echo), Map::default());
    let (began, accesses) = (plant.sim.now(), plant.chip.accesses());
    let seen = plant.flood(FILLS);
    let (took, accesses) = (plant.sim.now() - began, plant.chip.accesses() - accesses);
    plant.pc.send(b"Q00\r");
    plant.sim.run_for(Duration::from_millis(10));
    let status = plant.pc.take_received();
    println!(
        "echo {echo:?}: {seen} of {FILLS} fills arrived in {took:.1?} of virtual time, \
         {:.1} bus accesses each; {} overruns; status {}",
        accesses as f64 / f64::from(FILLS),
        plant.uart.overruns(),
        status.escape_ascii(),
    );
    assert_eq!((seen, plant.uart.overruns(), &status[..]), (FILLS, 0, &b"Q0000\r"[..]));
}

fn ring_delay(nodes: u8) {
    let sim = Sim::new(1);
    let ring = Network::ring(&sim);
    let mut host = ring.add_port(FAST);
    for address in 0..nodes {
        ring.add_node(Node::new(Config::default().with_line(FAST), Latches::new(Address(address))));
    }
    let mut message = *b"WFFTest\r";
    host.send(&message);
    host.read_exact(&mut message).unwrap();
    let delay = sim.now().div_duration_f64(FAST.character_time()) - message.len() as f64;
    println!("{nodes} nodes: {delay:.3} characters, {:.3} a node", delay / f64::from(nodes));
}

fn main() {
    println!(
        "bytes of RAM: node {}, bridge {} more, host {}, decoder {}",
        size_of::<Node<()>>(),
        size_of::<Bridge<()>>(),
        size_of::<Host<(), ()>>(),
        size_of::<Decoder>(),
    );
    ring_delay(255);
    full_line(Echo::Invalid);
    full_line(Echo::All);
}
