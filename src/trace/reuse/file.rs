//! A reuse model as a TOML file.
//!
//! A tree is a text with a node on each line, in preorder. `time<17` is a split, and `3:12 7:1` a leaf that gives the
//! outcomes 3 and 7 with the weights 12 and 1.

use std::fmt::Write;
use std::io::Read;
use std::path::Path;

use serde::Deserialize;

use super::history::FEATURES;
use super::model::{MAX_PAGES, ReuseModel};
use super::tree::{Node, Tree};
use super::write_quota::Levels;
use crate::output_file::OutputFile;
use crate::{Error, Result};

/// Raised whenever the features or the keys change. Format 2 lacks `write_schedule`, and format 1 the
/// feature `since_write` too.
const FORMAT_VERSION: i64 = 3;
const KIND: &str = "reuse";
/// Far more than any fit writes.
const MAX_BYTES: u64 = 16 << 20;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    #[serde(rename = "model")]
    _kind: String,
    #[serde(rename = "format_version")]
    _version: i64,
    references: u64,
    pages: u32,
    bands: Vec<(u32, u32)>,
    first_long_band: u8,
    slack: f64,
    move_cost: f64,
    classes: String,
    distances: String,
    schedule: String,
    writes: String,
    write_schedule: Option<String>,
}

impl ReuseModel {
    /// The model as a TOML file of at most 64 kB.
    pub fn to_toml(&self) -> String {
        let Self { references, pages, first_long_band, slack, move_cost, .. } = self;
        let bands: Vec<String> = self.bands.iter().map(|(first, last)| format!("[{first}, {last}]")).collect();
        let bands: Vec<String> = bands.chunks(8).map(|line| line.join(", ")).collect();
        let mut text = format!(
            "# A model of a trace, for `pagesim generate fitted`. It holds counts, and none of the trace's pages.\n\
             model = \"{KIND}\"\nformat_version = {FORMAT_VERSION}\nreferences = {references}\npages = {pages}\n\
             bands = [\n  {},\n]\nfirst_long_band = {first_long_band}\nslack = {slack:?}\nmove_cost = {move_cost:?}\n",
            bands.join(",\n  ")
        );
        let trees = [
            ("classes", &self.classes),
            ("distances", &self.distances),
            ("schedule", &self.schedule),
            ("writes", &self.writes),
        ];
        for (name, tree) in trees.into_iter().chain(self.write_schedule.iter().map(|tree| ("write_schedule", tree))) {
            let lines: Vec<String> = tree.nodes.iter().map(line).collect();
            let _ = writeln!(text, "{name} = '''\n{}\n'''", lines.join("\n"));
        }
        text
    }

    /// Writes the model to a file, which appears whole or not at all.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        OutputFile::create(path.as_ref(), &[])?.commit_text(&self.to_toml())
    }

    /// Reads a model's file.
    ///
    /// # Errors
    /// If it cannot be read, is no model, is damaged, or comes from a later release.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let (path, mut text) = (path.as_ref(), String::new());
        let file = std::fs::File::open(path).map(|file| encoding_rs_io::DecodeReaderBytes::new(file).take(MAX_BYTES));
        file.and_then(|mut file| file.read_to_string(&mut text)).map_err(|cause| Error::io("read", path, &cause))?;
        Self::parse(&text).map_err(|error| error.context(path.display()))
    }

    /// Reads the text of a model's file.
    ///
    /// # Errors
    /// As for [`Self::load`].
    pub fn parse(text: &str) -> Result<Self> {
        let no_model =
            || Error::input("this is not a fitted model").with_help("`pagesim fit` writes one with `save=FILE`");
        let damaged = |error: toml::de::Error| {
            let line = error.span().map(|span| {
                format!("line {}: ", text.as_bytes()[..span.start].iter().filter(|&&byte| byte == b'\n').count() + 1)
            });
            Error::input(format!("{}the model is damaged: {}", line.unwrap_or_default(), error.message()))
        };
        let table: toml::Table =
            text.parse().map_err(|error| if text.contains("first_long_band") { damaged(error) } else { no_model() })?;
        if table.get("model").and_then(toml::Value::as_str) != Some(KIND) {
            return Err(no_model());
        } else if let Some(version) = table
            .get("format_version")
            .and_then(toml::Value::as_integer)
            .filter(|version| !(1..=FORMAT_VERSION).contains(version))
        {
            return Err(Error::input(format!(
                "the model is in format {version}, and this release reads formats 1 to {FORMAT_VERSION}"
            )));
        }
        let Stored {
            references,
            pages,
            bands,
            first_long_band,
            slack,
            move_cost,
            classes,
            distances,
            schedule,
            writes,
            write_schedule,
            ..
        } = toml::from_str(text).map_err(damaged)?;
        if references == 0 || !(1..=MAX_PAGES).contains(&pages) {
            return Err(Error::input(format!("`references` must be at least 1, and `pages` from 1 to {MAX_PAGES}")));
        } else if bands.len() > 200 || !(0.0..=1.0).contains(&slack) || !(0.0..=1e6).contains(&move_cost) {
            return Err(Error::input("there are too many `bands`, or `slack` or `move_cost` is out of range"));
        } else if bands.iter().any(|&(first, last)| first == 0 || first > last || last > pages) {
            return Err(Error::input("each of the `bands` must be a range within 1 to `pages`"));
        }
        let (classes, distances, writes) =
            (tree("classes", &classes, 256)?, tree("distances", &distances, bands.len())?, tree("writes", &writes, 2)?);
        let schedule = tree("schedule", &schedule, bands.len())?;
        let levels = Levels::new(bands.len(), first_long_band).outcomes();
        let write_schedule = write_schedule.map(|text| tree("write_schedule", &text, levels)).transpose()?;
        Ok(Self {
            references,
            pages,
            bands,
            first_long_band,
            slack,
            move_cost,
            classes,
            distances,
            schedule,
            writes,
            write_schedule,
        })
    }
}

/// As the text of its file.
impl serde::Serialize for ReuseModel {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.to_toml())
    }
}

fn line(node: &Node) -> String {
    match node {
        Node::Split { feature, bound } => format!("{}<{bound}", FEATURES[usize::from(*feature)]),
        Node::Leaf(weights) => {
            weights.iter().map(|(outcome, weight)| format!("{outcome}:{weight}")).collect::<Vec<_>>().join(" ")
        }
    }
}

/// The tree under `key`, whose outcomes must be below `outcomes`.
fn tree(key: &str, text: &str, outcomes: usize) -> Result<Tree> {
    let entry = |entry: &str| {
        let (outcome, weight) = entry.split_once(':')?;
        Some((outcome.parse().ok().filter(|&outcome| usize::from(outcome) < outcomes)?, weight.parse().ok()?))
    };
    let node = |line: &str| match line.split_once('<') {
        Some((name, bound)) => Some(Node::Split {
            feature: FEATURES.iter().position(|known| *known == name)? as u8,
            bound: bound.parse().ok()?,
        }),
        None => line.split_whitespace().map(entry).collect::<Option<_>>().map(Node::Leaf),
    };
    let lines = text.lines().map(str::trim).zip(1..).filter(|(line, _)| !line.is_empty());
    let nodes = lines.map(|(line, number)| {
        node(line).ok_or_else(|| Error::input(format!("line {number} of `{key}` is neither a split nor a leaf")))
    });
    Tree::new(nodes.collect::<Result<_>>()?)
        .ok_or_else(|| Error::input(format!("the lines of `{key}` do not make one whole tree")))
}
