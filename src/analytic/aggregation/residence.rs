//! The time of a visit to a station, from the mean numbers of jobs there.
//!
//! For one open queue the equations are exact: those of Pollaczek and Khinchine, of Cobham, of Fayolle, Mitrani and
//! Iasnogorodski for weights, and of Takács for jobs that come straight back. A job that comes back soon finds the
//! queue much as it left it, which is not as it is on average, so each equation mixes the two by the chance of that.

use std::ops::Range;

use super::subnetwork::{Order, Service, Subnetwork};
use crate::analytic::demands::alike;
use crate::analytic::network::{Load, Rates, ResidenceFactor};
use crate::sorting::OrderBy;

/// The least share of a station that higher priorities leave.
const STARVED: f64 = 1e-7;

/// A class that visits a station.
pub(super) struct Visitor {
    pub(super) class: usize,
    /// The closed group that it circulates in.
    pub(super) group: Option<usize>,
    pub(super) service: Service,
    /// The probabilities that a job which leaves comes back at once, and that it does so after other visits.
    returns: [f64; 2],
    /// The variability of its arrivals, less that of Poisson's, as far as it reaches this station.
    burstiness: f64,
}

pub(super) struct StationEquations {
    pub(super) k: usize,
    order: Order,
    servers: f64,
    /// The most jobs that an arrival can find.
    others: f64,
    /// If the speed of a server depends on the queue.
    speeds: Option<(Rates, ResidenceFactor)>,
    /// By falling rank.
    pub(super) visitors: Vec<Visitor>,
    /// The visitors of each rank.
    pub(super) levels: Vec<Range<usize>>,
    has_weights: bool,
}

/// The mean state of one class at a station.
#[derive(Clone, Copy)]
pub(super) struct Jobs {
    pub(super) count: f64,
    /// Busy servers.
    pub(super) busy: f64,
    /// The part of the count that moves with the congestion.
    pub(super) loading: f64,
    /// Visits per second.
    rate: f64,
    /// The service, the rest of a service that is found, and the whole stay of one visit.
    pub(super) mean: f64,
    residual: f64,
    stay: f64,
    /// The work that an arrival waits for, beyond the mean service of each job of its own rank that it finds.
    pub(super) outside_work: f64,
    /// The probability of each way of coming back, with the mean time away.
    returns: [(f64, f64); 3],
    /// The mean time from a departure to the job's next arrival, which is infinite for an open class.
    away: f64,
    /// The time from the end of a job to the end of the user's next, less that spent here.
    cycle: f64,
    /// The share of the class's work that an arrival of the class can find.
    others: f64,
    group: Option<usize>,
    /// The time away between one job of its group and the next, and the first one's mean stay.
    predecessor: (f64, f64),
    /// The share of the class's users that are thinking.
    thinking: f64,
    /// The time in which the count forgets its past.
    relaxation: f64,
}

impl Jobs {
    /// The chance that an arrival is a job which left within about `time`.
    fn recalls(&self, time: f64) -> f64 {
        self.returns.iter().map(|(chance, away)| chance / (1.0 + away / time)).sum::<f64>().min(1.0 - 1e-9)
    }

    /// The chance that an arrival follows a departure from its group within about `time`, and that job's mean stay.
    fn follows(&self, time: f64) -> (f64, f64) {
        let [at_once, later, (next, _)] = self.returns;
        let (own, other) = (at_once.0 + later.0 / (1.0 + later.1 / time), next / (1.0 + self.predecessor.0 / time));
        let stay = self.stay + (self.predecessor.1 - self.stay) * other / (own + other).max(f64::MIN_POSITIVE);
        ((own + other).min(1.0 - 1e-9), stay)
    }

    /// Under FCFS, how many more of `other` an arrival finds than there are on average, as a share. A job leaves
    /// behind those that arrived during its stay, some of which it had found and have come back.
    fn change_in_count(&self, other: &Self) -> f64 {
        let (recalled, stay) = self.follows(other.relaxation);
        let (returned, longer) = (other.recalls(stay), stay / other.stay - 1.0);
        let arrived = longer / (1.0 + longer.max(0.0) * other.stay / other.away.max(f64::MIN_POSITIVE));
        arrived * recalled * (1.0 - returned) / (1.0 - recalled * returned)
    }

