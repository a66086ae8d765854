//! The event simulation.

use crate::model::{Model, Solution};
use crate::{Error, Result};

/// Simulates a model until its precision or duration is reached.
///
/// # Errors
/// If a population is fractional or a trace cannot be read.
pub fn simulate(_model: &Model) -> Result<Solution> {
    Err(Error::refused("the simulation is not available"))
}
