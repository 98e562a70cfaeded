//! Several vectors interleaved, so that one pass over a sparse matrix serves them all.

use super::dense::{columns, zeros};
use faer::{MatMut, MatRef};
use nalgebra::DMatrix;
use rayon::prelude::*;

/// One cache line of doubles.
pub const LANES: usize = 8;
pub type Lanes = [f64; LANES];
/// Rows of lanes that stay in the nearest cache while the lanes take turns.
pub const STRETCH: usize = 256;

/// Runs `work` compiled for the widest vector instructions that this processor has. Mark the
/// closure `#[inline(always)]`. Rust fuses no operations, so the result is the same either way.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

#[inline(always)]
pub fn add_scaled<const N: usize>(sum: &mut [f64; N], factor: f64, x: &[f64; N]) {
    // Copies tell the compiler that the two cannot overlap, which it needs to vectorise.
    let (old, x) = (*sum, *x);
    *sum = std::array::from_fn(|i| old[i] + factor * x[i]);
}

/// The inner product within each lane.
pub fn lane_dots<const N: usize>(a: &[[f64; N]], b: &[[f64; N]]) -> [f64; N] {
    vectorised(
        #[inline(always)]
        || {
            let mut sum = [0.0; N];
            for (left, right) in a.iter().zip(b) {
                for ((total, x), y) in sum.iter_mut().zip(left).zip(right) {
                    *total += x * y;
                }
            }
            sum
        },
    )
}

/// y += factor x, with a factor for each lane.
pub fn lane_axpy<const N: usize>(y: &mut [[f64; N]], factors: [f64; N], x: &[[f64; N]]) {
    vectorised(
        #[inline(always)]
        || {
            for (totals, values) in y.iter_mut().zip(x) {
                *totals = std::array::from_fn(|i| totals[i] + factors[i] * values[i]);
            }
        },
    );
}

/// The same vector in every lane.
pub fn splat(x: &[f64]) -> Vec<Lanes> {
    x.iter().map(|&value| [value; LANES]).collect()
}

/// A separate least squares regression in each lane, by modified Gram-Schmidt. The last of
/// `columns` is the response and ends as the residuals. Returns the coefficient of the last
/// regressor, and the sum of squares of that regressor's own part.
pub fn regress_lanes(columns: &mut [Vec<Lanes>]) -> (Lanes, Lanes) {
    let (mut coefficients, mut squares) = ([0.0; LANES], [0.0; LANES]);
    for done in 1..columns.len() {
        let (regressors, later) = columns.split_at_mut(done);
        let regressor = &regressors[done - 1];
        squares = lane_dots(regressor, regressor);
        for column in later {
            let shared = lane_dots(regressor, column);
            coefficients = std::array::from_fn(|i| shared[i] / squares[i]);
            lane_axpy(column, coefficients.map(|value| -value), regressor);
        }
    }
    (coefficients, squares)
}

pub fn lane<const N: usize>(x: &[[f64; N]], index: usize) -> Vec<f64> {
    x.iter().map(|values| values[index]).collect()
}

/// Up to `LANES` vectors of length `n`, padded with zeros.
pub fn interleave(vectors: &[&[f64]], n: usize) -> Vec<Lanes> {
    (0..n)
        .map(|i| std::array::from_fn(|lane| vectors.get(lane).map_or(0.0, |vector| vector[i])))
        .collect()
}

/// Applies an in-place operator on lanes to all columns, a block at a time and in parallel.
pub fn by_lanes(x: &DMatrix<f64>, operator: impl Fn(&mut [Lanes]) + Sync) -> DMatrix<f64> {
    let (n, all) = (x.nrows(), Vec::from_iter(columns(x)));
    let mut result = zeros(n, x.ncols());
    let blocks = result.as_mut_slice().par_chunks_mut((LANES * n).max(1));
    blocks.zip(all.par_chunks(LANES)).for_each(|(target, block)| {
        let mut lanes = interleave(block, n);
        operator(&mut lanes);
        for (at, rows) in lanes.chunks(STRETCH).enumerate() {
            for (lane, column) in target.chunks_exact_mut(n).enumerate() {
                column[at * STRETCH..].iter_mut().zip(rows).for_each(|(to, row)| *to = row[lane]);
            }
        }
    });
    result
}

/// The lanes as the rows of an N x n matrix.
pub fn lane_matrix<const N: usize>(x: &[[f64; N]]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(x.as_flattened(), N, x.len())
}

pub fn lane_matrix_mut<const N: usize>(x: &mut [[f64; N]]) -> MatMut<'_, f64> {
    let count = x.len();
    MatMut::from_column_major_slice_mut(x.as_flattened_mut(), N, count)
}

/// Each row of `x` times its factor.
pub fn scale_lanes<const N: usize>(x: &mut [[f64; N]], factors: &[f64]) {
    for (row, factor) in x.iter_mut().zip(factors) {
        *row = row.map(|value| value * factor);
    }
}

/// Sets to 0 the lanes that an operator has wiped out but for rounding. `squares` are their sums
/// of squares before it.
pub fn clear_rounding(x: &mut [Lanes], squares: Lanes) {
    for (lane, left) in lane_dots(x, x).into_iter().enumerate() {
        if left > 0.0 && left < 1e-22 * squares[lane] {
            x.iter_mut().for_each(|row| row[lane] = 0.0);
        }
    }
}
