//! One job's pages when each stays for a characteristic time after its last use.
//!
//! The job then holds its working set over a window: the references that it has made in that time. The window is a
//! Markov chain. It grows while the job runs, and a pause cuts it back. Since faults are pauses, the chain can have two
//! modes: a job that holds its locality runs fast and keeps it, and one that has lost it faults too slowly to regain it.

use super::holding::Holding;
use super::pace::{Pace, Pause};
use crate::analytic::curves::{MissRates, WindowCurve};

/// The windows of the chain are 0 and a geometric series with so many terms.
const WINDOWS: usize = 192;
/// The shortest of them holds this share of the pages that the longest does.
const LEAST_SHARE: f64 = 0.02;
/// Hardly any job lasts for this many times the mean.
const LONGEST_JOB: f64 = 12.0;

/// What pauses do to a window, by the number of steps of the series by which they cut it.
struct Cuts {
    /// The probability of a cut of at least so many steps, and of a cut to 0 from a window so many steps above it.
    chance: Vec<[f64; 2]>,
    /// The mean time spent on the way down in that step, or in the last step to 0.
    time: Vec<[f64; 2]>,
    /// The mean time left when the window is 0.
    empty: f64,
}

impl Cuts {
    /// `times` are those in which a pause cuts 0, 1, … steps, and `whole` is the time in which it cuts everything.
    fn new(pauses: &[(f64, Pause)], times: &[f64], whole: f64) -> Self {
        let beyond = |time: f64| pauses.iter().map(|(weight, pause)| weight * pause.beyond(time)).sum::<f64>();
        let (left, empty): (Vec<f64>, f64) = (times.iter().copied().map(beyond).collect(), beyond(whole));
        let (mut chance, mut time) = (vec![[0.0; 2]], vec![[0.0; 2]]);
        for (left, times) in left.windows(2).zip(times.windows(2)) {
            let spent = [left[0] - left[1], left[0] - empty].map(|spent| spent.max(0.0));
            let spans = [times[1] - times[0], whole - times[0]].map(|span| span.max(f64::MIN_POSITIVE));
            chance.push([spent[0] / spans[0], spent[1] / spans[1]]);
            time.push(spent);
        }
        Self { chance, time, empty }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Job {
    /// Whether it starts with no pages, and gives them up at its end.
    pub(super) is_transient: bool,
    /// Whether its program changes locality, as a real one does. A long window then does not spare it the faults of the
    /// next phase, so it pauses at its mean rate, and has one mode.
    pub(super) has_phases: bool,
}

/// What a job holds when pages stay for `time`, and for `floor` references before that.
pub(super) fn holding(curve: &WindowCurve, floor: f64, pace: &Pace, job: Job, time: f64) -> Holding {
    let Job { is_transient, has_phases } = job;
    // A job that starts cold has to fill its own frames too.
    let (floor, kept) = if is_transient { (0.0, floor) } else { (floor, 0.0) };
    let at = |window: f64| curve.at_window(floor + window);
    let longest =
        (kept + time / pace.reference).min(if is_transient { LONGEST_JOB / pace.ends } else { f64::INFINITY });
    let (least, most) = (at(0.0).resident, at(longest).resident);
    let shortest =
        (curve.at_size(least + LEAST_SHARE * (most - least)).0 - floor).clamp(1e-12 * longest, 0.01 * longest);
    let step = (longest / shortest).ln() / (WINDOWS - 1) as f64;
    let windows: Vec<f64> =
        [0.0].into_iter().chain((0..=WINDOWS).map(|n| shortest * (step * n as f64).exp())).collect();
    let ends: Vec<MissRates> = windows.iter().map(|&window| at(window)).collect();
    // From each window to the next. The slope of the size makes the faults of a cold start exact.
    let states: Vec<MissRates> = (0..=WINDOWS)
        .map(|n| {
            let (mean, slope) = (ends[n].towards(ends[n + 1], 0.5), ends[n + 1].resident - ends[n].resident);
            let (low, high) = (ends[n].misses.min(ends[n + 1].misses), ends[n].misses.max(ends[n + 1].misses));
            let misses = (slope / (windows[n + 1] - windows[n])).clamp(low, high);
            MissRates { misses, writebacks: misses * mean.dirty(), ..mean }
        })
        .collect();

    let fault_rate = |n: usize| if has_phases { pace.faults } else { states[n].misses };
    let times = times_to_cut(pace, time, step);
    let of_faults = Cuts::new(&[(1.0, pace.fault)], &times, time);
    let of_others = Cuts::new(&[(pace.visits, pace.visit), (pace.ends, pace.think)], &times, time);
    let restarts = if is_transient { pace.ends } else { 0.0 };
    // Nothing ages until the job's own frames are full.
    let aging = |n: usize| {
        (1.0 - kept / windows[n].max(f64::MIN_POSITIVE)).max(0.0) * pace.crowding(states[n].resident).max(0.1)
    };
    let growth = |n: usize| (windows[n + 1] - windows[n]).recip() - aging(n) * pace.reference / times[1];
    let top = (0..WINDOWS).find(|&n| growth(n) <= 0.0).unwrap_or(WINDOWS);

    // The window grows one step at a time, so the flows across each step give the references made there, from the top.
    let (mut references, mut faults, mut paused) = (vec![0.0; top + 1], vec![0.0; top + 1], vec![0.0; top + 1]);
    let (mut aged, mut above) = (vec![0.0; top + 1], 0.0);
    for n in (0..=top).rev() {
        let (mut down, last) = (restarts * above, usize::from(n == 0));
        for steps in 1..=top - n {
            let [faults, others] = [faults[n + steps], aged[n + steps]];
            down += faults * of_faults.chance[steps][last] + others * of_others.chance[steps][last];
            paused[n] += faults * of_faults.time[steps][last] + others * of_others.time[steps][last];
        }
        references[n] = if n == top { 1.0 } else { down / growth(n) };
        aged[n] = references[n] * aging(n);
        faults[n] = aged[n] * fault_rate(n);
        above += references[n];
        if above > 1e100 {
            [&mut references, &mut faults, &mut aged, &mut paused].into_iter().flatten().for_each(|own| *own /= above);
            above = 1.0;
        }
    }

    let (mut seconds, mut space_time, mut misses, mut seen) = (0.0, 0.0, 0.0, 0.0);
    for (n, state) in states.iter().enumerate().take(top + 1) {
        let pauses = pace.without_faults() - pace.reference + fault_rate(n) * pace.fault.mean;
        let here = references[n] * pace.reference + (references[n] - aged[n]) * pauses + paused[n];
        let empty = faults[n] * of_faults.empty + aged[n] * of_others.empty;
        seconds += here + empty;
        space_time += here * state.resident + empty * least;
        misses += references[n] * state.misses / above;
        seen += references[n] * state.resident / above;
    }
    // A victim is as likely to be dirty as in a steady window with this miss ratio.
    let dirty = states.iter().find(|state| state.misses <= misses).unwrap_or(&states[top]).dirty();
    Holding {
        rates: MissRates { misses, writebacks: misses * dirty, resident: space_time / seconds },
        speed: above / seconds,
        seen,
        ..Holding::default()
    }
}

/// The lengths of the pauses that cut a window by 0, 1, … steps. What remains is the references of the latest part of
/// the characteristic `time`, and a user who thinks has made more of them lately than earlier.
fn times_to_cut(pace: &Pace, time: f64, step: f64) -> Vec<f64> {
    let (whole, mut remaining) = (pace.activity(time).1, 0.0);
    let mut times = vec![0.0; WINDOWS + 2];
    for (steps, pause) in times.iter_mut().enumerate().skip(1).rev() {
        let wanted = whole * (-step * steps as f64).exp();
        // Newton's method approaches a concave function from below.
        for _ in 0..50 {
            let (thinking, active) = pace.activity(remaining);
            if wanted - active < 1e-9 * wanted {
                break;
            }
            remaining += (wanted - active) / (1.0 - thinking);
        }
        *pause = (time - remaining).max(0.0);
    }
    times
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trace::Pattern;

    /// A job of 3,000 references on average, which never waits.
    fn pace(think: f64) -> Pace {
        let (fault, visit, think) =
            (Pause::default(), Pause::default(), Pause { mean: think, variance: think * think });
        Pace {
            reference: 1e-6,
            fault,
            visit,
            visits: 0.0,
            faults: 0.0,
            active: 3e-3,
            ends: 1.0 / 3000.0,
            think,
            share: 1.0,
            frames: f64::INFINITY,
        }
    }

    #[test]
    fn a_job_that_never_pauses_has_its_working_set() {
        let curve = WindowCurve::new(&Pattern::zipf(5000, 0.8).unwrap(), 0.0);
        let (own, exact) = (
            holding(&curve, 0.0, &pace(0.0), Job { is_transient: false, has_phases: false }, 2e-3).rates,
            curve.at_window(2000.0),
        );
        assert!((own.misses / exact.misses - 1.0).abs() < 0.02 && (own.resident / exact.resident - 1.0).abs() < 0.02);
    }

    #[test]
    fn a_job_that_starts_with_no_pages_faults_once_for_each_that_it_touches() {
        // Over an exponential number of references with the mean n, it touches each of P pages with probability n / (n + P).
        let curve = WindowCurve::new(&Pattern::uniform(1000).unwrap(), 0.0);
        for (pace, is_transient) in [(pace(0.0), true), (pace(1e6), false)] {
            let own = holding(&curve, 0.0, &pace, Job { is_transient, has_phases: false }, 10.0).rates;
            assert!((own.misses * 4.0 - 1.0).abs() < 0.02, "{own:?}");
        }
    }
}
