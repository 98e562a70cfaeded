//! Each value less the mean of its neighbours or of its group.

use crate::geometry::{Neighbours, Points};
use crate::linalg::by_column;
use crate::linalg::dense::columns;
use crate::{Result, Runtime};
use nalgebra::DMatrix;
use rayon::prelude::*;

/// The sums of each column within groups, a column per group with the group's size last.
fn group_sums(x: &DMatrix<f64>, group: &[usize]) -> DMatrix<f64> {
    let mut sums = DMatrix::zeros(x.ncols() + 1, group.iter().max().map_or(0, |last| last + 1));
    for (j, values) in columns(x).enumerate() {
        values.iter().zip(group).for_each(|(value, &at)| sums[(j, at)] += value);
    }
    group.iter().for_each(|&at| sums[(x.ncols(), at)] += 1.0);
    sums
}

pub fn within_groups(x: &DMatrix<f64>, group: &[usize]) -> DMatrix<f64> {
    by_column(x, |values| {
        let sums = group_sums(&DMatrix::from_column_slice(values.len(), 1, values), group);
        values.iter().zip(group).map(|(value, &at)| value - sums[(0, at)] / sums[(1, at)]).collect()
    })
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
    let (distinct, sums) = (points.subset(&firsts), group_sums(x, &location));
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
