//! How a number of ready jobs moves between the server and the other stations, in a few steps.
//!
//! The steps are single jobs where the server is about to be idle, and grow from there. A step of several jobs is taken
//! that much more rarely, so the mean flow is right, as it must be after a long wait has brought all the jobs back.

use super::level::Level;
use crate::analytic::aggregation::fixed_point::root;

/// Visits elsewhere are left out once they would leave the server idle for less than this share of the time.
const RARELY_IDLE: f64 = 1e-3;

pub(super) struct Trips {
    /// From all the jobs at the server to none.
    pub(super) steps: Vec<Step>,
}

#[derive(Clone, Copy)]
pub(super) struct Step {
    /// The jobs at the server.
    pub(super) present: usize,
    /// The rate of moving to the step before, and the probability that a visit leads to the next one.
    pub(super) returns: f64,
    pub(super) leaves: f64,
}

impl Trips {
    /// With no job ever away.
    pub(super) fn none(ready: usize) -> Self {
        Self { steps: vec![Step { present: ready, returns: 0.0, leaves: 0.0 }] }
    }

    /// With at most `most` steps after the first.
    pub(super) fn new(level: &Level, ready: usize, most: usize) -> Self {
        let rate = level.leaves / level.mean;
        let idle = level.returns[1..=ready].iter().fold(1.0, |p, back| rate * p / (back + rate * p));
        if level.leaves == 0.0 || ready == 0 || (ready > most && idle < RARELY_IDLE) {
            return Self::none(ready);
        }
        let count = ready.min(most);
        let geometric = |step: usize| (ready as f64).powf(1.0 - (count - step) as f64 / (count - 1).max(1) as f64);
        let jobs = |step: usize| (geometric(step).round() as usize).clamp(step, ready - (count - step));
        let mut present: Vec<usize> = (1..=count).rev().map(jobs).chain([0]).collect();
        (1..=count).for_each(|step| present[step] = present[step].min(present[step - 1] - 1));
        let with = |haste: f64| {
            let step = |(index, &own): (usize, &usize)| Step {
                present: own,
                returns: index
                    .checked_sub(1)
                    .map_or(0.0, |before| level.returns[ready - own] / (present[before] - own) as f64),
                leaves: present.get(index + 1).map_or(0.0, |&next| match own - next {
                    1 => level.leaves,
                    width => level.leaves * (haste / width as f64).min(1.0),
                }),
            };
            Self { steps: present.iter().enumerate().map(step).collect() }
        };
        // Long steps make the number vary too much, so they are hastened until the server is as often idle as it should be.
        let widest = present.array_windows().map(|[more, fewer]| more - fewer).max().unwrap_or(1) as f64;
        let excess = |haste: f64| with(haste).idle(level) - idle;
        with(if excess(widest) > 0.0 { root(1.0, excess) } else { widest })
    }

    fn idle(&self, level: &Level) -> f64 {
        self.steps.array_windows().fold(1.0, |p, [before, own]| {
            let leaving = before.leaves / level.mean * p;
            leaving / (own.returns + leaving)
        })
    }

    /// The two steps that stand for so many jobs at the server, with the shares that keep the mean.
    pub(super) fn around(&self, present: usize) -> [(usize, f64); 2] {
        let above = self.steps.partition_point(|step| step.present >= present).max(1) - 1;
        let Some(below) = self.steps.get(above + 1) else { return [(above, 1.0), (above, 0.0)] };
        let share = (present - below.present) as f64 / (self.steps[above].present - below.present) as f64;
        [(above, share), (above + 1, 1.0 - share)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_few_steps_leave_the_server_as_idle_as_erlangs_formula_says() {
        let level = Level {
            users: 20.0,
            start_rate: f64::INFINITY,
            mean: 1.0,
            scv: 1.0,
            ends: 0.0,
            leaves: 1.0,
            returns: (0..=20).map(|away| f64::from(away) / 12.0).collect(),
            is_preemptive: true,
            lower_takes: 0.0,
            lower_residual: 0.0,
            lower_arrivals: 0.0,
            relaxation: 1.0,
        };
        for (ready, most) in [(1, 3), (3, 3), (4, 3), (12, 3), (20, 4), (13, 12), (9, 1)] {
            let terms: Vec<f64> = (0..=ready).map(|n| (1..=n).map(|k| 12.0 / k as f64).product()).collect();
            let trips = Trips::new(&level, ready, most);
            assert!(
                (trips.idle(&level) / (terms[ready] / terms.iter().sum::<f64>()) - 1.0).abs() < 1e-4,
                "{ready} in {most}"
            );
            for present in 0..=ready {
                let mean: f64 =
                    trips.around(present).iter().map(|&(step, share)| share * trips.steps[step].present as f64).sum();
                assert!((mean - present as f64).abs() < 1e-9);
            }
        }
    }
}
