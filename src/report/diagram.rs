//! A model as boxes and arrows, with no thought of where they are drawn.

use super::{grouped, percent, seconds, significant};
use crate::model::{Allocation, Class, Discipline, Domain, Metric, Model, Order, Solution, StationId, Work, Workload};

/// The most boxes in one column. The last then stands for all the rest.
const MOST_BOXES: usize = 12;

#[derive(Clone, Debug)]
pub(crate) struct Diagram {
    pub(super) title: String,
    /// By [`Column`].
    pub(super) columns: [Vec<Node>; 4],
    pub(super) links: Vec<Link>,
    /// Facts that belong to no box.
    pub(super) notes: Vec<String>,
    /// Whether any job ever ends.
    pub(super) ends: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Column {
    Sources,
    Memory,
    Processors,
    Devices,
}

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub(super) name: String,
    pub(super) symbol: Symbol,
    pub(super) details: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Symbol {
    Terminals,
    Batch,
    Arrivals,
    Queue,
    Server,
    Delay,
    None,
}

/// A column and a row.
pub(super) type Spot = (Column, usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Link {
    pub(super) traffic: Traffic,
    pub(super) from: Spot,
    pub(super) to: Spot,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Traffic {
    Jobs,
    Faults,
    Swaps,
    Misses,
    /// References that the CPU waits for.
    Stalls,
}

impl Diagram {
    /// `solution` says how busy each station is.
    pub(super) fn new(title: String, model: &Model, solution: Option<&Solution>) -> Self {
        let (processors, devices): (Vec<StationId>, Vec<StationId>) =
            model.station_ids().partition(|id| model.classes.iter().any(|class| class.cpu == *id));
        let stations = |ids: &[StationId]| column(ids, |id| station_node(model, *id, solution));
        let columns = [
            column(&model.classes, class_node),
            column(&model.domains, domain_node),
            stations(&processors),
            stations(&devices),
        ];
        let spot = |column: Column, row: usize| (column, row.min(MOST_BOXES - 1));
        let station = |id: StationId| match processors.binary_search(&id) {
            Ok(row) => spot(Column::Processors, row),
            Err(_) => spot(Column::Devices, devices.partition_point(|other| *other < id)),
        };

        let mut links = std::collections::BTreeSet::new();
        for (row, class) in model.classes.iter().enumerate() {
            let mut link = |traffic, from, to| _ = from != to && links.insert(Link { traffic, from, to });
            let (source, cpu) = (spot(Column::Sources, row), station(class.cpu));
            let gate = class.memory.map_or(source, |domain| spot(Column::Memory, domain.0));
            link(Traffic::Jobs, source, gate);
            link(Traffic::Jobs, gate, cpu);
            class.visits.iter().for_each(|visit| link(Traffic::Jobs, cpu, station(visit.station)));
            if let Some(paging) = model.paging.as_ref().filter(|_| model.pages(class)) {
                paging.stations.iter().for_each(|id| link(Traffic::Faults, cpu, station(*id)));
            }
            if let Some(swap) = class.memory.and_then(|domain| model.domains[domain.0].swap.as_ref()) {
                swap.stations.iter().for_each(|id| link(Traffic::Swaps, gate, station(*id)));
            }
            if let Some(hierarchy) = &model.hierarchy {
                for level in 1..hierarchy.levels.len() {
                    let traffic = if level < hierarchy.switch_after { Traffic::Stalls } else { Traffic::Misses };
                    link(traffic, cpu, station(hierarchy.station(level)));
                }
            }
        }
        let ends = model.classes.iter().any(|class| class.work != Work::Endless);
        Self { title, columns, links: links.into_iter().collect(), notes: notes(model), ends }
    }
}

fn column<T>(things: &[T], node: impl Fn(&T) -> Node) -> Vec<Node> {
    let shown = if things.len() > MOST_BOXES { MOST_BOXES - 1 } else { things.len() };
    let rest = (shown < things.len()).then(|| Node {
        name: format!("{} more", grouped((things.len() - shown) as u64)),
        symbol: Symbol::None,
        details: Vec::new(),
    });
    things[..shown].iter().map(node).chain(rest).collect()
}

/// A figure without the zeros that end its decimals.
fn trimmed(figure: &str) -> String {
    let (number, unit) = figure.split_at(figure.find(' ').unwrap_or(figure.len()));
    let has_decimals = number.contains('.') && !number.contains('e');
    format!("{}{unit}", if has_decimals { number.trim_end_matches('0').trim_end_matches('.') } else { number })
}

fn number(value: f64) -> String {
    trimmed(&significant(value, 4))
}

fn time(value: f64) -> String {
    trimmed(&seconds(value))
}

fn counted(count: f64, noun: &str) -> String {
    format!("{} {noun}{}", number(count), if count == 1.0 { "" } else { "s" })
}

fn class_node(class: &Class) -> Node {
    let (symbol, details) = match &class.workload {
        Workload::Open { gap } => {
            (Symbol::Arrivals, vec![format!("{} a second", counted(1.0 / gap.mean(), "arrival"))])
        }
        Workload::Closed { population, think } if think.mean() > 0.0 => {
            (Symbol::Terminals, vec![counted(*population, "terminal"), format!("think {}", time(think.mean()))])
        }
        Workload::Closed { population, .. } => (Symbol::Batch, vec![counted(*population, "batch job")]),
    };
    Node { name: class.name.to_string(), symbol, details }
}

fn domain_node(domain: &Domain) -> Node {
    let order = if domain.order == Order::Priority { "memory queue, by priority" } else { "memory queue" };
    let mut details = vec![order.to_owned(), format!("capacity {}", number(domain.capacity))];
    details.extend(domain.swap.as_ref().map(|swap| format!("a swap takes {}", time(swap.time.mean()))));
    Node { name: domain.name.to_string(), symbol: Symbol::Queue, details }
}

fn station_node(model: &Model, id: StationId, solution: Option<&Solution>) -> Node {
    let station = &model.stations[id.0];
    let queues = station.discipline != Discipline::Delay;
    let mut service = vec![station.discipline.name().to_owned()];
    service.extend((queues && station.servers > 1).then(|| counted(station.servers.into(), "server")));
    service.extend(station.quantum.filter(|_| station.discipline == Discipline::RoundRobin).map(time));
    service.extend(station.disk.as_ref().map(|_| "rotating".to_owned()));
    let mut details = vec![service.join(", ")];
    if let Some(paging) = model.paging.as_ref().filter(|paging| paging.stations.contains(&id)) {
        details.push(format!("a page takes {}", time(paging.read.mean())));
    }
    if let Some(hierarchy) = model.hierarchy.as_ref().filter(|hierarchy| id >= hierarchy.first_station) {
        let level = id.0 - hierarchy.first_station.0 + 1;
        details = vec![format!("level {}, access {}", level + 1, time(hierarchy.levels[level].access))];
        details.extend((level < hierarchy.switch_after).then(|| "the CPU waits for it".to_owned()));
    }
    let busy = solution.and_then(|solution| solution.of_station(Metric::Utilization, &station.name));
    details.extend(busy.filter(|_| queues).map(|busy| format!("{} busy", percent(busy))));
    Node { name: station.name.to_string(), symbol: if queues { Symbol::Server } else { Symbol::Delay }, details }
}

fn notes(model: &Model) -> Vec<String> {
    let mut notes = Vec::new();
    if let Some(paging) = &model.paging {
        let division = match paging.allocation {
            Allocation::Equal => "in equal shares",
            Allocation::Global => "under one policy for all jobs",
            Allocation::Fixed => "in fixed shares",
            Allocation::WorkingSet { .. } => "divided by working sets",
            Allocation::Pff { .. } => "divided by page-fault frequency",
            Allocation::Vms { .. } => "in fixed shares and a page cache",
        };
        notes.push(format!("The jobs in memory have {} frames, {division}.", grouped(paging.frames.into())));
    }
    if let Some(hierarchy) = &model.hierarchy {
        let (first, last) = (&hierarchy.levels[0], &hierarchy.levels[hierarchy.switch_after - 1]);
        notes.push(format!("Level 1 is {}, with an access time of {}.", first.name, time(first.access)));
        if hierarchy.switch_after < hierarchy.levels.len() {
            notes.push(format!(
                "The CPU waits for any level down to {}, and switches tasks for the slower ones.",
                last.name
            ));
        }
    }
    if !model.periods.is_empty() {
        notes.push("The populations change from one period to the next.".to_owned());
    }
    notes
}
