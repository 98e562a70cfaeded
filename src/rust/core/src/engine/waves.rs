//! The longest waves of a map: the directions in which a unit root process varies most.

use super::Map;
use crate::Result;
use crate::linalg::krylov::{Eigenpairs, Request, leading_eigenpairs};
use crate::linalg::{Basis, LANES, Lanes, by_lanes, cross, product};
use nalgebra::DMatrix;

/// The search for `count` waves on `n` units. Its memory is known before any work on the map.
pub fn wave_request(n: usize, count: usize) -> Request {
    let block = if n > 20_000 { 2 * LANES } else { LANES };
    Request { count, block, tolerance: 1e-7, most_vectors: 10 * count + 50 }
}

impl Map {
    /// Orthogonal to `x` and to the null space of I - W.
    pub fn longest_waves(&self, x: &Basis, count: usize, tolerance: f64) -> Result<Eigenpairs> {
        let request = Request { tolerance, ..wave_request(self.n(), count) };
        request.reserve(self.n(), &self.runtime)?;
        let space = self.unit_space()?;
        let outside = space.outside_null(x).q;
        let project = |v: &DMatrix<f64>| v - product(&outside, &cross(&outside, v));
        let covariance = |lanes: &mut [Lanes]| {
            space.pseudo_inverse(lanes, true);
            space.pseudo_inverse(lanes, false);
        };
        let operator = |v: &DMatrix<f64>| Ok(project(&by_lanes(&project(v), covariance)));
        let mut waves = leading_eigenpairs(self.n(), request, &self.runtime, operator)?;
        // Rounding may have let a little of X back in, and y may hold a great deal of X.
        waves.vectors = project(&by_lanes(&waves.vectors, |lanes| space.remove_null(lanes)));
        Ok(waves)
    }
}
