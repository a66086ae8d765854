//! What can happen in a state, and how fast.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::layout::{Action, ClassPlan, Layout, Node, Purpose, QueueOrder};
use super::state::{Run, State};
use crate::Result;
use crate::analytic::faults::{Demands, FaultRates, Occupancy};

/// The jobs of one run that are making progress.
#[derive(Clone, Copy)]
pub(super) struct Service {
    pub(super) run: usize,
    pub(super) jobs: u32,
    /// The part of a server that each has.
    pub(super) share: f64,
    /// The work that each gets done in a second. At a CPU, stalls and switches are not work.
    pub(super) speed: f64,
}

/// A state that the chain leaves in no time, with the actions that remain.
#[derive(Default)]
struct VanishingState {
    state: State,
    /// The last is done first.
    actions: Vec<Action>,
    rate: f64,
}

pub(super) struct Transitions<'a> {
    layout: &'a Layout<'a>,
    demands: Demands<'a>,
    /// By the jobs of each class that hold memory, and then those of them that are active.
    fault_rates: FxHashMap<Vec<u32>, Rc<[FaultRates]>>,
    key: Vec<u32>,
    /// The nodes whose jobs in service are kept sorted.
    sorted: Vec<(u32, u32)>,
    has_phases: bool,
    drafts: Vec<VanishingState>,
    spare: Vec<VanishingState>,
    services: Vec<Service>,
}

impl<'a> Transitions<'a> {
    pub(super) fn new(layout: &'a Layout<'a>, demands: Demands<'a>) -> Self {
        let sorts = |node: &Node| node.rule == QueueOrder::NonPreemptive && node.station.is_some() && node.servers > 1;
        let sorted =
            (0..).zip(&layout.nodes).filter(|(_, node)| sorts(node)).map(|(n, node)| (n, node.servers)).collect();
        let has_phases = layout.tokens.iter().any(|token| !token.starts.is_empty());
        let (fault_rates, key, drafts, spare, services) = Default::default();
        Self { layout, demands, fault_rates, key, sorted, has_phases, drafts, spare, services }
    }

    /// How each class faults in a state.
    pub(super) fn fault_rates(&mut self, state: &State) -> Result<Rc<[FaultRates]>> {
        let (layout, classes) = (self.layout, self.layout.entries.len());
        self.key.clear();
        self.key.resize(2 * classes, 0);
        for run in state.runs.iter().filter(|_| layout.model.paging.is_some()) {
            let token = &layout.tokens[run.token as usize];
            let active = token.holds && layout.nodes[run.node as usize].station.is_some();
            self.key[token.class as usize] += u32::from(token.holds) * run.count;
            self.key[classes + token.class as usize] += u32::from(active) * run.count;
        }
        if let Some(known) = self.fault_rates.get(&self.key) {
            return Ok(known.clone());
        }
        let [held, active] =
            [0, classes].map(|start| self.key[start..][..classes].iter().map(|&n| f64::from(n)).collect());
        let occupancy = Occupancy { held, active, ..Occupancy::default() };
        let all =
            layout.model.class_ids().map(|id| self.demands.fault_rates(id, &occupancy)).collect::<Result<Rc<[_]>>>()?;
        self.fault_rates.insert(self.key.clone(), all.clone());
        Ok(all)
    }

    /// Lists the jobs that are making progress.
    pub(super) fn serve(layout: &Layout, state: &State, fault_rates: &[FaultRates], services: &mut Vec<Service>) {
        services.clear();
        for (first, runs) in state.nodes() {
            let node = &layout.nodes[runs[0].node as usize];
            let present: u32 = runs.iter().map(|run| run.count).sum();
            let station = node.station.map(|k| &layout.model.stations[k]);
            let busy = station.map_or(present as usize, |station| station.busy(present as usize)) as f64;
            let pace = station.map_or(1.0, |station| station.rate(present as usize) / busy);
            let biased = station.is_some_and(|station| station.discipline.uses_weights());
            let fill = biased.then(|| water_level(layout, runs, busy));
            let mut free = node.servers;
            for (position, run) in (first..).zip(runs) {
                let (token, jobs) = (&layout.tokens[run.token as usize], run.count.min(free));
                if jobs == 0 {
                    break;
                }
                free -= jobs;
                let share = match fill {
                    Some(level) => (level * weight(layout, run)).min(1.0),
                    None if node.rule == QueueOrder::Shared => busy / f64::from(present),
                    None => 1.0,
                };
                let stretch =
                    if token.purpose == Purpose::Cpu { 1.0 + fault_rates[token.class as usize].added } else { 1.0 };
                services.push(Service { run: position, jobs, share, speed: share * pace / stretch });
            }
        }
    }

