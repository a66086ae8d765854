//! Pages in the order of their next use: taken from the front, and put back at any place in logarithmic time.

use crate::prefetch::prefetch;

const LEAF: usize = 128;
const FAN: usize = 16;
/// Most pages are put back behind no more than this many.
const SHORT: usize = 16;
/// The least tolerance that [`UseOrder::insert_near`] can keep to.
pub(super) const NEAR: u32 = LEAF as u32;

#[derive(Clone, Debug)]
pub(super) struct UseOrder {
    /// The first pages, last first. Most are put back among these.
    front: Vec<u32>,
    rest: Node,
}

/// A B-tree whose branches know how many pages they hold. A leaf splits only when it is too long for an insertion, so
/// the distant ones are few and large, and the tree stays in the processor's cache.
#[derive(Clone, Debug)]
enum Node {
    Leaf(Vec<u32>),
    Inner(Box<Inner>),
}

/// What came of an attempt on a node.
enum Attempt<T> {
    Done(T),
    /// The leaf was too long, and has been split. If the node had to split too, this is its second half.
    Split(Option<Node>),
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
        Self { front: Vec::new(), rest: Node::Leaf((0..pages).collect()) }
    }

    /// Takes out the first page. There must be one. The `records` of the pages that follow are prefetched.
    #[inline]
    pub(super) fn pop<T>(&mut self, records: &[T]) -> u32 {
        if self.front.len() < LEAF / 4 {
            let leaf = self.until_done(Node::take_first_leaf);
            leaf.iter().for_each(|&page| prefetch(records, page as usize));
            self.front.splice(..0, leaf.into_iter().rev());
        }
        self.front.pop().expect("every page is put back")
    }

    /// Puts a page behind `ahead` others.
    #[inline(always)]
    pub(super) fn insert(&mut self, ahead: u32, page: u32) {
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
            None => _ = self.until_done(|rest| rest.insert((ahead - held) as i32, page, None)),
        }
    }

    /// Puts it at the end of a leaf, which need not then be fetched from memory. Gives the number of pages by which it
    /// overshot, which is less than `tolerance`.
    #[inline]
    pub(super) fn insert_near(&mut self, ahead: u32, tolerance: u32, page: u32) -> u32 {
        let held = self.front.len() as u32;
        if ahead <= held {
            self.insert(ahead, page);
            return 0;
        }
        self.until_done(|rest| rest.insert((ahead - held) as i32, page, Some(tolerance as usize)))
    }

    #[inline]
    fn until_done<T>(&mut self, attempt: impl Fn(&mut Node) -> Attempt<T>) -> T {
        loop {
            match attempt(&mut self.rest) {
                Attempt::Done(result) => return result,
                Attempt::Split(None) => {}
                Attempt::Split(Some(second)) => {
                    let first = std::mem::replace(&mut self.rest, Node::Leaf(Vec::new()));
                    self.rest = Node::Inner(Box::new(Inner::new(vec![first, second])));
                }
            }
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

    /// Adds the second half of a child if it has split, and gives its own second half if it has to split too.
    #[cold]
    fn add_after(&mut self, child: usize, second: Option<Node>) -> Option<Node> {
        let second = second?;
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

    /// Inserts exactly unless there is a `tolerance`, and gives the overshoot.
    fn insert(&mut self, ahead: i32, page: u32, tolerance: Option<usize>) -> Attempt<u32> {
        let inner = match self {
            Self::Leaf(pages) if pages.len() >= tolerance.unwrap_or(LEAF) => return split(pages),
            Self::Leaf(pages) if tolerance.is_some() => {
                pages.push(page);
                return Attempt::Done(pages.len() as u32 - 1 - ahead as u32);
            }
            Self::Leaf(pages) => {
                pages.insert(ahead as usize, page);
                return Attempt::Done(0);
            }
            Self::Inner(inner) => inner,
        };
        // These loops have no branches, and take several children at a time.
        let child = inner.ends.iter().map(|&end| i32::from(end < ahead)).sum::<i32>() as usize;
        let before = std::hint::select_unpredictable(child == 0, 0, inner.ends[child.wrapping_sub(1) % FAN]);
        match inner.children[child].insert(ahead - before, page, tolerance) {
            Attempt::Done(overshoot) => {
                inner.ends.iter_mut().for_each(|end| *end += i32::from(*end >= ahead));
                Attempt::Done(overshoot)
            }
            Attempt::Split(second) => Attempt::Split(inner.add_after(child, second)),
        }
    }

    fn take_first_leaf(&mut self) -> Attempt<Vec<u32>> {
        let inner = match self {
            Self::Leaf(pages) if pages.len() > LEAF => return split(pages),
            Self::Leaf(pages) => return Attempt::Done(std::mem::take(pages)),
            Self::Inner(inner) => inner,
        };
        let pages = match inner.children[0].take_first_leaf() {
            Attempt::Done(pages) => pages,
            Attempt::Split(second) => return Attempt::Split(inner.add_after(0, second)),
        };
        inner.ends.iter_mut().for_each(|end| *end -= pages.len() as i32);
        if inner.ends[0] == 0 && inner.children.len() > 1 {
            inner.ends.copy_within(1.., 0);
            inner.children.remove(0);
        }
        // A branch with one child would only lengthen every search.
        if let [only @ Self::Inner(_)] = &mut inner.children[..] {
            *self = std::mem::replace(only, Self::Leaf(Vec::new()));
        }
        Attempt::Done(pages)
    }
}

#[cold]
fn split<T>(pages: &mut Vec<u32>) -> Attempt<T> {
    let mut second = Vec::with_capacity((pages.len() / 2 + 1).max(LEAF));
    second.extend(pages.drain(pages.len() / 2..));
    pages.shrink_to(LEAF);
    Attempt::Split(Some(Node::Leaf(second)))
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;
    use crate::stats::{Purpose, Stream};

    #[test]
    fn a_page_that_is_put_near_its_place_is_where_it_is_said_to_be() {
        const PAGES: u32 = 20_000;
        let (mut order, mut stream) = (UseOrder::new(PAGES), Stream::new(1, Purpose::References, 0));
        let mut list: VecDeque<u32> = (0..PAGES).collect();
        for _ in 0..60_000 {
            let (page, ahead) = (order.pop::<u8>(&[]), stream.below(PAGES));
            let tolerance = NEAR.max(ahead / 8);
            let overshoot = order.insert_near(ahead, tolerance, page);
            assert!(overshoot < tolerance && list.pop_front() == Some(page));
            list.insert((ahead + overshoot) as usize, page);
        }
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
