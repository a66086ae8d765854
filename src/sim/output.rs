//! From the batches of all replications to estimates with confidence intervals.

use super::plan::Plan;
use super::replication::{LEAST_WARM_UP, Replication};
use super::tally::{Formula, Snapshot};
use crate::model::{ClassId, Measure, Metric, Model, Subject, Work};
use crate::stats::{self, Batch, Spread};

/// The replications so far, with their warm-up decided.
pub(super) struct Output<'r, 'a> {
    pub(super) model: &'a Model,
    pub(super) plans: &'a [Plan],
    pub(super) replications: &'r [Replication<'a>],
    /// In batches, and the same for every replication.
    pub(super) warm_up: usize,
}

impl<'r, 'a> Output<'r, 'a> {
    pub(super) fn new(replications: &'r [Replication<'a>]) -> Self {
        let (model, plans) = (replications[0].machine.model, replications[0].machine.plans);
        let mut output = Self { model, plans, replications, warm_up: 0 };
        if model.settings.warmup.is_some() || !replications[0].has_like_batches() {
            return output;
        }
        let batches = replications.iter().map(Replication::batches).min().unwrap_or(0);
        let choices: Vec<usize> =
            (0..).map(|doublings| LEAST_WARM_UP << doublings).take_while(|cut| 2 * cut <= batches).collect();
        let faults = model.class_ids().map(|class| of_class(Metric::FaultRate, class));
        let queues =
            model.station_ids().map(|id| Subject { metric: Metric::QueueLength, class: None, station: Some(id) });
        let cuts = output.targets().into_iter().chain(faults).chain(queues).filter_map(|subject| {
            // Adding the replications up, batch by batch, lets a transient stand out from the noise.
            let formula = output.formula(subject)?;
            let across = |at: usize| -> Vec<Batch> {
                replications.iter().map(|run| formula.between(&run.snapshots[at], &run.snapshots[at + 1])).collect()
            };
            Some(stats::warm_up(&(0..batches).map(|at| Batch::total(&across(at))).collect::<Vec<_>>(), &choices))
        });
        output.warm_up = cuts.max().unwrap_or(0);
        output
    }

    /// The measures that the precision applies to.
    pub(super) fn targets(&self) -> Vec<Subject> {
        let present = self.model.class_ids().filter(|id| self.model.peak_population(*id) != Some(0.0));
        let targets = present.flat_map(|id| match &self.model.classes[id.0] {
            class if class.work != Work::Endless => {
                vec![of_class(Metric::Throughput, id), of_class(Metric::ResponseTime, id)]
            }
            _ if self.plans[id.0].reference > 0.0 => vec![of_class(Metric::ReferenceRate, id)],
            class => vec![Subject { station: Some(class.cpu), ..of_class(Metric::Utilization, id) }],
        });
        targets.collect()
    }

    pub(super) fn formula(&self, subject: Subject) -> Option<Formula> {
        Formula::new(self.model, self.plans, subject)
    }

    /// Each replication's snapshots from the end of the warm-up.
    pub(super) fn steady(&self) -> impl Iterator<Item = &'r [Snapshot]> + use<'r, 'a> {
        let warm_up = self.warm_up;
        self.replications.iter().map(move |run| &run.snapshots[warm_up..])
    }

    /// From the batches of one run, or else from the totals of the replications.
    pub(super) fn estimate(&self, formula: &Formula) -> Option<Spread> {
        let mut runs = self.steady();
        if self.replications.len() == 1 {
            return Spread::of_groups(&formula.batches(runs.next()?));
        }
        Spread::of(&runs.map(|run| formula.between(&run[0], &run[run.len() - 1])).collect::<Vec<_>>())
    }

    pub(super) fn degrees_of_freedom(&self) -> usize {
        match self.replications {
            [only] => Spread::groups(only.batches() - self.warm_up).saturating_sub(1),
            several => several.len() - 1,
        }
    }

    /// The half-width of an interval, in standard errors.
    pub(super) fn width(&self) -> f64 {
        stats::student(self.model.settings.confidence, self.degrees_of_freedom())
    }

    /// The jobs that a class has completed since the warm-up.
    pub(super) fn completions(&self, class: ClassId) -> f64 {
        self.steady().map(|run| run[run.len() - 1].completions(class.0) - run[0].completions(class.0)).sum()
    }

    pub(super) fn measures(&self) -> Vec<Measure> {
        let width = self.width();
        self.model.measures(|subject| {
            let quantile = match subject.metric {
                Metric::ResponseTimeP50 => 0.5,
                Metric::ResponseTimeP90 => 0.9,
                Metric::ResponseTimeP99 => 0.99,
                _ => {
                    let Spread { value, error, .. } = self.estimate(&self.formula(subject)?)?;
                    let half = width * error;
                    return Some((value, half.is_finite().then(|| ((value - half).max(0.0), value + half))));
                }
            };
            let class = subject.class?.0;
            let mut responses = self.replications.iter().map(|run| run.responses(class, self.warm_up));
            let mut all = responses.next()?;
            responses.for_each(|more| all.add(&more));
            Some((all.quantile(quantile)?, None))
        })
    }
}

pub(super) fn of_class(metric: Metric, class: ClassId) -> Subject {
    Subject { metric, class: Some(class), station: None }
}
