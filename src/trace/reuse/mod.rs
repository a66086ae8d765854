//! A model of a trace that keeps what replacement policies see: recency, popularity, loops, phases and writes.
//!
//! The pages wait in the order of their next use. A reference takes the first page, draws its *reuse distance* (the
//! number of distinct pages up to and including its next use), and puts it back at that place. This order is the LRU
//! stack of the reversed trace, so the distances drawn are exactly the LRU depths of the result. Since a distance
//! is drawn for a known page, it can depend on that page's popularity and history, on the references just before it,
//! and on the time. A decision tree says how.
//!
//! The trace is taken as one period of a cycle, so the model has a fixed set of pages and runs for any length. Each
//! period starts with the pages in the order of their first use.

mod counted_tree;
mod draws;
mod file;
mod fit;
mod generator;
mod history;
mod learn;
mod model;
mod order;
mod part;
mod quota;
mod split;
mod tree;
mod upper_splits;
mod write_quota;

pub use generator::ReuseGenerator;
pub use model::ReuseModel;
