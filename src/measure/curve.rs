//! From the readings of all epochs to LRU's fault rate at each size, over the whole run.
//!
//! Each epoch, or each stretch of one, gives a curve of its own, and the run's is their mean over time. A mean of the
//! working sets themselves would describe a memory that changes size with the program's phases.

use super::epoch::{Epoch, SHORTEST_EPOCH};
use super::epoch_curve::{EpochCurve, Slope};
use super::revived::Revived;
use super::stretch::{End, Shape, stretches};
use crate::scenario::range::rounded;
use crate::scenario::{MeasuredPhase, MeasuredPoint};
use crate::sorting::OrderBy;

/// A page that stays in the TLB is used without its bit being set, so this many pages may go unseen.
const TLB_PAGES: f64 = 1536.0;
/// The least fault rate that is assumed at sizes where touches are hidden.
const THRASHING_RATE: f64 = 1e6;
/// A size is uncertain if this share of its faults rests on the assumed depths of revived pages.
const MOST_ASSUMED: f64 = 0.1;
const SMALLEST_SIZE: f64 = 64.0;
const MOST_IN_TIMELINE: usize = 200;

pub(super) struct Curve {
    pub(super) points: Vec<MeasuredPoint>,
    pub(super) timeline: Vec<MeasuredPhase>,
    /// In bytes, as are the rest.
    pub(super) peak_resident: u64,
    pub(super) least_seen: u64,
    pub(super) uncertain_from: Option<u64>,
    /// The largest working set, if it was still growing fast when its epoch ended.
    pub(super) still_growing_at: Option<u64>,
}

/// By epoch and size. Beyond the sizes that it reached, an epoch's rate falls as that of the nearest epoch that went
/// further at a like rate.
fn rates(curves: &[EpochCurve], sizes: &[f64]) -> Vec<Vec<f64>> {
    let mut order: Vec<usize> = (0..curves.len()).collect();
    order.order_by(|a, b| curves[*b].largest.total_cmp(&curves[*a].largest));
    let mut rates = vec![Vec::new(); curves.len()];
    for (done, &index) in order.iter().enumerate() {
        let (curve, last) = (&curves[index], curves[index].last());
        let is_alike = |other: &&usize| {
            let (other, own) = (&curves[**other], last.rate);
            other.last().size > last.size && own > 0.0 && other.at(last.size).rate > own / 4.0
        };
        // The phase that cut a stretch short is no guide to it.
        let is_cut = curves.get(index + 1).is_some_and(EpochCurve::is_later_part);
        let guides = order[..done].iter().filter(|&&other| !is_cut || other + 1 == index);
        let further = guides.filter(is_alike).min_by_key(|other| other.abs_diff(index));
        let rate = |(place, &size): (usize, &f64)| match further {
            _ if size >= curve.resident => 0.0,
            _ if size <= last.size => curve.before_start(size, curves.get(index + 1)).unwrap_or(curve.at(size).rate),
            Some(&other) => last.rate * rates[other][place] / curves[other].at(last.size).rate,
            None => curve.trend(size),
        };
        rates[index] = sizes.iter().enumerate().map(rate).collect::<Vec<f64>>();
    }
    rates
}

/// The faults at a size where the epochs have these `rates`, and the part of them that was not properly seen.
fn faults(curves: &[EpochCurve], rates: &[f64], size: f64) -> (f64, f64) {
    let lasting: Vec<f64> = curves.iter().zip(rates).map(|(curve, rate)| rate * curve.persistence()).collect();
    let (mut faults, mut unseen) = (0.0, 0.0);
    for (index, (curve, &own)) in curves.iter().zip(rates).enumerate() {
        let Slope { span, is_seen, .. } = curve.at(size);
        // Past its span an epoch no longer sees this size, and the next one may begin in another phase.
        let [steady, next] = [index, index + 1].map(|epoch| steady_rate(&lasting, epoch));
        let following = curves.get(index + 1).map(|curve| (curve.shape, rates[index + 1]));
        let when_idle = match (curve.end, curve.shape, following) {
            (End::Same, Shape::Falling, _) | (End::Unknown, Shape::Falling, None) => own,
            (End::Unknown, Shape::Falling, Some((Shape::Falling, rate))) => own.midpoint(rate),
            (End::Unknown, Shape::Falling, _) => own.midpoint(next),
            (End::Unknown | End::Burst, ..) => steady.midpoint(next),
            (End::Same, ..) => steady.min(own),
            (End::Changed, ..) => next.min(following.map_or(own, |(_, rate)| rate.min(own))),
        };
        let when_active = if curve.shape == Shape::Erratic { steady.max(when_idle) } else { own };
        let active = curve.active.max(span);
        let later = when_active * (active - span) + when_idle * (curve.length - active);
        // Whatever the epoch touches after its span is certainly a fault at this size.
        let later = later.max(curve.epoch.last().retouched - curve.epoch.at(span, |reading| reading.retouched));
        let count = if size <= curve.largest || own > 0.0 { own * span + later } else { 0.0 };
        let count = count + curve.revived.faults(size);
        (faults, unseen) = (faults + count, unseen + if is_seen { 0.0 } else { count });
    }
    (faults, unseen)
}

