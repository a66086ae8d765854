//! Finding, between two readings, the moments at which a phase began or a count stopped.
//!
//! Only clear changes count. The slope of a real program jumps about all the time, and is best averaged.

use super::epoch::{Epoch, Reading};
use super::interval::{Interval, Trend, intervals};
use super::sequel::{Sequel, sequel};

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
    pub(super) shape: Shape,
}

/// How the slope of a stretch changed as it grew.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    /// It jumped about, or there are too few readings to tell.
    Erratic,
    /// It stayed the same, as in a loop, which may stop at any moment.
    Level,
    /// It fell smoothly, as it does under steady random references.
    Falling,
}

impl Shape {
    fn of(all: &[Interval]) -> Self {
        match all {
            _ if !falls_smoothly(all) => Self::Erratic,
            [first, second, ..]
                if all[all.len() - 1].rate() < FALLEN * FALLEN * first.rate().midpoint(second.rate()) =>
            {
                Self::Falling
            }
            _ => Self::Level,
        }
    }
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
    let mut stretches = Vec::<Stretch>::new();
    for (index, &epoch) in epochs.iter().enumerate() {
        let first_rate = |next: &&Epoch| intervals(next).get(1).map_or(0.0, Interval::rate);
        let next_rate = epochs[index + 1..].iter().take(2).map(first_rate).reduce(f64::min).unwrap_or(0.0);
        let before = stretches.last_mut().filter(|before| before.shape == Shape::Falling && before.end == End::Unknown);
        let sequel = before.and_then(|before| sequel(&before.epoch, epoch).inspect(|_| before.end = End::Same));
        let all = intervals(epoch);
        match (phase_start(&all, next_rate), sequel) {
            (Some(at), _) => stretches.extend(Stretch::parted(epoch.clone(), at)),
            (None, Some(Sequel::Rose(at)))
                if all[at].retouched > NOISE * all[at].to && falls_smoothly(&all[at + 1..]) =>
            {
                stretches.extend(Stretch::parted(epoch.clone(), at));
            }
            (None, Some(Sequel::Fell(last))) => {
                let mut epoch = epoch.clone();
                epoch.readings.retain(|reading| reading.window < last.window);
                epoch.readings.push(last);
                stretches.push(Stretch { epoch, end: End::Changed, shape: Shape::Falling });
            }
            (None, _) => stretches.push(Stretch::new(epoch.clone())),
        }
    }
    stretches
}

impl Stretch {
    /// The parts of an epoch before and after its slope rose in the interval `at`.
    fn parted(mut epoch: Epoch, at: usize) -> [Self; 2] {
        let window = rise(&intervals(&epoch), at);
        let mut later = Self::new(epoch.split_off(at, window));
        // After first touches, the slope rises when old pages are first used again, whatever the new phase is like.
        if epoch.is_mostly_new() {
            later.shape = Shape::Erratic;
        }
        let earlier = Self::new(epoch);
        [if earlier.end == End::Unknown { Self { end: End::Same, ..earlier } } else { earlier }, later]
    }

