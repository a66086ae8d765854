//! Every policy in replay, at 1 to 25 frames or references of window.

use std::collections::{BTreeMap, BTreeSet};

use super::naive::naive;
use super::*;
use crate::paging::{Outcome, ReplayOptions, Run, Size, replay, steps};
use crate::trace::{Page, ReferenceList};

fn run(policy: &PolicySpec, size: u32) -> Run {
    let size = if policy.is_variable_space() { Size::Window(size.into()) } else { Size::Frames(size) };
    Run::new(policy.clone(), size).unwrap()
}

/// Faults, write-backs, and the sum over references of the pages resident.
fn counted(trace: &[Reference], run: Run) -> (u64, usize, usize) {
    let outcome = &replay(ReferenceList::new(trace), &[run], &ReplayOptions::default()).unwrap()[0];
    (outcome.faults, outcome.writebacks as usize, (outcome.mean_resident * trace.len() as f64).round() as usize)
}

/// The outcomes at sizes 1 to 25.
fn curve(policy: &PolicySpec, trace: &[Reference]) -> Vec<Outcome> {
    let runs: Vec<_> = (1..=25).map(|size| run(policy, size)).collect();
    replay(ReferenceList::new(trace), &runs, &ReplayOptions::default()).unwrap()
}

fn named(name: &str, trace: &[Reference]) -> Vec<Outcome> {
    curve(&name.parse().unwrap(), trace)
}

#[test]
fn every_policy_holds_the_pages_of_its_naive_version_and_counts_the_same() {
    for policy in variants() {
        for size in 1..=25 {
            let trace = mixed_trace(size.into(), 150 + 12 * size as usize, 2 * size + 2);
            let mut naive = naive(&policy, size as usize, &trace);
            let (mut dirty, mut faults, mut writebacks, mut space_time) = (BTreeMap::new(), 0, 0, 0);
            for (time, step) in
                steps(&trace, &run(&policy, size), &ReplayOptions::default()).unwrap().into_iter().enumerate()
            {
                let page = step.reference.page.0;
                let expected: BTreeSet<_> = naive(page).into_iter().collect();
                faults += u64::from(!dirty.contains_key(&page));
                *dirty.entry(page).or_insert(false) |= step.reference.is_write();
                writebacks += dirty.extract_if(.., |page, _| !expected.contains(page)).filter(|gone| gone.1).count();
                space_time += expected.len();
                let held: BTreeMap<_, _> = step.frames.iter().flatten().map(|&(page, dirty)| (page.0, dirty)).collect();
                assert!(held.keys().eq(&expected) && held == dirty, "{policy} at size {size}, time {time}");
                assert!(held.contains_key(&page) && (policy.is_variable_space() || held.len() <= size as usize));
            }
            assert_eq!(counted(&trace, run(&policy, size)), (faults, writebacks, space_time), "{policy} at {size}");
        }
    }
}

/// Full batches, look-around, sweeps of page tables and the feedback on tiers need more frames and neighbouring pages.
#[test]
fn linux_reclaims_as_its_naive_version_does_in_a_larger_memory() {
    let trace = dense(mixed_trace(1, 20_000, 400));
    for name in ["linux", "linux:memory=mapped", "linux:memory=file", "mglru", "mglru:memory=file"] {
        let policy = name.parse().unwrap();
        let (mut naive, mut set) = (naive(&policy, 300, &trace), policy.build(300, stream(1)));
        for (time, &reference) in trace.iter().enumerate() {
            execute(&mut *set, reference);
            let expected = naive(reference.page.0);
            let is_same = expected.len() == set.len() && expected.iter().all(|&page| set.contains(Page(page)));
            assert!(is_same, "{policy} at time {time}");
        }
    }
}

/// Demotions are put off, and victims chosen ahead, only where there are many pages.
#[test]
fn mq_evicts_as_its_naive_version_does_in_a_larger_memory() {
    let trace = mixed_trace(1, 12_000, 600);
    for name in ["mq:lifetime=3", "mq:lifetime=150", "mq:lifetime=1000:queues=4"] {
        let policy = name.parse().unwrap();
        let (mut naive, mut set) = (naive(&policy, 300, &trace), policy.build(300, stream(1)));
        for (time, &reference) in trace.iter().enumerate() {
            execute(&mut *set, reference);
            assert!(naive(reference.page.0).iter().all(|&page| set.contains(Page(page))), "{policy} at time {time}");
        }
    }
}

#[test]
fn no_policy_beats_opt() {
    let trace = mixed_trace(1, 1000, 30);
    let best = named("opt", &trace);
    for policy in variants().iter().filter(|policy| !policy.is_variable_space()) {
        for (outcome, best) in curve(policy, &trace).iter().zip(&best) {
            assert!(outcome.faults >= best.faults, "{outcome:?}");
        }
    }
}

#[test]
fn no_policy_beats_vmin_on_faults_and_space_together() {
    let trace = mixed_trace(2, 1000, 12);
    let cost = |outcome: &Outcome, price: usize| {
        // Each fault is charged `price` references of one frame, beside the frame that its own reference takes.
        (outcome.mean_resident * trace.len() as f64).round() as u64 + outcome.faults * price as u64
    };
    let best = named("vmin", &trace);
    for outcome in variants().iter().flat_map(|policy| curve(policy, &trace)) {
        assert!(best.iter().enumerate().all(|(price, best)| cost(best, price) <= cost(&outcome, price)), "{outcome:?}");
    }
}

