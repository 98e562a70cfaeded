//! The slopes of the error model at a given lambda, as weighted sums of its innovations. Their
//! robust covariance and the Hausman test both follow from those weights.

use super::{Fit, full_basis};
use crate::Result;
use crate::engine::Map;
use crate::linalg::dense::{scale_rows, times};
use crate::linalg::{Basis, by_column, column, cross, dot};
use nalgebra::DMatrix;

/// A contrast counts as 0 when it is this short beside the OLS weights that it comes from. Their
/// rounding is near 1e-15, and next to the root real contrasts are as short as the gap.
const NEGLIGIBLE: f64 = 1e-11;

#[derive(Debug, Clone, Copy)]
pub struct Slopes<'a> {
    pub map: &'a Map,
    /// Of full rank.
    pub x: &'a DMatrix<f64>,
    pub lambda: f64,
    /// The root of each row's weight.
    pub roots: &'a [f64],
}

impl Slopes<'_> {
    fn filtered(&self) -> Basis {
        full_basis(&scale_rows(&self.map.weights.filter_columns(self.lambda, self.x), self.roots))
    }

    fn unfiltered(&self) -> Basis {
        full_basis(&scale_rows(self.x, self.roots))
    }

    /// Turns weights on the scaled errors into weights on the scaled innovations.
    fn on_innovations(&self, weights: &DMatrix<f64>) -> Result<DMatrix<f64>> {
        let resolvent = self.map.parallel_resolvent(self.lambda)?;
        let solved = resolvent.solve_columns(&scale_rows(weights, self.roots), true);
        Ok(scale_rows(&solved, &self.roots.iter().map(|root| 1.0 / root).collect::<Vec<_>>()))
    }

    /// Gives the slopes of `fit`, by GLS or by `ols`, White's covariance. Lambda keeps its variance.
    pub fn make_robust(&self, fit: &mut Fit, ols: bool) -> Result<()> {
        let weights = if ols {
            self.on_innovations(&self.unfiltered().influence())?
        } else {
            self.filtered().influence()
        };
        let (scores, k) =
            (scale_rows(&weights, &times(&fit.residuals, self.roots)), fit.beta.len());
        fit.covariance.rows_mut(0, k).fill(0.0);
        fit.covariance.columns_mut(0, k).fill(0.0);
        fit.covariance.view_mut((0, 0), (k, k)).copy_from(&cross(&scores, &scores));
        Ok(())
    }

    /// Pace and LeSage's (2008) statistic, and its degrees of freedom.
    ///
    /// OLS less GLS is D'e, where D is what the filtered regressors leave of the OLS weights. So the
    /// statistic is the part of e that D explains, and no two large covariances are subtracted.
    pub fn hausman(&self, y: &[f64], robust: bool) -> Result<(f64, usize)> {
        let filtered = self.filtered();
        let scaled = times(&self.map.weights.filter(self.lambda, y), self.roots);
        let (residuals, ols) =
            (filtered.residuals(&scaled), self.on_innovations(&self.unfiltered().q)?);
        let floor = |j: usize, _| NEGLIGIBLE * dot(column(&ols, j), column(&ols, j)).sqrt();
        let contrasts = Basis::with_floor(&by_column(&ols, |own| filtered.residuals(own)), floor);
        let n = residuals.len();
        let statistic = if robust {
            let scores = Basis::new(&scale_rows(&contrasts.q, &residuals));
            scores.split(&vec![1.0; n]).0.norm_squared()
        } else {
            contrasts.split(&residuals).0.norm_squared() * n as f64 / dot(&residuals, &residuals)
        };
        Ok((statistic, contrasts.rank()))
    }
}
