//! Memory constraints and swapping (Lazowska et al., Algorithms 9.1 to 9.5, and the model of section 9.6.2).
//!
//! A low-level model gives a class's throughput with each number of its jobs in memory. A high-level model, in which
//! one load-dependent server has those rates, says how often each number occurs. Shares of memory, and so paging,
//! are worked out afresh for each number.

use super::fixed_point::settle;
use super::processors::Processors;
use crate::analytic::MAX_LISTED;
use crate::analytic::assumptions::{can_fill, shifts_shares};
use crate::analytic::faults::{Costs, Occupancy, members};
use crate::analytic::network::{Centre, Engine, Kind, Load, Network, Rates};
use crate::analytic::outcome::Outcome;
use crate::model::{Allocation, ClassId, Model, Order, Swap, Work};
use crate::{Error, Result};

/// The most jobs of one class in memory for which the low-level model is solved.
pub(super) const MAX_LEVELS: usize = 5000;
/// The least room that a class is left with by its competitors.
const SQUEEZED: f64 = 1e-6;

pub(super) struct Memory<'a> {
    costs: Costs<'a>,
    loads: &'a [Load],
    /// The classes that have a flow-equivalent server.
    constrained: Vec<usize>,
}

/// What the iteration revises, by class. Entries for unconstrained classes stay 0.
struct Estimates {
    active: Vec<f64>,
    swaps: Vec<f64>,
}

/// The result of one class's two models.
struct Analysis {
    outcome: Outcome,
    /// The mean queue at the flow-equivalent server.
    ready: f64,
    /// The part of that queue that is in memory.
    active: f64,
    iterations: u64,
}

impl<'a> Memory<'a> {
    pub(super) fn new(costs: Costs<'a>, loads: &'a [Load]) -> Self {
        let model = costs.model;
        let cached = model.paging.as_ref().is_some_and(|own| matches!(own.allocation, Allocation::Vms { .. }));
        let is_constrained = |&c: &usize| {
            let class = &model.classes[c];
            let queues = class.memory.is_some_and(|domain| can_fill(model, loads, domain.0));
            let varies = shifts_shares(model, loads, c) || (cached && model.pages(class) && loads[c].think() > 0.0);
            loads[c].most() > 0.0 && (queues || varies)
        };
        Self { costs, loads, constrained: (0..loads.len()).filter(is_constrained).collect() }
    }

    pub(super) fn constrained(&self) -> &[usize] {
        &self.constrained
    }

