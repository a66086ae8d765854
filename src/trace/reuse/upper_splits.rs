//! The upper splits of a tree, all tested at once.
//!
//! Each value of each feature has the set of the branches that it allows, as bits. Just one branch is in the sets of
//! all of a case's features. Finding it so takes no unpredictable jumps, and no load waits for another.

use std::ops::RangeInclusive;

use wide::u64x4;

use super::history::{FEATURES, Features};

const WORDS: usize = 4;
const MOST_BRANCHES: usize = 64 * WORDS;
/// A feature has 256 values. With rows of just that length, the small ones of all would share a few sets of the cache.
const ROW: usize = 256 + 18;

/// A node's feature and bound, and the indices of its two branches. A leaf has none.
pub(super) type Split = Option<(u8, u8, [u32; 2])>;

#[derive(Debug, PartialEq)]
pub(super) struct UpperSplits {
    /// By feature and value.
    allowed: Box<[[u64x4; ROW]; FEATURES.len()]>,
    /// By bit, the index of the branch's node.
    nodes: [u32; MOST_BRANCHES],
}

impl UpperSplits {
    /// Takes the splits that are reached most often, by the `weights` of the nodes, for as long as there are bits.
    pub(super) fn new(splits: &[Split], weights: &[u128]) -> Self {
        let everything: [RangeInclusive<u8>; FEATURES.len()] = std::array::from_fn(|_| 0..=u8::MAX);
        let (mut open, mut branches) = (vec![(0, everything)], Vec::new());
        while let Some(heaviest) = (0..open.len()).max_by_key(|&index| weights[open[index].0 as usize]) {
            let (node, ranges) = open.swap_remove(heaviest);
            let has_room = open.len() + branches.len() + 2 <= MOST_BRANCHES;
            let Some((feature, bound, [lower, upper])) = splits[node as usize].filter(|_| has_room) else {
                branches.push((node, ranges));
                continue;
            };
            let (least, most) = ranges[usize::from(feature)].clone().into_inner();
            let below = bound.checked_sub(1).map(|last| (lower, least..=most.min(last)));
            for (node, range) in below.into_iter().chain([(upper, least.max(bound)..=most)]) {
                let mut own = ranges.clone();
                own[usize::from(feature)] = range;
                open.push((node, own));
            }
        }
        let allowed = vec![[u64x4::default(); ROW]; FEATURES.len()].try_into().expect("the lengths are the same");
        let mut upper = Self { allowed, nodes: [0; MOST_BRANCHES] };
        for (bit, (node, ranges)) in branches.into_iter().enumerate() {
            upper.nodes[bit] = node;
            for (sets, range) in upper.allowed.iter_mut().zip(ranges) {
                range.for_each(|value| sets[usize::from(value)].as_mut_array()[bit / 64] |= 1 << (bit % 64));
            }
        }
        upper
    }

    /// The node that these features reach.
    #[inline(always)]
    pub(super) fn node(&self, features: &Features) -> u32 {
        let mut left = u64x4::splat(u64::MAX);
        for (sets, &value) in self.allowed.iter().zip(features) {
            left &= sets[usize::from(value)];
        }
        let left = left.to_array();
        let word = (1..WORDS).map(|word| word * usize::from(left[word] != 0)).sum::<usize>();
        let bit = left.iter().fold(0, |all, bits| all | bits).trailing_zeros() as usize;
        self.nodes[(64 * word + bit) % MOST_BRANCHES]
    }
}
