//! The error model y = X beta + u, u = lambda W u + e.

use super::moments::MomentEstimate;
use super::qmle_covariance::covariance;
use super::{Fit, bordered, full_basis};
use crate::Result;
use crate::engine::{LogDet, Map, Resolvent};
use crate::likelihood::near_root::{Intervals, floor};
use crate::likelihood::{
    ANNIHILATED, ErrorDesign, ErrorProfile, gaussian_log_likelihood, maximise_anywhere,
};
use crate::linalg::dense::{combine, plus, scale_rows, select, times};
use crate::linalg::{Basis, cross, dot, product, require_variation};
use nalgebra::DMatrix;

#[derive(Debug, Clone, Copy)]
pub enum Method {
    /// Which is also feasible GLS.
    Qmle { sandwich: bool },
    /// Feasible GLS at the moment estimator of Kelejian and Prucha (1999).
    Moments,
    /// At a given lambda, which may be the unit root itself.
    Gls(f64),
    /// With its covariance at a given lambda, or else at the QMLE.
    Ols(Option<f64>),
}

/// The fit, and the columns of `x` that it uses. `basis` is that of `x`. Pass a `log_det` to share
/// its factorisations between fits.
pub fn fit(
    map: &Map,
    log_det: Option<&LogDet>,
    y: &[f64],
    x: &DMatrix<f64>,
    basis: &Basis,
    method: Method,
) -> Result<(Fit, Vec<usize>)> {
    let roots = log_det.map_or(map, |shared| shared.map).known_roots();
    if let Method::Gls(lambda) = method
        && roots > 0
        && map.spectrum()?.gap(lambda).abs() < 1e-14
    {
        // What differencing annihilates is judged by its size before.
        let left =
            Basis::with_floor(&map.weights.filter_columns(lambda, &basis.q), |_, _| ANNIHILATED);
        let kept: Vec<usize> = left.kept.iter().map(|&j| basis.kept[j]).collect();
        let model = Model { map, y, x: &select(x, &kept), basis };
        return Ok((model.filtered(lambda, roots)?.0, kept));
    }
    let model = Model { map, y, x: &select(x, &basis.kept), basis };
    let errors = basis.residuals(y);
    require_variation(&errors, y, "regression")?;
    let profile = || Ok(ErrorDesign::new(map, basis)?.profile(y));
    let qmle = |sandwich: bool| match log_det {
        Some(shared) => {
            map.reserve_traces().and_then(|()| model.qmle(shared, &profile()?, sandwich))
        }
        None => {
            map.reserve_traces_early()?;
            let (own, profile) = rayon::join(|| LogDet::new(map), profile);
            map.reserve_traces().and_then(|()| model.qmle(&own?, &profile?, sandwich))
        }
    };
    let fit = match method {
        Method::Qmle { sandwich } => qmle(sandwich)?.0,
        Method::Moments => model.moments(&errors)?,
        Method::Gls(lambda) => model.gls(lambda)?.0,
        Method::Ols(Some(lambda)) => {
            let (fit, resolvent) = model.gls(lambda)?;
            model.ols(fit, lambda, &resolvent)
        }
        Method::Ols(None) => {
            let (fit, lambda) = qmle(false)?;
            model.ols(fit, lambda, &map.resolvent(lambda)?)
        }
    };
    Ok((fit, basis.kept.clone()))
}

/// The same when innovation i has the variance sigma² / roots[i]². With S the diagonal of `roots`,
/// S (I - lambda W) = (I - lambda S W S^-1) S, so Sy follows the plain model on S W S^-1. The
/// residuals are scaled back.
pub fn fit_weighted(
    map: &Map,
    y: &[f64],
    x: &DMatrix<f64>,
    roots: &[f64],
    method: Method,
) -> Result<(Fit, Vec<usize>)> {
    if let Method::Gls(lambda) | Method::Ols(Some(lambda)) = method
        && map.spectrum()?.gap(lambda).abs() < 1e-14
        && !(matches!(method, Method::Gls(_)) && map.known_roots() > 0)
    {
        // Only the original map can tell the root itself from rounding, and refuse it.
        map.resolvent(lambda)?;
    }
    let (similar, log_det, x) = (map.similar(roots)?, LogDet::new(map)?, scale_rows(x, roots));
    let (mut fit, kept) =
        fit(&similar, Some(&log_det), &times(y, roots), &x, &Basis::new(&x), method)?;
    fit.residuals.iter_mut().zip(roots).for_each(|(residual, root)| *residual /= root);
    let jacobian: f64 = roots.iter().map(|root| root.ln()).sum();
    fit.log_likelihood = fit.log_likelihood.map(|value| value + jacobian);
    Ok((fit, kept))
}

