//! MQ: a page with f uses is in LRU queue ⌊log₂ f⌋, and moves down one queue for each `lifetime` references in which
//! it is unused. Victims come from the lowest queue. The use counts of recently evicted pages are remembered.
//!
//! Zhou, Philbin and Li, "The Multi-Queue Replacement Algorithm for Second Level Buffer Caches" (2001).
//!
//! At each reference the oldest page of each queue moves down if it has expired. Those demotions are made in bulk, with
//! the times that they would have had, when a hit or an eviction first depends on one.

mod log;

use log::{Entry, Log, Queue, State};

use super::*;
use crate::paging::frames::Hash;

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
/// A frame's page is prefetched this many victims early, and its hash bucket a third as many.
const AHEAD: usize = 24;
/// The entries that are moved to `victims` at a time.
const REFILL: usize = 128;

#[derive(Default)]
struct Mq {
    top: u32,
    lifetime: u64,
    history_share: f64,
    most_ghosts: u32,
    queues: [Queue; QUEUES],
    /// The oldest part of the lowest queue, in one log with few dead entries, so that the victims are known in advance.
    victims: Log,
    states: PerFrame<State>,
    /// No page moves down before this time.
    first_due: u64,
    ghosts: Ghosts<1, u8>,
    now: u64,
}

impl Mq {
    /// Records a use at `time` that brings a page to so many. More than 255 make no difference.
    #[inline(always)]
    fn record(&mut self, frame: Frame, uses: u64, time: u64) {
        let uses = uses.min(u8::MAX.into()) as u8;
        let queue = (uses | 1).ilog2().min(self.top) as usize;
        let state = self.states[frame].used(time, queue, uses);
        self.states[frame] = state;
        self.queues[queue].used.push_if(true, Entry { state, frame }, &self.states);
    }

    #[inline(always)]
    fn count(&mut self, frame: Frame, more: u32, time: u64) {
        self.record(frame, u64::from(self.states[frame].uses()) + u64::from(more), time);
    }

    /// Makes the demotions that are due by now.
    #[inline(never)]
    fn demote_expired(&mut self) {
        let Self { queues, states, lifetime, now, first_due, .. } = self;
        if *now < *first_due {
            return;
        }
        let (now, wait) = (*now, *lifetime + 1);
        *first_due = now + wait;
        for lower in (0..self.top as usize).rev() {
            let [to, from] = queues.get_disjoint_mut([lower, lower + 1]).expect("the top is one of the queues");
            loop {
                let entry = from.first();
                let due = (entry.state.time() + wait).max(from.last_demotion + 1);
                if due > now {
                    *first_due = due.min(*first_due);
                    break;
                }
                from.skip(entry, states);
                let (is_live, state) = (entry.is_live(states), entry.state.demoted(due, lower));
                to.demoted.push_if(is_live, Entry { state, ..entry }, states);
                states[entry.frame] = std::hint::select_unpredictable(is_live, state, states[entry.frame]);
                from.last_demotion = std::hint::select_unpredictable(is_live, due, from.last_demotion);
            }
        }
    }

    #[inline(never)]
    fn refill_victims(&mut self) {
        self.demote_expired();
        for _ in 0..REFILL {
            let entry = self.queues[0].first();
            if entry.is_none() {
                break;
            }
            self.queues[0].skip(entry, &self.states);
            self.victims.push_if(entry.is_live(&self.states), entry, &self.states);
        }
    }

    /// Takes the oldest page of the lowest queue that has any.
    #[inline(always)]
    fn take_victim(&mut self) -> Frame {
        loop {
            if self.victims.peek(AHEAD).is_none() {
                self.refill_victims();
            }
            let entry = self.victims.peek(0);
            if entry.is_none() {
                return self.take_from_queues();
            }
            self.victims.front += 1;
            if entry.is_live(&self.states) {
                return entry.frame;
            }
        }
    }

    fn take_from_queues(&mut self) -> Frame {
        let oldest = |queue: &mut Queue| loop {
            let entry = Some(queue.first()).filter(|entry| !entry.is_none())?;
            queue.skip(entry, &self.states);
            if entry.is_live(&self.states) {
                return Some(entry.frame);
            }
        };
        self.queues.iter_mut().find_map(oldest).expect(HOLDS_A_PAGE)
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
        self.now += 1;
    }

    #[inline(always)]
    fn insert_prefetched(&mut self, frame: Frame, _: Page, uses: u64, _: u32) {
        self.states.get_or_default(frame);
        self.record(frame, uses, self.now);
    }

    #[inline(always)]
    fn hit(&mut self, frame: Frame, _: Reference) {
        // Had this page moved down, it would have taken another's turn.
        if self.states[frame].time() + self.lifetime < self.now {
            self.demote_expired();
        }
        self.count(frame, 1, self.now);
        self.now += 1;
    }

    fn hit_run(&mut self, run: HitRun) -> bool {
        let end = self.now + u64::from(run.length);
        self.demote_expired();
        if self.first_due <= end {
            return false;
        }
        run.iter().for_each(|(frame, uses)| self.count(frame, uses.count, self.now + u64::from(uses.last - run.start)));
        self.now = end;
        true
    }

    #[inline(always)]
    fn evict(&mut self, frames: &Frames, _: u64) -> Frame {
        let frame = self.take_victim();
        let (far, near) = (self.victims.peek(AHEAD), self.victims.peek(AHEAD / 3));
        if !far.is_none() {
            frames.prefetch_frame(far.frame);
            frames.prefetch_state(far.frame);
            let hash = Hash::of(frames.page(near.frame));
            frames.prefetch_bucket(hash);
            self.ghosts.prefetch(0, hash);
        }
        self.ghosts.push(0, frames.page(frame), self.states[frame].uses());
        self.ghosts.trim(0, self.most_ghosts);
        self.states[frame] = self.states[frame].vacated();
        frame
    }

    #[inline(always)]
    fn prefetch(&self, upcoming: Upcoming) {
        self.states.prefetch(upcoming.frame);
    }

    fn prefetch_faults(&self, absent: Absent) {
        self.ghosts.prefetch_all(absent);
    }

    fn remove(&mut self, frame: Frame) {
        self.demote_expired();
        self.states[frame] = self.states[frame].vacated();
    }

    fn resize(&mut self, frames: u32) {
        self.most_ghosts = portion(self.history_share, frames);
    }
}
