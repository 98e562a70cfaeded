//! Entries for the methods that work on coordinates.

use super::lowfreq::{describe_null, failures};
use crate::declare::{arguments, choices, family};
use crate::inputs::{Place, Regressions, prepare_groups};
use crate::read::{Indices, Matrix, required};
use crate::value::{Value, record};
use nalgebra::DMatrix;
use spatialroots_core::distance::levy::Levy;
use spatialroots_core::distance::persistence::{Calibrated, Persistence};
use spatialroots_core::distance::scpc::Worst;
use spatialroots_core::distance::scpc_regression::Regression;
use spatialroots_core::distance::waves::Support;
use spatialroots_core::distance::{differences, half_life};
use spatialroots_core::linalg::dense::from_columns;
use spatialroots_core::root_tests::wald::Group;
use spatialroots_core::studies::{self, Run, Tally};
use spatialroots_core::{Result, Runtime};

family! {
    entries {
        "persistence" => persistence,
        "half_life" => half_life,
        "transform" => transform,
        "scpc" => scpc,
        "scpc_tail" => scpc_tail,
    }
    studies { "levy" => levy_study }
}

arguments! {
    struct PersistenceTests<'a> {
        place: Place<'a>,
        groups: Vec<Regressions<'a>>,
        q: usize,
        i1: Option<bool>,
        i0: Option<bool>,
    }
}

/// One record per response, with a record or a failure for each test that was asked for.
fn persistence(given: PersistenceTests, runtime: &Runtime) -> Result<Value> {
    let points = given.place.points(runtime)?;
    let support = Support::new(&points, given.place.exact_limit(), runtime);
    let mut results = Vec::new();
    for group in prepare_groups(&given.groups) {
        let persistence = Persistence::new(&support, &group.x, given.q);
        let (i1, i0) = rayon::join(
            || test_group(given.i1, &persistence, Persistence::i1, &group),
            || test_group(given.i0, &persistence, Persistence::i0, &group),
        );
        for (i1, i0) in i1.into_iter().zip(i0) {
            results.push(record! {
                i1: i1,
                i0: i0,
                diameter: points.diameter,
                landmarks: support.landmarks(),
            });
        }
    }
    Ok(results.into())
}

/// For each response the test, or why there is none, or NULL if it is not wanted.
fn test_group(
    wanted: Option<bool>,
    persistence: &Result<Persistence>,
    calibrate: fn(&Persistence) -> Result<Calibrated>,
    group: &Group,
) -> Vec<Value> {
    if wanted != Some(true) {
        return group.responses.iter().map(|_| Value::Null).collect();
    }
    let persistence = match persistence {
        Ok(persistence) => persistence,
        Err(error) => return failures(group, error),
    };
    calibrate(persistence)
        .and_then(|calibrated| pack_tests(persistence, &calibrated, &group.responses))
        .unwrap_or_else(|error| failures(group, &error))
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

arguments! {
    struct HalfLife<'a> {
        place: Place<'a>,
        x: Matrix<'a>,
        y: &'a [f64],
        q: usize,
    }
}

fn half_life(given: HalfLife, runtime: &Runtime) -> Result<Value> {
    let points = given.place.points(runtime)?;
    let support = Support::new(&points, given.place.exact_limit(), runtime);
    let persistence = Persistence::new(&support, &given.x.basis(), given.q)?;
    let z = persistence.components(given.y)?;
    Ok(record! {
        grid: half_life::grid(),
        p_values: half_life::p_values(&persistence, &z, runtime)?,
        q: persistence.count(),
        diameter: points.diameter,
        landmarks: support.landmarks(),
    })
}

choices! {
    enum Method {
        "lbmgls" => Whiten,
        "colour" => Colour,
        "nn" => Nearest,
        "iso" => WithinRadius,
        "cluster" => WithinCluster,
    }
}

arguments! {
    struct Transform<'a> {
        x: Matrix<'a>,
        method: Method,
        /// For every method but "cluster".
        place: Option<Place<'a>>,
        /// For "iso".
        radius: Option<f64>,
        /// For "cluster".
        cluster: Option<Indices>,
    }
}

