//! Measuring on Linux, through `clear_refs` and `smaps_rollup` in `/proc`. The program is never stopped or traced.

mod calibration;
mod command;
mod tree;

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use command::Running;
use tree::{ProcessTree, Usage};

use super::curve::{self, Curve};
use super::epoch::{Epochs, Sample};
use super::{MeasureOptions, MeasureTarget};
use crate::observer::{Observer, Progress};
use crate::scenario::Measurement;
use crate::scenario::range::rounded;
use crate::{Error, Result};

/// The longest sleep, after which the program may have ended or had children.
const LONGEST_SLEEP: f64 = 0.02;
/// The fraction of the time that may go on walking page tables, with a CPU to spare and with none.
const WALK_SHARES: [f64; 2] = [0.25, 0.06];
/// A run of fewer CPU seconds than this, or of fewer epochs, is too short.
const SHORT_RUN: f64 = 0.5;
const FEWEST_EPOCHS: usize = 3;

pub(crate) fn measure(
    target: &MeasureTarget,
    options: &MeasureOptions,
    observer: &dyn Observer,
) -> Result<Measurement> {
    let touch_cost = calibration::touch_cost()?;
    match target {
        MeasureTarget::Pid(pid) => {
            let mut tree = ProcessTree::attach(*pid)?;
            let program = tree.command_line();
            watch(&mut tree, touch_cost, options, observer, &mut |_| ())?.finish(program, &tree)
        }
        MeasureTarget::Command(words) => {
            let mut running = Running::start(words, options)?;
            let mut tree = ProcessTree::of_child(running.pid())?;
            let watched = watch(&mut tree, touch_cost, options, observer, &mut |tree| running.guard(tree.pids()));
            let failure = running.end(&mut tree);
            let program = words.iter().map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
            match (watched?.finish(program, &tree), failure) {
                (Ok(mut measurement), failure) => {
                    measurement.warnings.extend(failure.map(|how| format!("{how}, so this may not be a whole run")));
                    Ok(measurement)
                }
                (Err(error), Some(how)) => Err(error.context(how)),
                (Err(error), None) => Err(error),
            }
        }
    }
}

/// What was seen of a run.
struct Watched {
    epochs: Epochs,
    cpu_time: f64,
    elapsed: f64,
    /// The seconds spent walking page tables, and whether the program had to wait meanwhile.
    walking: f64,
    shares_cpu: bool,
    /// At the moment when most was resident.
    peak: Usage,
    most_swapped: f64,
}

fn watch(
    tree: &mut ProcessTree,
    touch_cost: f64,
    options: &MeasureOptions,
    observer: &dyn Observer,
    on_refresh: &mut dyn FnMut(&ProcessTree),
) -> Result<Watched> {
    let (began, shares_cpu) = (Instant::now(), std::thread::available_parallelism().is_ok_and(|cpus| cpus.get() == 1));
    let (mut epochs, share) = (Epochs::new(touch_cost), WALK_SHARES[usize::from(shares_cpu)]);
    let (mut peak, mut most_swapped, mut walking, mut last_walk) = (Usage::default(), 0_f64, 0.0, 0.0);
    epochs.begin(0.0, tree.resident_at_start());
    loop {
        let (is_running, elapsed) = (tree.refresh(), began.elapsed().as_secs_f64());
        on_refresh(tree);
        let is_last = options.stop.load(Ordering::Relaxed) || options.duration.is_some_and(|most| elapsed >= most);
        let mut progress = options.duration.map_or_else(Progress::default, |most| Progress::fraction(elapsed / most));
        progress.status = format!("measuring: {:.1} s of CPU time", tree.cpu_time());
        progress.send(observer)?;
        // Readings alone must leave most of the share, or the bits would never be cleared.
        let wait = epochs.next_reading(3.0 * last_walk / share, walking > share * elapsed) - tree.cpu_time();
        if is_running && (wait <= 0.0 || is_last) {
            let (usage, cpu_time, walk) = timed(tree, ProcessTree::read);
            (walking, last_walk) = (walking + walk, walk);
            if let Some(usage @ Usage { resident, referenced, retouched, .. }) = usage {
                epochs.record(Sample { cpu_time, resident, referenced, retouched });
                (peak, most_swapped) =
                    (if resident > peak.resident { usage } else { peak }, most_swapped.max(usage.swapped));
                if !is_last && (walking < share * elapsed || epochs.is_blind()) && epochs.is_over() {
                    let ((), cpu_time, walk) = timed(tree, ProcessTree::clear);
                    walking += walk;
                    epochs.begin(cpu_time, resident);
                }
            }
        } else if is_running {
            std::thread::sleep(Duration::from_secs_f64(
                (wait / tree.threads().clamp(1.0, 4.0)).clamp(0.001, LONGEST_SLEEP),
            ));
        }
        if is_last || !is_running {
            let cpu_time = tree.cpu_time() - epochs.added_time;
            return Ok(Watched { epochs, cpu_time, elapsed, walking, shares_cpu, peak, most_swapped });
        }
    }
}

