use cunet_bus::ByteBus;

use super::{Com20020, Error};
use crate::NodeId;
use crate::registers::{Command, Diagnostic, Status};

/// What a node hears on its cable.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Link {
    /// Other nodes pass tokens.
    Tokens,
    /// Pulses, but no other node's token: alone, noise, another data rate, or a reconfiguration.
    NoTokens,
    /// Nothing at all. If the node has joined it should hear itself, so when this lasts longer
    /// than a reconfiguration its transceiver is faulty.
    Silent,
}

/// What a node has seen since the last look.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Health {
    /// What it heard.
    pub link: Link,
    /// The ring was formed anew. Many of these in a minute point to bad cabling.
    pub reconfigured: bool,
    /// This node forced that: it joined, or went too long without the token.
    pub caused_reconfiguration: bool,
    /// The node that last took the token from this one.
    pub successor: Option<NodeId>,
}

impl<B: ByteBus, D> Com20020<B, D> {
    /// What the node has seen since the last call, or since it started.
    pub fn health(&mut self) -> Result<Health, Error<B::Error>> {
        self.running()?;
        self.diagnostic()?;
        let successor = self.successor()?;
        let reconfigured = self.status()?.contains(Status::RECON);
        if reconfigured {
            self.command(Command::ClearFlags { por: false, recon: true })?;
        }
        let flags = core::mem::take(&mut self.unreported);
        let link = match (flags.contains(Diagnostic::TOKEN), flags.contains(Diagnostic::RCVACT)) {
            (true, _) => Link::Tokens,
            (false, true) => Link::NoTokens,
            (false, false) => Link::Silent,
        };
        let caused_reconfiguration = flags.contains(Diagnostic::MYRECON);
        Ok(Health { link, reconfigured, caused_reconfiguration, successor })
    }
}
