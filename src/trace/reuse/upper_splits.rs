//! The upper splits of a tree, all tested at once.
//!
//! Each value of each feature has the set of the branches that it allows, as bits. Just one branch is in the sets of
//! all of a case's features. Finding it so takes no unpredictable jumps, and no load waits for another.

use std::ops::RangeInclusive;

use wide::bytemuck::cast;
use wide::u8x32;

use super::history::{FEATURES, Features, NEIGHBOURS, NEXT, RANK, SINCE_WRITE, TIME};
use super::split::{Branch, Split};

const MOST_BRANCHES: usize = 256;
/// A feature has 256 values. With rows of just that length, the small ones of all would share a few sets of the cache.
const ROW: usize = 256 + 18;
/// The pairs of features that many trees do without.
const OPTIONAL: [[usize; 2]; 3] = [[TIME, RANK], NEIGHBOURS, [NEXT, SINCE_WRITE]];

#[derive(Debug, PartialEq)]
pub(super) struct UpperSplits {
    /// By feature and value.
    allowed: Box<[[u8x32; ROW]; FEATURES.len()]>,
    /// Whether a split tests either feature of each [`OPTIONAL`] pair.
    is_used: [bool; OPTIONAL.len()],
    /// By bit.
    branches: [Branch; MOST_BRANCHES],
}

impl UpperSplits {
    /// Takes the splits that are reached most often, by the weights of the leaves, for as long as there are bits.
    pub(super) fn new(splits: &[Split], leaf_weights: &[u128]) -> Self {
        let weight = |weights: &[u128], branch: Branch| {
            branch.as_split().map_or_else(|| leaf_weights[branch.index()], |split| weights[split])
        };
        let mut weights = vec![0; splits.len()];
        for (index, split) in splits.iter().enumerate().rev() {
            weights[index] = split.branches.iter().map(|&branch| weight(&weights, branch)).sum();
        }
        let everything: [RangeInclusive<u8>; FEATURES.len()] = std::array::from_fn(|_| 0..=u8::MAX);
        let root = if splits.is_empty() { Branch::leaf(0) } else { Branch::split(0) };
        let (mut open, mut branches) = (vec![(root, everything)], Vec::new());
        while let Some(heaviest) = (0..open.len()).max_by_key(|&index| weight(&weights, open[index].0)) {
            let (branch, ranges) = open.swap_remove(heaviest);
            let Some(split) = branch.as_split().filter(|_| open.len() + branches.len() + 2 <= MOST_BRANCHES) else {
                branches.push((branch, ranges));
                continue;
            };
            let Split { feature, bound, branches: [lower, upper] } = splits[split];
            let (least, most) = ranges[usize::from(feature)].clone().into_inner();
            let below = bound.checked_sub(1).map(|last| (lower, least..=most.min(last)));
            for (branch, range) in below.into_iter().chain([(upper, least.max(bound)..=most)]) {
                let mut own = ranges.clone();
                own[usize::from(feature)] = range;
                open.push((branch, own));
            }
        }
        let allowed = vec![[u8x32::default(); ROW]; FEATURES.len()].try_into().expect("the lengths are the same");
        let is_used = OPTIONAL.map(|pair| splits.iter().any(|split| pair.contains(&split.feature.into())));
        let mut upper = Self { allowed, is_used, branches: [root; _] };
        for (bit, (branch, ranges)) in branches.into_iter().enumerate() {
            upper.branches[bit] = branch;
            for (sets, range) in upper.allowed.iter_mut().zip(ranges) {
                range.for_each(|value| sets[usize::from(value)].as_mut_array()[bit / 8] |= 1 << (bit % 8));
            }
        }
        upper
    }

    /// The branch that these features reach.
    #[inline(always)]
    pub(super) fn branch(&self, features: &Features) -> Branch {
        let allowed = |feature: usize| self.allowed[feature][usize::from(features[feature])];
        let mut left = (RANK + 1..NEIGHBOURS[0]).fold(u8x32::splat(u8::MAX), |left, feature| left & allowed(feature));
        for ([one, other], is_used) in OPTIONAL.into_iter().zip(self.is_used) {
            if is_used {
                left &= allowed(one) & allowed(other);
            }
        }
        let byte = left.simd_eq(u8x32::default()).to_bitmask().trailing_ones() as usize % 32;
        let bit = cast::<_, [u8; 32]>(left)[byte].trailing_zeros() as usize;
        self.branches[(8 * byte + bit) % MOST_BRANCHES]
    }
}
