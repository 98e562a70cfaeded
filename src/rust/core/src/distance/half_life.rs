//! The confidence set for the half-life of the correlation (Müller and Watson 2024).
//!
//! Each half-life h is tested by the ratio of the mean density over the alternatives to its own.
//! That is no ratio of two quadratic forms, so its law is simulated. One fixed sample from the
//! mixture of all the densities serves every h, by importance sampling with bounded weights.

use super::persistence::Persistence;
use crate::linalg::cross;
use crate::linalg::dense::{from_columns, invert_positive};
use crate::linalg::quadratic_forms::covariance_root;
use crate::streams::{Streams, normal_matrix};
use crate::{Result, Runtime};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

const ALTERNATIVES: usize = 50;
/// A batch draws once from each null and this often from each alternative.
const REPEATS: usize = 3;
/// About 54,000 draws, for a standard error near 0.001 at p = 0.05.
const BATCHES: usize = 192;

fn spaced(from: f64, to: f64, count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(move |k| from + (to - from) * k as f64 / (count - 1) as f64)
}

/// The half-lives tested, as shares of the largest distance. The last stands for infinity.
pub fn grid() -> Vec<f64> {
    spaced(0.001, 1.0, 100).chain(spaced(1.01, 3.0, 30)).chain([100.0]).collect()
}

struct Densities {
    /// A column per half-life: the packed inverse covariance, scaled to determinant 1.
    precisions: DMatrix<f64>,
    roots: Vec<DMatrix<f64>>,
    q: usize,
}

/// The entries (i, j), j <= i.
fn packed(q: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let mut values = Vec::with_capacity(q * (q + 1) / 2);
    (0..q).for_each(|i| values.extend((0..=i).map(|j| entry(i, j))));
    values
}

impl Densities {
    /// The scale-free density of each draw (a column) under each half-life, up to a common factor.
    fn of(&self, draws: &[DVector<f64>]) -> DMatrix<f64> {
        let products = draws.iter().map(|z| packed(self.q, |i, j| z[i] * z[j]));
        let mut forms = cross(&self.precisions, &from_columns(self.precisions.nrows(), products));
        for column in forms.as_mut_slice().chunks_exact_mut(self.roots.len()) {
            let least = column.iter().copied().fold(f64::INFINITY, f64::min);
            column.iter_mut().for_each(|form| *form = (least / *form).sqrt().powi(self.q as i32));
        }
        forms
    }
}

/// The p-value of each half-life in `grid()`.
pub fn p_values(
    persistence: &Persistence,
    z: &DVector<f64>,
    runtime: &Runtime,
) -> Result<Vec<f64>> {
    let (q, nulls) = (z.len(), grid());
    runtime
        .reserve((q * q * (400 + 300 * rayon::current_num_threads())) as f64, "the half-life")?;
    // The sign of a wave is arbitrary. Fixing it by the data makes the draws meet the same problem
    // in any order of the rows.
    let signs = z.map(f64::signum);
    let mut roots = Vec::new();
    let mut precisions = Vec::new();
    for half_life in spaced(0.001, 1.0, ALTERNATIVES).chain(nulls.iter().copied()) {
        let covariance = persistence
            .covariance(2f64.ln() / half_life)
            .component_mul(&(&signs * signs.transpose()));
        let (root, inverse) = (
            covariance_root(&covariance)?,
            invert_positive(&covariance, "The covariance of the waves")?,
        );
        let scale = (2.0 * root.diagonal().map(f64::ln).mean()).exp();
        precisions.push(packed(q, |i, j| scale * inverse[(i, j)] * if i == j { 1.0 } else { 2.0 }));
        roots.push(root);
    }
    let densities = Densities { precisions: from_columns(q * (q + 1) / 2, precisions), roots, q };
    let sources: Vec<usize> =
        (0..densities.roots.len()).chain((1..REPEATS).flat_map(|_| 0..ALTERNATIVES)).collect();
    let observed = densities.of(&[z.abs()]);
    let (of_alternatives, of_nulls) = observed.as_slice().split_at(ALTERNATIVES);
    let thresholds: Vec<f64> =
        of_nulls.iter().map(|own| own / of_alternatives.iter().sum::<f64>()).collect();

    let batch = |index: usize| {
        runtime.check()?;
        let noise = normal_matrix(&mut Streams::new(0, "half-life").draw(index), q, sources.len());
        let draws: Vec<DVector<f64>> = sources
            .iter()
            .zip(noise.column_iter())
            .map(|(&h, e)| &densities.roots[h] * e)
            .collect();
        let mut tails = DVector::zeros(nulls.len());
        for column in densities.of(&draws).as_slice().chunks_exact(densities.roots.len()) {
            let (alternatives, own) = column.split_at(ALTERNATIVES);
            let mean: f64 = alternatives.iter().sum();
            let share = 1.0 / (REPEATS as f64 * mean + own.iter().sum::<f64>());
            for ((tail, density), threshold) in tails.iter_mut().zip(own).zip(&thresholds) {
                *tail += if *density < threshold * mean { density * share } else { 0.0 };
            }
        }
        Ok(tails)
    };
    let tails = (0..BATCHES).into_par_iter().map(batch).collect::<Result<Vec<DVector<f64>>>>()?;
    Ok((0..nulls.len())
        .map(|h| (tails.iter().map(|tail| tail[h]).sum::<f64>() / BATCHES as f64).min(1.0))
        .collect())
}
