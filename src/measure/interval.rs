//! The slope of an epoch between its readings.

use super::epoch::{Epoch, Reading};

/// The time between two readings.
#[derive(Clone, Copy)]
pub(super) struct Interval {
    /// The window at its start.
    pub(super) window: f64,
    pub(super) length: f64,
    /// The sizes at its start and its end.
    pub(super) from: f64,
    pub(super) to: f64,
    pub(super) retouched: f64,
}

impl Interval {
    pub(super) fn rate(&self) -> f64 {
        self.retouched / self.length
    }

    /// Successive intervals as one.
    pub(super) fn joined(all: &[Self]) -> Self {
        let sum = |quantity: fn(&Self) -> f64| all.iter().map(quantity).sum();
        Self { length: sum(|own| own.length), retouched: sum(|own| own.retouched), to: all[all.len() - 1].to, ..all[0] }
    }

    pub(super) fn middle(&self) -> f64 {
        self.from.midpoint(self.to)
    }
}

pub(super) fn intervals(epoch: &Epoch) -> Vec<Interval> {
    let interval = |[before, after]: &[Reading; 2]| Interval {
        window: before.window,
        length: after.window - before.window,
        from: before.size,
        to: after.size,
        retouched: after.retouched - before.retouched,
    };
    epoch.readings.array_windows().map(interval).collect()
}

/// A rate that falls in a straight line with the size, as it does for uniform references.
pub(super) struct Trend {
    pub(super) last: Interval,
    /// The fall in the rate for each page. It is positive.
    fall: f64,
    /// One interval gives only a level.
    pub(super) is_level: bool,
}

impl Trend {
    pub(super) fn of(intervals: &[Interval]) -> Self {
        let (first, last) = (intervals[0], intervals[intervals.len() - 1]);
        let fall = ((first.rate() - last.rate()) / (last.middle() - first.middle())).max(1e-9);
        Self { last, fall, is_level: intervals.len() == 1 }
    }

    pub(super) fn rate(&self, size: f64) -> f64 {
        self.last.rate() - self.fall * (size - self.last.middle())
    }

    /// The old pages that it would touch in an interval.
    pub(super) fn expected(&self, interval: &Interval) -> f64 {
        self.rate(interval.from) * -(-self.fall * interval.length).exp_m1() / self.fall
    }
}
