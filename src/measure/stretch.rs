//! Finding, between two readings, the moments at which a phase began or a count stopped.
//!
//! Only clear changes count. The slope of a real program jumps about all the time, and is best averaged.

use super::epoch::{Epoch, Reading};

/// A slope that changes by this factor has changed suddenly.
const SUDDEN: f64 = 3.0;
/// A count whose slope is below this share of the one beside it is at a standstill.
const STANDSTILL: f64 = 0.1;
/// A change of less than this share of the pages touched so far is noise.
const NOISE: f64 = 0.01;
/// A slope below this share of its first value has fallen by more than the noise of the clock.
const FALLEN: f64 = 0.75;
/// A slope above this multiple of the one before has risen by more than that noise.
const RISEN: f64 = 1.5;
/// A count has stopped abruptly if all that follows an interval is less than this share of it.
const ABRUPT: f64 = 0.03;
/// A new phase adds at least this share to the pages touched.
const LEAST_GROWTH: f64 = 0.25;
/// The fewest intervals in which a slope can be seen to fall smoothly.
const FEWEST_SMOOTH: usize = 3;

/// An epoch, or its part before or after the start of a phase.
pub(super) struct Stretch {
    /// A later part starts with the pages that its epoch had touched already.
    pub(super) epoch: Epoch,
    pub(super) end: End,
    /// Whether its slope fell smoothly, as it does under steady references.
    pub(super) is_smooth: bool,
}

/// What follows the last pages that a stretch touched.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum End {
    /// The program may have gone on in the same way or not.
    Unknown,
    /// It went on in the same way until the next stretch.
    Same,
    /// Its phase ended there.
    Changed,
    /// Those pages were one burst after a wait.
    Burst,
}

/// The stretches of the epochs, each of which must have a reading after its start.
pub(super) fn stretches(epochs: &[&Epoch]) -> Vec<Stretch> {
    let mut stretches = Vec::new();
    for (index, &epoch) in epochs.iter().enumerate() {
        let mut epoch = epoch.clone();
        let first_rate = |next: &&Epoch| intervals(next).get(1).map_or(0.0, Interval::rate);
        let next_rate = epochs[index + 1..].iter().take(2).map(first_rate).reduce(f64::min).unwrap_or(0.0);
        if let Some((at, window)) = phase_start(&intervals(&epoch), next_rate) {
            let later = epoch.split_off(at, window);
            let earlier = Stretch::new(std::mem::replace(&mut epoch, later));
            stretches.push(if earlier.end == End::Unknown { Stretch { end: End::Same, ..earlier } } else { earlier });
        }
        stretches.push(Stretch::new(epoch));
    }
    stretches
}

impl Stretch {
    fn new(mut epoch: Epoch) -> Self {
        let (all, resident) = (intervals(&epoch), epoch.last().resident);
        let stop = (1..all.len()).find_map(|at| Some((at, Trend::of(&all[..at]).time_to_stop(&all[at..], resident)?)));
        let nearly_all = (1.0 - NOISE) * epoch.last().retouched;
        let busy = epoch.readings.partition_point(|reading| reading.retouched < nearly_all).max(1);
        let is_smooth = falls_smoothly(&all[..stop.map_or(busy, |(at, _)| at)]);
        let Some((at, length)) = stop else { return Self { epoch, end: End::Unknown, is_smooth } };

        let (before, last) = (epoch.readings[at], all[at]);
        let stopped = Reading { window: before.window + length, ..epoch.readings[at + 1] };
        let is_partly_busy = last.retouched > NOISE * last.to;
        // A slope that was level is a loop's, and one that was falling belongs to a phase that has ended.
        if is_smooth && last.retouched / length < FALLEN * all[0].rate() && last.to < (1.0 - NOISE) * resident {
            epoch.readings.truncate(at + 1);
            epoch.readings.extend(is_partly_busy.then_some(stopped));
            return Self { epoch, end: End::Changed, is_smooth };
        } else if is_partly_busy {
            // A reading just before the stop keeps the edge sharp. None may fall on the next real one.
            let added = [before.towards(&stopped, 0.98), stopped];
            epoch
                .readings
                .splice(at + 1..at + 1, added.into_iter().filter(|own| own.window < last.window + 0.999 * last.length));
        }
        let steepest = all.iter().map(Interval::rate).fold(0.0, f64::max);
        let is_wait = |interval: &Interval| interval.rate() < STANDSTILL * steepest && SUDDEN * interval.to < last.to;
        let end = if all.iter().any(is_wait) { End::Burst } else { End::Unknown };
        Self { epoch, end, is_smooth }
    }
}

/// The time between two readings.
#[derive(Clone, Copy)]
struct Interval {
    /// The window at its start.
    window: f64,
    length: f64,
    /// The sizes at its start and its end.
    from: f64,
    to: f64,
    retouched: f64,
}

