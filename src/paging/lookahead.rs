//! Software prefetching for a frame table that is larger than the processor's caches.
//!
//! A search needs a bucket and then a frame, and each may be a hundred nanoseconds away. So each reference passes
//! through three stages, some way apart: fetch the bucket; guess the frame and fetch that; check the guess.

use std::hint::select_unpredictable as select;

use super::frames::{Hash, NO_FRAME};
use super::{Frame, Frames};
use crate::trace::Reference;

/// The references between one stage and the next.
const GAP: usize = 16;

/// What is known of a reference that will soon be executed.
#[derive(Clone, Copy)]
#[allow(unreachable_pub, reason = "it appears in a public trait, but only this crate may name it")]
pub struct Upcoming {
    /// Its probable frame, or 0.
    pub(super) frame: Frame,
    /// The hash of its page if that is probably absent, and otherwise a constant.
    pub(super) absent: Hash,
    pub(super) hash: Hash,
    /// What `absent` was for a reference that is only half as far away.
    pub(super) absent_sooner: Hash,
}

/// The references that are in the first two stages, each at its index modulo `GAP`.
#[derive(Default)]
pub(super) struct Lookahead {
    hashes: [Hash; GAP],
    guesses: [Frame; GAP],
    absent: [Hash; GAP / 2],
}

impl Lookahead {
    /// Gives the guess for [`Frames::confirm`] at `index`, which must go up by one at each call. `prepare` is told of a
    /// later reference.
    #[inline(always)]
    pub(super) fn step(
        &mut self,
        batch: &[Reference],
        index: usize,
        frames: &Frames,
        prepare: impl Fn(Upcoming),
    ) -> Frame {
        let far = Hash::of(batch.get(index + 2 * GAP).unwrap_or(&batch[index]).page);
        frames.prefetch_bucket(far);
        let near = std::mem::replace(&mut self.hashes[index % GAP], far);
        let guess = frames.guess(near);
        let (frame, absent) = (select(guess == NO_FRAME, 0, guess), select(guess == NO_FRAME, near, Hash::default()));
        let absent_sooner = std::mem::replace(&mut self.absent[index % (GAP / 2)], absent);
        let upcoming = Upcoming { frame, absent, hash: near, absent_sooner };
        frames.prefetch_frame(upcoming.frame);
        prepare(upcoming);
        std::mem::replace(&mut self.guesses[index % GAP], guess)
    }
}
