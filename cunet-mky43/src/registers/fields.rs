//! The registers that are made of fields.

use bitfield_struct::bitfield;
use cunet_proto::{Block, StationAddress};

/// The contents of a hazard control register.
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq, Hash)]
pub struct Hcr {
    /// The block to copy.
    #[bits(6)]
    pub mb: Block,
    #[bits(10)]
    __: u16,
}

/// The contents of [`MSLR`](super::MSLR) and [`MSRR`](super::MSRR).
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq, Hash)]
pub struct MailCycles {
    /// A number of cycles.
    #[bits(13)]
    pub cycles: u16,
    #[bits(3)]
    __: u8,
}

/// The contents of [`MESR`](super::MESR): why the last mail failed.
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq, Hash)]
pub struct Mesr {
    /// The destination had no buffer ready.
    pub nordy: bool,
    /// The destination did not answer.
    pub noex: bool,
    /// The time limit ran out.
    pub tout: bool,
    /// The size was not 1 to 32.
    pub szflt: bool,
    /// The time limit was under 4.
    pub lmflt: bool,
    /// The station was not running.
    pub stop: bool,
    #[bits(10)]
    __: u16,
}

/// The contents of [`MSCR`](super::MSCR).
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq, Hash)]
pub struct Mscr {
    /// The size, in pieces of 8 bytes.
    #[bits(6)]
    pub size: u8,
    #[bits(2)]
    __: u8,
    /// The destination.
    #[bits(6)]
    pub destination: StationAddress,
    /// Set it to send. It reads 0 when the mail has ended.
    pub send: bool,
    /// The mail failed, and [`MESR`](super::MESR) says why.
    pub err: bool,
}

/// The contents of a mail receive control register.
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq, Hash)]
pub struct Mrcr {
    /// The size of the mail, in pieces of 8 bytes.
    #[bits(6)]
    pub size: u8,
    /// The buffer waits for mail. Setting this gives up the mail that it holds.
    pub rdy: bool,
    /// The buffer holds mail.
    pub rcv: bool,
    /// The sender.
    #[bits(6)]
    pub source: StationAddress,
    #[bits(2)]
    __: u8,
}

/// The contents of [`CCTR`](super::CCTR). Each count stops at 255, and writing 1 clears it.
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq, Hash)]
pub struct Cctr {
    /// Discarded packets.
    pub lcare: u8,
    /// Lost members.
    pub mcare: u8,
}

/// The contents of [`UTCR`](super::UTCR).
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq, Hash)]
pub struct Utcr {
    /// UTY1 shows #CYCT, not #PING.
    pub select1: bool,
    /// UTY1 is driven.
    pub enable1: bool,
    #[bits(6)]
    __: u8,
    /// UTY2 shows #CYCT, not #PING.
    pub select2: bool,
    /// UTY2 is driven.
    pub enable2: bool,
    #[bits(6)]
    __: u8,
}

/// The contents of [`QCR`](super::QCR).
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq, Hash)]
pub struct Qcr {
    /// The station to query or PING.
    #[bits(6)]
    pub target: StationAddress,
    /// Set it to query. It reads 0 with the answer; clear it to give up.
    pub tq: bool,
    /// Set it to PING. It reads 0 once the PING is sent.
    pub ping: bool,
    /// The type code that the query found.
    #[bits(5)]
    pub kind: u8,
    #[bits(3)]
    __: u8,
}

/// The contents of [`FSR`](super::FSR) and [`NFSR`](super::NFSR).
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq, Hash)]
pub struct Fsr {
    /// The final station.
    #[bits(6)]
    pub fs: u8,
    #[bits(10)]
    __: u16,
}

/// The contents of [`BCR`](super::BCR). A reset gives SA 0, OWN 1 and BPS 3.
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq, Hash)]
pub struct Bcr {
    /// The station address.
    #[bits(6)]
    pub sa: StationAddress,
    /// The baud rate: 3 is 12 Mbps, 2 is 6 Mbps, 1 is 3 Mbps and 0 an external clock.
    #[bits(2)]
    pub bps: u8,
    /// The number of owned blocks. 0 reads as 1.
    #[bits(6)]
    pub own: u8,
    __: bool,
    /// The station asks for long frames.
    pub lfs: bool,
}

/// The contents of an interrupt timing register.
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq, Hash)]
pub struct Itcr {
    /// The station time of [`Events::ALARM`](super::Events::ALARM).
    #[bits(7)]
    pub alm: u8,
    __: bool,
    /// The station time of [`Events::DATA_RENEWED`](super::Events::DATA_RENEWED).
    #[bits(7)]
    pub dr: u8,
    __: bool,
}

/// The contents of [`SCR`](super::SCR). Only `start` and `gmm` can be written.
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq, Hash)]
pub struct Scr {
    /// The station time.
    #[bits(7)]
    pub st: u8,
    __: bool,
    /// Set it to join the network, and clear it to leave. The chip clears it when it stops.
    pub start: bool,
    /// In the RUN phase.
    pub run: bool,
    /// In the CALL phase.
    pub call: bool,
    /// In the BREAK phase.
    pub brk: bool,
    /// Stopped by a resize. Setting `start` clears it.
    pub oc: bool,
    /// Stopped for want of another station. Setting `start` clears it.
    pub snf: bool,
    /// The network's frames are long.
    pub lf: bool,
    /// Monitor mode, which also unlocks [`BCR`](super::BCR).
    pub gmm: bool,
}
