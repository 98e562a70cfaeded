//! The model y = rho W y + X beta + offset + u, u = lambda M u + e, by quasi-maximum likelihood.
//!
//! Write A = I - rho W, B = I - lambda M, G = W A^-1 and H = M B^-1. The information is cleared of
//! beta and the variance in closed form, which leaves a 2 x 2 matrix to invert.

use super::lag_model::{self, Response};
use super::{Fit, bordered, full_basis};
use crate::Result;
use crate::engine::{LogDet, Map, Resolvent};
use crate::likelihood::{CombinedProfile, gaussian_log_likelihood};
use crate::linalg::dense::{axpy, combine, from_columns, invert_positive, plus, select};
use crate::linalg::{Basis, LANES, columns, cross, dot, lane_dots, require_variation};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

/// The expected information takes two solves for each unit, which is under a second up to here.
/// Larger maps get the observed information.
const MOST_EXPECTED: usize = 4000;

#[derive(Debug, Clone)]
pub struct Combined {
    pub fit: Fit,
    /// Is the covariance from the observed information?
    pub observed: bool,
    pub lambda_at_bound: bool,
    /// The next highest peak: its rho, its lambda, and how much lower its log-likelihood is.
    pub rival: Option<[f64; 3]>,
}

/// `basis` is that of `x`. With one map, pass the same log-determinant twice.
pub fn qmle(
    log_dets: [&LogDet; 2],
    y: &Response,
    x: &DMatrix<f64>,
    basis: &Basis,
) -> Result<Combined> {
    let [lag, error] = log_dets;
    let rest = basis.residuals(&y.own);
    require_variation(&rest, &y.own, "regression")?;
    let least = lag_model::profile(lag, y, basis, 1.0).least();
    require_variation(&[least.sqrt()], &y.own, "lag model")?;
    let peaks = CombinedProfile::new(log_dets, [&y.own, &y.lag], basis)?.peaks()?;
    let best = peaks[0];
    let (rho, lambda) = (lag.spectrum.rho(best.lag.gap), error.spectrum.rho(best.error.gap));

    let (x, filter) = (select(x, &basis.kept), &error.map.weights);
    let filtered = full_basis(&filter.filter_columns(lambda, &x));
    let (beta, residuals) = filtered.regress(&filter.filter(lambda, &plus(&y.own, -rho, &y.lag)));
    require_variation(&residuals, &y.own, "combined model")?;
    let (squares, n) = (dot(&residuals, &residuals), residuals.len() as f64);
    let (trend, variance) = (combine(&x, beta.as_slice()), squares / n);
    let at = Estimate { lag, error, rho, lambda, filtered: &filtered, variance };
    let observed = residuals.len() > MOST_EXPECTED;
    let information = if observed {
        at.observed(y, &x, &trend, &residuals)?
    } else {
        at.expected(&y.with_offset(trend))?
    };
    let exact = |of: &LogDet, gap: f64| Ok(of.exact_reduced(gap)? + of.roots() * gap.ln());
    let (first, second): (Result<f64>, Result<f64>) =
        rayon::join(|| exact(lag, best.lag.gap), || exact(error, best.error.gap));
    let rival = peaks.get(1).map(|peak| {
        let drop = best.height - peak.height;
        [lag.spectrum.rho(peak.lag.gap), error.spectrum.rho(peak.error.gap), drop]
    });
    let fit = Fit {
        rho: Some(rho),
        beta,
        lambda: Some(lambda),
        covariance: at.covariance(&information),
        residuals,
        variance,
        log_likelihood: Some(gaussian_log_likelihood(squares, n) + first? + second?),
        at_bound: best.lag.at_bound,
        first_stage: None,
    };
    Ok(Combined { fit, observed, lambda_at_bound: best.error.at_bound, rival })
}

struct Estimate<'a> {
    lag: &'a LogDet<'a>,
    error: &'a LogDet<'a>,
    rho: f64,
    lambda: f64,
    /// Of BX.
    filtered: &'a Basis,
    variance: f64,
}

struct Information {
    /// On rho and lambda, cleared of the rest.
    spatial: DMatrix<f64>,
    /// How beta falls as each of them rises, in the coordinates of the filtered basis.
    steps: DMatrix<f64>,
}

