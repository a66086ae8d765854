//! The work that a job brings to each station, faults and swaps included, and the separable network that it makes.

use super::faults::{Demands, FaultRates, Occupancy};
use super::network::{Centre, CentreKind, Load, Network, Rates};
use super::options::MAX_LISTED;
use crate::Result;
use crate::model::{Class, ClassId, Model, Station, StationId, Work, Workload};
use crate::stats::{Distribution, Moments};

/// One class's use of one station, for each job.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct StationDemand {
    pub(super) visits: f64,
    pub(super) demand: f64,
    /// The sum over visits of the mean square of the time.
    square: f64,
    /// Whether the visits are not all alike and exponential.
    pub(super) non_exponential: bool,
}

impl StationDemand {
    /// The mean time of a visit.
    pub(super) fn service(&self) -> f64 {
        if self.demand > 0.0 { self.demand / self.visits } else { 0.0 }
    }

    /// The mean time left of a visit that is found in service.
    pub(super) fn residual(&self) -> f64 {
        if self.demand > 0.0 { self.square / (2.0 * self.demand) } else { 0.0 }
    }

    fn add(&mut self, station: &Station, visits: f64, time: Moments, exponential: bool) {
        let extra = station.occupancy(&Distribution::ZERO);
        let mut mean = time.mean + extra.mean;
        // Products of so few visits would underflow.
        if visits < 1e-100 || mean == 0.0 {
            return;
        }
        if let Some(quantum) = station.quantum.filter(|_| station.discipline.uses_quantum()) {
            // An exponential visit resumes this many times, if others always wait.
            mean += station.switch_overhead / (quantum / time.mean).exp_m1();
        }
        self.non_exponential |= !exponential || extra.mean > 0.0 || (self.visits > 0.0 && !alike(mean, self.service()));
        self.visits += visits;
        self.demand += visits * mean;
        self.square += visits * (mean * mean + time.variance + extra.variance);
    }
}

/// Whether two times differ only by rounding.
pub(super) fn alike(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-9 * a.max(b)
}

/// What one job of a class needs.
#[derive(Clone, Debug)]
pub(super) struct JobDemand {
    /// By station.
    pub(super) uses: Vec<StationDemand>,
    pub(super) faults: f64,
    /// The faults that a page cache serves.
    pub(super) cached: f64,
    pub(super) references: f64,
    pub(super) resident: f64,
}

impl Demands<'_> {
    /// The needs of each class.
    pub(super) fn jobs(&self, occupancy: &Occupancy) -> Result<Vec<JobDemand>> {
        self.model.class_ids().map(|id| self.job(id, occupancy)).collect()
    }

    fn job(&self, id: ClassId, occupancy: &Occupancy) -> Result<JobDemand> {
        let (model, class) = (self.model, &self.model.classes[id.0]);
        let (rates, cpu) = (self.fault_rates(id, occupancy)?, self.cpu_demand(class)?);
        let [faults, cached, references] = [rates.faults, rates.cached, rates.references].map(|rate| cpu * rate);
        let mut job = JobDemand { faults, cached, references, resident: rates.resident, ..JobDemand::none(model) };
        for own in class.visits.iter().filter(|own| own.station != class.cpu) {
            job.visit(model, &[own.station], own.count, &own.service);
        }
        job.transfer(model, cpu * rates.transfers, rates.dirty);
        if let Some(hierarchy) = &model.hierarchy {
            for level in hierarchy.switch_after..rates.found.len() {
                let time = Distribution::exponential(hierarchy.transfer(level, hierarchy.switch_after));
                job.visit(model, &[hierarchy.station(level)], cpu * rates.found[level..].iter().sum::<f64>(), &time);
            }
        }
        job.swap(model, class, occupancy.swaps[id.0]);
        let (bursts, time, exponential) = bursts(model, class, cpu, &rates);
        job.uses[class.cpu.0].add(&model.stations[class.cpu.0], bursts, time, exponential);
        Ok(job)
    }

    /// What one swap needs.
    pub(super) fn swap(&self, id: ClassId) -> JobDemand {
        let mut job = JobDemand::none(self.model);
        job.swap(self.model, &self.model.classes[id.0], 1.0);
        job
    }

    /// The extra faults of a batch job that has lost its pages to load control, over its next turn in memory.
    pub(super) fn reload(&self, id: ClassId, occupancy: &Occupancy) -> Result<JobDemand> {
        let (model, class, warm) = (self.model, &self.model.classes[id.0], self.fault_rates(id, occupancy)?);
        let time = model.paging.as_ref().map_or(0.0, |paging| paging.turn(model)) / occupancy.level(model);
        let cold = self.fault_rates_over(id, occupancy, Some((time * warm.references).max(1.0)))?;
        let faults = (time * (cold.transfers - warm.transfers)).max(1.0);
        let mut job = JobDemand { faults, resident: cold.resident, ..JobDemand::none(model) };
        // Its dirty pages were written when it left.
        job.transfer(model, job.faults, warm.dirty);
        // It queues for the CPU after each fault.
        job.visit(model, &[class.cpu], job.faults, &Distribution::exponential(self.reference_time(class)));
        Ok(job)
    }
}

impl JobDemand {
    fn none(model: &Model) -> Self {
        let uses = vec![StationDemand::default(); model.stations.len()];
        Self { uses, faults: 0.0, cached: 0.0, references: 0.0, resident: 0.0 }
    }

