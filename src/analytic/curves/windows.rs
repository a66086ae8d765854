//! The working-set curve of a program: its mean size and miss ratio at every window (Denning and Schwartz,
//! "Properties of the working-set model").
//!
//! Read by size instead of by window, it is the characteristic-time approximation of LRU (Fagin; Che, Tung and Wang).

use super::rates::MissRates;
use crate::trace::{Pattern, PatternKind};

/// The windows are tabulated this many times in each doubling…
const PER_OCTAVE: u32 = 8;
/// …for this many doublings.
const OCTAVES: u32 = 50;

/// (window, rates) by increasing window, from 0. Between points the miss ratio is linear in the size.
pub(in crate::analytic) struct WindowCurve(pub(super) Vec<(f64, MissRates)>);

fn windows() -> Vec<u64> {
    let all = (0..=PER_OCTAVE * OCTAVES).map(|step| (f64::from(step) / f64::from(PER_OCTAVE)).exp2().round() as u64);
    let mut all: Vec<u64> = [0].into_iter().chain(all).collect();
    all.dedup();
    all
}

impl WindowCurve {
    pub(in crate::analytic) fn new(pattern: &Pattern, writes: f64) -> Self {
        let tabulate = |at: &dyn Fn(f64) -> MissRates| windows().iter().map(|&n| (n as f64, at(n as f64))).collect();
        let point = |window: f64, misses: f64, size: f64| (window, MissRates::independent(misses, writes, size));
        Self(match pattern.kind() {
            PatternKind::Stack(law) | PatternKind::Uniform(law) => {
                // The miss ratio is the slope of the size, taken over a short step.
                let pairs: Vec<u64> = windows().iter().flat_map(|&n| [n, n + 1 + n / 256]).collect();
                let sizes = law.working_sets(&pairs);
                let slope = |(n, size): (&[u64], &[f64])| {
                    point(n[0] as f64, ((size[1] - size[0]) / (n[1] - n[0]) as f64).clamp(0.0, 1.0), size[0])
                };
                pairs.chunks(2).zip(sizes.chunks(2)).map(slope).collect()
            }
            PatternKind::Zipf(zipf) => {
                let groups = zipf_groups(zipf.pages(), zipf.exponent());
                tabulate(&|window| independent_references(&groups, writes, window))
            }
            PatternKind::Loop(pages) => {
                let pages = f64::from(*pages);
                vec![point(0.0, 1.0, 0.0), point(pages - 1.0, 1.0, pages - 1.0), point(pages, 0.0, pages)]
            }
            PatternKind::Scan => tabulate(&|window| point(window, 1.0, window).1),
            PatternKind::Phases(phases) => {
                let cycle: f64 = phases.iter().map(|phase| phase.1 as f64).sum();
                let curves: Vec<_> = phases.iter().map(|(own, n)| (Self::new(own, writes), *n as f64)).collect();
                tabulate(&|window| {
                    let parts = curves.iter().map(|(curve, length)| curve.as_phase(*length, cycle, window));
                    parts.fold(MissRates::default(), |sum, part| MissRates {
                        misses: sum.misses + part.misses,
                        writebacks: sum.writebacks + part.writebacks,
                        resident: sum.resident + part.resident,
                    })
                })
            }
        })
    }

    pub(in crate::analytic) fn at_window(&self, window: f64) -> MissRates {
        let above = self.0.partition_point(|point| point.0 <= window).max(1);
        let (start, low) = self.0[above - 1];
        let Some(&(end, high)) = self.0.get(above) else { return low };
        let (part, decay) = ((window - start) / (end - start), (high.misses / low.misses).ln());
        low.towards(high, if decay.is_normal() { (part * decay).exp_m1() / decay.exp_m1() } else { part })
    }

    /// The window at which the mean size reaches `frames`, and the rates there.
    pub(in crate::analytic) fn at_size(&self, frames: f64) -> (f64, MissRates) {
        let above = self.0.partition_point(|point| point.1.resident <= frames).max(1);
        let (start, low) = self.0[above - 1];
        let Some(&(end, high)) = self.0.get(above) else { return (start, low) };
        let part = (frames - low.resident) / (high.resident - low.resident);
        (start + part * (end - start), low.towards(high, part))
    }