    /// A job that departs leaves an excess of `other` behind. This is the share of it that the job never meets again,
    /// because the job ends, or because those jobs end while it is away.
    fn forgets(&self, other: &Self) -> f64 {
        let ways = |jobs: &Self| {
            let [at_once, later, (next, away)] = jobs.returns;
            [at_once, later, (next / (1.0 + away / jobs.relaxation), away)]
        };
        let leaves = |jobs: &Self| (1.0 - ways(jobs).iter().map(|way| way.0).sum::<f64>()).max(1e-9);
        let visits_during = |away: f64| 1.0 / (1.0 + other.relaxation / away - other.recalls(away));
        let ways = ways(self).into_iter().filter(|&(chance, away)| chance > 0.0 && away > 0.0);
        leaves(self) + leaves(other) * ways.map(|(chance, away)| chance * visits_during(away)).sum::<f64>()
    }

    /// How much more its work varies over `time` than if its visits came at random, since a job makes many.
    fn clustering(&self, time: f64) -> f64 {
        let again: f64 = self.returns[..2].iter().map(|(chance, away)| chance / (1.0 + away / time)).sum();
        1.0 + self.thinking * self.thinking * again / (1.0 - again)
    }

    /// The jobs that arrive during a service of mean `time`, if none leaves, for each one that arrives per second.
    fn arrivals_during(&self, time: f64) -> f64 {
        if self.away.is_finite() { time * (self.away + self.stay) / (self.away + time) } else { time }
    }
}

/// The mean state of a station.
pub(super) struct Crowd {
    /// By visitor.
    pub(super) jobs: Vec<Jobs>,
}

impl StationEquations {
    /// `group_of` gives a closed class's group and that group's population.
    pub(super) fn new(
        net: &Subnetwork,
        k: usize,
        rates: &Rates,
        group_of: &dyn Fn(usize) -> Option<(usize, f64)>,
    ) -> Self {
        let (queue, centres) = (&net.queues[k], &net.network.centres);
        let visitor = |(class, service): (usize, &Service)| {
            let repeats = |k: usize| {
                net.routes[class]
                    .iter()
                    .filter(|hop| hop.from == Some(k) && hop.to == Some(k))
                    .map(|hop| hop.count)
                    .sum::<f64>()
            };
            let at_once = (repeats(k) / service.visits).min(1.0 - 1e-9);
            // A job makes a geometric number of rounds, as many as it visits its most visited station.
            let rounds = net.queues.iter().map(|own| own.services[class].visits).fold(1.0, f64::max);
            let later = service.visits * (1.0 - 1.0 / rounds);
            // Each busy station on the way smooths the arrivals (Whitt, "The queueing network analyzer").
            let passes = |k: usize| {
                net.rates(k).map_or(1.0, |own| 1.0 - (centres[k].open_load(net.loads()) / own.last()).powi(2))
            };
            let reaching: f64 = (0..k).filter(|&before| centres[before].demand[class] > 0.0).map(passes).product();
            let burstiness = (net.arrival_scv[class] - 1.0) * reaching * f64::from(net.loads()[class].arrivals() > 0.0);
            Visitor {
                class,
                group: group_of(class).map(|own| own.0),
                service: *service,
                returns: [at_once, (later / (1.0 + later) - at_once).max(0.0)],
                burstiness,
            }
        };
        let mut visitors: Vec<Visitor> = net.users(k).map(visitor).collect();
        visitors.order_by_key(|own| (-own.service.rank, own.class));
        let equals = visitors.chunk_by(|a, b| a.service.rank == b.service.rank);
        let levels = equals.scan(0, |end, own| Some(std::mem::replace(end, *end + own.len())..*end)).collect();
        let has_weights = visitors.iter().any(|own| !alike(own.service.weight, visitors[0].service.weight));
        let is_first = |n: &usize| visitors[..*n].iter().all(|own| own.group != visitors[*n].group);
        let population = |n: usize| group_of(visitors[n].class).map_or(f64::INFINITY, |own| own.1);
        let jobs: f64 = (0..visitors.len()).filter(is_first).map(population).sum();
        let speeds = rates.has_speeds().then(|| (rates.clone(), ResidenceFactor::new(rates, jobs.min(1e9))));
        Self {
            k,
            order: queue.order,
            servers: queue.servers as f64,
            others: (jobs - 1.0).clamp(0.0, 1e12),
            speeds,
            visitors,
            levels,
            has_weights,
        }
    }

