//! The entry for the low-frequency test.

use crate::declare::{arguments, family};
use crate::inputs::{Links, Regressions, prepare_groups};
use crate::value::{Value, record};
use nalgebra::DMatrix;
use rayon::prelude::*;
use spatialroots_core::engine::Map;
use spatialroots_core::linalg::quadratic_forms::RatioTest;
use spatialroots_core::root_tests::lowfreq::LowFrequency;
use spatialroots_core::root_tests::wald::Group;
use spatialroots_core::streams::{Streams, normal_matrix};
use spatialroots_core::{Error, Result, Runtime};

family! {
    entries { "lowfreq" => lowfreq }
    studies {}
}

/// Critical values at 10%, 5% and 1%, and a fixed sample of the statistic to plot.
pub fn describe_null(test: &RatioTest, nulls: &[DMatrix<f64>]) -> Result<(Vec<f64>, Vec<f64>)> {
    let critical = [0.1, 0.05, 0.01].iter().map(|&level| test.critical(level, nulls));
    let worst = &nulls[nulls.len() - 1];
    let group = test.copies.round() as usize;
    let noise = normal_matrix(&mut Streams::new(0, "plot").draw(0), worst.nrows(), 999 * group);
    Ok((critical.collect::<Result<_>>()?, test.sample(worst, &noise, group)?))
}

/// A failure that all the responses of a group share, once for each of them.
pub fn failures(group: &Group, error: &Error) -> Vec<Value> {
    group.responses.iter().map(|_| error.clone().into()).collect()
}

arguments! {
    struct Lowfreq<'a> {
        weights: Links<'a>,
        groups: Vec<Regressions<'a>>,
        q: usize,
    }
}

/// One record per response: the test, or why there is none.
fn lowfreq(given: Lowfreq, runtime: &Runtime) -> Result<Value> {
    let (map, groups) = (given.weights.map(runtime)?, prepare_groups(&given.groups));
    let test = |group: &Group| {
        test_group(&map, group, given.q).unwrap_or_else(|error| failures(group, &error))
    };
    Ok(groups.par_iter().flat_map_iter(test).collect::<Vec<Value>>().into())
}

fn test_group(map: &Map, group: &Group, q: usize) -> Result<Vec<Value>> {
    let waves = LowFrequency::quick(map, &group.x, q)?;
    let null = describe_null(&waves.test, &waves.nulls)?;
    let test = |y: &[f64]| pack(&waves, &null, waves.statistic(y)?);
    Ok(group.responses.iter().map(|y| test(y).unwrap_or_else(Value::from)).collect())
}

pub fn pack(waves: &LowFrequency, null: &(Vec<f64>, Vec<f64>), statistic: f64) -> Result<Value> {
    Ok(record! {
        statistic: statistic,
        p_value: waves.test.worst_tail(statistic, &waves.nulls)?,
        critical: null.0.clone(),
        draws: null.1.clone(),
        q: waves.count(),
        alternative: waves.alternative,
        power: waves.power,
        noise: waves.noise,
        projected: waves.projected,
        independent: waves.test.copies,
    })
}
