//! References drawn from a reuse model.

use super::history::{self, NEXT, PageHistory, RANK, TraceHistory, WRITE_CLASSES};
use super::model::ReuseModel;
use super::order::{NEAR, UseOrder};
use super::quota::Quotas;
use super::tree::Tree;
use super::write_quota::WriteQuotas;
use crate::Result;
use crate::stats::{Purpose, Stream};
use crate::trace::reference::{Access, BATCH, Page, Reference, Source};

/// A [`Source`] of references that imitate the trace of a [`ReuseModel`]. Pages are numbered from 0.
#[derive(Clone, Debug)]
pub struct ReuseGenerator {
    model: ReuseModel,
    stream: Stream,
    left: u64,
    order: UseOrder,
    pages: Vec<PageHistory>,
    trace: TraceHistory,
    /// For each band at this scale, the fewest pages ahead and the number of choices.
    bands: Vec<(u32, u32)>,
    quotas: Quotas,
    write_quotas: Option<WriteQuotas>,
    distances: Draws,
    writes: Draws,
}

/// For each leaf of a tree, a sequence of numbers that starts at random and steps by the golden ratio. It covers the
/// outcomes more evenly than independent draws, so that even a short trace has its share of the rare ones.
#[derive(Clone, Debug)]
struct Draws(Vec<u32>);

impl Draws {
    fn new(tree: &Tree, stream: &mut Stream) -> Self {
        Self(tree.nodes.iter().map(|_| stream.bits() as u32).collect())
    }

    #[inline(always)]
    fn draw(&mut self, tree: &Tree, features: &history::Features) -> u8 {
        const GOLDEN_RATIO: u32 = 0x9e37_79b9;
        let leaf = tree.leaf(features);
        self.0[leaf] = self.0[leaf].wrapping_add(GOLDEN_RATIO);
        tree.outcome(leaf, self.0[leaf])
    }
}

impl ReuseGenerator {
    /// An imitation with `scale` times the trace's pages, and `scale` times its length.
    ///
    /// # Errors
    /// If the scale leaves no page, or gives more than 50 million.
    pub fn new(model: &ReuseModel, scale: f64, seed: u64) -> Result<Self> {
        Ok(Self::with_stream(model, model.scaled_pages(scale)?, Stream::new(seed, Purpose::References, 0)))
    }

    /// Ends the source after this many more references. Beyond its own length, its phases repeat on the same pages.
    #[must_use]
    pub fn limit(self, references: u64) -> Self {
        Self { left: references, ..self }
    }

    /// Distances and the period grow in proportion to the pages.
    pub(crate) fn with_stream(model: &ReuseModel, pages: u32, mut own_stream: Stream) -> Self {
        let stream = &mut own_stream;
        let scaled = |count: u64| u128::from(count) * u128::from(pages) / u128::from(model.pages);
        let band = |&(first, last): &(u32, u32)| {
            let ahead = scaled(u64::from(first - 1)) as u32;
            (ahead, (scaled(last.into()) as u32 - ahead).max(1))
        };
        let mut classes = Draws::new(&model.classes, stream);
        let page = |page: u32| {
            let mut features = history::Features::default();
            features[RANK] = (u64::from(page) * 256 / u64::from(pages)) as u8;
            let class = classes.draw(&model.classes, &features);
            let [least, beyond] = [0, 1].map(|next| history::count_at(class / WRITE_CLASSES + next));
            PageHistory::new(features[RANK], least + stream.below(beyond - least), class % WRITE_CLASSES)
        };
        let period = scaled(model.references).clamp(1, 1 << 62) as u64;
        Self {
            quotas: Quotas::new(model, period),
            write_quotas: model.write_schedule.as_ref().map(|schedule| WriteQuotas::new(model, schedule, period)),
            order: UseOrder::new(pages),
            pages: (0..pages).map(page).collect(),
            trace: TraceHistory::new(period, model.first_long_band),
            bands: model.bands.iter().map(band).collect(),
            distances: Draws::new(&model.distances, stream),
            writes: Draws::new(&model.writes, stream),
            model: model.clone(),
            stream: own_stream,
            left: period,
        }
    }
}

impl Source for ReuseGenerator {
    fn next_batch(&mut self, batch: &mut Vec<Reference>) -> Result<()> {
        let (count, model, stream) = (self.left.min(BATCH as u64), &self.model, &mut self.stream);
        self.left -= count;
        batch.clear();
        batch.extend((0..count).map(|_| {
            let page = self.order.pop(&self.pages);
            let history = &mut self.pages[page as usize];
            let mut features = self.trace.features(history);
            self.quotas.advance_to(features[history::TIME]);
            // Whether a page is used once, twice or more matters to many policies, but how much more does not.
            let band =
                self.quotas.settle(self.distances.draw(&model.distances, &features), features[history::BURST] >= 3);
            features[NEXT] = band;
            let mut is_write = self.writes.draw(&model.writes, &features) == 1;
            if let Some(quotas) = &mut self.write_quotas {
                quotas.advance_to(features[history::TIME]);
                is_write = quotas.settle(is_write, features[history::SINCE_WRITE], features[history::WRITTEN] > 0);
            }
            self.trace.record(history, band, is_write);
            let (ahead, choices) = self.bands[usize::from(band)];
            let ahead = if choices > 1 { ahead + stream.below(choices) } else { ahead };
            // Within a wide band, the exact place makes no difference.
            if choices >= 4 * NEAR {
                self.order.insert_near(ahead, page)
            } else {
                self.order.insert(ahead, page)
            }
            Reference { page: Page(page.into()), access: if is_write { Access::Write } else { Access::Read } }
        }));
        Ok(())
    }
}
