//! The rest of the network, for experiments that need its help.

use std::time::Duration;

use anyhow::Result;
use cunet_proto::Phase;
use cunet_sim::{Mky43Model, Network};

use crate::target::Driver;
use crate::terminal;

/// What a simulated neighbour does is seen within a dozen of the longest cycles.
const PROMPTLY: Duration = Duration::from_millis(200);
/// Long enough for a jammer to have listened, and called a few times, at any rate.
const INTRUSION: Duration = Duration::from_millis(200);

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Favour {
    Start,
    SendMail,
    ChangeData,
    /// Appear as a jammer, or as a newcomer in BREAK, and go away again.
    Intrude,
}

pub enum Neighbour<'a> {
    /// Real stations, which only the user can make do something.
    User { asked: Option<Favour> },
    /// The cable, and the other MKY43s on it.
    Simulated(&'a Network, Vec<&'a Mky43Model>),
}

impl Neighbour<'_> {
    /// Asks for `favour` on behalf of `station`, and says how long to wait for it.
    pub fn ask(
        &mut self,
        favour: Favour,
        station: &mut Driver,
        patience: Duration,
    ) -> Result<Duration> {
        let Some(address) = station.owned().map(|area| area.address()) else {
            return Ok(Duration::ZERO);
        };
        let (cable, chips) = match self {
            Self::Simulated(cable, chips) => (cable, chips),
            Self::User { asked } => {
                let request = match favour {
                    Favour::Start => "start another station".into(),
                    Favour::SendMail => format!("send one mail to address {address}"),
                    Favour::ChangeData => "change another station's data every second or so".into(),
                    Favour::Intrude => {
                        "start a station past the final station, and stop it at once".into()
                    }
                };
                if asked.replace(favour) != Some(favour) {
                    terminal::note(format_args!("waiting {patience:?} for you to {request}"));
                }
                return Ok(patience);
            }
        };
        let running = chips.iter().find(|chip| chip.phase() == Phase::Run);
        match (favour, running.map(|chip| chip.driver()).transpose()?) {
            (Favour::SendMail, Some(mut peer)) => drop(peer.send(address, b"doctor")?),
            (Favour::ChangeData, Some(mut peer)) => {
                if let Some(block) = peer.owned().map(|area| area.address().block()) {
                    let count = u64::from_le_bytes(peer.read_block(block)?).wrapping_add(1);
                    peer.write_block(block, count.to_le_bytes())?;
                }
            }
            (Favour::Start, _) => {
                for chip in chips.iter() {
                    let mut peer = chip.driver()?;
                    if peer.status()?.stop_reason.is_some() {
                        peer.join()?;
                    }
                }
            }
            (Favour::Intrude, _) => intrude(cable, station)?,
            _ => {}
        }
        Ok(PROMPTLY)
    }
}

/// Puts a jammer on the cable until `station` has noticed it.
fn intrude(cable: &Network, station: &mut Driver) -> Result<()> {
    const STEP: Duration = Duration::from_millis(1);
    let jammer = cable.add_mky43();
    let area = cunet_proto::Area::new(63, 1);
    let config = cunet_mky43::Config::new(area).with_baud(station.timing()?.baud);
    jammer.driver()?.configure(config)?;
    jammer.jam();
    for _ in 0..INTRUSION.as_millis() {
        cable.timeline().run_for(STEP);
        if station.conditions()?.contains(cunet_mky43::Conditions::JAMMER) {
            break;
        }
    }
    jammer.power_off();
    Ok(())
}
