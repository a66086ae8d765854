//! Pages in the order of their next use: taken from the front, and put back at any place in logarithmic time.

use super::counted_tree::{CountedTree, LEAF, Place};
use crate::prefetch::prefetch;

/// Most pages are put back behind no more than this many.
const SHORT: usize = 16;

#[derive(Clone, Debug)]
pub(super) struct UseOrder {
    /// The first pages, last first. Most are put back among these.
    front: Vec<u32>,
    rest: CountedTree,
    /// The pages that have yet to join the rest. Adding many at a time lets their searches overlap.
    pending: Vec<Pending>,
    /// By band.
    aims: Vec<Aim>,
}

#[derive(Clone, Copy, Debug)]
struct Pending {
    page: u32,
    /// The pages ahead of it in the rest.
    ahead: u32,
    band: u8,
}

/// A page is put at the end of its leaf if that is near enough to its place, since no other then has to move.
#[derive(Clone, Copy, Debug)]
struct Aim {
    /// The most by which a page may overshoot.
    tolerance: u32,
    /// By how much the pages have lately overshot, on average. They are aimed short by as much.
    overshoot: u32,
}

impl UseOrder {
    /// The pages from 0, in order. Those of each band will miss their places by at most its tolerance.
    pub(super) fn new(pages: u32, tolerances: impl Iterator<Item = u32>) -> Self {
        let aims = tolerances.map(|tolerance| Aim { tolerance, overshoot: 0 }).collect();
        Self { front: Vec::new(), rest: CountedTree::new(pages), pending: Vec::new(), aims }
    }

    /// Puts the pages in order again.
    pub(super) fn restart(&mut self, pages: u32) {
        self.front.clear();
        self.pending.clear();
        self.rest = CountedTree::new(pages);
    }

    /// Takes out the first page. There must be one. The record of a page that follows is prefetched.
    #[inline(always)]
    pub(super) fn pop<T>(&mut self, records: &[T]) -> u32 {
        if self.front.len() < LEAF / 4 {
            self.refill();
        }
        let later = self.front[self.front.len().saturating_sub(LEAF / 4)] as usize;
        // A record may end in the next line of the cache.
        prefetch(records, later);
        prefetch(records, later + 1);
        self.front.pop().expect("every page is put back")
    }

    /// Puts a page of a band behind `ahead` others.
    #[inline(always)]
    pub(super) fn insert(&mut self, ahead: u32, band: u8, page: u32) {
        let held = self.front.len() as u32;
        match held.checked_sub(ahead) {
            Some(behind) if ahead as usize <= SHORT => {
                // A move of a fixed length takes no call and no branch.
                let behind = behind as usize;
                self.front.extend_from_slice(&[0; SHORT + 1]);
                let moved = self.front[behind..].first_chunk_mut::<{ SHORT + 1 }>().expect("they were just added");
                moved.copy_within(..SHORT, 1);
                moved[0] = page;
                self.front.truncate(held as usize + 1);
            }
            Some(behind) => self.front.insert(behind as usize, page),
            None => self.pending.push(Pending { page, ahead: ahead - held, band }),
        }
    }

    #[inline(never)]
    fn refill(&mut self) {
        self.add_pending();
        let mut first = self.rest.take_first();
        first.reverse();
        first.extend_from_slice(&self.front);
        self.front = first;
    }

    fn add_pending(&mut self) {
        let place = |own: &Pending| Place {
            node: 0,
            ahead: own.ahead.saturating_sub(self.aims[usize::from(own.band)].overshoot),
        };
        let (mut places, mut too_long) = (self.pending.iter().map(place).collect::<Vec<_>>(), Vec::new());
        self.rest.make_room(&mut places);
        for (own, Place { node: leaf, ahead }) in self.pending.iter().zip(places) {
            let (pages, aim) = (self.rest.pages(leaf), &mut self.aims[usize::from(own.band)]);
            let mut overshoot = pages.len() as u32 - ahead;
            if overshoot < aim.tolerance {
                pages.push(own.page);
            } else {
                pages.insert(ahead as usize, own.page);
                overshoot = 0;
            }
            aim.overshoot = (3 * aim.overshoot + overshoot + 2) / 4;
            let most = LEAF.max(aim.tolerance as usize);
            if pages.len() > most {
                too_long.push((leaf, most));
            }
        }
        self.pending.clear();
        for (leaf, most) in too_long {
            if self.rest.pages(leaf).len() > most {
                self.rest.split(leaf);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;
    use crate::stats::{Purpose, Stream};

    #[test]
    fn pages_come_back_within_their_tolerance_and_on_time_on_average() {
        const PAGES: u32 = 20_000;
        const TOLERANCE: u32 = 600;
        let (mut order, mut stream) =
            (UseOrder::new(PAGES, [0, TOLERANCE].into_iter()), Stream::new(1, Purpose::References, 0));
        let (mut aimed, mut uses) = (Vec::new(), Vec::new());
        for _ in 0..80_000 {
            let (page, band) = (order.pop::<u8>(&[]), stream.below(2) as u8);
            let ahead = if band == 0 { stream.below(3000) } else { 5000 + stream.below(PAGES - 5000) };
            order.insert(ahead, band, page);
            aimed.push((band, ahead));
            uses.push(page);
        }
        // The pages ahead of one are its depth in the LRU stack of the reversed trace.
        let (mut stack, mut errors) = (VecDeque::new(), Vec::new());
        for (&page, &(band, ahead)) in uses.iter().zip(&aimed).rev() {
            if let Some(depth) = stack.iter().position(|&other| other == page) {
                stack.remove(depth);
                let error = depth as f64 - f64::from(ahead);
                assert!(error.abs() <= f64::from(u32::from(band) * TOLERANCE), "{error} in band {band}");
                errors.extend((band == 1).then_some(error));
            }
            stack.push_front(page);
        }
        assert!(errors.len() > 10_000 && errors.iter().sum::<f64>().abs() < 10.0 * errors.len() as f64);
    }

    #[test]
    fn it_equals_a_plain_list_at_every_size() {
        for pages in [1, 2, 33, 128, 129, 5000, 70_000, 600_000] {
            let mut stream = Stream::new(1, Purpose::References, u64::from(pages));
            let (mut order, mut list) = (UseOrder::new(pages, [0].into_iter()), (0..pages).collect::<VecDeque<_>>());
            for step in 0..60_000 {
                let ahead = [stream.below(pages.min(12)), stream.below(pages.min(70_000)), pages - 1][step % 3];
                let page = list.pop_front().unwrap();
                assert_eq!(order.pop::<u8>(&[]), page);
                list.insert(ahead as usize, page);
                order.insert(ahead, 0, page);
            }
        }
    }
}
