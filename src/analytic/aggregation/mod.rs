//! The method `aggregation`: hierarchical decomposition, with whatever breaks product form kept in a small chain.
//!
//! From the outside in: goals mix solutions with and without a priority boost; programs that compete for frames are
//! iterated on; memory queues are a `chain` or, if that is too large, a `birth_death` chain; and `hierarchy` solves
//! the stations, by a chain again, by a chain for each `priority`, or by `mean_values`.

mod birth_death;
mod chain;
mod changing_class;
mod controller;
mod corrections;
mod expected_error;
mod fixed_point;
mod hierarchy;
mod l_equals_s;
mod mean_values;
mod memory;
mod priority;
mod queues;
mod residence;
mod subnetwork;
mod system;

use hierarchy::Techniques;
use memory::Memory;
use system::System;

use super::assumptions::{slack, violations};
use super::competition::{Competition, Pace};
use super::demands::loads;
use super::faults::{Demands, Occupancy};
use super::network::Load;
use super::outcome::{Answer, Outcome, Totals};
use super::periods::{by_period, with_populations};
use crate::Result;
use crate::model::{ClassId, Model, Period};

/// A period of this many response times is in its steady state for nearly all of its length.
const LONG_PERIOD: f64 = 100.0;
/// The relative change in the programs' speeds at which their competition for frames has settled: roughly,
/// and in the end.
const PACE_TOLERANCES: [f64; 2] = [0.2, 0.01];
const PACE_ROUNDS: usize = 25;

pub(super) fn solve(demands: Demands) -> Result<Answer> {
    let (model, used) = (demands.model, Techniques::default());
    let mut shortest = f64::INFINITY;
    let mut answer = by_period(model, demands.curves, |demands, duration| {
        let answer = steady_state(demands, &[], &used)?;
        let slowest = answer.outcome.classes.iter().map(|own| own.ready() / own.throughput).fold(0.0, f64::max);
        shortest = shortest.min(duration / slowest);
        Ok(answer)
    })?;
    if shortest < LONG_PERIOD {
        let peaks: Vec<f64> = model.class_ids().map(|id| model.peak_population(id).unwrap_or(0.0)).collect();
        let busiest = Demands { model: &with_populations(model, &peaks), ..demands };
        match steady_state(busiest, &model.periods, &used) {
            Ok(followed) if used.periods.get() => answer = followed,
            // The time to reach a steady state is about one response time.
            _ => answer.errors.iter_mut().for_each(|error| *error += (0.5 / shortest).min(1.0)),
        }
    }
    if used.periods.get() {
        answer.reasons.push("it takes the lengths of the periods as random".to_owned());
    }
    answer.notes.extend(expected_error::notes(&used));
    Ok(answer)
}

/// Solves a model that has one population for each class, or else follows its `periods` if a chain can.
fn steady_state(demands: Demands, periods: &[Period], used: &Techniques) -> Result<Answer> {
    let (model, loads) = (demands.model, loads(demands.model));
    let (competition, unlimited) = (&Competition::default(), &Memory::unlimited(loads.len()));
    let system = System { demands, loads: &loads, memory: unlimited, boosted: &[], competition, used };
    let (memory, mut outcome) = l_equals_s::solve(demands, &loads, &|memory| {
        meet_goals(model, &mut |boosted| compete(System { boosted, memory, ..system }, periods))
    })?;
    let system = System { memory: &memory, ..system };
    if periods.is_empty() {
        respect_capacity(model, &loads, &mut outcome);
    }
    let jobs = demands.jobs(&Occupancy::peak(model))?;
    let mut answer = Answer::new(outcome);
    answer.reasons = violations(model, &jobs, &loads).iter().map(|violation| violation.reason(true)).collect();
    if answer.reasons.is_empty() && (used.mean_values.get() || !memory.pools.is_empty()) {
        answer.reasons.push("it estimates the queues that an arriving job finds".to_owned());
    }
    answer.slack = slack(model, &jobs);
    answer.errors =
        expected_error::by_class(&System { boosted: &vec![false; loads.len()], ..system }, &answer.outcome)?;
    answer.warnings = answer.outcome.starved(model, 1e-5);
    Ok(answer)
}

