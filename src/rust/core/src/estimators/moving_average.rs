//! Regression with moving-average errors, u = (I - lambda W)^-1 (I + theta W) e, by QMLE. Without
//! lambda it is equation 2 of Baltagi and Shu (2024).
//!
//! The two filters commute. So for each theta one solve leaves the ordinary error model, and the
//! likelihood engine finds lambda.

use super::{Fit, bordered, full_basis};
use crate::Result;
use crate::engine::{LogDet, Resolvent};
use crate::likelihood::{ErrorDesign, gaussian_log_likelihood, maximise};
use crate::linalg::dense::{invert_positive, plus};
use crate::linalg::roots::find_root;
use crate::linalg::{Basis, dot, require_variation};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

/// The scan takes this many steps to each side, and ends about 0.001 from the singular values.
const STEPS: i32 = 15;
const STEP: f64 = 0.5;

#[derive(Debug, Clone)]
pub struct MovingAverageFit {
    /// Its covariance is of beta, lambda if there is one, and theta.
    pub fit: Fit,
    pub theta: f64,
    /// The likelihood has no peak in theta.
    pub theta_at_bound: bool,
}

struct Model<'a> {
    log_det: &'a LogDet<'a>,
    y: &'a [f64],
    x: &'a DMatrix<f64>,
    autoregressive: bool,
}

/// The best fit at one theta.
struct Conditional {
    theta: f64,
    /// (I + theta W)^-1.
    inverse: Resolvent,
    lambda: Option<f64>,
    lambda_at_bound: bool,
    whitened: Basis,
    beta: DVector<f64>,
    residuals: Vec<f64>,
    log_likelihood: f64,
}

/// As I + theta W turns singular the likelihood can rise without limit, because an intercept
/// absorbs the one direction that then has no variance. The estimate is therefore the highest peak
/// inside the interval, and an end of the scan only when there is no peak.
pub fn fit(
    log_det: &LogDet,
    y: &[f64],
    x: &DMatrix<f64>,
    autoregressive: bool,
) -> Result<MovingAverageFit> {
    require_variation(&full_basis(x).residuals(y), y, "regression")?;
    log_det.map.reserve_traces()?;
    log_det.map.reserve_factors(usize::MAX)?;
    let copies = 10 * (x.len() + y.len()) * rayon::current_num_threads();
    log_det.map.runtime.reserve(copies as f64, "filtering the regressors")?;
    let model = Model { log_det, y, x, autoregressive };
    let positions: Vec<f64> = (-STEPS..=STEPS).map(|step| f64::from(step) * STEP).collect();
    let height = |&position: &f64| match model.at(position) {
        // On a large asymmetric map the lower end of the interval is only an estimate.
        Err(error) if error.kind == "inadmissible" => Ok(f64::NEG_INFINITY),
        found => found.map(|found| found.log_likelihood),
    };
    let heights = positions.par_iter().map(height).collect::<Result<Vec<f64>>>()?;
    let higher = |a: &usize, b: &usize| heights[*a].total_cmp(&heights[*b]);
    let is_peak = |&at: &usize| {
        [at - 1, at + 1]
            .iter()
            .all(|&next| heights[next].is_finite() && heights[next] <= heights[at])
    };
    let peak = (1..heights.len() - 1).filter(is_peak).max_by(higher);
    let position = match peak {
        Some(at) => model.refine(positions[at])?,
        None => positions[(0..heights.len()).max_by(higher).unwrap_or(0)],
    };
    let best = model.at(position)?;
    let variance = dot(&best.residuals, &best.residuals) / y.len() as f64;
    let spatial = model.spatial_covariance(&best, variance)?;
    let unrelated = DMatrix::zeros(best.beta.len(), spatial.ncols());
    let fit = Fit {
        rho: None,
        beta: best.beta,
        lambda: best.lambda,
        covariance: bordered(&(variance * best.whitened.gram_inverse()), &unrelated, &spatial),
        residuals: best.residuals,
        variance,
        log_likelihood: Some(best.log_likelihood),
        at_bound: best.lambda_at_bound,
        first_stage: None,
    };
    Ok(MovingAverageFit { fit, theta: best.theta, theta_at_bound: peak.is_none() })
}

