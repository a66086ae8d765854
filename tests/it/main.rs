//! Tests of the product through its public library and its command line.

mod analysis;
mod replay;
mod simulation;
