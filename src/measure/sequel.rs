//! Comparing an epoch with the stretch before it, to see how long the same phase went on.

use super::epoch::{Epoch, Reading};
use super::interval::{Interval, Trend, intervals};

/// Two counts within this factor of each other may come from the same phase.
const ALIKE: f64 = 1.4;
/// Two counts that differ by this factor come from different phases.
const UNLIKE: f64 = 2.0;
/// A change must be at least this share of the pages touched so far.
const LEAST_CHANGE: f64 = 0.1;
/// The intervals over which a change must last.
const LASTING: usize = 3;
/// Less than this share of an interval is too short to have a slope.
const LEAST_PART: f64 = 0.05;

/// What an epoch did after it began as the stretch before it had.
#[derive(Clone, Copy, Debug)]
pub(super) enum Sequel {
    /// It kept to the same slope at each size.
    Same,
    /// It touched far more pages, from this interval on.
    Rose(usize),
    /// It touched far fewer, after the moment of this reading.
    Fell(Reading),
}

/// How `epoch` went on, unless it did not begin like `before`.
pub(super) fn sequel(before: &Epoch, epoch: &Epoch) -> Option<Sequel> {
    let all = intervals(epoch);
    // The later part of an epoch says nothing of the sizes that it started beyond.
    let first = all.iter().rposition(|interval| interval.from <= before.readings[0].size)?;
    let is_within = |factor: f64, interval: &Interval| {
        let expected = expected(before, interval);
        interval.retouched <= factor * expected && expected <= factor * interval.retouched
    };
    let following = |at: usize| Interval::joined(&all[at..all.len().min(at + LASTING)]);
    let is_change = |&at: &usize| {
        let is_large = (following(at).retouched - expected(before, &following(at))).abs() > LEAST_CHANGE * all[at].from;
        is_large && !is_within(ALIKE, &all[at]) && !is_within(UNLIKE, &following(at))
    };
    let at = (first.max(1)..all.len()).find(is_change).unwrap_or(all.len());
    if at < 2 || at == first || !is_within(ALIKE, &Interval::joined(&all[first..at])) {
        return None;
    }
    if at == all.len() {
        Some(Sequel::Same)
    } else if following(at).retouched > expected(before, &following(at)) {
        Some(Sequel::Rose(at))
    } else {
        // A phase with fewer pages starts at the same slope too, but falls away from it with no kink.
        let has_kink = ALIKE * following(at).retouched < Trend::of(&all[..at]).expected(&following(at));
        has_kink.then(|| Sequel::Fell(fall(before, epoch, &all, at)))
    }
}

/// The moment within the interval `at` when the slope of `before` gave way to that of the next interval.
fn fall(before: &Epoch, epoch: &Epoch, all: &[Interval], at: usize) -> Reading {
    let (this, from) = (&all[at], epoch.readings[at]);
    let (old, new) = (expected(before, this), all.get(at + 1).map_or(0.0, Interval::rate) * this.length);
    let part = if old > new { ((this.retouched - new) / (old - new)).min(1.0) } else { 0.0 };
    if part < LEAST_PART {
        return from;
    }
    let touched = (part * old / this.retouched).min(1.0);
    Reading { window: from.window + part * this.length, ..from.towards(&epoch.readings[at + 1], touched) }
}

/// The old pages that `before` touched in the length of an interval, from the size at which that starts.
fn expected(before: &Epoch, interval: &Interval) -> f64 {
    let [.., earlier, last] = before.readings[..] else { return 0.0 };
    let start = before.window_of(interval.from).unwrap_or(if interval.from > last.size { last.window } else { 0.0 });
    let (end, retouched) = (start + interval.length, |window: f64| before.at(window, |reading| reading.retouched));
    let last_rate = (last.retouched - earlier.retouched) / (last.window - earlier.window);
    retouched(end) - retouched(start) + last_rate * (end - last.window).max(0.0)
}
