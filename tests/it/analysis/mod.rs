//! The analytic methods, against closed forms, published tables and each other.

mod aggregation;
mod combinations;
mod competition;
mod decomposition;
mod exact_chains;
mod memory_constraints;
mod paging_demands;
mod random_models;
mod scheduling;
mod separable_networks;

use pagesim::{Exactness, Method, Metric, Model, Scenario, Solution};

/// The example of section 9.3.1 of Lazowska et al.
const TIMESHARING: &str = r#"
stations = { cpu = {}, a = {}, b = {} }
memory.core.capacity = 3
[classes.users]
population = 15
think = 60
demand = { cpu = 3, a = 4, b = 2 }
visits = { cpu = 12, a = 8, b = 4 }
memory = "core"
"#;

/// The system of their Tables 11.1 and 11.2.
const TWO_CLASSES: &str = r#"
[stations]
cpu.discipline = "priority"
a.discipline = "ps"
b.discipline = "ps"
c.discipline = "ps"
d.discipline = "ps"
[classes.high]
population = 10
think = 10
priority = 1
demand = { cpu = 4, a = 2, b = 2, c = 2, d = 2 }
visits = { cpu = 8, a = 2, b = 2, c = 2, d = 2 }
[classes.low]
population = 6
demand = { cpu = 40, a = 2, b = 4, c = 6, d = 8 }
visits = { cpu = 20, a = 2, b = 4, c = 6, d = 8 }
"#;

/// A scenario with settings, each `KEY=VALUE`, split by semicolons.
fn model(text: &str, settings: &str) -> Model {
    let mut scenario = Scenario::parse(text).unwrap_or_else(|error| panic!("{error}\n{text}"));
    for (key, value) in settings.split(';').filter_map(|setting| setting.split_once('=')) {
        scenario.set(key.trim(), value.trim()).unwrap();
    }
    scenario.model().unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn solve(text: &str, settings: &str, method: Method) -> Solution {
    pagesim::solve(&model(text, settings), method).unwrap_or_else(|error| panic!("{error}\n{text}\n{settings}"))
}

fn with_distributions(text: &str, settings: &str, method: Method) -> Solution {
    let mut options = pagesim::SolveOptions::default();
    options.distributions = true;
    pagesim::solve_with(&model(text, settings), method, &options).unwrap()
}

fn refusal(text: &str, settings: &str, method: Method) -> String {
    pagesim::solve(&model(text, settings), method).unwrap_err().to_string()
}

fn throughput(solution: &Solution, class: &str) -> f64 {
    solution.of_class(Metric::Throughput, class).unwrap()
}

fn response(solution: &Solution, class: &str) -> f64 {
    solution.of_class(Metric::ResponseTime, class).unwrap()
}

/// Why a solution is not exact; empty if it is.
fn reasons(solution: &Solution) -> String {
    if let Exactness::Approximate { reasons, .. } = &solution.exactness { reasons.join("; ") } else { String::new() }
}

#[track_caller]
fn assert_near(value: f64, expected: f64, relative: f64) {
    assert!((value - expected).abs() <= relative * expected.abs(), "{value} is not within {relative} of {expected}");
}

/// Asserts that a value rounds to a printed one, with a unit of the last digit to spare.
#[track_caller]
fn assert_printed(value: f64, printed: &str) {
    let unit = 0.1f64.powi(printed.split_once('.').map_or(0, |(_, digits)| digits.len() as i32));
    assert!((value - printed.parse::<f64>().unwrap()).abs() <= unit, "{value} is not {printed}");
}

/// Asserts that `other` has every row of `one`, with the same value.
#[track_caller]
fn assert_same_rows(one: &Solution, other: &Solution, relative: f64, context: &str) {
    for row in &one.measures {
        let theirs = other.measure(row.metric, row.class.as_deref(), row.station.as_deref());
        let is_probability = matches!(row.metric, Metric::QueueProbability(_) | Metric::ReadyProbability(_));
        let value = theirs.map(|row| row.value).or(is_probability.then_some(0.0));
        let agrees = value.is_some_and(|value| (value - row.value).abs() <= relative * (row.value.abs() + 1e-3));
        assert!(agrees, "{} gives {row:?}, but {} gives {value:?}\n{context}", one.method, other.method);
    }
}
