//! What the chip shows of itself and of the network.

use core::fmt;

use cunet_bus::Bus;
use cunet_proto::{
    FinalStation, Phase, StationAddress, StationSet, StationTime, StopReason, Timing,
};

use crate::driver::Fallible;
use crate::registers::{
    CCTR, Cctr, DRFR, FSR, LFR, MFR, RFR, Register, SCR, SSR, Scr, SetRegister,
};
use crate::{Conditions, Error, Mky43};

/// What a station is doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
// It moves as one word.
#[repr(align(4))]
pub struct Status {
    /// Its phase.
    pub phase: Phase,
    /// Why it stopped, if it did so by itself.
    pub stop_reason: Option<StopReason>,
    /// Whether the network's frames are long.
    pub long_frames: bool,
}

impl Scr {
    #[inline(always)]
    pub(crate) fn is_running(self) -> bool {
        self.start() && self.run() && !self.gmm()
    }

    #[inline(always)]
    pub(crate) fn is_stopped(self) -> bool {
        !self.start() && !self.gmm()
    }

    /// Only the program or a reset stops a chip without leaving a reason.
    #[inline(always)]
    pub(crate) fn is_stopped_without_reason(self) -> bool {
        self.is_stopped() && !self.oc() && !self.snf()
    }
}

impl From<Scr> for Status {
    fn from(scr: Scr) -> Self {
        let phase = match scr {
            _ if scr.gmm() => Phase::Monitor,
            _ if !scr.start() => Phase::Stopped,
            _ if scr.run() => Phase::Run,
            _ if scr.call() => Phase::Call,
            _ if scr.brk() => Phase::Break,
            _ => Phase::Start,
        };
        let stop_reason = match phase {
            Phase::Stopped if scr.oc() => Some(StopReason::OutOfCycle),
            Phase::Stopped if scr.snf() => Some(StopReason::Alone),
            _ => None,
        };
        Self { phase, stop_reason, long_frames: scr.lf() }
    }
}

/// The phase, and the reason for a stop.
impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.stop_reason {
            Some(reason) => write!(f, "{} ({reason})", self.phase),
            None => self.phase.fmt(f),
        }
    }
}

/// How often the line has given trouble. Each count stops at 255.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct CareCounts {
    /// LCARE: packets that were discarded.
    pub link: u8,
    /// MCARE: times that a member was lost.
    pub member: u8,
}

pub(crate) fn implausible<T: From<u16> + Into<u16>, E>(
    register: Register<T>,
    value: T,
) -> Error<E> {
    Error::Implausible { register: register.address(), value: value.into() }
}

/// # Status
///
/// None of these waits, and only those that say so change anything.
impl<B: Bus, D, H> Mky43<B, D, H> {
    /// What the station is doing, and why it stopped.
    pub fn status(&mut self) -> Fallible<Status, B> {
        self.system_control().map(Status::from)
    }

    /// For tests of a few bits, which cost less than a whole [`Status`].
    #[inline]
    pub(crate) fn system_control(&mut self) -> Fallible<Scr, B> {
        let scr = SCR.read(&mut self.bus)?;
        // A chip that has lost power reads as all ones, which must not pass for RUN.
        if scr.run() && scr.call() && scr.brk() {
            return Err(implausible(SCR, scr));
        }
        Ok(scr)
    }

    /// Fails if the chip died while `bytes` were read. They then end in all ones, so other bytes
    /// cost no access.
    #[inline]
    pub(crate) fn check_survived(&mut self, bytes: &[u8]) -> Fallible<(), B> {
        if bytes.last() == Some(&0xFF) { self.system_control().map(drop) } else { Ok(()) }
    }

    fn read_flags(&mut self, register: SetRegister) -> Fallible<StationSet, B> {
        let flags = register.read(&mut self.bus)?;
        self.check_survived(&flags.bits().to_le_bytes()).map(|()| flags)
    }

    #[inline]
    pub(crate) fn running(&mut self) -> Fallible<Status, B> {
        let scr = self.system_control()?;
        if !scr.is_running() {
            return Err(Error::NotRunning(scr.into()));
        }
        Ok(Status { phase: Phase::Run, stop_reason: None, long_frames: scr.lf() })
    }

