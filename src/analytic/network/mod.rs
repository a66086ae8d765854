//! Queueing networks in the abstract, and the basic solvers that every layered technique calls.

mod approximate;
mod convolution;
mod equations;
mod rates;
mod recursion;
mod wide;

pub(super) use rates::{Mixed, Rates};
pub(super) use wide::Wide;

use std::sync::Arc;

use crate::{Error, Result};
use equations::Equations;

/// The most arithmetic steps that one exact solution may take: a few seconds.
pub(super) const MAX_STEPS: f64 = 1e10;
/// The most bytes of tables that one exact solution may hold.
const MAX_BYTES: f64 = 512.0 * 1024.0 * 1024.0;

/// The intensity of a class.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Load {
    Closed { population: f64, think: f64 },
    Open { rate: f64 },
}

impl Load {
    pub(super) fn batch(population: f64) -> Self {
        Self::Closed { population, think: 0.0 }
    }

    /// The most jobs that the class can have.
    pub(super) fn most(self) -> f64 {
        match self {
            Self::Closed { population, .. } => population,
            Self::Open { .. } => f64::INFINITY,
        }
    }

    /// The population of a closed class, and 0 for an open one.
    pub(super) fn population(self) -> f64 {
        if self.most().is_finite() { self.most() } else { 0.0 }
    }

    /// The arrival rate of an open class, and 0 for a closed one.
    pub(super) fn arrivals(self) -> f64 {
        match self {
            Self::Closed { .. } => 0.0,
            Self::Open { rate } => rate,
        }
    }

    pub(super) fn think(self) -> f64 {
        match self {
            Self::Closed { think, .. } => think,
            Self::Open { .. } => 0.0,
        }
    }
}

/// One class's part in a residence-time equation.
///
/// A job stays `base + slope * backlog`, where the backlog is what it finds on arrival: the sum over classes of
/// `throughput * (weight * residence + extra)`. At a separable queue the backlog is the number of jobs.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Terms {
    pub(super) base: f64,
    pub(super) slope: f64,
    pub(super) weight: f64,
    pub(super) extra: f64,
}

#[derive(Clone, Debug)]
pub(super) enum Kind {
    Delay,
    Queue(Rates),
    /// A queue with its own residence-time equation, by class.
    Modified(Vec<Terms>),
}

#[derive(Clone, Debug)]
pub(super) struct Centre {
    pub(super) name: Arc<str>,
    /// By class.
    pub(super) demand: Vec<f64>,
    pub(super) kind: Kind,
}

impl Centre {
    pub(super) fn is_load_dependent(&self) -> bool {
        matches!(&self.kind, Kind::Queue(rates) if rates.len() > 1)
    }

    /// The work that the open classes bring each second.
    pub(super) fn open_load(&self, loads: &[Load]) -> f64 {
        self.demand.iter().zip(loads).map(|(demand, load)| demand * load.arrivals()).sum()
    }

    pub(super) fn saturated(&self) -> Error {
        Error::refused(format!("the open classes saturate `{}`", self.name))
            .with_help("lower an arrival rate, or add capacity")
    }
}

#[derive(Clone, Debug)]
pub(super) struct Network {
    pub(super) loads: Vec<Load>,
    /// By class, the most closed jobs that there can be: its population, or more if that is only a mean.
    pub(super) peaks: Vec<f64>,
    pub(super) centres: Vec<Centre>,
}

/// A basic solver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Engine {
    /// Over every population up to the given one, which must be whole.
    Exact,
    Linearizer,
    /// Below one job, a class's own queue counts against what it finds, as in Table 9.4 of Lazowska et al.
    Schweitzer,
    /// The same, except that a class of under one job simply never finds itself. That suits a mean of jobs that
    /// come and go, whose stay is never shorter than their demand.
    Transient,
}

/// The solution of a network.
#[derive(Clone, Debug)]
pub(super) struct Flows {
    /// By class.
    pub(super) throughput: Vec<f64>,
    /// The mean number of jobs, by centre and class.
    pub(super) queue: Vec<Vec<f64>>,
    /// The mean number of busy servers, by centre and class.
    pub(super) busy: Vec<Vec<f64>>,
    /// By centre, the probabilities of 0, 1, … jobs. Empty unless asked for.
    pub(super) distribution: Vec<Vec<f64>>,
    pub(super) iterations: u64,
}

