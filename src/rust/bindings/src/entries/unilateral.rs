//! Entries for autoregressions on a grid.

use crate::arguments::Arguments;
use crate::value::{Value, record};
use spatialroots_core::estimators::unilateral::{self, Method, Settings};
use spatialroots_core::simulation::unilateral_grid;
use spatialroots_core::studies::{self, Run, Tally};
use spatialroots_core::{Result, Runtime};

fn read_settings(arguments: &Arguments) -> Result<Settings> {
    Ok(Settings {
        method: match arguments.text("method")? {
            "gauss_newton" => Method::GaussNewton,
            "m" => Method::Robust,
            _ => Method::LeastSquares,
        },
        order: [arguments.count("up")?, arguments.count("left")?],
        product: arguments.text("form")? == "product",
        intercept: arguments.flag("intercept")?,
    })
}

fn read_coefficients(arguments: &Arguments) -> Result<[f64; 3]> {
    Ok([arguments.real("alpha")?, arguments.real("beta")?, arguments.real("gamma")?])
}

pub fn fit(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let fit = unilateral::fit(&arguments.matrix("grid")?, read_settings(arguments)?, runtime)?;
    Ok(record! {
        coefficients: fit.coefficients,
        covariance: fit.covariance,
        residuals: fit.residuals,
        cells: Value::indices(fit.cells),
        sigma2: fit.variance,
        converged: fit.converged,
    })
}

pub fn grid(arguments: &Arguments, _: &Runtime) -> Result<Value> {
    let mut grid = arguments.matrix("noise")?;
    unilateral_grid(&mut grid, read_coefficients(arguments)?);
    Ok(grid.into())
}

pub fn study(cell: &Arguments, run: &Run) -> Result<Tally> {
    let (side, critical) = (cell.count("side")?, cell.real("critical")?);
    studies::unilateral::measures(
        side,
        read_coefficients(cell)?,
        read_settings(cell)?,
        critical,
        run,
    )
}
