//! LeCaR: each victim is LRU's or LFU's, drawn by their weights. A fault on a page that one of them recently evicted
//! lowers its weight, and by more the sooner it comes.
//!
//! Vietri and others, "Driving Cache Replacement with ML-based LeCaR" (2018). As in the authors' program, a page that
//! returns keeps its count, a victim that both would choose is not remembered, and no weight falls below 0.01.

use super::lfu::Lfu;
use super::*;
use crate::stats::Stream;

pub(super) const DEFINITION: Definition = Definition {
    names: &["lecar"],
    summary: "as lru or as lfu, by weights that it learns from its mistakes",
    parameters: &[Parameter::share("rate", 0.45, 100.0), Parameter::share("history", 0.5, 100.0)],
    variable_space: false,
    build: Build::Online(|setup, values| {
        let (lru, lfu, ghosts, stream) = (LruOrder::default(), Lfu::default(), Ghosts::default(), setup.stream.clone());
        let (rate, history_share) = (values[0], values[1]);
        let (frames, most_ghosts, lru_weight) = (0, 0, 0.5);
        sized(Lecar { rate, history_share, frames, most_ghosts, lru, lfu, ghosts, lru_weight, stream, now: 0 }, &setup)
    }),
};

const BY_LRU: usize = 0;
const BY_LFU: usize = 1;
/// The weight of a mistake that comes to light after as many references as there are frames.
const DISCOUNT: f64 = 0.005;
const LEAST_WEIGHT: f64 = 0.01;

struct Lecar {
    rate: f64,
    history_share: f64,
    frames: u32,
    most_ghosts: u32,
    lru: LruOrder,
    lfu: Lfu,
    /// With the uses and the time of eviction.
    ghosts: Ghosts<2, (u64, u64)>,
    lru_weight: f64,
    stream: Stream,
    now: u64,
}

impl Lecar {
    fn penalise(&mut self, expert: usize, delay: u64) {
        let regret = (DISCOUNT.ln() * delay as f64 / f64::from(self.frames)).exp();
        let mut weights = [self.lru_weight, 1.0 - self.lru_weight];
        weights[expert] *= (-self.rate * regret).exp();
        self.lru_weight = (weights[BY_LRU] / (weights[0] + weights[1])).clamp(LEAST_WEIGHT, 1.0 - LEAST_WEIGHT);
    }
}

impl Policy for Lecar {
    /// The note is the remembered number of uses.
    #[inline(always)]
    fn miss(&mut self, page: Page) -> u64 {
        let Some((expert, (uses, evicted_at))) = self.ghosts.take_value(page) else { return 0 };
        self.penalise(expert, self.now - evicted_at);
        uses
    }

    #[inline(always)]
    fn insert(&mut self, frame: Frame, _: Reference, note: u64) {
        self.now += 1;
        self.lru.push(frame);
        self.lfu.add(frame, note + 1);
    }

    #[inline(always)]
    fn hit(&mut self, frame: Frame, _: Reference) {
        self.now += 1;
        self.lru.touch(frame);
        self.lfu.count(frame, 1);
    }

    fn hit_run(&mut self, run: HitRun) -> bool {
        self.now += u64::from(run.length);
        run.frames.iter().for_each(|&frame| self.lru.touch(frame));
        self.lfu.hit_run(run)
    }

    #[inline(always)]
    fn evict(&mut self, frames: &Frames, _: u64) -> Frame {
        let choices = [self.lru.oldest(), self.lfu.least_used()].map(|frame| frame.expect(HOLDS_A_PAGE));
        let expert = if self.stream.uniform() < self.lru_weight { BY_LRU } else { BY_LFU };
        let frame = choices[expert];
        if choices[BY_LRU] != choices[BY_LFU] {
            self.ghosts.push(expert, frames.page(frame), (self.lfu.uses(frame), self.now));
            self.ghosts.trim(expert, self.most_ghosts);
        }
        let upcoming =
            if expert == BY_LRU { self.lru.prepare_victims(frames) } else { self.lfu.prepare_victims(frames) };
        self.ghosts.prefetch(expert, upcoming);
        // Both orders lose the victim, whichever chose it.
        self.lru.prefetch(self.lfu.upcoming());
        self.lfu.prefetch_uses(self.lfu.upcoming());
        self.lfu.prefetch_uses(self.lru.upcoming());
        self.remove(frame);
        frame
    }

    #[inline(always)]
    fn prefetch(&self, upcoming: Upcoming) {
        self.lru.prefetch(upcoming.frame);
        self.lfu.prefetch(upcoming);
    }

    fn prefetch_faults(&self, absent: Absent) {
        self.ghosts.prefetch_all(absent);
    }

    #[inline(always)]
    fn remove(&mut self, frame: Frame) {
        self.lru.remove(frame);
        self.lfu.remove(frame);
    }

    fn resize(&mut self, frames: u32) {
        (self.frames, self.most_ghosts) = (frames, portion(self.history_share, frames));
    }
}
