//! Scheduling disciplines, against chapter 11 of Lazowska et al. and the formulas for one open queue.

use super::*;

#[test]
fn algorithm_11_1_gives_table_11_1() {
    for (users, plain, shadow) in [(1, "34.8", "12.9"), (10, "63.1", "32.7"), (20, "99.7", "70.05")] {
        let settings = format!("classes.high.population={users}");
        assert_printed(response(&solve(TWO_CLASSES, &settings, Method::Mva), "high"), plain);
        assert_printed(response(&solve(TWO_CLASSES, &settings, Method::ExtendedMva), "high"), shadow);
    }
}

#[test]
fn section_11_5_gives_table_11_2() {
    for (demand, printed) in [(16.0, "250.1"), (4.0, "133.1"), (1.0, "104.4"), (0.0625, "95.4")] {
        let settings = format!("stations.cpu.discipline=fcfs; classes.high.demand.cpu={demand}");
        assert_printed(response(&solve(TWO_CLASSES, &settings, Method::ExtendedMva), "high"), printed);
    }
}

#[test]
fn section_11_6_gives_table_11_3() {
    let text = "stations = { cpu = {}, a = {}, b = {}, c = {}, d = {} }
        [classes.users]
        population = 10
        think = 10
        service = { cpu.mean = 0.5, a = 1, b = 1, c = 1, d = 1 }
        visits = { cpu = 8, a = 2, b = 2, c = 2, d = 2 }";
    for (variance, printed) in [(0.25, "32.6"), (0.5, "35.5"), (2.0, "46.7"), (4.0, "56.4")] {
        let settings = format!("classes.users.service.cpu.variance={variance}");
        assert_printed(response(&solve(text, &settings, Method::ExtendedMva), "users"), printed);
    }
}

#[test]
fn open_queues_give_the_formulas_of_pollaczek_and_cobham() {
    let text = "stations.cpu = {}
        classes.short = { arrival_rate = 0.5, priority = 1, demand.cpu = { mean = 0.4, variance = 0 } }
        classes.long = { arrival_rate = 0.25, demand.cpu = { mean = 2, variance = 6 } }";
    let residual = (0.5 * 0.16 + 0.25 * 10.0) / 2.0;
    assert_near(response(&solve(text, "", Method::ExtendedMva), "short"), 0.4 + residual / 0.3, 1e-9);
    let ranked = solve(text, "stations.cpu.discipline=priority-np", Method::ExtendedMva);
    assert_near(response(&ranked, "short"), 0.4 + residual / 0.8, 1e-7);
    assert_near(response(&ranked, "long"), 2.0 + residual / 0.8 / 0.3, 1e-7);
}

#[test]
fn a_goal_holds_a_starved_class_to_its_throughput() {
    let with_goal = |goal: f64| {
        solve(TWO_CLASSES, &format!("stations.cpu.discipline=goal; classes.low.goal={goal}"), Method::ExtendedMva)
    };
    let free = solve(TWO_CLASSES, "", Method::ExtendedMva);
    assert_same_rows(&free, &with_goal(1e-4), 1e-9, "a goal that is met anyway");
    let held = with_goal(0.01);
    assert_near(throughput(&held, "low"), 0.01, 1e-9);
    assert_near(response(&held, "low"), 6.0 / 0.01, 1e-9);
    assert!(throughput(&held, "high") < (1.0 - 0.4) / 4.0 + 1e-9 && throughput(&held, "high") > 0.14);
    assert_same_rows(&solve(TWO_CLASSES, "classes.low.priority=2", Method::ExtendedMva), &with_goal(1.0), 1e-6, "");
}
