//! Drawing outcomes from the leaves of a tree.

use super::history::Features;
use super::tree::Tree;
use crate::stats::Stream;

/// For each leaf of a tree, a sequence of numbers that starts at random and steps by the golden ratio. It covers the
/// outcomes more evenly than independent draws, so that even a short trace has its share of the rare ones.
#[derive(Clone, Debug)]
pub(super) struct Draws(Vec<Sequence>);

/// The next outcomes are found in bulk, so that a reference need not wait for the search.
#[derive(Clone, Debug)]
struct Sequence {
    random: u32,
    taken: u8,
    outcomes: [u8; 27],
}

impl Draws {
    pub(super) fn new(tree: &Tree, stream: &mut Stream) -> Self {
        let sequence = |_| Sequence { random: stream.bits() as u32, taken: u8::MAX, outcomes: [0; _] };
        Self((0..tree.leaves()).map(sequence).collect())
    }

    #[inline(always)]
    pub(super) fn draw(&mut self, tree: &Tree, features: &Features) -> u8 {
        self.draw_at(tree, tree.leaf(features))
    }

    #[inline(always)]
    pub(super) fn draw_at(&mut self, tree: &Tree, leaf: usize) -> u8 {
        let sequence = &mut self.0[leaf];
        if usize::from(sequence.taken) >= sequence.outcomes.len() {
            sequence.refill(tree, leaf);
        }
        sequence.taken += 1;
        sequence.outcomes[usize::from(sequence.taken - 1)]
    }
}

impl Sequence {
    #[cold]
    fn refill(&mut self, tree: &Tree, leaf: usize) {
        const GOLDEN_RATIO: u32 = 0x9e37_79b9;
        let mut random = self.random;
        tree.draw(leaf, &mut self.outcomes, || {
            random = random.wrapping_add(GOLDEN_RATIO);
            random
        });
        (self.random, self.taken) = (random, 0);
    }
}
