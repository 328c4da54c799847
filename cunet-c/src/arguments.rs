//! Checking the pointers and numbers that C passes.

use core::ffi::c_void;
use core::ptr::NonNull;
use core::slice;

use cunet_mky43::RangeError;

use crate::error::{CUNET_ERROR_ARGUMENT, CUNET_ERROR_NULL, Result};
use crate::platform::Failure;

/// What the pointer called `name` points to, unless it is NULL.
#[inline(always)]
pub(crate) fn required<T>(pointer: Option<T>, name: &str) -> Result<T> {
    pointer.ok_or_else(|| Failure::new(CUNET_ERROR_NULL, format_args!("`{name}` is NULL")))
}

#[inline(always)]
pub(crate) fn bad_number(name: &str, number: impl core::fmt::Display, rule: &str) -> Failure {
    Failure::new(CUNET_ERROR_ARGUMENT, format_args!("`{name}` is {number}, but {rule}"))
}

/// A checked number. C passes 32 bits, so that a wrong number is not cut down to a valid one.
#[inline(always)]
pub(crate) fn checked<N: TryFrom<u32>, T>(
    number: u32,
    name: &str,
    check: impl FnOnce(N) -> core::result::Result<T, RangeError>,
) -> Result<T> {
    let narrow = N::try_from(number).map_err(|_| bad_number(name, number, "that is too large"))?;
    check(narrow)
        .map_err(|error| Failure::new(CUNET_ERROR_ARGUMENT, format_args!("`{name}`: {error}")))
}

#[inline(always)]
fn start_of(data: *mut c_void, length: usize, name: &str) -> Result<*mut u8> {
    let start = required(NonNull::new(data), name)?;
    // A negative `int` arrives as such a length.
    if length > isize::MAX as usize {
        return Err(bad_number(
            name,
            format_args!("{length} bytes long"),
            "no buffer is that long",
        ));
    }
    Ok(start.as_ptr().cast())
}

/// # Safety
///
/// `data` is NULL, or has `length` bytes that nothing changes during `'a`.
#[inline(always)]
pub(crate) unsafe fn bytes<'a>(data: *const c_void, length: usize, name: &str) -> Result<&'a [u8]> {
    // SAFETY: the caller promises it.
    Ok(unsafe { slice::from_raw_parts(start_of(data.cast_mut(), length, name)?, length) })
}

/// # Safety
///
/// `data` is NULL, or has `length` bytes that nothing else uses during `'a`. They must not be read
/// before they are written.
#[inline(always)]
pub(crate) unsafe fn buffer<'a>(
    data: *mut c_void,
    length: usize,
    name: &str,
) -> Result<&'a mut [u8]> {
    // SAFETY: the caller promises it.
    Ok(unsafe { slice::from_raw_parts_mut(start_of(data, length, name)?, length) })
}
