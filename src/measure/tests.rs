//! The schedule and the estimate on simulated referenced bits, against exact LRU.

use super::curve::{Curve, estimate};
use super::epoch::{Epochs, Sample};
use crate::stats::{Purpose, Stream};
use crate::trace::{Profile, ReferenceList};

const PAGES: u64 = 20_000;

/// Measures a program that makes `rate` references per second, and gives its curve and its exact profile.
fn measured(references: &[u64], rate: f64) -> (Curve, Profile) {
    measured_sparsely(references, rate, 0.0)
}

/// The same when walking the page tables takes so long that readings are at least `gap` apart, and epochs ten gaps.
fn measured_sparsely(references: &[u64], rate: f64, gap: f64) -> (Curve, Profile) {
    const TOUCH_COST: f64 = 2e-7;
    let (mut epochs, mut sample) = (Epochs::new(TOUCH_COST), Sample::default());
    // By page, the epoch of its last use, counted from 1.
    let mut last_use = vec![0; 1 + *references.iter().max().unwrap() as usize];
    epochs.begin(0.0, 0.0);
    let mut due = epochs.next_reading(0.0, false);
    for &page in references {
        let before = std::mem::replace(&mut last_use[page as usize], epochs.all.len());
        let is_retouch = f64::from(before != 0 && before != epochs.all.len());
        sample.resident += f64::from(before == 0);
        sample.referenced += f64::from(before != epochs.all.len());
        sample.retouched += is_retouch;
        sample.cpu_time += 1.0 / rate + is_retouch * TOUCH_COST;
        if sample.cpu_time >= due {
            epochs.record(sample);
            sample.retouched = 0.0;
            if epochs.is_over() && (epochs.is_blind() || epochs.all.last().unwrap().last().window >= 10.0 * gap) {
                epochs.begin(sample.cpu_time, sample.resident);
                sample.referenced = 0.0;
            }
            due = epochs.next_reading(3.0 * gap, false).max(sample.cpu_time + gap);
        }
    }
    assert!(epochs.added_time < 0.05 * sample.cpu_time);
    let curve = estimate(&epochs.all, sample.cpu_time - epochs.added_time, 1).unwrap();
    (curve, Profile::measure(&mut ReferenceList::from_pages(references.iter().copied()), 0, None).unwrap())
}

/// The worst relative error among the seen sizes that lie within `sizes`.
fn worst_error(references: &[u64], rate: f64, sizes: std::ops::Range<u64>) -> f64 {
    worst_sparse_error(references, rate, 0.0, sizes)
}

fn worst_sparse_error(references: &[u64], rate: f64, gap: f64, sizes: std::ops::Range<u64>) -> f64 {
    let (curve, exact) = measured_sparsely(references, rate, gap);
    let points = curve.points.iter().filter(|point| point.bytes >= curve.least_seen && sizes.contains(&point.bytes));
    let error = |point: &crate::scenario::MeasuredPoint| {
        let faults = (exact.lru_faults(point.bytes) - exact.pages()) as f64;
        (point.fault_rate * references.len() as f64 / rate / faults - 1.0).abs()
    };
    assert!(points.clone().count() > 5);
    points.map(error).fold(0.0, f64::max)
}

fn random(count: usize, page: impl Fn(f64) -> f64) -> Vec<u64> {
    let mut stream = Stream::new(1, Purpose::Study, 0);
    (0..count).map(|_| page(stream.uniform()) as u64).collect()
}

fn uniform(count: usize, pages: u64) -> Vec<u64> {
    random(count, |draw| draw * pages as f64)
}

#[test]
fn steady_programs_are_within_fifteen_percent() {
    let skewed = random(1_000_000, |draw| draw.powi(4) * PAGES as f64);
    let looping: Vec<u64> = (0..PAGES).cycle().take(1_000_000).collect();
    for (name, references) in [("uniform", uniform(1_000_000, PAGES)), ("skewed", skewed), ("loop", looping)] {
        let error = worst_error(&references, 2e5, 0..PAGES * 85 / 100);
        assert!(error < 0.15, "{name}: {error}");
    }
}

#[test]
fn a_large_phase_is_not_averaged_away_by_a_small_one() {
    let references =
        [uniform(1_000_000, PAGES / 10), uniform(1_000_000, PAGES), uniform(1_000_000, PAGES / 10)].concat();
    let error = worst_error(&references, 3e5, PAGES / 5..PAGES * 85 / 100);
    assert!(error < 0.15, "{error}");
}

#[test]
fn a_burst_is_counted_once() {
    // A burst after the last reading cannot be seen, so the run ends quietly.
    let round = [(0..PAGES).collect(), uniform(300_000, 100)].concat();
    let error = worst_error(&round.repeat(8), 4e5, 0..PAGES * 85 / 100);
    assert!(error < 0.15, "{error}");
}

#[test]
fn edges_between_sparse_readings_are_placed() {
    let fill = || (0..PAGES).collect::<Vec<u64>>();
    let programs = [
        ("loop", fill().repeat(40)),
        ("bursts", [fill(), uniform(100_000, 100)].concat().repeat(12)),
        (
            "phases",
            [fill(), uniform(250_000, PAGES / 8), uniform(250_000, PAGES), uniform(250_000, PAGES / 8)].concat(),
        ),
    ];
    for (name, references) in programs {
        // Each rate puts the edges elsewhere between the readings.
        for rate in [1.3e5, 1.7e5, 2e5, 2.3e5] {
            let error = worst_sparse_error(&references, rate, 0.025, PAGES / 5..PAGES * 9 / 10);
            assert!(error < 0.15, "{name} at {rate}: {error}");
        }
    }
}

