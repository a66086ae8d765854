//! Memory queues that are too large for a chain with every class in it.
//!
//! A queue's state is one number: the jobs in memory, and once that is full, the work that waits. At each number the
//! classes are mixed so that all are delayed alike (a mean field), and the jobs in memory are one group that changes
//! class. The other pools stand as closed groups with their mean jobs. For one class this is Algorithm 9.1 of Lazowska et al.

use super::fixed_point::root;
use super::mean_values::{self, Group};
use super::memory::Member;
use super::system::System;
use super::{changing_class, hierarchy};
use crate::analytic::network::{Load, WideFloat};
use crate::analytic::outcome::{Outcome, Totals};
use crate::{Error, Result};

/// The subnetwork is solved at levels that grow by this factor, and interpolated between them.
const LEVEL_GROWTH: f64 = 1.12;
/// The budget of each of those solutions, in states.
const LEVEL_BUDGET: usize = 300;
/// A chain ends where its probability has fallen to this share of the total.
const NEGLIGIBLE: f64 = 1e-10;
/// So many empty places in a pool fill much as any more would.
const MOST_EMPTY: f64 = 20.0;
const MAX_STATES: usize = 200_000;
const TOLERANCE: f64 = 1e-3;
const MAX_ROUNDS: usize = 40;

/// Jobs of a pool that are in memory. Vectors are by class, and 0 for those of other pools.
#[derive(Clone)]
struct Mix {
    active: Vec<f64>,
    throughput: Vec<f64>,
    /// The probability that others wait.
    contention: f64,
}

/// The subnetwork with one mix of a pool's jobs.
#[derive(Clone)]
struct Level {
    jobs: f64,
    /// By class, a job's time in memory, and the squared coefficient of variation of that.
    stays: Vec<f64>,
    scv: Vec<f64>,
    outcome: Outcome,
}

/// What one round knows of a pool.
#[derive(Clone)]
struct Estimate {
    mean: Mix,
    full: Mix,
    /// The levels below the full one, if they need not be solved again.
    levels: Vec<Level>,
}

pub(super) fn solve(system: &System) -> Result<Outcome> {
    let (classes, pools) = (system.loads.len(), system.memory.pools.len());
    system.used.birth_death.set(true);
    let guess = |d: usize| {
        let mut active = vec![0.0; classes];
        let members = || system.memory.members().filter(|(_, member)| member.pool == d);
        members().for_each(|(c, _)| active[c] = 1.0 / members().count() as f64);
        let mix = Mix { throughput: active.clone(), active, contention: 0.0 };
        Estimate { mean: mix.clone(), full: mix, levels: Vec::new() }
    };
    let mut estimates: Vec<Estimate> = (0..pools).map(guess).collect();
    let mut outcomes = vec![Outcome::zero(system.demands.model); pools];
    for round in 1..=MAX_ROUNDS {
        let mut change: f64 = 0.0;
        for d in 0..pools {
            let members = system.memory.members().filter(|(_, member)| member.pool == d).collect();
            let (mut next, outcome) = Analysis { system, d, members, estimates: &estimates }.solve(round > 3)?;
            let old = &estimates[d];
            for (new, old) in [(&mut next.mean, &old.mean), (&mut next.full, &old.full)] {
                for (new, old) in
                    new.active.iter_mut().chain(&mut new.throughput).zip(old.active.iter().chain(&old.throughput))
                {
                    change = change.max((*new - old).abs() / (*new + old + 1e-9));
                    // Half steps damp a swing between two mixes.
                    *new = if round > MAX_ROUNDS / 4 { new.midpoint(*old) } else { *new };
                }
            }
            next.levels.truncate(if pools == 1 { usize::MAX } else { 0 });
            (estimates[d], outcomes[d]) = (next, outcome);
        }
        if change < TOLERANCE && round > 3 {
            break;
        }
    }
    let mut outcome = Outcome::zero(system.demands.model);
    outcomes.iter().for_each(|own| outcome.add(own, 1.0 / pools as f64));
    system.memory.members().for_each(|(c, member)| outcome.classes[c] = outcomes[member.pool].classes[c].clone());
    Ok(outcome)
}

