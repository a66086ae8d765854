//! The results of an accuracy study.

use std::io;

use serde_json::{Value, json};

use super::figures::{brief, key_label};
use super::json::JsonFields;
use super::{Axis, Block, Cell, Chart, Document, Mark, Plot, Scale, Series, Sheet, Style, ToDocument, significant};
use crate::scenario::{KeyInfo, amount};
use crate::sorting::OrderBy;
use crate::study::accuracy::{
    Accuracy, AccuracyStudy, AccuracyTrial, COLUMNS, CONDITIONS, Driver, ErrorQuantiles, MethodError, NotCompared,
    Rule, Split, drivers,
};

/// The drivers that people see. JSON has all.
const DRIVERS_SHOWN: usize = 6;
/// The most markers in a chart.
const MARKERS: usize = 3_000;

/// Each failure's status in the rows, and its words for people.
const FAILURES: [(NotCompared, &str, &str); 3] = [
    (NotCompared::Impossible, "impossible", "The draw was an impossible model"),
    (NotCompared::Refused, "refused", "The method refused or did not converge"),
    (NotCompared::NoReference, "no-reference", "There was no reference"),
];

impl ToDocument for Accuracy {
    fn document(&self, _illustrated: bool) -> Document {
        document(self)
    }

    fn write_more_facts(&self, fields: &mut JsonFields) -> io::Result<()> {
        self.trials.stored_shard().map_or(Ok(()), |shard| fields.write("shard", &shard))
    }
}

fn document(accuracy: &Accuracy) -> Document {
    let (study, trials) = (&accuracy.study, accuracy.trials());
    let compared: Vec<&MethodError> = trials.iter().filter_map(|trial| trial.outcome.as_ref().ok()).collect();
    let (groups, drivers) = (groups(&compared), drivers(study, trials));
    let worst = worst_scenario(accuracy);
    let mut document = Document {
        title: study.scenario.title().map_or_else(|| format!("The accuracy of {}", study.method_name()), str::to_owned),
        data: rows(study, trials),
        warnings: study.scenario.warnings(),
        ..Document::default()
    };
    let count = |status: &str| trials.iter().filter(|trial| self::status(trial) == status).count();
    let statuses = ["compared"].into_iter().chain(FAILURES.map(|failure| failure.1));
    document.facts = vec![
        ("seed", json!(study.options.seed)),
        ("method", json!(study.method_name())),
        ("vary", object(study.options.vary.iter().map(|(key, range)| (key, json!(range))))),
        ("derive", object(study.options.derive.iter().map(|(key, formula)| (key, json!(formula))))),
        ("models", object(statuses.map(|status| (status, json!(count(status)))))),
        ("errors", object(groups.iter().map(|(key, _, spread)| (key, json!(spread))))),
        ("drivers", object(drivers.iter().map(|driver| (&driver.name, json!(driver.correlation))))),
        ("scenario", json!(study.scenario.to_toml())),
        ("worst", json!(worst)),
        ("worst_error", json!(accuracy.worst_trial().map(|(_, own)| own.error()))),
    ];
    let (mut findings, caveats) = findings(study, trials, &compared, &drivers);
    findings.extend((study.options.search_worst > 0).then(|| {
        let search = format!("A search of up to {} more models", study.options.search_worst);
        match accuracy.searched.as_ref().and_then(AccuracyTrial::compared) {
            Some((_, own)) => format!("{search} found one where it is out by {}.", percentage(own.size())),
            None => format!("{search} found none that is worse."),
        }
    }));
    document.view.push(Block::Findings(findings));
    if compared.len() < trials.len() {
        let (left, all) = (trials.len() - compared.len(), trials.len());
        document.warnings.push(format!("{left} of {all} models were not compared, and the errors leave them out"));
    }
    if !groups.is_empty() {
        document.view.push(Block::Table(spreads(&groups)));
    }
    document.view.push(Block::Lines(caveats));
    if !drivers.is_empty() {
        document.details.extend([Block::Heading("What drives the error".into()), Block::Table(driver_table(&drivers))]);
    }
    document.details.extend([Block::Heading("The draws".into()), Block::Table(ranges(study))]);
    if let Some(worst) = worst {
        document.details.extend([Block::Heading("The worst model".into()), Block::Verbatim(worst)]);
    }
    document.charts.extend(drivers.iter().take(1).map(scatter).chain(distribution(&compared)));
    document.charts.extend(drivers.iter().skip(1).take(2).map(scatter));
    document
}

