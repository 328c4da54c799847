//! A bridge on a simulated MKY43, with another station and a PC. The benchmark uses it too.

use std::time::Duration;

use cunet_cy233::bridge::{Bridge, Map};
use cunet_cy233::node::{self, Node};
use cunet_cy233::{Baud, Line};
use cunet_mky43::{Area, Config, FinalStation, Micros};
use cunet_sim::cy233::{self, Port};
use cunet_sim::{Mky43Model, Network, Sim, SimDriver};

pub const FAST: Line = Line::new(Baud::new(57_600));

/// The bridge owns 08 to 1F, and the other station 00 to 07.
pub const BRIDGE: Area = Area::new(1, 3);

pub struct Plant {
    pub pc: Port,
    /// The bridge's UART, which has a FIFO of 16 characters each way.
    pub uart: Port,
    pub serial: cy233::Network,
    pub cunet: Network,
    pub chip: Mky43Model,
    pub other_chip: Mky43Model,
    pub other: SimDriver,
    pub sim: Sim,
}

impl Plant {
    pub fn new(config: node::Config, map: Map) -> Self {
        let sim = Sim::new(1);
        let (cunet, serial) = (Network::new(&sim), cy233::Network::ring(&sim));
        let (chip, other_chip) = (cunet.add_mky43(), cunet.add_mky43());
        let (mut station, mut other) = (chip.driver().unwrap(), other_chip.driver().unwrap());
        station.start(Config::new(BRIDGE)).unwrap();
        other.start(Config::new(Area::new(0, 1))).unwrap();
        other.wait_for_run(Micros(100_000)).unwrap();
        sim.run_for(Duration::from_millis(10));
        other.resize(FinalStation::new(5)).unwrap();

        let (pc, uart) = (serial.add_port(FAST), serial.add_port(FAST).with_capacity(16));
        let mut node = Node::new(config.with_line(FAST), Bridge::new(station, map));
        let (mut port, mut delay) = (uart.clone(), sim.delay());
        sim.spawn("bridge", move || node.serve(&mut port, &mut delay));
        Self { pc, uart, serial, cunet, chip, other_chip, other, sim }
    }

    /// Sends `count` fills of block 1 with no gap between any two characters. Returns how many
    /// the other station saw, each whole and in its turn.
    pub fn flood(&mut self, count: u32) -> u32 {
        let message_time = FAST.character_time() * 20;
        let block = |number: u32| [number.to_be_bytes(), (!number).to_be_bytes()].concat();
        let fill = |number: u32| format!("M08{number:08X}{:08X}\r", !number);
        self.pc.send(fill(0).as_bytes());
        // Each look comes in the middle of the next message.
        self.sim.run_for(message_time / 2);
        let mut seen = 0;
        for number in 0..count {
            if number + 1 < count {
                self.pc.send(fill(number + 1).as_bytes());
            }
            self.sim.run_for(message_time);
            self.pc.take_received();
            seen += u32::from(
                self.other_chip.block(BRIDGE.address().block()).as_slice() == block(number),
            );
        }
        seen
    }
}
