//! Finding the pages of a batch in a table that is larger than the processor's caches.
//!
//! A search needs a bucket and then a frame, and each may be a hundred nanoseconds away. So references pass in blocks
//! through three stages: fetch the bucket; guess the frame and fetch that; check the guess.

use std::hint::select_unpredictable as select;

use super::frames::{Hash, NO_FRAME};
use super::{Frame, Frames};
use crate::trace::Reference;

const BLOCK: usize = 16;

/// What is known of a reference that will soon be executed.
#[derive(Clone, Copy)]
#[allow(unreachable_pub, reason = "it appears in a public trait, but only this crate may name it")]
pub struct Coming {
    /// Its probable frame, or 0.
    pub(super) frame: Frame,
    /// The hash of its page if that is probably absent, and otherwise a constant.
    pub(super) absent: Hash,
}

/// Goes through a batch, a block at a time.
pub(super) struct Lookahead<'a> {
    rest: &'a [Reference],
    /// Of the second block of `rest`.
    hashes: [Hash; BLOCK],
    /// Of the first.
    guesses: [Frame; BLOCK],
}

impl<'a> Lookahead<'a> {
    pub(super) fn new(references: &'a [Reference]) -> Self {
        Self { rest: references, hashes: Default::default(), guesses: Default::default() }
    }

    /// The next block, with guesses for [`Frames::confirm`]. `prepare` is told of the block after it.
    #[inline(never)]
    pub(super) fn next(
        &mut self,
        frames: &Frames,
        prepare: impl Fn(Coming),
    ) -> Option<(&'a [Reference], [Frame; BLOCK])> {
        let (block, rest) = self.rest.split_at(self.rest.len().min(BLOCK));
        let ready = (!block.is_empty()).then_some((block, self.guesses));
        self.rest = rest;
        // At the end of the batch any block will do, since a fetch in vain does no harm.
        let far = rest.get(BLOCK..).and_then(<[_]>::first_chunk::<BLOCK>).or(rest.first_chunk());
        if let Some(far) = far.filter(|_| frames.has_buckets()) {
            for ((far, hash), guess) in far.iter().zip(&mut self.hashes).zip(&mut self.guesses) {
                let near = std::mem::replace(hash, Hash::of(far.page));
                frames.prefetch_bucket(*hash);
                *guess = frames.guess(near);
                let absent = *guess == NO_FRAME;
                let coming = Coming { frame: select(absent, 0, *guess), absent: select(absent, near, Hash::default()) };
                frames.prefetch_frame(coming.frame);
                prepare(coming);
            }
        }
        ready
    }
}
