//! One run of a replay: its memory and its counts.

use super::ResidentSet;
use super::nearby::is_scattered;
use super::resident::{Counts, Replayer};
use super::stamped::{LEAST_FRAMES, Order, Stamped};
use crate::trace::{Access, Reference};

pub(super) enum Memory {
    Table(Box<dyn Replayer>),
    /// The table of LRU or FIFO with so many frames, which turns into the next if that would be faster.
    Ordered(Box<dyn ResidentSet>, Order, usize),
    Stamped(Stamped),
}

impl Memory {
    fn replay(&mut self, references: &[Reference], gaps: &[u32], counts: &mut Counts) {
        if let Self::Ordered(table, order, frames) = self
            && table.len() >= LEAST_FRAMES
            && is_scattered(references)
        {
            *self = Self::Stamped(moved(&mut **table, Stamped::new(*order, *frames)));
        }
        match self {
            Self::Table(table) => table.replay(references, gaps, counts),
            Self::Ordered(table, ..) => table.replay(references, gaps, counts),
            Self::Stamped(stamped) => stamped.replay(references, counts),
        }
    }

    /// The write-backs that `replay` has not counted.
    fn take_writebacks(&mut self) -> u64 {
        if let Self::Stamped(stamped) = self { stamped.take_writebacks() } else { 0 }
    }
}

/// Loads the pages of a table in the order in which it would evict them.
fn moved(table: &mut dyn ResidentSet, mut stamped: Stamped) -> Stamped {
    let loads: Vec<_> = std::iter::from_fn(|| table.evict())
        .map(|gone| Reference { page: gone.page, access: if gone.dirty { Access::Write } else { Access::Read } })
        .collect();
    stamped.replay(&loads, &mut Counts::default());
    stamped
}

pub(super) struct Runner {
    memory: Memory,
    counts: Counts,
}

impl Runner {
    pub(super) fn new(memory: Memory) -> Self {
        Self { memory, counts: Counts::default() }
    }

    /// Executes `references`, of which the first `warm` are not counted.
    pub(super) fn take(&mut self, references: &[Reference], gaps: &[u32], warm: usize) {
        let (early, late) = references.split_at(warm);
        if !early.is_empty() {
            self.memory.replay(early, gaps, &mut Counts::default());
        }
        if !late.is_empty() {
            if self.counts.references == 0 {
                self.memory.take_writebacks();
            }
            self.memory.replay(late, gaps.get(warm..).unwrap_or_default(), &mut self.counts);
        }
    }

    pub(super) fn pages_held(&self) -> usize {
        match &self.memory {
            Memory::Table(table) => table.frames().len(),
            Memory::Ordered(table, ..) => table.len(),
            Memory::Stamped(stamped) => stamped.len(),
        }
    }

    pub(super) fn finish(mut self) -> Counts {
        Counts { writebacks: self.counts.writebacks + self.memory.take_writebacks(), ..self.counts }
    }
}
