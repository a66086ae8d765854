//! A storage hierarchy: the CPU stalls for its first levels and switches tasks for the rest.

use rand_distr::Binomial;

use super::clock::{exact_ticks, ticks};
use super::job::JobId;
use super::program::{Plain, REFERENCES_PER_EVENT, Script, refer_at_once};
use super::seeds::Seeds;
use crate::Result;
use crate::model::{Hierarchy, Locality, Model};
use crate::paging::{PolicySpec, ResidentSet};
use crate::stats::{Geometric, Purpose, Stream};

/// What running some references came to.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Stalls {
    /// The references executed, with the one that missed.
    pub(super) references: u64,
    /// The CPU time that they took, in ticks, with the overhead of a switch.
    pub(super) work: f64,
    /// The level that has the page that the job must wait for.
    pub(super) missed_at: Option<u16>,
    /// The computing that this took, in events.
    pub(super) effort: u64,
}

/// A job's program, and its part of each level but the last.
struct Tenant {
    references: Plain,
    levels: Vec<Box<dyn ResidentSet>>,
}

pub(super) struct Store<'a> {
    hierarchy: &'a Hierarchy,
    scripts: &'a [Option<Script>],
    seeds: Seeds,
    stream: Stream,
    /// In ticks, for each level that the CPU waits for.
    stalls: Vec<f64>,
    /// The pages of each level that a job has.
    parts: Vec<u32>,
    starts_warm: Vec<bool>,
    /// The references executed so far, and the CPU time that they took.
    executed: (f64, f64),
    /// By job, made when first needed.
    tenants: Vec<Option<Tenant>>,
}

impl<'a> Store<'a> {
    pub(super) fn new(model: &Model, hierarchy: &'a Hierarchy, scripts: &'a [Option<Script>], seeds: Seeds) -> Self {
        let jobs = model.peak_total(|_| 1.0).unwrap_or(1.0).max(1.0) as u32;
        let parts = match &hierarchy.locality {
            Locality::Ratios(_) => Vec::new(),
            Locality::Capacities(capacities) => capacities.iter().map(|pages| (pages / jobs).max(1)).collect(),
        };
        let warm = model.classes.iter().map(|class| class.memory.is_none() && model.settings.warmup.is_none());
        Self {
            hierarchy,
            scripts,
            seeds,
            stream: seeds.stream(Purpose::Transfers, 0),
            stalls: (0..hierarchy.switch_after).map(|level| exact_ticks(hierarchy.stall(level))).collect(),
            parts,
            starts_warm: warm.collect(),
            executed: (0.0, 0.0),
            tenants: Vec::new(),
        }
    }

    /// Executes up to `most` references that take `execution` ticks each beside their stalls.
    pub(super) fn execute(&mut self, job: JobId, class: usize, execution: f64, most: u64) -> Result<Stalls> {
        let mut stalls = match &self.hierarchy.locality {
            Locality::Ratios(hits) => self.draw(hits, most),
            Locality::Capacities(_) => self.refer(job, class, most)?,
        };
        stalls.work += execution * (stalls.references - u64::from(stalls.missed_at.is_some())) as f64;
        if stalls.missed_at.is_some() {
            stalls.work += exact_ticks(self.hierarchy.overhead(self.hierarchy.switch_after));
        }
        self.executed = (self.executed.0 + stalls.references as f64, self.executed.1 + stalls.work);
        Ok(stalls)
    }

    /// A number of references that is likely to fit in `work` ticks, or a few if that is very little.
    pub(super) fn references_in(&self, work: f64) -> f64 {
        if self.executed.1 > 0.0 { (0.75 * work * self.executed.0 / self.executed.1).max(8.0) } else { 1.0 }
    }

    /// Independent references: a geometric run of stalls, split multinomially among the levels.
    fn draw(&mut self, hits: &[f64], most: u64) -> Stalls {
        let (near, far) = hits.split_at(self.stalls.len());
        let miss: f64 = far.iter().sum();
        let run = Geometric::new(miss).failures(&mut self.stream);
        let mut stalls = Stalls { references: run.saturating_add(1).min(most), ..Stalls::default() };
        let (mut left, mut probability) = (run.min(most), near.iter().sum::<f64>());
        for (hit, stall) in near.iter().zip(&self.stalls).skip(1).rev() {
            let count = Binomial::new(left, (hit / probability).min(1.0)).map_or(0, |law| self.stream.sample(law));
            stalls.work += count as f64 * stall;
            (left, probability) = (left - count, probability - hit);
        }
        stalls.work += left as f64 * self.stalls[0];
        if run < most {
            let mut rest = self.stream.uniform() * miss;
            let passed = far[..far.len() - 1].iter().take_while(|hit| {
                rest -= **hit;
                rest >= 0.0
            });
            stalls.missed_at = Some((near.len() + passed.count()) as u16);
        }
        stalls
    }

    /// A program's own references. Every level sees every reference, so each holds what the one above it does.
    fn refer(&mut self, job: JobId, class: usize, most: u64) -> Result<Stalls> {
        if self.tenants.len() <= job.0 as usize {
            self.tenants.resize_with(job.0 as usize + 1, || None);
        }
        let Some(script) = &self.scripts[class] else { unreachable!("capacities need programs with references") };
        let stream = || self.seeds.stream(Purpose::References, job.0.into());
        let tenant = self.tenants[job]
            .get_or_insert_with(|| Tenant { references: Plain::new(script, 0, stream()), levels: Vec::new() });
        for &part in &self.parts[tenant.levels.len()..] {
            let mut level = "lru".parse::<PolicySpec>()?.resident_set(part, stream())?;
            for reference in script.warm_start(if self.starts_warm[class] { part } else { 0 }, &mut self.stream) {
                refer_at_once(level.as_mut(), reference);
            }
            tenant.levels.push(level);
        }
        let mut stalls = Stalls::default();
        while stalls.references < most && stalls.missed_at.is_none() {
            let ahead = tenant.references.peek(most - stalls.references)?;
            let mut used = tenant.levels[0].run(ahead);
            for level in &mut tenant.levels[1..] {
                level.run(&ahead[..used]);
            }
            stalls.work += used as f64 * self.stalls[0];
            if let Some(&reference) = ahead.get(used) {
                let found = tenant
                    .levels
                    .iter_mut()
                    .map(|level| refer_at_once(level.as_mut(), reference))
                    .filter(|hit| !hit)
                    .count();
                match self.stalls.get(found) {
                    Some(stall) => stalls.work += stall,
                    None => stalls.missed_at = Some(found as u16),
                }
                used += 1;
                stalls.effort += 1;
            }
            tenant.references.advance(used);
            stalls.references += used as u64;
        }
        stalls.effort += stalls.references / REFERENCES_PER_EVENT;
        Ok(stalls)
    }

    /// The time that a page spends being moved out of `level`, in ticks.
    pub(super) fn draw_transfer(&mut self, level: u16) -> f64 {
        ticks(self.hierarchy.transfer(level.into(), self.hierarchy.switch_after) * self.stream.exponential())
    }

    /// A job has left memory, so its successor starts cold.
    pub(super) fn discard(&mut self, job: JobId) {
        if let Some(Some(tenant)) = self.tenants.get_mut(job.0 as usize) {
            tenant.references.rewind();
            tenant.levels.clear();
        }
    }
}
