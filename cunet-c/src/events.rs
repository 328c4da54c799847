//! Events.

use core::ffi::c_int;
use core::mem::MaybeUninit;

use cunet_mky43::{Events, Line, Micros, Taken};

use crate::arguments::{bad_number, required};
use crate::board::{Board, drive};
use crate::error::Result;
use crate::platform::Driver;

/// ALM: the chosen station time came round.
pub const CUNET_EVENT_ALARM: u32 = 0x0001;
/// DR: a watched block changed.
pub const CUNET_EVENT_DATA_RENEWED: u32 = 0x0002;
/// MR: a mail arrived.
pub const CUNET_EVENT_MAIL_RECEIVED: u32 = 0x0004;
/// MSF: a mail that was being sent ended, well or badly.
pub const CUNET_EVENT_MAIL_SENT: u32 = 0x0008;
/// MGNE: the members came to differ from the member group.
pub const CUNET_EVENT_MEMBERS_DIFFER: u32 = 0x0010;
/// MGNC: a station of the member group went missing. It may not come again while one is missing.
pub const CUNET_EVENT_MEMBER_MISSING: u32 = 0x0020;
/// RC: a resize is complete.
pub const CUNET_EVENT_RESIZED: u32 = 0x0040;
/// RSTP: the station stopped without being told to.
pub const CUNET_EVENT_STOPPED: u32 = 0x0080;
/// RSTR: RUN began.
pub const CUNET_EVENT_RUNNING: u32 = 0x0100;
/// MC: a member came or went.
pub const CUNET_EVENT_MEMBERS_CHANGED: u32 = 0x0200;
/// LOK: a cycle ended with the whole link group linked.
pub const CUNET_EVENT_LINKS_OK: u32 = 0x0400;
/// LNG: a cycle ended with some of the link group not linked.
pub const CUNET_EVENT_LINKS_FAILED: u32 = 0x0800;
/// BD: a station waits in BREAK.
pub const CUNET_EVENT_NEWCOMER: u32 = 0x1000;
/// RO: this station's resize met another's.
pub const CUNET_EVENT_RESIZE_OVERLAP: u32 = 0x2000;
/// PR: a PING arrived.
pub const CUNET_EVENT_PINGED: u32 = 0x4000;
/// JD: a station that cannot hear is disturbing the network.
pub const CUNET_EVENT_JAMMER: u32 = 0x8000;

// cbindgen needs the numbers written out.
const _: () = {
    assert!(CUNET_EVENT_ALARM == Events::ALARM.bits() as u32);
    assert!(CUNET_EVENT_DATA_RENEWED == Events::DATA_RENEWED.bits() as u32);
    assert!(CUNET_EVENT_MAIL_RECEIVED == Events::MAIL_RECEIVED.bits() as u32);
    assert!(CUNET_EVENT_MAIL_SENT == Events::MAIL_SENT.bits() as u32);
    assert!(CUNET_EVENT_MEMBERS_DIFFER == Events::MEMBERS_DIFFER.bits() as u32);
    assert!(CUNET_EVENT_MEMBER_MISSING == Events::MEMBER_MISSING.bits() as u32);
    assert!(CUNET_EVENT_RESIZED == Events::RESIZED.bits() as u32);
    assert!(CUNET_EVENT_STOPPED == Events::STOPPED.bits() as u32);
    assert!(CUNET_EVENT_RUNNING == Events::RUNNING.bits() as u32);
    assert!(CUNET_EVENT_MEMBERS_CHANGED == Events::MEMBERS_CHANGED.bits() as u32);
    assert!(CUNET_EVENT_LINKS_OK == Events::LINKS_OK.bits() as u32);
    assert!(CUNET_EVENT_LINKS_FAILED == Events::LINKS_FAILED.bits() as u32);
    assert!(CUNET_EVENT_NEWCOMER == Events::NEWCOMER.bits() as u32);
    assert!(CUNET_EVENT_RESIZE_OVERLAP == Events::RESIZE_OVERLAP.bits() as u32);
    assert!(CUNET_EVENT_PINGED == Events::PINGED.bits() as u32);
    assert!(CUNET_EVENT_JAMMER == Events::JAMMER.bits() as u32);
};

/// The events that were taken from a line.
#[repr(C)]
pub struct TakenEvents {
    /// CUNET_EVENT_ bits: what has happened, each at least once.
    pub events: u32,
    /// With CUNET_EVENT_DATA_RENEWED, the blocks that changed. Bit n is block n.
    pub renewed: u64,
}

impl From<Taken> for TakenEvents {
    #[inline]
    fn from(taken: Taken) -> Self {
        Self { events: taken.events.bits().into(), renewed: taken.renewed.bits() }
    }
}

#[inline]
pub(crate) fn checked_line(line: u32) -> Result<Line> {
    match line {
        0 => Ok(Line::Int0),
        1 => Ok(Line::Int1),
        _ => Err(bad_number("line", line, "it must be 0 for #INT0 or 1 for #INT1")),
    }
}

/// Takes the pending events of `line`: 0 for #INT0, or 1 for #INT1. An event that comes meanwhile
/// stays pending, and the pin falls again for it. Interrupt: if alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cunet_take_events(
    board: *mut Board,
    line: u32,
    taken: Option<&mut MaybeUninit<TakenEvents>>,
) -> c_int {
    let body = |driver: &mut Driver| {
        required(taken, "taken")?.write(driver.take_events(checked_line(line)?)?.into());
        Ok(())
    };
    // SAFETY: the header's rules for pointers and contexts.
    unsafe { drive(board, body) }
}

/// The same, but it polls until there is an event, or fails with CUNET_ERROR_TIMEOUT. It also fails
/// if the chip is reset or loses power. Interrupt: no.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cunet_wait_for_events(
    board: *mut Board,
    line: u32,
    taken: Option<&mut MaybeUninit<TakenEvents>>,
    timeout_us: u32,
) -> c_int {
    let body = |driver: &mut Driver| {
        let result = required(taken, "taken")?;
        result.write(driver.wait_for_events(checked_line(line)?, Micros(timeout_us))?.into());
        Ok(())
    };
    // SAFETY: the header's rules for pointers and contexts.
    unsafe { drive(board, body) }
}