    /// The state in which each class's jobs have just arrived, in the order of the classes.
    pub(super) fn start(&mut self) -> Result<State> {
        let mut state = State::default();
        for (class, entry) in (0..).zip(&self.layout.entries).filter_map(|(c, entry)| Some((c, entry.as_ref()?))) {
            for _ in 0..entry.population {
                self.draft(&state, 1.0).actions.push(entry.think.unwrap_or(Action::Ready(class)));
                let mut first = None;
                self.finish(&mut |next, _| _ = first.get_or_insert_with(|| next.clone()))?;
                state = first.unwrap_or(state);
                state.runs.dedup_by(|run, before| {
                    before.count += if run.token == before.token { run.count } else { 0 };
                    run.token == before.token
                });
            }
        }
        Ok(state)
    }

    /// Passes each state that can follow, with its rate, to `emit`. A state may come more than once.
    pub(super) fn successors(&mut self, state: &State, emit: &mut impl FnMut(&State, f64)) -> Result<()> {
        let (layout, fault_rates, mut services) =
            (self.layout, self.fault_rates(state)?, std::mem::take(&mut self.services));
        Self::serve(layout, state, &fault_rates, &mut services);
        for &Service { run, jobs, speed, .. } in &services {
            let token = &layout.tokens[state.runs[run].token as usize];
            let (own, together) = (&fault_rates[token.class as usize], speed * f64::from(jobs));
            let faults = if layout.model.hierarchy.is_some() { own.faults } else { own.transfers };
            let leaving = [(token.next.is_none().then_some(token.then), token.rate), (token.fault, faults)];
            for (action, rate) in leaving.into_iter().filter(|(action, rate)| action.is_some() && *rate > 0.0) {
                let draft = self.draft(state, rate * together);
                draft.state.remove(run);
                draft.actions.extend(action);
            }
            let Some(next) = token.next else { continue };
            // Where jobs have an order, it matters which of them moves on.
            let places = if layout.nodes[token.node as usize].rule == QueueOrder::Shared { 1 } else { jobs };
            for ahead in 0..places {
                self.draft(state, token.rate * together / f64::from(places)).state.change(layout, run, ahead, next);
            }
        }
        self.services = services;
        self.finish(emit)
    }

    fn draft(&mut self, state: &State, rate: f64) -> &mut VanishingState {
        let mut draft = self.spare.pop().unwrap_or_default();
        draft.state.runs.clone_from(&state.runs);
        draft.actions.clear();
        draft.rate = rate;
        self.drafts.push_mut(draft)
    }

    /// Does everything that takes no time, following every branch.
    fn finish(&mut self, emit: &mut impl FnMut(&State, f64)) -> Result<()> {
        let layout = self.layout;
        'drafts: while let Some(mut draft) = self.drafts.pop() {
            while let Some(action) = draft.actions.pop() {
                let Action::Choose(list) = action else {
                    act(layout, action, &mut draft);
                    continue;
                };
                let branches = &layout.choices[list as usize];
                for &(branch, probability) in &branches[1..] {
                    let other = self.draft(&draft.state, draft.rate * probability);
                    other.actions.extend(&draft.actions);
                    other.actions.push(branch);
                }
                draft.actions.push(branches[0].0);
                draft.rate *= branches[0].1;
            }
            if let Some(run) = self.has_phases.then(|| unstarted(layout, &draft.state)).flatten() {
                let token = &layout.tokens[draft.state.runs[run].token as usize];
                let dirty = self.fault_rates(&draft.state)?[token.class as usize].dirty;
                for &(phase, [if_clean, if_dirty]) in &token.starts {
                    let probability = if_clean + (if_dirty - if_clean) * dirty;
                    if probability > 0.0 {
                        self.draft(&draft.state, draft.rate * probability).state.change(layout, run, 0, phase);
                    }
                }
                self.spare.push(draft);
                continue 'drafts;
            }
            self.sorted.iter().for_each(|&(node, servers)| draft.state.sort_served(node, servers));
            emit(&draft.state, draft.rate);
            self.spare.push(draft);
        }
        Ok(())
    }
}

