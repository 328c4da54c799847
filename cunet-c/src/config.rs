//! A station's set-up as C writes it.

use core::ffi::c_void;

use cunet_mky43::{
    Area, Baud, BitRate, Config, Events, Group, Interrupts, Line, MailLimit, StationAddress,
    StationSet, StationTime, UtilityPin, UtilitySignal,
};

use crate::arguments::{bad_number, bytes, checked};
use crate::error::Result;

/// Ask for long frames, as a network with hubs needs.
pub const CUNET_OPTION_LONG_FRAMES: u32 = 0x01;
/// Only listen (GMM). `address` and `blocks` are ignored.
pub const CUNET_OPTION_MONITOR: u32 = 0x02;
/// Refuse mail until the program first asks for some.
pub const CUNET_OPTION_REFUSE_MAIL: u32 = 0x04;
/// Receive mail through MRB0 alone, which is known to work on real chips. A board file's
/// `proven_sequences = true` sets this too.
pub const CUNET_OPTION_PROVEN_SEQUENCES: u32 = 0x08;
const ALL_OPTIONS: u32 = 0x0F;

/// A utility pin is not driven.
pub const CUNET_UTILITY_OFF: u32 = 0;
/// It pulses when another station sends a PING.
pub const CUNET_UTILITY_PING: u32 = 1;
/// It pulses at the start of each cycle.
pub const CUNET_UTILITY_CYCLE: u32 = 2;

/// The events of #INT0 or #INT1. The pin need not be wired, since they can be polled.
#[repr(C)]
pub struct LineConfig {
    /// CUNET_EVENT_ bits.
    pub events: u32,
    /// The station time of CUNET_EVENT_ALARM, 0 to 65.
    pub alarm_time: u32,
    /// The station time of CUNET_EVENT_DATA_RENEWED, 0 to 65.
    pub renewal_time: u32,
}

/// A station's set-up. Fill it with zeros, and then set at least `address` and `blocks`.
#[repr(C)]
pub struct StationConfig {
    /// The station's address, which is its first block: 0 to 63.
    pub address: u32,
    /// How many blocks of 8 bytes it owns.
    pub blocks: u32,
    /// Bits per second; 0 means 12000000. Rates other than 12, 6 and 3 Mbps use an external clock.
    pub baud: u32,
    /// CUNET_OPTION_ bits.
    pub options: u32,
    /// The cycles after which the chip gives a mail up, 4 to 8191; 0 means 8191.
    pub mail_limit: u32,
    /// A CUNET_UTILITY_ value for UTY1, and one for UTY2.
    pub utility: [u32; 2],
    /// #INT0 and #INT1.
    pub lines: [LineConfig; 2],
    /// LGR: the stations whose links are checked in each cycle. Bit n is address n.
    pub link_group: u64,
    /// MGR: the stations that should be members.
    pub member_group: u64,
    /// DRCR: the blocks that are checked for changes.
    pub renewal_group: u64,
    /// The first bytes of the owned area after each start and recovery; the rest are zeros. It may
    /// be NULL. The driver keeps this pointer, so point it at a `static const` array.
    pub safe_values: *const c_void,
    /// The length of `safe_values` in bytes: at most 8 for each owned block.
    pub safe_length: usize,
}

impl StationConfig {
    /// # Safety
    ///
    /// `safe_values` stays valid and unchanged for as long as the result is used.
    pub(crate) unsafe fn checked(&self, proven_sequences: bool) -> Result<Config> {
        if self.options & !ALL_OPTIONS != 0 {
            return Err(bad_number("options", self.options, "only CUNET_OPTION_ bits may be set"));
        }
        let has = |option| self.options & option != 0;
        let plain =
            if has(CUNET_OPTION_MONITOR) { Config::monitor() } else { Config::new(self.area()?) };
        let mut config = plain
            .with_baud(self.baud()?)
            .with_long_frames(has(CUNET_OPTION_LONG_FRAMES))
            .with_mail(!has(CUNET_OPTION_REFUSE_MAIL))
            .with_proven_sequences(proven_sequences || has(CUNET_OPTION_PROVEN_SEQUENCES))
            .with_interrupts(Line::Int0, self.lines[0].checked()?)
            .with_interrupts(Line::Int1, self.lines[1].checked()?)
            .with_group(Group::Links, StationSet::from_bits(self.link_group))
            .with_group(Group::Members, StationSet::from_bits(self.member_group))
            .with_group(Group::Renewal, StationSet::from_bits(self.renewal_group));
        if self.mail_limit != 0 {
            let limit = checked(self.mail_limit, "mail_limit", MailLimit::try_new)?;
            config = config.with_mail_limit(limit);
        }
        if self.safe_length != 0 {
            // SAFETY: the caller promises it.
            let values = unsafe { bytes(self.safe_values, self.safe_length, "safe_values") }?;
            config = config.with_safe_values(values);
        }
        config = with_utility(config, UtilityPin::Uty1, self.utility[0])?;
        with_utility(config, UtilityPin::Uty2, self.utility[1])
    }

    fn area(&self) -> Result<Area> {
        let first = checked(self.address, "address", StationAddress::try_new)?;
        checked(self.blocks, "blocks", |blocks| Area::try_new(first.get(), blocks))
    }

    fn baud(&self) -> Result<Baud> {
        Ok(match self.baud {
            0 | 12_000_000 => Baud::M12,
            6_000_000 => Baud::M6,
            3_000_000 => Baud::M3,
            rate => Baud::External(checked(rate, "baud", BitRate::try_new)?),
        })
    }
}

#[inline(always)]
fn with_utility(config: Config, pin: UtilityPin, choice: u32) -> Result<Config> {
    match choice {
        CUNET_UTILITY_OFF => Ok(config),
        CUNET_UTILITY_PING => Ok(config.with_utility(pin, UtilitySignal::Ping)),
        CUNET_UTILITY_CYCLE => Ok(config.with_utility(pin, UtilitySignal::CycleStart)),
        _ => Err(bad_number("utility", choice, "it must be a CUNET_UTILITY_ value")),
    }
}

impl LineConfig {
    fn checked(&self) -> Result<Interrupts> {
        let events = checked(self.events, "events", |bits: u16| Ok(Events::from(bits)))?;
        let alarm = checked(self.alarm_time, "alarm_time", StationTime::try_new)?;
        let renewal = checked(self.renewal_time, "renewal_time", StationTime::try_new)?;
        let mut interrupts = Interrupts::new(events);
        if events.contains(Events::ALARM) {
            interrupts = interrupts.with_alarm_at(alarm);
        }
        if events.contains(Events::DATA_RENEWED) {
            interrupts = interrupts.with_renewal_at(renewal);
        }
        Ok(interrupts)
    }
}
