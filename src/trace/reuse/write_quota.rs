//! Keeping the write-backs at each size of memory close to the trace's.
//!
//! The *level* of a write is the highest band of its page's reuses since the write before. Under LRU it adds one
//! write-back in every memory smaller than that, and a page's first write has the highest level of all. So each long
//! level earns credit as it did in the trace, and a read and a write change places where that strays too far.

use wide::f32x8;

use super::history::{Features, TIME};
use super::model::ReuseModel;
use super::tree::Tree;

/// The long levels, counted from 0, and their outcomes in a model's schedule of writes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Levels {
    first_long_band: u8,
    /// The level of a first write, which is the number of long bands.
    top: usize,
}

impl Levels {
    pub(super) fn new(bands: usize, first_long_band: u8) -> Self {
        Self { first_long_band, top: bands.saturating_sub(first_long_band.into()) }
    }

    #[inline]
    fn of(self, since_write: u8) -> Option<usize> {
        since_write.checked_sub(self.first_long_band).map(|level| usize::from(level).min(self.top))
    }

    pub(super) fn outcomes(self) -> usize {
        2 * (self.top + 1)
    }

    /// 0 stands for a read too. A first write is given with the band that it has when the trace repeats.
    pub(super) fn outcome(self, since_write: u8, is_first: bool) -> u8 {
        (self.of(since_write).map_or(0, |level| level + 1) + usize::from(is_first) * (self.top + 1)) as u8
    }

    fn of_outcome(self, outcome: u8, is_repeat: bool) -> Option<usize> {
        match usize::from(outcome).checked_sub(self.top + 1) {
            Some(_) if !is_repeat => Some(self.top),
            repeated => repeated.unwrap_or(outcome.into()).checked_sub(1),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct WriteQuotas {
    levels: Levels,
    /// In the first period and in later ones, for each step of time and each level, the writes at that level or above.
    schedules: [Vec<Vec<f64>>; 2],
    quotas: Vec<Quota>,
    /// A write counts at its own level and all below. So for each level, these are sums over those: of the lags times
    /// the squares of their weights, and of the squares alone.
    lags: Vec<f32>,
    squares: Vec<f32>,
    /// The steps of time that have begun.
    steps: u64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Quota {
    slack: f64,
    /// The writes at this level or above that are behind the schedule for the middle of this step of time.
    lag: f64,
    /// The writes at just this level during this step, which the lag does not yet count.
    writes: u64,
    /// The sum of the weights of one write at this level and at each below.
    weights: f32,
}

impl WriteQuotas {
    pub(super) fn new(model: &ReuseModel, schedule: &Tree, period: u64) -> Self {
        let levels = Levels::new(model.bands.len(), model.first_long_band);
        let step = |time: u8, is_repeat: bool| {
            let (mut features, mut writes) = (Features::default(), vec![0.0; levels.top + 1]);
            features[TIME] = time;
            for (outcome, share) in schedule.shares(&features) {
                let counted = levels.of_outcome(outcome, is_repeat).map_or(0, |level| level + 1);
                writes[..counted].iter_mut().for_each(|writes| *writes += share * period as f64 / 256.0);
            }
            writes
        };
        let schedules =
            [false, true].map(|is_repeat| (0..=u8::MAX).map(|time| step(time, is_repeat)).collect::<Vec<_>>());
        let quota = |level: usize| Quota {
            slack: model.slack * schedules[0].iter().map(|writes| writes[level]).sum::<f64>() + 0.5,
            ..Quota::default()
        };
        let sums = vec![0.0; (levels.top + 1).next_multiple_of(8)];
        Self {
            levels,
            quotas: (0..=levels.top).map(quota).collect(),
            lags: sums.clone(),
            squares: sums,
            schedules,
            steps: 0,
        }
    }

    /// Earns the credit of every step up to this one.
    pub(super) fn advance_to(&mut self, time: u8) {
        while self.steps == 0 || (self.steps - 1) as u8 != time {
            self.begin_step();
        }
    }

    fn begin_step(&mut self) {
        let mut made = 0;
        for quota in self.quotas.iter_mut().rev() {
            made += std::mem::take(&mut quota.writes);
            quota.lag -= made as f64;
        }
        let writes = |step: u64| &self.schedules[usize::from(step >= 256)][step as usize % 256];
        let (mut lags, mut squares, mut weights) = (0.0, 0.0, 0.0);
        for (level, quota) in self.quotas.iter_mut().enumerate() {
            let (before, now) =
                (self.steps.checked_sub(1).map_or(0.0, |step| writes(step)[level]), writes(self.steps)[level]);
            quota.lag += (before + now) / 2.0;
            let weight = (quota.slack + now / 2.0).recip();
            (lags, squares, weights) =
                (lags + (quota.lag - 0.5) * weight * weight, squares + weight * weight, weights + weight);
            [self.lags[level], self.squares[level], quota.weights] = [lags, squares, weights].map(|sum| sum as f32);
        }
        self.steps += 1;
    }

    /// Whether a reference is a write, given the draw. That is overruled if the mean lag is more than the slack.
    #[inline(always)]
    pub(super) fn settle(&mut self, drawn: bool, since_write: u8, may_be_written: bool) -> bool {
        let Some(level) = self.levels.of(since_write).filter(|_| drawn | may_be_written) else { return drawn };
        let (quota, lag) = (&mut self.quotas[level], self.lags[level]);
        let is_write = (drawn & (lag >= -quota.weights)) | (may_be_written & (lag > quota.weights));
        if is_write {
            quota.writes += 1;
            let own = f32x8::splat(self.squares[level]);
            for (lags, &squares) in self.lags.as_chunks_mut().0.iter_mut().zip(self.squares.as_chunks().0) {
                *lags = (f32x8::from_array(*lags) - own.fast_min(f32x8::from_array(squares))).to_array();
            }
        }
        is_write
    }
}
