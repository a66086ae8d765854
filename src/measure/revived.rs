//! Pages that an epoch used after the epochs before it had left them idle.
//!
//! The bits do not say how long each had rested, and so at what depth LRU holds it. Programs that go back to their data
//! in the order of its making take the oldest first, and others take any. The estimate lies half-way between the two.

use super::epoch_curve::EpochCurve;
use super::stretch::End;

#[derive(Clone, Copy, Default)]
pub(super) struct Revived {
    /// The sizes between which the epoch touched them.
    from: f64,
    to: f64,
    /// All the pages touched since the start of the last epoch that could have used them.
    deepest: f64,
}

impl Revived {
    pub(super) fn of(curve: &EpochCurve, earlier: &[EpochCurve]) -> Self {
        let smaller = earlier.iter().rev().take_while(|other| other.largest < curve.largest);
        let since = |other: &EpochCurve| other.largest + (curve.resident - other.resident).max(0.0);
        // An epoch that made new pages is no sign that the older ones are out of use.
        let last_use = earlier.iter().rev().nth(smaller.clone().count()).filter(|other| !other.epoch.is_mostly_new());
        let deepest = last_use.map_or(curve.resident, since);
        // An epoch that was cut short had more pages in use than it reached.
        let unseen = |other: &EpochCurve| match other.end {
            End::Same => 0.0,
            _ => other.last().rate * other.epoch.last().window,
        };
        let in_use = smaller.map(|other| other.largest + unseen(other)).reduce(f64::max).unwrap_or(f64::INFINITY);
        let pages = (curve.epoch.readings[0].size + curve.epoch.last().retouched - in_use).clamp(0.0, curve.largest);
        Self { from: curve.largest - pages, to: curve.largest, deepest: deepest.max(curve.largest) }
    }

    /// The faults that they add to those of steady references within the epoch's own pages.
    pub(super) fn faults(&self, size: f64) -> f64 {
        let pages = self.to - self.from;
        if size >= self.deepest || pages <= 0.0 {
            return 0.0;
        }
        // The order matters only if the epoch could have left other pages idle instead.
        let (any, choice) = (self.at_random(size, self.deepest), ((self.deepest - self.to) / pages).min(1.0));
        any + choice * (pages - any) / 2.0 - self.at_random(size, self.to)
    }

    /// The number that lie deeper than `size`, if each is taken at random from the untouched pages above `deepest`.
    fn at_random(&self, size: f64, deepest: f64) -> f64 {
        if size >= deepest {
            return 0.0;
        }
        let reached = size.clamp(self.from, self.to);
        self.to - reached + (deepest - size) * ((deepest - self.from) / (deepest - reached)).ln()
    }
}