/// The median of an epoch's rate and its neighbours', so that a single burst is not taken for a steady rate.
fn steady_rate(rates: &[f64], epoch: usize) -> f64 {
    let last = rates.len() - 1;
    let epoch = epoch.min(last);
    let (before, own) = (rates[epoch.saturating_sub(1)], rates[epoch]);
    // The last epoch has only one neighbour to bear it out, and the first may have seen only new pages.
    let after = rates.get(epoch + 1).copied().unwrap_or(if last > 1 { 0.0 } else { own });
    own.clamp(before.min(after), before.max(after))
}

/// Whole pages, at steps of 2 % near the peak and of 9 % below a quarter of it.
fn sizes(peak: f64) -> Vec<f64> {
    let smaller = |size: &f64| Some(size / 2f64.powf(if *size > peak / 4.0 { 1.0 / 32.0 } else { 1.0 / 8.0 }));
    let all = std::iter::successors(Some(peak), smaller).take_while(|size| *size >= SMALLEST_SIZE.min(peak));
    let mut sizes: Vec<f64> = all.map(f64::ceil).collect();
    sizes.dedup();
    sizes.reverse();
    sizes
}

/// The curve of a run of `cpu_time` seconds, unless no epoch has a reading with any pages.
pub(super) fn estimate(epochs: &[Epoch], cpu_time: f64, page_size: u64) -> Option<Curve> {
    let epochs: Vec<&Epoch> = epochs.iter().filter(|epoch| epoch.readings.len() > 1).collect();
    let stretches = stretches(&epochs);
    let ends = stretches.iter().skip(1).map(|stretch| stretch.epoch.start).chain([cpu_time]);
    let mut curves: Vec<EpochCurve> =
        stretches.iter().zip(ends).map(|(stretch, end)| EpochCurve::new(stretch, end)).collect();
    for index in 0..curves.len() {
        curves[index].revived = Revived::of(&curves[index], &curves[..index]);
    }
    let peak = curves.iter().map(|curve| curve.resident).reduce(f64::max).filter(|peak| *peak >= 1.0)?;
    let (sizes, total) = (sizes(peak), curves.iter().map(|curve| curve.length).sum::<f64>());
    let (rates, bytes) = (rates(&curves, &sizes), |pages: f64| pages.ceil() as u64 * page_size);
    let residents: Vec<f64> = epochs.iter().flat_map(|epoch| &epoch.readings).map(|reading| reading.resident).collect();

    let (mut points, mut least_seen, mut window) = (Vec::<MeasuredPoint>::new(), sizes[0], 0.0);
    let mut uncertain_from = None;
    for (place, &size) in sizes.iter().enumerate() {
        let at_size: Vec<f64> = rates.iter().map(|own| own[place]).collect();
        let (faults, unseen) = faults(&curves, &at_size, size);
        debug_assert!(faults.is_finite(), "{epochs:?}");
        // One epoch that began with no pages has seen first touches and nothing else.
        let is_hidden = size < if epochs.len() == 1 && residents[0] == 0.0 { peak } else { TLB_PAGES.min(peak) };
        if is_hidden || unseen > faults / 3.0 {
            least_seen = sizes.get(place + 1).copied().unwrap_or(peak);
        }
        // Near the peak every rate goes to 0, and a share of it means little.
        let assumed: f64 = curves.iter().map(|curve| curve.revived.faults(size)).sum();
        if assumed > MOST_ASSUMED * faults.max(size) && size < 0.9 * peak {
            uncertain_from.get_or_insert(bytes(size));
        }
        let windows =
            curves.iter().filter_map(|curve| Some([curve.length * curve.epoch.window_of(size)?, curve.length]));
        let mean = windows.reduce(|a, b| [a[0] + b[0], a[1] + b[1]]).map(|[sum, weight]| sum / weight);
        window = mean.map_or(window, |mean| mean.max(window));
        let rate = (faults / total).max(if is_hidden { THRASHING_RATE } else { 0.0 });
        let rate = points.last().map_or(rate, |smaller| rate.min(smaller.fault_rate));
        let overflow: f64 = residents.array_windows().map(|[old, new]| (new - old.max(size)).max(0.0)).sum();
        points.push(MeasuredPoint {
            window: (mean.is_some() || rate == 0.0).then(|| rounded(window, 4)),
            bytes: bytes(size),
            fault_rate: rounded(rate, 4),
            overflow_rate: rounded(overflow / total, 4),
        });
    }
    let widest = curves.iter().max_by(|a, b| a.largest.total_cmp(&b.largest))?;
    let is_growing = widest.last().rate * widest.epoch.last().window > 0.2 * widest.largest;
    Some(Curve {
        points,
        timeline: timeline(&curves, page_size),
        peak_resident: bytes(peak),
        least_seen: bytes(least_seen),
        uncertain_from,
        still_growing_at: (is_growing && widest.largest < 0.8 * widest.resident).then(|| bytes(widest.largest)),
    })
}

fn timeline(curves: &[EpochCurve], page_size: u64) -> Vec<MeasuredPhase> {
    let phase = |curve: &EpochCurve| MeasuredPhase {
        start: rounded(curve.epoch.start, 6),
        end: rounded(curve.epoch.start + curve.length, 6),
        resident: curve.resident as u64 * page_size,
        working_set: curve.epoch.at(SHORTEST_EPOCH, |reading| reading.size) as u64 * page_size,
        touched: curve.largest as u64 * page_size,
    };
    let groups = curves.chunks(curves.len().div_ceil(MOST_IN_TIMELINE));
    groups.filter_map(|group| group.iter().map(phase).reduce(|earlier, later| earlier.joined(&later))).collect()
}
