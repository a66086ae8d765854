//! `pagesim fit`: generator parameters that imitate a trace, and how well they do.

use clap::{Args, ValueEnum};

use super::output::OutputArgs;
use super::profile_report::{FRAMES, MISS_RATIO, WINDOW, WORKING_SET, log_chart};
use super::trace_args::{TraceArgs, Watched};
use super::{Status, console};
use crate::Result;
use crate::report::{Block, Cell, Chart, Document, Series, Sheet, Style, grouped, percent};
use crate::study::fit::{Curve, Curves, Errors};
use crate::trace::{Fitted, Fitter, Profile, significant};

/// An imitation whose mean error on some curve is above this gets a warning.
const POOR: f64 = 0.25;

/// Find generator parameters that imitate a trace, with the error of the imitation
#[derive(Args)]
#[command(after_help = "Examples:\n  pagesim fit gzip.lackey --plot fit.svg\n  \
    pagesim generate two-stack --preset 2 -n 1M | pagesim fit - --model two-stack")]
pub(super) struct FitArgs {
    #[command(flatten)]
    trace: TraceArgs,

    /// The models to fit
    #[arg(long, value_enum, value_delimiter = ',', ignore_case = true, default_value = "two-stack,vsl,lru-stack")]
    model: Vec<Model>,

    /// The most bands of depths in the lru-stack model
    #[arg(long, value_name = "N", default_value_t = 24, value_parser = clap::value_parser!(u16).range(1..=1000))]
    bands: u16,

    /// The seed of the imitations; the parameters do not depend on it
    #[arg(long, default_value_t = 1)]
    seed: u64,

    #[command(flatten)]
    output: OutputArgs,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Model {
    #[value(alias = "two_stack")]
    TwoStack,
    Vsl,
    #[value(alias = "lru_stack")]
    LruStack,
}

struct Imitation {
    name: &'static str,
    fitted: Fitted,
    curves: Curves,
    errors: [Errors; 4],
}

impl FitArgs {
    pub(super) fn execute(self) -> Result<Status> {
        let output = self.output.open(&self.trace.paths())?;
        let mut input = self.trace.input();
        input.keep()?;
        let profile = Profile::measure(Watched(input.open()?, console::progress(None)), 0, Some(&[]))?;
        let fitter = Fitter::new(&profile)?;
        let bar = console::progress(Some(1 + self.model.len() as u64)).with_message("comparing imitations");
        let original = Curves::of_trace(&profile, input.open()?)?;
        let mut imitations = Vec::new();
        for &model in Model::value_variants().iter().filter(|model| self.model.contains(model)) {
            bar.inc(1);
            let (name, fitted) = match model {
                Model::TwoStack => ("two-stack", fitter.two_stack()),
                Model::Vsl => ("vsl", fitter.vsl()),
                Model::LruStack => ("lru-stack", fitter.lru_stack(self.bands.into())),
            };
            let curves = Curves::of_pattern(&fitted.pattern()?, &profile, self.seed)?;
            imitations.push(Imitation {
                name,
                fitted,
                errors: Curve::ALL.map(|curve| curves.errors(&original, curve)),
                curves,
            });
        }
        drop(bar);

        let mut facts = input.facts();
        facts.extend(
            [("references", profile.references()), ("pages", profile.pages()), ("seed", self.seed)]
                .map(|(name, value)| (name, value.into())),
        );
        output.write(&Document {
            title: format!("Models fitted to {}", input.name()),
            facts,
            data: data(&imitations, significant(profile.write_share())),
            view: view(&imitations, &profile),
            charts: Curve::ALL.map(|curve| chart(curve, &original, &imitations)).into(),
            warnings: imitations.iter().filter_map(Imitation::warning).collect(),
        })?;
        Ok(Status::Done)
    }
}

fn label(curve: Curve) -> &'static str {
    ["working set", "LRU", "FIFO", "Clock"][curve as usize]
}

impl Imitation {
    fn warning(&self) -> Option<String> {
        let (curve, errors) = Curve::ALL.into_iter().zip(self.errors).max_by(|a, b| a.1.mean.total_cmp(&b.1.mean))?;
        (errors.mean > POOR).then(|| {
            format!(
                "{} imitates this trace poorly: its {} curve is off by {} on average",
                self.name,
                label(curve),
                percent(errors.mean)
            )
        })
    }

    /// The line for a scenario's `program` table. With `wrap`, a long list takes several.
    fn program(&self, wrap: bool) -> String {
        match &self.fitted {
            Fitted::TwoStack { l1, l2, pages, lambdas: [first, second, third] } => format!(
                "two_stack = {{ lambda1 = {first:?}, lambda2 = {second:?}, lambda3 = {third:?}, l1 = {l1}, l2 = {l2}, pages = {pages} }}"
            ),
            Fitted::Vsl { l, pages, lambda } => format!("vsl = {{ lambda = {lambda:?}, l = {l}, pages = {pages} }}"),
            Fitted::LruStack(bands) => {
                let bands: Vec<String> = bands.iter().map(|(end, share)| format!("[{end}, {share:?}]")).collect();
                let lines: Vec<String> = bands.chunks(5).map(|line| line.join(", ")).collect();
                if wrap && lines.len() > 1 {
                    format!("lru_stack = {{ bands = [\n  {},\n] }}", lines.join(",\n  "))
                } else {
                    format!("lru_stack = {{ bands = [{}] }}", lines.join(", "))
                }
            }
        }
    }

