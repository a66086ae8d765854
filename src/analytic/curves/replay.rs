//! Miss ratios that have no formula, measured by running references through a policy.

use super::miniature::Miniature;
use super::rates::{MissRates, Space};
use crate::paging::{Evicted, PageCache, PolicySpec, ResidentSet, pff, working_set};
use crate::stats::{Purpose, Stream};
use crate::trace::{Access, BATCH, Generator, Page, Pattern, Reference, TraceFile, for_each_batch};
use crate::{Error, Result, memory_cap};

/// A generator's replay ends at this many faults, which gives its miss ratio to about 1 %…
const ENOUGH_FAULTS: f64 = 40_000.0;
/// …or else at this many references. Its warm-up has the same limit.
const MAX_REFERENCES: f64 = 20_000_000.0;
/// The references made at a time by a program that has no phases.
const ROUND: f64 = 32_768.0;
/// A longer phase is cut to this many references, and its second half stands for the rest.
const LONGEST_PHASE: f64 = 1_000_000.0;
/// The most cold starts of a generator to average.
const MAX_STARTS: u64 = 200;
/// The uses that a hot page keeps in a miniature, under a policy that sees only the last use and under any other.
const HOT_USES: [f64; 2] = [100.0, 2000.0];
const MAX_RESIDENT: u64 = 100_000_000;
/// The memory for a resident page, with room for the tables to grow.
const PAGE_BYTES: u64 = 160;

/// What to replay a program under.
#[derive(Clone, PartialEq)]
pub(super) struct Replay {
    /// LRU if `None`.
    pub(super) policy: Option<PolicySpec>,
    pub(super) space: Space,
    /// The references of a job that starts cold, unless the long run is wanted.
    pub(super) cold: Option<u64>,
    pub(super) seed: u64,
}

/// The result of a replay.
#[derive(Clone, Copy, Default)]
pub(super) struct Sample {
    pub(super) rates: MissRates,
    /// The faults counted, if they were a random sample.
    pub(super) faults: Option<f64>,
    /// Whether the memory was still filling.
    pub(super) is_unfilled: bool,
    /// The share of a cold job's references that the replay did not reach.
    pub(super) unreached: f64,
}

/// A resident set, and perhaps a page cache with the pages of its clusters.
struct Memory {
    set: Box<dyn ResidentSet>,
    cache: Option<(PageCache, u64)>,
}

impl Memory {
    fn len(&self) -> usize {
        self.set.len() + self.cache.as_ref().map_or(0, |(cache, _)| cache.len())
    }

    /// Serves a fault, and gives the reads and the writes that it costs.
    fn fault(&mut self, mut reference: Reference) -> (f64, f64) {
        let cached = self.cache.as_mut().and_then(|(cache, _)| cache.take(reference.page));
        reference.access = if cached == Some(true) { Access::Write } else { reference.access };
        let fault = self.set.begin_fault(reference);
        self.set.finish_fault(fault);
        let Some((cache, cluster)) = &mut self.cache else {
            return (1.0, f64::from(fault.victim.is_some_and(|own| own.dirty)));
        };
        let (first, mut out) = (reference.page.0 - reference.page.0 % *cluster, Vec::new());
        fault.victim.into_iter().for_each(|victim| cache.put(victim, &mut out));
        for page in (first..first + *cluster).map(Page).filter(|page| cached.is_none() && !self.set.contains(*page)) {
            if !cache.contains(page) {
                cache.put(Evicted { page, dirty: false }, &mut out);
            }
        }
        (f64::from(cached.is_none()), out.iter().filter(|page| page.dirty).count() as f64 / *cluster as f64)
    }
}

#[derive(Clone, Copy, Default)]
struct Tally {
    references: f64,
    faults: f64,
    writebacks: f64,
    space_time: f64,
}

