//! Analytic methods: MVA and its extensions, decomposition, Markov chains and bounds.
//!
//! `curves`, `faults` and `demands` turn a model into a network, `network` solves one, and `assumptions` says what
//! was lost on the way. Each method makes an `Outcome`, which becomes the rows.

mod assumptions;
mod bounds;
mod brandwajn;
mod cautions;
mod curves;
mod demands;
mod extended;
mod faults;
mod kaneko;
mod markov;
mod network;
mod outcome;
mod separable;

use crate::model::{Exactness, Method, Model, Solution, Workload};
use crate::{Error, Result};
use bounds::End;
use curves::Curves;
use faults::{Costs, Occupancy};
use network::Engine;
use outcome::{Answer, Outcome};

/// The most entries in a queue-length distribution.
const MAX_LISTED: usize = 10_000;
/// The relative error that rounding may leave in an exact result.
const ROUNDING: f64 = 1e-9;
/// The steps of exact MVA that are quick enough to show beside a simulation: about a second.
const QUICK_STEPS: f64 = 2e9;

/// Limits and extras for the analytic methods.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SolveOptions {
    /// The most states that [`Method::Markov`] may build.
    pub max_states: u64,
    /// Whether to report each station's queue-length distribution.
    pub distributions: bool,
}

impl Default for SolveOptions {
    fn default() -> Self {
        Self { max_states: 5_000_000, distributions: false }
    }
}

/// Solves a model by an analytic method.
///
/// # Errors
/// If the method does not apply, is too large, or does not converge.
pub fn solve(model: &Model, method: Method) -> Result<Solution> {
    solve_with(model, method, &SolveOptions::default())
}

/// As [`solve`], with options.
///
/// # Errors
/// As [`solve`].
pub fn solve_with(model: &Model, method: Method, options: &SolveOptions) -> Result<Solution> {
    let curves = curves(model);
    let basic = |engine: Engine| {
        move |costs: Costs| {
            let answer = kaneko::compare(costs, |costs| separable::solve(costs, engine, options))?;
            Ok(cautions::of_separable(costs.model, answer))
        }
    };
    let mut answer = match method {
        Method::Simulation => {
            return Err(Error::refused("`simulation` is not an analytic method")
                .with_help("use `simulate` or `run`, or a method such as `mva`"));
        }
        Method::Mva => by_period(model, &curves, basic(Engine::Exact)),
        Method::Schweitzer => on_average(model, &curves, basic(Engine::Schweitzer)),
        Method::Linearizer => on_average(model, &curves, basic(Engine::Linearizer)),
        Method::ExtendedMva => by_period(model, &curves, |costs| {
            cautions::of_extended(costs, kaneko::compare(costs, |costs| extended::solve(costs, options))?)
        }),
        Method::Decomposition => by_period(model, &curves, |costs| brandwajn::solve(costs, options)),
        Method::Markov => by_period(model, &curves, |costs| markov::solve(costs, options)),
        Method::Bounds => by_period(model, &curves, |costs| bounds::solve(costs, End::Worst)),
    }?;
    curves.report(&mut answer.notes, &mut answer.warnings);
    let mut measures = if method == Method::Bounds {
        let best = by_period(model, &curves, |costs| bounds::solve(costs, End::Best))?;
        bounds::measures(model, &answer.outcome, &best.outcome)
    } else {
        answer.warnings.extend(answer.outcome.overloads(model));
        answer.outcome.measures(model)
    };
    measures.extend(answer.extras.into_iter().filter(|row| row.value.is_finite()));
    let exactness = match answer.reasons {
        reasons if reasons.is_empty() => Exactness::Exact { slack: answer.slack },
        reasons => Exactness::Approximate { reasons },
    };
    let iterations = Some(answer.iterations).filter(|count| *count > 0);
    Ok(Solution {
        notes: answer.notes,
        warnings: answer.warnings,
        iterations,
        ..Solution::new(method, exactness, measures)
    })
}

