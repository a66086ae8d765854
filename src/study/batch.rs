//! Studies made of independent items: running them on all cores, resuming them, and splitting them into shards.
//!
//! A shard and a checkpoint both store a [`Header`] and records. Their form is a promise to later releases.

use std::collections::BTreeMap;
use std::str::FromStr;

use rayon::prelude::*;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Error, Result};

/// The form of stored headers and records.
const FORMAT: u32 = 1;

/// A study whose items can be computed in any order, anywhere.
pub(crate) trait Batch: Sync + Sized {
    /// What tells its shards from those of other commands.
    const KIND: &'static str;
    /// Everything that the records depend on.
    type Description: Serialize + DeserializeOwned;
    type Record: Serialize + DeserializeOwned + Send;

    fn describe(&self) -> Result<Self::Description>;
    fn rebuild(description: Self::Description) -> Result<Self>;
    fn items(&self) -> usize;
    /// Whether a stored record could be that of `item`.
    fn accepts(&self, _item: usize, _record: &Self::Record) -> bool {
        true
    }
    /// Computes one item, telling `progress` now and then what part of it is done.
    fn compute(&self, item: usize, progress: &(dyn Fn(f64) + Sync)) -> Result<Self::Record>;
}

/// Records by item.
pub(crate) type Records<B> = BTreeMap<usize, <B as Batch>::Record>;

/// Computes `items` on all cores, passing each record to `finished` as it comes.
pub(crate) fn compute<B: Batch>(
    batch: &B,
    items: impl Iterator<Item = usize> + Send,
    progress: &(dyn Fn(usize, f64) + Sync),
    finished: &(dyn Fn(usize, &B::Record) -> Result<()> + Sync),
) -> Result<Records<B>> {
    let one = |item: usize| {
        let record = batch.compute(item, &|part| progress(item, part))?;
        finished(item, &record)?;
        progress(item, 1.0);
        Ok((item, record))
    };
    // Taking the items one at a time keeps the cores busy when some take far longer than others.
    items.par_bridge().map(one).collect()
}

/// Which study some stored records belong to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Header {
    format: u32,
    /// The release that computed them. Another may draw other random numbers.
    version: String,
    pub(crate) kind: String,
    items: usize,
    study: Value,
}

impl Header {
    pub(crate) fn of<B: Batch>(batch: &B) -> Result<Self> {
        let (version, study) = (env!("CARGO_PKG_VERSION").to_owned(), to_json(&batch.describe()?));
        Ok(Self { format: FORMAT, version, kind: B::KIND.to_owned(), items: batch.items(), study })
    }

    /// Says how `other` differs, if it is another study.
    pub(crate) fn difference(&self, other: &Self) -> Option<String> {
        if self.format.max(other.format) > FORMAT {
            return Some("a later release of pagesim wrote it".to_owned());
        }
        if self.kind != other.kind {
            return Some("another command wrote it".to_owned());
        }
        let fields = self.study.as_object().into_iter().flatten();
        let changed =
            fields.filter(|(name, value)| other.study.get(name.as_str()) != Some(value)).map(|(name, _)| name).next();
        let changed = changed.map(|name| format!("its `{name}` differs"));
        changed.or_else(|| (self.items != other.items).then(|| "it has another number of items".to_owned()))
    }
}

pub(crate) fn to_json(value: &impl Serialize) -> Value {
    serde_json::to_value(value).expect("records have only string keys")
}

pub(crate) fn from_json<T: DeserializeOwned>(value: Value) -> Result<T> {
    serde_json::from_value(value).map_err(|cause| Error::input(format!("it is damaged: {cause}")))
}

pub(crate) fn stored_record<B: Batch>(batch: &B, item: usize, record: Value) -> Result<B::Record> {
    let record = Some(from_json(record)?).filter(|record| item < batch.items() && batch.accepts(item, record));
    record.ok_or_else(|| Error::input(format!("it is damaged: item {item} does not belong to the study")))
}

/// Part `number`, from 1, of `of`. It has every `of`-th item, so that slow stretches are shared out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Shard {
    number: usize,
    of: usize,
}

impl Shard {
    pub(crate) const WHOLE: Self = Self { number: 1, of: 1 };

    pub(crate) fn items(self, items: usize) -> impl Iterator<Item = usize> + Send {
        (self.number.saturating_sub(1)..items).step_by(self.of.max(1))
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parts =
            text.split_once('/').and_then(|(number, of)| Some((number.trim().parse().ok()?, of.trim().parse().ok()?)));
        match parts {
            Some((number, of)) if (1..=of).contains(&number) => Ok(Self { number, of }),
            _ => Err(Error::input("a shard is I/N with I from 1 to N, as in 2/8")),
        }
    }
}

/// The `shard` field of a JSON result.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct StoredShard {
    pub(crate) header: Header,
    part: Shard,
    records: Vec<(usize, Value)>,
}

impl StoredShard {
    pub(crate) fn new<B: Batch>(header: Header, part: Shard, records: &Records<B>) -> Self {
        Self { header, part, records: records.iter().map(|(item, record)| (*item, to_json(record))).collect() }
    }
}

/// Puts named shards together. Returns the study and all its records, in order.
pub(crate) fn merge<B: Batch>(shards: Vec<(String, StoredShard)>) -> Result<(B, Vec<B::Record>)> {
    let (first_name, first) = shards.first().ok_or_else(|| Error::input("there are no shards to merge"))?;
    let (header, of) = (first.header.clone(), first.part.of);
    let mut seen: BTreeMap<usize, &str> = BTreeMap::new();
    for (name, shard) in &shards {
        let versions =
            (shard.header.version != header.version).then(|| "another release of pagesim computed it".to_owned());
        let split = (shard.part.of != of).then(|| format!("it is one of {} shards, not {of}", shard.part.of));
        if let Some(difference) = header.difference(&shard.header).or(versions).or(split) {
            return Err(Error::input(format!("{name} is from another study than {first_name}: {difference}")));
        }
        if !shard.records.iter().map(|(item, _)| *item).eq(shard.part.items(header.items)) || shard.part.number > of {
            return Err(Error::input(format!(
                "{name} is damaged: it does not hold the items of shard {}/{of}",
                shard.part.number
            )));
        }
        if let Some(other) = seen.insert(shard.part.number, name) {
            return Err(Error::input(format!("shard {}/{of} is repeated, in {other} and {name}", shard.part.number)));
        }
    }
    let missing: Vec<String> =
        (1..=of).filter(|number| !seen.contains_key(number)).take(20).map(|number| format!("{number}/{of}")).collect();
    if !missing.is_empty() {
        return Err(Error::input(format!(
            "{} of the {of} shards are missing: {}",
            of - seen.len(),
            missing.join(", ")
        )));
    }
    let batch = from_json(header.study).and_then(B::rebuild).map_err(|error| error.context(first_name))?;
    if batch.items() != header.items {
        return Err(Error::input(format!("{first_name} is damaged: its study does not have {} items", header.items)));
    }
    let mut records = Records::<B>::new();
    for (name, shard) in shards {
        for (item, record) in shard.records {
            records.insert(item, stored_record(&batch, item, record).map_err(|error| error.context(&name))?);
        }
    }
    Ok((batch, records.into_values().collect()))
}
