//! Entries on the weights alone.

use crate::declare::{arguments, family};
use crate::inputs::{Links, OnlyWeights};
use crate::read::{Matrix, required};
use crate::value::{Value, record};
use spatialroots_core::engine::wave_request;
use spatialroots_core::{Result, Runtime};

family! {
    entries {
        "describe_weights" => describe,
        "standardise" => standardise,
        "filter" => filter,
        "reserve_waves" => reserve_waves,
    }
    studies {}
}

fn describe(given: OnlyWeights, runtime: &Runtime) -> Result<Value> {
    let map = given.weights.map(runtime)?;
    Ok(record! {
        components: map.classes.components,
        unit_eigenvalues: map.classes.count_stochastic(&map.weights),
        symmetric: map.symmetric.is_some(),
        standardised: map.weights.common_row_sum() == Some(1.0),
    })
}

/// The row-standardised values, or NULL when the rows sum to 1 already.
fn standardise(given: OnlyWeights, runtime: &Runtime) -> Result<Value> {
    let weights = given.weights.matrix(runtime)?;
    if weights.common_row_sum() == Some(1.0) {
        return Ok(Value::Null);
    }
    Ok(weights.row_standardised()?.values().to_vec().into())
}

arguments! {
    struct Filter<'a> {
        weights: Links<'a>,
        x: Matrix<'a>,
        rho: Option<f64>,
        order: Option<usize>,
    }
}

/// (I - rho W)^order x, or W x when there is no `rho`.
fn filter(given: Filter, runtime: &Runtime) -> Result<Value> {
    let weights = given.weights.matrix(runtime)?;
    let mut x = given.x.copy();
    let Some(rho) = given.rho else {
        return Ok(weights.lag_columns(&x).into());
    };
    for _ in 0..required(given.order, "order")? {
        runtime.check()?;
        x = weights.filter_columns(rho, &x);
    }
    Ok(x.into())
}

arguments! {
    struct Waves {
        n: usize,
        q: usize,
    }
}

fn reserve_waves(given: Waves, runtime: &Runtime) -> Result<Value> {
    wave_request(given.n, given.q).reserve(given.n, runtime)?;
    Ok(Value::Null)
}
