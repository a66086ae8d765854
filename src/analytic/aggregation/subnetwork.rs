//! The stations as aggregation sees them: each class's service by two moments, its rank, and its routes.

use crate::analytic::demands::{JobDemand, alike, network};
use crate::analytic::network::{CentreKind, Load, Network, Rates};
use crate::model::{Class, Discipline, Disk, Model, Station, Workload};
use crate::sorting::OrderBy;

/// Round robin is taken as processor sharing if every class's visits last this many quanta, or have so many left.
const SHARING_QUANTA: f64 = 5.0;
/// A squared coefficient of variation above this, or an infinite one, is cut to it.
const MAX_VARIABILITY: f64 = 1e6;
/// What the order of a queue counts for in the choice of a chain's stations, beside a departure from product form.
const ORDER_ALONE: f64 = 0.02;
/// The longest queue for which the gain from seek ordering is computed.
const MAX_SEEK_QUEUE: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    /// All at once, by weight.
    Shared,
    /// By rank, and then by arrival.
    Fcfs {
        preemptive: bool,
    },
    Random,
}

/// One class's visits to one station.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Service {
    pub(super) visits: f64,
    pub(super) mean: f64,
    /// The squared coefficient of variation.
    pub(super) scv: f64,
    /// Larger goes first.
    pub(super) rank: i64,
    pub(super) weight: f64,
}

impl Service {
    /// The mean time left of a visit that is found in service.
    pub(super) fn residual(&self) -> f64 {
        self.mean * (1.0 + self.scv) / 2.0
    }
}

#[derive(Clone, Debug)]
pub(super) struct Queue {
    pub(super) order: Order,
    pub(super) servers: usize,
    /// By class.
    pub(super) services: Vec<Service>,
}

/// The mean number of times that a job goes from one station to another. `None` is its start or its end.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hop {
    pub(super) from: Option<usize>,
    pub(super) to: Option<usize>,
    pub(super) count: f64,
}

/// A class of the subnetwork.
pub(super) struct Customer<'a> {
    pub(super) class: &'a Class,
    /// Whether it is behind its throughput goal.
    pub(super) is_boosted: bool,
    /// Whether it stands for the class's jobs while they are being brought into memory.
    pub(super) is_loading: bool,
}

/// Stations and classes, with no memory queue.
#[derive(Clone, Debug)]
pub(super) struct Subnetwork {
    /// The loads, and the nearest separable network.
    pub(super) network: Network,
    /// By station.
    pub(super) queues: Vec<Queue>,
    /// By class.
    pub(super) routes: Vec<Vec<Hop>>,
    /// By class, the squared coefficient of variation of the time between arrivals; 1 for a closed class.
    pub(super) arrival_scv: Vec<f64>,
}

impl Subnetwork {
    /// `jobs` and `loads` are by customer.
    pub(super) fn new(model: &Model, customers: &[Customer], jobs: &[JobDemand], loads: &[Load]) -> Self {
        let mut network = network(model, jobs, loads, false);
        let mut queues: Vec<Queue> =
            model.stations.iter().enumerate().map(|(k, station)| queue(station, k, customers, jobs)).collect();
        let mut routes: Vec<Vec<Hop>> = customers.iter().zip(jobs).map(|(own, job)| route(own, job)).collect();
        for (k, station) in model.stations.iter().enumerate() {
            if let Some(quantum) = station.quantum.filter(|_| station.discipline.uses_quantum()) {
                slice(&mut queues[k], k, quantum, &mut routes);
            }
            if let Some(disk) = station.disk.as_ref().filter(|_| station.discipline.orders_by_seek()) {
                let users = || queues[k].services.iter().filter(|own| own.visits > 0.0);
                let mean = users().map(|own| own.mean).sum::<f64>() / users().count().max(1) as f64;
                network.centres[k].kind = CentreKind::Queue(seek_rates(station, disk, mean));
            }
        }
        let arrival_scv = |customer: &Customer| match &customer.class.workload {
            Workload::Open { gap } => (gap.moments().variance / gap.mean().powi(2)).min(MAX_VARIABILITY),
            Workload::Closed { .. } => 1.0,
        };
        Self { network, queues, routes, arrival_scv: customers.iter().map(arrival_scv).collect() }
    }

    pub(super) fn loads(&self) -> &[Load] {
        &self.network.loads
    }

    /// No class may have more jobs than it had when the subnetwork was made.
    pub(super) fn set_loads(&mut self, loads: Vec<Load>) {
        self.network.peaks = loads.iter().map(|load| load.population()).collect();
        self.network.loads = loads;
    }

    /// The same without any work at `stations`.
    pub(super) fn without(&self, stations: &[usize]) -> Self {
        let mut rest = self.clone();
        for &k in stations {
            rest.network.centres[k].demand.fill(0.0);
            rest.network.centres[k].kind = CentreKind::Delay;
            rest.queues[k].services.fill(Service::default());
        }
        rest
    }

