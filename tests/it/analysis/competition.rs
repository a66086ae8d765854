//! `auto` on programs that take frames from one another, against the simulation.

use pagesim::{Method, Metric, Solution};

use super::{assert_near, model, response, solve};

/// Batch jobs that fault heavily until their locality fits, beside users whose miss ratio falls gently.
const RIVALS: &str = r#"
simulation.precision = 0.03
stations = { cpu = {}, disk = {}, drum = {} }
paging = { station = "drum", frames = 380, read = "4ms", allocation = "global" }
[classes.users]
population = 8
think = 0.2
service = { cpu = "10ms", disk = "15ms" }
visits = { cpu = 4, disk = 3 }
program = { reference_time = "50us", zipf = { pages = 200, exponent = 1.5 } }
[classes.batch]
population = 5
service = { cpu = "20ms", disk = "15ms" }
visits = { cpu = 6, disk = 5 }
program = { reference_time = "20us", vsl = { l = 40, pages = 250, lambda = 0.998 } }
"#;

/// The answer of `auto`, which must be within `tolerance` of the simulation.
fn checked(settings: &str, tolerance: f64) -> Solution {
    let (own, simulated) =
        (solve(RIVALS, settings, Method::Auto), pagesim::simulate(&model(RIVALS, settings)).unwrap());
    for class in ["users", "batch"] {
        assert_near(response(&own, class), response(&simulated, class), tolerance);
    }
    own
}

#[test]
fn fast_jobs_keep_their_locality_under_global_lru_and_lose_it_under_fifo() {
    let [lru, fifo] = ["lru", "fifo"].map(|policy| checked(&format!("paging.policy='{policy}'"), 0.15));
    assert!(response(&fifo, "batch") > 10.0 * response(&lru, "batch"));
}

#[test]
fn fast_jobs_keep_their_locality_in_a_shared_page_cache() {
    checked("paging.allocation='vms'; paging.frames=520; classes.users.frames=30; classes.batch.frames=32", 0.15);
}

#[test]
fn jobs_that_start_cold_in_an_ample_memory_fault_once_for_each_page_and_write_none_back() {
    let cold = "memory.m.capacity=4; classes.users.memory='m'; classes.users.program.writes=0.3; paging.frames=5000";
    for policy in ["lru", "clock", "fifo"] {
        checked(&format!("{cold}; paging.policy='{policy}'"), 0.15);
    }
}

#[test]
fn copies_of_a_real_program_fault_and_write_back_as_in_the_simulation() {
    let text = "simulation.precision = 0.04
        stations = { cpu = {}, disk = {}, drum = {} }
        paging = { station = 'drum', frames = 100, read = '200us', allocation = 'global' }
        [classes.jobs]
        population = 5
        service = { cpu = '10ms', disk = '5ms' }
        visits = { cpu = 4, disk = 3 }
        program = { reference_time = '1us', trace = 'scenarios/sort.lackey.gz' }";
    let simulated = pagesim::simulate(&model(text, "")).unwrap();
    assert_near(response(&solve(text, "", Method::Auto), "jobs"), response(&simulated, "jobs"), 0.2);
}

#[test]
fn the_l_equals_s_rule_finds_a_level_for_an_open_class_that_would_thrash_without_it() {
    let text = "stations = { cpu = {}, drum = {} }
        paging = { station = 'drum', frames = 300, read = '2ms', load_control = 'l=s' }
        [classes.jobs]
        arrival_rate = 2.2
        demand.cpu = 0.05
        program = { reference_time = '20us', zipf = { pages = 300, exponent = 1.4 } }";
    assert_near(super::throughput(&solve(text, "", Method::Auto), "jobs"), 2.2, 1e-3);
}

#[test]
fn the_l_equals_s_rule_leaves_alone_a_machine_whose_paging_is_within_its_computing() {
    // A user's short window makes each of its jobs thrash, but the batch jobs do most of the work.
    let settings = "paging.allocation='working-set'; paging.window=600; paging.frames=900; paging.read='1.5ms'";
    let free = solve(RIVALS, settings, Method::Auto);
    let controlled = checked(&format!("{settings}; paging.load_control='l=s'"), 0.15);
    assert_near(response(&controlled, "users"), response(&free, "users"), 1e-3);
}

#[test]
fn users_whom_load_control_keeps_unloading_hold_few_frames() {
    let settings = "paging.allocation='working-set'; paging.window=1600; paging.load_control='working-set'; \
        paging.frames=500; paging.read='1.4ms'; classes.batch.population=2; classes.users.population=11; \
        simulation.precision=0.1";
    let solutions = [solve(RIVALS, settings, Method::Auto), pagesim::simulate(&model(RIVALS, settings)).unwrap()];
    let [own, simulated] = solutions.map(|solution| solution.of_class(Metric::Resident, "users").unwrap());
    assert_near(own, simulated, 0.5);
}

#[test]
fn users_whom_load_control_unloads_queue_for_the_cpu_after_each_fault() {
    let settings = "paging.allocation='working-set'; paging.window=2000; paging.load_control='working-set'; \
        paging.frames=700; paging.read='1.5ms'; classes.batch.population=3; classes.users.think=1";
    checked(settings, 0.15);
}

#[test]
fn the_l_equals_s_rule_can_hold_users_at_one_job_in_memory() {
    // They would compute for longer than they page if all kept their frames, but a job that starts with none does not.
    let text = "stations = { cpu = {}, drum = {} }
        paging = { station = 'drum', frames = 400, read = '2ms', allocation = 'equal', load_control = 'l=s' }
        simulation.precision = 0.03
        [classes.users]
        population = 8
        think = 0.5
        demand.cpu = 0.04
        program = { reference_time = '50us', zipf = { pages = 200, exponent = 1.75 } }";
    let (own, simulated) = (solve(text, "", Method::Auto), pagesim::simulate(&model(text, "")).unwrap());
    assert_near(response(&own, "users"), response(&simulated, "users"), 0.1);
    let with_nobody = format!(
        "{text}\n[classes.idle]\npopulation = 0\ndemand.cpu = 1\nprogram.lifetime = {{ scale = 1, exponent = 1 }}"
    );
    assert_near(response(&solve(&with_nobody, "", Method::Auto), "users"), response(&own, "users"), 1e-6);
    assert!(
        response(&own, "users") > 1.5 * response(&solve(text, "paging.load_control='none'", Method::Auto), "users")
    );
}
