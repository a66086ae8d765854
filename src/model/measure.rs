//! The quantities that every method reports.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use crate::{Error, Result, names};

/// A quantity that describes a class, a station or the system. Times are in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Metric {
    /// Jobs completed a second.
    Throughput,
    /// The mean time from ready to done: memory wait and swapping included, think time not.
    ResponseTime,
    /// The median response time.
    ResponseTimeP50,
    /// The 90th percentile of the response time.
    ResponseTimeP90,
    /// The 99th percentile of the response time.
    ResponseTimeP99,
    /// Jobs that want or hold memory and are not thinking.
    Ready,
    /// Ready jobs that hold memory.
    Active,
    /// The time that a job waits for memory.
    MemoryWait,
    /// Swaps a second.
    SwapRate,
    /// Suspensions by load control a second.
    SuspensionRate,
    /// Faults a reference. In a hierarchy, a fault is a reference that switches tasks.
    MissRatio,
    /// Faults a second.
    FaultRate,
    /// References a second.
    ReferenceRate,
    /// Frames held by all the class's jobs together.
    Resident,
    /// The busy share of each server. At a delay station, the mean number of jobs.
    Utilization,
    /// Jobs at a station, waiting or in service.
    QueueLength,
    /// The time that a job spends at a station over all its visits.
    ResidenceTime,
}

/// What a metric is measured in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    Seconds,
    PerSecond,
    Count,
    Fraction,
}

impl Metric {
    const NAMES: &[(&str, Self)] = &[
        ("throughput", Self::Throughput),
        ("response_time", Self::ResponseTime),
        ("response_time_p50", Self::ResponseTimeP50),
        ("response_time_p90", Self::ResponseTimeP90),
        ("response_time_p99", Self::ResponseTimeP99),
        ("ready", Self::Ready),
        ("active", Self::Active),
        ("memory_wait", Self::MemoryWait),
        ("swap_rate", Self::SwapRate),
        ("suspension_rate", Self::SuspensionRate),
        ("miss_ratio", Self::MissRatio),
        ("fault_rate", Self::FaultRate),
        ("reference_rate", Self::ReferenceRate),
        ("resident", Self::Resident),
        ("utilization", Self::Utilization),
        ("queue_length", Self::QueueLength),
        ("residence_time", Self::ResidenceTime),
    ];

    pub(crate) fn unit(self) -> Unit {
        use Metric::*;
        match self {
            ResponseTime | ResponseTimeP50 | ResponseTimeP90 | ResponseTimeP99 | MemoryWait | ResidenceTime => {
                Unit::Seconds
            }
            Throughput | SwapRate | SuspensionRate | FaultRate | ReferenceRate => Unit::PerSecond,
            Ready | Active | Resident | QueueLength => Unit::Count,
            MissRatio | Utilization => Unit::Fraction,
        }
    }
}

/// The name in the `metric` column of the results.
impl fmt::Display for Metric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(names::of(self, Self::NAMES))
    }
}

impl FromStr for Metric {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        names::find("metric", name, Self::NAMES)
    }
}

/// One value in a [`Solution`](super::Solution).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measure {
    /// What is measured.
    pub metric: Metric,
    /// The class, or `None` for all together.
    pub class: Option<Arc<str>>,
    /// The station, or `None` for a measure of a class.
    pub station: Option<Arc<str>>,
    /// The value, always finite.
    pub value: f64,
    /// The low and high ends of the confidence interval, or the bounds.
    pub interval: Option<(f64, f64)>,
}
