//! A class's part of the model, in the form that the event loop reads fastest.

use super::clock::exact_ticks;
use super::job::Errand;
use super::program::Script;
use crate::model::{Allocation, Branch, ClassId, LoadControl, Model, Program, StationId, Work, Workload};
use crate::stats::{Distribution, Stream};

/// With several jobs running against shared frames, each runs at least this many references at a time.
const INTERLEAVING: f64 = 256.0;

/// A random choice of the next stop, in constant time.
#[derive(Clone, Debug)]
pub(super) struct Fork {
    /// The largest draw that takes each branch, and its stop. The last takes every draw that is left.
    branches: Box<[(u64, Option<u32>)]>,
    /// By the top bits of a draw, the first branch that it could take.
    guide: Box<[u32]>,
    shift: u32,
}

impl Fork {
    fn new(steps: &[Branch]) -> Self {
        let mut total = 0.0;
        let mut branches = Vec::new();
        for step in steps {
            total += step.probability;
            let last = if total > 1.0 - 1e-13 { u64::MAX } else { (total * u64::MAX as f64) as u64 };
            branches.push((last, Some(step.to as u32)));
        }
        if branches.last().is_none_or(|(last, _)| *last < u64::MAX) {
            branches.push((u64::MAX, None));
        }
        let size = (2 * branches.len()).next_power_of_two().max(64) as u64;
        let shift = 64 - size.ilog2();
        let guide = (0..size).map(|top| branches.partition_point(|(last, _)| *last < top << shift) as u32).collect();
        Self { branches: branches.into(), guide, shift }
    }

    /// The next stop, or `None` if the job is done.
    #[inline(always)]
    pub(super) fn choose(&self, stream: &mut Stream) -> Option<u32> {
        if let [(_, only)] = *self.branches {
            return only;
        }
        let draw = stream.bits();
        let mut branch = self.guide[(draw >> self.shift) as usize] as usize;
        while draw > self.branches[branch].0 {
            branch += 1;
        }
        self.branches[branch].1
    }

    /// Whether some stop always follows.
    fn is_certain(&self) -> bool {
        self.branches.iter().all(|(_, stop)| stop.is_some())
    }
}

/// A station on a class's route.
#[derive(Clone, Debug)]
pub(super) struct Stop {
    pub(super) station: u32,
    pub(super) load: u32,
    pub(super) errand: Errand,
    pub(super) service: Distribution,
    pub(super) next: Fork,
}

#[derive(Clone, Debug)]
pub(super) struct Plan {
    pub(super) first: Fork,
    /// Whether every job visits some station.
    pub(super) always_visits: bool,
    pub(super) stops: Vec<Stop>,
    /// Each station that the class can reach, in order. Their loads follow one another from `first_load`.
    stations: Vec<StationId>,
    first_load: u32,
    pub(super) pages: bool,
    /// The CPU service that one reference uses up, in ticks; 0 without references.
    pub(super) reference: f64,
    /// The part of that which is not spent on the first level of a hierarchy.
    pub(super) execution: f64,
    /// The CPU service after which a job may be swapped out.
    pub(super) swap_quantum: f64,
    /// If other jobs can change its frames, a job runs no further ahead than the next event, or this if it is more.
    pub(super) least_slice: Option<f64>,
}

impl Plan {
    pub(super) fn for_each_class(model: &Model, scripts: &[Option<Script>]) -> Vec<Self> {
        let least_references =
            frames_are_contested(model).then(|| if runs_several(model) { INTERLEAVING } else { 0.0 });
        let mut first_load = 0;
        let plans = model.class_ids().zip(scripts).map(|(id, script)| {
            let plan = Self::new(model, id, script.as_ref(), first_load, least_references);
            first_load += plan.stations.len() as u32;
            plan
        });
        plans.collect()
    }

