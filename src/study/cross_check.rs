//! Holding each analytic method against the simulation.

use std::collections::HashMap;

use super::Evaluation;
use crate::model::{Exactness, Measure, Method, Metric, RunEnd, Solution};
use crate::stats::student;

/// The chance that a whole study of correct results is reported to disagree somewhere.
const FALSE_ALARM: f64 = 0.001;
/// A wider interval than this part of its value rests on too few events to be judged by Student's t.
const WIDEST_JUDGED: f64 = 0.25;
/// A difference below this part of the value is never a disagreement. Such a run may simply not have met some rare
/// state, as when a CPU that is idle a millionth of the time is never seen idle.
const NEGLIGIBLE: f64 = 1e-3;

/// A method's value beside the simulation's.
#[derive(Clone, Debug)]
pub(crate) struct Comparison {
    pub(crate) simulated: Measure,
    pub(crate) solved: f64,
}

impl Comparison {
    /// Relative to the simulation, with its sign.
    pub(crate) fn error(&self) -> f64 {
        (self.solved - self.simulated.value) / self.simulated.value
    }

    fn half_width(&self) -> Option<f64> {
        let half = self.simulated.interval?.1 - self.simulated.value;
        (half <= WIDEST_JUDGED * self.simulated.value).then_some(half)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Verdict {
    /// The method is exact, and the simulation bears it out.
    Agrees,
    /// The same, but here it is further from the simulation than chance allows. Something is wrong.
    Disagrees(Comparison),
    /// The method is not exact for this model.
    Approximates,
    /// The simulation did not settle, or is too short, to judge by.
    Unjudged,
}

/// One method at one point.
#[derive(Clone, Debug)]
pub(crate) struct CrossCheck {
    /// The position of its evaluation in the list given.
    pub(crate) point: usize,
    pub(crate) method: Method,
    pub(crate) verdict: Verdict,
    /// Its largest error on any class's throughput or response time, or for endless classes on their rates.
    pub(crate) worst: Option<Comparison>,
}

impl CrossCheck {
    /// Checks every method at every point, allowing for the number of comparisons that this makes.
    pub(crate) fn all(evaluations: &[Evaluation]) -> Vec<Self> {
        let pairs = evaluations.iter().enumerate().flat_map(|(point, evaluation)| {
            let simulation = evaluation.solution(Method::Simulation);
            let others = evaluation.solutions.iter().filter(|solution| solution.method != Method::Simulation);
            others.filter_map(move |solution| Some((point, simulation?, solution, compare(simulation?, solution))))
        });
        let pairs: Vec<_> = pairs.collect();
        let judged = pairs.iter().filter(|pair| slack(pair.2).is_some()).flat_map(|pair| &pair.3);
        let comparisons = judged.filter(|row| row.half_width().is_some()).count();
        let check = |(point, simulation, solution, rows): (usize, &Solution, &Solution, Vec<_>)| Self {
            point,
            method: solution.method,
            verdict: judge(simulation, solution, &rows, comparisons),
            worst: worst(&rows),
        };
        pairs.into_iter().map(check).collect()
    }
}

/// Each row that both give.
fn compare(simulation: &Solution, solution: &Solution) -> Vec<Comparison> {
    let subject = |measure: &Measure| (measure.metric, measure.class.clone(), measure.station.clone());
    let solved: HashMap<_, _> = solution.measures.iter().map(|measure| (subject(measure), measure.value)).collect();
    let row = |simulated: &Measure| {
        Some(Comparison { solved: *solved.get(&subject(simulated))?, simulated: simulated.clone() })
    };
    simulation.measures.iter().filter(|measure| measure.value > 0.0).filter_map(row).collect()
}

fn slack(solution: &Solution) -> Option<f64> {
    if let Exactness::Exact { slack } = solution.exactness { Some(slack) } else { None }
}

fn judge(simulation: &Solution, solution: &Solution, rows: &[Comparison], comparisons: usize) -> Verdict {
    let Some(slack) = slack(solution) else { return Verdict::Approximates };
    let Some(run) = simulation.run.as_ref().filter(|run| run.end != RunEnd::Unsettled) else {
        return Verdict::Unjudged;
    };
    let freedom = run.degrees_of_freedom as usize;
    // Bonferroni's correction, in half-widths of the run's own intervals.
    let allowed = student(1.0 - FALSE_ALARM / comparisons.max(1) as f64, freedom) / student(run.confidence, freedom);
    let excess = |row: &Comparison| {
        let tolerance = allowed * row.half_width()? + (slack + NEGLIGIBLE) * row.simulated.value;
        Some((row.solved - row.simulated.value).abs() / tolerance)
    };
    // The ready jobs of a batch class are a constant, which shows nothing.
    let is_evidence = |row: &Comparison| row.simulated.metric != Metric::Ready && row.half_width().is_some();
    match rows.iter().filter_map(|row| Some((excess(row)?, row))).max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((excess, row)) if excess > 1.0 => Verdict::Disagrees(row.clone()),
        _ if rows.iter().any(is_evidence) => Verdict::Agrees,
        _ => Verdict::Unjudged,
    }
}

fn worst(rows: &[Comparison]) -> Option<Comparison> {
    let tiers: [&[Metric]; 3] =
        [&[Metric::Throughput, Metric::ResponseTime], &[Metric::ReferenceRate], &[Metric::Utilization]];
    tiers.into_iter().find_map(|metrics| {
        let rows = rows.iter().filter(|row| row.simulated.class.is_some() && metrics.contains(&row.simulated.metric));
        rows.max_by(|a, b| a.error().abs().total_cmp(&b.error().abs())).cloned()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::study::{Request, Study};
    use crate::{Scenario, SolveOptions};

    #[test]
    fn an_exact_method_that_is_three_per_cent_out_is_caught() {
        let text =
            "stations = { cpu = {}, disk = {} }\nclasses.jobs = { population = 3, demand = { cpu = 1, disk = 2 } }";
        let request = Request { simulate: true, methods: Some(vec![Method::Mva]), options: SolveOptions::default() };
        let study = Study::new(Scenario::parse(text).unwrap(), request).unwrap();
        let mut evaluations = [study.evaluate(0, Default::default()).unwrap()];
        assert!(matches!(CrossCheck::all(&evaluations)[0].verdict, Verdict::Agrees));

        evaluations[0].solutions[1].measures[0].value *= 1.03;
        let Verdict::Disagrees(comparison) = &CrossCheck::all(&evaluations)[0].verdict else { panic!("not caught") };
        assert_eq!(comparison.simulated.metric, Metric::Throughput);

        evaluations[0].solutions[1].exactness = Exactness::Approximate { reasons: Vec::new() };
        assert!(matches!(CrossCheck::all(&evaluations)[0].verdict, Verdict::Approximates));
    }
}
