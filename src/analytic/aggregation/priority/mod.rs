//! A priority station with too many jobs for one chain, solved by a chain for each class from the highest down.
//!
//! Mean values miss how long the higher priorities can keep a server, and how a job that comes back soon finds the
//! queue that it left. The chain of a `level` has both, and `lumping` reduces it to a few states for the next.

mod banded;
mod level;
mod lumping;
mod parameters;
mod trips;

use level::{Chain, Level, Solved};
use lumping::HigherWork;
use parameters::Surroundings;

use super::fixed_point::root;
use super::mean_values::{self, Group};
use super::subnetwork::{Order, Service, Subnetwork};
use crate::analytic::network::{CentreKind, Flows, Load};
use crate::sorting::OrderBy;

/// Each round solves the levels with the other stations as the last round left them.
const ROUNDS: usize = 2;
/// The relative error that is allowed in the utilisation of the lower classes, and the most steps taken to reach that.
const CALIBRATED: f64 = 0.01;
const CALIBRATIONS: usize = 3;
/// The weight that a lumping leaves beyond its last node. About one lumping in a hundred is unstable, and is then made
/// again with the next weight.
const TAILS: [f64; 3] = [1e-5, 1e-7, 1e-4];
/// A lumping counts as unstable if it gives this much negative probability, which is usually below a thousandth. The
/// second limit applies if none meets the first.
const MOST_NEGATIVE: [f64; 2] = [0.02, 0.3];
/// The most ready jobs of one class that a chain follows.
const MOST_READY: usize = 2000;
/// The probability with which a class may reach the end of its chain.
const CUT_SHORT: f64 = 1e-4;
/// With less of the server than this left to them, the lower classes keep their mean values.
const STARVED: f64 = 1e-4;
/// With less than this left, the capacity of the server sets the waits, and not the conservation of work.
const SATURATED: f64 = 0.03;
/// If another station is busier than this, its queue matters as much, and mean values treat both alike.
const BUSY_ELSEWHERE: f64 = 0.9;

struct Station<'a> {
    net: &'a Subnetwork,
    k: usize,
    is_preemptive: bool,
    /// By falling priority. Equals are solved as if the shorter jobs came first, and then share their waits out.
    classes: Vec<usize>,
    /// By class, the wait of a job according to mean values.
    estimates: Vec<f64>,
    /// From [`TAILS`] and [`MOST_NEGATIVE`].
    tail: f64,
    most_negative: f64,
}

/// Improves the mean values `flows` at station `k`. Returns `None` if the station does not suit the method.
pub(super) fn solve(net: &Subnetwork, k: usize, flows: &Flows) -> Option<Flows> {
    let mut attempts = MOST_NEGATIVE.into_iter().flat_map(|most| TAILS.map(|tail| (tail, most)));
    attempts.find_map(|(tail, most)| improve(&Station::new(net, k, flows, tail, most)?, flows.clone()))
}

fn improve(station @ &Station { net, k, .. }: &Station, mut flows: Flows) -> Option<Flows> {
    let (demands, mut calibration) = (&net.network.centres[k].demand, vec![None; station.classes.len()]);
    for _ in 0..ROUNDS {
        let (waits, mut rest) = (
            station.waits(
                Surroundings { net, k, is_preemptive: station.is_preemptive, flows: &flows },
                &mut calibration,
            )?,
            net.without(&[k]),
        );
        rest.network.centres[k].demand = demands.iter().zip(waits).map(|(demand, wait)| demand + wait).collect();
        rest.network.centres[k].kind = CentreKind::Delay;
        flows = mean_values::solve(&rest, &Group::all(&rest)).ok()?;
        flows.busy[k] = flows.throughput.iter().zip(demands).map(|(rate, demand)| rate * demand).collect();
    }
    Some(flows)
}

impl<'a> Station<'a> {
    fn new(net: &'a Subnetwork, k: usize, flows: &Flows, tail: f64, most_negative: f64) -> Option<Self> {
        let (queue, demands) = (&net.queues[k], &net.network.centres[k].demand);
        let Order::Fcfs { preemptive: is_preemptive } = queue.order else { return None };
        let mut classes: Vec<usize> = net.users(k).map(|(c, _)| c).collect();
        let rank = |c: usize| queue.services[c].rank;
        classes.order_by(|&a, &b| rank(b).cmp(&rank(a)).then(demands[a].total_cmp(&demands[b])));
        let load = |j: usize| flows.busy[j].iter().sum::<f64>() / net.queues[j].servers as f64;
        let is_rival = |j: usize| j != k && net.rates(j).is_some() && load(j) > BUSY_ELSEWHERE;
        // Two stages cannot be nearly constant, which matters unless a job makes many visits.
        let is_too_regular = |(_, own): (usize, &Service)| (0.5 - own.scv) / own.visits.max(1.0) > 0.2;
        let suits = rank(*classes.first()?) != rank(*classes.last()?)
            && !net.rates(k)?.has_speeds()
            && !(0..net.queues.len()).any(is_rival)
            && !net.users(k).any(is_too_regular);
        let wait = |c: usize| (flows.queue[k][c] / flows.throughput[c] - demands[c]).max(1e-9 * demands[c]);
        suits.then(|| Self {
            net,
            k,
            is_preemptive,
            classes,
            tail,
            most_negative,
            estimates: (0..demands.len()).map(wait).collect(),
        })
    }