fn weight(layout: &Layout, run: &Run) -> f64 {
    layout.model.classes[layout.tokens[run.token as usize].class as usize].weight
}

/// The share of a server for each unit of weight, once no job has more than a whole one.
fn water_level(layout: &Layout, runs: &[Run], servers: f64) -> f64 {
    let mut level = 0.0;
    loop {
        let (mut spare, mut weights) = (servers, 0.0);
        for run in runs {
            let (jobs, own) = (f64::from(run.count), weight(layout, run));
            if level * own >= 1.0 { spare -= jobs } else { weights += jobs * own }
        }
        if weights == 0.0 || spare / weights <= level {
            return level;
        }
        level = spare / weights;
    }
}

/// A run whose first job is in service but has yet to draw its phase.
fn unstarted(layout: &Layout, state: &State) -> Option<usize> {
    state.nodes().find_map(|(first, runs)| {
        let mut ahead = 0;
        let served = runs.iter().take_while(|run| {
            ahead += run.count;
            ahead - run.count < layout.nodes[run.node as usize].servers
        });
        (first..).zip(served).find(|(_, run)| !layout.tokens[run.token as usize].starts.is_empty()).map(|(run, _)| run)
    })
}

fn act(layout: &Layout, action: Action, draft: &mut VanishingState) {
    let VanishingState { state, actions, .. } = draft;
    let entry = |class: u32| layout.entries[class as usize].as_ref();
    match action {
        Action::Put(token) => state.put(layout, token),
        Action::Ready(class) if let Some(entry) = entry(class) => match entry.domain {
            Some(domain) => actions.extend([Action::Admit(domain as u32), Action::Put(entry.waiting)]),
            None => actions.push(entry.begin),
        },
        Action::Finish(class) if let Some(entry) = entry(class) => {
            let admit = entry.domain.map(|domain| Action::Admit(domain as u32));
            let unwanted = entry.domain.is_some_and(|domain| state.at(Layout::queue_node(domain)).is_empty());
            match entry {
                ClassPlan { rest: Some(rest), .. } => actions.extend(admit.into_iter().chain([*rest])),
                ClassPlan { swap: Some(_), begin, .. } if unwanted => actions.push(*begin),
                // Those who wait take the room before a batch job's successor can ask for it.
                _ => actions.extend([entry.think.unwrap_or(Action::Ready(class))].into_iter().chain(admit)),
            }
        }
        Action::Admit(domain) => admit(layout, domain as usize, state, actions),
        _ => {}
    }
}

fn admit(layout: &Layout, domain: usize, state: &mut State, actions: &mut Vec<Action>) {
    let Some(head) = state.at(Layout::queue_node(domain)).next() else { return };
    let class = |run: &Run| layout.tokens[run.token as usize].class as usize;
    let Some(entry) = &layout.entries[class(&state.runs[head])] else { return };
    let size = |run: &Run| layout.model.classes[class(run)].size;
    let running = |run: &&Run| {
        let inside = layout.entries[class(run)].as_ref().is_some_and(|entry| entry.domain == Some(domain));
        inside && layout.nodes[run.node as usize].station.is_some()
    };
    let held = |run: &Run| f64::from(run.count) * size(run);
    let wanted = size(&state.runs[head]) + state.runs.iter().filter(running).map(held).sum::<f64>();
    let fits = |total: f64| layout.model.domains[domain].room_for(total) >= 1.0;
    if !fits(wanted) {
        return;
    }
    state.remove(head);
    actions.extend([Action::Admit(domain as u32), entry.swap.unwrap_or(entry.begin)]);
    let resting = state.at(Layout::rest_node(domain));
    if !fits(wanted + state.runs[resting.clone()].iter().map(held).sum::<f64>()) {
        actions.push(Action::Put(layout.tokens[state.runs[resting.start].token as usize].displaced));
        state.remove(resting.start);
    }
}
