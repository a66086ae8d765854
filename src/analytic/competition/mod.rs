//! How programs fault when they take frames from one another, under global replacement or in a shared page cache.
//!
//! Under one policy for all frames, a page stays for about one characteristic time, which is the time at which the
//! jobs' pages fill the memory (Fagin; Che, Tung and Wang). What one job holds then depends on its `pace`. It follows
//! from `recency` if the time runs from a page's last use, and from `load_order` if it runs from its loading.

mod holder;
mod holding;
mod load_order;
mod pace;
mod recency;

use std::cell::{Cell, RefCell};

use holder::{Correction, Holder, own_frames};
use holding::Holding;
pub(super) use pace::Pace;
use rustc_hash::FxHashMap;

use super::curves::{MissRates, WindowCurve};
use super::faults::{Demands, Occupancy, is_transient};
use super::outcome::Outcome;
use super::shares::references;
use crate::Result;
use crate::model::{Model, Paging, Program};

/// The characteristic times that are tried, in each doubling…
const TIMES_PER_OCTAVE: f64 = 8.0;
/// …and the most doublings or halvings of a second.
const OCTAVES: f64 = 40.0;

/// The gain in a job's speed, from twice the frames, above which its class may be unstable.
const STEEP_GAIN: f64 = 2.0;
/// The part of an equal share that a new job may be held to.
const CROWDED: f64 = 0.7;

/// The classes at given paces, with what has been worked out for them.
#[derive(Default)]
pub(super) struct Competition {
    /// By class. Empty unless programs compete for frames.
    pub(super) paces: Vec<Pace>,
    /// Whether replays add the effect of the policy. They are costly, so they wait until the paces are nearly known.
    replays: bool,
    /// By class and by the number of a characteristic time.
    holdings: RefCell<FxHashMap<(usize, i32), Holding>>,
    /// Where the last search for a time ended.
    last: Cell<i32>,
}

/// Whether programs with references take frames from one another.
pub(super) fn applies(model: &Model) -> bool {
    let shares = |paging: &Paging| paging.allocation.is_global() || paging.allocation.has_page_cache();
    model.paging.as_ref().is_some_and(shares) && model.classes.iter().any(|class| references(class).is_some())
}

impl Competition {
    /// At the paces that the classes have in `outcome`.
    pub(super) fn new(model: &Model, outcome: &Outcome) -> Self {
        let paging = model.paging.iter().filter(|_| applies(model));
        let paces = paging.flat_map(|paging| model.class_ids().map(move |id| Pace::new(model, paging, id, outcome)));
        Self { paces: paces.collect(), ..Self::default() }
    }

    /// The same classes at other paces.
    pub(super) fn with_logarithms(&self, logarithms: &[f64], replays: bool) -> Self {
        let paces = self.paces.iter().zip(logarithms.chunks(Pace::UNKNOWNS));
        Self { paces: paces.map(|(pace, own)| pace.with_logarithms(own)).collect(), replays, ..Self::default() }
    }

    /// By class, the rates under global replacement, or of a resident set together with its part of the page cache.
    pub(super) fn rates(&self, demands: Demands, occupancy: &Occupancy) -> Result<Vec<Option<MissRates>>> {
        let Some(paging) = demands.model.paging.as_ref().filter(|_| !self.paces.is_empty()) else {
            return Ok(Vec::new());
        };
        let lifetimes = demands.model.classes.iter().zip(&occupancy.held);
        let lifetimes = lifetimes.filter(|(class, _)| matches!(class.program, Some(Program::Lifetime(_))));
        let reserved: f64 =
            lifetimes.map(|(class, jobs)| jobs * f64::from(own_frames(paging, class).unwrap_or(0))).sum();
        let frames = f64::from(paging.frames) - reserved;
        let holders: Vec<Holder> = (demands.holders(occupancy))
            .map(|(c, class, of, jobs)| Holder { demands, paging, c, class, of, jobs, pace: &self.paces[c] })
            .collect();
        let by_loading = paging.allocation.is_global() && paging.policy.ignores_use();
        let holdings = match holders[..] {
            // A job alone has a fixed number of frames, and one among others has a fixed characteristic time.
            [alone] if alone.jobs <= 1.0 => vec![alone.at(alone.space(frames as u32))?],
            _ if by_loading => self.by_loading(&holders, frames)?,
            _ => self.by_recency(&holders, frames)?,
        };
        let mut all = vec![None; self.paces.len()];
        for (holder, rates) in holders.iter().zip(holdings) {
            all[holder.c] = Some(rates);
        }
        Ok(all)
    }

