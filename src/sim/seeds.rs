//! The random streams of one replication.

use crate::stats::{Purpose, Stream};

#[derive(Clone, Copy, Debug)]
pub(super) struct Seeds {
    pub(super) seed: u64,
    pub(super) replication: u64,
}

impl Seeds {
    pub(super) fn stream(self, purpose: Purpose, index: u64) -> Stream {
        Stream::replicated(self.seed, self.replication, purpose, index)
    }
}
