//! The fault rates that one epoch, or one [`Stretch`] of it, gives at the sizes that it passed.

use super::epoch::{Epoch, Reading};
use super::revived::Revived;
use super::stretch::{End, Shape, Stretch};

/// An epoch's fault rate as it passed one size.
#[derive(Clone, Copy)]
pub(super) struct Slope {
    pub(super) size: f64,
    pub(super) rate: f64,
    /// The window up to which the rate is a count of touches rather than a guess.
    pub(super) span: f64,
    pub(super) is_seen: bool,
}

pub(super) struct EpochCurve<'a> {
    pub(super) epoch: &'a Epoch,
    pub(super) end: End,
    pub(super) shape: Shape,
    /// The time until the next epoch, or the end of the run.
    pub(super) length: f64,
    /// By increasing size; never empty.
    slopes: Vec<Slope>,
    /// The window in which nearly all its touches of old pages fell.
    pub(super) active: f64,
    pub(super) largest: f64,
    pub(super) resident: f64,
    pub(super) revived: Revived,
}

impl<'a> EpochCurve<'a> {
    pub(super) fn new(stretch: &'a Stretch, end: f64) -> Self {
        let epoch = &stretch.epoch;
        // A fault rate cannot rise with the size, so a burst of touches is spread over the wait for it.
        let readings = &epoch.readings;
        let slope = |from: usize, to: usize| {
            (readings[to].retouched - readings[from].retouched) / (readings[to].window - readings[from].window)
        };
        let mut hull = vec![0];
        for next in 1..readings.len() {
            while let [.., before, last] = hull[..]
                && slope(before, last) < slope(last, next)
            {
                hull.pop();
            }
            hull.push(next);
        }
        // While a slope falls exponentially, the size is nearer on average to its later reading.
        let mean_part = |at: usize| match stretch.shape != Shape::Erratic && (2..readings.len() - 1).contains(&at) {
            true => 0.5 + (slope(at - 2, at - 1) / slope(at, at + 1)).max(1.0).ln().min(3.0) / 24.0,
            false => 0.5,
        };
        let mut slopes = Vec::new();
        for &[from, to] in hull.array_windows() {
            slopes.extend((from + 1..=to).map(|at| Slope {
                size: readings[at - 1].towards(&readings[at], mean_part(at)).size,
                rate: slope(from, to),
                span: readings[to].window,
                is_seen: (at > 1 || readings[0].size > 0.0) && !readings[at].is_distorted,
            }));
        }
        // A hot set is touched at the very start, before most of the first reading's new pages.
        if let [first, second, ..] = slopes[..]
            && readings[0].size == 0.0
            && second.rate < first.rate / 4.0
        {
            let Reading { size, retouched, .. } = readings[1];
            let hot = (retouched + (size - retouched) * second.rate / first.rate).min(size);
            slopes[0].size = hot / 2.0;
            slopes.insert(1, Slope { size: hot, ..second });
        }
        let resident = readings.iter().map(|reading| reading.resident).fold(0.0, f64::max);
        let active = readings.iter().find(|reading| reading.retouched >= 0.99 * epoch.last().retouched);
        Self {
            epoch,
            end: stretch.end,
            shape: stretch.shape,
            active: active.map_or(0.0, |reading| reading.window),
            length: (end - epoch.start).max(epoch.last().window),
            slopes,
            revived: Revived::default(),
            largest: epoch.last().size,
            resident,
        }
    }

    /// Whether it is the part of an epoch after the start of a phase.
    pub(super) fn is_later_part(&self) -> bool {
        self.epoch.readings[0].size > 0.0
    }

    /// The rate of a later part at a size that it started beyond, if it is steady enough to tell. It is that of the
    /// `next` epoch if the phase went on there, and otherwise follows the part's own slope backwards.
    pub(super) fn before_start(&self, size: f64, next: Option<&Self>) -> Option<f64> {
        let first = Some(self.slopes[0]).filter(|first| size < first.size)?;
        (self.is_later_part() && self.shape == Shape::Falling).then(|| {
            if let Some(next) = next.filter(|next| self.end == End::Same && next.largest > first.size) {
                return first.rate.max(next.at(size).rate);
            }
            let middle = self.at(first.size.midpoint(self.last().size));
            let fall = (first.rate - middle.rate) / (middle.size - first.size).max(first.size / 4.0);
            first.rate + fall * (first.size - size)
        })
    }

    pub(super) fn last(&self) -> Slope {
        self.slopes[self.slopes.len() - 1]
    }

    /// The share of its rates that goes on once it has stopped growing. Bursts are about twice as far apart as the
    /// wait for one, so the next cannot come at once.
    pub(super) fn persistence(&self) -> f64 {
        let idle = self.length - self.active;
        if self.end == End::Burst { ((idle - self.active) / (2.0 * idle)).max(0.0) } else { 1.0 }
    }

    /// The slope at a size, which is the last one beyond the sizes that were passed.
    pub(super) fn at(&self, size: f64) -> Slope {
        let above = self.slopes.partition_point(|slope| slope.size <= size);
        let (Some(below), Some(above)) = (self.slopes[..above].last(), self.slopes.get(above)) else {
            return if above == 0 { self.slopes[0] } else { self.last() };
        };
        let part = (size - below.size) / (above.size - below.size);
        Slope {
            size,
            rate: below.rate + part * (above.rate - below.rate),
            is_seen: below.is_seen && above.is_seen,
            ..*below
        }
    }

    /// The rate at a size beyond the last slope, if it goes on falling as it did over the epoch's second half.
    pub(super) fn trend(&self, size: f64) -> f64 {
        let (last, earlier) =
            (self.last(), self.at(self.epoch.at(self.epoch.last().window / 2.0, |reading| reading.size)));
        if last.rate == 0.0 || earlier.size >= last.size {
            return last.rate;
        }
        last.rate * (last.rate / earlier.rate).min(1.0).powf((size - last.size) / (last.size - earlier.size))
    }
}
