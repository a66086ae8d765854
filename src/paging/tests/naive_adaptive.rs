//! Naive versions of the policies that remember evicted pages. Every list has its oldest page first.

use std::collections::{HashMap, HashSet};

use super::naive::{Naive, take};

fn step(other: usize, own: usize) -> f64 {
    (other as f64 / own as f64).max(1.0)
}

pub(super) fn arc(c: usize) -> Naive<'static> {
    let ([mut t1, mut t2, mut b1, mut b2], mut p): ([Vec<u64>; 4], f64) = Default::default();
    Box::new(move |x| {
        if take(&mut t1, x) || take(&mut t2, x) {
            t2.push(x);
            return [&t1[..], &t2].concat();
        }
        let (in_b1, in_b2, total) = (b1.contains(&x), b2.contains(&x), t1.len() + t2.len() + b1.len() + b2.len());
        if in_b1 {
            p = (p + step(b2.len(), b1.len())).min(c as f64);
        } else if in_b2 {
            p = (p - step(b1.len(), b2.len())).max(0.0);
        } else if t1.len() == c {
            t1.remove(0);
        } else if t1.len() + b1.len() == c {
            b1.remove(0);
        } else if total == 2 * c {
            b2.remove(0);
        }
        if t1.len() + t2.len() == c {
            if !t1.is_empty() && (t1.len() as f64 > p || (in_b2 && t1.len() as f64 == p)) {
                b1.push(t1.remove(0));
            } else {
                b2.push(t2.remove(0));
            }
        }
        if take(&mut b1, x) || take(&mut b2, x) { &mut t2 } else { &mut t1 }.push(x);
        [&t1[..], &t2].concat()
    })
}

pub(super) fn car(c: usize) -> Naive<'static> {
    let ([mut t1, mut t2, mut b1, mut b2], mut p, mut used): ([Vec<u64>; 4], f64, HashSet<u64>) = Default::default();
    Box::new(move |x| {
        if t1.contains(&x) || t2.contains(&x) {
            used.insert(x);
            return [&t1[..], &t2].concat();
        }
        let known = b1.contains(&x) || b2.contains(&x);
        if t1.len() + t2.len() == c {
            while t1.len() + t2.len() == c {
                let (head, ghosts) =
                    if t1.len() as f64 >= p.max(1.0) { (t1.remove(0), &mut b1) } else { (t2.remove(0), &mut b2) };
                if used.remove(&head) { &mut t2 } else { ghosts }.push(head);
            }
            if !known && t1.len() + b1.len() == c {
                b1.remove(0);
            } else if !known && t1.len() + t2.len() + b1.len() + b2.len() == 2 * c {
                b2.remove(0);
            }
        }
        if b1.contains(&x) {
            p = (p + step(b2.len(), b1.len())).min(c as f64);
        } else if b2.contains(&x) {
            p = (p - step(b1.len(), b2.len())).max(0.0);
        }
        if take(&mut b1, x) || take(&mut b2, x) { &mut t2 } else { &mut t1 }.push(x);
        [&t1[..], &t2].concat()
    })
}

fn remember(ghosts: &mut Vec<u64>, page: u64, most: usize) {
    ghosts.push(page);
    ghosts.drain(..ghosts.len().saturating_sub(most));
}

pub(super) fn two_queue(c: usize, k_in: usize, k_out: usize) -> Naive<'static> {
    let [mut a_in, mut a_out, mut a_m]: [Vec<u64>; 3] = Default::default();
    Box::new(move |x| {
        if take(&mut a_m, x) {
            a_m.push(x);
        } else if !a_in.contains(&x) {
            let known = take(&mut a_out, x);
            if a_in.len() + a_m.len() == c {
                if a_in.len() > k_in || a_m.is_empty() {
                    remember(&mut a_out, a_in.remove(0), k_out);
                } else {
                    a_m.remove(0);
                }
            }
            if known { &mut a_m } else { &mut a_in }.push(x);
        }
        [&a_in[..], &a_m].concat()
    })
}