impl Estimate<'_> {
    fn expected(&self, mean: &[f64]) -> Result<Information> {
        let (lag, error) = (self.lag.map, self.error.map);
        lag.reserve_traces()?;
        let (a, b) = (lag.parallel_resolvent(self.rho)?, error.parallel_resolvent(self.lambda)?);
        let (g, h, n) = (lag.traces(&a)?, error.traces(&b)?, mean.len() as f64);
        let [gram, mixed] = joint_traces([lag, error], [&a, &b], self.lambda)?;
        let expected_lag = lag.weights.lag(&a.solve(mean, false));
        let (steps, rest) = self.filtered.split(&error.weights.filter(self.lambda, &expected_lag));
        let own = dot(&rest, &rest) / self.variance + g.square + gram - 2.0 * g.plain.powi(2) / n;
        let shared = mixed - 2.0 * g.plain * h.plain / n;
        Ok(Information {
            spatial: DMatrix::from_row_slice(2, 2, &[own, shared, shared, h.information()]),
            steps: DMatrix::from_columns(&[steps.clone(), DVector::zeros(steps.len())]),
        })
    }

    /// Minus the second derivatives. The innovations are bilinear in lambda and (rho, beta).
    fn observed(
        &self,
        y: &Response,
        x: &DMatrix<f64>,
        trend: &[f64],
        residuals: &[f64],
    ) -> Result<Information> {
        let (filter, n) = (&self.error.map.weights, residuals.len());
        let errors = plus(&plus(&y.own, -self.rho, &y.lag), -1.0, trend);
        let (by_rho, by_lambda) = (
            self.filtered.split(&filter.filter(self.lambda, &y.lag)),
            self.filtered.split(&filter.lag(&errors)),
        );
        let back = filter.lag_transposed(residuals);
        let with_x = DVector::from_iterator(x.ncols(), columns(x).map(|x| dot(x, &back)));
        let extra = self.filtered.r_inverse().tr_mul(&with_x);
        let rests = from_columns(n, [&by_rho.1, &by_lambda.1]);
        let scores = cross(&rests, &from_columns(n, [residuals])) / self.variance;
        let shared = dot(&back, &y.lag) - by_rho.0.dot(&extra);
        let lost = 2.0 * by_lambda.0.dot(&extra) + extra.norm_squared();
        let bilinear = DMatrix::from_row_slice(2, 2, &[0.0, shared, shared, -lost]);
        let mut spatial = (cross(&rests, &rests) + bilinear) / self.variance
            - &scores * scores.transpose() * (2.0 / n as f64);
        spatial[(0, 0)] += square_trace(self.lag, self.rho)?;
        spatial[(1, 1)] += square_trace(self.error, self.lambda)?;
        Ok(Information { spatial, steps: DMatrix::from_columns(&[by_rho.0, by_lambda.0 + extra]) })
    }

    /// Of rho, beta and lambda; not a number where the information is singular.
    fn covariance(&self, information: &Information) -> DMatrix<f64> {
        let spatial = invert_positive(&information.spatial, "The information")
            .unwrap_or_else(|_| DMatrix::from_element(2, 2, f64::NAN));
        let steps = self.filtered.r_inverse() * &information.steps;
        let mixed = -&steps * &spatial;
        let beta = self.variance * self.filtered.gram_inverse() - &mixed * steps.transpose();
        let (k, all) = (beta.nrows(), bordered(&beta, &mixed, &spatial));
        let order: Vec<usize> = [k].into_iter().chain(0..k).chain([k + 1]).collect();
        all.select_rows(&order).select_columns(&order)
    }
}

fn square_trace(log_det: &LogDet, at: f64) -> Result<f64> {
    log_det.square_trace(at)?.map_or_else(|| Ok(log_det.map.traces_at(at)?.square), Ok)
}

/// With K = B G B^-1: tr K'K, and tr H'K + tr HK, from the columns of K and H.
fn joint_traces([lag, error]: [&Map; 2], [a, b]: [&Resolvent; 2], lambda: f64) -> Result<[f64; 2]> {
    let n = lag.n();
    let block = |first: usize| {
        lag.runtime.check()?;
        let units = first..n.min(first + LANES);
        let mut solved = vec![[0.0; LANES]; n];
        units.clone().for_each(|unit| solved[unit][unit - first] = 1.0);
        b.solve_lanes(&mut solved, false);
        let h = error.weights.lag_lanes(&solved);
        a.solve_lanes(&mut solved, false);
        let mut k = lag.weights.lag_lanes(&solved);
        // HK = M G B^-1.
        let hk = error.weights.lag_lanes(&k);
        axpy(k.as_flattened_mut(), -lambda, hk.as_flattened());
        let diagonal: f64 = units.map(|unit| hk[unit][unit - first]).sum();
        let [gram, mixed] = [&k, &h].map(|other| lane_dots(&k, other).iter().sum::<f64>());
        Ok([gram, mixed + diagonal])
    };
    let parts = (0..n).into_par_iter().step_by(LANES).map(block).collect::<Result<Vec<_>>>()?;
    Ok([0, 1].map(|which| parts.iter().map(|part| part[which]).sum()))
}
