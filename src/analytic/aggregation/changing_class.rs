//! The exact solution for one group of jobs that change class, in a separable subnetwork.
//!
//! The group acts as one class with the mean demands, and each station's jobs are divided among the classes by the work
//! that they bring (Baskett, Chandy, Muntz and Palacios).

use super::mean_values::Group;
use super::subnetwork::Subnetwork;
use crate::Result;
use crate::analytic::network::{Centre, Engine, Flows, Load, Network};

/// The most arithmetic steps for one solution, of which a chain needs dozens.
const MAX_STEPS: f64 = 1e5;

/// Returns `None` unless the subnetwork is of that kind, and small enough.
pub(super) fn solve(net: &Subnetwork, groups: &[Group]) -> Result<Option<Flows>> {
    let ([Group { population, think, mix }], centres) = (groups, &net.network.centres) else { return Ok(None) };
    let (mut shares, total) = (vec![0.0; net.loads().len()], mix.iter().map(|own| own.1).sum::<f64>());
    mix.iter().for_each(|&(c, share)| shares[c] = share / total);
    let work = |centre: &Centre| centre.demand.iter().zip(&shares).map(|(demand, share)| demand * share).collect();
    let work: Vec<Vec<f64>> = centres.iter().map(work).collect();
    let merge = |(centre, work): (&Centre, &Vec<f64>)| Centre { demand: vec![work.iter().sum()], ..centre.clone() };
    let jobs = population.round();
    let merged = Network {
        loads: vec![Load::Closed { population: jobs, think: *think }],
        peaks: vec![jobs],
        centres: centres.iter().zip(&work).map(merge).collect(),
    };
    let is_closed = net.loads().iter().all(|load| load.arrivals() == 0.0);
    let is_whole = (jobs - population).abs() < 1e-6 * jobs;
    if !is_closed || !is_whole || !net.inseparable().is_empty() || !merged.is_affordable(MAX_STEPS) {
        return Ok(None);
    }
    let flows = merged.solve(Engine::Exact)?;
    let divide = |totals: &[Vec<f64>]| {
        let by_class = |(total, work): (&Vec<f64>, &Vec<f64>)| {
            let all = work.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            work.iter().map(|own| total[0] * (own / all)).collect()
        };
        totals.iter().zip(&work).map(by_class).collect()
    };
    let throughput = shares.iter().map(|share| share * flows.throughput[0]).collect();
    Ok(Some(Flows { throughput, queue: divide(&flows.queue), busy: divide(&flows.busy), ..flows }))
}
