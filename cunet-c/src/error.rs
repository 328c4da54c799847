//! Error codes and their messages.

use core::ffi::{CStr, c_char, c_int};
use core::fmt::Debug;

use cunet_mky43::{Error, MailFailure};
use cunet_proto::{Error as _, ErrorKind};

use crate::platform::{self, Failure};

/// The call succeeded. Every error code is negative.
pub const CUNET_OK: c_int = 0;
/// A pointer is NULL.
pub const CUNET_ERROR_NULL: c_int = -1;
/// A number is out of range, or a name or a request makes no sense.
pub const CUNET_ERROR_ARGUMENT: c_int = -2;
/// The waiting mail does not fit the buffer. It keeps waiting.
pub const CUNET_ERROR_SHORT_BUFFER: c_int = -3;
/// A file cannot be read or has a mistake, or the device that it names cannot be opened.
pub const CUNET_ERROR_OPEN: c_int = -4;
/// The bus failed, or a served station lost its server.
pub const CUNET_ERROR_BUS: c_int = -5;
/// No MKY43 answers.
pub const CUNET_ERROR_NO_CHIP: c_int = -6;
/// The chip showed something that no working chip shows, as it does without power. If only receiving
/// fails with this code, set CUNET_OPTION_PROVEN_SEQUENCES.
pub const CUNET_ERROR_CHIP: c_int = -7;
/// The chip was reset, or was never set up.
pub const CUNET_ERROR_NOT_CONFIGURED: c_int = -8;
/// The station is not in RUN.
pub const CUNET_ERROR_NOT_RUNNING: c_int = -9;
/// The owner of the data has not been heard for three cycles.
pub const CUNET_ERROR_SILENT: c_int = -10;
/// The station does not own the block. Nothing was written.
pub const CUNET_ERROR_NOT_OWNED: c_int = -11;
/// The chip or the data is busy. Try again.
pub const CUNET_ERROR_BUSY: c_int = -12;
/// A wait ran out.
pub const CUNET_ERROR_TIMEOUT: c_int = -13;
/// The destination had no free buffer. The mail did not arrive, so it is safe to send it again.
pub const CUNET_ERROR_MAIL_REFUSED: c_int = -14;
/// The mail was not confirmed. It may have arrived, so sending it again could deliver it twice.
pub const CUNET_ERROR_MAIL_UNCONFIRMED: c_int = -15;
/// A call on the simulator came from the wrong thread, interrupted another driver call, or tried to
/// close something from a callback.
pub const CUNET_ERROR_CONTEXT: c_int = -16;
/// A console command failed.
pub const CUNET_ERROR_COMMAND: c_int = -17;
/// The library has a bug. Close the board or the plant.
pub const CUNET_ERROR_INTERNAL: c_int = -18;

pub(crate) type Result<T = ()> = core::result::Result<T, Failure>;

/// The message of this thread's last failure, in UTF-8. It is empty if no call has failed, and is
/// never NULL. It belongs to the library, and lasts until this thread's next failure.
///
/// A microcontroller has one last failure for all tasks and interrupts, and its message is that of
/// cunet_error_text().
#[unsafe(no_mangle)]
pub extern "C" fn cunet_last_error() -> *const c_char {
    platform::last_message()
}

/// The code of the same failure, for the calls that return no code. It is CUNET_OK if there is none.
#[unsafe(no_mangle)]
pub extern "C" fn cunet_last_error_code() -> c_int {
    platform::last_code()
}

/// A short message for any code. It belongs to the library, and lasts for ever.
#[unsafe(no_mangle)]
pub extern "C" fn cunet_error_text(code: c_int) -> *const c_char {
    text(code).as_ptr()
}

pub(crate) fn text(code: c_int) -> &'static CStr {
    match code {
        CUNET_OK => c"no error",
        CUNET_ERROR_NULL => c"a pointer is NULL",
        CUNET_ERROR_ARGUMENT => c"an argument is out of range",
        CUNET_ERROR_SHORT_BUFFER => c"the waiting mail does not fit the buffer",
        CUNET_ERROR_OPEN => c"a file or a device cannot be opened",
        CUNET_ERROR_BUS => c"the bus failed",
        CUNET_ERROR_NO_CHIP => c"no MKY43 answers; check power, #CS, #RD and #RST",
        CUNET_ERROR_CHIP => c"the MKY43 misbehaves; check its power and the bus",
        CUNET_ERROR_NOT_CONFIGURED => c"the MKY43 is not set up; start or recover it",
        CUNET_ERROR_NOT_RUNNING => c"this station is not running",
        CUNET_ERROR_SILENT => c"the owner of the data is silent",
        CUNET_ERROR_NOT_OWNED => c"this station does not own the block",
        CUNET_ERROR_BUSY => c"the chip or the data is busy",
        CUNET_ERROR_TIMEOUT => c"a wait timed out",
        CUNET_ERROR_MAIL_REFUSED => c"the destination has no receive buffer ready",
        CUNET_ERROR_MAIL_UNCONFIRMED => c"the mail was not confirmed, but may have arrived",
        CUNET_ERROR_CONTEXT => c"the call is not allowed in this thread or callback",
        CUNET_ERROR_COMMAND => c"a command failed",
        CUNET_ERROR_INTERNAL => c"the library has a bug",
        _ => c"this is not an error code",
    }
}

impl<E: Debug> From<Error<E>> for Failure {
    #[inline]
    fn from(error: Error<E>) -> Self {
        let code = match error {
            Error::NoChip(_) => CUNET_ERROR_NO_CHIP,
            Error::NotConfigured => CUNET_ERROR_NOT_CONFIGURED,
            Error::ExpandedAddress(_) | Error::IoStation(_) => CUNET_ERROR_ARGUMENT,
            _ => code_of(error.kind()),
        };
        Self::new(code, error)
    }
}

#[inline]
fn code_of(kind: ErrorKind) -> c_int {
    match kind {
        ErrorKind::Bus => CUNET_ERROR_BUS,
        ErrorKind::InvalidInput => CUNET_ERROR_ARGUMENT,
        ErrorKind::NotOwned => CUNET_ERROR_NOT_OWNED,
        ErrorKind::NotRunning => CUNET_ERROR_NOT_RUNNING,
        ErrorKind::Silent => CUNET_ERROR_SILENT,
        ErrorKind::Busy => CUNET_ERROR_BUSY,
        ErrorKind::BufferTooSmall => CUNET_ERROR_SHORT_BUFFER,
        ErrorKind::Timeout => CUNET_ERROR_TIMEOUT,
        ErrorKind::Mail(MailFailure::NotReady) => CUNET_ERROR_MAIL_REFUSED,
        ErrorKind::Mail(failure) if failure.may_have_arrived() => CUNET_ERROR_MAIL_UNCONFIRMED,
        _ => CUNET_ERROR_CHIP,
    }
}

/// Runs the body of a call that returns a code.
#[inline(always)]
pub(crate) fn call(body: impl FnOnce() -> Result) -> c_int {
    match platform::catch_panic(body) {
        Ok(()) => CUNET_OK,
        Err(failure) => platform::report(failure),
    }
}

/// Runs the body of a call that returns a value, or `fallback` if it fails.
#[inline(always)]
pub(crate) fn call_or<T>(fallback: T, body: impl FnOnce() -> Result<T>) -> T {
    platform::catch_panic(body).unwrap_or_else(|failure| {
        platform::report(failure);
        fallback
    })
}
