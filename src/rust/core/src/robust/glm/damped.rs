//! The whitening of an autoregression under noise of known variances D.

use crate::Result;
use crate::engine::{Map, Resolvent};
use crate::linalg::{add_scaled, scale_lanes};

/// T = D^-½ (A + P)^-1 A, for A = I - rho W and the diagonal P = spread D^-½.
///
/// With equal noise this is the linear fit's filter at theta = rho / (1 + P). It gives the field
/// and the noise the same innovations, and so needs no denser factor than that of A.
#[derive(Debug)]
pub struct Damped {
    resolvent: Resolvent,
    pulls: Vec<f64>,
    roots: Vec<f64>,
}

impl Damped {
    pub fn new(map: &Map, rho: f64, spread: f64, noise: &[f64]) -> Result<Self> {
        let roots: Vec<f64> = noise.iter().map(|noise| noise.sqrt().recip()).collect();
        let pulls: Vec<f64> = roots.iter().map(|root| spread * root).collect();
        Ok(Self { resolvent: map.damped_resolvent(rho, &pulls)?, pulls, roots })
    }

    /// log|A + P| + log|D| / 2, over the places that have rows.
    pub fn log_det(&self) -> f64 {
        let present = self.roots.iter().filter(|&&root| root > 0.0);
        self.resolvent.log_det() - present.map(|root| root.ln()).sum::<f64>()
    }

    /// (A + P)^-1 A is I - (A + P)^-1 P, which never reads a place without rows.
    pub fn roughen<const N: usize>(&self, x: &mut [[f64; N]], transposed: bool) {
        let mut smooth = x.to_vec();
        if transposed {
            self.resolvent.solve_lanes(&mut smooth, true);
            scale_lanes(&mut smooth, &self.pulls);
        } else {
            scale_lanes(&mut smooth, &self.pulls);
            self.resolvent.solve_lanes(&mut smooth, false);
        }
        x.iter_mut().zip(&smooth).for_each(|(row, smooth)| add_scaled(row, -1.0, smooth));
    }

    pub fn apply<const N: usize>(&self, x: &mut [[f64; N]], transposed: bool) {
        if transposed {
            scale_lanes(x, &self.roots);
        }
        self.roughen(x, transposed);
        if !transposed {
            scale_lanes(x, &self.roots);
        }
    }
}