    fn model(&self) -> &'a Model {
        self.costs.model
    }

    /// The most jobs of a class that can be in memory.
    pub(super) fn limit(&self, c: usize) -> f64 {
        let (model, class) = (self.model(), &self.model().classes[c]);
        let by_frames = || model.paging.as_ref().map(|paging| f64::from(paging.frames / class.frames.unwrap_or(1)));
        model.peak_in_memory(ClassId(c)).or_else(by_frames).unwrap_or(f64::INFINITY)
    }

    /// The swapping that a class is subject to.
    fn swap(&self, c: usize) -> Option<&'a Swap> {
        let domain = self.model().classes[c].memory.filter(|domain| can_fill(self.model(), self.loads, domain.0))?;
        self.model().domains[domain.0].swap.as_ref()
    }

    /// Whether nothing but the class's swaps uses its swapping stations.
    fn has_dedicated_swap(&self, c: usize) -> bool {
        let (model, class) = (self.model(), &self.model().classes[c]);
        let is_free = |station| {
            let pages = model.paging.as_ref().is_some_and(|paging| paging.stations.contains(station));
            let others = model.class_ids().any(|id| id.0 != c && model.stations_of(id).contains(station));
            !pages && !others && class.cpu != *station && class.visit(*station).is_none()
        };
        self.swap(c).is_some_and(|swap| swap.stations.iter().all(is_free))
    }

    /// The other classes whose jobs keep this one's out.
    fn competitors(&self, c: usize) -> Vec<usize> {
        let (model, class) = (self.model(), &self.model().classes[c]);
        let Some(domain) = class.memory.filter(|domain| can_fill(model, self.loads, domain.0)) else {
            return Vec::new();
        };
        let ahead = |other: usize| {
            model.domains[domain.0].order == Order::Fcfs || model.classes[other].priority >= class.priority
        };
        let others = members(model, domain.0).map(|(other, _)| other);
        others.filter(|&other| other != c && self.constrained.contains(&other) && ahead(other)).collect()
    }

    pub(super) fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        for &c in &self.constrained {
            let name = &self.model().classes[c].name;
            let shared = self.constrained.iter().any(|&other| self.competitors(other).contains(&c));
            let algorithm = match self.constrained.len() {
                1 => "9.1",
                _ if shared || !self.competitors(c).is_empty() => "9.3",
                _ => "9.2",
            };
            notes.push(format!("`{name}` has a flow-equivalent server for its memory (Algorithm {algorithm})."));
            if self.has_dedicated_swap(c) {
                notes.push(format!("`{name}` swaps to a dedicated device (Algorithm 9.4)."));
            } else if self.swap(c).is_some() {
                notes.push(format!("`{name}` swaps to a shared device (Algorithm 9.5)."));
            }
        }
        notes
    }

    /// The loads of the low-level model with these jobs of the constrained classes in memory.
    pub(super) fn batches(&self, active: &[f64]) -> Vec<Load> {
        let mut loads = self.loads.to_vec();
        self.constrained.iter().for_each(|&c| loads[c] = Load::batch(active[c]));
        loads
    }

    /// The outcome, and the number of iterations.
    pub(super) fn solve(&self, processors: &Processors, engine: Engine) -> Result<(Outcome, u64)> {
        let classes = self.loads.len();
        let several = self.constrained.len() > 1;
        let mut start = if several { self.shares(processors, engine)? } else { vec![0.0; classes] };
        start.resize(2 * classes, 0.0);
        let step = |known: &[f64]| {
            let mut estimates = Estimates { active: known[..classes].to_vec(), swaps: known[classes..].to_vec() };
            let (mut ready, mut analyses) = (vec![0.0; classes], Vec::new());
            for &c in &self.constrained {
                let analysis = self.analyse(c, &estimates, processors, engine)?;
                ready[c] = analysis.ready;
                estimates.active[c] = if several { analysis.active } else { 0.0 };
                analyses.push(analysis);
            }
            let swaps = (0..classes).map(|c| self.swaps(c, &ready)).collect::<Result<Vec<f64>>>()?;
            Ok(([estimates.active.as_slice(), &swaps].concat(), (estimates, analyses)))
        };
        let ((estimates, analyses), rounds) = settle("memory", start, 1e-8, step)?;
        let mut outcome =
            if several { self.low_level(&estimates, processors, engine)?.0 } else { analyses[0].outcome.clone() };
        for (&c, analysis) in self.constrained.iter().zip(&analyses) {
            if analysis.ready.is_infinite() {
                let name = &self.model().classes[c].name;
                return Err(Error::refused(format!(
                    "`{name}` saturates its memory: jobs arrive faster than they can end"
                ))
                .with_help("lower the arrival rate, or change the memory's capacity"));
            }
            outcome.classes[c] = analysis.outcome.classes[c].clone();
        }
        Ok((outcome, if rounds > 1 { rounds } else { analyses[0].iterations }))
    }

    /// Step 1 of Algorithm 9.3: the ready jobs with no constraint, cut to a proportionate share of the domain.
    fn shares(&self, processors: &Processors, engine: Engine) -> Result<Vec<f64>> {
        let model = self.model();
        // Each job is given all the frames, since a full memory may thrash so much as to saturate an open class.
        let alone = Occupancy { held: vec![0.0; self.loads.len()], ..Occupancy::peak(model) };
        let flows = processors.solve(&self.costs.jobs(&alone)?, self.loads, engine)?;
        let ready = |c: usize| flows.queue.iter().map(|row| row[c]).sum::<f64>();
        let mut shares = vec![0.0; self.loads.len()];
        for &c in &self.constrained {
            let wanted: f64 =
                self.competitors(c).into_iter().chain([c]).map(|i| ready(i) * model.classes[i].size).sum();
            let capacity = model.classes[c].memory.map_or(f64::INFINITY, |domain| model.domains[domain.0].capacity);
            shares[c] = (ready(c) * (capacity / wanted).min(1.0)).min(self.limit(c));
        }
        Ok(shares)
    }

    /// The room that a domain's jobs can use. One class alone cannot use a fraction of a job's size.
    fn capacity(&self, domain: usize) -> f64 {
        let (model, own) = (self.model(), &self.model().domains[domain]);
        let sizes: Vec<f64> = members(model, domain).map(|(_, class)| class.size).collect();
        if sizes.iter().all(|size| *size == sizes[0]) { own.room_for(sizes[0]) * sizes[0] } else { own.capacity }
    }

    /// The part of a domain's thinking users who stay in memory beside these `ready` jobs.
    fn kept(&self, domain: usize, ready: &[f64]) -> f64 {
        let (mut spare, mut thinking) = (self.capacity(domain), 0.0);
        for (c, class) in members(self.model(), domain) {
            spare -= ready[c] * class.size;
            thinking += self.thinking(c, ready[c]) * class.size;
        }
        if spare <= 0.0 { 0.0 } else { (spare / thinking).min(1.0) }
    }

    fn thinking(&self, c: usize, ready: f64) -> f64 {
        if self.loads[c].think() > 0.0 { (self.loads[c].most() - ready).max(0.0) } else { 0.0 }
    }

    /// Swaps a job: one unless it stayed in memory while thinking, and one a quantum while others wait.
    fn swaps(&self, c: usize, ready: &[f64]) -> Result<f64> {
        let (model, class) = (self.model(), &self.model().classes[c]);
        let (Some(swap), Some(domain)) = (self.swap(c), class.memory) else { return Ok(0.0) };
        let first = match self.loads[c] {
            _ if class.work == Work::Endless => 0.0,
            Load::Closed { .. } => 1.0 - self.kept(domain.0, ready),
            Load::Open { .. } => 1.0,
        };
        // The book's rule is a step where the ready jobs pass the capacity. A ramp one job wide lets it converge.
        let wanted: f64 = members(model, domain.0).map(|(other, class)| ready[other] * class.size).sum();
        let crowded = ((wanted - self.capacity(domain.0)) / class.size).clamp(0.0, 1.0);
        let cpu = self.costs.cpu_demand(class)?;
        Ok(first + swap.quantum.map_or(0.0, |quantum| crowded * cpu / quantum))
    }

    fn occupancy(&self, estimates: &Estimates) -> Occupancy {
        let model = self.model();
        let mut occupancy = Occupancy::peak(model);
        for &c in &self.constrained {
            let active = estimates.active[c];
            let kept = match model.classes[c].memory {
                Some(domain) if model.domains[domain.0].swap.is_some() => self.kept(domain.0, &estimates.active),
                Some(_) => 0.0,
                None => 1.0,
            };
            occupancy.active[c] = active;
            occupancy.held[c] = active + kept * self.thinking(c, active);
            occupancy.swaps[c] = if self.has_dedicated_swap(c) { 0.0 } else { estimates.swaps[c] };
        }
        occupancy
    }

    fn low_level(&self, estimates: &Estimates, processors: &Processors, engine: Engine) -> Result<(Outcome, u64)> {
        let occupancy = self.occupancy(estimates);
        let jobs = self.costs.jobs(&occupancy)?;
        let flows = processors.solve(&jobs, &self.batches(&estimates.active), engine)?;
        Ok((Outcome::new(self.model(), &jobs, &occupancy, &flows), flows.iterations))
    }

    /// The jobs of a class that fit beside its competitors' mean numbers.
    fn room(&self, c: usize, active: &[f64]) -> f64 {
        let (classes, competitors) = (&self.model().classes, self.competitors(c));
        let Some(domain) = classes[c].memory.filter(|_| !competitors.is_empty()) else { return self.limit(c) };
        let taken: f64 = competitors.iter().map(|&other| active[other] * classes[other].size).sum();
        ((self.capacity(domain.0) - taken) / classes[c].size).max(SQUEEZED).min(self.limit(c))
    }

    /// Solves one class's low-level and high-level models, with the other classes at their means.
    fn analyse(&self, c: usize, estimates: &Estimates, processors: &Processors, engine: Engine) -> Result<Analysis> {
        let (model, load, room) = (self.model(), self.loads[c], self.room(c, &estimates.active));
        let mut iterations = 0;
        let mut with = |jobs: f64| -> Result<Outcome> {
            let mut own = Estimates { active: estimates.active.clone(), swaps: estimates.swaps.clone() };
            own.active[c] = jobs;
            let (outcome, more) = self.low_level(&own, processors, engine)?;
            iterations += more;
            Ok(outcome)
        };
        if load == Load::batch(load.most()) && !self.has_dedicated_swap(c) {
            let mut outcome = with(room)?;
            outcome.classes[c].waiting = load.most() - room;
            return Ok(Analysis { outcome, ready: load.most(), active: room, iterations });
        }
        let mut levels = vec![(0.0, with(0.0)?)];
        // An open class's weight at the last level, relative to all the levels so far.
        let mut tail = 1.0;
        while let Some(jobs) = levels.last().filter(|last| last.0 < room).map(|last| room.min(last.0 + 1.0)) {
            if levels.len() > MAX_LEVELS {
                let name = &model.classes[c].name;
                return Err(Error::limit(format!("more than {MAX_LEVELS} jobs of `{name}` can be in memory at once"))
                    .with_help("use the method `mva` or `linearizer`, which ignore the memory queue"));
            }
            levels.push((jobs, with(jobs)?));
            tail *= load.arrivals() / levels[levels.len() - 1].1.classes[c].throughput;
            tail /= 1.0 + tail;
            if load.arrivals() > 0.0 && tail < 1e-14 && (room > 100.0 || model.classes[c].memory.is_none()) {
                break;
            }
        }
        let mut analysis = self.high_level(c, estimates, &levels)?;
        analysis.iterations = iterations;
        Ok(analysis)
    }

    /// Weights the `levels`, each a number of jobs and its outcome, by the queue at the flow-equivalent server.
    fn high_level(&self, c: usize, estimates: &Estimates, levels: &[(f64, Outcome)]) -> Result<Analysis> {
        let (model, mut load) = (self.model(), self.loads[c]);
        let rates = Rates::new(levels[1..].iter().map(|(_, outcome)| outcome.classes[c].throughput).collect());
        let (most, full) = &levels[levels.len() - 1];
        if load.arrivals() >= rates.last() {
            return Ok(Analysis { outcome: full.clone(), ready: f64::INFINITY, active: *most, iterations: 0 });
        }
        let name = model.classes[c].name.clone();
        let mut centres = vec![Centre { name, demand: vec![1.0], kind: Kind::Queue(rates) }];
        let devices = self.swap(c).filter(|_| self.has_dedicated_swap(c)).map_or(&[][..], |swap| &swap.stations);
        if !devices.is_empty() {
            let jobs = self.costs.jobs(&Occupancy { swaps: estimates.swaps.clone(), ..self.occupancy(estimates) })?;
            let all = crate::analytic::demands::network(model, &jobs[c..=c], &[load], false);
            centres.extend(devices.iter().map(|station| all.centres[station.0].clone()));
        }
        // A fractional population lies between two whole ones.
        let parts = match load {
            Load::Closed { population: n, .. } => vec![(n.floor(), 1.0 - n.fract()), (n.ceil(), n.fract())],
            Load::Open { .. } => vec![(0.0, 1.0)],
        };
        let mut analysis = Analysis { outcome: Outcome::zero(model), ready: 0.0, active: 0.0, iterations: 0 };
        for (whole, part) in parts.into_iter().filter(|(_, part)| *part > 0.0) {
            if let Load::Closed { population, .. } = &mut load {
                *population = whole;
            }
            let network = Network { loads: vec![load], centres: centres.clone() };
            let flows = network.solve_with_distributions(MAX_LISTED)?;
            let (mut left, mut outcome, mut active) = (1.0, Outcome::zero(model), 0.0);
            for (n, (jobs, level)) in levels.iter().enumerate() {
                let p = if n + 1 < levels.len() { flows.distribution[0].get(n).copied().unwrap_or(0.0) } else { left };
                outcome.add(level, p);
                active += p * jobs;
                left = f64::max(left - p, 0.0);
            }
            let own = &mut outcome.classes[c];
            own.waiting = if load.most() <= *most { 0.0 } else { (flows.queue[0][0] - active).max(0.0) };
            own.swaps = own.throughput * estimates.swaps[c];
            own.distribution = if devices.is_empty() { flows.distribution[0].clone() } else { Vec::new() };
            for (station, k) in devices.iter().zip(1..) {
                (own.queue[station.0], own.busy[station.0]) = (flows.queue[k][0], flows.busy[k][0]);
            }
            analysis.outcome.add(&outcome, part);
            analysis.ready += part * flows.queue[0][0];
            analysis.active += part * active;
        }
        Ok(analysis)
    }
}
