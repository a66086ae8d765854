//! Evaluating a scenario at every point of its sweep.

use std::collections::BTreeSet;
use std::fs::File;
use std::io;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::batch::Batch;
use crate::analytic::{self, SolveOptions};
use crate::model::{Method, Model, Solution};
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

impl Request {
    pub(crate) fn simulation() -> Self {
        Self { simulate: true, methods: Some(Vec::new()), options: SolveOptions::default() }
    }
}

/// The value of one swept key.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Swept {
    pub(crate) text: String,
    /// In seconds, if it is a time.
    pub(crate) number: Option<f64>,
}

impl Swept {
    pub(crate) fn all(point: &Point) -> Vec<Self> {
        point.values().iter().zip(point.numbers()).map(|(text, number)| Self { text: text.clone(), number }).collect()
    }
}

/// What the methods say about one point.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Evaluation {
    /// Its place in the sweep, from 0.
    pub(crate) index: usize,
    pub(crate) values: Vec<Swept>,
    /// The simulation first.
    pub(crate) solutions: Vec<Solution>,
    /// Methods that were passed over, and why.
    pub(crate) refusals: Vec<(Method, String)>,
    #[serde(skip)]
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
}

/// A scenario, every point of which is known to be a possible model.
pub(crate) struct Study {
    pub(crate) scenario: Scenario,
    pub(crate) request: Request,
    pub(crate) keys: Vec<String>,
    pub(crate) points: Vec<Point>,
    /// The traces that its programs read.
    pub(crate) traces: BTreeSet<PathBuf>,
}

impl Study {
    /// Checks every point, so that a mistake in the last does not wait for all the others to be run.
    pub(crate) fn new(scenario: Scenario, request: Request) -> Result<Self> {
        let (keys, points) = (scenario.swept_keys(), scenario.points()?);
        let mut study = Self { scenario, request, keys, points, traces: BTreeSet::new() };
        for index in 0..study.points.len() {
            let model = study.model(index)?;
            if study.request.simulate {
                sim::check_populations(&model).map_err(|error| study.place(index, error))?;
            }
            study.traces.extend(model.traces().map(PathBuf::from));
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
        if self.keys.is_empty() { error } else { error.context(format_args!("with {}", self.label(index))) }
    }

    /// A point in words, such as `classes.jobs.population = 4`.
    pub(crate) fn label(&self, index: usize) -> String {
        let values = self.points[index].values();
        self.keys.iter().zip(values).map(|(key, value)| format!("{key} = {value}")).collect::<Vec<_>>().join(", ")
    }

    pub(crate) fn evaluate(&self, index: usize, watch: Watch) -> Result<Evaluation> {
        let (model, values) = (self.model(index)?, Swept::all(&self.points[index]));
        let mut evaluation =
            Evaluation { index, values, solutions: Vec::new(), refusals: Vec::new(), series: Vec::new() };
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

pub(super) fn checksums(traces: &BTreeSet<PathBuf>) -> Result<Vec<u32>> {
    let checksum = |path: &PathBuf| {
        let mut sum = flate2::CrcWriter::new(io::sink());
        let read = File::open(path).and_then(|mut file| io::copy(&mut file, &mut sum));
        read.map(|_| sum.crc().sum()).map_err(|cause| Error::io("read", path, &cause))
    };
    traces.iter().map(checksum).collect()
}

/// What a shard or a checkpoint stores of a study.
#[derive(Serialize, Deserialize)]
pub(crate) struct Description {
    scenario: String,
    /// A checksum of each trace.
    traces: Vec<u32>,
    simulate: bool,
    methods: Option<Vec<Method>>,
    max_states: u64,
    distributions: bool,
}

impl Batch for Study {
    const KIND: &'static str = "sweep";
    type Description = Description;
    type Record = Evaluation;

    fn describe(&self) -> Result<Description> {
        let Request { simulate, methods, options } = self.request.clone();
        let (scenario, traces) = (self.scenario.to_toml(), checksums(&self.traces)?);
        Ok(Description {
            scenario,
            traces,
            simulate,
            methods,
            max_states: options.max_states,
            distributions: options.distributions,
        })
    }

    fn rebuild(
        Description { scenario, simulate, methods, max_states, distributions, .. }: Description,
    ) -> Result<Self> {
        let options = SolveOptions { max_states, distributions, ..SolveOptions::default() };
        Self::new(Scenario::parse_named(&scenario, "the stored scenario", ".")?, Request { simulate, methods, options })
    }

    fn items(&self) -> usize {
        self.points.len()
    }

    fn accepts(&self, item: usize, record: &Evaluation) -> bool {
        let has_its_run = |solution: &Solution| solution.run.is_some() == (solution.method == Method::Simulation);
        record.index == item && record.values.len() == self.keys.len() && record.solutions.iter().all(has_its_run)
    }

    fn compute(&self, item: usize, progress: &(dyn Fn(f64) + Sync)) -> Result<Evaluation> {
        self.evaluate(item, Watch { progress: Some(progress), ..Watch::default() })
    }
}
