//! The other stations of a simulated network, as seen from the bridge.

use anyhow::{Context, Result};
use cunet_config::network::Chip;
use cunet_host::Target;
use cunet_host::command::words;
use cunet_mky46::PinSet;
use cunet_proto::{MAX_MAIL, Phase};

use super::settings::spelt;
use crate::terminal;

#[derive(Debug, Clone, clap::Args)]
#[group(id = "neighbour_options", conflicts_with_all = ["board", "connect"])]
#[command(next_help_heading = "The other simulated stations")]
pub struct Options {
    /// Drive an MKY46's input pins: 8 hex digits, pin 31 first
    #[arg(long, value_name = "NAME=BITS", value_parser = pins)]
    pins: Vec<(String, PinSet)>,
    /// Have them take their mail, and tell standard error of it and of each MKY46's outputs
    #[arg(long)]
    watch: bool,
    /// Have them send each mail back
    #[arg(long)]
    return_mail: bool,
}

fn pins(text: &str) -> Result<(String, PinSet)> {
    let (name, bits) = text.rsplit_once('=').context("write it as valves=000000ff")?;
    Ok((name.into(), words::bits(bits)?))
}

pub struct Neighbours {
    options: Options,
    /// Each station's outputs, as last told.
    outputs: Vec<u32>,
}

impl Neighbours {
    pub fn new(options: &Options, target: &Target) -> Result<Self> {
        for (name, bits) in &options.pins {
            let index = target.network().find(name)?;
            let model = target.simulation().and_then(|simulation| simulation.mky46(index));
            let station = &target.network().stations[index];
            let model = model.with_context(|| format!("{station} is no MKY46, and has no pins"))?;
            model.set_inputs(*bits);
            let strays = *bits - target.network().find_io_chip(name)?.1.straps.inputs();
            if !strays.is_empty() {
                terminal::warning(format_args!("the bits of outputs have no effect: {strays}"));
            }
        }
        if let Some(simulation) = target.simulation().filter(|_| !options.pins.is_empty()) {
            simulation.timeline().run_for(simulation.cycles(target.index(), 2));
        }
        Ok(Self { options: options.clone(), outputs: vec![0; target.network().stations.len()] })
    }

    pub fn poll(&mut self, target: &mut Target) -> Result<()> {
        if !self.options.watch && !self.options.return_mail {
            return Ok(());
        }
        for index in 0..self.outputs.len() {
            match target.network().stations[index].chip {
                Chip::Mky43(_) if index != target.index() => self.take_mail(target, index)?,
                Chip::Mky46(_) if self.options.watch => self.watch_outputs(target, index),
                _ => {}
            }
        }
        Ok(())
    }

    fn take_mail(&self, target: &mut Target, index: usize) -> Result<()> {
        if target.simulation().is_none_or(|all| all.node(index).phase() != Phase::Run) {
            return Ok(());
        }
        let mut buffer = [0; MAX_MAIL];
        let Some(envelope) = target.driver_of(index)?.try_receive(&mut buffer)? else {
            return Ok(());
        };
        let (data, station) =
            (&buffer[..envelope.bytes()], target.network().stations[index].to_string());
        if self.options.watch {
            terminal::note(format_args!(
                "{station} has mail from {}: {}",
                envelope.source,
                spelt(data)
            ));
        }
        if self.options.return_mail
            && let Err(error) = target.driver_of(index)?.send(envelope.source, data)
        {
            terminal::warning(format_args!("{station} could not return a mail: {error}"));
        }
        Ok(())
    }

    fn watch_outputs(&mut self, target: &Target, index: usize) {
        let model = target.simulation().and_then(|simulation| simulation.mky46(index));
        let outputs = model.map_or(0, |model| model.outputs().bits());
        if std::mem::replace(&mut self.outputs[index], outputs) != outputs {
            let station = &target.network().stations[index];
            terminal::note(format_args!("{station} has outputs {outputs:08x}"));
        }
    }
}
