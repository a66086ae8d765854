//! The iteration that the layered techniques share.

use crate::{Error, Result};

/// The most rounds of one iteration.
const MAX_ROUNDS: u64 = 5000;

/// Repeats `step` until the estimates that it returns are those that it was given, within a relative `tolerance`.
/// Returns its last result and the number of rounds. Estimates are counts or utilisations, and never negative.
pub(super) fn settle<T>(
    what: &str,
    mut estimates: Vec<f64>,
    tolerance: f64,
    mut step: impl FnMut(&[f64]) -> Result<(Vec<f64>, T)>,
) -> Result<(T, u64)> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (mut damping, mut before) = (1.0, vec![0.0; estimates.len()]);
    for round in 1..=MAX_ROUNDS {
        let (next, result) = step(&estimates)?;
        let change: Vec<f64> = next.iter().zip(&estimates).map(|(new, old)| new - old).collect();
        if change.iter().zip(&next).all(|(change, new)| change.abs() <= tolerance * (new + 1e-3)) {
            return Ok((result, round));
        }
        let ratio = dot(&change, &before) / dot(&before, &before);
        let in_line = ratio * dot(&change, &before) > 0.999 * dot(&change, &change);
        if ratio < -0.5 {
            damping = f64::max(damping / 2.0, 1e-3);
        } else if ratio > 0.0 {
            damping = f64::min(damping * 1.1, 1.0);
        }
        // A slow drift in one direction is followed towards its limit (Aitken), but never by more than a third.
        let leap = if round % 5 == 0 && in_line && ratio > 0.5 { 1.0 / (1.0 - ratio).max(1e-6) } else { 1.0 };
        let safe = change.iter().zip(&estimates).map(|(change, old)| old / (3.0 * change.abs()));
        let length = damping * safe.fold(leap, f64::min).max(1.0);
        estimates.iter_mut().zip(&change).for_each(|(estimate, change)| *estimate += length * change);
        before = if length > 1.0 { vec![0.0; change.len()] } else { change };
    }
    Err(Error::refused(format!("the iteration for {what} did not converge in {MAX_ROUNDS} rounds"))
        .with_help("use the method `markov`, or the simulation"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn swings_and_slow_drifts_both_settle() {
        for slope in [-3.0, -1.0, 0.5, 0.99999] {
            let step = |x: &[f64]| Ok((vec![(2.0 + slope * (x[0] - 2.0)).max(0.0)], x[0]));
            assert!((settle("a line", vec![1.5], 1e-12, step).unwrap().0 - 2.0).abs() < 1e-6, "{slope}");
        }
    }

    #[test]
    fn an_iteration_with_no_fixed_point_is_an_error() {
        let error = settle("a jump", vec![0.0], 1e-9, |x| Ok((vec![f64::from(x[0] < 0.5)], ()))).unwrap_err();
        assert!(error.message().contains("did not converge"));
    }
}
