//! A software TLB: a small direct-mapped cache of recent page-to-frame translations, in front of the frame table.

use super::{Frame, Policy};
use crate::trace::{Access, Page, Reference};

pub(super) const ENTRIES: usize = 512;
/// The references that [`is_scattered`] looks at.
const SAMPLE: usize = 128;

#[derive(Clone, Copy)]
struct Translation {
    page: Page,
    frame: Frame,
    /// The page is not known to be dirty, so a write must go to the table.
    clean: bool,
}

pub(super) struct SoftTlb([Translation; ENTRIES]);

#[inline(always)]
pub(super) fn index_of(page: Page) -> usize {
    (page.0.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - ENTRIES.ilog2())) as usize
}

/// An entry that can match no page, because its own page maps to another index.
#[inline(always)]
fn vacant(index: usize) -> Translation {
    Translation { page: Page((index == 0).into()), frame: 0, clean: true }
}

impl SoftTlb {
    /// Creates or drops a table's TLB.
    #[inline(never)]
    pub(super) fn enable(tlb: &mut Option<Box<Self>>, enabled: bool) {
        *tlb = enabled.then(|| tlb.take().unwrap_or_else(|| Box::new(Self(std::array::from_fn(vacant)))));
    }

    /// The frame of the page, if that is known and the reference changes nothing in the table.
    #[inline(always)]
    pub(super) fn find(&self, reference: Reference) -> Option<Frame> {
        let entry = &self.0[index_of(reference.page)];
        // Only a write is odd. One test of both bits is quicker than two tests.
        const { assert!(Access::Read as u8 == 0 && Access::Write as u8 == 1 && Access::Fetch as u8 == 2) };
        (entry.page == reference.page && reference.access as u8 & u8::from(entry.clean) == 0).then_some(entry.frame)
    }

    /// Executes the leading references that hit in the TLB, and returns their number. If the policy releases a frame,
    /// that is returned too, and the hit that caused it is not counted.
    #[inline(never)]
    pub(super) fn run<P: Policy>(
        &self,
        policy: &mut P,
        references: &[Reference],
        next_uses: &[u32],
    ) -> (usize, Option<Frame>) {
        // The compiler does not unroll a loop with early exits by itself.
        let (groups, rest) = references.as_chunks::<4>();
        for (first, group) in (0..).step_by(4).zip(groups) {
            for (index, &reference) in (first..).zip(group) {
                if let Some(end) = self.step(policy, reference, next_uses, index) {
                    return end;
                }
            }
        }
        let mut rest = (4 * groups.len()..).zip(rest);
        let end = rest.find_map(|(index, &reference)| self.step(policy, reference, next_uses, index));
        end.unwrap_or((references.len(), None))
    }

    /// Executes one reference, or gives the result of [`Self::run`] if that ends here.
    #[inline(always)]
    fn step<P: Policy>(
        &self,
        policy: &mut P,
        reference: Reference,
        next_uses: &[u32],
        index: usize,
    ) -> Option<(usize, Option<Frame>)> {
        let Some(frame) = self.find(reference) else { return Some((index, None)) };
        policy.foresee(next_uses, index);
        policy.hit(frame, reference);
        policy.release().map(|released| (index, Some(released)))
    }

    #[inline(always)]
    pub(super) fn insert(&mut self, page: Page, frame: Frame, dirty: bool) {
        self.0[index_of(page)] = Translation { page, frame, clean: !dirty };
    }

    #[inline(always)]
    pub(super) fn invalidate(&mut self, page: Page) {
        self.0[index_of(page)] = vacant(index_of(page));
    }
}

/// Whether so many of the first references are to different pages that [`SoftTlb`] would be of no use.
pub(super) fn is_scattered(references: &[Reference]) -> bool {
    let mut seen = [false; ENTRIES];
    let sample = references.first_chunk::<SAMPLE>().into_iter().flatten();
    sample.filter(|reference| !std::mem::replace(&mut seen[index_of(reference.page)], true)).count() > SAMPLE / 3
}