    /// Whether some class would fault far less if its jobs had twice the frames. A few of them may then take those
    /// frames for a long time, or none may, and chance decides which.
    pub(super) fn is_unstable(&self, demands: Demands) -> Result<bool> {
        let peak = Occupancy::peak(demands.model);
        let (rates, mut is_unstable) = (self.rates(demands, &peak)?, false);
        for (c, class, of, _) in demands.holders(&peak) {
            let Some(own) = rates[c] else { continue };
            // A job that starts cold has to win its frames from those who have them.
            let least = if is_transient(demands.model, class) {
                CROWDED * self.paces[c].frames / peak.level(demands.model)
            } else {
                f64::INFINITY
            };
            let sizes = [least.min(1.1 * own.resident), 2.0 * own.resident];
            let misses = |curve: &WindowCurve| sizes.map(|size| curve.at_size(size).1.misses);
            let [now, doubled] = demands.curves.windows(class, of, misses)?;
            let (pace, gain) = (&self.paces[c], now.max(own.misses) - doubled);
            is_unstable |= gain * pace.fault.mean > STEEP_GAIN * (pace.without_faults() + doubled * pace.fault.mean);
        }
        Ok(is_unstable)
    }

    fn by_recency(&self, holders: &[Holder], frames: f64) -> Result<Vec<MissRates>> {
        let at = |n: usize, number: i32| {
            let key = (holders[n].c, number);
            if let Some(&known) = self.holdings.borrow().get(&key) {
                return Ok(known);
            }
            let holding = holders[n].by_recency(time(number))?;
            self.holdings.borrow_mut().insert(key, holding);
            Ok(holding)
        };
        let jobs: f64 = holders.iter().map(|own| own.jobs).sum();
        let rates = |(own, holding): (&Holder, Holding)| {
            let holding = own.in_steadier_frames(holding, jobs)?;
            if self.replays { own.under_policy(holding, frames) } else { Ok(holding.rates) }
        };
        holders.iter().zip(self.fill(holders, frames, &at)?).map(rates).collect()
    }

    /// The curves of FIFO hold for independent references, so replays at the sizes that they give correct them.
    fn by_loading(&self, holders: &[Holder], frames: f64) -> Result<Vec<MissRates>> {
        let fill = |corrections: &[Correction]| {
            let at = |n: usize, number: i32| holders[n].by_loading(corrections[n], time(number));
            self.fill(holders, frames, &at)
        };
        let mut holdings = fill(&vec![Correction { factor: 1.0, dirty: 0.0 }; holders.len()])?;
        for _ in 0..if self.replays { 2 } else { 0 } {
            let corrections = holders.iter().zip(&holdings).map(|(own, holding)| own.correction(holding.seen));
            holdings = fill(&corrections.collect::<Result<Vec<_>>>()?)?;
        }
        Ok(holdings.iter().map(|own| own.rates).collect())
    }

    /// What each holder has at the characteristic time at which they fill the `frames` together.
    fn fill(
        &self,
        holders: &[Holder],
        frames: f64,
        at: &dyn Fn(usize, i32) -> Result<Holding>,
    ) -> Result<Vec<Holding>> {
        let spare = |number: i32| {
            let held = holders.iter().enumerate().map(|(n, own)| Ok(own.jobs * at(n, number)?.rates.resident));
            Ok::<_, crate::Error>(frames - held.sum::<Result<f64>>()?)
        };
        let limit = (OCTAVES * TIMES_PER_OCTAVE) as i32;
        let (mut low, mut high, mut stride) = (self.last.get(), self.last.get() + 1, 1);
        while low > -limit && spare(low)? < 0.0 {
            (high, low, stride) = (low, (low - stride).max(-limit), 4 * stride);
        }
        while high < limit && spare(high)? >= 0.0 {
            (low, high, stride) = (high, (high + stride).min(limit), 4 * stride);
        }
        while high - low > 1 {
            let middle = i32::midpoint(low, high);
            if spare(middle)? >= 0.0 { low = middle } else { high = middle }
        }
        self.last.set(low);
        let (before, after) = (spare(low)?, spare(high)?);
        let part = if after >= 0.0 { 1.0 } else { (before / (before - after)).clamp(0.0, 1.0) };
        let part = if before < 0.0 { 0.0 } else { part };
        (0..holders.len()).map(|n| Ok(at(n, low)?.towards(at(n, high)?, part))).collect()
    }
}

/// The characteristic time with this number, in seconds.
fn time(number: i32) -> f64 {
    (f64::from(number) / TIMES_PER_OCTAVE).exp2()
}