    /// By class, the wait of a job over all its visits. `calibration` keeps, by level, how often lower jobs must take
    /// a free server for each unit of their utilisation.
    fn waits(&self, around: Surroundings, calibration: &mut [Option<f64>]) -> Option<Vec<f64>> {
        let (mut waits, mut higher) = (self.estimates.clone(), HigherWork::none());
        let (mut work_waiting, mut on_servers, mut spares) = (0.0, 0.0, Vec::new());
        for (n, &c) in self.classes.iter().enumerate() {
            let (lower, so_far) = (&self.classes[n + 1..], around.load(&self.classes[..=n]));
            let mut level = around.level(c, lower);
            let lower_load = if self.is_preemptive { 0.0 } else { around.load(lower) };
            level.lower_takes = (lower_load * calibration[n].unwrap_or(1.0 / (1.0 - so_far).max(STARVED))).min(1.0);
            let solved = calibrate(around, c, &mut level, &higher, lower_load)
                .filter(|own| own.negative < self.most_negative)?;
            calibration[n] = (lower_load > 0.0).then(|| level.lower_takes / lower_load);
            let visits = around.service(c).visits;
            let stay = solved.ready / solved.own_share * level.mean - around.time_away(c) * (1.0 - level.ends);
            let wait = Some(visits * (stay - level.mean)).filter(|wait| wait.is_finite() && solved.own_share > 0.0)?;

            // Several servers were taken as one fast one, at which a job has to wait more often.
            let wait = if self.is_preemptive {
                let work = solved.own_share / visits.min(1.0);
                work_waiting += wait * work;
                let all = work_waiting * around.waits_less(so_far);
                (all - std::mem::replace(&mut on_servers, all)) / work
            } else {
                wait * around.waits_less(around.load(&self.classes))
            };
            waits[c] = wait.max(0.0);
            spares.push(solved.spare);
            if lower.is_empty() || solved.spare < STARVED {
                break;
            }
            higher = Chain::new(&level, &higher)?.lumped(&solved, self.tail)?;
        }
        let mut solved = 0;
        for equals in self.classes.chunk_by(|&a, &b| around.service(a).rank == around.service(b).rank) {
            solved += equals.len();
            match spares.get(solved - 1) {
                Some(&spare) if equals.len() > 1 => self.share_out(around, equals, spare, &mut waits),
                Some(_) => {}
                None => equals.iter().for_each(|&c| waits[c] = self.estimates[c]),
            }
        }
        Some(waits)
    }

    /// Gives classes of one priority waits in the proportions of the mean values, keeping what their order cannot
    /// change: the work that waits or, at a server with little to `spare`, the work that is done.
    fn share_out(&self, around: Surroundings, equals: &[usize], spare: f64, waits: &mut [f64]) {
        let demands = &self.net.network.centres[self.k].demand;
        let are_closed = equals.iter().all(|&c| self.net.loads()[c].arrivals() == 0.0);
        let conserved = |c: usize, wait: f64| {
            let throughput = match self.net.loads()[c] {
                Load::Open { rate } => rate,
                Load::Closed { population, think } => {
                    population / (think + around.time_elsewhere(c) + demands[c] + wait)
                }
            };
            let load = throughput * demands[c];
            if spare < SATURATED && are_closed { -load } else { load * wait / around.service(c).visits.min(1.0) }
        };
        let total: f64 = equals.iter().map(|&c| conserved(c, waits[c])).sum();
        let scale =
            root(1.0, |scale| equals.iter().map(|&c| conserved(c, scale * self.estimates[c])).sum::<f64>() - total);
        equals.iter().for_each(|&c| waits[c] = scale * self.estimates[c]);
    }
}

/// Solves a level, with lower jobs taking a free server just often enough to have their utilisation, `lower_load`.
fn calibrate(
    around: Surroundings,
    c: usize,
    level: &mut Level,
    higher: &HigherWork,
    lower_load: f64,
) -> Option<Solved> {
    let (mut solved, mut before) = (solve_level(around, c, level, higher)?, (0.0, 0.0));
    for _ in 0..CALIBRATIONS {
        let (takes, share) = (level.lower_takes, solved.lower_share);
        let secant = takes + (lower_load - share) * (takes - before.0) / (share - before.1);
        let next = secant.clamp(takes / 10.0, 1.0);
        if (share - lower_load).abs() <= CALIBRATED * lower_load || next == takes || next.is_nan() {
            break;
        }
        (level.lower_takes, before) = (next, (takes, share));
        solved = Chain::new(level, higher)?.solve();
    }
    Some(solved)
}

/// Solves the level of class `c` with a chain that is long enough.
fn solve_level(around: Surroundings, c: usize, level: &mut Level, higher: &HigherWork) -> Option<Solved> {
    let mut most = if level.start_rate.is_finite() { 8.0 + 4.0 * around.ready(c) } else { level.users };
    loop {
        let length = most.min(level.users).min(MOST_READY as f64);
        level.returns = around.returns(c, length as usize);
        let solved = Chain::new(level, higher)?.solve();
        if length >= level.users || solved.at_limit < CUT_SHORT {
            return Some(solved);
        }
        most = (length < MOST_READY as f64).then_some(2.0 * most)?;
    }
}
