//! Studies made of many solutions: sweeps, cross-checks, validation and accuracy maps.

mod cross_check;
mod findings;
mod sweep;

pub(crate) use cross_check::{Comparison, CrossCheck, Verdict};
pub(crate) use findings::{Best, Thrashing, bottleneck};
pub(crate) use sweep::{Evaluation, Request, Study, Swept};

pub(crate) mod fit;
