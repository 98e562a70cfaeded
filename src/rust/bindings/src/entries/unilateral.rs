//! Entries for autoregressions on a grid.

use crate::declare::{arguments, choices, family};
use crate::read::Matrix;
use crate::value::{Value, record};
use spatialroots_core::estimators::unilateral::{self, Form, Method, Settings};
use spatialroots_core::simulation::unilateral_grid;
use spatialroots_core::studies::{self, Run, Tally};
use spatialroots_core::{Result, Runtime};

family! {
    entries {
        "unilateral" => fit,
        "unilateral_grid" => grid,
    }
    studies { "unilateral" => study }
}

choices! {
    impl Method {
        "ls" => Self::LeastSquares,
        "gauss_newton" => Self::GaussNewton,
        "m" => Self::Robust,
    }
}

choices! {
    impl Form {
        "general" => Self::General,
        "product" => Self::Product,
        "triangular" => Self::Triangular,
    }
}

arguments! {
    struct Model {
        method: Method,
        form: Form,
        up: usize,
        left: usize,
        intercept: bool,
    }

    struct Coefficients {
        alpha: f64,
        beta: f64,
        gamma: f64,
    }
}

impl Model {
    fn settings(&self) -> Settings {
        Settings {
            method: self.method,
            order: [self.up, self.left],
            form: self.form,
            intercept: self.intercept,
        }
    }
}

impl Coefficients {
    fn values(&self) -> [f64; 3] {
        [self.alpha, self.beta, self.gamma]
    }
}

arguments! {
    struct Fit<'a> {
        grid: Matrix<'a>,
        ..model: Model,
    }
}

fn fit(given: Fit, runtime: &Runtime) -> Result<Value> {
    let fit = unilateral::fit(&given.grid.copy(), given.model.settings(), runtime)?;
    Ok(record! {
        coefficients: fit.coefficients,
        covariance: fit.covariance,
        residuals: fit.residuals,
        cells: Value::indices(fit.cells),
        sigma2: fit.variance,
        converged: fit.converged,
    })
}

arguments! {
    struct Grid<'a> {
        noise: Matrix<'a>,
        ..coefficients: Coefficients,
    }
}

fn grid(given: Grid, _: &Runtime) -> Result<Value> {
    let mut grid = given.noise.copy();
    unilateral_grid(&mut grid, given.coefficients.values());
    Ok(grid.into())
}

arguments! {
    struct Cell {
        side: usize,
        critical: f64,
        ..model: Model,
        ..coefficients: Coefficients,
        @ignoring [level],
    }
}

fn study(cell: Cell, run: &Run) -> Result<Tally> {
    let (coefficients, settings) = (cell.coefficients.values(), cell.model.settings());
    studies::unilateral::measures(cell.side, coefficients, settings, cell.critical, run)
}
