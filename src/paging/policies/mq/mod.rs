//! MQ: a page with f uses is in LRU queue ⌊log₂ f⌋, and moves down one queue for each `lifetime` references in which
//! it is unused. Victims come from the lowest queue. The use counts of recently evicted pages are remembered.
//!
//! Zhou, Philbin and Li, "The Multi-Queue Replacement Algorithm for Second Level Buffer Caches" (2001).

use super::*;

pub(super) const DEFINITION: Definition = Definition {
    names: &["mq", "multi-queue"],
    summary: "from the lowest of several LRU queues, which rank pages by their uses",
    parameters: &[
        Parameter::whole("queues", QUEUES as u32, 1, QUEUES as u32),
        Parameter::whole("lifetime", 10_000, 1, u32::MAX).scaling(),
        Parameter::share("history", 4.0, 100.0),
    ],
    variable_space: false,
    build: Build::Online(|setup, values| {
        let (top, lifetime, history_share) = (values[0] as u32 - 1, values[1] as u64, values[2]);
        sized(Mq { top, lifetime, history_share, ..Mq::default() }, &setup)
    }),
};

const QUEUES: usize = 8;
/// More uses than this make no difference.
const MOST_USES: u64 = 255;

#[derive(Default)]
struct Mq {
    top: u32,
    lifetime: u64,
    history_share: f64,
    most_ghosts: u32,
    queues: Queues<QUEUES>,
    /// The time after which each page moves down, above its uses in the low byte.
    states: PerFrame<u64>,
    /// No page of each queue expires before this time, and no page at all before `first_due`.
    due: [u64; QUEUES],
    first_due: u64,
    ghosts: Ghosts<1, u8>,
    now: u64,
}

impl Mq {
    /// Records a use at `time` that brings a page to so many, and returns its queue.
    #[inline(always)]
    fn record(&mut self, frame: Frame, uses: u64, time: u64) -> usize {
        let uses = uses.min(MOST_USES);
        self.states.set(frame, (time + self.lifetime) << 8 | uses);
        (uses | 1).ilog2().min(self.top) as usize
    }

    #[inline(always)]
    fn count(&mut self, frame: Frame, more: u32, time: u64) {
        let queue = self.record(frame, (self.states[frame] & MOST_USES) + u64::from(more), time);
        self.queues.move_to(queue, frame);
    }

    #[inline(always)]
    fn advance(&mut self) {
        self.now += 1;
        if self.first_due < self.now {
            self.demote_expired();
        }
    }

    /// Moves down the oldest page of each queue, if it has expired.
    fn demote_expired(&mut self) {
        // A mask takes one unpredictable branch in place of one for each queue.
        let mut overdue = (1..QUEUES).fold(0_u32, |mask, queue| mask | u32::from(self.due[queue] < self.now) << queue);
        while overdue != 0 {
            self.check_oldest(overdue.trailing_zeros() as usize % QUEUES);
            overdue &= overdue - 1;
        }
        self.first_due = self.due[1..].iter().fold(u64::MAX, |first, &due| first.min(due));
    }

    #[inline(always)]
    fn check_oldest(&mut self, queue: usize) {
        let renewed = self.now + self.lifetime;
        let mut oldest = self.queues.oldest(queue);
        if let Some(frame) = oldest.filter(|&frame| self.states[frame] >> 8 < self.now) {
            self.states[frame] = renewed << 8 | self.states[frame] & MOST_USES;
            self.queues.move_oldest(queue, queue - 1, frame);
            self.states.prefetch(self.queues.upcoming(queue));
            self.queues.prefetch(self.queues.upcoming(queue));
            oldest = self.queues.oldest(queue);
        }
        self.due[queue] = oldest.map_or(renewed, |frame| self.states[frame] >> 8);
    }
}

impl Policy for Mq {
    /// The note is the remembered number of uses.
    #[inline(always)]
    fn miss(&mut self, page: Page) -> u64 {
        let Some((_, uses)) = self.ghosts.take_value(page) else { return 0 };
        uses.into()
    }

    #[inline(always)]
    fn insert(&mut self, frame: Frame, reference: Reference, note: u64) {
        self.insert_prefetched(frame, reference.page, note + 1, 0);
        self.advance();
    }

    #[inline(always)]
    fn insert_prefetched(&mut self, frame: Frame, _: Page, uses: u64, _: u32) {
        let queue = self.record(frame, uses, self.now);
        self.queues.push(queue, frame);
    }

    #[inline(always)]
    fn hit(&mut self, frame: Frame, _: Reference) {
        self.count(frame, 1, self.now);
        self.advance();
    }

    fn hit_run(&mut self, run: HitRun) -> bool {
        let end = self.now + u64::from(run.length);
        if self.first_due < end {
            return false;
        }
        run.iter().for_each(|(frame, uses)| self.count(frame, uses.count, self.now + u64::from(uses.last - run.start)));
        self.now = end;
        true
    }

    #[inline(always)]
    fn evict(&mut self, frames: &Frames, _: u64) -> Frame {
        let lowest = (0..QUEUES).find(|&queue| self.queues.len(queue) > 0).expect(HOLDS_A_PAGE);
        self.states.prefetch(self.queues.upcoming(lowest));
        self.ghosts.prefetch(self.queues.prepare_victims(lowest, frames));
        let frame = self.queues.pop(lowest).expect(HOLDS_A_PAGE);
        self.ghosts.push(0, frames.page(frame), self.states[frame] as u8);
        self.ghosts.trim(0, self.most_ghosts);
        frame
    }

    #[inline(always)]
    fn prefetch(&self, upcoming: Upcoming) {
        self.states.prefetch(upcoming.frame);
        self.queues.prefetch(upcoming.frame);
    }

    fn prefetch_faults(&self, absent: Absent) {
        self.ghosts.prefetch_all(absent);
    }

    fn remove(&mut self, frame: Frame) {
        self.queues.remove(frame);
    }

    fn resize(&mut self, frames: u32) {
        self.most_ghosts = portion(self.history_share, frames);
    }
}
