//! Fitting models to a trace. The trace and its imitations are measured in the same way: from a cold start, over the
//! same length, and also under policies that play no part in the fit.

mod policies;

use std::str::FromStr;

use rayon::prelude::*;
use serde::Serialize;

use crate::observer::{Observer, Progress};
use crate::paging::{ReplayOptions, Run, Size, replay};
use crate::stats::{Purpose, Stream};
use crate::trace::{
    Fitted, Fitter, Generator, Profile, ReuseGenerator, ReuseModel, Source, Trace, TraceInfo, compared_sizes,
    compared_windows, log_spaced, significant,
};
use crate::{Error, Result, names};
pub use policies::CurveError;
use policies::PolicyCounts;

/// A short trace of few pages is imitated several times, to steady the comparison: until the imitations have this
/// many references, or pages, between them.
const STEADY_REFERENCES: u64 = 4_000_000;
const STEADY_PAGES: u64 = 1000;
const MAX_IMITATIONS: u64 = 8;
/// For a longer trace, trying several reuse models would take minutes.
const MAX_TRIAL_REFERENCES: u64 = 5_000_000;

/// A model that [`fit`] can fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum FitModel {
    /// Muraoka's two-stack model.
    TwoStack,
    /// The very simple locality model.
    Vsl,
    /// Bands of LRU-stack depths.
    LruStack,
    /// The [`ReuseModel`], which keeps what replacement policies see.
    Reuse,
}

impl FitModel {
    const NAMES: &[(&str, Self)] =
        &[("two-stack", Self::TwoStack), ("vsl", Self::Vsl), ("lru-stack", Self::LruStack), ("reuse", Self::Reuse)];

    pub(crate) fn name(self) -> &'static str {
        names::of(&self, Self::NAMES)
    }
}

impl FromStr for FitModel {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        names::find("model", name, Self::NAMES)
    }
}

/// The options of [`fit`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FitOptions {
    /// The models to fit. The default is all.
    pub models: Vec<FitModel>,
    /// The most bands of depths in the LRU-stack model. The default is 24.
    pub bands: usize,
    /// The seed of the imitations; the parameters do not depend on it. The default is 1.
    pub seed: u64,
}

impl Default for FitOptions {
    fn default() -> Self {
        Self { models: FitModel::NAMES.iter().map(|&(_, model)| model).collect(), bands: 24, seed: 1 }
    }
}

/// The result of [`fit`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Fit {
    /// How the trace was read.
    pub trace: TraceInfo,
    /// The length of the trace, and of each imitation.
    pub references: u64,
    /// The distinct pages of the trace.
    pub pages: u64,
    /// The fraction of its references that are writes, to four digits.
    pub writes: f64,
    /// The seed of the imitations.
    pub seed: u64,
    /// One for each model.
    pub imitations: Vec<Imitation>,
    /// Where the command line has saved the reuse model.
    #[serde(skip)]
    pub(crate) saved: Option<std::path::PathBuf>,
    #[serde(skip)]
    pub(crate) curves: Curves,
}

/// A fitted model, and how well its references imitate the trace.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Imitation {
    /// The kind of model.
    pub model: FitModel,
    /// Its parameters.
    pub fitted: Fitted,
    /// The errors on the working-set, LRU, FIFO and Clock curves.
    pub errors: [CurveError; 4],
    /// For each of ten policies, the errors of its faults at 2 to 60 % of the trace's pages.
    pub policy_errors: Vec<(&'static str, CurveError)>,
    /// The errors of their write-backs, if the trace has any.
    pub writeback_error: Option<CurveError>,
    /// Of the pairs of policies whose faults on the trace differ by over 5 % at some size, the share that the
    /// imitation puts in the same order there.
    pub ranking_kept: f64,
    #[serde(skip)]
    pub(crate) curves: Curves,
}

impl Fit {
    /// The reuse model, if it was among those fitted. It can be saved, and generates the best imitation.
    pub fn reuse_model(&self) -> Option<&ReuseModel> {
        self.imitations
            .iter()
            .find_map(|imitation| if let Fitted::Reuse(model) = &imitation.fitted { Some(&**model) } else { None })
    }
}