    /// `stays` are by visitor, and the rest by class.
    pub(super) fn crowd(
        &self,
        stays: &[f64],
        throughput: &[f64],
        response: &[f64],
        lags: &[f64],
        load: &dyn Fn(usize) -> Load,
    ) -> Crowd {
        let rate = |own: &Visitor| throughput[own.class] * own.service.visits;
        let speed = self.speeds.as_ref().map_or(1.0, |(rates, _)| {
            let present = 1.0 + self.visitors.iter().zip(stays).map(|(own, stay)| rate(own) * stay).sum::<f64>();
            let [below, above] = [present.floor(), present.ceil()].map(|n| rates.at(n as usize) / n.min(self.servers));
            below + (above - below) * present.fract()
        });
        let jobs = |(own, &stay): (&Visitor, &f64)| {
            let (Service { visits, mean, .. }, [at_once, later], load) = (own.service, own.returns, load(own.class));
            let (count, busy) = (rate(own) * stay, rate(own) * mean / speed);
            let elsewhere = (response[own.class] - visits * stay).max(0.0);
            let lag = (lags[own.class] - self.lag(own, stay, throughput[own.class], load.most())).max(0.0);
            let (trip, think) =
                (lag / (visits * (1.0 - at_once)), if load.arrivals() > 0.0 { f64::INFINITY } else { load.think() });
            Jobs {
                count,
                busy,
                loading: (count - busy * (1.0 - 1.0 / self.servers)).max(0.0),
                rate: rate(own),
                mean: mean / speed,
                residual: own.service.residual() / speed,
                stay,
                outside_work: 0.0,
                returns: [(at_once, 0.0), (later, trip), (1.0 - at_once - later, trip + think / visits.min(1.0))],
                away: (elsewhere + think) / visits,
                cycle: elsewhere + think,
                others: (1.0 - 1.0 / load.most()).max(0.0),
                thinking: if think.is_finite() { think / (think + response[own.class]) } else { 1.0 },
                group: own.group,
                predecessor: (trip + think / visits.min(1.0), stay),
                relaxation: stay,
            }
        };
        let mut jobs: Vec<Jobs> = self.visitors.iter().zip(stays).map(jobs).collect();
        for n in 0..jobs.len() {
            let (Some(group), Load::Closed { population, .. }) = (jobs[n].group, load(self.visitors[n].class)) else {
                continue;
            };
            let members = jobs.iter().filter(|own| own.group == Some(group));
            let (count, rate) = members.clone().fold((0.0, 0.0), |sum, own| (sum.0 + own.count, sum.1 + own.rate));
            if members.count() > 1 {
                jobs[n].predecessor = ((population - count).max(0.0) / rate, count / rate);
            }
        }
        Crowd { jobs }
    }

    /// Sets the relaxation times of a level. `variance` gives the relative variance of its congestion from the
    /// variance of the work brought, relative to that at a separable queue.
    pub(super) fn relax(&self, crowd: &mut Crowd, level: &Range<usize>, variance: &dyn Fn(f64) -> f64) {
        let spare = (self.servers - crowd.jobs[..level.end].iter().map(|own| own.busy).sum::<f64>()).max(STARVED);
        let (queued, busy) =
            crowd.jobs[level.clone()].iter().fold((0.0, 0.0), |sum, own| (sum.0 + own.loading, sum.1 + own.busy));
        let variance = variance((queued * spare / busy).max(1.0));
        for own in &mut crowd.jobs[level.clone()] {
            // A backlog drains by the spare capacity, and by the fall in arrivals that it causes.
            let drains = spare / (variance.min(1.0) * own.stay) + own.busy / own.cycle;
            own.relaxation = ((spare + own.busy) / drains).min(own.stay * (1.0 + variance * own.loading)).max(own.stay);
        }
    }

    /// The time over which a job's visits here, each of this `stay`, put its class's departures back.
    pub(super) fn lag(&self, Visitor { service, .. }: &Visitor, stay: f64, throughput: f64, most: f64) -> f64 {
        let queued = throughput * service.visits * (stay - service.mean * (1.0 - 1.0 / self.servers)).max(0.0);
        service.visits * stay * (1.0 + queued / (1.0 + queued * queued / most))
    }

    /// The visitors whose service an arrival at a level may have to wait for.
    fn obstacles(&self, level: &Range<usize>) -> Range<usize> {
        0..if self.order == (Order::Fcfs { preemptive: true }) { level.end } else { self.visitors.len() }
    }

