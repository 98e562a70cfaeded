//! The lag model y = rho W y + X beta + offset + e, by quasi-maximum likelihood.

use super::qmle_covariance::covariance;
use super::{Fit, bordered};
use crate::Result;
use crate::engine::LogDet;
use crate::likelihood::{LagProfile, Maximum, gaussian_log_likelihood, maximise_anywhere};
use crate::linalg::dense::plus;
use crate::linalg::{Basis, dot, require_variation};
use nalgebra::DVector;

/// The response of a lag model. An offset enters the mean, so it leaves y but not Wy.
#[derive(Debug, Clone)]
pub struct Response {
    /// y less the offset.
    pub own: Vec<f64>,
    pub lag: Vec<f64>,
    pub offset: Option<Vec<f64>>,
}

impl Response {
    pub fn new(weights: &crate::weights::Weights, y: &[f64], offset: Option<&[f64]>) -> Self {
        Self {
            own: offset.map_or_else(|| y.to_vec(), |offset| plus(y, -1.0, offset)),
            lag: weights.lag(y),
            offset: offset.map(<[f64]>::to_vec),
        }
    }

    /// X beta plus the offset.
    pub fn with_offset(&self, trend: Vec<f64>) -> Vec<f64> {
        self.offset.as_ref().map_or_else(|| trend.clone(), |offset| plus(&trend, 1.0, offset))
    }
}

/// The estimate alone, for callers that need no standard errors.
#[derive(Debug, Clone)]
pub struct Estimate {
    pub rho: f64,
    pub beta: DVector<f64>,
    pub residuals: Vec<f64>,
    pub maximum: Maximum,
}

/// `count` is the number of innovations for each copy of the log-determinant: n in a cross-section.
pub fn profile(log_det: &LogDet, y: &Response, x: &Basis, count: f64) -> LagProfile {
    let scaled: Vec<f64> = y.lag.iter().map(|value| value / log_det.spectrum.radius).collect();
    LagProfile::new(&x.residuals(&plus(&y.own, -1.0, &scaled)), &x.residuals(&scaled), count)
}

pub fn estimate_at(
    log_det: &LogDet,
    y: &Response,
    x: &Basis,
    maximum: Maximum,
) -> Result<Estimate> {
    let rho = log_det.spectrum.rho(maximum.gap);
    let (beta, residuals) = x.regress(&plus(&y.own, -rho, &y.lag));
    require_variation(&residuals, &y.own, "lag model")?;
    Ok(Estimate { rho, beta, residuals, maximum })
}

pub fn estimate(log_det: &LogDet, y: &Response, x: &Basis) -> Result<Estimate> {
    require_variation(&x.residuals(&y.own), &y.own, "regression")?;
    let profile = profile(log_det, y, x, y.own.len() as f64);
    // An exact spatial relation has its least sum of squares at 0 and no finite likelihood.
    require_variation(&[profile.least().sqrt()], &y.own, "lag model")?;
    estimate_at(log_det, y, x, maximise_anywhere(log_det, &profile)?)
}

pub fn qmle(log_det: &LogDet, y: &Response, x: &Basis, sandwich: bool) -> Result<Fit> {
    let map = log_det.map;
    map.reserve_traces()?;
    let Estimate { rho, beta, residuals, maximum } = estimate(log_det, y, x)?;
    let resolvent = map.parallel_resolvent(rho)?;
    let mean = y.with_offset(x.fitted(&beta));
    let expected_lag = map.weights.lag(&resolvent.solve(&mean, false));
    let traces = map.fitted_traces(log_det, rho, Some(&resolvent))?;
    let blocks = covariance(x, &expected_lag, &traces, &residuals, sandwich);
    let (squares, n) = (dot(&residuals, &residuals), map.n() as f64);
    Ok(Fit {
        rho: Some(rho),
        beta,
        lambda: None,
        covariance: bordered(&blocks.spatial, &blocks.mixed.transpose(), &blocks.beta),
        residuals,
        variance: squares / n,
        log_likelihood: Some(gaussian_log_likelihood(squares, n) + resolvent.log_det()),
        at_bound: maximum.at_bound,
        first_stage: None,
    })
}
