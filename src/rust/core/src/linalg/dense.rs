//! Dense helpers. nalgebra owns the matrices; faer does the long products and the eigenproblems.

use super::vectorised;
use crate::{Error, Result};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par, Side};
use nalgebra::DMatrix;
use rayon::prelude::*;

/// Products with more rows run in parallel, over bands that do not depend on the threads.
pub const TALL: usize = 50_000;
const BAND: usize = 4096;

/// Unlike nalgebra's, it leaves the memory untouched until a thread writes to it.
pub fn zeros(rows: usize, columns: usize) -> DMatrix<f64> {
    DMatrix::from_vec(rows, columns, vec![0.0; rows * columns])
}

pub fn view(x: &DMatrix<f64>) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(x.as_slice(), x.nrows(), x.ncols())
}

pub fn view_mut(x: &mut DMatrix<f64>) -> MatMut<'_, f64> {
    let (rows, columns) = x.shape();
    MatMut::from_column_major_slice_mut(x.as_mut_slice(), rows, columns)
}

pub fn column(x: &DMatrix<f64>, j: usize) -> &[f64] {
    &x.as_slice()[j * x.nrows()..(j + 1) * x.nrows()]
}

pub fn columns(x: &DMatrix<f64>) -> impl Iterator<Item = &[f64]> {
    (0..x.ncols()).map(|j| column(x, j))
}

/// A matrix of `rows` rows from its columns.
pub fn from_columns<C: AsRef<[f64]>>(
    rows: usize,
    columns: impl IntoIterator<Item = C>,
) -> DMatrix<f64> {
    let columns = columns.into_iter();
    let mut values = Vec::with_capacity(rows * columns.size_hint().0);
    let mut count = 0;
    for next in columns {
        values.extend_from_slice(next.as_ref());
        count += 1;
    }
    DMatrix::from_vec(rows, count, values)
}

/// The columns of `a`, then those of `b`.
pub fn join(a: &DMatrix<f64>, b: &DMatrix<f64>) -> DMatrix<f64> {
    DMatrix::from_vec(a.nrows(), a.ncols() + b.ncols(), [a.as_slice(), b.as_slice()].concat())
}

pub fn select(x: &DMatrix<f64>, which: &[usize]) -> DMatrix<f64> {
    from_columns(x.nrows(), which.iter().map(|&j| column(x, j)))
}

/// Each row of `x` times its factor.
pub fn scale_rows(x: &DMatrix<f64>, factors: &[f64]) -> DMatrix<f64> {
    by_column(x, |values| times(values, factors))
}

/// The sum of squares of each row.
pub fn row_squares(x: &DMatrix<f64>) -> Vec<f64> {
    let mut squares = vec![0.0; x.nrows()];
    for values in columns(x) {
        squares.iter_mut().zip(values).for_each(|(sum, value)| *sum += value * value);
    }
    squares
}

/// The elementwise product.
pub fn times(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(x, y)| x * y).collect()
}

/// y + factor x.
pub fn plus(y: &[f64], factor: f64, x: &[f64]) -> Vec<f64> {
    y.iter().zip(x).map(|(a, b)| a + factor * b).collect()
}

pub fn by_column(x: &DMatrix<f64>, transform: impl Fn(&[f64]) -> Vec<f64>) -> DMatrix<f64> {
    from_columns(x.nrows(), columns(x).map(transform))
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(x, y)| x * y).sum();
    super::lane_dots(a_blocks, b_blocks).iter().sum::<f64>() + rest
}

/// y += factor x.
pub fn axpy(y: &mut [f64], factor: f64, x: &[f64]) {
    vectorised(
        #[inline(always)]
        || {
            for (total, value) in y.iter_mut().zip(x) {
                *total += factor * value;
            }
        },
    );
}

/// Replaces each value by its `image`, in a loop that vectorises if `image` has no branch or call.
pub fn map_in_place(values: &mut [f64], image: impl Fn(f64) -> f64) {
    vectorised(
        #[inline(always)]
        || {
            for value in values {
                *value = image(*value);
            }
        },
    );
}

