//! The path of a job among the stations that its class visits.

/// A step to position `to` in the class's visits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Branch {
    pub(crate) to: usize,
    pub(crate) probability: f64,
}

/// Markov routing over a class's visits. The probability that a list of branches leaves over ends the job.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Route {
    /// Where a job starts. If every visit count is below 1, a job may end at once.
    pub(crate) first: Vec<Branch>,
    /// Where it goes after each visit.
    pub(crate) next: Vec<Vec<Branch>>,
}

impl Route {
    /// The route that gives these mean visit counts, the CPU's first: a cycle through the CPU if that is possible,
    /// and otherwise rounds of all the stations.
    pub(crate) fn implied(visits: &[f64]) -> Self {
        match visits.split_first() {
            None => Self::default(),
            Some((&cpu, others)) if cpu >= 1.0 && cpu >= others.iter().sum::<f64>() * (1.0 - 1e-12) => {
                Self::cycles(cpu, others)
            }
            Some(_) => Self::rounds(visits),
        }
    }

    fn cycles(cpu: f64, others: &[f64]) -> Self {
        let again = 1.0 - 1.0 / cpu;
        let nowhere = 1.0 - others.iter().sum::<f64>() / cpu;
        let repeat = if nowhere > 1e-12 { nowhere * again } else { 0.0 };
        let mut next = vec![branches([repeat].into_iter().chain(others.iter().map(|count| count / cpu)).enumerate())];
        next.resize(1 + others.len(), branches([(0, again)]));
        Self { first: branches([(0, 1.0)]), next }
    }

    fn rounds(visits: &[f64]) -> Self {
        let rounds = visits.iter().copied().fold(1.0, f64::max);
        let again = 1.0 - 1.0 / rounds;
        // With more than one round some station is certain, so a job never passes a whole round by.
        let from = |start: usize, wraps: bool| {
            let mut reach = 1.0;
            let mut steps = Vec::new();
            for position in start..visits.len() + if wraps { start } else { 0 } {
                reach *= if position == visits.len() { again } else { 1.0 };
                if reach == 0.0 {
                    break;
                }
                let to = position % visits.len();
                steps.push((to, reach * visits[to] / rounds));
                reach *= 1.0 - visits[to] / rounds;
            }
            branches(steps)
        };
        Self { first: from(0, false), next: (1..=visits.len()).map(|start| from(start, true)).collect() }
    }

    /// The mean visits that the route makes, or `None` if a job might never end.
    pub(crate) fn visit_counts(&self) -> Option<Vec<f64>> {
        // Gauss-Jordan on (I - P')v = first. The matrix is diagonally dominant by columns, so needs no pivoting.
        let n = self.next.len();
        let mut rows = vec![vec![0.0; n + 1]; n];
        for (from, steps) in self.next.iter().enumerate() {
            rows[from][from] += 1.0;
            steps.iter().for_each(|step| rows[step.to][from] -= step.probability);
        }
        self.first.iter().for_each(|step| rows[step.to][n] += step.probability);
        for i in 0..n {
            let pivot = rows[i].clone();
            if pivot[i] < 1e-12 {
                return None;
            }
            for (_, row) in rows.iter_mut().enumerate().filter(|(j, row)| *j != i && row[i] != 0.0) {
                let factor = row[i] / pivot[i];
                row.iter_mut().zip(&pivot).for_each(|(cell, above)| *cell -= factor * above);
            }
        }
        Some((0..n).map(|i| rows[i][n] / rows[i][i]).collect())
    }
}

fn branches(steps: impl IntoIterator<Item = (usize, f64)>) -> Vec<Branch> {
    steps.into_iter().filter(|(_, p)| *p > 0.0).map(|(to, probability)| Branch { to, probability }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_implied_route_makes_the_visits_that_it_was_given() {
        let cases: [&[f64]; 8] = [
            &[1.0],
            &[0.3],
            &[8.0, 2.0, 2.0, 4.0],
            &[12.0, 1.0, 0.5],
            &[1.0, 1.0, 1.0],
            &[2.0, 7.0, 0.5],
            &[0.5, 0.25],
            &[0.5, 3.0],
        ];
        for visits in cases {
            let made = Route::implied(visits).visit_counts().unwrap();
            assert!(made.iter().zip(visits).all(|(a, b)| (a - b).abs() < 1e-9), "{visits:?}: {made:?}");
        }
    }

    #[test]
    fn a_route_with_no_way_out_has_no_visit_counts() {
        let route = Route { first: branches([(0, 1.0)]), next: vec![branches([(1, 1.0)]), branches([(0, 1.0)])] };
        assert_eq!(route.visit_counts(), None);
    }
}
