//! Analytic methods: MVA and its extensions, decomposition, Markov chains and bounds.

use crate::model::{Method, Model, Solution};
use crate::{Error, Result};

/// Limits and extras for the analytic methods.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SolveOptions {
    /// The most states that [`Method::Markov`] may build.
    pub max_states: u64,
    /// Whether to report each station's queue-length distribution.
    pub distributions: bool,
}

impl Default for SolveOptions {
    fn default() -> Self {
        Self { max_states: 5_000_000, distributions: false }
    }
}

/// Solves a model by an analytic method.
///
/// # Errors
/// If the method does not apply, is too large, or does not converge.
pub fn solve(model: &Model, method: Method) -> Result<Solution> {
    solve_with(model, method, &SolveOptions::default())
}

/// As [`solve`], with options.
///
/// # Errors
/// As [`solve`].
pub fn solve_with(_model: &Model, method: Method, _options: &SolveOptions) -> Result<Solution> {
    Err(Error::refused(format!("{method} is not available")))
}

/// The methods worth showing beside a simulation: `mva`, and each other that adds something and is quick.
pub(crate) fn worthwhile(_model: &Model) -> Vec<Method> {
    vec![Method::Mva]
}
