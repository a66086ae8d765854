//! Random streams, distributions, and the analysis of a simulation's output.

mod distribution;
mod stream;

pub(crate) use distribution::{Distribution, Moments, PhaseType};
pub(crate) use stream::{Purpose, Stream};