/// Walks the page tables. Gives the result, the program's CPU time half-way through, and the seconds that it took.
fn timed<T>(tree: &mut ProcessTree, walk: impl FnOnce(&mut ProcessTree) -> T) -> (T, f64, f64) {
    let (before, began) = (fresh_cpu_time(tree), Instant::now());
    let (own_before, result) = (calibration::own_cpu_time(), walk(tree));
    let (own, length) = (calibration::own_cpu_time() - own_before, began.elapsed());
    let after = fresh_cpu_time(tree);
    (result, before + (after - before) * (length / 2).div_duration_f64(began.elapsed()), own)
}

/// The clock of a running process moves only at each timer tick, so this waits for one.
fn fresh_cpu_time(tree: &mut ProcessTree) -> f64 {
    const LONGEST_TICK: Duration = Duration::from_millis(11);
    let (stale, began) = (tree.cpu_time(), Instant::now());
    while tree.cpu_time() == stale && began.elapsed() < LONGEST_TICK {
        std::thread::sleep(Duration::from_micros(200));
    }
    tree.cpu_time()
}

impl Watched {
    fn finish(self, program: String, tree: &ProcessTree) -> Result<Measurement> {
        let page_size = procfs::page_size();
        let curve = curve::estimate(&self.epochs.all, self.cpu_time, page_size).filter(|_| self.cpu_time > 0.01);
        let curve = curve.ok_or_else(|| match tree.unreadable() {
            0 => Error::refused(format!(
                "the program used {:.0} ms of CPU time, too little to measure",
                1e3 * self.cpu_time
            ))
            .with_help("give it work for a second or more, or record a trace of it"),
            _ => Error::refused("the program's memory cannot be read")
                .with_help("a program that changes its user can be measured only by root"),
        })?;
        let waiting = if self.shares_cpu { self.walking } else { 0.0 };
        let overhead = (self.epochs.added_time + waiting) / self.cpu_time;
        Ok(Measurement {
            program,
            page_size,
            cpu_time: rounded(self.cpu_time, 6),
            elapsed: rounded(self.elapsed, 6),
            processes: tree.processes_seen(),
            peak_resident: curve.peak_resident,
            anonymous: rounded((self.peak.anonymous / self.peak.resident.max(1.0)).min(1.0), 3),
            overhead: rounded(overhead, 3),
            least_seen: curve.least_seen,
            uncertain_from: curve.uncertain_from,
            warnings: self.warnings(&curve, tree),
            curve: curve.points,
            timeline: curve.timeline,
        })
    }

    fn warnings(&self, curve: &Curve, tree: &ProcessTree) -> Vec<String> {
        let percent = |pages: f64| (100.0 * pages / self.peak.resident).round();
        let mut warnings = Vec::new();
        if self.cpu_time < SHORT_RUN || curve.timeline.len() < FEWEST_EPOCHS {
            warnings.push(format!(
                "the run is too short for a precise curve: it used {:.0} ms of CPU time, and should use several times that",
                1e3 * self.cpu_time
            ));
        } else if let Some(size) = curve.still_growing_at {
            warnings.push(format!(
                "the run is too short to see large sizes: the working set was still growing at {:.0} MiB, and the \
                 rates beyond that are extrapolated",
                size as f64 / f64::from(1 << 20)
            ));
        }
        if percent(self.peak.huge) >= 10.0 {
            warnings.push(format!(
                "{}% of the memory is in huge pages, which count whole once any part is touched, so the working sets \
                 may be too large and the fault rates too high",
                percent(self.peak.huge)
            ));
        }
        if percent(self.peak.unswappable) >= 1.0 {
            warnings.push("the program has reserved huge pages (hugetlbfs), which are left out of every size".into());
        }
        if percent(self.peak.counted_twice) >= 20.0 {
            warnings.push(
                "the processes share much of their memory, and a page that two of them touch counts twice, so the \
                 working sets may be too large"
                    .into(),
            );
        }
        if percent(self.most_swapped) >= 2.0 {
            warnings.push(
                "part of the program is in swap, where it cannot be seen, so the fault rates are too low; measure it \
                 with memory to spare"
                    .into(),
            );
        }
        if tree.unreadable() > 0 {
            warnings.push(format!("{} of the processes could not be read, and are left out", tree.unreadable()));
        }
        warnings
    }
}
