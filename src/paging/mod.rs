//! Page replacement: the policies, the frames that they manage, and replay of a trace through them.

/// A policy and its parameters.
#[derive(Clone, Debug, PartialEq)]
pub struct PolicySpec;
