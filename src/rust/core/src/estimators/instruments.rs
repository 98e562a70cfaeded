//! Instrumental variable estimators of models with a spatial lag: 2SLS and GS2SLS (Kelejian and
//! Prucha 1998), their best versions (Lee 2003), and the estimator of the error-correction forms
//! (Kosfeld and Lauridsen 2004).

use super::lag_model::{self, Response};
use super::moments::MomentEstimate;
use super::{Fit, bordered, full_basis};
use crate::engine::{LogDet, Map};
use crate::linalg::dense::{columns, combine, join, plus, scale_rows};
use crate::linalg::{Basis, cross, dot, require_variation};
use crate::{Error, Result};
use nalgebra::{DMatrix, DVector};

/// The F test of the excluded instruments in the regression of Wy.
#[derive(Debug, Clone)]
pub struct FirstStage {
    pub statistic: f64,
    pub instruments: usize,
    pub freedom: usize,
    /// The first estimate of rho, when it was inadmissible and the QMLE built the best instrument.
    pub replaced_start: Option<f64>,
    /// The excluded instruments of the first step that depend on the regressors or on earlier ones.
    pub dropped: Vec<usize>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Instruments {
    /// The given spatial lags of X.
    Lags,
    /// The expected lag of y, at a first estimate from `Lags`.
    Best,
    /// The lag of the least squares prediction of y.
    Predicted,
}

#[derive(Debug, Clone, Copy)]
pub struct Settings<'a> {
    pub instruments: Instruments,
    /// The map of autocorrelated errors, if there are any.
    pub errors: Option<&'a Map>,
    pub robust: bool,
    /// Divide the sum of squares by n less the number of coefficients, and not by n.
    pub small_sample: bool,
}

pub(super) struct TwoStage {
    pub rho: f64,
    pub beta: DVector<f64>,
    pub residuals: Vec<f64>,
    /// The error of (rho, beta) is this matrix, transposed, times the disturbances.
    pub influence: DMatrix<f64>,
    pub first_stage: FirstStage,
}

fn too_few_instruments() -> Error {
    Error::new(
        "too_few_instruments",
        "There are too few instruments: the spatial lags of the regressors say nothing about Wy \
         that the regressors do not. Add a regressor that varies among neighbours, or use QMLE.",
    )
}

/// X is partialled out first, so a large common level in y and Wy costs no digits.
pub(super) fn two_stage(
    y: &[f64],
    lag: &[f64],
    x: &DMatrix<f64>,
    excluded: &DMatrix<f64>,
) -> Result<TwoStage> {
    let (n, k) = x.shape();
    let all = Basis::with_floor(&join(x, excluded), |j, length| {
        if j < k { 0.0 } else { crate::linalg::ALIAS_TOLERANCE * length }
    });
    let count = all.rank() - k.min(all.rank());
    if all.rank() >= n {
        return Err(Error::new(
            "too_few_rows",
            "There are too few rows: the instruments fit Wy exactly. Use a lower `order`.",
        ));
    }
    let own = all.leading(k);
    let ((y_beta, y_rest), (lag_beta, lag_rest)) = (own.regress(y), own.regress(lag));
    let (shares, unexplained) = all.split(&lag_rest);
    let explained = combine(&all.q, shares.as_slice());
    let strength = dot(&explained, &explained);
    if count == 0 || strength <= 1e-26 * dot(lag, lag) {
        return Err(too_few_instruments());
    }
    let rho = dot(&explained, &y_rest) / strength;
    let residuals = plus(&y_rest, -rho, &lag_rest);
    require_variation(&residuals, y, "lag model")?;
    let of_rho = DMatrix::from_vec(n, 1, explained) / strength;
    let of_beta = own.influence() - &of_rho * lag_beta.transpose();
    let freedom = n - all.rank();
    Ok(TwoStage {
        rho,
        beta: y_beta - rho * lag_beta,
        residuals,
        influence: join(&of_rho, &of_beta),
        first_stage: FirstStage {
            statistic: strength / count as f64 / (dot(&unexplained, &unexplained) / freedom as f64),
            instruments: count,
            freedom,
            replaced_start: None,
            dropped: (0..excluded.ncols()).filter(|j| !all.kept.contains(&(k + j))).collect(),
        },
    })
}

/// The part of `instrument` outside X. Near the root that part is a tiny share, yet exact.
pub(super) fn single_instrument(instrument: &[f64], x: &Basis) -> Result<DMatrix<f64>> {
    let rest = x.residuals(instrument);
    require_variation(&rest, instrument, "").map_err(|_| too_few_instruments())?;
    Ok(DMatrix::from_vec(rest.len(), 1, rest))
}

/// G (X beta + offset), and the first estimate of rho if it had to be replaced.
fn best_instrument(
    map: &Map,
    y: &Response,
    x: &DMatrix<f64>,
    first: &TwoStage,
) -> Result<(DMatrix<f64>, Option<f64>)> {
    let basis = full_basis(x);
    let (rho, beta, replaced) = if map.spectrum()?.admits(first.rho) {
        (first.rho, first.beta.clone(), None)
    } else {
        let estimate = lag_model::estimate(&LogDet::new(map)?, y, &basis)?;
        (estimate.rho, estimate.beta, Some(first.rho))
    };
    let expected = map.resolvent(rho)?.solve(&y.with_offset(combine(x, beta.as_slice())), false);
    Ok((single_instrument(&map.weights.lag(&expected), &basis)?, replaced))
}

