//! What one job holds at a given characteristic time.

use crate::analytic::curves::MissRates;

/// What one job holds, and how it fares, at a given characteristic time.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Holding {
    pub(super) rates: MissRates,
    /// Its references per second.
    pub(super) speed: f64,
    /// Its frames as its references find them, which are more than their mean over time.
    pub(super) seen: f64,
    /// The frames, among those resident, of pages that came in a cluster and have not been used.
    pub(super) prefetched: f64,
    /// The probability that a user has lost all pages by the end of a think time.
    pub(super) flushed: f64,
}

impl Holding {
    /// The same for a job that `ends` so often per reference, and whose pages are then dropped without being written.
    pub(super) fn discarding(mut self, ends: f64) -> Self {
        self.rates.writebacks *= (1.0 - self.seen * ends / self.rates.misses).max(0.0);
        self
    }

    /// A job that spends a `part` of its time as `other`.
    pub(super) fn towards(self, other: Self, part: f64) -> Self {
        let speed = self.speed + (other.speed - self.speed) * part;
        let of_references = part * other.speed / speed;
        let resident = self.rates.towards(other.rates, part).resident;
        Self {
            rates: MissRates { resident, ..self.rates.towards(other.rates, of_references) },
            speed,
            seen: self.seen + (other.seen - self.seen) * of_references,
            prefetched: self.prefetched + (other.prefetched - self.prefetched) * part,
            flushed: self.flushed + (other.flushed - self.flushed) * part,
        }
    }
}