    /// The frame that is on the cable now.
    pub fn station_time(&mut self) -> Fallible<StationTime, B> {
        let scr = SCR.read(&mut self.bus)?;
        StationTime::try_new(scr.st()).map_err(|_| implausible(SCR, scr))
    }

    /// The network's final station.
    pub fn final_station(&mut self) -> Fallible<FinalStation, B> {
        let fsr = FSR.read(&mut self.bus)?;
        FinalStation::try_new(fsr.fs()).map_err(|_| implausible(FSR, fsr))
    }

    /// The network's timing now.
    pub fn timing(&mut self) -> Fallible<Timing, B> {
        let baud = self.config.baud().ok_or(Error::UnknownClock)?;
        let long_frames = self.status()?.long_frames;
        Ok(Timing::new(baud, self.final_station()?).with_long_frames(long_frames))
    }

    /// The addresses that share memory with this station, its own and expanded ones included.
    /// Three linked cycles running add one, and three without a link remove it.
    pub fn members(&mut self) -> Fallible<StationSet, B> {
        // The flags change once a cycle at most, so two readings that agree are of one moment.
        // On a bus too slow for that, each flag is still true of the moment that it was read.
        let mut members = MFR.read(&mut self.bus)?;
        for _ in 0..3 {
            if core::mem::replace(&mut members, MFR.read(&mut self.bus)?) == members {
                break;
            }
        }
        if members == StationSet::ALL {
            // A chip without power shows the same.
            self.status()?;
        }
        Ok(members)
    }

    /// Whether one address is a member. It takes two accesses.
    pub fn is_member(&mut self, address: StationAddress) -> Fallible<bool, B> {
        let member = self.member_flag(address)?;
        self.status().map(|_| member)
    }

    /// A chip without power shows every flag set, so check the status afterwards.
    pub(crate) fn member_flag(&mut self, address: StationAddress) -> Fallible<bool, B> {
        let (word, bit) = (usize::from(address.get() / 16), address.get() % 16);
        Ok(self.bus.read(MFR.address().offset(2 * word))? >> bit & 1 != 0)
    }

    /// The addresses heard since this station last sent. The set starts afresh every cycle, so a
    /// missing address proves nothing: ask [`members`](Self::members).
    pub fn heard(&mut self) -> Fallible<StationSet, B> {
        self.read_flags(RFR)
    }

    /// Those of [`heard`](Self::heard) that confirmed this station's latest packet.
    pub fn linked(&mut self) -> Fallible<StationSet, B> {
        self.read_flags(LFR)
    }

    /// The blocks of [`Group::Renewal`](crate::Group::Renewal) that changed. A flag lasts one
    /// cycle, or until a pending [`DATA_RENEWED`](crate::Events::DATA_RENEWED) is taken.
    pub fn renewed(&mut self) -> Fallible<StationSet, B> {
        Ok(DRFR.read(&mut self.bus)?)
    }

    /// What holds at present, and what has latched.
    pub fn conditions(&mut self) -> Fallible<Conditions, B> {
        Ok(SSR.read(&mut self.bus)?)
    }

    /// Clears those of `conditions` that latch. One whose cause persists comes back.
    pub fn clear_conditions(&mut self, conditions: Conditions) -> Fallible<(), B> {
        Ok(SSR.write(&mut self.bus, conditions & Conditions::LATCHING)?)
    }

    /// The care counters.
    pub fn care_counts(&mut self) -> Fallible<CareCounts, B> {
        let cctr = CCTR.read(&mut self.bus)?;
        Ok(CareCounts { link: cctr.lcare(), member: cctr.mcare() })
    }

    /// Sets the count of discarded packets to 0.
    pub fn clear_link_care(&mut self) -> Fallible<(), B> {
        Ok(CCTR.write(&mut self.bus, Cctr::new().with_lcare(1))?)
    }

    /// Sets the count of lost members to 0.
    pub fn clear_member_care(&mut self) -> Fallible<(), B> {
        Ok(CCTR.write(&mut self.bus, Cctr::new().with_mcare(1))?)
    }
}
