//! `pagesim replay`: count the faults of policies on a trace.

mod steps;
mod summary;

use std::collections::HashSet;

use clap::Args;

use super::output::{Format, OutputArgs};
use super::sizes::{self, Sizes, parse_count};
use super::trace_args::{TraceArgs, Watched};
use super::{Status, console};
use crate::paging::{Outcome, PolicySpec, ReplayOptions, Run, Size, check_run_count, replay, replay_observed};
use crate::report::{Block, Document};
use crate::trace::{ReferenceList, Source};
use crate::{Error, Result};

const EXAMPLES: &str = "Examples:
  pagesim replay --string \"7 0 1 2 0 3 0 4 2 3 0 3 2\" --policy fifo,lru,opt --frames 3 --steps
  pagesim replay gzip.lackey.gz --policy lru,clock,arc --frames 10%..100%:10% --vs-opt --plot misses.svg
  pagesim replay trace.txt --policy ws,pff,vmin --window 10..100k:x10";

#[derive(Args)]
#[command(after_help = EXAMPLES, after_long_help = format!("{}\n{EXAMPLES}", policy_help()))]
pub(super) struct ReplayArgs {
    /// Policies, such as lru,clock:load-bit=0,opt, or `all`; --help lists them [default: lru, or ws for a window]
    #[arg(short, long, value_name = "P,…", alias = "policies")]
    policy: Vec<String>,

    /// Memory sizes: 3, 8,16, 1..12, 4..64:4, 1..1024:x2, or 10% of the trace's distinct pages
    #[arg(short, long, value_name = "F,…")]
    frames: Vec<Sizes>,

    /// Windows in references, for ws, wsclock, pff and vmin
    #[arg(short, long, value_name = "W,…")]
    window: Vec<Sizes>,

    /// Execute this many references before counting starts
    #[arg(long, value_name = "N", default_value = "0", value_parser = parse_count)]
    warmup: u64,

    /// Replay OPT too, and add the column over_opt to CSV and JSON
    #[arg(long, requires = "frames")]
    vs_opt: bool,

    /// Draw the frames after each reference of a short string
    #[arg(long)]
    steps: bool,

    /// The seed of the random policy
    #[arg(long, value_name = "N", default_value_t = ReplayOptions::default().seed)]
    seed: u64,

    #[command(flatten)]
    trace: TraceArgs,

    #[command(flatten)]
    output: OutputArgs,
}

fn policy_help() -> String {
    let mut help = String::from("Policies, what each evicts, and parameters with their defaults:\n");
    for kind in PolicySpec::all().filter_map(|policy| policy.kind()) {
        help += &format!("  {:15} {}\n", kind.name(), kind.summary);
        if !kind.parameters.is_empty() {
            let defaults = kind.parameters.iter().map(|parameter| format!(":{}={}", parameter.name, parameter.default));
            help += &format!("  {:15}   {}{}\n", "", kind.name(), defaults.collect::<String>());
        }
    }
    help
}

impl ReplayArgs {
    pub(super) fn execute(self) -> Result<Status> {
        let runs = self.runs()?;
        let output = self.output.open(&self.trace.paths())?;
        let mut input = self.trace.input();
        let mut reader = input.open()?;
        let options = ReplayOptions { warmup: self.warmup, seed: self.seed };
        let short = self.steps.then(|| steps::read(&mut reader, runs.len())).transpose()?;
        let outcomes = match &short {
            Some(references) => replay(ReferenceList::new(&references[..]), &runs, &options)?,
            None => replay_with_progress(&mut reader, &runs, &options)?,
        };
        // Two percentages may come to the same number of frames.
        let mut seen = HashSet::new();
        let (runs, outcomes): (Vec<_>, Vec<_>) =
            runs.into_iter().zip(outcomes).filter(|(_, outcome)| seen.insert(summary::label(outcome))).unzip();

        let mut document = Document {
            title: summary::title(&input.name(), &outcomes[0], self.warmup),
            facts: input.facts(),
            data: summary::rows(&outcomes, self.vs_opt),
            charts: summary::charts(&outcomes),
            ..Document::default()
        };
        if let Some(references) = &short {
            let name = |page| reader.page_name(page).map_or_else(|| page.0.to_string(), str::to_owned);
            steps::add_to(&mut document, references, runs.iter().zip(&outcomes), self.seed, &name)?;
        }
        let anomalies = summary::anomalies(&outcomes);
        if self.output.format() != Format::Table {
            anomalies.iter().for_each(|anomaly| console::note(anomaly));
        }
        document.facts.extend([("warmup", self.warmup.into()), ("seed", self.seed.into())]);
        document.view.push(Block::Table(summary::table(&outcomes)));
        document.view.extend((!anomalies.is_empty()).then_some(Block::Findings(anomalies)));
        output.write(&document)?;
        Ok(Status::Done)
    }

