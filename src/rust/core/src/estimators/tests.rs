//! An identity for each estimator.

use super::error_model::{self, Method};
use super::instruments::{self, Instruments, lags_of};
use super::lag_model::{self, Response};
use super::panel::{Correction, Panel, Projection};
use crate::Runtime;
use crate::engine::{LogDet, Map};
use crate::fixtures::{assert_close, board, noise};
use crate::linalg::dense::{combine, join, plus, select};
use crate::linalg::{Basis, cross, dot};
use nalgebra::DMatrix;

const N: usize = 100;

/// A map, a constant with two regressors, and a response from the lag model.
fn case() -> (Map, DMatrix<f64>, Vec<f64>) {
    let map = Map::new(board(10).row_standardised().unwrap(), &Runtime::default());
    let x = join(&DMatrix::from_element(N, 1, 1.0), &noise(N, 2, 1));
    let pushes = plus(&combine(&x, &[1.0, 2.0, -1.0]), 1.0, noise(N, 1, 2).as_slice());
    let y = map.resolvent(0.6).unwrap().solve(&pushes, false);
    (map, x, y)
}

#[test]
fn the_lag_models_score_is_zero_at_its_qmle() {
    let (map, x, y) = case();
    let response = Response::new(&map.weights, &y, None);
    let fit =
        lag_model::qmle(&LogDet::new(&map).unwrap(), &response, &Basis::new(&x), false).unwrap();
    let trace = map.traces_at(fit.rho.unwrap()).unwrap().plain;
    assert_close(&[dot(&response.lag, &fit.residuals) / fit.variance], &[trace], 1e-8);
}

#[test]
fn the_error_models_score_is_zero_at_its_qmle_which_is_gls_there() {
    let (map, x, y) = case();
    let fit = |method| error_model::fit(&map, None, &y, &x, &Basis::new(&x), method).unwrap().0;
    let qmle = fit(Method::Qmle { sandwich: false });
    let lambda = qmle.lambda.unwrap();
    let lag = map.weights.lag(&plus(&y, -1.0, &combine(&x, qmle.beta.as_slice())));
    let trace = map.traces_at(lambda).unwrap().plain;
    assert_close(&[dot(&lag, &qmle.residuals) / qmle.variance], &[trace], 1e-8);
    assert_close(fit(Method::Gls(lambda)).beta.as_slice(), qmle.beta.as_slice(), 1e-12);
}

#[test]
fn exactly_identified_instruments_are_orthogonal_to_the_residuals() {
    let (map, x, y) = case();
    let lags = lags_of(&map, &select(&x, &[1]), 1).unwrap();
    let settings = instruments::Settings {
        instruments: Instruments::Lags,
        errors: None,
        robust: false,
        small_sample: true,
    };
    let response = Response::new(&map.weights, &y, None);
    let fit = instruments::fit(&map, &response, &x, &lags, settings).unwrap();
    assert!(cross(&join(&x, &lags), &DMatrix::from_vec(N, 1, fit.residuals)).amax() < 1e-9);
}

#[test]
fn a_panel_ignores_the_level_of_each_unit() {
    let map = Map::new(board(10).row_standardised().unwrap(), &Runtime::default());
    let (log_det, y, levels) = (LogDet::new(&map).unwrap(), noise(9 * N, 1, 1), noise(N, 1, 2));
    let panel = Panel::new(&log_det, &noise(8 * N, 1, 3), Projection::None).unwrap();
    let shifted: Vec<f64> = y.iter().enumerate().map(|(i, y)| y + 10.0 * levels[i % N]).collect();
    let [plain, moved] =
        [y.as_slice(), &shifted].map(|y| panel.fit(y, Correction::Exact).unwrap().coefficients);
    assert_close(moved.as_slice(), plain.as_slice(), 1e-8);
}