    /// The probability that all servers are busy, for each one that is busy on average.
    fn blocking(&self, busy: f64) -> f64 {
        let busy = busy.clamp(1e-12, self.servers);
        if self.servers == 1.0 || self.servers > busy + 8.0 * busy.sqrt() + 8.0 {
            return f64::from(self.servers == 1.0);
        }
        // Erlang's recursion, with arrivals that fall as the source runs low (Engset).
        let offered = |present: f64| busy * (self.others - present).max(0.0) / (self.others - busy).max(1e-9);
        let loss = (0..self.servers as u32)
            .map(f64::from)
            .fold(1.0, |loss, n| offered(n) * loss / (n + 1.0 + offered(n) * loss));
        loss / (1.0 - (offered(self.servers) / self.servers).min(1.0) * (1.0 - loss)).max(loss).max(f64::MIN_POSITIVE)
            / busy
    }

    /// Finds each visitor's `outside_work`.
    pub(super) fn add_outside_work(&self, crowd: &mut Crowd) {
        let preemptive = self.order == Order::Fcfs { preemptive: true };
        for level in &self.levels {
            let (jobs, obstacles) = (crowd.jobs.clone(), self.obstacles(level));
            let blocking = self.blocking(jobs[obstacles.clone()].iter().map(|own| own.busy).sum());
            let [higher, equal] =
                [0..level.start, level.clone()].map(|own| jobs[own].iter().map(|own| own.busy).sum::<f64>());
            // With several servers, a higher job also takes the last free one from this level. By conservation of work
            // that costs its own residual time when this level fills what is left, and this level's when it is light.
            let displacing = if preemptive { higher / equal * (blocking - self.blocking(higher)) } else { 0.0 };
            let filled = (equal / (self.servers - higher).max(STARVED)).min(1.0);
            // In light traffic the wait is for the first of several services to end, which their variance delays less.
            let sum = |of: fn(&Jobs) -> f64| jobs[obstacles.clone()].iter().map(of).sum::<f64>();
            let (busy, is_ordered) = (sum(|own| own.busy), f64::from(self.order != Order::Shared));
            let spread = sum(|own| own.busy * own.residual) - busy * busy / sum(|own| own.rate);
            let sooner = -is_ordered
                * blocking
                * spread
                * (1.0 - 2.0 / (self.servers + 1.0))
                * (1.0 - busy / self.servers).max(0.0);
            for n in level.clone() {
                let (own, mut work, mut above) = (&jobs[n], self.arrival_excess(&jobs, n, blocking), 0.0);
                for (i, other) in jobs[obstacles.clone()].iter().enumerate().filter(|_| self.order != Order::Shared) {
                    let serving = other.busy * blocking;
                    let others = if own.group.is_some() && own.group == other.group { own.others } else { 1.0 };
                    if i >= level.end {
                        work += others * serving * own.arrivals_during(other.residual);
                        continue;
                    }
                    // A job that has been preempted is also part-way through its service.
                    let interrupted: f64 = self
                        .levels
                        .iter()
                        .filter(|own| preemptive && own.end <= i)
                        .flat_map(|own| &jobs[own.clone()])
                        .map(|own| own.busy)
                        .sum();
                    let begun = (serving / (1.0 - interrupted / self.servers).max(STARVED)).min(1.0);
                    work += others * begun * (other.residual - other.mean) * (1.0 - own.follows(other.residual).0);
                    if i >= level.start {
                        work += others * (other.count - other.busy + serving) * other.mean * own.change_in_count(other);
                    } else {
                        let left_behind =
                            if preemptive { 0.0 } else { other.rate * other.arrivals_during(own.mean) * blocking };
                        let fresh = (1.0 - own.recalls(other.relaxation)) * other.clustering(own.relaxation)
                            / (1.0 + other.relaxation / (other.away + other.stay));
                        above += others * other.mean * (other.count - other.busy + serving - left_behind) * fresh;
                        above += displacing * other.busy * (own.mean + filled * (other.residual * fresh - own.mean));
                    }
                }
                crowd.jobs[n].outside_work = work + above + sooner;
            }
        }
    }

    /// What arrivals that are not Poisson add to the work found (Krämer and Langenbach-Belz).
    fn arrival_excess(&self, jobs: &[Jobs], n: usize, blocking: f64) -> f64 {
        let brought =
            |(visitor, own): (&Visitor, &Jobs)| own.busy * own.mean * visitor.burstiness * visitor.service.visits;
        let (excess, work) = (
            self.visitors.iter().zip(jobs).map(brought).sum::<f64>(),
            jobs.iter().map(|own| own.busy * own.mean).sum::<f64>(),
        );
        if excess == 0.0 {
            return 0.0;
        }
        let load = (jobs.iter().map(|own| own.busy).sum::<f64>() / self.servers).min(1.0);
        let arrivals = (1.0 + excess * (1.0 - jobs[n].recalls(jobs[n].relaxation)) / work).max(0.0);
        let services = if self.order == Order::Shared {
            1.0
        } else {
            2.0 * jobs.iter().map(|own| own.busy * own.residual).sum::<f64>() / work - 1.0
        };
        let damping = match (arrivals + services.max(0.0)).max(1e-12) {
            total if arrivals < 1.0 => 2.0 * (1.0 - load) * (1.0 - arrivals).powi(2) / (3.0 * load * total),
            _ => (1.0 - load) * (arrivals - 1.0) / (arrivals + 4.0 * services),
        };
        work * blocking * ((arrivals + services) * (-damping).exp() - 1.0 - services) / 2.0
    }

