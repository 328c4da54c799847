//! `cunet plan`: what a network file comes to, for people and for programs.

mod c_header;
mod json;
mod map;
mod names;
mod report;
mod rust;

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use crate::network::{self, Network};
use crate::terminal;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The network file [default: the built-in thermostat plant]
    file: Option<PathBuf>,
    /// Print JSON
    #[arg(long, group = "form")]
    json: bool,
    /// Print the map as Rust constants
    #[arg(long, group = "form")]
    rust: bool,
    /// Print the map as a C header
    #[arg(long, alias = "c", group = "form")]
    c_header: bool,
    /// Print a network file to start from
    #[arg(long, group = "form", conflicts_with = "file")]
    example: bool,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let out = &mut io::stdout().lock();
    if args.example {
        return Ok(out.write_all(network::EXAMPLE.as_bytes())?);
    }
    let network = Network::load(args.file.as_deref())?;
    if args.file.is_none() {
        terminal::note("this is the built-in thermostat plant; --example prints a file to edit");
    }
    let written = match args {
        Args { json: true, .. } => json::write(out, &network),
        Args { rust: true, .. } => rust::write(out, &network),
        Args { c_header: true, .. } => c_header::write(out, &network),
        _ => report::write(out, &network),
    };
    // Last, so that a long map does not scroll them away.
    network.warnings().iter().for_each(terminal::warning);
    Ok(written?)
}

/// `time` in microseconds. Three decimals hold it exactly.
fn micros(time: Duration) -> f64 {
    time.as_nanos() as f64 / 1000.0
}
