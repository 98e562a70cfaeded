//! Entries for the methods that work on coordinates.

use super::lowfreq::describe_null;
use super::regression::{Regression, pack_solution};
use crate::declare::{arguments, choices, family};
use crate::inputs::Place;
use crate::read::{Indices, Matrix, required};
use crate::value::{Value, record};
use nalgebra::DMatrix;
use spatialroots_core::distance::levy::{self, Levy};
use spatialroots_core::distance::persistence::{Calibrated, Persistence};
use spatialroots_core::distance::residuals::Residuals;
use spatialroots_core::distance::scpc::Worst;
use spatialroots_core::distance::scpc_regression::{inference, restricted};
use spatialroots_core::distance::waves::Support;
use spatialroots_core::distance::{EXACT_LIMIT, SIMULATION_LIMIT};
use spatialroots_core::distance::{differences, half_life};
use spatialroots_core::linalg::Basis;
use spatialroots_core::linalg::dense::from_columns;
use spatialroots_core::studies::{self, Run, Tally};
use spatialroots_core::{Result, Runtime};

family! {
    entries {
        "persistence" => persistence,
        "half_life" => half_life,
        "transform" => transform,
        "scpc" => scpc,
        "scpc_restrictions" => scpc_restrictions,
        "scpc_tail" => scpc_tail,
    }
    studies { "levy" => levy_study }
}

arguments! {
    struct PersistenceTests<'a> {
        place: Place<'a>,
        /// Variables with a value for each place, each tested on its own.
        variables: Option<Matrix<'a>>,
        /// The regression whose residuals are tested after them, and the place of each of its rows.
        model: Regression<'a>,
        places: Indices,
        q: usize,
        /// Whether another `q` may be taken if this one does not suit the locations.
        adapt: bool,
        i1: bool,
        i0: bool,
    }
}

/// One record per variable and one for the residuals, with a record or a failure for each test
/// that was asked for.
fn persistence(given: PersistenceTests, runtime: &Runtime) -> Result<Value> {
    let points = given.place.points(runtime)?;
    let support = Support::new(&points, given.place.limit_or(EXACT_LIMIT), runtime);
    let pack = |(i1, i0): (Value, Value)| {
        record! { i1: i1, i0: i0, diameter: points.diameter, landmarks: support.landmarks() }
    };
    let mut results = Vec::new();
    if let Some(variables) = given.variables {
        let constant = Basis::new(&DMatrix::from_element(points.len(), 1, 1.0));
        let all: Vec<&[f64]> = variables.columns().collect();
        results = test_both(&given, &support, &Residuals::Plain(&constant), &all);
    }
    let (model, places) = (given.model.model(), given.places.groups());
    match Residuals::of(&model, &places, runtime) {
        Ok((residuals, means)) => {
            results.extend(test_both(&given, &support, &residuals, &[&means]))
        }
        Err(error) => results.push((error.clone().into(), error.into())),
    }
    let records: Vec<Value> = results.into_iter().map(pack).collect();
    Ok(records.into())
}

/// For each response and each test: its record, or why there is none, or NULL if it is not wanted.
fn test_both(
    given: &PersistenceTests,
    support: &Support,
    residuals: &Residuals,
    responses: &[&[f64]],
) -> Vec<(Value, Value)> {
    let build = if given.adapt { Persistence::up_to } else { Persistence::new };
    let first = build(support, residuals, given.q);
    let attempt = |test: fn(&Persistence) -> Result<Calibrated>| {
        let first = first.as_ref().map_err(Clone::clone)?;
        if !given.adapt {
            return pack_tests(first, &test(first)?, responses);
        }
        let (persistence, calibrated) = first.grow_until(support, residuals, test)?;
        pack_tests(&persistence, &calibrated, responses)
    };
    let run = |wanted: bool, test| match wanted.then(|| attempt(test)) {
        Some(Ok(records)) => records,
        Some(Err(error)) => responses.iter().map(|_| error.clone().into()).collect(),
        None => responses.iter().map(|_| Value::Null).collect(),
    };
    let run_i1 = || run(given.i1, Persistence::i1);
    let run_i0 = || run(given.i0, Persistence::i0);
    let (i1, i0) = rayon::join(run_i1, run_i0);
    i1.into_iter().zip(i0).collect()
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
        model: Regression<'a>,
        places: Indices,
        q: usize,
        adapt: bool,
    }
}

