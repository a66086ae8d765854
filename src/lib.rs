//! Simulate paged, multiprogrammed computers and check the results against queueing theory.

#![allow(dead_code, unused_imports)]

mod analytic;
pub mod cli;
mod error;
mod model;
mod names;
mod output_file;
pub mod paging;
mod report;
mod scenario;
mod sim;
mod stats;
mod study;
pub mod trace;

pub use analytic::{SolveOptions, solve, solve_with};
pub use error::{Error, ErrorKind, Result};
pub use model::{Exactness, Measure, Method, Metric, Model, RunEnd, RunSummary, Solution};
pub use scenario::{Point, Scenario, build};
pub use sim::simulate;
