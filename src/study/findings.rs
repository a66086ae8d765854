//! What a user looks for first: the bottleneck, the best point of a sweep, and the onset of thrashing.

use super::Evaluation;
use crate::model::{Discipline, Measure, Metric, Model, Solution, Work};

/// A fall from the peak throughput that counts as thrashing, if it comes with more faults a job.
const COLLAPSE: f64 = 0.1;

/// The utilisation of the busiest station at which jobs can queue.
pub(crate) fn bottleneck<'a>(model: &Model, solution: &'a Solution) -> Option<&'a Measure> {
    let queues = model.stations.iter().filter(|station| station.discipline != Discipline::Delay);
    let names: std::collections::HashSet<&str> = queues.map(|station| &*station.name).collect();
    let totals =
        solution.measures.iter().filter(|measure| measure.metric == Metric::Utilization && measure.class.is_none());
    let queued = totals.filter(|measure| measure.station.as_deref().is_some_and(|name| names.contains(name)));
    queued.max_by(|a, b| a.value.total_cmp(&b.value))
}

/// A metric over all classes: its total row, or the sum of the classes' rows.
fn overall(solution: &Solution, metric: Metric) -> Option<(f64, (f64, f64))> {
    let parts = |measure: &Measure| (measure.value, measure.interval.unwrap_or((measure.value, measure.value)));
    let rows = solution.measures.iter().filter(|measure| measure.metric == metric && measure.station.is_none());
    let sum = || rows.map(parts).reduce(|a, b| (a.0 + b.0, (a.1.0 + b.1.0, a.1.1 + b.1.1)));
    solution.measure(metric, None, None).map(parts).or_else(sum)
}

/// What "better" means for a model: more work done, or where arrivals fix that, shorter responses.
fn merit(model: &Model) -> Metric {
    if model.classes.iter().all(|class| class.work == Work::Endless) {
        Metric::ReferenceRate
    } else if model.classes.iter().all(|class| class.workload.population().is_none()) {
        Metric::ResponseTime
    } else {
        Metric::Throughput
    }
}

/// The positions of the points that differ only in the swept key at `key`.
pub(super) fn groups(points: impl Iterator<Item = Vec<String>>, key: usize) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    let mut known = std::collections::HashMap::new();
    for (point, mut values) in points.enumerate() {
        values.remove(key);
        let group = *known.entry(values).or_insert(groups.len());
        groups.resize(groups.len().max(group + 1), Vec::new());
        groups[group].push(point);
    }
    groups
}

/// The best point of a sweep.
#[derive(Clone, Debug)]
pub(crate) struct Best {
    /// A position in the evaluations given.
    pub(crate) point: usize,
    pub(crate) metric: Metric,
    pub(crate) value: f64,
    /// The other points whose intervals overlap its own.
    pub(crate) rivals: Vec<usize>,
}

impl Best {
    pub(crate) fn find(model: &Model, evaluations: &[Evaluation]) -> Option<Self> {
        let metric = merit(model);
        let sign = if metric == Metric::ResponseTime { -1.0 } else { 1.0 };
        let scored =
            evaluations.iter().enumerate().filter_map(|(point, each)| Some((point, overall(each.lead()?, metric)?)));
        let scored: Vec<_> = scored.collect();
        let &(point, (value, (low, high))) =
            scored.iter().rev().max_by(|a, b| (sign * a.1.0).total_cmp(&(sign * b.1.0)))?;
        let rivals = scored.iter().filter(|(other, (_, range))| *other != point && range.0 <= high && range.1 >= low);
        // A method that ignores the swept key gives the same value everywhere.
        let varies = scored.iter().any(|(_, (other, _))| (other - value).abs() > 1e-12 * value);
        varies.then(|| Self { point, metric, value, rivals: rivals.map(|(other, _)| *other).collect() })
    }
}

/// Where a rising multiprogramming level makes the machine thrash, with any other swept keys held still.
#[derive(Clone, Debug)]
pub(crate) struct Thrashing {
    /// The swept key that sets the level.
    pub(crate) key: usize,
    /// Positions in the evaluations given: the peak, and the first point past it that has collapsed, if any has.
    pub(crate) peak: usize,
    pub(crate) onset: Option<usize>,
    /// The part of the peak's work that is lost at the onset.
    pub(crate) loss: f64,
}

impl Thrashing {
    pub(crate) fn find(model: &Model, keys: &[String], evaluations: &[Evaluation]) -> Vec<Self> {
        let sets_level =
            |key: &String| key.ends_with(".population") || (key.starts_with("memory.") && key.ends_with(".capacity"));
        let Some(key) = keys.iter().position(sets_level).filter(|_| model.paging.is_some()) else { return Vec::new() };
        let metric = merit(model);
        let groups =
            groups(evaluations.iter().map(|each| each.values.iter().map(|value| value.text.clone()).collect()), key);
        let along = |mut points: Vec<usize>| {
            let level = |point: &usize| evaluations[*point].values[key].number.unwrap_or(0.0);
            points.sort_by(|a, b| level(a).total_cmp(&level(b)));
            Self::along(key, &points, evaluations, metric)
        };
        groups
            .into_iter()
            .filter(|points| points.len() > 1 && metric != Metric::ResponseTime)
            .filter_map(along)
            .collect()
    }

    fn along(key: usize, points: &[usize], evaluations: &[Evaluation], metric: Metric) -> Option<Self> {
        let read = |point: &usize| {
            let solution = evaluations[*point].lead()?;
            let (work, range) = overall(solution, metric)?;
            Some((*point, work, range, overall(solution, Metric::FaultRate)?.0 / work))
        };
        let curve: Vec<_> = points.iter().filter_map(read).collect();
        let top = (0..curve.len()).rev().max_by(|a, b| curve[*a].1.total_cmp(&curve[*b].1))?;
        let (peak, most, (least_peak, _), faults) = curve[top];
        let collapsed = curve[top..]
            .iter()
            .find(|(_, work, range, more)| *work < (1.0 - COLLAPSE) * most && range.1 < least_peak && *more > faults);
        Some(Self {
            key,
            peak,
            onset: collapsed.map(|point| point.0),
            loss: collapsed.map_or(0.0, |point| 1.0 - point.1 / most),
        })
    }
}