impl Interval {
    fn rate(&self) -> f64 {
        self.retouched / self.length
    }

    fn middle(&self) -> f64 {
        self.from.midpoint(self.to)
    }
}

fn intervals(epoch: &Epoch) -> Vec<Interval> {
    let interval = |[before, after]: &[Reading; 2]| Interval {
        window: before.window,
        length: after.window - before.window,
        from: before.size,
        to: after.size,
        retouched: after.retouched - before.retouched,
    };
    epoch.readings.array_windows().map(interval).collect()
}

/// The interval in which a new phase raised the slope, and the window at that moment. A burst is no phase: the
/// new slope must fall smoothly, or recur as the `next_rate` of the two epochs that follow.
fn phase_start(all: &[Interval], next_rate: f64) -> Option<(usize, f64)> {
    (1..all.len().saturating_sub(1)).find_map(|at| {
        let (this, rate) = (all[at], all[at].rate().max(all[at + 1].rate()));
        let (added, following) =
            (all[all.len() - 1].to - this.from, &all[at + 1..all.len().min(at + 1 + FEWEST_SMOOTH)]);
        let rises_from = |share: f64| all[at - 1].rate() < share * this.rate() && this.retouched > NOISE * this.to;
        // An interval in which a burst stopped has a lower slope too.
        let is_slower = |index: usize| {
            let stop = Trend::of(&all[at..index]).time_to_stop(&all[index..], f64::INFINITY);
            all[index].rate() < FALLEN * rate && stop.is_none() && all[index].retouched > NOISE * all[index].to
        };
        let is_steady = falls_smoothly(following) && (at + 2..=at + FEWEST_SMOOTH).any(is_slower);
        let recurs = (rate / SUDDEN..rate * SUDDEN).contains(&next_rate);
        // A phase that dwarfs the one before need not have waited for its count to stop.
        let is_rise = (rises_from(STANDSTILL) && added > LEAST_GROWTH * this.from)
            || (is_steady && rises_from(FALLEN) && added > SUDDEN * this.from);
        (is_rise && (is_steady || recurs)).then(|| {
            // Unless the slope is level, it was higher still before the first whole interval.
            let whole = Trend::of(&following[..following.len().min(2)]).rate(this.middle());
            (at, this.window + this.length - this.retouched / whole.clamp(rate, SUDDEN * rate))
        })
    })
}

fn falls_smoothly(intervals: &[Interval]) -> bool {
    let keeps_on = |at: usize| {
        let (before, this) = (&intervals[at - 1], &intervals[at]);
        this.rate() < RISEN * before.rate() && Trend::of(&intervals[..at]).expected(this) < SUDDEN * this.retouched
    };
    intervals.len() >= FEWEST_SMOOTH && (1..intervals.len()).all(keeps_on)
}

/// A rate that falls in a straight line with the size, as it does for uniform references.
struct Trend {
    last: Interval,
    /// The fall in the rate for each page. It is positive.
    fall: f64,
    /// One interval gives only a level.
    is_level: bool,
}

impl Trend {
    fn of(intervals: &[Interval]) -> Self {
        let (first, last) = (intervals[0], intervals[intervals.len() - 1]);
        let fall = ((first.rate() - last.rate()) / (last.middle() - first.middle())).max(1e-9);
        Self { last, fall, is_level: intervals.len() == 1 }
    }

    fn rate(&self, size: f64) -> f64 {
        self.last.rate() - self.fall * (size - self.last.middle())
    }

    /// The old pages that it would touch in an interval.
    fn expected(&self, interval: &Interval) -> f64 {
        self.rate(interval.from) * -(-self.fall * interval.length).exp_m1() / self.fall
    }

    /// If the count kept to the trend for part of the first of the `rest`, and then stopped for good, the length of
    /// that part.
    fn time_to_stop(&self, rest: &[Interval], resident: f64) -> Option<f64> {
        let (this, later) = (&rest[0], rest[1..].iter().map(|interval| interval.retouched).sum::<f64>());
        let is_full = this.to > (1.0 - NOISE) * resident;
        let length = (this.retouched / self.rate(this.middle()).max(0.0)).min(this.length);
        // Steady references slow down by degrees, and cannot touch so much and then so little.
        let is_abrupt = this.retouched > STANDSTILL * this.to
            && if rest.len() > 1 { later < ABRUPT * this.retouched } else { is_full };
        let stays_low = match rest.len() {
            1 => is_full || SUDDEN * this.retouched < self.expected(this),
            _ => later < STANDSTILL * this.retouched.midpoint(self.last.retouched),
        };
        let falls_short = self.expected(this) - this.retouched > NOISE * this.to && length < 0.9 * this.length;
        let was_going_on = !self.is_level && SUDDEN * self.rate(this.to) > self.last.rate();
        (is_abrupt || (stays_low && falls_short && was_going_on)).then_some(length)
    }
}
