//! What can happen in a state of the chain. Each step passes the states that it can lead to, with their rates, on to
//! the next.

use std::cell::RefCell;

use super::counter::State;
use super::layout::{Layout, Place};
use crate::analytic::aggregation::memory::Member;
use crate::analytic::network::Load;

type Emit<'a> = &'a mut dyn FnMut(State, f64);

/// Something whose rate is wanted.
#[derive(Clone, Copy)]
pub(super) enum Mark {
    /// A job of this class ends.
    Completion(usize),
    /// At this queue and for this class, what FCFS would give. At a station that is the wait of an arrival, and at a
    /// memory queue it is the jobs of other classes that an arrival finds waiting.
    Fcfs(usize, usize),
    /// At this memory queue, the waiting jobs of this class while one of another is let in. Under FCFS that happens as
    /// often as they found one waiting.
    Passed(usize, usize),
}

/// By queue and class, the weight of a waiting job in the choice of the next one. The memory queues are numbered after
/// the stations.
pub(super) type Weights = Vec<Vec<f64>>;

impl Layout<'_> {
    pub(super) fn equal_weights(&self) -> Weights {
        vec![vec![1.0; self.classes.len()]; self.stations.len() + self.heads.len()]
    }
}

pub(super) struct Transitions<'a> {
    layout: &'a Layout<'a>,
    weights: &'a Weights,
    /// The marks of the last state whose transitions were listed.
    pub(super) marks: RefCell<Vec<(Mark, f64)>>,
}

impl<'a> Transitions<'a> {
    pub(super) fn new(layout: &'a Layout<'a>, weights: &'a Weights) -> Self {
        Self { layout, weights, marks: RefCell::default() }
    }

    fn mark(&self, mark: Mark, rate: f64) {
        self.marks.borrow_mut().extend((rate > 0.0).then_some((mark, rate)));
    }

    /// The loads of the classes that the chain follows, without those that stand for jobs being loaded.
    fn loads(&self) -> impl Iterator<Item = (usize, Load)> {
        let description = self.layout.description;
        let loads = description.net.loads().iter().copied().enumerate().take(description.memory.classes());
        loads.filter(|(c, _)| description.most[*c] > 0)
    }

    /// A state in which every batch job has just arrived.
    pub(super) fn start(&self) -> State {
        let mut first = None;
        self.fill_population(0, 1.0, &mut |state, _| _ = first.get_or_insert(state));
        first.unwrap_or(0)
    }

    /// Lists the transitions out of `state`, in which the flow-equivalent server has these throughputs.
    pub(super) fn each(&self, state: State, throughputs: &[f64], emit: Emit) {
        let Layout { description, classes, stations, clock, stages, .. } = self.layout;
        self.marks.borrow_mut().clear();
        for (c, load) in self.loads() {
            let ready = classes[c].ready.get(state);
            match load {
                Load::Open { rate } if ready < description.most[c] => self.become_ready(state, c, rate, emit),
                Load::Closed { think, .. } if think > 0.0 && self.users(state, c) > ready => {
                    let rate = (self.users(state, c) - ready) as f64 / think;
                    match self.is_surplus(state, c) {
                        true => emit(classes[c].users.down(state), rate),
                        false => self.become_ready(state, c, rate, emit),
                    }
                }
                _ => {}
            }
        }
        for (c, class) in classes.iter().enumerate().filter(|(_, class)| class.rest.get(state) > 0) {
            self.route(class.rest.down(state), c, stations.len(), throughputs[c] * class.passes, emit);
            if let Some(member) = description.memory.member(c).filter(|own| !description.stations.contains(&own.cpu)) {
                let rate = throughputs[c] * member.expiries_per_job + class.rest.get(state) as f64 * member.expiry_rate;
                self.expire(class.rest.down(state), c, member, rate, emit);
            }
        }
        for (line, station) in stations.iter().enumerate() {
            station.serve(state, &mut |slot, phase, servers, speed| {
                let (c, left, work) = (slot.class, slot.started[phase].down(state), servers * speed);
                let (weights, rate) = (&self.weights[line], work * slot.phases[phase].1);
                match slot.started.get(phase + 1).filter(|_| slot.in_series) {
                    Some(next) => emit(next.up(left), rate),
                    None => {
                        station.start(left, weights, rate, &mut |state, rate| self.route(state, c, line, rate, emit))
                    }
                }
                let member = description.memory.member(c).filter(|own| own.expiries_per_job > 0.0);
                if let Some(member) = member.filter(|own| own.cpu == description.stations[line]) {
                    let rate = work / (slot.service.visits * slot.service.mean) * member.expiries_per_job;
                    station.start(left, weights, rate, &mut |state, rate| self.expire(state, c, member, rate, emit));
                }
            });
        }
        if let Some(period) = description.periods.get(clock.get(state) / stages) {
            let next = clock.set(state, (clock.get(state) + 1) % (description.periods.len() * stages));
            self.fill_population(next, *stages as f64 / period.duration, emit);
        }
    }

