//! A measurement as its working-set curve, its lifetime function and its phases.

use super::figures::{brief_time, byte_unit};
use super::{Axis, Block, Cell, Chart, Document, Plot, Series, Sheet, Style, ToDocument, bytes, grouped, percent};
use crate::study::{MeasuredPhase, MeasuredPoint, Measurement};

/// The most rows of a table for people.
const MOST_ROWS: usize = 12;

impl ToDocument for Measurement {
    fn document(&self, _illustrated: bool) -> Document {
        let mut data = Sheet::new(["window", "bytes", "fault_rate", "lifetime"]);
        for point in self.seen() {
            data.push([
                point.window.into(),
                point.bytes.into(),
                point.fault_rate.into(),
                point.fault_rate.recip().into(),
            ]);
        }
        let mut view = vec![Block::Findings(self.summary())];
        view.extend((!self.seen().is_empty()).then(|| Block::Table(self.table())));
        view.extend([Block::Lines(self.remarks()), Block::Heading("Phases".into()), Block::Table(self.phase_table())]);
        Document {
            title: format!("Measurement of {}", self.program),
            facts: vec![("measurement", self.stored())],
            data,
            view,
            charts: self.charts(),
            warnings: self.warnings.iter().cloned().chain(self.costly()).collect(),
            ..Document::default()
        }
    }
}

fn size(size: u64) -> Cell {
    Cell::Figure(bytes(size as f64))
}

impl Measurement {
    fn summary(&self) -> Vec<String> {
        let processes =
            if self.processes > 1 { format!(" in {} processes", grouped(self.processes)) } else { String::new() };
        let (time, peak) = (brief_time(self.cpu_time), bytes(self.peak_resident as f64));
        vec![
            format!("It used {time} of CPU time{processes}, and at most {peak} of memory."),
            format!("Measuring slowed it by about {}.", percent(self.overhead)),
        ]
    }

    /// A slowdown that readers of CSV should hear of too.
    fn costly(&self) -> Option<String> {
        (self.overhead >= 0.05).then(|| {
            format!("measuring slowed the program by about {}, which the rates allow for", percent(self.overhead))
        })
    }

    fn remarks(&self) -> Vec<String> {
        let uncertain = self.uncertain_from.map(|size| {
            format!(
                "From {} up, the faults may be out by over 10%: the program went back to pages that it had left idle, \
                 and the bits do not say for how long.",
                bytes(size as f64)
            )
        });
        let always = [
            "The program touches each size within its window of CPU time. The faults are those of LRU in that size, per \
             CPU second, without first touches."
                .to_owned(),
            format!(
                "Sizes below {} are too small to see: the program passes them too quickly, or the TLB hides them.",
                bytes(self.least_seen as f64)
            ),
        ];
        always.into_iter().chain(uncertain).collect()
    }

    fn table(&self) -> Sheet {
        let (seen, mut sheet) = (self.seen(), Sheet::new(["window", "working set", "faults per second", "lifetime"]));
        let rows = seen.len().min(MOST_ROWS);
        for point in
            (0..rows).map(|row| &seen[seen.len() - 1 - (rows - 1 - row) * (seen.len() - 1) / (rows - 1).max(1)])
        {
            let time = |time: Option<f64>| {
                time.filter(|time| time.is_finite()).map_or(Cell::Empty, |time| Cell::Figure(brief_time(time)))
            };
            sheet.push([
                time(point.window),
                size(point.bytes),
                (point.fault_rate.round() as u64).into(),
                time(Some(point.fault_rate.recip())),
            ]);
        }
        sheet
    }

    fn phase_table(&self) -> Sheet {
        let mut sheet = Sheet::new(["from (CPU s)", "to", "resident", "touched in 50 ms", "most touched"]);
        for phase in self.phases(MOST_ROWS) {
            let times = [phase.start, phase.end].map(|time| Cell::Figure(format!("{time:.2}")));
            sheet.push(times.into_iter().chain([phase.resident, phase.working_set, phase.touched].map(size)));
        }
        sheet
    }

    fn charts(&self) -> Vec<Chart> {
        let (unit, length) = byte_unit(self.peak_resident as f64);
        let chart = |title: &str, x: Axis, y: Axis, series: Vec<Series>| Chart {
            title: title.to_owned(),
            x,
            y,
            plot: Plot::Curves { series, marks: Vec::new() },
        };
        let curve = |place: &dyn Fn(&MeasuredPoint) -> Option<(f64, f64)>| {
            vec![Series::new("", Style::Line, self.seen().iter().filter_map(place))]
        };
        let steps = |name: &str, style: Style, size: fn(&MeasuredPhase) -> u64| {
            let ends = |phase: &MeasuredPhase| [phase.start, phase.end].map(|time| (time, size(phase) as f64 / length));
            Series::new(name, style, self.timeline.iter().flat_map(ends))
        };
        let memory = || Axis::linear(format!("Memory ({unit})"));
        let sizes = curve(&|point| Some((point.window?, point.bytes as f64 / length)));
        let lifetimes =
            curve(&|point| (point.fault_rate > 0.0).then(|| (point.bytes as f64 / length, point.fault_rate.recip())));
        let phases = vec![
            steps("resident", Style::Dashed, |phase| phase.resident),
            steps("most touched", Style::Line, |phase| phase.touched),
            steps("touched in 50 ms", Style::Line, |phase| phase.working_set),
        ];
        vec![
            chart("Working set", Axis::log("Window (CPU seconds)"), memory(), sizes),
            chart("Lifetime under LRU", memory(), Axis::log("Lifetime (CPU seconds between faults)"), lifetimes),
            chart("Phases", Axis::linear("CPU time (s)"), memory(), phases),
        ]
    }
}
