//! Fitting a reuse model: one pass finds each reference's reuse distance, and another gathers the cases to learn from.

use super::history::{
    self, NEIGHBOURS, NEXT, NONE, POPULARITY_CLASSES, PageHistory, RANK, SINCE_WRITE, TIME, TraceHistory, WRITE_CLASSES,
};
use super::learn::{Case, learn};
use super::model::{MAX_PAGES, ReuseModel};
use super::write_quota::Levels;
use crate::stats::{Purpose, Stream};
use crate::trace::page_map::{PageMap, reserve};
use crate::trace::profile::{Profile, log_spaced};
use crate::trace::reference::{Page, Reference, Source, for_each_batch};
use crate::trace::timeline::Timeline;
use crate::{Error, Result};

/// A reuse is long from this share of the pages on.
const LONG_SHARE: f64 = 0.01;
const MAX_BANDS: usize = 56;
/// Bands are split until LRU's curve is straight within each to this relative error.
const BAND_TOLERANCE: f64 = 0.01;
/// The most cases of one band that a tree learns from.
const MAX_CASES: u64 = 20_000;
const MAX_FILE_BYTES: usize = 64_000;
/// The features that each candidate does without. Those of the page itself carry over to generated references more
/// surely than those of its surroundings, but which matter depends on the trace.
const OMITTED: [&[usize]; 3] = [&NEIGHBOURS, &[TIME, RANK, NEIGHBOURS[0], NEIGHBOURS[1]], &[]];
/// The slack of the quotas and the cost of moving a draw, for the candidates of each tree.
const QUOTAS: [(f64, f64); 3] = [(0.01, 0.3), (0.003, 0.3), (0.01, 2.0)];
/// The bytes in a file of the trees of classes, distances, the schedule, writes and their schedule.
const BUDGETS: [usize; 5] = [4_000, 36_000, 10_000, 6_000, 5_000];

impl ReuseModel {
    /// Models of the trace that has this `profile`, with no warm-up: several, or only the one that is usually best.
    /// `open` starts a pass over the trace.
    pub(crate) fn candidates<S: Source>(
        profile: &Profile,
        open: impl Fn() -> Result<S>,
        several: bool,
    ) -> Result<Vec<Self>> {
        let pages = u32::try_from(profile.pages()).ok().filter(|&pages| pages <= MAX_PAGES);
        let pages = pages.ok_or_else(|| Error::limit(format!("a reuse model has at most {MAX_PAGES} pages")))?;
        let ends = band_ends(profile);
        let first_long_band =
            ends.partition_point(|&end| f64::from(end) <= (LONG_SHARE * f64::from(pages)).max(1.0)) as u8;
        let mut reuses = Reuses::new(ends, pages, profile.references())?;
        for_each_batch(open()?, |batch| reuses.add(batch))?;
        reuses.close_cycle()?;

        let mut uses = vec![PageUses::default(); pages as usize];
        let (mut band_counts, mut write_counts) = (vec![0; reuses.ranges.len()], [0; 2]);
        let levels = Levels::new(reuses.ranges.len(), first_long_band);
        let mut level_counts = vec![0; levels.outcomes()];
        reuses.each(open()?, |page, band, is_write| {
            match uses[page].before_write {
                Some(_) if is_write => level_counts[usize::from(levels.outcome(uses[page].since_write, false))] += 1,
                None if is_write => (),
                _ => level_counts[0] += 1,
            }
            uses[page].add(band, band >= first_long_band, is_write);
            band_counts[usize::from(band)] += 1;
            write_counts[usize::from(is_write)] += 1;
        })?;
        let first_write = |uses: &PageUses| Some(levels.outcome(uses.before_write?.max(uses.since_write), true));
        uses.iter().filter_map(first_write).for_each(|outcome| level_counts[usize::from(outcome)] += 1);
        let mut write_levels =
            Cases::new(&level_counts, |outcome| if outcome == 0 { 5 * MAX_CASES } else { MAX_CASES });
        let rank = |page: usize| (page as u64 * 256 / u64::from(pages)) as u8;
        let mut class_counts = [0; 256];
        uses.iter().for_each(|uses| class_counts[usize::from(uses.class())] += 1);
        let mut classes = Cases::new(&class_counts, |_| 50_000);
        for (page, uses) in uses.iter().enumerate() {
            classes.offer(std::array::from_fn(|feature| if feature == RANK { rank(page) } else { 0 }), uses.class());
        }

        let long: u64 = band_counts[first_long_band.into()..].iter().sum();
        let most_short = (long / 2).clamp(MAX_CASES / 4, MAX_CASES);
        let mut distances =
            Cases::new(&band_counts, |band| if band < first_long_band.into() { most_short } else { MAX_CASES });
        let mut writes = Cases::new(&write_counts, |_| 300_000);
        let mut histories: Vec<PageHistory> = uses
            .iter()
            .enumerate()
            .map(|(page, uses)| PageHistory::new(rank(page), uses.long_reuses, uses.written()))
            .collect();
        let mut trace = TraceHistory::new(profile.references(), first_long_band);
        reuses.each(open()?, |page, band, is_write| {
            let mut features = *trace.features(&mut histories[page]);
            distances.offer(features, band);
            features[NEXT] = band;
            writes.offer(features, is_write.into());
            let level = match features[SINCE_WRITE] {
                _ if !is_write => None,
                NONE => first_write(&uses[page]),
                since_write => Some(levels.outcome(since_write, false)),
            };
            write_levels.offer(features, level.unwrap_or(0));
            trace.record(&mut histories[page], band, is_write);
        })?;
        let without =
            |omitted: &[usize], end: usize| (0..end).filter(|feature| !omitted.contains(feature)).collect::<Vec<_>>();
        let bands = reuses
            .ranges
            .iter()
            .zip(&reuses.ends)
            .map(|(&(least, most), &end)| if most == 0 { (end, end) } else { (least, most) });
        let bands: Vec<(u32, u32)> = bands.collect();
        let mut models = Vec::new();
        for omitted in &OMITTED[..if several { OMITTED.len() } else { 1 }] {
            // The budgets are estimates, and the weights of a long trace have more digits.
            let mut with_budgets = |percent: usize| {
                let budgets = BUDGETS.map(|bytes| bytes * percent / 100);
                Self {
                    references: profile.references(),
                    pages,
                    bands: bands.clone(),
                    first_long_band,
                    slack: QUOTAS[0].0,
                    move_cost: QUOTAS[0].1,
                    classes: learn(&mut classes.cases, &[RANK], &classes.weights, budgets[0]),
                    distances: learn(&mut distances.cases, &without(omitted, NEXT), &distances.weights, budgets[1]),
                    schedule: learn(&mut distances.cases, &[TIME], &distances.weights, budgets[2]),
                    writes: learn(
                        &mut writes.cases,
                        &without(&[TIME, NEIGHBOURS[0], NEIGHBOURS[1]], SINCE_WRITE + 1),
                        &writes.weights,
                        budgets[3],
                    ),
                    write_schedule: (write_counts[1] > 0)
                        .then(|| learn(&mut write_levels.cases, &[TIME], &write_levels.weights, budgets[4])),
                }
            };
            let model = [100, 85, 70, 50, 25, 0]
                .into_iter()
                .map(&mut with_budgets)
                .find(|model| model.to_toml().len() + 16 <= MAX_FILE_BYTES);
            let model = model.expect("five leaves are small");
            let quotas = &QUOTAS[..if several { QUOTAS.len() } else { 1 }];
            models.extend(quotas.iter().map(|&(slack, move_cost)| Self { slack, move_cost, ..model.clone() }));
        }
        Ok(models)
    }
}

