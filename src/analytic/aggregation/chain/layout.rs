//! What a state of the chain holds, and where jobs go next.

use super::counter::{Counter, Counters, State};
use super::station::{Slot, Station};
use crate::analytic::aggregation::memory::Memory;
use crate::analytic::aggregation::subnetwork::{Order, Subnetwork};
use crate::analytic::network::Load;
use crate::model::Period;

/// The exponential stages of a period. The coarse chain has half as many.
const PERIOD_STAGES: usize = 8;
/// Twice the share by which a chain may change the mean time of a visit.
const DISTORTION: f64 = 0.05;

/// What a chain is to hold.
#[derive(Clone, Copy)]
pub(in crate::analytic::aggregation) struct Description<'a> {
    pub(in crate::analytic::aggregation) net: &'a Subnetwork,
    /// The stations that are kept out of the flow-equivalent server.
    pub(in crate::analytic::aggregation) stations: &'a [usize],
    pub(in crate::analytic::aggregation) memory: &'a Memory,
    pub(in crate::analytic::aggregation) periods: &'a [Period],
    /// By class, the most jobs that the chain follows. A class with none is left to the server.
    pub(in crate::analytic::aggregation) most: &'a [usize],
    /// As (station, class), the times whose variance is kept although the station is shared.
    pub(in crate::analytic::aggregation) uneven: &'a [(usize, usize)],
}

/// Where a job can go.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    /// A position among the chain's stations.
    Station(usize),
    /// The flow-equivalent server.
    Rest,
    End,
}

pub(super) struct Class {
    /// Its jobs at the flow-equivalent server.
    pub(super) rest: Counter,
    /// Its jobs that are not thinking, and those of them that wait for memory.
    pub(super) ready: Counter,
    pub(super) waiting: Counter,
    /// Its population, if periods change that.
    pub(super) users: Counter,
    /// The next places and their probabilities: from each station, from the server, and from the start of a job.
    pub(super) next: Vec<Vec<(Place, f64)>>,
    /// The times that a job passes through the server.
    pub(super) passes: f64,
}

pub(super) struct Layout<'a> {
    pub(super) description: &'a Description<'a>,
    pub(super) classes: Vec<Class>,
    pub(super) stations: Vec<Station>,
    /// By memory queue, 1 more than the class of a job at its head that does not fit, if sizes differ.
    pub(super) heads: Vec<Counter>,
    /// The stage, counted through all the periods.
    pub(super) clock: Counter,
    pub(super) stages: usize,
    /// The bits of the jobs at the flow-equivalent server.
    pub(super) rest_mask: State,
    pub(super) is_extrapolated: bool,
}

impl<'a> Layout<'a> {
    /// Returns `None` if the chain cannot be made, or is sure to have more than `limit` states.
    pub(super) fn new(description: &'a Description<'a>, coarse: bool, limit: usize) -> Option<Self> {
        let Description { stations, memory, periods, most, .. } = *description;
        let routes: Vec<_> = (0..most.len()).map(|c| routing(description, c)).collect::<Option<_>>()?;
        if (0..most.len()).map(|c| arrangements(description, c, routes[c].1 > 0.0)).product::<f64>() > limit as f64 {
            return None;
        }
        let mut counters = Counters::default();
        let rests: Vec<Counter> = most.iter().map(|&jobs| counters.add(jobs)).collect();
        let rest_mask = (1 << counters.bits.min(State::BITS - 1)) - 1;
        let class = |(c, ((next, passes), rest)): (usize, (_, Counter))| {
            let own = if c < memory.classes() { most[c] } else { 0 };
            let [ready, waiting, users] = [true, memory.member(c).is_some(), !periods.is_empty()]
                .map(|is_needed| counters.add(if is_needed { own } else { 0 }));
            Class { rest, ready, waiting, users, next, passes }
        };
        let classes = routes.into_iter().zip(rests).enumerate().map(class).collect();
        let stations: Vec<Station> =
            stations.iter().map(|&k| Station::new(description, k, coarse, &mut counters)).collect();
        // A visit that the end of a turn cuts short begins again, which changes its mean unless it is exponential.
        let is_distorted = |k: usize, slot: &Slot| {
            let expiries = memory.member(slot.class).filter(|own| own.cpu == k).map_or(0.0, |own| own.expiries_per_job);
            slot.phases.len() > 1 && expiries / slot.service.visits * (slot.service.scv - 1.0).abs() > DISTORTION
        };
        if description
            .stations
            .iter()
            .zip(&stations)
            .any(|(&k, own)| own.slots.iter().any(|slot| is_distorted(k, slot)))
        {
            return None;
        }
        let heads =
            memory.pools.iter().map(|pool| counters.add(if pool.has_equal_sizes { 0 } else { most.len() })).collect();
        let stages = PERIOD_STAGES >> usize::from(coarse);
        let clock = counters.add((periods.len() * stages).saturating_sub(1));
        let is_extrapolated = !periods.is_empty() || stations.iter().any(|station| station.is_extrapolated);
        let layout = Self { description, classes, stations, heads, clock, stages, rest_mask, is_extrapolated };
        (counters.bits < State::BITS).then_some(layout)
    }

