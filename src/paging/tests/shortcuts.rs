//! The quick ways through a study give exactly the counts of separate runs, and samples come near them.

use super::*;
use crate::paging::{Outcome, ReplayOptions, Run, Size, replay};
use crate::trace::{Generator, Pattern, ReferenceList, SampleRate};

fn runs(policies: &[PolicySpec], sizes: &[u32]) -> Vec<Run> {
    let run = |policy: &PolicySpec, size: u32| {
        let size = if policy.is_variable_space() { Size::Window(size.into()) } else { Size::Frames(size) };
        Run::new(policy.clone(), size).unwrap()
    };
    policies.iter().flat_map(|policy| sizes.iter().map(move |&size| run(policy, size))).collect()
}

fn assert_together_as_alone(trace: &[Reference], runs: &[Run], warmup: u64) {
    let (trace, options) = (ReferenceList::new(trace), ReplayOptions { warmup, ..ReplayOptions::default() });
    for (run, together) in runs.iter().zip(replay(trace.clone(), runs, &options).unwrap()) {
        assert_eq!(together, replay(trace.clone(), std::slice::from_ref(run), &options).unwrap()[0], "{warmup}");
    }
}

#[test]
fn lru_and_opt_in_one_pass_count_as_a_run_for_each_size_does() {
    let policies = ["lru", "opt"].map(|name| name.parse().unwrap());
    let small: Vec<u32> = (1..=14).chain([40, 1000]).collect();
    let large: Vec<u32> = (0..12).map(|step| 900 - 70 * step).collect();
    for (length, pages, sizes) in [(1, 1, &small), (3000, 10, &small), (170_000, 700, &large)] {
        let trace = mixed_trace(1, length, pages);
        for warmup in [0, length as u64 / 2] {
            assert_together_as_alone(&trace, &runs(&policies, sizes), warmup);
        }
    }
}

#[test]
fn opt_with_no_writes_counts_as_its_frame_table_does() {
    let runs = runs(&["opt".parse().unwrap()], &[1, 2, 7, 300, 5000]);
    for (length, pages) in [(1, 1), (4096, 10), (300_000, 700)] {
        let written = mixed_trace(3, length, pages);
        let read: Vec<_> = written.iter().map(|reference| Reference::read(reference.page.0)).collect();
        let options = ReplayOptions { warmup: length as u64 / 3, ..ReplayOptions::default() };
        let [by_table, by_times] = [written, read].map(|own| replay(ReferenceList::new(own), &runs, &options).unwrap());
        let by_table: Vec<_> = by_table.into_iter().map(|outcome| Outcome { writebacks: 0, ..outcome }).collect();
        assert_eq!(by_times, by_table);
    }
}

#[test]
fn shortened_runs_of_hits_change_no_count() {
    let mut trace = Vec::new();
    Generator::new(&Pattern::vsl(5, 40, 0.997).unwrap(), 0.001, 1).unwrap().fill(&mut trace, 70_000);
    trace.splice(30_000..30_000, mixed_trace(2, 5000, 300));
    assert_together_as_alone(&trace, &runs(&variants(), &[9, 30]), 10_001);
}

#[test]
fn faults_that_take_turns_in_one_frame_count_as_they_do_one_by_one() {
    for (policy, pages, frames) in [("lfu", 8, 3), ("lfu", 40, 12), ("lfu", 6, 1), ("lifo", 40, 12), ("lifo", 6, 1)] {
        let (policy, trace): (PolicySpec, _) = (policy.parse().unwrap(), mixed_trace(3, 60_000, pages));
        let (mut set, mut counts) = (policy.build(frames.into(), stream(1)), [0, 0]);
        for &reference in &trace {
            counts[0] += u64::from(set.frames().find(reference.page).is_none());
            counts[1] += u64::from(execute(&mut *set, reference).is_some_and(|victim| victim.dirty));
        }
        let runs = runs(std::slice::from_ref(&policy), &[frames]);
        let outcome = &replay(ReferenceList::new(trace), &runs, &ReplayOptions::default()).unwrap()[0];
        assert_eq!([outcome.faults, outcome.writebacks], counts, "{policy} in {frames}");
        assert!((outcome.mean_resident / f64::from(frames) - 1.0).abs() < 0.01);
    }
}

#[test]
fn a_sample_is_within_twice_its_stated_error_for_every_policy() {
    let mut trace = Vec::new();
    Generator::new(&Pattern::zipf(40_000, 0.6).unwrap(), 0.3, 1).unwrap().fill(&mut trace, 150_000);
    let (trace, runs) = (ReferenceList::new(trace), runs(&PolicySpec::all().collect::<Vec<_>>(), &[10_000]));
    let outcomes = |sample| {
        replay(trace.clone(), &runs, &ReplayOptions { warmup: 30_000, sample, ..ReplayOptions::default() }).unwrap()
    };
    for (sampled, exact) in outcomes(SampleRate::new(0.2).ok()).into_iter().zip(outcomes(None)) {
        let Some(error) = sampled.miss_ratio_error else {
            assert!(sampled == exact && exact.policy.to_string() == "pff");
            continue;
        };
        let is_near = |value: fn(&Outcome) -> f64| (value(&sampled) / value(&exact) - 1.0).abs() < 0.1;
        assert!(
            (sampled.miss_ratio() - exact.miss_ratio()).abs() < 2.0 * error && error < 0.1,
            "{sampled:?} {exact:?}"
        );
        assert!(
            is_near(|outcome| outcome.mean_resident) && is_near(|outcome| outcome.writebacks as f64),
            "{sampled:?}"
        );
        assert_eq!((sampled.frames, sampled.references), (exact.frames, exact.references));
    }
}