impl Tally {
    fn execute(&mut self, memory: &mut Memory, references: &[Reference]) -> Result<()> {
        // Short runs, so that a shrinking working set is sampled often.
        for mut run in references.chunks(64) {
            while !run.is_empty() {
                let mut done = memory.set.run(run);
                if let Some(&reference) = run.get(done) {
                    let (transfers, writebacks) = memory.fault(reference);
                    (self.faults, self.writebacks) = (self.faults + transfers, self.writebacks + writebacks);
                    done += 1;
                }
                self.space_time += (done * memory.len()) as f64;
                run = &run[done..];
            }
        }
        self.references += references.len() as f64;
        self.writebacks += f64::from(memory.set.take_released().1);
        match memory_cap::at_most(MAX_RESIDENT, PAGE_BYTES) {
            most if memory.len() as u64 > most => {
                Err(Error::limit(format!("the replay of a program holds more than the limit of {most} pages")))
            }
            _ => Ok(()),
        }
    }

    fn generate(&mut self, generator: &mut Generator, memory: &mut Memory, count: f64) -> Result<()> {
        let (mut left, mut batch) = (count as usize, Vec::new());
        while left > 0 {
            generator.fill(&mut batch, left.min(BATCH));
            left -= batch.len();
            self.execute(memory, &batch)?;
        }
        Ok(())
    }

    fn rates(&self) -> MissRates {
        let each = |count: f64| count / self.references.max(1.0);
        MissRates { misses: each(self.faults), writebacks: each(self.writebacks), resident: each(self.space_time) }
    }
}

impl Replay {
    /// An empty memory, with `frames` in all if their number is fixed.
    fn memory(&self, frames: u32) -> Result<Memory> {
        let under = |policy: Option<&PolicySpec>, frames: u32| {
            policy
                .cloned()
                .map_or_else(|| "lru".parse(), Ok)?
                .resident_set(frames, Stream::new(self.seed, Purpose::Study, 1))
        };
        let (set, cache) = match self.space {
            Space::Frames(_) | Space::Lru(_) => (under(self.policy.as_ref(), frames)?, None),
            Space::Cached { frames: own, cache, cluster } => {
                let own = ((u64::from(own) * u64::from(frames) / u64::from(own + cache)) as u32).max(1);
                (under(self.policy.as_ref(), own)?, Some((PageCache::new(frames - own), cluster.into())))
            }
            Space::WorkingSet(window) => (working_set(window), None),
            Space::Pff(window) => (pff(window), None),
        };
        Ok(Memory { set, cache })
    }

    /// The second of two whole passes, or the start of the first.
    pub(super) fn trace(&self, trace: &TraceFile) -> Result<Sample> {
        let mut memory = self.memory(self.space.frames().unwrap_or(0))?;
        let mut pass = |trace: &TraceFile| {
            let mut tally = Tally::default();
            for_each_batch(trace.open()?, |batch| tally.execute(&mut memory, batch)).map(|()| tally.rates())
        };
        let rates = match self.cold {
            Some(references) => pass(&trace.clone().limit(references))?,
            None => pass(trace).and_then(|_| pass(trace))?,
        };
        Ok(Sample { rates, ..Sample::default() })
    }

    pub(super) fn pattern(&self, pattern: &Pattern, writes: f64) -> Result<Sample> {
        let miniature = match self.space.frames() {
            Some(frames) => {
                Miniature::new(pattern, frames, HOT_USES[usize::from(!self.memory(2)?.set.sees_only_last_use())])?
            }
            None => Miniature::full_size(pattern),
        };
        let Miniature { phases, scale, .. } = &miniature;
        let whole: Vec<f64> = phases.iter().map(|phase| phase.references * phase.density / scale).collect();
        let longest = if whole[0].is_infinite() { ROUND } else { LONGEST_PHASE };
        let longest =
            if self.cold.is_some() { MAX_REFERENCES } else { longest.min(MAX_REFERENCES / whole.len() as f64) };
        let lengths: Vec<f64> = whole.iter().map(|length| length.round().min(longest).ceil().max(1.0)).collect();
        let small =
            Pattern::phases(phases.iter().zip(&lengths).map(|(own, n)| (own.pattern.clone(), *n as u64)).collect())?;
        let shares = phases.iter().map(|phase| (phase.references.min(f64::MAX / 2.0), phase.density));
        let density =
            shares.clone().map(|(n, density)| n * density.min(1.0)).sum::<f64>() / shares.map(|own| own.0).sum::<f64>();
        // A reference that stands for several is a write if any of them is. The streams are not the simulator's.
        let writes = 1.0 - (1.0 - writes).powf(density.recip());
        let generator =
            |run: u64| Generator::with_stream(&small, writes, Stream::new(self.seed, Purpose::Study, 2 + run));
        let (tallies, sample) = match self.cold {
            Some(references) => self.cold_starts(&miniature, &lengths, references as f64, &generator)?,
            None => self.whole_passes(&miniature, &lengths, &whole, generator(0))?,
        };
        let real = phases.iter().zip(tallies).map(|(phase, (weight, rates))| {
            let [misses, writebacks] = [rates.misses, rates.writebacks].map(|rate| rate * phase.density);
            (weight, MissRates { misses: misses.min(1.0), writebacks, resident: rates.resident * scale })
        });
        Ok(Sample { rates: MissRates::mean(real), ..sample })
    }

