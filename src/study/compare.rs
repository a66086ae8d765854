//! Alternatives compared on common random numbers.
//!
//! Every alternative is simulated for the same time under each of several seeds. The differences under one seed are
//! free of most of the workload's noise, and Student's t over the seeds gives an interval for their mean.

use std::sync::Arc;

use rayon::prelude::*;

use super::Study;
use crate::model::{Metric, Model, Solution};
use crate::stats::{Batch, Purpose, Spread, Stream, student};
use crate::{Error, Result, sim};

/// Up to this many references in all are executed one by one, which gives each alternative the very same ones.
const MOST_PLAIN_REFERENCES: f64 = 5e8;

const METRICS: [Metric; 5] =
    [Metric::Throughput, Metric::ResponseTime, Metric::MemoryWait, Metric::MissRatio, Metric::ReferenceRate];

/// One measure of one alternative, less that of the baseline.
#[derive(Clone, Debug)]
pub(crate) struct Difference {
    /// Points of the study.
    pub(crate) point: usize,
    pub(crate) baseline: usize,
    pub(crate) metric: Metric,
    pub(crate) class: Arc<str>,
    pub(crate) baseline_value: f64,
    pub(crate) difference: f64,
    pub(crate) half_width: f64,
}

pub(crate) struct Contest {
    pub(crate) differences: Vec<Difference>,
    /// Whether the programs' references were common too.
    pub(crate) same_references: bool,
    pub(crate) warnings: Vec<String>,
}

impl Contest {
    /// Compares the values of the swept key at position `key` with its first, at each value of the other keys.
    pub(crate) fn run(study: &Study, key: usize, seeds: u32, progress: &(dyn Fn() + Sync)) -> Result<Self> {
        let groups = super::findings::groups(study.points.iter().map(|point| point.values().to_vec()), key);
        if groups.iter().any(|group| group.len() < 2) {
            return Err(Error::input("a comparison needs at least two values")
                .with_help("as in --between paging.policy=lru,fifo"));
        }
        let simulate =
            |model: &Model| sim::simulate(model).map_err(|error| study.scenario.locate(error)).inspect(|_| progress());
        let mut models: Vec<Model> = (0..study.points.len()).map(|point| study.model(point)).collect::<Result<_>>()?;
        // A first run of each finds how long the seeds together must be to meet the precision.
        let pilot = |model: &Model| {
            let mut model = model.clone();
            model.settings.precision *= f64::from(seeds).sqrt();
            model.settings.replications = 1;
            Ok(simulate(&model)?.run.map_or((0.0, 0.0), |run| (run.duration, run.references as f64 / run.duration)))
        };
        let pilots: Vec<(f64, f64)> = models.par_iter().map(pilot).collect::<Result<_>>()?;
        let mut references = 0.0;
        for group in &groups {
            let longest = group.iter().map(|point| pilots[*point].0).fold(0.0, f64::max);
            for &point in group {
                let settings = &mut models[point].settings;
                references += f64::from(seeds) * *settings.duration.get_or_insert(longest) * pilots[point].1;
            }
        }
        let same_references = references <= MOST_PLAIN_REFERENCES || models.iter().all(|model| !model.settings.skip);
        let run = |index: usize| {
            let mut model = models[index / seeds as usize].clone();
            let settings = &mut model.settings;
            settings.seed = Stream::new(settings.seed, Purpose::Study, index as u64 % u64::from(seeds)).bits();
            (settings.replications, settings.skip) = (1, !same_references);
            simulate(&model)
        };
        let runs: Vec<Solution> =
            (0..models.len() * seeds as usize).into_par_iter().with_max_len(1).map(run).collect::<Result<_>>()?;
        let runs: Vec<&[Solution]> = runs.chunks(seeds as usize).collect();

        let mut contest = Self { differences: Vec::new(), same_references, warnings: Vec::new() };
        for group in &groups {
            for &point in &group[1..] {
                contest.compare(&models[point], (group[0], runs[group[0]]), (point, runs[point]));
            }
        }
        for (point, runs) in runs.iter().enumerate() {
            let warning = runs.iter().flat_map(|run| &run.warnings).next();
            contest.warnings.extend(warning.map(|warning| format!("with {}: {warning}", study.label(point))));
        }
        Ok(contest)
    }

    fn compare(&mut self, model: &Model, baseline: (usize, &[Solution]), other: (usize, &[Solution])) {
        let width = student(model.settings.confidence, baseline.1.len() - 1);
        for class in model.classes.iter().map(|class| &class.name) {
            for metric in METRICS {
                let values = |runs: &[Solution]| {
                    runs.iter().map(|run| run.of_class(metric, class)).collect::<Option<Vec<f64>>>()
                };
                let (Some(before), Some(after)) = (values(baseline.1), values(other.1)) else { continue };
                let pairs: Vec<Batch> =
                    before.iter().zip(&after).map(|(a, b)| Batch { numerator: b - a, denominator: 1.0 }).collect();
                self.differences.extend(Spread::of(&pairs).map(|spread| Difference {
                    point: other.0,
                    baseline: baseline.0,
                    metric,
                    class: class.clone(),
                    baseline_value: before.iter().sum::<f64>() / before.len() as f64,
                    difference: spread.value,
                    half_width: width * spread.error,
                }));
            }
        }
    }
}
