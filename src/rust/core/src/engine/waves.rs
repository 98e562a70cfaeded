//! The longest waves of a map: the directions in which a unit root process varies most.

use super::Map;
use crate::Result;
use crate::linalg::dense::{beside, symmetric_eigen};
use crate::linalg::krylov::{Eigenpairs, Request, cut, leading_eigenpairs};
use crate::linalg::{Basis, LANES, Lanes, by_lanes, cross, product};
use nalgebra::{DMatrix, DVector};
use std::sync::Arc;

/// Beyond this many units, waves are taken from one rough set for the whole map. Every method that
/// uses waves is valid for any, and only gains power from exact ones.
pub const LARGE_MAP: usize = 50_000;
const BROAD_WAVES: usize = 24;

/// The search for `count` waves on `n` units. Its memory is known before any work on the map.
pub fn wave_request(n: usize, count: usize) -> Request {
    let block = if n > 20_000 { 2 * LANES } else { LANES };
    Request { count, block, tolerance: 1e-7, most_vectors: 10 * count + 50 }
}

impl Map {
    /// Rough waves that are orthogonal to the null space of I - W.
    pub fn broad_waves(&self) -> Result<Arc<Eigenpairs>> {
        let nothing = Basis::new(&DMatrix::zeros(self.n(), 0));
        let compute = || self.longest_waves(&nothing, BROAD_WAVES, 1e-2);
        self.remember("broad waves", |key| key, compute, |waves| waves.vectors.len())
    }

    /// The longest waves among what `x` leaves of the broad ones, or `None` if it leaves too little.
    pub fn broad_waves_beside(&self, x: &Basis, count: usize) -> Result<Option<DMatrix<f64>>> {
        let broad = self.broad_waves()?;
        let outside = self.unit_space()?.outside_null(x).q;
        let mut rest = beside(&outside, broad.vectors.clone());
        for (mut wave, variance) in rest.column_iter_mut().zip(&broad.values) {
            wave *= variance.sqrt();
        }
        let (values, turn) = symmetric_eigen(&cross(&rest, &rest))?;
        if values.len() <= count || values[count - 1] <= broad.values[values.len() - 1] {
            return Ok(None);
        }
        let count = cut(&values, count);
        let scales = DVector::from_fn(count, |j, _| 1.0 / values[j].sqrt());
        let waves = product(&rest, &(turn.columns(0, count) * DMatrix::from_diagonal(&scales)));
        Ok(Some(beside(&outside, waves)))
    }

    /// Orthogonal to `x` and to the null space of I - W.
    pub fn longest_waves(&self, x: &Basis, count: usize, tolerance: f64) -> Result<Eigenpairs> {
        let request = Request { tolerance, ..wave_request(self.n(), count) };
        request.reserve(self.n(), &self.runtime)?;
        let space = self.unit_space()?;
        let outside = space.outside_null(x).q;
        let covariance = |lanes: &mut [Lanes]| {
            space.pseudo_inverse(lanes, true);
            space.pseudo_inverse(lanes, false);
        };
        let operator = |v: &DMatrix<f64>| {
            let projected = (outside.ncols() > 0).then(|| beside(&outside, v.clone()));
            Ok(beside(&outside, by_lanes(projected.as_ref().unwrap_or(v), covariance)))
        };
        let mut waves = leading_eigenpairs(self.n(), request, &self.runtime, operator)?;
        // Rounding may have let a little of X back in, and y may hold a great deal of X.
        waves.vectors =
            beside(&outside, by_lanes(&waves.vectors, |lanes| space.remove_null(lanes)));
        Ok(waves)
    }
}
