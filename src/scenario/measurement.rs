//! The measurement of a running program, and the file that holds one.

use std::io::Read;
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::model::Paging;
use crate::{Error, Result, output_file::OutputFile};

/// The value of a file's `format` field.
const FORMAT: &str = "pagesim measurement";
const VERSION: u64 = 1;
/// A measurement takes some tens of kilobytes, so a file larger than this is something else.
const MOST_BYTES: u64 = 4 << 20;

/// How a program used its memory during one run. [`measure`](crate::study::measure) makes one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Measurement {
    /// The command line.
    pub program: String,
    /// The bytes of a page.
    pub page_size: u64,
    /// The CPU seconds of all its threads and processes, less what the measuring added.
    pub cpu_time: f64,
    /// The seconds that passed.
    pub elapsed: f64,
    /// The processes that were seen.
    pub processes: u64,
    /// The most bytes that were resident at once.
    pub peak_resident: u64,
    /// The fraction of those that no file backs, and that must therefore be written to be evicted.
    pub anonymous: f64,
    /// An estimate of the fraction by which the measuring slowed the program.
    pub overhead: f64,
    /// Below this many bytes the fault rates could not be measured, and are only rough.
    pub least_seen: u64,
    /// From this many bytes up, the fault rates may be out by over a tenth, because the program went back to pages that
    /// it had left idle, and the referenced bits do not say for how long.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub uncertain_from: Option<u64>,
    /// By increasing size, up to the peak.
    pub curve: Vec<MeasuredPoint>,
    /// The run from start to end.
    pub timeline: Vec<MeasuredPhase>,
    /// What the measurement could not see.
    pub warnings: Vec<String>,
}

/// One size of memory in a [`Measurement`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MeasuredPoint {
    /// The mean CPU seconds in which the program touched this many bytes. If it never did, the rates are extrapolated.
    pub window: Option<f64>,
    /// The size.
    pub bytes: u64,
    /// The faults per CPU second under LRU in this size, over the whole run. First touches do not count.
    pub fault_rate: f64,
    /// The first touches per CPU second that would find this size full.
    pub overflow_rate: f64,
}

/// A stretch of the run in a [`Measurement`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MeasuredPhase {
    /// In CPU seconds from the start of the measurement.
    pub start: f64,
    /// The same for its end.
    pub end: f64,
    /// The most bytes that were resident.
    pub resident: u64,
    /// The bytes touched in a window of 50 ms of CPU time.
    pub working_set: u64,
    /// The most bytes touched in any window.
    pub touched: u64,
}

