//! The reuse model: fitting, saving and generating.

use pagesim::paging::{ReplayOptions, Run, Size, replay};
use pagesim::study::{self, Fit, FitModel, FitOptions};

use super::*;

const STORED: &str = "tests/stored/fitted-model-1.toml";

/// Popular pages, of which every third is written, broken by a loop.
fn original() -> Vec<Reference> {
    let phases = vec![(Pattern::zipf(600, 1.0).unwrap(), 4000), (Pattern::looping(400).unwrap(), 1200)];
    let references =
        drain(&mut Generator::new(&Pattern::phases(phases).unwrap(), 0.0, 1).unwrap().limit(26_000)).unwrap();
    let marked =
        |Reference { page, .. }| if page.0 % 3 == 0 { Reference::write(page.0) } else { Reference::read(page.0) };
    references.into_iter().map(marked).collect()
}

fn fit(references: &[Reference], models: &[FitModel]) -> Fit {
    let mut options = FitOptions::default();
    options.models = models.into();
    study::fit(&ReferenceList::new(references).into(), &options, &()).unwrap()
}

fn miss_ratio(source: impl Source, policy: &str, frames: u32) -> f64 {
    let runs = [Run::new(policy.parse().unwrap(), Size::Frames(frames)).unwrap()];
    replay(source, &runs, &ReplayOptions::default()).unwrap()[0].miss_ratio()
}

#[test]
fn a_reuse_model_imitates_every_policy_better_than_a_stack_model() {
    let original = original();
    let fit = fit(&original, &[FitModel::LruStack, FitModel::Reuse]);
    let [stack, reuse] = &fit.imitations[..] else { panic!() };
    for ((policy, ours), (_, theirs)) in reuse.policy_errors.iter().zip(&stack.policy_errors) {
        // Policies that count uses are imitated less closely than those that go by recency.
        let bound = if ["lru", "fifo", "clock", "opt"].contains(policy) { 0.07 } else { theirs.mean };
        assert!(ours.mean < bound, "{policy}: {ours:?} against {theirs:?}");
    }
    assert!(reuse.writeback_error.unwrap().mean < 0.15 && reuse.ranking_kept > stack.ranking_kept);

    let model = ReuseModel::parse(&fit.reuse_model().unwrap().to_toml()).unwrap();
    assert_eq!(Some(&model), fit.reuse_model());
    for policy in ["lru", "arc"] {
        let real = miss_ratio(ReferenceList::new(&original[..]), policy, 200);
        let scaled = miss_ratio(ReuseGenerator::new(&model, 10.0, 2).unwrap(), policy, 2000);
        assert!((scaled / real - 1.0).abs() < 0.07, "{policy}: {scaled} against {real}");
    }
}

#[test]
fn a_model_does_not_depend_on_the_numbers_of_the_pages() {
    let original = &original()[..6000];
    let moved = original.iter().map(|one| Reference { page: Page(one.page.0.wrapping_mul(u64::MAX / 7)), ..*one });
    assert_eq!(
        fit(original, &[FitModel::Reuse]).reuse_model(),
        fit(&moved.collect::<Vec<_>>(), &[FitModel::Reuse]).reuse_model()
    );
}

#[test]
fn a_loop_is_imitated_exactly_at_any_length() {
    for (pages, length) in [(1, 1), (1, 50), (2, 2), (3, 3000), (500, 500), (500, 5000)] {
        let looped = |length| (0..length).map(|index| Reference::read(index % pages)).collect::<Vec<_>>();
        let fit = fit(&looped(length), &[FitModel::Reuse]);
        let mut generator = ReuseGenerator::new(fit.reuse_model().unwrap(), 1.0, 1).unwrap().limit(3 * length);
        assert!(drain(&mut generator).unwrap() == looped(3 * length), "{pages} pages, {length} references");
    }
}

#[test]
fn a_scaled_imitation_is_the_same_on_any_number_of_threads_and_keeps_its_miss_ratio() {
    let model = ReuseModel::load("tests/stored/fitted-model-3.toml").unwrap();
    let on = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| drain(&mut ReuseGenerator::new(&model, 5.5, 1).unwrap()).unwrap())
    };
    let references = on(1);
    assert!(references == on(3));
    let pages = (5.5 * f64::from(model.pages())).round() as u64;
    assert_eq!(references.len() as u64, model.references() * pages / u64::from(model.pages()));
    let last = references.iter().map(|reference| reference.page.0).max().unwrap();
    assert!((pages * 99 / 100..pages).contains(&last), "{last}");
    let ratio = miss_ratio(ReferenceList::new(references), "lru", 1100)
        / miss_ratio(ReferenceList::new(original()), "lru", 200);
    assert!((ratio - 1.0).abs() < 0.07, "{ratio}");
}

