//! References drawn from a reuse model.
//!
//! Each draw waits for the one before. So a large imitation is made of independent parts, which take turns in the
//! result and can be drawn on several threads. Their number depends only on the scale. An imitation of one part
//! is copied after its first period instead, and the copies draw the later periods in rotation.

use std::sync::Mutex;

use super::model::ReuseModel;
use super::part::Part;
use crate::Result;
use crate::stats::{Purpose, Stream};
use crate::trace::reference::{Access, BATCH, Page, Reference, Source};

const MOST_PARTS: u32 = 64;
const COPIES: usize = 4;
/// A copy holds whole periods in memory, so none is made for a longer one.
const LONGEST_COPIED: u64 = 1 << 22;
/// The references that each of several parts draws at a time: enough to repay bringing it into the processor's cache.
const TURN: usize = 1 << 16;

/// A [`Source`] of references that imitate the trace of a [`ReuseModel`]. Pages are numbered from 0.
#[derive(Clone, Debug)]
pub struct ReuseGenerator {
    model: ReuseModel,
    parts: Vec<Part>,
    /// How many of them have pages of their own. Any others are copies of the first.
    distinct: usize,
    /// How many of the references that each holds have been given out.
    taken: usize,
    left: u64,
}

impl ReuseGenerator {
    /// An imitation with `scale` times the trace's pages, and `scale` times its length.
    ///
    /// # Errors
    /// If the scale leaves no page, or gives more than 50 million.
    pub fn new(model: &ReuseModel, scale: f64, seed: u64) -> Result<Self> {
        let pages = model.scaled_pages(scale)?;
        // No part is smaller than the trace, which would lose its detail.
        let parts = 1 << (pages / model.pages).clamp(1, MOST_PARTS).ilog2();
        Ok(Self::of_parts(model, pages, (0..parts).map(|part| Stream::new(seed, Purpose::References, part)).collect()))
    }

    /// Ends the source after this many more references. Beyond its own length, it imitates the trace repeated.
    #[must_use]
    pub fn limit(self, references: u64) -> Self {
        Self { left: references, ..self }
    }

    /// An imitation of the trace's own size.
    pub(crate) fn with_stream(model: &ReuseModel, stream: Stream) -> Self {
        Self::of_parts(model, model.pages, vec![stream])
    }

    fn of_parts(model: &ReuseModel, pages: u32, streams: Vec<Stream>) -> Self {
        let (count, length) = (streams.len() as u32, model.scaled(model.references, pages).clamp(1, 1 << 62) as u64);
        let period = length.div_ceil(count.into());
        let part = |(index, stream): (u32, Stream)| Part::new(model, (pages - index).div_ceil(count), period, stream);
        Self {
            parts: (0..).zip(streams).map(part).collect(),
            distinct: count as usize,
            model: model.clone(),
            taken: 0,
            left: length,
        }
    }

    fn draw_round(&mut self) {
        let Part { period, left, .. } = self.parts[0];
        self.taken = 0;
        if self.distinct > 1 {
            let count = self.left.div_ceil(self.distinct as u64).min(TURN as u64);
            return draw(&mut self.parts, &self.model, count as usize);
        } else if left > 0 || period > LONGEST_COPIED || self.left == 0 {
            let count = self.left.min(BATCH as u64).min(if left > 0 { left } else { period });
            return self.parts[0].draw(&self.model, count as usize);
        }
        while self.parts.len() < COPIES {
            let copy = self.parts[0].fork(&self.model);
            self.parts.push(copy);
        }
        let count = (TURN as u64).next_multiple_of(period);
        let needed = &mut self.parts[..self.left.div_ceil(count).min(COPIES as u64) as usize];
        draw(needed, &self.model, count as usize);
        if let [first, later @ ..] = needed {
            later.iter().for_each(|copy| first.references.extend(&copy.references));
        }
    }
}

/// Draws `count` references from each part. It starts threads of its own, since a task of the shared pool might want a
/// lock that the caller holds.
fn draw(parts: &mut [Part], model: &ReuseModel, count: usize) {
    let threads = parts.len().min(rayon::current_num_threads());
    let together = if parts.len() >= 2 * threads { 2 } else { 1 };
    let waiting = Mutex::new(parts.chunks_mut(together));
    let work = || {
        let next = || waiting.lock().ok()?.next();
        for parts in std::iter::from_fn(next) {
            match parts {
                [one, other] => one.draw_with(other, model, count),
                _ => parts[0].draw(model, count),
            }
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..threads {
            // If a thread cannot start, the others take its share.
            let _ = std::thread::Builder::new().spawn_scoped(scope, work);
        }
        work();
    });
}

impl Source for ReuseGenerator {
    fn next_batch(&mut self, batch: &mut Vec<Reference>) -> Result<()> {
        let parts = self.distinct;
        if self.taken == self.parts[0].references.len() {
            self.draw_round();
        }
        let wanted = self.left.min(BATCH as u64) as usize;
        let turns = wanted.div_ceil(parts).min(self.parts[0].references.len() - self.taken);
        batch.resize(turns * parts, Reference::read(0));
        for (index, part) in self.parts[..parts].iter().enumerate() {
            for (turn, &drawn) in batch.chunks_exact_mut(parts).zip(&part.references[self.taken..]) {
                let page = Page(u64::from(drawn >> 1) * parts as u64 + index as u64);
                turn[index] = Reference { page, access: if drawn & 1 == 1 { Access::Write } else { Access::Read } };
            }
        }
        batch.truncate(wanted);
        (self.taken, self.left) = (self.taken + turns, self.left - batch.len() as u64);
        Ok(())
    }
}
