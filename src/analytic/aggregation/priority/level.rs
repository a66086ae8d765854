//! The chain of one class at one server, beside the lumped work of the higher ones.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::banded::{Factors, Rates};
use super::lumping::{HigherWork, Lumping, Point};
use super::trips::{Step, Trips};
use crate::analytic::aggregation::fixed_point::dot;

/// The choices for the most steps between all the jobs at the server and none, each with the most multiplications that a
/// solution may then take. Fine steps are used only where they are cheap; the last limit is about half a second.
const STEPS: [(usize, f64); 7] = [(12, 3e7), (8, 3e7), (6, 3e7), (4, 3e7), (3, 1e9), (2, 1e9), (1, 1e9)];
/// The rate of decay, relative to the slowest rate that matters.
const DECAY: f64 = 1e-7;

/// The jobs of one class.
pub(super) struct Level {
    /// Infinite for an open class.
    pub(super) users: f64,
    /// The rate at which one user starts a job, or for an open class the rate of arrivals. Infinite for batch work.
    pub(super) start_rate: f64,
    /// The mean time of a visit, and its squared coefficient of variation.
    pub(super) mean: f64,
    pub(super) scv: f64,
    /// The probabilities that a visit is the job's last, and that the job goes elsewhere before its next.
    pub(super) ends: f64,
    pub(super) leaves: f64,
    /// The rate at which jobs come back from elsewhere, by their number there. Its length bounds the ready jobs.
    pub(super) returns: Vec<f64>,
    pub(super) is_preemptive: bool,
    /// Without preemption: the chance that a lower job takes a free server, and the mean time for which it holds it.
    pub(super) lower_takes: f64,
    pub(super) lower_residual: f64,
    /// The lower jobs that start while the server is with this level or a higher one, each time that it is.
    pub(super) lower_arrivals: f64,
    /// A time in which the level forgets its past.
    pub(super) relaxation: f64,
}

/// Who holds the server against the higher priorities, which takes a discipline without preemption.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    Nobody,
    Own,
    Lower,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct State {
    ready: usize,
    /// The step of their [`Trips`], which says how many of them are at other stations.
    away: usize,
    higher: usize,
    holder: Holder,
    /// Whether the first job is in the second stage of a Coxian service.
    is_late: bool,
}

pub(super) struct Chain<'a> {
    level: &'a Level,
    higher: &'a HigherWork,
    /// By the number of ready jobs, with at most so many `steps`.
    trips: Vec<Trips>,
    steps: usize,
    blocks: Vec<Range<usize>>,
    states: Vec<State>,
    numbers: FxHashMap<State, usize>,
}

/// What the chain says of its level.
pub(super) struct Solved {
    pub(super) ready: f64,
    /// The probabilities that the server works for this level, works for a lower one, and is left to the lower ones.
    pub(super) own_share: f64,
    pub(super) lower_share: f64,
    pub(super) spare: f64,
    /// The probability of the most ready jobs that the chain allows.
    pub(super) at_limit: f64,
    /// The size of the negative probabilities that the lumping of the higher work has caused, together.
    pub(super) negative: f64,
    probabilities: Vec<f64>,
    rates: Rates,
    factors: Factors,
}

impl<'a> Chain<'a> {
    /// Returns `None` if it would take too long to solve.
    pub(super) fn new(level: &'a Level, higher: &'a HigherWork) -> Option<Self> {
        STEPS.into_iter().find_map(|(steps, most_work)| Self::with_steps(level, higher, steps, most_work))
    }

    fn with_steps(level: &'a Level, higher: &'a HigherWork, steps: usize, most_work: f64) -> Option<Self> {
        let (most, is_batch) = (level.returns.len() - 1, level.start_rate.is_infinite());
        let least = if is_batch { most } else { 0 };
        let trips = |ready: usize| if ready < least { Trips::none(ready) } else { Trips::new(level, ready, steps) };
        let (blocks, states, numbers) = Default::default();
        let mut chain = Self { level, higher, trips: (0..=most).map(trips).collect(), steps, blocks, states, numbers };
        for ready in least..=most {
            let mut first = chain.states.len();
            for away in 0..chain.trips[ready].steps.len() {
                for higher in 0..higher.is_busy.len() {
                    for holder in [Holder::Nobody, Holder::Own, Holder::Lower] {
                        let states = [false, true].map(|is_late| State { ready, away, higher, holder, is_late });
                        let possible = states.map(|state| chain.is_possible(state).then_some(state));
                        chain.states.extend(possible.into_iter().flatten());
                    }
                }
                if is_batch || away + 1 == chain.trips[ready].steps.len() {
                    chain.blocks.push(std::mem::replace(&mut first, chain.states.len())..chain.states.len());
                }
            }
        }
        if chain.blocks.iter().map(|block| 2.0 * (block.len() as f64).powi(3)).sum::<f64>() > most_work {
            return None;
        }
        chain.numbers = chain.states.iter().copied().zip(0..).collect();
        Some(chain)
    }

