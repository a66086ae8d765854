//! A small Markov chain that keeps the think times, the memory queues and a few stations, and replaces the rest of
//! the network by a flow-equivalent server.
//!
//! Two things keep it small. A queue holds only a count for each class, and the next job is chosen at random, with
//! weights that give each class the mean wait that it has under FCFS. And a time that is nearly constant has few
//! stages, with the result extrapolated from two numbers of stages (Richardson).

mod counter;
mod layout;
mod station;
mod transitions;

use rustc_hash::FxHashMap;

use counter::State;
pub(super) use layout::Description;
use layout::Layout;
use transitions::{Mark, Transitions, Weights};

use super::fixed_point;
use crate::analytic::markov::{Matrix, estimate_stationary};

/// The relative error in the classes' waits at which the weights of a queue are good enough…
const WEIGHT_TOLERANCE: f64 = 0.01;
/// …and the most chains that are solved to find them.
const WEIGHT_ROUNDS: usize = 8;

pub(super) struct Chain<'a> {
    layout: Layout<'a>,
    states: Vec<State>,
    numbers: FxHashMap<State, u32>,
    /// The position of each vector of jobs at the flow-equivalent server.
    vectors: FxHashMap<State, usize>,
}

/// The chain's mean values. Vectors are by class.
#[derive(Clone)]
pub(super) struct Balance {
    pub(super) throughput: Vec<f64>,
    /// Jobs that are not thinking, and those of them that wait for memory.
    pub(super) ready: Vec<f64>,
    pub(super) waiting: Vec<f64>,
    /// By station of the chain, the jobs and the busy servers.
    pub(super) queue: Vec<Vec<f64>>,
    pub(super) busy: Vec<Vec<f64>>,
    /// The probability of each of [`Chain::vectors`].
    pub(super) vectors: Vec<f64>,
    /// By memory queue, the probability of each of those vectors while some job waits there.
    pub(super) contended: Vec<Vec<f64>>,
}

impl Balance {
    fn rows(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        let Self { throughput, ready, waiting, queue, busy, vectors, contended } = self;
        [throughput, ready, waiting, vectors].into_iter().chain(queue).chain(busy).chain(contended)
    }
}

impl<'a> Chain<'a> {
    /// Returns `None` if there are more than `limit` states.
    pub(super) fn new(description: &'a Description<'a>, limit: usize) -> Option<Self> {
        Self::explore(Layout::new(description, false, limit)?, limit)
    }

    fn explore(layout: Layout<'a>, limit: usize) -> Option<Self> {
        let weights = layout.equal_weights();
        let transitions = Transitions::new(&layout, &weights);
        let (mut states, ones) = (vec![transitions.start()], vec![1.0; layout.classes.len()]);
        let (mut numbers, mut vectors) = (FxHashMap::from_iter([(states[0], 0)]), FxHashMap::default());
        let mut next = 0;
        while let Some(&state) = states.get(next).filter(|_| states.len() <= limit) {
            transitions.each(state, &ones, &mut |to, _| {
                numbers.entry(to).or_insert_with(|| {
                    states.push(to);
                    states.len() as u32 - 1
                });
            });
            let position = vectors.len();
            vectors.entry(state & layout.rest_mask).or_insert(position);
            next += 1;
        }
        (next == states.len()).then_some(Self { layout, states, numbers, vectors })
    }

    pub(super) fn len(&self) -> usize {
        self.states.len()
    }

    /// Each vector of jobs, by class, that the flow-equivalent server can hold.
    pub(super) fn vectors(&self) -> Vec<Vec<f64>> {
        let mut all = vec![Vec::new(); self.vectors.len()];
        for (&state, &position) in &self.vectors {
            all[position] = self.layout.classes.iter().map(|class| class.rest.get(state) as f64).collect();
        }
        all
    }

    /// `rates` are the server's throughputs by class at each of [`Self::vectors`]. Returns `None` if the chain has no
    /// single steady state.
    pub(super) fn solve(&self, rates: &[Vec<f64>]) -> Option<Balance> {
        let mut fine = self.calibrate(rates)?;
        let coarse = self.layout.is_extrapolated.then(|| Layout::new(self.layout.description, true, usize::MAX));
        let coarse = coarse.flatten().and_then(|layout| Self::explore(layout, 4 * self.len()));
        // The counters at the server come first in a state, so both chains number its vectors by the same keys.
        let coarse = coarse.filter(|own| own.vectors.keys().all(|key| self.vectors.contains_key(key)));
        if let Some(mut coarse) = coarse.and_then(|own| Self { vectors: self.vectors.clone(), ..own }.calibrate(rates))
        {
            for (own, other) in fine.rows().flatten().zip(coarse.rows().flatten()) {
                *own = (2.0 * *own - *other).max(*own / 4.0);
            }
        }
        Some(fine)
    }

