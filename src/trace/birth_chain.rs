//! Closed forms of an LRU-stack model from a cold start.
//!
//! The pages seen so far are the top of the stack, so their number is a pure birth chain that goes from k to k + 1
//! with the miss ratio at k frames. That ratio never rises with k. So once the low states have drained, only a
//! binomial number of the next references can move the chain at all, and a billion references take a few strides.

use super::StackModel;

/// Beyond this many pages the chain is so concentrated that its mean is followed instead. That is exact within a
/// band, and errs by a few pages at most where the bands meet.
const EXACT_STATES: u32 = 2048;
/// A state with less probability than this is dropped.
const NEGLIGIBLE: f64 = 1e-17;
/// The mean number of moves in a stride.
const STRIDE_MOVES: f64 = 48.0;

impl StackModel {
    /// The expected number of distinct pages in `window` references.
    #[cfg(test)]
    pub(crate) fn working_set(&self, window: u64) -> f64 {
        self.cold_faults(self.pages(), window)
    }

    /// The expected number of distinct pages in each of several windows, in increasing order.
    pub(crate) fn working_sets(&self, windows: &[u64]) -> Vec<f64> {
        let mut chain = Chain::new(self, self.pages());
        windows.iter().map(|&window| chain.faults_at(window)).collect()
    }

    /// The expected faults of LRU in `frames` empty frames during the first `references`.
    pub(crate) fn cold_faults(&self, frames: u32, references: u64) -> f64 {
        Chain::new(self, frames).faults_at(references)
    }

    /// The same for 0, 1, … `most` frames, from one run of the chain.
    ///
    /// The chain leaves state k at most once, so its mean time there is P(it has left) / miss ratio at k. All the time
    /// that is not spent below m is spent faulting at the miss ratio of m.
    pub(crate) fn cold_fault_curve(&self, most: u32, references: u64) -> Vec<f64> {
        let mut chain = Chain::new(self, self.pages());
        let mean = chain.faults_at(references);
        let is_exact = chain.references == references || chain.lowest < EXACT_STATES as usize;
        let mut beyond = vec![0.0; chain.mass.len()];
        for state in (1..beyond.len()).rev() {
            beyond[state - 1] = beyond[state] + chain.mass[state];
        }
        let has_left = |state: u32| match (state as usize).checked_sub(chain.lowest) {
            _ if !is_exact => (mean - f64::from(state)).clamp(0.0, 1.0),
            Some(index) => beyond.get(index).copied().unwrap_or(0.0),
            None => 1.0,
        };
        let (mut first_uses, mut time_left) = (0.0, references as f64);
        let curve = (0..=most).map(|frames| {
            let (ratio, left) = (self.miss_ratio(frames), has_left(frames));
            let faults = first_uses + ratio * time_left;
            first_uses += left;
            time_left = if left > 0.0 { (time_left - left / ratio).max(0.0) } else { 0.0 };
            faults
        });
        curve.collect()
    }

    /// The faults in `references` more, when `resident` pages are held, if the chain kept to its mean.
    pub(crate) fn mean_path_faults(&self, resident: f64, frames: u32, references: f64) -> f64 {
        let (mut held, mut left) = (resident, references);
        for piece in self.pieces_beyond(resident as u32) {
            let end = f64::from(piece.end.min(frames));
            if held >= end {
                break;
            }
            let ratio = |held: f64| piece.beyond + piece.each * (f64::from(piece.end) - held);
            // Each reference shrinks the miss ratio by the factor 1 - each.
            let decay = (-piece.each.min(1.0 - f64::EPSILON)).ln_1p();
            let (needed, gain) = if piece.each > 0.0 {
                let needed = (-piece.each * (end - held) / ratio(held)).max(-1.0).ln_1p() / decay;
                (needed, -ratio(held) * (decay * left).exp_m1() / piece.each)
            } else {
                ((end - held) / piece.beyond, piece.beyond * left)
            };
            if needed >= left {
                return held + gain - resident;
            }
            (held, left) = (end, left - needed);
        }
        held - resident + left * self.miss_ratio(frames)
    }
}

struct Chain<'a> {
    model: &'a StackModel,
    frames: u32,
    /// The miss ratio of each state reached so far.
    ratios: Vec<f64>,
    /// The probabilities of the states from `lowest` up.
    mass: Vec<f64>,
    lowest: usize,
    references: u64,
    faults: f64,
}

impl<'a> Chain<'a> {
    fn new(model: &'a StackModel, frames: u32) -> Self {
        let frames = frames.min(model.pages());
        Self { model, frames, ratios: vec![1.0], mass: vec![1.0], lowest: 0, references: 0, faults: 0.0 }
    }