/// The product of two views.
pub fn multiply(a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> DMatrix<f64> {
    let mut result = DMatrix::zeros(a.nrows(), b.ncols());
    matmul(view_mut(&mut result), Accum::Add, a, b, 1.0, Par::Seq);
    result
}

/// AB.
pub fn product(a: &DMatrix<f64>, b: &DMatrix<f64>) -> DMatrix<f64> {
    let mut result = zeros(a.nrows(), b.ncols());
    accumulate(&mut result, 1.0, a, view(b));
    result
}

/// sum += factor AB.
pub fn accumulate(sum: &mut DMatrix<f64>, factor: f64, a: &DMatrix<f64>, b: MatRef<'_, f64>) {
    let add =
        |sum: MatMut<'_, f64>, a: MatRef<'_, f64>| matmul(sum, Accum::Add, a, b, factor, Par::Seq);
    if a.nrows() <= TALL {
        return add(view_mut(sum), view(a));
    }
    let (mut rest, mut bands) = (view_mut(sum), Vec::new());
    while rest.nrows() > 0 {
        let height = BAND.min(rest.nrows());
        let (top, below) = rest.split_at_row_mut(height);
        bands.push(top);
        rest = below;
    }
    bands.into_par_iter().enumerate().for_each(|(at, sum)| add(sum, band(a, at)));
}

/// A'B.
pub fn cross(a: &DMatrix<f64>, b: &DMatrix<f64>) -> DMatrix<f64> {
    let bands = a.nrows().div_ceil(BAND);
    if a.nrows() <= TALL || a.ncols().min(b.ncols()) > BAND / 16 {
        return multiply(view(a).transpose(), view(b));
    }
    let part = |at: usize| multiply(band(a, at).transpose(), band(b, at));
    let parts: Vec<DMatrix<f64>> = (0..bands).into_par_iter().map(part).collect();
    parts.into_iter().sum()
}

/// |X'X|², from the blocks of X'X on and below its diagonal.
pub fn gram_norm_squared(x: &DMatrix<f64>) -> f64 {
    const WIDTH: usize = 64;
    if x.ncols() <= WIDTH {
        return cross(x, x).norm_squared();
    }
    let part = |first: usize| {
        let (width, later) = (WIDTH.min(x.ncols() - first), x.ncols() - first);
        let block =
            multiply(view(x).subcols(first, later).transpose(), view(x).subcols(first, width));
        2.0 * block.norm_squared() - block.rows(0, width).norm_squared()
    };
    (0..x.ncols()).step_by(WIDTH).map(part).sum()
}

/// |X' diag(a²) X|² for each column a of `weights`, from the squared entries of XX', which they share.
pub fn scaled_gram_norms(x: &DMatrix<f64>, weights: &DMatrix<f64>) -> Vec<f64> {
    const HEIGHT: usize = 128;
    let squares = weights.component_mul(weights);
    let slab = |first: usize| {
        let height = HEIGHT.min(x.nrows() - first);
        let mut inner = multiply(view(x).subrows(first, height), view(x).transpose());
        inner.apply(|entry| *entry *= *entry);
        multiply(view(&inner), view(&squares)).component_mul(&squares.rows(first, height)).row_sum()
    };
    let slabs: Vec<_> = (0..x.nrows()).into_par_iter().step_by(HEIGHT).map(slab).collect();
    (0..weights.ncols()).map(|j| slabs.iter().map(|sums| sums[j]).sum()).collect()
}

fn band(x: &DMatrix<f64>, at: usize) -> MatRef<'_, f64> {
    view(x).subrows(at * BAND, BAND.min(x.nrows() - at * BAND))
}

/// What is left of `x` beside the orthonormal columns of `q`.
pub fn beside(q: &DMatrix<f64>, mut x: DMatrix<f64>) -> DMatrix<f64> {
    let shared = cross(q, &x);
    accumulate(&mut x, -1.0, q, view(&shared));
    x
}

/// Xb.
pub fn combine(x: &DMatrix<f64>, coefficients: &[f64]) -> Vec<f64> {
    let mut sum = vec![0.0; x.nrows()];
    for (values, &factor) in columns(x).zip(coefficients) {
        axpy(&mut sum, factor, values);
    }
    sum
}

fn no_eigenvalues<E>(_: E) -> Error {
    Error::numerical("An eigenvalue computation did not converge.")
}

/// Eigenvalues in decreasing order, and their eigenvectors.
pub fn symmetric_eigen(x: &DMatrix<f64>) -> Result<(Vec<f64>, DMatrix<f64>)> {
    let n = x.nrows();
    if n == 0 {
        return Ok((Vec::new(), x.clone()));
    }
    let eigen = view(x).self_adjoint_eigen(Side::Lower).map_err(no_eigenvalues)?;
    Ok((
        (0..n).rev().map(|i| eigen.S()[i]).collect(),
        DMatrix::from_fn(n, n, |i, j| eigen.U()[(i, n - 1 - j)]),
    ))
}

/// In increasing order.
pub fn symmetric_eigenvalues(x: &DMatrix<f64>) -> Result<Vec<f64>> {
    view(x).self_adjoint_eigenvalues(Side::Lower).map_err(no_eigenvalues)
}

/// Real and imaginary parts.
pub fn eigenvalues(x: &DMatrix<f64>) -> Result<Vec<(f64, f64)>> {
    let values = view(x).eigenvalues().map_err(no_eigenvalues)?;
    Ok(values.iter().map(|value| (value.re, value.im)).collect())
}

/// The inverse of a positive definite matrix whose rows may differ wildly in scale.
pub fn invert_positive(x: &DMatrix<f64>, what: &str) -> Result<DMatrix<f64>> {
    let scale = x.diagonal().map(|d| 1.0 / d.sqrt());
    let scales = &scale * scale.transpose();
    let factor = x.component_mul(&scales).cholesky();
    factor
        .map(|factor| factor.inverse().component_mul(&scales))
        .filter(|inverse| inverse.iter().all(|value| value.is_finite()))
        .ok_or_else(|| Error::new("not_identified", format!("{what} is singular.")))
}