    /// The model as `generate` takes it.
    fn arguments(&self) -> String {
        let flags = match &self.fitted {
            Fitted::TwoStack { l1, l2, pages, lambdas: [first, second, third] } => {
                format!(
                    "--lambda1 {first:?} --lambda2 {second:?} --lambda3 {third:?} --l1 {l1} --l2 {l2} --pages {pages}"
                )
            }
            Fitted::Vsl { l, pages, lambda } => format!("--lambda {lambda:?} --l {l} --pages {pages}"),
            Fitted::LruStack(bands) => {
                format!(
                    "--bands {}",
                    bands.iter().map(|(end, share)| format!("{end}:{share:?}")).collect::<Vec<_>>().join(",")
                )
            }
        };
        format!("{} {flags}", self.name)
    }
}

fn data(imitations: &[Imitation], writes: f64) -> Sheet {
    let errors = ["error", "worst_error"]
        .into_iter()
        .flat_map(|kind| Curve::ALL.map(|curve| format!("{}_{kind}", curve.name())));
    let parameters =
        ["lambda1", "lambda2", "lambda3", "l1", "l2", "lambda", "l", "pages", "writes", "program", "arguments"];
    let mut sheet = Sheet::new(["model".to_owned()].into_iter().chain(errors).chain(parameters.map(str::to_owned)));
    for imitation in imitations {
        let count = |value: u32| Cell::Count(value.into());
        let mut row = vec![Cell::text(imitation.name)];
        row.extend(imitation.errors.map(|errors| errors.mean.into()));
        row.extend(imitation.errors.map(|errors| errors.worst.into()));
        let (empty_before, given, pages) = match imitation.fitted {
            Fitted::TwoStack { l1, l2, pages, lambdas } => {
                (0, [&lambdas.map(Cell::from)[..], &[count(l1), count(l2)]].concat(), pages)
            }
            Fitted::Vsl { l, pages, lambda } => (5, vec![lambda.into(), count(l)], pages),
            Fitted::LruStack(ref bands) => (0, Vec::new(), bands.last().map_or(0, |band| band.0)),
        };
        let empty = || std::iter::repeat(Cell::Empty);
        row.extend(empty().take(empty_before).chain(given).chain(empty()).take(7));
        row.extend([
            count(pages),
            writes.into(),
            Cell::Text(imitation.program(false)),
            Cell::Text(imitation.arguments()),
        ]);
        sheet.push(row);
    }
    sheet
}

fn view(imitations: &[Imitation], profile: &Profile) -> Vec<Block> {
    let mut table = Sheet::new(["model"].into_iter().chain(Curve::ALL.map(label)));
    for imitation in imitations {
        let errors = imitation
            .errors
            .map(|errors| Cell::Figure(format!("{} ({})", percent(errors.mean), percent(errors.worst))));
        table.push([Cell::text(imitation.name)].into_iter().chain(errors));
    }
    let (references, writes) = (profile.references(), significant(profile.write_share()));
    let mut view = vec![
        Block::Lines(vec![format!("{} references, {} distinct pages.", grouped(references), grouped(profile.pages()))]),
        Block::Heading("Mean (and worst) error of the imitation".to_owned()),
        Block::Table(table),
    ];
    for imitation in imitations {
        let write_flag = if writes > 0.0 { format!(" --writes {writes:?} --trace-format csv") } else { String::new() };
        let command = format!("# pagesim generate {} -n {references}{write_flag}", imitation.arguments());
        view.push(Block::Heading(format!("{}, to paste under [classes.NAME.program]", imitation.name)));
        view.push(Block::Verbatim(format!("{}\nwrites = {writes:?}\n{command}", imitation.program(true))));
    }
    view
}

fn chart(curve: Curve, original: &Curves, imitations: &[Imitation]) -> Chart {
    let series = |name: &str, style, curves: &Curves| {
        Series::new(name, style, curves.points(curve).iter().map(|&(x, y)| (x as f64, y)))
    };
    let mut all = vec![series("trace", Style::Line, original)];
    all.extend(imitations.iter().map(|imitation| series(imitation.name, Style::Dashed, &imitation.curves)));
    match curve {
        Curve::WorkingSet => {
            log_chart("Working set of the trace and its imitations", WINDOW, WORKING_SET, all, Vec::new())
        }
        _ => log_chart(&format!("Miss ratio under {}", label(curve)), FRAMES, MISS_RATIO, all, Vec::new()),
    }
}
