//! Everything that limits or changes the number of jobs in memory, as queues for room: memory domains, load control,
//! and the frames themselves.

use super::fixed_point::root;
use crate::Result;
use crate::analytic::assumptions::{can_fill, shifts_shares};
use crate::analytic::faults::{Demands, Occupancy, is_transient, members};
use crate::analytic::network::Load;
use crate::analytic::shares::references;
use crate::model::{ClassId, Domain, LoadControl, Model, Order, Paging, Program, Work};
use crate::sorting::OrderBy;

/// The standard deviations by which working sets swell at some time in a long run.
const SWELLING: f64 = 4.0;

/// Room that jobs queue for.
#[derive(Clone)]
pub(super) struct Pool {
    /// Infinite if the jobs are counted only because their number changes how they fault.
    pub(super) capacity: f64,
    /// The classes of each priority, the highest first.
    pub(super) levels: Vec<Vec<usize>>,
    pub(super) has_equal_sizes: bool,
}

impl Pool {
    pub(super) fn fits(&self, total: f64) -> bool {
        total <= self.capacity * (1.0 + Domain::SLACK)
    }

    /// How many jobs of one size fit.
    pub(super) fn room(&self, size: f64) -> f64 {
        (self.capacity * (1.0 + Domain::SLACK) / size).floor()
    }
}

/// A class's part in a pool.
#[derive(Clone, Default)]
pub(super) struct Member {
    pub(super) pool: usize,
    /// A position in the pool's levels.
    pub(super) level: usize,
    pub(super) size: f64,
    pub(super) cpu: usize,
    /// Infinite for an open class.
    think: f64,
    /// The class that stands for a job while it is swapped in, or while a batch job faults its pages back in.
    pub(super) loading: Option<usize>,
    /// Whether that is a swap.
    pub(super) swaps: bool,
    /// Whether a user who has left memory while thinking must fault the pages back in.
    pub(super) reloads: bool,
    /// Whether thinking users stay in memory until their room is needed.
    pub(super) holds_while_thinking: bool,
    /// How often a job's turn in memory ends, while others wait: for each job, and for each second in memory.
    pub(super) expiries_per_job: f64,
    pub(super) expiry_rate: f64,
    /// Whether the end of a job leaves its successor in memory, so that only an expiry makes room.
    pub(super) keeps_its_place: bool,
}

#[derive(Clone)]
pub(super) struct Memory {
    pub(super) pools: Vec<Pool>,
    /// By class.
    members: Vec<Option<Member>>,
    /// The class that each loading class belongs to. They are numbered after the model's own.
    pub(super) owners: Vec<usize>,
    /// Whether load control limits the jobs in memory.
    pub(super) is_controlled: bool,
}

impl Memory {
    pub(super) fn unlimited(classes: usize) -> Self {
        Self { pools: Vec::new(), members: vec![None; classes], owners: Vec::new(), is_controlled: false }
    }

    /// `limit` is the most jobs that the L = S rule allows in memory, if it has to act.
    pub(super) fn new(demands: Demands, loads: &[Load], limit: Option<f64>) -> Result<Self> {
        let (model, mut memory) = (demands.model, Self::unlimited(loads.len()));
        let present = |c: &usize| loads[*c].most() > 0.0;
        let pagers: Vec<usize> = (0..loads.len()).filter(present).filter(|&c| model.pages(&model.classes[c])).collect();
        let control =
            model.paging.as_ref().map(|paging| controlled_room(demands, paging, &pagers, limit)).transpose()?.flatten();
        memory.is_controlled = control.is_some();
        for (d, domain) in model.domains.iter().enumerate().filter(|(d, _)| can_fill(model, loads, *d)) {
            let sized: Vec<(usize, f64)> =
                members(model, d).filter(|(c, _)| present(c)).map(|(c, own)| (c, own.size)).collect();
            // A suspended job keeps its place, so load control acts as a smaller domain.
            let allowed = control.iter().flat_map(|(room, needs)| {
                sized
                    .iter()
                    .filter(|(c, _)| pagers.contains(c))
                    .map(move |&(c, size)| (room / needs[c]).max(1.0) * size)
            });
            let capacity = domain.capacity.min(allowed.reduce(f64::max).unwrap_or(f64::INFINITY));
            let rank = |c: usize| if domain.order == Order::Priority { model.classes[c].priority } else { 0 };
            memory.add_pool(model, loads, capacity, &sized, &rank);
            for (c, swap) in sized.iter().filter_map(|&(c, _)| Some((c, domain.swap.as_ref()?))) {
                let (work, demand) = (model.classes[c].work, demands.cpu_demand(&model.classes[c])?);
                let member = memory.add_loading(c);
                member.swaps = true;
                member.keeps_its_place = work == Work::Endless;
                member.expiries_per_job = swap.quantum.map_or(0.0, |quantum| match work {
                    Work::Visits => (quantum / demand).exp_m1().recip(),
                    Work::TracePass => (demand / quantum).floor(),
                    Work::Endless => demand / quantum,
                });
            }
        }
        let others: Vec<usize> = pagers.into_iter().filter(|&c| memory.members[c].is_none()).collect();
        if let Some(paging) = &model.paging {
            memory.add_frames(model, paging, loads, &others, control);
        }
        Ok(memory)
    }

