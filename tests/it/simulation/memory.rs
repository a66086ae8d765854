//! Memory queues, swapping, periods and hierarchies against closed forms.

use pagesim::Metric::*;

use super::{assert_alike, assert_covers, estimate, simulate};

#[test]
fn a_memory_queue_before_a_delay_is_a_queue_with_that_many_servers() {
    let text = "stations.cpu.discipline = 'delay'\nmemory.m.capacity = 3\nclasses.jobs = { arrival_rate = 2, memory = 'm', demand.cpu = 1 }";
    let solution = simulate(text, &[]);
    assert_covers(&solution, MemoryWait, "jobs", 4.0 / 9.0);
    assert_covers(&solution, Active, "jobs", 2.0);
}

#[test]
fn brief_users_find_their_memory_taken_as_often_as_there_are_too_many() {
    // With nobody ready, a user is one of the 4 resident among 10.
    let text =
        "stations = { cpu = {}, drum = {} }\nmemory.m = { capacity = 4, swap = { station = 'drum', time = 1e-6 } }
        classes.users = { population = 10, think = 10, memory = 'm', demand.cpu = 1e-6 }";
    assert_covers(&simulate(text, &[]), SwapRate, "users", 0.6);
}

#[test]
fn long_periods_are_weighted_by_their_length() {
    // Two balanced stations pass n / (n + 1) jobs a second.
    let text = "stations = { cpu = {}, disk = {} }\nclasses.jobs.demand = { cpu = 1, disk = 1 }
        periods = [{ duration = 3000, population.jobs = 1 }, { duration = 1000, population.jobs = 4 }]";
    assert_covers(&simulate(text, &[]), Throughput, "jobs", 0.75 * 0.5 + 0.25 * 0.8);
}

const LEVELS: &str = "stations.cpu = {}\nclasses.tasks.population = 1\n[hierarchy]\nswitch_after = 1\nswitch_overhead = 5
    levels = [{ name = 'a', access = 1, hit = 0.8 }, { name = 'b', access = 4, hit = 0.15 }, { name = 'c', access = 40, hit = 0.05 }]";

#[test]
fn a_lone_task_pays_for_every_level_whether_it_stalls_or_switches() {
    let times =
        [0.8 + 0.2 * (5.0 + 4.0) + 0.05 * 40.0, 0.8 + 0.15 * 5.0 + 0.05 * (5.0 + 44.0), 0.8 + 0.15 * 5.0 + 0.05 * 45.0];
    for (level, time) in (1..).zip(times) {
        let solution = simulate(LEVELS, &[&format!("hierarchy.switch_after={level}"), "simulation.duration=2e6"]);
        assert_covers(&solution, ReferenceRate, "tasks", 1.0 / time);
    }
}

#[test]
fn capacities_give_a_stack_model_the_hit_ratios_of_its_depths() {
    let sized =
        LEVELS.replace("hit = 0.8", "capacity = 12").replace("hit = 0.15", "capacity = 30").replace(", hit = 0.05", "");
    let common = ["classes.tasks.population=3", "hierarchy.switch_after=2", "simulation.duration=2e6"];
    let program = "classes.tasks.program.lru_stack={bands=[[4,0.8],[10,0.15],[50,0.05]]}";
    let (given, found) = (simulate(LEVELS, &common), simulate(&sized, &[&common[..], &[program]].concat()));
    assert_covers(&found, MissRatio, "tasks", 0.05);
    assert_alike(&given, &found, ReferenceRate, "tasks");
    assert!(estimate(&found, QueueLength, "@c").0 > estimate(&found, Utilization, "@c").0, "transfers queue");
}
