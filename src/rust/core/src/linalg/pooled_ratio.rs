//! A ratio test on the waves of several maps, which may be correlated over time.

use super::Basis;
use super::dense::{by_column, columns, cross, symmetric_eigen};
use super::periods::{independent_maps, maps};
use super::quadratic_forms::{RatioTest, covariance_root};
use super::require_variation;
use crate::{Error, Result};
use nalgebra::{DMatrix, DVector};

impl RatioTest {
    /// The statistic of the residuals of `y` on `x`, and the test for as many independent maps as
    /// those are worth. The regression is that of the waves, weighted as the null would have it.
    pub fn pooled(&self, waves: &DMatrix<f64>, y: &[f64], x: &DMatrix<f64>) -> Result<(f64, Self)> {
        let ((n, q), whitener) = (waves.shape(), covariance_root(&self.numerator)?.transpose());
        let whitened =
            |values: &[f64]| Vec::from((&whitener * cross(waves, &maps(values, n))).data);
        let own = whitened(y);
        let basis = Basis::new(&super::dense::from_columns(own.len(), columns(x).map(whitened)));
        if 2 * basis.rank() > own.len() {
            let message = "There are too few periods: the regressors use up most of their waves.";
            return Err(Error::new("too_few_rows", message));
        }
        let rest = basis.residuals(&own);
        require_variation(&rest, &own, "regression on the longest waves")?;
        // A wave that the regressors lean on keeps less of its variance, which is given back.
        let mut left = DMatrix::identity(q, q);
        for direction in columns(&basis.q).map(|values| maps(values, q)) {
            left -= &direction * direction.transpose() / direction.ncols() as f64;
        }
        let (shares, turn) = symmetric_eigen(&left)?;
        let gains = DVector::from_fn(q, |j, _| shares[j].max(super::ROUNDING).powf(-0.5));
        let restored = &turn * DMatrix::from_diagonal(&gains) * turn.transpose() * maps(&rest, q);
        let z = by_column(&restored, |values| {
            let mut z = DVector::from_column_slice(values);
            whitener.solve_upper_triangular_mut(&mut z);
            z.data.into()
        });
        let kept = 1.0 - basis.rank() as f64 / own.len() as f64;
        let copies = (independent_maps(&rest, q) * kept).max(1.0);
        Ok((self.statistic_of(&z), Self { copies, ..self.clone() }))
    }
}
