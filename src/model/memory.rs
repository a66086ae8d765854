//! Memory domains: the queues that limit the multiprogramming level, and swapping.

use std::sync::Arc;

use super::StationId;
use crate::stats::Distribution;

/// A position in [`Model::domains`](super::Model).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct DomainId(pub(crate) usize);

/// The order of a memory queue. Nobody overtakes the job at its head, and no admitted job is put out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    Fcfs,
    Priority,
}

impl Order {
    pub(crate) const NAMES: &[(&str, Self)] = &[("fcfs", Self::Fcfs), ("priority", Self::Priority)];
}

/// A part of memory that jobs queue for. A batch job that ends gives up its place, and its successor queues.
#[derive(Clone, Debug)]
pub(crate) struct Domain {
    pub(crate) name: Arc<str>,
    pub(crate) capacity: f64,
    pub(crate) order: Order,
    pub(crate) swap: Option<Swap>,
}

impl Domain {
    /// The relative rounding error allowed when sizes are added up.
    pub(crate) const SLACK: f64 = 1e-9;

    /// How many jobs of one size fit.
    pub(crate) fn room_for(&self, size: f64) -> f64 {
        (self.capacity * (1.0 + Self::SLACK) / size).floor()
    }
}

/// Swapping: a thinking user stays in memory until the room is needed, and is swapped in once admitted again.
#[derive(Clone, Debug)]
pub(crate) struct Swap {
    /// Each swap goes to one of these at random.
    pub(crate) stations: Vec<StationId>,
    /// One swap in and one swap out.
    pub(crate) time: Distribution,
    /// After each such amount of CPU service, a job is swapped out if others wait for memory.
    pub(crate) quantum: Option<f64>,
}
