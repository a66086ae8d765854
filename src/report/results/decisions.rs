//! The results of `search` and `compare`.

use serde_json::json;

use super::rows::swept_cell;
use super::wording::{self, Scale};
use crate::model::{Exactness, Method, Metric};
use crate::report::{
    Axis, Block, Cell, Chart, Document, Mark, Plot, Point, Scale as AxisScale, Series, Sheet, Style, seconds,
};
use crate::scenario::Scenario;
use crate::study::compare::{Contest, Difference};
use crate::study::search::{Goal, Outcome, Search, Trial};
use crate::study::{Study, Swept};

fn outcome(trial: &Trial) -> &'static str {
    match trial.outcome {
        Outcome::Meets => "meets",
        Outcome::TooClose => "too close to call",
        Outcome::Misses => "misses",
        Outcome::Fails => "fails",
    }
}

/// `preference` is `least` or `most`.
pub(crate) fn search_document(scenario: &Scenario, search: &Search, goal: &Goal, preference: &str) -> Document {
    let key = &scenario.swept_keys()[0];
    let value = |trial: &Trial| Swept::all(&trial.point).remove(0);
    let is_answer = |trial: &Trial| search.answer().is_some_and(|answer| std::ptr::eq(answer, trial));
    let scale = Scale::of(goal.metric, [goal.time].into_iter());
    let mut data = Sheet::new([key, "method", "metric", "class", "value", "low", "high", "outcome", "answer"]);
    let mut table = Sheet::new([key, "slowest class", &scale.label(goal.metric), "goal", ""]);
    let mut curve = Series::new(goal.method.to_string(), Style::Markers, []);
    let mut trials: Vec<&Trial> = search.trials.iter().collect();
    trials.sort_by(|a, b| value(a).number.unwrap_or(0.0).total_cmp(&value(b).number.unwrap_or(0.0)));
    for trial in trials {
        let measure = trial.measure.as_ref();
        let (class, (low, high)) = (
            measure.and_then(|measure| measure.class.as_deref()),
            measure.and_then(|measure| measure.interval).unzip(),
        );
        let numbers = [measure.map(|measure| measure.value), low, high].map(Cell::from);
        let names = [swept_cell(&value(trial)), Cell::text(goal.method), Cell::text(goal.metric), class.into()];
        data.push(names.into_iter().chain(numbers).chain([outcome(trial).into(), u64::from(is_answer(trial)).into()]));
        let figure = measure.map_or(Cell::Empty, |measure| Cell::Figure(scale.figure(goal.method, measure)));
        table.push([
            Cell::Figure(value(trial).text),
            class.into(),
            figure,
            outcome(trial).into(),
            is_answer(trial).then_some("← answer").into(),
        ]);
        curve.points.extend(measure.zip(value(trial).number).map(|(measure, x)| Point {
            x,
            y: measure.value,
            interval: measure.interval,
        }));
    }

    let aim = format!("a {} of {} or less", wording::name(goal.metric), seconds(goal.time));
    let mut findings = vec![match search.answer() {
        Some(answer) => format!("The {preference} {key} that gives {aim} is {}.", value(answer).text),
        None => format!("No value of {key} that was tried gives {aim}."),
    }];
    if search.answer().is_some_and(|answer| std::ptr::eq(answer, &search.trials[0])) {
        findings.push("That is the end of the range, so a wider one may do better.".to_owned());
    }
    if search.trials.iter().take_while(|trial| !is_answer(trial)).any(|trial| trial.outcome == Outcome::TooClose) {
        findings.push("A smaller simulation.precision would settle the values that are too close to call.".to_owned());
    }
    let failure = search.trials.iter().rev().find_map(|trial| {
        Some(format!("At {} the model fails: {}.", value(trial).text, trial.failure.as_ref()?.message()))
    });
    let solution = search.answer().or(search.trials.last()).and_then(|trial| trial.solution.as_ref());
    let seed = solution.and_then(|solution| Some(solution.run.as_ref()?.seed));
    let standing = solution.map(|solution| match (&solution.exactness, seed) {
        (_, Some(seed)) => format!("simulation: seed {seed}."),
        (Exactness::Approximate { reasons }, _) => {
            format!("{}: not exact, because {}.", goal.method, reasons.join(", and "))
        }
        _ => format!("{}: exact for this model.", goal.method),
    });
    let doubts = |trial: &Trial| {
        let warnings = trial.solution.iter().flat_map(|solution| &solution.warnings);
        warnings.map(|warning| format!("at {}: {warning}", value(trial).text)).collect::<Vec<_>>()
    };
    let ends = [curve.points.first(), curve.points.last()].map(|point| point.map(|point| (point.x, goal.time)));
    let series = vec![Series::new("goal", Style::Dashed, ends.into_iter().flatten()), curve];
    let marks = search.answer().and_then(|answer| Some(Mark { x: value(answer).number?, label: "answer".to_owned() }));
    let y = Axis::log(format!("{} (s)", wording::name(goal.metric)));
    Document {
        title: scenario.title().unwrap_or_default().to_owned(),
        facts: vec![
            ("answer", search.answer().map_or(json!(null), |answer| swept_cell(&value(answer)).to_json())),
            ("goal", json!(goal.time)),
            ("seed", json!(seed)),
            ("scenario", json!(scenario.to_toml())),
        ],
        data,
        view: vec![
            Block::Table(table.without_empty_columns()),
            Block::Findings(findings),
            Block::Lines(failure.into_iter().chain(standing).collect()),
        ],
        charts: vec![Chart {
            title: "The values tried".to_owned(),
            x: Axis::linear(key),
            y,
            plot: Plot::Curves { series, marks: marks.into_iter().collect() },
        }],
        warnings: scenario.warnings().into_iter().chain(search.trials.iter().flat_map(doubts)).collect(),
    }
}