    /// Adds a pool for the `classes` that page and are in no domain that can fill.
    fn add_frames(&mut self, model: &Model, paging: &Paging, loads: &[Load], classes: &[usize], control: Option<Room>) {
        if let Some((room, needs)) = control {
            let sized: Vec<(usize, f64)> = classes.iter().map(|&c| (c, needs[c].min(room))).collect();
            self.add_pool(model, loads, room, &sized, &|_| 0);
            for &c in classes.iter().filter(|&&c| !is_transient(model, &model.classes[c])) {
                let has_references = matches!(model.classes[c].program, Some(Program::Referencing { .. }));
                if has_references && loads[c].think() == 0.0 {
                    self.add_loading(c);
                }
                let member = self.members[c].as_mut().expect("the class is in the pool");
                member.keeps_its_place = loads[c].think() == 0.0;
                member.reloads = has_references && !member.keeps_its_place;
                member.expiry_rate = paging.turn(model).recip();
            }
            return;
        }
        let is_fixed = paging.allocation.has_fixed_sets();
        let set = |c: usize| model.classes[c].frames.filter(|_| is_fixed).map_or(1.0, f64::from);
        let varies = |&c: &usize| {
            let shares_cache = paging.cache_model().is_some() && loads[c].think() > 0.0;
            let shifts = shifts_shares(model, loads, c) && (!is_fixed || paging.allocation.has_page_cache());
            loads[c].arrivals() > 0.0 || shares_cache || shifts
        };
        let sized: Vec<(usize, f64)> = classes.iter().copied().filter(varies).map(|c| (c, set(c))).collect();
        let others =
            model.class_ids().filter(|id| model.pages(&model.classes[id.0]) && sized.iter().all(|own| own.0 != id.0));
        let reserved: f64 = others.map(|id| model.peak_in_memory(id).unwrap_or(0.0) * set(id.0)).sum();
        let largest = sized.iter().map(|own| own.1).fold(0.0, f64::max);
        let capacity = if is_fixed { (f64::from(paging.frames) - reserved).max(largest) } else { f64::INFINITY };
        self.add_pool(model, loads, capacity, &sized, &|_| 0);
    }

    fn add_pool(
        &mut self,
        model: &Model,
        loads: &[Load],
        capacity: f64,
        sized: &[(usize, f64)],
        rank: &dyn Fn(usize) -> i32,
    ) {
        let mut classes: Vec<usize> = sized.iter().map(|own| own.0).collect();
        classes.order_by_key(|&c| (-rank(c), c));
        let levels: Vec<Vec<usize>> = classes.chunk_by(|&a, &b| rank(a) == rank(b)).map(<[usize]>::to_vec).collect();
        for &(c, size) in sized {
            self.members[c] = Some(Member {
                pool: self.pools.len(),
                level: levels.iter().position(|level| level.contains(&c)).unwrap_or(0),
                size,
                cpu: model.classes[c].cpu.0,
                think: if loads[c].arrivals() > 0.0 { f64::INFINITY } else { loads[c].think() },
                holds_while_thinking: !is_transient(model, &model.classes[c]),
                ..Member::default()
            });
        }
        let has_equal_sizes = sized.iter().all(|own| own.1 == sized[0].1);
        self.pools.extend((!sized.is_empty()).then_some(Pool { capacity, levels, has_equal_sizes }));
    }

    fn add_loading(&mut self, c: usize) -> &mut Member {
        let loading = self.members.len() + self.owners.len();
        self.owners.push(c);
        let member = self.members[c].as_mut().expect("the class is in a pool");
        member.loading = Some(loading);
        member
    }

