//! Recomputing the values and claims that a publication prints. docs/validation.md describes the files.

mod read;

use std::collections::HashMap;

use rayon::prelude::*;

use super::formula::{Chain, Formula, Name};
use crate::model::{Method, Metric, Model, RunEnd, Solution};
use crate::{Error, ErrorKind, Result, Scenario, SolveOptions, analytic, names, sim};

/// One validation file.
pub(crate) struct Publication {
    pub(crate) file: String,
    pub(crate) source: String,
    checks: Vec<Check>,
}

/// Values and claims that share their models.
struct Check {
    cite: String,
    /// The check's own, whose name is empty, and those that it is compared with.
    runs: Vec<Run>,
    /// The swept keys and their values, at each point.
    points: Vec<Vec<(String, String)>>,
    statements: Vec<Statement>,
}

struct Run {
    name: String,
    place: String,
    scenario: Scenario,
    method: Method,
    /// Applied after the sweep, so that a run may differ in a swept key.
    set: Vec<(String, String)>,
}

struct Statement {
    what: String,
    place: String,
    kind: Kind,
}

enum Kind {
    /// With what is printed at each point.
    Value(Formula, Vec<Printed>),
    /// The remark may say why the claim is known not to hold.
    Claim(Chain, Remark),
}

#[derive(Clone)]
struct Printed {
    figure: Figure,
    /// What is right, where the printed figure is known not to be.
    recomputed: Option<Figure>,
    remark: Remark,
}

#[derive(Clone, Debug)]
pub(crate) struct Figure {
    pub(crate) text: String,
    pub(crate) value: f64,
    pub(crate) tolerance: f64,
}

#[derive(Clone)]
struct Remark {
    /// `Misprint` or `Differs`, if the source is known to be out.
    known: Option<Verdict>,
    note: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Reproduced,
    /// The source slipped, and pagesim gives the corrected value.
    Misprint,
    /// The source says otherwise, for a known reason that is no slip.
    Differs,
    Miss,
}

/// A value or a claim at one point.
#[derive(Clone, Debug)]
pub(crate) struct Finding {
    pub(crate) cite: String,
    pub(crate) what: String,
    /// The file and line of the statement, and its position in its check.
    pub(crate) place: (String, usize),
    pub(crate) point: Vec<(String, String)>,
    /// Of the runs that it uses.
    pub(crate) methods: Vec<Method>,
    pub(crate) evidence: Evidence,
    pub(crate) verdict: Verdict,
    pub(crate) note: String,
}

#[derive(Clone, Debug)]
pub(crate) enum Evidence {
    /// Ours is NaN if the method gave no answer.
    Value { printed: Figure, recomputed: Option<Figure>, ours: f64 },
    /// `room` is what the closest relation has to spare; negative if it fails.
    Claim { terms: Vec<f64>, relations: Vec<&'static str>, room: f64 },
}

impl Verdict {
    pub(crate) const NAMES: &[(&str, Self)] = &[
        ("reproduced", Self::Reproduced),
        ("misprint", Self::Misprint),
        ("differs", Self::Differs),
        ("miss", Self::Miss),
    ];
}

impl Figure {
    fn admits(&self, value: f64) -> bool {
        // A value exactly half-way may have been rounded either way.
        (value - self.value).abs() <= self.tolerance * (1.0 + 1e-9)
    }
}

impl Publication {
    /// The number of times that [`Self::recompute`] reports progress.
    pub(crate) fn steps(&self) -> usize {
        self.checks.iter().map(|check| check.points.len()).sum()
    }

    /// Every finding, in the file's order, with a statement's points together.
    pub(crate) fn recompute(&self, progress: &(dyn Fn() + Sync)) -> Result<Vec<Finding>> {
        let at_each_point = |check: &Check| -> Result<Vec<Finding>> {
            let at = |point: usize| check.findings(point).inspect(|_| progress());
            let by_point: Vec<Result<_>> = (0..check.points.len()).into_par_iter().map(at).collect();
            let mut findings = by_point.into_iter().collect::<Result<Vec<_>>>()?.concat();
            findings.sort_by_key(|finding| finding.place.1);
            Ok(findings)
        };
        // Collecting every result first makes the error that is shown the first in the file.
        let by_check: Vec<Result<_>> = self.checks.par_iter().map(at_each_point).collect();
        Ok(by_check.into_iter().collect::<Result<Vec<_>>>()?.concat())
    }
}

impl Run {
    fn model(&self, point: &[(String, String)]) -> Result<Model> {
        let mut scenario = self.scenario.clone();
        let set = point.iter().chain(&self.set).try_for_each(|(key, value)| scenario.set(key, value));
        set.and_then(|()| scenario.model()).map_err(|error| error.context(&self.place))
    }

