//! The stamps that resident pages carry, in order of age.

/// Twice a stamp, plus 1 if the page is dirty. It is signed because such lanes compare faster.
pub(super) type Mark = i32;

/// The mark of a slot that has no page.
pub(super) const NO_MARK: Mark = 0;
const FIRST: usize = 1;
const MOST_STAMPS: usize = Mark::MAX as usize / 2;

/// Each reference takes the next stamp. A stamp is *live* while a resident page carries it.
pub(super) struct Stamps {
    /// A bit for each stamp. From the front on, it is set if the stamp is not live.
    retired: Vec<u64>,
    /// No earlier stamp is live.
    front: usize,
    next: usize,
    /// The start of a word, and the number of live stamps before it.
    horizon: usize,
    reserve: usize,
}

#[inline(always)]
fn mark(stamp: usize) -> Mark {
    2 * stamp as Mark
}

#[inline(always)]
fn below(bit: usize) -> u64 {
    (1 << (bit % 64)) - 1
}

impl Stamps {
    /// Room for `count` stamps, of which the first `live` are taken.
    pub(super) fn new(count: usize, live: usize) -> Self {
        assert!(live < MOST_STAMPS / 2, "a memory has outgrown its 30-bit stamps");
        let mut retired = vec![0; count.min(MOST_STAMPS) / 64];
        retired[0] = below(FIRST);
        Self { retired, front: FIRST, next: FIRST + live, horizon: 0, reserve: 0 }
    }

    /// The least mark that a resident page can have.
    pub(super) fn front(&self) -> Mark {
        mark(self.front)
    }

    /// The mark of the next reference, if its page is clean.
    pub(super) fn next(&self) -> Mark {
        mark(self.next)
    }

    pub(super) fn left(&self) -> usize {
        64 * self.retired.len() - self.next
    }

    /// A mark beyond the oldest `count` pages, provided that some 64 more are resident.
    pub(super) fn beyond(&mut self, count: usize) -> Mark {
        while self.reserve < count && self.horizon + 64 <= self.next {
            self.reserve += self.retired[self.horizon / 64].count_zeros() as usize;
            self.horizon += 64;
        }
        mark(self.horizon.max(self.front))
    }

    /// Takes one stamp for each of `marks`, and then retires those marks. Any that are behind the front do nothing.
    #[inline]
    pub(super) fn exchange(&mut self, marks: &[Mark]) {
        let near = self.front()..mark(self.horizon);
        self.reserve -= marks.iter().map(|mark| u32::from(near.contains(mark))).sum::<u32>() as usize;
        self.next += marks.len();
        let retired = &mut self.retired[..];
        for stamp in marks.iter().map(|&mark| mark as u32 as usize / 2) {
            retired[stamp / 64] |= 1 << (stamp % 64);
        }
    }

    /// Takes one stamp for each of `marks`, and leaves it live only where that is `NO_MARK`.
    #[inline]
    pub(super) fn take_for_faults(&mut self, mut marks: &[Mark]) {
        while !marks.is_empty() {
            let word = marks.split_off(..marks.len().min(64 - self.next % 64)).unwrap_or_default();
            let hits = word.iter().rev().fold(0, |hits, &mark| hits << 1 | u64::from(mark != NO_MARK));
            self.retired[self.next / 64] |= hits << (self.next % 64);
            self.next += word.len();
        }
    }

    /// Moves the front past the oldest `count` pages, which [`Self::beyond`] has been asked about.
    pub(super) fn pass(&mut self, mut count: usize) {
        self.reserve -= count;
        while count > 0 {
            let mut live = !self.retired[self.front / 64] & !below(self.front);
            if (live.count_ones() as usize) < count {
                count -= live.count_ones() as usize;
                self.front = (self.front | 63) + 1;
            } else {
                (1..count).for_each(|_| live &= live - 1);
                self.front = self.front / 64 * 64 + live.trailing_zeros() as usize + 1;
                return;
            }
        }
    }

    /// What each mark becomes when the live stamps are numbered afresh, in their order.
    pub(super) fn renumbering(&self) -> impl Fn(Mark) -> Mark {
        let mut live: Vec<u64> =
            self.retired[self.front / 64..self.next.div_ceil(64)].iter().map(|word| !word).collect();
        live[0] &= !below(self.front);
        let ranks =
            live.iter().scan(FIRST, |rank, word| Some(std::mem::replace(rank, *rank + word.count_ones() as usize)));
        let (ranks, front): (Vec<_>, _) = (ranks.collect(), self.front);
        move |old| {
            let stamp = front.max(old as usize / 2);
            let word = stamp / 64 - front / 64;
            let new = mark(ranks[word] + (live[word] & below(stamp)).count_ones() as usize) | old & 1;
            std::hint::select_unpredictable(old < mark(front), NO_MARK, new)
        }
    }
}
