use bitfield_struct::bitfield;

use crate::timing::{DataRate, NetworkSize, Timeouts, Timing};

/// The two Address Pointer registers, the high one in the high byte.
#[bitfield(u16, hash = true, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct Pointer {
    /// The RAM address.
    #[bits(11)]
    pub address: u16,
    #[bits(3)]
    __: u8,
    /// Each access to Data moves the address on.
    pub autoinc: bool,
    /// Data will be read, not written.
    pub rddata: bool,
}

/// The Configuration register.
#[bitfield(u8, hash = true, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct Configuration {
    /// One of the first four [`SubAddress`](super::SubAddress)es.
    #[bits(2)]
    pub subad: u8,
    /// Backplane signalling in place of dipulse.
    pub backplane: bool,
    /// With ET1, the timeouts. Both are 1 for the standard ones.
    pub et2: bool,
    /// See ET2.
    pub et1: bool,
    /// The node takes part in the ring. Otherwise it only listens.
    pub txen: bool,
    /// Command chaining.
    pub cchen: bool,
    /// Holds a software reset.
    pub reset: bool,
}

impl Configuration {
    /// After a hardware reset.
    pub const RESET_VALUE: Self = Self::new().with_timeouts(Timeouts::Standard);

    /// Sets ET1 and ET2.
    #[must_use]
    pub const fn with_timeouts(self, timeouts: Timeouts) -> Self {
        self.with_et1(matches!(timeouts, Timeouts::Standard | Timeouts::Times4))
            .with_et2(matches!(timeouts, Timeouts::Standard | Timeouts::Times8))
    }

    /// What ET1 and ET2 select.
    pub const fn timeouts(self) -> Timeouts {
        match (self.et1(), self.et2()) {
            (true, true) => Timeouts::Standard,
            (true, false) => Timeouts::Times4,
            (false, true) => Timeouts::Times8,
            (false, false) => Timeouts::Times16,
        }
    }
}

/// The Setup 1 register. It is 0 after a hardware reset.
#[bitfield(u8, hash = true, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct Setup1 {
    /// Slower RAM arbitration, for 5 Mbit/s and up.
    pub slowarb: bool,
    /// The clock prescaler: each step from 0 to 4 halves the rate.
    #[bits(3)]
    pub ckp: u8,
    /// Packets are stored whatever their destination.
    pub rcvall: bool,
    #[bits(1)]
    __: u8,
    /// EXCNAK rises after 4 refusals, not 128.
    pub fournaks: bool,
    /// In backplane mode the pulse pin is push-pull, not open drain.
    pub p1mode: bool,
}

impl Setup1 {
    /// Sets CKP and SLOWARB.
    #[must_use]
    pub const fn with_rate(self, rate: DataRate) -> Self {
        let (rate, standard) = (rate as u8, DataRate::Mbps2_5 as u8);
        self.with_ckp(rate.saturating_sub(standard)).with_slowarb(rate < standard)
    }
}

/// The Setup 2 register, which the first parts lack. It is 0 after a hardware reset.
#[bitfield(u8, hash = true, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct Setup2 {
    /// The lost-token time: see [`NetworkSize`].
    #[bits(2)]
    pub rcntm: u8,
    /// No synchronisation during initialisation.
    pub nosync: bool,
    /// Enhanced functions, which the higher rates need.
    pub ef: bool,
    /// The clock multiplier: 0 for none, 1 for two times, 3 for four. Change it at most once for
    /// each hardware reset.
    #[bits(2)]
    pub ckup: u8,
    #[bits(1)]
    __: u8,
    /// Read timing for fast buses.
    pub rbustmg: bool,
}

impl Setup2 {
    /// The value that gives `timing`. It is 0 where a part without this register will do.
    pub const fn for_timing(timing: Timing) -> Self {
        let ckup = match timing.rate() {
            DataRate::Mbps10 => 3,
            DataRate::Mbps5 => 1,
            _ => 0,
        };
        let rcntm = timing.size() as u8;
        let setup = Self::new().with_ckup(ckup).with_ef(ckup != 0 || rcntm != 0);
        // It always fits, but the plain setter would link a panic into firmware.
        match setup.with_rcntm_checked(rcntm) {
            Ok(complete) => complete,
            Err(_) => setup,
        }
    }
}

impl Timing {
    /// The timing that three registers select; `None` where CKP and CKUP name no [`DataRate`].
    pub fn from_registers(
        configuration: Configuration,
        setup1: Setup1,
        setup2: Setup2,
    ) -> Option<Self> {
        let rate = DataRate::ALL.iter().copied().find(|&rate| {
            Setup1::new().with_rate(rate).ckp() == setup1.ckp()
                && Setup2::for_timing(Self::new(rate)).ckup() == setup2.ckup()
        })?;
        let size = match setup2.rcntm() {
            0 => NetworkSize::UpTo255,
            1 => NetworkSize::UpTo64,
            2 => NetworkSize::UpTo32,
            _ => NetworkSize::UpTo16,
        };
        Some(Self::new(rate).with_timeouts(configuration.timeouts()).with_size(size))
    }
}
