//! The method `decomposition` (Brandwajn, "A Queueing Model of Multiprogrammed Computer Systems Under Full Load
//! Conditions").
//!
//! Paging is much faster than file requests, so the CPU and the paging device are solved alone with each number of
//! jobs. One load-dependent server then stands for the pair.

mod error;
mod two_server;

use std::f64::consts::E;

use super::assumptions::{ModelPart, is_in_arrival_order, slack, station_violation, violations};
use super::demands::{JobDemand, loads, network};
use super::faults::{Demands, FaultRates, Occupancy};
use super::network::{Centre, CentreKind, Flows, Load, Rates as Speeds};
use super::options::SolveOptions;
use super::outcome::{Answer, Outcome, extra};
use super::periods::with_populations;
use crate::model::{ClassId, Lifetime, Metric, Paging, Program};
use crate::{Error, Result};
use two_server::{Rates, utilisation};

/// The most jobs, since the work grows with their square.
const MAX_JOBS: f64 = 2000.0;
/// The most jobs among which the best number is sought.
const MAX_SEARCH: usize = 400;

/// A model that has the paper's shape.
struct Machine<'a> {
    demands: Demands<'a>,
    paging: &'a Paging,
    jobs: usize,
    cpu: usize,
    pager: usize,
}

/// System 2 with each number of jobs from 0, and a job's needs apart from paging.
struct Levels {
    fault_rates: Vec<FaultRates>,
    rates: Vec<Rates>,
    tables: Vec<Vec<[f64; 2]>>,
    needs: Vec<JobDemand>,
}

/// Whether the model is just the paper's: lifetime programs in batch, with one file device at most.
pub(super) fn is_brandwajns(demands: Demands) -> bool {
    let class = &demands.model.classes[0];
    let batch = loads(demands.model)[0].think() == 0.0;
    batch
        && class.visits.len() <= 2
        && matches!(class.program, Some(Program::Lifetime(_)))
        && Machine::new(demands).is_ok()
}

impl<'a> Machine<'a> {
    fn new(demands: Demands<'a>) -> Result<Self> {
        let (model, class) = (demands.model, &demands.model.classes[0]);
        let unfit = |needs: &str| {
            Err(Error::refused(format!("`decomposition` does not apply: Brandwajn's model needs {needs}"))
                .with_help("`extended-mva` takes any model, and `markov` any small closed one"))
        };
        let Some(paging) = model.paging.as_ref().filter(|_| model.classes.len() == 1 && class.program.is_some()) else {
            return unfit("one class, with a program and paging");
        };
        let Load::Closed { population, think } = loads(model)[0] else { return unfit("a closed class") };
        let (cpu, pager) = (class.cpu.0, paging.stations[0].0);
        let is_plain = |k: usize| {
            let station = &model.stations[k];
            let mechanical = station.disk.is_some() || station.switch_overhead > 0.0;
            station.busy(2) == 1 && station.speed.is_empty() && !mechanical
        };
        if population.fract() != 0.0 || population > MAX_JOBS {
            unfit(&format!("a whole population of at most {MAX_JOBS}"))
        } else if class.memory.is_some() || !paging.allocation.has_equal_shares() {
            unfit("all jobs in memory, under equal allocation")
        } else if paging.stations.len() > 1 || class.visit(paging.stations[0]).is_some() {
            unfit("one paging device that does nothing else")
        } else if !is_plain(cpu) || !is_plain(pager) || paging.read.mean() == 0.0 {
            unfit("one plain server as the CPU and one as the paging device")
        } else if paging.floating && think > 0.0 {
            unfit("batch jobs if the multiprogramming level floats")
        } else {
            Ok(Self { demands, paging, jobs: population as usize, cpu, pager })
        }
    }

    fn rates(&self, fault_rates: &FaultRates) -> Rates {
        let transfer = [self.paging.read.mean(), self.paging.read.mean() + self.paging.write].map(f64::recip);
        let fault = fault_rates.faults / (1.0 + fault_rates.faults * self.paging.overhead);
        Rates { fault, kind: [1.0 - fault_rates.dirty, fault_rates.dirty], transfer }
    }

    fn fault_rates(&self, level: usize) -> Result<FaultRates> {
        let held = vec![level as f64];
        self.demands.fault_rates(
            ClassId(0),
            &Occupancy { active: held.clone(), held, swaps: vec![0.0], ..Occupancy::default() },
        )
    }