/// The methods worth showing beside a simulation: `mva`, and each other that adds something and is quick.
/// Where exact MVA is slow or impossible, `linearizer` takes its place.
pub(crate) fn worthwhile(model: &Model) -> Vec<Method> {
    let (curves, periods) = (curves(model).sketch(), periods(model));
    let (mut quick, mut extended, mut inexact, mut decomposes, mut small) = (true, false, false, true, true);
    for (_, model) in &periods {
        let (costs, loads) = (Costs { model, curves: &curves }, demands::loads(model));
        // `mva` will meet the same error, and report it.
        let Ok(jobs) = costs.jobs(&Occupancy::peak(model)) else { return vec![Method::Mva] };
        quick &= demands::network(model, &jobs, &loads, false).is_affordable(QUICK_STEPS / periods.len() as f64);
        extended |= extended::adds_something(costs, &jobs, &loads);
        inexact |= !assumptions::flaws(model, &jobs, &loads).is_empty();
        decomposes &= brandwajn::is_brandwajns(costs);
        small &= periods.len() == 1 && inexact && markov::is_quick(costs, &jobs, &loads);
    }
    let methods = [
        (Method::Mva, quick),
        (Method::Linearizer, !quick),
        (Method::ExtendedMva, extended),
        (Method::Decomposition, decomposes),
        (Method::Markov, small),
    ];
    methods.into_iter().filter_map(|(method, wanted)| wanted.then_some(method)).collect()
}

fn curves(model: &Model) -> Curves {
    Curves::new(model.paging.as_ref().map(|paging| paging.policy.clone()), model.settings.seed)
}

/// The model with fixed populations, by class.
fn with_populations(model: &Model, populations: &[f64]) -> Model {
    let mut fixed = Model { periods: Vec::new(), ..model.clone() };
    for (class, &jobs) in fixed.classes.iter_mut().zip(populations) {
        if let Workload::Closed { population, .. } = &mut class.workload {
            *population = jobs;
        }
    }
    fixed
}

/// The model in each of its periods, with the period's part of the time.
fn periods(model: &Model) -> Vec<(f64, Model)> {
    let total: f64 = model.periods.iter().map(|period| period.duration).sum();
    let each =
        model.periods.iter().map(|period| (period.duration / total, with_populations(model, &period.populations)));
    if model.periods.is_empty() { vec![(1.0, model.clone())] } else { each.collect() }
}

/// Solves each period on its own, and weights the results as in section 9.2 of Lazowska et al.
fn by_period(model: &Model, curves: &Curves, solve: impl Fn(Costs) -> Result<Answer>) -> Result<Answer> {
    if model.periods.is_empty() {
        return solve(Costs { model, curves });
    }
    let mut answer = Answer::new(Outcome::zero(model));
    answer.reasons.push("it takes each period to be in its steady state".to_owned());
    answer.notes.push("The periods are solved apart and weighted by their lengths (section 9.2).".to_owned());
    for ((number, (weight, model)), period) in (1..).zip(periods(model)).zip(&model.periods) {
        let mut own =
            solve(Costs { model: &model, curves }).map_err(|error| error.context(format!("period {number}")))?;
        own.warnings.extend(cautions::of_period(period.duration, &own.outcome));
        answer.add(own, weight);
    }
    Ok(answer)
}

/// Solves the model once, at each class's mean population over the periods.
fn on_average(model: &Model, curves: &Curves, solve: impl Fn(Costs) -> Result<Answer>) -> Result<Answer> {
    if model.periods.is_empty() {
        return solve(Costs { model, curves });
    }
    let total: f64 = model.periods.iter().map(|period| period.duration).sum();
    let mean =
        |c: usize| model.periods.iter().map(|period| period.duration * period.populations[c]).sum::<f64>() / total;
    let populations: Vec<f64> = (0..model.classes.len()).map(mean).collect();
    let mut answer = solve(Costs { model: &with_populations(model, &populations), curves })?;
    answer.reasons.push("it replaces the periods by their mean populations".to_owned());
    Ok(answer)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::Scenario;

    #[test]
    fn a_method_is_worthwhile_only_if_it_adds_something_quickly() {
        use Method::*;
        let paged = [
            ("paging", "{ station = 'drum', frames = 50, read = 0.01 }"),
            ("classes.a.program.lifetime.table", "[[9, 1]]"),
        ];
        let queued = |jobs| [("memory.m.capacity", "2"), ("classes.a.memory", "m"), ("classes.a.population", jobs)];
        let cases: [(&[_], &[_]); 5] = [
            (&[], &[Mva]),
            (&[("classes.a.population", "2.5")], &[Linearizer]),
            (&paged, &[Mva, Decomposition]),
            (&queued("3"), &[Mva, ExtendedMva, Markov]),
            (&[queued("30000").as_slice(), &[("classes.a.think", "9")]].concat(), &[Mva, ExtendedMva]),
        ];
        for (settings, methods) in cases {
            let text = "stations = { cpu = {}, drum = {} }\nclasses.a = { population = 3, demand.cpu = 1 }";
            let mut scenario = Scenario::parse(text).unwrap();
            settings.iter().for_each(|(key, value)| scenario.set(key, value).unwrap());
            assert_eq!(worthwhile(&scenario.model().unwrap()), methods, "{settings:?}");
        }
    }
}
