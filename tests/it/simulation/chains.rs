//! Random closed models against their exact Markov chains, row by row.

use pagesim::{Exactness, Method, SolveOptions};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::model;

fn station() -> impl Strategy<Value = String> {
    let discipline = select(&["fcfs", "ps", "priority", "priority-np", "biased-ps", "delay"][..]);
    (discipline, select(&["", "", ", servers = 2", ", speed = [1, 1.6]"][..])).prop_map(|(discipline, extra)| {
        format!("{{ discipline = '{discipline}'{} }}", if discipline == "delay" { "" } else { extra })
    })
}

fn class() -> impl Strategy<Value = String> {
    let parts = [
        &["population = 1\nthink = 2", "population = 2\nthink = 6", "population = 2\nthink = 3"][..],
        &["", "memory = 'm'", "memory = 'm'\nsize = 2"],
        &["", "priority = 1\nweight = 2.5"],
        &[
            "service.cpu = 0.3",
            "service.cpu = 0.6",
            "service.cpu = { mean = 0.4, variance = 0.5 }",
            "service.cpu = { mean = 0.4, variance = 0.1 }",
        ],
        &["service.disk = 0.5", "service.disk = 0.2"],
        &["visits = { cpu = 3, disk = 2 }", "visits = { cpu = 1, disk = 2 }", "visits = { cpu = 2, disk = 0.5 }"],
        &["", "program.lifetime = { scale = 0.02, exponent = 1.5 }"],
    ];
    parts.map(select).prop_map(|lines| lines.join("\n"))
}

fn scenario() -> impl Strategy<Value = String> {
    let paging = select(&["", "floating = true", "dirty = [0, 0.3, 0.9]", "floating = true\ndirty = [0.1, 0.8]"][..]);
    ([station(), station()], [class(), class()], select(&["fcfs", "priority"][..]), paging).prop_map(
        |([cpu, disk], [x, y], order, paging)| {
            format!(
                "[stations]\ncpu = {cpu}\ndisk = {disk}\ndrum = {{}}\n[memory.m]\ncapacity = 2\norder = '{order}'\n\
             [paging]\nstation = 'drum'\nframes = 20\nread = 0.15\n{paging}\n[classes.x]\n{x}\n[classes.y]\n{y}\n"
            )
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 80, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default()
    })]

    #[test]
    fn the_simulation_agrees_with_the_chain(text in scenario()) {
        // Some 3,000 rows are compared in all, so each may miss only once in a million.
        let model = model(&text, &["simulation.confidence=0.999999", "simulation.duration=6e4"]);
        let mut options = SolveOptions::default();
        options.max_states = 20_000;
        let chain = pagesim::solve_with(&model, Method::Markov, &options);
        prop_assume!(chain.as_ref().is_ok_and(|chain| matches!(chain.exactness, Exactness::Exact { .. })));
        let simulation = pagesim::simulate(&model).unwrap();
        for exact in &chain.unwrap().measures {
            let simulated = simulation.measure(exact.metric, exact.class.as_deref(), exact.station.as_deref()).unwrap();
            let (low, high) = simulated.interval.unwrap();
            prop_assert!(low - 1e-6 <= exact.value && exact.value <= high + 1e-6, "{exact:?}\n{simulated:?}\n{text}");
        }
    }
}
