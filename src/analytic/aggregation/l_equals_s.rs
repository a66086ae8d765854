//! The limits on the jobs in memory that the L = S rule sets, and the mean of the solutions under them.

use super::controller::{self, Reading};
use super::memory::Memory;
use crate::analytic::demands::load;
use crate::analytic::faults::{Demands, Occupancy};
use crate::analytic::network::Load;
use crate::analytic::outcome::Outcome;
use crate::model::{ClassId, LoadControl, Paging};
use crate::{ErrorKind, Result};

/// Limits are solved until those that are only interpolated have this share of the time, or until so many are solved.
const UNSOLVED_SHARE: f64 = 0.1;
const MOST_SOLVED: usize = 9;
/// The rule is taken not to act if it does so in this share of all runs, or for this share of the time.
const RARE: f64 = 0.02;

/// So many standard deviations settle a reading, and more would only distort the interpolation.
const CLEAR: f64 = 12.0;

/// Gives the solution with the memory queues of one limit.
pub(super) type Solver<'a> = &'a dyn Fn(&Memory) -> Result<Outcome>;

/// The solution under any rule of load control, and the memory queues that it usually has when it acts.
pub(super) fn solve(demands: Demands, loads: &[Load], solver: Solver) -> Result<(Memory, Outcome)> {
    let model = demands.model;
    let jobs = |paging: &Paging| {
        pagers(demands).map(|id| model.peak_in_memory(id).unwrap_or(f64::from(paging.frames))).sum::<f64>().ceil()
    };
    let has_rule = |paging: &&Paging| paging.load_control == LoadControl::LEqualsS && jobs(paging) > 1.0;
    let under = |limit: Option<f64>| {
        let memory = Memory::new(demands, loads, limit)?;
        solver(&memory).map(|outcome| (memory, outcome))
    };
    let Some(paging) = model.paging.as_ref().filter(has_rule) else { return under(None) };
    let rule = Rule { demands, paging, under: &under };
    if loads.iter().any(|load| load.arrivals() > 0.0) { rule.steady(jobs(paging)) } else { rule.moving(jobs(paging)) }
}

struct Rule<'a> {
    demands: Demands<'a>,
    paging: &'a Paging,
    under: &'a dyn Fn(Option<f64>) -> Result<(Memory, Outcome)>,
}

/// A limit that has been solved, by its position from the highest down.
struct Solved {
    position: usize,
    memory: Memory,
    outcome: Outcome,
    reading: Reading,
}

