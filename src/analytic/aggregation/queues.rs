//! The choice of a chain for the memory queues, the periods and a floating multiprogramming level.

use super::birth_death;
use super::chain::Description;
use super::corrections::{allow_for_room, allow_for_stations};
use super::hierarchy::{self, BUDGET, MAX_STATIONS, by_chain, most_jobs};
use super::subnetwork::{Order, Subnetwork};
use super::system::System;
use crate::Result;
use crate::analytic::faults::Occupancy;
use crate::analytic::network::Load;
use crate::analytic::outcome::{Outcome, Totals};
use crate::model::Period;

/// The change in the squared coefficient of variation of a job's work that is worth the states to follow it.
const UNEVEN: f64 = 0.1;

/// Solves a system whose priorities and programs are settled.
pub(super) fn solve(system: &System, periods: &[Period]) -> Result<Outcome> {
    let (model, memory, loads) = (system.demands.model, system.memory, system.peak_loads());
    let peak = system.snapshot(Occupancy::peak(model), &loads)?;
    let away = floating_stations(system);
    let without_queues = || Ok(system.outcome(&peak, &hierarchy::solve(&peak.net, BUDGET, system.used)?));
    if memory.pools.is_empty() && periods.is_empty() && away.is_empty() {
        return without_queues();
    }
    let otherwise = || if memory.pools.is_empty() { without_queues() } else { birth_death::solve(system) };
    let known = loads.iter().any(|load| load.arrivals() > 0.0).then(otherwise).transpose()?;
    let everyone = most_jobs(&loads, &|c| known.as_ref().map_or(0.0, |outcome| outcome.classes[c].ready()));
    let is_queued = |c: usize| memory.member(c).is_some() || memory.owner(c).is_some();
    let only = |is_followed: &dyn Fn(usize) -> bool| {
        (0..loads.len()).map(|c| everyone[c] * usize::from(is_followed(c))).collect::<Vec<_>>()
    };

    // The most exact first: with stations of its own, with every class that thinks, and with the queued ones alone.
    let kind = match () {
        () if !away.is_empty() => Kind::Floating,
        () if system.has_varying_demands() => Kind::Varying,
        () => Kind::Constant,
    };
    let (uneven, mut stations) = (uneven_times(system, &peak.net), peak.net.inseparable());
    let mut with_uneven: Vec<usize> = uneven.iter().map(|own| own.0).collect();
    with_uneven.dedup();
    let shared = with_uneven.len();
    with_uneven.extend(stations.iter().filter(|&&k| shared > 0 && uneven.iter().all(|own| own.0 != k)));
    if stations.is_empty() {
        stations
            .extend(memory.members().map(|(_, own)| own.cpu).chain(model.classes.iter().map(|own| own.cpu.0)).take(1));
    }
    let thinking =
        only(&|c| is_queued(c) || loads[c].think() > 0.0 || (!periods.is_empty() && loads[c].arrivals() == 0.0));
    let queued = only(&is_queued);
    let plain = Description { net: &peak.net, stations: &[], memory, periods, most: &everyone, uneven: &[] };
    let with_stations: Vec<Description> = leading(&with_uneven)
        .map(|stations| Description { stations, uneven: &uneven, ..plain })
        .chain(leading(&stations).map(|stations| Description { stations, ..plain }))
        .collect();
    let mut plans = if kind == Kind::Constant { with_stations.clone() } else { Vec::new() };
    if kind == Kind::Floating {
        plans.push(Description { stations: &away, ..plain });
    } else {
        plans.push(Description { most: &thinking, ..plain });
        plans.extend((periods.is_empty() && queued != thinking).then_some(Description { most: &queued, ..plain }));
    }
    let is_whole = periods.iter().flat_map(|period| &period.populations).all(|jobs| jobs.fract() == 0.0);
    for plan in plans.iter().filter(|_| is_whole && peak.net.network.is_whole() && peak.net.has_poisson_arrivals()) {
        if let Some(mut outcome) = attempt(system, plan, kind)? {
            if kind == Kind::Varying && memory.members().any(|(_, member)| member.swaps) {
                allow_for_stations(system, plan, &with_stations, &mut outcome)?;
            }
            if kind == Kind::Constant && plan.stations.is_empty() && plan.most != thinking {
                allow_for_room(system, &peak.net, &mut outcome);
            }
            // Any solution before this one served only to size the chain.
            system.used.birth_death.set(false);
            system.used.periods.set(!periods.is_empty());
            return Ok(outcome);
        }
    }
    let mut outcome = known.map_or_else(otherwise, Ok)?;
    if kind == Kind::Constant && !memory.pools.is_empty() {
        allow_for_room(system, &peak.net, &mut outcome);
    }
    Ok(outcome)
}

/// The first few `stations`, and then ever fewer of them.
fn leading(stations: &[usize]) -> impl Iterator<Item = &[usize]> {
    (1..=stations.len().min(MAX_STATIONS)).rev().map(|count| &stations[..count])
}

