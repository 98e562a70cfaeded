//! Estimators of the lag, error and combined models.
//!
//! Their regressors must have full column rank; `Basis::new(x).kept` finds such a set.

pub mod combined_model;
pub mod effects;
pub mod error_model;
pub mod error_slopes;
pub mod instruments;
pub mod lag_model;
pub mod moments;
pub mod moving_average;
pub mod panel;
mod panel_adjusted;
mod panel_bias;
mod panel_qmle;
pub mod panel_transition;
mod qmle_covariance;
pub mod static_panel;
pub mod unilateral;
pub mod varying;
pub mod zoom;

use crate::linalg::Basis;
use nalgebra::{DMatrix, DVector};

#[derive(Debug, Clone)]
pub struct Fit {
    /// The lag coefficient.
    pub rho: Option<f64>,
    pub beta: DVector<f64>,
    /// The error coefficient, when it was estimated.
    pub lambda: Option<f64>,
    /// Of rho, beta and lambda, in that order, as far as they are present.
    pub covariance: DMatrix<f64>,
    /// The estimated innovations.
    pub residuals: Vec<f64>,
    pub variance: f64,
    pub log_likelihood: Option<f64>,
    pub at_bound: bool,
    pub first_stage: Option<instruments::FirstStage>,
}

/// A basis of regressors that are known to be independent, however much a filter shrinks them.
pub fn full_basis(x: &DMatrix<f64>) -> Basis {
    Basis::with_floor(x, |_, _| 0.0)
}

/// The third moment and the fourth cumulant of the residuals, in units of their variance.
pub(crate) fn shape_of(residuals: &[f64]) -> (f64, f64) {
    let moment =
        |power| residuals.iter().map(|e| e.powi(power)).sum::<f64>() / residuals.len() as f64;
    (moment(3) / moment(2).powf(1.5), moment(4) / moment(2).powi(2) - 3.0)
}

/// The symmetric matrix [a b; b' c].
pub(crate) fn bordered(a: &DMatrix<f64>, b: &DMatrix<f64>, c: &DMatrix<f64>) -> DMatrix<f64> {
    let k = a.nrows();
    DMatrix::from_fn(k + c.nrows(), k + c.nrows(), |i, j| match (i < k, j < k) {
        (true, true) => a[(i, j)],
        (true, false) => b[(i, j - k)],
        (false, true) => b[(j, i - k)],
        (false, false) => c[(i - k, j - k)],
    })
}

#[cfg(test)]
mod tests;
