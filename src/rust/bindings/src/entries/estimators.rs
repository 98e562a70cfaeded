//! Entries for the lag, error and combined models.

use super::weights::{read_map, read_weights};
use crate::arguments::Arguments;
use crate::value::{Value, record};
use nalgebra::DMatrix;
use spatialroots_core::engine::{LogDet, Map};
use spatialroots_core::estimators::error_model::{self, Method};
use spatialroots_core::estimators::instruments::{self, Instruments, lags_of};
use spatialroots_core::estimators::lag_model::{self, Response};
use spatialroots_core::estimators::{Fit, effects};
use spatialroots_core::linalg::dense::select;
use spatialroots_core::linalg::{Basis, by_lanes};
use spatialroots_core::{Result, Runtime};

/// The map, the regressors `x` as given, and their basis.
pub fn read_model(arguments: &Arguments, runtime: &Runtime) -> Result<(Map, DMatrix<f64>, Basis)> {
    let regressors = || arguments.matrix("x").map(|x| (Basis::new(&x), x));
    let (map, regressors) = rayon::join(|| read_map(arguments, runtime), regressors);
    let (basis, x) = regressors?;
    Ok((map?, x, basis))
}

pub fn read_response(arguments: &Arguments, map: &Map) -> Result<Response> {
    Ok(Response::new(&map.weights, arguments.reals("y")?, arguments.reals("offset").ok()))
}

fn pack(fit: Fit, kept: &[usize], map: &Map, errors: &Map) -> Result<Value> {
    let first_stage = fit.first_stage.map(|stage| {
        record! {
            statistic: stage.statistic,
            df1: stage.instruments,
            df2: stage.freedom,
            replaced_start: stage.replaced_start,
        }
    });
    Ok(record! {
        rho: fit.rho,
        beta: fit.beta,
        lambda: fit.lambda,
        kept: Value::indices(kept.iter().copied()),
        covariance: fit.covariance,
        residuals: fit.residuals,
        sigma2: fit.variance,
        loglik: fit.log_likelihood,
        at_bound: fit.at_bound,
        first_stage: first_stage,
        interval: map.spectrum()?.admissible(),
        error_interval: errors.spectrum()?.admissible(),
    })
}

pub fn lag_qmle(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let (map, _, basis) = read_model(arguments, runtime)?;
    let y = read_response(arguments, &map)?;
    let fit = lag_model::qmle(&LogDet::new(&map)?, &y, &basis, arguments.flag("sandwich")?)?;
    pack(fit, &basis.kept, &map, &map)
}

/// `lagged` names the columns of `x` whose lags are instruments. Errors are autocorrelated when
/// `autocorrelated` is set: on `error_weights` if given, else on `weights`.
pub fn lag_iv(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let (map, x, basis) = read_model(arguments, runtime)?;
    let second = arguments
        .optional("error_weights")
        .map(|_| read_weights(arguments, "error_weights", runtime));
    let second = second.transpose()?.map(|weights| Map::new(weights, runtime));
    let errors = second.as_ref().unwrap_or(&map);
    let settings = instruments::Settings {
        instruments: match arguments.text("instruments")? {
            "best" => Instruments::Best,
            "predicted" => Instruments::Predicted,
            _ => Instruments::Lags,
        },
        errors: arguments.flag("autocorrelated")?.then_some(errors),
        robust: arguments.flag("robust")?,
        small_sample: arguments.flag("small_sample")?,
    };
    let lags =
        lags_of(&map, &select(&x, &arguments.indices("lagged")?), arguments.count("order")?)?;
    let fit = instruments::fit(
        &map,
        &read_response(arguments, &map)?,
        &select(&x, &basis.kept),
        &lags,
        settings,
    )?;
    pack(fit, &basis.kept, &map, errors)
}

pub fn error_method(name: &str, lambda: Option<f64>, sandwich: bool) -> Method {
    match (name, lambda) {
        ("gm", _) => Method::Moments,
        ("ols", _) => Method::Ols(lambda),
        ("gls", Some(lambda)) => Method::Gls(lambda),
        _ => Method::Qmle { sandwich },
    }
}

pub fn error_model(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let (map, x, basis) = read_model(arguments, runtime)?;
    let method = error_method(
        arguments.text("method")?,
        arguments.real("lambda").ok(),
        arguments.flag("sandwich")?,
    );
    let (fit, kept) = error_model::fit(&map, None, arguments.reals("y")?, &x, &basis, method)?;
    pack(fit, &kept, &map, &map)
}

pub fn least_squares(arguments: &Arguments, _: &Runtime) -> Result<Value> {
    let basis = Basis::new(&arguments.matrix("x")?);
    let (beta, residuals) = basis.regress(arguments.reals("y")?);
    Ok(record! {
        beta: beta,
        residuals: residuals,
        gram_inverse: basis.gram_inverse(),
        kept: Value::indices(basis.kept),
    })
}

pub fn multipliers(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let found = effects::multipliers(&read_map(arguments, runtime)?, arguments.real("rho")?)?;
    Ok(record! {
        direct: found.direct,
        total: found.total,
        direct_slope: found.direct_slope,
        total_slope: found.total_slope,
    })
}

/// (I - rho W)^-1 x.
pub fn solve(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let resolvent = read_map(arguments, runtime)?.resolvent(arguments.real("rho")?)?;
    Ok(resolvent.solve_columns(&arguments.matrix("x")?, false).into())
}

/// (I - W^u) x.
pub fn remove_unstable(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let map = read_map(arguments, runtime)?;
    let space = map.unit_space()?;
    Ok(by_lanes(&arguments.matrix("x")?, |lanes| space.remove_unstable(lanes)).into())
}