/// The model with the largest error, as a scenario file.
pub(crate) fn worst_scenario(accuracy: &Accuracy) -> Option<String> {
    let (study, (trial, own)) = (&accuracy.study, accuracy.worst_trial()?);
    // A command may have line breaks, which would end the comment.
    let (method, number, seed) =
        (super::printable(&study.method_name()).into_owned(), trial.index + 1, study.options.seed);
    let (value, reference) = (significant(own.value, 4), significant(own.reference, 4));
    let command = if study.options.own_method.is_some() {
        if own.simulated { "simulate FILE" } else { "solve FILE --method markov" }.to_owned()
    } else if own.simulated {
        format!("run FILE --method {method}")
    } else {
        format!("solve FILE --method {method},markov")
    };
    Some(format!(
        "# Model {number} under seed {seed}. The {} of {:?} is {value} by {method}, and {reference} by {}.\n\
         # To see it: pagesim {command}\n{}",
        own.metric,
        own.class,
        own.method(),
        accuracy.worst()?.to_toml()
    ))
}

fn object(entries: impl Iterator<Item = (impl ToString, Value)>) -> Value {
    Value::Object(entries.map(|(key, value)| (key.to_string(), value)).collect())
}

fn status(trial: &AccuracyTrial) -> &'static str {
    let failure = trial.outcome.as_ref().err().map(|(failure, _)| *failure);
    FAILURES.iter().find(|known| Some(known.0) == failure).map_or("compared", |known| known.1)
}

fn rows(study: &AccuracyStudy, trials: &[AccuracyTrial]) -> Sheet {
    let [first, middle @ .., last] = COLUMNS;
    let names = study.parameters.iter().map(|parameter| parameter.name.as_str());
    let mut sheet = Sheet::new([first].into_iter().chain(names).chain(middle).chain(CONDITIONS).chain([last]));
    for trial in trials {
        let mut row = vec![Cell::Count(trial.index as u64 + 1)];
        row.extend(study.parameters.iter().zip(&trial.values).map(|(parameter, text)| match text.parse() {
            _ if !parameter.is_numeric() => Cell::text(text.trim_matches('"')),
            Ok(count) => Cell::Count(count),
            Err(_) => amount(text).ok().map(|(number, _)| number).into(),
        }));
        row.push(status(trial).into());
        if let Ok(own) = &trial.outcome {
            row.extend([Cell::text(own.method()), Cell::text(own.metric), Cell::text(&own.class)]);
            row.extend([own.value, own.reference, own.error(), own.noise].map(Cell::from));
            row.push(Cell::Count(own.warned.into()));
            row.extend(own.conditions.map(Cell::from));
        }
        row.resize(sheet.columns.len() - 1, Cell::Empty);
        row.push(trial.outcome.as_ref().err().map(|(_, reason)| reason.as_str()).into());
        sheet.push(row);
    }
    sheet
}

/// An error as a percentage, with two digits however small it is.
fn percentage(error: f64) -> String {
    if error.abs() < 1e-7 { "0%".into() } else { format!("{}%", significant(100.0 * error, 2)) }
}