/// Mixes the solutions with and without each class's priority boost, in the proportions that just meet its goal.
fn meet_goals(model: &Model, solve: &mut dyn FnMut(&[bool]) -> Result<Outcome>) -> Result<Outcome> {
    /// Goals beyond this many are always boosted, since the solutions double with each.
    const MAX_MIXED: usize = 5;
    let (mut boosted, mut behind) = (vec![false; model.classes.len()], Vec::<usize>::new());
    let goal = |c: usize| {
        model.served_goal(ClassId(c)).filter(|_| model.classes[c].workload.population().is_some()).unwrap_or(0.0)
    };
    // By the set of boosted classes, as bits that number `behind`.
    let mut regimes = vec![solve(&boosted)?];
    loop {
        let (mut shares, mut mixed) = (vec![0.0; behind.len()], regimes[0].clone());
        let mix = |shares: &[f64]| {
            let mut sum = Outcome::zero(model);
            for (set, outcome) in regimes.iter().enumerate() {
                sum.add(
                    outcome,
                    (0..shares.len()).map(|n| if set >> n & 1 == 1 { shares[n] } else { 1.0 - shares[n] }).product(),
                );
            }
            sum
        };
        for (n, &c) in behind.iter().enumerate().cycle().take(50 * behind.len()) {
            let [without, with] = [0.0, 1.0].map(|share| {
                shares[n] = share;
                mix(&shares).classes[c].throughput
            });
            shares[n] = if with > without { ((goal(c) - without) / (with - without)).clamp(0.0, 1.0) } else { 0.0 };
            mixed = mix(&shares);
        }
        let misses = |c: &usize| !behind.contains(c) && !boosted[*c] && mixed.classes[*c].throughput < goal(*c);
        let Some(c) = (0..boosted.len()).find(misses) else { return Ok(mixed) };
        if behind.len() < MAX_MIXED {
            behind.push(c);
        } else {
            boosted[c] = true;
            regimes.clear();
        }
        for set in regimes.len()..1 << behind.len() {
            let mut own = boosted.clone();
            behind.iter().enumerate().for_each(|(n, &c)| own[c] = set >> n & 1 == 1);
            regimes.push(solve(&own)?);
        }
    }
}

/// Where programs compete for frames, a faster one holds more of them and so gets faster still.
fn compete(system: System, periods: &[Period]) -> Result<Outcome> {
    let outcome = queues::solve(&system, periods)?;
    let first = Competition::new(system.demands.model, &outcome);
    if first.paces.is_empty() {
        return Ok(outcome);
    }
    let logarithms = |outcome: &Outcome| {
        Competition::new(system.demands.model, outcome).paces.iter().flat_map(Pace::logarithms).collect::<Vec<f64>>()
    };
    let settle = |start: &Outcome, tolerance: f64, replays: bool| {
        let step = |point: &[f64]| {
            let competition = &first.with_logarithms(point, replays);
            let outcome = queues::solve(&System { competition, ..system }, periods)?;
            Ok((logarithms(&outcome), outcome))
        };
        fixed_point::solve(logarithms(start), tolerance, PACE_ROUNDS, step).map(|own| own.0)
    };
    settle(&settle(&outcome, PACE_TOLERANCES[0], false)?, PACE_TOLERANCES[1], true)
}

/// Lengthens the stays at any station that an approximation has made more than fully busy until it is just that, and
/// scales the resident sets down to the frames.
fn respect_capacity(model: &Model, loads: &[Load], outcome: &mut Outcome) {
    for (k, station) in model.stations.iter().enumerate().filter(|(_, station)| !station.discipline.is_delay()) {
        let slowing =
            |own: &Totals, load: &Load, longer: f64| 1.0 / (1.0 + longer * own.queue[k] / load.most().max(1e-300));
        let spare = |longer: f64| {
            let busy = outcome.classes.iter().zip(loads).map(|(own, load)| own.busy[k] * slowing(own, load, longer));
            f64::from(station.servers) - busy.sum::<f64>()
        };
        if spare(0.0) >= 0.0 || spare(1e6) < 0.0 {
            continue;
        }
        let longer = fixed_point::root(1.0, spare);
        for (own, load) in outcome.classes.iter_mut().zip(loads) {
            let (factor, mut slower) = (slowing(own, load, longer), Totals::default());
            slower.add(own, factor);
            slower.queue[k] *= 1.0 + longer;
            *own = Totals { resident: own.resident, ..slower };
        }
    }
    let frames = model.paging.as_ref().map_or(f64::INFINITY, |paging| f64::from(paging.frames));
    let share = (frames / outcome.classes.iter().map(|own| own.resident).sum::<f64>()).min(1.0);
    outcome.classes.iter_mut().for_each(|own| own.resident *= share);
}
