//! Warnings for answers that are likely to be far from the truth.

use super::assumptions::{is_in_arrival_order, users};
use super::demands::loads;
use super::faults::{Demands, Occupancy};
use super::outcome::{Answer, Outcome};
use crate::Result;
use crate::model::{Metric, Model, Subject, Work};

/// The relative error above which an answer draws a warning.
const LARGE_ERROR: f64 = 0.1;
/// The expected error at which such an error becomes likely. Most errors are well inside the expected one.
const LARGE_EXPECTED_ERROR: f64 = 0.15;

/// The warning for an answer whose own expected error is large.
pub(super) fn of_expected_error(model: &Model, answer: &Answer) -> Option<String> {
    let (class, error) = model.classes.iter().zip(&answer.errors).max_by(|a, b| a.1.total_cmp(b.1))?;
    (*error > LARGE_EXPECTED_ERROR && !answer.reasons.is_empty()).then(|| {
        let size = if *error < 1.0 {
            format!("about {:.0} %", 10.0 * (10.0 * error).ceil())
        } else {
            "a large factor".to_owned()
        };
        format!("The results for `{}` may be out by {size}; a simulation would settle them.", class.name)
    })
}

/// The warning for an `outcome` that is far from the `best` answer, or that the best answer cannot vouch for.
pub(super) fn of_difference(model: &Model, outcome: &Outcome, best: &Result<Answer>) -> Option<String> {
    let best = match best {
        Ok(best) => best,
        Err(error) => return Some(format!("The results may be far out, since `auto` finds that {}.", error.message())),
    };
    let subjects = model.class_ids().flat_map(|id| {
        let metrics: &[Metric] = match model.classes[id.0].work {
            Work::Endless => &[Metric::ReferenceRate],
            Work::Visits | Work::TracePass => &[Metric::Throughput, Metric::ResponseTime],
        };
        metrics.iter().map(move |&metric| (id.0, Subject { metric, class: Some(id), station: None }))
    });
    let ratio = |(c, subject)| Some((c, subject, outcome.value(model, subject)? / best.outcome.value(model, subject)?));
    // Half of the best answer's expected error is about its typical one.
    let risk = |(c, _, ratio): &(usize, Subject, f64)| (ratio - 1.0).abs() + best.errors.get(*c).unwrap_or(&0.0) / 2.0;
    let worst = subjects.filter_map(ratio).filter(|own| !own.2.is_nan()).max_by(|a, b| risk(a).total_cmp(&risk(b)))?;
    let name = &model.classes[worst.0].name;
    if risk(&worst) <= LARGE_ERROR {
        return None;
    }
    // Few wordings, so that the points of a sweep share them.
    let size = match worst.2 {
        ratio if !(0.5..=2.0).contains(&ratio) => "by more than a factor of two",
        ratio if (ratio - 1.0).abs() > LARGE_ERROR => "by more than 10 %",
        _ => return Some(format!("The results for `{name}` may be out by more than 10 %.")),
    };
    Some(format!("The results for `{name}` are likely to be out {size}; `auto` is more accurate here."))
}

/// A warning for each station at which an open class's mean wait is infinite, by the Pollaczek–Khinchine formula.
pub(super) fn of_infinite_waits(demands: Demands) -> Result<Vec<String>> {
    let (model, loads) = (demands.model, loads(demands.model));
    let jobs = demands.jobs(&Occupancy::peak(model))?;
    let is_infinite = |k: usize| {
        let (station, users) = (&model.stations[k], users(&jobs, &loads, k));
        let rank = |c: usize| if station.discipline.is_preemptive() { model.classes[c].priority } else { 0 };
        let waits_for = |c: usize| users.iter().any(|(i, own)| own.residual().is_infinite() && rank(*i) >= rank(c));
        is_in_arrival_order(station.discipline)
            && station.servers == 1
            && users.iter().any(|(c, _)| loads[*c].arrivals() > 0.0 && waits_for(*c))
    };
    let warn = |k: usize| {
        let name = &model.stations[k].name;
        format!("The true mean wait at `{name}` is infinite, because a service time there has an infinite variance.")
    };
    Ok((0..model.stations.len()).filter(|&k| is_infinite(k)).map(warn).collect())
}
