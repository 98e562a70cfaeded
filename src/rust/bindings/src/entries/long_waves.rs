//! Entries for the low-frequency test, the interval for rho and the spatial impulses.

use super::estimators::read_model;
use super::root_tests::read_groups;
use super::weights::read_map;
use crate::arguments::Arguments;
use crate::value::{Value, record};
use nalgebra::DMatrix;
use rayon::prelude::*;
use spatialroots_core::engine::LogDet;
use spatialroots_core::linalg::dense::from_columns;
use spatialroots_core::linalg::quadratic_forms::RatioTest;
use spatialroots_core::root_tests::impulse::{self, ImpulseTest};
use spatialroots_core::root_tests::interval;
use spatialroots_core::root_tests::lowfreq::LowFrequency;
use spatialroots_core::root_tests::wald::Group;
use spatialroots_core::streams::{Streams, normal_matrix};
use spatialroots_core::{Result, Runtime};

/// Critical values at 10%, 5% and 1%, and a fixed sample of the statistic to plot.
pub fn describe_null(test: &RatioTest, nulls: &[DMatrix<f64>]) -> Result<(Vec<f64>, Vec<f64>)> {
    let critical = [0.1, 0.05, 0.01].iter().map(|&level| test.critical(level, nulls));
    let worst = &nulls[nulls.len() - 1];
    let noise = normal_matrix(&mut Streams::new(0, "plot").draw(0), worst.nrows(), 999);
    Ok((critical.collect::<Result<_>>()?, test.sample(worst, &noise)?))
}

/// One record per response: the test, or why there is none.
pub fn lowfreq(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let map = read_map(arguments, runtime)?;
    let (groups, q) = (read_groups(arguments)?, arguments.count("q")?);
    let prepare = |group: &Group| {
        let waves = LowFrequency::new(&map, &group.x, q)?;
        Ok((describe_null(&waves.test, &waves.nulls)?, waves))
    };
    let mut results = Vec::new();
    for (group, prepared) in
        groups.iter().zip(groups.par_iter().map(prepare).collect::<Vec<Result<_>>>())
    {
        for y in &group.responses {
            let outcome =
                prepared.as_ref().map_err(Clone::clone).and_then(|((critical, draws), waves)| {
                    let (statistic, p_value) = waves.apply(y)?;
                    Ok(record! {
                                           statistic: statistic,
                                           p_value: p_value,
                                           critical: critical.clone(),
                                           draws: draws.clone(),
                                           q: waves.count(),
                                           alternative: waves.alternative,
                                           power: waves.power,
                                           noise: waves.noise,
                    projected: waves.projected,
                                       })
                });
            results.push(outcome.unwrap_or_else(Value::from));
        }
    }
    Ok(results.into())
}

pub fn root_interval(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let (map, _, x) = read_model(arguments, runtime)?;
    let (level, draws) = (arguments.real("level")?, arguments.count("nsim")?);
    let (y, streams) = (arguments.reals("y")?, arguments.streams("interval")?);
    let found = interval::interval(&LogDet::new(&map)?, y, &x, level, draws, streams)?;
    Ok(record! {
        estimate: found.estimate,
        ends: found.ends,
        statistic: found.statistic,
        p_value: found.p_value,
        draws: found.null_statistics,
    })
}

pub fn impulse_test(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let map = read_map(arguments, runtime)?;
    let log_det = LogDet::new(&map)?;
    let root = arguments.real("root").or_else(|_| impulse::default_root(&map))?;
    let regressors = [&arguments.matrix("fixed")?, &arguments.matrix("wandering")?];
    let test = ImpulseTest::new(
        &log_det,
        regressors,
        root,
        arguments.count("nsim")?,
        arguments.streams("impulse")?,
    )?;
    let pack = |y: &[f64]| {
        let outcome = test.apply(y)?;
        Ok(record! {
            root: root,
            estimate: log_det.spectrum.rho(outcome.estimate.gap),
            p_value: outcome.p_value,
            draws: outcome.null_gaps.iter().map(|&gap| log_det.spectrum.rho(gap)).collect::<Vec<_>>(),
        })
    };
    Ok(arguments.columns("y")?.into_iter().map(pack).collect::<Result<Vec<_>>>()?.into())
}

pub fn impulse_root(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    Ok(impulse::default_root(&read_map(arguments, runtime)?)?.into())
}

pub fn impulse(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let map = read_map(arguments, runtime)?;
    let source =
        arguments.indices("unit").map_or_else(|_| impulse::central_unit(&map), |unit| unit[0]);
    let lambdas = match arguments.reals("lambda") {
        Ok(given) => given.to_vec(),
        Err(_) => vec![impulse::default_root(&map)?],
    };
    runtime.reserve(4.0 * (map.n() * lambdas.len()) as f64, "the impulses")?;
    let responses = lambdas.iter().map(|&lambda| impulse::impulse(&map, source, lambda));
    let orders = impulse::orders_from(&map, source).into_iter();
    Ok(record! {
        unit: Value::indices([source]),
        responses: from_columns(map.n(), responses.collect::<Result<Vec<_>>>()?),
        orders: orders.map(|order| order.map_or(f64::INFINITY, |order| order as f64)).collect::<Vec<_>>(),
        lambda: lambdas,
    })
}
