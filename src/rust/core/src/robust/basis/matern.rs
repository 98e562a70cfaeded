//! The Matérn kernels of the covariances on coordinates.

use crate::linalg::decay;

/// A Matérn correlation. The range is a share of the map's diameter.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Matern {
    /// 0.5 is as rough as a random walk; 1.5 and 2.5 have one and two derivatives.
    pub smoothness: f64,
    pub range: f64,
}

impl Matern {
    /// A nugget that only keeps the covariance of neighbours this far apart well conditioned.
    pub fn least_nugget(self, spacing: f64) -> f64 {
        (0.03 * (1.0 - self.correlation(spacing))).max(1e-9) / 100.0
    }

    #[inline(always)]
    pub fn correlation(self, distance: f64) -> f64 {
        let t = distance / self.range;
        let polynomial = match self.smoothness {
            ..1.0 => 1.0,
            ..2.0 => 1.0 + t,
            _ => 1.0 + t * (1.0 + t / 3.0),
        };
        polynomial * decay(t)
    }
}
