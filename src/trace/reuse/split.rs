//! A split of a decision tree, and the branches that it leads to.

use super::history::Features;

/// The number of a split, or that of a leaf with the top bit set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Branch(u32);

impl Branch {
    const LEAF: u32 = 1 << 31;

    pub(super) fn split(index: usize) -> Self {
        Self(index as u32)
    }

    pub(super) fn leaf(index: usize) -> Self {
        Self(index as u32 | Self::LEAF)
    }

    #[inline(always)]
    pub(super) fn as_split(self) -> Option<usize> {
        (self.0 < Self::LEAF).then_some(self.0 as usize)
    }

    #[inline(always)]
    pub(super) fn index(self) -> usize {
        (self.0 & !Self::LEAF) as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Split {
    pub(super) feature: u8,
    pub(super) bound: u8,
    /// For values below the bound, and for the others.
    pub(super) branches: [Branch; 2],
}

impl Split {
    #[inline(always)]
    pub(super) fn branch(&self, features: &Features) -> Branch {
        let [lower, upper] = self.branches;
        std::hint::select_unpredictable(features[usize::from(self.feature)] < self.bound, lower, upper)
    }
}