    fn levels(&self) -> Result<Levels> {
        let at = |n: usize| self.fault_rates(if self.paging.floating { n } else { self.jobs });
        let fault_rates = (0..=self.jobs).map(at).collect::<Result<Vec<_>>>()?;
        let rates: Vec<Rates> = fault_rates.iter().map(|own| self.rates(own)).collect();
        let tables = rates.iter().enumerate().map(|(n, rates)| rates.distribution(n)).collect();
        Ok(Levels { fault_rates, rates, tables, needs: self.demands.jobs(&Occupancy::peak(self.demands.model))? })
    }

    /// System 1: the pair as one server whose CPU is `busy` with each number of jobs, among the other stations.
    fn equivalent(&self, levels: &Levels, busy: impl Fn(usize) -> f64, distributions: bool) -> Result<Flows> {
        let model = self.demands.model;
        let mut network = network(model, &levels.needs, &loads(model), distributions);
        let useful = |n: usize| busy(n) / (1.0 + levels.fault_rates[n].faults * self.paging.overhead);
        let speeds = (1..=self.jobs).map(useful).chain((self.jobs == 0).then_some(1.0)).collect();
        network.centres[self.cpu].demand = vec![self.demands.cpu_demand(&model.classes[0])?];
        network.centres[self.cpu].kind = CentreKind::Queue(Speeds::new(speeds));
        network.centres[self.pager] =
            Centre { demand: vec![0.0], kind: CentreKind::Delay, ..network.centres[self.pager].clone() };
        network.solve_with_distributions(self.jobs + 1)
    }

    fn outcome(&self, levels: &Levels, flows: &Flows) -> Outcome {
        let model = self.demands.model;
        let mut outcome = Outcome::new(model, &levels.needs, &Occupancy::peak(model), flows);
        let [mut at_cpu, mut at_pager] = [(); 2].map(|()| vec![0.0; self.jobs + 1]);
        let totals = &mut outcome.classes[0];
        (totals.faults, totals.resident) = (0.0, 0.0);
        for (n, &probability) in flows.distribution[self.cpu].iter().enumerate() {
            let (table, fault_rates) = (&levels.tables[n], &levels.fault_rates[n]);
            for (waiting, [clean, dirty]) in table.iter().enumerate() {
                at_pager[waiting] += probability * (clean + dirty);
                at_cpu[n - waiting] += probability * (clean + dirty);
            }
            totals.faults += probability * utilisation(table) * levels.rates[n].fault;
            totals.resident +=
                probability * fault_rates.resident * if self.paging.floating { n } else { self.jobs } as f64;
        }
        for (k, distribution) in [(self.cpu, at_cpu), (self.pager, at_pager)] {
            totals.busy[k] = distribution[1..].iter().sum();
            totals.queue[k] = distribution.iter().enumerate().map(|(jobs, p)| jobs as f64 * p).sum();
            outcome.distributions[k] = distribution;
        }
        outcome
    }

    /// Adds the estimate of the error in `throughput`, if the rest of the model is one exponential server.
    fn estimate_error(&self, levels: &Levels, throughput: f64, answer: &mut Answer) -> Result<()> {
        let (model, class) = (self.demands.model, &self.demands.model.classes[0]);
        let [cpu, file] = class.visits.as_slice() else { return Ok(()) };
        let (station, loads) = (&model.stations[file.station.0], loads(model));
        let plain = station.busy(2) == 1 && station.speed.is_empty() && self.paging.overhead == 0.0;
        if !plain || loads[0].think() > 0.0 || station_violation(model, &levels.needs, &loads, file.station.0).is_some()
        {
            return Ok(());
        } else if self.jobs > error::MAX_JOBS {
            answer.notes.push(format!("The error is not estimated for more than {} jobs.", error::MAX_JOBS));
            return Ok(());
        }
        let request = file.count / (cpu.count * cpu.service.mean());
        let file = 1.0 / levels.needs[0].uses[file.station.0].service();
        let system = error::System { rates: &levels.rates, tables: &levels.tables, request, file };
        let Some((tables, iterations)) = system.corrected() else {
            answer.warnings.push("The estimate of the error did not converge, so none is given.".to_owned());
            return Ok(());
        };
        let corrected = self.equivalent(levels, |n| utilisation(&tables[n]), false)?;
        let error = throughput / corrected.throughput[0] - 1.0;
        let (percent, way) = (100.0 * error.abs(), if error < 0.0 { "low" } else { "high" });
        answer
            .notes
            .push(format!("By Brandwajn's estimate of the error, the CPU's utilisation is {percent:.2} % too {way}."));
        answer.extras.push(extra(Metric::EstimatedError, error));
        answer.iterations = iterations;
        Ok(())
    }

