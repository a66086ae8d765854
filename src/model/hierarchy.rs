//! A linear storage hierarchy, after Kaneko, "Optimal Task Switching Policy for a Multilevel Storage System".
//!
//! A reference found in the first `switch_after` levels stalls the CPU for [`Hierarchy::stall`]. Any other costs the
//! CPU the switch overhead alone, and the job then queues at each level from the one that has the page up to the
//! first that is switched for. A class's CPU demand is its time with every reference found in the first level.

use std::sync::Arc;

use super::StationId;

#[derive(Clone, Debug)]
pub(crate) struct Level {
    pub(crate) name: Arc<str>,
    /// The time to move a page from this level to the one above; positive.
    pub(crate) access: f64,
}

/// What decides the level at which a reference is found.
#[derive(Clone, Debug)]
pub(crate) enum Locality {
    /// Independent references; one probability a level, summing to 1.
    Ratios(Vec<f64>),
    /// The pages that each level but the last holds, increasing. Every class has a program with references. Each
    /// job that can be in memory has an equal part of each level, rounded down and managed by LRU.
    Capacities(Vec<u32>),
}

#[derive(Clone, Debug)]
pub(crate) struct Hierarchy {
    /// Fastest first; at least two.
    pub(crate) levels: Vec<Level>,
    pub(crate) locality: Locality,
    /// From 1 to the number of levels, at which the CPU never switches.
    pub(crate) switch_after: usize,
    /// For `switch_after` = 1, 2, …, the last repeating; not empty.
    pub(crate) switch_overhead: Vec<f64>,
    /// The station of the second level. Those of the slower levels follow it.
    pub(crate) first_station: StationId,
}

impl Hierarchy {
    /// The station of a level, counted from 0. The first level has none.
    pub(crate) fn station(&self, level: usize) -> StationId {
        StationId(self.first_station.0 + level - 1)
    }

    pub(crate) fn overhead(&self, switch_after: usize) -> f64 {
        self.switch_overhead[switch_after.min(self.switch_overhead.len()) - 1]
    }

    /// The time that the CPU waits for a reference found at `level`, not counting its own execution time.
    pub(crate) fn stall(&self, level: usize) -> f64 {
        self.levels[..=level].iter().map(|level| level.access).sum()
    }

    /// The mean of the exponential service at `level`. The last stop also carries the page to the first level.
    pub(crate) fn transfer(&self, level: usize, switch_after: usize) -> f64 {
        if level == switch_after { self.stall(level) - self.stall(0) } else { self.levels[level].access }
    }
}