pub(super) fn s3fifo(c: usize, most_small: usize, most_ghosts: usize, threshold: f64) -> Naive<'static> {
    let ([mut small, mut main, mut ghosts], mut uses): ([Vec<u64>; 3], HashMap<u64, u32>) = Default::default();
    Box::new(move |x| {
        if small.contains(&x) || main.contains(&x) {
            *uses.get_mut(&x).unwrap() += 1;
            return [&small[..], &main].concat();
        }
        let (known, full) = (take(&mut ghosts, x), small.len() + main.len() == c);
        let from_main = main.len() > c - most_small;
        while small.len() + main.len() == c {
            if from_main || small.is_empty() {
                let page = main.remove(0);
                if uses[&page] > 0 {
                    uses.insert(page, uses[&page].min(3) - 1);
                    main.push(page);
                }
            } else if f64::from(uses.insert(small[0], 0).unwrap()) >= threshold {
                main.push(small.remove(0));
            } else {
                remember(&mut ghosts, small.remove(0), most_ghosts);
            }
        }
        uses.insert(x, 0);
        if known || (!full && small.len() >= most_small) { &mut main } else { &mut small }.push(x);
        [&small[..], &main].concat()
    })
}

/// With the paper's explicit stack and its pruning.
pub(super) fn lirs(c: usize, hir_frames: usize, most_stack: usize) -> Naive<'static> {
    let lir_frames = c - hir_frames.max(2).min(c - 1).max(1);
    let ([mut stack, mut queue, mut lir], mut last): ([Vec<u64>; 3], Option<u64>) = Default::default();
    Box::new(move |x| {
        if last.replace(x) != Some(x) {
            if !lir.contains(&x) && !take(&mut queue, x) && lir.len() + queue.len() == c {
                queue.remove(0);
            }
            let in_stack = take(&mut stack, x);
            stack.push(x);
            if !lir.contains(&x) {
                if in_stack || lir.len() < lir_frames { &mut lir } else { &mut queue }.push(x);
            }
            if lir.len() > lir_frames {
                take(&mut lir, stack[0]);
                queue.push(stack[0]);
            }
            stack.drain(..stack.iter().position(|page| lir.contains(page)).unwrap_or(stack.len()));
            if stack.len() > most_stack {
                stack.remove(stack.iter().position(|page| !lir.contains(page) && !queue.contains(page)).unwrap());
            }
        }
        [&lir[..], &queue].concat()
    })
}

/// One list in the order of the clock, from the hot hand on. A cold page is on test while it is in that list.
#[derive(Default)]
struct ClockPro {
    frames: usize,
    least: usize,
    target: usize,
    clock: Vec<u64>,
    hot: Vec<u64>,
    cold: Vec<u64>,
    ghosts: Vec<u64>,
    used: HashSet<u64>,
    /// Cold pages that have been given a test since they were last hot.
    tested: HashSet<u64>,
}

impl ClockPro {
    fn adapt(&mut self, change: isize) {
        self.target = self.target.saturating_add_signed(change).min(self.frames - 1).max(self.least);
    }

    fn move_to_head(&mut self, page: u64, hot: bool) {
        take(&mut self.clock, page);
        self.clock.push(page);
        self.tested.insert(page);
        if hot { &mut self.hot } else { &mut self.cold }.push(page);
    }

    fn on_test(&self, page: u64) -> bool {
        let place = |page| self.clock.iter().position(|&known| known == page);
        place(page) > self.hot.first().and_then(|&oldest| place(oldest))
    }

    fn promote(&mut self, page: u64) {
        self.adapt(1);
        self.move_to_head(page, true);
        while self.hot.len() > self.frames - self.target {
            let oldest = self.hot.remove(0);
            if self.used.remove(&oldest) {
                self.move_to_head(oldest, true);
            } else {
                take(&mut self.clock, oldest);
                self.tested.remove(&oldest);
                self.cold.push(oldest);
            }
        }
    }

    fn fault(&mut self, x: u64) {
        while self.ghosts.len() > self.frames || self.ghosts.first().is_some_and(|&page| !self.on_test(page)) {
            self.ghosts.remove(0);
            self.adapt(-1);
        }
        let (known, full) = (take(&mut self.ghosts, x), self.hot.len() + self.cold.len() == self.frames);
        while self.hot.len() + self.cold.len() == self.frames {
            let page = self.cold.remove(0);
            match (self.used.remove(&page), self.on_test(page)) {
                (true, true) => self.promote(page),
                (true, false) => self.move_to_head(page, false),
                (false, true) => self.ghosts.push(page),
                (false, false) if self.tested.contains(&page) => self.adapt(-1),
                (false, false) => {}
            }
        }
        if known { self.promote(x) } else { self.move_to_head(x, !full && self.hot.len() < self.frames - self.target) }
    }
}

pub(super) fn clock_pro(frames: usize, least: usize) -> Naive<'static> {
    let mut state = ClockPro { frames, least, target: least, ..ClockPro::default() };
    Box::new(move |x| {
        if state.hot.contains(&x) || state.cold.contains(&x) {
            state.used.insert(x);
        } else {
            state.fault(x);
        }
        [&state.hot[..], &state.cold].concat()
    })
}
