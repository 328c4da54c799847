//! The `cunet` tool.

#[cfg(feature = "arcnet")]
mod arcnet;
#[cfg(feature = "controlnet")]
mod controlnet;
mod cy233;

use clap::{Parser, Subcommand};

#[derive(Debug, Parser)]
#[command(name = "cunet", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// CY233 serial networks, and the bridge from a serial port to CUnet
    Cy233(cy233::Args),
    /// ARCNET on simulated COM20020s
    #[cfg(feature = "arcnet")]
    Arcnet(arcnet::Args),
    /// ControlNet simulation and planning
    #[cfg(feature = "controlnet")]
    Controlnet(controlnet::Args),
}

fn main() -> anyhow::Result<()> {
    match Cli::parse().command {
        Command::Cy233(args) => cy233::run(args),
        #[cfg(feature = "arcnet")]
        Command::Arcnet(args) => arcnet::run(args),
        #[cfg(feature = "controlnet")]
        Command::Controlnet(args) => controlnet::run(args),
    }
}
