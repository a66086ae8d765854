//! Corrections for what a solution of the memory queues leaves out. A simpler model is solved both with and without
//! that, and each stay is scaled by the ratio of the two.

use super::birth_death;
use super::chain::Description;
use super::hierarchy::Techniques;
use super::memory::Memory;
use super::queues::{self, Kind, attempt};
use super::subnetwork::Subnetwork;
use super::system::System;
use crate::Result;
use crate::analytic::network::Load;
use crate::analytic::outcome::{Outcome, Totals};

/// A class that waits for memory for this share of its time is nothing like one that has room…
const CROWDED: f64 = 0.5;
/// …and one that waits for this share is much the same.
const ROOMY: f64 = 0.05;

/// A swap is too long and too regular for a flow-equivalent server, but a chain with stations needs constant demands.
/// So the `plain` chain is compared with the first of the `plans` that is small enough, at the mean demands.
pub(super) fn allow_for_stations(
    system: &System,
    plain: &Description,
    plans: &[Description],
    outcome: &mut Outcome,
) -> Result<()> {
    let mut active: Vec<f64> = outcome.classes.iter().map(Totals::active).collect();
    active.resize(plain.most.len(), 0.0);
    let net = &system.snapshot(system.occupancy(&active), plain.net.loads())?.net;
    let solve = |plan: &Description| attempt(system, &Description { net, ..*plan }, Kind::Constant);
    if let Some(fine) = plans.iter().map(solve).find_map(Result::transpose).transpose()?
        && let Some(coarse) = solve(plain)?
    {
        scale_stays(outcome, system.loads, [&fine, &coarse], 1.0);
    }
    Ok(())
}

/// Taking the jobs in memory as settled loses how the classes meet at the stations. With room for all, there is no need
/// to. That solution counts as far as jobs seldom wait for memory.
pub(super) fn allow_for_room(system: &System, net: &Subnetwork, outcome: &mut Outcome) {
    let waiting = outcome.classes.iter().map(|own| own.waiting / own.ready()).fold(0.0, f64::max);
    if waiting >= CROWDED || net.inseparable().is_empty() {
        return;
    }
    let (no_pools, aside) = (Memory::unlimited(system.loads.len()), Techniques::default());
    let used = if waiting < ROOMY { system.used } else { &aside };
    let Ok(fine) = queues::solve(&System { memory: &no_pools, used, ..*system }, &[]) else { return };
    // That model has no swaps either, so an outcome that has them is not its like.
    let coarse = match system.memory.owners.is_empty() {
        true => Ok(outcome.clone()),
        false => birth_death::solve(&System { memory: &system.memory.with_room_for_all(), used: &aside, ..*system }),
    };
    if let Ok(coarse) = coarse {
        scale_stays(outcome, system.loads, [&fine, &coarse], 1.0 - waiting / CROWDED);
    }
}

/// Scales each stay by the ratio of its values in two solutions, raised to a `power`.
fn scale_stays(outcome: &mut Outcome, loads: &[Load], [fine, coarse]: [&Outcome; 2], power: f64) {
    for (c, own) in outcome.classes.iter_mut().enumerate().filter(|(_, own)| own.throughput > 0.0) {
        let (fine, coarse) = (&fine.classes[c], &coarse.classes[c]);
        let scale = |jobs: &mut f64, with: f64, without: f64| {
            let ratio = (with / fine.throughput) / (without / coarse.throughput);
            *jobs *= if ratio.is_normal() { ratio.powf(power) } else { 1.0 };
        };
        let before = own.ready();
        scale(&mut own.waiting, fine.waiting, coarse.waiting);
        (0..own.queue.len()).for_each(|k| scale(&mut own.queue[k], fine.queue[k], coarse.queue[k]));
        // The class's jobs, thinking and ready, must add up again.
        let mut scaled = Totals::default();
        scaled.add(own, (1.0 + (own.ready() - before) / loads[c].most()).recip());
        *own = Totals { resident: own.resident, ..scaled };
    }
}
