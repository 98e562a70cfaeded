//! The error model y = X beta + u, u = lambda W u + e.

use super::moments::MomentEstimate;
use super::qmle_covariance::covariance;
use super::{Fit, bordered, full_basis};
use crate::Result;
use crate::engine::{LogDet, Map, Resolvent};
use crate::likelihood::{ANNIHILATED, ErrorDesign, gaussian_log_likelihood, maximise};
use crate::linalg::dense::{combine, plus};
use crate::linalg::{Basis, cross, dot, product, require_variation};
use nalgebra::DMatrix;

/// Least squares after the filter I - lambda W, and the basis of the filtered regressors.
/// `lost` is the number of degrees of freedom that the filter takes.
pub fn filtered_fit(
    map: &Map,
    y: &[f64],
    x: &DMatrix<f64>,
    lambda: f64,
    lost: usize,
) -> Result<(Fit, Basis)> {
    let basis = full_basis(&map.weights.filter_columns(lambda, x));
    let (beta, residuals) = basis.regress(&map.weights.filter(lambda, y));
    require_variation(&residuals, y, "regression")?;
    let variance = dot(&residuals, &residuals) / (map.n() - lost) as f64;
    let fit = Fit {
        rho: None,
        beta,
        lambda: None,
        covariance: variance * basis.gram_inverse(),
        residuals,
        variance,
        log_likelihood: None,
        at_bound: false,
        first_stage: None,
    };
    Ok((fit, basis))
}

fn log_likelihood(fit: &Fit, resolvent: &Resolvent) -> Option<f64> {
    let n = fit.residuals.len() as f64;
    Some(gaussian_log_likelihood(n * fit.variance, n) + resolvent.log_det())
}

/// Whether I - lambda W is the difference operator of a map with unit eigenvalues.
pub fn is_unit_root(map: &Map, lambda: f64) -> Result<bool> {
    Ok(map.known_roots() > 0 && map.spectrum()?.gap(lambda).abs() < 1e-14)
}

/// The columns that a filter at the unit root leaves independent, judged by their size before it.
pub fn columns_left_at_root(map: &Map, x: &Basis, lambda: f64) -> Vec<usize> {
    let left = Basis::with_floor(&map.weights.filter_columns(lambda, &x.q), |_, _| ANNIHILATED);
    left.kept.iter().map(|&j| x.kept[j]).collect()
}

/// GLS at a given lambda, which may be the unit root itself.
pub fn gls(map: &Map, y: &[f64], x: &DMatrix<f64>, lambda: f64) -> Result<Fit> {
    if is_unit_root(map, lambda)? {
        return Ok(filtered_fit(map, y, x, lambda, map.known_roots())?.0);
    }
    let resolvent = map.resolvent(lambda)?;
    let (fit, _) = filtered_fit(map, y, x, lambda, 0)?;
    Ok(Fit { log_likelihood: log_likelihood(&fit, &resolvent), ..fit })
}

/// QMLE, which is also feasible GLS. `basis` spans `x`.
pub fn qmle(
    log_det: &LogDet,
    y: &[f64],
    x: &DMatrix<f64>,
    basis: &Basis,
    sandwich: bool,
) -> Result<(Fit, Resolvent)> {
    let map = log_det.map;
    require_variation(&basis.residuals(y), y, "regression")?;
    let maximum = maximise(log_det, &ErrorDesign::new(map, basis)?.profile(y))?;
    let lambda = log_det.spectrum.rho(maximum.gap);
    let (filtered, resolvent) =
        rayon::join(|| filtered_fit(map, y, x, lambda, 0), || map.resolvent(lambda));
    let ((fit, filtered), resolvent) = (filtered?, resolvent?);
    let blocks = covariance(
        &filtered,
        &vec![0.0; map.n()],
        &map.traces(&resolvent)?,
        &fit.residuals,
        sandwich,
    );
    let fit = Fit {
        lambda: Some(lambda),
        covariance: bordered(&blocks.beta, &blocks.mixed, &blocks.spatial),
        log_likelihood: log_likelihood(&fit, &resolvent),
        at_bound: maximum.at_bound,
        ..fit
    };
    Ok((fit, resolvent))
}

/// Feasible GLS at the moment estimator of Kelejian and Prucha (1999).
pub fn generalised_moments(map: &Map, y: &[f64], x: &DMatrix<f64>, basis: &Basis) -> Result<Fit> {
    let errors = basis.residuals(y);
    require_variation(&errors, y, "regression")?;
    let estimate = MomentEstimate::new(map, &errors)?;
    let (fit, filtered) = filtered_fit(map, y, x, estimate.lambda, 0)?;
    let influence = product(&filtered.q, &filtered.r_inverse().transpose());
    let (mixed, own) = estimate.covariance(&vec![0.0; map.n()], &influence, &fit.residuals, false);
    Ok(Fit {
        lambda: Some(estimate.lambda),
        covariance: bordered(&fit.covariance, &mixed, &own),
        ..fit
    })
}

/// Replaces the GLS coefficients of `fit` by those of OLS, with their covariance under the error
/// model: sigma² (X'X)^-1 X'(A'A)^-1 X (X'X)^-1, which costs one solve per regressor.
pub fn into_ols(
    map: &Map,
    mut fit: Fit,
    y: &[f64],
    x: &DMatrix<f64>,
    basis: &Basis,
    lambda: f64,
    resolvent: &Resolvent,
) -> Fit {
    let influence =
        product(&resolvent.solve_columns(&basis.q, true), &basis.r_inverse().transpose());
    let k = basis.rank();
    fit.beta = basis.regress(y).0;
    fit.covariance
        .view_mut((0, 0), (k, k))
        .copy_from(&(fit.variance * cross(&influence, &influence)));
    if fit.lambda.is_some() {
        fit.covariance.view_mut((0, k), (k, 1)).fill(0.0);
        fit.covariance.view_mut((k, 0), (1, k)).fill(0.0);
    }
    fit.residuals = map.weights.filter(lambda, &plus(y, -1.0, &combine(x, fit.beta.as_slice())));
    fit.log_likelihood = None;
    fit
}
