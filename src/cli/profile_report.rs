//! A profile as tables and charts.

use clap::ValueEnum;

use crate::report::{
    Axis, Block, Cell, Chart, Document, Mark, Plot, Series, Sheet, Style, grouped, percent, significant,
};
use crate::trace::{PowerLaw, Profile, StackModel, log_spaced};

/// The most sizes listed one by one. Larger ones are listed at steps of about 0.1 %.
const MAX_LISTED: u64 = 1_000_000;
/// Points to each doubling in a chart.
const CHART_STEPS: u32 = 12;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Curve {
    /// Faults under LRU, by frames
    Lru,
    /// The same rows, with the chart of references between faults
    Lifetime,
    /// Faults and mean size of the working set, by window
    #[value(alias = "working-set")]
    Ws,
    /// The fewest faults that any policy can have, by frames
    Opt,
}

pub(super) struct Findings<'a> {
    pub(super) curve: Curve,
    /// The sizes or windows that were asked for.
    pub(super) chosen: Option<Vec<u64>>,
    pub(super) profile: &'a Profile,
    pub(super) warmup: u64,
    /// The model whose closed forms are shown.
    pub(super) model: Option<&'a StackModel>,
    /// At the sizes shown.
    pub(super) opt_faults: Vec<u64>,
}