    fn faults_at(&mut self, references: u64) -> f64 {
        while self.references < references {
            let left = references - self.references;
            let top = self.ratios[self.lowest];
            if top == 0.0 || self.lowest == self.frames as usize {
                return self.faults + left as f64 * top;
            }
            if self.lowest >= EXACT_STATES as usize {
                let mean = self.mass.iter().zip(self.lowest..).map(|(mass, state)| mass * state as f64).sum();
                return self.faults + self.model.mean_path_faults(mean, self.frames, left as f64);
            }
            if top > 0.3 {
                self.step(1.0);
                self.references += 1;
            } else {
                self.stride(left.min((STRIDE_MOVES / top) as u64), top);
            }
            let drained = self.mass.iter().take_while(|&&mass| mass < NEGLIGIBLE).count();
            self.mass.drain(..drained);
            self.lowest += drained;
        }
        self.faults
    }

    /// One reference that is known to lie in a part of the stack with probability `given`.
    fn step(&mut self, given: f64) {
        let scale = given.recip();
        let mut rising = 0.0;
        for (mass, ratio) in self.mass.iter_mut().zip(&self.ratios[self.lowest..]) {
            let leaving = *mass * (ratio * scale).min(1.0);
            *mass += rising - leaving;
            rising = leaving;
            self.faults += leaving;
        }
        let next = self.lowest + self.mass.len();
        if next <= self.frames as usize && rising > NEGLIGIBLE * NEGLIGIBLE {
            self.mass.push(rising);
            if next == self.ratios.len() {
                self.ratios.push(self.model.miss_ratio(next as u32));
            }
        } else if let Some(last) = self.mass.last_mut() {
            *last += rising;
        }
    }

    /// `references` at once, of which each can move the chain with probability `top` at most.
    fn stride(&mut self, references: u64, top: f64) {
        let count = references as f64;
        let mut weight = (count * (-top).ln_1p()).exp();
        let (mut mixed, mut faults, mut moves) = (Vec::new(), 0.0, 0.0);
        loop {
            mixed.resize(self.mass.len(), 0.0);
            for (sum, mass) in mixed.iter_mut().zip(&self.mass) {
                *sum += weight * mass;
            }
            faults += weight * self.faults;
            weight *= (count - moves) / (moves + 1.0) * top / (1.0 - top);
            moves += 1.0;
            if moves > count * top && weight < NEGLIGIBLE {
                break;
            }
            self.step(top);
        }
        (self.mass, self.faults) = (mixed, faults);
        self.references += references;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The chain, one reference at a time.
    fn plain(model: &StackModel, frames: u32, references: u64) -> f64 {
        let ratios: Vec<f64> = (0..=frames).map(|state| model.miss_ratio(state)).collect();
        let mut mass = vec![0.0; frames as usize + 1];
        mass[0] = 1.0;
        let mut faults = 0.0;
        for _ in 0..references {
            faults += mass.iter().zip(&ratios).map(|(mass, ratio)| mass * ratio).sum::<f64>();
            for state in (0..frames as usize).rev() {
                let leaving = mass[state] * ratios[state];
                mass[state] -= if mass[state] < 1e-200 { mass[state] } else { leaving };
                mass[state + 1] += leaving;
            }
        }
        faults
    }

    #[test]
    fn strides_equal_single_steps() {
        let model = StackModel::new([(2, 0.95), (3, 0.0), (20, 0.049), (60, 0.001)]);
        for frames in [0, 1, 2, 10, 25, 60] {
            for references in [0, 1, 5, 333, 50_000] {
                let (fast, slow) = (model.cold_faults(frames, references), plain(&model, frames, references));
                assert!((fast - slow).abs() <= 1e-9 * slow, "{frames} frames, {references}: {fast} against {slow}");
                assert!((model.cold_fault_curve(frames, references)[frames as usize] - slow).abs() <= 1e-9 * slow);
            }
        }
    }

    #[test]
    fn a_large_stack_follows_its_mean() {
        let model = StackModel::new([(2500, 0.7), (2600, 0.0), (4000, 0.3)]);
        for frames in [2550, 4000] {
            let (fast, slow) = (model.cold_faults(frames, 6000), plain(&model, frames, 6000));
            assert!((fast - slow).abs() < 1e-3 * slow, "{fast} against {slow}");
            assert!((model.cold_fault_curve(frames, 6000)[frames as usize] - slow).abs() < 1e-3 * slow);
        }
    }

    #[test]
    fn uniform_depths_give_the_occupancy_formula() {
        for pages in [1, 50, 1_000_000] {
            let windows = [1, 10, 1000, 1_000_000, 1 << 50];
            for (window, size) in windows.iter().zip(StackModel::new([(pages, 1.0)]).working_sets(&windows)) {
                let pages = f64::from(pages);
                let exact = -pages * (*window as f64 * (-1.0 / pages).ln_1p()).exp_m1();
                assert!((size - exact).abs() < 1e-8 * exact, "{pages} pages, {window}: {size} against {exact}");
            }
        }
    }
}
