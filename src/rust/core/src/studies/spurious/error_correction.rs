//! Fingleton's cointegrated system (Baltagi and Shu 2024, equations 13 and 14):
//! y = Wy + c W(x - y) + e1 and x = Wx + d W(x - y) + e2, on weights with an unconnected cell.

use crate::Result;
use crate::engine::{LogDet, Map};
use crate::estimators::instruments::{self, Instruments};
use crate::estimators::lag_model::{self, Response};
use crate::estimators::{Fit, full_basis};
use crate::linalg::dense::{from_columns, plus};
use crate::linalg::dot;
use crate::simulation::Process;
use crate::studies::{Run, Tally, accuracy};
use nalgebra::{DMatrix, DVector};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Method {
    /// Equation 14 for the adjustment, and the regression in levels for the long run.
    LeastSquares,
    /// The distributed lag model, with the instrument of Kosfeld and Lauridsen.
    Instrument,
    Qmle,
}

/// An estimate and its variance.
type Estimate = (f64, f64);

/// The accuracy of the adjustment coefficient, -c, and of the long-run multiplier, 1.
pub fn measures(
    map: &Map,
    [c, d]: [f64; 2],
    method: Method,
    critical: f64,
    run: &Run,
) -> Result<Tally> {
    let (n, weights, log_det) = (map.n(), &map.weights, LogDet::new(map)?);
    let (of_gap, of_level) = (Process::new(map, 1.0 + d - c)?, Process::new(map, 1.0)?);
    map.reserve_factors(usize::MAX)?;
    run.each(6, |stream| {
        let [first, second] = [(); 2].map(|()| run.innovations.draw(stream, n));
        let gap = of_gap.applied(plus(&second, -1.0, &first));
        let y = of_level.applied(plus(&first, c, &weights.lag(&gap)));
        let x = plus(&y, 1.0, &gap);
        let design = from_columns(n, [&vec![1.0; n], &x, &weights.lag(&x)]);
        let response = Response::new(weights, &y, None);
        let [adjustment, long_run] = match method {
            Method::LeastSquares => {
                let (slope, variance) =
                    last_slope(&from_columns(n, [weights.lag(&gap)]), &weights.filter(1.0, &y));
                [(-slope, variance), last_slope(&design.columns(0, 2).into_owned(), &y)]
            }
            Method::Instrument => {
                let settings = instruments::Settings {
                    instruments: Instruments::Predicted,
                    errors: None,
                    robust: false,
                    small_sample: false,
                };
                let none = DMatrix::zeros(n, 0);
                error_correction(&instruments::fit(map, &response, &design, &none, settings)?)
            }
            Method::Qmle => error_correction(&lag_model::qmle(
                &log_det,
                &response,
                &full_basis(&design),
                false,
            )?),
        };
        let of =
            |(estimate, variance): Estimate, truth| accuracy(estimate, truth, variance, critical);
        Ok([of(adjustment, -c), of(long_run, 1.0)].concat())
    })
}

fn last_slope(x: &DMatrix<f64>, y: &[f64]) -> Estimate {
    let (basis, last) = (full_basis(x), x.ncols() - 1);
    let (beta, e) = basis.regress(y);
    (beta[last], dot(&e, &e) / (y.len() - x.ncols()) as f64 * basis.gram_inverse()[(last, last)])
}

/// The adjustment and, by the delta method, the long-run multiplier of y on Wy, 1, x and Wx.
fn error_correction(fit: &Fit) -> [Estimate; 2] {
    let gap = 1.0 - fit.rho.unwrap_or(f64::NAN);
    let multiplier = (fit.beta[1] + fit.beta[2]) / gap;
    let gradient = DVector::from_vec(vec![multiplier, 0.0, 1.0, 1.0]) / gap;
    [(-gap, fit.covariance[(0, 0)]), (multiplier, gradient.dot(&(&fit.covariance * &gradient)))]
}