#[test]
fn stack_policies_have_no_anomaly() {
    for seed in 0..4 {
        let trace = mixed_trace(seed, 1000, 20);
        for name in ["lru", "mru", "opt", "ws", "vmin"] {
            assert!(named(name, &trace).is_sorted_by(|less, more| less.faults >= more.faults), "{name}");
        }
    }
}

#[test]
fn related_policies_agree_where_they_should() {
    let trace = mixed_trace(3, 3000, 20);
    let faults = |name| named(name, &trace).iter().map(|outcome| outcome.faults).collect::<Vec<_>>();
    assert_eq!(faults("vms:cache=0"), faults("fifo"));
    assert_eq!(faults("vms:cache=1"), faults("lru"));
    assert_eq!(faults("lru-k:k=1"), faults("lru"));
    assert_eq!(faults("mq:queues=1"), faults("lru"));
    assert_eq!(faults("slru:protected=0"), faults("lru"));
    assert_eq!(faults("w-tinylfu:window=1"), faults("lru"));
    assert_eq!(faults("vmin"), faults("ws"));
    assert!(faults("wsclock").iter().zip(faults("ws")).all(|(&lazy, exact)| lazy <= exact));
}

#[test]
fn a_warm_up_is_the_difference_of_two_replays() {
    const WARMUP: usize = 70_001;
    let trace = mixed_trace(4, 72_000, 30);
    let runs: Vec<_> = ["fifo", "opt", "ws", "vmin"].iter().map(|name| run(&name.parse().unwrap(), 12)).collect();
    let count = |trace: &[Reference], warmup| {
        replay(ReferenceList::new(trace), &runs, &ReplayOptions { warmup, ..ReplayOptions::default() }).unwrap()
    };
    let (early, whole, late) = (count(&trace[..WARMUP], 0), count(&trace, 0), count(&trace, WARMUP as u64));
    for ((early, whole), late) in early.iter().zip(&whole).zip(&late) {
        assert_eq!(late.references, whole.references - early.references);
        assert_eq!(late.faults, whole.faults - early.faults, "{}", late.policy);
    }
}

/// Replay prefetches in a large memory, uses a software TLB, and drops the table of LRU and FIFO.
#[test]
fn the_short_cuts_of_replay_change_no_count() {
    for (size, length) in [(7, 3000), (9000, 45_000)] {
        let trace =
            [mixed_trace(5, length, 4 * size), mixed_trace(6, 9000, 12), mixed_trace(7, 5000, 4 * size)].concat();
        for policy in PolicySpec::all().filter(|policy| !policy.needs_future()) {
            let size = if policy.is_variable_space() { 3 * size } else { size };
            assert_eq!(counted(&trace, run(&policy, size)), one_by_one(&policy, size, &trace), "{policy}");
        }
    }
}

/// The same counts by the simulator's calls, which take no short cut in so few references.
fn one_by_one(policy: &PolicySpec, size: u32, trace: &[Reference]) -> (u64, usize, usize) {
    let mut set = policy.build(size.into(), stream(1));
    let (mut faults, mut writebacks, mut space_time) = (0, 0, 0);
    for &reference in trace {
        faults += u64::from(!set.contains(reference.page));
        writebacks += u32::from(execute(&mut *set, reference).is_some_and(|victim| victim.dirty));
        writebacks += set.take_released().1;
        space_time += set.len();
    }
    (faults, writebacks as usize, space_time)
}

/// The traces are long enough for the stamps to be renumbered, and the loops keep to the pages next to be evicted.
#[test]
fn a_stamped_memory_counts_as_a_table_does_after_any_warm_up() {
    for size in [512, 513, 1500] {
        let looping = |pages: u32| (0..8 * pages).map(move |time| Reference::write((time % pages).into()));
        let mut trace = mixed_trace(8, 150_000, 2 * size);
        trace.extend(looping(size).chain(looping(size + 1)).chain(looping(size - 1)));
        trace.extend(mixed_trace(9, 70_000, 12).into_iter().chain(mixed_trace(10, 20_000, size / 2)));
        for policy in ["lru", "fifo"].map(|name| name.parse().unwrap()) {
            let whole = one_by_one(&policy, size, &trace);
            assert_eq!(counted(&trace, run(&policy, size)), whole, "{policy} at {size}");
            for warmup in [100, 100_001] {
                let (runs, options) = ([run(&policy, size)], ReplayOptions { warmup, ..ReplayOptions::default() });
                let late = &replay(ReferenceList::new(&trace[..]), &runs, &options).unwrap()[0];
                let early = one_by_one(&policy, size, &trace[..warmup as usize]);
                assert_eq!((late.faults, late.writebacks as usize), (whole.0 - early.0, whole.1 - early.1));
            }
        }
    }
}

#[test]
fn a_busy_table_of_the_simulator_counts_as_replay_does() {
    let trace = mixed_trace(11, 1_200_000, 8);
    for (name, size) in [("lru", 20), ("ws", 200)] {
        let policy = name.parse().unwrap();
        let counts = one_by_one(&policy, size, &trace);
        assert!(trace.len() as u64 - counts.0 > 1 << 20 && counts.1 > 0);
        assert_eq!(counted(&trace, run(&policy, size)), counts, "{policy}");
    }
}
