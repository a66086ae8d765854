//! The methods `mva`, `schweitzer` and `linearizer`: a basic solver on the nearest separable network.

use super::assumptions::{flaws, slack};
use super::demands::{loads, network};
use super::faults::{Costs, Occupancy};
use super::network::Engine;
use super::outcome::{Answer, Outcome};
use super::{MAX_LISTED, SolveOptions};
use crate::Result;

pub(super) fn solve(costs: Costs, engine: Engine, options: &SolveOptions) -> Result<Answer> {
    let (model, occupancy) = (costs.model, Occupancy::peak(costs.model));
    let (jobs, loads) = (costs.jobs(&occupancy)?, loads(model));
    let distributions = options.distributions && engine == Engine::Exact;
    let network = network(model, &jobs, &loads, distributions);
    let flows = if distributions { network.solve_with_distributions(MAX_LISTED) } else { network.solve(engine) }?;
    let mut answer = Answer::new(Outcome::new(model, &jobs, &occupancy, &flows));
    if engine != Engine::Exact {
        answer.reasons.push("it estimates the queues that an arriving job finds".to_owned());
    }
    if network.closed().any(|(_, jobs)| jobs < 1.0) {
        answer.notes.push("A class of under one job can be given a stay that is shorter than its demand.".to_owned());
    }
    answer.reasons.extend(flaws(model, &jobs, &loads).iter().map(|flaw| flaw.reason(false)));
    answer.slack = slack(model, &jobs);
    answer.iterations = flows.iterations;
    Ok(answer)
}