impl Network {
    pub(super) fn solve(&self, engine: Engine) -> Result<Flows> {
        if engine == Engine::Exact {
            self.check_size(self.needs_convolution())?;
            if self.needs_convolution() {
                return convolution::solve(self, 0);
            }
        }
        let equations = Equations::new(self)?;
        let point = match engine {
            Engine::Exact => recursion::solve(&equations),
            Engine::Linearizer => approximate::linearizer(&equations)?,
            Engine::Schweitzer => approximate::schweitzer(&equations, false)?,
            Engine::Transient => approximate::schweitzer(&equations, true)?,
        };
        Ok(equations.flows(self, &point))
    }

    /// Solves a separable network exactly, with the probabilities of fewer than `depth` jobs at each queue.
    pub(super) fn solve_with_distributions(&self, depth: usize) -> Result<Flows> {
        self.check_size(true)?;
        convolution::solve(self, depth)
    }

    /// The closed classes that have jobs, as (class, population).
    pub(super) fn closed(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.loads.iter().map(|load| load.most()).enumerate().filter(|(_, jobs)| *jobs > 0.0 && jobs.is_finite())
    }

    /// The most closed jobs that can be at a centre.
    pub(super) fn closed_at(&self, centre: &Centre) -> f64 {
        self.peaks.iter().zip(&centre.demand).filter(|(_, demand)| **demand > 0.0).map(|(jobs, _)| jobs).sum()
    }

    pub(super) fn is_whole(&self) -> bool {
        self.closed().all(|(_, jobs)| jobs.fract() == 0.0)
    }

    /// Whether [`Engine::Exact`] can take the network in at most `steps`.
    pub(super) fn is_affordable(&self, steps: f64) -> bool {
        let (needed, bytes) = self.cost(self.needs_convolution());
        self.is_whole() && needed <= steps && bytes <= MAX_BYTES
    }

    fn needs_convolution(&self) -> bool {
        self.centres.iter().any(Centre::is_load_dependent)
            && !self.centres.iter().any(|centre| matches!(centre.kind, Kind::Modified(_)))
    }

    fn points(&self) -> f64 {
        self.closed().map(|(_, jobs)| jobs + 1.0).product()
    }

    /// The steps and bytes of an exact solution.
    fn cost(&self, convolves: bool) -> (f64, f64) {
        let (points, classes, centres) = (self.points(), self.closed().count() as f64, self.centres.len() as f64);
        if !convolves {
            let longest = self.closed().map(|(_, jobs)| jobs + 1.0).fold(1.0, f64::max);
            return (points * classes * (centres + 8.0), points / longest * centres * 8.0);
        }
        let passes = |centre: &Centre| match &centre.kind {
            Kind::Queue(rates) => (rates.len() as f64).min(self.closed_at(centre)) + 1.0,
            _ => 0.0,
        };
        let depth = centres.log2().ceil() + 1.0;
        (6.0 * points * classes * depth * self.centres.iter().map(passes).sum::<f64>(), points * 16.0 * (depth + 3.0))
    }

    fn check_size(&self, convolves: bool) -> Result<()> {
        if let Some((_, jobs)) = self.closed().find(|(_, jobs)| jobs.fract() != 0.0) {
            return Err(Error::refused(format!("exact MVA needs whole populations, not {jobs}"))
                .with_help("the methods `linearizer` and `schweitzer` take fractional populations"));
        }
        let (steps, bytes) = self.cost(convolves);
        if steps > MAX_STEPS || bytes > MAX_BYTES {
            let (points, mebibytes) = (self.points(), bytes / 1024.0 / 1024.0);
            return Err(Error::limit(format!(
                "exact MVA is too large here: {points:.1e} population vectors need {steps:.1e} steps and \
                 {mebibytes:.1e} MiB, and the limits are {MAX_STEPS:.0e} steps and {} MiB",
                MAX_BYTES / 1024.0 / 1024.0
            ))
            .with_help("use the method `linearizer`, whose cost does not grow with the populations"));
        }
        Ok(())
    }
}