    /// A closed class's users, thinking or not.
    fn users(&self, state: State, c: usize) -> usize {
        let description = self.layout.description;
        if description.periods.is_empty() { description.most[c] } else { self.layout.classes[c].users.get(state) }
    }

    fn population(&self, state: State, c: usize) -> usize {
        let period = self.layout.description.periods.get(self.layout.clock.get(state) / self.layout.stages);
        period.map_or(self.layout.description.most[c], |period| period.populations[c] as usize)
    }

    fn is_surplus(&self, state: State, c: usize) -> bool {
        self.users(state, c) > self.population(state, c)
    }

    /// Brings each closed class up to its population.
    fn fill_population(&self, state: State, rate: f64, emit: Emit) {
        let mut outcomes = vec![(state, rate)];
        for (c, load) in self.loads().filter(|(_, load)| load.arrivals() == 0.0) {
            let (class, wanted) = (&self.layout.classes[c], self.population(state, c));
            let users = wanted.max(self.users(state, c));
            outcomes.iter_mut().for_each(|own| own.0 = class.users.set(own.0, users));
            for _ in class.ready.get(state)..if load.think() == 0.0 { wanted } else { 0 } {
                for (state, rate) in std::mem::take(&mut outcomes) {
                    self.become_ready(state, c, rate, &mut |next, rate| match outcomes
                        .iter_mut()
                        .find(|own| own.0 == next)
                    {
                        Some(known) => known.1 += rate,
                        None => outcomes.push((next, rate)),
                    });
                }
                // The first state alone is wanted at the start.
                outcomes.truncate(if self.layout.description.periods.is_empty() { 1 } else { usize::MAX });
            }
        }
        outcomes.into_iter().for_each(|(state, rate)| emit(state, rate));
    }

    fn become_ready(&self, before: State, c: usize, rate: f64, emit: Emit) {
        let (memory, state) = (self.layout.description.memory, self.layout.classes[c].ready.up(before));
        let Some(member) = memory.member(c) else { return self.begin(state, c, rate, emit) };
        let pool = &memory.pools[member.pool];
        let waiting = |other: &usize| self.layout.classes[*other].waiting.get(state) > 0;
        let is_first = !pool.levels[..=member.level].iter().flatten().any(waiting);
        let used = self.used(before, member.pool);
        if !is_first || !pool.fits(used + member.size) {
            return self.queue_for_memory(state, c, member, rate, emit);
        }
        let Some(loading) = member.loading else { return self.begin(state, c, rate, emit) };
        let thinkers = |c: usize| self.users(before, c).saturating_sub(self.layout.classes[c].ready.get(before)) as f64;
        let kept = memory.kept(c, used, &thinkers);
        for (class, share) in [(c, kept), (loading, 1.0 - kept)].into_iter().filter(|own| own.1 > 0.0) {
            self.begin(state, class, rate * share, emit);
        }
    }

    fn active(&self, state: State, c: usize) -> f64 {
        (self.layout.classes[c].ready.get(state) - self.layout.classes[c].waiting.get(state)) as f64
    }

    fn used(&self, state: State, pool: usize) -> f64 {
        let members = self.layout.description.memory.members().filter(|(_, member)| member.pool == pool);
        members.map(|(c, member)| self.active(state, c) * member.size).sum()
    }

