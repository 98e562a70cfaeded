//! log|I - rho W|, without the unit eigenvalues, at each rho that a whitening may have.
//!
//! The choice of a whitening factorises the map at each theta anyway, and a large map takes most of
//! its values from those. Their error can only swap two whitenings that fit almost equally well.

use crate::Result;
use crate::engine::{Grid, LogDet, Map};
use rayon::prelude::*;

/// No theta lies beyond this rho.
const LAST_INTERPOLATED: f64 = 0.998;
const POINTS: usize = 6;

#[derive(Debug)]
pub struct Jacobians {
    grid: Grid,
    /// Each gap, with its value where that is exact. The last is the root's.
    wanted: Vec<(f64, Option<f64>)>,
}

impl Jacobians {
    /// The last of `rhos` is 1.
    pub fn new(map: &Map, rhos: &[f64], interpolate: bool) -> Result<Self> {
        let log_det = LogDet::new(map)?;
        let entry = |&rho: &f64| {
            let (gap, exact) =
                (log_det.spectrum.gap(rho).max(0.0), !interpolate || rho > LAST_INTERPOLATED);
            Ok((gap, exact.then(|| log_det.exact_reduced(gap)).transpose()?))
        };
        let wanted = rhos.par_iter().with_max_len(1).map(entry).collect::<Result<_>>()?;
        Ok(Self { grid: log_det.grid, wanted })
    }

    /// The values, given those at `thetas`. The mean slope from the root to a gap changes far more
    /// slowly than the value, so that is what is interpolated.
    pub fn given(&self, thetas: &[f64], values: &[f64]) -> Vec<f64> {
        let at_root = self.wanted.last().and_then(|root| root.1).unwrap_or(f64::NAN);
        let exact = self.wanted.iter().filter_map(|&(gap, value)| Some((gap, value?)));
        let known =
            thetas.iter().zip(values).map(|(theta, &value)| (1.0 - theta, value)).chain(exact);
        let node = |(gap, value): (f64, f64)| (self.grid.position_of(gap), (value - at_root) / gap);
        let interpolate = |gap: f64| {
            let nodes = known.clone().filter(|known| known.0 > 0.0).map(node).collect();
            at_root + gap * through_nearest(nodes, self.grid.position_of(gap))
        };
        self.wanted.iter().map(|&(gap, value)| value.unwrap_or_else(|| interpolate(gap))).collect()
    }
}

/// Lagrange's polynomial through the nodes nearest to `x`.
fn through_nearest(mut nodes: Vec<(f64, f64)>, x: f64) -> f64 {
    nodes.sort_by(|a, b| (a.0 - x).abs().total_cmp(&(b.0 - x).abs()));
    nodes.truncate(POINTS);
    let term = |&(own, value): &(f64, f64)| {
        let others = nodes.iter().filter(|other| other.0 != own);
        value * others.map(|other| (x - other.0) / (own - other.0)).product::<f64>()
    };
    nodes.iter().map(term).sum()
}
