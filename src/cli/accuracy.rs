//! `pagesim accuracy`: the error of an approximation over many random models.

use std::path::{Path, PathBuf};

use clap::Args;

use super::batch_args::BatchArgs;
use super::output::{Format, OutputArgs};
use super::scenario_args::split;
use super::{Status, console, example};
use crate::output_file::OutputFile;
use crate::report::{accuracy_document, worst_scenario};
use crate::scenario::DataFile;
use crate::study::accuracy::{Accuracy, Plan};
use crate::study::bundle::STUDIES;
use crate::{Error, Method, Result};

/// Measure an approximation's error over many random models
#[derive(Args)]
#[command(after_help = "Examples:\n  pagesim accuracy fcfs-variance --worst worst.toml\n  \
    pagesim accuracy scenarios/memory-queue.toml --vary memory.main.capacity=1..6 --vary classes.users.think=5s..500s:log")]
pub(super) struct AccuracyArgs {
    /// A scenario, which may hold its ranges in [accuracy], or a bundled study's name [default: list those]
    #[arg(value_name = "SCENARIO")]
    path: Option<PathBuf>,

    /// Draw a key from whole numbers (1..12), an interval (0.1..0.9), its logarithm (1ms..1s:log) or a list (lru,fifo)
    #[arg(long, value_name = "KEY=RANGE", requires = "path")]
    vary: Vec<String>,

    /// Compute a key from those drawn, as in 'memory.main.capacity=ceil(part * classes.users.population)'
    #[arg(long, value_name = "KEY=FORMULA", requires = "path")]
    derive: Vec<String>,

    /// Set a key in every model
    #[arg(long, value_name = "KEY=VALUE", requires = "path")]
    set: Vec<String>,

    /// The approximation to judge [default: extended-mva]
    #[arg(long)]
    method: Option<String>,

    /// How many models to draw [default: 500]
    #[arg(long, value_name = "N")]
    models: Option<u64>,

    /// The seed of the draws and the simulations [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    /// The measures to judge by [default: throughput,response_time]
    #[arg(long, value_name = "METRIC,…", value_delimiter = ',')]
    metric: Vec<String>,

    /// markov, simulation, or auto for markov where it is exact and affordable [default: auto]
    #[arg(long)]
    reference: Option<String>,

    /// The largest chain that is affordable [default: 20000]
    #[arg(long, value_name = "N")]
    max_states: Option<u64>,

    /// Write the model with the largest error here, as a scenario
    #[arg(long, value_name = "FILE")]
    worst: Option<PathBuf>,

    #[command(flatten)]
    batch: BatchArgs,
    #[command(flatten)]
    output: OutputArgs,
}

impl AccuracyArgs {
    pub(super) fn execute(self) -> Result<Status> {
        let Some(path) = &self.path else {
            return example::list(&STUDIES, "Run one with: pagesim accuracy NAME").map(|()| Status::Done);
        };
        let study = self.study(path)?;
        study.probe()?;
        let traces = study.traces();
        let inputs: Vec<&Path> = traces.iter().chain([path]).map(Path::new).chain(self.batch.input()).collect();
        self.output.refuse_shared_paths(&[("--worst", self.worst.as_deref())])?;
        let destination = self.output.open(&inputs)?;
        let worst = self.worst.as_deref().map(|path| OutputFile::create(path, &inputs)).transpose()?;

        let computed = self.batch.compute(&study, self.output.format())?;
        if self.output.format() == Format::Csv {
            console::note(&format!("seed {}", study.plan.seed));
        }
        let text = worst_scenario(&study, &computed.records)?;
        let saved = worst.zip(text.as_ref()).map_or(Ok(()), |(file, text)| file.commit_text(text));
        saved.and(destination.write(&computed.stamp(accuracy_document(&study, &computed.records)?)))?;
        match computed.records.iter().find_map(|trial| trial.outcome.as_ref().err()) {
            Some((_, reason)) if text.is_none() && !self.batch.is_used() => {
                Err(Error::refused(format!("no model could be compared: {reason}")))
            }
            _ => Ok(Status::Done),
        }
    }

    fn study(&self, path: &Path) -> Result<Accuracy> {
        let is_name = path != "-" && !path.is_file() && path.extension().is_none() && path.iter().count() == 1;
        let file = if is_name {
            STUDIES.find("study or file", &path.to_string_lossy())?.parse()
        } else {
            DataFile::load(path)
        }?;
        let mut plan = file.root().get("accuracy").map(Plan::read).transpose()?.unwrap_or_default();
        let mut scenario = file.into_scenario()?;
        for assignment in &self.vary {
            split("--vary", assignment).map(|(key, range)| plan.vary(key, range))?;
        }
        for assignment in &self.derive {
            split("--derive", assignment).map(|(key, formula)| plan.derive(key, formula))?;
        }
        for assignment in &self.set {
            let (key, value) = split("--set", assignment)?;
            // A range of one value still serves the formulas that use it.
            if plan.sets(key) { plan.vary(key, value) } else { scenario.set(key, value)? }
        }
        if let Some(name) = &self.method {
            plan.method = name.parse::<Method>()?.to_string();
        }
        if !self.metric.is_empty() {
            plan.metrics.clone_from(&self.metric);
        }
        plan.reference = self.reference.clone().unwrap_or(plan.reference);
        plan.models = self.models.unwrap_or(plan.models);
        plan.seed = self.seed.unwrap_or(plan.seed);
        plan.max_states = self.max_states.unwrap_or(plan.max_states);
        Accuracy::new(scenario, plan)
    }
}