    /// The same pools, with no limits and so no swaps.
    pub(super) fn with_room_for_all(&self) -> Self {
        let pools = self.pools.iter().map(|pool| Pool { capacity: f64::INFINITY, ..pool.clone() }).collect();
        let members =
            self.members.iter().map(|own| Some(Member { loading: None, swaps: false, ..own.clone()? })).collect();
        Self { pools, members, owners: Vec::new(), is_controlled: false }
    }

    /// The number of the model's own classes.
    pub(super) fn classes(&self) -> usize {
        self.members.len()
    }

    pub(super) fn member(&self, c: usize) -> Option<&Member> {
        self.members.get(c)?.as_ref()
    }

    pub(super) fn members(&self) -> impl Iterator<Item = (usize, &Member)> + Clone {
        self.members.iter().enumerate().filter_map(|(c, member)| Some((c, member.as_ref()?)))
    }

    /// The class that `c` is the loading class of.
    pub(super) fn owner(&self, c: usize) -> Option<usize> {
        self.owners.get(c.checked_sub(self.classes())?).copied()
    }

    /// The probability that a thinking user of class `c` is still in memory, when ready jobs have `used` so much.
    ///
    /// The user idle longest leaves first, so all are taken to be kept for one characteristic time.
    pub(super) fn kept(&self, c: usize, used: f64, thinkers: &dyn Fn(usize) -> f64) -> f64 {
        let Some(own) = self.member(c).filter(|own| own.holds_while_thinking) else { return 0.0 };
        let pool = &self.pools[own.pool];
        let spare = match pool.has_equal_sizes {
            true => pool.room(own.size) * own.size - used,
            false if own.reloads => ((pool.capacity - used) / own.size + Domain::SLACK).floor() * own.size,
            false => pool.capacity - used,
        };
        let idle = self
            .members()
            .filter(|(_, other)| other.pool == own.pool && other.holds_while_thinking && other.think > 0.0);
        let wanted: f64 = idle.clone().map(|(other, member)| thinkers(other) * member.size).sum();
        let share = |think: f64, time: f64| -(-time / think).exp_m1();
        if own.think == 0.0 || spare >= wanted {
            1.0
        } else if spare <= 0.0 || idle.clone().all(|(_, other)| other.think == own.think) {
            spare.max(0.0) / wanted
        } else {
            let held = |time: f64| {
                idle.clone()
                    .map(|(other, member)| thinkers(other) * member.size * share(member.think, time))
                    .sum::<f64>()
            };
            share(own.think, root(own.think, |time| held(time) - spare))
        }
    }
}

/// The variance of a job's working set. For independent references, that is what twice the window adds to its mean.
fn size_variance(demands: Demands, paging: &Paging, c: usize) -> Result<f64> {
    let class = &demands.model.classes[c];
    let (Some(of), Some(window)) = (references(class), paging.allocation.window()) else { return Ok(0.0) };
    demands.curves.windows(class, of, |curve| {
        curve.at_window(2.0 * window as f64).resident - curve.at_window(window as f64).resident
    })
}

/// The room that load control allows, and by class what a job needs of it.
type Room = (f64, Vec<f64>);

/// Returns `None` if load control never has to act.
fn controlled_room(demands: Demands, paging: &Paging, classes: &[usize], limit: Option<f64>) -> Result<Option<Room>> {
    let (model, peak) = (demands.model, Occupancy::peak(demands.model));
    let most = |c: usize| model.peak_in_memory(ClassId(c)).unwrap_or(f64::from(paging.frames));
    let mut needs = vec![1.0; model.classes.len()];
    match paging.load_control {
        LoadControl::None => Ok(None),
        LoadControl::WorkingSet => {
            let alone = Occupancy { held: vec![0.0; needs.len()], ..peak };
            for &c in classes {
                needs[c] = demands.fault_rates(ClassId(c), &alone)?.resident.max(1.0);
            }
            let (frames, wanted) = (f64::from(paging.frames), classes.iter().map(|&c| most(c) * needs[c]).sum::<f64>());
            let room = frames * (1.0 - LoadControl::HEADROOM);
            // Once the sets have swollen beyond the frames, the rule lets them have only the room, and so keeps acting.
            let variance =
                classes.iter().map(|&c| Ok(most(c) * size_variance(demands, paging, c)?)).sum::<Result<f64>>()?;
            let acts = wanted > room.midpoint(frames) && wanted + SWELLING * variance.sqrt() > frames;
            Ok(acts.then_some((room, needs)))
        }
        LoadControl::LEqualsS => Ok(limit.map(|jobs| (jobs, needs))),
    }
}
