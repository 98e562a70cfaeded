//! Several vectors interleaved, so that one pass over a sparse matrix serves them all.

use super::dense::{columns, from_columns};
use faer::{MatMut, MatRef};
use nalgebra::DMatrix;
use rayon::prelude::*;

/// One cache line of doubles.
pub const LANES: usize = 8;
pub type Lanes = [f64; LANES];

/// Runs `work` compiled for the widest vector instructions that this processor has. Mark the
/// closure `#[inline(always)]`. Rust fuses no operations, so the result is the same either way.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

#[inline(always)]
pub fn add_scaled<const N: usize>(sum: &mut [f64; N], factor: f64, x: &[f64; N]) {
    for (total, value) in sum.iter_mut().zip(x) {
        *total += factor * value;
    }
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
pub fn lane_axpy(y: &mut [Lanes], factors: Lanes, x: &[Lanes]) {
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
    let all: Vec<&[f64]> = columns(x).collect();
    let transform = |block: &[&[f64]]| {
        let mut lanes = interleave(block, x.nrows());
        operator(&mut lanes);
        (0..block.len()).map(move |index| lane(&lanes, index))
    };
    from_columns(x.nrows(), all.par_chunks(LANES).flat_map_iter(transform).collect::<Vec<_>>())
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
pub fn scale_lanes(x: &mut [Lanes], factors: &[f64]) {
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