/// Next to the root the variance of an OLS slope depends on lambda more than its estimate shows.
/// This adds to `found` the interval of each slope at the upper end of lambda's.
pub fn with_ols_slopes(
    (log_det, map): (&LogDet, &Map),
    y: &[f64],
    x: &DMatrix<f64>,
    mut found: Intervals,
    critical: f64,
) -> Result<Intervals> {
    let lambda = found.spatial[1].min(log_det.spectrum.rho(floor(log_det, 1.0)));
    let (ols, _) = fit(map, Some(log_det), y, x, &Basis::new(x), Method::Ols(Some(lambda)))?;
    for (j, slope) in ols.beta.iter().enumerate() {
        if found.levels.iter().all(|level| level.0 != j) {
            let margin = critical * ols.covariance[(j, j)].sqrt();
            found.levels.push((j, [slope - margin, slope + margin]));
        }
    }
    Ok(found)
}

struct Model<'a> {
    map: &'a Map,
    y: &'a [f64],
    x: &'a DMatrix<f64>,
    basis: &'a Basis,
}

impl Model<'_> {
    /// Least squares after the filter I - lambda W, which takes `lost` degrees of freedom.
    fn filtered(&self, lambda: f64, lost: usize) -> Result<(Fit, Basis)> {
        let weights = &self.map.weights;
        let basis = full_basis(&weights.filter_columns(lambda, self.x));
        let (beta, residuals) = basis.regress(&weights.filter(lambda, self.y));
        require_variation(&residuals, self.y, "regression")?;
        let variance = dot(&residuals, &residuals) / (weights.n() - lost) as f64;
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

    fn log_likelihood(&self, fit: &Fit, log_det: f64) -> Option<f64> {
        let n = self.map.n() as f64;
        Some(gaussian_log_likelihood(n * fit.variance, n) + log_det)
    }

    fn gls(&self, lambda: f64) -> Result<(Fit, Resolvent)> {
        let (resolvent, filtered) =
            rayon::join(|| self.map.parallel_resolvent(lambda), || self.filtered(lambda, 0));
        let (resolvent, (fit, _)) = (resolvent?, filtered?);
        Ok((
            Fit { log_likelihood: self.log_likelihood(&fit, resolvent.log_det()), ..fit },
            resolvent,
        ))
    }

    /// The fit and its lambda.
    fn qmle(&self, log_det: &LogDet, profile: &ErrorProfile, sandwich: bool) -> Result<(Fit, f64)> {
        let map = self.map;
        let maximum = maximise_anywhere(log_det, profile)?;
        let lambda = log_det.spectrum.rho(maximum.gap);
        let (traces, filtered) =
            rayon::join(|| map.fitted_traces(log_det, lambda, None), || self.filtered(lambda, 0));
        let (traces, (fit, filtered)) = (traces?, filtered?);
        let blocks = covariance(&filtered, &vec![0.0; map.n()], &traces, &fit.residuals, sandwich);
        let fit = Fit {
            lambda: Some(lambda),
            covariance: bordered(&blocks.beta, &blocks.mixed, &blocks.spatial),
            log_likelihood: self.log_likelihood(&fit, traces.log_det),
            at_bound: maximum.at_bound,
            ..fit
        };
        Ok((fit, lambda))
    }

    fn moments(&self, errors: &[f64]) -> Result<Fit> {
        let estimate = MomentEstimate::new(self.map, errors)?;
        let (fit, filtered) = self.filtered(estimate.lambda, 0)?;
        let influence = filtered.influence();
        let (mixed, own) =
            estimate.covariance(&vec![0.0; self.map.n()], &influence, &fit.residuals, false);
        let covariance = bordered(&fit.covariance, &mixed, &own);
        Ok(Fit { lambda: Some(estimate.lambda), covariance, ..fit })
    }

    /// The OLS coefficients, with the covariance sigma² (X'X)^-1 X'(A'A)^-1 X (X'X)^-1, which costs
    /// one solve per regressor.
    fn ols(&self, fit: Fit, lambda: f64, resolvent: &Resolvent) -> Fit {
        let (k, size) = (self.basis.rank(), fit.covariance.nrows());
        let influence = product(
            &resolvent.solve_columns(&self.basis.q, true),
            &self.basis.r_inverse().transpose(),
        );
        let own = fit.covariance.view((k, k), (size - k, size - k)).into_owned();
        let beta = self.basis.regress(self.y).0;
        Fit {
            covariance: bordered(
                &(fit.variance * cross(&influence, &influence)),
                &DMatrix::zeros(k, size - k),
                &own,
            ),
            residuals: self
                .map
                .weights
                .filter(lambda, &plus(self.y, -1.0, &combine(self.x, beta.as_slice()))),
            log_likelihood: None,
            beta,
            ..fit
        }
    }
}