    fn step(&self, state: State) -> Step {
        self.trips[state.ready].steps[state.away]
    }

    fn has_job(&self, state: State) -> bool {
        self.step(state).present > 0
    }

    fn is_served(&self, state: State) -> bool {
        let is_free = self.level.is_preemptive && !self.higher.is_busy[state.higher];
        state.holder == Holder::Own || (is_free && self.has_job(state))
    }

    fn wants_server(&self, state: State) -> bool {
        self.higher.is_busy[state.higher] || self.has_job(state)
    }

    fn is_possible(&self, state: State) -> bool {
        let may_hold = match state.holder {
            Holder::Nobody => self.with_free_server(state) == state,
            Holder::Own => !self.level.is_preemptive && self.has_job(state),
            Holder::Lower => self.level.lower_takes > 0.0,
        };
        let may_be_late = if self.level.is_preemptive { self.has_job(state) } else { state.holder == Holder::Own };
        may_hold && (!state.is_late || (may_be_late && self.level.scv != 1.0))
    }

    /// The state once a free server has gone to this level, if it is due to.
    fn with_free_server(&self, state: State) -> State {
        let starts = !self.level.is_preemptive && !self.higher.is_busy[state.higher] && self.has_job(state);
        State { holder: if starts { Holder::Own } else { Holder::Nobody }, ..state }
    }

    /// The changes that need no service from this level or a lower one, and leave the server's holder as it is.
    fn arrivals(&self, state: State, is_blocked: bool, to: &mut dyn FnMut(State, f64)) {
        let (level, State { ready, away, .. }) = (self.level, state);
        let higher = if is_blocked { &self.higher.blocked } else { &self.higher.served };
        higher[state.higher].iter().for_each(|&(higher, rate)| to(State { higher, ..state }, rate));
        if let Some(next) = self.trips.get(ready + 1) {
            let sources = if level.users.is_finite() { level.users - ready as f64 } else { 1.0 };
            for (away, share) in next.around(self.step(state).present + 1).into_iter().filter(|own| own.1 > 0.0) {
                to(State { ready: ready + 1, away, ..state }, share * sources * level.start_rate);
            }
        }
        if away > 0 {
            to(State { away: away - 1, ..state }, self.step(state).returns);
        }
    }

    fn rates(&self) -> Rates {
        let (level, lower_takes) = (self.level, self.level.lower_takes);
        // Marie's two stages: the rate of the first, the chance of the second, and its rate.
        let (first, goes_on, second) = match level.scv {
            1.0 => (1.0 / level.mean, 0.0, 0.0),
            scv => (2.0 / level.mean, 0.5 / scv, 1.0 / (level.mean * scv)),
        };
        let row = |&state: &State| {
            let mut row = Vec::new();
            let has_waited = lower_takes > 0.0 && self.wants_server(state);
            let lower_takes = 1.0 - (1.0 - lower_takes) / (1.0 + f64::from(has_waited) * level.lower_arrivals);
            let mut add = |next: State, rate: f64| row.extend((rate != 0.0).then(|| (self.numbers[&next], rate)));
            let mut go = |next: State, rate: f64| match next.holder {
                Holder::Nobody if !self.wants_server(next) && lower_takes > 0.0 => {
                    add(State { holder: Holder::Lower, ..next }, rate * lower_takes);
                    add(next, rate * (1.0 - lower_takes));
                }
                Holder::Nobody => add(self.with_free_server(next), rate),
                Holder::Own | Holder::Lower => add(next, rate),
            };
            self.arrivals(state, state.holder != Holder::Nobody, &mut go);
            let free = State { holder: Holder::Nobody, is_late: false, ..state };
            if self.is_served(state) {
                let ending = if state.is_late { second } else { first * (1.0 - goes_on) };
                let Step { present, leaves, .. } = self.step(state);
                if !state.is_late && goes_on > 0.0 {
                    go(State { is_late: true, ..state }, first * goes_on);
                }
                if level.ends > 0.0 {
                    for (away, share) in self.trips[state.ready - 1].around(present - 1) {
                        go(State { ready: state.ready - 1, away, ..free }, share * ending * level.ends);
                    }
                }
                if leaves > 0.0 {
                    go(State { away: state.away + 1, ..free }, ending * leaves);
                }
                go(free, ending * (1.0 - level.ends - leaves));
            } else if state.holder == Holder::Lower || (!self.wants_server(state) && lower_takes > 0.0) {
                go(free, 1.0 / level.lower_residual);
            }
            row
        };
        self.states.iter().map(row).collect()
    }

