//! How a job's references are spread over time: it runs, and pauses for faults, for other stations and to think.

use crate::analytic::faults::is_transient;
use crate::analytic::outcome::{Outcome, Totals};
use crate::model::{Class, ClassId, Model, Paging, StationId, Work, Workload};

/// The most exponential stages of a pause.
const MAX_STAGES: f64 = 24.0;
/// Stands for 0 in a quantity whose logarithm is iterated on.
const NEGLIGIBLE: f64 = 1e-30;

/// A time in which a job makes no references.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pause {
    pub(super) mean: f64,
    pub(super) variance: f64,
}

impl Pause {
    fn then(self, next: Self) -> Self {
        Self { mean: self.mean + next.mean, variance: self.variance + next.variance }
    }

    /// One of several (weight, pause) pairs, chosen at random.
    fn mixture(parts: impl Iterator<Item = (f64, Self)>) -> Self {
        let [total, mean, square] = parts.fold([0.0; 3], |[total, mean, square], (weight, own)| {
            [total + weight, mean + weight * own.mean, square + weight * (own.variance + own.mean * own.mean)]
        });
        if total > 0.0 {
            Self { mean: mean / total, variance: square / total - (mean / total).powi(2) }
        } else {
            Self::default()
        }
    }

    /// The mean part of the pause that lies beyond `time`. The pause is taken as a mixture of two Erlang times, or
    /// as exponential if it varies more than that.
    pub(super) fn beyond(self, time: f64) -> f64 {
        let stages = (self.mean * self.mean / self.variance.max(f64::MIN_POSITIVE)).clamp(1.0, MAX_STAGES);
        let elapsed = time * stages / self.mean;
        if self.mean <= NEGLIGIBLE || elapsed > 700.0 {
            return 0.0;
        }
        // The stages that have ended by then are Poisson in number.
        let (mut chance, mut left) = ((-elapsed).exp(), 0.0);
        for ended in (0..stages.ceil() as u32).map(f64::from) {
            left += chance * (stages - ended);
            chance *= elapsed / (ended + 1.0);
        }
        left * self.mean / stages
    }
}

/// The times that the rest of the machine imposes on a job, whatever its miss ratio.
#[derive(Clone, Copy, Debug)]
pub(in crate::analytic) struct Pace {
    /// The seconds per reference while it runs.
    pub(super) reference: f64,
    /// From a fault until it runs again, and the faults per reference that take so long.
    pub(super) fault: Pause,
    pub(super) faults: f64,
    /// The same for a visit to another station or the end of a time slice, and their number per reference.
    pub(super) visit: Pause,
    pub(super) visits: f64,
    /// The time from the start of a job to its end.
    pub(super) active: f64,
    /// The jobs that end per reference.
    pub(super) ends: f64,
    /// The time for which a user thinks while holding frames.
    pub(super) think: Pause,
    /// The frames that it holds on average, and all that there are. The latter is infinite if it has some of its own.
    pub(super) share: f64,
    pub(super) frames: f64,
}

impl Pace {
    /// The number of [`Self::logarithms`].
    pub(in crate::analytic) const UNKNOWNS: usize = 9;

    pub(super) fn new(model: &Model, paging: &Paging, id: ClassId, outcome: &Outcome) -> Self {
        let (class, own) = (&model.classes[id.0], &outcome.classes[id.0]);
        let (cpu, references) = (class.cpu.0, own.references.max(NEGLIGIBLE));
        let (station, transfers) = (&model.stations[cpu], own.faults - own.cached);
        let visits = || class.visits.iter().filter(|visit| visit.station != class.cpu);
        let own_bursts = class.visit(class.cpu).map_or(0.0, |visit| visit.count * own.throughput);
        let quantum = station.quantum.filter(|_| station.discipline.uses_quantum());
        let slices = quantum.map_or(0.0, |quantum| own.busy[cpu] / quantum);
        let bursts = (own_bursts + transfers).max(slices).max(NEGLIGIBLE);
        // A shared CPU slows the references down, and any other holds them back for a while.
        let (running, dispatch) = match station.discipline.serves_all() {
            true => (own.queue[cpu], Pause::default()),
            false => {
                (own.busy[cpu], wait(outcome, cpu, (own.queue[cpu] - own.busy[cpu]) / bursts, own.busy[cpu] / bursts))
            }
        };
        let stay = |k: StationId, service: f64| stay(paging, (class, own), outcome, k, service).then(dispatch);
        let devices = paging.stations.iter().map(|&k| (1.0, stay(k, model.stations[k.0].occupancy(&paging.read).mean)));
        let away: f64 = visits().map(|visit| visit.count * own.throughput).sum();
        let others = visits().map(|visit| (visit.count * own.throughput, stay(visit.station, visit.service.mean())));
        let returns = (bursts - transfers - away).max(0.0);
        let think = match &class.workload {
            Workload::Closed { think, .. } if class.work != Work::Endless && !is_transient(model, class) => {
                Pause { mean: think.mean(), variance: think.moments().variance }
            }
            Workload::Closed { .. } | Workload::Open { .. } => Pause::default(),
        };
        let jobs = if is_transient(model, class) { own.active() } else { model.peak_in_memory(id).unwrap_or(1.0) };
        let ends = own.throughput / references;
        // A wait for memory is one more time in which a user's pages grow old.
        let think = think.then(Pause { mean: own.waiting / own.throughput.max(NEGLIGIBLE), variance: 0.0 });
        Self {
            reference: running / references,
            fault: Pause::mixture(devices),
            faults: transfers / references,
            visit: Pause::mixture(others.chain([(returns, dispatch)])),
            visits: (away + returns) / references,
            active: own.active() / own.throughput.max(NEGLIGIBLE),
            ends,
            share: own.resident / jobs.max(NEGLIGIBLE),
            frames: if paging.allocation.is_global() { paging.frames.into() } else { f64::INFINITY },
            think: if is_transient(model, class) { Pause::default() } else { think },
        }
    }

