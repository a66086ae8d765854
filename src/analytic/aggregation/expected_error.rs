//! How far an answer is expected to be out, from where each class spends its time and how that was approximated.
//!
//! Each technique has a rough relative error in the part of the response time that it computes. A class's expected
//! error is the sum of those, each times its part's share. docs/accuracy.md gives how often that holds.

use super::hierarchy::Techniques;
use super::memory::Member;
use super::queues::floating_stations;
use super::subnetwork::{Order, Subnetwork};
use super::system::System;
use crate::Result;
use crate::analytic::assumptions::{QueueingFeature, station_violation};
use crate::analytic::competition::{self, Competition};
use crate::analytic::faults::{Occupancy, is_transient};
use crate::analytic::outcome::{Outcome, Totals};
use crate::analytic::shares::references;
use crate::model::{Allocation, Class, ClassId, Discipline, LoadControl, Model, Program, References};

/// Of any answer that is not exact.
const LEAST: f64 = 0.01;
/// Of the whole, if mean values stand for stations that a class reaches in bursts, or if swaps hold up other work at a
/// station that the chain of the memory takes as settled.
const BURSTS: f64 = 0.05;
/// What is added to that if the swaps of one birth-death chain hold up the jobs of another.
const RIVAL_SWAPS: f64 = 0.1;
/// Of waits that a chain gives, at its own stations or in a memory queue.
const CHAIN: f64 = 0.04;
/// Of waits from mean values: at a separable queue, under weights or unequal times at one server and at several, and
/// under priorities.
const MEAN_VALUES: [f64; 4] = [0.04, 0.12, 0.25, 0.6];
/// Of waits from a chain for each priority: for users who preempt one another at one server, for other work there,
/// and at several servers or among equals.
const BY_PRIORITY: [f64; 3] = [0.08, 0.2, 0.4];
/// Of waits for memory from a birth-death chain: in order of arrival, and by priority.
const BIRTH_DEATH: [f64; 2] = [0.12, 0.4];
/// Of the time spent paging: in a constant share of the frames, in a working set, for a generator under global
/// replacement, and in any other frames that jobs take from one another.
const PAGING: [f64; 4] = [0.04, 0.1, 0.2, 0.3];
/// Of the effect of a time that is known only by two moments, if it is far from exponential.
const TWO_MOMENTS: f64 = 0.15;
/// Of waits under LCFS. It is taken as equal sharing, which it matches only at one server of a separable network.
const LCFS: f64 = 0.15;
/// Of a scheduler that is replaced by a steady rule.
const CONTROL: f64 = 0.05;
/// Of load control, if its decisions follow noisy measurements or resident sets that vary widely.
const LOAD_CONTROL: f64 = 0.4;
/// Of the time spent paging, if one policy for all frames can tell the classes' pages apart by how often they are used.
const BEYOND_RECENCY: f64 = 2.0;
/// Of a machine in which some jobs may keep the frames while others starve.
const STARVATION: f64 = 4.0;
/// The factor by which the resident sets that are cut to fit may differ.
const UNEVEN_CUT: f64 = 1.02;
/// Of a feature that is ignored.
const IGNORED: f64 = 0.5;

/// By class, the relative error to expect in its response time.
pub(super) fn by_class(system: &System, outcome: &Outcome) -> Result<Vec<f64>> {
    let (model, peak) = (system.demands.model, Occupancy::peak(system.demands.model));
    let (jobs, net) = (system.demands.jobs(&peak)?, system.snapshot(peak, &system.peak_loads())?.net);
    let is_lcfs = |k: usize| model.stations[k].discipline == Discipline::Lcfs;
    let is_separable = net.inseparable().is_empty() && system.memory.pools.is_empty();
    let of_station = |k: usize| match station_violation(model, &jobs, system.loads, k) {
        Some(QueueingFeature::ShortestFirst) => IGNORED,
        Some(_) if is_lcfs(k) && model.stations[k].servers > 1 => IGNORED,
        _ if is_lcfs(k) && !is_separable => LCFS + of_waits(&net, k, system.used),
        Some(QueueingFeature::Goals | QueueingFeature::SeekOrder | QueueingFeature::Quantum) => {
            CONTROL + of_waits(&net, k, system.used)
        }
        _ => of_waits(&net, k, system.used),
    };
    // The capacity of a saturated station sets the response time of its only class, whatever happens in its queue.
    let unsaturated = |k: usize| {
        let busy = outcome.classes.iter().map(|own| own.busy[k]).sum::<f64>() / f64::from(model.stations[k].servers);
        let is_set = net.network.closed().count() == 1 && !system.used.mean_values.get();
        if is_set && model.classes.len() == 1 { (0.1 + 5.0 * (1.0 - busy)).clamp(0.1, 1.0) } else { 1.0 }
    };
    let stations: Vec<f64> = (0..model.stations.len()).map(|k| of_station(k) * unsaturated(k)).collect();
    let bursts = of_bursts(system, &net);
    let of_sharing = of_sharing_frames(system, outcome)?;
    let of_trimming = model.class_ids().map(|id| of_trimming(system, id)).collect::<Result<Vec<f64>>>()?;
    let error = |ClassId(c): ClassId| {
        let own = &outcome.classes[c];
        let waits = stations.iter().enumerate().map(|(k, error)| error * (own.queue[k] - own.busy[k]).max(0.0));
        let devices = model.paging.iter().flat_map(|paging| &paging.stations).filter(|_| own.faults > 0.0);
        let paging =
            of_paging(system, &model.classes[c]).max(of_trimming[c]) * devices.map(|k| own.queue[k.0]).sum::<f64>();
        let memory = system.memory.member(c).map_or(0.0, |member| match &system.memory.pools[member.pool].levels[..] {
            _ if !system.used.birth_death.get() => CHAIN,
            [alone] if alone.len() == 1 && system.memory.pools.len() == 1 => CHAIN,
            levels => BIRTH_DEATH[usize::from(levels.len() > 1)],
        });
        let memory = memory + of_cut_visits(model, &model.classes[c], own);
        let parts = (waits.sum::<f64>() + paging + memory * own.waiting) / own.ready().max(f64::MIN_POSITIVE);
        LEAST + bursts + parts + of_sharing
    };
    Ok(model.class_ids().map(error).collect())
}