/// As (station, class), the times at shared stations that make a job's stay in memory far from exponential. Sharing
/// hides that only while no job waits for memory.
fn uneven_times(system: &System, net: &Subnetwork) -> Vec<(usize, usize)> {
    let centres = &net.network.centres;
    let is_uneven = |&(k, c): &(usize, usize)| {
        let (own, total) = (net.queues[k].services[c], centres.iter().map(|centre| centre.demand[c]).sum::<f64>());
        system.memory.member(c).is_some()
            && (own.scv - 1.0).abs() / own.visits * (centres[k].demand[c] / total).powi(2) > UNEVEN
    };
    let shared = (0..centres.len()).filter(|&k| net.queues[k].order == Order::Shared || net.rates(k).is_none());
    shared.flat_map(|k| net.users(k).map(move |(c, _)| (k, c))).filter(is_uneven).collect()
}

/// The stations at which a batch job gives up its share of the frames, if a chain can hold them.
pub(super) fn floating_stations(system: &System) -> Vec<usize> {
    let model = system.demands.model;
    let Some(paging) = model.paging.as_ref().filter(|paging| paging.floating && system.memory.pools.is_empty()) else {
        return Vec::new();
    };
    let pagers = || model.classes.iter().zip(system.loads).filter(|(class, _)| class.program.is_some());
    let is_away =
        |k: usize| pagers().any(|(class, _)| class.cpu.0 != k && class.visits.iter().any(|visit| visit.station.0 == k));
    let away: Vec<usize> = (0..model.stations.len()).filter(|&k| is_away(k)).collect();
    let is_apart = pagers().map(|(class, _)| &class.cpu).chain(&paging.stations).all(|k| !away.contains(&k.0));
    if is_apart && pagers().all(|(_, load)| load.think() == 0.0) { away } else { Vec::new() }
}

/// How the demands change from one state of a chain to another.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Constant,
    /// With the jobs in memory.
    Varying,
    /// With the jobs that are not at the chain's stations.
    Floating,
}

/// Solves one chain, unless it is too large.
pub(super) fn attempt(system: &System, description: &Description, kind: Kind) -> Result<Option<Outcome>> {
    let (model, stations) = (system.demands.model, description.stations);
    let (floats, varies) = (kind == Kind::Floating, kind != Kind::Constant);
    let (mut constant, mut parts) = (description.net.without(stations), Vec::new());
    let mut server = |loads: Vec<Load>, budget: usize| {
        if !varies {
            constant.set_loads(loads);
            return hierarchy::solve(&constant, budget, system.used);
        }
        let jobs: Vec<f64> = loads.iter().map(|load| load.population()).collect();
        let solve = |contention: f64| {
            let mut occupancy = system.occupancy_with_reloads(&jobs, contention);
            if floats {
                occupancy.held.clone_from(&jobs);
            }
            let snapshot = system.snapshot(occupancy, &loads)?;
            hierarchy::solve(&snapshot.net.without(stations), budget, system.used).map(|flows| (snapshot, flows))
        };
        let (mut snapshot, mut flows) = solve(0.0)?;
        let contention = system.contention(&system.occupancy(&jobs), &flows.throughput);
        if contention > 0.0 {
            (snapshot, flows) = solve(contention)?;
        }
        let thinkers: Vec<f64> = system.memory.members().map(|(c, _)| system.held_by_thinkers(&snapshot, c)).collect();
        parts.push((system.outcome(&snapshot, &flows), thinkers));
        Ok(flows)
    };
    let (flows, balance) = match by_chain(description, BUDGET, &mut server) {
        Ok(Some(solved)) => solved,
        // An open class may saturate the server in a state that is too rare to matter.
        Err(error) if error.kind() != crate::ErrorKind::Refused => return Err(error),
        _ => return Ok(None),
    };
    let used = if stations.is_empty() || floats { &system.used.memory_chain } else { &system.used.station_chain };
    used.set(true);
    let active: Vec<f64> = (0..flows.throughput.len()).map(|c| flows.queue.iter().map(|row| row[c]).sum()).collect();
    let occupancy = if varies { Occupancy::peak(model) } else { system.occupancy(&active) };
    let (mut outcome, mut paging) =
        (system.outcome(&system.snapshot(occupancy, description.net.loads())?, &flows), Outcome::zero(model));
    for (vector, (part, thinkers)) in parts[parts.len().saturating_sub(balance.vectors.len())..].iter().enumerate() {
        paging.add(part, balance.vectors[vector]);
        for ((c, member), frames) in system.memory.members().zip(thinkers) {
            paging.classes[c].resident -= balance.contended[member.pool][vector] * frames;
        }
    }
    for ((own, paging), waiting) in outcome.classes.iter_mut().zip(paging.classes).zip(balance.waiting) {
        own.waiting = waiting;
        if varies {
            let Totals { faults, cached, references, resident, .. } = paging;
            *own = Totals { faults, cached, references, resident, ..own.clone() };
        }
    }
    Ok(Some(outcome))
}