/// Finds the parameters with which each model best imitates a trace, and measures the imitations.
///
/// # Errors
/// If the trace cannot be read or has too many distinct pages.
pub fn fit(trace: &Trace, options: &FitOptions, observer: &dyn Observer) -> Result<Fit> {
    let trace = trace.rereadable()?;
    let mut pass = trace.open(observer)?;
    let profile = Profile::measure(&mut pass, 0, Some(&[]))?;
    let (info, fitter) = (pass.info(), Fitter::new(&profile)?);
    let original = Curves::of_trace(&profile, trace.reopen(observer)?)?;
    let counts = PolicyCounts::of(trace.reopen(observer)?, profile.pages())?;
    let (references, pages, writes) = (profile.references(), profile.pages(), significant(profile.write_share()));
    let mut imitations = Vec::new();
    for &(name, model) in FitModel::NAMES.iter().filter(|(_, model)| options.models.contains(model)) {
        Progress::status(format!("fitting {name}")).send(observer)?;
        let fitted = match model {
            FitModel::TwoStack => fitter.two_stack(),
            FitModel::Vsl => fitter.vsl(),
            FitModel::LruStack => fitter.lru_stack(options.bands),
            FitModel::Reuse => Fitted::Reuse(best_reuse_model(&trace, &profile, &counts, observer)?.into()),
        };
        let curves = Curves::of_model(&fitted, &profile, options.seed, observer)?;
        let errors = FitCurve::ALL.map(|curve| curves.errors(&original, curve));
        // These are the references that `generate` gives with this seed.
        let imitation = imitation(&fitted, writes, references, Stream::new(options.seed, Purpose::References, 0))?;
        let own = PolicyCounts::of(imitation.open(observer)?, pages)?;
        let (policy_errors, writeback_error, ranking_kept) =
            (own.fault_errors(&counts), own.writeback_error(&counts), own.ranking_kept(&counts));
        imitations.push(Imitation { model, fitted, errors, policy_errors, writeback_error, ranking_kept, curves });
    }
    Ok(Fit { trace: info, references, pages, writes, seed: options.seed, imitations, saved: None, curves: original })
}

fn imitation(fitted: &Fitted, writes: f64, references: u64, stream: Stream) -> Result<Trace> {
    let Fitted::Reuse(model) = fitted else {
        return Ok(Generator::with_stream(&fitted.pattern()?, writes, stream).limit(references).into());
    };
    let generator = ReuseGenerator::with_stream(model, stream).limit(references);
    Ok(Trace::from_fn(None, move || generator.clone()))
}

fn imitation_count(profile: &Profile) -> u64 {
    (STEADY_REFERENCES / profile.references()).min(STEADY_PAGES / profile.pages()).clamp(1, MAX_IMITATIONS)
}

/// The candidate under which the policies behave most as they do on the trace. Its trials use random numbers of their
/// own, so the errors that are reported afterwards do not share their luck.
fn best_reuse_model(
    trace: &Trace,
    profile: &Profile,
    counts: &PolicyCounts,
    observer: &dyn Observer,
) -> Result<ReuseModel> {
    let several = profile.references() <= MAX_TRIAL_REFERENCES;
    let mut candidates = ReuseModel::candidates(profile, || trace.reopen(observer), several)?;
    let mut best = (f64::INFINITY, 0);
    for (index, model) in candidates.iter().enumerate().filter(|_| several) {
        Progress::status(format!("trying reuse model {} of {}", index + 1, candidates.len())).send(observer)?;
        let trial = |trial: u64| {
            let stream = Stream::new(0, Purpose::Study, MAX_IMITATIONS + trial);
            let generator = ReuseGenerator::with_stream(model, stream);
            Ok(PolicyCounts::of(generator, profile.pages())?.distance(counts))
        };
        let distance = (0..imitation_count(profile).div_ceil(2)).map(trial).sum::<Result<f64>>()?;
        best = if distance < best.0 { (distance, index) } else { best };
    }
    Ok(candidates.swap_remove(best.1))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FitCurve {
    WorkingSet,
    Lru,
    Fifo,
    Clock,
}

impl FitCurve {
    pub(crate) const ALL: [Self; 4] = [Self::WorkingSet, Self::Lru, Self::Fifo, Self::Clock];

    pub(crate) fn name(self) -> &'static str {
        ["ws", "lru", "fifo", "clock"][self as usize]
    }
}

