//! Skipping the references of a stack model that cannot fault. Both ways are exact in distribution.
//!
//! While the pages of the model's first band are resident, a run of references to them cannot fault. Its length is
//! geometric, and its references are independent and uniform over those pages. So the length is drawn, and then only
//! what a policy can see of the run, backwards from its end: each step goes to the latest reference that uses a page
//! not yet met, or writes one met only by reads.
//!
//! Under LRU in a job's own frames, with no writes, the resident pages are the top of the stack and their order
//! affects nothing but which name the next victim has. There all hits are skipped, and only faults are made.

use std::sync::Arc;

use super::{Notices, Stretch, reference};
use crate::paging::ResidentSet;
use crate::stats::{Geometric, Stream};
use crate::trace::{Access, LruStack, Page, Reference, StackModel};

/// A wider first band is run plainly, as its runs would have to be very long to gain.
const WIDEST_BAND: u32 = 256;

/// What is known of a stack model before any job runs it.
pub(in crate::sim) struct Shortcut {
    model: StackModel,
    writes: f64,
    /// The pages in the first band, or 0 if its runs are too short to be worth skipping.
    band: usize,
    /// The length of a run in that band.
    run: Geometric,
    /// The gap to the next telling reference, by pages met and then by those of them not written.
    gaps: Vec<Geometric>,
}

impl Shortcut {
    pub(super) fn new(model: &StackModel, writes: f64) -> Self {
        let end = model.bands()[0].end;
        let leaves = model.miss_ratio(end);
        let band = if end <= WIDEST_BAND && 3.0 * f64::from(end) * leaves < 1.0 { end as usize } else { 0 };
        let telling = |met: usize, clean: usize| ((band - met) as f64 + writes * clean as f64) / band.max(1) as f64;
        let gaps = (0..=band).flat_map(|met| (0..=band).map(move |clean| Geometric::new(telling(met, clean))));
        Self { model: model.clone(), writes, band, run: Geometric::new(leaves), gaps: gaps.collect() }
    }

    pub(super) fn pays(&self, notices: Notices) -> bool {
        self.jumps(notices) || (notices != Notices::EveryReference && self.band > 0)
    }

    fn jumps(&self, notices: Notices) -> bool {
        notices == Notices::OnlyFaults && self.writes == 0.0
    }
}

/// One job's walk through a stack model.
pub(in crate::sim) struct StackWalk {
    shortcut: Arc<Shortcut>,
    jumps: bool,
    stack: LruStack,
    base: u64,
    stream: Stream,
    /// The last uses in a run, the latest at the end, and then the reference that ends the run.
    uses: Vec<Reference>,
    /// The places in `uses` of the pages not yet found written.
    clean: Vec<usize>,
    /// The frames held at the last jump, and the hits before a fault there.
    last_jump: (u32, Geometric),
}

impl StackWalk {
    pub(super) fn new(shortcut: Arc<Shortcut>, notices: Notices, base: u64, stream: Stream) -> Self {
        let (jumps, stack) = (shortcut.jumps(notices), LruStack::new(shortcut.model.pages()));
        let uses = vec![Reference::default(); if jumps { 0 } else { shortcut.band + 1 }];
        Self { shortcut, jumps, stack, base, stream, uses, clean: Vec::new(), last_jump: (0, Geometric::new(1.0)) }
    }

    pub(super) fn run(&mut self, frames: &mut dyn ResidentSet, most: u64) -> Stretch {
        if self.jumps { self.jump(frames.len() as u32, most) } else { self.skip_runs(frames, most) }
    }

    fn jump(&mut self, held: u32, most: u64) -> Stretch {
        if self.last_jump.0 != held {
            self.last_jump = (held, Geometric::new(self.shortcut.model.miss_ratio(held)));
        }
        let hits = self.last_jump.1.failures(&mut self.stream);
        if hits >= most {
            return Stretch { references: most, fault: None, effort: 0 };
        }
        Stretch { references: hits + 1, fault: Some(self.refer_beyond(held)), effort: 0 }
    }

    fn skip_runs(&mut self, frames: &mut dyn ResidentSet, most: u64) -> Stretch {
        let band = self.shortcut.band;
        let mut stretch = Stretch::default();
        // A hit brings a resident page into the band, so once the band is resident it stays so until a fault.
        let mut band_is_resident = false;
        while stretch.references < most && stretch.fault.is_none() {
            let is_resident = |depth| frames.contains(Page(self.base | u64::from(self.stack.page_at(depth))));
            band_is_resident = band_is_resident || (1..=band as u32).rev().all(is_resident);
            let mut first = band;
            if band_is_resident {
                let length = self.shortcut.run.failures(&mut self.stream).min(most - stretch.references);
                first -= self.draw_last_uses(length);
                stretch.references += length;
            }
            let mut end = band;
            if stretch.references < most {
                self.uses[band] = self.refer_beyond(if band_is_resident { band as u32 } else { 0 });
                stretch.references += 1;
                end += 1;
            }
            let uses = &self.uses[first..end];
            stretch.fault = uses.get(frames.run(uses)).copied();
            stretch.effort += 2;
        }
        stretch
    }

    #[inline]
    fn refer_beyond(&mut self, depth: u32) -> Reference {
        let page = self.stack.touch(self.shortcut.model.draw_depth_beyond(depth, &mut self.stream));
        reference(self.base | u64::from(page), self.stream.chance(self.shortcut.writes))
    }

    /// Draws the last uses in a run of `length` references to the band, and reorders the stack to match.
    /// Returns how many pages were used; they end just before `uses[band]`.
    fn draw_last_uses(&mut self, mut length: u64) -> usize {
        let Shortcut { band, writes, ref gaps, .. } = *self.shortcut;
        let Some(top) = self.stack.top_mut(band as u32) else { unreachable!("the band is within the flat part") };
        self.clean.clear();
        let mut met = 0;
        while met < band || !self.clean.is_empty() {
            let gap = gaps[met * (band + 1) + self.clean.len()].failures(&mut self.stream);
            if gap >= length {
                break;
            }
            length -= gap + 1;
            let (unmet, unwritten) = ((band - met) as f64, writes * self.clean.len() as f64);
            if unwritten > 0.0 && self.stream.uniform() * (unmet + unwritten) >= unmet {
                let place = self.clean.swap_remove(self.stream.below(self.clean.len() as u32) as usize);
                self.uses[place].access = Access::Write;
                continue;
            }
            // The pages not yet met keep their order.
            let chosen = met + self.stream.below((band - met) as u32) as usize;
            top[met..=chosen].rotate_right(1);
            let (place, written) = (band - 1 - met, self.stream.chance(writes));
            self.uses[place] = reference(self.base | u64::from(top[met]), written);
            if writes > 0.0 && !written {
                self.clean.push(place);
            }
            met += 1;
        }
        met
    }
}
