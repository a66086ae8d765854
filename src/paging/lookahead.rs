//! Software prefetching for a frame table that is larger than the processor's caches.
//!
//! A search needs a bucket and then a frame, and each may be a hundred nanoseconds away. So the references pass through
//! three stages, a block at a time: fetch the buckets; guess the frames and fetch those; check each guess.

use std::hint::select_unpredictable as select;

use super::frames::{Hash, NO_FRAME};
use super::{Frame, Frames};
use crate::trace::Reference;

/// The references of a block. All that they fetch should fit in the innermost cache.
pub(super) const BLOCK: usize = 128;

/// What is known of a reference that will soon be executed.
#[derive(Clone, Copy, Default)]
#[allow(unreachable_pub, reason = "it appears in a public trait, but only this crate may name it")]
pub struct Upcoming {
    /// Its probable frame, or 0.
    pub(super) frame: Frame,
    pub(super) hash: Hash,
}

/// The hashes of the pages on which the coming references will probably fault.
#[derive(Clone, Copy)]
#[allow(unreachable_pub, reason = "it appears in a public trait, but only this crate may name it")]
pub struct Absent<'a>(pub(super) &'a [Hash]);

/// The first two stages for one block.
pub(super) struct Lookahead {
    upcoming: [Upcoming; BLOCK],
    absent: [Hash; BLOCK],
}

impl Lookahead {
    pub(super) fn new() -> Self {
        Self { upcoming: [Upcoming::default(); _], absent: [Hash::default(); _] }
    }

    /// The guess for [`Frames::confirm`] at each of at most `BLOCK` references, and the pages that seem absent.
    #[inline(never)]
    pub(super) fn scan(&mut self, block: &[Reference], frames: &Frames) -> (&[Upcoming], Absent<'_>) {
        let (all, mut absent) = (&mut self.upcoming[..block.len()], 0);
        for (upcoming, reference) in all.iter_mut().zip(block) {
            upcoming.hash = Hash::of(reference.page);
            frames.prefetch_bucket(upcoming.hash);
        }
        for upcoming in all.iter_mut() {
            let guess = frames.guess(upcoming.hash);
            upcoming.frame = select(guess == NO_FRAME, 0, guess);
            frames.prefetch_frame(upcoming.frame);
            self.absent[absent % BLOCK] = upcoming.hash;
            absent += usize::from(guess == NO_FRAME);
        }
        (all, Absent(&self.absent[..absent]))
    }
}
