//! The sentences under the tables, and the warnings.

use super::Results;
use super::wording::{self, Scale};
use crate::model::{Exactness, Method, RunEnd, RunSummary};
use crate::report::{grouped, percent, seconds};
use crate::study::{Comparison, Evaluation, Thrashing, Verdict, bottleneck};

/// The most sentences of one kind, and the most points named in one.
const MOST_LISTED: usize = 6;

impl Results<'_> {
    fn label(&self, point: usize) -> String {
        self.study.label(self.evaluations[point].index)
    }

    /// Such as `at 4, 5 and 2 more`, or nothing if the points are all there are.
    fn at_points(&self, points: &[usize]) -> String {
        if points.len() == self.evaluations.len() {
            return String::new();
        }
        let values = |point: &usize| {
            self.evaluations[*point].values.iter().map(|value| &*value.text).collect::<Vec<_>>().join("/")
        };
        let mut names: Vec<String> = points.iter().take(MOST_LISTED).map(values).collect();
        names.extend((points.len() > MOST_LISTED).then(|| format!("and {} more", points.len() - MOST_LISTED)));
        format!(" (at {})", names.join(", "))
    }

    /// Each different sentence that the points have to say, once, with where it holds.
    fn gathered(&self, sentences: impl Fn(&Evaluation) -> Vec<String>) -> Vec<String> {
        let mut found: Vec<(String, Vec<usize>)> = Vec::new();
        let mut places = std::collections::HashMap::new();
        for (point, evaluation) in self.evaluations.iter().enumerate() {
            for sentence in sentences(evaluation) {
                let place = *places.entry(sentence.clone()).or_insert(found.len());
                found.extend((place == found.len()).then(|| (sentence, Vec::new())));
                found[place].1.push(point);
            }
        }
        found
            .iter()
            .map(|(sentence, points)| format!("{}{}", sentence.trim_end_matches('.'), self.at_points(points)))
            .collect()
    }

    pub(super) fn findings(&self) -> Vec<String> {
        let mut lines = Vec::new();
        if let Some(best) = &self.best {
            let value = Scale::of(best.metric, [best.value].into_iter()).full(best.value);
            let mut line =
                format!("Best: {}, with a {} of {value}", self.label(best.point), wording::name(best.metric));
            if !best.rivals.is_empty() {
                line += &format!("; too close to call against others{}", self.at_points(&best.rivals));
            }
            lines.push(line + ".");
        }
        lines.extend(self.thrashing.iter().take(2 * MOST_LISTED).map(|thrashing| self.thrashing_line(thrashing)));
        if let [only] = self.evaluations
            && let Some(busiest) = only.lead().and_then(|solution| bottleneck(&self.model, solution))
        {
            lines.push(format!(
                "Bottleneck: {}, {} busy.",
                busiest.station.as_deref().unwrap_or_default(),
                percent(busiest.value)
            ));
        }
        lines
    }

    fn thrashing_line(&self, thrashing: &Thrashing) -> String {
        let Some(onset) = thrashing.onset else {
            let values = self.study.keys.iter().zip(&self.evaluations[thrashing.peak].values).enumerate();
            let held = values
                .filter(|(key, _)| *key != thrashing.key)
                .map(|(_, (key, value))| format!(" with {key} = {}", value.text));
            return format!("No thrashing at these levels{}.", held.collect::<String>());
        };
        let peak = &self.evaluations[thrashing.peak].values[thrashing.key].text;
        format!(
            "Thrashing starts at {}: faults have cost {:.0}% of the work done at {peak}.",
            self.label(onset),
            100.0 * thrashing.loss
        )
    }

    pub(super) fn method_remarks(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for &method in &self.methods {
            let solutions = self.evaluations.iter().filter_map(|evaluation| evaluation.solution(method));
            if method == Method::Simulation {
                lines.push(run_line(
                    &solutions.filter_map(|solution| solution.run.as_ref()).collect::<Vec<_>>(),
                    self.seed(),
                ));
            } else {
                let standing = self.standing(method);
                let iterations = solutions.filter_map(|solution| solution.iterations).max().filter(|count| *count > 1);
                let iterations = iterations.map(|count| {
                    format!("{}{count} iterations", if self.evaluations.len() > 1 { "up to " } else { "" })
                });
                let parts: Vec<String> =
                    standing.into_iter().chain(iterations).chain(self.against_simulation(method)).collect();
                lines.push(format!("{method}: {}.", parts.join("; ")));
            }
            let notes = self.gathered(|evaluation| {
                evaluation.solution(method).map(|solution| solution.notes.clone()).unwrap_or_default()
            });
            lines.extend(clipped(notes).iter().map(|note| format!("  {note}.")));
        }
        lines
    }

    /// Where a method is exact, and each reason why it is not elsewhere.
    fn standing(&self, method: Method) -> Vec<String> {
        let reasons = |evaluation: &Evaluation| match &evaluation.solution(method)?.exactness {
            Exactness::Approximate { reasons } => Some(reasons.clone()),
            _ => None,
        };
        let is_exact = |evaluation: &Evaluation| evaluation.solution(method).is_some() && reasons(evaluation).is_none();
        let mut parts = self.gathered(|evaluation| {
            is_exact(evaluation).then(|| "exact for this model".to_owned()).into_iter().collect()
        });
        let reasons = clipped(self.gathered(|evaluation| reasons(evaluation).unwrap_or_default()));
        parts.extend((!reasons.is_empty()).then(|| format!("not exact, because {}", reasons.join(", and "))));
        parts
    }

    fn against_simulation(&self, method: Method) -> Option<String> {
        let checks = || self.checks.iter().filter(|check| check.method == method);
        let errors = checks().filter_map(|check| Some((check.point, check.worst.as_ref()?)));
        let (point, worst) = errors.max_by(|a, b| a.1.error().abs().total_cmp(&b.1.error().abs()))?;
        let error = format!(
            "{} on {}{}",
            wording::error(worst.error()),
            wording::subject(&worst.simulated),
            self.at_points(&[point])
        );
        Some(if checks().any(|check| matches!(check.verdict, Verdict::Disagrees(_))) {
            "yet it DISAGREES with the simulation".to_owned()
        } else if checks().all(|check| matches!(check.verdict, Verdict::Agrees)) {
            format!("it agrees with the simulation, the largest difference being {error}")
        } else {
            format!("its largest error against the simulation is {error}")
        })
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        let mut warnings = self.study.scenario.warnings();
        let gathered = self.gathered(|evaluation| {
            let doubts = evaluation
                .solutions
                .iter()
                .flat_map(|each| each.warnings.iter().map(|warning| format!("{}: {warning}", each.method)));
            doubts
                .chain(evaluation.refusals.iter().map(|(method, cause)| format!("{method} is left out: {cause}")))
                .collect()
        });
        warnings.extend(gathered);
        for check in &self.checks {
            let Verdict::Disagrees(Comparison { simulated, solved }) = &check.verdict else { continue };
            let scale = Scale::of(simulated.metric, [simulated.value].into_iter());
            warnings.push(format!(
                "THE CROSS-CHECK FAILED{}: {} is exact for this model and gives {} for {}, but the simulation gives {}. That is more \
                 than chance allows. Either the run began far from its steady state and is too short, or pagesim has a fault",
                self.at_points(&[check.point]),
                check.method,
                scale.full(*solved),
                wording::subject(simulated),
                scale.figure(Method::Simulation, simulated),
            ));
        }
        warnings
    }
}

