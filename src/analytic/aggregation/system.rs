//! A model with its memory queues, and the subnetwork that each set of jobs in memory makes.

use super::hierarchy::Techniques;
use super::memory::Memory;
use super::subnetwork::{Customer, Subnetwork};
use crate::Result;
use crate::analytic::competition::Competition;
use crate::analytic::demands::JobDemand;
use crate::analytic::faults::{Demands, Occupancy};
use crate::analytic::network::{Flows, Load};
use crate::analytic::outcome::{Outcome, Totals};
use crate::model::ClassId;

#[derive(Clone, Copy)]
pub(super) struct System<'a> {
    pub(super) demands: Demands<'a>,
    pub(super) loads: &'a [Load],
    pub(super) memory: &'a Memory,
    /// By class, whether it is behind its goal.
    pub(super) boosted: &'a [bool],
    /// How fast the classes make references, if they compete for frames.
    pub(super) competition: &'a Competition,
    pub(super) used: &'a Techniques,
}

/// The system with given jobs in memory. Its classes are the model's, and then the loading classes.
pub(super) struct Snapshot {
    pub(super) net: Subnetwork,
    jobs: Vec<JobDemand>,
    /// By the model's class, the jobs that hold frames.
    pub(super) held: Vec<f64>,
    /// Those of them that are not thinking.
    active: Vec<f64>,
}

