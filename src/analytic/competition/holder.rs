//! One class's part in the competition: its curves at a characteristic time, and what replays add for the real policy.

use super::holding::Holding;
use super::pace::Pace;
use super::{load_order, recency};
use crate::Result;
use crate::analytic::curves::{MissRates, Space, WindowCurve};
use crate::analytic::faults::Demands;
use crate::model::{Class, Paging, References, Work};

/// The sizes at which a policy is replayed in each doubling, if it goes by recency and by loading. They are few, so that
/// a replay is seldom made anew.
const SIZES_PER_OCTAVE: [f64; 2] = [16.0, 8.0];

/// The resident set that a job of the class has to itself, in front of a page cache.
pub(super) fn own_frames(paging: &Paging, class: &Class) -> Option<u32> {
    class.frames.filter(|_| paging.allocation.has_fixed_sets())
}

/// A class whose jobs hold frames.
#[derive(Clone, Copy)]
pub(super) struct Holder<'a> {
    pub(super) demands: Demands<'a>,
    pub(super) paging: &'a Paging,
    pub(super) c: usize,
    pub(super) class: &'a Class,
    pub(super) of: &'a References,
    pub(super) jobs: f64,
    pub(super) pace: &'a Pace,
}

impl Holder<'_> {
    pub(super) fn at(&self, space: Space) -> Result<MissRates> {
        self.demands.point(self.class, self.of, space, self.demands.cold_references(self.class)?)
    }

    /// The references of a job, if it is one pass through a trace and starts with no pages.
    fn cold_pass(&self) -> Result<Option<f64>> {
        Ok(self.demands.cold_references(self.class)?.filter(|_| self.class.work == Work::TracePass))
    }

    fn is_traced(&self) -> bool {
        matches!(self.of, References::Traced(_))
    }

    /// A real program faults more in a fixed number of frames than in a working set of that mean size. Its number of
    /// frames varies less when there are few `jobs`, and when it spends most of its time waiting for pages.
    pub(super) fn in_steadier_frames(&self, mut holding: Holding, jobs: f64) -> Result<Holding> {
        if !self.is_traced() {
            return Ok(holding);
        }
        let varying = self.demands.curves.windows(self.class, self.of, |curve| curve.at_size(holding.seen).1)?;
        let at = |frames: u32| self.demands.point(self.class, self.of, Space::Lru(frames), None);
        let excess = self.demands.between(holding.seen, at)?.misses - varying.misses;
        let weight = 1.0 - (1.0 - 1.0 / jobs.max(1.0)) * (1.0 - self.pace.faulting());
        let misses = (holding.rates.misses + weight * excess.max(0.0)).min(1.0);
        // The working-set curve of a trace has no write-backs.
        let dirty = self.demands.between(holding.seen, |frames| self.at(Space::Lru(frames)))?.dirty();
        holding.rates = MissRates { misses, writebacks: misses * dirty, ..holding.rates };
        Ok(holding)
    }

    /// So many `frames` in all, under the model's policy.
    pub(super) fn space(&self, frames: u32) -> Space {
        own_frames(self.paging, self.class).map_or(Space::Frames(frames), |own| Space::Cached {
            frames: own,
            cache: frames.saturating_sub(own),
            cluster: self.paging.cluster(),
        })
    }

    pub(super) fn by_recency(&self, time: f64) -> Result<Holding> {
        let (is_transient, pass, pace) =
            (self.demands.cold_references(self.class)?.is_some(), self.cold_pass()?, self.pace);
        self.demands.curves.windows(self.class, self.of, |curve| {
            let floor = own_frames(self.paging, self.class).map_or(0.0, |frames| curve.at_size(frames.into()).0);
            let mut own = match pass {
                // The chain takes the length of a job as exponential, and that of a pass is fixed.
                Some(references) => {
                    let speed = references / pace.active;
                    let rates = curve.cold(floor + time * speed, references);
                    Holding { rates, speed, seen: rates.resident, ..Holding::default() }
                }
                None => {
                    let job = recency::Job { is_transient, has_phases: self.is_traced() };
                    let own = recency::holding(curve, floor, pace, job, time);
                    if is_transient { own.discarding(pace.ends) } else { own }
                }
            };
            // The other pages of a cluster are taken as any of the program's, and stay for the same time.
            let (pages, faults) = (curve.at_window(f64::INFINITY).resident, own.rates.misses * own.speed * time);
            let fetched = f64::from(self.paging.cluster() - 1) * faults;
            own.prefetched = (pages - own.rates.resident).max(0.0) * -(-fetched / pages).exp_m1();
            own.rates.resident += own.prefetched;
            own.flushed = if pace.think.mean > 0.0 { (-time / pace.think.mean).exp() } else { 0.0 };
            own
        })
    }

    pub(super) fn by_loading(&self, Correction { factor, dirty }: Correction, time: f64) -> Result<Holding> {
        let (is_transient, pass, pace) =
            (self.demands.cold_references(self.class)?.is_some(), self.cold_pass()?, self.pace);
        // The policy has no say in the pages that stay until their job ends.
        let factor = if is_transient { factor + (1.0 - factor) * (-time / pace.active).exp() } else { factor };
        self.demands.curves.windows(self.class, self.of, |curve| {
            let size = |window: f64| factor * load_order::size(curve, window);
            let mut own = load_order::holding(&size, dirty, pace, is_transient, time);
            if let Some(references) = pass {
                own.rates.misses = own.rates.misses.max(curve.cold(f64::INFINITY, references).misses);
            }
            if is_transient { own.discarding(pace.ends) } else { own }
        })
    }

    /// The rates under the model's own policy, where LRU gives `holding` among so many `frames`.
    pub(super) fn under_policy(&self, holding: Holding, frames: f64) -> Result<MissRates> {
        let lru = holding.rates;
        if self.paging.allocation.is_global() && self.paging.policy.is_lru() {
            return Ok(lru);
        }
        let near = |frames: f64| size_near(frames, f64::round, SIZES_PER_OCTAVE[0]);
        let space = self.space(near((holding.seen + holding.prefetched).min(frames)));
        let used = f64::from(space.frames().unwrap_or(1)) * holding.seen / (holding.seen + holding.prefetched);
        let (own, plain) = (self.at(space)?, self.at(Space::Lru((used.round() as u32).max(1)))?);
        // As a factor, the effect would be boundless where LRU hardly faults, so it adds no more than it did there.
        let scaled = if plain.misses > 0.0 { lru.misses * own.misses / plain.misses } else { f64::INFINITY };
        let misses = scaled.min((lru.misses + (own.misses - plain.misses).max(0.0)).max(own.misses)).min(1.0);
        // Clusters help a user who is back from thinking more than a warm replay shows, and less than a cold one
        // does, whose cache still has the clusters of its start. So the two are averaged.
        let misses = misses + holding.flushed / 2.0 * (self.after_thinking(lru, space)?.unwrap_or(misses) - misses);
        let dirty = if own.misses > 0.0 { own.dirty() } else { lru.dirty() };
        Ok(MissRates { misses, writebacks: misses * dirty, resident: lru.resident })
    }

    /// The miss ratio of a user who is back with only a resident set, if clusters change it from that of `lru`. They
    /// help more then than in the long run, since the neighbours of a busy page are busy too.
    fn after_thinking(&self, lru: MissRates, space: Space) -> Result<Option<f64>> {
        let (Space::Cached { frames, cluster: 2.., .. }, true) = (space, self.pace.think.mean > 0.0) else {
            return Ok(None);
        };
        let references = self.demands.cpu_demand(self.class)? / self.demands.reference_time(self.class);
        let held = self.demands.curves.windows(self.class, self.of, |curve| curve.at_size(frames.into()).0)?;
        let faults = |space: Space, count: f64| {
            let count = count.round().max(1.0);
            Ok::<_, crate::Error>(
                count * self.demands.curves.at(self.class, self.of, space, Some(count as u64))?.misses,
            )
        };
        let [own, plain] = [space, Space::Lru(space.frames().unwrap_or(frames))]
            .map(|space| Ok::<_, crate::Error>(faults(space, held + references)? - faults(space, held)?));
        let (own, plain) = (own?, plain?);
        Ok((own > 0.0 && plain > 0.0).then(|| (lru.misses * own / plain).min(1.0)))
    }

    /// What replays show of [`load_order::size`] near a number of `frames`.
    pub(super) fn correction(&self, frames: f64) -> Result<Correction> {
        let sizes = [f64::floor, f64::ceil].map(|round| size_near(frames, round, SIZES_PER_OCTAVE[1]));
        let at = |size: u32| {
            let own = self.demands.point(self.class, self.of, Space::Frames(size), None)?;
            let size = |curve: &WindowCurve| load_order::size(curve, own.resident / own.misses);
            let expected =
                if own.misses > 0.0 { self.demands.curves.windows(self.class, self.of, size)? } else { own.resident };
            Ok::<_, crate::Error>([own.resident / expected, own.dirty()])
        };
        let (low, high) = (at(sizes[0])?, at(sizes[1])?);
        let part = ((frames - f64::from(sizes[0])) / f64::from((sizes[1] - sizes[0]).max(1))).clamp(0.0, 1.0);
        let [factor, dirty] = [0, 1].map(|n| low[n] + (high[n] - low[n]) * part);
        Ok(Correction { factor, dirty })
    }
}

/// What replays add to the curves of FIFO.
#[derive(Clone, Copy)]
pub(super) struct Correction {
    /// The real frames for each that the curve gives.
    pub(super) factor: f64,
    /// The share of the victims that are dirty.
    pub(super) dirty: f64,
}

/// One of the sizes at which replays are made, as `round` chooses it.
fn size_near(frames: f64, round: fn(f64) -> f64, per_octave: f64) -> u32 {
    (round(per_octave * frames.max(1.0).log2()) / per_octave).exp2().round() as u32
}
