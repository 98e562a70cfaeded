//! What the tests on distances look at: the mean residual of each place.

use crate::linalg::dense::{scale_rows, times};
use crate::linalg::{Basis, Groups, beside, dot};
use crate::regression::{Model, RowOperator, Solution};
use crate::{Error, Result, Runtime};
use nalgebra::DMatrix;

/// The linear map B from a field on the places to the mean residuals that it leaves.
#[derive(Debug)]
pub enum Residuals<'a> {
    /// Least squares with a row for each place.
    Plain(&'a Basis),
    General(Box<General<'a>>),
}

#[derive(Debug)]
pub struct General<'a> {
    model: &'a Model,
    solution: Solution,
    places: &'a Groups,
    /// Turns a weighted residual into its part of the mean of its place.
    shares: Vec<f64>,
    runtime: &'a Runtime,
}

impl<'a> Residuals<'a> {
    /// Also returns the mean residual of each place. The model must span a constant.
    pub fn of(
        model: &'a Model,
        places: &'a Groups,
        runtime: &'a Runtime,
    ) -> Result<(Self, Vec<f64>)> {
        let (solution, roots) = (model.solve(runtime)?, &model.roots.0);
        let totals = places.sums(&times(roots, roots));
        let shares: Vec<f64> =
            roots.iter().zip(places.expand(&totals)).map(|(r, t)| r / t).collect();
        let means = places.sums(&times(&shares, &solution.residuals));
        if dot(&times(&means, &means), &totals)
            <= 1e-16 * dot(&solution.residuals, &solution.residuals)
        {
            return Err(Error::new(
                "absorbed_places",
                "The effects absorb every difference between places, so the residuals have no \
                 spatial pattern to test. Test one period, or see fit_robust().",
            ));
        }
        Ok((Self::General(Box::new(General { model, solution, places, shares, runtime })), means))
    }

    /// Bv, or B'v.
    pub fn apply(&self, v: &DMatrix<f64>, transposed: bool) -> Result<DMatrix<f64>> {
        let general = match self {
            Self::Plain(x) => return Ok(beside(&x.q, v.clone())),
            Self::General(general) => general,
        };
        let General { model, solution, places, shares, runtime } = &**general;
        let rows = places.expand_rows(v);
        let rows = if transposed { scale_rows(&rows, shares) } else { model.roots.columns(&rows) };
        let rest = solution.residual_maker(&model.absorb(&rows, runtime)?, transposed);
        Ok(places.sum_rows(&scale_rows(&rest, if transposed { &model.roots.0 } else { shares })))
    }

    /// The regressors at some of the places, as a stand-in for B there.
    pub fn regressors_at(&self, which: &[usize]) -> Basis {
        Basis::new(&match self {
            Self::Plain(x) => x.q.select_rows(which),
            Self::General(general) => {
                let General { solution, places, shares, .. } = &**general;
                let means = places.sum_rows(&scale_rows(&solution.basis.q, shares));
                means.select_rows(which).insert_column(0, 1.0)
            }
        })
    }
}