    /// The time of a visit by visitor `n`. `found(a, b)` is the mean number of `b` that `a` finds in a separable queue.
    pub(super) fn stay(
        &self,
        crowd: &Crowd,
        level: Range<usize>,
        n: usize,
        found: &dyn Fn(usize, usize) -> f64,
    ) -> f64 {
        let (jobs, own) = (&crowd.jobs, &crowd.jobs[n]);
        let all_found: f64 = level.clone().map(|i| found(n, i)).sum();
        // Removing a job frees a server only as far as there is no queue to take it.
        let (present, busy) =
            jobs[self.obstacles(&level)].iter().fold((0.0, 0.0), |sum, own| (sum.0 + own.count, sum.1 + own.busy));
        let slope = (1.0 - self.blocking(busy) * busy.min(self.servers)) / (1.0 + (present - busy).max(0.0));
        let serving = |i: usize| (jobs[i].busy - (jobs[i].count - found(n, i)) * slope).clamp(0.0, found(n, i));
        let seen_busy = busy + level.clone().map(|i| serving(i) - jobs[i].busy).sum::<f64>();
        let blocking = self.blocking(seen_busy);
        // A job in service counts only while all servers are busy.
        let ahead = |i: usize| found(n, i) - serving(i) * (1.0 - blocking) * (self.servers / seen_busy).min(1.0);
        let separable = own.mean * (1.0 + level.clone().map(ahead).sum::<f64>() / self.servers);
        let stay = match self.order {
            Order::Shared if self.has_weights => {
                self.weighted(jobs, n, found, separable) + own.outside_work / self.servers
            }
            Order::Shared => separable + own.outside_work / self.servers,
            Order::Fcfs { .. } | Order::Random => {
                let work = |i: usize| ahead(i) * jobs[i].mean;
                let higher: f64 = (0..level.start).map(|i| jobs[i].busy * (found(i, n) / own.count).min(1.0)).sum();
                let wait = level.clone().map(work).sum::<f64>() + own.outside_work + higher * blocking * own.mean;
                own.mean + wait.max(0.0) / (self.servers - higher).max(STARVED)
            }
        };
        match &self.speeds {
            Some((_, factor)) if self.levels.len() == 1 => {
                stay.max(own.mean) / separable * self.visitors[n].service.mean * factor.at(all_found)
            }
            _ => stay.max(own.mean),
        }
    }

    /// The stay under weighted sharing, given that under equal sharing.
    fn weighted(&self, jobs: &[Jobs], n: usize, found: &dyn Fn(usize, usize) -> f64, equal: f64) -> f64 {
        let own = &jobs[n];
        // Several servers are first taken as one fast one, which has fewer jobs in service.
        let found = |a: usize, b: usize| found(a, b) * jobs[b].loading / jobs[b].count.max(f64::MIN_POSITIVE);
        let urgency = |i: usize| self.visitors[i].service.weight / jobs[i].mean;
        let delay = |(i, other): (usize, &Jobs)| {
            let (theirs, mine) = (other.forgets(own), own.forgets(other));
            let met = theirs * found(i, n) * other.rate / own.rate + mine * found(n, i);
            other.mean * urgency(i) * met / (theirs * urgency(i) + mine * urgency(n))
        };
        let single = own.mean + jobs.iter().enumerate().map(delay).sum::<f64>();
        if self.servers == 1.0 {
            return single;
        }
        // No job can use more than one server. Each class fares as under equal sharing with the load that slows it alike.
        let limited = |slowdown: f64| {
            let busy = (self.servers - slowdown.recip()).max(0.0);
            1.0 + slowdown * self.blocking(busy) * busy
        };
        let slowdown = super::fixed_point::root(1.0, |slowdown| limited(slowdown) - equal / own.mean);
        own.mean * limited(slowdown * single / own.mean / (1.0 + (0..jobs.len()).map(|i| found(n, i)).sum::<f64>()))
    }
}
