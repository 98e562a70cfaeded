//! Solves with I - rho W.

use super::Map;
use crate::linalg::conjugate::{self, Stop};
use crate::linalg::dense::{axpy, times};
use crate::linalg::{by_lanes, lane_axpy};
use crate::sparse::{Factor, branches};
use crate::weights::multiply;
use crate::{Error, Result};
use nalgebra::DMatrix;

/// (I - rho W)^-1, held as a factor.
#[derive(Debug)]
pub struct Resolvent {
    pub(super) rho: f64,
    pub(super) factor: Factor,
    /// D^½ by order of elimination, when the factor is that of the symmetric form.
    scaling: Option<Vec<f64>>,
}

impl Map {
    pub fn resolvent(&self, rho: f64) -> Result<Resolvent> {
        self.resolvent_in_branches(rho, 1)
    }

    /// The same on all threads, for a caller that has no other work for them.
    pub fn parallel_resolvent(&self, rho: f64) -> Result<Resolvent> {
        self.resolvent_in_branches(rho, self.branches())
    }

    fn branches(&self) -> usize {
        if self.small { 1 } else { branches() }
    }

    fn resolvent_in_branches(&self, rho: f64, branches: usize) -> Result<Resolvent> {
        // At the root itself the last pivot is rounding noise, and may come out positive.
        let singular = self.row_sum.is_some_and(|sum| rho * sum >= 1.0);
        match if singular { None } else { self.factor(rho, &[], branches)? } {
            Some(factor) => Ok(self.with_scaling(rho, factor)),
            None => {
                let [lower, upper] = self.spectrum()?.admissible();
                let message = format!(
                    "A spatial coefficient of {rho} is not admissible on these weights. It must \
                     lie strictly between {lower:.6} and {upper:.6}."
                );
                Err(Error::new("inadmissible", message))
            }
        }
    }

    /// (I - rho W)^-T b, for a caller that needs nothing else of the factor. Away from the root,
    /// conjugate gradients on the symmetric form finish before the map could even be ordered.
    pub fn solve_transposed_once(&self, rho: f64, b: &[f64]) -> Result<Vec<f64>> {
        let Some(form) = self.symmetric.as_ref().filter(|_| !self.small) else {
            return Ok(self.resolvent(rho)?.solve(b, true));
        };
        let mut matrix = self.weights.matrix().clone();
        matrix.data_mut().iter_mut().zip(&form.values).for_each(|(entry, s)| *entry = -rho * s);
        let scaled = b.iter().zip(&form.scaling).map(|(value, scale)| [value / scale]).collect();
        let filter = |x: &[[f64; 1]], product: &mut [[f64; 1]]| {
            product.copy_from_slice(x);
            lane_axpy(product, [1.0], &multiply(&matrix, x));
        };
        let stop = Stop { floor: 0.0, share: 1e-18, steps: 200 };
        match conjugate::solve(scaled, filter, |_| (), stop, &self.runtime)? {
            Some(x) => Ok(times(x.as_flattened(), &form.scaling)),
            None => Ok(self.resolvent(rho)?.solve(b, true)),
        }
    }

    /// (I - rho W + diag(`added`))^-1, for an admissible rho and nothing negative added.
    pub fn damped_resolvent(&self, rho: f64, added: &[f64]) -> Result<Resolvent> {
        let mut entries = self.filter_entries(rho, &[]);
        axpy(&mut entries.diagonal, 1.0, added);
        let factor = Factor::in_branches(self.plan()?, &entries, self.branches(), &self.runtime)?;
        let factor = factor.ok_or_else(|| Error::numerical("The whitening is singular."))?;
        Ok(self.with_scaling(rho, factor))
    }

    /// Adding 1 to the diagonal at one unit of each closed class keeps the pattern, and keeps the
    /// matrix well conditioned up to and including the unit root.
    pub(super) fn anchored_resolvent(
        &self,
        rho: f64,
        anchors: &[usize],
    ) -> Result<Option<Resolvent>> {
        Ok(self.factor(rho, anchors, 1)?.map(|factor| self.with_scaling(rho, factor)))
    }

    fn with_scaling(&self, rho: f64, factor: Factor) -> Resolvent {
        let scaling = self.symmetric.as_ref().map(|form| factor.in_order(&form.scaling));
        Resolvent { rho, factor, scaling }
    }
}

impl Resolvent {
    pub fn solve_lanes<const N: usize>(&self, x: &mut [[f64; N]], transposed: bool) {
        match &self.scaling {
            None => self.factor.solve(x, transposed),
            Some(scales) if transposed => self.factor.solve_scaled(x, true, |at| 1.0 / scales[at]),
            Some(scales) => self.factor.solve_scaled(x, false, |at| scales[at]),
        }
    }

    pub fn solve(&self, b: &[f64], transposed: bool) -> Vec<f64> {
        let mut x = b.to_vec();
        self.solve_lanes::<1>(x.as_chunks_mut().0, transposed);
        x
    }

    pub fn solve_columns(&self, b: &DMatrix<f64>, transposed: bool) -> DMatrix<f64> {
        by_lanes(b, |x| self.solve_lanes(x, transposed))
    }

    /// log|I - rho W|.
    pub fn log_det(&self) -> f64 {
        self.factor.log_det()
    }
}
