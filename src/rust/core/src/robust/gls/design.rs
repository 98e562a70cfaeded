//! The augmented design: the user's model with a constant or its few effects as regressors, and
//! without aliased ones.

use super::whitening::Whitening;
use crate::linalg::dense::{from_columns, select, times};
use crate::linalg::{Basis, Groups, columns};
use crate::regression::{Effects, Model, RowOperator, Solution};
use crate::{Result, Runtime};
use nalgebra::DMatrix;

/// Up to this many levels of effects enter the likelihood exactly, as regressors do. With more,
/// the whitening and the effects are estimated in turn.
const FEW_LEVELS: usize = 100;
const FEW_CELLS: usize = 10_000_000;

/// At each place, those of least squares. They do not change with the order of the rows, with the
/// true slopes, or with the way the model is written.
pub fn squared_residuals(model: &Model, places: &Groups, runtime: &Runtime) -> Result<Vec<f64>> {
    let mut plain = model.clone();
    if model.glm.is_some() {
        plain.y = times(&model.y, &times(&model.roots.0, &model.roots.0));
        plain.roots.0.fill(1.0);
    }
    let residuals = Design::new(&plain, runtime)?.1.residuals;
    Ok(places.sums(&times(&residuals, &residuals)))
}

#[derive(Debug)]
pub struct Design {
    pub model: Model,
    /// The column in the user's model of each regressor from `first` on.
    pub own: Vec<usize>,
    pub first: usize,
}

impl Design {
    pub fn new(model: &Model, runtime: &Runtime) -> Result<(Self, Solution)> {
        let (n, levels) = (model.rows(), model.effects.levels());
        let few = levels > 0 && levels <= FEW_LEVELS && n * levels <= FEW_CELLS;
        let nuisance =
            if few { model.effects.indicators(n) } else { DMatrix::from_element(n, 1, 1.0) };
        let mut design = model.between(&nuisance, &DMatrix::zeros(n, 0));
        if few {
            design.effects = Effects::default();
        }
        let pilot = design.solve(runtime)?;
        let kept = &pilot.basis.kept;
        design.x = select(&design.x, kept);
        design.endogenous =
            (0..kept.len()).filter(|&j| design.endogenous.contains(&kept[j])).collect();
        let own: Vec<usize> = kept.iter().filter_map(|j| j.checked_sub(nuisance.ncols())).collect();
        Ok((Self { model: design, first: kept.len() - own.len(), own }, pilot))
    }

    /// The user's column for column `j` of this model, if it has one.
    pub fn own_column(&self, j: usize) -> Option<usize> {
        self.own.get(j.checked_sub(self.first)?).copied()
    }

    /// The columns before any controls.
    pub fn width(&self) -> usize {
        self.first + self.own.len()
    }

    /// The model in which contrasts of the user's slopes have these values, and the part of the
    /// regression which that makes known.
    pub fn restricted(&self, (contrasts, values): (&DMatrix<f64>, &[f64])) -> (Model, Vec<f64>) {
        let entry =
            |j: usize, at: usize| self.own_column(j).map_or(0.0, |own| contrasts[(own, at)]);
        self.model.restricted(&DMatrix::from_fn(self.model.x.ncols(), values.len(), entry), values)
    }

    /// Those of the solution that `new` returned.
    pub fn errors(&self, pilot: &Solution) -> Vec<f64> {
        self.model.errors(&Vec::from_iter(0..self.model.x.ncols()), pilot.beta.as_slice())
    }

    /// The errors of the regression after `whitening`, less the effects.
    pub fn whitened_errors(&self, whitening: &Whitening, runtime: &Runtime) -> Result<Vec<f64>> {
        let solution = self.model.solve_after(whitening, runtime)?;
        let errors = self.model.errors(&solution.basis.kept, solution.beta.as_slice());
        let errors = from_columns(errors.len(), [errors]);
        Ok(self.model.effects.remove(&errors, whitening, runtime)?.data.into())
    }

    /// An orthonormal basis of the exogenous regressors, then the `errors`, all less the effects.
    pub fn sample(
        &self,
        errors: &[f64],
        operator: &impl RowOperator,
        runtime: &Runtime,
    ) -> Result<DMatrix<f64>> {
        let model = &self.model;
        let basis = Basis::new(&select(&model.x, &model.exogenous())).q;
        let z = from_columns(model.rows(), columns(&basis).chain([errors]));
        model.effects.remove(&z, operator, runtime)
    }
}
