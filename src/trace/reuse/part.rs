//! The references to one set of pages, drawn one after another.

use super::counted_tree::LEAF;
use super::draws::Draws;
use super::history::{self, Features, NEXT, PageHistory, RANK, TraceHistory, WRITE_CLASSES};
use super::model::ReuseModel;
use super::order::UseOrder;
use super::quota::Quotas;
use super::split::Branch;
use super::write_quota::WriteQuotas;
use crate::stats::{Purpose, Stream};

/// An imitation on pages of its own, which are numbered from 0.
#[derive(Clone, Debug)]
pub(super) struct Part {
    stream: Stream,
    order: UseOrder,
    /// The records are made as the pages come into use, which they do in order.
    pages: Vec<PageHistory>,
    page_count: u32,
    /// The references in a period, and those that are still to come in this one.
    pub(super) period: u64,
    pub(super) left: u64,
    classes: Draws,
    trace: TraceHistory,
    bands: Vec<Band>,
    quotas: Quotas,
    write_quotas: Option<WriteQuotas>,
    distances: Draws,
    writes: Option<Draws>,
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
            Band { ahead, choices: (scaled(last.into()) as u32 - ahead).max(1) }
        };
        let bands: Vec<Band> = model.bands.iter().map(band).collect();
        Self {
            quotas: Quotas::new(model, period),
            write_quotas: model.write_schedule.as_ref().map(|schedule| WriteQuotas::new(model, schedule, period)),
            order: UseOrder::new(pages, bands.iter().map(Band::tolerance)),
            pages: Vec::with_capacity(pages as usize),
            page_count: pages,
            period,
            left: period,
            classes: Draws::new(&model.classes, stream),
            trace: TraceHistory::new(period, model.first_long_band),
            bands,
            distances: Draws::new(&model.distances, stream),
            writes: Some(Draws::new(&model.writes, stream)).filter(|_| model.has_writes()),
            stream: own_stream,
            references: Vec::new(),
        }
    }

    /// A copy on the same pages, with random numbers of its own.
    pub(super) fn fork(&mut self, model: &ReuseModel) -> Self {
        let mut stream = Stream::new(self.stream.bits(), Purpose::References, 0);
        let distances = Draws::new(&model.distances, &mut stream);
        let writes = self.writes.as_ref().map(|_| Draws::new(&model.writes, &mut stream));
        Self { stream, distances, writes, ..self.clone() }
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

    /// Begins a period as the trace would if it were repeated. Otherwise the pages would drift out of step with the
    /// time, and lose their popularity.
    #[cold]
    fn restart(&mut self) {
        self.order.restart(self.page_count);
        self.pages.iter_mut().for_each(PageHistory::restart);
        self.quotas.restart();
        self.left = self.period;
    }

    /// Makes the records of some more pages, all of one rank.
    #[cold]
    fn add_pages(&mut self, model: &ReuseModel) {
        let (first, all, mut features) = (self.pages.len() as u64, u64::from(self.page_count), Features::default());
        let rank = first * 256 / all;
        features[RANK] = rank as u8;
        let leaf = model.classes.leaf(&features);
        self.pages.extend((first..((rank + 1) * all).div_ceil(256).min(first + 256)).map(|_| {
            let class = self.classes.draw_at(&model.classes, leaf);
            let [least, beyond] = [0, 1].map(|next| history::count_at(class / WRITE_CLASSES + next));
            PageHistory::new(rank as u8, least + self.stream.below(beyond - least), class % WRITE_CLASSES)
        }));
    }

    #[cold]
    fn advance_to(&mut self, time: u8) {
        self.quotas.advance_to(time);
        self.write_quotas.iter_mut().for_each(|quotas| quotas.advance_to(time));
    }

    #[inline(always)]
    fn begin(&mut self, model: &ReuseModel) -> Begun {
        if self.left == 0 {
            self.restart();
        }
        self.left -= 1;
        let page = self.order.pop(&self.pages);
        if page as usize >= self.pages.len() {
            self.add_pages(model);
        }
        Begun { page, branch: model.distances.upper_branch(self.trace.features(&mut self.pages[page as usize])) }
    }

    #[inline(always)]
    fn finish(&mut self, model: &ReuseModel, Begun { page, branch }: Begun) {
        let time = self.pages[page as usize].features[history::TIME];
        if self.quotas.time() != Some(time) {
            self.advance_to(time);
        }
        let record = &mut self.pages[page as usize];
        let features = &mut record.features;
        let drawn = self.distances.draw_at(&model.distances, model.distances.descend(branch, features));
        // Whether a page is used once, twice or more matters to many policies, but how much more does not.
        let band = self.quotas.settle(drawn, features[history::BURST] >= 3);
        let mut is_write = false;
        if let Some(writes) = &mut self.writes {
            features[NEXT] = band;
            is_write = writes.draw(&model.writes, features) == 1;
            if let Some(quotas) = &mut self.write_quotas {
                is_write = quotas.settle(is_write, features[history::SINCE_WRITE], features[history::WRITTEN] > 0);
            }
        }
        self.trace.record(record, band, is_write);
        self.order.insert(self.bands[usize::from(band)].draw(&mut self.stream), band, page);
        self.references.push(page << 1 | u32::from(is_write));
    }
}

/// A reference whose page is known, but not yet its distance.
struct Begun {
    page: u32,
    /// Where the upper splits of the tree of distances lead.
    branch: Branch,
}

/// A band of distances at the generator's scale.
#[derive(Clone, Debug)]
struct Band {
    /// The fewest pages ahead.
    ahead: u32,
    choices: u32,
}

impl Band {
    /// By how much a page may miss its place. Within a wide band that makes no difference, if it is right on average.
    fn tolerance(&self) -> u32 {
        Some(self.choices / 4).filter(|&tolerance| tolerance >= LEAF as u32).unwrap_or(0)
    }

    /// The pages ahead of one that is put back.
    #[inline(always)]
    fn draw(&self, stream: &mut Stream) -> u32 {
        if self.choices > 1 { self.ahead + stream.below(self.choices) } else { self.ahead }
    }
}