/// The mean working set by window, and the miss ratios by frames.
#[derive(Clone, Debug)]
pub(crate) struct Curves([Vec<(u64, f64)>; 4]);

impl Curves {
    /// The curves of a trace, from its profile and a second pass over it.
    fn of_trace(profile: &Profile, again: impl Source) -> Result<Self> {
        Self::measure(profile, profile, again)
    }

    /// The mean curves of imitations of the trace that has this `profile`.
    fn of_model(fitted: &Fitted, profile: &Profile, seed: u64, observer: &dyn Observer) -> Result<Self> {
        let count = imitation_count(profile);
        let imitations = (0..count).into_par_iter().map(|index| {
            let trace = imitation(fitted, 0.0, profile.references(), Stream::new(seed, Purpose::Study, index))?;
            Self::measure(profile, &Profile::measure(trace.open(observer)?, 0, Some(&[]))?, trace.open(observer)?)
        });
        let imitations: Vec<Self> = imitations.collect::<Result<_>>()?;
        Ok(Self(FitCurve::ALL.map(|curve| {
            let mean =
                |index: usize| imitations.iter().map(|one| one.points(curve)[index].1).sum::<f64>() / count as f64;
            imitations[0].points(curve).iter().enumerate().map(|(index, point)| (point.0, mean(index))).collect()
        })))
    }

    /// Measures at the points that suit the `original` trace.
    fn measure(original: &Profile, profile: &Profile, again: impl Source) -> Result<Self> {
        let sizes = log_spaced(original.pages(), 1);
        let mut runs = Vec::new();
        for curve in [FitCurve::Fifo, FitCurve::Clock] {
            for &frames in &sizes {
                runs.push(Run::new(curve.name().parse()?, Size::Frames(frames as u32))?);
            }
        }
        let outcomes = replay(again, &runs, &ReplayOptions::default())?;
        let replayed =
            |first: usize| sizes.iter().zip(&outcomes[first..]).map(|(&x, run)| (x, run.miss_ratio())).collect();
        Ok(Self([
            compared_windows(original)
                .into_iter()
                .map(|window| (window, profile.working_set(window).mean_size))
                .collect(),
            compared_sizes(original).into_iter().map(|frames| (frames, profile.lifetime(frames).recip())).collect(),
            replayed(0),
            replayed(sizes.len()),
        ]))
    }

    pub(crate) fn points(&self, curve: FitCurve) -> &[(u64, f64)] {
        &self.0[curve as usize]
    }

    /// How far this imitation is from the `original`.
    fn errors(&self, original: &Self, curve: FitCurve) -> CurveError {
        let pairs = self.points(curve).iter().zip(original.points(curve));
        CurveError::of(pairs.map(|(ours, theirs)| (ours.1, theirs.1)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trace::Pattern;

    /// The errors of the two-stack, VSL and general fits to a trace of `pattern`.
    fn errors(pattern: &Pattern) -> [[f64; 4]; 3] {
        let source = || Generator::new(pattern, 0.0, 1).unwrap().limit(100_000);
        let profile = Profile::measure(source(), 0, Some(&[])).unwrap();
        let (original, fitter) = (Curves::of_trace(&profile, source()).unwrap(), Fitter::new(&profile).unwrap());
        [fitter.two_stack(), fitter.vsl(), fitter.lru_stack(32)].map(|fitted| {
            let imitation = Curves::of_model(&fitted, &profile, 1, &()).unwrap();
            FitCurve::ALL.map(|curve| imitation.errors(&original, curve).mean)
        })
    }

    #[test]
    fn a_two_stack_trace_is_imitated_under_every_policy_but_not_by_vsl() {
        let [two_stack, vsl, general] = errors(&Pattern::two_stack(3, 25, 120, [0.98, 0.9, 0.9]).unwrap());
        assert!(two_stack.into_iter().chain(general).all(|error| error < 0.05), "{two_stack:?} {general:?}");
        assert!(vsl[FitCurve::Lru as usize] > 0.1, "{vsl:?}");
    }
}
