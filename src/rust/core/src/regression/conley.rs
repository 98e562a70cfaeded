//! Conley's covariance: the scores of pairs of places within a cutoff, weighted by a kernel.

use crate::geometry::{Neighbours, Points};
use crate::{Result, Runtime};
use nalgebra::DMatrix;
use rayon::prelude::*;

/// The work is cut into this many parts whatever the threads, so that the sums do not vary.
const PARTS: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kernel {
    Bartlett,
    Uniform,
}

/// A covariance for each of `cutoffs`, in the unit of the coordinates. `scores` has a row for each
/// point. There is no small-sample factor, and a result need not be positive.
pub fn covariances(
    points: &Points,
    scores: &DMatrix<f64>,
    kernel: Kernel,
    cutoffs: &[f64],
    runtime: &Runtime,
) -> Result<Vec<DMatrix<f64>>> {
    let (n, k) = scores.shape();
    runtime.reserve((n * (2 * k + 16)) as f64, "Conley's standard errors")?;
    // Neighbours on the map are then neighbours in memory.
    let order = Neighbours::new(points, n).spatial_order();
    let (points, scores) = (points.subset(&order), scores.select_rows(&order).transpose());
    let tree = Neighbours::new(&points, n);
    let one = |&cutoff: &f64| {
        let reach = cutoff / points.diameter;
        let part = |at: usize| {
            let (mut half, mut near) = (DMatrix::zeros(k, k), nalgebra::DVector::zeros(k));
            for i in at * n / PARTS..(at + 1) * n / PARTS {
                runtime.check()?;
                near.axpy(0.5, &scores.column(i), 0.0);
                for j in tree.around(i, points.chord_of(reach)).filter(|&j| j < i) {
                    let weight = match kernel {
                        Kernel::Bartlett => (1.0 - points.distance(i, j) / reach).max(0.0),
                        Kernel::Uniform => 1.0,
                    };
                    let other = &scores.as_slice()[j * k..][..k];
                    near.as_mut_slice()
                        .iter_mut()
                        .zip(other)
                        .for_each(|(sum, s)| *sum += weight * s);
                }
                half.ger(1.0, &near, &scores.column(i), 1.0);
            }
            Ok(half)
        };
        let parts = (0..PARTS).into_par_iter().map(part).collect::<Result<Vec<_>>>()?;
        let half = parts.into_iter().fold(DMatrix::zeros(k, k), |sum, part| sum + part);
        Ok(&half + half.transpose())
    };
    cutoffs.iter().map(one).collect()
}
