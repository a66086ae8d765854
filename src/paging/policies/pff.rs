//! Page-fault frequency: a fault that comes more than `window` references after the one before releases every page
//! not used since that one. Any other fault only adds a frame.
//!
//! Chu and Opderbeck, "The Page Fault Frequency Replacement Algorithm" (1972).

use super::ws::{Horizon, Recency};
use super::*;

pub(super) const KIND: Kind = Kind {
    names: &["pff"],
    summary: "when faults are over a window apart, every page unused between them",
    parameters: &[],
    variable_space: true,
    build: Build::Online(|setup, _| pff(setup.size)),
};

/// An empty resident set under PFF, with no limit on its frames.
pub(crate) fn pff(window: u64) -> Box<dyn ResidentSet> {
    Table::boxed(Recency::new(Pff { window, last_fault: 1, forgotten: 0 }), u32::MAX)
}

struct Pff {
    window: u64,
    last_fault: u64,
    forgotten: u64,
}

impl Horizon for Pff {
    #[inline(always)]
    fn forgotten(&self, _: u64) -> u64 {
        self.forgotten
    }

    #[inline(always)]
    fn fault(&mut self, now: u64) {
        if now - self.last_fault > self.window {
            self.forgotten = self.last_fault - 1;
        }
        self.last_fault = now;
    }
}