    fn new(mut epoch: Epoch) -> Self {
        let (all, resident) = (intervals(&epoch), epoch.last().resident);
        let stop =
            (1..all.len()).find_map(|at| Some((at, time_to_stop(&Trend::of(&all[..at]), &all[at..], resident)?)));
        let nearly_all = (1.0 - NOISE) * epoch.last().retouched;
        let busy = epoch.readings.partition_point(|reading| reading.retouched < nearly_all).max(1);
        let shape = Shape::of(&all[..stop.map_or(busy, |(at, _)| at)]);
        let Some((at, length)) = stop else { return Self { epoch, end: End::Unknown, shape } };

        let (before, last) = (epoch.readings[at], all[at]);
        let stopped = Reading { window: before.window + length, ..epoch.readings[at + 1] };
        let is_partly_busy = last.retouched > NOISE * last.to;
        // A slope that was level is a loop's, and one that was falling belongs to a phase that has ended.
        if shape != Shape::Erratic
            && last.retouched / length < FALLEN * all[0].rate()
            && last.to < (1.0 - NOISE) * resident
        {
            epoch.readings.truncate(at + 1);
            epoch.readings.extend(is_partly_busy.then_some(stopped));
            return Self { epoch, end: End::Changed, shape };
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
        Self { epoch, end, shape }
    }
}

/// The interval in which a new phase raised the slope. A burst is no phase: the new slope must fall smoothly, or
/// recur as the `next_rate` of the two epochs that follow.
fn phase_start(all: &[Interval], next_rate: f64) -> Option<usize> {
    (1..all.len().saturating_sub(1)).find(|&at| {
        let (this, rate) = (all[at], all[at].rate().max(all[at + 1].rate()));
        let (added, following) =
            (all[all.len() - 1].to - this.from, &all[at + 1..all.len().min(at + 1 + FEWEST_SMOOTH)]);
        let rises_from = |share: f64| all[at - 1].rate() < share * this.rate() && this.retouched > NOISE * this.to;
        // An interval in which a burst stopped has a lower slope too.
        let is_slower = |index: usize| {
            let stop = time_to_stop(&Trend::of(&all[at..index]), &all[index..], f64::INFINITY);
            all[index].rate() < FALLEN * rate && stop.is_none() && all[index].retouched > NOISE * all[index].to
        };
        let is_steady = falls_smoothly(following) && (at + 2..=at + FEWEST_SMOOTH).any(is_slower);
        let recurs = (rate / SUDDEN..rate * SUDDEN).contains(&next_rate);
        // A phase that dwarfs the one before need not have waited for its count to stop.
        let is_rise = (rises_from(STANDSTILL) && added > LEAST_GROWTH * this.from)
            || (is_steady && rises_from(FALLEN) && added > SUDDEN * this.from);
        is_rise && (is_steady || recurs)
    })
}

/// The window at which the slope rose, within an interval that is not the last.
fn rise(all: &[Interval], at: usize) -> f64 {
    let (this, rate) = (all[at], all[at].rate().max(all[at + 1].rate()));
    // Unless the slope is level, it was higher still before the first whole interval.
    let whole = Trend::of(&all[at + 1..all.len().min(at + 3)]).rate(this.middle());
    this.window + this.length - this.retouched / whole.max(rate).min(SUDDEN * rate)
}

fn falls_smoothly(intervals: &[Interval]) -> bool {
    let keeps_on = |at: usize| {
        let (before, this) = (&intervals[at - 1], &intervals[at]);
        this.rate() < RISEN * before.rate() && Trend::of(&intervals[..at]).expected(this) < SUDDEN * this.retouched
    };
    intervals.len() >= FEWEST_SMOOTH && (1..intervals.len()).all(keeps_on)
}

/// If the count kept to the trend for part of the first of the `rest`, and then stopped for good, the length of
/// that part.
fn time_to_stop(trend: &Trend, rest: &[Interval], resident: f64) -> Option<f64> {
    let (this, later) = (&rest[0], rest[1..].iter().map(|interval| interval.retouched).sum::<f64>());
    let is_full = this.to > (1.0 - NOISE) * resident;
    let length = (this.retouched / trend.rate(this.middle()).max(0.0)).min(this.length);
    // Steady references slow down by degrees, and cannot touch so much and then so little.
    let is_abrupt =
        this.retouched > STANDSTILL * this.to && if rest.len() > 1 { later < ABRUPT * this.retouched } else { is_full };
    let stays_low = match rest.len() {
        1 => is_full || SUDDEN * this.retouched < trend.expected(this),
        _ => later < STANDSTILL * this.retouched.midpoint(trend.last.retouched),
    };
    let falls_short = trend.expected(this) - this.retouched > NOISE * this.to && length < 0.9 * this.length;
    let was_going_on = !trend.is_level && SUDDEN * trend.rate(this.to) > trend.last.rate();
    // Near the whole size the slope is low, and only a long standstill shows that the references have changed.
    let missing = if rest.len() > 1 && !trend.is_level { trend.expected(&Interval::joined(&rest[1..])) } else { 0.0 };
    let is_cut_short = missing > 2.0 * NOISE * this.to && later < (STANDSTILL * missing).min(NOISE * this.to);
    (is_abrupt || is_cut_short || (stays_low && falls_short && was_going_on)).then_some(length)
}