/// The errors of all models and of each kind, under a key for JSON and words for people.
fn groups(compared: &[&MethodError]) -> Vec<(&'static str, &'static str, ErrorQuantiles)> {
    type Test = fn(&MethodError) -> bool;
    let kinds: [(&str, &str, Test); 7] = [
        ("all", "All", |_| true),
        ("markov", "Against markov", |own| !own.simulated),
        ("simulation", "Against simulation", |own| own.simulated),
        ("unwarned", "With no warning", |own| !own.warned),
        ("warned", "With a warning", |own| own.warned),
        ("within_interval", "Within its interval", |own| own.within_interval == Some(true)),
        ("outside_interval", "Outside its interval", |own| own.within_interval == Some(false)),
    ];
    let spread = |test: Test| ErrorQuantiles::of(compared.iter().filter(|own| test(own)).map(|own| own.size()));
    kinds.into_iter().filter_map(|(key, words, test)| Some((key, words, spread(test)?))).collect()
}

fn spreads(groups: &[(&str, &str, ErrorQuantiles)]) -> Sheet {
    let mut sheet = Sheet::new(["Models", "Count", "Median error", "95th percentile", "Worst"]);
    for (position, (_, words, spread)) in groups.iter().enumerate() {
        if position == 0 || spread.models < groups[0].2.models {
            let errors = [spread.median, spread.p95, spread.worst].map(|error| Cell::Figure(percentage(error)));
            sheet.push([Cell::text(words), Cell::Count(spread.models as u64)].into_iter().chain(errors));
        }
    }
    sheet
}

/// What the study found, and what qualifies it.
fn findings(
    study: &AccuracyStudy,
    trials: &[AccuracyTrial],
    compared: &[&MethodError],
    drivers: &[Driver],
) -> (Vec<String>, Vec<String>) {
    let (mut lines, mut caveats) = (Vec::new(), Vec::new());
    if let Some(all) = ErrorQuantiles::of(compared.iter().map(|own| own.size())) {
        let [median, p95, worst] = [all.median, all.p95, all.worst].map(percentage);
        let (method, models, seed) = (study.method_name(), all.models, study.options.seed);
        lines.push(format!(
            "Over {models} models (seed {seed}), {method} is out by {median} at the median, {p95} at the 95th percentile \
             and {worst} at worst."
        ));
        let metrics = if study.options.metrics.is_empty() {
            "throughput or response time".into()
        } else {
            study.options.metrics.iter().map(ToString::to_string).collect::<Vec<_>>().join(" or ")
        };
        caveats.push(format!("A model's error is the largest on any class's {metrics}."));
        let simulated = || compared.iter().filter(|own| own.simulated);
        caveats.push(match ErrorQuantiles::of(simulated().map(|own| own.noise)) {
            None => "Every reference is an exact Markov chain.".to_owned(),
            Some(noise) => format!(
                "The reference is an exact chain for {} models and a simulation for {}. The simulations' noise is ±{} at \
                 the median and ±{} at worst, and {} of their errors lie within it.",
                models - noise.models,
                noise.models,
                percentage(noise.median),
                percentage(noise.worst),
                simulated().filter(|own| own.size() <= own.noise).count(),
            ),
        });
    }
    // A correlation of unrelated ranks has a standard error of about 1/√n.
    let clear = |driver: &&Driver| {
        driver.correlation.powi(2) * driver.points.len() as f64 > 9.0 + 2.0 * driver.words.len() as f64
    };
    lines.extend(drivers.first().map(|_| match drivers.iter().find(clear) {
        Some(driver) if !driver.words.is_empty() => format!("The error depends most on {}.", driver.name),
        Some(driver) if driver.correlation > 0.0 => format!("The error grows most with {}.", driver.name),
        Some(driver) => format!("The error grows most as {} falls.", driver.name),
        None => "No parameter drives the error more than chance would.".to_owned(),
    }));
    for (failure, _, words) in FAILURES {
        let reason = |trial: &AccuracyTrial| {
            Some((trial.index + 1, trial.outcome.as_ref().err().filter(|own| own.0 == failure)?.1.clone()))
        };
        let failed: Vec<_> = trials.iter().filter_map(reason).collect();
        if let Some((first, reason)) = failed.first() {
            let (count, all, reason) = (failed.len(), trials.len(), reason.trim_end_matches('.'));
            caveats.push(format!("{words} in {count} of {all} cases. The first is model {first}: {reason}."));
        }
    }
    (lines, caveats)
}

