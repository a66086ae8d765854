//! The references to one set of pages, drawn one after another.

use super::draws::Draws;
use super::history::{self, NEXT, PageHistory, RANK, TraceHistory, WRITE_CLASSES};
use super::model::ReuseModel;
use super::order::{NEAR, UseOrder};
use super::quota::Quotas;
use super::write_quota::WriteQuotas;
use crate::stats::Stream;

/// An imitation on pages of its own, which are numbered from 0.
#[derive(Clone, Debug)]
pub(super) struct Part {
    stream: Stream,
    order: UseOrder,
    pages: Vec<PageHistory>,
    trace: TraceHistory,
    bands: Vec<Band>,
    quotas: Quotas,
    write_quotas: Option<WriteQuotas>,
    distances: Draws,
    writes: Draws,
    /// Those drawn last, each as twice its page, plus 1 for a write.
    pub(super) references: Vec<u32>,
}

impl Part {
    /// Distances grow in proportion to the pages, and the phases repeat after `period` references.
    pub(super) fn new(model: &ReuseModel, pages: u32, period: u64, mut own_stream: Stream) -> Self {
        let stream = &mut own_stream;
        let scaled = |count: u64| model.scaled(count, pages);
        let band = |&(first, last): &(u32, u32)| {
            let ahead = scaled(u64::from(first - 1)) as u32;
            Band { ahead, choices: (scaled(last.into()) as u32 - ahead).max(1), overshoot: 0 }
        };
        let mut classes = Draws::new(&model.classes, stream);
        let leaves: [usize; 256] = std::array::from_fn(|rank| {
            let mut features = history::Features::default();
            features[RANK] = rank as u8;
            model.classes.leaf(&features)
        });
        let page = |page: u32| {
            let rank = (u64::from(page) * 256 / u64::from(pages)) as u8;
            let class = classes.draw_at(&model.classes, leaves[usize::from(rank)]);
            let [least, beyond] = [0, 1].map(|next| history::count_at(class / WRITE_CLASSES + next));
            PageHistory::new(rank, least + stream.below(beyond - least), class % WRITE_CLASSES)
        };
        Self {
            quotas: Quotas::new(model, period),
            write_quotas: model.write_schedule.as_ref().map(|schedule| WriteQuotas::new(model, schedule, period)),
            order: UseOrder::new(pages),
            pages: (0..pages).map(page).collect(),
            trace: TraceHistory::new(period, model.first_long_band),
            bands: model.bands.iter().map(band).collect(),
            distances: Draws::new(&model.distances, stream),
            writes: Draws::new(&model.writes, stream),
            stream: own_stream,
            references: Vec::new(),
        }
    }

    /// Replaces `references` with the next `count`.
    pub(super) fn draw(&mut self, model: &ReuseModel, count: usize) {
        self.references.clear();
        for _ in 0..count {
            let next = self.begin(model);
            self.finish(model, next);
        }
    }

    /// The same for two parts. They take turns, so that the processor has work while one waits for a load.
    pub(super) fn draw_with(&mut self, other: &mut Self, model: &ReuseModel, count: usize) {
        self.references.clear();
        other.references.clear();
        for _ in 0..count {
            let (own, others) = (self.begin(model), other.begin(model));
            self.finish(model, own);
            other.finish(model, others);
        }
    }

    #[cold]
    fn advance_to(&mut self, time: u8) {
        self.quotas.advance_to(time);
        self.write_quotas.iter_mut().for_each(|quotas| quotas.advance_to(time));
    }

    #[inline(always)]
    fn begin(&mut self, model: &ReuseModel) -> Begun {
        let page = self.order.pop(&self.pages);
        let features = self.trace.features(&self.pages[page as usize]);
        let node = model.distances.upper_node(&features);
        self.distances.prefetch(node);
        Begun { page, node, features }
    }

    #[inline(always)]
    fn finish(&mut self, model: &ReuseModel, Begun { page, node, mut features }: Begun) {
        if self.quotas.time() != Some(features[history::TIME]) {
            self.advance_to(features[history::TIME]);
        }
        let drawn = self.distances.draw_at(&model.distances, model.distances.descend(node, &features));
        // Whether a page is used once, twice or more matters to many policies, but how much more does not.
        let band = self.quotas.settle(drawn, features[history::BURST] >= 3);
        features[NEXT] = band;
        let mut is_write = self.writes.draw(&model.writes, &features) == 1;
        if let Some(quotas) = &mut self.write_quotas {
            is_write = quotas.settle(is_write, features[history::SINCE_WRITE], features[history::WRITTEN] > 0);
        }
        self.trace.record(&mut self.pages[page as usize], band, is_write);
        self.bands[usize::from(band)].put_back(page, &mut self.order, &mut self.stream);
        self.references.push(page << 1 | u32::from(is_write));
    }
}

/// A reference whose page is known, but not yet its distance.
struct Begun {
    page: u32,
    /// The node of the tree of distances that its upper splits lead to.
    node: u32,
    features: history::Features,
}

/// A band of distances at the generator's scale.
#[derive(Clone, Debug)]
struct Band {
    /// The fewest pages ahead.
    ahead: u32,
    choices: u32,
    /// How far its pages have lately been put beyond their places, on average.
    overshoot: u32,
}

impl Band {
    /// A page may miss its place by one in this many of the band's choices.
    const PRECISION: u32 = 4;

    #[inline(always)]
    fn put_back(&mut self, page: u32, order: &mut UseOrder, stream: &mut Stream) {
        let ahead = if self.choices > 1 { self.ahead + stream.below(self.choices) } else { self.ahead };
        if self.choices < 4 * NEAR {
            return order.insert(ahead, page);
        }
        // Within a wide band the exact place makes no difference, provided that it is right on average.
        let tolerance = (self.choices / Self::PRECISION).max(NEAR);
        let overshoot = order.insert_near(ahead.saturating_sub(self.overshoot), tolerance, page);
        self.overshoot = (3 * self.overshoot + overshoot + 2) / 4;
    }
}
