//! One random model, solved by the method and by the reference.

use serde::{Deserialize, Serialize};

use super::{Accuracy, Reference};
use crate::model::{Exactness, Measure, Method, Metric, Model, RunEnd, Solution};
use crate::sim::{self, Watch};
use crate::study::bottleneck;
use crate::{Error, ErrorKind, Result, SolveOptions, analytic};

/// The columns of the results, apart from the parameters after the first and the conditions before the last.
pub(crate) const COLUMNS: [&str; 11] = [
    "model",
    "status",
    "reference",
    "metric",
    "class",
    "value",
    "reference_value",
    "error",
    "noise",
    "warned",
    "reason",
];

/// What the reference says about the state that a model is in.
pub(crate) const CONDITIONS: [&str; 3] = ["bottleneck_utilization", "memory_wait_share", "paging_utilization"];

/// A simulation with a wider interval than this part of its value is no reference.
const NOISIEST: f64 = 0.25;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Trial {
    /// From 0.
    pub(crate) index: usize,
    /// Of the parameters.
    pub(crate) values: Vec<String>,
    pub(crate) outcome: Outcome,
}

type Outcome = std::result::Result<Compared, (Failure, String)>;

/// The measure on which the method is furthest out.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Compared {
    pub(crate) simulated: bool,
    pub(crate) metric: String,
    pub(crate) class: String,
    pub(crate) value: f64,
    pub(crate) reference: f64,
    /// The relative half-width of a simulation's interval; 0 for a chain.
    pub(crate) noise: f64,
    /// Whether the method gave a warning.
    pub(crate) warned: bool,
    /// In the order of [`CONDITIONS`].
    pub(crate) conditions: [Option<f64>; 3],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Failure {
    /// The draw is not a possible model.
    Impossible,
    /// The method does not apply, is too large or did not converge.
    Refused,
    NoReference,
}

impl Trial {
    pub(crate) fn compared(&self) -> Option<(&Self, &Compared)> {
        Some((self, self.outcome.as_ref().ok()?))
    }
}

impl Compared {
    /// Relative to the reference, with its sign.
    pub(crate) fn error(&self) -> f64 {
        self.value / self.reference - 1.0
    }

    pub(crate) fn size(&self) -> f64 {
        self.error().abs()
    }

    pub(crate) fn method(&self) -> Method {
        if self.simulated { Method::Simulation } else { Method::Markov }
    }
}

impl Accuracy {
    /// Only a file that cannot be read is an error. Any other failure is a result.
    pub(super) fn trial(&self, index: usize, progress: &(dyn Fn(f64) + Sync)) -> Result<Trial> {
        let compare = || {
            let model = self.model(index).map_err(|error| (Failure::Impossible, error))?;
            let solution = analytic::solve(&model, self.method).map_err(|error| (Failure::Refused, error))?;
            let compared =
                self.solve_reference(&model, progress).and_then(|truth| self.compare(&model, &solution, &truth));
            compared.map_err(|error| (Failure::NoReference, error))
        };
        let outcome = match compare() {
            Ok(compared) => Ok(compared),
            Err((_, error)) if error.kind() == ErrorKind::Io => return Err(error),
            Err((failure, error)) => {
                Err((failure, error.key().map_or(String::new(), |key| format!("{key}: ")) + error.message()))
            }
        };
        Ok(Trial { index, values: self.draw(index).0, outcome })
    }

    fn solve_reference(&self, model: &Model, progress: &(dyn Fn(f64) + Sync)) -> Result<Solution> {
        if self.reference != Reference::Simulation && self.method != Method::Markov {
            let chain = exact_chain(model, self.plan.max_states);
            if chain.is_ok() || self.reference == Reference::Markov {
                return chain;
            }
        }
        let (solution, _) = sim::simulate_watched(model, Watch { progress: Some(progress), ..Watch::default() })?;
        if solution.run.as_ref().is_some_and(|run| run.end == RunEnd::Unsettled) {
            return Err(Error::refused("the simulation did not settle"));
        }
        Ok(solution)
    }

    fn compare(&self, model: &Model, solution: &Solution, truth: &Solution) -> Result<Compared> {
        let finishes = |class: &str| truth.of_class(Metric::Throughput, class).is_some();
        let counts = |row: &&Measure| match (&row.class, row.metric) {
            (None, _) => false,
            _ if !self.metrics.is_empty() => self.metrics.contains(&row.metric),
            (_, Metric::Throughput | Metric::ResponseTime) => true,
            (Some(class), metric) => metric == Metric::ReferenceRate && !finishes(class),
        };
        let mut worst: Option<Compared> = None;
        for row in truth.measures.iter().filter(counts) {
            let Some(own) = solution.measure(row.metric, row.class.as_deref(), row.station.as_deref()) else {
                continue;
            };
            let subject = row.class.iter().chain(&row.station).map(|name| &**name).collect::<Vec<_>>().join(" at ");
            let noise = row.interval.map_or(0.0, |(_, high)| high / row.value - 1.0);
            if row.value == own.value && row.value == 0.0 {
                continue;
            } else if !(own.value / row.value).is_finite() || noise > NOISIEST {
                return Err(Error::refused(format!("the {} of `{subject}` is too rarely seen to measure", row.metric)));
            }
            let compared = Compared {
                simulated: truth.method == Method::Simulation,
                metric: row.metric.to_string(),
                class: subject,
                value: own.value,
                reference: row.value,
                noise,
                warned: !solution.warnings.is_empty(),
                conditions: [None; 3],
            };
            worst = worst.filter(|known| known.size() >= compared.size()).or(Some(compared));
        }
        let worst = worst.ok_or_else(|| Error::refused("the method and the reference give none of the metrics"))?;
        Ok(Compared { conditions: conditions(model, truth), ..worst })
    }
}

fn exact_chain(model: &Model, max_states: u64) -> Result<Solution> {
    if !model.periods.is_empty() {
        return Err(Error::refused("the chain is not exact with periods"));
    }
    let chain = analytic::solve_with(model, Method::Markov, &SolveOptions { max_states, ..SolveOptions::default() })?;
    match (&chain.exactness, chain.warnings.first()) {
        (Exactness::Approximate { reasons }, _) => {
            Err(Error::refused(format!("the chain is not exact, because {}", reasons.join(" and "))))
        }
        (_, Some(warning)) => Err(Error::refused(warning)),
        _ => Ok(chain),
    }
}

fn conditions(model: &Model, truth: &Solution) -> [Option<f64>; 3] {
    let waiting = model.classes.iter().filter(|class| class.memory.is_some()).filter_map(|class| {
        Some(truth.of_class(Metric::MemoryWait, &class.name)? / truth.of_class(Metric::ResponseTime, &class.name)?)
    });
    let devices = model.paging.iter().flat_map(|paging| &paging.stations);
    let paging = devices.filter_map(|station| truth.of_station(Metric::Utilization, &model.stations[station.0].name));
    let all = [bottleneck(model, truth).map(|row| row.value), waiting.reduce(f64::max), paging.reduce(f64::max)];
    all.map(|value| value.filter(|value| value.is_finite()))
}
