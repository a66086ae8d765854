//! Replay of a large memory under LRU or FIFO, with no frames and no queue.
//!
//! Each page carries a stamp: the time of its last use, or of its loading. Both policies evict in order of stamp, so
//! the resident pages are those that a moving *front* has not passed. An eviction moves the front and never visits the
//! victim, whose slot is free from then on. A reference thus reads one cache line, where a frame table and a queue
//! need three to five, and a hit and a fault take the same steps, so that there is no branch to mispredict.

mod buckets;
mod stamps;

use std::hint::select_unpredictable as select;
use std::ops::Range;

use buckets::{Buckets, Key};
use stamps::{Mark, NO_MARK, Stamps};

use super::frames::Hash;
use super::resident::Counts;
use crate::trace::Reference;

/// The most references between evictions, which are made in bulk.
const BLOCK: usize = 256;
/// The fewest frames that a stamped memory can have.
pub(super) const LEAST_FRAMES: usize = 2 * BLOCK;
/// How many references early a bucket is fetched.
const AHEAD: usize = 48;
/// The stamps given out between renumberings, for each bucket.
const STAMPS_PER_BUCKET: usize = 128;

/// The current references, and the first few of the next block.
struct Block {
    keys: [Key; BLOCK + AHEAD],
    /// 1 for a write.
    written: [Mark; BLOCK + AHEAD],
    /// The mark that each found on its page, which is behind the front if it faulted.
    old: [Mark; BLOCK],
}

/// What a page's stamp is the time of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    LastUse,
    Loading,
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
        let mut block = Block { keys: [Key::default(); _], written: [0; _], old: [NO_MARK; _] };
        for start in (0..references.len()).step_by(BLOCK) {
            self.make_room();
            let rest = &references[start..];
            for ((key, written), reference) in block.keys.iter_mut().zip(&mut block.written).zip(rest) {
                (*key, *written) = (self.buckets.key(Hash::of(reference.page)), reference.is_write().into());
            }
            let mut left = 0..rest.len().min(BLOCK);
            while !left.is_empty() {
                let end = match self.order {
                    Order::LastUse => self.stamp::<true>(&mut block, left.clone()),
                    Order::Loading => self.stamp::<false>(&mut block, left.clone()),
                };
                let done = std::mem::replace(&mut left.start, end)..end;
                self.account(&block.written[done.clone()], &mut block.old[done], counts);
            }
        }
    }

    /// The dirty pages that have left since the last call. It reads the whole table.
    pub(super) fn take_writebacks(&mut self) -> u64 {
        let dirty = self.buckets.entries().filter(|&(_, mark)| (mark >= self.stamps.front()) & (mark & 1 == 1));
        let dirty = dirty.count() as u64;
        std::mem::replace(&mut self.dirtied, dirty) - dirty
    }

    /// Gives new marks to the pages of one or more references in `range`, and says where it stopped. It evicts nothing,
    /// so it stops at a page that the faults so far might have evicted. `RENEWS` says whether a hit takes a new stamp.
    #[inline(never)]
    fn stamp<const RENEWS: bool>(&mut self, block: &mut Block, range: Range<usize>) -> usize {
        let (front, mut next) = (self.stamps.front(), self.stamps.next());
        let oldest = self.stamps.beyond(BLOCK).abs_diff(front);
        // Pages within this distance of the front may be victims of the faults so far.
        let mut doubtful = 0;
        for index in range.start..range.end.min(BLOCK) {
            self.buckets.prefetch(block.keys[index + AHEAD]);
            let (key, written) = (block.keys[index], block.written[index]);
            let renewed = |old: Mark| select(old < front, next, if RENEWS { next | old & 1 } else { old }) | written;
            let is_doubtful = |old: Mark| ((old - front) as u32) < doubtful;
            let old;
            if let Some(slot) = self.buckets.in_home_bucket(key, front) {
                old = slot.mark();
                if is_doubtful(old) {
                    return index;
                }
                slot.set(renewed(old));
            } else {
                std::hint::cold_path();
                old = self.buckets.take(key, front);
                self.buckets.insert(key, if is_doubtful(old) { old } else { renewed(old) }, front);
                if is_doubtful(old) {
                    return index;
                }
            }
            (block.old[index], doubtful, next) = (old, select(old < front, oldest, doubtful), next + 2);
        }
        range.end
    }

    /// Counts what some references did to pages that had the marks `old`, and makes the evictions.
    fn account(&mut self, written: &[Mark], old: &mut [Mark], counts: &mut Counts) {
        let (front, length) = (self.stamps.front(), old.len());
        let (mut faults, mut dirtied) = (0, 0);
        for (&written, &old) in written.iter().zip(&*old) {
            faults += u32::from(old < front);
            dirtied += written & if old < front { 1 } else { !old };
        }
        let loaded = (faults as usize).min(self.capacity - self.held);
        let loads = (0..length).filter(|&index| old[index] < front).take(loaded);
        counts.space_time += (self.held * length + loads.map(|index| length - index).sum::<usize>()) as u128;
        counts.references += length as u64;
        counts.faults += u64::from(faults);
        self.dirtied += dirtied as u64;
        self.held += loaded;
        if self.order == Order::LastUse {
            // An expired mark may lie anywhere behind the front, where its bit is no longer in the processor's cache.
            old.iter_mut().for_each(|mark| *mark = select(*mark < front, NO_MARK, *mark));
        } else {
            // A hit leaves its own stamp unused.
            for (mark, own) in old.iter_mut().zip((self.stamps.next()..).step_by(2)) {
                *mark = select(*mark < front, NO_MARK, own);
            }
        }
        self.stamps.exchange(old);
        self.stamps.pass(faults as usize - loaded);
    }

    /// Sees that the slots and the stamps will last for a block.
    fn make_room(&mut self) {
        let grows = 2 * self.held > 3 * self.buckets.len();
        if !grows && self.stamps.left() > BLOCK {
            return;
        }
        let count = if grows { self.capacity.min(2 * self.buckets.len()) } else { self.buckets.len() };
        let (new, front) = (self.stamps.renumbering(), self.stamps.front());
        let stamps = Stamps::new(count * STAMPS_PER_BUCKET, self.held);
        if grows {
            let old = std::mem::replace(&mut self.buckets, Buckets::new(count));
            for (hash, mark) in old.entries().filter(|&(_, mark)| mark >= front) {
                self.buckets.insert(self.buckets.key(hash), new(mark), stamps.front());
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
        let colliding = (0..).filter(|&page| Hash::of(Page(page)).halves()[1] >> 23 == -1).take(40);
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
