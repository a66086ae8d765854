//! `pagesim compare`: alternatives on common random numbers.

use std::path::Path;

use clap::Args;

use super::output::OutputArgs;
use super::scenario_args::{ScenarioArgs, split};
use super::{Status, console};
use crate::report::contest_document;
use crate::study::compare::Contest;
use crate::study::{Request, Study};
use crate::{Error, Result};

/// Compare policies on common random numbers, with an interval on each difference
#[derive(Args)]
#[command(after_help = "Example:\n  \
    pagesim compare scenarios/thrashing.toml --between paging.policy=lru,clock,fifo --set classes.jobs.population=8")]
pub(super) struct CompareArgs {
    #[command(flatten)]
    scenario: ScenarioArgs,

    /// The alternatives; the first is the baseline
    #[arg(long, value_name = "KEY=VALUES")]
    between: String,

    /// The number of paired runs
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u32).range(2..=10_000))]
    replications: u32,

    /// The seed of all random streams [default: the scenario's, or 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    #[command(flatten)]
    output: OutputArgs,
}

impl CompareArgs {
    pub(super) fn execute(self) -> Result<Status> {
        let (key, values) = split("--between", &self.between)?;
        let mut scenario = self.scenario.load(self.seed)?;
        // The key's own spelling in the results is found by sweeping it alone.
        let mut alone = scenario.clone();
        alone.set("sweep", "{}")?;
        alone.sweep(key, values)?;
        scenario.sweep(key, values)?;
        let study = Study::new(scenario, Request::simulation())?;
        let key = study
            .keys
            .iter()
            .position(|key| alone.swept_keys() == [key.as_str()])
            .ok_or_else(|| Error::input("--between takes one key"))?;

        let inputs: Vec<&Path> = study.traces.iter().chain([&self.scenario.path]).map(Path::new).collect();
        let destination = self.output.open(&inputs)?;
        let bar = console::progress(Some(study.points.len() as u64 * u64::from(self.replications + 1)));
        let contest = Contest::run(&study, key, self.replications, &|| bar.inc(1))?;
        bar.finish_and_clear();
        destination.write(&contest_document(&study, &contest, key, self.replications)?)?;
        Ok(Status::Done)
    }
}
