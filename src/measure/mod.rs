//! The working sets of running processes, from the referenced bits that the hardware keeps for their pages.
//!
//! The run is cut into epochs. Each begins by clearing the bits, and then counts the pages that have been touched
//! since. A touch of an old page when that count is m is exactly a fault of LRU in m pages, so the count's slope gives
//! the fault rate at each size that it passes (Denning and Schwartz, "Properties of the Working-Set Model").
//! [`epoch`] decides when to read and clear the bits, [`stretch`] finds where phases begin and end between readings,
//! helped by [`sequel`], and [`curve`] turns the readings into a curve for the whole run.

#![cfg_attr(not(target_os = "linux"), allow(dead_code))]

mod curve;
mod epoch;
mod epoch_curve;
mod interval;
#[cfg(target_os = "linux")]
mod linux;
mod revived;
mod sequel;
mod stretch;
#[cfg(test)]
mod tests;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

#[cfg(target_os = "linux")]
pub(crate) use linux::measure;

/// What to measure.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MeasureTarget {
    /// A program and its arguments, to be run with no shell.
    Command(Vec<OsString>),
    /// A process that is running already. It is left running.
    Pid(u32),
}

/// The options of [`measure`](crate::study::measure).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct MeasureOptions {
    /// The most seconds to measure. A command that is still running then is terminated.
    pub duration: Option<f64>,
    /// The file for a command's standard output. By default that joins the caller's standard error.
    pub program_output: Option<PathBuf>,
    /// Lets a command use transparent huge pages, each of which counts whole once any part of it is touched.
    pub huge_pages: bool,
    /// Set this, from any thread, to end the measurement as `duration` does.
    pub stop: Arc<AtomicBool>,
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn measure(
    _: &MeasureTarget,
    _: &MeasureOptions,
    _: &dyn crate::observer::Observer,
) -> crate::Result<crate::scenario::Measurement> {
    Err(crate::Error::refused(format!("measuring a program needs Linux, and this is {}", std::env::consts::OS))
        .with_help("measure it on Linux and bring the saved file here, or use a trace"))
}