/// W X, ..., W^order X.
pub fn lags_of(map: &Map, x: &DMatrix<f64>, order: usize) -> Result<DMatrix<f64>> {
    map.runtime.reserve(6.0 * (x.len() * (order + 1)) as f64, "the instruments")?;
    let (mut lags, mut last) = (DMatrix::zeros(x.nrows(), 0), x.clone());
    for _ in 0..order {
        last = map.weights.lag_columns(&last) / map.spectrum()?.radius;
        lags = join(&lags, &last);
    }
    Ok(lags)
}

/// `lags`, then M X and M times `lags`, where M is the map of the errors (Baltagi and Shu 2024,
/// equation 80).
pub fn with_error_lags(
    errors: &Map,
    x: &DMatrix<f64>,
    lags: &DMatrix<f64>,
) -> Result<DMatrix<f64>> {
    errors.runtime.reserve(12.0 * (x.len() + lags.len()) as f64, "the instruments")?;
    Ok(join(lags, &lags_of(errors, &join(x, lags), 1)?))
}

/// `lags` are the excluded instruments of the first step; `Predicted` needs none.
pub fn fit(
    map: &Map,
    y: &Response,
    x: &DMatrix<f64>,
    lags: &DMatrix<f64>,
    settings: Settings,
) -> Result<Fit> {
    let predicted;
    let mut excluded = lags;
    if settings.instruments == Instruments::Predicted {
        let basis = full_basis(x);
        let prediction = y.with_offset(plus(&y.own, -1.0, &basis.residuals(&y.own)));
        predicted = single_instrument(&map.weights.lag(&prediction), &basis)?;
        excluded = &predicted;
    }
    let first = two_stage(&y.own, &y.lag, x, excluded)?;
    let moments =
        settings.errors.map(|errors| MomentEstimate::new(errors, &first.residuals)).transpose()?;
    // The Cochrane-Orcutt transformation. A single instrument is transformed with the data.
    let again = |excluded: &DMatrix<f64>, single: bool| match settings.errors.zip(moments.as_ref())
    {
        None => two_stage(&y.own, &y.lag, x, excluded),
        Some((errors, moments)) => {
            let (weights, lambda) = (&errors.weights, moments.lambda);
            let excluded =
                if single { &weights.filter_columns(lambda, excluded) } else { excluded };
            let (own, lag) = (weights.filter(lambda, &y.own), weights.filter(lambda, &y.lag));
            two_stage(&own, &lag, &weights.filter_columns(lambda, x), excluded)
        }
    };
    let second = moments
        .is_some()
        .then(|| again(excluded, settings.instruments == Instruments::Predicted))
        .transpose()?;
    let mut best = None;
    if settings.instruments == Instruments::Best {
        let (instrument, replaced_start) =
            best_instrument(map, y, x, second.as_ref().unwrap_or(&first))?;
        let mut stage = again(&instrument, true)?;
        stage.first_stage.replaced_start = replaced_start;
        best = Some(stage);
    }
    let last = best.as_ref().or(second.as_ref()).unwrap_or(&first);
    let mut fit = into_fit(last, settings);
    fit.first_stage =
        Some(FirstStage { dropped: first.first_stage.dropped.clone(), ..last.first_stage });
    if let Some((errors, moments)) = settings.errors.zip(moments) {
        let linear = carried_error(errors, &moments, y, x, &first)?;
        let (mixed, own) =
            moments.covariance(&linear, &last.influence, &last.residuals, settings.robust);
        fit.covariance = bordered(&fit.covariance, &mixed, &own);
        fit.lambda = Some(moments.lambda);
    }
    Ok(fit)
}

fn into_fit(stage: &TwoStage, settings: Settings) -> Fit {
    let (n, coefficients) = stage.influence.shape();
    let divisor = if settings.small_sample { n - coefficients } else { n };
    let variance = dot(&stage.residuals, &stage.residuals) / divisor as f64;
    let covariance = if settings.robust {
        let scores = scale_rows(&stage.influence, &stage.residuals);
        cross(&scores, &scores)
    } else {
        variance * cross(&stage.influence, &stage.influence)
    };
    Fit {
        rho: Some(stage.rho),
        beta: stage.beta.clone(),
        lambda: None,
        covariance,
        residuals: stage.residuals.clone(),
        variance,
        log_likelihood: None,
        at_bound: false,
        first_stage: None,
    }
}

/// The weights on the innovations with which the first step's error in rho and beta reaches
/// lambda; NaN when lambda is inadmissible.
fn carried_error(
    errors: &Map,
    moments: &MomentEstimate,
    y: &Response,
    x: &DMatrix<f64>,
    first: &TwoStage,
) -> Result<Vec<f64>> {
    if !errors.spectrum()?.admits(moments.lambda) {
        return Ok(vec![f64::NAN; errors.n()]);
    }
    let filter = |values: &[f64]| errors.weights.filter(moments.lambda, values);
    let direction = moments.apply(&filter(&first.residuals));
    let regressors = std::iter::once(&y.lag[..]).chain(columns(x));
    let slopes: Vec<f64> =
        regressors.map(|values| -2.0 * dot(&filter(values), &direction)).collect();
    errors.solve_transposed_once(moments.lambda, &combine(&first.influence, &slopes))
}
