//! The reduction of the chain of the higher priorities to the few states that the next priority needs.
//!
//! Each state gets two coordinates: how much longer than usual the server will be busy in all the future, and how long
//! it will be until it is next idle. The chain is projected onto piecewise linear functions of them (Galerkin's method).
//! The first keeps the mean and the long-run variance of the time that is left to lower priorities. The second keeps
//! the mean wait of a lower job that arrives at random.

use super::banded::Rates;
use crate::analytic::aggregation::fixed_point::dot;
use crate::sorting::OrderBy;

/// The most nodes along one coordinate.
const NODES: usize = 6;

/// The higher priorities, as a lower one sees them.
pub(super) struct HigherWork {
    /// By state, whether they have work at the server.
    pub(super) is_busy: Vec<bool>,
    /// The rates while they may have the server, and while a lower job holds it.
    pub(super) served: Rates,
    pub(super) blocked: Rates,
}

impl HigherWork {
    pub(super) fn none() -> Self {
        Self { is_busy: vec![false], served: vec![Vec::new()], blocked: vec![Vec::new()] }
    }
}

/// What the projection needs to know of a state.
pub(super) struct Point {
    pub(super) is_busy: bool,
    /// How much longer than usual the server will be busy in all the future.
    pub(super) excess: f64,
    /// The mean time until it is next idle.
    pub(super) until_idle: f64,
    /// A state of no weight may still be reached.
    pub(super) weight: f64,
}

pub(super) struct Lumping {
    /// By node.
    pub(super) is_busy: Vec<bool>,
    /// By state, the nodes that it lies between, with their shares of it.
    shares: Vec<Vec<(usize, f64)>>,
    /// The weight of the states that lie beyond the last node.
    tail: f64,
}

impl Lumping {
    pub(super) fn new(points: &[Point], rates: &Rates, tail: f64) -> Self {
        let mut lumping = Self { is_busy: Vec::new(), shares: vec![Vec::new(); points.len()], tail };
        let (busy, idle): (Vec<usize>, Vec<usize>) = (0..points.len()).partition(|&state| points[state].is_busy);
        lumping.interpolate(points, rates, &idle, |point| point.excess);
        let first = lumping.is_busy.len();
        lumping.interpolate(points, rates, &busy, |point| point.until_idle);
        lumping.divide(points, &busy, first);
        lumping
    }

    /// Adds nodes along a coordinate, for `states` that are all busy or all idle.
    fn interpolate(&mut self, points: &[Point], rates: &Rates, states: &[usize], along: fn(&Point) -> f64) {
        let Some(is_busy) = states.first().map(|&state| points[state].is_busy) else { return };
        // A brief state matters if the server often changes hands from it.
        let switching = |state: usize| {
            let leaving = rates[state].iter().filter(|(to, _)| points[*to].is_busy != is_busy);
            points[state].weight * leaving.map(|(_, rate)| rate).sum::<f64>().max(0.0)
        };
        let time: f64 = states.iter().map(|&state| points[state].weight).sum();
        let switches = states.iter().map(|&state| switching(state)).sum::<f64>().max(f64::MIN_POSITIVE);
        let weighted =
            |&state: &usize| (along(&points[state]), points[state].weight / time + switching(state) / switches);
        let (nodes, first) = (place_nodes(states.iter().map(weighted).collect(), self.tail), self.is_busy.len());
        let middle = states.iter().map(|&state| points[state].weight * along(&points[state])).sum::<f64>() / time;
        let (last, middle) = (nodes.len() - 1, nodes.partition_point(|node| *node < middle));
        for &state in states {
            let coordinate = along(&points[state]);
            // A state beyond the nodes takes a negative share from one in the middle, which has weight to spare.
            let (below, above) = match nodes.partition_point(|node| *node <= coordinate) {
                _ if last == 0 => (0, 0),
                0 => (0, middle.clamp(1, last)),
                above if above > last => (middle.saturating_sub(1).min(last - 1), last),
                above => (above - 1, above),
            };
            let part = if last > 0 { (coordinate - nodes[below]) / (nodes[above] - nodes[below]) } else { 0.0 };
            self.shares[state] = vec![(first + below, 1.0 - part), (first + above, part)];
        }
        self.is_busy.resize(first + nodes.len(), is_busy);
    }