/// The last distance of each band: a logarithmic grid, with more edges wherever LRU's curve bends within a band.
fn band_ends(profile: &Profile) -> Vec<u32> {
    let pages = profile.pages();
    let coarse = log_spaced(pages, 1).into_iter().filter(|&end| end * 200 <= pages);
    // Memories of less than half a per cent of the pages are rarely of interest.
    let fine = log_spaced(pages, 2).into_iter().filter(|&end| end * 200 > pages);
    let mut ends: Vec<u64> = coarse.chain(fine).collect();
    let faults = |frames| profile.lru_faults(frames) as f64;
    let worst = |start: u64, end: u64| {
        let slope = (faults(end) - faults(start)) / (end - start) as f64;
        let error = |depth: u64| ((faults(start) + slope * (depth - start) as f64) / faults(depth) - 1.0).abs();
        (start + 1..end).map(|depth| (error(depth), depth)).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, end))
    };
    while ends.len() < MAX_BANDS {
        let bends = ends.array_windows().map(|&[start, end]| worst(start, end));
        let Some((_, depth)) = bends.filter(|bend| bend.0 > BAND_TOLERANCE).max_by(|a, b| a.0.total_cmp(&b.0)) else {
            break;
        };
        ends.insert(ends.partition_point(|&end| end < depth), depth);
    }
    ends.into_iter().map(|end| end as u32).collect()
}

/// The band of each reference's reuse distance, which is the LRU depth of its page's next use.
struct Reuses {
    ends: Vec<u32>,
    /// The least and the greatest distance seen in each band.
    ranges: Vec<(u32, u32)>,
    bands: Vec<u8>,
    /// Each page's number in order of first use, plus 1.
    numbers: PageMap,
    /// For each page, the index of its last use and its slot in the timeline.
    last_uses: Vec<(usize, u32)>,
    timeline: Timeline,
    pages: usize,
}

fn changed() -> Error {
    Error::input("the trace changed while it was being read")
}

impl Reuses {
    fn new(ends: Vec<u32>, pages: u32, references: u64) -> Result<Self> {
        let mut bands = Vec::new();
        reserve(&mut bands, usize::try_from(references).unwrap_or(usize::MAX))?;
        let (ranges, numbers, timeline) = (vec![(u32::MAX, 0); ends.len()], PageMap::new(), Timeline::new(0, 0));
        Ok(Self { ends, ranges, bands, numbers, last_uses: Vec::new(), timeline, pages: pages as usize })
    }

