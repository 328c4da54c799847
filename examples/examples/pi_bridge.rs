//! A Raspberry Pi as a bridge: a PC or PLC on its serial port reaches CUnet by CY233 messages.
//!
//! The bridge is station 0. On the simulator, station 1 is an MKY46 whose 16 lamps follow bytes
//! 02 and 03, and whose switches are at 08 and 09. Try `M020180` and `N0802`, each with a CR.

mod pi;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::Parser;
use cunet_bus::Bus;
use cunet_cy233::bridge::{Bridge, Map};
use cunet_cy233::node::{self, Node};
use cunet_cy233::{Baud, Line, Micros};
use cunet_examples::if_online;
use cunet_linux::serial::{Port, Settings};
use cunet_linux::{Board, Delay};
use cunet_mky43::{Area, Config, Mky43};
use cunet_mky46::{Level, PinSet, Straps};
use cunet_sim::Network;
use embedded_hal::delay::DelayNs;

const BRIDGE: Area = Area::new(0, 1);
const LINE: Line = Line::new(Baud::new(9600));

/// Bridges a serial port, at 9600 baud, to CUnet
#[derive(Parser)]
struct Options {
    /// The board file; without it, the simulator runs
    #[arg(long, value_name = "FILE")]
    board: Option<PathBuf>,
    /// The serial port, such as /dev/serial0; without it, a pseudo-terminal is made
    #[arg(long, value_name = "DEVICE")]
    port: Option<PathBuf>,
}

fn main() -> Result<()> {
    let Options { board, port } = Options::parse();
    pi::catch_signals()?;
    let port = match port {
        Some(path) => Port::open(path, Settings::new(LINE.baud.get()))?,
        None => Port::pseudo_terminal()?,
    };
    match board {
        Some(file) => {
            let Board { bus, proven_sequences, .. } = Board::open(file)?;
            run(bus, Delay, Config::new(BRIDGE).with_proven_sequences(proven_sequences), port)
        }
        None => simulate(port),
    }
}

fn run<B: Bus<Error: Send + Sync + 'static>>(
    bus: B,
    mut delay: impl DelayNs + Clone,
    config: Config,
    port: Port,
) -> Result<()> {
    let mut chip = Mky43::new(bus, delay.clone())?;
    chip.start(config)?;
    let served = serve(&mut chip, &mut delay, port);

    // The chip would otherwise go on sending the last outputs after the program has gone.
    chip.write_block(BRIDGE.address().block(), [0; 8])?;
    delay.delay_ms(20);
    served
}

fn serve<B: Bus<Error: Send + Sync + 'static>, D: DelayNs>(
    chip: &mut Mky43<B, D>,
    delay: &mut D,
    mut port: Port,
) -> Result<()> {
    let mut node =
        Node::new(node::Config::default().with_line(LINE), Bridge::new(chip, Map::default()));
    pi::say(format_args!("serving {}", port.path().display()));
    while pi::running() {
        node.serve_for(&mut port, delay, Micros(100_000))?;
        // After a pulled cable or a reset of its chip, the station comes back with its outputs low.
        if_online(node.device_mut().station_mut().recover())?;
    }
    Ok(())
}

fn simulate(port: Port) -> Result<()> {
    let sim = pi::simulator();
    let network = Network::new(&sim);
    let panel = network.add_mky46(Straps::new(1).with_outputs(16).with_dosa(0, Level::High));
    panel.set_inputs(PinSet::from_bits(0xA55A));
    let timeline = sim.clone();
    sim.spawn("onlooker", move || {
        let mut shown = PinSet::EMPTY;
        loop {
            timeline.run_for(Duration::from_millis(5));
            if panel.outputs() != shown {
                shown = panel.outputs();
                pi::say(format_args!("simulated lamps: {shown}"));
            }
        }
    });
    run(network.add_mky43().bus(), sim.delay(), Config::new(BRIDGE), port)
}
