//! `run`, and its two halves, `simulate` and `solve`.

use std::path::Path;

use clap::Args;

use super::batch_args::{BatchArgs, Computed};
use super::output::{Format, OutputArgs};
use super::scenario_args::{MethodArgs, ScenarioArgs};
use super::watch_args::WatchArgs;
use super::{Status, console};
use crate::report::Results;
use crate::study::{Request, Study};
use crate::{Error, Result};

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
    batch: BatchArgs,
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
    batch: BatchArgs,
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
    batch: BatchArgs,
    #[command(flatten)]
    output: OutputArgs,
}

impl RunArgs {
    pub(super) fn execute(self) -> Result<Status> {
        let request = Request { simulate: true, methods: self.methods.methods()?, options: self.methods.options() };
        let status = evaluate(&self.scenario, request, &self.watch, &self.batch, &self.output)?;
        Ok(if self.check { status } else { Status::Done })
    }
}

impl SimulateArgs {
    pub(super) fn execute(self) -> Result<Status> {
        evaluate(&self.scenario, Request::simulation(), &self.watch, &self.batch, &self.output)
    }
}

impl SolveArgs {
    pub(super) fn execute(self) -> Result<Status> {
        let request = Request { simulate: false, methods: self.methods.methods()?, options: self.methods.options() };
        evaluate(&self.scenario, request, &WatchArgs::default(), &self.batch, &self.output)
    }
}

fn evaluate(
    scenario: &ScenarioArgs,
    request: Request,
    watch: &WatchArgs,
    batch: &BatchArgs,
    output: &OutputArgs,
) -> Result<Status> {
    let study = Study::new(scenario.load(watch.seed)?, request)?;
    if watch.is_wanted() && batch.is_used() {
        return Err(Error::input(
            "--events and --series follow one whole run, so they take no --shard or --checkpoint",
        ));
    }
    let inputs: Vec<&Path> = study.traces.iter().chain([&scenario.path]).map(Path::new).chain(batch.input()).collect();
    output.refuse_shared_paths(&[&watch.paths()[..], &[("--checkpoint", batch.input())]].concat())?;
    let destination = output.open(&inputs)?;
    let computed = if watch.is_wanted() || (output.wants_charts() && study.points.len() == 1 && !batch.is_used()) {
        Computed::whole(vec![watch.evaluate(&study, &inputs, output)?])
    } else {
        batch.compute(&study, output.format())?
    };
    let results = Results::new(&study, &computed.records)?;
    if let (Format::Csv, Some(seed)) = (output.format(), results.seed()) {
        console::note(&format!("seed {seed}"));
    }
    destination.write(&computed.stamp(results.document(output.wants_charts())))?;
    Ok(if results.disagree() { Status::CheckFailed } else { Status::Done })
}
