//! How often a class's jobs fault, given who shares the memory (Lazowska et al., sections 9.5 and 9.6.2; Kaneko).

use super::curves::{Curves, MissRates, Space};
use crate::model::{
    Allocation, Class, ClassId, Hierarchy, LoadControl, Locality, Model, Paging, Program, References, Work, Workload,
};
use crate::{Error, Result};

/// The state of memory that a set of demands assumes. Each vector is by class.
#[derive(Clone, Debug, Default)]
pub(super) struct Occupancy {
    /// Jobs that hold memory.
    pub(super) held: Vec<f64>,
    /// Those of them that are not thinking.
    pub(super) active: Vec<f64>,
    /// Swaps per job.
    pub(super) swaps: Vec<f64>,
    /// The rates of programs that compete for frames. If empty, the frames are taken as shared equally.
    pub(super) competing: Vec<Option<MissRates>>,
    /// The share of a user's jobs that start with no pages, because load control has taken them. Empty for none.
    pub(super) reloads: Vec<f64>,
}

impl Occupancy {
    /// Every domain as full as it can be, and one job of each open class that nothing bounds.
    pub(super) fn peak(model: &Model) -> Self {
        let mut held: Vec<f64> = model.class_ids().map(|id| model.peak_in_memory(id).unwrap_or(1.0)).collect();
        for (d, domain) in model.domains.iter().enumerate() {
            let wanted: f64 = members(model, d).map(|(c, class)| held[c] * class.size).sum();
            members(model, d).for_each(|(c, _)| held[c] *= (domain.capacity / wanted).min(1.0));
        }
        Self { active: held.clone(), swaps: vec![0.0; held.len()], held, ..Self::default() }
    }

    /// The jobs that share the frames.
    pub(super) fn level(&self, model: &Model) -> f64 {
        let level = with_programs(model, &self.held, |_| 1.0).max(1.0);
        if (level - level.round()).abs() < 1e-9 { level.round() } else { level }
    }
}

/// The classes of a domain, with their positions.
pub(super) fn members(model: &Model, domain: usize) -> impl Iterator<Item = (usize, &Class)> {
    model.classes.iter().enumerate().filter(move |(_, class)| class.memory.is_some_and(|own| own.0 == domain))
}

fn with_programs(model: &Model, jobs: &[f64], amount: impl Fn(&Class) -> f64) -> f64 {
    let counted = model.classes.iter().zip(jobs).filter(|(class, _)| class.program.is_some());
    counted.map(|(class, jobs)| jobs * amount(class)).sum()
}

/// Whether each job of the class is given memory afresh, and gives it up at its end.
pub(super) fn is_transient(model: &Model, class: &Class) -> bool {
    let unswapped = class.memory.is_some_and(|domain| model.domains[domain.0].swap.is_none());
    class.work != Work::Endless && (unswapped || matches!(class.workload, Workload::Open { .. }))
}

/// What happens in each second of a job's CPU demand.
#[derive(Clone, Debug, Default)]
pub(super) struct FaultRates {
    pub(super) references: f64,
    pub(super) faults: f64,
    /// The faults that a page cache serves.
    pub(super) cached: f64,
    /// The faults that need the paging device.
    pub(super) transfers: f64,
    /// The probability that a transfer has a dirty victim.
    pub(super) dirty: f64,
    /// The frames that the job holds.
    pub(super) resident: f64,
    /// The CPU time that stalls and switches in a hierarchy add. A switch saves the access to the first level.
    pub(super) added: f64,
    /// By level of a hierarchy, the faults whose page is found there.
    pub(super) found: Vec<f64>,
}

/// The source of a model's demands.
#[derive(Clone, Copy)]
pub(super) struct Demands<'a> {
    pub(super) model: &'a Model,
    pub(super) curves: &'a Curves,
}