    pub(super) fn solve(&self) -> Solved {
        let rates = self.rates();
        let factors = Factors::new(&rates, &self.blocks, DECAY / self.level.relaxation);
        let probabilities = factors.stationary();
        let mean =
            |of: &dyn Fn(State) -> f64| self.states.iter().zip(&probabilities).map(|(&own, p)| p * of(own)).sum();
        Solved {
            negative: probabilities.iter().map(|p| (p.abs() - p) / 2.0).sum(),
            ready: mean(&|state| state.ready as f64),
            own_share: mean(&|state| self.is_served(state).into()),
            lower_share: mean(&|state| (state.holder == Holder::Lower).into()),
            spare: mean(&|state| (state.holder == Holder::Lower || !self.wants_server(state)).into()),
            at_limit: mean(&|state| (state.ready + 1 == self.trips.len()).into()),
            probabilities,
            rates,
            factors,
        }
    }

    /// This level and the higher ones together, for the next level. The `tail` is that of the [`Lumping`].
    pub(super) fn lumped(&self, solved: &Solved, tail: f64) -> Option<HigherWork> {
        let level = Level { lower_takes: 0.0, returns: self.level.returns.clone(), ..*self.level };
        let alone = Chain::with_steps(&level, self.higher, self.steps, f64::INFINITY)?;
        // A state in which a lower job holds the server counts as the one that follows that job.
        let mut weights = vec![0.0; alone.states.len()];
        for (&state, p) in self.states.iter().zip(&solved.probabilities) {
            weights[alone.unheld(state)] += p.max(0.0);
        }
        let again = (self.level.lower_takes > 0.0).then(|| alone.solve());
        alone.project(again.as_ref().unwrap_or(solved), &weights, tail)
    }

    /// The number of a state, once any lower job has left the server.
    fn unheld(&self, state: State) -> usize {
        self.numbers[&if state.holder == Holder::Own { state } else { self.with_free_server(state) }]
    }

    /// Lumps a chain that has no lower jobs, though its states have the `weights` that those give them.
    fn project(
        &self,
        Solved { probabilities, rates, factors, .. }: &Solved,
        weights: &[f64],
        tail: f64,
    ) -> Option<HigherWork> {
        let is_busy: Vec<bool> = self.states.iter().map(|&state| self.wants_server(state)).collect();
        let busy: Vec<f64> = is_busy.iter().map(|&busy| busy.into()).collect();
        let load = dot(&busy, probabilities);
        let excess = factors.total_reward(busy.iter().map(|own| own - load).collect());
        let stopping = |(row, &is_busy): (&Vec<_>, _)| if is_busy { row.clone() } else { Vec::new() };
        let stopped: Rates = rates.iter().zip(&is_busy).map(stopping).collect();
        let until_idle = Factors::new(&stopped, &self.blocks, DECAY / self.level.relaxation).total_reward(busy);
        let point =
            |n: usize| Point { is_busy: is_busy[n], excess: excess[n], until_idle: until_idle[n], weight: weights[n] };
        let lumping = Lumping::new(&(0..weights.len()).map(point).collect::<Vec<_>>(), rates, tail);
        let blocked = |&state: &State| {
            let mut row = Vec::new();
            self.arrivals(state, true, &mut |next, rate| row.push((self.unheld(next), rate)));
            row
        };
        let blocked = match self.level.is_preemptive {
            true => Vec::new(),
            false => lumping.project(&self.states.iter().map(blocked).collect(), weights)?,
        };
        Some(HigherWork { served: lumping.project(rates, weights)?, blocked, is_busy: lumping.is_busy })
    }
}
