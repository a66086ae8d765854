//! The bundled scenarios.

use rayon::prelude::*;

use super::Desk;

#[test]
fn every_scenario_is_listed_and_runs_away_from_the_checkout() {
    let desk = Desk::new();
    let (list, files) = (desk.ok("pagesim example"), desk.ok("ls scenarios/*.toml"));
    let names: Vec<&str> =
        files.lines().filter_map(|path| path.strip_prefix("scenarios/")?.strip_suffix(".toml")).collect();
    assert!(names.len() >= 18);
    desk.ok("pagesim example --into all && diff -r all scenarios && rm -r scenarios");
    names.par_iter().for_each(|name| {
        assert!(list.contains(&format!("\n{name} ")), "{name}");
        let run = format!(
            "cd all && pagesim example {name} | pagesim run - --set 'sweep={{}}' --set simulation.precision=0.1"
        );
        assert!(desk.ok(&run).contains("simulation"), "{name}");
    });
}

#[test]
fn the_results_bear_out_the_comments() {
    let desk = Desk::new();
    desk.write("stories.toml", include_str!("stories.toml"));
    let outcome = desk.run("pagesim validate stories.toml");
    assert_eq!(outcome.status, 0, "{}{}", outcome.out, outcome.err);
}

#[test]
fn a_scenario_is_written_with_its_trace_and_nothing_is_overwritten() {
    let desk = Desk::new();
    assert!(desk.run("pagesim example traced").err.contains("--into"));
    desk.ok("pagesim example traced --into new/folder && pagesim example traced --into new/folder");
    assert_eq!(desk.ok("ls new/folder"), "sort.lackey.gz\ntraced.toml\n");

    desk.write("sort.lackey.gz", "mine");
    desk.refuses("pagesim example traced --into .", "nothing was written");
    assert_eq!(desk.ok("test ! -e traced.toml && cat sort.lackey.gz"), "mine");
    desk.refuses("pagesim example trashing", "did you mean `thrashing`");
}
