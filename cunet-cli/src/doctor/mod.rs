//! `cunet doctor`: finds faults in the wiring to a chip.

use std::io::{self, Write};

use anyhow::Result;

use crate::target::{self, Target};

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    station: target::Options,
}

pub fn run(args: Args) -> Result<()> {
    let mut target = args.station.open()?;
    let outcome = identify(&mut target);
    target.close(outcome)
}

fn identify(target: &mut Target) -> Result<()> {
    let code = target.driver()?.identify()?;
    Ok(writeln!(io::stdout(), "an MKY43 answers: chip code {code}")?)
}
