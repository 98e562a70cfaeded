//! Bias, RMSE and coverage of the estimators near the root (Baltagi and Shu 2024, 4.2 and 4.3).

use super::{Run, Tally, accuracy};
use crate::Result;
use crate::engine::{LogDet, Map};
use crate::estimators::error_model::{self, Method};
use crate::estimators::instruments::{self, Instruments, lags_of};
use crate::estimators::lag_model::{self, Response};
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
/// standard normal and both coefficients are 1.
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
        let lag_response =
            || Response::new(&map.weights, &process.applied(plus(&mean, 1.0, &noise)), None);
        let (fit, kept) = match estimator {
            Estimator::LagQmle => {
                (lag_model::qmle(&log_det, &lag_response(), &basis, false)?, vec![0, 1])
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
                        &lag_response(),
                        &x,
                        &lags_of(map, &select(&x, &[1]), 2)?,
                        settings,
                    )?,
                    vec![0, 1],
                )
            }
            Estimator::Error(method) => {
                let y = plus(&mean, 1.0, &process.applied(noise.clone()));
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
        Ok([spatial, coefficient(0), coefficient(1)].concat())
    })
}
