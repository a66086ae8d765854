//! Evaluating a scenario at every point of its sweep.

use std::path::PathBuf;

use rayon::prelude::*;

use crate::analytic::{self, SolveOptions};
use crate::model::{Method, Model, Program, References, Solution};
use crate::scenario::{Point, Scenario};
use crate::sim::{self, Sample, Watch};
use crate::{Error, ErrorKind, Result};

/// Which methods to apply.
#[derive(Clone, Debug)]
pub(crate) struct Request {
    pub(crate) simulate: bool,
    /// Each of these must apply. `None` asks for those that are worthwhile, and passes over any that refuses.
    pub(crate) methods: Option<Vec<Method>>,
    pub(crate) options: SolveOptions,
}

/// The value of one swept key.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Swept {
    pub(crate) text: String,
    /// In seconds, if it is a time.
    pub(crate) number: Option<f64>,
}

/// What the methods say about one point.
#[derive(Clone, Debug)]
pub(crate) struct Evaluation {
    /// Its place in the sweep, from 0.
    pub(crate) index: usize,
    pub(crate) values: Vec<Swept>,
    /// The simulation first.
    pub(crate) solutions: Vec<Solution>,
    /// Methods that were passed over, and why.
    pub(crate) refusals: Vec<(Method, String)>,
    pub(crate) series: Vec<Sample>,
}

impl Evaluation {
    pub(crate) fn solution(&self, method: Method) -> Option<&Solution> {
        self.solutions.iter().find(|solution| solution.method == method)
    }

    /// The solution to believe: the simulation, else an exact one, else the one that ignores least.
    pub(crate) fn lead(&self) -> Option<&Solution> {
        self.solutions.iter().min_by_key(|solution| match &solution.exactness {
            _ if solution.method == Method::Bounds => (4, 0),
            crate::Exactness::Estimate => (0, 0),
            crate::Exactness::Exact { .. } => (1, 0),
            crate::Exactness::Approximate { reasons } => match solution.method {
                Method::Markov | Method::Decomposition | Method::ExtendedMva => (2, reasons.len()),
                _ => (3, reasons.len()),
            },
        })
    }

    /// The point in words, such as `classes.jobs.population = 4`; empty if nothing is swept.
    pub(crate) fn label(&self, keys: &[String]) -> String {
        label(keys, self.values.iter().map(|value| value.text.as_str()))
    }
}

fn label<'a>(keys: &[String], values: impl Iterator<Item = &'a str>) -> String {
    keys.iter().zip(values).map(|(key, value)| format!("{key} = {value}")).collect::<Vec<_>>().join(", ")
}

/// A scenario, every point of which is known to be a possible model.
pub(crate) struct Study {
    pub(crate) scenario: Scenario,
    pub(crate) request: Request,
    pub(crate) keys: Vec<String>,
    pub(crate) points: Vec<Point>,
    /// The traces that its programs read.
    pub(crate) traces: Vec<PathBuf>,
}

impl Study {
    /// Checks every point, so that a mistake in the last does not wait for all the others to be run.
    pub(crate) fn new(scenario: Scenario, request: Request) -> Result<Self> {
        let (keys, points) = (scenario.swept_keys(), scenario.points()?);
        let mut study = Self { scenario, request, keys, points, traces: Vec::new() };
        for index in 0..study.points.len() {
            let model = study.model(index)?;
            if study.request.simulate {
                sim::check_populations(&model).map_err(|error| study.place(index, error))?;
            }
            for class in &model.classes {
                if let Some(Program::Referencing { references: References::Traced(file), .. }) = &class.program
                    && !study.traces.iter().any(|known| known == file.path())
                {
                    study.traces.push(file.path().into());
                }
            }
        }
        Ok(study)
    }

    pub(crate) fn model(&self, index: usize) -> Result<Model> {
        self.scenario.model_at(&self.points[index]).map_err(|error| self.at_point(index, error))
    }

    fn place(&self, index: usize, error: Error) -> Error {
        self.at_point(index, self.scenario.locate(error))
    }

    fn at_point(&self, index: usize, error: Error) -> Error {
        if self.keys.is_empty() {
            return error;
        }
        error
            .context(format_args!("with {}", label(&self.keys, self.points[index].values().iter().map(String::as_str))))
    }

    /// Evaluates every point, on all cores. `progress` is told the part of a point that is done.
    pub(crate) fn evaluate_all(&self, progress: &(dyn Fn(usize, f64) + Sync)) -> Result<Vec<Evaluation>> {
        let evaluate = |index: usize| {
            let evaluation =
                self.evaluate(index, Watch { progress: Some(&|part| progress(index, part)), ..Watch::default() });
            progress(index, 1.0);
            evaluation
        };
        // Taking the points one at a time, in turn, keeps the cores busy when some take far longer than others.
        let mut evaluations: Vec<Evaluation> =
            (0..self.points.len()).par_bridge().map(evaluate).collect::<Result<_>>()?;
        evaluations.sort_by_key(|evaluation| evaluation.index);
        Ok(evaluations)
    }

    pub(crate) fn evaluate(&self, index: usize, watch: Watch) -> Result<Evaluation> {
        let (model, point) = (self.model(index)?, &self.points[index]);
        let values =
            point.values().iter().zip(point.numbers()).map(|(text, number)| Swept { text: text.clone(), number });
        let mut evaluation = Evaluation {
            index,
            values: values.collect(),
            solutions: Vec::new(),
            refusals: Vec::new(),
            series: Vec::new(),
        };
        self.apply(&model, watch, &mut evaluation).map_err(|error| self.place(index, error))?;
        Ok(evaluation)
    }

    fn apply(&self, model: &Model, watch: Watch, evaluation: &mut Evaluation) -> Result<()> {
        let Request { simulate, methods, options } = &self.request;
        let mut first_refusal = None;
        for method in methods.clone().unwrap_or_else(|| analytic::worthwhile(model)) {
            match analytic::solve_with(model, method, options) {
                Ok(solution) => evaluation.solutions.push(solution),
                Err(error) if methods.is_none() && matches!(error.kind(), ErrorKind::Refused | ErrorKind::Limit) => {
                    evaluation.refusals.push((method, error.message().to_owned()));
                    first_refusal.get_or_insert(error);
                }
                Err(error) => return Err(error),
            }
        }
        if *simulate {
            let (solution, series) = sim::simulate_watched(model, watch)?;
            evaluation.solutions.insert(0, solution);
            evaluation.series = series;
        }
        first_refusal.filter(|_| evaluation.solutions.is_empty()).map_or(Ok(()), Err)
    }
}
