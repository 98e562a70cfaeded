//! Several restrictions at once, as parts that each get the standard errors of a slope.
//!
//! One smooth regressor among several would hide in a pooled variance. Regressors that share the
//! geography of the errors absorb it, so the whitening is chosen under the null, and each part gets
//! its standard errors a second time, with the other parts held at their null values.

use super::covariance::Domain;
use super::gls::Layout;
use super::inference::Residuals;
use super::regression::{Estimate, Whitened};
use crate::linalg::dense::{from_columns, join, plus, row_squares, scale_rows, symmetric_eigen};
use crate::linalg::{Basis, columns, cross, dot, product};
use crate::regression::Model;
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

/// The parts run from the one that rests on fewest rows to the most diffuse. They do not depend on
/// how the restrictions were written.
pub fn joint<'a>(
    domain: &'a Domain<'a>,
    layout: &'a Layout,
    model: &Model,
    contrasts: &DMatrix<f64>,
    values: &[f64],
) -> Result<Joint> {
    let whole = Whitened::under(Some((contrasts, values)), domain, layout, model)?;
    let null = whole.design.restricted((contrasts, values)).0;
    let null = null.solve_after(&whole.whitening, domain.runtime)?;
    let (basis, count) = (Basis::new(&whole.influence(contrasts)), contrasts.ncols());
    if basis.rank() < count {
        let message = "Some of the restrictions are the same after whitening. Test fewer.";
        return Err(Error::new("not_identified", message));
    }
    let turn = symmetric_eigen(&cross(&basis.q, &scale_rows(&basis.q, &row_squares(&basis.q))))?.1;
    let (recipe, influence) = (basis.r_inverse() * &turn, product(&basis.q, &turn));
    let mut estimates = whole.estimates(&(contrasts * &recipe), None)?;
    let under_null = |(estimate, a): (&Estimate, &[f64])| {
        let basis = join(&null.basis.q, &from_columns(a.len(), [a]));
        let values = plus(&null.residuals, -dot(a, &null.residuals), a);
        whole.estimators.of(a, Residuals { values: &values, basis: &basis }, &estimate.spills, None)
    };
    let second = estimates.iter().zip(columns(&influence)).map(under_null);
    let second = second.collect::<Result<Vec<_>>>()?;
    for (estimate, more) in estimates.iter_mut().zip(second) {
        estimate.variances.errors.extend(more.errors);
    }
    let scores = scale_rows(&influence, whole.innovations());
    let overlap_by = |groups| {
        let sums = meat(&scores, groups);
        let square = |i, j| sums[(i, j)].powi(2) / (sums[(i, i)] * sums[(j, j)]);
        DMatrix::from_fn(count, count, square).sum() / count as f64
    };
    Ok(Joint {
        estimates,
        values: recipe.tr_mul(&DVector::from_column_slice(values)).data.into(),
        overlap: whole.estimators.groupings().map(overlap_by).fold(1.0, f64::max),
    })
}
