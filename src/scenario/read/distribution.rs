//! Reading the distribution of a time.

use super::field::Field;
use crate::Result;
use crate::scenario::limits;
use crate::stats::Distribution;

const FORMS: &[&str] =
    &["mean", "constant", "exponential", "erlang", "hyperexponential", "uniform", "lognormal", "pareto", "empirical"];

impl Field<'_> {
    pub(super) fn distribution(&self) -> Result<Distribution> {
        let Some((form, field)) = self.one_of(FORMS)? else {
            return Err(self.error("the time has no mean").with_help(format!("give one of {}", FORMS.join(", "))));
        };
        if let Some(variance) = self.get("variance").filter(|_| form != "mean") {
            return Err(variance.error(format!("`variance` goes with `mean`, not beside `{form}`")));
        }
        let mean = || field.need("mean")?.time();
        Ok(match form {
            "mean" => match (field.time()?, self.get("variance")) {
                (mean, Some(variance)) => Distribution::fitted(mean, variance.variance(mean)?),
                (mean, None) => Distribution::exponential(mean),
            },
            "constant" => Distribution::Constant(field.time()?),
            "exponential" => Distribution::exponential(field.time()?),
            "erlang" => match field.need("stages")?.whole()? {
                1 => Distribution::Exponential(mean()?),
                stages => Distribution::Erlang { stages, stage: mean()? / f64::from(stages), skip: 0.0 },
            },
            "hyperexponential" => field.hyperexponential()?,
            "uniform" => match (field.item(0)?.time()?, field.item(1)?.time()?) {
                (low, high) if low < high => Distribution::Uniform { low, high },
                (low, high) if low == high => Distribution::Constant(low),
                _ => return Err(field.error("the shorter time must come first")),
            },
            "lognormal" => match (mean()?, field.need("variance")?.variance(mean()?)?) {
                (mean, 0.0) => Distribution::Constant(mean),
                (mean, variance) => Distribution::LogNormal { mean, sigma: (variance / mean / mean).ln_1p().sqrt() },
            },
            "pareto" => Distribution::Pareto { mean: mean()?, shape: field.need("shape")?.number()? },
            _ => match field.list(Field::time)? {
                times if times.iter().all(|&time| time == times[0]) => Distribution::Constant(times[0]),
                times => Distribution::Empirical(times.into()),
            },
        })
    }

    /// A distribution whose mean is above 0.
    pub(super) fn positive_distribution(&self) -> Result<Distribution> {
        let time = self.distribution()?;
        if time.mean() > 0.0 { Ok(time) } else { Err(self.error("must be above 0")) }
    }

    fn variance(&self, mean: f64) -> Result<f64> {
        let variance =
            self.number().map_err(|error| error.with_help("a variance is a plain number, in square seconds"))?;
        if mean > 0.0 && variance > limits::VARIABILITY * mean * mean {
            let message = format!("the limit is {:e} times the square of the mean", limits::VARIABILITY);
            return Err(self
                .error(message)
                .with_help("a variance is in square seconds, whatever the unit of the mean"));
        }
        Ok(variance)
    }

    fn hyperexponential(&self) -> Result<Distribution> {
        let mut branches = self.list(|pair| Ok((pair.item(0)?.number()?, pair.item(1)?.time()?)))?;
        let total = self.total_of_one(branches.iter().map(|branch| branch.0))?;
        branches.retain(|branch| branch.0 > 0.0);
        Ok(match branches[..] {
            [(_, mean)] => Distribution::Exponential(mean),
            _ => Distribution::Hyperexponential(branches.iter().map(|&(p, mean)| (p / total, mean)).collect()),
        })
    }

    /// The sum of probabilities that must come to 1, but for the rounding of their digits.
    pub(super) fn total_of_one(&self, probabilities: impl Iterator<Item = f64>) -> Result<f64> {
        let total: f64 = probabilities.sum();
        if (total - 1.0).abs() > 1e-6 {
            return Err(self.error(format!("the probabilities must sum to 1, but sum to {}", total as f32)));
        }
        Ok(total)
    }
}