    fn new(
        model: &Model,
        id: ClassId,
        script: Option<&Script>,
        first_load: u32,
        least_references: Option<f64>,
    ) -> Self {
        let class = &model.classes[id.0];
        let execution = match class.program {
            Some(Program::Referencing { reference_time, .. }) => reference_time,
            _ => 0.0,
        };
        let reference = execution + model.hierarchy.as_ref().map_or(0.0, |hierarchy| hierarchy.stall(0));
        let swap = class.memory.and_then(|domain| model.domains[domain.0].swap.as_ref());
        let mut plan = Self {
            first: Fork::new(&class.route.first),
            always_visits: true,
            stops: Vec::new(),
            stations: model.stations_of(id),
            first_load,
            pages: model.pages(class),
            reference: exact_ticks(reference),
            execution: exact_ticks(execution),
            swap_quantum: swap.and_then(|swap| swap.quantum).map_or(f64::INFINITY, exact_ticks),
            least_slice: least_references.filter(|_| script.is_some()).map(|count| count * exact_ticks(reference)),
        };
        let interruptible = plan.pages || model.hierarchy.is_some() || plan.swap_quantum.is_finite();
        let floats = plan.pages && model.paging.as_ref().is_some_and(|paging| paging.floating);
        let stop = |station: StationId, service: Distribution, next: &[Branch]| {
            let errand = match station == class.cpu {
                true if interruptible => Errand::Burst,
                false if floats => Errand::VisitAside,
                _ => Errand::Visit,
            };
            Stop { station: station.0 as u32, load: plan.load(station), errand, service, next: Fork::new(next) }
        };
        let stops = if class.work == Work::Visits {
            class
                .visits
                .iter()
                .zip(&class.route.next)
                .map(|(visit, next)| stop(visit.station, visit.service.clone(), next))
                .collect()
        } else {
            let pass = script.and_then(Script::recording).filter(|_| class.work == Work::TracePass);
            let time = pass.map_or(f64::INFINITY, |recording| recording.length as f64 * reference);
            vec![stop(class.cpu, Distribution::Constant(time), &[])]
        };
        if class.work != Work::Visits {
            plan.first = Fork::new(&[Branch { to: 0, probability: 1.0 }]);
        }
        Self { stops, always_visits: plan.first.is_certain(), ..plan }
    }

    /// The entry in the floor's loads for this class at a station that it can reach.
    pub(super) fn load(&self, station: StationId) -> u32 {
        self.first_load + self.stations.partition_point(|other| *other < station) as u32
    }

    pub(super) fn load_if_any(&self, station: StationId) -> Option<u32> {
        self.stations.binary_search(&station).ok().map(|position| self.first_load + position as u32)
    }

    /// The stations that the class can reach, with their loads.
    pub(super) fn loads(&self) -> impl Iterator<Item = (StationId, usize)> {
        self.stations.iter().copied().zip(self.first_load as usize..)
    }
}

/// Whether a job's frames can be changed by anything but its own references.
fn frames_are_contested(model: &Model) -> bool {
    let Some(paging) = &model.paging else { return false };
    match paging.allocation {
        Allocation::Fixed | Allocation::Vms { .. } => false,
        Allocation::Global | Allocation::WorkingSet { .. } | Allocation::Pff { .. } => true,
        Allocation::Equal => {
            let mut paged = model.classes.iter().filter(|class| model.pages(class));
            let come_and_go =
                paged.any(|class| class.memory.is_some() || matches!(class.workload, Workload::Open { .. }));
            come_and_go || paging.floating || paging.load_control != LoadControl::None || !model.periods.is_empty()
        }
    }
}

/// Whether two programs can be on a CPU at once.
fn runs_several(model: &Model) -> bool {
    let mut cpus = model.classes.iter().filter(|class| model.pages(class)).map(|class| class.cpu);
    cpus.next().is_some_and(|first| {
        let station = &model.stations[first.0];
        station.servers > 1 || station.discipline.serves_all() || cpus.any(|cpu| cpu != first)
    })
}
