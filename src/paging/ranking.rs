//! A priority queue of frames, where changing a rank usually costs one store.
//!
//! The heap holds each frame at or below its true rank. A rank that has risen is corrected only when it comes to the
//! top, and new or fallen ranks enter the heap only when a victim is wanted.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Frame;
use super::per_frame::PerFrame;

/// Compared in order. No two frames may have the same.
pub(super) type Rank = (u64, u64);

const ABSENT: Rank = (u64::MAX, u64::MAX);
/// Stands for the heap rank of a frame that waits in `pending`.
const PENDING: Rank = (0, 0);

#[derive(Clone, Copy)]
struct Ranks {
    current: Rank,
    in_heap: Rank,
}

impl Default for Ranks {
    fn default() -> Self {
        Self { current: ABSENT, in_heap: ABSENT }
    }
}

#[derive(Default)]
pub(super) struct Ranking {
    ranks: PerFrame<Ranks>,
    heap: BinaryHeap<Reverse<(Rank, Frame)>>,
    pending: Vec<Frame>,
}

impl Ranking {
    #[inline(always)]
    pub(super) fn get(&self, frame: Frame) -> Rank {
        self.ranks[frame].current
    }

    /// The rank of a frame that may be absent.
    #[inline(always)]
    pub(super) fn find(&self, frame: Frame) -> Option<Rank> {
        self.ranks.get(frame).map(|ranks| ranks.current).filter(|rank| rank.1 != ABSENT.1)
    }

    /// Adds a frame, or changes its rank.
    #[inline(always)]
    pub(super) fn set(&mut self, frame: Frame, rank: Rank) {
        let ranks = self.ranks.get_or_default(frame);
        ranks.current = rank;
        if rank < ranks.in_heap {
            ranks.in_heap = PENDING;
            self.pending.push(frame);
        }
    }

    /// Sets a rank that is no lower than the frame's present one.
    #[inline(always)]
    pub(super) fn raise(&mut self, frame: Frame, rank: Rank) {
        self.ranks[frame].current = rank;
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, frame: Frame) {
        self.raise(frame, ABSENT);
    }

    /// The frame with the lowest rank.
    pub(super) fn lowest(&mut self) -> Option<Frame> {
        while self.pending.len() > 1 {
            let frame = self.pending.swap_remove(0);
            self.enter(frame);
        }
        // Each fall leaves an outdated entry behind.
        if self.heap.len() > 2 * self.ranks.as_mut_slice().len() {
            self.heap.retain(|&Reverse((rank, frame))| self.ranks[frame].in_heap == rank);
        }
        // A newcomer that is the lowest need never enter the heap.
        if let [frame] = self.pending[..] {
            if self.ranks[frame].current < self.heap.peek().map_or(ABSENT, |&Reverse((rank, _))| rank) {
                return Some(frame);
            }
            self.pending.clear();
            self.enter(frame);
        }
        loop {
            let &Reverse((rank, frame)) = self.heap.peek()?;
            let Ranks { current, in_heap } = self.ranks[frame];
            if rank == current && rank == in_heap {
                return Some(frame);
            }
            self.heap.pop();
            if rank == in_heap {
                self.enter(frame);
            }
        }
    }

    /// Takes the frame with the lowest rank.
    pub(super) fn pop(&mut self) -> Option<Frame> {
        let frame = self.lowest()?;
        if self.pending.pop().is_none() {
            self.heap.pop();
        }
        self.ranks[frame] = Ranks::default();
        Some(frame)
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, frame: Frame) {
        self.ranks.prefetch(frame);
    }

    fn enter(&mut self, frame: Frame) {
        let ranks = &mut self.ranks[frame];
        ranks.in_heap = ranks.current;
        if ranks.current != ABSENT {
            self.heap.push(Reverse((ranks.current, frame)));
        }
    }
}
