//! LRU at many sizes in one pass, from each reference's depth in the LRU stack.
//!
//! Mattson, Gecsei, Slutz and Traiger, "Evaluation Techniques for Storage Hierarchies" (1970). The write-backs follow
//! from each page's dirty level, the smallest memory in which it is dirty: Thompson and Smith, "Efficient (Stack)
//! Algorithms for Analysis of Write-Back and Sector Memories" (1989).

use super::engine::{Backend, Chunk};
use super::stack_counts::StackCounts;
use crate::paging::lookahead::{BLOCK, Lookahead, Upcoming};
use crate::paging::per_frame::PerFrame;
use crate::paging::resident::Counts;
use crate::paging::{Frame, Frames};
use crate::trace::{BATCH, Reference, Timeline};

#[derive(Clone, Copy, Default)]
struct Position {
    slot: u32,
    dirty_level: u16,
}

pub(super) struct LruCurve {
    counts: StackCounts,
    /// The pages in the largest memory, and some that have left it since the slots were last renumbered.
    pages: Frames,
    positions: PerFrame<Position>,
    timeline: Timeline,
    /// The level of each depth so far possible.
    levels: Vec<u16>,
}

impl LruCurve {
    /// For sizes in ascending order.
    pub(super) fn new(sizes: Vec<u32>) -> Self {
        let (pages, positions, levels) = Default::default();
        Self { counts: StackCounts::new(sizes), pages, positions, timeline: Timeline::new(0, 0), levels }
    }

    /// Counts the write-backs so far, drops the pages that no memory holds, and numbers the others' slots from 0.
    fn renumber(&mut self) {
        let (live, largest) = (self.timeline.live(), self.counts.sizes.last().copied().unwrap_or(0));
        let (rank, kept) = (self.timeline.ranks(), live.min(largest));
        for frame in self.pages.iter().collect::<Vec<_>>() {
            let position = &mut self.positions[frame];
            let depth = live - rank(position.slot);
            let level = self.levels.get(depth as usize).copied().unwrap_or(self.counts.beyond());
            position.dirty_level = self.counts.add_writebacks(position.dirty_level, level);
            match kept.checked_sub(depth) {
                Some(slot) => position.slot = slot,
                None => drop(self.pages.remove(frame)),
            }
        }
        drop(rank);
        self.timeline = Timeline::new(kept, 4 * kept as usize + 16 * BATCH);
    }

    #[inline(always)]
    fn move_to_top(&mut self, frame: Frame) -> u16 {
        let slot = self.timeline.take();
        let position = &mut self.positions[frame];
        let older = self.timeline.vacate(std::mem::replace(&mut position.slot, slot));
        let depth = self.timeline.live() - older;
        let level = self.levels.get(depth as usize).copied().unwrap_or(self.counts.beyond());
        position.dirty_level = self.counts.add_writebacks(position.dirty_level, level);
        level
    }

    fn execute_batch(&mut self, batch: &[Reference]) {
        if self.timeline.room() < batch.len() {
            self.renumber();
        }
        let deepest = (self.timeline.live() + BATCH as u32).min(self.counts.sizes.last().copied().unwrap_or(0));
        self.levels.extend((self.levels.len() as u32..=deepest).map(|depth| self.counts.level(depth)));

        let (mut lookahead, mut counted) = (Lookahead::new(), 0);
        let (mut frame, mut top) = (0, None);
        let mut guesses: &[Upcoming] = &[];
        for (index, &reference) in batch.iter().enumerate() {
            if index % BLOCK == 0 {
                guesses = lookahead.scan(&batch[index..batch.len().min(index + BLOCK)], &self.pages).0;
                guesses.iter().for_each(|guess| self.positions.prefetch(guess.frame));
            }
            let level = if top.replace(reference.page) == Some(reference.page) {
                0
            } else if let Some(found) = self.pages.confirm(guesses[index % BLOCK], reference.page) {
                frame = found;
                self.move_to_top(frame)
            } else {
                self.counts
                    .add_residence(self.timeline.live(), (index - std::mem::replace(&mut counted, index)) as u64);
                frame = self.pages.insert(reference.page, false);
                self.positions.set(frame, Position { slot: self.timeline.take(), dirty_level: self.counts.beyond() });
                self.counts.beyond()
            };
            self.counts.add_references(level, 1);
            if reference.is_write() {
                self.positions[frame].dirty_level = 0;
            }
        }
        self.counts.add_residence(self.timeline.live(), (batch.len() - counted) as u64);
    }
}

impl Backend for LruCurve {
    fn execute(&mut self, chunk: Chunk) {
        chunk.references.chunks(BATCH).for_each(|batch| self.execute_batch(batch));
    }

    fn take_counts(&mut self) -> Vec<Counts> {
        self.renumber();
        self.counts.take()
    }

    fn pages_held(&self) -> usize {
        self.pages.len()
    }
}
