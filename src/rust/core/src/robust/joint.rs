//! Several restrictions at once, as parts that are each guarded on their own.
//!
//! The guard along waves has too few sums to invert a covariance, and one smooth regressor among
//! several would hide in a pooled guard.

use super::guard::row_squares;
use super::{Estimate, Whitened};
use crate::linalg::dense::{scale_rows, symmetric_eigen};
use crate::linalg::{Basis, cross, product};
use crate::regression::sandwich::meat;
use crate::{Error, Result};
use nalgebra::{DMatrix, DVector};

#[derive(Debug, Clone)]
pub struct Joint {
    /// Of the parts, which are uncorrelated if the whitening is right, and their null values.
    pub estimates: Vec<Estimate>,
    pub values: Vec<f64>,
    /// The mean over the parts of the sum of their squared correlations, by places or clusters.
    /// It is 1 if they are uncorrelated, and their number if they are all the same.
    pub overlap: f64,
}

impl Whitened<'_> {
    /// The parts run from the one that rests on fewest rows to the most diffuse. They depend on the
    /// regressors alone, and not on how the restrictions were written.
    pub fn joint(&self, contrasts: &DMatrix<f64>, values: &[f64]) -> Result<Joint> {
        let (basis, count) = (Basis::new(&self.influence(contrasts)), contrasts.ncols());
        if basis.rank() < count {
            let message = "Some of the restrictions are the same after whitening. Test fewer.";
            return Err(Error::new("not_identified", message));
        }
        let turn =
            symmetric_eigen(&cross(&basis.q, &scale_rows(&basis.q, &row_squares(&basis.q))))?.1;
        let (recipe, scores) =
            (basis.r_inverse() * &turn, scale_rows(&product(&basis.q, &turn), self.innovations()));
        let overlap_by = |groups| {
            let sums = meat(&scores, groups);
            let square = |i, j| sums[(i, j)].powi(2) / (sums[(i, i)] * sums[(j, j)]);
            DMatrix::from_fn(count, count, square).sum() / count as f64
        };
        Ok(Joint {
            estimates: self.estimates(&(contrasts * &recipe), None)?,
            values: recipe.tr_mul(&DVector::from_column_slice(values)).data.into(),
            overlap: self.guards.groupings().map(overlap_by).fold(1.0, f64::max),
        })
    }
}
