//! Exact and approximate MVA.

use super::*;

const REPAIRMEN: &str = "
stations.cpu.servers = 16
classes.users = { population = 2000, think = 100, demand = { cpu = 1 } }";

/// The distribution of a birth-and-death chain, from the ratio of each state's probability to the one before.
fn birth_and_death(states: usize, ratio: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut logs = vec![0.0];
    (1..=states).for_each(|n| logs.push(logs[n - 1] + ratio(n as f64).ln()));
    let top = logs.iter().copied().fold(0.0, f64::max);
    let total: f64 = logs.iter().map(|log| (log - top).exp()).sum();
    logs.iter().map(|log| (log - top).exp() / total).collect()
}

fn mean(distribution: &[f64], of: impl Fn(f64) -> f64) -> f64 {
    distribution.iter().enumerate().map(|(n, p)| p * of(n as f64)).sum()
}

#[test]
fn many_servers_stay_right_at_large_populations() {
    for users in [20, 1500, 2000] {
        let solution = with_distributions(REPAIRMEN, &format!("classes.users.population={users}"), Method::Mva);
        let exact = birth_and_death(users, |n| (users as f64 - n + 1.0) / 100.0 / n.min(16.0));
        assert_near(throughput(&solution, "users"), mean(&exact, |n| n.min(16.0)), 1e-9);
        assert_near(solution.of_station(Metric::QueueLength, "cpu").unwrap(), mean(&exact, |n| n), 1e-9);
        assert_near(solution.of_station(Metric::QueueProbability(3), "cpu").unwrap(), exact[3], 1e-8);
        assert_eq!(reasons(&solution), "");
    }
}

#[test]
fn an_open_queue_with_speeds_counts_busy_servers() {
    let text = "stations.cpu = { servers = 2, speed = [1, 1.7, 1.5] }
        classes.jobs = { arrival_rate = 1.2, demand = { cpu = 1 } }";
    let solution = with_distributions(text, "", Method::Mva);
    let exact = birth_and_death(400, |n| 1.2 / [1.0, 1.7, 1.5][(n as usize).min(3) - 1]);
    assert_near(response(&solution, "jobs"), mean(&exact, |n| n) / 1.2, 1e-9);
    assert_near(solution.of_station(Metric::Utilization, "cpu").unwrap(), mean(&exact, |n| n.min(2.0)) / 2.0, 1e-9);
    assert_near(solution.of_station(Metric::QueueProbability(7), "cpu").unwrap(), exact[7], 1e-9);
}

#[test]
fn an_open_class_is_the_limit_of_many_slow_users() {
    let network = r#"stations = { cpu = { discipline = "ps", servers = 3, speed = [1, 1.8, 2.4] }, disk.discipline = "ps" }
        classes.batch = { population = 4, think = 1, demand = { cpu = 2, disk = 0.5 } }
        classes.web.demand = { cpu = 1, disk = 0.3 }"#;
    let open = solve(network, "classes.web.arrival_rate=0.9", Method::Mva);
    let closed = solve(network, "classes.web.population=45000; classes.web.think=50000", Method::Mva);
    assert_same_rows(&open, &closed, 1e-3, "");
}

#[test]
fn approximations_are_close_and_linearizer_is_closer() {
    for settings in ["stations.cpu.discipline=ps", "stations.cpu.discipline=ps; stations.cpu.servers=4"] {
        let exact = solve(TWO_CLASSES, settings, Method::Mva);
        let error = |method| {
            let solution = solve(TWO_CLASSES, settings, method);
            assert!(solution.iterations.is_some() && !reasons(&solution).is_empty());
            let of = |class| (throughput(&solution, class) / throughput(&exact, class) - 1.0).abs();
            of("high").max(of("low"))
        };
        let (schweitzer, linearizer) = (error(Method::Schweitzer), error(Method::Linearizer));
        assert!(linearizer < schweitzer && schweitzer < 0.06 && linearizer < 0.02, "{schweitzer} {linearizer}");
    }
}

#[test]
fn exact_mva_refuses_fractions_and_huge_lattices_and_names_another_method() {
    assert!(refusal(TWO_CLASSES, "classes.low.population=2.5", Method::Mva).contains("linearizer"));
    let huge = "classes.low.population=1000000; classes.high.population=1000000";
    let message = refusal(TWO_CLASSES, huge, Method::Mva);
    assert!(message.contains("too large") && message.contains("linearizer"), "{message}");
    assert_near(
        solve(TWO_CLASSES, huge, Method::Linearizer).of_station(Metric::Utilization, "cpu").unwrap(),
        1.0,
        1e-4,
    );
}

#[test]
fn mva_names_what_it_ignores() {
    let cases = [
        ("", "priorities at `cpu`"),
        ("stations.cpu.discipline=fcfs", "unequal service times at `cpu`"),
        ("stations.cpu.discipline=rr; stations.cpu.quantum=0.1", "time slices at `cpu`"),
        ("stations.cpu.discipline=lcfs; stations.cpu.servers=2", "unequal service times at `cpu`"),
        ("stations.cpu.discipline=biased-ps; classes.low.weight=2", "weights at `cpu`"),
        ("memory.core.capacity=2; classes.high.memory=core", "memory queue of `core`"),
        ("stations.a.discipline=fcfs; stations.a.switch_overhead=0.1", "non-exponential service times at `a`"),
    ];
    for (settings, reason) in cases {
        assert!(reasons(&solve(TWO_CLASSES, settings, Method::Mva)).contains(reason), "{settings}");
    }
    for harmless in ["stations.cpu.discipline=lcfs", "stations.cpu.servers=16", "stations.cpu.discipline=biased-ps"] {
        assert_eq!(reasons(&solve(TWO_CLASSES, harmless, Method::Mva)), "");
    }
}

#[test]
fn periods_weight_rates_by_time_and_response_times_by_completions() {
    let text = "stations = { cpu = {}, disk = {} }
        classes.jobs = { population = 1, demand = { cpu = 1, disk = 1 } }
        periods = [{ duration = 300, population.jobs = 1 }, { duration = 100, population.jobs = 3 }]";
    // Two equal stations give N / (N + 1) jobs a second.
    let weighted = solve(text, "", Method::ExtendedMva);
    assert_near(throughput(&weighted, "jobs"), 0.75 * 0.5 + 0.25 * 0.75, 1e-12);
    assert_near(response(&weighted, "jobs"), (150.0 * 2.0 + 75.0 * 4.0) / 225.0, 1e-12);
    assert_near(throughput(&solve(text, "", Method::Schweitzer), "jobs"), 1.5 / 2.5, 1e-9);
    assert!(reasons(&weighted).contains("period"));
}