    /// The classes that have jobs and visit a station.
    pub(super) fn users(&self, k: usize) -> impl Iterator<Item = (usize, &Service)> + Clone {
        self.queues[k].services.iter().enumerate().filter(|(c, own)| own.visits > 0.0 && self.loads()[*c].most() > 0.0)
    }

    /// The rates of a station at which jobs can delay each other.
    pub(super) fn rates(&self, k: usize) -> Option<&Rates> {
        if let CentreKind::Queue(rates) = &self.network.centres[k].kind { Some(rates) } else { None }
    }

    /// How far a station is from product form, from 0 to 1.
    pub(super) fn departure_from_product_form(&self, k: usize) -> f64 {
        let (queue, users) = (&self.queues[k], self.users(k));
        let jobs: f64 = users.clone().map(|(c, _)| self.loads()[c].most()).sum();
        let spread = |of: &dyn Fn(&Service) -> [f64; 2]| {
            let values = users.clone().flat_map(|(_, own)| of(own));
            let (least, most) = values.fold((f64::INFINITY, 0.0_f64), |(a, b), value| (a.min(value), b.max(value)));
            if alike(least, most) { 0.0 } else { 1.0 - least / most }
        };
        let ranks = || users.clone().map(|(_, own)| own.rank);
        match queue.order {
            _ if self.rates(k).is_none() || jobs <= queue.servers as f64 => 0.0,
            Order::Shared => spread(&|own| [own.weight; 2]),
            _ if ranks().min() != ranks().max() => 1.0,
            _ => spread(&|own| [own.mean, own.residual()]),
        }
    }

    /// The stations that break product form, with those that are likely to matter most first.
    ///
    /// Once one does, the classes leave it in runs, so the order in any queue that they share matters too.
    pub(super) fn inseparable(&self) -> Vec<usize> {
        let centres = &self.network.centres;
        let jobs_at = |k: usize, c: usize| match self.loads()[c] {
            Load::Open { rate } => rate * centres[k].demand[c],
            Load::Closed { population, think } => {
                population * centres[k].demand[c] / (think + centres.iter().map(|own| own.demand[c]).sum::<f64>())
            }
        };
        let is_broken = (0..centres.len()).any(|k| self.departure_from_product_form(k) > 0.0);
        let importance = |k: usize| {
            let is_ordered = matches!(self.queues[k].order, Order::Fcfs { .. }) && self.rates(k).is_some();
            let of_order = if is_broken && is_ordered && self.users(k).count() > 1 { ORDER_ALONE } else { 0.0 };
            let load = self.users(k).map(|(c, _)| jobs_at(k, c)).sum::<f64>() / self.queues[k].servers as f64;
            (k, self.departure_from_product_form(k).max(of_order) * load * load)
        };
        let mut stations: Vec<(usize, f64)> = (0..centres.len()).map(importance).filter(|own| own.1 > 0.0).collect();
        stations.order_by(|a, b| b.1.total_cmp(&a.1));
        stations.into_iter().map(|own| own.0).collect()
    }

    pub(super) fn has_poisson_arrivals(&self) -> bool {
        self.loads().iter().zip(&self.arrival_scv).all(|(load, scv)| load.arrivals() == 0.0 || alike(*scv, 1.0))
    }
}

fn queue(station: &Station, k: usize, customers: &[Customer], jobs: &[JobDemand]) -> Queue {
    use Discipline::*;
    let discipline = station.discipline;
    let order = match discipline {
        Ps | BiasedPs | Delay | Lcfs | RoundRobin | Srpt => Order::Shared,
        Fcfs | PriorityNonPreemptive | Sstf | Elevator => Order::Fcfs { preemptive: false },
        Priority | Goal => Order::Fcfs { preemptive: true },
        Random => Order::Random,
    };
    let service = |(Customer { class, is_boosted, .. }, job): (&Customer, &JobDemand)| {
        let (own, boost) = (&job.uses[k], i64::from(*is_boosted && discipline.uses_goals()) << 32);
        // A job that never ends stands for a second of work, and leaves its CPU at least once in that.
        let visits = if own.service() > own.demand * 1e9 { 1.0 } else { own.visits };
        Service {
            visits: if own.demand > 0.0 { visits } else { 0.0 },
            mean: own.demand / visits.max(f64::MIN_POSITIVE),
            scv: if own.demand > 0.0 {
                (2.0 * own.residual() / own.service() - 1.0).clamp(0.0, MAX_VARIABILITY)
            } else {
                1.0
            },
            rank: if discipline.uses_priorities() { boost + i64::from(class.priority) } else { 0 },
            weight: if discipline.uses_weights() { class.weight } else { 1.0 },
        }
    };
    Queue { order, servers: station.busy(usize::MAX), services: customers.iter().zip(jobs).map(service).collect() }
}

