//! One random model, solved by the method and by the reference.

use serde::{Deserialize, Serialize};

use super::approximation;
use super::draw::{AccuracyStudy, Draw};
use super::options::{AccuracyOptions, AccuracyReference};
use crate::model::{Exactness, Measure, Method, Metric, Model, Solution};
use crate::observer::Observer;
use crate::study::batch::BatchStudy;
use crate::study::evaluation::is_unsettled;
use crate::study::findings::bottleneck;
use crate::study::sweep::{checksums, simulate};
use crate::{Error, ErrorKind, Result, Scenario, SolveOptions, analytic};

/// A simulation whose interval has a larger relative half-width is too noisy to be a reference.
const NOISIEST: f64 = 0.25;
/// The relative difference between two exact methods.
const ROUNDING: f64 = 1e-6;

/// One random model of an accuracy study.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AccuracyTrial {
    /// The model's number, from 0.
    pub index: usize,
    /// The values that were drawn, and then those that were derived.
    pub values: Vec<String>,
    /// The method's error, or the reason why there is none.
    pub outcome: Result<MethodError, (NotCompared, String)>,
}

/// The measure of a model on which the method's error is largest.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MethodError {
    /// Whether the reference is a simulation, rather than a Markov chain.
    pub simulated: bool,
    /// What is measured.
    pub metric: Metric,
    /// The class, with the station if there is one.
    pub class: String,
    /// The method's value.
    pub value: f64,
    /// The reference's value.
    pub reference: f64,
    /// The relative half-width of a simulation's interval, or 0 for a chain.
    pub noise: f64,
    /// Whether the method gave a warning.
    pub warned: bool,
    /// Whether every interval that the method gave met the reference's, if it gave any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub within_interval: Option<bool>,
    /// In the order of [`CONDITIONS`](super::CONDITIONS).
    pub(crate) conditions: [Option<f64>; 3],
}

/// Why a model gave no error figure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum NotCompared {
    /// The draw is not a possible model.
    Impossible,
    /// The method does not apply, is too large or did not converge.
    Refused,
    /// The chain is inexact or too large, and no simulation could take its place.
    NoReference,
}

impl AccuracyTrial {
    pub(crate) fn compared(&self) -> Option<(&Self, &MethodError)> {
        Some((self, self.outcome.as_ref().ok()?))
    }
}

impl MethodError {
    /// The signed error, relative to the reference.
    pub fn error(&self) -> f64 {
        self.value / self.reference - 1.0
    }

    pub(crate) fn size(&self) -> f64 {
        self.error().abs()
    }

    pub(crate) fn method(&self) -> Method {
        if self.simulated { Method::Simulation } else { Method::Markov }
    }
}

/// What a shard or a checkpoint stores of an accuracy study.
#[derive(Serialize, Deserialize)]
pub(in crate::study) struct Description {
    scenario: String,
    /// A checksum of each trace.
    traces: Vec<u32>,
    #[serde(flatten)]
    options: AccuracyOptions,
}

impl BatchStudy for AccuracyStudy {
    const KIND: &'static str = "accuracy";
    type Description = Description;
    type Record = AccuracyTrial;

    fn describe(&self) -> Result<Description> {
        let (scenario, traces) = (self.scenario.to_toml(), checksums(&self.traces())?);
        Ok(Description { scenario, traces, options: self.options.clone() })
    }

    fn rebuild(description: Description) -> Result<Self> {
        Self::new(Scenario::parse_named(&description.scenario, "the stored scenario", ".")?, description.options)
    }

    fn items(&self) -> usize {
        self.options.models as usize
    }

    fn accepts(&self, item: usize, trial: &AccuracyTrial) -> bool {
        trial.index == item && trial.values.len() == self.parameters.len()
    }

    fn advice(&self) -> String {
        "fewer `models=…` would be quicker, and `shard=I/N` splits the study across machines".to_owned()
    }

    fn format(&self) -> u32 {
        // A release that knows only format 1 would credit the results to a built-in method.
        if self.options.own_method.is_some() { 2 } else { 1 }
    }

    fn compute(&self, index: usize, observer: &dyn Observer) -> Result<AccuracyTrial> {
        self.trial(index, &self.draw(index), observer)
    }
}

