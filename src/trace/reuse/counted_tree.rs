//! A sequence of pages as a B-tree whose branches count the pages under them.

use wide::bytemuck::{cast, cast_ref};
use wide::{i8x16, i16x8, i32x4, i32x8};

/// The most pages that are taken from the front at a time.
pub(super) const LEAF: usize = 128;
const FAN: usize = 16;
/// The length of the leaves of a new tree.
const FIRST_LEAVES: usize = 32 * LEAF;

/// A leaf splits only when its user asks, so distant ones can be few and large, and the branches stay in the cache.
#[derive(Clone, Debug)]
pub(super) struct CountedTree {
    leaves: Nodes<Leaf>,
    branches: Nodes<Branch>,
    root: u32,
    /// The branches on the way to any leaf. There is at least one.
    height: u32,
}

/// A place behind some of the pages of a node.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    pub(super) node: u32,
    pub(super) ahead: u32,
}

/// Nodes of one kind, by index.
#[derive(Clone, Debug)]
struct Nodes<T> {
    all: Vec<T>,
    unused: Vec<u32>,
}

#[derive(Clone, Debug)]
struct Leaf {
    pages: Vec<u32>,
    parent: u32,
}

#[derive(Clone, Copy, Debug)]
#[repr(C)]
struct Branch {
    /// For each child, the pages in it and those before it. The rest of the array repeats the total.
    ends: [i32x4; FAN / 4],
    children: [u32; FAN],
    count: usize,
    parent: u32,
}

impl<T> Nodes<T> {
    fn add(&mut self, node: T) -> u32 {
        let Some(index) = self.unused.pop() else {
            self.all.push(node);
            return self.all.len() as u32 - 1;
        };
        self.all[index as usize] = node;
        index
    }
}

impl CountedTree {
    /// The pages from 0, in order.
    pub(super) fn new(pages: u32) -> Self {
        let leaf = |first: u32| Leaf { pages: (first..pages.min(first + FIRST_LEAVES as u32)).collect(), parent: 0 };
        let mut tree = Self {
            leaves: Nodes { all: vec![leaf(0)], unused: Vec::new() },
            branches: Nodes { all: vec![Branch::new(0, pages as i32)], unused: Vec::new() },
            root: 0,
            height: 1,
        };
        for first in (0..pages).step_by(FIRST_LEAVES).skip(1) {
            tree.add_leaf_after(tree.leaves.all.len() as u32 - 1, leaf(first).pages, (pages - first) as i32);
        }
        tree
    }

    /// Counts new pages, one after another, and turns their places in the tree into places in leaves. The caller must
    /// add them to those leaves, in the same order, before the tree is split or taken from.
    pub(super) fn make_room(&mut self, places: &mut [Place]) {
        places.iter_mut().for_each(|place| place.node = self.root);
        // Going a level at a time lets the searches overlap.
        for _ in 0..self.height {
            for place in &mut *places {
                *place = self.branches.all[place.node as usize].make_room(place.ahead);
            }
        }
    }

    #[inline(always)]
    pub(super) fn pages(&mut self, leaf: u32) -> &mut Vec<u32> {
        &mut self.leaves.all[leaf as usize].pages
    }

    /// Moves the second half of a leaf to a new one.
    pub(super) fn split(&mut self, leaf: u32) {
        let pages = self.pages(leaf);
        let mut second = Vec::with_capacity(pages.len().max(LEAF + LEAF / 2));
        second.extend(pages.drain(pages.len() / 2..));
        if pages.capacity() > 4 * (pages.len() + LEAF) {
            pages.shrink_to(2 * pages.len());
        }
        let moved = second.len() as i32;
        self.add_leaf_after(leaf, second, moved);
    }

