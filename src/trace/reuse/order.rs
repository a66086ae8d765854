//! Pages in the order of their next use: taken from the front, and put back at any place in logarithmic time.

use crate::prefetch::prefetch;

const LEAF: usize = 128;
const FAN: usize = 16;
/// [`UseOrder::insert_near`] may miss its place by less than this.
pub(super) const NEAR: u32 = LEAF as u32;

#[derive(Clone, Debug)]
pub(super) struct UseOrder {
    /// The first pages, last first. Most are put back among these.
    front: Vec<u32>,
    rest: Node,
}

/// A B-tree whose branches know how many pages they hold.
#[derive(Clone, Debug)]
enum Node {
    Leaf(Vec<u32>),
    Inner(Box<Inner>),
}

#[derive(Clone, Debug)]
struct Inner {
    /// For each child, the pages in it and those before it. The rest of the array repeats the total.
    ends: [i32; FAN],
    children: Vec<Node>,
}

impl UseOrder {
    /// The pages from 0, in order.
    pub(super) fn new(pages: u32) -> Self {
        let mut order = Self { front: Vec::new(), rest: Node::Leaf(Vec::new()) };
        (0..pages).for_each(|page| order.insert_in_rest(page, page, true));
        order
    }

    /// Takes out the first page. There must be one. The `records` of the pages that follow are prefetched.
    #[inline]
    pub(super) fn pop<T>(&mut self, records: &[T]) -> u32 {
        if self.front.len() < LEAF / 4 {
            let leaf = self.rest.take_first_leaf();
            leaf.iter().for_each(|&page| prefetch(records, page as usize));
            self.front.splice(..0, leaf.into_iter().rev());
        }
        self.front.pop().expect("every page is put back")
    }

    /// Puts a page behind `ahead` others.
    #[inline]
    pub(super) fn insert(&mut self, ahead: u32, page: u32) {
        let held = self.front.len() as u32;
        match held.checked_sub(ahead) {
            Some(behind) => self.front.insert(behind as usize, page),
            None => self.insert_in_rest(ahead - held, page, true),
        }
    }

    /// Puts it behind about so many, at the end of a leaf, which need not then be fetched from memory.
    #[inline]
    pub(super) fn insert_near(&mut self, ahead: u32, page: u32) {
        // A leaf is three quarters full on average, and the place is in its middle.
        match ahead.checked_sub(self.front.len() as u32 + 3 * NEAR / 8) {
            Some(ahead) => self.insert_in_rest(ahead, page, false),
            None => self.insert(ahead, page),
        }
    }

    fn insert_in_rest(&mut self, ahead: u32, page: u32, is_exact: bool) {
        if let Some(second) = self.rest.insert(ahead as i32, page, is_exact) {
            let first = std::mem::replace(&mut self.rest, Node::Leaf(Vec::new()));
            self.rest = Node::Inner(Box::new(Inner::new(vec![first, second])));
        }
    }
}

impl Inner {
    fn new(children: Vec<Node>) -> Self {
        let mut total = 0;
        let ends = std::array::from_fn(|child| {
            total += children.get(child).map_or(0, Node::count);
            total
        });
        Self { ends, children }
    }

    /// Adds the second half of a child that has split, and gives its own second half if it has to split too.
    #[cold]
    fn add_after(&mut self, child: usize, second: Node) -> Option<Node> {
        let mut children = std::mem::take(&mut self.children);
        children.insert(child + 1, second);
        let later = (children.len() > FAN).then(|| children.split_off(FAN / 2));
        *self = Self::new(children);
        later.map(|children| Node::Inner(Box::new(Self::new(children))))
    }
}

impl Node {
    fn count(&self) -> i32 {
        match self {
            Self::Leaf(pages) => pages.len() as i32,
            Self::Inner(inner) => inner.ends[FAN - 1],
        }
    }

    /// Gives the second half of the node if it had to split.
    fn insert(&mut self, ahead: i32, page: u32, is_exact: bool) -> Option<Self> {
        let inner = match self {
            Self::Leaf(pages) => {
                if is_exact {
                    pages.insert(ahead as usize, page)
                } else {
                    pages.push(page)
                }
                return (pages.len() == LEAF).then(|| {
                    let mut second = Vec::with_capacity(LEAF);
                    second.extend(pages.drain(LEAF / 2..));
                    Self::Leaf(second)
                });
            }
            Self::Inner(inner) => inner,
        };
        // These loops have no branches, and take several children at a time.
        let child = inner.ends.iter().map(|&end| i32::from(end < ahead)).sum::<i32>() as usize;
        let before = std::hint::select_unpredictable(child == 0, 0, inner.ends[child.wrapping_sub(1) % FAN]);
        inner.ends.iter_mut().for_each(|end| *end += i32::from(*end >= ahead));
        let second = inner.children[child].insert(ahead - before, page, is_exact)?;
        inner.add_after(child, second)
    }

    fn take_first_leaf(&mut self) -> Vec<u32> {
        let inner = match self {
            Self::Leaf(pages) => return std::mem::take(pages),
            Self::Inner(inner) => inner,
        };
        let pages = inner.children[0].take_first_leaf();
        inner.ends.iter_mut().for_each(|end| *end -= pages.len() as i32);
        if inner.ends[0] == 0 && inner.children.len() > 1 {
            inner.ends.copy_within(1.., 0);
            inner.children.remove(0);
        }
        pages
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;
    use crate::stats::{Purpose, Stream};

    #[test]
    fn a_page_that_is_put_near_its_place_is_there_on_average() {
        const PAGES: u32 = 20_000;
        let (mut order, mut stream) = (UseOrder::new(PAGES), Stream::new(1, Purpose::References, 0));
        let (mut list, mut misses) = ((0..PAGES).collect::<Vec<_>>(), Vec::new());
        for step in 0..20_000 {
            let (page, ahead) = (order.pop::<u8>(&[]), stream.below(PAGES));
            order.insert_near(ahead, page);
            if step % 100 == 99 {
                let mut copy = order.clone();
                list.fill_with(|| copy.pop::<u8>(&[]));
                misses.push(list.iter().position(|&other| other == page).unwrap() as i32 - ahead as i32);
            }
        }
        assert!(misses.iter().all(|miss| miss.unsigned_abs() < NEAR), "{misses:?}");
        assert!((misses.iter().sum::<i32>() / misses.len() as i32).abs() < 10);
    }

    #[test]
    fn it_equals_a_plain_list_at_every_size() {
        for pages in [1, 2, 33, 128, 129, 5000, 70_000] {
            let mut stream = Stream::new(1, Purpose::References, u64::from(pages));
            let (mut order, mut list) = (UseOrder::new(pages), (0..pages).collect::<VecDeque<_>>());
            for step in 0..60_000 {
                let ahead = [stream.below(pages.min(12)), stream.below(pages), pages - 1][step % 3];
                let page = list.pop_front().unwrap();
                assert_eq!(order.pop::<u8>(&[]), page);
                list.insert(ahead as usize, page);
                order.insert(ahead, page);
            }
        }
    }
}
