//! Entries for the lag, error and combined models.

use crate::declare::{arguments, choices, family};
use crate::inputs::{LagModel, Links};
use crate::read::{Fields, Indices, Matrix, Record, required};
use crate::value::{Value, record};
use spatialroots_core::engine::{LogDet, Map};
use spatialroots_core::estimators::error_model::{self, Method};
use spatialroots_core::estimators::error_slopes::Slopes;
use spatialroots_core::estimators::instruments::{self, Instruments, lags_of, with_error_lags};
use spatialroots_core::estimators::{Fit, combined_model, effects, lag_model, moving_average};
use spatialroots_core::linalg::by_lanes;
use spatialroots_core::linalg::dense::select;
use spatialroots_core::studies::estimators::{Estimator, measures};
use spatialroots_core::studies::{Run, Tally};
use spatialroots_core::{Result, Runtime};

family! {
    entries {
        "lag_qmle" => lag_qmle,
        "lag_iv" => lag_iv,
        "combined_qmle" => combined_qmle,
        "error_model" => error_model,
        "hausman" => hausman,
        "moving_average" => moving_average,
        "least_squares" => least_squares,
        "multipliers" => multipliers,
        "solve" => solve,
        "remove_unstable" => remove_unstable,
    }
    studies { "estimators" => study }
}

pub fn pack(fit: Fit, kept: &[usize], map: &Map, errors: &Map) -> Result<Value> {
    let first_stage = fit.first_stage.map(|stage| {
        record! {
            statistic: stage.statistic,
            df1: stage.instruments,
            df2: stage.freedom,
            replaced_start: stage.replaced_start,
            dropped: Value::indices(stage.dropped),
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

arguments! {
    struct LagQmle<'a> {
        sandwich: bool,
        ..model: LagModel<'a>,
    }
}

fn lag_qmle(given: LagQmle, runtime: &Runtime) -> Result<Value> {
    let (map, _, basis, y) = given.model.prepare(runtime)?;
    map.reserve_traces_early()?;
    let fit = lag_model::qmle(&LogDet::new(&map)?, &y, &basis, given.sandwich)?;
    pack(fit, &basis.kept, &map, &map)
}

choices! {
    impl Instruments {
        "lags" => Self::Lags,
        "best" => Self::Best,
        "predicted" => Self::Predicted,
    }
}

arguments! {
    struct LagIv<'a> {
        instruments: Instruments,
        /// The columns of `x` whose lags, up to `order`, are instruments.
        lagged: Indices,
        order: usize,
        /// Are the errors autocorrelated? If so on `error_weights`, or else on `weights`.
        autocorrelated: bool,
        error_weights: Option<Links<'a>>,
        /// Asks for the instruments in the weights of the errors, with these columns of `x`.
        error_lagged: Option<Indices>,
        robust: bool,
        small_sample: bool,
        ..model: LagModel<'a>,
    }
}

fn lag_iv(given: LagIv, runtime: &Runtime) -> Result<Value> {
    let (map, x, basis, y) = given.model.prepare(runtime)?;
    let second = given.error_weights.map(|links| links.matrix(runtime)).transpose()?;
    let second = second.map(|weights| Map::new(weights, runtime));
    let errors = second.as_ref().unwrap_or(&map);
    let settings = instruments::Settings {
        instruments: given.instruments,
        errors: given.autocorrelated.then_some(errors),
        robust: given.robust,
        small_sample: given.small_sample,
    };
    let mut lags = lags_of(&map, &select(&x, &given.lagged.0), given.order)?;
    if let Some(columns) = given.error_lagged {
        lags = with_error_lags(errors, &select(&x, &columns.0), &lags)?;
    }
    let fit = instruments::fit(&map, &y, &select(&x, &basis.kept), &lags, settings)?;
    pack(fit, &basis.kept, &map, errors)
}

arguments! {
    struct CombinedQmle<'a> {
        /// By default, `weights`.
        error_weights: Option<Links<'a>>,
        ..model: LagModel<'a>,
    }
}

fn combined_qmle(given: CombinedQmle, runtime: &Runtime) -> Result<Value> {
    let (map, x, basis, y) = given.model.prepare(runtime)?;
    let second = given.error_weights.map(|links| links.map(runtime)).transpose()?;
    let (lag, other) = (LogDet::new(&map)?, second.as_ref().map(LogDet::new).transpose()?);
    let error = other.as_ref().unwrap_or(&lag);
    let found = combined_model::qmle([&lag, error], &y, &x, &basis)?;
    Ok(record! {
        observed: found.observed,
        lambda_at_bound: found.lambda_at_bound,
        rival: found.rival,
        model: pack(found.fit, &basis.kept, &map, error.map)?,
    })
}

choices! {
    enum ErrorMethod { "qmle" => Qmle, "gm" => Moments, "gls" => Gls, "ols" => Ols }
}

arguments! {
    struct ErrorModel<'a> {
        weights: Links<'a>,
        x: Matrix<'a>,
        y: &'a [f64],
        method: ErrorMethod,
        /// GLS needs it, and OLS may take it.
        lambda: Option<f64>,
        sandwich: bool,
        /// Asks for the slopes' covariance under heteroskedasticity.
        robust: Option<bool>,
        /// The root of each row's weight.
        roots: Option<&'a [f64]>,
    }
}