/// A program that fills its memory, and then makes phases of uniform references to these parts of it.
fn phased(parts: &[f64], length: usize) -> Vec<u64> {
    let phases = parts.iter().flat_map(|part| std::iter::repeat_n(part * PAGES as f64, length));
    let mut stream = Stream::new(2, Purpose::Study, 0);
    (0..PAGES).chain(phases.map(|pages| (stream.uniform() * pages) as u64)).collect()
}

#[test]
fn phases_about_as_long_as_an_epoch_are_followed() {
    for small in [1.0 / 6.0, 1.0 / 3.0] {
        let references = phased(&[small, 1.0].repeat(4), 115_000);
        for rate in [1.5e5, 1.9e5, 2.3e5, 2.7e5] {
            let error = worst_sparse_error(&references, rate, 0.012, PAGES * 2 / 5..PAGES * 9 / 10);
            assert!(error < 0.15, "{small} at {rate}: {error}");
        }
    }
}

#[test]
fn sizes_that_the_bits_cannot_settle_are_marked() {
    // The order of the first touches is all that differs, and no reading can show it.
    let rest = vec![0; 100_000];
    let growing = &phased(&[0.25, 0.5, 0.75, 1.0], 230_000)[PAGES as usize..];
    let [(curve, oldest_first), (same, newest_first)] = [false, true].map(|is_reversed| {
        let fill = (1..PAGES).map(|page| if is_reversed { PAGES - page } else { page });
        measured(&[&rest, &fill.collect::<Vec<_>>(), &rest, growing].concat(), 2.3e5)
    });
    assert_eq!(curve.points, same.points);
    let point = curve.points.iter().find(|point| point.bytes >= PAGES * 89 / 100).unwrap();
    let size = point.bytes;
    let [least, most] = [newest_first, oldest_first].map(|exact| (exact.lru_faults(size) - PAGES) as f64);
    assert!(most * 0.85 > least * 1.15, "{least} and {most} could both be met to 15%");

    let faults = point.fault_rate * (2 * rest.len() + PAGES as usize + growing.len()) as f64 / 2.3e5;
    assert!((least..most).contains(&faults), "{faults} is not between {least} and {most}");
    assert!(curve.uncertain_from.is_some_and(|from| (PAGES / 2..size).contains(&from)), "{:?}", curve.uncertain_from);
    assert_eq!(measured(&phased(&[1.0], 1_000_000), 2.3e5).0.uncertain_from, None);
}

#[test]
fn first_touches_are_not_faults_but_overflow_a_small_memory() {
    let references: Vec<u64> = (0..10 * PAGES).flat_map(|page| [page % 50, 50 + page]).collect();
    let (curve, _) = measured(&references, 2e5);
    let point = curve.points.iter().find(|point| point.bytes > PAGES).unwrap();
    assert_eq!(point.fault_rate, 0.0);
    let expected = (10 * PAGES - point.bytes) as f64 / 2.0;
    assert!((point.overflow_rate / expected - 1.0).abs() < 0.03, "{point:?}");
}

#[test]
fn a_run_of_one_epoch_is_not_taken_to_have_no_faults() {
    let (curve, _) = measured(&uniform(10 * PAGES as usize, PAGES), 1e7);
    assert_eq!(curve.least_seen, curve.peak_resident);
    assert!(curve.points.iter().all(|point| point.fault_rate > 0.0 || point.bytes == curve.peak_resident));
}

#[test]
fn a_run_that_ends_while_its_working_set_grows_says_so() {
    let filled = |later: Vec<u64>| measured(&[(0..10 * PAGES).collect(), later].concat(), 2e5).0.still_growing_at;
    assert!(filled(uniform(60_000, 10 * PAGES)).is_some());
    assert!(filled(uniform(200_000, PAGES)).is_none());
}

#[test]
fn erratic_readings_give_a_finite_falling_curve() {
    let mut stream = Stream::new(1, Purpose::Study, 0);
    for _ in 0..3000 {
        let (mut epochs, mut sample) = (Epochs::new(2e-7), Sample { resident: 5e4, ..Sample::default() });
        for _ in 0..1 + stream.below(6) {
            epochs.begin(sample.cpu_time, sample.resident);
            let (mut rate, is_freeing) = (0.0, stream.chance(0.3));
            sample.referenced = 0.0;
            for _ in 0..1 + stream.below(12) {
                rate = [0.0, rate, 0.6 * rate, 0.6 * rate, 3e4 * stream.uniform().powi(3)][stream.below(5) as usize];
                sample.cpu_time += [0.0, 0.01, 0.01, 0.01, 0.1][stream.below(5) as usize];
                sample.retouched = rate.min(sample.resident - sample.referenced).floor();
                sample.referenced += if is_freeing && stream.chance(0.7) { 0.0 } else { sample.retouched };
                epochs.record(sample);
            }
        }
        let points = estimate(&epochs.all, sample.cpu_time, 1).unwrap().points;
        assert!(points.iter().all(|point| (0.0..1e13).contains(&point.fault_rate)), "{:?}", epochs.all);
        assert!(points.is_sorted_by(|a, b| a.fault_rate >= b.fault_rate));
        assert!(points.iter().filter_map(|point| point.window).all(f64::is_finite), "{:?}", epochs.all);
    }
}
