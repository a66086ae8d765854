//! `aggregation` on features that meet in one model, against the simulation.

use pagesim::{Method, Metric, Solution};

use super::{assert_near, model, refusal, response, solve, throughput};

/// The answer of `aggregation`, whose response time for `class` must be within `tolerance` of the simulation's.
#[track_caller]
fn checked(text: &str, settings: &str, class: &str, tolerance: f64) -> Solution {
    let simulated = pagesim::simulate(&model(text, &format!("simulation.precision=0.02; {settings}"))).unwrap();
    let own = solve(text, settings, Method::Aggregation);
    assert_near(response(&own, class), response(&simulated, class), tolerance);
    own
}

const SWAPPING: &str = r#"
stations = { cpu.discipline = "ps", disk = {} }
memory.main = { capacity = 4, swap = { station = "disk", time = 0.5, quantum = 0.4 } }
[classes.users]
population = 8
think = 4.5
memory = "main"
service = { cpu = 0.25, disk = 0.04 }
visits = { cpu = 3, disk = 3 }
"#;

#[test]
fn a_job_that_is_swapped_out_loses_none_of_its_work() {
    for settings in [
        "",
        "stations.cpu.discipline=fcfs; memory.main.swap.time=0.04; classes.users.service.cpu={ mean = 0.25, cv = 2.5 }",
    ] {
        let own = checked(SWAPPING, settings, "users", 0.08);
        let busy = own.measure(Metric::Utilization, Some("users"), Some("cpu")).unwrap().value;
        assert_near(busy, 0.75 * throughput(&own, "users"), 1e-3);
    }
}

#[test]
fn long_swaps_share_a_disk_with_a_page_cache_that_varies() {
    let settings = "memory.main.capacity=4; memory.main.swap.time=0.5; memory.main.swap.quantum=0.4
        ; classes.users.population=8; classes.users.think=4.5; paging.frames=530; simulation.duration=40h";
    let text = include_str!("../../../validation/accuracy/vms.toml");
    let simulated = pagesim::simulate(&model(text, settings)).unwrap();
    assert_near(response(&solve(text, settings, Method::Aggregation), "users"), response(&simulated, "users"), 0.03);
}

#[test]
fn the_variance_at_a_shared_processor_matters_once_jobs_wait_for_memory() {
    // With room for one job, it is the queue of Pollaczek and Khinchine.
    let text = "stations.cpu.discipline = 'ps'
        memory.main.capacity = 1
        classes.jobs = { arrival_rate = 0.5, memory = 'main', demand.cpu = { mean = 1, variance = 4 } }";
    assert_near(response(&solve(text, "", Method::Aggregation), "jobs"), 3.5, 0.01);
}

#[test]
fn an_open_class_that_is_held_up_for_long_has_a_long_enough_chain() {
    let text = "stations = { cpu.discipline = 'priority', disk = {} }
        memory.main.capacity = 2
        classes.users = { population = 7, think = 2, priority = 1, service = { cpu = 0.03, disk = 0.03 }, visits = { cpu = 6, disk = 5 } }
        classes.jobs = { arrival_rate = 14, memory = 'main', service = { cpu = 0.014, disk = 0.01 }, visits = { cpu = 1, disk = 0.5 } }";
    // Without the chain it would be a fifth of the simulation's.
    checked(text, "", "jobs", 0.3);
}

#[test]
fn a_memory_queue_that_seldom_fills_changes_little() {
    let text = "stations = { cpu.discipline = 'priority', disk = {} }
        memory.main.capacity = 8
        classes.high = { population = 35, think = 45, priority = 2, service = { cpu = 0.02, disk = 0.02 }, visits = { cpu = 12, disk = 11 } }
        classes.middle = { population = 20, think = 2, priority = 1, memory = 'main', demand = { cpu = 0.02, disk = 0.01 } }
        classes.low = { population = 47, think = 16, demand = { cpu = 0.07, disk = 0.005 } }";
    checked(text, "", "low", 0.1);
}

/// Four classes whose jobs leave the CPU for a while after each visit.
fn cycling(discipline: &str, bursts: [f64; 4], load: f64) -> String {
    let class = |(n, burst): (usize, f64)| {
        let (think, rank) = (32.0 * 90.0 * burst / load, 4 - n);
        let work = format!("service = {{ cpu = {burst}, away = 0.02 }}, visits = {{ cpu = 8, away = 7 }}");
        format!("classes.c{n} = {{ population = 90, think = {think}, priority = {rank}, weight = {rank}, {work} }}\n")
    };
    let classes: String = bursts.into_iter().enumerate().map(class).collect();
    format!("stations = {{ cpu.discipline = '{discipline}', away.discipline = 'delay' }}\n{classes}")
}

#[test]
fn the_least_weight_is_right_when_jobs_come_back() {
    checked(&cycling("biased-ps", [0.008, 0.002, 0.004, 0.016], 0.8), "simulation.precision=0.01", "c3", 0.04);
}

#[test]
fn the_lowest_priority_waits_out_the_busy_periods_of_all_the_others() {
    checked(&cycling("priority-np", [0.0025, 0.0075, 0.0025, 0.006], 0.65), "simulation.precision=0.01", "c3", 0.04);
}

#[test]
fn a_lumping_that_is_unstable_is_made_again() {
    let settings = "simulation.precision=0.015; stations.cpu.discipline=priority-np
        ; classes.a.population=126; classes.a.think=85.6663836357; classes.a.service.cpu=0.01101
        ; classes.b.population=72; classes.b.think=23.6224469317; classes.b.service.cpu=0.005313
        ; classes.c.population=36; classes.c.think=12.8738556542; classes.c.service.cpu=0.005791
        ; classes.d.population=48; classes.d.think=44.4912389039; classes.d.service.cpu=0.01501";
    checked(include_str!("../../../validation/accuracy/large-scheduling.toml"), settings, "d", 0.08);
}

#[test]
fn a_job_that_is_alone_in_memory_waits_for_no_other_priority() {
    let class = |rank: u32| {
        let work = "memory = 'main', service = { cpu = 0.02, disk = 0.01 }, visits = { cpu = 5, disk = 4 }";
        format!("classes.c{rank} = {{ population = 40, think = 20, priority = {rank}, {work} }}\n")
    };
    let machine = "stations = { cpu.discipline = 'priority-np', disk = {} }\nmemory.main.capacity = 1\n";
    let own = solve(&format!("{machine}{}", [0, 1, 2].map(class).concat()), "", Method::Aggregation);
    assert!(own.notes.iter().any(|note| note.contains("birth-death")), "{own:?}");
    for class in ["c0", "c1", "c2"] {
        assert_near(own.measure(Metric::ResidenceTime, Some(class), Some("cpu")).unwrap().value, 0.1, 0.01);
    }
}

#[test]
fn open_arrivals_that_can_start_thrashing_are_told_from_too_many() {
    let text = "stations = { cpu = {}, drum = {} }
        paging = { station = 'drum', frames = 400, read = '2ms' }
        classes.jobs = { arrival_rate = 2, demand.cpu = 0.1, program.lifetime = { scale = 1e-6, exponent = 2 } }";
    let [burst, overload] =
        ["", "classes.jobs.program.lifetime.scale=1e-9"].map(|change| refusal(text, change, Method::Aggregation));
    assert!(burst.contains("sooner or later") && overload.contains("saturate"), "{burst}\n{overload}");
}