/// A class's own route, with a trip from the CPU and back for every other visit that it makes.
fn route(Customer { class, is_loading, .. }: &Customer, job: &JobDemand) -> Vec<Hop> {
    let hop = |from: Option<usize>, to: Option<usize>, count: f64| Hop { from, to, count };
    let used = || job.uses.iter().enumerate().filter(|(_, own)| own.demand > 0.0);
    let mut hops = Vec::new();
    if *is_loading {
        let total: f64 = used().map(|(_, own)| own.visits).sum();
        for (k, share) in used().map(|(k, own)| (Some(k), own.visits / total)) {
            hops.extend([hop(None, k, share), hop(k, None, share)]);
            hops.extend(used().map(|(next, own)| hop(k, Some(next), share * own.visits / total * (total - 1.0))));
        }
        return hops;
    }
    let (cpu, place) = (Some(class.cpu.0), |position: usize| Some(class.visits[position].station.0));
    let sources = class.visits.iter().zip(&class.route.next).map(|(own, next)| (Some(own.station.0), own.count, next));
    for (from, count, steps) in sources.chain([(None, 1.0, &class.route.first)]) {
        hops.extend(steps.iter().map(|step| hop(from, place(step.to), count * step.probability)));
        hops.push(hop(from, None, count * (1.0 - steps.iter().map(|step| step.probability).sum::<f64>())));
    }
    if class.visits.is_empty() {
        hops = vec![hop(None, cpu, 1.0), hop(cpu, None, 1.0)];
    }
    for (k, own) in used().filter(|(k, _)| Some(*k) != cpu) {
        let planned = class.visits.iter().find(|visit| visit.station.0 == k).map_or(0.0, |visit| visit.count);
        hops.extend([hop(cpu, Some(k), own.visits - planned), hop(Some(k), cpu, own.visits - planned)]);
    }
    hops.retain(|hop| hop.count > 1e-12);
    hops
}

/// Makes round robin a queue of time slices, after each of which an unfinished job rejoins the tail.
fn slice(queue: &mut Queue, k: usize, quantum: f64, routes: &mut [Vec<Hop>]) {
    let users = || queue.services.iter().filter(|own| own.visits > 0.0);
    let Some(first) = users().next() else { return };
    // Equal exponential times have product form under any quantum.
    let is_separable = users().all(|own| alike(own.mean, first.mean) && alike(own.scv, 1.0));
    if is_separable || users().all(|own| own.mean.max(own.residual()) > SHARING_QUANTA * quantum) {
        return;
    }
    queue.order = Order::Fcfs { preemptive: false };
    for (own, route) in queue.services.iter_mut().zip(routes).filter(|(own, _)| own.visits > 0.0) {
        // The time is taken as a constant plus an exponential, or as exponential with some visits of no length.
        let spread = if own.scv < 1.0 { own.mean * own.scv.sqrt().max(1e-6) } else { own.residual() };
        let (fixed, long) = ((own.mean - spread).max(0.0), (own.mean / spread).min(1.0));
        let (whole, left) = ((fixed / quantum).floor(), quantum - fixed % quantum);
        let further = long * (-left / spread).exp() / -(-quantum / spread).exp_m1();
        let slices = 1.0 + whole + further;
        let last = own.mean - (slices - 1.0) * quantum;
        let square = (slices - 1.0) * quantum * quantum + (last * last * (1.0 + own.scv)).min(last * quantum);
        route.push(Hop { from: Some(k), to: Some(k), count: own.visits * (slices - 1.0) });
        let scv = (square * slices / (own.mean * own.mean) - 1.0).max(0.0);
        *own = Service { visits: own.visits * slices, mean: own.mean / slices, scv, ..*own };
    }
}

/// The speed of a disk that orders its seeks, by the length of its queue, relative to one that does not.
///
/// A sweep serves one and a half times the mean queue, so the distance of a seek is taken as the least of that many
/// uniform ones, and for one request as the distance between two random cylinders.
fn seek_rates(station: &Station, disk: &Disk, mean_service: f64) -> Rates {
    const QUANTILES: u32 = 64;
    let seek = |waiting: usize| {
        let distance =
            |n: u32| 1.0 - ((f64::from(n) + 0.5) / f64::from(QUANTILES)).powf(1.0 / (1.5 * waiting as f64 + 0.5));
        let times = (0..QUANTILES).map(|n| disk.seek((distance(n) * f64::from(disk.cylinders - 1)).round() as u32));
        times.sum::<f64>() / f64::from(QUANTILES)
    };
    let unordered = seek(1);
    let gain = |jobs: usize| mean_service / (mean_service - unordered + seek(jobs)).max(f64::MIN_POSITIVE);
    Rates::of_servers((1..=MAX_SEEK_QUEUE).map(|jobs| station.rate(jobs) * gain(jobs).max(1.0)).collect(), 1)
}
