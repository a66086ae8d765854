//! `pagesim profile`: the miss, lifetime and working-set curves of a trace.

use clap::Args;

use super::model_args::parse_model;
use super::output::{Format, OutputArgs};
use super::profile_report::{Curve, Findings};
use super::sizes::{Size, Sizes, parse_count};
use super::trace_args::{TraceArgs, TraceInput, Watched};
use super::{Status, console};
use crate::paging::{self, ReplayOptions, Run};
use crate::trace::{Generator, Pattern, Profile, Source};
use crate::{Error, Result};

/// Measure a trace's miss, lifetime and working-set curves
#[derive(Args)]
#[command(mut_arg("trace", |trace| trace.required_unless_present("model")))]
#[command(after_help = "Examples:\n  pagesim profile gzip.lackey --report gzip.html\n  \
    pagesim profile gzip.lackey --curve ws --window 10,1000,100k\n  \
    pagesim profile --model 'two-stack --preset 3 -n 1M' --frames 5..40:5")]
pub(super) struct ProfileArgs {
    #[command(flatten)]
    trace: TraceArgs,

    /// The curve to list [default: lru, or ws with --window]
    #[arg(long, value_enum, ignore_case = true)]
    curve: Option<Curve>,

    /// Sizes to list, such as 1,2,5 or 4..64:4 or 10%,50% [default: a few in a table, all in CSV and JSON]
    #[arg(short, long, value_name = "SIZES", conflicts_with = "window")]
    frames: Option<Sizes>,

    /// Windows to list, in references
    #[arg(short, long, value_name = "SIZES")]
    window: Option<Sizes>,

    /// References to run before counting starts
    #[arg(long, value_name = "N", default_value = "0", value_parser = parse_count)]
    warmup: u64,

    /// Show the closed forms of this model, written as for `generate`; with -n and no trace, it is also measured
    #[arg(long, value_name = "MODEL …")]
    model: Option<String>,

    /// The seed, if the model is measured
    #[arg(long, default_value_t = 1)]
    seed: u64,

    #[command(flatten)]
    output: OutputArgs,
}

/// What is profiled.
enum Subject {
    Trace(Box<TraceInput>),
    Model(Box<Generator>),
}

impl Subject {
    fn open(&mut self) -> Result<impl Source + use<>> {
        let source: Box<dyn Source> = match self {
            Self::Trace(input) => Box::new(input.open()?),
            Self::Model(generator) => generator.clone(),
        };
        Ok(Watched(source, console::progress(None)))
    }
}

impl ProfileArgs {
    pub(super) fn execute(self) -> Result<Status> {
        let (curve, windows) = self.curve_and_windows()?;
        let model = self.model.as_deref().map(parse_model).transpose()?;
        let mut subject = self.subject(model.as_ref())?;
        let output = self.output.open(&self.trace.paths())?;
        if let (Subject::Trace(input), Curve::Opt) = (&mut subject, curve) {
            input.keep()?;
        }
        let wants_working_sets = curve == Curve::Ws || self.output.wants_charts();
        let measured_windows = wants_working_sets.then(|| windows.as_deref().unwrap_or_default());
        let profile = Profile::measure(subject.open()?, self.warmup, measured_windows)?;
        let mut findings = Findings {
            curve,
            chosen: windows.or_else(|| self.frames.as_ref().map(|sizes| sizes.resolve(profile.pages()))),
            profile: &profile,
            warmup: self.warmup,
            model: model.as_ref().and_then(|(pattern, _)| pattern.depth_law()),
            opt_faults: Vec::new(),
        };
        if curve == Curve::Opt {
            findings.opt_faults = opt_faults(subject.open()?, &findings.shown(), self.warmup)?;
        }

        let mut document = findings.document(self.output.format() != Format::Table, self.output.wants_charts());
        let (name, mut facts) = match &subject {
            Subject::Trace(input) => (input.name(), input.facts()),
            Subject::Model(_) => (self.model.clone().unwrap_or_default(), vec![("seed", self.seed.into())]),
        };
        facts.extend(self.model.map(|model| ("model", model.into())));
        document.facts.splice(..0, facts);
        document.title = format!("Profile of {name}");
        if model.is_some() && findings.model.is_none() {
            document.warnings.push("only two-stack, vsl, lru-stack and uniform have closed forms".to_owned());
        }
        output.write(&document)?;
        Ok(Status::Done)
    }

    fn curve_and_windows(&self) -> Result<(Curve, Option<Vec<u64>>)> {
        let curve = self.curve.unwrap_or(if self.window.is_some() { Curve::Ws } else { Curve::Lru });
        match (curve, &self.window) {
            (Curve::Ws, _) if self.frames.is_some() => Err(Error::input("the `ws` curve takes --window, not --frames")),
            (Curve::Ws, Some(windows)) if windows.iter().any(|size| matches!(size, Size::Percent(_))) => {
                Err(Error::input("--window takes numbers of references, not percentages"))
            }
            (Curve::Ws, windows) | (_, windows @ None) => Ok((curve, windows.as_ref().map(|sizes| sizes.resolve(0)))),
            _ => Err(Error::input("only the `ws` curve takes --window; the others take --frames")),
        }
    }

    fn subject(&self, model: Option<&(Pattern, Option<u64>)>) -> Result<Subject> {
        match (self.trace.is_given(), model) {
            (true, Some((_, Some(_)))) => Err(Error::input("there is both a trace and a length (-n) for the model")
                .with_help("leave out -n to compare the trace with the model's closed forms")),
            (true, _) => Ok(Subject::Trace(Box::new(self.trace.input()))),
            (false, Some((pattern, Some(length)))) => {
                Ok(Subject::Model(Box::new(Generator::new(pattern, 0.0, self.seed)?.limit(*length))))
            }
            (false, _) => Err(Error::input("the model has no length, and there is no trace")
                .with_help("put one inside the quotes, as in --model 'two-stack --preset 3 -n 1M'")),
        }
    }
}

fn opt_faults(source: impl Source, sizes: &[u64], warmup: u64) -> Result<Vec<u64>> {
    // No trace that can be recorded tells more frames from `u32::MAX`.
    let run = |&frames| Run::new("opt".parse()?, paging::Size::Frames(u32::try_from(frames).unwrap_or(u32::MAX)));
    let runs: Vec<Run> = sizes.iter().map(run).collect::<Result<_>>()?;
    let outcomes = paging::replay(source, &runs, &ReplayOptions { warmup, ..ReplayOptions::default() })?;
    Ok(outcomes.iter().map(|outcome| outcome.faults).collect())
}
