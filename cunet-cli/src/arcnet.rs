//! `cunet arcnet`: captures through simulated COM20020s.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use cunet_host::arcnet::{CAPTURE, Survey};
use cunet_host::output;
use flate2::write::GzEncoder;

use crate::progress::Progress;
use crate::terminal;

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Send every packet of a capture through COM20020 drivers, and write what arrived
    Replay {
        /// A pcap or pcapng file of link type 7 or 129, also with gzip or LZ4; - is standard input
        #[arg(value_name = "IN.pcap")]
        input: PathBuf,
        /// Where to write what arrived, in the same format; with gzip if the name ends in .gz. A failed replay leaves it as it was
        #[arg(long, value_name = "OUT.pcap")]
        out: PathBuf,
    },
}

pub fn run(args: Args) -> Result<()> {
    let Command::Replay { input, out } = args.command;
    let standard = input == Path::new("-");
    let name = || if standard { "standard input".into() } else { input.display().to_string() };
    let (survey, capture) = survey((!standard).then_some(&input)).with_context(name)?;
    warn_about(&survey);
    if out == Path::new("-") {
        terminal::warning("the output is a file called \"-\", and not standard output");
    }

    let inputs = if standard { &[][..] } else { &[input.as_path()] };
    let time = output::replace(&out, CAPTURE, inputs, |file| {
        let progress = Progress::new("replaying", survey.packets + survey.foreign);
        let replay = |out: &mut dyn Write| {
            survey.replay(&capture, out, |done| progress.set(done)).with_context(name)
        };
        if out.extension().is_none_or(|extension| !extension.eq_ignore_ascii_case("gz")) {
            return replay(file);
        }
        let mut packed = GzEncoder::new(file, flate2::Compression::default());
        let time = replay(&mut packed)?;
        packed.finish().with_context(|| format!("cannot write {}", out.display()))?;
        Ok(time)
    })?;

    let Survey { packets, broadcasts, reshaped, .. } = survey;
    if packets == 0 {
        terminal::note("the capture holds no packets");
        return Ok(());
    }
    if reshaped != 0 {
        terminal::note(format_args!(
            "{} went padded or split, as RFC 1201 says",
            counted(reshaped)
        ));
    }
    terminal::note(format_args!(
        "{} ({broadcasts} broadcast) arrived among {} nodes, in {:.1} ms of simulated time",
        counted(packets),
        survey.nodes.len(),
        time.as_secs_f64() * 1e3,
    ));
    Ok(())
}

/// Surveys the file at `path`, or else standard input, and gives a file to read it again from.
fn survey(path: Option<&PathBuf>) -> Result<(Survey, File)> {
    let through_copy = |stream: &mut dyn Read| {
        let mut copy = tempfile::tempfile().context("cannot make a temporary copy")?;
        anyhow::Ok((Survey::of(Copying { stream, copy: &mut copy })?, copy))
    };
    let (survey, mut file) = match path.map(File::open).transpose()? {
        Some(file) if file.metadata()?.is_file() => (Survey::of(&file)?, file),
        Some(mut pipe) => through_copy(&mut pipe)?,
        None => through_copy(&mut io::stdin())?,
    };
    file.rewind()?;
    Ok((survey, file))
}

/// Keeps what is read from a stream that cannot be read twice.
struct Copying<'a> {
    stream: &'a mut dyn Read,
    copy: &'a mut File,
}

impl Read for Copying<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(buffer)?;
        self.copy.write_all(&buffer[..count]).map(|()| count)
    }
}

fn warn_about(survey: &Survey) {
    if survey.cut_off {
        let whole = counted(survey.packets + survey.foreign);
        terminal::warning(format_args!(
            "the capture is cut off after {whole}; the rest is left out"
        ));
    }
    if survey.foreign != 0 {
        let foreign = counted(survey.foreign);
        terminal::warning(format_args!("copying {foreign} of other networks without a replay"));
    }
    if let Some(listener) = survey.listener {
        let only = survey.nodes.iter().find(|&&id| id != listener).unwrap_or(&listener);
        terminal::note(format_args!("only node {only} is named, so node {listener} listens"));
    }
}

fn counted(packets: u64) -> String {
    format!("{packets} {}", if packets == 1 { "packet" } else { "packets" })
}
