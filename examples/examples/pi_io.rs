//! Remote I/O from a Raspberry Pi, or on the simulator: an MKY46's 16 lamps follow its 16 switches.
//!
//! The lamps go off when the panel falls silent, and before the program ends.

mod pi;

use std::cell::RefCell;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::Parser;
use cunet_bus::Bus;
use cunet_examples::if_online;
use cunet_linux::{Board, Delay};
use cunet_mky43::{Area, Config, Mky43};
use cunet_mky46::{IoMap, Level, PinSet, Port, Straps};
use cunet_sim::Network;
use embedded_hal::delay::DelayNs;

const HOST: Area = Area::new(0, 1);
/// Station 1, with switches on pins 0 to 15 and lamps on pins 16 to 31.
const PANEL: Straps = Straps::new(1).with_outputs(16).with_dosa(0, Level::High);
const CONFIG: Config = Config::new(HOST);
const IO: IoMap<1> = IoMap::new(HOST, [PANEL.layout()]);

/// Makes an MKY46's lamps follow its switches
#[derive(Parser)]
struct Options {
    /// The board file; without it, the simulator runs
    #[arg(long, value_name = "FILE")]
    board: Option<PathBuf>,
}

fn main() -> Result<()> {
    let Options { board } = Options::parse();
    pi::catch_signals()?;
    match board {
        Some(file) => {
            let Board { bus, proven_sequences, .. } = Board::open(file)?;
            run(bus, Delay, CONFIG.with_proven_sequences(proven_sequences))
        }
        None => simulate(),
    }
}

fn run<B: Bus<Error: Send + Sync + 'static>, D: DelayNs + Clone>(
    bus: B,
    mut delay: D,
    config: Config,
) -> Result<()> {
    let chip = RefCell::new(Mky43::new(bus, delay.clone())?);
    chip.borrow_mut().configure(config)?;
    let [mut panel] = IO.attach(&chip)?;
    chip.borrow_mut().join()?;
    panel.connect(&mut delay)?;

    let followed = follow(&chip, &mut panel, &mut delay);
    // The chip would otherwise go on sending the last levels after the program has gone.
    let made_safe = panel.make_safe().and_then(|()| panel.flush(&mut delay));
    followed?;
    made_safe?;
    pi::say("the panel has confirmed that its lamps are off");
    Ok(())
}

fn follow<B: Bus<Error: Send + Sync + 'static>, D: DelayNs>(
    chip: &RefCell<Mky43<B, D>>,
    panel: &mut Port<'_, RefCell<Mky43<B, D>>>,
    delay: &mut D,
) -> Result<()> {
    let mut shown = String::new();
    while pi::running() {
        // After a pulled cable or a reset of its chip, the station comes back with the lamps off.
        if_online(chip.borrow_mut().recover())?;
        let (lamps, news) = match if_online(panel.read())? {
            Some(switches) => {
                (PinSet::from_bits(switches.bits() << 16), format!("switches on: {switches}"))
            }
            None => (PinSet::EMPTY, "the panel is silent".into()),
        };
        if_online(panel.write(lamps))?;
        if news != shown {
            pi::say(&news);
            shown = news;
        }
        delay.delay_ms(10);
    }
    Ok(())
}

/// A panel on which somebody flips a switch every second.
fn simulate() -> Result<()> {
    let sim = pi::simulator();
    let network = Network::new(&sim);
    let panel = network.add_mky46(PANEL);
    let show = |panel: &cunet_sim::Mky46Model| {
        pi::say(format_args!("simulated lamps: {}", panel.outputs()));
    };
    let (flipped, timeline) = (panel.clone(), sim.clone());
    sim.spawn("operator", move || {
        for switch in (0..16).cycle() {
            flipped.set_inputs(PinSet::from_bits(1 << switch));
            timeline.run_for(Duration::from_millis(200));
            show(&flipped);
            timeline.run_for(Duration::from_millis(800));
        }
    });
    run(network.add_mky43().bus(), sim.delay(), CONFIG)?;
    // The pins follow within a cycle of the confirmation.
    sim.run_for(Duration::from_millis(3));
    show(&panel);
    Ok(())
}
