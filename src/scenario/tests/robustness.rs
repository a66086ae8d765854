//! No input causes a panic, and whatever is accepted can be written and read again.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::*;
use crate::scenario::source;

const FRAGMENTS: &[&str] = &[
    "",
    "0",
    "-1",
    "1e308",
    "1e-320",
    "nan",
    "0.5",
    "99999999999999999999999999999999999999999",
    "\"",
    "'",
    "[",
    "]",
    "{",
    "}",
    "{}",
    "[]",
    ",",
    ".",
    "..",
    "=",
    ";",
    ":",
    "<",
    ">",
    "&",
    "\\",
    "\n",
    "\0",
    "é",
    "\u{feff}",
    "ms",
    "True",
    "cpu",
    "mean",
    "sweep",
    "1979-05-27",
    "0x10",
    "+1",
    "1..3",
    "[[1, 2]]",
];

fn exercise(scenario: &Scenario) {
    let _ = (scenario.warnings(), scenario.locate(Error::input("").at("classes.é.0")));
    let written = scenario.to_toml();
    match models(scenario) {
        Ok(read) => assert_eq!(parse(&written).and_then(|again| models(&again)).expect(&written), read),
        Err(error) => assert!(!error.to_string().is_empty()),
    }
}

/// Splits text into words and the single characters between them.
fn tokens(text: &str) -> Vec<&str> {
    let is_edge = |c: char| !c.is_alphanumeric() && c != '_' && c != '.';
    let pieces = text.split_inclusive(is_edge).map(|piece| piece.split_at(piece.trim_end_matches(is_edge).len()));
    pieces.flat_map(<[&str; 2]>::from).filter(|token| !token.is_empty()).collect()
}

fn samples() -> impl Strategy<Value = &'static str> {
    select(vec![EVERYTHING[0], EVERYTHING[1], TERMINALS, jmva::MIXED])
}

#[test]
fn a_word_that_only_begins_like_a_number_is_written_back_as_a_string() {
    exercise(&parse(&EVERYTHING[1].replace("\"flash\"", "1_000\"flash\"")).unwrap());
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn arbitrary_bytes_are_read_or_refused(start in select(vec!["", "<model>", "a="]), bytes: Vec<u8>) {
        parse(&source::decode(&[start.as_bytes(), &bytes].concat()).0).iter().for_each(exercise);
    }

    #[test]
    fn damaged_files_are_read_or_refused(
        text in samples(),
        edits in prop::collection::vec((any::<Index>(), any::<Option<Index>>(), select(FRAGMENTS)), 1..3),
    ) {
        let mut tokens = tokens(text);
        for (place, copied, fragment) in edits {
            let place = place.index(tokens.len());
            tokens[place] = copied.map_or(fragment, |copied| *copied.get(&tokens));
        }
        parse(&tokens.concat()).iter().for_each(exercise);
    }

    #[test]
    fn any_override_or_sweep_is_taken_or_refused(
        text in samples(),
        start in select(vec!["", "classes.users.", "classes.edit.", "stations.cpu.", "paging.", "hierarchy.levels."]),
        key in prop::collection::vec(select(vec!["think", "speed", "mean", "0", "1", "dirty", "route", "cpu", "\"", ""]), 1..3),
        value in prop::collection::vec(select(FRAGMENTS), 0..4),
        swept: bool,
    ) {
        let (mut scenario, key, value) = (parse(text).unwrap(), format!("{start}{}", key.join(".")), value.concat());
        if if swept { scenario.sweep(&key, &value) } else { scenario.set(&key, &value) }.is_ok() {
            exercise(&scenario);
        }
    }
}
