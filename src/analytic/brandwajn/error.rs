//! Section 4's estimate of the decomposition's error, with its sign.
//!
//! The true probabilities of each state given n, the jobs at the CPU and the paging device, satisfy the equations of
//! Appendix 1. Each iteration corrects the probabilities for n = 1, 2, … in turn, by those equations linearised about
//! System 2's solution and without the terms in n + 1. The paper also drops products of errors from the residuals.
//! They are kept here, because without them a very small error can come out with the wrong sign.

use super::two_server::Rates;

/// The most jobs for which the error is estimated, since the work grows with their fourth power.
pub(super) const MAX_JOBS: usize = 100;
const MAX_ITERATIONS: u64 = 2000;
const TOLERANCE: f64 = 1e-10;

/// By jobs at the paging device, and kind of transfer.
type Table = Vec<[f64; 2]>;

/// The model, with vectors by n from 0.
pub(super) struct System<'a> {
    pub(super) rates: &'a [Rates],
    pub(super) tables: &'a [Table],
    /// File requests in a second of CPU time.
    pub(super) request: f64,
    /// The rate at which the file device serves them.
    pub(super) file: f64,
}

/// What the CPU's utilisation is, or changes by, when a table holds probabilities or their changes.
fn busy(table: &[[f64; 2]]) -> f64 {
    super::two_server::utilisation(table)
}

impl System<'_> {
    /// The net flow into each state from paging, and from jobs that leave this level.
    fn within(&self, n: usize, table: &Table) -> Table {
        let Rates { fault, kind, transfer } = self.rates[n];
        let returning = if n + 1 < self.rates.len() { self.file } else { 0.0 };
        let entry = |j: usize, i: usize| {
            let running = if j < n { fault + self.request } else { 0.0 };
            let out = returning + running + if j > 0 { transfer[i] } else { 0.0 };
            let faulted = if j > 0 { fault * table[j - 1][i] } else { 0.0 };
            let served = table.get(j + 1).map_or(0.0, |next| next[0] * transfer[0] + next[1] * transfer[1]);
            faulted + served * kind[i] - out * table[j][i]
        };
        (0..=n).map(|j| [entry(j, 0), entry(j, 1)]).collect()
    }

    /// Adds `factor` times a neighbouring level's table to level n's. An idle device draws its next kind anew.
    fn add(&self, n: usize, sum: &mut Table, factor: f64, other: &Table) {
        for (j, (sum, other)) in sum.iter_mut().zip(other).enumerate() {
            let other = if j == 0 { self.rates[n].kind.map(|part| part * (other[0] + other[1])) } else { *other };
            *sum = [sum[0] + factor * other[0], sum[1] + factor * other[1]];
        }
    }

    /// The change in level n's flows, apart from those from above, for a change in its own table.
    fn own_terms(&self, n: usize, change: &Table) -> Table {
        let mut flows = self.within(n, change);
        self.add(n, &mut flows, self.request * busy(change), &self.tables[n - 1]);
        flows
    }

    /// The net flow into each of level n's states, if `tables` were the true probabilities.
    fn residual(&self, n: usize, tables: &[Table]) -> Table {
        let mut flows = self.within(n, &tables[n]);
        self.add(n, &mut flows, self.request * busy(&tables[n]), &tables[n - 1]);
        if let Some(above) = tables.get(n + 1) {
            self.add(n, &mut flows, self.file / busy(above), above);
        }
        flows
    }

    /// The inverse of level n's own terms, in which the errors' sum of 0 replaces the last equation.
    fn inverse(&self, n: usize) -> Vec<Vec<f64>> {
        let size = 2 * (n + 1);
        let mut rows = vec![vec![0.0; 2 * size]; size];
        for column in 0..size {
            let mut unit = vec![[0.0; 2]; n + 1];
            unit[column / 2][column % 2] = 1.0;
            rows.iter_mut().zip(self.own_terms(n, &unit).as_flattened()).for_each(|(row, flow)| row[column] = *flow);
            (rows[size - 1][column], rows[column][size + column]) = (1.0, 1.0);
        }
        for column in 0..size {
            let largest = (column..size).max_by(|&a, &b| rows[a][column].abs().total_cmp(&rows[b][column].abs()));
            rows.swap(column, largest.unwrap_or(column));
            let pivot: Vec<f64> = rows[column].iter().map(|entry| entry / rows[column][column]).collect();
            for row in &mut rows {
                let factor = row[column];
                row.iter_mut().zip(&pivot).for_each(|(entry, pivot)| *entry -= factor * pivot);
            }
            rows[column] = pivot;
        }
        rows.iter().map(|row| row[size..2 * size - 1].to_vec()).collect()
    }

    /// The true probabilities, by n, and the iterations taken. `None` if they diverge.
    pub(super) fn corrected(&self) -> Option<(Vec<Table>, u64)> {
        let inverses: Vec<_> = (1..self.rates.len()).map(|n| self.inverse(n)).collect();
        let mut tables = self.tables.to_vec();
        for iteration in 1..=MAX_ITERATIONS {
            let mut moved = 0.0;
            for (n, inverse) in (1..).zip(&inverses) {
                let flows = self.residual(n, &tables);
                for (probability, row) in tables[n].as_flattened_mut().iter_mut().zip(inverse) {
                    let excess: f64 = row.iter().zip(flows.as_flattened()).map(|(a, b)| a * b).sum();
                    *probability -= excess;
                    moved += excess.abs();
                }
            }
            if moved < TOLERANCE {
                return tables[1..].iter().all(|table| busy(table) > 0.0).then_some((tables, iteration));
            } else if !moved.is_finite() {
                break;
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::super::two_server::tests::appendix;
    use super::*;

    #[test]
    fn the_errors_are_those_of_appendix_4() {
        let rates: Vec<Rates> = (0..=5).map(|jobs| appendix(jobs.max(1))).collect();
        let tables: Vec<Table> = rates.iter().enumerate().map(|(jobs, rates)| rates.distribution(jobs)).collect();
        let system = System { rates: &rates, tables: &tables, request: 1.0 / 30.0, file: 0.02 };
        let (corrected, _) = system.corrected().unwrap();
        // The paper's entries for an idle CPU, with a clean and with a dirty transfer.
        let printed = [[0.013, 0.006], [0.008, 0.003], [0.005, -0.003], [0.005, -0.006], [-0.003, 0.001]];
        for (n, printed) in (1..).zip(printed) {
            let errors = [0, 1].map(|i| corrected[n][n][i] - tables[n][n][i]);
            assert!((0..2).all(|i| (errors[i] - printed[i]).abs() < 1e-3), "{n}: {errors:?}");
        }
    }
}
