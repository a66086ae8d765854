//! Adds a replacement policy from outside the crate, and runs it in replay and in the system simulator.
//!
//! Run it with `cargo run --release --example custom_policy`.

use std::collections::BTreeSet;

use pagesim::build::{Class, Paging, Program, Station, Time};
use pagesim::paging::{Frame, Frames, Policy, PolicySpec, ReplayOptions, Run, Size, replay};
use pagesim::trace::{Generator, Pattern, Reference};
use pagesim::{Metric, Model};

/// Clean-first LRU: among the least recently used pages, evict a clean one if there is any, and spare a write.
#[derive(Default)]
struct CleanFirst {
    /// How many of the oldest pages to consider.
    candidates: usize,
    now: u64,
    /// By frame.
    last_use: Vec<u64>,
    by_age: BTreeSet<(u64, Frame)>,
}

impl Policy for CleanFirst {
    fn insert(&mut self, frame: Frame, _: Reference, _: u64) {
        self.now += 1;
        self.last_use.resize(self.last_use.len().max(frame as usize + 1), 0);
        self.last_use[frame as usize] = self.now;
        self.by_age.insert((self.now, frame));
    }

    fn hit(&mut self, frame: Frame, reference: Reference) {
        self.remove(frame);
        self.insert(frame, reference, 0);
    }

    fn evict(&mut self, frames: &Frames, _: u64) -> Frame {
        let oldest = self.by_age.iter().take(self.candidates).map(|&(_, frame)| frame);
        let victim = oldest.min_by_key(|&frame| frames.is_dirty(frame)).expect("a page is resident");
        self.remove(victim);
        victim
    }

    fn remove(&mut self, frame: Frame) {
        self.by_age.remove(&(self.last_use[frame as usize], frame));
    }

    // Only the order of last uses and the dirty bits matter, so the simulator may skip runs of hits.
    fn sees_only_last_use(&self) -> bool {
        true
    }
}

fn main() -> pagesim::Result<()> {
    let clean_first = PolicySpec::custom("clean-first", |_| CleanFirst { candidates: 8, ..CleanFirst::default() });
    let policies = ["lru".parse()?, clean_first];
    let (pattern, writes) = (Pattern::preset(3)?, 0.001);

    println!("Replay of a million references in 30 frames");
    let runs: Vec<_> =
        policies.iter().map(|policy| Run::new(policy.clone(), Size::Frames(30))).collect::<Result<_, _>>()?;
    let trace = Generator::new(&pattern, writes, 1)?.limit(1_000_000);
    for outcome in replay(trace, &runs, &ReplayOptions::default())? {
        println!("  {:12} {:5} faults, {:5} write-backs", outcome.policy, outcome.faults, outcome.writebacks);
    }

    println!("Three such programs in 90 frames");
    for policy in policies {
        let program = Program::generated(pattern.clone(), 5e-6).writes(writes);
        let model = Model::builder()
            .station(Station::new("cpu"))
            .station(Station::new("drum"))
            .class(Class::closed("jobs", 3).visits("cpu", 1.0, 0.05).program(program))
            .paging(Paging::new("drum", 90, Time::with_variance(0.01, 0.0)).policy(policy.clone()))
            .precision(0.02)
            .build()?;
        let throughput = pagesim::simulate(&model)?.of_class(Metric::Throughput, "jobs").unwrap_or(f64::NAN);
        println!("  {policy:12} {throughput:5.2} jobs a second");
    }
    Ok(())
}