/// The error in the whole answer from work that reaches a station in bursts.
fn of_bursts(system: &System, net: &Subnetwork) -> f64 {
    let (System { memory, used, .. }, stations) = (system, net.inseparable());
    if stations.is_empty() {
        return 0.0;
    }
    let swaps = memory.members().any(|(_, member)| member.swaps);
    let is_smoothed = used.mean_values.get() || (swaps && used.memory_chain.get());
    let takes_swaps = |k: usize| swaps && net.users(k).any(|(c, _)| memory.owner(c).is_some());
    let delays_rivals = used.birth_death.get() && memory.pools.len() > 1 && stations.into_iter().any(takes_swaps);
    BURSTS * f64::from(is_smoothed) + RIVAL_SWAPS * f64::from(delays_rivals)
}

/// The error in a wait for memory because faults cut a job's visits to the CPU into bursts. Those are taken as
/// independent, which loses the variance of a whole visit, and a wait grows with half of that.
fn of_cut_visits(model: &Model, class: &Class, own: &Totals) -> f64 {
    let (Some(paging), Some(visit)) = (&model.paging, class.visit(class.cpu)) else { return 0.0 };
    let transfers = (own.faults - own.cached) / own.throughput;
    let share = paging.stations.iter().chain([&class.cpu]).map(|k| own.queue[k.0]).sum::<f64>() / own.active();
    let scv = visit.service.moments().variance / visit.service.mean().powi(2);
    let lost = (scv - 1.0).abs() / visit.count * share * share * transfers / (transfers + visit.count);
    if lost > 0.0 { (lost / 2.0).min(STARVATION) } else { 0.0 }
}

fn has_rivals(model: &Model) -> bool {
    model.classes.iter().filter(|own| model.pages(own)).count() > 1
}

/// The error in the whole answer from deciding which jobs get the frames.
fn of_sharing_frames(system: &System, outcome: &Outcome) -> Result<f64> {
    let (model, Some(paging)) = (system.demands.model, &system.demands.model.paging) else { return Ok(0.0) };
    let jobs: f64 = system.loads.iter().map(|load| load.most()).sum();
    let is_unstable = || Competition::new(model, outcome).is_unstable(system.demands);
    let resident: f64 = outcome.classes.iter().map(|own| own.resident).sum();
    let is_full = resident > f64::from(paging.frames) * (1.0 - LoadControl::HEADROOM);
    let is_generated = |class: &Class| !matches!(references(class), Some(References::Traced(_)));
    Ok(if system.memory.is_controlled {
        match (paging.load_control, &paging.allocation) {
            (LoadControl::LEqualsS, _) if has_rivals(model) => STARVATION,
            (LoadControl::WorkingSet, Allocation::WorkingSet { .. })
                if model.classes.iter().all(|class| is_generated(class) && class.memory.is_none()) =>
            {
                of_turns(system, outcome)
            }
            _ => LOAD_CONTROL,
        }
    } else if paging.load_control == LoadControl::LEqualsS && paging.allocation.window().is_some() && is_full {
        // Sets that overflow unload the thinking users even while the rule sets no limit, which is not followed.
        LOAD_CONTROL
    } else if jobs > 1.0 && competition::applies(model) && is_unstable()? {
        STARVATION
    } else {
        0.0
    })
}

