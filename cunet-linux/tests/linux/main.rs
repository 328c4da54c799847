//! cunet-linux on pseudo-terminals and plain files. No test opens a real device.

mod board_file;
mod delay;
#[cfg(target_os = "linux")]
mod opening;
#[cfg(target_os = "linux")]
mod serial;