    /// Adds `count` visits, spread evenly over `stations`.
    fn visit(&mut self, model: &Model, stations: &[StationId], count: f64, time: &Distribution) {
        for &StationId(k) in stations {
            self.uses[k].add(&model.stations[k], count / stations.len() as f64, time.moments(), time.is_exponential());
        }
    }

    fn transfer(&mut self, model: &Model, count: f64, dirty: f64) {
        if let Some(paging) = &model.paging {
            self.visit(model, &paging.stations, count * (1.0 - dirty), &paging.read);
            self.visit(model, &paging.stations, count * dirty, &paging.dirty_transfer());
        }
    }

    fn swap(&mut self, model: &Model, class: &Class, count: f64) {
        if let Some(swap) = class.memory.and_then(|domain| model.domains[domain.0].swap.as_ref()) {
            self.visit(model, &swap.stations, count, class.swap_time.as_ref().unwrap_or(&swap.time));
        }
    }
}

/// The pieces into which faults cut a job's CPU service: their number, their moments, and if they are exponential.
fn bursts(model: &Model, class: &Class, demand: f64, fault_rates: &FaultRates) -> (f64, Moments, bool) {
    let overhead = model.paging.as_ref().map_or(0.0, |paging| paging.overhead) * fault_rates.faults;
    let cuts = if model.hierarchy.is_some() { fault_rates.faults } else { fault_rates.transfers };
    let (visits, own, exponential) = match (class.work, class.visit(class.cpu)) {
        (Work::Visits, Some(visit)) => (visit.count, visit.service.moments(), visit.service.is_exponential()),
        (Work::Endless, _) if cuts > 0.0 => (0.0, Moments { mean: 0.0, variance: 0.0 }, true),
        // The job never leaves, which no finite moments describe.
        (Work::Endless, _) => (1e-12, Moments { mean: 1e12, variance: f64::INFINITY }, false),
        _ => (1.0, Moments { mean: demand, variance: 0.0 }, false),
    };
    let count = visits + demand * cuts;
    let mean = demand / count;
    let square = if exponential {
        2.0 * mean * mean
    } else if cuts * own.mean < 1e-4 {
        (own.mean * own.mean + own.variance) * (visits / count).powi(2)
    } else {
        // The chance that a visit meets no fault, taking its time as gamma-distributed.
        let spread = cuts * own.variance / own.mean;
        let damping = if spread.is_infinite() {
            0.0
        } else if spread > 0.0 {
            spread.ln_1p() / spread
        } else {
            1.0
        };
        2.0 * visits * (own.mean + (-cuts * own.mean * damping).exp_m1() / cuts) / cuts / count
    };
    let stretch = 1.0 + fault_rates.added;
    let variance = (square - mean * mean).max(0.0) * stretch * stretch;
    (count, Moments { mean: mean * (stretch + overhead), variance }, exponential && overhead == 0.0)
}

pub(super) fn load(class: &Class) -> Load {
    match &class.workload {
        Workload::Closed { population, .. } if class.work == Work::Endless => Load::batch(*population),
        Workload::Closed { population, think } => Load::Closed { population: *population, think: think.mean() },
        Workload::Open { gap } => Load::Open { rate: 1.0 / gap.mean() },
    }
}

/// The intensity of each class.
pub(super) fn loads(model: &Model) -> Vec<Load> {
    model.classes.iter().map(load).collect()
}

/// The separable network with a centre for each station. With `all_queues`, delays become queues with enough
/// servers, so that they have distributions.
pub(super) fn network(model: &Model, jobs: &[JobDemand], loads: &[Load], all_queues: bool) -> Network {
    network_up_to(model, jobs, loads, loads.iter().map(|load| load.population()).collect(), all_queues)
}

/// The same, with stations made ready for the `peaks` of each class.
pub(super) fn network_up_to(
    model: &Model,
    jobs: &[JobDemand],
    loads: &[Load],
    peaks: Vec<f64>,
    all_queues: bool,
) -> Network {
    let mut network = Network { loads: loads.to_vec(), peaks, centres: Vec::new() };
    for (k, station) in model.stations.iter().enumerate() {
        let demand = jobs.iter().map(|job| job.uses[k].demand).collect();
        let mut centre = Centre { name: station.name.clone(), demand, kind: CentreKind::Delay };
        let (closed, open) = (network.closed_at(&centre).ceil(), centre.open_load(loads));
        // With a server each, the open jobs are Poisson in number, and never as many as this.
        let reach = closed + if open > 0.0 { (open + 10.0 * open.sqrt() + 30.0).ceil() } else { 0.0 };
        let servers = station.busy(usize::MAX);
        if !station.speed.is_empty() {
            let length = station.speed.len().max(servers).min(if open > 0.0 { usize::MAX } else { closed as usize });
            let rates = (1..=length.max(1)).map(|jobs| station.rate(jobs)).collect();
            centre.kind = CentreKind::Queue(Rates::of_servers(rates, servers));
        } else if (servers as f64) < reach || (all_queues && reach <= MAX_LISTED as f64) {
            let length = servers.min(reach as usize).max(1);
            centre.kind = CentreKind::Queue(Rates::new((1..=length).map(|jobs| jobs as f64).collect()));
        }
        network.centres.push(centre);
    }
    network
}
