//! The covariance of the QMLE in closed form, which stays accurate however large the traces are.
//!
//! Let mu be the expected spatial lag (0 in the error model), with coefficients b and residuals m
//! on X, and let C = G - I tr G / n. The score of the spatial coefficient, cleared of beta and the
//! variance, is s = (m'e + e'Ce) / sigma². Its error is s over the information, and that of beta
//! is (X'X)^-1 X'e less b times it. Lee's (2004) sandwich adds what skewness and kurtosis do to s.

use super::shape_of;
use crate::engine::Traces;
use crate::linalg::{Basis, dot};
use nalgebra::{DMatrix, DVector};

pub(super) struct Blocks {
    pub spatial: DMatrix<f64>,
    /// k x 1.
    pub mixed: DMatrix<f64>,
    pub beta: DMatrix<f64>,
}

pub(super) fn covariance(
    x: &Basis,
    expected_lag: &[f64],
    traces: &Traces,
    residuals: &[f64],
    sandwich: bool,
) -> Blocks {
    let n = residuals.len() as f64;
    let variance = dot(residuals, residuals) / n;
    let (b, m) = x.regress(expected_lag);
    let information = dot(&m, &m) / variance + traces.information();
    let (mut score_variance, mut with_beta) = (information, DVector::zeros(x.rank()));
    if sandwich {
        let (skewness, kurtosis) = shape_of(residuals);
        let c: Vec<f64> = traces.diagonal.iter().map(|d| d - traces.plain / n).collect();
        score_variance += 2.0 * skewness * dot(&m, &c) / variance.sqrt() + kurtosis * dot(&c, &c);
        with_beta = x.regress(&c).0 * (skewness * variance.sqrt() / information);
    }
    let spatial = score_variance / information.powi(2);
    let carried = &with_beta * b.transpose();
    Blocks {
        spatial: DMatrix::from_element(1, 1, spatial),
        mixed: DMatrix::from_column_slice(x.rank(), 1, (&with_beta - spatial * &b).as_slice()),
        beta: variance * x.gram_inverse() + spatial * &b * b.transpose()
            - &carried
            - carried.transpose(),
    }
}
