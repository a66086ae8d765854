//! How well a fitted model imitates a trace: both are measured in the same way, from a cold start and over the same
//! length, and under policies that the fit never saw.

use rayon::prelude::*;

use crate::Result;
use crate::paging::{ReplayOptions, Run, Size, replay};
use crate::stats::{Purpose, Stream};
use crate::trace::{Generator, Pattern, Profile, Source, compared_sizes, compared_windows, log_spaced};

/// A short trace of few pages is imitated several times, to steady the comparison: until the imitations have this
/// many references, or pages, between them.
const STEADY_REFERENCES: u64 = 4_000_000;
const STEADY_PAGES: u64 = 1000;
const MAX_IMITATIONS: u64 = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Curve {
    WorkingSet,
    Lru,
    Fifo,
    Clock,
}

impl Curve {
    pub(crate) const ALL: [Self; 4] = [Self::WorkingSet, Self::Lru, Self::Fifo, Self::Clock];

    pub(crate) fn name(self) -> &'static str {
        ["ws", "lru", "fifo", "clock"][self as usize]
    }
}

/// The mean working set by window, and the miss ratios by frames.
#[derive(Clone, Debug)]
pub(crate) struct Curves([Vec<(u64, f64)>; 4]);

/// Relative errors over the points of a curve.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Errors {
    pub(crate) mean: f64,
    pub(crate) worst: f64,
}

impl Curves {
    /// The curves of a trace, from its profile and a second pass over it.
    pub(crate) fn of_trace(profile: &Profile, again: impl Source) -> Result<Self> {
        Self::measure(profile, profile, again)
    }

    /// The mean curves of imitations of the trace that has this `profile`.
    pub(crate) fn of_pattern(pattern: &Pattern, profile: &Profile, seed: u64) -> Result<Self> {
        let count =
            (STEADY_REFERENCES / profile.references()).min(STEADY_PAGES / profile.pages()).clamp(1, MAX_IMITATIONS);
        let imitations = (0..count).into_par_iter().map(|index| {
            let stream = || Stream::new(seed, Purpose::Study, index);
            let generator = || Generator::with_stream(pattern, 0.0, stream()).limit(profile.references());
            Self::measure(profile, &Profile::measure(generator(), 0, Some(&[]))?, generator())
        });
        let imitations: Vec<Self> = imitations.collect::<Result<_>>()?;
        Ok(Self(Curve::ALL.map(|curve| {
            let mean =
                |index: usize| imitations.iter().map(|one| one.points(curve)[index].1).sum::<f64>() / count as f64;
            imitations[0].points(curve).iter().enumerate().map(|(index, point)| (point.0, mean(index))).collect()
        })))
    }

    /// Measures at the points that suit the `original` trace.
    fn measure(original: &Profile, profile: &Profile, again: impl Source) -> Result<Self> {
        let sizes = log_spaced(original.pages(), 1);
        let mut runs = Vec::new();
        for curve in [Curve::Fifo, Curve::Clock] {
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

    pub(crate) fn points(&self, curve: Curve) -> &[(u64, f64)] {
        &self.0[curve as usize]
    }

    /// How far this imitation is from the `original`.
    pub(crate) fn errors(&self, original: &Self, curve: Curve) -> Errors {
        let pairs = self.points(curve).iter().zip(original.points(curve));
        let errors: Vec<f64> = pairs.map(|(ours, theirs)| (ours.1 / theirs.1 - 1.0).abs()).collect();
        Errors { mean: errors.iter().sum::<f64>() / errors.len() as f64, worst: errors.into_iter().fold(0.0, f64::max) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trace::Fitter;

    /// The errors of the two-stack, VSL and general fits to a trace of `pattern`.
    fn errors(pattern: &Pattern) -> [[f64; 4]; 3] {
        let source = || Generator::new(pattern, 0.0, 1).unwrap().limit(100_000);
        let profile = Profile::measure(source(), 0, Some(&[])).unwrap();
        let (original, fitter) = (Curves::of_trace(&profile, source()).unwrap(), Fitter::new(&profile).unwrap());
        [fitter.two_stack(), fitter.vsl(), fitter.lru_stack(32)].map(|fitted| {
            let imitation = Curves::of_pattern(&fitted.pattern().unwrap(), &profile, 1).unwrap();
            Curve::ALL.map(|curve| imitation.errors(&original, curve).mean)
        })
    }

    #[test]
    fn a_two_stack_trace_is_imitated_under_every_policy_but_not_by_vsl() {
        let [two_stack, vsl, general] = errors(&Pattern::two_stack(3, 25, 120, [0.98, 0.9, 0.9]).unwrap());
        assert!(two_stack.into_iter().chain(general).all(|error| error < 0.05), "{two_stack:?} {general:?}");
        assert!(vsl[Curve::Lru as usize] > 0.1, "{vsl:?}");
    }
}
