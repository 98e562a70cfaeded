//! Least squares through an orthonormal basis that skips dependent columns.

use super::dense::{TALL, axpy, columns, combine, cross, dot, product};
use crate::{Error, Result};
use nalgebra::{DMatrix, DVector};

/// A column is aliased when less than this share of its length is new; the rule of R's `lm`.
pub const ALIAS_TOLERANCE: f64 = 1e-7;
/// Cholesky QR magnifies rounding by the inverse of R, for columns of length 1.
const MOST_GROWTH: f64 = 1e4;

/// X[, kept] = QR.
#[derive(Debug, Clone)]
pub struct Basis {
    pub q: DMatrix<f64>,
    pub r: DMatrix<f64>,
    pub kept: Vec<usize>,
}

impl Basis {
    pub fn new(x: &DMatrix<f64>) -> Self {
        Self::with_floor(x, |_, length| ALIAS_TOLERANCE * length)
    }

    /// Keeps column `j` when its new part is longer than `floor(j, its length)`.
    pub fn with_floor(x: &DMatrix<f64>, floor: impl Fn(usize, f64) -> f64) -> Self {
        let quick = (x.nrows() > TALL && x.ncols() > 3).then(|| Self::by_cholesky(x, &floor));
        quick.flatten().unwrap_or_else(|| Self::by_gram_schmidt(x, floor))
    }

    /// Cholesky QR (twice, unless once is accurate) works in whole products, and so reads a tall
    /// matrix only a few times. `None` unless every column is clearly new.
    fn by_cholesky(x: &DMatrix<f64>, floor: impl Fn(usize, f64) -> f64) -> Option<Self> {
        let k = x.ncols();
        let mut basis =
            Self { q: DMatrix::zeros(0, 0), r: DMatrix::identity(k, k), kept: (0..k).collect() };
        for pass in 0..2 {
            let source = if pass == 0 { x } else { &basis.q };
            let gram = cross(source, source);
            let lengths = gram.diagonal().map(f64::sqrt);
            let r = gram.cholesky()?.l().transpose();
            let mut inverse = DMatrix::identity(k, k);
            r.solve_upper_triangular_mut(&mut inverse);
            let growth = (DMatrix::from_diagonal(&lengths) * &inverse).amax();
            let clear = pass > 0 || (0..k).all(|j| r[(j, j)] > 1.01 * floor(j, lengths[j]));
            if !(clear && growth < MOST_GROWTH) {
                return None;
            }
            (basis.q, basis.r) = (product(source, &inverse), r * &basis.r);
            if growth < 10.0 {
                return Some(basis);
            }
        }
        None
    }

    fn by_gram_schmidt(x: &DMatrix<f64>, floor: impl Fn(usize, f64) -> f64) -> Self {
        let n = x.nrows();
        let mut q: Vec<f64> = Vec::with_capacity(x.len());
        let mut r = DMatrix::zeros(x.ncols(), x.ncols());
        let mut kept = Vec::new();
        for (j, original) in columns(x).enumerate() {
            let rank = kept.len();
            let mut rest = original.to_vec();
            let length = dot(&rest, &rest).sqrt();
            let mut remaining = length;
            r.column_mut(rank).fill(0.0);
            // Gram-Schmidt needs a second pass when the first cancels most of the column.
            for _ in 0..2 {
                for (i, earlier) in q.chunks_exact(n).enumerate() {
                    let shared = dot(earlier, &rest);
                    axpy(&mut rest, -shared, earlier);
                    r[(i, rank)] += shared;
                }
                remaining = dot(&rest, &rest).sqrt();
                if remaining > 0.01 * length {
                    break;
                }
            }
            if remaining > floor(j, length) {
                r[(rank, rank)] = remaining;
                q.extend(rest.iter().map(|value| value / remaining));
                kept.push(j);
            }
        }
        let rank = kept.len();
        Self { q: DMatrix::from_vec(n, rank, q), r: r.resize(rank, rank, 0.0), kept }
    }

    pub fn rank(&self) -> usize {
        self.kept.len()
    }

    /// X beta, over the kept columns.
    pub fn fitted(&self, beta: &DVector<f64>) -> Vec<f64> {
        combine(&self.q, (&self.r * beta).as_slice())
    }

    /// X (X'X)^-1, whose transpose turns y into the coefficients.
    pub fn influence(&self) -> DMatrix<f64> {
        product(&self.q, &self.r_inverse().transpose())
    }

    /// The basis of the first `count` kept columns.
    pub fn leading(&self, count: usize) -> Self {
        Self {
            q: self.q.columns(0, count).into_owned(),
            r: self.r.view((0, 0), (count, count)).into_owned(),
            kept: self.kept[..count].to_vec(),
        }
    }

    /// Q'y, and the residuals.
    pub fn split(&self, y: &[f64]) -> (DVector<f64>, Vec<f64>) {
        let mut rest = y.to_vec();
        let mut shared = DVector::zeros(self.rank());
        // The second pass removes what rounding left of a large mean.
        for _ in 0..2 {
            for (total, direction) in shared.iter_mut().zip(columns(&self.q)) {
                let part = dot(direction, &rest);
                axpy(&mut rest, -part, direction);
                *total += part;
            }
        }
        (shared, rest)
    }

    pub fn residuals(&self, y: &[f64]) -> Vec<f64> {
        self.split(y).1
    }

    /// The coefficients of the kept columns, and the residuals.
    pub fn regress(&self, y: &[f64]) -> (DVector<f64>, Vec<f64>) {
        let (mut coefficients, residuals) = self.split(y);
        self.r.solve_upper_triangular_mut(&mut coefficients);
        (coefficients, residuals)
    }

    pub fn r_inverse(&self) -> DMatrix<f64> {
        let mut inverse = DMatrix::identity(self.rank(), self.rank());
        self.r.solve_upper_triangular_mut(&mut inverse);
        inverse
    }

    /// (X'X)^-1 for the kept columns.
    pub fn gram_inverse(&self) -> DMatrix<f64> {
        let inverse = self.r_inverse();
        &inverse * inverse.transpose()
    }
}

/// Refuses residuals that are rounding noise beside the response `y`.
pub fn require_variation(residuals: &[f64], y: &[f64], regression: &str) -> Result<()> {
    if dot(residuals, residuals) > 1e-24 * dot(y, y) {
        return Ok(());
    }
    Err(Error::new(
        "perfect_fit",
        format!("The {regression} fits perfectly, so no residual variation is left to work with."),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{assert_close, noise};

    #[test]
    fn a_tall_matrix_has_the_basis_that_gram_schmidt_gives_it() {
        for (closeness, quick) in [(1.0, true), (1e-3, true), (1e-6, false), (0.0, false)] {
            let mut x = noise(TALL + 7, 5, 1);
            x.set_column(3, &(1e6 * (x.column(1) + closeness * x.column(3))));
            let floor = |_, length: f64| ALIAS_TOLERANCE * length;
            assert_eq!(Basis::by_cholesky(&x, floor).is_some(), quick);
            let (basis, slow) = (Basis::new(&x), Basis::by_gram_schmidt(&x, floor));
            assert_eq!(basis.kept, slow.kept);
            assert!((&basis.q - &slow.q).norm() < 1e-11);
            assert_close(basis.r.as_slice(), slow.r.as_slice(), 1e-12);
        }
    }
}
