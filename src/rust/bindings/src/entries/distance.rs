//! Entries for the methods that work on coordinates.

use super::long_waves::describe_null;
use super::root_tests::read_groups;
use crate::arguments::Arguments;
use crate::value::{Value, record};
use nalgebra::DMatrix;
use spatialroots_core::distance::levy::Levy;
use spatialroots_core::distance::persistence::{Calibrated, Persistence};
use spatialroots_core::distance::scpc::{Scpc, Worst, scores};
use spatialroots_core::distance::waves::Support;
use spatialroots_core::distance::{EXACT_LIMIT, differences, half_life};
use spatialroots_core::geometry::Points;
use spatialroots_core::linalg::dense::from_columns;
use spatialroots_core::linalg::{Basis, column, cross, require_variation};
use spatialroots_core::studies::{self, Run, Tally};
use spatialroots_core::{Result, Runtime};

pub fn read_points(arguments: &Arguments, runtime: &Runtime) -> Result<Points> {
    let place = arguments.child("place")?;
    Points::new(&place.matrix("coords")?, place.flag("longlat")?, runtime)
}

pub fn exact_limit(arguments: &Arguments) -> usize {
    arguments.child("place").and_then(|place| place.count("exact_limit")).unwrap_or(EXACT_LIMIT)
}

/// One record per response, with a record or a failure for each test that was asked for.
pub fn persistence(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let points = read_points(arguments, runtime)?;
    let support = Support::new(&points, exact_limit(arguments), runtime);
    let mut results = Vec::new();
    for group in read_groups(arguments)? {
        let persistence = Persistence::new(&support, &group.x, arguments.count("q")?);
        let run = |name: &str, calibrate: fn(&Persistence) -> Result<Calibrated>| {
            let outcomes = |persistence: &Persistence| {
                pack_tests(persistence, &calibrate(persistence)?, &group.responses)
            };
            match arguments
                .optional(name)
                .map(|_| persistence.as_ref().map_err(Clone::clone).and_then(outcomes))
            {
                Some(Ok(values)) => values,
                failed => group
                    .responses
                    .iter()
                    .map(|_| failed.as_ref().and_then(|f| f.as_ref().err().cloned()).into())
                    .collect(),
            }
        };
        let (i1, i0) = rayon::join(|| run("i1", Persistence::i1), || run("i0", Persistence::i0));
        let pack = |(i1, i0): (Value, Value)| record! { i1: i1, i0: i0, diameter: points.diameter, landmarks: support.landmarks() };
        results.extend(i1.into_iter().zip(i0).map(pack));
    }
    Ok(results.into())
}

fn pack_tests(
    persistence: &Persistence,
    calibrated: &Calibrated,
    responses: &[&[f64]],
) -> Result<Vec<Value>> {
    let (critical, draws) = describe_null(&calibrated.test, &calibrated.nulls)?;
    let pack = |y: &[f64]| -> Result<Value> {
        let statistic = calibrated.test.statistic(&persistence.components(y)?);
        Ok(record! {
            statistic: statistic,
            p_value: calibrated.test.worst_tail(statistic, &calibrated.nulls)?,
            critical: critical.clone(),
            draws: draws.clone(),
            q: persistence.count(),
            alternative: calibrated.alternative,
        })
    };
    Ok(responses.iter().map(|y| pack(y).unwrap_or_else(Value::from)).collect())
}

pub fn half_life(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let points = read_points(arguments, runtime)?;
    let support = Support::new(&points, exact_limit(arguments), runtime);
    let persistence =
        Persistence::new(&support, &Basis::new(&arguments.matrix("x")?), arguments.count("q")?)?;
    let z = persistence.components(arguments.reals("y")?)?;
    Ok(record! {
        grid: half_life::grid(),
        p_values: half_life::p_values(&persistence, &z, runtime)?,
        q: persistence.count(),
        diameter: points.diameter,
        landmarks: support.landmarks(),
    })
}

pub fn transform(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let (x, method) = (arguments.matrix("x")?, arguments.text("method")?);
    if method == "cluster" {
        return Ok(
            record! { values: differences::within_groups(&x, &arguments.indices("cluster")?) },
        );
    }
    let points = read_points(arguments, runtime)?;
    if method == "lbmgls" || method == "colour" {
        let levy = Levy::new(&points, exact_limit(arguments), runtime)?;
        let values = if method == "colour" { levy.colour(&x) } else { levy.whiten(&x, runtime)? };
        return Ok(record! { values: values, approximate: matches!(levy, Levy::Approximate(_)) });
    }
    let (values, isolated) =
        differences::from_neighbours(&points, &x, arguments.real("radius").ok(), runtime)?;
    Ok(record! { values: values, isolated: isolated })
}

/// Least squares, with the covariance clustered by `location`, or by SCPC when there is an `avc`.
/// `laws` holds, for each column in `terms`, the covariances that its t value is judged by.
pub fn scpc(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let (x, y, location) = (
        Basis::new(&arguments.matrix("x")?),
        arguments.reals("y")?,
        arguments.indices("location")?,
    );
    let (beta, residuals) = x.regress(y);
    require_variation(&residuals, y, "regression")?;
    let (weights, sums) = scores(&x, &residuals, &location, arguments.count("locations")?);
    let mut inference = record! { covariance: cross(&sums, &sums) };
    if let Ok(correlation) = arguments.real("avc") {
        let points = read_points(arguments, runtime)?;
        let support = Support::new(&points, exact_limit(arguments), runtime);
        let scpc = Scpc::new(&support, correlation)?;
        let pack =
            |all: &[DMatrix<f64>]| from_columns(all[0].len(), all.iter().map(DMatrix::as_slice));
        let terms = arguments.indices("terms")?;
        let conditional = |(at, j): (usize, &usize)| {
            let law =
                terms.contains(j).then(|| scpc.conditional(&x, column(&weights, at), &location));
            Ok(law.transpose()?.map(|all| pack(&all)).into())
        };
        inference = record! {
            covariance: scpc.covariance(&sums),
            q: scpc.waves.ncols(),
            law: pack(&scpc.covariances),
            laws: x.kept.iter().enumerate().map(conditional).collect::<Result<Vec<Value>>>()?,
            landmarks: support.landmarks(),
        };
    }
    Ok(
        record! { beta: beta, residuals: residuals, kept: Value::indices(x.kept), inference: inference },
    )
}

/// The critical value at `level` and the p-value of `t`, under the covariances in the columns of `law`.
pub fn scpc_tail(arguments: &Arguments, _: &Runtime) -> Result<Value> {
    let square = |values: &[f64]| {
        DMatrix::from_column_slice(values.len().isqrt(), values.len().isqrt(), values)
    };
    let worst = Worst::new(&arguments.columns("law")?.into_iter().map(square).collect::<Vec<_>>())?;
    Ok([worst.critical(arguments.real("level")?)?, worst.p_value(arguments.real("t")?)?].into())
}

pub fn levy_study(cell: &Arguments, run: &Run) -> Result<Tally> {
    let points = read_points(cell, run.runtime)?;
    let (support, levy) = (
        Support::new(&points, exact_limit(cell), run.runtime),
        Levy::new(&points, exact_limit(cell), run.runtime)?,
    );
    let whiten = cell.text("transform")? == "lbmgls";
    studies::levy::measures(
        &support,
        &levy,
        whiten,
        cell.real("level")?,
        cell.real("critical")?,
        run,
    )
}
