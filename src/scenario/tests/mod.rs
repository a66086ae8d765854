//! Tests of the reader as a whole, from text to a model.

mod builder;
mod jmva;
mod overrides;
mod reading;
mod refusals;
mod robustness;

use super::Scenario;
use crate::{Error, Model, Result};

const TERMINALS: &str = r#"title = "Terminals"

[stations]
cpu = {}
disk = {}
drum = {}

[classes.users]
population = 10
think = "5 s"
service = { cpu = "10ms", disk = "25ms" }
visits = { cpu = 6, disk = 3 }
"#;

/// Overrides that make [`TERMINALS`] page.
const PAGED: &str = "classes.users.program={reference_time=1us,two_stack=pattern1}; \
                     paging={station=drum,frames=100,read=10ms}";

/// Between them these two hold every key.
const EVERYTHING: [&str; 2] = [include_str!("paging.toml"), include_str!("hierarchy.toml")];

/// A scenario whose traces lie beside these tests.
fn parse(text: &str) -> Result<Scenario> {
    Scenario::parse_named(text, "test.toml", concat!(env!("CARGO_MANIFEST_DIR"), "/src/scenario/tests"))
}

/// [`TERMINALS`] after overrides, which have semicolons between them.
fn changed(overrides: &str) -> Result<Scenario> {
    let mut scenario = parse(TERMINALS)?;
    for (key, value) in overrides.split(';').filter_map(|one| one.split_once('=')) {
        scenario.set(key.trim(), value)?;
    }
    Ok(scenario)
}

fn model(overrides: &str) -> Model {
    changed(overrides).and_then(|scenario| scenario.model()).unwrap_or_else(|error| panic!("{overrides}: {error}"))
}

fn refusal(overrides: &str) -> Error {
    changed(overrides).and_then(|scenario| scenario.model()).expect_err(overrides)
}

/// The model at each point, in a form that can be compared.
fn models(scenario: &Scenario) -> Result<Vec<String>> {
    scenario.points()?.iter().map(|point| Ok(format!("{:?}", scenario.model_at(point)?))).collect()
}

fn assert_close(got: f64, wanted: f64) {
    assert!((got - wanted).abs() <= 1e-9 * wanted.abs(), "{got} is not {wanted}");
}
