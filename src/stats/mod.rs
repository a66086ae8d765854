//! Random streams, distributions, and the analysis of a simulation's output.

mod batches;
mod distribution;
mod stream;

pub(crate) use batches::{Batch, Spread, student, warm_up};
pub(crate) use distribution::{Distribution, Moments};
pub(crate) use stream::{Geometric, Purpose, Stream};
