//! Warnings about parts of a sound scenario that have no effect, which is seldom what its author meant.

use crate::Model;
use crate::model::{DomainId, Locality, Program, Work};

pub(super) fn unused_parts(model: &Model) -> Vec<String> {
    let mut advice = Vec::new();
    let programs = || model.classes.iter().filter_map(|class| class.program.as_ref());
    let mut used = vec![false; model.domains.len()];
    model.classes.iter().filter_map(|class| class.memory).for_each(|DomainId(domain)| used[domain] = true);
    for (domain, _) in model.domains.iter().zip(used).filter(|(_, used)| !used) {
        let name = &domain.name;
        advice.push(format!("memory `{name}` has no effect, since no class has memory = \"{name}\""));
    }
    if let Some(paging) = &model.paging {
        if programs().next().is_none() {
            advice.push("[paging] has no effect, since no class has a program".to_owned());
        } else if !paging.dirty.is_empty() && !programs().any(|program| matches!(program, Program::Lifetime(_))) {
            advice.push("paging.dirty applies only to lifetime programs; a generator takes `writes`".to_owned());
        }
    }
    let by_ratios = model.hierarchy.as_ref().is_some_and(|hierarchy| matches!(hierarchy.locality, Locality::Ratios(_)));
    for class in &model.classes {
        let name = &class.name;
        if class.swap_time.is_some() && class.memory.is_none_or(|domain| model.domains[domain.0].swap.is_none()) {
            advice.push(format!("the swap_time of class `{name}` has no effect, since it is in no memory that swaps"));
        }
        if by_ratios && class.program.is_some() && class.work != Work::TracePass {
            advice.push(format!("the levels have hit ratios, so the pages that class `{name}` uses have no effect"));
        }
    }
    advice
}