    /// Groups of classes that wait in one queue in order of arrival, as (queue, class). The memory queues are
    /// numbered after the stations.
    pub(super) fn rivals(&self) -> Vec<Vec<(usize, usize)>> {
        let mut groups = Vec::new();
        for (line, station) in self.stations.iter().enumerate().filter(|own| matches!(own.1.order, Order::Fcfs { .. }))
        {
            groups
                .extend(station.levels().map(|level| level.iter().map(|slot| (line, slot.class)).collect::<Vec<_>>()));
        }
        for (d, pool) in self.description.memory.pools.iter().enumerate() {
            groups
                .extend(pool.levels.iter().map(|level| level.iter().map(|&c| (self.stations.len() + d, c)).collect()));
        }
        groups.retain(|equals| equals.len() > 1);
        groups
    }
}

/// A lower bound on the ways to place a class's jobs.
fn arrangements(description: &Description, c: usize, uses_rest: bool) -> f64 {
    let Description { net, stations, memory, most, .. } = description;
    let is_batch = matches!(net.loads()[c], Load::Closed { think: 0.0, .. });
    let visited = stations.iter().filter(|&&k| net.queues[k].services[c].visits > 0.0).count();
    let places = match memory.member(c) {
        _ if c >= memory.classes() => 1,
        Some(_) => 1 + usize::from(!is_batch),
        None => visited + usize::from(uses_rest) + usize::from(!is_batch),
    };
    (1..places).map(|n| (most[c] + n) as f64 / n as f64).product()
}

type Routing = (Vec<Vec<(Place, f64)>>, f64);

/// A class's route with all the other stations merged into one, and its visits to that one. Returns `None` if a chain
/// cannot follow it.
fn routing(Description { net, stations, most, memory, .. }: &Description, c: usize) -> Option<Routing> {
    let (rest, outside) = (stations.len(), stations.len() + 1);
    let mut flows = vec![vec![0.0; outside + 1]; outside + 1];
    let place = |k: Option<usize>| k.map_or(outside, |k| stations.iter().position(|own| *own == k).unwrap_or(rest));
    net.routes[c].iter().filter(|_| most[c] > 0).for_each(|hop| flows[place(hop.from)][place(hop.to)] += hop.count);
    flows[rest][rest] = 0.0;
    let centres = net.network.centres.iter().enumerate();
    let has_rest = centres.filter(|(k, _)| !stations.contains(k)).any(|(_, centre)| centre.demand[c] > 0.0);
    let (through, onward): (f64, f64) = (flows[rest].iter().sum(), flows[rest][..rest].iter().sum());
    // The server cannot tell a job on its way to a station from one on its way out. Skipping the way in keeps the
    // number of visits to the stations as it is, and the server's time is spent on the later passes.
    let is_revisited = flows[..rest].iter().any(|row| row[rest] > 0.0);
    // A job whose turn in memory has ended later starts afresh, so it must start where it stopped.
    let expiring = memory.member(c).filter(|own| own.expiries_per_job + own.expiry_rate > 0.0);
    let stop = expiring.map(|own| place(Some(own.cpu)));
    for from in (0..=outside).filter(|&from| !has_rest || (from == outside && is_revisited && stop != Some(rest))) {
        let (among, targets) = if has_rest { (onward, rest) } else { (through, outside + 1) };
        let skipped = flows[from][rest].min(among);
        let moved: Vec<f64> =
            flows[rest][..targets].iter().map(|count| skipped * count / among.max(f64::MIN_POSITIVE)).collect();
        flows[from][rest] -= skipped;
        for (to, count) in moved.into_iter().enumerate() {
            flows[from][to] += count;
            flows[rest][to] -= if has_rest { count } else { 0.0 };
        }
    }
    if has_rest {
        let empty = std::mem::take(&mut flows[outside][outside]);
        flows[outside][rest] += empty;
        flows[rest][outside] += empty;
    } else if flows[outside][outside] > 0.0 {
        return None;
    }
    let starts_elsewhere = |stop: usize| (0..=outside).any(|to| to != stop && flows[outside][to] > 1e-12);
    // Only the server counts a turn by the clock.
    if stop.is_some_and(starts_elsewhere) || (rest > 0 && expiring.is_some_and(|own| own.expiry_rate > 0.0)) {
        return None;
    }
    let target = |to: usize| if to < rest { Place::Station(to) } else { [Place::Rest, Place::End][to - rest] };
    let choices = |row: &Vec<f64>| {
        let total: f64 = row.iter().sum();
        row.iter()
            .enumerate()
            .filter(|own| *own.1 > 1e-12 * total)
            .map(|(to, count)| (target(to), count / total))
            .collect()
    };
    Some((flows.iter().map(choices).collect(), if has_rest { flows[rest].iter().sum() } else { 0.0 }))
}
