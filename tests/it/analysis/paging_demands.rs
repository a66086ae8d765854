//! The faults and demands that programs bring.

use super::*;

const PAGED: &str = r#"
stations = { cpu = {}, drum = {} }
paging = { station = "drum", frames = 30, read = "10ms" }
[classes.jobs]
population = 3
demand = { cpu = 2 }
"#;

const STACK: &str = "classes.jobs.program={ reference_time = '10us', vsl = { l = 5, pages = 30, lambda = 0.99 } }";

fn faults_a_job(solution: &Solution) -> f64 {
    solution.of_class(Metric::FaultRate, "jobs").unwrap() / throughput(solution, "jobs")
}

fn drum_time_a_fault(solution: &Solution) -> f64 {
    solution.of_station(Metric::Utilization, "drum").unwrap() / solution.of_class(Metric::FaultRate, "jobs").unwrap()
}

#[test]
fn a_lifetime_gives_faults_by_the_share_and_overhead_adds_cpu_time() {
    let program = "classes.jobs.program.lifetime={ scale = '0.1ms', exponent = 2 }";
    let solution = solve(PAGED, program, Method::Mva);
    assert_near(faults_a_job(&solution), 2.0 / 0.01, 1e-12);
    // Equal demands of 2 s at two stations.
    assert_near(throughput(&solution, "jobs"), 3.0 / 4.0 / 2.0, 1e-12);
    assert_eq!(reasons(&solution), "");
    let slower = solve(PAGED, &format!("{program}; paging.overhead=1ms"), Method::Mva);
    assert_near(slower.of_station(Metric::Utilization, "cpu").unwrap() / throughput(&slower, "jobs"), 2.2, 1e-12);
    assert!(reasons(&slower).contains("non-exponential"));
}

#[test]
fn a_stack_model_under_lru_is_exact_within_its_miss_ratio() {
    let solution = solve(PAGED, STACK, Method::Mva);
    assert_near(solution.of_class(Metric::MissRatio, "jobs").unwrap(), 0.01 * 20.0 / 25.0, 1e-12);
    assert!(matches!(solution.exactness, Exactness::Exact { slack, .. } if (0.008..0.01).contains(&slack)));
}

#[test]
fn the_dirty_probability_of_the_closed_form_is_that_of_a_replay() {
    // Uniform references fault alike under every policy, so `random` replays what LRU's formula gives.
    let program = "classes.jobs.program={ reference_time = '1ms', writes = 0.2, uniform.pages = 15 }";
    let formula = solve(PAGED, program, Method::Mva);
    let replay = solve(PAGED, &format!("{program}; paging.policy=random"), Method::Mva);
    assert_near(faults_a_job(&replay), faults_a_job(&formula), 0.01);
    assert_near(drum_time_a_fault(&replay), drum_time_a_fault(&formula), 0.01);
    assert!(reasons(&replay).contains("replay") && replay.notes.concat().contains("replay"));
}

#[test]
fn a_job_from_a_memory_queue_faults_its_pages_in() {
    let settings = "classes.jobs.program={ reference_time = '10us', uniform.pages = 8 }";
    assert_eq!(faults_a_job(&solve(PAGED, settings, Method::Mva)), 0.0);
    let cold = format!("{settings}; memory.core.capacity=2; classes.jobs.memory=core");
    for policy in ["lru", "fifo"] {
        assert_near(
            faults_a_job(&solve(PAGED, &format!("{cold}; paging.policy={policy}"), Method::ExtendedMva)),
            8.0,
            1e-6,
        );
    }
}

#[test]
fn a_warm_trace_faults_as_a_pass_that_follows_a_pass() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("pages.txt");
    std::fs::write(&path, "1\n2\n3\n1\n2\n4\n1\n2\n").unwrap();
    let text = format!(
        "stations = {{ cpu = {{}}, drum = {{}} }}
        paging = {{ station = 'drum', frames = 3, read = 1 }}
        classes.jobs = {{ population = 1, program = {{ reference_time = 0.5, trace.file = '{}' }} }}",
        path.display()
    );
    let solution = solve(&text, "", Method::Mva);
    assert_near(response(&solution, "jobs"), 8.0 * 0.5 + 2.0, 1e-12);
    assert_eq!(reasons(&solution), "");
}
