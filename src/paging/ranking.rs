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
struct Slot(Rank);

impl Default for Slot {
    fn default() -> Self {
        Self(ABSENT)
    }
}

#[derive(Default)]
pub(super) struct Ranking {
    current: PerFrame<Slot>,
    /// Apart from `current`, since most hits need only that.
    in_heap: PerFrame<Slot>,
    heap: BinaryHeap<Reverse<(Rank, Frame)>>,
    pending: Vec<Frame>,
}

impl Ranking {
    #[inline(always)]
    pub(super) fn get(&self, frame: Frame) -> Rank {
        self.current[frame].0
    }

    /// The rank of a frame that may be absent.
    #[inline(always)]
    pub(super) fn find(&self, frame: Frame) -> Option<Rank> {
        self.current.get(frame).map(|slot| slot.0).filter(|rank| rank.1 != ABSENT.1)
    }

    /// Adds a frame, or changes its rank.
    #[inline(always)]
    pub(super) fn set(&mut self, frame: Frame, rank: Rank) {
        self.current.set(frame, Slot(rank));
        let in_heap = self.in_heap.get_or_default(frame);
        if rank < in_heap.0 {
            in_heap.0 = PENDING;
            self.pending.push(frame);
        }
    }

    /// Sets a rank that is no lower than the frame's present one.
    #[inline(always)]
    pub(super) fn raise(&mut self, frame: Frame, rank: Rank) {
        self.current[frame].0 = rank;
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
        if self.heap.len() > 2 * self.current.as_mut_slice().len() {
            self.heap.retain(|&Reverse((rank, frame))| self.in_heap[frame].0 == rank);
        }
        // A newcomer that is the lowest need never enter the heap.
        if let [frame] = self.pending[..] {
            if self.get(frame) < self.heap.peek().map_or(ABSENT, |&Reverse((rank, _))| rank) {
                return Some(frame);
            }
            self.pending.clear();
            self.enter(frame);
        }
        loop {
            let &Reverse((rank, frame)) = self.heap.peek()?;
            let (current, in_heap) = (self.get(frame), self.in_heap[frame].0);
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
        (self.current[frame].0, self.in_heap[frame].0) = (ABSENT, ABSENT);
        Some(frame)
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, frame: Frame) {
        self.current.prefetch(frame);
    }

    /// Prepares for a `set` as well.
    #[inline(always)]
    pub(super) fn prefetch_to_set(&self, frame: Frame) {
        self.prefetch(frame);
        self.in_heap.prefetch(frame);
    }

    fn enter(&mut self, frame: Frame) {
        let rank = self.get(frame);
        self.in_heap[frame].0 = rank;
        if rank != ABSENT {
            self.heap.push(Reverse((rank, frame)));
        }
    }
}