impl Demands<'_> {
    /// The CPU demand of one reference.
    pub(super) fn reference_time(&self, class: &Class) -> f64 {
        let own =
            if let Some(Program::Referencing { reference_time, .. }) = class.program { reference_time } else { 0.0 };
        own + self.model.hierarchy.as_ref().map_or(0.0, |hierarchy| hierarchy.stall(0))
    }

    /// A job's own CPU demand. For a class that never ends, a second of CPU time stands for a job.
    pub(super) fn cpu_demand(&self, class: &Class) -> Result<f64> {
        Ok(match (class.work, &class.program) {
            (Work::TracePass, Some(Program::Referencing { references, .. })) => {
                self.curves.length(class, references)? * self.reference_time(class)
            }
            (Work::Visits, _) => class.visit(class.cpu).map_or(0.0, |visit| visit.count * visit.service.mean()),
            _ => 1.0,
        })
    }

    pub(super) fn fault_rates(&self, id: ClassId, occupancy: &Occupancy) -> Result<FaultRates> {
        let usual = self.fault_rates_over(id, occupancy, self.cold_references(&self.model.classes[id.0])?)?;
        match occupancy.reloads.get(id.0) {
            Some(&share) if share > 0.0 => self.with_reloads(usual, id, occupancy, share),
            _ => Ok(usual),
        }
    }

    /// The mean references of a job, if each starts with no pages.
    pub(super) fn cold_references(&self, class: &Class) -> Result<Option<f64>> {
        let references = || Ok((self.cpu_demand(class)? / self.reference_time(class)).max(1.0));
        is_transient(self.model, class).then(references).transpose()
    }

    /// The rates in the long run, or over so many `cold` references from an empty memory.
    pub(super) fn fault_rates_over(&self, id: ClassId, occupancy: &Occupancy, cold: Option<f64>) -> Result<FaultRates> {
        let (model, class) = (self.model, &self.model.classes[id.0]);
        if let Some(hierarchy) = &model.hierarchy {
            return self.in_hierarchy(class, hierarchy);
        }
        let (Some(paging), Some(program)) = (&model.paging, &class.program) else { return Ok(FaultRates::default()) };
        if !paging.fetch.is_demand() {
            return Err(Error::refused("the analytic methods assume that a fault reads one page")
                .at("paging.fetch")
                .with_help("simulate this model"));
        }
        let level = occupancy.level(model);
        let fixed = class.frames.filter(|_| paging.allocation.has_fixed_sets());
        let resident_sets = with_programs(model, &occupancy.held, |class| class.frames.map_or(0.0, f64::from));
        let spare = (f64::from(paging.frames) - resident_sets).max(0.0);
        let active = with_programs(model, &occupancy.active, |_| 1.0).max(1.0);
        match program {
            Program::Lifetime(lifetime) => {
                let resident = fixed.map_or(f64::from(paging.frames) / level, f64::from);
                let faults = 1.0 / lifetime.at(resident);
                let needed = paging.cache_model().map_or(1.0, |cache| cache.transfer_probability(spare, active));
                let [below, above] = [level.floor(), level.ceil()].map(|n| paging.dirty_probability(n as usize));
                let dirty = below + (above - below) * level.fract();
                Ok(FaultRates { faults, transfers: faults * needed, dirty, resident, ..FaultRates::default() })
            }
            Program::Referencing { references, reference_time } => {
                let at = |space: Space| self.point(class, references, space, cold);
                let competing = occupancy
                    .competing
                    .get(id.0)
                    .copied()
                    .flatten()
                    .filter(|_| cold.is_none() || is_transient(model, class));
                let own = match (&paging.allocation, fixed) {
                    (_, Some(frames)) => at(Space::Frames(frames))?,
                    (&Allocation::WorkingSet { window }, _) => {
                        self.within_frames(class, Space::WorkingSet(window), occupancy, cold)?
                    }
                    (&Allocation::Pff { window }, _) => {
                        self.within_frames(class, Space::Pff(window), occupancy, cold)?
                    }
                    (Allocation::Global, _) if let Some(rates) = competing => rates,
                    (Allocation::Equal | Allocation::Global | Allocation::Fixed | Allocation::Vms { .. }, None) => {
                        // Between whole levels the rates are interpolated, so that iterations see no steps.
                        let among = |jobs: f64| at(Space::Frames((paging.frames / jobs as u32).max(1)));
                        among(level.floor())?.towards(among(level.ceil())?, level.fract())
                    }
                };
                let outer = match fixed.filter(|_| paging.allocation.has_page_cache() && spare >= 1.0) {
                    Some(_) if let Some(rates) = competing => rates,
                    // A resident set with a share of the cache behind it acts much like LRU over both.
                    Some(frames) if spare >= active => {
                        let [below, above] =
                            [active.floor(), active.ceil()].map(|jobs| at(Space::Lru(frames + (spare / jobs) as u32)));
                        below?.towards(above?, active.fract())
                    }
                    _ => own,
                };
                Ok(FaultRates {
                    references: 1.0 / reference_time,
                    faults: own.misses / reference_time,
                    cached: (own.misses - outer.misses).max(0.0) / reference_time,
                    transfers: outer.misses.min(own.misses) / reference_time,
                    dirty: outer.dirty(),
                    resident: own.resident,
                    ..FaultRates::default()
                })
            }
        }
    }

    /// The rates in one space. Cold jobs are of several lengths, since a short one faults more for each reference.
    pub(super) fn point(&self, class: &Class, of: &References, space: Space, cold: Option<f64>) -> Result<MissRates> {
        /// Strata of an exponential length with a mean of 1: the probability of each, and its own mean.
        const STRATA: [(f64, f64); 4] = [(0.08, 0.0411), (0.27, 0.2471), (0.45, 0.9008), (0.2, 2.6094)];
        let Some(mean) = cold else { return self.curves.at(class, of, space, None) };
        // The CPU time of a job is the sum over a geometric number of visits.
        let is_one_job = is_transient(self.model, class) || super::demands::load(class).think() > 0.0;
        let visit = class.visit(class.cpu).filter(|_| is_one_job);
        let scv = visit.map_or(0.0, |own| {
            1.0 + (own.service.moments().variance / own.service.mean().powi(2) - 1.0) / own.count.max(1.0)
        });
        let length = |stratum: f64| stratum.powf(scv.clamp(0.0, 4.0).sqrt());
        let total: f64 = STRATA.iter().map(|&(p, stratum)| p * length(stratum)).sum();
        let rates = STRATA.iter().map(|&(p, stratum)| {
            let references = (mean * length(stratum) / total).round().max(1.0);
            Ok((p * references, self.curves.at(class, of, space, Some(references as u64))?))
        });
        Ok(MissRates::mean(rates.collect::<Result<Vec<_>>>()?))
    }

    /// The probability that a reference is found at each level.
    fn hit_ratios(&self, class: &Class, hierarchy: &Hierarchy) -> Result<Vec<f64>> {
        let (capacities, references) = match (&hierarchy.locality, &class.program) {
            (Locality::Ratios(ratios), _) => return Ok(ratios.clone()),
            (Locality::Capacities(pages), Some(Program::Referencing { references, .. })) => (pages, references),
            (Locality::Capacities(_), _) => return Ok(vec![1.0]),
        };
        let jobs = self.model.peak_total(|_| 1.0).unwrap_or(1.0).max(1.0) as u32;
        let mut beyond = vec![1.0];
        for pages in capacities {
            let misses =
                self.point(class, references, Space::Lru((pages / jobs).max(1)), self.cold_references(class)?)?.misses;
            beyond.push(misses.min(beyond[beyond.len() - 1]));
        }
        beyond.push(0.0);
        Ok(beyond.windows(2).map(|pair| pair[0] - pair[1]).collect())
    }

    fn in_hierarchy(&self, class: &Class, hierarchy: &Hierarchy) -> Result<FaultRates> {
        let (each, after) = (self.reference_time(class), hierarchy.switch_after);
        let mut result = FaultRates { references: 1.0 / each, ..FaultRates::default() };
        for (level, ratio) in self.hit_ratios(class, hierarchy)?.into_iter().enumerate() {
            let (found, switches) = (ratio / each, level >= after);
            result.found.push(if switches { found } else { 0.0 });
            let more = if switches { hierarchy.overhead(after) } else { hierarchy.stall(level) };
            result.added += found * (more - hierarchy.stall(0));
        }
        result.faults = result.found.iter().sum();
        Ok(result)
    }
}

impl Paging {
    /// The time for which a transfer takes up all the paging devices, if its victim is `dirty` with this probability.
    pub(super) fn transfer_cost(&self, model: &Model, dirty: f64) -> f64 {
        let devices: f64 = self.stations.iter().map(|id| f64::from(model.stations[id.0].servers)).sum();
        (model.stations[self.stations[0].0].occupancy(&self.read).mean + dirty * self.write) / devices
    }

    /// How long load control lets a job stay in memory while others wait.
    pub(super) fn turn(&self, model: &Model) -> f64 {
        let transfer = self.transfer_cost(model, 0.0).max(self.transfer_cost(model, 1.0) / 2.0);
        LoadControl::TURN_IN_RELOADS * f64::from(self.frames.max(100)) * transfer
    }
}
