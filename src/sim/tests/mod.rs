//! Tests that look inside a run. Those that hold its results to theory are among the integration tests.

mod conservation;
mod timelines;
