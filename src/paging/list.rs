//! Queues of frames, linked through one array, and a value for each frame.

use std::ops::{Index, IndexMut};

use super::Frame;

#[derive(Clone, Copy, Debug, Default)]
struct Link {
    older: u32,
    newer: u32,
}

/// `N` queues, with each frame in at most one of them. Every operation takes constant time.
#[derive(Clone, Debug)]
pub(super) struct Queues<const N: usize> {
    /// Each queue is a ring through its own link among the first `N`; the frames' links follow.
    links: Vec<Link>,
    lengths: [u32; N],
}

impl<const N: usize> Default for Queues<N> {
    fn default() -> Self {
        Self { links: (0..N as u32).map(|ring| Link { older: ring, newer: ring }).collect(), lengths: [0; N] }
    }
}

impl<const N: usize> Queues<N> {
    #[inline(always)]
    pub(super) fn len(&self, queue: usize) -> u32 {
        self.lengths[queue]
    }

    #[inline(always)]
    pub(super) fn oldest(&self, queue: usize) -> Option<Frame> {
        self.links[queue].newer.checked_sub(N as u32)
    }

    #[inline(always)]
    pub(super) fn newest(&self, queue: usize) -> Option<Frame> {
        self.links[queue].older.checked_sub(N as u32)
    }

    /// The frame that follows `frame` in its queue.
    #[inline(always)]
    pub(super) fn newer(&self, frame: Frame) -> Option<Frame> {
        self.links[frame as usize + N].newer.checked_sub(N as u32)
    }

    /// Adds a frame that is in no queue, as the newest.
    #[inline(always)]
    pub(super) fn push(&mut self, queue: usize, frame: Frame) {
        if frame as usize + N >= self.links.len() {
            extend(&mut self.links, frame as usize + N);
        }
        self.lengths[queue] += 1;
        self.link(queue, frame);
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, queue: usize, frame: Frame) {
        self.lengths[queue] -= 1;
        self.unlink(frame);
    }

    /// Takes the oldest frame.
    #[inline(always)]
    pub(super) fn pop(&mut self, queue: usize) -> Option<Frame> {
        let frame = self.oldest(queue)?;
        self.remove(queue, frame);
        Some(frame)
    }

    /// Makes a frame the newest of the queue that it is in.
    #[inline(always)]
    pub(super) fn renew(&mut self, queue: usize, frame: Frame) {
        self.unlink(frame);
        self.link(queue, frame);
    }

    #[inline(always)]
    fn link(&mut self, queue: usize, frame: Frame) {
        let node = frame + N as u32;
        let older = std::mem::replace(&mut self.links[queue].older, node);
        self.links[older as usize].newer = node;
        self.links[node as usize] = Link { older, newer: queue as u32 };
    }

    #[inline(always)]
    fn unlink(&mut self, frame: Frame) {
        let Link { older, newer } = self.links[frame as usize + N];
        self.links[older as usize].newer = newer;
        self.links[newer as usize].older = older;
    }
}

/// A value for each frame, growing as frames come into use.
#[derive(Clone, Debug, Default)]
pub(super) struct PerFrame<T>(Vec<T>);

impl<T: Clone + Default> PerFrame<T> {
    /// Sets the value of a frame that may be new.
    #[inline(always)]
    pub(super) fn set(&mut self, frame: Frame, value: T) {
        if frame as usize >= self.0.len() {
            extend(&mut self.0, frame as usize);
        }
        self[frame] = value;
    }
}

impl<T> Index<Frame> for PerFrame<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, frame: Frame) -> &T {
        &self.0[frame as usize]
    }
}

impl<T> IndexMut<Frame> for PerFrame<T> {
    #[inline(always)]
    fn index_mut(&mut self, frame: Frame) -> &mut T {
        &mut self.0[frame as usize]
    }
}

#[cold]
fn extend<T: Clone + Default>(values: &mut Vec<T>, index: usize) {
    values.resize(index + 1, T::default());
}

/// Queues that remember which of them each frame is in.
#[derive(Default)]
pub(super) struct Segments<const N: usize> {
    queues: Queues<N>,
    homes: PerFrame<u8>,
}

impl<const N: usize> Segments<N> {
    #[inline(always)]
    pub(super) fn len(&self, queue: usize) -> u32 {
        self.queues.len(queue)
    }

    #[inline(always)]
    pub(super) fn oldest(&self, queue: usize) -> Option<Frame> {
        self.queues.oldest(queue)
    }

    /// The queue that `frame` is in.
    #[inline(always)]
    pub(super) fn home(&self, frame: Frame) -> usize {
        self.homes[frame].into()
    }

    #[inline(always)]
    pub(super) fn push(&mut self, queue: usize, frame: Frame) {
        self.queues.push(queue, frame);
        self.homes.set(frame, queue as u8);
    }

    #[inline(always)]
    pub(super) fn pop(&mut self, queue: usize) -> Option<Frame> {
        self.queues.pop(queue)
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, frame: Frame) {
        self.queues.remove(self.home(frame), frame);
    }

    /// Makes a frame that is in any queue the newest of `queue`.
    #[inline(always)]
    pub(super) fn move_to(&mut self, queue: usize, frame: Frame) {
        self.remove(frame);
        self.push(queue, frame);
    }
}
