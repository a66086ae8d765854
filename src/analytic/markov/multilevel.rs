//! A hierarchy of ever smaller chains, which preconditions the iterative solver.
//!
//! States joined by fast transitions are merged, so slow changes, which Gauss-Seidel sweeps barely move, are solved
//! in a small chain of their own (Horton and Leutenegger, "A multi-level solution algorithm for steady-state Markov
//! chains"). `A` is the negated generator throughout.

use super::elimination::Elimination;
use super::matrix::Matrix;

/// A chain this small is solved directly.
const SMALLEST: usize = 200;
/// The states in a group, stragglers aside.
const GROUP: usize = 8;
/// A transition is strong if it has this part of the fastest rate at either of its ends.
const STRONG: f64 = 0.25;
/// Far below any probability that matters, and far above the subnormal numbers, which are slow.
pub(super) const FLOOR: f64 = 1e-100;
const UNGROUPED: u32 = u32::MAX;

/// Which side of `A` the unknown vector is on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    /// `x A = b`, for probabilities.
    Left,
    /// `A x = b`, for times.
    Right,
}

impl Side {
    pub(super) fn multiply(self, matrix: &Matrix, x: &[f64], product: &mut [f64]) {
        if self == Self::Left {
            product.iter_mut().zip(x.iter().zip(&matrix.exit)).for_each(|(product, (x, exit))| *product = x * exit);
            for (state, &own) in x.iter().enumerate() {
                matrix.row(state).for_each(|(to, rate)| product[to] -= own * rate);
            }
        } else {
            for (state, product) in product.iter_mut().enumerate() {
                *product = matrix.row(state).map(|(to, rate)| rate * (x[state] - x[to])).sum();
            }
        }
    }
}

/// Symmetric Gauss-Seidel sweeps towards the stationary distribution. They leave `x` positive, with a sum of 1.
pub(super) fn smooth(matrix: &Matrix, x: &mut [f64], sweeps: usize) {
    let [mut above, mut below] = [(); 2].map(|()| vec![0.0; x.len()]);
    for (state, own) in x.iter().enumerate() {
        matrix.lower(state).for_each(|(to, rate)| above[to] += own * rate);
    }
    for _ in 0..sweeps {
        for (state, exit) in matrix.exit.iter().enumerate() {
            let own = ((std::mem::take(&mut above[state]) + below[state]) / exit).max(FLOOR);
            matrix.higher(state).for_each(|(to, rate)| below[to] += own * rate);
        }
        for (state, own) in x.iter_mut().enumerate().rev() {
            *own = ((above[state] + std::mem::take(&mut below[state])) / matrix.exit[state]).max(FLOOR);
            matrix.lower(state).for_each(|(to, rate)| above[to] += *own * rate);
        }
    }
    let total: f64 = x.iter().sum();
    x.iter_mut().for_each(|own| *own /= total);
}

/// Numbers groups of states that are joined by strong transitions. Returns each state's group, and their count.
fn group(matrix: &Matrix) -> (Vec<u32>, usize) {
    let fastest = |state: usize| matrix.row(state).fold((state, 0.0), |a, b| if b.1 > a.1 { b } else { a });
    let tops: Vec<f64> = (0..matrix.len()).map(|state| fastest(state).1).collect();
    let (mut groups, mut count, mut members) = (vec![UNGROUPED; matrix.len()], 0, Vec::new());
    for seed in 0..matrix.len() {
        if groups[seed] != UNGROUPED {
            continue;
        }
        members.clear();
        members.push(seed);
        groups[seed] = count;
        let mut next = 0;
        while let Some(&from) = members.get(next).filter(|_| members.len() < GROUP) {
            for (to, rate) in matrix.row(from) {
                if groups[to] == UNGROUPED && members.len() < GROUP && rate >= STRONG * tops[from].max(tops[to]) {
                    groups[to] = count;
                    members.push(to);
                }
            }
            next += 1;
        }
        // A straggler goes with the state that it is most likely to move to.
        match fastest(seed).0 {
            _ if members.len() > 1 => count += 1,
            to if groups[to] == UNGROUPED => (groups[to], count) = (count, count + 1),
            to => groups[seed] = groups[to],
        }
    }
    (groups, count as usize)
}

/// The chain of the groups, with each state counted by its weight within its group.
fn merge(matrix: &Matrix, groups: &[u32], weights: &[f32], count: usize) -> Matrix {
    let mut ends = vec![0u32; count + 1];
    groups.iter().for_each(|&group| ends[group as usize + 1] += 1);
    (0..count).for_each(|group| ends[group + 1] += ends[group]);
    let mut members = vec![0u32; groups.len()];
    for (state, &group) in (0..).zip(groups) {
        members[ends[group as usize] as usize] = state;
        ends[group as usize] += 1;
    }
    let (mut merged, mut row, mut places) = (Matrix::new(), Vec::<(u32, f64)>::new(), vec![0u32; count]);
    for own in members.chunk_by(|&a, &b| groups[a as usize] == groups[b as usize]) {
        row.clear();
        for &state in own {
            for (to, rate) in matrix.row(state as usize) {
                let (group, flow) = (groups[to], f64::from(weights[state as usize]) * rate);
                match row.get_mut(places[group as usize] as usize) {
                    Some(entry) if entry.0 == group => entry.1 += flow,
                    _ => {
                        places[group as usize] = row.len() as u32;
                        row.push((group, flow));
                    }
                }
            }
        }
        // Eight bits are plenty for a preconditioner, and keep the distinct rates few.
        merged.push(&mut row, |rate| f64::from_bits((rate.to_bits() + (1 << 43)) >> 44 << 44));
    }
    merged
}