    /// The rates over the first `references` of a job that starts with no pages and forgets after `window`.
    pub(in crate::analytic) fn cold(&self, window: f64, references: f64) -> MissRates {
        let (filling, warm) = (window.min(references), self.at_window(window));
        let loaded = self.at_window(filling).resident;
        let start = MissRates { misses: loaded / filling, writebacks: 0.0, resident: self.mean_size(0.0, filling) };
        start.towards(warm, 1.0 - filling / references)
    }

    /// The mean of the size over a range of windows.
    fn mean_size(&self, from: f64, to: f64) -> f64 {
        /// The size rises fastest at the start, so the steps grow as squares.
        const STEPS: u32 = 16;
        let step = |n: u32| (f64::from(n) + 0.5) / f64::from(STEPS);
        let term = |x: f64| 2.0 * x * self.at_window(from + x * x * (to - from)).resident;
        (0..STEPS).map(step).map(term).sum::<f64>() / f64::from(STEPS)
    }

    /// What a phase of `length` references in each `cycle` adds to the program's rates.
    ///
    /// A phase goes on where it stopped, so only the number of its own references in the window matters.
    fn as_phase(&self, length: f64, cycle: f64, window: f64) -> MissRates {
        let (whole, rest) = ((window / cycle).floor() * length, window % cycle);
        let (fewest, most) = ((rest - (cycle - length)).max(0.0), rest.min(length));
        let (low, high) = (self.at_window(whole + fewest), self.at_window(whole + most));
        let growth = (high.resident - low.resident).max(0.0);
        let faults = [fewest * low.misses + growth, (length - most) * high.misses];
        let frames = (rest - (cycle - length)).abs() * low.resident
            + (length - rest).abs() * high.resident
            + 2.0 * (most - fewest) * self.mean_size(whole + fewest, whole + most);
        let dirty = if high.misses > 0.0 { high.dirty() } else { low.dirty() };
        let misses = (faults[0] + faults[1]) / cycle;
        MissRates { misses, writebacks: misses * dirty, resident: frames / cycle }
    }
}

/// Pages of nearly equal popularity, as (how many, the probability of each).
pub(super) fn zipf_groups(pages: u32, exponent: f64) -> Vec<(f64, f64)> {
    let (mut groups, mut first) = (Vec::new(), 1_u64);
    while first <= u64::from(pages) {
        let count = (1 + first / 64).min(u64::from(pages) + 1 - first);
        groups.push((count as f64, (first as f64 + (count - 1) as f64 / 2.0).powf(-exponent)));
        first += count;
    }
    let total: f64 = groups.iter().map(|(count, weight)| count * weight).sum();
    groups.iter().map(|(count, weight)| (*count, weight / total)).collect()
}

fn independent_references(groups: &[(f64, f64)], writes: f64, window: f64) -> MissRates {
    let mut sum = MissRates::default();
    for &(count, probability) in groups {
        let absent = if window > 0.0 { (window * (-probability).ln_1p()).exp() } else { 1.0 };
        let page = MissRates::independent(absent, writes, 1.0 - absent);
        sum.misses += count * probability * page.misses;
        sum.writebacks += count * probability * page.writebacks;
        sum.resident += count * page.resident;
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trace::{Generator, Profile};

    #[test]
    fn the_closed_forms_match_measured_working_sets() {
        let zipf = Pattern::zipf(3000, 0.9).unwrap();
        let phases = vec![(Pattern::vsl(10, 400, 0.95).unwrap(), 7000), (Pattern::looping(300).unwrap(), 3000)];
        for pattern in [zipf, Pattern::phases(phases).unwrap()] {
            let references = Generator::new(&pattern, 0.0, 1).unwrap().limit(1_100_000);
            let measured = Profile::measure(references, 100_000, Some(&[])).unwrap();
            for window in [10, 200, 2000, 5000] {
                let (own, seen) =
                    (WindowCurve::new(&pattern, 0.0).at_window(window as f64), measured.working_set(window));
                assert!((own.resident / seen.mean_size - 1.0).abs() < 0.01, "{window}: {own:?} {seen:?}");
                assert!((own.misses * 1e6 / seen.faults as f64 - 1.0).abs() < 0.02, "{window}: {own:?} {seen:?}");
            }
        }
    }
}
