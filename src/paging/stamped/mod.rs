//! Replay of a large memory under LRU or FIFO, with no frames and no queue.
//!
//! Each page carries a stamp: the time of its last use, or of its loading. Both policies evict in order of stamp, so
//! the resident pages are those that a moving *front* has not passed. An eviction moves the front and never visits the
//! victim, whose slot is free from then on. A reference thus reads one cache line, where a frame table and a queue
//! need three to five, and a hit and a fault take the same steps, so that there is no branch to mispredict.

mod buckets;
mod stamps;

use std::hint::select_unpredictable as select;

use buckets::{Bucket, Buckets};
use stamps::{Mark, NO_MARK, Stamps};

use super::resident::Counts;
use crate::prefetch::prefetch;
use crate::trace::Reference;

/// The most references between evictions, which are made in bulk.
const BLOCK: usize = 256;
/// The fewest frames that a stamped memory can have.
pub(super) const LEAST_FRAMES: usize = 2 * BLOCK;
/// The references whose buckets are fetched from memory together.
const SPAN: usize = 512;
/// How many references early a bucket is fetched again, into the innermost cache.
const AHEAD: usize = 24;
/// The stamps given out between renumberings, for each bucket.
const STAMPS_PER_BUCKET: usize = 128;

/// What a page's stamp is the time of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    LastUse,
    Loading,
}

/// Gives out the marks of one block. `RENEWS` says whether a hit takes a new stamp.
#[derive(Clone, Copy)]
struct Marker<const RENEWS: bool> {
    front: Mark,
    next: Mark,
    /// The distance from the front within which lie all the pages that the block could evict.
    oldest: u32,
    /// The same for the faults so far.
    doubtful: u32,
}

impl<const RENEWS: bool> Marker<RENEWS> {
    /// Goes on while each page is settled by its first bucket, and says how far. It calls nothing, so that its values
    /// stay in registers.
    #[inline(never)]
    fn mark_in_home_buckets(
        &mut self,
        buckets: &mut [Bucket],
        block: &[Reference],
        homes: &[u32],
        old: &mut [Mark],
    ) -> usize {
        let (mut own, mut done, length) = (*self, 0, block.len());
        let (homes, ahead, old) = (&homes[..length], &homes[AHEAD..][..length], &mut old[..length]);
        while done < length {
            prefetch(buckets, ahead[done] as usize);
            let Some(slot) = buckets[homes[done] as usize].slot(block[done].page, own.front) else { break };
            let found = slot.mark();
            if own.is_doubtful(found) {
                break;
            }
            slot.set(own.mark(block[done], found, &mut old[done]));
            done += 1;
        }
        *self = own;
        done
    }

    #[inline(always)]
    fn is_doubtful(&self, found: Mark) -> bool {
        ((found - self.front) as u32) < self.doubtful
    }

    /// The new mark of a page on which a reference found this one.
    #[inline(always)]
    fn mark(&mut self, reference: Reference, found: Mark, old: &mut Mark) -> Mark {
        let (is_fault, next) = (found < self.front, self.next);
        (*old, self.doubtful) = (select(is_fault, NO_MARK, found), select(is_fault, self.oldest, self.doubtful));
        self.next += 2;
        (if RENEWS { next | *old & 1 } else { select(is_fault, next, found) }) | Mark::from(reference.is_write())
    }
}

/// The pages in memory.
pub(super) struct Stamped {
    order: Order,
    /// About one for each page, so that few are full.
    buckets: Buckets,
    stamps: Stamps,
    held: usize,
    capacity: usize,
    /// The dirty pages that are held, or have left without being counted.
    dirtied: u64,
}