    fn solve(&self, point: &[(String, String)]) -> Result<Solution> {
        let model = self.model(point)?;
        if self.method != Method::Simulation {
            return analytic::solve_with(
                &model,
                self.method,
                &SolveOptions { distributions: true, ..Default::default() },
            );
        }
        let solution = sim::simulate(&model)?;
        match solution.run.as_ref().map(|run| run.end) {
            Some(RunEnd::Limit) => Err(Error::refused("the simulation met a limit before its precision")),
            _ => Ok(solution),
        }
    }
}

/// What a name in a formula stands for.
enum Meaning {
    Swept(usize),
    Measured { run: usize, metric: Metric },
}

impl Check {
    fn meaning(&self, name: &Name) -> Result<Meaning> {
        if let Some(key) = self.points[0].iter().position(|(key, _)| *key == name.word) {
            return Ok(Meaning::Swept(key));
        }
        let (run, metric) = name.word.rsplit_once('.').unwrap_or(("", &name.word));
        let unknown = || names::unknown("run", run, self.runs[1..].iter().map(|run| run.name.as_str()));
        let run = self.runs.iter().position(|known| known.name == run).ok_or_else(unknown)?;
        Ok(Meaning::Measured { run, metric: metric.parse()? })
    }

    fn findings(&self, point: usize) -> Result<Vec<Finding>> {
        let mut solutions: HashMap<usize, Result<Solution>> = HashMap::new();
        let mut findings = Vec::new();
        for (position, statement) in self.statements.iter().enumerate() {
            let (mut methods, mut refusal) = (Vec::new(), None);
            let mut look_up = |name: &Name| match self.meaning(name)? {
                Meaning::Swept(key) => Ok(crate::scenario::amount(&self.points[point][key].1)?.0),
                Meaning::Measured { run, metric } => {
                    if !methods.contains(&self.runs[run].method) {
                        methods.push(self.runs[run].method);
                    }
                    match solutions.entry(run).or_insert_with(|| self.runs[run].solve(&self.points[point])) {
                        Ok(solution) => measure(solution, metric, &name.subjects),
                        Err(error) if matches!(error.kind(), ErrorKind::Refused | ErrorKind::Limit) => {
                            refusal = Some(format!("No answer: {}.", error.message()));
                            Ok(f64::NAN)
                        }
                        Err(error) => Err(error.clone()),
                    }
                }
            };
            let (evidence, verdict, note) =
                statement.kind.judge(point, &mut look_up).map_err(|error| error.context(&statement.place))?;
            findings.push(Finding {
                cite: self.cite.clone(),
                what: statement.what.clone(),
                place: (statement.place.clone(), position),
                point: self.points[point].clone(),
                methods,
                evidence,
                verdict,
                note: refusal.unwrap_or(note),
            });
        }
        Ok(findings)
    }
}

impl Kind {
    fn judge(
        &self,
        point: usize,
        look_up: &mut dyn FnMut(&Name) -> Result<f64>,
    ) -> Result<(Evidence, Verdict, String)> {
        let (evidence, as_expected, remark) = match self {
            Self::Value(formula, printed) => {
                let (ours, Printed { figure, recomputed, remark }) = (formula.evaluate(look_up)?, &printed[point]);
                let as_expected = recomputed.as_ref().unwrap_or(figure).admits(ours);
                (Evidence::Value { printed: figure.clone(), recomputed: recomputed.clone(), ours }, as_expected, remark)
            }
            Self::Claim(chain, remark) => {
                let terms = chain.terms.iter().map(|term| term.evaluate(look_up)).collect::<Result<Vec<_>>>()?;
                let (holds, room) = chain.judge(&terms);
                let as_expected = holds == remark.known.is_none() && terms.iter().all(|term| term.is_finite());
                (Evidence::Claim { terms, relations: chain.relations.clone(), room }, as_expected, remark)
            }
        };
        let verdict = if as_expected { remark.known.unwrap_or(Verdict::Reproduced) } else { Verdict::Miss };
        Ok((evidence, verdict, remark.note.clone()))
    }
}

/// The one value of a metric for these subjects: a class, a station, or both in that order.
fn measure(solution: &Solution, metric: Metric, subjects: &[String]) -> Result<f64> {
    let rows = || solution.measures.iter().filter(|row| row.metric == metric);
    let of =
        |row: &crate::Measure| row.class.iter().chain(&row.station).map(|name| name.to_string()).collect::<Vec<_>>();
    let mut matching = rows().filter(|row| of(row) == subjects);
    let found = match (matching.next(), matching.next()) {
        (Some(row), None) => Some(row),
        // With one class, it need not be named.
        (None, _) if subjects.is_empty() && rows().count() == 1 => rows().next(),
        _ => None,
    };
    found.map(|row| row.value).ok_or_else(|| {
        let given: Vec<String> = rows().take(20).map(|row| format!("[{}]", of(row).join(", "))).collect();
        let help = if given.is_empty() {
            "it has no such metric for this model".to_owned()
        } else {
            format!("it has {}", given.join(" "))
        };
        Error::input(format!("`{}` gives no single `{metric}[{}]`", solution.method, subjects.join(", ")))
            .with_help(help)
    })
}
