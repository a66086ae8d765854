//! An exact replay: it chooses the quickest way to execute each run.

use super::engine::{Backend, Buffer, Engine};
use super::fetching_run::FetchingRun;
use super::lru_curve::LruCurve;
use super::opt_run::{self, OptRun};
use super::recording::Recording;
use super::table_run::TableRun;
use super::{Outcome, ReplayOptions, Run, opt_curve};
use crate::Result;
use crate::observer::{Observer, Progress};
use crate::paging::PolicySpec;
use crate::paging::resident::Counts;
use crate::trace::Source;

/// References per chunk when there are several runs or threads: enough to repay the cost of switching between them.
const CHUNK: usize = 1 << 16;
/// From so many sizes on, one pass over a stack is quicker than a run for each.
const LEAST_LRU_SIZES: usize = 4;
const LEAST_OPT_SIZES: usize = 12;

pub(super) fn replay(
    source: &mut dyn Source,
    runs: &[Run],
    options: &ReplayOptions,
    observer: &dyn Observer,
) -> Result<Vec<Outcome>> {
    if runs.iter().any(Run::needs_recording) {
        return replay_recording(&mut Recording::new(source)?, runs, options, observer);
    }
    let mut plan = Plan::new(runs, 0, options);
    let backends = plan.backends(None);
    let is_alone = backends.len() == 1 && rayon::current_num_threads() == 1;
    let (mut batch, mut ended) = (Vec::new(), false);
    let counts = Engine::new(backends, options.warmup).run(&mut |buffer: &mut Buffer| {
        if is_alone {
            return source.next_batch(&mut buffer.references);
        }
        buffer.references.clear();
        while !ended && buffer.references.len() < CHUNK {
            source.next_batch(&mut batch)?;
            buffer.references.extend_from_slice(&batch);
            ended = batch.is_empty();
        }
        Ok(())
    })?;
    Ok(plan.outcomes(&counts))
}

pub(super) fn replay_recording(
    recording: &mut Recording,
    runs: &[Run],
    options: &ReplayOptions,
    observer: &dyn Observer,
) -> Result<Vec<Outcome>> {
    let (mut plan, mut counts) = (Plan::new(runs, recording.footprint(), options), Vec::new());
    let has_writebacks = plan.has_writebacks(recording);
    let opt_sizes = plan.take_curve(PolicySpec::is_opt, LEAST_OPT_SIZES);
    if plan.left().any(|run| run.policy.needs_future()) || (has_writebacks && opt_sizes.is_some()) {
        recording.find_next_uses()?;
    }
    if let Some(sizes) = opt_sizes {
        let levels;
        (counts, levels) = opt_curve::count_faults(recording, sizes.clone(), options.warmup, has_writebacks, observer)?;
        if has_writebacks {
            let opt: PolicySpec = "opt".parse()?;
            let tables = sizes.iter().map(|&size| opt.build(size.into(), options.stream())).collect();
            let writebacks = opt_curve::count_writebacks(recording, levels, tables, options.warmup, observer)?;
            counts.iter_mut().zip(writebacks).for_each(|(counts, writebacks)| counts.writebacks = writebacks);
        }
    }
    if plan.left().next().is_some() {
        let true_numbers = !options.fetch.is_demand() || plan.left().any(|run| run.policy.uses_page_numbers());
        let (engine, mut chunks) = (Engine::new(plan.backends(Some(recording)), options.warmup), recording.chunks());
        counts.extend(engine.run(&mut |buffer: &mut Buffer| {
            let range = chunks.next().unwrap_or(recording.length()..recording.length());
            Progress::fraction(range.start as f64 / recording.length() as f64).send(observer)?;
            recording.read_numbered(range.clone(), &mut buffer.references)?;
            if true_numbers {
                recording.restore_numbers(&mut buffer.references);
            }
            recording.read_next_uses(range, &mut buffer.next_uses)
        })?);
    }
    Ok(plan.outcomes(&counts))
}

/// Where each run's counts will come from.
struct Plan<'a> {
    runs: &'a [Run],
    footprint: u64,
    options: &'a ReplayOptions,
    /// For each run that has a backend, the index of its counts among those of all the backends.
    places: Vec<Option<usize>>,
    taken: usize,
}

impl<'a> Plan<'a> {
    fn new(runs: &'a [Run], footprint: u64, options: &'a ReplayOptions) -> Self {
        Self { runs, footprint, options, places: vec![None; runs.len()], taken: 0 }
    }

    fn left(&self) -> impl Iterator<Item = &Run> {
        self.runs.iter().zip(&self.places).filter(|(_, place)| place.is_none()).map(|(run, _)| run)
    }

    /// Takes the runs of one stack algorithm, if there are enough, and returns their sizes in ascending order.
    fn take_curve(&mut self, is_policy: fn(&PolicySpec) -> bool, least: usize) -> Option<Vec<u32>> {
        let size = |run: &Run| is_policy(&run.policy).then(|| run.size_for(self.footprint));
        let mut sizes: Vec<u64> = self.runs.iter().filter_map(size).collect();
        sizes.sort_unstable();
        sizes.dedup();
        if sizes.len() < least || !self.options.fetch.is_demand() {
            return None;
        }
        for (run, place) in self.runs.iter().zip(&mut self.places) {
            *place = size(run).map(|size| self.taken + sizes.partition_point(|&other| other < size)).or(*place);
        }
        self.taken += sizes.len();
        Some(sizes.into_iter().map(|size| size as u32).collect())
    }

    fn has_writebacks(&self, recording: &Recording) -> bool {
        recording.has_writes() && !self.options.skips_writebacks
    }

    /// Takes all the runs that are left.
    fn backends(&mut self, recording: Option<&Recording>) -> Vec<Box<dyn Backend>> {
        let mut backends: Vec<Box<dyn Backend>> = Vec::new();
        if let Some(sizes) = self.take_curve(PolicySpec::is_lru, LEAST_LRU_SIZES) {
            backends.push(Box::new(LruCurve::new(sizes)));
        }
        let needs_no_frames = |own: &&Recording| !self.has_writebacks(own) && own.length() <= opt_run::MAX_LENGTH;
        let opt_length = recording.filter(needs_no_frames).map(Recording::length);
        for (run, place) in self.runs.iter().zip(&mut self.places).filter(|(_, place)| place.is_none()) {
            *place = Some(self.taken);
            self.taken += 1;
            let size = run.size_for(self.footprint);
            let table = || run.policy.build(size, self.options.stream());
            backends.push(if !self.options.fetch.is_demand() {
                let future = recording.filter(|_| run.policy.needs_future()).map(Recording::first_uses);
                Box::new(FetchingRun::new(table(), self.options.fetch, future))
            } else if let Some(length) = opt_length.filter(|_| run.policy.is_opt()) {
                Box::new(OptRun::new(size as usize, length))
            } else {
                Box::new(TableRun::new(table(), run.policy.order().map(|order| (order, size as usize))))
            });
        }
        backends
    }

    fn outcomes(&self, counts: &[Counts]) -> Vec<Outcome> {
        let places = self.runs.iter().zip(self.places.iter().flatten());
        places.map(|(run, &place)| run.outcome(self.footprint, counts[place])).collect()
    }
}