impl Stamped {
    pub(super) fn new(order: Order, frames: usize) -> Self {
        assert!(frames >= LEAST_FRAMES);
        let (buckets, stamps) = (Buckets::new(LEAST_FRAMES), Stamps::new(LEAST_FRAMES * STAMPS_PER_BUCKET, 0));
        Self { order, buckets, stamps, held: 0, capacity: frames, dirtied: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.held
    }

    /// Executes `references`, and counts all but the write-backs.
    pub(super) fn replay(&mut self, references: &[Reference], counts: &mut Counts) {
        let (mut homes, mut old) = ([0; SPAN + AHEAD], [NO_MARK; BLOCK]);
        for span in references.chunks(SPAN) {
            self.make_room();
            let mut has_writes = false;
            for (home, reference) in homes.iter_mut().zip(span) {
                (*home, has_writes) = (self.buckets.home(reference.page), has_writes | reference.is_write());
                self.buckets.prefetch(*home);
            }
            let mut start = 0;
            while start < span.len() {
                let block = &span[start..span.len().min(start + BLOCK)];
                let done = match self.order {
                    Order::LastUse => self.stamp::<true>(block, &homes[start..], &mut old),
                    Order::Loading => self.stamp::<false>(block, &homes[start..], &mut old),
                };
                if has_writes {
                    let dirties = |(reference, old): (&Reference, &Mark)| reference.is_write() & (old & 1 == 0);
                    self.dirtied += block.iter().zip(&old[..done]).filter(|&each| dirties(each)).count() as u64;
                }
                self.account(&old[..done], counts);
                start += done;
            }
        }
    }

    /// The dirty pages that have left since the last call. It reads the whole table.
    pub(super) fn take_writebacks(&mut self) -> u64 {
        let dirty = self.buckets.entries().filter(|&(_, mark)| (mark >= self.stamps.front()) & (mark & 1 == 1));
        let dirty = dirty.count() as u64;
        std::mem::replace(&mut self.dirtied, dirty) - dirty
    }

    /// Gives new marks to the pages of one or more of the references, and says how many. It evicts nothing, so it stops
    /// at a page that the faults so far might have evicted. `old` gets each page's mark, or `NO_MARK` for a fault.
    fn stamp<const RENEWS: bool>(&mut self, block: &[Reference], homes: &[u32], old: &mut [Mark]) -> usize {
        let front = self.stamps.front();
        let oldest = self.stamps.beyond(BLOCK).abs_diff(front);
        let (mut marker, mut done) = (Marker::<RENEWS> { front, next: self.stamps.next(), oldest, doubtful: 0 }, 0);
        loop {
            done += marker.mark_in_home_buckets(
                self.buckets.as_mut_slice(),
                &block[done..],
                &homes[done..],
                &mut old[done..],
            );
            let Some(&reference) = block.get(done) else { return done };
            let found = self.buckets.take(reference.page, homes[done], front);
            let is_doubtful = marker.is_doubtful(found);
            let new = if is_doubtful { found } else { marker.mark(reference, found, &mut old[done]) };
            self.buckets.insert(reference.page, homes[done], new, front);
            if is_doubtful {
                return done;
            }
            done += 1;
        }
    }

    /// Counts the faults among references to pages that had the marks `old`, and makes the evictions.
    fn account(&mut self, old: &[Mark], counts: &mut Counts) {
        let length = old.len();
        let faults = old.iter().map(|&mark| u32::from(mark == NO_MARK)).sum::<u32>();
        let loaded = (faults as usize).min(self.capacity - self.held);
        let loads = (0..length).filter(|&index| old[index] == NO_MARK).take(loaded);
        counts.space_time += (self.held * length + loads.map(|index| length - index).sum::<usize>()) as u128;
        counts.references += length as u64;
        counts.faults += u64::from(faults);
        self.held += loaded;
        match self.order {
            Order::LastUse => self.stamps.exchange(old),
            Order::Loading => self.stamps.take_for_faults(old),
        }
        self.stamps.pass(faults as usize - loaded);
    }

    /// Sees that the slots and the stamps will last for a span.
    fn make_room(&mut self) {
        let most = self.capacity.min(self.held + SPAN);
        let grows = 2 * most > 3 * self.buckets.len();
        if !grows && self.stamps.left() > SPAN {
            return;
        }
        let count = if grows { self.capacity.min(most.max(2 * self.buckets.len())) } else { self.buckets.len() };
        let (new, front) = (self.stamps.renumbering(), self.stamps.front());
        let stamps = Stamps::new(count * STAMPS_PER_BUCKET, self.held);
        if grows {
            let old = std::mem::replace(&mut self.buckets, Buckets::new(count));
            for (page, mark) in old.entries().filter(|&(_, mark)| mark >= front) {
                self.buckets.insert(page, self.buckets.home(page), new(mark), stamps.front());
            }
        } else {
            self.buckets.renumber(&new);
        }
        drop(new);
        self.stamps = stamps;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;
    use crate::stats::{Purpose, Stream};
    use crate::trace::Page;

    #[test]
    fn agrees_with_a_plain_queue_even_when_pages_collide() {
        let mut random = Stream::new(1, Purpose::References, 0);
        // These fill the last bucket and run on round the end of the table.
        let last = Buckets::new(LEAST_FRAMES);
        let colliding = (0..).filter(|&page| last.home(Page(page)) as usize == last.len() - 1).take(40);
        let pages: Vec<u64> = colliding.chain(0..700).chain([u64::MAX]).collect();
        for order in [Order::LastUse, Order::Loading] {
            let (mut memory, mut counts) = (Stamped::new(order, LEAST_FRAMES), Counts::default());
            let (mut queue, mut expected) = (VecDeque::<(Page, bool)>::new(), Counts::default());
            for _ in 0..400 {
                let (length, range) = (random.below(800), 1 + random.below(2 * pages.len() as u32));
                let draw = |_| {
                    let page = pages[random.below(range) as usize % pages.len()];
                    if random.chance(0.1) { Reference::write(page) } else { Reference::read(page) }
                };
                let batch: Vec<_> = (0..length).map(draw).collect();
                for reference in &batch {
                    match queue.iter().position(|(page, _)| *page == reference.page) {
                        Some(place) if order == Order::Loading => queue[place].1 |= reference.is_write(),
                        Some(place) => {
                            let was_dirty = queue.remove(place).unwrap().1;
                            queue.push_back((reference.page, was_dirty || reference.is_write()));
                        }
                        None => {
                            expected.faults += 1;
                            queue.push_back((reference.page, reference.is_write()));
                        }
                    }
                    if queue.len() > LEAST_FRAMES {
                        expected.writebacks += u64::from(queue.pop_front().unwrap().1);
                    }
                    expected.references += 1;
                    expected.space_time += queue.len() as u128;
                }
                memory.replay(&batch, &mut counts);
                counts.writebacks += memory.take_writebacks();
                assert_eq!(counts, expected, "{order:?}");
            }
        }
    }
}
