//! What a class's chain needs to know of the network around the priority station.

use super::level::Level;
use crate::analytic::aggregation::subnetwork::{Hop, Service, Subnetwork};
use crate::analytic::network::{Flows, Load};

/// Without preemption, a job that comes straight back still loses the server. So it is away for this part of a visit.
const BRIEFLY_AWAY: f64 = 1e-3;

/// The station `k`, in a network with these mean values.
#[derive(Clone, Copy)]
pub(super) struct Surroundings<'a> {
    pub(super) net: &'a Subnetwork,
    pub(super) k: usize,
    pub(super) is_preemptive: bool,
    pub(super) flows: &'a Flows,
}

impl Surroundings<'_> {
    pub(super) fn service(&self, c: usize) -> &Service {
        &self.net.queues[self.k].services[c]
    }

    fn servers(&self) -> f64 {
        self.net.queues[self.k].servers as f64
    }

    /// The utilisation by some classes.
    pub(super) fn load(&self, classes: &[usize]) -> f64 {
        classes.iter().map(|&c| self.flows.busy[self.k][c]).sum::<f64>() / self.servers()
    }

    pub(super) fn ready(&self, c: usize) -> f64 {
        self.flows.queue.iter().map(|row| row[c]).sum()
    }

    /// A job's time at all other stations.
    pub(super) fn time_elsewhere(&self, c: usize) -> f64 {
        (self.ready(c) - self.flows.queue[self.k][c]).max(0.0) / self.flows.throughput[c]
    }

    /// The same per visit. Several servers are taken as one fast one, and the service that this saves counts too.
    pub(super) fn time_away(&self, c: usize) -> f64 {
        let Service { visits, mean, .. } = *self.service(c);
        let away = self.time_elsewhere(c) / visits + mean * (1.0 - 1.0 / self.servers());
        if self.is_preemptive { away } else { away.max(BRIEFLY_AWAY * mean) }
    }

    /// The share of a class's visits after which it is away for a while.
    fn goes_away(&self, c: usize) -> f64 {
        let is_repeat = |hop: &&Hop| hop.from == Some(self.k) && hop.to.is_none_or(|to| to == self.k);
        let repeats: f64 = self.net.routes[c].iter().filter(is_repeat).map(|hop| hop.count).sum();
        let visits = self.service(c).visits;
        match self.time_away(c) {
            0.0 => 0.0,
            _ if self.servers() > 1.0 || !self.is_preemptive => 1.0,
            _ => (1.0 - repeats / visits).max(1.0 / visits).min(1.0),
        }
    }

    /// The share of a class's visits that are a job's last. Batch work never ends.
    fn ends(&self, c: usize) -> f64 {
        let is_batch = matches!(self.net.loads()[c], Load::Closed { think: 0.0, .. });
        if is_batch { 0.0 } else { self.service(c).visits.recip().min(1.0) }
    }

    /// The chance of waiting at these servers under a load, over that at one server: Erlang's second formula.
    pub(super) fn waits_less(&self, load: f64) -> f64 {
        let load = load.clamp(1e-12, 1.0);
        let offered = load * self.servers();
        let loss = (1..=self.servers() as u32).fold(1.0, |loss, n| offered * loss / (f64::from(n) + offered * loss));
        loss / (1.0 - load * (1.0 - loss)) / load
    }

    /// The level of class `c`, but for its returns and the chance that a `lower` class takes a free server.
    pub(super) fn level(&self, c: usize, lower: &[usize]) -> Level {
        let (Service { visits, mean, scv, .. }, load) = (*self.service(c), self.net.loads()[c]);
        let (mean, throughput) = (mean / self.servers(), &self.flows.throughput);
        // A job that may pass the station by stands for the several that it takes to make a visit.
        let start_rate = match load {
            Load::Open { rate } => rate * visits.min(1.0),
            Load::Closed { think: 0.0, .. } => f64::INFINITY,
            // What follows a job's last visit counts as thinking.
            Load::Closed { think, .. } => (think / visits.min(1.0) + self.time_away(c)).recip(),
        };
        let ends = self.ends(c);
        let of_lower = |of: &dyn Fn(usize, &Service) -> f64| lower.iter().map(|&i| of(i, self.service(i))).sum::<f64>();
        let busy = of_lower(&|i, _| self.flows.busy[self.k][i]);
        let usual = busy / of_lower(&|i, own| throughput[i] * own.visits);
        // A job that is back after a short time finds a service that began since it left, and so seldom a long one.
        let left_after = |away: f64| {
            let found = |i: usize, own: &Service| self.flows.busy[self.k][i] / (1.0 + own.mean / away);
            of_lower(&|i, own| found(i, own) * own.residual()) / of_lower(&found)
        };
        let first = visits.recip().min(1.0);
        let left = first * left_after(f64::INFINITY) + (1.0 - first) * left_after(self.time_away(c).max(1e-9 * mean));
        let spare = 1.0 - (self.flows.busy[self.k].iter().sum::<f64>() - busy) / self.servers();
        Level {
            users: load.most(),
            start_rate,
            mean,
            scv: if (scv - 1.0).abs() < 0.05 { 1.0 } else { scv.max(0.5) },
            ends,
            leaves: self.goes_away(c) * (1.0 - ends),
            returns: Vec::new(),
            is_preemptive: self.is_preemptive,
            lower_takes: 0.0,
            // With several servers the wait is for the first of them, which the long services delay less.
            lower_residual: (usual + (left - usual) * 2.0 / (self.servers() + 1.0)) / self.servers(),
            lower_arrivals: of_lower(&|i, _| throughput[i]) * mean / spare.max(1e-4),
            relaxation: (1.0 + self.ready(c)) * self.ready(c) / throughput[c],
        }
    }

    /// The rate at which a class's jobs come back, by their number elsewhere up to `most`: MVA of the other stations,
    /// each slowed by the other classes' load.
    pub(super) fn returns(&self, c: usize, most: usize) -> Vec<f64> {
        let trips = (self.goes_away(c) * self.service(c).visits).max(f64::MIN_POSITIVE);
        let mut delay = self.time_away(c) * self.service(c).visits / trips;
        // The share of its class's load that a job meets in the chain: not its own, nor the trips that count as thinking.
        let met = (1.0 - self.ends(c)) * (1.0 - 1.0 / self.net.loads()[c].most()).max(0.0);
        // By station, the time of a trip that finds nobody of its class, and the jobs that it finds.
        let mut queues: Vec<(f64, f64)> = Vec::new();
        for j in (0..self.net.queues.len()).filter(|&j| j != self.k && self.net.rates(j).is_some()) {
            let (demand, busy) = (self.net.network.centres[j].demand[c] / trips, &self.flows.busy[j]);
            let spare = self.net.queues[j].servers as f64 - busy.iter().sum::<f64>();
            // Whatever these simple queues do not explain of the mean time is left as a delay.
            delay -= demand / (spare + busy[c] * (1.0 - met));
            queues.push((demand / (spare + busy[c]), 0.0));
        }
        let rate = |jobs: usize| {
            let time = delay.max(0.0) + queues.iter().map(|(time, found)| time * (1.0 + found)).sum::<f64>();
            queues.iter_mut().for_each(|(own, found)| *found = jobs as f64 / time * *own * (1.0 + *found));
            jobs as f64 / time
        };
        [0.0].into_iter().chain((1..=most).map(rate)).collect()
    }
}
