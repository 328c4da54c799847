//! The commands that only a simulated network has.

use std::io::Write;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use cunet_sim::Timeline;

use super::command::SimulatorCommand::{self, *};
use super::remote_io;
use crate::progress::Progress;
use crate::target::Target;

/// A longer run is a slip of the finger.
const LONGEST_RUN: Duration = Duration::from_secs(24 * 60 * 60);
/// The progress bar moves after each slice of a run.
const SLICE: Duration = Duration::from_millis(20);

pub fn execute(target: &mut Target, command: SimulatorCommand, out: &mut impl Write) -> Result<()> {
    let simulation = target.simulation().context("only the simulator has this command")?;
    let network = target.network();
    match command {
        Use(name) => target.select(network.find(&name)?)?,
        RunCycles(count) => run(simulation.timeline(), simulation.cycles(target.index(), count))?,
        RunFor(length) => run(simulation.timeline(), length)?,
        Time => writeln!(out, "{}", simulation.timeline().now().as_nanos())?,
        Accesses => writeln!(out, "{}", target.bus().take_accesses())?,
        Unplug(name) => simulation.node(network.find(&name)?).unplug(),
        Plug(name) => {
            let node = simulation.node(network.find(&name)?);
            node.set_deaf(false);
            node.plug();
        }
        Jam(name) => simulation.jam(network.find(&name)?),
        Noise(chance) => simulation.cable().set_noise(chance),
        Pins(name, bits) => {
            let (index, io) = network.find_io_chip(&name)?;
            let model = simulation.mky46(index).context("the MKY46 has no model")?;
            match bits {
                Some(bits) => {
                    model.set_inputs(remote_io::keep(bits, io.straps.inputs(), "outputs"))
                }
                None => writeln!(out, "{:08x}", model.outputs().bits())?,
            }
        }
    }
    Ok(())
}

fn run(timeline: &Timeline, length: Duration) -> Result<()> {
    ensure!(length <= LONGEST_RUN, "one run lasts at most 24 simulated hours");
    let progress = Progress::new("simulating", length.as_micros() as u64);
    let mut done = Duration::ZERO;
    while done < length {
        let slice = SLICE.min(length - done);
        timeline.run_for(slice);
        done += slice;
        progress.set(done.as_micros() as u64);
    }
    Ok(())
}
