//! A decision tree whose leaves are distributions, and drawing from it.

use std::sync::Arc;

use super::history::Features;
use super::split::{Branch, Split};
use super::upper_splits::UpperSplits;

/// The parts of the range of random numbers, for each of which a leaf knows where to start its search.
const GUIDES: usize = 32;

/// The nodes in preorder: each split is followed by its lower branch, and then by its upper one.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Node {
    /// The lower branch is for values of the feature below the bound.
    Split { feature: u8, bound: u8 },
    /// Outcomes with their positive weights.
    Leaf(Vec<(u8, u64)>),
}

/// Splits and leaves are each numbered in preorder.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Tree {
    pub(super) nodes: Vec<Node>,
    splits: Vec<Split>,
    upper: Arc<UpperSplits>,
    /// For each leaf, the index of its node.
    leaves: Vec<usize>,
    /// For each leaf, its outcomes with the largest 32-bit random number that gives each.
    outcomes: Vec<(u32, u8)>,
    /// By leaf and part of the range, the index of the first outcome that can be drawn there.
    guides: Arc<[[u32; GUIDES]]>,
}

impl Tree {
    /// `None` unless the nodes make exactly one tree, with no empty leaf.
    pub(super) fn new(nodes: Vec<Node>) -> Option<Self> {
        let (mut splits, mut leaves, mut outcomes) = (Vec::<Split>::new(), Vec::new(), Vec::new());
        let (mut guides, mut totals) = (Vec::new(), Vec::new());
        // The splits and sides that still lack a branch. The root belongs to none.
        let mut open: Vec<Option<(usize, usize)>> = vec![None];
        for (index, node) in nodes.iter().enumerate() {
            let parent = open.pop()?;
            let branch = match node {
                &Node::Split { feature, bound } => {
                    open.extend([1, 0].map(|side| Some((splits.len(), side))));
                    splits.push(Split { feature, bound, branches: [Branch::leaf(0); 2] });
                    Branch::split(splits.len() - 1)
                }
                Node::Leaf(weights) => {
                    let (first, mut sum) = (outcomes.len(), 0);
                    let total = weights.iter().map(|one| u128::from(one.1)).sum::<u128>();
                    totals.push((total > 0).then_some(total)?);
                    for &(outcome, weight) in weights {
                        sum += u128::from(weight);
                        outcomes.push(((sum * u128::from(u32::MAX) / total) as u32, outcome));
                    }
                    let guide = |part: usize| first + outcomes[first..].partition_point(|own| part_of(own.0) < part);
                    guides.push(std::array::from_fn(|part| guide(part) as u32));
                    leaves.push(index);
                    Branch::leaf(leaves.len() - 1)
                }
            };
            if let Some((split, side)) = parent {
                splits[split].branches[side] = branch;
            }
        }
        let upper = open.is_empty().then(|| Arc::new(UpperSplits::new(&splits, &totals)))?;
        Some(Self { nodes, splits, upper, leaves, outcomes, guides: guides.into() })
    }

    pub(super) fn leaves(&self) -> usize {
        self.leaves.len()
    }

    /// The leaf for these features.
    #[inline(always)]
    pub(super) fn leaf(&self, features: &Features) -> usize {
        // One test often settles it, as for a page that is never written.
        match self.splits.first() {
            Some(root) if root.branch(features) != Branch::leaf(0) => self.search(features),
            _ => 0,
        }
    }

    #[inline(never)]
    fn search(&self, features: &Features) -> usize {
        self.descend(self.upper.branch(features), features)
    }

    /// Where the upper splits lead, and from where few steps are left.
    #[inline(always)]
    pub(super) fn upper_branch(&self, features: &Features) -> Branch {
        self.upper.branch(features)
    }

    /// The leaf in `branch` for these features.
    #[inline(always)]
    pub(super) fn descend(&self, mut branch: Branch, features: &Features) -> usize {
        while let Some(split) = branch.as_split().map(|split| &self.splits[split]) {
            branch = split.branch(features);
        }
        branch.index()
    }

    /// Fills `drawn` with the outcomes at a leaf for uniform random numbers.
    #[inline(always)]
    pub(super) fn draw(&self, leaf: usize, drawn: &mut [u8], mut random: impl FnMut() -> u32) {
        let (guides, outcomes) = (&self.guides[leaf], &self.outcomes[..]);
        if let (u32::MAX, only) = outcomes[guides[0] as usize] {
            return drawn.fill(only);
        }
        for outcome in drawn {
            let random = random();
            let mut index = guides[part_of(random)] as usize;
            // One step is nearly always enough, and takes no branch.
            index += usize::from(outcomes[index].0 < random);
            while outcomes[index].0 < random {
                index += 1;
            }
            *outcome = outcomes[index].1;
        }
    }

    /// The outcomes for these features, with their probabilities.
    pub(super) fn shares(&self, features: &Features) -> impl Iterator<Item = (u8, f64)> {
        let node = &self.nodes[self.leaves[self.leaf(features)]];
        let weights = if let Node::Leaf(weights) = node { &weights[..] } else { &[] };
        let total: f64 = weights.iter().map(|&(_, weight)| weight as f64).sum();
        weights.iter().map(move |&(outcome, weight)| (outcome, weight as f64 / total))
    }

    /// Every outcome that a leaf has.
    pub(super) fn outcomes(&self) -> impl Iterator<Item = u8> {
        self.outcomes.iter().map(|&(_, outcome)| outcome)
    }
}

#[inline(always)]
fn part_of(random: u32) -> usize {
    (random >> (u32::BITS - GUIDES.ilog2())) as usize
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::{Purpose, Stream};

    #[test]
    fn testing_the_upper_splits_at_once_finds_the_leaf_that_a_walk_does() {
        let mut stream = Stream::new(1, Purpose::Study, 0);
        for leaves in [1, 2, 255, 256, 257, 3000] {
            let (mut nodes, mut open) = (Vec::new(), vec![leaves]);
            while let Some(leaves) = open.pop() {
                if leaves == 1 {
                    nodes.push(Node::Leaf(vec![(0, 1)]));
                    continue;
                }
                nodes.push(Node::Split { feature: stream.below(14) as u8, bound: stream.below(256) as u8 });
                let lower = 1 + stream.below(leaves - 1);
                open.extend([leaves - lower, lower]);
            }
            let tree = Tree::new(nodes).unwrap();
            for _ in 0..3000 {
                let features = std::array::from_fn(|_| stream.below(256) as u8);
                let mut node = 0;
                while let Node::Split { feature, bound } = tree.nodes[node] {
                    // The upper branch starts where the lower one has a leaf more than it has splits.
                    let mut open = usize::from(features[usize::from(feature)] >= bound);
                    node += 1;
                    while open > 0 {
                        open = if matches!(tree.nodes[node], Node::Leaf(_)) { open - 1 } else { open + 1 };
                        node += 1;
                    }
                }
                assert_eq!(tree.leaves[tree.leaf(&features)], node);
            }
        }
    }
}
