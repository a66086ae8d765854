//! Results as one row a value.

use crate::model::Measure;
use crate::report::{Cell, Sheet};
use crate::sim::Sample;
use crate::study::{Evaluation, Swept};

pub(super) fn result_sheet(keys: &[String], evaluations: &[Evaluation]) -> Sheet {
    let columns = ["method", "metric", "class", "station", "value", "low", "high"];
    let mut sheet = Sheet::new(keys.iter().map(String::as_str).chain(columns));
    for evaluation in evaluations {
        for solution in &evaluation.solutions {
            for measure in &solution.measures {
                let point = evaluation.values.iter().map(swept_cell).chain([Cell::text(solution.method)]);
                let (low, high) = measure.interval.unzip();
                sheet.push(point.chain(cells(measure)).chain([low.into(), high.into()]));
            }
        }
    }
    sheet
}

/// A time series: each value is the mean over the interval that ends at its time.
pub(crate) fn series_sheet(series: &[Sample]) -> Sheet {
    let mut sheet = Sheet::new(["time", "metric", "class", "station", "value"]);
    for sample in series {
        sample.measures.iter().for_each(|measure| sheet.push([sample.time.into()].into_iter().chain(cells(measure))));
    }
    sheet
}

fn cells(measure: &Measure) -> [Cell; 4] {
    [
        Cell::text(measure.metric),
        measure.class.as_deref().into(),
        measure.station.as_deref().into(),
        measure.value.into(),
    ]
}

pub(super) fn swept_cell(value: &Swept) -> Cell {
    match (value.text.parse(), value.number) {
        (Ok(whole), _) => Cell::Count(whole),
        (_, Some(number)) => Cell::Number(number),
        _ => Cell::text(&value.text),
    }
}
