//! The whitening carries the shock of a cluster into the rows of its neighbours, whose scores are
//! then correlated with its own. Sums by cluster miss that part of a slope's variance.

use crate::linalg::{Groups, LANES, Lanes, add_scaled, columns};
use crate::regression::RowOperator;
use crate::{Result, Runtime};
use nalgebra::DMatrix;
use rayon::prelude::*;

/// Beyond this many multiplications, a factor that is typical of compact clusters is used.
const MOST_WORK: usize = 4_000_000_000;
const TYPICAL: f64 = 1.2;
const LARGEST: f64 = 2.0;

/// For each column of `influence`, the true standard error over the clustered one, if the errors
/// were nothing but independent shocks to the clusters.
pub fn factors(
    influence: &DMatrix<f64>,
    clusters: &Groups,
    places: &Groups,
    whitening: &impl RowOperator,
    runtime: &Runtime,
) -> Result<Vec<f64>> {
    // Shocks to single places are noise, which the whitening has allowed for.
    if clusters.is_nested_in(places) {
        return Ok(vec![1.0; influence.ncols()]);
    }
    if influence.nrows() * clusters.count * (influence.ncols() + 30) > MOST_WORK {
        return Ok(vec![TYPICAL; influence.ncols()]);
    }
    let block = |first: usize| {
        runtime.check()?;
        let indicator = |&own: &usize| std::array::from_fn(|lane| f64::from(own == first + lane));
        let mut shocks: Vec<Lanes> = clusters.labels.iter().map(indicator).collect();
        whitening.apply(&mut shocks, false);
        Ok(columns(influence).map(|a| variances(a, &shocks, clusters)).collect::<Vec<_>>())
    };
    let firsts = (0..clusters.count).into_par_iter().step_by(LANES);
    let blocks = firsts.map(block).collect::<Result<Vec<_>>>()?;
    let factor = |j: usize| {
        let [whole, seen] = [0, 1].map(|at| blocks.iter().map(|all| all[j][at]).sum::<f64>());
        if whole > seen { (whole / seen).sqrt().min(LARGEST) } else { 1.0 }
    };
    Ok((0..influence.ncols()).map(factor).collect())
}

/// What these shocks add to the variance of a'y, and to its estimate from sums by cluster.
fn variances(a: &[f64], shocks: &[Lanes], clusters: &Groups) -> [f64; 2] {
    let (mut sums, mut total) = (vec![[0.0; LANES]; clusters.count], [0.0; LANES]);
    for ((&weight, row), &own) in a.iter().zip(shocks).zip(&clusters.labels) {
        add_scaled(&mut sums[own], weight, row);
    }
    sums.iter().for_each(|sum| add_scaled(&mut total, 1.0, sum));
    [&total[..], sums.as_flattened()].map(|values| values.iter().map(|x| x * x).sum())
}
