//! `run`, and its two halves, `simulate` and `solve`.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use clap::Args;

use super::output::{Format, OutputArgs};
use super::scenario_args::{MethodArgs, ScenarioArgs};
use super::watch_args::WatchArgs;
use super::{Status, console};
use crate::report::Results;
use crate::study::{Request, Study};
use crate::{Result, SolveOptions};

#[derive(Args)]
#[command(after_help = "Examples:\n  pagesim run scenarios/thrashing.toml\n  \
    pagesim run scenarios/thrashing.toml --sweep paging.policy=lru,clock,fifo --format csv")]
pub(super) struct RunArgs {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// Exit with status 1 if an exact method disagrees with the simulation
    #[arg(long)]
    check: bool,
    #[command(flatten)]
    watch: WatchArgs,
    #[command(flatten)]
    methods: MethodArgs,
    #[command(flatten)]
    output: OutputArgs,
}

#[derive(Args)]
#[command(
    after_help = "Example:\n  pagesim simulate scenarios/thrashing.toml --set classes.jobs.population=8 --series run.csv"
)]
pub(super) struct SimulateArgs {
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    watch: WatchArgs,
    #[command(flatten)]
    output: OutputArgs,
}

#[derive(Args)]
#[command(after_help = "Example:\n  pagesim solve scenarios/memory-queue.toml --method mva,extended-mva,markov")]
pub(super) struct SolveArgs {
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    methods: MethodArgs,
    #[command(flatten)]
    output: OutputArgs,
}

impl RunArgs {
    pub(super) fn execute(self) -> Result<Status> {
        let request = Request { simulate: true, methods: self.methods.methods()?, options: self.methods.options() };
        let status = evaluate(&self.scenario, request, &self.watch, &self.output)?;
        Ok(if self.check { status } else { Status::Done })
    }
}

impl SimulateArgs {
    pub(super) fn execute(self) -> Result<Status> {
        let request = Request { simulate: true, methods: Some(Vec::new()), options: SolveOptions::default() };
        evaluate(&self.scenario, request, &self.watch, &self.output)
    }
}

impl SolveArgs {
    pub(super) fn execute(self) -> Result<Status> {
        let request = Request { simulate: false, methods: self.methods.methods()?, options: self.methods.options() };
        evaluate(&self.scenario, request, &WatchArgs::default(), &self.output)
    }
}

/// The steps of the progress bar for each point.
const STEPS: u64 = 1000;

fn evaluate(scenario: &ScenarioArgs, request: Request, watch: &WatchArgs, output: &OutputArgs) -> Result<Status> {
    let study = Study::new(scenario.load(watch.seed)?, request)?;
    let inputs: Vec<&Path> = study.traces.iter().chain([&scenario.path]).map(Path::new).collect();
    let destination = output.open(&inputs)?;

    let bar = console::progress(Some(STEPS * study.points.len() as u64));
    let steps: Vec<AtomicU64> = study.points.iter().map(|_| AtomicU64::new(0)).collect();
    let progress = |point: usize, part: f64| {
        let reached = (part.min(1.0) * STEPS as f64) as u64;
        bar.inc(reached.saturating_sub(steps[point].fetch_max(reached, Ordering::Relaxed)));
    };
    let evaluations = if watch.is_wanted() || (output.wants_charts() && study.points.len() == 1) {
        vec![watch.evaluate(&study, &inputs, &|part| progress(0, part))?]
    } else {
        study.evaluate_all(&progress)?
    };
    bar.finish_and_clear();

    let results = Results::new(&study, &evaluations)?;
    if let (Format::Csv, Some(seed)) = (output.format(), results.seed()) {
        console::note(&format!("seed {seed}"));
    }
    destination.write(&results.document(output.wants_charts()))?;
    Ok(if results.disagree() { Status::CheckFailed } else { Status::Done })
}
