//! What a replacement policy must do.

use super::hit_run::HitRun;
use super::lookahead::{Absent, Upcoming};
use super::{Frame, Frames, Inspection};
use crate::stats::Stream;
use crate::trace::{Page, Reference};

/// A replacement policy: it is told what happens to frames, and chooses which to empty.
///
/// The caller owns the page table and the dirty bits, and does the counting. A fault is [`miss`](Self::miss), then
/// [`evict`](Self::evict) if memory is full, then [`insert`](Self::insert). In the system simulator the transfer takes
/// time, so other hits and faults may come before the `insert`, and the policy may hold fewer pages than it has frames
/// when it is asked to evict.
pub trait Policy: Send {
    /// A page has arrived in `frame`, and `reference` to it is executed. `note` is what `miss` returned for it.
    fn insert(&mut self, frame: Frame, reference: Reference, note: u64);

    /// `reference` found its page in `frame`.
    fn hit(&mut self, frame: Frame, reference: Reference);

    /// Chooses a victim and forgets its frame. The policy holds at least one page. `note` is what `miss` returned for
    /// the fault that needs the room, or 0 if memory is shrinking.
    fn evict(&mut self, frames: &Frames, note: u64) -> Frame;

    /// The page in `frame` has gone, though the policy did not choose it.
    fn remove(&mut self, frame: Frame);

    /// A fault on `page` begins. The result is handed back to this fault's `evict` and `insert`, so that a policy
    /// which remembers evicted pages can note what it knew of this one.
    fn miss(&mut self, page: Page) -> u64 {
        let _ = page;
        0
    }

    /// The number of frames has changed. Any evictions that this needs follow.
    fn resize(&mut self, frames: u32) {
        let _ = frames;
    }

    /// Gives up and forgets a frame of its own accord, as a variable-space policy does. Called until it
    /// returns `None`, after each `hit`, `miss`, `evict` and `insert`. A policy that reclaims in batches returns the rest
    /// of the batch here.
    fn release(&mut self) -> Option<Frame> {
        None
    }

    /// The state of a built-in policy, to be shown. `free` is the frame that would be filled next, if any is empty.
    #[doc(hidden)]
    fn inspect(&self, _frames: &Frames, _free: Option<Frame>) -> Inspection {
        Inspection::default()
    }

    /// Lets a built-in policy start loading what a coming reference will need.
    #[doc(hidden)]
    fn prefetch(&self, _: Upcoming) {}

    /// The same for what its `miss` will need.
    #[doc(hidden)]
    fn prefetch_faults(&self, _: Absent) {}

    /// Tells a built-in offline policy that the page of the coming reference is next used at `next_uses[index]`.
    #[doc(hidden)]
    fn foresee(&mut self, _next_uses: &[u32], _index: usize) {}

    /// As `insert`, for a page that was fetched with another and has not been referred to.
    #[doc(hidden)]
    fn insert_prefetched(&mut self, frame: Frame, page: Page, note: u64, _next_use: u32) {
        self.insert(frame, Reference::read(page.0), note);
    }

    /// Takes a shortened run of hits if that has exactly the effect of the whole run, and says whether it did.
    #[doc(hidden)]
    fn hit_run(&mut self, run: HitRun) -> bool {
        let is_exact = self.sees_only_last_use();
        if is_exact {
            run.iter().for_each(|(frame, uses)| self.hit(frame, uses.reference));
        }
        is_exact
    }

    /// Asked after `evict`. The page about to be inserted stays the next victim until it has had this many uses, whatever
    /// other pages are used. A policy that gives more than 0 must keep no record of the pages that it evicts.
    #[doc(hidden)]
    fn uses_to_stay(&mut self) -> u64 {
        0
    }

    /// Whether a run of hits has the same effect as touching each of its distinct pages once, in order of last use,
    /// as a write if any use was. If so, such runs may be shortened, which is much faster. A policy that releases
    /// frames after a hit must return false.
    fn sees_only_last_use(&self) -> bool {
        false
    }
}

/// What a policy is given when it is created.
#[derive(Debug)]
pub struct Setup {
    /// Frames, or the window of a variable-space policy.
    pub(super) size: u64,
    pub(super) stream: Stream,
}

impl Setup {
    /// The number of frames, at least 1. It may be far more than are ever used.
    pub fn frames(&self) -> u32 {
        u32::try_from(self.size).unwrap_or(u32::MAX)
    }

    /// A seed for the policy's random choices, which follows from the seed of the run.
    pub fn seed(&self) -> u64 {
        self.stream.clone().bits()
    }
}
