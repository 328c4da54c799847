//! `cunet controlnet`.

mod link;
mod plan;
mod trace;

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Print each frame of a settled link on which every node always has data to send
    ///
    /// A line has the interval's number from 0, then scheduled, unscheduled or guardband, then the
    /// source address, and then details.
    Trace(trace::Args),
    /// Say whether scheduled connections fit a NUT, and what time is left
    Plan(plan::Args),
}

pub fn run(args: Args) -> anyhow::Result<()> {
    match args.command {
        Command::Trace(args) => trace::run(&args),
        Command::Plan(args) => plan::run(&args),
    }
}