    /// Solves the chain with the weights under which each class waits as long as it would in order of arrival.
    fn calibrate(&self, rates: &[Vec<f64>]) -> Option<Balance> {
        let (mut weights, mut probabilities) = (self.layout.equal_weights(), Vec::new());
        let rivals = self.layout.rivals();
        let step = |logarithms: &[f64]| {
            for (&(line, c), logarithm) in rivals.iter().flatten().zip(logarithms) {
                weights[line][c] = logarithm.exp();
            }
            let Some((balance, waits)) = self.balance(rates, &weights, &mut probabilities) else {
                return Ok((logarithms.to_vec(), None));
            };
            let mut next = logarithms.to_vec();
            let mut slots = next.iter_mut();
            for equals in &rivals {
                let excess = |&(line, c): &(usize, usize)| (waits[line][c][0] / waits[line][c][1]).ln();
                let mean = equals.iter().map(excess).sum::<f64>() / equals.len() as f64;
                for (own, slot) in equals.iter().zip(slots.by_ref()) {
                    // A wait falls about as the square root of its weight, and the passing about as the weight.
                    let power = if own.0 < self.layout.stations.len() { 2.0 } else { 1.0 };
                    let change = Some(power * (excess(own) - mean)).filter(|change| change.is_finite());
                    *slot = (*slot + change.unwrap_or(0.0)).clamp(-4.0, 4.0);
                }
            }
            Ok((next, Some(balance)))
        };
        let start = vec![0.0; rivals.iter().map(Vec::len).sum()];
        fixed_point::solve(start, WEIGHT_TOLERANCE, WEIGHT_ROUNDS, step).ok()?.0
    }

    /// The mean values, and by queue and class how long jobs wait or how often they are passed, beside what FCFS gives.
    fn balance(
        &self,
        rates: &[Vec<f64>],
        weights: &Weights,
        probabilities: &mut Vec<f64>,
    ) -> Option<(Balance, Vec<Vec<[f64; 2]>>)> {
        let (layout, transitions) = (&self.layout, Transitions::new(&self.layout, weights));
        let (mut matrix, mut row, mut marks) = (Matrix::new(), Vec::new(), Vec::new());
        for (number, &state) in self.states.iter().enumerate() {
            row.clear();
            let rates = &rates[self.vectors[&(state & layout.rest_mask)]];
            transitions.each(state, rates, &mut |to, rate| row.extend(self.numbers.get(&to).map(|&to| (to, rate))));
            matrix.push(&mut row, |rate| rate);
            marks.extend(transitions.marks.borrow_mut().drain(..).map(|(mark, rate)| (number, mark, rate)));
        }
        *probabilities = estimate_stationary(matrix, probabilities)?;
        let zeros = vec![0.0; layout.classes.len()];
        let table = vec![zeros.clone(); layout.stations.len()];
        let mut balance = Balance {
            throughput: zeros.clone(),
            ready: zeros.clone(),
            waiting: zeros,
            queue: table.clone(),
            busy: table,
            vectors: vec![0.0; rates.len()],
            contended: vec![vec![0.0; rates.len()]; layout.heads.len()],
        };
        let mut waits = vec![vec![[0.0; 2]; layout.classes.len()]; weights.len()];
        for (&state, &p) in self.states.iter().zip(&*probabilities) {
            let vector = self.vectors[&(state & layout.rest_mask)];
            balance.vectors[vector] += p;
            for (pool, contended) in layout.description.memory.pools.iter().zip(&mut balance.contended) {
                let has_waiting = pool.levels.iter().flatten().any(|&c| layout.classes[c].waiting.get(state) > 0);
                contended[vector] += p * f64::from(has_waiting);
            }
            for (c, class) in layout.classes.iter().enumerate() {
                balance.ready[c] += p * class.ready.get(state) as f64;
                balance.waiting[c] += p * class.waiting.get(state) as f64;
            }
            for (line, station) in layout.stations.iter().enumerate() {
                station.serve(state, &mut |slot, _, servers, _| balance.busy[line][slot.class] += p * servers);
                for slot in &station.slots {
                    balance.queue[line][slot.class] += p * slot.present(state) as f64;
                    waits[line][slot.class][0] += p * slot.queued.get(state) as f64;
                }
            }
        }
        for (number, mark, rate) in marks {
            match mark {
                Mark::Completion(c) => balance.throughput[c] += probabilities[number] * rate,
                Mark::Passed(line, c) => waits[line][c][0] += probabilities[number] * rate,
                Mark::Fcfs(line, c) => waits[line][c][1] += probabilities[number] * rate,
            }
        }
        Some((balance, waits))
    }
}
