//! Solves with I - rho W.

use super::Map;
use crate::linalg::dense::{columns, from_columns};
use crate::linalg::sparse::Factor;
use crate::linalg::{LANES, interleave, lane};
use crate::{Error, Result};
use nalgebra::DMatrix;

/// (I - rho W)^-1, held as a factor.
#[derive(Debug)]
pub struct Resolvent {
    pub(super) factor: Factor,
    /// D^½, when the factor is that of the symmetric form.
    scaling: Option<Vec<f64>>,
}

impl Map {
    pub fn resolvent(&self, rho: f64) -> Result<Resolvent> {
        self.anchored_resolvent(rho, &[])?.ok_or_else(|| {
            Error::new(
                "inadmissible",
                format!(
                    "A spatial coefficient of {rho} is outside the interval in which I - rho W \
                     can be inverted on this map. Choose a value nearer to 0."
                ),
            )
        })
    }

    /// Adding 1 to the diagonal at one unit of each closed class keeps the pattern, and keeps the
    /// matrix well conditioned up to and including the unit root.
    pub(super) fn anchored_resolvent(
        &self,
        rho: f64,
        anchors: &[usize],
    ) -> Result<Option<Resolvent>> {
        Ok(self.factor(rho, anchors)?.map(|factor| Resolvent {
            factor,
            scaling: self.symmetric.as_ref().map(|form| form.scaling.clone()),
        }))
    }
}

impl Resolvent {
    pub fn solve_lanes<const N: usize>(&self, x: &mut [[f64; N]], transposed: bool) {
        let rescale = |x: &mut [[f64; N]], divide: bool| {
            for (values, &scale) in x.iter_mut().zip(self.scaling.iter().flatten()) {
                let factor = if divide { 1.0 / scale } else { scale };
                *values = values.map(|value| value * factor);
            }
        };
        rescale(x, transposed);
        self.factor.solve(x, transposed);
        rescale(x, !transposed);
    }

    pub fn solve(&self, b: &[f64], transposed: bool) -> Vec<f64> {
        let mut x = b.to_vec();
        self.solve_lanes::<1>(x.as_chunks_mut().0, transposed);
        x
    }

    pub fn solve_columns(&self, b: &DMatrix<f64>, transposed: bool) -> DMatrix<f64> {
        let all: Vec<&[f64]> = columns(b).collect();
        let solved = all.chunks(LANES).flat_map(|block| {
            let mut x = interleave(block, b.nrows());
            self.solve_lanes(&mut x, transposed);
            (0..block.len()).map(move |index| lane(&x, index))
        });
        from_columns(b.nrows(), solved)
    }
}