    /// A job that is counted as ready, but is nowhere, joins its memory queue.
    fn queue_for_memory(&self, state: State, c: usize, own: &Member, rate: f64, emit: Emit) {
        let (memory, queued) = (self.layout.description.memory, self.layout.classes[c].waiting.up(state));
        let others = memory.pools[own.pool].levels[own.level].iter().filter(|&&other| other != c);
        let found: usize = others.map(|&other| self.layout.classes[other].waiting.get(state)).sum();
        self.mark(Mark::Fcfs(self.layout.stations.len() + own.pool, c), rate * found as f64);
        self.admit(queued, own.pool, rate, emit);
    }

    /// Lets in the head of a memory queue, for as long as that fits.
    fn admit(&self, state: State, d: usize, rate: f64, emit: Emit) {
        let Layout { description, classes, heads, stations, .. } = self.layout;
        let (pool, waiting) = (&description.memory.pools[d], |c: usize| classes[c].waiting.get(state) as f64);
        let Some(level) = pool.levels.iter().find(|level| level.iter().any(|&c| waiting(c) > 0.0)) else {
            return emit(state, rate);
        };
        let head = heads[d].get(state).checked_sub(1).filter(|head| level.contains(head));
        let weights = &self.weights[stations.len() + d];
        let chance = |c: usize| head.map_or(waiting(c) * weights[c], |head| f64::from(head == c));
        let (total, used) = (level.iter().map(|&c| chance(c)).sum::<f64>(), self.used(state, d));
        for (c, member) in description.memory.members().filter(|(c, _)| level.contains(c) && chance(*c) > 0.0) {
            let rate = rate * chance(c) / total;
            if pool.fits(used + member.size) {
                for &other in level.iter().filter(|&&other| other != c) {
                    self.mark(Mark::Passed(stations.len() + d, other), rate * waiting(other));
                }
                let admitted = classes[c].waiting.down(heads[d].set(state, 0));
                self.begin(admitted, member.loading.unwrap_or(c), rate, &mut |state, rate| {
                    self.admit(state, d, rate, emit)
                });
            } else {
                emit(heads[d].set(state, c + 1), rate);
            }
        }
    }

    /// A job, already taken from its place, has used up its turn in memory. It gives way if others wait.
    fn expire(&self, state: State, c: usize, member: &Member, rate: f64, emit: Emit) {
        let mut members = self.layout.description.memory.pools[member.pool].levels.iter().flatten();
        if rate > 0.0 && members.any(|&other| self.layout.classes[other].waiting.get(state) > 0) {
            let ready = self.layout.classes[c].ready;
            self.admit(ready.down(state), member.pool, rate, &mut |state, rate| {
                self.queue_for_memory(ready.up(state), c, member, rate, emit);
            });
        }
    }

    fn begin(&self, state: State, c: usize, rate: f64, emit: Emit) {
        self.route(state, c, self.layout.stations.len() + 1, rate, emit);
    }

    /// Sends a job on from one of its class's `next` lists.
    fn route(&self, state: State, c: usize, from: usize, rate: f64, emit: Emit) {
        let class = &self.layout.classes[c];
        for &(place, probability) in &class.next[from] {
            let rate = rate * probability;
            match place {
                Place::Rest => emit(class.rest.up(state), rate),
                Place::End => self.finish(state, c, rate, emit),
                Place::Station(line) => {
                    let station = &self.layout.stations[line];
                    let (state, wait) = station.arrive(state, c);
                    self.mark(Mark::Fcfs(line, c), rate * wait);
                    station.start(state, &self.weights[line], rate, emit);
                }
            }
        }
    }

    fn finish(&self, state: State, c: usize, rate: f64, emit: Emit) {
        let (description, class) = (self.layout.description, &self.layout.classes[c]);
        self.mark(Mark::Completion(c), rate);
        let member = description.memory.member(c);
        if let Some(owner) = description.memory.owner(c).or(member.filter(|own| own.keeps_its_place).map(|_| c)) {
            return self.begin(state, owner, rate, emit);
        }
        let mut leave = |state: State, rate: f64| match description.net.loads()[c] {
            Load::Closed { .. } if self.is_surplus(state, c) => emit(class.users.down(state), rate),
            Load::Closed { think: 0.0, .. } => self.become_ready(state, c, rate, emit),
            _ => emit(state, rate),
        };
        match member {
            Some(member) => self.admit(class.ready.down(state), member.pool, rate, &mut leave),
            None => leave(class.ready.down(state), rate),
        }
    }
}
