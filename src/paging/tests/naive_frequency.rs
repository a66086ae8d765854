//! Naive versions of the policies that count uses. Every list has its oldest page first.

use std::collections::HashMap;

use super::naive::{Naive, take};
use super::stream;
use crate::paging::frames::Hash;
use crate::trace::Page;

pub(super) fn slru(c: usize, protected: usize, count: usize, fills: bool) -> Naive<'static> {
    let (mut segments, upper) = (vec![Vec::new(); count], protected / (count - 1));
    Box::new(move |x| {
        if let Some(found) = segments.iter_mut().position(|segment| take(segment, x)) {
            segments[(found + 1).min(count - 1)].push(x);
            for segment in (1..count).rev() {
                if segments[segment].len() > upper {
                    let oldest = segments[segment].remove(0);
                    segments[segment - 1].push(oldest);
                }
            }
        } else {
            if segments.concat().len() == c {
                segments.iter_mut().find(|segment| !segment.is_empty()).unwrap().remove(0);
            }
            let limit = |segment| if segment == 0 { c - upper * (count - 1) } else { upper };
            let free = (0..count).find(|&segment| fills && segments[segment].len() < limit(segment));
            segments[free.unwrap_or(0)].push(x);
        }
        segments.concat()
    })
}

/// Adds an evicted page to a history, and forgets what is known of the pages evicted before the last `most`.
fn retire<T>(page: u64, history: &mut Vec<u64>, most: usize, known: &mut HashMap<u64, T>) {
    history.push(page);
    history.drain(..history.len().saturating_sub(most)).for_each(|old| drop(known.remove(&old)));
}

pub(super) fn lru_k(c: usize, k: usize, most_history: usize) -> Naive<'static> {
    let (mut resident, mut history, mut uses, mut now) = (Vec::new(), Vec::new(), HashMap::<u64, Vec<u64>>::new(), 0);
    Box::new(move |x| {
        now += 1;
        if !resident.contains(&x) {
            take(&mut history, x);
            if resident.len() == c {
                let rank = |page: &u64| (uses[page].iter().rev().nth(k - 1).copied(), uses[page].last().copied());
                let victim = resident.iter().copied().min_by_key(rank).unwrap();
                take(&mut resident, victim);
                retire(victim, &mut history, most_history, &mut uses);
            }
            resident.push(x);
        }
        uses.entry(x).or_default().push(now);
        resident.clone()
    })
}

pub(super) fn mq(c: usize, count: usize, lifetime: u64, most_history: usize) -> Naive<'static> {
    let (mut queues, mut history, mut now) = (vec![Vec::new(); count], Vec::new(), 0);
    let (mut uses, mut expiry) = (HashMap::<u64, u32>::new(), HashMap::new());
    Box::new(move |x| {
        if !queues.iter_mut().any(|queue| take(queue, x)) {
            take(&mut history, x);
            if queues.concat().len() == c {
                let victim = queues.iter_mut().find(|queue| !queue.is_empty()).unwrap().remove(0);
                retire(victim, &mut history, most_history, &mut uses);
            }
        }
        *uses.entry(x).or_default() += 1;
        queues[(uses[&x].ilog2() as usize).min(count - 1)].push(x);
        expiry.insert(x, now + lifetime);
        now += 1;
        for queue in 1..count {
            if queues[queue].first().is_some_and(|page| expiry[page] < now) {
                let page = queues[queue].remove(0);
                queues[queue - 1].push(page);
                expiry.insert(page, now + lifetime);
            }
        }
        queues.concat()
    })
}

/// It shares the real one's hash, so that the same pages collide.
pub(super) fn tiny_lfu(c: usize, most_window: usize, protected_percent: usize, sample: usize) -> Naive<'static> {
    let ([mut window, mut probation, mut protected], mut counted): ([Vec<u64>; 3], usize) = Default::default();
    let (mut counters, mut has_started) = (HashMap::new(), false);
    let cells = move |page: u64| {
        let hash = Hash::of(Page(page));
        [0, 1, 2, 3].map(|row| (hash.below((c as u32 / 4).max(64)), row, (hash.low_half() >> (16 + 4 * row)) % 16))
    };
    Box::new(move |x| {
        if take(&mut probation, x) || take(&mut protected, x) {
            protected.push(x);
            if protected.len() > protected_percent * (c - most_window) / 100 {
                probation.push(protected.remove(0));
            }
        } else if take(&mut window, x) || window.len() + probation.len() + protected.len() < c {
            window.push(x);
        } else {
            let uses = |page| cells(page).map(|cell| counters.get(&cell).copied().unwrap_or(0)).into_iter().min();
            let main = if probation.is_empty() { &mut protected } else { &mut probation };
            let is_admitted = main.first().is_some_and(|&victim| uses(window[0]) > uses(victim));
            if is_admitted { main } else { &mut window }.remove(0);
            window.push(x);
        }
        if window.len() > most_window {
            probation.push(window.remove(0));
        }
        let resident = [&window[..], &probation, &protected].concat();
        has_started |= resident.len() >= c / 2;
        if has_started {
            cells(x)
                .into_iter()
                .for_each(|cell| _ = counters.insert(cell, counters.get(&cell).map_or(1, |n| 15.min(n + 1))));
            counted += 1;
            if counted % (sample * c) == 0 {
                counters.values_mut().for_each(|count| *count /= 2);
            }
        }
        resident
    })
}

pub(super) fn lecar(c: usize, rate: f64, most_history: usize) -> Naive<'static> {
    let (mut resident, mut histories, mut weights) = (Vec::new(), [Vec::new(), Vec::new()], [0.5_f64; 2]);
    let (mut uses, mut evicted_at, mut now, mut random) = (HashMap::<u64, u32>::new(), HashMap::new(), 0, stream(1));
    Box::new(move |x| {
        now += 1;
        if !take(&mut resident, x) {
            if let Some(expert) = histories.iter_mut().position(|history| take(history, x)) {
                weights[expert] *= (-rate * 0.005_f64.powf(1.0 / c as f64).powi(now - evicted_at[&x])).exp();
                weights = weights.map(|weight| (weight / (weights[0] + weights[1])).clamp(0.01, 0.99));
            }
            if resident.len() == c {
                let choices = [resident[0], resident.iter().copied().min_by_key(|page| uses[page]).unwrap()];
                let expert = usize::from(random.uniform() >= weights[0]);
                take(&mut resident, choices[expert]);
                evicted_at.insert(choices[expert], now);
                if choices[0] == choices[1] {
                    uses.remove(&choices[0]);
                } else {
                    retire(choices[expert], &mut histories[expert], most_history, &mut uses);
                }
            }
        }
        resident.push(x);
        *uses.entry(x).or_default() += 1;
        resident.clone()
    })
}
