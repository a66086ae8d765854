//! The built-in policies, one per file, and the one table of their names.

mod aging;
mod arc;
mod car;
mod clock;
mod clock_pro;
mod enhanced_clock;
mod fifo;
mod lecar;
mod lfu;
mod lifo;
mod linux;
mod lirs;
mod lru;
mod lru_k;
mod mfu;
mod mglru;
mod mq;
mod mru;
mod nfu;
mod nru;
mod opt;
mod pff;
mod random;
mod reclaim;
mod s3fifo;
mod sieve;
mod slru;
mod ticker;
mod tiny_lfu;
mod two_queue;
mod vmin;
mod vms;
mod ws;
mod wsclock;

pub(crate) use pff::pff;
use ticker::Ticker;
pub(crate) use ws::working_set;

use super::frame_table::FrameTable;
use super::ghosts::Ghosts;
use super::hit_run::HitRun;
use super::lookahead::{Absent, Upcoming};
use super::lru_order::LruOrder;
use super::per_frame::PerFrame;
use super::queues::Queues;
use super::ranking::Ranking;
use super::stamped::Order;
use super::{Frame, Frames, Inspection, Policy, ResidentSet, Setup};
use crate::trace::{Page, Reference};
use crate::{Result, names};

pub(super) static ALL: &[Definition] = &[
    fifo::DEFINITION,
    lifo::DEFINITION,
    lru::DEFINITION,
    mru::DEFINITION,
    lfu::DEFINITION,
    mfu::DEFINITION,
    random::DEFINITION,
    clock::DEFINITION,
    enhanced_clock::DEFINITION,
    nru::DEFINITION,
    nfu::DEFINITION,
    aging::DEFINITION,
    opt::DEFINITION,
    arc::DEFINITION,
    car::DEFINITION,
    two_queue::DEFINITION,
    lirs::DEFINITION,
    clock_pro::DEFINITION,
    s3fifo::DEFINITION,
    sieve::DEFINITION,
    slru::DEFINITION,
    lru_k::DEFINITION,
    mq::DEFINITION,
    tiny_lfu::DEFINITION,
    lecar::DEFINITION,
    vms::DEFINITION,
    linux::DEFINITION,
    mglru::DEFINITION,
    ws::DEFINITION,
    wsclock::DEFINITION,
    pff::DEFINITION,
    vmin::DEFINITION,
];

/// What `evict` may rely on.
const HOLDS_A_PAGE: &str = "a policy that is asked to evict holds a page";

/// An entry in the table of policies.
pub(crate) struct Definition {
    /// The name, then other spellings.
    names: &'static [&'static str],
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the command's help shows it"))]
    pub(crate) summary: &'static str,
    pub(crate) parameters: &'static [Parameter],
    pub(super) variable_space: bool,
    pub(super) build: Build,
}

#[derive(Clone, Copy)]
pub(super) enum Build {
    /// Takes the values of the parameters, in order.
    Online(fn(Setup, &[f64]) -> Box<dyn ResidentSet>),
    /// The same, for a policy whose choices depend on the numbers of pages.
    Addressed(fn(Setup, &[f64]) -> Box<dyn ResidentSet>),
    /// Evicts strictly in this order, which lets replay use a faster structure.
    Ordered(Order, fn(Setup) -> Box<dyn ResidentSet>),
    /// Needs the future, so it can only be replayed.
    Offline(fn(Setup, &[f64]) -> Box<dyn ResidentSet>),
}

#[derive(Clone, Copy)]
pub(crate) struct Parameter {
    pub(crate) name: &'static str,
    pub(crate) default: f64,
    pub(super) least: f64,
    pub(super) most: f64,
    pub(super) whole: bool,
    /// If there are any, the value is an index into these words.
    pub(super) choices: &'static [&'static str],
    /// It is a number of pages or references, so it shrinks with a sample.
    pub(super) scales: bool,
}

impl Definition {
    pub(crate) fn name(&self) -> &'static str {
        self.names[0]
    }

    pub(super) fn defaults(&self) -> Vec<f64> {
        self.parameters.iter().map(|parameter| parameter.default).collect()
    }
}

impl Parameter {
    const fn whole(name: &'static str, default: u32, least: u32, most: u32) -> Self {
        Self { least: least as f64, whole: true, ..Self::share(name, default as f64, most as f64) }
    }

    /// A multiple of the number of frames.
    const fn share(name: &'static str, default: f64, most: f64) -> Self {
        Self { name, default, least: 0.0, most, whole: false, choices: &[], scales: false }
    }

    /// One of some words, of which the first is the default.
    const fn choice(name: &'static str, choices: &'static [&'static str]) -> Self {
        Self { choices, ..Self::whole(name, 0, 0, choices.len() as u32 - 1) }
    }

    const fn scaling(self) -> Self {
        Self { scales: true, ..self }
    }

    /// As in `:bits=2`.
    pub(crate) fn setting(&self, value: f64) -> String {
        let value = self.choices.get(value as usize).map_or_else(|| value.to_string(), |&word| word.to_owned());
        format!(":{}={value}", self.name)
    }
}

pub(super) fn find(name: &str) -> Result<&'static Definition> {
    let spellings: Vec<_> = ALL.iter().flat_map(|kind| kind.names.iter().map(move |&name| (name, kind))).collect();
    names::find("policy", name, &spellings)
        .map_err(|_| names::unknown("policy", name, ALL.iter().map(Definition::name)))
}

/// The frame table of a policy that sizes its lists in `resize`.
fn sized(mut policy: impl Policy + 'static, setup: &Setup) -> Box<dyn ResidentSet> {
    policy.resize(setup.frames());
    FrameTable::boxed(policy, setup.frames())
}

/// ⌊share × frames⌋, without the rounding error that makes 0.29 × 100 fall short of 29.
fn portion(share: f64, frames: u32) -> u32 {
    (share * f64::from(frames) * (1.0 + 4.0 * f64::EPSILON)) as u32
}
