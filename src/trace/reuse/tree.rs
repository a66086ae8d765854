//! A decision tree whose leaves are distributions, and drawing from it.

use std::sync::Arc;

use super::history::Features;
use super::upper_splits::{Split, UpperSplits};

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

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Tree {
    pub(super) nodes: Vec<Node>,
    /// By node.
    splits: Vec<Split>,
    upper: Arc<UpperSplits>,
    /// For each leaf, its outcomes with the largest 32-bit random number that gives each.
    outcomes: Vec<(u32, u8)>,
    /// By node and part of the range, the index of the first outcome that can be drawn there.
    guides: Arc<[[u32; GUIDES]]>,
}

impl Tree {
    /// `None` unless the nodes make exactly one tree, with no empty leaf.
    pub(super) fn new(nodes: Vec<Node>) -> Option<Self> {
        let (mut splits, mut guides) = (vec![None; nodes.len()], vec![[0; GUIDES]; nodes.len()]);
        let (mut outcomes, mut open, mut totals) = (Vec::new(), Vec::new(), vec![0; nodes.len()]);
        for (index, node) in nodes.iter().enumerate() {
            let weights = match node {
                Node::Leaf(weights) => weights,
                &Node::Split { feature, bound } => {
                    open.push((index, feature, bound));
                    continue;
                }
            };
            let (first, total, mut sum) =
                (outcomes.len(), weights.iter().map(|one| u128::from(one.1)).sum::<u128>(), 0);
            for &(outcome, weight) in weights {
                sum += u128::from(weight);
                outcomes.push(((sum * u128::from(u32::MAX)).checked_div(total)? as u32, outcome));
            }
            let guide = |part: usize| first + outcomes[first..].partition_point(|own| part_of(own.0) < part);
            guides[index] = std::array::from_fn(|part| guide(part) as u32);
            totals[index] = total;
            match open.pop() {
                _ if total == 0 => return None,
                Some((split, feature, bound)) => {
                    splits[split] = Some((feature, bound, [split, index].map(|at| at as u32 + 1)))
                }
                None if index + 1 < nodes.len() => return None,
                None => {
                    for (index, split) in splits.iter().enumerate().rev() {
                        totals[index] +=
                            split.map_or(0, |(.., [lower, upper])| totals[lower as usize] + totals[upper as usize]);
                    }
                    let upper = Arc::new(UpperSplits::new(&splits, &totals));
                    return Some(Self { nodes, splits, upper, outcomes, guides: guides.into() });
                }
            }
        }
        None
    }

    /// The index of the leaf for these features.
    #[inline(always)]
    pub(super) fn leaf(&self, features: &Features) -> usize {
        // One test often settles it, as for a page that is never written.
        match self.splits[..] {
            [Some((feature, bound, _)), None, ..] if features[usize::from(feature)] < bound => 1,
            _ => self.search(features),
        }
    }

    #[inline(never)]
    fn search(&self, features: &Features) -> usize {
        self.descend(self.upper.node(features), features)
    }

    /// The node that the upper splits lead to, and from which few steps are left.
    #[inline(always)]
    pub(super) fn upper_node(&self, features: &Features) -> u32 {
        self.upper.node(features)
    }

    /// The leaf under `node` for these features.
    #[inline(always)]
    pub(super) fn descend(&self, mut node: u32, features: &Features) -> usize {
        while let Some((feature, bound, branches)) = &self.splits[node as usize] {
            node = branches[usize::from(features[usize::from(*feature)] >= *bound)];
        }
        node as usize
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
        let weights = if let Node::Leaf(weights) = &self.nodes[self.leaf(features)] { &weights[..] } else { &[] };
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
                assert_eq!(tree.leaf(&features), tree.descend(0, &features));
            }
        }
    }
}