fn judgement(difference: &Difference) -> &'static str {
    let more_is_better = matches!(difference.metric, Metric::Throughput | Metric::ReferenceRate);
    match difference.difference {
        change if change == 0.0 && difference.half_width == 0.0 => "same",
        change if change.abs() <= difference.half_width => "too close to call",
        change if (change > 0.0) == more_is_better => "better",
        _ => "worse",
    }
}

/// `key` is the position of the key compared.
pub(crate) fn contest_document(study: &Study, contest: &Contest, key: usize, seeds: u32) -> crate::Result<Document> {
    let settings = study.model(0)?.settings;
    let keys = || study.keys.iter().map(String::as_str);
    let mut data = Sheet::new(keys().chain([
        "baseline",
        "metric",
        "class",
        "baseline_value",
        "value",
        "difference",
        "low",
        "high",
    ]));
    let baseline = Swept::all(&study.points[0]).remove(key);
    let mut table = Sheet::new(keys().chain(["class", "quantity", &baseline.text, "value", "difference", "verdict"]));
    let (mut labels, mut changes) = (Vec::new(), Series::new("difference", Style::Markers, []));
    for each @ Difference { metric, baseline_value: before, difference, half_width, .. } in &contest.differences {
        let values = Swept::all(&study.points[each.point]);
        let names =
            [swept_cell(&Swept::all(&study.points[each.baseline])[key]), Cell::text(metric), Cell::text(&each.class)];
        let numbers = [*before, before + difference, *difference, difference - half_width, difference + half_width]
            .map(Cell::from);
        data.push(values.iter().map(swept_cell).chain(names).chain(numbers));

        let scale = Scale::of(*metric, [*before].into_iter());
        let (change, half) = (100.0 * difference / before, 100.0 * half_width / before);
        let relative = if change.is_finite() {
            format!("{change:+.2}% ± {half:.2}%")
        } else {
            format!("{:+.3e} ± {half_width:.1e}", difference)
        };
        let figures = [scale.plain(*before), scale.plain(before + difference), relative].map(Cell::Figure);
        let names = values
            .iter()
            .map(|value| Cell::text(&value.text))
            .chain([Cell::text(&each.class), Cell::Text(scale.label(*metric))]);
        table.push(names.chain(figures).chain([judgement(each).into()]));
        if *metric == contest.differences[0].metric && change.is_finite() {
            changes.points.push(Point {
                x: labels.len() as f64,
                y: change,
                interval: Some((change - half, change + half)),
            });
            labels.push(format!(
                "{}: {}",
                values.iter().map(|value| &*value.text).collect::<Vec<_>>().join("/"),
                each.class
            ));
        }
    }
    let mut remarks = vec![format!(
        "{}: seed {}; {seeds} paired runs on common random numbers; {}% intervals, each on its own.",
        Method::Simulation,
        settings.seed,
        wording::confidence(settings.confidence),
    )];
    if !contest.same_references {
        remarks.push(
            "To save time, references were skipped, so only arrivals, routes and service times are common.".to_owned(),
        );
    }
    let chart = contest.differences.first().map(|first| Chart {
        title: format!("Against {} = {}", study.keys[key], baseline.text),
        x: Axis { label: study.keys.join("/"), scale: AxisScale::Categories(labels) },
        y: Axis::linear(format!("Change in {} (%)", wording::name(first.metric))),
        plot: Plot::Curves { series: vec![changes], marks: Vec::new() },
    });
    Ok(Document {
        title: study.scenario.title().unwrap_or_default().to_owned(),
        facts: vec![
            ("seed", json!(settings.seed)),
            ("replications", json!(seeds)),
            ("scenario", json!(study.scenario.to_toml())),
        ],
        data,
        view: vec![Block::Table(super::tables::without_repeats(table, study.keys.len() + 1)), Block::Lines(remarks)],
        charts: chart.into_iter().collect(),
        warnings: study.scenario.warnings().into_iter().chain(contest.warnings.iter().cloned()).collect(),
    })
}