    /// Each policy at each size of its kind.
    fn runs(&self) -> Result<Vec<Run>> {
        let frames: Vec<_> = self.frames.iter().flat_map(Sizes::iter).map(frames).collect::<Result<_>>()?;
        let windows: Vec<_> = self.window.iter().flat_map(Sizes::iter).map(window).collect::<Result<_>>()?;
        let sizes = |policy: &PolicySpec| if policy.is_variable_space() { &windows } else { &frames };
        let policies = self.policies(|policy| !sizes(policy).is_empty())?;
        if let Some(policy) = policies.iter().find(|policy| sizes(policy).is_empty()) {
            return Err(if policy.is_variable_space() {
                Error::input(format!("`{policy}` needs a window")).with_help("add --window 1000, or 10..100k:x10")
            } else {
                Error::input(format!("`{policy}` needs a number of frames"))
                    .with_help("add --frames 64, or 8,16,32, or 10%..100%:10% of the trace's distinct pages")
            });
        }
        for (flag, given, variable) in [("--frames", &frames, false), ("--window", &windows, true)] {
            if !given.is_empty() && policies.iter().all(|policy| policy.is_variable_space() != variable) {
                return Err(Error::input(format!("none of these policies takes {flag}"))
                    .with_help("ws, wsclock, pff and vmin take --window, and the others --frames"));
            }
        }
        check_run_count(policies.iter().map(|policy| sizes(policy).len()).sum())?;
        policies.iter().flat_map(|policy| sizes(policy).iter().map(|&size| Run::new(policy.clone(), size))).collect()
    }

    /// The policies asked for, without repeats and never none. `all` and the default are those that are `usable`.
    fn policies(&self, usable: impl Fn(&PolicySpec) -> bool) -> Result<Vec<PolicySpec>> {
        let mut texts: Vec<String> = Vec::new();
        for item in self.policy.iter().flat_map(|list| list.split(',')).map(str::trim) {
            match texts.last_mut() {
                // In `2q:in=0.2,out=1`, the comma parts two parameters.
                Some(last) if item.contains('=') && !item.contains(':') => *last += &format!(":{item}"),
                _ => texts.push(item.to_owned()),
            }
        }
        let mut policies = Vec::new();
        for text in &texts {
            if text.eq_ignore_ascii_case("all") {
                policies.extend(PolicySpec::all().filter(&usable));
            } else {
                policies.push(text.parse()?);
            }
        }
        if policies.is_empty() {
            policies.extend(["lru".parse()?, "ws".parse()?].into_iter().filter(&usable));
        }
        if policies.is_empty() {
            policies.push("lru".parse()?);
        }
        if self.vs_opt {
            policies.push("opt".parse()?);
        }
        let mut seen = HashSet::new();
        policies.retain(|policy| seen.insert(policy.to_string()));
        Ok(policies)
    }
}

fn frames(size: sizes::Size) -> Result<Size> {
    match size {
        sizes::Size::Percent(percent) => Ok(Size::Percent(percent)),
        sizes::Size::Count(count) => u32::try_from(count)
            .map(Size::Frames)
            .map_err(|_| Error::limit(format!("--frames {count} is more than the limit of {}", u32::MAX))),
    }
}

fn window(size: sizes::Size) -> Result<Size> {
    match size {
        sizes::Size::Count(count) => Ok(Size::Window(count)),
        sizes::Size::Percent(_) => Err(Error::input("--window takes a number of references, not a percentage")),
    }
}

fn replay_with_progress(source: impl Source, runs: &[Run], options: &ReplayOptions) -> Result<Vec<Outcome>> {
    let bar = console::progress(None).with_message("references read");
    replay_observed(&mut Watched(source, bar.clone()), runs, options, &|played, length| {
        bar.set_message(format!("references read, {}% replayed", 100 * played / length.max(1)));
    })
}
