//! The flags that split a study across machines and resume it, and the running of it.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use clap::Args;

use super::output::Format;
use super::{console, interrupt};
use crate::report::Document;
use crate::study::batch::{self, Batch, Header, Records, Shard, StoredShard};
use crate::study::checkpoint::{self, Checkpoint};
use crate::{Error, Result};

/// The steps of the progress bar for each item.
const STEPS: u64 = 1000;

#[derive(Args, Default)]
#[command(next_help_heading = "Long studies")]
pub(super) struct BatchArgs {
    /// Do only part I of N, counted from 1, for `pagesim merge`; needs --format json
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,

    /// Keep each finished point here, and resume from those that it already has
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
}

/// The records of a study, or of one shard of it, in order.
pub(super) struct Computed<R> {
    pub(super) records: Vec<R>,
    shard: Option<StoredShard>,
}

impl<R> Computed<R> {
    pub(super) fn whole(records: Vec<R>) -> Self {
        Self { records, shard: None }
    }

    /// Adds what `merge` needs to a shard's document.
    pub(super) fn stamp(&self, mut document: Document) -> Document {
        document.facts.extend(self.shard.as_ref().map(|shard| ("shard", batch::to_json(shard))));
        document
    }
}

impl BatchArgs {
    pub(super) fn is_used(&self) -> bool {
        self.shard.is_some() || self.checkpoint.is_some()
    }

    /// The checkpoint, which no output may overwrite.
    pub(super) fn input(&self) -> Option<&Path> {
        self.checkpoint.as_deref()
    }

    pub(super) fn compute<B: Batch>(&self, batch: &B, format: Format) -> Result<Computed<B::Record>> {
        if self.shard.is_some() && format != Format::Json {
            return Err(
                Error::input("only JSON holds what `pagesim merge` needs from a shard").with_help("add --format json")
            );
        }
        let (header, part) = (Header::of(batch)?, self.shard.unwrap_or(Shard::WHOLE));
        let (file, mut known) = match &self.checkpoint {
            Some(path) => {
                Checkpoint::open(path, batch, &header).map(|(file, known)| (Some(Mutex::new(file)), known))?
            }
            None => (None, Records::<B>::new()),
        };
        let mut records: Records<B> = part.items(batch.items()).filter_map(|item| known.remove_entry(&item)).collect();
        let missing: Vec<usize> = part.items(batch.items()).filter(|item| !records.contains_key(item)).collect();
        if !records.is_empty() {
            console::note(&format!("resuming: {} done, {} to go", records.len(), missing.len()));
        }

        let unsaved = Arc::new(Mutex::new(String::new()));
        let _rescue =
            file.is_none().then(|| interrupt::on_interrupt(rescue(checkpoint::line(&header), unsaved.clone())));
        let finished = |item: usize, record: &B::Record| {
            let line = checkpoint::line(&(item, record));
            let Some(file) = &file else {
                unsaved.lock().unwrap_or_else(PoisonError::into_inner).push_str(&line);
                return Ok(());
            };
            file.lock().unwrap_or_else(PoisonError::into_inner).append(&line)
        };
        let bar = console::progress(Some(STEPS * missing.len() as u64));
        let steps: Vec<AtomicU64> = (0..batch.items()).map(|_| AtomicU64::new(0)).collect();
        let progress = |item: usize, part: f64| {
            let reached = (part.min(1.0) * STEPS as f64) as u64;
            bar.inc(reached.saturating_sub(steps[item].fetch_max(reached, Ordering::Relaxed)));
        };
        records.append(&mut batch::compute(batch, missing.into_iter(), &progress, &finished)?);
        let shard = self.shard.map(|part| StoredShard::new::<B>(header, part, &records));
        Ok(Computed { records: records.into_values().collect(), shard })
    }
}

/// Saves the finished items of a study that has no checkpoint.
fn rescue(header: String, lines: Arc<Mutex<String>>) -> impl FnOnce() + Send {
    move || {
        let lines = lines.lock().unwrap_or_else(PoisonError::into_inner);
        let save = || {
            let file = tempfile::Builder::new().prefix("pagesim-").suffix(".checkpoint").tempfile().ok()?;
            std::fs::write(file.path(), header + &lines).ok()?;
            Some(file.keep().ok()?.1)
        };
        if let Some(path) = (!lines.is_empty()).then(save).flatten() {
            let (done, path) = (lines.lines().count(), path.display());
            console::note(&format!(
                "interrupted with {done} done; to resume, repeat the command with --checkpoint {path}"
            ));
        }
    }
}
