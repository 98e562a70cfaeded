//! Entries for the spatial impulses and their test, and the variances that they add up to.

use crate::declare::{arguments, family};
use crate::inputs::{Links, OnlyWeights};
use crate::read::{Index, Matrix, Seed};
use crate::value::{Value, record};
use spatialroots_core::engine::LogDet;
use spatialroots_core::linalg::dense::from_columns;
use spatialroots_core::root_tests::impulse::{self, ImpulseTest};
use spatialroots_core::{Result, Runtime};

family! {
    entries {
        "impulse_test" => test,
        "impulse_root" => default_root,
        "impulse" => responses,
        "unit_variances" => variances,
    }
    studies {}
}

arguments! {
    struct Test<'a> {
        weights: Links<'a>,
        y: Matrix<'a>,
        fixed: Matrix<'a>,
        wandering: Matrix<'a>,
        root: Option<f64>,
        /// Asks for an interval.
        confidence: Option<f64>,
        nsim: usize,
        seed: Seed,
    }
}

/// One record per column of `y`.
fn test(given: Test, runtime: &Runtime) -> Result<Value> {
    let map = given.weights.map(runtime)?;
    let log_det = LogDet::new(&map)?;
    let root = given.root.map_or_else(|| impulse::default_root(&map), Ok)?;
    let regressors = [&given.fixed.copy(), &given.wandering.copy()];
    let streams = given.seed.streams("impulse");
    let test = ImpulseTest::new(&log_det, regressors, root, given.nsim, streams)?;
    let pack = |y: &[f64]| {
        let outcome = test.apply(y)?;
        let draws: Vec<f64> =
            outcome.null_gaps.iter().map(|&gap| log_det.spectrum.rho(gap)).collect();
        let interval = given.confidence.map(|level| test.interval(outcome.estimate.gap, level));
        Ok(record! {
            root: root,
            interval: interval.transpose()?,
            estimate: log_det.spectrum.rho(outcome.estimate.gap),
            p_value: outcome.p_value,
            draws: draws,
        })
    };
    Ok(given.y.columns().map(pack).collect::<Result<Vec<_>>>()?.into())
}

fn default_root(given: OnlyWeights, runtime: &Runtime) -> Result<Value> {
    Ok(impulse::default_root(&given.weights.map(runtime)?)?.into())
}

arguments! {
    struct Responses<'a> {
        weights: Links<'a>,
        /// None means the root.
        lambda: Option<&'a [f64]>,
        /// None means the central unit.
        unit: Option<Index>,
    }
}

fn responses(given: Responses, runtime: &Runtime) -> Result<Value> {
    let map = given.weights.map(runtime)?;
    let source = given.unit.map_or_else(|| impulse::central_unit(&map), |unit| unit.0);
    let lambdas = match given.lambda {
        Some(lambdas) => lambdas.to_vec(),
        None => vec![impulse::default_root(&map)?],
    };
    runtime.reserve(4.0 * (map.n() * lambdas.len()) as f64, "the impulses")?;
    let responses = lambdas.iter().map(|&lambda| impulse::impulse(&map, source, lambda));
    let responses = responses.collect::<Result<Vec<_>>>()?;
    let steps = |order: Option<usize>| order.map_or(f64::INFINITY, |order| order as f64);
    let orders: Vec<f64> = impulse::orders_from(&map, source).into_iter().map(steps).collect();
    Ok(record! {
        unit: Value::indices([source]),
        responses: from_columns(map.n(), responses),
        orders: orders,
        lambda: lambdas,
    })
}

arguments! {
    struct Variances<'a> {
        weights: Links<'a>,
        rho: &'a [f64],
    }
}

/// A column for each rho.
fn variances(given: Variances, runtime: &Runtime) -> Result<Value> {
    let map = given.weights.map(runtime)?;
    map.reserve_traces()?;
    runtime.reserve(4.0 * (map.n() * given.rho.len()) as f64, "the variances")?;
    let columns = given.rho.iter().map(|&rho| map.unit_variances(&map.resolvent(rho)?));
    Ok(from_columns(map.n(), columns.collect::<Result<Vec<_>>>()?).into())
}
