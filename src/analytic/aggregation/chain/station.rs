//! A station inside the chain.

use super::counter::{Counter, Counters, State};
use super::layout::Description;
use crate::analytic::aggregation::subnetwork::{Order, Service};
use crate::analytic::network::Rates;
use crate::sorting::OrderBy;
use crate::stats::Distribution;

/// The least squared coefficient of variation that a chain holds: four stages.
const LEAST_SCV: f64 = 0.25;

/// One class's jobs at a station.
pub(super) struct Slot {
    pub(super) class: usize,
    pub(super) service: Service,
    /// Those whose service has not begun.
    pub(super) queued: Counter,
    /// The others, by phase.
    pub(super) started: Vec<Counter>,
    /// By phase, the probability of starting there and the rate of leaving.
    pub(super) phases: Vec<(f64, f64)>,
    /// Whether each phase leads to the next.
    pub(super) in_series: bool,
    /// Whether all its jobs count as started, since their order cannot matter.
    is_pooled: bool,
}

impl Slot {
    fn begun(&self, state: State) -> usize {
        self.started.iter().map(|phase| phase.get(state)).sum()
    }

    pub(super) fn present(&self, state: State) -> usize {
        self.queued.get(state) + self.begun(state)
    }

    /// The mean time left from a phase.
    fn left(&self, phase: usize) -> f64 {
        let last = if self.in_series { self.started.len() } else { phase + 1 };
        self.phases[phase..last].iter().map(|(_, rate)| rate.recip()).sum()
    }
}

pub(super) struct Station {
    pub(super) order: Order,
    servers: usize,
    /// `None` if every job has a server.
    rates: Option<Rates>,
    /// By falling rank.
    pub(super) slots: Vec<Slot>,
    /// Whether a time has fewer stages than its variance needs.
    pub(super) is_extrapolated: bool,
}

impl Station {
    /// A `coarse` station is twice as far from its true variances.
    pub(super) fn new(description: &Description, k: usize, coarse: bool, counters: &mut Counters) -> Self {
        let Description { net, most, uneven, .. } = *description;
        let (queue, rates) = (&net.queues[k], net.rates(k).cloned());
        let order = if rates.is_some() { queue.order } else { Order::Shared };
        let mut users: Vec<(usize, &Service)> = net.users(k).collect();
        users.order_by_key(|(c, own)| (-own.rank, *c));
        let (mut slots, mut is_extrapolated) = (Vec::new(), false);
        for &(class, service) in &users {
            let mut equals = users.iter().filter(|(_, other)| other.rank == service.rank);
            let is_pooled = (order == Order::Shared && !uneven.contains(&(k, class)))
                || (order == Order::Fcfs { preemptive: true }
                    && equals.all(|(c, other)| *c == class && (other.scv - 1.0).abs() < 0.01));
            let scv = match service.scv {
                scv if is_pooled || (scv - 1.0).abs() < 0.01 => 1.0,
                scv if scv >= LEAST_SCV => scv,
                scv => {
                    is_extrapolated = true;
                    if coarse { 2.0 * LEAST_SCV - scv } else { LEAST_SCV }
                }
            };
            let time = Distribution::fitted(service.mean, scv * service.mean * service.mean);
            let phases = time.phases().expect("a time with a variance has phases");
            let served = if is_pooled || order == Order::Shared { most[class] } else { most[class].min(queue.servers) };
            let started = phases.rate.iter().map(|_| counters.add(served)).collect();
            let queued = counters.add(if is_pooled { 0 } else { most[class] });
            let (in_series, phases) = (phases.in_series, phases.start.into_iter().zip(phases.rate).collect());
            slots.push(Slot { class, service: *service, queued, started, phases, in_series, is_pooled });
        }
        let servers = if rates.is_some() { queue.servers } else { usize::MAX };
        Self { order, servers, rates, slots, is_extrapolated }
    }

    /// The slots in groups of equal rank.
    pub(super) fn levels(&self) -> impl Iterator<Item = &[Slot]> {
        self.slots.chunk_by(|a, b| a.service.rank == b.service.rank)
    }

    fn is_preemptive(&self) -> bool {
        self.order == Order::Fcfs { preemptive: true }
    }