fn driver_table(drivers: &[Driver]) -> Sheet {
    let mut sheet = Sheet::new(["Driver", "correlation", "Where", "Median", "95th", "Where", "Median", "95th"]);
    sheet.groups =
        ["", "Rank", "One end", "One end", "One end", "The other", "The other", "The other"].map(String::from).to_vec();
    for driver in drivers.iter().take(DRIVERS_SHOWN) {
        let (correlation, ends) = match &driver.split {
            Split::Thirds([low, high]) => (
                format!("{:+.2}", driver.correlation),
                [(format!("≤ {}", brief(low.0, 3)), low.1), (format!("≥ {}", brief(high.0, 3)), high.1)],
            ),
            Split::Words(ends) => (format!("{:.2}", driver.correlation), ends.clone()),
        };
        let cells = |(place, spread): (String, ErrorQuantiles)| {
            [Cell::Text(place), Cell::Figure(percentage(spread.median)), Cell::Figure(percentage(spread.p95))]
        };
        sheet.push(
            [Cell::text(&driver.name), Cell::Figure(correlation)].into_iter().chain(ends.into_iter().flat_map(cells)),
        );
    }
    sheet
}

fn ranges(study: &AccuracyStudy) -> Sheet {
    let mut sheet = Sheet::new(["Name", "Drawn", "From"]);
    for parameter in &study.parameters {
        let manner = if let Rule::Drawn(range) = &parameter.rule { range.manner() } else { "derived" };
        sheet.push([parameter.name.as_str(), manner, &parameter.text].map(Cell::from));
    }
    sheet
}

fn scatter(driver: &Driver) -> Chart {
    let scale = match driver.log {
        _ if !driver.words.is_empty() => Scale::Categories(driver.words.clone()),
        true => Scale::Log,
        false => Scale::Linear,
    };
    let points = driver.points.iter().step_by(driver.points.len().div_ceil(MARKERS).max(1));
    let series = vec![Series::new("", Style::Markers, points.map(|(x, error)| (*x, 100.0 * error)))];
    Chart {
        title: format!("Error against {}", driver.name),
        x: Axis::new(key_label(&driver.name, KeyInfo::of(&driver.name).unit), scale),
        y: Axis::linear("Error (% of the reference)"),
        plot: Plot::Curves { series, marks: Vec::new() },
    }
}

fn distribution(compared: &[&MethodError]) -> Option<Chart> {
    /// Smaller errors, in per cent, would stretch the axis to no purpose.
    const LEAST: f64 = 1e-3;
    let curve = |name: &str, mut sizes: Vec<f64>| {
        sizes.order_by(f64::total_cmp);
        let count = sizes.len();
        let point = |(rank, size): (usize, f64)| ((100.0 * size).max(LEAST), 100.0 * (rank + 1) as f64 / count as f64);
        let points = sizes.into_iter().enumerate().rev().step_by(count.div_ceil(MARKERS).max(1)).rev().map(point);
        Series::new(name, if name == "Error" { Style::Line } else { Style::Dashed }, points)
    };
    let all = ErrorQuantiles::of(compared.iter().map(|own| own.size()))?;
    let mut series = vec![
        curve("Error", compared.iter().map(|own| own.size()).collect()),
        curve("Noise of the simulations", compared.iter().filter(|own| own.simulated).map(|own| own.noise).collect()),
    ];
    series.retain(|series| !series.points.is_empty());
    let mark = |(label, size): (&str, f64)| Mark { x: (100.0 * size).max(LEAST), label: label.into() };
    Some(Chart {
        title: "Distribution of the error".into(),
        x: Axis::log("Size of the error (%)"),
        y: Axis::linear("Models with no larger error (%)"),
        plot: Plot::Curves { series, marks: [("median", all.median), ("95th", all.p95)].map(mark).to_vec() },
    })
}
