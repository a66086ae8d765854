//! The cap that `ulimit -v` has put on this process. Limits shrink to fit it, since running into it would abort.

use std::sync::LazyLock;

/// How many things of `bytes` each may be held: `most`, or as many as fill half of the cap if that is fewer.
pub(crate) fn at_most(most: u64, bytes: u64) -> u64 {
    static CAP: LazyLock<Option<u64>> = LazyLock::new(|| {
        let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
        limits.lines().find_map(|line| line.strip_prefix("Max address space"))?.split_whitespace().next()?.parse().ok()
    });
    CAP.map_or(most, |cap| most.min(cap / 2 / bytes))
}
