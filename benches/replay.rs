//! References a second through each policy, from memory and on one thread: `cargo bench --bench replay`.

use divan::Bencher;
use divan::counter::ItemsCount;
use pagesim::paging::{PolicySpec, ReplayOptions, Run, Size, replay};
use pagesim::trace::{Generator, Pattern, ReferenceList, Source};

const REFERENCES: u64 = 4_000_000;

fn main() {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global().expect("the pool is not yet built");
    divan::main();
}

fn measure(bencher: Bencher, pattern: &Pattern, policy: &PolicySpec, frames: u32, window: u64) {
    let mut generator = Generator::new(pattern, 0.2, 1).expect("0.2 is a probability").limit(REFERENCES);
    let (mut references, mut batch) = (Vec::new(), Vec::new());
    while references.len() < REFERENCES as usize {
        generator.next_batch(&mut batch).expect("a generator cannot fail");
        references.extend_from_slice(&batch);
    }
    let trace = ReferenceList::new(references);
    let size = if policy.is_variable_space() { Size::Window(window) } else { Size::Frames(frames) };
    let runs = [Run::new(policy.clone(), size).expect("the size suits the policy")];
    bencher.counter(ItemsCount::new(REFERENCES)).bench(|| replay(trace.clone(), &runs, &ReplayOptions::default()));
}

/// A large memory that often faults, where the processor's cache misses dominate.
#[divan::bench(args = PolicySpec::all(), sample_count = 5)]
fn zipf(bencher: Bencher, policy: &PolicySpec) {
    measure(bencher, &Pattern::zipf(1_000_000, 1.0).expect("the pattern is valid"), policy, 100_000, 300_000);
}

/// A small memory that seldom faults, where the cost of a hit dominates.
#[divan::bench(args = PolicySpec::all(), sample_count = 5)]
fn two_stack(bencher: Bencher, policy: &PolicySpec) {
    measure(bencher, &Pattern::preset(3).expect("the preset exists"), policy, 30, 10_000);
}