/// The error from taking turns in memory as exponential. They are of one length, so users get in by groups. That
/// matters as far as batch jobs have to give way, and most if a user hardly fits beside them.
fn of_turns(system: &System, outcome: &Outcome) -> f64 {
    let memory = system.memory;
    let batch = || memory.members().filter(|(_, member)| member.keeps_its_place);
    let held: f64 = batch().map(|(c, member)| system.loads[c].most() * member.size).sum();
    let is_shut_out = |(_, member): (usize, &Member)| {
        !member.keeps_its_place && !memory.pools[member.pool].fits(held + member.size * (1.0 + LoadControl::HEADROOM))
    };
    if held > 0.0 && memory.members().any(is_shut_out) {
        return STARVATION;
    }
    batch()
        .map(|(c, _)| outcome.classes[c].waiting / outcome.classes[c].active())
        .fold(CONTROL, f64::max)
        .min(STARVATION)
}

/// The change in a class's faults if variable resident sets that do not fit are cut a little further than evenly.
fn of_trimming(system: &System, id: ClassId) -> Result<f64> {
    let (demands, even) = (system.demands, Occupancy::peak(system.demands.model));
    if demands.model.paging.as_ref().is_none_or(|paging| paging.allocation.window().is_none()) {
        return Ok(0.0);
    }
    let crowded = Occupancy { held: even.held.iter().map(|jobs| jobs * UNEVEN_CUT).collect(), ..even.clone() };
    let (usual, more) = (demands.fault_rates(id, &even)?.faults, demands.fault_rates(id, &crowded)?.faults);
    Ok(if usual > 0.0 { (more / usual - 1.0).clamp(0.0, STARVATION) } else { 0.0 })
}

fn of_waits(net: &Subnetwork, k: usize, used: &Techniques) -> f64 {
    let (queue, ranks) = (&net.queues[k], || net.users(k).map(|(_, own)| own.rank));
    let is_separable = net.departure_from_product_form(k) == 0.0;
    let is_skewed = queue.order != Order::Shared && net.users(k).any(|(_, own)| own.scv > 10.0);
    let moments = TWO_MOMENTS * f64::from(!net.has_poisson_arrivals() || (is_skewed && !is_separable));
    let has_equals = ranks().any(|rank| ranks().filter(|other| *other == rank).count() > 1);
    let of_technique = match used.mean_values.get() {
        false => CHAIN / if is_separable { 2.0 } else { 1.0 },
        true if used.by_priority.get() == Some(k) => match queue.order {
            _ if queue.servers > 1 || has_equals => BY_PRIORITY[2],
            Order::Fcfs { preemptive: true } if net.users(k).all(|(c, _)| net.loads()[c].think() > 0.0) => {
                BY_PRIORITY[0]
            }
            _ => BY_PRIORITY[1],
        },
        true if is_separable => MEAN_VALUES[0],
        true if ranks().min() == ranks().max() => MEAN_VALUES[1 + usize::from(queue.servers > 1)],
        true => MEAN_VALUES[3],
    };
    moments + of_technique
}

fn of_paging(system: &System, class: &Class) -> f64 {
    let (model, Some(paging)) = (system.demands.model, &system.demands.model.paging) else { return 0.0 };
    let is_constant = paging.allocation.has_equal_shares()
        || (paging.allocation.has_fixed_sets() && !paging.allocation.has_page_cache());
    let has_unlike_rivals = !paging.policy.goes_by_age() && has_rivals(model);
    match class.program {
        _ if paging.floating
            && class.visits.len() > 1
            && (floating_stations(system).is_empty() || !system.used.memory_chain.get()) =>
        {
            IGNORED
        }
        Some(Program::Referencing { .. }) if paging.floating => IGNORED,
        Some(Program::Referencing { .. }) if paging.allocation.is_global() && has_unlike_rivals => BEYOND_RECENCY,
        Some(Program::Referencing { .. }) if is_constant => {
            PAGING[usize::from(is_transient(model, class) || !paging.policy.is_lru())]
        }
        Some(Program::Referencing { references: References::Generated { .. }, .. })
            if paging.allocation.is_global() =>
        {
            PAGING[2]
        }
        Some(Program::Referencing { .. }) => {
            PAGING[if matches!(paging.allocation, Allocation::WorkingSet { .. }) { 1 } else { 3 }]
        }
        _ => 0.0,
    }
}

pub(super) fn notes(used: &Techniques) -> Vec<String> {
    let notes = [
        (
            &used.station_chain,
            "A small Markov chain holds the stations that break product form, with one server for the rest.",
        ),
        (&used.memory_chain, "A Markov chain holds the jobs of each class that are in memory or wait for it."),
        (&used.birth_death, "A birth-death chain holds the total of the jobs that are in memory or wait for it."),
        (&used.mean_values, "The stations are solved by approximate mean values."),
        (&used.periods, "The chain follows the periods."),
    ];
    let by_priority = used.by_priority.get().map(|_| "The priority station has a Markov chain for each priority.");
    let notes = notes.into_iter().filter(|(is_used, _)| is_used.get()).map(|(_, note)| note);
    notes.chain(by_priority).map(str::to_owned).collect()
}