impl Measurement {
    /// Reads a file that [`save`](Self::save) wrote, or the JSON report of a measurement.
    ///
    /// # Errors
    /// If the file cannot be read, is not a measurement, is damaged, or comes from a later version.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let text = start_of(path, MOST_BYTES).map_err(|cause| Error::io("read", path, &cause))?;
        Self::parse(&text).map_err(|error| error.context(path.display()))
    }

    /// Whether a path names an ordinary file that is meant as a measurement.
    pub fn is_file(path: impl AsRef<Path>) -> bool {
        let is_marked = |text: String| text.trim_start().starts_with('{') && text.contains(FORMAT);
        path.as_ref().is_file() && start_of(path.as_ref(), 1 << 16).is_ok_and(is_marked)
    }

    /// Writes the file whole, or not at all.
    ///
    /// # Errors
    /// If it cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        OutputFile::create(path.as_ref(), &[])?.commit_text(&self.stored_text())
    }

    pub(crate) fn stored(&self) -> Value {
        let mut stored = serde_json::json!({ "format": FORMAT, "version": VERSION });
        if let (Value::Object(stored), Ok(Value::Object(own))) = (&mut stored, serde_json::to_value(self)) {
            stored.extend(own);
        }
        stored
    }

    /// With a line for each field, point and phase.
    pub(crate) fn stored_text(&self) -> String {
        let field = |(name, value): (&String, &Value)| match value.as_array().filter(|items| !items.is_empty()) {
            Some(items) => {
                let lines: Vec<String> = items.iter().map(|item| format!("    {item}")).collect();
                format!("  \"{name}\": [\n{}\n  ]", lines.join(",\n"))
            }
            None => format!("  \"{name}\": {value}"),
        };
        let fields: Vec<String> = self.stored().as_object().into_iter().flatten().map(field).collect();
        format!("{{\n{}\n}}\n", fields.join(",\n"))
    }

    fn parse(text: &str) -> Result<Self> {
        let foreign =
            || Error::input("this is not a measurement").with_help("make one with `pagesim measure --save FILE`");
        let damaged = |cause: serde_json::Error| Error::input(format!("the measurement is damaged: {cause}"));
        if !text.contains(FORMAT) {
            return Err(foreign());
        }
        let whole: Value = serde_json::from_str(text).map_err(damaged)?;
        let stored = whole.get("measurement").unwrap_or(&whole);
        match stored["version"].as_u64().filter(|_| stored["format"] == FORMAT).ok_or_else(foreign)? {
            VERSION => Self::deserialize(stored).map_err(damaged).and_then(|own| own.check().map(|()| own)),
            other => {
                Err(Error::input(format!("the measurement has version {other}, and this pagesim reads {VERSION}"))
                    .with_help("use the pagesim that made it, or a later one"))
            }
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        let has_rates = |point: &MeasuredPoint| {
            [point.fault_rate, point.overflow_rate].iter().all(|rate| (0.0..1e12).contains(rate))
        };
        let cause = match () {
            () if self.page_size == 0 => "`page_size` is 0",
            () if !(1e-9..1e12).contains(&self.cpu_time) => "`cpu_time` is not a positive time",
            () if !(0.0..=1.0).contains(&self.anonymous) => "`anonymous` is not from 0 to 1",
            () if self.curve.first().is_none_or(|first| first.bytes == 0) => "`curve` does not start above 0 bytes",
            () if !self.curve.is_sorted_by(|a, b| a.bytes < b.bytes) => "the sizes of `curve` do not increase",
            () if !self.curve.iter().all(has_rates) => "`curve` has an impossible rate",
            () => return Ok(()),
        };
        Err(Error::input(format!("the measurement is damaged: {cause}")))
    }

    /// The points that were measured, up to the first with no faults.
    pub fn seen(&self) -> &[MeasuredPoint] {
        let points = &self.curve[self.curve.partition_point(|point| point.bytes < self.least_seen)..];
        let points = &points[..points.iter().take_while(|point| point.window.is_some()).count()];
        &points[..points.iter().position(|point| point.fault_rate == 0.0).map_or(points.len(), |last| last + 1)]
    }

    /// The timeline in at most `most` phases, made by joining neighbours that are alike.
    pub fn phases(&self, most: usize) -> Vec<MeasuredPhase> {
        /// Differences of less than about this many bytes are noise.
        const NOISE: f64 = 4e6;
        let sizes =
            |phase: &MeasuredPhase| [phase.resident, phase.working_set, phase.touched].map(|size| size as f64 + NOISE);
        let distance = |pair: &[MeasuredPhase]| {
            let ratios = sizes(&pair[0]).into_iter().zip(sizes(&pair[1])).map(|(a, b)| (a / b).max(b / a));
            ratios.fold(1.0, f64::max)
        };
        let mut phases = self.timeline.clone();
        while let Some((at, ratio)) = phases.windows(2).map(distance).enumerate().min_by(|a, b| a.1.total_cmp(&b.1)) {
            if ratio > 1.5 && phases.len() <= most {
                break;
            }
            phases[at] = phases[at].joined(&phases[at + 1]);
            phases.remove(at + 1);
        }
        phases
    }

    /// The transfers per CPU second against frames of `page_size` bytes, in a system with this paging.
    pub(super) fn transfer_rates(&self, page_size: u64, paging: &Paging) -> Vec<(f64, f64)> {
        // Any transfer of a lifetime program may be given a dirty victim, but these are writes already.
        let lengthened = 1.0 + paging.dirty_probability(1) * paging.transfers_per_write();
        let per_overflow = self.anonymous * paging.transfers_per_write() / lengthened;
        let point = |point: &MeasuredPoint| {
            (point.bytes as f64 / page_size as f64, point.fault_rate + per_overflow * point.overflow_rate)
        };
        self.curve.iter().map(point).collect()
    }
}

impl MeasuredPhase {
    pub(crate) fn joined(&self, next: &Self) -> Self {
        let weight = (next.end - next.start) / (next.end - self.start).max(f64::MIN_POSITIVE);
        Self {
            start: self.start,
            end: next.end,
            resident: self.resident.max(next.resident),
            working_set: (self.working_set as f64 * (1.0 - weight) + next.working_set as f64 * weight) as u64,
            touched: self.touched.max(next.touched),
        }
    }
}

/// Up to `most` bytes of a text file, which an editor may have saved with a byte order mark.
fn start_of(path: &Path, most: u64) -> std::io::Result<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(most).read_to_end(&mut bytes)?;
    Ok(encoding_rs::UTF_8.decode(&bytes).0.into_owned())
}
