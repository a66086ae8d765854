//! `--steps`: the frames after each reference, as textbooks draw them.

use super::summary;
use crate::paging::{Outcome, Run, Step, steps};
use crate::report::{Block, Cell, Document, Sheet};
use crate::trace::{Page, Reference, Source, for_each_batch};
use crate::{Error, Result};

/// The longest string that is drawn.
const MAX_REFERENCES: usize = 500;
/// The most combinations of policy and size that are drawn.
const MAX_DRAWINGS: usize = 50;
/// A drawing is folded at this many characters.
const WIDTH: usize = 100;
const MARGIN: usize = 10;

type Namer<'a> = &'a dyn Fn(Page) -> String;

/// The whole of a trace that is short enough to draw `drawings` times.
pub(super) fn read(source: impl Source, drawings: usize) -> Result<Vec<Reference>> {
    if drawings > MAX_DRAWINGS {
        return Err(Error::limit(format!(
            "--steps draws up to {MAX_DRAWINGS} combinations of policy and size, not {drawings}"
        )));
    }
    let mut references = Vec::new();
    for_each_batch(source, |batch| {
        references.extend_from_slice(batch);
        if references.len() <= MAX_REFERENCES {
            return Ok(());
        }
        Err(Error::limit(format!("--steps draws up to {MAX_REFERENCES} references, and this trace has more"))
            .with_help("add --limit 30 to draw its start"))
    })?;
    Ok(references)
}

/// Adds a drawing of each run to the view, and replaces the rows with one for each step.
pub(super) fn add_to<'a>(
    document: &mut Document,
    references: &[Reference],
    runs: impl Iterator<Item = (&'a Run, &'a Outcome)>,
    seed: u64,
    name: Namer,
) -> Result<()> {
    document.data = Sheet::new(["policy", "frames", "window", "step", "page", "write", "fault", "evicted", "resident"]);
    for (run, outcome) in runs {
        let steps = steps(references, run, seed)?;
        document.view.extend([Block::Heading(summary::label(outcome)), Block::Verbatim(draw(&steps, name))]);
        for (number, step) in (1..).zip(&steps) {
            let cells: [Cell; 6] = [
                Cell::Count(number),
                Cell::Text(name(step.reference.page)),
                u64::from(step.reference.is_write()).into(),
                u64::from(step.fault).into(),
                Cell::Text(list(step.evicted.iter().copied(), " ", name)),
                Cell::Text(list(step.frames.iter().flatten().map(|&(page, _)| page), " ", name)),
            ];
            document.data.push(summary::key(outcome).into_iter().chain(cells));
        }
    }
    if references.iter().any(|reference| reference.is_write()) {
        document.view.push(Block::Lines(vec!["* marks a write, and a dirty page.".into()]));
    }
    Ok(())
}

fn list(pages: impl Iterator<Item = Page>, between: &str, name: Namer) -> String {
    pages.map(name).collect::<Vec<_>>().join(between)
}

/// One column a reference, and one row a frame.
fn draw(steps: &[Step], name: Namer) -> String {
    let depth = steps.iter().map(|step| step.frames.len()).max().unwrap_or(0);
    let starred = |(page, star): (Page, bool)| name(page) + if star { "*" } else { "" };
    let column = |step: &Step| {
        let mut cells = vec![starred((step.reference.page, step.reference.is_write()))];
        cells.extend((0..depth).map(|frame| step.frames.get(frame).copied().flatten().map_or(".".into(), starred)));
        cells.extend([if step.fault { "F" } else { "" }.into(), list(step.evicted.iter().copied(), ",", name)]);
        cells
    };
    let columns: Vec<Vec<String>> = steps.iter().map(column).collect();
    let labels = ["reference".into()].into_iter().chain((1..=depth).map(|frame| format!("frame {frame}")));
    let labels: Vec<String> = labels.chain(["fault".into(), "evicted".into()]).collect();

    let mut folds: Vec<Vec<String>> = Vec::new();
    let mut used = WIDTH;
    for cells in &columns {
        let width = 2 + cells.iter().map(|cell| cell.chars().count()).max().unwrap_or(0);
        if used + width > WIDTH {
            folds.push(labels.iter().map(|label| format!("{label:MARGIN$}")).collect());
            used = MARGIN;
        }
        used += width;
        for (line, cell) in folds.last_mut().into_iter().flatten().zip(cells) {
            *line += &format!("{cell:width$}");
        }
    }
    let ruled = |lines: &Vec<String>| {
        let rule = "─".repeat(lines[0].trim_end().chars().count());
        let mut lines: Vec<_> = lines.iter().map(|line| line.trim_end()).collect();
        lines.insert(depth + 1, &rule);
        lines.insert(1, &rule);
        lines.join("\n")
    };
    folds.iter().map(ruled).collect::<Vec<_>>().join("\n\n")
}
