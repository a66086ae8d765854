//! The parameters of a reuse model.

use super::tree::Tree;
use crate::{Error, Result};

/// The most pages that a reuse model may generate. A generator keeps about 30 bytes for each.
pub(super) const MAX_PAGES: u32 = 50_000_000;

/// A fitted model that imitates a trace under any replacement policy.
///
/// It holds only counts: none of the trace's pages, and none of their sequences. [`study::fit`](crate::study::fit)
/// makes one, and a [`ReuseGenerator`](super::ReuseGenerator) turns it into references.
#[derive(Clone, Debug, PartialEq)]
pub struct ReuseModel {
    pub(super) references: u64,
    pub(super) pages: u32,
    /// The first and last reuse distance of each band, from 1.
    pub(super) bands: Vec<(u32, u32)>,
    pub(super) first_long_band: u8,
    /// How far a long band may stray from the schedule before that matters, as a share of its draws in a period.
    pub(super) slack: f64,
    /// What it costs to move a draw by one band for the sake of the schedule.
    pub(super) move_cost: f64,
    /// A page's popularity and how it is written, by its rank.
    pub(super) classes: Tree,
    /// The band of a reference's reuse distance.
    pub(super) distances: Tree,
    /// The same by the time alone.
    pub(super) schedule: Tree,
    /// Whether it is a write (1) or a read (0).
    pub(super) writes: Tree,
    /// The level of a write, by the time alone. Files before format 3 have none, and nor has a trace with no writes.
    pub(super) write_schedule: Option<Tree>,
}

impl ReuseModel {
    /// The length of the trace, after which the model's phases repeat.
    pub fn references(&self) -> u64 {
        self.references
    }

    /// The distinct pages of the trace.
    pub fn pages(&self) -> u32 {
        self.pages
    }

    /// Whether any reference is a write.
    pub(crate) fn has_writes(&self) -> bool {
        self.writes.outcomes().any(|outcome| outcome == 1)
    }

    /// A count of the trace's, in an imitation with so many pages.
    pub(super) fn scaled(&self, count: u64, pages: u32) -> u128 {
        u128::from(count) * u128::from(pages) / u128::from(self.pages)
    }

    /// The pages at a scale, if that leaves at least one and not too many.
    pub(super) fn scaled_pages(&self, scale: f64) -> Result<u32> {
        let pages = (f64::from(self.pages) * scale).round();
        if pages > f64::from(MAX_PAGES) {
            return Err(Error::limit(format!("`scale` gives {pages} pages, beyond the limit of {MAX_PAGES}")));
        }
        let too_few =
            || Error::input(format!("`scale` must leave at least 1 of the {} pages, and {scale} does not", self.pages));
        (pages >= 1.0).then_some(pages as u32).ok_or_else(too_few)
    }
}