    /// Adds the best number of jobs, and equation 20's estimate of it.
    fn best_population(&self, lifetime: &Lifetime, answer: &mut Answer) -> Result<()> {
        let whole = peak(|jobs| {
            let model = with_populations(self.demands.model, &[jobs as f64]);
            let machine = Machine { demands: Demands { model: &model, ..self.demands }, jobs, ..*self };
            let levels = machine.levels()?;
            Ok(machine.equivalent(&levels, |n| utilisation(&levels.tables[n]), false)?.throughput[0])
        })?;
        let Some(best) = whole else {
            answer.notes.push(format!("Throughput is still rising at {MAX_SEARCH} jobs."));
            return Ok(());
        };
        answer.extras.push(extra(Metric::BestPopulation, best as f64));
        answer.notes.push(format!("Throughput is highest at a population of {best}."));
        let pair = peak(|jobs| Ok(utilisation(&self.rates(&self.fault_rates(jobs)?).distribution(jobs))))?;
        if let (&Lifetime::Power { scale, exponent }, Some(pair)) = (lifetime, pair) {
            let transfer = self.paging.read.mean() + self.paging.write * self.paging.dirty_probability(pair);
            let estimate = f64::from(self.paging.frames) * (scale / transfer).powf(exponent.recip()) / E;
            answer.extras.push(extra(Metric::BestPopulationEstimate, estimate));
            answer.notes.push(format!(
                "With no file requests the best level is {pair}, and Brandwajn's formula estimates it as {estimate:.1}."
            ));
        }
        Ok(())
    }

    fn reasons(&self, needs: &[JobDemand]) -> Vec<String> {
        let (model, loads) = (self.demands.model, loads(self.demands.model));
        let in_order = is_in_arrival_order(model.stations[self.pager].discipline)
            || model.stations[self.pager].discipline.is_delay();
        let two_kinds = in_order && self.paging.read.is_exponential();
        let allows =
            |part: ModelPart| part == ModelPart::Floating || (part == ModelPart::Station(self.pager) && two_kinds);
        let violations = violations(model, needs, &loads);
        let mut reasons: Vec<String> = violations
            .iter()
            .filter(|violation| !allows(violation.part))
            .map(|violation| violation.reason(false))
            .collect();
        let leaves = model.classes[0].visits.len() > 1 || loads[0].think() > 0.0;
        if self.jobs > 1 && leaves && violations.iter().any(|violation| allows(violation.part)) {
            reasons.push("it takes paging to settle between one file request and the next".to_owned());
        }
        if self.jobs > 1 && !in_order && needs[0].uses[self.pager].non_exponential {
            reasons.push(format!("it takes `{}` as first come, first served", model.stations[self.pager].name));
        }
        reasons
    }
}

/// The number of jobs at which `merit` is highest, unless it is still rising at the end of the search.
fn peak(merit: impl Fn(usize) -> Result<f64>) -> Result<Option<usize>> {
    let (mut best, mut most) = (0, 0.0);
    for jobs in 1..=MAX_SEARCH {
        let own = merit(jobs)?;
        if own > most * (1.0 + 1e-9) {
            (best, most) = (jobs, own);
        } else if own < most / 2.0 || jobs > best + 20 {
            break;
        }
    }
    Ok(Some(best).filter(|best| *best < MAX_SEARCH))
}

pub(super) fn solve(demands: Demands, options: &SolveOptions) -> Result<Answer> {
    let machine = Machine::new(demands)?;
    let levels = machine.levels()?;
    let flows = machine.equivalent(&levels, |n| utilisation(&levels.tables[n]), options.distributions)?;
    let mut answer = Answer::new(machine.outcome(&levels, &flows));
    answer.outcome.distributions.iter_mut().filter(|_| !options.distributions).for_each(Vec::clear);
    answer.reasons = machine.reasons(&levels.needs);
    answer.slack = slack(demands.model, &levels.needs);
    if machine.jobs > 0 {
        machine.estimate_error(&levels, flows.throughput[0], &mut answer)?;
    }
    if let Some(Program::Lifetime(lifetime)) = &demands.model.classes[0].program {
        machine.best_population(lifetime, &mut answer)?;
    }
    Ok(answer)
}
