//! Entries on the weights alone.

use crate::arguments::Arguments;
use crate::value::{Value, record};
use spatialroots_core::engine::{Map, SMALL_MAP};
use spatialroots_core::weights::Weights;
use spatialroots_core::{Error, Result, Runtime};

/// Weights in the package's internal form: links `from`, `to` and `weight`, sorted by row.
pub fn read_weights(arguments: &Arguments, name: &str, runtime: &Runtime) -> Result<Weights> {
    let source = arguments.child(name)?;
    let (n, values) = (source.count("n")?, source.reals("weight")?);
    runtime.reserve(16.0 * n as f64 + 10.0 * values.len() as f64, "holding the weights")?;
    let (from, to) = (source.integers("from")?, source.integers("to")?);
    if !from.is_sorted() {
        return Err(Error::new("bad_weights", "Invalid weights: the links are out of order."));
    }
    let mut starts = vec![0; n + 1];
    for unit in 1..=n {
        let rest = from[starts[unit - 1]..].iter();
        starts[unit] = starts[unit - 1] + rest.take_while(|&&row| row as usize == unit).count();
    }
    Weights::new(
        starts,
        to.iter().map(|&unit| (unit as u32).wrapping_sub(1)).collect(),
        values.to_vec(),
    )
}

pub fn read_map(arguments: &Arguments, runtime: &Runtime) -> Result<Map> {
    let small_limit = arguments.child("weights")?.count("small_limit").unwrap_or(SMALL_MAP);
    Ok(Map::with_small_limit(read_weights(arguments, "weights", runtime)?, small_limit, runtime))
}

pub fn describe(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let map = read_map(arguments, runtime)?;
    Ok(record! {
        components: map.classes.components,
        unit_eigenvalues: map.classes.count_stochastic(&map.weights),
        symmetric: map.symmetric.is_some(),
        standardised: map.weights.common_row_sum() == Some(1.0),
    })
}

/// The row-standardised values, or NULL when the rows sum to 1 already.
pub fn standardise(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let weights = read_weights(arguments, "weights", runtime)?;
    if weights.common_row_sum() == Some(1.0) {
        return Ok(Value::Null);
    }
    Ok(weights.row_standardised()?.values().to_vec().into())
}

/// (I - rho W)^order x, or W x when there is no `rho`.
pub fn filter(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let weights = read_weights(arguments, "weights", runtime)?;
    let mut x = arguments.matrix("x")?;
    let Ok(rho) = arguments.real("rho") else {
        return Ok(weights.lag_columns(&x).into());
    };
    for _ in 0..arguments.count("order")? {
        runtime.check()?;
        x = weights.filter_columns(rho, &x);
    }
    Ok(x.into())
}