impl Findings<'_> {
    fn length(&self) -> u64 {
        self.warmup + self.profile.references()
    }

    /// The sizes or windows in the table for people.
    pub(super) fn shown(&self) -> Vec<u64> {
        let pages = self.profile.pages();
        self.chosen.clone().unwrap_or_else(|| match self.curve {
            Curve::Ws => {
                let round = (0..19).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_u64.pow(power)));
                round.take_while(|&window| window <= self.length()).collect()
            }
            _ if pages <= 24 => (1..=pages).collect(),
            _ => {
                let mut sizes = log_spaced(pages, if pages <= 4096 { 2 } else { 1 });
                sizes.extend(self.profile.knee());
                sizes.sort_unstable();
                sizes.dedup();
                sizes
            }
        })
    }

    /// Those in CSV and JSON.
    fn listed(&self) -> Vec<u64> {
        let pages = self.profile.pages();
        match self.curve {
            Curve::Lru | Curve::Lifetime if self.chosen.is_none() => {
                let larger = log_spaced(pages, 700).into_iter().filter(|&frames| frames > MAX_LISTED);
                (1..=pages.min(MAX_LISTED)).chain(larger).collect()
            }
            Curve::Ws if self.chosen.is_none() => {
                let windows = self.profile.working_sets().iter().map(|point| point.window);
                windows.take_while(|&window| window <= self.length()).collect()
            }
            _ => self.shown(),
        }
    }

    /// The model's expected LRU faults after the warm-up.
    fn expected_lru(&self, model: &StackModel, sizes: &[u64]) -> Vec<f64> {
        let most = sizes.iter().copied().max().unwrap_or(0).min(self.length()).min(model.pages().into());
        let [early, all] = [self.warmup, self.length()].map(|length| model.cold_fault_curve(most as u32, length));
        sizes.iter().map(|&frames| frames.min(most) as usize).map(|frames| all[frames] - early[frames]).collect()
    }

    /// The model's expected (faults after the warm-up, distinct pages in a full window).
    fn expected_working_sets(&self, model: &StackModel, windows: &[u64]) -> Vec<(f64, f64)> {
        let mut lengths: Vec<u64> = windows.iter().flat_map(|&window| [window, window.saturating_add(1)]).collect();
        lengths.extend([self.warmup, self.length()]);
        lengths.sort_unstable();
        let sizes = model.working_sets(&lengths);
        let size = |length: u64| sizes[lengths.partition_point(|&known| known < length)];
        // Once the window is full, a reference faults as often as a window one longer holds one more page.
        let faults = |window: u64, length: u64| {
            let ratio = (size(window.saturating_add(1)) - size(window)).max(0.0);
            size(length.min(window)) + length.saturating_sub(window) as f64 * ratio
        };
        windows
            .iter()
            .map(|&window| (faults(window, self.length()) - faults(window, self.warmup), size(window)))
            .collect()
    }

    fn sheet(&self, points: &[u64]) -> Sheet {
        let (profile, references) = (self.profile, self.profile.references() as f64);
        let (first, more): (_, &[&str]) = match (self.curve, self.model) {
            (Curve::Ws, None) => ("window", &["mean_resident"]),
            (Curve::Ws, Some(_)) => ("window", &["mean_resident", "expected_faults", "expected_working_set"]),
            (Curve::Opt, _) => ("frames", &["lru_faults"]),
            (_, None) => ("frames", &[]),
            (_, Some(_)) => ("frames", &["expected_faults", "steady_miss_ratio"]),
        };
        let mut sheet = Sheet::new([first, "faults", "miss_ratio", "lifetime"].iter().chain(more));
        let expected: Vec<(f64, f64)> = match (self.curve, self.model) {
            (Curve::Opt, _) | (_, None) => Vec::new(),
            (Curve::Ws, Some(model)) => self.expected_working_sets(model, points),
            (_, Some(model)) => {
                let steady = points.iter().map(|&frames| model.miss_ratio(u32::try_from(frames).unwrap_or(u32::MAX)));
                self.expected_lru(model, points).into_iter().zip(steady).collect()
            }
        };
        for (index, &point) in points.iter().enumerate() {
            let (faults, extra): (u64, Option<Cell>) = match self.curve {
                Curve::Ws => (profile.working_set(point).faults, Some(profile.working_set(point).mean_size.into())),
                Curve::Opt => (self.opt_faults[index], Some(profile.lru_faults(point).into())),
                Curve::Lru | Curve::Lifetime => (profile.lru_faults(point), None),
            };
            let mut row = Vec::with_capacity(sheet.columns.len());
            row.extend([
                point.into(),
                faults.into(),
                (faults as f64 / references).into(),
                (references / faults as f64).into(),
            ]);
            row.extend(extra);
            row.extend(expected.get(index).into_iter().flat_map(|&(first, second)| [first.into(), second.into()]));
            sheet.rows.push(row);
        }
        sheet
    }

    /// The document, but for its title and the facts of its input.
    pub(super) fn document(&self, with_data: bool, with_charts: bool) -> Document {
        let profile = self.profile;
        let knee = profile.knee();
        let law = knee.and_then(|knee| profile.power_law(knee));
        let mut document = Document::default();
        let mut table = self.sheet(&self.shown());
        table.columns.iter_mut().for_each(|name| *name = name.replace('_', " ").replace("lru", "LRU"));
        for cell in table.rows.iter_mut().flatten() {
            if let Cell::Number(large @ 1000.0..) = *cell {
                *cell = Cell::Count(large.round() as u64);
            }
        }
        let warmup =
            if self.warmup > 0 { format!(" after a warm-up of {}", grouped(self.warmup)) } else { String::new() };
        let summary = format!(
            "{} references{warmup}, {} distinct pages, {} writes.",
            grouped(profile.references()),
            grouped(profile.pages()),
            percent(profile.write_share())
        );
        let (name, heading) = match self.curve {
            Curve::Lru => ("lru", "LRU"),
            Curve::Lifetime => ("lifetime", "LRU"),
            Curve::Ws => ("ws", "Working set"),
            Curve::Opt => ("opt", "OPT"),
        };
        document.view = vec![
            Block::Findings(vec![summary]),
            Block::Heading(heading.into()),
            Block::Table(table),
            self.remarks(knee, law),
        ];
        document.facts = vec![
            ("curve", name.into()),
            ("references", profile.references().into()),
            ("warmup", self.warmup.into()),
            ("pages", profile.pages().into()),
            ("writes", profile.write_share().into()),
        ];
        document.facts.extend(knee.map(|knee| ("knee", knee.into())));
        if let Some(law) = law {
            document.facts.extend([("lifetime_scale", law.scale.into()), ("lifetime_exponent", law.exponent.into())]);
        }
        if with_data {
            document.data = self.sheet(&self.listed());
            if self.chosen.is_none()
                && matches!(self.curve, Curve::Lru | Curve::Lifetime)
                && profile.pages() > MAX_LISTED
            {
                let listed = grouped(MAX_LISTED);
                document
                    .warnings
                    .push(format!("sizes above {listed} are listed at steps of 0.1%; --frames gives any other"));
            }
        }
        if with_charts {
            document.charts = vec![self.miss_chart(), self.lifetime_chart(knee, law), self.working_set_chart()];
            document.charts.rotate_left(match self.curve {
                Curve::Lru | Curve::Opt => 0,
                Curve::Lifetime => 1,
                Curve::Ws => 2,
            });
        }
        document
    }

    fn remarks(&self, knee: Option<u64>, law: Option<PowerLaw>) -> Block {
        let mut lines = vec!["A lifetime is the mean number of references between faults.".to_owned()];
        if matches!(self.curve, Curve::Lru | Curve::Lifetime) {
            lines.push(knee.map_or("No page is used twice, so the curve has no knee.".to_owned(), |knee| {
                format!("The knee, where lifetime per frame is greatest, is at {} frames.", grouped(knee))
            }));
            lines.extend(law.map(|law| {
                let [scale, exponent] = [law.scale, law.exponent].map(|value| significant(value, 4));
                format!(
                    "Up to the knee, Belady's curve {scale} × frames^{exponent} is off by {} on average.",
                    percent(law.error)
                )
            }));
        }
        if self.model.is_some() {
            lines.extend(
                match self.curve {
                    Curve::Opt => None,
                    Curve::Ws => {
                        Some("The expected working set is for a full window; the mean also counts the trace's start.")
                    }
                    _ => Some("Expected faults include the cold start; the steady miss ratio is for a full memory."),
                }
                .map(str::to_owned),
            );
        }
        Block::Findings(lines)
    }

    /// LRU's faults, and the model's, turned into another quantity.
    fn lru_series(&self, quantity: impl Fn(f64) -> f64) -> Vec<Series> {
        let sizes = log_spaced(self.profile.pages(), CHART_STEPS);
        let measured = sizes.iter().map(|&frames| quantity(self.profile.lru_faults(frames) as f64));
        let expected = self.model.map(|model| self.expected_lru(model, &sizes).into_iter().map(&quantity));
        let mut all = vec![series("LRU", Style::Line, &sizes, measured)];
        all.extend(expected.map(|values| series("Closed form", Style::Dashed, &sizes, values)));
        all
    }

    fn miss_chart(&self) -> Chart {
        let ratio = |faults: f64| faults / self.profile.references() as f64;
        let mut all = self.lru_series(ratio);
        if self.curve == Curve::Opt {
            let mut opt =
                series("OPT", Style::Line, &self.shown(), self.opt_faults.iter().map(|&faults| ratio(faults as f64)));
            opt.points.sort_by(|a, b| a.x.total_cmp(&b.x));
            all.push(opt);
        }
        log_chart("Miss ratio", FRAMES, MISS_RATIO, all, Vec::new())
    }

    fn lifetime_chart(&self, knee: Option<u64>, law: Option<PowerLaw>) -> Chart {
        let mut all = self.lru_series(|faults| self.profile.references() as f64 / faults);
        if let Some((knee, law)) = knee.zip(law) {
            all.push(series("Belady's curve", Style::Dashed, &[1, knee], [law.at(1), law.at(knee)]));
        }
        let marks = knee.map(|knee| Mark { x: knee as f64, label: format!("knee: {}", grouped(knee)) });
        log_chart("Lifetime", FRAMES, "Lifetime (references between faults)", all, marks.into_iter().collect())
    }

    fn working_set_chart(&self) -> Chart {
        let points = log_spaced(self.length(), CHART_STEPS).into_iter().map(|window| self.profile.working_set(window));
        let (windows, sizes): (Vec<u64>, Vec<f64>) = points.map(|point| (point.window, point.mean_size)).unzip();
        let mut all = vec![series("Measured", Style::Line, &windows, sizes)];
        all.extend(
            self.model.map(|model| series("Closed form", Style::Dashed, &windows, model.working_sets(&windows))),
        );
        log_chart("Working set", WINDOW, WORKING_SET, all, Vec::new())
    }
}

pub(super) const FRAMES: &str = "Memory (frames)";
pub(super) const MISS_RATIO: &str = "Miss ratio (faults a reference)";
pub(super) const WINDOW: &str = "Window (references)";
pub(super) const WORKING_SET: &str = "Mean working set (pages)";

fn series(name: &str, style: Style, xs: &[u64], ys: impl IntoIterator<Item = f64>) -> Series {
    Series::new(name, style, xs.iter().map(|&x| x as f64).zip(ys).filter(|(_, y)| y.is_finite()))
}

pub(super) fn log_chart(title: &str, x: &str, y: &str, series: Vec<Series>, marks: Vec<Mark>) -> Chart {
    Chart { title: title.to_owned(), x: Axis::log(x), y: Axis::log(y), plot: Plot::Curves { series, marks } }
}