fn clipped(mut sentences: Vec<String>) -> Vec<String> {
    if sentences.len() > MOST_LISTED + 1 {
        let more = sentences.split_off(MOST_LISTED).len();
        sentences.push(format!("{more} more such remarks are in the JSON output"));
    }
    sentences
}

fn run_line(runs: &[&RunSummary], seed: Option<u64>) -> String {
    let total = |of: fn(&RunSummary) -> u64| runs.iter().map(|run| of(run)).sum::<u64>();
    let mut parts: Vec<String> = seed.map(|seed| format!("seed {seed}")).into_iter().collect();
    let first = runs[0];
    if runs.iter().all(|run| run.confidence == first.confidence) {
        parts.push(format!("{}% intervals", wording::confidence(first.confidence)));
    }
    let count = |end: RunEnd| runs.iter().filter(|run| run.end == end).count();
    let ends = [
        (RunEnd::Precision, "precision met"),
        (RunEnd::Limit, "STOPPED BY A LIMIT"),
        (RunEnd::Unsettled, "NEVER SETTLED"),
    ];
    parts.extend(ends.into_iter().filter(|(end, _)| count(*end) > 0).map(|(end, text)| match count(end) {
        all if all == runs.len() => text.to_owned(),
        some => format!("{text} at {some} of {} points", runs.len()),
    }));
    if let [run] = runs {
        let replications =
            if run.replications > 1 { format!(" in {} replications", run.replications) } else { String::new() };
        parts.push(format!(
            "{} simulated{replications}, {} of it as warm-up",
            seconds(run.duration),
            seconds(run.warmup)
        ));
    }
    let references = Some(total(|run| run.references)).filter(|count| *count > 0);
    let references = references.map(|count| format!(" and {} references", grouped(count))).unwrap_or_default();
    parts.push(format!("{} events{references}", grouped(total(|run| run.events))));
    format!("simulation: {}.", parts.join("; "))
}
