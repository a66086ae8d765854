//! The limit on the jobs in memory at which the L = S rule settles.

use super::compete;
use super::hierarchy::Techniques;
use super::memory::Memory;
use super::system::System;
use crate::analytic::competition::Competition;
use crate::analytic::faults::{Demands, Occupancy};
use crate::analytic::network::Load;
use crate::model::{ClassId, LoadControl, Paging};
use crate::{ErrorKind, Result};

/// One class's seconds of computing, and its transfers with their chance of a dirty victim, in some length of time.
struct Activity {
    computing: f64,
    transfers: f64,
    dirty: f64,
}

/// The most jobs in memory at which they compute for as long as their pages are transferred. Returns `None` unless the
/// rule has to set such a limit.
pub(super) fn limit(demands: Demands, loads: &[Load]) -> Result<Option<f64>> {
    let model = demands.model;
    let Some(paging) = model.paging.as_ref().filter(|paging| paging.load_control == LoadControl::LEqualsS) else {
        return Ok(None);
    };
    let jobs: f64 = pagers(demands).map(|id| model.peak_in_memory(id).unwrap_or(f64::from(paging.frames))).sum();
    if jobs <= 1.0 || !thrashes(demands, loads, paging, None)? {
        return Ok(None);
    }
    let (mut good, mut bad) = (1.0, jobs.ceil());
    while bad - good > 1.0 {
        let middle = f64::midpoint(good, bad).floor();
        if thrashes(demands, loads, paging, Some(middle))? { bad = middle } else { good = middle }
    }
    Ok(Some(good))
}

fn pagers(Demands { model, .. }: Demands) -> impl Iterator<Item = ClassId> {
    model.class_ids().filter(|id| model.pages(&model.classes[id.0]))
}

fn thrashes(demands: Demands, loads: &[Load], paging: &Paging, limit: Option<f64>) -> Result<bool> {
    let activities = match (as_solved(demands, loads, limit), limit) {
        // An open class saturates with too few jobs in memory as well as with too many, so its faults must tell.
        (Err(error), Some(jobs)) if error.kind() == ErrorKind::Refused => at_equal_speeds(demands, jobs)?,
        (Err(error), None) if error.kind() == ErrorKind::Refused => return Ok(true),
        (solved, _) => solved?,
    };
    let excess = |own: &Activity| own.transfers * paging.transfer_cost(demands.model, own.dirty) - own.computing;
    Ok(activities.iter().map(excess).sum::<f64>() > 0.0)
}

fn as_solved(demands: Demands, loads: &[Load], limit: Option<f64>) -> Result<Vec<Activity>> {
    let (memory, competition, used) =
        (&Memory::new(demands, loads, limit)?, &Competition::default(), &Techniques::default());
    let outcome =
        compete(System { demands, loads, memory, boosted: &vec![false; loads.len()], competition, used }, &[])?;
    let activity = |id: ClassId| {
        let own = &outcome.classes[id.0];
        Ok(Activity {
            computing: own.throughput * demands.cpu_demand(&demands.model.classes[id.0])?,
            transfers: own.faults - own.cached,
            dirty: demands.fault_rates(id, &Occupancy::peak(demands.model))?.dirty,
        })
    };
    pagers(demands).map(activity).collect()
}

/// With so many jobs in memory, each of which computes for a second.
fn at_equal_speeds(demands: Demands, jobs: f64) -> Result<Vec<Activity>> {
    let peak = Occupancy::peak(demands.model);
    let held: Vec<f64> = peak.held.iter().map(|own| own * jobs / peak.level(demands.model)).collect();
    let occupancy = Occupancy { active: held.clone(), held, ..peak };
    let activity = |id: ClassId| {
        let (rates, computing) = (demands.fault_rates(id, &occupancy)?, occupancy.held[id.0]);
        Ok(Activity { computing, transfers: computing * rates.transfers, dirty: rates.dirty })
    };
    pagers(demands).map(activity).collect()
}
