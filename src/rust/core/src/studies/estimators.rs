//! Bias, RMSE and coverage of the estimators near the root (Baltagi and Shu 2024, 4.2 and 4.3).

use super::{Run, Tally, accuracy};
use crate::Result;
use crate::engine::{LogDet, Map};
use crate::estimators::error_model::{self, Method};
use crate::estimators::instruments::{self, Instruments, lags_of};
use crate::estimators::lag_model::{self, Response};
use crate::likelihood::near_root::{self, Estimates};
use crate::linalg::Basis;
use crate::linalg::dense::{combine, from_columns, plus, select};
use crate::simulation::{Innovations, Process};

#[derive(Debug, Clone, Copy)]
pub enum Estimator {
    LagQmle,
    LagInstruments(Instruments),
    Error(Method),
}

/// The accuracy of the spatial coefficient, the intercept and the slope, when the one regressor is
/// standard normal and both coefficients are 1. Next to the root the intervals are those of
/// [`near_root`], as in `confint()`.
pub fn measures(
    map: &Map,
    estimator: Estimator,
    rho: f64,
    critical: f64,
    run: &Run,
) -> Result<Tally> {
    let (n, process, log_det) = (map.n(), Process::new(map, rho)?, LogDet::new(map)?);
    map.reserve_factors(usize::MAX)?;
    run.each(9, |stream| {
        let x = from_columns(n, [vec![1.0; n], Innovations::Normal.draw(stream, n)]);
        let (basis, mean, noise) =
            (Basis::new(&x), combine(&x, &[1.0, 1.0]), run.innovations.draw(stream, n));
        let y = match estimator {
            Estimator::Error(_) => plus(&mean, 1.0, &process.applied(noise)),
            _ => process.applied(plus(&mean, 1.0, &noise)),
        };
        let response = Response::new(&map.weights, &y, None);
        let (fit, kept) = match estimator {
            Estimator::LagQmle => {
                (lag_model::qmle(&log_det, &response, &basis, false)?, vec![0, 1])
            }
            Estimator::LagInstruments(instruments) => {
                let settings = instruments::Settings {
                    instruments,
                    errors: None,
                    robust: false,
                    small_sample: true,
                };
                (
                    instruments::fit(
                        map,
                        &response,
                        &x,
                        &lags_of(map, &select(&x, &[1]), 2)?,
                        settings,
                    )?,
                    vec![0, 1],
                )
            }
            Estimator::Error(method) => {
                error_model::fit(map, Some(&log_det), &y, &x, &basis, method)?
            }
        };
        let (first, variance) = (usize::from(fit.rho.is_some()), fit.covariance.diagonal());
        let spatial = match (fit.rho, fit.lambda) {
            (Some(estimate), _) => accuracy(estimate, rho, variance[0], critical),
            (_, Some(estimate)) => accuracy(estimate, rho, variance[kept.len()], critical),
            _ => [f64::NAN; 3],
        };
        let coefficient = |j: usize| {
            let found = kept.iter().position(|&column| column == j);
            found.map_or([f64::NAN; 3], |at| {
                accuracy(fit.beta[at], 1.0, variance[first + at], critical)
            })
        };
        let mut rows = [spatial, coefficient(0), coefficient(1)];
        let estimates = Estimates {
            spatial: fit.rho.or(fit.lambda).unwrap_or(f64::NAN),
            beta: fit.beta.as_slice(),
            beta_variances: &variance.as_slice()[first..first + kept.len()],
            variance: fit.variance,
        };
        let spatial_variance = variance.get(if first == 1 { 0 } else { kept.len() });
        let near = spatial_variance.is_some_and(|variance| {
            log_det.spectrum.admissible()[1] - estimates.spatial < near_root::NEAR * variance.sqrt()
        });
        let biased = matches!(estimator, Estimator::Error(Method::Moments))
            && log_det.spectrum.gap(estimates.spatial) < near_root::BIASED_MOMENTS;
        let of_errors = || near_root::error_model(&log_det, &y, &basis, estimates, critical);
        let intervals = match estimator {
            _ if !(near || biased) => None,
            Estimator::LagQmle => {
                let y = [&response.own[..], &response.lag[..]];
                Some(near_root::lag_model(&log_det, y, &basis, estimates, critical)?)
            }
            Estimator::Error(Method::Qmle { .. } | Method::Moments) => Some(of_errors()?),
            Estimator::Error(Method::Ols(None)) => {
                Some(error_model::with_ols_slopes((&log_det, map), &y, &x, of_errors()?, critical)?)
            }
            _ => None,
        };
        if let Some(intervals) = intervals {
            let covers = |ends: [f64; 2], truth| f64::from(ends[0] <= truth && truth <= ends[1]);
            rows[0][2] = covers(intervals.spatial, rho);
            for (j, ends) in intervals.levels {
                rows[1 + j][2] = covers(ends, 1.0);
            }
        }
        Ok(rows.concat())
    })
}
