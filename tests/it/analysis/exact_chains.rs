//! The Markov chain on models that are not separable, against chains solved by hand and conservation laws.

use super::*;

const PAIR: &str = "
stations.cpu.discipline = 'priority'
classes.high = { population = 1, think = 2, priority = 1, weight = 3, demand.cpu = 1 }
classes.low = { population = 1, demand.cpu = 4 }";

#[test]
fn two_jobs_at_one_cpu_give_the_answers_worked_by_hand() {
    let under = |discipline: &str| solve(PAIR, &format!("stations.cpu.discipline={discipline}"), Method::Markov);
    // The batch job is always there: `high` preempts it, waits out its service, or has three quarters of the CPU.
    for (discipline, time) in [("priority", 1.0), ("priority-np", 5.0), ("fcfs", 5.0), ("biased-ps", 4.0 / 3.0)] {
        let solution = under(discipline);
        assert_near(response(&solution, "high"), time, 1e-12);
        assert_near(throughput(&solution, "low"), (1.0 - 1.0 / (2.0 + time)) / 4.0, 1e-12);
    }
}

#[test]
fn one_server_with_two_users_gives_the_formula_of_takacs() {
    // With think rate a and service transform f(a), the server's idle time in a cycle is f / 2a for each service.
    let text = "stations.cpu = {}\nclasses.users = { population = 2, think = 2, demand.cpu.erlang = { mean = 1, stages = 4 } }";
    let transform = (1.0f64 + 0.5 / 4.0).powi(-4);
    assert_near(throughput(&solve(text, "", Method::Markov), "users"), 1.0 / (1.0 + transform), 1e-12);
}

#[test]
fn table_11_1_has_the_exact_answers() {
    assert_printed(response(&solve(TWO_CLASSES, "classes.high.population=1", Method::Markov), "high"), "12.885");
    let solution = solve(TWO_CLASSES, "classes.high.population=3", Method::Markov);
    assert!(solution.iterations.is_some(), "this chain is meant to be too wide for elimination");
    let separable = "classes.high.population=3; stations.cpu.discipline=ps";
    assert_same_rows(
        &solve(TWO_CLASSES, separable, Method::Mva),
        &solve(TWO_CLASSES, separable, Method::Markov),
        1e-6,
        "",
    );
}

#[test]
fn a_stiff_chain_that_needs_iteration_equals_mva() {
    let text = "stations = { cpu = {}, a = {}, b = {}, drum = {} }
        paging = { station = 'drum', frames = 100, read = '10us' }
        classes.jobs = { population = 22, think = 20, demand = { cpu = 1, a = 0.8, b = 1.1 }, program.lifetime.table = [[1, '10us']] }";
    let chain = solve(text, "", Method::Markov);
    assert!(chain.iterations.is_some());
    assert_same_rows(&solve(text, "", Method::Mva), &chain, 1e-6, "");
}

#[test]
fn memory_for_one_job_makes_the_system_one_server() {
    let text = "stations = { cpu = {}, disk = {} }\nmemory.core.capacity = 1
        classes.users = { population = 6, think = 9, demand = { cpu = 1, disk = 1 }, memory = 'core' }";
    let server = "stations.cpu = {}
        classes.users = { population = 6, think = 9, demand.cpu.erlang = { mean = 2, stages = 2 } }";
    assert_near(
        response(&solve(text, "", Method::Markov), "users"),
        response(&solve(server, "", Method::Markov), "users"),
        1e-10,
    );
}

#[test]
fn batch_jobs_take_turns_in_memory_and_swap_each_time() {
    let text = "stations = { cpu = {}, drum = {} }
        memory.core = { capacity = 1, swap = { station = 'drum', time = 0.5 } }
        classes.a = { population = 2, demand.cpu = 1, memory = 'core' }
        classes.b = { population = 1, demand.cpu = 3, memory = 'core' }";
    let solution = solve(text, "", Method::Markov);
    assert_near(response(&solution, "b"), 1.5 + 1.5 + 3.5, 1e-12);
    assert_near(solution.of_class(Metric::SwapRate, "a").unwrap(), 2.0 / 6.5, 1e-12);
}

#[test]
fn the_memory_techniques_are_near_the_chain() {
    let second =
        "classes.more={ population = 3, think = 200, demand = { cpu = 3, a = 4 }, visits = { cpu = 12, a = 8 } }";
    let paged = "stations.drum={}; paging={ station = 'drum', frames = 90, read = 0.01 }; \
        classes.users.program.lifetime={ scale = 1e-5, exponent = 2 }";
    let cases = [
        (String::new(), 0.005),
        (paged.to_owned(), 0.02),
        ("memory.core.swap={ station = 'a', time = 0.3 }".to_owned(), 0.02),
        (second.to_owned(), 0.02),
        (format!("{second}; classes.users.population=6; memory.own.capacity=1; classes.more.memory=own"), 0.08),
        (format!("{second}; classes.users.population=6; classes.more.memory=core"), 0.08),
        (
            format!(
                "{second}; classes.users.population=6; classes.more.memory=core; memory.core.order=priority; classes.users.priority=1"
            ),
            0.1,
        ),
    ];
    for (settings, tolerance) in cases {
        let [exact, layered] =
            [Method::Markov, Method::ExtendedMva].map(|method| solve(TIMESHARING, &settings, method));
        assert_near(response(&layered, "users"), response(&exact, "users"), tolerance);
    }
}

#[test]
fn a_chain_that_is_too_large_is_refused_with_its_size() {
    // C(25, 5) ways to place 20 users times C(10, 4) ways to place 6 batch jobs.
    let message = refusal(TWO_CLASSES, "classes.high.population=20", Method::Markov);
    assert!(message.contains("11157300 states") && message.contains("5000000"), "{message}");
    let huge = "classes.high.population=10000000; classes.low.population=10000000; stations.cpu.discipline=fcfs";
    assert!(refusal(TWO_CLASSES, huge, Method::Markov).contains("states"));
}

#[test]
fn a_model_with_no_chain_is_refused_with_the_cause_and_another_method() {
    let cases = [
        ("classes.high.think={ mean = 1, variance = 0 }", "think time of `high`"),
        ("classes.web={ arrival_rate = 0.1, demand.cpu = 1 }", "`web` is open"),
        ("stations.cpu.switch_overhead=0.1", "switch overheads at `cpu`"),
    ];
    for (settings, cause) in cases {
        let message = refusal(PAIR, settings, Method::Markov);
        assert!(message.contains(cause) && message.contains("extended-mva"), "{message}");
    }
}
