//! The solution of a subnetwork by the most exact means that its size allows. A chain's flow-equivalent server is
//! itself a subnetwork, so the choice is made again for each vector of jobs there.

use std::cell::Cell;

use super::chain::{Balance, Chain, Description};
use super::mean_values::{self, Group};
use super::memory::Memory;
use super::priority;
use super::subnetwork::{Service, Subnetwork};
use crate::Result;
use crate::analytic::network::{Engine, Flows, Load};

/// The most states of a chain. One this large takes about a tenth of a second.
pub(super) const BUDGET: usize = 12_000;
/// The most stations that one chain keeps out of its flow-equivalent server.
pub(super) const MAX_STATIONS: usize = 3;
/// The steps of exact MVA that take as long as one state of a chain.
const STEPS_PER_STATE: f64 = 4000.0;
/// The share of an open class's arrivals that a chain may lose by being cut short.
const LOST: f64 = 1e-3;

/// The means that a solution has used, for its notes and its expected error.
#[derive(Default)]
pub(super) struct Techniques {
    /// A chain with the think times and at least one station.
    pub(super) station_chain: Cell<bool>,
    /// A chain of the jobs in memory and those that wait for it.
    pub(super) memory_chain: Cell<bool>,
    /// A chain of their total alone.
    pub(super) birth_death: Cell<bool>,
    pub(super) mean_values: Cell<bool>,
    /// The station that has a chain for each priority.
    pub(super) by_priority: Cell<Option<usize>>,
    /// A chain that follows the periods.
    pub(super) periods: Cell<bool>,
}

/// Solves a subnetwork with about as much work as a chain of `budget` states.
pub(super) fn solve(net: &Subnetwork, budget: usize, used: &Techniques) -> Result<Flows> {
    let (stations, is_markovian) = (net.inseparable(), net.has_poisson_arrivals() && net.network.is_whole());
    if stations.is_empty() && is_markovian && net.network.is_affordable(1e4 + budget as f64 * STEPS_PER_STATE) {
        return net.network.solve(Engine::Exact);
    }
    let estimate = || mean_values::solve(net, &Group::all(net));
    // For open classes alone the mean values are exact at one station, and a chain would have to be long.
    if is_markovian && !stations.is_empty() && net.network.closed().count() > 0 {
        let has_open = net.loads().iter().any(|load| load.arrivals() > 0.0);
        let known = has_open.then(estimate).transpose()?;
        let ready = |c: usize| known.iter().flat_map(|flows| &flows.queue).map(|row| row[c]).sum();
        let (memory, most) = (Memory::unlimited(net.loads().len()), most_jobs(net.loads(), &ready));
        for kept in (1..=stations.len().min(MAX_STATIONS)).rev().map(|count| &stations[..count]) {
            let mut rest = net.without(kept);
            let mut server = |loads: Vec<Load>, budget: usize| {
                rest.set_loads(loads);
                solve(&rest, budget, used)
            };
            let description =
                Description { net, stations: kept, memory: &memory, periods: &[], most: &most, uneven: &[] };
            if let Some((flows, _)) = by_chain(&description, budget, &mut server)? {
                used.station_chain.set(true);
                return Ok(flows);
            }
        }
    }
    used.mean_values.set(true);
    let flows = estimate()?;
    // Cobham's equations are exact for open classes that visit once.
    let is_worthwhile = |k: &&usize| {
        let is_beyond_cobham = |(c, own): (usize, &Service)| net.loads()[c].arrivals() == 0.0 || own.visits > 1.0;
        is_markovian && budget >= BUDGET && net.users(**k).any(is_beyond_cobham)
    };
    let improved = stations.iter().filter(is_worthwhile).find_map(|&k| Some((k, priority::solve(net, k, &flows)?)));
    used.by_priority.set(improved.as_ref().map(|own| own.0));
    Ok(improved.map_or(flows, |own| own.1))
}

/// By class, the most jobs that a chain need follow, given the mean number of an open class that are `ready`.
pub(super) fn most_jobs(loads: &[Load], ready: &dyn Fn(usize) -> f64) -> Vec<usize> {
    let most = |(c, load): (usize, &Load)| match load {
        Load::Closed { population, .. } => *population as usize,
        // As if the number were geometric, with a margin.
        Load::Open { .. } => 2 + (-(LOST / 30.0).ln() / ready(c).recip().ln_1p()).min(1e6) as usize,
    };
    loads.iter().enumerate().map(most).collect()
}

/// Solves a chain, unless it is too large. `server` solves its flow-equivalent server under given loads and budget.
/// Its last calls are for the vectors of the result, in order.
pub(super) fn by_chain(
    description: &Description,
    budget: usize,
    server: &mut dyn FnMut(Vec<Load>, usize) -> Result<Flows>,
) -> Result<Option<(Flows, Balance)>> {
    let Description { net, stations, most, .. } = *description;
    let Some(chain) = Chain::new(description, budget) else { return Ok(None) };
    let vectors = chain.vectors();
    let loads = |vector: &Vec<f64>| {
        (0..most.len()).map(|c| if most[c] > 0 { Load::batch(vector[c]) } else { net.loads()[c] }).collect()
    };
    let each = (4 * (budget - chain.len()) / vectors.len()).min(budget / 2);
    let parts = vectors.iter().map(|vector| server(loads(vector), each)).collect::<Result<Vec<Flows>>>()?;
    let rates: Vec<Vec<f64>> = parts.iter().map(|part| part.throughput.clone()).collect();
    let Some(balance) = chain.solve(&rates) else { return Ok(None) };
    let is_cut_short = |c: usize| most[c] > 0 && balance.throughput[c] < (1.0 - LOST) * net.loads()[c].arrivals();
    if (0..most.len()).any(is_cut_short) {
        let longer: Vec<usize> = (0..most.len()).map(|c| most[c] * if is_cut_short(c) { 3 } else { 1 }).collect();
        return by_chain(&Description { most: &longer, ..*description }, budget, server);
    }
    let zeros = vec![vec![0.0; most.len()]; net.queues.len()];
    let mut flows = Flows {
        throughput: zeros[0].clone(),
        queue: zeros.clone(),
        busy: zeros,
        distribution: Vec::new(),
        iterations: 0,
    };
    for (part, p) in parts.iter().zip(&balance.vectors) {
        let sums = flows.queue.iter_mut().chain(&mut flows.busy).chain([&mut flows.throughput]).flatten();
        sums.zip(part.queue.iter().chain(&part.busy).chain([&part.throughput]).flatten())
            .for_each(|(sum, own)| *sum += p * own);
    }
    for (c, load) in net.loads().iter().enumerate().filter(|(c, _)| most[*c] > 0) {
        flows.throughput[c] = load.arrivals().max(balance.throughput[c]);
    }
    for (position, &k) in stations.iter().enumerate() {
        (flows.queue[k], flows.busy[k]) = (balance.queue[position].clone(), balance.busy[position].clone());
    }
    Ok(Some((flows, balance)))
}
