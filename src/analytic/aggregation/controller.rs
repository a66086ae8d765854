//! The limit of the L = S rule as a Markov chain: it falls after an interval of thrashing, and rises after good ones.
//!
//! A low limit can last for ever, since users then lose their pages while they think, and so every job thrashes.

use crate::model::LoadControl;

const BACKOFFS: usize = LoadControl::LONGEST_BACKOFF.ilog2() as usize + 1;
/// The intervals of a long run. A change that is rarer than that is left out, as a simulation would leave it.
pub(super) const RUN: usize = 10_000;

/// What the rule sees at one limit.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    /// By how many standard deviations the transfers in an interval exceed the computing.
    pub(super) excess: f64,
    /// The probability that jobs wait for memory, without which the limit does not rise.
    pub(super) waiting: f64,
    /// The length of an interval, in any unit.
    pub(super) duration: f64,
}

impl Reading {
    /// The probability that an interval shows thrashing. The logistic curve is close to the normal one, and its tails
    /// are exponential, as those of a job's length are.
    pub(super) fn thrashing(&self) -> f64 {
        1.0 / (1.0 + (-1.7 * self.excess).exp())
    }

    pub(super) fn towards(self, other: Self, part: f64) -> Self {
        let between = |own: f64, other: f64| own + (other - own) * part;
        Self {
            excess: between(self.excess, other.excess),
            waiting: between(self.waiting, other.waiting),
            duration: between(self.duration, other.duration),
        }
    }
}

/// The share of a long run that is spent at each limit. The `readings` go from the first limit down.
pub(super) fn shares(readings: &[Reading]) -> Vec<f64> {
    let moves = moves(readings);
    let (mut chances, mut shares) = (vec![0.0; 2 * BACKOFFS * readings.len()], vec![0.0; readings.len()]);
    let mut before = chances.clone();
    chances[0] = 1.0;
    for interval in 0..RUN {
        before.copy_from_slice(&chances);
        for &(from, to, chance) in moves.iter().filter(|own| before[own.0] > 1e-15) {
            chances[from] -= before[from] * chance;
            chances[to] += before[from] * chance;
        }
        // The first half is the warm-up.
        if interval >= RUN / 2 {
            for ((share, own), reading) in shares.iter_mut().zip(chances.chunks(2 * BACKOFFS)).zip(readings) {
                *share += own.iter().sum::<f64>() * reading.duration;
            }
        }
    }
    let total: f64 = shares.iter().sum();
    shares.into_iter().map(|share| share / total).collect()
}

/// As (from, to, chance in each interval). A state is a limit, a backoff, and whether the limit has just risen.
fn moves(readings: &[Reading]) -> Vec<(usize, usize, f64)> {
    let state =
        |limit: usize, backoff: usize, has_risen: bool| (limit * BACKOFFS + backoff) * 2 + usize::from(has_risen);
    let mut moves = Vec::new();
    for (limit, reading) in readings.iter().enumerate() {
        let (lower, higher) = ((limit + 1).min(readings.len() - 1), limit.saturating_sub(1));
        let (bad, waiting) = (reading.thrashing(), if limit > 0 { reading.waiting } else { 0.0 });
        // Once there have been enough good intervals, each one ends the stay with this chance.
        let ends = (bad + (1.0 - bad) * waiting).max(f64::MIN_POSITIVE);
        for backoff in 0..BACKOFFS {
            // The first interval at a new limit does not count.
            let (mut intervals, mut all_good) = (1.0, 1.0);
            for _ in 1..1 << backoff {
                (intervals, all_good) = (intervals + all_good, all_good * (1.0 - bad));
            }
            let (intervals, rises) = (intervals + all_good / ends, all_good * (1.0 - bad) * waiting / ends);
            let (settled, risen) = (state(limit, backoff, false), state(limit, backoff, true));
            moves.extend([
                (settled, state(higher, backoff, true), rises / intervals),
                (settled, state(lower, backoff, false), (1.0 - rises) / intervals),
                (risen, state(lower, (backoff + 1).min(BACKOFFS - 1), false), bad / 2.0),
                (risen, state(higher, 0, true), (1.0 - bad) * waiting / 2.0),
                (risen, state(limit, 0, false), (1.0 - bad) * (1.0 - waiting) / 2.0),
            ]);
        }
    }
    moves
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_below_one_that_always_thrashes_is_left_once_in_each_longest_backoff() {
        let shares = shares(&[30.0, 30.0, -30.0, -30.0].map(|excess| Reading { excess, waiting: 1.0, duration: 1.0 }));
        // One interval to adjust and 64 good ones, and then one to adjust and a bad one.
        assert!((shares[2] - 65.0 / 67.0).abs() < 1e-9 && (shares[1] - 2.0 / 67.0).abs() < 1e-9, "{shares:?}");
    }
}
