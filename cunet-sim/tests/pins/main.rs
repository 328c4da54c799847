//! The MKY43 behind its pins: the referee, the wiring faults, and the driver through GPIO buses.

mod driver;
mod faults;
mod referee;

use cunet_bus::Width;
use cunet_sim::pins::Socket;
use cunet_sim::{Mky43Model, Network, Sim};

fn socket(width: Width) -> (Sim, Mky43Model, Socket) {
    let sim = Sim::new(7);
    let chip = Network::new(&sim).add_mky43();
    let socket = Socket::new(&chip, width);
    (sim, chip, socket)
}
