//! Studies made of many solutions: sweeps, cross-checks, validation and accuracy maps.

pub(crate) mod fit;