    /// Passes each slot and phase that is being served to `visit`, with its busy servers and their speed.
    pub(super) fn serve(&self, state: State, visit: &mut impl FnMut(&Slot, usize, f64, f64)) {
        let present: usize = self.slots.iter().map(|slot| slot.present(state)).sum();
        if present == 0 {
            return;
        }
        let mut free = present.min(self.servers) as f64;
        let speed = self.rates.as_ref().map_or(1.0, |rates| rates.at(present) / free);
        let per_weight = if self.order == Order::Shared { self.share_per_weight(state, free) } else { 0.0 };
        for level in self.levels() {
            let begun = level.iter().map(|slot| slot.begun(state)).sum::<usize>() as f64;
            let equal = if self.is_preemptive() { (free / begun).min(1.0) } else { 1.0 };
            free = (free - begun).max(0.0);
            for slot in level {
                let share =
                    if self.order == Order::Shared { (per_weight * slot.service.weight).min(1.0) } else { equal };
                for (phase, jobs) in slot.started.iter().map(|counter| counter.get(state)).enumerate() {
                    if jobs > 0 && share > 0.0 {
                        visit(slot, phase, jobs as f64 * share, speed);
                    }
                }
            }
        }
    }

    /// The share of a server for each unit of weight, once no job has more than a whole one.
    fn share_per_weight(&self, state: State, servers: f64) -> f64 {
        let mut share = 0.0;
        loop {
            let (mut spare, mut weights) = (servers, 0.0);
            for slot in &self.slots {
                let (jobs, weight) = (slot.present(state) as f64, slot.service.weight);
                if share * weight >= 1.0 { spare -= jobs } else { weights += jobs * weight }
            }
            if weights == 0.0 || spare / weights <= share {
                return share;
            }
            share = spare / weights;
        }
    }

    /// Adds a job, and gives the wait that it would have under FCFS for the work that it finds.
    pub(super) fn arrive(&self, state: State, class: usize) -> (State, f64) {
        let own = self.slots.iter().find(|slot| slot.class == class).expect("the class visits the station");
        if own.is_pooled {
            return (own.started[0].up(state), 0.0);
        }
        let (mut begun, mut left, mut ending, mut queued) = (0, 0.0, 0.0, 0.0);
        for slot in &self.slots {
            let is_ahead = slot.service.rank >= own.service.rank;
            queued += if is_ahead { slot.queued.get(state) as f64 * slot.service.mean } else { 0.0 };
            for (phase, counter) in slot.started.iter().enumerate().filter(|_| is_ahead || !self.is_preemptive()) {
                let jobs = counter.get(state);
                if jobs > 0 {
                    let time = slot.left(phase);
                    (begun, left, ending) = (begun + jobs, left + jobs as f64 * time, ending + jobs as f64 / time);
                }
            }
        }
        let wait = match self.servers {
            servers if begun < servers => 0.0,
            1 => left + queued,
            servers => ending.recip() + queued / servers as f64,
        };
        (own.queued.up(state), wait)
    }

    /// Starts queued jobs while there are servers for them. Each class's chance is its count times its weight.
    pub(super) fn start(&self, state: State, weights: &[f64], rate: f64, emit: &mut dyn FnMut(State, f64)) {
        let begun = |slots: &[Slot]| slots.iter().map(|slot| slot.begun(state)).sum::<usize>();
        let mut taken = if self.is_preemptive() { 0 } else { begun(&self.slots) };
        for level in self.levels() {
            taken += if self.is_preemptive() { begun(level) } else { 0 };
            let chance = |slot: &Slot| slot.queued.get(state) as f64 * weights[slot.class];
            let total: f64 = level.iter().map(chance).sum();
            if taken >= self.servers && self.order != Order::Shared {
                break;
            } else if total > 0.0 {
                for slot in level.iter().filter(|slot| chance(slot) > 0.0) {
                    for (counter, (p, _)) in slot.started.iter().zip(&slot.phases).filter(|(_, (p, _))| *p > 0.0) {
                        self.start(counter.up(slot.queued.down(state)), weights, rate * p * chance(slot) / total, emit);
                    }
                }
                return;
            }
        }
        emit(state, rate);
    }
}
