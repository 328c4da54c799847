//! Reading what the chip shows of itself and of the network.

use cunet_bus::Bus;
use cunet_proto::{FinalStation, Phase, StationAddress, StationSet, StationTime, Timing};

use crate::driver::Fallible;
use crate::error::implausible;
use crate::registers::{
    CCTR, Cctr, DRFR, FSR, LFR, MFR, RFR, Register, SCR, SSR, Scr, SetRegister,
};
use crate::state::Life;
use crate::{CareCounts, Conditions, Error, Mky43, Status};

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

    /// Fails if the chip has lost power, or has been reset since it was set up.
    pub(crate) fn check_alive(&mut self) -> Fallible<Scr, B> {
        let scr = self.system_control()?;
        // The program may have stopped the chip, or may never have set it up.
        let set_up = !matches!(self.life, Life::Unknown) || self.sharing.is_split();
        if scr.is_stopped_without_reason() && self.shows_reset(set_up)? {
            return Err(Error::NotConfigured);
        }
        Ok(scr)
    }

    /// Reads a register. A chip without power shows all ones, so that value costs a check.
    #[inline]
    pub(crate) fn read_powered<T: From<u16> + Into<u16>>(
        &mut self,
        register: Register<T>,
    ) -> Fallible<T, B> {
        let word = self.bus.read(register.address())?;
        if word == u16::MAX {
            self.system_control()?;
        }
        Ok(word.into())
    }

    /// Reads a register in which zero says that all is well. A reset chip shows zero too.
    fn read_health<T: From<u16> + Into<u16>>(&mut self, register: Register<T>) -> Fallible<T, B> {
        let word = self.bus.read(register.address())?;
        if matches!(word, 0 | u16::MAX) {
            self.check_alive()?;
        }
        Ok(word.into())
    }

    /// If the chip lost power during the reads, the last byte is all ones.
    fn read_flags(&mut self, register: SetRegister) -> Fallible<StationSet, B> {
        let flags = register.read(&mut self.bus)?;
        if flags.bits().to_le_bytes().ends_with(&[0xFF]) {
            self.system_control()?;
        }
        Ok(flags)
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
        let fsr = self.read_powered(FSR)?;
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
        if members.bits().to_le_bytes().ends_with(&[0xFF]) {
            // A chip that lost power during the reads shows the same.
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
        self.read_flags(DRFR)
    }

    /// What holds at present, and what has latched.
    pub fn conditions(&mut self) -> Fallible<Conditions, B> {
        self.read_health(SSR)
    }

    /// Clears those of `conditions` that latch. One whose cause persists comes back.
    pub fn clear_conditions(&mut self, conditions: Conditions) -> Fallible<(), B> {
        Ok(SSR.write(&mut self.bus, conditions & Conditions::LATCHING)?)
    }

    /// The care counters.
    pub fn care_counts(&mut self) -> Fallible<CareCounts, B> {
        let cctr = self.read_health(CCTR)?;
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