fn transform(given: Transform, runtime: &Runtime) -> Result<Value> {
    let (x, method) = (given.x.copy(), given.method);
    match method {
        Method::Whiten | Method::Colour => {
            let place = required(given.place, "place")?;
            let levy = Levy::new(&place.points(runtime)?, place.exact_limit(), runtime)?;
            let values =
                if method == Method::Colour { levy.colour(&x) } else { levy.whiten(&x, runtime)? };
            Ok(record! { values: values, approximate: matches!(levy, Levy::Approximate(_)) })
        }
        Method::Nearest | Method::WithinRadius => {
            let points = required(given.place, "place")?.points(runtime)?;
            let radius = (method == Method::WithinRadius).then(|| required(given.radius, "radius"));
            let (values, isolated) =
                differences::from_neighbours(&points, &x, radius.transpose()?, runtime)?;
            Ok(record! { values: values, isolated: isolated })
        }
        Method::WithinCluster => {
            let Indices(cluster) = required(given.cluster, "cluster")?;
            Ok(record! { values: differences::within_groups(&x, &cluster) })
        }
    }
}

arguments! {
    struct Scpc<'a> {
        x: Matrix<'a>,
        y: &'a [f64],
        /// Which of the `locations` in `place` each row is at.
        location: Indices,
        locations: usize,
        place: Place<'a>,
        /// The largest mean correlation to guard against. None clusters by location.
        avc: Option<f64>,
        /// The columns of `x` that get conditional `laws`.
        terms: Indices,
    }
}

/// Least squares and its inference. A law holds a covariance in each column.
fn scpc(given: Scpc, runtime: &Runtime) -> Result<Value> {
    let x = given.x.basis();
    let regression = Regression::new(&x, given.y, &given.location.0, given.locations)?;
    let inference = match given.avc {
        None => record! { covariance: regression.clustered_covariance() },
        Some(correlation) => {
            let points = given.place.points(runtime)?;
            let support = Support::new(&points, given.place.exact_limit(), runtime);
            let found = regression.scpc(&support, correlation, &given.terms.0)?;
            let laws = found.conditional_laws.iter().map(|law| law.as_deref().map(pack_law).into());
            record! {
                covariance: found.covariance,
                q: found.q,
                law: pack_law(&found.law),
                laws: laws.collect::<Vec<Value>>(),
                landmarks: support.landmarks(),
            }
        }
    };
    Ok(record! {
        beta: regression.beta,
        residuals: regression.residuals,
        kept: Value::indices(x.kept),
        inference: inference,
    })
}

fn pack_law(covariances: &[DMatrix<f64>]) -> DMatrix<f64> {
    from_columns(covariances[0].len(), covariances.iter().map(DMatrix::as_slice))
}

fn unpack_law(law: Matrix) -> Vec<DMatrix<f64>> {
    let square = |values: &[f64]| {
        let side = values.len().isqrt();
        DMatrix::from_column_slice(side, side, values)
    };
    law.columns().map(square).collect()
}

arguments! {
    struct ScpcTail<'a> {
        law: Matrix<'a>,
        level: f64,
        t: f64,
    }
}

/// The critical value at `level`, and the p-value of `t`.
fn scpc_tail(given: ScpcTail, _: &Runtime) -> Result<Value> {
    let worst = Worst::new(&unpack_law(given.law))?;
    Ok([worst.critical(given.level)?, worst.p_value(given.t)?].into())
}

choices! {
    enum Remedy { "none" => None, "lbmgls" => Whiten }
}

arguments! {
    struct LevyCell<'a> {
        place: Place<'a>,
        transform: Remedy,
        level: f64,
        critical: f64,
    }
}

fn levy_study(cell: LevyCell, run: &Run) -> Result<Tally> {
    let (points, exact_limit) = (cell.place.points(run.runtime)?, cell.place.exact_limit());
    let support = Support::new(&points, exact_limit, run.runtime);
    let levy = Levy::new(&points, exact_limit, run.runtime)?;
    let whiten = cell.transform == Remedy::Whiten;
    studies::levy::measures(&support, &levy, whiten, cell.level, cell.critical, run)
}
