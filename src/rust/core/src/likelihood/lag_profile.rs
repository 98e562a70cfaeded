//! The data term of the lag model.

use super::Profile;
use crate::linalg::dot;

/// The residuals at gap g are e0 + g e1, so their sum of squares is a parabola. It is kept in
/// vertex form, which loses no digits when the fit is close.
#[derive(Debug, Clone, Copy)]
pub struct LagProfile {
    least: f64,
    vertex: f64,
    curvature: f64,
    /// The number of innovations for each copy of the log-determinant.
    count: f64,
}

impl LagProfile {
    /// From the residuals, on the regressors, of the differenced and of the lagged response.
    pub fn new(differenced: &[f64], lagged: &[f64], count: f64) -> Self {
        let curvature = dot(lagged, lagged);
        let vertex = if curvature > 0.0 { -dot(differenced, lagged) / curvature } else { 0.0 };
        let pairs = differenced.iter().zip(lagged);
        let least = pairs.map(|(d, l)| (d + vertex * l).powi(2)).sum();
        Self { least, vertex, curvature, count }
    }

    /// The least sum of squares over all rho.
    pub fn least(&self) -> f64 {
        self.least
    }

    pub fn sum_of_squares(&self, gap: f64) -> f64 {
        self.least + self.curvature * (gap - self.vertex).powi(2)
    }
}

impl Profile for LagProfile {
    fn value(&self, gap: f64) -> f64 {
        -0.5 * self.count * self.sum_of_squares(gap).ln()
    }

    fn slope(&self, gap: f64) -> f64 {
        -self.count * self.curvature * (gap - self.vertex) / self.sum_of_squares(gap)
    }
}

/// A profile after a projection, which takes so many unit eigenvalues out of the determinant.
#[derive(Debug)]
pub struct Projected<P = LagProfile>(pub P, pub f64);

impl<P: Profile> Profile for Projected<P> {
    fn value(&self, gap: f64) -> f64 {
        self.0.value(gap) - self.1 * gap.ln()
    }

    fn slope(&self, gap: f64) -> f64 {
        self.0.slope(gap) - self.1 / gap
    }
}