    /// What changes with the solution.
    pub(in crate::analytic) fn logarithms(&self) -> [f64; Self::UNKNOWNS] {
        let Self { reference, fault, faults, visit, visits, active, share, .. } = *self;
        [reference, fault.mean, fault.variance.sqrt(), visit.mean, visit.variance.sqrt(), visits, active, share, faults]
            .map(|value| value.max(NEGLIGIBLE).ln())
    }

    /// The same job with other [`Self::logarithms`].
    pub(in crate::analytic) fn with_logarithms(self, logarithms: &[f64]) -> Self {
        let value = |n: usize| logarithms[n].exp();
        let pause = |n: usize| Pause { mean: value(n), variance: value(n + 1).powi(2) };
        Self {
            reference: value(0),
            fault: pause(1),
            visit: pause(3),
            visits: value(5),
            active: value(6),
            share: value(7),
            faults: value(8),
            ..self
        }
    }

    /// How much sooner than usual pages leave while the job holds `resident` frames, which the others then lack.
    pub(super) fn crowding(&self, resident: f64) -> f64 {
        1.0 + (resident - self.share) / (self.frames - resident).max(1e-3 * self.share)
    }

    /// The seconds per reference, with every pause but those for faults.
    pub(super) fn without_faults(&self) -> f64 {
        self.reference + self.visits * self.visit.mean + self.ends * self.think.mean
    }

    /// The share of its active time that it waits for pages.
    pub(super) fn faulting(&self) -> f64 {
        let paging = self.faults * self.fault.mean;
        paging / (paging + self.reference + self.visits * self.visit.mean)
    }

    /// Of a user who is active now: the probability of thinking `time` earlier or later, and the mean time spent
    /// active in between. Both periods are taken as exponential.
    pub(super) fn activity(&self, time: f64) -> (f64, f64) {
        if self.think.mean <= NEGLIGIBLE {
            return (0.0, time);
        }
        let thinking = self.think.mean / (self.active + self.think.mean);
        let memory = self.active * thinking;
        let forgotten = -(-time / memory).exp_m1();
        (thinking * forgotten, (1.0 - thinking) * time + thinking * memory * forgotten)
    }
}

/// One visit of a class to a station, which takes `service` if the class's own visits do not tell.
fn stay(paging: &Paging, (class, own): (&Class, &Totals), outcome: &Outcome, k: StationId, service: f64) -> Pause {
    let transfers = f64::from(paging.stations.contains(&k)) * (own.faults - own.cached) / paging.stations.len() as f64;
    let visits = transfers + class.visit(k).map_or(0.0, |visit| visit.count * own.throughput);
    let (service, waiting) = match visits > NEGLIGIBLE && own.busy[k.0] > 0.0 {
        true => (own.busy[k.0] / visits, (own.queue[k.0] - own.busy[k.0]) / visits),
        false => (service, service * outcome.classes.iter().map(|other| other.queue[k.0]).sum::<f64>()),
    };
    wait(outcome, k.0, waiting, service).then(Pause { mean: service, variance: service * service })
}

/// A wait with this `mean` behind jobs that each take an exponential `service` time. Their number varies as in an
/// open queue while it is small, and is limited by the jobs that are elsewhere when it is large.
fn wait(outcome: &Outcome, k: usize, mean: f64, service: f64) -> Pause {
    let (mean, present) = (mean.max(0.0), outcome.classes.iter().map(|own| own.queue[k]).sum::<f64>());
    let ahead = (mean / service.max(NEGLIGIBLE)).min(present).max(NEGLIGIBLE);
    let elsewhere = 1.0 + outcome.classes.iter().map(Totals::active).sum::<f64>() - present;
    let spread = 1.0 / (1.0 / (ahead * (1.0 + ahead)) + 1.0 / (2.0 * elsewhere));
    Pause { mean, variance: (ahead + spread) * (mean / ahead).powi(2) }
}