fn error_model(given: ErrorModel, runtime: &Runtime) -> Result<Value> {
    let method = match given.method {
        ErrorMethod::Qmle => Method::Qmle { sandwich: given.sandwich },
        ErrorMethod::Moments => Method::Moments,
        ErrorMethod::Gls => Method::Gls(required(given.lambda, "lambda")?),
        ErrorMethod::Ols => Method::Ols(given.lambda),
    };
    let (map, x, basis) = given.weights.map_with_regressors(given.x, runtime)?;
    let (mut fit, kept) = match given.roots {
        Some(roots) => error_model::fit_weighted(&map, given.y, &x, roots, method)?,
        None => error_model::fit(&map, None, given.y, &x, &basis, method)?,
    };
    if given.robust == Some(true) {
        let lambda = required(fit.lambda.or(given.lambda), "lambda")?;
        let (x, roots) = (select(&x, &kept), roots_or_ones(given.roots, map.n()));
        let slopes = Slopes { map: &map, x: &x, lambda, roots: &roots };
        slopes.make_robust(&mut fit, matches!(method, Method::Ols(_)))?;
    }
    pack(fit, &kept, &map, &map)
}

fn roots_or_ones(roots: Option<&[f64]>, n: usize) -> Vec<f64> {
    roots.map_or_else(|| vec![1.0; n], <[f64]>::to_vec)
}

arguments! {
    struct Hausman<'a> {
        weights: Links<'a>,
        /// Of full rank.
        x: Matrix<'a>,
        y: &'a [f64],
        lambda: f64,
        robust: bool,
        roots: Option<&'a [f64]>,
    }
}

fn hausman(given: Hausman, runtime: &Runtime) -> Result<Value> {
    let (map, x) = (given.weights.map(runtime)?, given.x.copy());
    runtime.reserve(6.0 * x.len() as f64, "the Hausman test")?;
    let roots = roots_or_ones(given.roots, map.n());
    let slopes = Slopes { map: &map, x: &x, lambda: given.lambda, roots: &roots };
    let (statistic, df) = slopes.hausman(given.y, given.robust)?;
    Ok(record! { statistic: statistic, df: df })
}

arguments! {
    struct MovingAverage<'a> {
        weights: Links<'a>,
        x: Matrix<'a>,
        y: &'a [f64],
        autoregressive: bool,
    }
}