    /// Takes out some of the first pages: at most [`LEAF`], and none only if the tree is empty.
    pub(super) fn take_first(&mut self) -> Vec<u32> {
        let first = (0..self.height).fold(self.root, |node, _| self.branches.all[node as usize].children[0]);
        while self.pages(first).len() > LEAF {
            self.split(first);
        }
        let pages = std::mem::take(self.pages(first));
        let is_last = self.branches.all[self.root as usize].ends()[FAN - 1] == pages.len() as i32;
        let (mut node, mut is_gone) = (self.leaves.all[first as usize].parent, !is_last);
        if is_gone {
            self.leaves.unused.push(first);
        }
        for _ in 0..self.height {
            let branch = &mut self.branches.all[node as usize];
            branch.ends = branch.ends.map(|ends| ends - i32x4::splat(pages.len() as i32));
            if is_gone {
                branch.remove_first();
                is_gone = branch.count == 0;
                self.branches.unused.extend(is_gone.then_some(node));
            }
            node = branch.parent;
        }
        // A root with one child would only lengthen every search.
        while self.height > 1 && self.branches.all[self.root as usize].count == 1 {
            self.branches.unused.push(self.root);
            (self.root, self.height) = (self.branches.all[self.root as usize].children[0], self.height - 1);
        }
        pages
    }

    /// Adds a leaf, to which `moved` of the pages that were counted for the one `before` it now belong.
    fn add_leaf_after(&mut self, mut before: u32, pages: Vec<u32>, mut moved: i32) {
        let mut parent = self.leaves.all[before as usize].parent;
        let mut new = self.leaves.add(Leaf { pages, parent });
        for level in 1.. {
            let branch = &mut self.branches.all[parent as usize];
            branch.insert_after(before, new, moved);
            if branch.count < FAN {
                return;
            }
            if level == self.height {
                let root = Branch::new(parent, branch.ends()[FAN - 1]);
                (self.root, self.height) = (self.branches.add(root), level + 1);
                self.branches.all[parent as usize].parent = self.root;
            }
            let second = self.branches.all[parent as usize].split_off();
            (before, new, moved, parent) = (parent, self.branches.add(second), second.ends()[FAN - 1], second.parent);
            for &child in &second.children[..second.count] {
                match level {
                    1 => self.leaves.all[child as usize].parent = new,
                    _ => self.branches.all[child as usize].parent = new,
                }
            }
        }
    }
}

impl Branch {
    fn new(child: u32, pages: i32) -> Self {
        Self { ends: [i32x4::splat(pages); _], children: [child; _], count: 1, parent: 0 }
    }

    #[inline(always)]
    fn ends(&self) -> &[i32; FAN] {
        cast_ref(&self.ends)
    }

    #[inline(always)]
    fn make_room(&mut self, ahead: u32) -> Place {
        let is_later = self.ends.map(|ends| ends.simd_gt(i32x4::splat(ahead as i32 - 1)));
        let halves = cast::<_, [i32x8; 2]>(is_later).map(i16x8::from_i32x8_saturate);
        let child = i8x16::from_i16x16_saturate(cast(halves)).to_bitmask().trailing_zeros() as usize % FAN;
        self.ends = std::array::from_fn(|four| self.ends[four] - is_later[four]);
        // For the first child this is the total, so the difference wraps. A test would be mispredicted.
        let before = self.ends()[child.wrapping_sub(1) % FAN] as u32;
        Place { node: self.children[child], ahead: ahead.wrapping_sub(before).min(ahead) }
    }

    fn remove_first(&mut self) {
        let mut ends = *self.ends();
        ends.copy_within(1.., 0);
        self.children.copy_within(1.., 0);
        (self.ends, self.count) = (cast(ends), self.count - 1);
    }

    fn insert_after(&mut self, before: u32, new: u32, moved: i32) {
        let place = self.children.iter().position(|&child| child == before).expect("a node is its parent's child");
        let mut ends = *self.ends();
        ends.copy_within(place..FAN - 1, place + 1);
        self.children.copy_within(place..FAN - 1, place + 1);
        (ends[place], self.children[place + 1]) = (ends[place] - moved, new);
        (self.ends, self.count) = (cast(ends), self.count + 1);
    }

    /// Takes out the second half of a full branch.
    fn split_off(&mut self) -> Self {
        const HALF: usize = FAN / 2;
        let (ends, children) = (*self.ends(), self.children);
        let later = |child: usize| (HALF + child).min(FAN - 1);
        let second: [i32; FAN] = std::array::from_fn(|child| ends[later(child)] - ends[HALF - 1]);
        (self.ends, self.count) = (cast(ends.map(|end| end.min(ends[HALF - 1]))), HALF);
        Self { ends: cast(second), children: std::array::from_fn(|child| children[later(child)]), ..*self }
    }
}
