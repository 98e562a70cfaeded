//! Entries for spatially varying dependence.

use super::distance::read_points;
use super::estimators::{read_model, read_response};
use super::weights::{read_map, read_weights};
use crate::arguments::Arguments;
use crate::value::{Value, record};
use rayon::prelude::*;
use spatialroots_core::engine::{LogDet, Map, Surface, TwoHops};
use spatialroots_core::estimators::varying;
use spatialroots_core::estimators::zoom::Window;
use spatialroots_core::geometry::Neighbours;
use spatialroots_core::linalg::Basis;
use spatialroots_core::linalg::dense::{from_columns, select};
use spatialroots_core::root_tests::stability::{Nesting, Robustness};
use spatialroots_core::studies::varying::Design;
use spatialroots_core::studies::{Run, Tally};
use spatialroots_core::{Result, Runtime};

fn read_nesting(arguments: &Arguments) -> Result<Nesting> {
    Nesting::new(&arguments.matrix("null")?, &arguments.matrix("basis")?)
}

pub fn stability_lm(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let ((map, _, x), nesting) = (read_model(arguments, runtime)?, read_nesting(arguments)?);
    let kind = Robustness { beta: arguments.flag("beta")?, variance: arguments.flag("variance")? };
    let (y, hops) = (read_response(arguments, &map)?, TwoHops::new(&map)?);
    let statistic =
        nesting.lm(&LogDet::new(&map)?, &hops, &y, &x, &[kind], arguments.flag("refit")?)?;
    Ok(record! { statistic: statistic, df: nesting.freedom() })
}

pub fn stability_lr(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let ((map, _, x), nesting) = (read_model(arguments, runtime)?, read_nesting(arguments)?);
    let (y, streams) = (read_response(arguments, &map)?, arguments.streams("stability")?);
    let (statistic, draws) =
        nesting.lr(&LogDet::new(&map)?, &y, &x, arguments.count("nsim")?, streams)?;
    Ok(record! { statistic: statistic, df: nesting.freedom(), draws: draws })
}

pub fn fit(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let ((map, _, x), q) =
        (read_model(arguments, runtime)?, Basis::new(&arguments.matrix("basis")?));
    let y = read_response(arguments, &map)?;
    let estimate = varying::fit(&LogDet::new(&map)?, &y, &x, &q.q)?;
    let (inference, radius) = rayon::join(
        || varying::inference(&map, &estimate, &y, &x, &q),
        || estimate.surface.spectral_radius(),
    );
    let inference = inference?;
    Ok(record! {
        gamma: inference.gamma,
        covariance: inference.covariance,
        rho_se: inference.rho_errors,
        spectral_radius: radius?,
        rho: estimate.surface.rho,
        beta: estimate.beta,
        residuals: estimate.residuals,
        loglik: estimate.log_likelihood,
        converged: estimate.converged,
        kept: Value::indices(x.kept),
        basis_kept: Value::indices(q.kept),
    })
}

/// A column per unit: its local rho, and its window's units, islands and repeats of its location.
pub fn zoom(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let (weights, points) =
        (read_weights(arguments, "weights", runtime)?, read_points(arguments, runtime)?);
    let (x, y, offset) =
        (arguments.matrix("x")?, arguments.reals("y")?, arguments.reals("offset").ok());
    let x = select(&x, &Basis::new(&x).kept);
    let (size, rank, n) = (arguments.count("size")?, arguments.indices("rank").ok(), weights.n());
    let tree = Neighbours::new(&points, n);
    runtime.plan(n);
    let local = |unit: usize| {
        let window = Window::new(&weights, &tree, unit, size, rank.as_deref(), runtime)?;
        let rho = window.estimate(window.log_det()?.as_ref(), y, offset, &x)?;
        runtime.advance(1);
        Ok([
            rho,
            window.units.len() as f64,
            window.islands() as f64,
            (tree.within(unit, 0.0).len() - 1) as f64,
        ])
    };
    Ok(from_columns(4, (0..n).into_par_iter().map(local).collect::<Result<Vec<_>>>()?).into())
}

/// (I - diag(rho) W)^-1 x.
pub fn solve(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let map = read_map(arguments, runtime)?;
    Ok(Surface::require(&map, arguments.reals("rho")?.to_vec())?
        .solve(arguments.reals("x")?.to_vec())
        .into())
}

fn read_design<'a>(cell: &Arguments<'a>, map: &'a Map) -> Result<Design<'a>> {
    Ok(Design {
        map,
        surface: cell
            .reals("truth")
            .ok()
            .map(|rho| Surface::require(map, rho.to_vec()))
            .transpose()?,
        intercept: cell.reals("intercepts")?,
        slope: cell.reals("slopes")?,
        sd: cell.reals("sds")?,
        uniform: cell.flag("uniform")?,
    })
}

/// The paper's three tests, or with `robust` the six versions of the linear one.
pub fn stability_study(cell: &Arguments, run: &Run) -> Result<Tally> {
    let (map, quadratic) = (read_map(cell, run.runtime)?, cell.matrix("basis")?);
    let nest = |null: usize, larger: usize| {
        Nesting::new(
            &quadratic.columns(0, null).into_owned(),
            &quadratic.columns(0, larger).into_owned(),
        )
    };
    let nestings = [nest(1, 3)?, nest(1, 6)?, nest(3, 6)?];
    let kinds = [(false, false), (false, true), (true, false), (true, true)]
        .map(|(beta, variance)| Robustness { beta, variance });
    let tests = if cell.flag("robust")? {
        vec![(&nestings[0], &kinds[..], false), (&nestings[0], &kinds[2..], true)]
    } else {
        nestings.iter().map(|nesting| (nesting, &kinds[..1], false)).collect()
    };
    read_design(cell, &map)?.rejections(&tests, cell.reals("critical")?, run)
}

pub fn zoom_study(cell: &Arguments, run: &Run) -> Result<Tally> {
    let (map, points) = (read_map(cell, run.runtime)?, read_points(cell, run.runtime)?);
    read_design(cell, &map)?.zoom(
        &points,
        cell.reals("truth")?,
        cell.count("size")?,
        cell.text("ties")? == "all",
        run,
    )
}