fn moving_average(given: MovingAverage, runtime: &Runtime) -> Result<Value> {
    let (map, x, basis) = given.weights.map_with_regressors(given.x, runtime)?;
    let (log_det, x) = (LogDet::new(&map)?, select(&x, &basis.kept));
    let found = moving_average::fit(&log_det, given.y, &x, given.autoregressive)?;
    Ok(record! {
        theta: found.theta,
        theta_at_bound: found.theta_at_bound,
        model: pack(found.fit, &basis.kept, &map, &map)?,
    })
}

arguments! {
    struct LeastSquares<'a> {
        x: Matrix<'a>,
        y: &'a [f64],
    }
}

fn least_squares(given: LeastSquares, _: &Runtime) -> Result<Value> {
    let basis = given.x.basis();
    let (beta, residuals) = basis.regress(given.y);
    Ok(record! {
        beta: beta,
        residuals: residuals,
        gram_inverse: basis.gram_inverse(),
        kept: Value::indices(basis.kept),
    })
}

arguments! {
    struct Multipliers<'a> {
        weights: Links<'a>,
        rho: f64,
    }
}

fn multipliers(given: Multipliers, runtime: &Runtime) -> Result<Value> {
    let found = effects::multipliers(&given.weights.map(runtime)?, given.rho)?;
    Ok(record! {
        direct: found.direct,
        total: found.total,
        direct_slope: found.direct_slope,
        total_slope: found.total_slope,
    })
}

arguments! {
    struct Solve<'a> {
        weights: Links<'a>,
        rho: f64,
        x: Matrix<'a>,
    }
}

/// (I - rho W)^-1 x.
fn solve(given: Solve, runtime: &Runtime) -> Result<Value> {
    let resolvent = given.weights.map(runtime)?.resolvent(given.rho)?;
    Ok(resolvent.solve_columns(&given.x.copy(), false).into())
}

arguments! {
    struct RemoveUnstable<'a> {
        weights: Links<'a>,
        x: Matrix<'a>,
    }
}

/// (I - W^u) x.
fn remove_unstable(given: RemoveUnstable, runtime: &Runtime) -> Result<Value> {
    let map = given.weights.map(runtime)?;
    let space = map.unit_space()?;
    Ok(by_lanes(&given.x.copy(), |lanes| space.remove_unstable(lanes)).into())
}

choices! {
    enum Model { "sar" => Lag, "sem" => Error }
}

choices! {
    enum LagMethod { "qmle" => Qmle, "2sls" => TwoStage, "b2sls" => BestTwoStage }
}

/// A model and one of its own methods.
enum Studied {
    Lag(LagMethod),
    Error(ErrorMethod),
}

impl<'a> Record<'a> for Studied {
    fn from_fields(fields: &mut Fields<'a>) -> Result<Self> {
        match fields.read("model")? {
            Model::Lag => fields.read("method").map(Self::Lag),
            Model::Error => fields.read("method").map(Self::Error),
        }
    }
}

arguments! {
    struct Cell<'a> {
        weights: Links<'a>,
        rho: f64,
        critical: f64,
        ..studied: Studied,
        @ignoring [level],
    }
}

fn study(cell: Cell, run: &Run) -> Result<Tally> {
    let estimator = match cell.studied {
        Studied::Lag(LagMethod::Qmle) => Estimator::LagQmle,
        Studied::Lag(LagMethod::TwoStage) => Estimator::LagInstruments(Instruments::Lags),
        Studied::Lag(LagMethod::BestTwoStage) => Estimator::LagInstruments(Instruments::Best),
        Studied::Error(ErrorMethod::Qmle) => Estimator::Error(Method::Qmle { sandwich: false }),
        Studied::Error(ErrorMethod::Moments) => Estimator::Error(Method::Moments),
        Studied::Error(ErrorMethod::Gls) => Estimator::Error(Method::Gls(cell.rho)),
        Studied::Error(ErrorMethod::Ols) => Estimator::Error(Method::Ols(None)),
    };
    measures(&cell.weights.map(run.runtime)?, estimator, cell.rho, cell.critical, run)
}