    /// Each phase's weight and rates in the steady state. A phase is run for its `length`, and stands for its `whole`.
    fn whole_passes(
        &self,
        miniature: &Miniature,
        lengths: &[f64],
        whole: &[f64],
        mut generator: Generator,
    ) -> Result<(Vec<(f64, MissRates)>, Sample)> {
        let mut memory = self.memory(miniature.frames)?;
        let mut run = |enough: &dyn Fn(f64, usize) -> bool| {
            let (mut halves, mut faults, mut references) = (vec![[Tally::default(); 2]; lengths.len()], 0.0, 0.0);
            while references == 0.0 || (!enough(faults, memory.len()) && references < MAX_REFERENCES) {
                for ([early, late], length) in halves.iter_mut().zip(lengths) {
                    early.generate(&mut generator, &mut memory, (length / 2.0).floor())?;
                    late.generate(&mut generator, &mut memory, (length / 2.0).ceil())?;
                    references += length;
                }
                faults = halves.iter().flatten().map(|tally| tally.faults).sum();
            }
            Ok::<_, Error>((halves, faults, memory.len()))
        };
        let (_, _, held) = run(&|faults, held| faults >= 1000.0 + 3.0 * held as f64)?;
        let (halves, faults, held_later) = run(&|faults, _| faults >= ENOUGH_FAULTS)?;
        let rates = halves.iter().zip(lengths).zip(whole).zip(&miniature.phases).map(
            |((([early, late], length), whole), phase)| {
                let stands_for = if whole.is_finite() { whole.max(*length) } else { *length };
                (
                    phase.references.min(f64::MAX),
                    late.rates().towards(early.rates(), (length / 2.0).floor() / stands_for),
                )
            },
        );
        let is_unfilled = miniature.frames > 0 && (held_later - held.min(held_later)) as f64 > 0.01 * faults;
        Ok((rates.collect(), Sample { faults: Some(faults), is_unfilled, ..Sample::default() }))
    }

    /// The same over the first `references` in an empty memory.
    fn cold_starts(
        &self,
        miniature: &Miniature,
        lengths: &[f64],
        references: f64,
        generator: &dyn Fn(u64) -> Generator,
    ) -> Result<(Vec<(f64, MissRates)>, Sample)> {
        let (mut tallies, mut weights) = (vec![Tally::default(); lengths.len()], vec![0.0; lengths.len()]);
        let (mut budget, mut unreached) = (MAX_REFERENCES / 4.0, 0.0);
        for run in 1..=MAX_STARTS {
            let (mut generator, mut memory) = (generator(run), self.memory(miniature.frames)?);
            let (mut left, mut allowed) = (references, MAX_REFERENCES / 4.0);
            for (index, phase) in miniature.phases.iter().enumerate().cycle() {
                let per_reference = phase.density / miniature.scale;
                let real = left.min(phase.references).min(allowed / per_reference);
                let count = (real * per_reference).round().clamp(1.0, lengths[index]);
                tallies[index].generate(&mut generator, &mut memory, count)?;
                (left, allowed, budget) = (left - real, allowed - count, budget - count);
                weights[index] += real;
                if left < 0.5 || allowed < 1.0 {
                    break;
                }
            }
            unreached = (left / references).max(0.0);
            if budget < 1.0 || tallies.iter().map(|tally| tally.faults).sum::<f64>() >= ENOUGH_FAULTS / 4.0 {
                break;
            }
        }
        let rates = weights.into_iter().zip(tallies.iter().map(Tally::rates)).collect();
        Ok((rates, Sample { unreached, ..Sample::default() }))
    }
}