    /// A page's number. One that has not been seen gets the next.
    fn number(&mut self, page: Page) -> usize {
        self.numbers.get_or_insert(page, self.last_uses.len() as u64 + 1) as usize - 1
    }

    fn add(&mut self, batch: &[Reference]) -> Result<()> {
        self.numbers.make_room(batch.len())?;
        for reference in batch {
            let page = self.number(reference.page);
            self.use_page(page)?;
            self.bands.push(0);
        }
        Ok(())
    }

    fn use_page(&mut self, page: usize) -> Result<()> {
        if self.timeline.room() == 0 {
            let rank = self.timeline.ranks();
            self.last_uses.iter_mut().for_each(|(_, slot)| *slot = rank(*slot));
            drop(rank);
            self.timeline = Timeline::new(self.timeline.live(), 3 * self.pages + 4096);
        }
        let now = (self.bands.len(), self.timeline.take());
        let Some(last_use) = self.last_uses.get_mut(page) else {
            self.last_uses.push(now);
            return if page < self.pages { Ok(()) } else { Err(changed()) };
        };
        let (index, slot) = std::mem::replace(last_use, now);
        let older = self.timeline.vacate(slot);
        let distance = self.timeline.live() - older;
        let band = self.ends.partition_point(|&end| end < distance);
        self.bands[index] = band as u8;
        self.ranges[band] = (self.ranges[band].0.min(distance), self.ranges[band].1.max(distance));
        Ok(())
    }

    /// Gives each last use the distance that it would have if the trace started again.
    fn close_cycle(&mut self) -> Result<()> {
        if self.last_uses.len() != self.pages {
            return Err(changed());
        }
        (0..self.pages).try_for_each(|page| self.use_page(page))
    }

    /// Passes each reference's page number, its band and whether it is a write.
    fn each(&mut self, source: impl Source, mut visit: impl FnMut(usize, u8, bool)) -> Result<()> {
        let mut index = 0;
        for_each_batch(source, |batch| {
            for reference in batch {
                let page = self.number(reference.page);
                visit(
                    page,
                    *self.bands.get(index).filter(|_| page < self.pages).ok_or_else(changed)?,
                    reference.is_write(),
                );
                index += 1;
            }
            Ok(())
        })?;
        if index == self.bands.len() { Ok(()) } else { Err(changed()) }
    }
}

#[derive(Clone, Copy, Default)]
struct PageUses {
    long_reuses: u32,
    dirty_bursts: u32,
    is_dirty: bool,
    /// The highest band since its last write, or since the start, and what that was at its first write.
    since_write: u8,
    before_write: Option<u8>,
}

impl PageUses {
    fn add(&mut self, band: u8, is_long: bool, is_write: bool) {
        self.before_write = self.before_write.or(is_write.then_some(self.since_write));
        self.since_write = if is_write { band } else { self.since_write.max(band) };
        self.dirty_bursts = self.dirty_bursts.saturating_add((is_write && !self.is_dirty).into());
        self.is_dirty = (self.is_dirty || is_write) && !is_long;
        self.long_reuses = self.long_reuses.saturating_add(is_long.into());
    }

    fn written(self) -> u8 {
        match self.dirty_bursts {
            0 => 0,
            dirty if dirty >= self.long_reuses => 3,
            dirty => 1 + u8::from(dirty > self.long_reuses / 3),
        }
    }

    fn class(self) -> u8 {
        history::step_of(self.long_reuses).min(POPULARITY_CLASSES - 1) * WRITE_CLASSES + self.written()
    }
}

/// A stratified sample: every case of a rare outcome, and a random part of those of a common one.
struct Cases {
    cases: Vec<Case>,
    /// For each outcome, how many cases one in the sample stands for, and the cases (to come, still wanted).
    weights: Vec<f64>,
    quotas: Vec<(u64, u64)>,
    stream: Stream,
}

impl Cases {
    fn new(counts: &[u64], most: impl Fn(usize) -> u64) -> Self {
        let quotas: Vec<(u64, u64)> =
            counts.iter().enumerate().map(|(outcome, &count)| (count, count.min(most(outcome)))).collect();
        let weights = quotas.iter().map(|&(count, wanted)| count as f64 / wanted.max(1) as f64).collect();
        Self { cases: Vec::new(), weights, quotas, stream: Stream::new(0, Purpose::Study, 0) }
    }

    fn offer(&mut self, features: history::Features, outcome: u8) {
        let (to_come, wanted) = &mut self.quotas[usize::from(outcome)];
        if *wanted >= *to_come || self.stream.uniform() * (*to_come as f64) < *wanted as f64 {
            self.cases.push(Case { features, outcome });
            *wanted = wanted.saturating_sub(1);
        }
        *to_come = to_come.saturating_sub(1);
    }
}
