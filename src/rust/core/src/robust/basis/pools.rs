//! Noisy places that give their data to a near one among the coarsest.

use super::conditioning::ConditioningSets;
use crate::linalg::dense::scale_rows;
use crate::linalg::{Groups, add_scaled, dot};
use nalgebra::DMatrix;

#[derive(Debug)]
pub struct Pools {
    groups: Groups,
    /// Of each place in the mean of its pool.
    shares: Vec<f64>,
    /// The variance of that mean, at the pool's coarsest place. It is infinite at the others.
    pub noise: Vec<f64>,
}

impl Pools {
    pub fn new(sets: &ConditioningSets, count: usize, noise: &[f64]) -> Self {
        let mut labels = Vec::from_iter(0..noise.len());
        for (place, parent) in sets.neighbour_pairs().skip(count) {
            labels[place] = labels[parent];
        }
        let groups = Groups { labels, count: noise.len() };
        let weights = Vec::from_iter(noise.iter().map(|noise| noise.recip()));
        let totals = groups.sums(&weights);
        let share = |(own, total): (&f64, f64)| own / total.max(f64::MIN_POSITIVE);
        let shares = weights.iter().zip(groups.expand(&totals)).map(share).collect();
        Self { groups, shares, noise: totals.into_iter().map(f64::recip).collect() }
    }

    pub fn means(&self, x: &DMatrix<f64>) -> DMatrix<f64> {
        self.groups.sum_rows(&scale_rows(x, &self.shares))
    }

    /// The noise of the pool in which a typical unit of information lies.
    pub fn usual_noise(&self) -> f64 {
        let totals = Vec::from_iter(self.noise.iter().map(|noise| noise.recip()));
        totals.iter().sum::<f64>() / dot(&totals, &totals)
    }

    /// Replaces the mean of each pool by what `change` makes of the means, or does the transpose.
    pub fn change_means<const N: usize>(
        &self,
        x: &mut [[f64; N]],
        transposed: bool,
        change: impl FnOnce(&mut [[f64; N]]),
    ) {
        let members = || self.groups.labels.iter().zip(&self.shares);
        let mut before = vec![[0.0; N]; x.len()];
        for (row, (&pool, &share)) in x.iter().zip(members()) {
            add_scaled(&mut before[pool], if transposed { 1.0 } else { share }, row);
        }
        let mut after = before.clone();
        change(&mut after);
        after.iter_mut().zip(&before).for_each(|(new, old)| add_scaled(new, -1.0, old));
        for (row, (&pool, &share)) in x.iter_mut().zip(members()) {
            add_scaled(row, if transposed { share } else { 1.0 }, &after[pool]);
        }
    }
}
