//! The reduction of the chain of the higher priorities to the few states that the next priority needs.
//!
//! Each state gets a coordinate: how much longer than usual the server will be busy in the future. The chain is
//! projected onto piecewise linear functions of it (Galerkin's method), which keeps both the mean and the long-run
//! variance of the time that is left to lower priorities. An idle server, a short backlog and a long one are projected
//! apart, since the coordinate does not tell the jobs at the server from those that will soon come back to it.

use super::banded::Rates;
use crate::analytic::aggregation::fixed_point::dot;
use crate::sorting::OrderBy;

/// The most nodes for an idle server, for one with no more than its usual backlog, and for one with more.
const NODES: [usize; 3] = [6, 5, 7];
/// The weight of the states that lie beyond the last node.
const TAIL: f64 = 1e-5;

/// The higher priorities, as a lower one sees them.
pub(super) struct HigherWork {
    /// By state, the mean work that they have at the server.
    pub(super) backlog: Vec<f64>,
    /// The rates while they may have the server, and while a lower job holds it.
    pub(super) served: Rates,
    pub(super) blocked: Rates,
}

impl HigherWork {
    pub(super) fn none() -> Self {
        Self { backlog: vec![0.0], served: vec![Vec::new()], blocked: vec![Vec::new()] }
    }

    pub(super) fn is_busy(&self, state: usize) -> bool {
        self.backlog[state] > 0.0
    }
}

pub(super) struct Lumping {
    /// By node.
    pub(super) backlog: Vec<f64>,
    /// By state, the two nodes that it lies between, with their shares of it.
    shares: Vec<[(usize, f64); 2]>,
}

impl Lumping {
    /// The arguments are by state. A state of no weight may still be reached.
    pub(super) fn new(backlogs: &[f64], coordinates: &[f64], weights: &[f64], rates: &Rates) -> Self {
        let mut lumping = Self { backlog: Vec::new(), shares: vec![[(0, 0.0); 2]; weights.len()] };
        let busy_time: f64 = weights.iter().zip(backlogs).filter(|(_, work)| **work > 0.0).map(|own| own.0).sum();
        // Rounding must not divide states that all have the same backlog.
        let usual = dot(weights, backlogs) / busy_time * (1.0 + 1e-9);
        let kind = |state: usize| usize::from(backlogs[state] > 0.0) + usize::from(backlogs[state] > usual);
        for (own, most) in NODES.into_iter().enumerate() {
            let states: Vec<usize> = (0..weights.len()).filter(|&state| kind(state) == own).collect();
            if states.is_empty() {
                continue;
            }
            // A brief state matters if the server often changes hands from it.
            let switching = |state: usize| {
                let leaving = rates[state].iter().filter(|(to, _)| kind(*to) != own);
                weights[state] * leaving.map(|(_, rate)| rate).sum::<f64>().max(0.0)
            };
            let time: f64 = states.iter().map(|&state| weights[state]).sum();
            let switches = states.iter().map(|&state| switching(state)).sum::<f64>().max(f64::MIN_POSITIVE);
            let point = |&state: &usize| (coordinates[state], weights[state] / time + switching(state) / switches);
            let nodes = place_nodes(states.iter().map(point).collect(), most);
            let first = lumping.backlog.len();
            let middle = states.iter().map(|&state| weights[state] * coordinates[state]).sum::<f64>() / time;
            let (last, middle) = (nodes.len() - 1, nodes.partition_point(|node| *node < middle));
            let backlog = states.iter().map(|&state| weights[state] * backlogs[state]).sum::<f64>() / time;
            // States of no weight still have a backlog.
            let backlog = if backlog.is_finite() { backlog } else { backlogs[states[0]] };
            for state in states {
                // A state beyond the nodes takes a negative share from one in the middle, which has weight to spare.
                let (below, above) = match nodes.partition_point(|node| *node <= coordinates[state]) {
                    _ if last == 0 => (0, 0),
                    0 => (0, middle.clamp(1, last)),
                    above if above > last => (middle.saturating_sub(1).min(last - 1), last),
                    above => (above - 1, above),
                };
                let part =
                    if last > 0 { (coordinates[state] - nodes[below]) / (nodes[above] - nodes[below]) } else { 0.0 };
                lumping.shares[state] = [(first + below, 1.0 - part), (first + above, part)];
            }
            lumping.backlog.resize(first + nodes.len(), backlog);
        }
        lumping
    }

    /// The rates between the nodes, or `None` if a node stands for no weight.
    pub(super) fn project(&self, rates: &Rates, weights: &[f64]) -> Option<Rates> {
        let count = self.backlog.len();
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

/// Up to `most` of the coordinates of weighted points, close together where the weight is and further apart in the tail.
fn place_nodes(mut points: Vec<(f64, f64)>, most: usize) -> Vec<f64> {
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
    let at_ends = (points[at(TAIL * TAIL)].0, points[at(1.0 - TAIL * TAIL)].0);
    let points = &points[at(TAIL)..=at(1.0 - TAIL)];
    let (first, last) = (points[0], points[points.len() - 1]);
    let (range, mut nodes) = (last.0 - first.0, vec![first.0]);
    let score = |point: &(f64, f64)| (point.1 - first.1) / (last.1 - first.1) + ((point.0 - first.0) / range).sqrt();
    let beyond = (at_ends.1 - last.0).max(first.0 - at_ends.0);
    for step in (1..most).filter(|_| range > APART * beyond) {
        let place = points.partition_point(|point| score(point) < 2.0 * step as f64 / (most - 1) as f64);
        let node = points[place.min(points.len() - 1)].0;
        nodes.extend((node - nodes[nodes.len() - 1] > APART * range).then_some(node));
    }
    nodes
}
