//! The report: plain text, for a user to read and to send on.

use std::io::{self, Write};

use cunet_mky43::{ChipCode, Error};
use cunet_sim::pins::WiringFault;

use super::assumptions::{Results, Verdict};
use super::wiring::{Diagnosis, Finding};
use crate::terminal;

/// More suspects than this help nobody.
const MOST_LISTED: usize = 12;

pub fn write_fact(
    out: &mut impl Write,
    name: &str,
    value: impl std::fmt::Display,
) -> io::Result<()> {
    writeln!(out, "{name:<11}{value}")
}

/// The bytes, and the text that they make.
pub fn chip_code(code: ChipCode) -> String {
    let text = code.0.map(|byte| if byte.is_ascii_graphic() { char::from(byte) } else { '.' });
    format!("{code}  {}", String::from_iter(text))
}

fn write_list(out: &mut impl Write, items: Vec<String>) -> io::Result<()> {
    items.iter().take(MOST_LISTED).try_for_each(|item| writeln!(out, "  {item}"))?;
    match items.len().saturating_sub(MOST_LISTED) {
        0 => Ok(()),
        more => writeln!(out, "  and {more} more"),
    }
}

fn describe(fault: &WiringFault) -> String {
    match fault {
        WiringFault::SwappedBytes => format!("{fault} (check #SWAP and the byte order)"),
        WiringFault::WrongWidth => format!("{fault} (check WB and the board file)"),
        _ => fault.to_string(),
    }
}

/// `faults` is the number of single faults that the doctor knows on this bus.
pub fn write_wiring(out: &mut impl Write, diagnosis: &Diagnosis, faults: usize) -> io::Result<()> {
    write!(out, "\nWiring: ")?;
    match &diagnosis.finding {
        Finding::NoChip => writeln!(out, "{}", Error::<()>::NoChip(diagnosis.code)),
        Finding::Unexplained => writeln!(
            out,
            "faulty. The chip code is right, but no single fault explains the rest.\n\
             Look for several faults, too short a strobe, or a poor supply or ground."
        ),
        Finding::Faulty { suspects } => {
            match suspects.len() {
                1 => writeln!(out, "faulty. One suspect fits:")?,
                count => writeln!(out, "faulty. {count} suspects fit:")?,
            }
            let together =
                |faults: &Vec<_>| Vec::from_iter(faults.iter().map(describe)).join(", and ");
            write_list(out, suspects.iter().map(together).collect())
        }
        Finding::Sound { unchecked } if unchecked.is_empty() => {
            writeln!(out, "sound. All {faults} single faults are ruled out.")
        }
        Finding::Sound { unchecked } => {
            let (cleared, how) =
                (faults - unchecked.len(), if diagnosis.wrote { "" } else { " by reading" });
            writeln!(
                out,
                "no fault seen. {cleared} of {faults} single faults are ruled out{how}."
            )?;
            if diagnosis.wrote {
                writeln!(out, "These are not:")?;
                write_list(out, unchecked.iter().map(describe).collect())?;
            }
            Ok(())
        }
    }
}

pub fn write_assumptions(out: &mut impl Write, results: &Results) -> io::Result<()> {
    if let Some((_, first @ Verdict::NotTried(why))) = results.first()
        && results.iter().all(|(_, verdict)| verdict == first)
    {
        return writeln!(out, "\nAssumptions: not tried, since {why}.");
    }
    writeln!(out, "\nAssumptions:")?;
    let rows = results.iter().map(|(assumption, verdict)| {
        let (word, detail) = match verdict {
            Verdict::Holds => ("holds", ""),
            Verdict::Differs(how) if assumption.vital => ("FAILS", how.as_str()),
            Verdict::Differs(how) => ("differs", how.as_str()),
            Verdict::NotTried(why) => ("not tried", why.as_str()),
        };
        [format!("  {word}"), assumption.claim.to_owned(), detail.to_owned()]
    });
    terminal::write_table(out, &Vec::from_iter(rows))?;
    if results.iter().any(|(_, verdict)| matches!(verdict, Verdict::Differs(_))) {
        writeln!(out, "\nThe driver copes with what differs, but not with what FAILS.")?;
    }
    Ok(())
}