impl Rule<'_> {
    /// Follows the limit of a closed system as it moves, from one that lets in all the `jobs`.
    fn moving(&self, jobs: f64) -> Result<(Memory, Outcome)> {
        let lower = |&limit: &usize| (limit > 1).then(|| limit - LoadControl::step(limit));
        let limits: Vec<usize> = std::iter::successors(Some(jobs as usize), lower).collect();
        let (memory, free) = (self.under)(None)?;
        let reading = self.reading(&free, &free)?;
        if reading.thrashing() * (controller::RUN as f64) < RARE {
            return Ok((memory, free));
        }
        let (mut solved, last) =
            (vec![Solved { position: 0, memory, outcome: free.clone(), reading }], limits.len() - 1);
        let mut wanted = vec![last / 3, 2 * last / 3, last];
        let shares = loop {
            for position in wanted {
                if let Err(place) = solved.binary_search_by_key(&position, |own| own.position) {
                    let (memory, outcome) = (self.under)(Some(limits[position] as f64))?;
                    solved.insert(place, Solved { position, memory, reading: self.reading(&outcome, &free)?, outcome });
                }
            }
            let reading = |position: usize| {
                let (above, part) = between(&solved, position);
                solved[above].reading.towards(solved[above + 1].reading, part)
            };
            let shares = controller::shares(&(0..=last).map(reading).collect::<Vec<_>>());
            let unsolved = || (0..=last).filter(|&position| solved.iter().all(|own| own.position != position));
            if solved.len() >= MOST_SOLVED || unsolved().map(|position| shares[position]).sum::<f64>() < UNSOLVED_SHARE
            {
                break shares;
            }
            wanted = unsolved().max_by(|&a, &b| shares[a].total_cmp(&shares[b])).into_iter().collect();
        };
        let (mut weights, mut mean) = (vec![0.0; solved.len()], Outcome::zero(self.demands.model));
        for (position, share) in shares.into_iter().enumerate() {
            let (above, part) = between(&solved, position);
            weights[above] += share * (1.0 - part);
            weights[above + 1] += share * part;
        }
        solved.iter().zip(&weights).for_each(|(own, &weight)| mean.add(&own.outcome, weight));
        let usual = (1..weights.len()).max_by(|&a, &b| weights[a].total_cmp(&weights[b]));
        let usual = usual.filter(|_| weights[0] < 1.0 - RARE).unwrap_or(0);
        Ok((solved.swap_remove(usual).memory, mean))
    }

    /// What the rule measures in `outcome`. The solution with no limit is `free`.
    fn reading(&self, outcome: &Outcome, free: &Outcome) -> Result<Reading> {
        let (work, free) = (self.work(outcome)?, self.work(free)?);
        let total: f64 = work.iter().map(|own| own.jobs * (own.transfers + own.computing)).sum();
        let ratio = work.iter().map(|own| own.jobs * (own.transfers - own.computing)).sum::<f64>() / total;
        let cost = self.paging.transfer_cost(self.demands.model, 0.0);
        // Jobs vary in their length, in their number of faults, and in whether they have lost their pages.
        let variance = |(own, free): (&Work, &Work)| {
            let of_length = (1.0 - ratio) * own.transfers - (1.0 + ratio) * own.computing;
            let of_faults = own.transfers * cost + (own.transfers - free.transfers).max(0.0).powi(2);
            own.jobs * (2.0 * of_length.powi(2) * own.thinking + (1.0 - ratio).powi(2) * of_faults)
        };
        let interval = self.paging.turn(self.demands.model) / LoadControl::TURN_IN_RELOADS;
        let variance = work.iter().zip(&free).map(variance).sum::<f64>() / total / interval;
        let waiting: f64 = pagers(self.demands).map(|id| outcome.classes[id.0].waiting).sum();
        let excess = (ratio / variance.sqrt().max(1e-9)).clamp(-CLEAR, CLEAR);
        Ok(Reading { excess, waiting: waiting / (1.0 + waiting), duration: total.recip() })
    }

    fn work(&self, outcome: &Outcome) -> Result<Vec<Work>> {
        let (model, devices) = (self.demands.model, &self.paging.stations);
        let servers: f64 = devices.iter().map(|k| f64::from(model.stations[k.0].servers)).sum();
        let work = |id: ClassId| {
            let (class, own) = (&model.classes[id.0], &outcome.classes[id.0]);
            let per_job = own.throughput.max(f64::MIN_POSITIVE).recip();
            let files = devices.iter().filter_map(|&k| class.visit(k)).map(|visit| visit.count * visit.service.mean());
            let busy = devices.iter().map(|k| own.busy[k.0] * per_job).sum::<f64>() - files.sum::<f64>();
            // The devices may take swaps too.
            let most = (own.faults - own.cached) * per_job * self.paging.transfer_cost(model, 1.0);
            let (computing, transfers) = (self.demands.cpu_demand(class)?, (busy / servers).min(most).max(0.0));
            let thinking = 1.0 - own.ready() / load(class).most().max(f64::MIN_POSITIVE);
            Ok(Work { jobs: own.throughput, computing, transfers, thinking })
        };
        pagers(self.demands).map(work).collect()
    }

    /// Finds the most of the `jobs` that compute for as long as their pages are transferred. An open class has no
    /// solution under most limits, so the moves of the limit cannot be followed.
    fn steady(&self, jobs: f64) -> Result<(Memory, Outcome)> {
        let thrashes = |outcome: &Outcome| Ok(self.reading(outcome, outcome)?.excess > 0.0);
        match (self.under)(None) {
            Ok(free) if !thrashes(&free.1)? => return Ok(free),
            Err(error) if error.kind() != ErrorKind::Refused => return Err(error),
            _ => {}
        }
        let (mut good, mut bad) = (1.0, jobs);
        while bad - good > 1.0 {
            let middle = f64::midpoint(good, bad).floor();
            let is_bad = match (self.under)(Some(middle)) {
                // The class saturates with too few jobs in memory as well as with too many, so its faults must tell.
                Err(error) if error.kind() == ErrorKind::Refused => self.thrashes_at_equal_speeds(middle)?,
                solved => thrashes(&solved?.1)?,
            };
            if is_bad { bad = middle } else { good = middle }
        }
        (self.under)(Some(good))
    }

    /// With so many jobs in memory, each of which computes for a second.
    fn thrashes_at_equal_speeds(&self, jobs: f64) -> Result<bool> {
        let (model, peak) = (self.demands.model, Occupancy::peak(self.demands.model));
        let held: Vec<f64> = peak.held.iter().map(|own| own * jobs / peak.level(model)).collect();
        let occupancy = Occupancy { active: held.clone(), held, ..peak };
        let excess = |id: ClassId| {
            let rates = self.demands.fault_rates(id, &occupancy)?;
            Ok(occupancy.held[id.0] * (rates.transfers * self.paging.transfer_cost(model, rates.dirty) - 1.0))
        };
        Ok(pagers(self.demands).map(excess).sum::<Result<f64>>()? > 0.0)
    }
}

/// The jobs of one class that end in a second, and the seconds that each computes and keeps the paging devices busy.
struct Work {
    jobs: f64,
    computing: f64,
    transfers: f64,
    /// The share of its users who think. The work of the others is steady, however it is cut into jobs.
    thinking: f64,
}

/// The solved limit above a position, and the part of the way from it to the next.
fn between(solved: &[Solved], position: usize) -> (usize, f64) {
    let above = solved[1..solved.len() - 1].partition_point(|own| own.position <= position);
    let [from, to] = [above, above + 1].map(|index| solved[index].position);
    (above, (position - from) as f64 / (to - from) as f64)
}

fn pagers(Demands { model, .. }: Demands) -> impl Iterator<Item = ClassId> {
    model.class_ids().filter(|id| model.pages(&model.classes[id.0]))
}
