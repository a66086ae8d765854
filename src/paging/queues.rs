//! Queues of frames.
//!
//! A queue is an append-only log, not a linked list. Adding a frame appends it and records its position. An entry that
//! is no longer at its frame's recorded position is dead, and is compacted away later in bulk. So a move touches no
//! neighbours, and the next victims are known early enough to prefetch their memory.

use super::frames::{Hash, NO_FRAME};
use super::per_frame::PerFrame;
use super::{Frame, Frames};

const NOWHERE: u32 = u32::MAX;
/// A frame's page is prefetched this far from the front, and its hash bucket a third as far.
const AHEAD: usize = 24;
/// A table with fewer pages than this stays in the processor's innermost cache.
const CACHED: usize = 512;
/// Entries swept at a time from the front of a log.
const SWEEP: usize = 256;
/// A log with less than one dead entry for this many live ones is not worth sweeping.
const FEW_DEAD: usize = 64;
/// A full log is rewritten with room for this many entries per frame.
const ROOM: usize = 6;

#[derive(Clone, Debug, Default)]
struct Log {
    entries: Vec<Frame>,
    /// Entries before this are dead.
    front: usize,
    /// Entries before this have been swept, so few are dead.
    swept: usize,
    live: u32,
}

/// `N` queues, with each frame in at most one of them. Every operation takes constant time on average.
#[derive(Clone, Debug)]
pub(super) struct Queues<const N: usize> {
    logs: [Log; N],
    /// `N` × index + queue.
    places: PerFrame<u32>,
}

impl<const N: usize> Default for Queues<N> {
    fn default() -> Self {
        Self { logs: std::array::from_fn(|_| Log::default()), places: PerFrame::default() }
    }
}

impl<const N: usize> Queues<N> {
    #[inline(always)]
    fn place(queue: usize, index: usize) -> u32 {
        (index * N + queue) as u32
    }

    #[inline(always)]
    pub(super) fn len(&self, queue: usize) -> u32 {
        self.logs[queue].live
    }

    /// The frames in all the queues.
    #[inline(always)]
    pub(super) fn total(&self) -> u32 {
        self.logs.iter().map(|log| log.live).sum()
    }

    /// The queue that `frame` is in.
    #[inline(always)]
    pub(super) fn queue_of(&self, frame: Frame) -> usize {
        if N == 1 { 0 } else { self.places[frame] as usize % N }
    }

    /// From oldest to newest.
    pub(super) fn iter(&self, queue: usize) -> impl Iterator<Item = Frame> {
        let entries = self.logs[queue].entries.iter().copied().enumerate().skip(self.logs[queue].front);
        entries.filter(move |&(index, frame)| self.places[frame] == Self::place(queue, index)).map(|(_, frame)| frame)
    }

    /// Adds a frame that is in no queue, as the newest.
    #[inline(always)]
    pub(super) fn push(&mut self, queue: usize, frame: Frame) {
        self.logs[queue].live += 1;
        self.append(queue, frame);
    }

    /// Makes a frame that is in any queue the newest of `queue`.
    #[inline(always)]
    pub(super) fn move_to(&mut self, queue: usize, frame: Frame) {
        if N > 1 {
            self.logs[self.queue_of(frame)].live -= 1;
            self.logs[queue].live += 1;
        }
        self.append(queue, frame);
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, frame: Frame) {
        self.logs[self.queue_of(frame)].live -= 1;
        self.places[frame] = NOWHERE;
    }

    #[inline(always)]
    pub(super) fn oldest(&mut self, queue: usize) -> Option<Frame> {
        loop {
            let log = &self.logs[queue];
            if log.swept < log.front + AHEAD && log.swept + SWEEP <= log.entries.len() {
                self.sweep(queue);
                continue;
            }
            let frame = *log.entries.get(log.front)?;
            if self.places[frame] == Self::place(queue, log.front) {
                return Some(frame);
            }
            self.logs[queue].front += 1;
        }
    }

    /// Takes the oldest frame.
    #[inline(always)]
    pub(super) fn pop(&mut self, queue: usize) -> Option<Frame> {
        let frame = self.oldest(queue)?;
        self.logs[queue].front += 1;
        self.logs[queue].live -= 1;
        self.places[frame] = NOWHERE;
        Some(frame)
    }

    /// Takes the oldest frame, and prepares `frames` for the removal of those that follow.
    #[inline(always)]
    pub(super) fn pop_victim(&mut self, queue: usize, frames: &Frames) -> Option<Frame> {
        if frames.len() >= CACHED {
            self.prepare_victims(queue, frames);
        }
        self.pop(queue)
    }

    /// Prepares for the removal of the oldest frames, and gives the hash of a page that is likely to be among them.
    #[inline(always)]
    pub(super) fn prepare_victims(&self, queue: usize, frames: &Frames) -> Hash {
        frames.prefetch_frame(self.upcoming(queue));
        frames.prefetch_state(self.upcoming(queue));
        self.places.prefetch(self.upcoming(queue));
        let hash = self.upcoming_hash(queue, frames);
        frames.prefetch_bucket(hash);
        hash
    }