/// One round for one pool.
struct Analysis<'a> {
    system: &'a System<'a>,
    d: usize,
    members: Vec<(usize, &'a Member)>,
    estimates: &'a [Estimate],
}

/// Sums over the states of a chain, each by its weight.
struct Sums {
    weight: f64,
    /// By class.
    active: Vec<f64>,
    throughput: Vec<f64>,
    waiting: Vec<f64>,
    contention: f64,
}

impl Sums {
    fn new(classes: usize) -> Self {
        let zeros = vec![0.0; classes];
        Self { weight: 0.0, active: zeros.clone(), throughput: zeros.clone(), waiting: zeros, contention: 0.0 }
    }

    fn add(&mut self, weight: f64, active: &[f64], stays: &[f64], waiting: &[f64]) {
        self.weight += weight;
        self.contention += weight * f64::from(waiting.iter().any(|jobs| *jobs > 1e-9));
        for c in (0..active.len()).filter(|&c| active[c] > 0.0) {
            self.active[c] += weight * active[c];
            self.throughput[c] += weight * active[c] / stays[c];
            self.waiting[c] += weight * waiting.get(c).unwrap_or(&0.0);
        }
    }

    fn mix(&self) -> Option<Mix> {
        let mean = |sums: &[f64]| sums.iter().map(|sum| sum / self.weight).collect();
        (self.weight > 1e-200).then(|| Mix {
            active: mean(&self.active),
            throughput: mean(&self.throughput),
            contention: self.contention / self.weight,
        })
    }
}

/// One state of the chain.
struct State {
    weight: WideFloat,
    active: Vec<f64>,
    /// Empty unless memory is full.
    waiting: Vec<f64>,
}

