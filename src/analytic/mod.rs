//! Analytic methods: MVA and its extensions, aggregation, decomposition, Markov chains and bounds.
//!
//! `curves`, `faults` and `demands` turn a model into a network, `network` solves one, and `assumptions` says what
//! was lost on the way. Each method makes an `Outcome`, which becomes the rows.

mod aggregation;
mod assumptions;
mod auto;
mod bounds;
mod brandwajn;
mod competition;
mod curves;
mod demands;
mod extended;
mod faults;
mod kaneko;
mod markov;
mod network;
mod options;
mod outcome;
mod periods;
mod reloads;
mod separable;
mod shares;
mod solver;
mod warnings;

use crate::Result;
use crate::model::{Method, Model, Solution};
use curves::Curves;
use faults::{Demands, Occupancy};
pub use options::SolveOptions;
use periods::periods;
pub(crate) use solver::Solver;

/// Every analytic method, in the order of their results.
pub(crate) const METHODS: [Method; 9] = {
    use Method::*;
    [Auto, Mva, Schweitzer, Linearizer, ExtendedMva, Decomposition, Aggregation, Markov, Bounds]
};
/// The steps of exact MVA that are quick enough to show beside a simulation: about a second.
const QUICK_STEPS: f64 = 2e9;
/// A chain of this many states solves in well under a second.
const QUICK_STATES: f64 = 20_000.0;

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
    Solver::new(model, options).solve(method)
}

/// The methods worth showing beside a simulation: `auto`, `mva`, and each other that adds something and is quick.
/// Where exact MVA is slow or impossible, `linearizer` takes its place.
pub(crate) fn worthwhile(model: &Model) -> Vec<Method> {
    let (curves, periods) = (Curves::new(model), periods(model));
    let (mut quick, mut extended, mut inexact, mut decomposes, mut small) = (true, false, false, true, true);
    for (_, model) in &periods {
        let (demands, loads) = (Demands { model, curves: &curves }, demands::loads(model));
        // `mva` will meet the same error, and report it.
        let Ok(jobs) = demands.jobs(&Occupancy::peak(model)) else { return vec![Method::Auto, Method::Mva] };
        quick &= demands::network(model, &jobs, &loads, false).is_affordable(QUICK_STEPS / periods.len() as f64);
        extended |= extended::adds_something(demands, &jobs, &loads);
        inexact |= !assumptions::violations(model, &jobs, &loads).is_empty();
        decomposes &= brandwajn::is_brandwajns(demands);
        small &= periods.len() == 1 && inexact && markov::is_exact_within(demands, &jobs, &loads, QUICK_STATES);
    }
    let methods = [
        (Method::Auto, true),
        (Method::Mva, quick),
        (Method::Linearizer, !quick),
        (Method::ExtendedMva, extended),
        (Method::Decomposition, decomposes),
        (Method::Markov, small),
    ];
    methods.into_iter().filter_map(|(method, wanted)| wanted.then_some(method)).collect()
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
            assert_eq!(worthwhile(&scenario.model().unwrap())[1..], *methods, "{settings:?}");
        }
    }
}