    #[inline(always)]
    pub(super) fn pop_newest(&mut self, queue: usize) -> Option<Frame> {
        loop {
            let log = &mut self.logs[queue];
            let frame = log.entries.pop()?;
            (log.front, log.swept) = (log.front.min(log.entries.len()), log.swept.min(log.entries.len()));
            if self.places[frame] == Self::place(queue, log.entries.len()) {
                self.remove(frame);
                return Some(frame);
            }
        }
    }

    /// A frame that is likely to reach the front before long, or `NO_FRAME`. For prefetching only.
    #[inline(always)]
    pub(super) fn upcoming(&self, queue: usize) -> Frame {
        self.logs[queue].entries.get(self.logs[queue].front + AHEAD).copied().unwrap_or(NO_FRAME)
    }

    /// The hash of a page that is likely to reach the front sooner than that.
    #[inline(always)]
    pub(super) fn upcoming_hash(&self, queue: usize, frames: &Frames) -> Hash {
        let frame = self.logs[queue].entries.get(self.logs[queue].front + AHEAD / 3);
        if let Some(&frame) = frame { Hash::of(frames.page(frame)) } else { Hash::default() }
    }

    /// Prepares for a move of `frame`.
    #[inline(always)]
    pub(super) fn prefetch(&self, frame: Frame) {
        self.places.prefetch(frame);
    }

    #[inline(always)]
    fn append(&mut self, queue: usize, frame: Frame) {
        if self.logs[queue].entries.len() == self.logs[queue].entries.capacity() {
            self.rewrite(queue);
        }
        let index = self.logs[queue].entries.len();
        self.logs[queue].entries.push(frame);
        self.places.set(frame, Self::place(queue, index));
    }

    /// Packs the live entries of a full log at its start.
    #[cold]
    fn rewrite(&mut self, queue: usize) {
        let Log { entries, front, swept, .. } = &mut self.logs[queue];
        let (all, places, mut kept) = (entries.as_mut_slice(), self.places.as_mut_slice(), 0);
        for index in *front..all.len() {
            let frame = all[index];
            all[kept] = frame;
            kept += usize::from(places[frame as usize] == Self::place(queue, index));
        }
        for (index, &frame) in all[..kept].iter().enumerate() {
            places[frame as usize] = Self::place(queue, index);
        }
        entries.truncate(kept);
        let room = ((ROOM - 1) * kept + SWEEP.min(8 * kept + 8)).min(NOWHERE as usize / N - 1 - kept);
        entries.reserve_exact(room);
        assert!(room > 0 && entries.capacity() < NOWHERE as usize / N, "a queue has outgrown its 32-bit places");
        (*front, *swept) = (0, kept);
    }

    /// Packs the live entries at the front of a log against those that follow.
    #[inline(never)]
    fn sweep(&mut self, queue: usize) {
        let Log { entries, front, swept, live } = &mut self.logs[queue];
        *swept = entries.len().min(SWEEP + *swept.max(front));
        if entries.len() - *front <= *live as usize + *live as usize / FEW_DEAD {
            return;
        }
        let (entries, places, mut first) = (&mut entries[..*swept], self.places.as_mut_slice(), *swept);
        for index in (*front..entries.len()).rev() {
            let frame = entries[index];
            entries[first - 1] = frame;
            first -= usize::from(places[frame as usize] == Self::place(queue, index));
        }
        for (index, &frame) in entries.iter().enumerate().skip(first) {
            places[frame as usize] = Self::place(queue, index);
        }
        *front = first;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::{Purpose, Stream};

    #[test]
    fn agrees_with_plain_vectors() {
        let mut random = Stream::new(1, Purpose::References, 0);
        for frames in [3, 40, 1500] {
            let (mut queues, mut plain) = (Queues::<2>::default(), [Vec::new(), Vec::new()]);
            for _ in 0..60_000 {
                let (queue, frame) = (random.below(2) as usize, random.below(frames));
                match (random.below(20), plain.iter().position(|plain| plain.contains(&frame))) {
                    (0..3, _) => {
                        assert_eq!(queues.pop(queue), (!plain[queue].is_empty()).then(|| plain[queue].remove(0)))
                    }
                    (3, _) => assert_eq!(queues.pop_newest(queue), plain[queue].pop()),
                    (_, None) => {
                        queues.push(queue, frame);
                        plain[queue].push(frame);
                    }
                    (action, Some(home)) => {
                        assert_eq!(queues.queue_of(frame), home);
                        plain[home].retain(|&known| known != frame);
                        if action == 4 {
                            queues.remove(frame);
                        } else {
                            queues.move_to(queue, frame);
                            plain[queue].push(frame);
                        }
                    }
                }
                assert_eq!(queues.len(queue) as usize, plain[queue].len());
            }
            assert!((0..2).all(|queue| queues.iter(queue).eq(plain[queue].iter().copied())));
        }
    }
}
