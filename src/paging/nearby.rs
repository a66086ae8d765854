//! A small cache of the frames of pages lately used, in front of the frame table: a translation buffer in software.

use super::{Frame, Policy};
use crate::trace::{Access, Page, Reference};

const ENTRIES: usize = 512;
/// The references that [`is_scattered`] looks at.
const SAMPLE: usize = 128;

#[derive(Clone, Copy)]
struct Entry {
    page: Page,
    frame: Frame,
    /// The page is not known to be dirty, so a write must go to the table.
    clean: bool,
}

pub(super) struct Nearby([Entry; ENTRIES]);

#[inline(always)]
fn place(page: Page) -> usize {
    (page.0.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - ENTRIES.ilog2())) as usize
}

/// An entry whose page belongs elsewhere.
#[inline(always)]
fn vacant(place: usize) -> Entry {
    Entry { page: Page((place == 0).into()), frame: 0, clean: true }
}

impl Nearby {
    #[cold]
    pub(super) fn new() -> Box<Self> {
        Box::new(Self(std::array::from_fn(vacant)))
    }

    /// The frame of the page, if that is known and the reference changes nothing in the table.
    #[inline(always)]
    fn find(&self, reference: Reference) -> Option<Frame> {
        let entry = &self.0[place(reference.page)];
        // Only a write is odd. One test of both bits is quicker than two tests.
        const { assert!(Access::Read as u8 == 0 && Access::Write as u8 == 1 && Access::Fetch as u8 == 2) };
        (entry.page == reference.page && reference.access as u8 & u8::from(entry.clean) == 0).then_some(entry.frame)
    }

    /// Tells the policy of the leading hits that are known here, first calling `prepare` with the index of each, and
    /// gives their number. If the policy releases a frame, that is given too, and the hit that did it is not counted.
    #[inline(never)]
    pub(super) fn run<P: Policy>(
        &self,
        policy: &mut P,
        references: &[Reference],
        prepare: impl Fn(&mut P, usize),
    ) -> (usize, Option<Frame>) {
        let mut execute = |index: usize, reference: Reference| {
            let Some(frame) = self.find(reference) else { return Some((index, None)) };
            prepare(policy, index);
            policy.hit(frame, reference);
            policy.release().map(|released| (index, Some(released)))
        };
        // The compiler does not unroll a loop with early exits by itself.
        let (groups, rest) = references.as_chunks::<4>();
        for (first, group) in (0..).step_by(4).zip(groups) {
            if let Some(end) = (0..4).find_map(|lane| execute(first + lane, group[lane])) {
                return end;
            }
        }
        let mut rest = (4 * groups.len()..).zip(rest);
        rest.find_map(|(index, &reference)| execute(index, reference)).unwrap_or((references.len(), None))
    }

    #[inline(always)]
    pub(super) fn note(&mut self, page: Page, frame: Frame, dirty: bool) {
        self.0[place(page)] = Entry { page, frame, clean: !dirty };
    }

    #[inline(always)]
    pub(super) fn forget(&mut self, page: Page) {
        self.0[place(page)] = vacant(place(page));
    }
}

/// Whether so many of the first references are to different pages that [`Nearby`] would be of no use.
pub(super) fn is_scattered(references: &[Reference]) -> bool {
    let mut seen = [false; ENTRIES];
    let sample = references.first_chunk::<SAMPLE>().into_iter().flatten();
    sample.filter(|reference| !std::mem::replace(&mut seen[place(reference.page)], true)).count() > SAMPLE / 3
}
