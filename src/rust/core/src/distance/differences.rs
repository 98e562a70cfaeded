//! Each value less the mean of its neighbours or of its group.

use crate::geometry::{Neighbours, Points};
use crate::linalg::Groups;
use crate::linalg::dense::scale_rows;
use crate::{Result, Runtime};
use nalgebra::DMatrix;
use rayon::prelude::*;

pub fn within_groups(x: &DMatrix<f64>, groups: &Groups) -> DMatrix<f64> {
    let inverse: Vec<f64> = groups.sizes().iter().map(|size| 1.0 / size).collect();
    x - groups.expand_rows(&scale_rows(&groups.sum_rows(x), &inverse))
}

/// The neighbours are the points at a positive distance up to `radius`, in the units of the
/// coordinates, or without a radius the nearest of those. Also counts the rows with none, which get 0.
pub fn from_neighbours(
    points: &Points,
    x: &DMatrix<f64>,
    radius: Option<f64>,
    runtime: &Runtime,
) -> Result<(DMatrix<f64>, usize)> {
    let (firsts, location) = points.distinct();
    let distinct = points.subset(&firsts);
    // A column for each location: its sums, then its number of rows.
    let sums = Groups::new(location.clone())
        .sum_rows(&x.clone().insert_column(x.ncols(), 1.0))
        .transpose();
    let tree = Neighbours::new(&distinct, distinct.len());
    let around = |i: usize| {
        runtime.check()?;
        let near = match radius {
            Some(radius) => tree.within(i, points.chord_of(radius / points.diameter)),
            None => tree.window(i, 2, None),
        };
        let mut total = nalgebra::DVector::zeros(sums.nrows());
        near.into_iter().filter(|&j| j != i).for_each(|j| total += sums.column(j));
        Ok(total)
    };
    let totals = (0..distinct.len()).into_par_iter().map(around).collect::<Result<Vec<_>>>()?;
    let count = |i: usize| totals[location[i]][x.ncols()];
    let difference = |i: usize, j: usize| {
        if count(i) > 0.0 { x[(i, j)] - totals[location[i]][j] / count(i) } else { 0.0 }
    };
    Ok((
        DMatrix::from_fn(x.nrows(), x.ncols(), difference),
        (0..x.nrows()).filter(|&i| count(i) == 0.0).count(),
    ))
}