impl Analysis<'_> {
    fn by_class(&self, value: impl Fn(usize, &Member) -> f64) -> Vec<f64> {
        let mut all = vec![0.0; self.system.loads.len()];
        self.members.iter().for_each(|&(c, member)| all[c] = value(c, member));
        all
    }

    /// The rate at which a class's jobs become ready, if each is then away from its terminal for `time`.
    fn rate(&self, c: usize, time: f64) -> f64 {
        match self.system.loads[c] {
            Load::Closed { population, think } => population / (think + time),
            Load::Open { rate } => rate,
        }
    }

    fn is_batch(&self, c: usize) -> bool {
        matches!(self.system.loads[c], Load::Closed { think: 0.0, .. })
    }

    /// The most jobs in memory, with the mix that a full memory has.
    fn slots(&self, d: usize) -> f64 {
        let (pool, full) = (&self.system.memory.pools[d], &self.estimates[d].full);
        let members = || self.system.memory.members().filter(|(_, member)| member.pool == d);
        let moment = |power: i32| members().map(|(c, own)| full.active[c] * own.size.powi(power)).sum::<f64>();
        let smallest = members().map(|(_, own)| own.size).fold(f64::INFINITY, f64::min);
        // Some room is wasted while a job that does not fit holds up the queue.
        let usable = pool.capacity - (moment(2) / moment(1) - smallest) / 2.0;
        let room = if pool.has_equal_sizes { pool.room(smallest) } else { (usable * moment(0) / moment(1)).max(1.0) };
        room.min(members().map(|(c, _)| self.system.loads[c].most()).sum())
    }

    /// A job's admissions to memory while others wait.
    fn admissions(member: &Member, stay: f64) -> f64 {
        f64::from(!member.keeps_its_place) + member.expiries_per_job + member.expiry_rate * stay
    }

    /// The group of a pool's jobs, in which the loading classes have their share.
    fn group(&self, d: usize, mix: &Mix) -> Group {
        let (memory, mut shares) = (self.system.memory, Vec::new());
        let floor = 1e-9 * mix.throughput.iter().sum::<f64>();
        for (c, member) in memory.members().filter(|(_, member)| member.pool == d) {
            let (share, loads) = (mix.throughput[c].max(floor), self.system.loads);
            let thinkers =
                |c: usize| if loads[c].think() > 0.0 { (loads[c].most() - mix.active[c]).max(0.0) + 1.0 } else { 0.0 };
            // The arrival that brought memory to this level found one job fewer there.
            let kept = memory.kept(c, self.system.used_beside(c, &mix.active) - member.size, &thinkers);
            let contended = Self::admissions(member, mix.active[c] / share);
            let loadings = mix.contention * contended + (1.0 - mix.contention) * (1.0 - kept);
            shares.push((c, share));
            shares.extend(member.loading.map(|loading| (loading, share * loadings.max(1e-12))));
        }
        let active: f64 = mix.active.iter().sum();
        let mut disciplines = self.system.demands.model.stations.iter().map(|station| station.discipline);
        if d == self.d || active == 0.0 || !disciplines.any(|own| own.uses_priorities() || own.uses_weights()) {
            return Group { population: active, think: 0.0, mix: shares };
        }
        // Favoured jobs that never left would starve the rest. So another pool's empty places are taken as thinking.
        let population = self.slots(d).min(active.ceil() + MOST_EMPTY).max(active);
        Group { population, think: (population - active) / shares.iter().map(|own| own.1).sum::<f64>(), mix: shares }
    }

    fn level(&self, mix: &Mix) -> Result<Level> {
        let (system, mut loads) = (self.system, self.system.peak_loads());
        let mixes = || self.estimates.iter().enumerate().map(|(d, own)| (d, if d == self.d { mix } else { &own.mean }));
        let mut groups: Vec<Group> = mixes().map(|(d, own)| self.group(d, own)).collect();
        let mut active = vec![0.0; loads.len()];
        for (group, (_, own)) in groups.iter().zip(mixes()) {
            group
                .mix
                .iter()
                .for_each(|&(c, _)| loads[c] = Load::Closed { population: group.population, think: group.think });
            active.iter_mut().zip(&own.active).for_each(|(sum, jobs)| *sum += jobs);
        }
        groups.retain(|group| group.population > 0.0);
        let snapshot = system.snapshot(system.occupancy_with_reloads(&active, mix.contention), &loads)?;
        let flows = if groups.iter().all(|group| group.mix.len() == 1) && snapshot.net.network.is_whole() {
            hierarchy::solve(&snapshot.net, LEVEL_BUDGET, system.used)?
        } else {
            let is_free =
                |own: &Group| system.memory.member(system.memory.owner(own.mix[0].0).unwrap_or(own.mix[0].0)).is_none();
            groups.extend(Group::all(&snapshot.net).into_iter().filter(is_free));
            if let Some(exact) = changing_class::solve(&snapshot.net, &groups)? {
                exact
            } else {
                system.used.mean_values.set(true);
                mean_values::solve(&snapshot.net, &groups)?
            }
        };
        let mut outcome = system.outcome(&snapshot, &flows);
        for (c, member) in system.memory.members() {
            let contention = if member.pool == self.d { mix } else { &self.estimates[member.pool].mean }.contention;
            outcome.classes[c].resident -= contention * system.held_by_thinkers(&snapshot, c);
        }
        let stays = self.by_class(|c, _| outcome.classes[c].active() / outcome.classes[c].throughput);
        // A job is a geometric number of rounds, in which each station counts by its share of the time.
        let scv = self.by_class(|c, _| {
            let (services, own) = (snapshot.net.queues.iter().map(|queue| queue.services[c]), &outcome.classes[c]);
            let rounds = services.clone().map(|service| service.visits).fold(1.0, f64::max);
            let visited = services.zip(&own.queue).filter(|(service, _)| service.visits > 0.0);
            let spread = visited.map(|(service, jobs)| {
                (jobs / own.active()).powi(2) * ((1.0 + service.scv) / service.visits - 1.0 / rounds)
            });
            (1.0 - 1.0 / rounds + spread.sum::<f64>()).max(0.0)
        });
        Ok(Level { jobs: mix.active.iter().sum(), stays, scv, outcome })
    }

    /// The mix of `jobs` ready jobs that all fit, with these stays: each class's stay is stretched by one factor.
    fn unqueued(&self, jobs: f64, stays: &[f64]) -> Vec<f64> {
        if let [(c, _)] = self.members[..] {
            return self.by_class(|other, _| if other == c { jobs } else { 0.0 });
        }
        let ready = |c: usize, stretch: f64| self.rate(c, stretch * stays[c]) * stretch * stays[c];
        let stretch = root(1.0, |stretch| self.members.iter().map(|(c, _)| ready(*c, stretch)).sum::<f64>() - jobs);
        self.by_class(|c, _| ready(c, stretch))
    }

    fn solve(&self, is_final: bool) -> Result<(Estimate, Outcome)> {
        let (known, slots) = (&self.estimates[self.d], self.slots(self.d));
        let batch: f64 =
            self.members.iter().filter(|(c, _)| self.is_batch(*c)).map(|(c, _)| self.system.loads[*c].most()).sum();
        let can_queue = slots < self.members.iter().map(|(c, _)| self.system.loads[*c].most()).sum();
        let full = if can_queue {
            let total: f64 = known.full.active.iter().sum();
            let active = self.by_class(|c, _| known.full.active[c] * slots / total);
            Some(self.level(&Mix { active, ..known.full.clone() })?)
        } else {
            None
        };
        let mut levels: Vec<Level> =
            known.levels.iter().take_while(|level| level.jobs < slots || !can_queue).cloned().collect();
        let mut states = Vec::new();
        let (mut jobs, mut weight, mut total, mut births) = (batch.min(slots), WideFloat::ONE, WideFloat::ZERO, 1.0);
        let is_filled = loop {
            let is_full = full.as_ref().filter(|_| jobs >= slots);
            while is_full.is_none() && levels.last().is_none_or(|level| level.jobs < jobs) {
                let last = levels.last().map(|level| (level.jobs, level.stays.clone()));
                let next = last.as_ref().map_or(jobs, |(last, _)| {
                    (last + ((LEVEL_GROWTH - 1.0) * last).floor().max(1.0)).min(if can_queue {
                        (slots - 1.0).ceil().max(jobs)
                    } else {
                        slots
                    })
                });
                let mut stays = last.filter(|own| own.0 > 0.0).map_or_else(|| self.by_class(|_, _| 1.0), |own| own.1);
                // The first mix is found again, once the stays are known.
                for again in (0..=usize::from(levels.len() < 2 && self.members.len() > 1 && next > 0.0)).rev() {
                    let active = if next > 0.0 { self.unqueued(next, &stays) } else { self.by_class(|_, _| 0.0) };
                    let throughput = self.by_class(|c, _| active[c] / stays[c]);
                    let level = Level { jobs: next, ..self.level(&Mix { active, throughput, contention: 0.0 })? };
                    stays.clone_from(&level.stays);
                    levels.extend((again == 0).then_some(level));
                }
            }
            let stays = is_full.map_or_else(|| stays_at(&levels, jobs), |level| level.stays.clone());
            let active = if jobs > 0.0 { self.unqueued(jobs, &stays) } else { self.by_class(|_, _| 0.0) };
            let others = || self.members.iter().map(|own| own.0).filter(|&c| !self.is_batch(c));
            if !states.is_empty() {
                weight = weight * (births / others().map(|c| active[c] / stays[c]).sum::<f64>());
            }
            births =
                others().map(|c| self.rate(c, 0.0) * (1.0 - active[c] / self.system.loads[c].most()).max(0.0)).sum();
            if is_full.is_some() {
                break true;
            }
            total = total + weight;
            states.push(State { weight, active, waiting: Vec::new() });
            if jobs >= slots || births == 0.0 || weight.over(total) < NEGLIGIBLE {
                break false;
            } else if states.len() > MAX_STATES / 100 && slots.is_infinite() {
                // If the probabilities fell at first, it takes a burst of arrivals to get there.
                return Err(
                    self.saturated(states.array_windows().any(|[fewer, more]| more.weight.over(fewer.weight) < 1.0))
                );
            }
            jobs = (jobs + 1.0).min(slots);
        };
        if let Some(full) = full.as_ref().filter(|_| is_filled) {
            self.queued(full, weight, is_final, &mut states)?;
        }
        Ok(self.average(&states, levels, full))
    }

    fn saturated(&self, after_burst: bool) -> Error {
        let open =
            self.members.iter().find(|(c, _)| self.system.loads[*c].arrivals() > 0.0).unwrap_or(&self.members[0]);
        let name = &self.system.demands.model.classes[open.0].name;
        if after_burst {
            let cause = "once enough jobs share the frames, they arrive faster than they can end";
            return Error::refused(format!("`{name}` will thrash sooner or later: {cause}"))
                .with_help("limit the jobs in memory with a memory queue or load control");
        }
        Error::refused(format!("`{name}` saturates its memory: jobs arrive faster than they can end"))
            .with_help("lower the arrival rate, or change the memory's capacity")
    }

    /// Adds the states in which memory is full. The first has this `weight` if all classes have one priority.
    fn queued(&self, full: &Level, mut weight: WideFloat, is_final: bool, states: &mut Vec<State>) -> Result<()> {
        let (pool, mix, stays) = (&self.system.memory.pools[self.d], &self.estimates[self.d].full, &full.stays);
        let size = self.by_class(|_, member| member.size);
        let turns = self.by_class(|c, member| Self::admissions(member, stays[c]).max(1e-9));
        let used: f64 = (0..size.len()).map(|c| mix.active[c] * size[c]).sum();
        let capacity = used * full.jobs / mix.active.iter().sum::<f64>();
        // The mean residual of the time for which one admission takes up the whole pool.
        let residual = |&(c, _): &(usize, &Member)| {
            mix.active[c] * size[c] / used * size[c] * stays[c] / turns[c] / capacity * (1.0 + full.scv[c]) / 2.0
        };
        let residual: f64 = self.members.iter().map(residual).sum();
        let (mut active, mut waiting, mut free) = (vec![0.0; size.len()], vec![0.0; size.len()], 1.0);
        let (lowest, higher) = pool.levels.split_last().expect("a pool has a class");
        for level in higher {
            // Cobham's formula, with a source that runs low as its jobs wait.
            let holding = |c: usize, wait: f64| self.rate(c, stays[c] + turns[c] * wait) * stays[c];
            let load = |wait: f64| level.iter().map(|&c| holding(c, wait) * size[c] / capacity).sum::<f64>();
            let wait = root(residual, |wait| wait * (free - load(wait)) - residual / free);
            for &c in level {
                active[c] = holding(c, wait);
                waiting[c] = active[c] * turns[c] * wait / stays[c];
            }
            free = (free - load(wait)).max(1e-9);
        }
        // `backlog` is the work that waits, in seconds of the whole pool. Stays and waits stretch by one factor.
        let holding = |c: usize, backlog: f64, stretch: f64| {
            self.rate(c, stretch * (stays[c] + turns[c] * backlog)) * stretch * stays[c]
        };
        let excess = |backlog: f64, stretch: f64| {
            lowest.iter().map(|&c| holding(c, backlog, stretch) * size[c]).sum::<f64>() - capacity * free
        };
        let step = residual / (free * free);
        let bound = |stretch: f64| {
            if excess(0.0, stretch) > 0.0 { root(step, |backlog| -excess(backlog, stretch)) } else { 0.0 }
        };
        let (mut backlog, longest) = (bound(1e-14), bound(1e14).max(if higher.is_empty() { 0.0 } else { step }));
        let mut total = states.iter().fold(WideFloat::ZERO, |sum, state| sum + state.weight);
        weight = weight * free.recip();
        for count in 0.. {
            let stretch = root(1.0, |stretch| excess(backlog, stretch));
            for &c in lowest {
                active[c] = holding(c, backlog, stretch);
                waiting[c] = active[c] * turns[c] * backlog / stays[c];
            }
            total = total + weight;
            states.push(State { weight, active: active.clone(), waiting: waiting.clone() });
            if backlog >= longest * (1.0 - 1e-9) || weight.over(total) < NEGLIGIBLE {
                break;
            }
            let open: f64 = lowest.iter().map(|&c| self.system.loads[c].arrivals() * stays[c] * size[c]).sum();
            if open >= capacity * free || count > MAX_STATES {
                return if is_final { Err(self.saturated(false)) } else { Ok(()) };
            }
            // A last step that is short has a weight to match.
            weight = weight * (((longest - backlog) / step).min(1.0) / stretch.max(1e-6));
            backlog = (backlog + step).min(longest);
        }
        Ok(())
    }

    fn average(&self, states: &[State], levels: Vec<Level>, full: Option<Level>) -> (Estimate, Outcome) {
        let (system, total) = (self.system, states.iter().fold(WideFloat::ZERO, |sum, state| sum + state.weight));
        let [mut all, mut when_full] = [(); 2].map(|()| Sums::new(system.loads.len()));
        let (mut outcome, mut weights) = (Outcome::zero(system.demands.model), vec![0.0; levels.len()]);
        for State { weight, active, waiting } in states {
            let (p, jobs) = (weight.over(total), active.iter().sum::<f64>());
            if let Some(full) = full.as_ref().filter(|_| !waiting.is_empty()) {
                [&mut all, &mut when_full].into_iter().for_each(|sums| sums.add(p, active, &full.stays, waiting));
            } else {
                all.add(p, active, &stays_at(&levels, jobs), &[]);
                neighbours(&levels, jobs).into_iter().for_each(|(position, share)| weights[position] += p * share);
            }
        }
        levels
            .iter()
            .zip(weights)
            .chain(full.iter().zip([when_full.weight]))
            .for_each(|(level, p)| outcome.add(&level.outcome, p));
        for &(c, _) in &self.members {
            // The class's rates are scaled so that its jobs, thinking, waiting and in memory, add up.
            let (own, wait) = (&outcome.classes[c], all.waiting[c] / all.throughput[c].max(f64::MIN_POSITIVE));
            let throughput = self.rate(c, own.active() / own.throughput + wait);
            let mut scaled = Totals { waiting: throughput * wait, ..Totals::default() };
            scaled.add(own, throughput / own.throughput);
            outcome.classes[c] = scaled;
        }
        let known = &self.estimates[self.d];
        let [mean, full] =
            [(all, &known.mean), (when_full, &known.full)].map(|(sums, old)| sums.mix().unwrap_or_else(|| old.clone()));
        (Estimate { mean, full, levels }, outcome)
    }
}

/// The two levels around a number of jobs, with their weights.
fn neighbours(levels: &[Level], jobs: f64) -> [(usize, f64); 2] {
    let above = levels.partition_point(|level| level.jobs < jobs * (1.0 - 1e-6)).min(levels.len() - 1);
    let below = above.saturating_sub(1);
    let part = if below == above || levels[below].jobs == 0.0 {
        1.0
    } else {
        (jobs - levels[below].jobs) / (levels[above].jobs - levels[below].jobs)
    };
    [(below, 1.0 - part.min(1.0)), (above, part.min(1.0))]
}

fn stays_at(levels: &[Level], jobs: f64) -> Vec<f64> {
    let stay = |c: usize| {
        neighbours(levels, jobs).iter().filter(|own| own.1 > 0.0).map(|&(at, share)| share * levels[at].stays[c]).sum()
    };
    (0..levels[0].stays.len()).map(stay).collect()
}
