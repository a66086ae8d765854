//! `aggregation` against exact answers, and the choices, intervals and warnings of `auto`.

use pagesim::{Exactness, Method, Metric, Solution};

use super::{TIMESHARING, TWO_CLASSES, solve};

const OVERCOMMITTED: &str = r#"
stations = { cpu.discipline = "ps", drum = {} }
paging = { station = "drum", frames = 100, allocation = "working-set", window = 5000, read = "5ms" }
[classes.jobs]
population = 6
demand.cpu = 0.1
program = { reference_time = "10us", uniform.pages = 40 }
"#;

fn response(solution: &Solution, class: &str) -> f64 {
    solution.of_class(Metric::ResponseTime, class).unwrap()
}

#[test]
fn aggregation_is_close_to_the_exact_chain() {
    let small = "classes.high.population=3; classes.low.population=2";
    for change in [
        "",
        "stations.cpu.discipline=priority-np",
        "stations.cpu.discipline=fcfs",
        "stations.cpu.servers=2",
        "memory.core.capacity=3; classes.high.memory=core; classes.low.memory=core",
    ] {
        let settings = format!("{small}; {change}");
        let [own, exact] = [Method::Aggregation, Method::Markov].map(|method| solve(TWO_CLASSES, &settings, method));
        for class in ["high", "low"] {
            let ratio = response(&own, class) / response(&exact, class);
            assert!((ratio - 1.0).abs() < 0.03, "{change}: {class} is out by a factor of {ratio}");
        }
    }
}

#[test]
fn a_chain_for_each_priority_is_close_to_the_exact_chain_of_them_all() {
    let text = "stations.cpu.discipline = 'priority'
        classes.high = { population = 25, think = 25, priority = 2, service.cpu = 0.1, visits.cpu = 3 }
        classes.middle = { population = 25, think = 4, priority = 1, demand.cpu = 0.05 }
        classes.low = { population = 25, think = 8, service.cpu = 0.05, visits.cpu = 2 }";
    for change in ["", "classes.low.think=2", "classes.low.think=0", "stations.cpu.discipline=priority-np"] {
        let [own, exact] = [Method::Aggregation, Method::Markov].map(|method| solve(text, change, method));
        assert!(change.ends_with("=0") || own.notes.iter().any(|note| note.contains("each priority")), "{own:?}");
        for class in ["high", "middle", "low"] {
            let ratio = response(&own, class) / response(&exact, class);
            assert!((ratio - 1.0).abs() < 0.05, "{change}: {class} is out by a factor of {ratio}");
        }
    }
}

#[test]
fn the_highest_of_many_users_fare_as_if_they_were_alone() {
    let high = "stations = { cpu.discipline = 'priority', a = {}, b = {}, c = {} }
        [classes.high]
        population = 120
        think = 15
        priority = 1
        service = { cpu = 0.004, a = 0.02, b = 0.02 }
        visits = { cpu = 8, a = 3.5, b = 3.5 }";
    let low = "[classes.low]
        population = 100
        think = 30
        service = { cpu = 0.02, c = 0.02 }
        visits = { cpu = 8, c = 7 }";
    let (own, alone) = (solve(&format!("{high}\n{low}"), "", Method::Aggregation), solve(high, "", Method::Mva));
    assert!(own.notes.iter().any(|note| note.contains("each priority")), "{own:?}");
    let ratio = response(&own, "high") / response(&alone, "high");
    assert!((ratio - 1.0).abs() < 0.01, "{ratio}");
}

#[test]
fn a_job_that_is_soon_back_seldom_finds_a_long_lower_service() {
    let text = "stations = { cpu.discipline = 'priority-np', disk.discipline = 'delay' }
        classes.long = { population = 40, think = 10, demand.cpu = 0.1 }
        classes.short = { population = 40, think = 0.4, priority = 1, demand.cpu = 0.004 }
        [classes.high]
        population = 3
        think = 2
        priority = 2
        service = { cpu = 0.002, disk = 0.005 }
        visits = { cpu = 8, disk = 7 }";
    let [own, exact] = [Method::Aggregation, Method::Markov].map(|method| solve(text, "", method));
    assert!(own.notes.iter().any(|note| note.contains("each priority")), "{own:?}");
    let ratio = response(&own, "high") / response(&exact, "high");
    // With the services that a job finds at a random time, it would be 2.6.
    assert!((ratio - 1.0).abs() < 0.2, "{ratio}");
}

