//! The entry for the intervals of a QMLE next to the root.

use crate::declare::{arguments, family};
use crate::inputs::{LagModel, Links};
use crate::value::{Value, record};
use spatialroots_core::engine::LogDet;
use spatialroots_core::estimators::error_model::with_ols_slopes;
use spatialroots_core::likelihood::near_root::{self, Estimates};
use spatialroots_core::linalg::Basis;
use spatialroots_core::linalg::dense::{from_columns, scale_rows, times};
use spatialroots_core::{Result, Runtime};

family! {
    entries { "near_root" => intervals, "combined_near_root" => combined }
    studies {}
}

arguments! {
    struct NearRoot<'a> {
        /// The lag model, or else the error model. `x` has no aliased columns.
        lag: bool,
        spatial: f64,
        beta: &'a [f64],
        beta_variances: &'a [f64],
        sigma2: f64,
        critical: f64,
        /// For the error model: the root of each row's weight.
        roots: Option<&'a [f64]>,
        /// Are the slopes of the error model those of OLS?
        ols: bool,
        ..model: LagModel<'a>,
    }
}

arguments! {
    struct Combined<'a> {
        critical: f64,
        /// By default, `weights`.
        error_weights: Option<Links<'a>>,
        ..model: LagModel<'a>,
    }
}

fn combined(given: Combined, runtime: &Runtime) -> Result<Value> {
    let (map, _, x, y) = given.model.prepare(runtime)?;
    let second = given.error_weights.map(|links| links.map(runtime)).transpose()?;
    let (lag, other) = (LogDet::new(&map)?, second.as_ref().map(LogDet::new).transpose()?);
    let log_dets = [&lag, other.as_ref().unwrap_or(&lag)];
    let (ends, levels) = near_root::combined_model(log_dets, [&y.own, &y.lag], &x, given.critical)?;
    Ok(record! { ends: from_columns(2, ends), levels: Value::indices(levels) })
}

/// `ends` has a column for each of the coefficients in `levels`.
fn intervals(given: NearRoot, runtime: &Runtime) -> Result<Value> {
    let (map, columns, x, y) = given.model.prepare(runtime)?;
    let log_det = LogDet::new(&map)?;
    let fit = Estimates {
        spatial: given.spatial,
        beta: given.beta,
        beta_variances: given.beta_variances,
        variance: given.sigma2,
    };
    let found = if given.lag {
        near_root::lag_model(&log_det, [&y.own, &y.lag], &x, fit, given.critical)?
    } else {
        let similar = given.roots.map(|roots| map.similar(roots)).transpose()?;
        let (y, x) = match given.roots {
            Some(roots) => (times(&y.own, roots), scale_rows(&columns, roots)),
            None => (y.own, columns),
        };
        let (map, basis) = (similar.as_ref().unwrap_or(&map), Basis::new(&x));
        let found = near_root::similar_error_model(&log_det, map, &y, &basis, fit, given.critical)?;
        if given.ols {
            with_ols_slopes((&log_det, map), &y, &x, found, given.critical)?
        } else {
            found
        }
    };
    Ok(record! {
        spatial: found.spatial,
        levels: Value::indices(found.levels.iter().map(|level| level.0)),
        ends: from_columns(2, found.levels.iter().map(|level| level.1)),
    })
}