#[test]
fn pages_keep_their_popularity_long_after_the_length_of_the_trace() {
    let model = ReuseModel::load("tests/stored/fitted-model-3.toml").unwrap();
    let on = |threads: usize, length: u64| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| drain(&mut ReuseGenerator::new(&model, 1.0, 1).unwrap().limit(length)).unwrap())
    };
    let long = on(1, 30 * model.references());
    assert!(long[..150_001] == on(3, 150_001));
    let passes: Vec<_> = long.chunks(model.references() as usize).collect();
    for policy in ["sieve", "lirs", "lfu"] {
        let [first, last] = [passes[0], passes[29]].map(|pass| miss_ratio(ReferenceList::new(pass), policy, 60));
        assert!((last / first - 1.0).abs() < 0.05, "{policy}: {last} after {first}");
    }
}

#[test]
fn a_stored_model_still_imitates_its_trace_and_runs_in_a_scenario() {
    let imitation = |seed| ReuseGenerator::new(&ReuseModel::load(STORED).unwrap(), 1.0, seed).unwrap();
    let real = || TraceFile::new("scenarios/sort.lackey.gz").limit(20_000).open().unwrap();
    for frames in [4, 10] {
        // One imitation has fewer than a hundred faults.
        let ours = (1..=10).map(|seed| miss_ratio(imitation(seed), "lru", frames)).sum::<f64>() / 10.0;
        let theirs = miss_ratio(real(), "lru", frames);
        assert!((ours / theirs - 1.0).abs() < 0.15, "{ours} against {theirs}");
    }

    let folder = tempfile::tempdir().unwrap();
    let copy = folder.path().join("copy.csv");
    TraceOutput::new(&copy).write(imitation(1)).unwrap();
    let throughput = |program: String| {
        let text = format!(
            "stations = {{ cpu = {{}}, disk = {{}} }}\npaging = {{ station = 'disk', frames = 8, read = 0.01 }}\n\
             classes.job = {{ population = 1, program = {{ reference_time = 1e-6, {program} }} }}"
        );
        let model = pagesim::Scenario::parse(&text).unwrap().model().unwrap();
        pagesim::simulate(&model).unwrap().of_class(pagesim::Metric::Throughput, "job").unwrap()
    };
    assert_eq!(throughput(format!("fitted = '{STORED}'")), throughput(format!("trace = '{}'", copy.display())));
}

fn writebacks(source: impl Source, frames: u32) -> f64 {
    let runs = [Run::new("lru".parse().unwrap(), Size::Frames(frames)).unwrap()];
    replay(source, &runs, &ReplayOptions::default()).unwrap()[0].writebacks as f64
}

#[test]
fn a_model_of_format_2_writes_back_as_its_trace_does() {
    let model = ReuseModel::load("tests/stored/fitted-model-2.toml").unwrap();
    let real = TraceFile::new("scenarios/sort.lackey.gz").limit(20_000).open().unwrap();
    let ratio = writebacks(ReuseGenerator::new(&model, 1.0, 1).unwrap(), 6) / writebacks(real, 6);
    assert!((ratio - 1.0).abs() < 0.3, "{ratio}");
}

#[test]
fn a_model_of_format_3_writes_back_as_its_trace_does_at_any_scale_and_length() {
    let model = ReuseModel::load("tests/stored/fitted-model-3.toml").unwrap();
    for (frames, scale, passes) in [(30, 1, 1), (300, 1, 1), (100, 10, 1), (100, 1, 10)] {
        let imitation = ReuseGenerator::new(&model, scale.into(), 1).unwrap();
        let ours = writebacks(imitation.limit(model.references() * u64::from(scale * passes)), frames * scale);
        let theirs = writebacks(ReferenceList::new(original().repeat(passes as usize)), frames) * f64::from(scale);
        assert!(
            (ours / theirs - 1.0).abs() < 0.1,
            "{frames} frames, scale {scale}, {passes} passes: {ours} for {theirs}"
        );
    }
}

#[test]
fn a_damaged_model_is_refused() {
    let text = std::fs::read_to_string(STORED).unwrap();
    let cases = [
        (text.replace("format_version = 1", "format_version = 4"), "format 4"),
        (text.replace("\npages = ", "\npages = 1 # "), "`bands`"),
        (text.replace("writes = '''\n", "writes = '''\nlast<3\n"), "whole tree"),
        (text.replace("writes = '''\n", "writes = '''\n2:1\n"), "line 1 of `writes`"),
        (text[..text.len() / 2].to_owned(), "damaged"),
        ("7 0 1".to_owned(), "not a fitted model"),
    ];
    for (text, words) in cases {
        assert!(ReuseModel::parse(&text).unwrap_err().message().contains(words), "{words}");
    }
}