#[test]
fn like_classes_in_a_memory_that_is_hardly_ever_full_have_the_exact_answer_of_one_class() {
    let class = |name: &str, users: u32| {
        let work = "memory = 'main', demand = { cpu = 0.1, a = 0.08, b = 0.08, c = 0.08 }";
        format!("classes.{name} = {{ population = {users}, think = 40, {work} }}\n")
    };
    let machine = "stations = { cpu.discipline = 'ps', a = {}, b = {}, c = {} }\nmemory.main.capacity = 50\n";
    let divided = format!("{machine}{}", ["w", "x", "y", "z"].map(|name| class(name, 70)).concat());
    let own = solve(&divided, "", Method::Aggregation);
    assert!(own.notes.iter().any(|note| note.contains("birth-death")), "{own:?}");
    let whole = solve(&format!("{machine}{}", class("w", 280)), "memory.main.capacity=280", Method::Mva);
    let ratio = response(&own, "w") / response(&whole, "w");
    assert!((ratio - 1.0).abs() < 1e-4, "{ratio}");
}

#[test]
fn one_open_queue_has_the_mean_of_pollaczek_and_khinchine() {
    let text = "stations.cpu = {}\nclasses.jobs = { arrival_rate = 0.5, service.cpu = { mean = 1, variance = 4 } }";
    let found = response(&solve(text, "", Method::Aggregation), "jobs");
    assert!((found / 3.5 - 1.0).abs() < 0.01, "{found}");
}

#[test]
fn auto_is_exact_where_that_is_quick() {
    for (capacity, method) in [(15, Method::Mva), (3, Method::Markov)] {
        let settings = format!("memory.core.capacity={capacity}");
        let auto = solve(TIMESHARING, &settings, Method::Auto);
        assert!(matches!(auto.exactness, Exactness::Exact { .. }));
        assert_eq!(response(&auto, "users"), response(&solve(TIMESHARING, &settings, method), "users"));
    }
}

#[test]
fn the_interval_of_auto_holds_the_exact_answer() {
    let mut options = pagesim::SolveOptions::default();
    options.max_states = 10;
    let auto = pagesim::solve_with(&super::model(TIMESHARING, ""), Method::Auto, &options).unwrap();
    let (low, high) = auto.measure(Metric::ResponseTime, Some("users"), None).unwrap().interval.unwrap();
    let exact = response(&solve(TIMESHARING, "", Method::Markov), "users");
    assert!(low < exact && exact < high && high < 1.15 * low, "{exact} in {low}..{high}");
}

#[test]
fn a_method_draws_a_warning_only_where_it_is_far_out() {
    assert!(solve(TIMESHARING, "memory.core.capacity=1", Method::Mva).warnings.concat().contains("`auto`"));
    assert!(solve(TIMESHARING, "memory.core.capacity=12", Method::Mva).warnings.is_empty());
}

#[test]
fn working_sets_keep_within_the_frames() {
    for method in [Method::Auto, Method::Mva] {
        let solution = solve(OVERCOMMITTED, "", method);
        let each = solution.of_class(Metric::Resident, "jobs").unwrap();
        assert!(each <= 100.0 + 1e-6, "{method}: {each}");
        assert!(solution.of_station(Metric::Utilization, "drum").is_some_and(|busy| (0.9..=1.0).contains(&busy)));
    }
}

#[test]
fn working_sets_that_are_cut_to_just_below_their_locality_draw_a_warning() {
    let text = "stations = { cpu = {}, drum = {} }
        paging = { station = 'drum', frames = 110, read = '4ms', allocation = 'working-set', window = 8000 }
        classes.jobs = { population = 2, demand.cpu = 0.1 }";
    let program = "classes.jobs.program={ reference_time = '20us', vsl = { l = 56, pages = 250, lambda = 0.998 } }";
    let warnings = |frames: u32| solve(text, &format!("{program}; paging.frames={frames}"), Method::Auto).warnings;
    assert!(!warnings(110).is_empty() && warnings(400).is_empty());
}

#[test]
fn jobs_that_may_starve_one_another_of_frames_draw_a_strong_warning() {
    let text = "stations = { cpu = {}, drum = {} }
        paging = { station = 'drum', frames = 400, read = '4ms', allocation = 'global' }
        classes.jobs = { population = 5, demand.cpu = 0.1 }";
    let program = "classes.jobs.program={ reference_time = '20us', vsl = { l = 58, pages = 60, lambda = 0.998 } }";
    let warnings = |frames: u32| solve(text, &format!("{program}; paging.frames={frames}"), Method::Auto).warnings;
    assert!(warnings(200).concat().contains("a large factor"));
    assert!(warnings(400).is_empty());
}
