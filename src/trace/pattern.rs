//! Models of a program's references.

/// A model that generates references.
#[derive(Clone, Debug, PartialEq)]
pub struct Pattern(StackModel);

impl Pattern {
    /// The depth distribution, if this is an LRU-stack model.
    pub(crate) fn stack_model(&self) -> Option<&StackModel> {
        Some(&self.0)
    }
}

/// A range of equally likely stack depths that starts after the band before it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Band {
    /// The last depth, counted from 1.
    pub(crate) end: u32,
    /// The probability of the whole band.
    pub(crate) probability: f64,
}

/// An LRU-stack model: each reference draws a depth independently.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct StackModel {
    bands: Vec<Band>,
}

impl StackModel {
    pub(crate) fn bands(&self) -> &[Band] {
        &self.bands
    }
}
