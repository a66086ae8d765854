//! The LRU-stack model: each reference draws a depth independently (Spirn and Denning, "Experiments with program
//! locality").

use crate::stats::Stream;

/// A range of equally likely stack depths that starts after the band before it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Band {
    /// The last depth, counted from 1.
    pub(crate) end: u32,
    /// The probability of the whole band.
    pub(crate) probability: f64,
}

/// A band as a straight piece of the miss-ratio curve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Piece {
    pub(super) first: u32,
    pub(super) end: u32,
    /// The probability of a depth beyond `end`.
    pub(super) beyond: f64,
    /// The probability of each depth in the band.
    pub(super) each: f64,
}

/// A distribution of stack depths.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct StackModel {
    bands: Vec<Band>,
    pieces: Vec<Piece>,
}

/// The depths of a model beyond some depth.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tail {
    pub(crate) depth: u32,
    pub(crate) probability: f64,
}

impl StackModel {
    /// From bands whose ends do not decrease and whose weights have a positive sum. An empty band gives its weight to
    /// the one before it.
    pub(crate) fn new(weighted: impl IntoIterator<Item = (u32, f64)>) -> Self {
        let mut bands: Vec<Band> = Vec::new();
        for (end, probability) in weighted {
            match bands.last_mut() {
                Some(last) if last.end == end => last.probability += probability,
                _ => bands.push(Band { end, probability }),
            }
        }
        // Summed from the tail, so that rare depths keep their digits.
        let total: f64 = bands.iter().rev().map(|band| band.probability).sum();
        let mut pieces = Vec::with_capacity(bands.len());
        let mut tail = 0.0;
        for index in (0..bands.len()).rev() {
            let Band { end, probability } = bands[index];
            let start = index.checked_sub(1).map_or(0, |before| bands[before].end);
            let each = probability / total / f64::from(end - start);
            pieces.push(Piece { first: start + 1, end, beyond: tail / total, each });
            tail += probability;
            bands[index].probability /= total;
        }
        pieces.reverse();
        Self { bands, pieces }
    }

    /// The bands: none is an empty range, and their probabilities sum to 1.
    pub(crate) fn bands(&self) -> &[Band] {
        &self.bands
    }

    pub(crate) fn pages(&self) -> u32 {
        self.bands.last().map_or(0, |band| band.end)
    }

    /// The pieces that reach beyond `depth`.
    pub(super) fn pieces_beyond(&self, depth: u32) -> &[Piece] {
        &self.pieces[self.pieces.partition_point(|piece| piece.end <= depth)..]
    }

    /// The probability of a depth beyond `frames`, which is the miss ratio of LRU once its memory is full.
    pub(crate) fn miss_ratio(&self, frames: u32) -> f64 {
        if frames == 0 {
            return 1.0;
        }
        let piece = self.pieces.get(self.pieces.partition_point(|piece| piece.end < frames));
        piece.map_or(0.0, |piece| (piece.beyond + piece.each * f64::from(piece.end - frames)).min(1.0))
    }

    /// A depth, counted from 1.
    #[inline]
    pub(crate) fn draw_depth(&self, stream: &mut Stream) -> u32 {
        self.depth_at(stream.uniform())
    }

    /// The depths beyond `depth`.
    pub(crate) fn tail(&self, depth: u32) -> Tail {
        Tail { depth, probability: self.miss_ratio(depth) }
    }

    /// A depth, given that it lies in `tail`, whose probability must be positive.
    #[inline(always)]
    pub(crate) fn draw_depth_in(&self, tail: Tail, stream: &mut Stream) -> u32 {
        self.depth_at(stream.uniform() * tail.probability).max(tail.depth + 1)
    }

    /// Inverts the miss-ratio curve.
    #[inline]
    fn depth_at(&self, tail: f64) -> u32 {
        let mut piece = &self.pieces[0];
        if tail < piece.beyond {
            piece = &self.pieces[self.pieces.partition_point(|piece| tail < piece.beyond)];
        }
        piece.end.saturating_sub(((tail - piece.beyond) / piece.each) as u32).max(piece.first)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::Purpose;

    #[test]
    fn depths_are_drawn_with_their_probabilities() {
        let model = StackModel::new([(1, 0.0), (3, 0.5), (4, 0.0), (8, 0.4), (9, 0.1), (10, 0.0)]);
        let each = [0.0, 0.25, 0.25, 0.0, 0.1, 0.1, 0.1, 0.1, 0.1, 0.0];
        let mut stream = Stream::new(1, Purpose::References, 0);
        const DRAWS: f64 = 200_000.0;
        for floor in [0, 2, 3, 6] {
            let mut counts = [0.0; 10];
            for _ in 0..DRAWS as u32 {
                let depth = if floor == 0 {
                    model.draw_depth(&mut stream)
                } else {
                    model.draw_depth_in(model.tail(floor), &mut stream)
                };
                counts[depth as usize - 1] += 1.0;
            }
            let tail: f64 = each[floor as usize..].iter().sum();
            assert!((model.miss_ratio(floor) - tail).abs() < 1e-15);
            for (index, count) in counts.into_iter().enumerate() {
                let expected = if index < floor as usize { 0.0 } else { DRAWS * each[index] / tail };
                assert!((count - expected).abs() <= 4.0 * expected.sqrt(), "depth {}: {count}", index + 1);
            }
        }
    }
}