impl System<'_> {
    /// Whether the demands depend on the jobs in memory.
    pub(super) fn has_varying_demands(&self) -> bool {
        let model = self.demands.model;
        let is_constant =
            |paging: &crate::model::Paging| paging.allocation.has_fixed_sets() && !paging.allocation.has_page_cache();
        let shares_vary = !model.paging.as_ref().is_none_or(is_constant);
        self.memory.members().any(|(c, member)| member.reloads || (shares_vary && model.pages(&model.classes[c])))
    }

    /// The loads with every job ready that can be: the model's, and then the loading classes'.
    pub(super) fn peak_loads(&self) -> Vec<Load> {
        let room = |&c: &usize| {
            self.memory
                .member(c)
                .map_or(0.0, |own| self.memory.pools[own.pool].room(own.size).min(self.loads[c].most()))
        };
        self.loads.iter().copied().chain(self.memory.owners.iter().map(room).map(Load::batch)).collect()
    }

    /// Who holds memory when the pools' classes have these `active` jobs, the loading classes' after the others.
    pub(super) fn occupancy(&self, active: &[f64]) -> Occupancy {
        let mut occupancy = Occupancy::peak(self.demands.model);
        for (c, member) in self.memory.members() {
            occupancy.active[c] = active[c] + member.loading.map_or(0.0, |loading| active[loading]);
        }
        let active = occupancy.active.clone();
        let thinkers = |c: usize| self.thinkers(c, &active);
        for (c, _) in self.memory.members() {
            occupancy.held[c] = active[c] + thinkers(c) * self.memory.kept(c, self.used_beside(c, &active), &thinkers);
        }
        occupancy
    }

    /// The same, with the faults of the users who have lost their pages. Others wait for memory with the probability
    /// `contention`, and nobody then keeps any pages while thinking.
    pub(super) fn occupancy_with_reloads(&self, active: &[f64], contention: f64) -> Occupancy {
        let occupancy = self.occupancy(active);
        let reloads = |c: usize| {
            let Some(member) = self.memory.member(c).filter(|own| own.reloads) else { return 0.0 };
            // A job that did not wait was one of the thinkers.
            let thinkers = |other: usize| self.thinkers(other, &occupancy.active) + f64::from(other == c);
            let used = self.used_beside(c, &occupancy.active) - member.size;
            1.0 - (1.0 - contention) * self.memory.kept(c, used, &thinkers)
        };
        let reloads = (0..occupancy.active.len()).map(reloads).collect();
        Occupancy { reloads, ..occupancy }
    }

    /// The probability that users wait for room under load control, while memory holds the jobs of `occupancy`. Those
    /// who wait are a birth-death chain, in which the classes' jobs end at these `throughputs`.
    pub(super) fn contention(&self, occupancy: &Occupancy, throughputs: &[f64]) -> f64 {
        let users = || self.memory.members().filter(|(_, own)| own.reloads);
        let ends: f64 = users().map(|(c, _)| throughputs[c]).sum();
        let (mut thinkers, mut arrivals) = (0.0, 0.0);
        for (c, member) in users() {
            if !self.memory.pools[member.pool].fits(self.used_beside(c, &occupancy.active) + member.size) {
                let own = self.thinkers(c, &occupancy.active);
                (thinkers, arrivals) = (thinkers + own, arrivals + own / self.loads[c].think());
            }
        }
        let (mut weight, mut total, mut waiting) = (1.0, 1.0, 0.0);
        while waiting < thinkers && total < 1e6 && weight > 1e-6 {
            weight *= arrivals * (1.0 - waiting / thinkers) / ends;
            (total, waiting) = (total + weight, waiting + 1.0);
        }
        1.0 - 1.0 / total
    }

    /// The users of a class who are not `active`.
    fn thinkers(&self, c: usize, active: &[f64]) -> f64 {
        if self.loads[c].think() > 0.0 { (self.loads[c].most() - active[c]).max(0.0) } else { 0.0 }
    }

    /// The room taken by the `active` jobs in the pool of class `c`.
    pub(super) fn used_beside(&self, c: usize, active: &[f64]) -> f64 {
        let pool = self.memory.member(c).map(|own| own.pool);
        self.memory
            .members()
            .filter(|(_, own)| Some(own.pool) == pool)
            .map(|(other, own)| active[other] * own.size)
            .sum()
    }

    /// The subnetwork under `loads`, with the demands of `occupancy`.
    pub(super) fn snapshot(&self, mut occupancy: Occupancy, loads: &[Load]) -> Result<Snapshot> {
        let model = self.demands.model;
        occupancy.competing = self.competition.rates(self.demands, &occupancy)?;
        let mut jobs = self.demands.jobs(&occupancy)?;
        for &c in &self.memory.owners {
            jobs.push(match self.memory.member(c) {
                Some(member) if !member.swaps => self.demands.reload(ClassId(c), &occupancy)?,
                _ => self.demands.swap(ClassId(c)),
            });
        }
        let customer = |position: usize| {
            let c = self.memory.owner(position).unwrap_or(position);
            Customer { class: &model.classes[c], is_boosted: self.boosted[c], is_loading: c != position }
        };
        let customers: Vec<Customer> = (0..jobs.len()).map(customer).collect();
        Ok(Snapshot {
            net: Subnetwork::new(model, &customers, &jobs, loads),
            jobs,
            held: occupancy.held,
            active: occupancy.active,
        })
    }

    /// The frames that the thinking users of a pool's class hold while nobody waits. A job that waits takes them.
    pub(super) fn held_by_thinkers(&self, snapshot: &Snapshot, c: usize) -> f64 {
        (snapshot.held[c] - snapshot.active[c]).max(0.0) * snapshot.jobs[c].resident
    }

    /// The rates and counts of the model's classes, with each loading class added to its own.
    pub(super) fn outcome(&self, snapshot: &Snapshot, flows: &Flows) -> Outcome {
        let mut outcome = Outcome::zero(self.demands.model);
        for (position, (job, &throughput)) in snapshot.jobs.iter().zip(&flows.throughput).enumerate() {
            let column = |table: &[Vec<f64>]| table.iter().map(|row| row[position]).collect();
            let [faults, cached, references] = [job.faults, job.cached, job.references].map(|count| throughput * count);
            let own = Totals {
                faults,
                cached,
                references,
                queue: column(&flows.queue),
                busy: column(&flows.busy),
                ..Totals::default()
            };
            match self.memory.owner(position) {
                Some(c) => {
                    let swaps = throughput * f64::from(self.memory.member(c).is_some_and(|member| member.swaps));
                    outcome.classes[c].add(&Totals { swaps, ..own }, 1.0);
                }
                None => {
                    let model = self.demands.model;
                    let is_transient = crate::analytic::faults::is_transient(model, &model.classes[position]);
                    let held = if is_transient { own.active() } else { snapshot.held[position] };
                    outcome.classes[position] = Totals { throughput, resident: held * job.resident, ..own };
                }
            }
        }
        outcome
    }
}
