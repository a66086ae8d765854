//! Memory queues and swapping, against chapter 9 of Lazowska et al.

use super::*;

#[test]
fn algorithm_9_1_gives_table_9_6() {
    let solution = with_distributions(TIMESHARING, "", Method::ExtendedMva);
    let of_users = |metric| solution.of_class(metric, "users").unwrap();
    assert_printed(of_users(Metric::Throughput), "0.175");
    assert_printed(of_users(Metric::ResponseTime), "25.7");
    assert_printed(of_users(Metric::Active), "2.6");
    assert_printed(of_users(Metric::MemoryWait), "10.8");
    for (jobs, printed) in (0..).zip([".038", ".086", ".122", ".137", ".142", ".135", ".117"]) {
        assert_printed(of_users(Metric::ReadyProbability(jobs)), printed);
    }
    assert_printed(response(&solve(TIMESHARING, "memory.core.capacity=6", Method::ExtendedMva), "users"), "20.7");
}

#[test]
fn algorithm_9_5_gives_the_example_of_section_9_4_2() {
    let solution = solve(TIMESHARING, "memory.core.swap={ station = 'a', time = 0.3 }", Method::ExtendedMva);
    assert_printed(throughput(&solution, "users"), "0.170");
    assert_printed(response(&solution, "users"), "28.0");
    assert_printed(solution.of_class(Metric::Ready, "users").unwrap(), "4.8");
}

#[test]
fn algorithm_9_4_settles_on_the_books_swap_probability() {
    let settings = "stations.drum={}; memory.core.capacity=6; memory.core.swap={ station = 'drum', time = 1.5 }";
    let solution = solve(TIMESHARING, settings, Method::ExtendedMva);
    let ready =
        solution.of_class(Metric::Ready, "users").unwrap() - solution.of_station(Metric::QueueLength, "drum").unwrap();
    let swaps = solution.of_class(Metric::SwapRate, "users").unwrap();
    assert_near(swaps / throughput(&solution, "users"), (15.0 - 6.0) / (15.0 - ready), 1e-6);
    assert_near(solution.of_station(Metric::Utilization, "drum").unwrap(), swaps * 1.5, 1e-6);
}

#[test]
fn memory_for_one_open_job_is_a_single_server_and_can_saturate() {
    let text = r#"stations = { cpu = {}, disk = {} }
        memory.core.capacity = 1
        classes.jobs = { arrival_rate = 0.4, demand = { cpu = 1, disk = 1 }, memory = "core" }"#;
    assert_near(response(&solve(text, "", Method::ExtendedMva), "jobs"), 2.0 / (1.0 - 0.8), 1e-9);
    let roomy = solve(text, "memory.core.capacity=1e9", Method::ExtendedMva);
    assert_same_rows(&solve(text, "", Method::Mva), &roomy, 1e-9, "");
    let message = refusal(text, "memory.core.capacity=2; classes.jobs.arrival_rate=0.7", Method::ExtendedMva);
    assert!(message.contains("saturates"), "{message}");
}

/// Section 9.6.2. The cache has 150 frames beside seven resident sets of 50.
const VMS: &str = r#"
stations = { cpu.discipline = "ps", disk.discipline = "ps" }
memory.core = { capacity = 6, swap = { station = "disk", time = 0.15, quantum = 1 } }
[classes.users]
population = 7
demand = { cpu = 0.74, disk = 0.4588 }
memory = "core"
frames = 50
program.lifetime.table = [[50, 0.004683544]]
[classes.batch]
population = 1
demand = { cpu = 330, disk = 33.966 }
frames = 50
program.lifetime.table = [[50, 0.003254887]]
[paging]
station = "disk"
frames = 500
allocation = "vms"
read = 0.039
cache = { faults_per_transfer = 3.99, frames_per_process = 18.75 }
"#;

#[test]
fn the_vms_model_has_the_books_demands_and_projections() {
    let disk_demand = |solution: &Solution, class: &str| {
        solution.measure(Metric::Utilization, Some(class), Some("disk")).unwrap().value / throughput(solution, class)
    };
    let original = solve(VMS, "", Method::ExtendedMva);
    assert_printed(disk_demand(&original, "users"), "2.26");
    assert_printed(disk_demand(&original, "batch"), "1025");
    assert_near(response(&original, "users"), 19.0, 0.03);
    assert_near(original.of_class(Metric::SwapRate, "users").unwrap(), 0.64, 0.03);
    let alone = solve(VMS, "classes.users.population=0", Method::ExtendedMva);
    assert_printed(disk_demand(&alone, "batch"), "116.5");
    assert_near(60.0 * throughput(&alone, "batch"), 0.133, 0.03);
}

#[test]
fn no_class_is_shut_out_of_a_crowded_domain() {
    let batch = "classes.users.population=4; classes.batch={ population = 4, memory = 'core', \
        demand = { cpu = 6, b = 4 }, visits = { cpu = 24, b = 8 } }";
    for think in [60, 1] {
        let settings = format!("{batch}; classes.users.think={think}");
        let [exact, layered] =
            [Method::Markov, Method::ExtendedMva].map(|method| solve(TIMESHARING, &settings, method));
        for class in ["users", "batch"] {
            assert_near(throughput(&layered, class), throughput(&exact, class), 0.1);
        }
    }
}

#[test]
fn a_full_domain_settles_beside_a_multiprocessor() {
    // The mean populations add up to exactly the number of jobs at which a second server starts to matter.
    let text = "stations = { cpu = { servers = 2, speed = [1, 1.6] }, disk.discipline = 'ps' }
        memory.core.capacity = 1
        classes.batch = { population = 2, demand = { cpu = 1, disk = 1 }, memory = 'core' }
        classes.users = { population = 2, think = 2, demand = { cpu = 1, disk = 0.5 }, memory = 'core' }";
    let solution = solve(text, "", Method::ExtendedMva);
    let active = ["batch", "users"].map(|class| solution.of_class(Metric::Active, class).unwrap());
    assert_near(active[0] + active[1], 1.0, 1e-6);
    assert_near(throughput(&solution, "users") * (response(&solution, "users") + 2.0), 2.0, 1e-6);
}