    /// Divides each node from `first` on in two, by the part of the excess that the time until idle does not explain.
    /// The halves lie one standard deviation to either side, which keeps the variance.
    fn divide(&mut self, points: &[Point], states: &[usize], first: usize) {
        let of_states = |of: &dyn Fn(&Point) -> f64| states.iter().map(|&state| of(&points[state])).collect::<Vec<_>>();
        let (weights, times) = (of_states(&|point| point.weight), of_states(&|point| point.until_idle));
        let (usual, variance) = moments(&weights, &times, &times);
        // Rounding must not divide states that are all alike.
        let least = 1e-10 * usual * usual;
        let covariance = moments(&weights, &times, &of_states(&|point| point.excess)).1;
        let slope = if variance > least { covariance / variance } else { 0.0 };
        let rests = of_states(&|point| point.excess - slope * point.until_idle);
        for node in first..self.is_busy.len() {
            let share = |state: usize| self.shares[state].iter().find(|own| own.0 == node).map_or(0.0, |own| own.1);
            let own: Vec<f64> = states.iter().map(|&state| points[state].weight * share(state).max(0.0)).collect();
            let Some((mean, variance)) = Some(moments(&own, &rests, &rests)).filter(|own| own.1 > least) else {
                continue;
            };
            for (&state, rest) in states.iter().zip(&rests) {
                let Some(own) = self.shares[state].iter_mut().find(|own| own.0 == node) else { continue };
                let moved = own.1 * (1.0 + (rest - mean) / variance.sqrt()) / 2.0;
                own.1 -= moved;
                self.shares[state].push((self.is_busy.len(), moved));
            }
            self.is_busy.push(true);
        }
    }

    /// The rates between the nodes, or `None` if a node stands for no weight.
    pub(super) fn project(&self, rates: &Rates, weights: &[f64]) -> Option<Rates> {
        let count = self.is_busy.len();
        let (mut flows, mut masses) = (vec![vec![0.0; count]; count], vec![0.0; count]);
        for ((own, rates), weight) in self.shares.iter().zip(rates).zip(weights) {
            for &(from, share) in own {
                masses[from] += weight * share;
                for &(next, rate) in rates {
                    self.shares[next].iter().for_each(|&(to, part)| flows[from][to] += weight * share * rate * part);
                    own.iter().for_each(|&(to, part)| flows[from][to] -= weight * share * rate * part);
                }
            }
        }
        let row = |from: usize| {
            let others = (0..count).filter(|&to| to != from && flows[from][to] != 0.0);
            (masses[from] > 0.0).then(|| others.map(|to| (to, flows[from][to] / masses[from])).collect())
        };
        (0..count).map(row).collect()
    }
}

/// The weighted mean of `x`, and its covariance with `y`.
fn moments(weights: &[f64], x: &[f64], y: &[f64]) -> (f64, f64) {
    let total: f64 = weights.iter().sum();
    let [x_mean, y_mean] = [x, y].map(|values| dot(weights, values) / total);
    let products = weights.iter().zip(x).zip(y).map(|((weight, x), y)| weight * (x - x_mean) * (y - y_mean));
    (x_mean, products.sum::<f64>() / total)
}

/// Some of the coordinates of weighted points, close together where the weight is and further apart in the tail.
fn place_nodes(mut points: Vec<(f64, f64)>, tail: f64) -> Vec<f64> {
    /// The least distance between nodes, as a part of their range.
    const APART: f64 = 1e-3;
    points.retain(|point| point.1 > 0.0);
    if points.is_empty() {
        return vec![0.0];
    }
    points.order_by(|a, b| a.0.total_cmp(&b.0));
    let mut total = 0.0;
    for point in &mut points {
        total += point.1;
        point.1 = total;
    }
    let at = |share: f64| points.partition_point(|point| point.1 < share * total).min(points.len() - 1);
    let at_ends = (points[at(tail * tail)].0, points[at(1.0 - tail * tail)].0);
    let points = &points[at(tail)..=at(1.0 - tail)];
    let (first, last) = (points[0], points[points.len() - 1]);
    let (range, mut nodes) = (last.0 - first.0, vec![first.0]);
    let score = |point: &(f64, f64)| (point.1 - first.1) / (last.1 - first.1) + ((point.0 - first.0) / range).sqrt();
    let beyond = (at_ends.1 - last.0).max(first.0 - at_ends.0);
    for step in (1..NODES).filter(|_| range > APART * beyond) {
        let place = points.partition_point(|point| score(point) < 2.0 * step as f64 / (NODES - 1) as f64);
        let node = points[place.min(points.len() - 1)].0;
        nodes.extend((node - nodes[nodes.len() - 1] > APART * range).then_some(node));
    }
    nodes
}