/// The chains below one matrix.
pub(super) enum Level {
    Direct(Elimination),
    Merged(Box<Merged>),
}

pub(super) struct Merged {
    groups: Vec<u32>,
    /// Each state's part of its group's probability.
    weights: Vec<f32>,
    matrix: Matrix,
    below: Level,
    /// The merged chain's right-hand side and solution, and room for working.
    vectors: [Vec<f64>; 4],
}

impl Level {
    /// Builds the levels from `x`, a positive estimate of the stationary distribution, and improves that on the way.
    pub(super) fn new(matrix: &Matrix, x: &mut [f64]) -> Self {
        let (mut groups, count) = group(matrix);
        let mut masses = vec![0.0; count];
        groups.iter().zip(&*x).for_each(|(&group, own)| masses[group as usize] += own);
        if count <= SMALLEST {
            // Elimination holds the first state fixed, which is accurate only if that state is a likely one.
            let likeliest = (0..count).max_by(|&a, &b| masses[a].total_cmp(&masses[b])).unwrap_or(0) as u32;
            masses.swap(0, likeliest as usize);
            for group in groups.iter_mut().filter(|group| [0, likeliest].contains(group)) {
                *group = likeliest - *group;
            }
        }
        let weight = |(&group, own): (&u32, &f64)| (own / masses[group as usize]).max(1e-12) as f32;
        let weights: Vec<f32> = groups.iter().zip(&*x).map(weight).collect();
        let merged = merge(matrix, &groups, &weights, count);
        let below = if count <= SMALLEST {
            let elimination = Elimination::new(&merged, count - 1);
            masses = elimination.stationary();
            Self::Direct(elimination)
        } else {
            smooth(&merged, &mut masses, 2);
            Self::new(&merged, &mut masses)
        };
        for (own, (&group, &weight)) in x.iter_mut().zip(groups.iter().zip(&weights)) {
            *own = masses[group as usize] * f64::from(weight);
        }
        smooth(matrix, x, 2);
        let vectors = [(); 4].map(|()| vec![0.0; count]);
        Self::Merged(Box::new(Merged { groups, weights, matrix: merged, below, vectors }))
    }

    /// One cycle: an approximate solution `x` for the right-hand side `b`.
    pub(super) fn apply(&mut self, matrix: &Matrix, side: Side, b: &[f64], x: &mut [f64], spare: &mut [f64]) {
        match (self, side) {
            (Self::Direct(elimination), _) => elimination.solve(side == Side::Left, b, x),
            (Self::Merged(merged), Side::Left) => merged.left(matrix, b, x, spare),
            (Self::Merged(merged), Side::Right) => merged.right(matrix, b, x),
        }
    }
}

impl Merged {
    /// Solves the merged chain, by a second cycle too if that costs little beside one on `above`.
    fn descend(&mut self, above: &Matrix, side: Side) {
        let [b, x, change, spare] = &mut self.vectors;
        self.below.apply(&self.matrix, side, b, x, spare);
        if matches!(self.below, Level::Merged(_)) && 3 * self.matrix.transitions() < above.transitions() {
            side.multiply(&self.matrix, x, spare);
            b.iter_mut().zip(&*spare).for_each(|(residual, made)| *residual -= made);
            self.below.apply(&self.matrix, side, b, change, spare);
            x.iter_mut().zip(&*change).for_each(|(own, change)| *own += change);
        }
    }

    fn left(&mut self, matrix: &Matrix, b: &[f64], x: &mut [f64], inflow: &mut [f64]) {
        let coarse_b = &mut self.vectors[0];
        inflow.copy_from_slice(b);
        for (state, own) in x.iter_mut().enumerate() {
            *own = std::mem::take(&mut inflow[state]) / matrix.exit[state];
            matrix.row(state).for_each(|(to, rate)| inflow[to] += *own * rate);
        }
        // What has flowed back is the residual.
        coarse_b.fill(0.0);
        self.groups.iter().zip(&*inflow).for_each(|(&group, residual)| coarse_b[group as usize] += residual);
        self.descend(matrix, Side::Left);
        let coarse_x = &self.vectors[1];
        inflow.copy_from_slice(b);
        for (state, own) in x.iter().enumerate() {
            let own = own + f64::from(self.weights[state]) * coarse_x[self.groups[state] as usize];
            matrix.higher(state).for_each(|(to, rate)| inflow[to] += own * rate);
        }
        for (state, own) in x.iter_mut().enumerate().rev() {
            *own = inflow[state] / matrix.exit[state];
            matrix.lower(state).for_each(|(to, rate)| inflow[to] += *own * rate);
        }
    }

    fn right(&mut self, matrix: &Matrix, b: &[f64], x: &mut [f64]) {
        let coarse_b = &mut self.vectors[0];
        for state in 0..x.len() {
            x[state] = matrix.lower(state).fold(b[state], |sum, (to, rate)| sum + rate * x[to]) / matrix.exit[state];
        }
        coarse_b.fill(0.0);
        for (state, (&group, &weight)) in self.groups.iter().zip(&self.weights).enumerate() {
            let residual: f64 = matrix.higher(state).map(|(to, rate)| rate * x[to]).sum();
            coarse_b[group as usize] += f64::from(weight) * residual;
        }
        self.descend(matrix, Side::Right);
        let coarse_x = &self.vectors[1];
        x.iter_mut().zip(&self.groups).for_each(|(own, &group)| *own += coarse_x[group as usize]);
        for state in (0..x.len()).rev() {
            x[state] = matrix.row(state).fold(b[state], |sum, (to, rate)| sum + rate * x[to]) / matrix.exit[state];
        }
    }
}
