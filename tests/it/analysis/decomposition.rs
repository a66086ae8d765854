//! Brandwajn's multiprogramming model and Kaneko's hierarchy.

use super::*;

/// The system of Brandwajn's Appendix 4, where the chance of a dirty victim is (level - 1) / 18.
fn appendix() -> String {
    let dirty: Vec<f64> = (0..10).map(|others| f64::from(others) / 18.0).collect();
    format!(
        "stations = {{ cpu = {{}}, file = {{}}, drum = {{}} }}
        paging = {{ station = 'drum', frames = 128, floating = true, read = '5ms', dirty = {dirty:?} }}
        classes.jobs = {{ population = 5, service = {{ cpu = '30ms', file = '50ms' }}, visits = {{ cpu = 4, file = 4 }}, \
        program.lifetime = {{ scale = '10us', exponent = 1.5 }} }}"
    )
}

fn overall(solution: &Solution, metric: Metric) -> f64 {
    solution.measure(metric, None, None).unwrap().value
}

fn busy(solution: &Solution) -> f64 {
    solution.of_station(Metric::Utilization, "cpu").unwrap()
}

#[test]
fn the_estimated_error_is_that_of_appendix_4_and_of_the_chain() {
    assert_printed(100.0 * overall(&solve(&appendix(), "", Method::Decomposition), Metric::EstimatedError), "0.30");
    for settings in ["", "paging.floating=false", "paging.frames=256; classes.jobs.population=8"] {
        let [split, exact] = [Method::Decomposition, Method::Markov].map(|method| solve(&appendix(), settings, method));
        assert_near(overall(&split, Metric::EstimatedError), busy(&split) / busy(&exact) - 1.0, 1e-4);
        assert!(!reasons(&split).is_empty() && split.iterations.is_some());
    }
}

#[test]
fn decomposition_is_exact_with_product_form_or_with_no_file_device() {
    let alone = "classes.jobs.service={ cpu = 1 }; classes.jobs.visits={ cpu = 1 }";
    for settings in ["paging.floating=false; paging.dirty=0", "classes.jobs.population=1", alone] {
        let split = with_distributions(&appendix(), settings, Method::Decomposition);
        assert_eq!(reasons(&split), "");
        let mut chain = with_distributions(&appendix(), settings, Method::Markov);
        chain.measures.retain(|row| !matches!(row.metric, Metric::ReadyProbability(_)));
        assert_same_rows(&chain, &split, 1e-9, settings);
    }
}

#[test]
fn the_best_population_is_the_chains_and_equation_20_is_near_it() {
    let settings =
        "paging.frames=1024; paging.dirty=0; classes.jobs.service={ cpu = 1 }; classes.jobs.visits={ cpu = 1 }";
    let solution = solve(&appendix(), settings, Method::Decomposition);
    let at =
        |jobs: &u32| busy(&solve(&appendix(), &format!("{settings}; classes.jobs.population={jobs}"), Method::Markov));
    let best = (1..20).max_by(|a, b| at(a).total_cmp(&at(b))).unwrap();
    assert_eq!(overall(&solution, Metric::BestPopulation), f64::from(best));
    assert!((overall(&solution, Metric::BestPopulationEstimate) - f64::from(best)).abs() < 1.0);
}

#[test]
fn another_model_is_refused_with_a_method_that_takes_it() {
    let message = refusal(TWO_CLASSES, "", Method::Decomposition);
    assert!(message.contains("one class") && message.contains("extended-mva"), "{message}");
}

const KANEKO: &str = "
stations.cpu = {}
classes.tasks.population = 4
hierarchy.switch_overhead = 5e-6
hierarchy.levels = [
  { name = 'cache', access = 5e-8, hit = 0.9 },
  { name = 'core', access = 1e-6, hit = 0.09 },
  { name = 'bulk', access = 15e-6, hit = 0.009 },
  { name = 'drum', access = 100e-6, hit = 0.001 },
]";

#[test]
fn kanekos_example_has_his_limits_and_his_best_level() {
    let solution = solve(KANEKO, "", Method::Mva);
    for (level, limit) in (1..).zip(["1.835", "5.277", "3.461"]) {
        assert_printed(overall(&solution, Metric::ReferenceLimitAtLevel(level)) / 1e6, limit);
        let chain = solve(KANEKO, &format!("hierarchy.switch_after={level}"), Method::Markov);
        let rate = chain.of_class(Metric::ReferenceRate, "tasks").unwrap();
        assert_near(overall(&solution, Metric::ReferenceRateAtLevel(level)), rate, 1e-9);
    }
    assert_near(overall(&solution, Metric::StorageLoadAtLevel(2)), 16.0 / 18.95, 1e-9);
    assert_eq!(
        [Metric::BestSwitchLevel, Metric::ThresholdSwitchLevel].map(|metric| overall(&solution, metric)),
        [2.0; 2]
    );
    assert!(solution.notes.concat().contains("CPU-limited"));
}

#[test]
fn the_threshold_rule_can_miss_the_best_level() {
    // Cheap switches flood the third level, and overheads that differ by policy favour waiting for it.
    let solution = solve(KANEKO, "hierarchy.switch_overhead=[1e-7, 6e-5, 1e-6]", Method::Mva);
    assert!(solution.notes.concat().contains("storage-limited, by `bulk`"));
    assert_eq!(overall(&solution, Metric::ThresholdSwitchLevel), 1.0);
    let alone = solve(KANEKO, "classes.tasks.population=1", Method::Mva);
    assert_eq!(
        [Metric::BestSwitchLevel, Metric::ThresholdSwitchLevel].map(|metric| overall(&alone, metric)),
        [4.0, 2.0]
    );
}