impl AccuracyStudy {
    /// A failure is a result, unless a file cannot be read, the user's approximation is faulty, or the study is cancelled.
    pub(super) fn trial(&self, index: usize, draw: &Draw, observer: &dyn Observer) -> Result<AccuracyTrial> {
        let own = self.options.approximation.as_deref();
        let compare = || {
            let built = self.scenario_of(draw).and_then(|scenario| Ok((scenario.model()?, scenario)));
            let (model, scenario) = built.map_err(|error| (NotCompared::Impossible, error))?;
            let solution = match own {
                Some(own) => approximation::solve(own, &scenario, &model),
                None => analytic::solve(&model, self.options.method),
            };
            let solution = solution.map_err(|error| (NotCompared::Refused, error))?;
            let truth = self.solve_reference(&model, observer).map_err(|error| (NotCompared::NoReference, error))?;
            self.compare(&model, &solution, &truth).map_err(|error| match error.kind() {
                ErrorKind::Input => (NotCompared::Refused, error),
                _ => (NotCompared::NoReference, error),
            })
        };
        let outcome = match compare() {
            Ok(compared) => Ok(compared),
            Err((_, error)) if matches!(error.kind(), ErrorKind::Io | ErrorKind::Cancelled) => return Err(error),
            Err((NotCompared::Refused, error)) if own.is_some() && error.kind() != ErrorKind::Refused => {
                return Err(error);
            }
            Err((failure, error)) => Err((failure, error.cause())),
        };
        Ok(AccuracyTrial { index, values: self.values(draw), outcome })
    }

    fn solve_reference(&self, model: &Model, observer: &dyn Observer) -> Result<Solution> {
        if self.options.reference != AccuracyReference::Simulation && self.options.method != Method::Markov {
            let chain = exact_chain(model, self.options.max_states);
            if chain.is_ok() || self.options.reference == AccuracyReference::Markov {
                return chain;
            }
        }
        let solution = simulate(model, observer)?;
        if is_unsettled(&solution) {
            return Err(Error::refused("the simulation did not settle"));
        }
        Ok(solution)
    }

    fn compare(&self, model: &Model, solution: &Solution, truth: &Solution) -> Result<MethodError> {
        let finishes = |class: &str| truth.of_class(Metric::Throughput, class).is_some();
        let counts = |row: &&Measure| match (&row.class, row.metric) {
            (None, _) => false,
            _ if !self.options.metrics.is_empty() => self.options.metrics.contains(&row.metric),
            (_, Metric::Throughput | Metric::ResponseTime) => true,
            (Some(class), metric) => metric == Metric::ReferenceRate && !finishes(class),
        };
        let (mut worst, mut within_interval) = (None::<MethodError>, None);
        for row in truth.measures.iter().filter(counts) {
            let Some(own) = solution.measure(row.metric, row.class.as_deref(), row.station.as_deref()) else {
                // Leaving a class or a metric out would make one's own approximation look better than it is.
                if let (Some(name), Some(class), None) = (&self.options.own_method, &row.class, &row.station)
                    && row.value != 0.0
                {
                    return Err(Error::input(format!("{name} gives no {} for `{class}`", row.metric))
                        .with_help("give it, or choose what to judge by with `metric=…`"));
                }
                continue;
            };
            let subject = row.class.iter().chain(&row.station).map(|name| &**name).collect::<Vec<_>>().join(" at ");
            let noise = row.interval.map_or(0.0, |(_, high)| high / row.value - 1.0);
            if row.value == own.value && row.value == 0.0 {
                continue;
            } else if !(own.value / row.value).is_finite() || noise > NOISIEST {
                return Err(Error::refused(format!("the {} of `{subject}` is too rarely seen to measure", row.metric)));
            }
            if let Some((low, high)) = own.interval {
                let margin = (noise + ROUNDING) * row.value.abs();
                within_interval =
                    Some(within_interval != Some(false) && (low - margin..=high + margin).contains(&row.value));
            }
            let compared = MethodError {
                simulated: truth.method == Method::Simulation,
                metric: row.metric,
                class: subject,
                value: own.value,
                reference: row.value,
                noise,
                warned: !solution.warnings.is_empty(),
                within_interval: None,
                conditions: [None; 3],
            };
            worst = worst.filter(|known| known.size() >= compared.size()).or(Some(compared));
        }
        let worst = worst.ok_or_else(|| Error::refused("the method and the reference give none of the metrics"))?;
        Ok(MethodError { conditions: conditions(model, truth), within_interval, ..worst })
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