fn half_life(given: HalfLife, runtime: &Runtime) -> Result<Value> {
    let points = given.place.points(runtime)?;
    let support = Support::new(&points, given.place.limit_or(EXACT_LIMIT), runtime);
    let (model, places) = (given.model.model(), given.places.groups());
    let (residuals, means) = Residuals::of(&model, &places, runtime)?;
    let build = if given.adapt { Persistence::up_to } else { Persistence::new };
    let persistence = build(&support, &residuals, given.q)?;
    let z = persistence.components(&means)?;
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
        Method::Whiten => {
            let place = required(given.place, "place")?;
            let (values, approximate) =
                levy::transform(&place.points(runtime)?, &x, place.limit_or(EXACT_LIMIT), runtime)?;
            Ok(record! { values: values, approximate: approximate })
        }
        Method::Colour => {
            let place = required(given.place, "place")?;
            let levy =
                Levy::new(&place.points(runtime)?, place.limit_or(SIMULATION_LIMIT), runtime)?;
            let approximate = matches!(levy, Levy::Approximate(_));
            Ok(record! { values: levy.colour(&x), approximate: approximate })
        }
        Method::Nearest | Method::WithinRadius => {
            let points = required(given.place, "place")?.points(runtime)?;
            let radius = match method {
                Method::WithinRadius => Some(required(given.radius, "radius")?),
                _ => None,
            };
            let (values, isolated) = differences::from_neighbours(&points, &x, radius, runtime)?;
            Ok(record! { values: values, isolated: isolated })
        }
        Method::WithinCluster => {
            let cluster = required(given.cluster, "cluster")?.groups();
            Ok(record! { values: differences::within_groups(&x, &cluster) })
        }
    }
}

arguments! {
    struct Scpc<'a> {
        model: Regression<'a>,
        /// Which of the locations in `place` each row is at.
        places: Indices,
        place: Place<'a>,
        /// The largest mean correlation to guard against.
        avc: f64,
        /// The columns of `x` that get conditional `laws`.
        terms: Indices,
    }
}

/// The regression and its inference. A law holds a covariance in each column.
fn scpc(given: Scpc, runtime: &Runtime) -> Result<Value> {
    let (model, places) = (given.model.model(), given.places.groups());
    let (solution, points) = (model.solve(runtime)?, given.place.points(runtime)?);
    let support = Support::new(&points, given.place.limit_or(EXACT_LIMIT), runtime);
    let found = inference(&model, &solution, &places, &support, given.avc, &given.terms.0)?;
    let laws = found.conditional_laws.iter().map(|law| law.as_deref().map(pack_law).into());
    let inference = record! {
        covariance: found.covariance,
        q: found.q,
        law: pack_law(&found.law),
        laws: laws.collect::<Vec<Value>>(),
        landmarks: support.landmarks(),
    };
    Ok(pack_solution(solution, inference))
}

arguments! {
    struct ScpcRestrictions<'a> {
        model: Regression<'a>,
        places: Indices,
        place: Place<'a>,
        avc: f64,
        /// A column for each restriction, and a row for each column of `x`.
        restrictions: Matrix<'a>,
        conditional: bool,
    }
}

fn scpc_restrictions(given: ScpcRestrictions, runtime: &Runtime) -> Result<Value> {
    let (model, places) = (given.model.model(), given.places.groups());
    let (points, restrictions) = (given.place.points(runtime)?, given.restrictions.copy());
    let support = Support::new(&points, given.place.limit_or(EXACT_LIMIT), runtime);
    let found = restricted(&model, &places, &support, given.avc, &restrictions, given.conditional)?;
    Ok(record! { whitener: found.whitener, law: pack_law(&found.law) })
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
        /// The number of restrictions that `t` pools; by default 1.
        pooled: Option<usize>,
    }
}

/// The critical value at `level`, and the p-value of `t`.
fn scpc_tail(given: ScpcTail, _: &Runtime) -> Result<Value> {
    let worst = Worst::new(&unpack_law(given.law))?;
    let p_value = worst.pooled_p_value(given.t, given.pooled.unwrap_or(1))?;
    Ok([worst.critical(given.level)?, p_value].into())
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
    let (points, exact_limit) =
        (cell.place.points(run.runtime)?, cell.place.limit_or(SIMULATION_LIMIT));
    let support = Support::new(&points, cell.place.limit_or(EXACT_LIMIT), run.runtime);
    let levy = Levy::new(&points, exact_limit, run.runtime)?;
    let whiten = cell.transform == Remedy::Whiten;
    studies::levy::measures(&support, &levy, whiten, cell.level, cell.critical, run)
}
