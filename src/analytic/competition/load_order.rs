//! One job's pages when each stays for a characteristic time after its loading, as under FIFO and Random.
//!
//! A job then holds as many frames as it has faults in that time. One that faults more gets more, so it has one mode.

use super::holding::Holding;
use super::pace::Pace;
use crate::analytic::curves::{MissRates, WindowCurve};

/// The size of a resident set whose pages each stay for `window` references.
///
/// A page with the probability p is resident for a share pw / (1 + pw) of the time. That is its probability of being in
/// the working set over an exponential window with the same mean.
pub(super) fn size(curve: &WindowCurve, window: f64) -> f64 {
    const STEP: f64 = 0.5;
    let point = |n: i32| {
        let ratio = (STEP * f64::from(n)).exp();
        (ratio * (-ratio).exp(), curve.at_window(ratio * window).resident)
    };
    let (total, sum) = (-18..=6).map(point).fold((0.0, 0.0), |sums, own| (sums.0 + own.0, sums.1 + own.0 * own.1));
    sum / total
}

/// What a job holds when pages stay for `time`. `size` gives its frames when they stay for a number of references,
/// and `dirty` is the share of its victims that are dirty. One that `is_transient` gives up its pages at its end.
pub(super) fn holding(size: &dyn Fn(f64) -> f64, dirty: f64, pace: &Pace, is_transient: bool, time: f64) -> Holding {
    let time = if is_transient { -pace.active * (-time / pace.active).exp_m1() } else { time };
    // A page that leaves while its user thinks is not missed until the thinking ends.
    let absence = time + pace.activity(time).0 * pace.think.mean;
    let (mut low, mut high) = (1e-9_f64.min(absence / pace.without_faults()), absence / pace.without_faults());
    while high > low * 1.001 {
        let middle = (low * high).sqrt();
        let elapsed = middle * pace.without_faults() + size(middle) * pace.fault.mean;
        if elapsed < absence { low = middle } else { high = middle }
    }
    let (seen, window) = (size(high), high);
    let misses = (seen / window).min(1.0);
    let rates = MissRates { misses, writebacks: misses * dirty, resident: seen * time / absence };
    Holding { rates, speed: window / absence, seen, ..Holding::default() }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trace::Pattern;

    #[test]
    fn independent_references_have_the_closed_form_of_fifo() {
        let curve = WindowCurve::new(&Pattern::zipf(5000, 0.8).unwrap(), 0.0);
        let weights: Vec<f64> = (1..=5000).map(|rank| f64::from(rank).powf(-0.8)).collect();
        let total: f64 = weights.iter().sum();
        for window in [100.0, 3000.0, 1e5] {
            let exact: f64 = weights.iter().map(|weight| 1.0 / (1.0 + total / (weight * window))).sum();
            assert!((size(&curve, window) / exact - 1.0).abs() < 0.005, "{window}");
        }
    }
}
