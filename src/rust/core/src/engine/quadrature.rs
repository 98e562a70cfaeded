//! The trace of any smooth function of W, as a weighted sum over a few points.
//!
//! On a small map the points are the eigenvalues. On a large one they are fixed points of the real
//! line, with the smallest weights that reproduce n and a few exact log-determinants. That amounts
//! to fitting the function by the terms log(1 - rho w), whose traces are known, so it also holds
//! for a complex spectrum.

use super::{Grid, LogDet};
use crate::Result;
use crate::linalg::Basis;
use crate::linalg::dense::{combine, from_columns};
use nalgebra::Complex;

/// The log-determinants lie 0.75 apart in the s of [`Grid`], up to 5e-4 from both ends.
const SPACING: i32 = 3 * Grid::SPACING;
const REACH: i32 = 11;
/// The points lie 0.2 apart in s, and a little nearer to both ends.
const POINTS: i32 = 50;
/// A term that adds less than this share to the earlier ones would only add rounding errors.
const NEW_SHARE: f64 = 1e-9;

/// Points with their weights, for all eigenvalues but the known roots.
pub type Quadrature = Vec<(Complex<f64>, f64)>;

impl LogDet<'_> {
    pub fn quadrature(&self) -> Result<Quadrature> {
        let (spectrum, count) = (self.spectrum, self.map.n() as f64 - self.roots());
        if spectrum.nilpotent {
            return Ok(vec![(0.0.into(), count)]);
        }
        if let Some(others) = &spectrum.others {
            let point = |&(re, im): &(f64, f64)| (Complex::new(re, im) * spectrum.radius, 1.0);
            return Ok(others.iter().map(point).collect());
        }
        let width = spectrum.radius - spectrum.smallest;
        let points: Vec<f64> = (-POINTS..=POINTS)
            .map(|i| spectrum.smallest + width / (1.0 + (0.2 * f64::from(i)).exp()))
            .collect();
        // At rho = 0 a term vanishes. Below -1 / radius, an LU without pivoting may break down.
        let usable =
            |gap: f64| (gap - 1.0).abs() > 1e-3 && (gap < 2.0 || self.map.symmetric.is_some());
        let nodes = (-REACH..=REACH).map(|i| i * SPACING).filter(|&node| usable(self.gap(node)));
        self.fetch(nodes.clone());
        let (mut terms, mut traces) = (vec![vec![1.0; points.len()]], vec![count]);
        for node in nodes {
            let rho = spectrum.rho(self.gap(node));
            terms.push(points.iter().map(|w| (-rho * w).ln_1p()).collect());
            traces.push(self.reduced_at_node(node)?);
        }
        let basis =
            Basis::with_floor(&from_columns(points.len(), terms), |_, length| NEW_SHARE * length);
        let traces: Vec<f64> = basis.kept.iter().map(|&j| traces[j]).collect();
        let weights = combine(&basis.influence(), &traces);
        Ok(points.into_iter().map(Complex::from).zip(weights).collect())
    }
}