impl Model<'_> {
    /// `position` places minus theta on the grid of the log-determinant.
    fn at(&self, position: f64) -> Result<Conditional> {
        let LogDet { map, spectrum, grid, .. } = *self.log_det;
        map.runtime.check()?;
        let theta = -spectrum.rho(grid.gap_at(position));
        let inverse = map.resolvent(-theta)?;
        let (y, x) = (inverse.solve(self.y, false), inverse.solve_columns(self.x, false));
        let search =
            || maximise(self.log_det, &ErrorDesign::new(map, &full_basis(&x))?.profile(&y));
        let maximum = self.autoregressive.then(search).transpose()?;
        let lambda = maximum.map(|maximum| spectrum.rho(maximum.gap));
        let whitened = full_basis(&map.weights.filter_columns(lambda.unwrap_or(0.0), &x));
        let (beta, residuals) = whitened.regress(&map.weights.filter(lambda.unwrap_or(0.0), &y));
        let jacobian = maximum.map_or(0.0, |maximum| maximum.log_det) - inverse.log_det();
        Ok(Conditional {
            log_likelihood: gaussian_log_likelihood(dot(&residuals, &residuals), y.len() as f64)
                + jacobian,
            lambda_at_bound: maximum.is_some_and(|maximum| maximum.at_bound),
            theta,
            inverse,
            lambda,
            whitened,
            beta,
            residuals,
        })
    }

    /// The zero of the score of theta next to a peak of the scan.
    fn refine(&self, peak: f64) -> Result<f64> {
        let map = self.log_det.map;
        let score = |position: f64| {
            let Conditional { inverse, residuals: e, .. } = self.at(position)?;
            let echo = dot(&e, &map.weights.lag(&inverse.solve(&e, false))) / dot(&e, &e);
            Ok(map.n() as f64 * echo - map.diagonal_of_g(&inverse)?.iter().sum::<f64>())
        };
        let middle = (peak, score(peak)?);
        let next = peak + STEP.copysign(middle.1);
        let side = (next, score(next)?);
        if middle.1 * side.1 < 0.0 { find_root(score, middle, side, 1e-10) } else { Ok(peak) }
    }

    /// The inverse of the observed information on lambda and theta, with beta and the variance
    /// concentrated out; NaN where it is singular, as when the two filters cancel. The expected
    /// information would need tr G'H, which no single factor gives.
    ///
    /// With G = W (I - lambda W)^-1 and H = W (I + theta W)^-1, the residuals have the derivatives
    /// -Ge and -He, and the second derivatives 0, GHe and 2HHe.
    fn spatial_covariance(&self, best: &Conditional, variance: f64) -> Result<DMatrix<f64>> {
        let (map, e) = (self.log_det.map, &best.residuals);
        let resolvent = best.lambda.map(|lambda| map.resolvent(lambda)).transpose()?;
        let inverses: Vec<&Resolvent> = resolvent.iter().chain([&best.inverse]).collect();
        let (mut forward, mut backward, mut shared) = (Vec::new(), Vec::new(), Vec::new());
        for inverse in &inverses {
            let along = map.weights.lag(&inverse.solve(e, false));
            let against = inverse.solve(&map.weights.lag_transposed(e), true);
            shared.push(best.whitened.split(&plus(&along, 1.0, &against)).0);
            forward.push(along);
            backward.push(against);
        }
        let last = inverses.len() - 1;
        let mut information = DMatrix::from_fn(last + 1, last + 1, |i, j| {
            let second = f64::from(u8::from(i == last) + u8::from(j == last));
            let through_variance = dot(e, &forward[i]) * dot(e, &forward[j]) / dot(e, e);
            (dot(&forward[i], &forward[j]) + second * dot(&backward[i], &forward[j])
                - shared[i].dot(&shared[j])
                - 2.0 * through_variance)
                / variance
        });
        for (i, inverse) in inverses.iter().enumerate() {
            information[(i, i)] += map.traces(inverse)?.square * if i == last { -1.0 } else { 1.0 };
        }
        Ok(invert_positive(&information, "").unwrap_or_else(|_| information * f64::NAN))
    }
}
