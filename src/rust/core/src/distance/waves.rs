//! The leading eigenvectors of a demeaned kernel matrix.
//!
//! Beyond the exact limit they come from evenly spread landmarks and are extended to all points
//! through the kernel (Nyström's method). Any weights chosen without looking at the data give a
//! valid test, as long as their covariances are exact, so this costs power only.

use super::residuals::Residuals;
use crate::geometry::{Neighbours, Points};
use crate::linalg::dense::{from_columns, multiply, view};
use crate::linalg::krylov::{Eigenpairs, Request, leading_eigenpairs};
use crate::linalg::{Basis, cross};
use crate::{Result, Runtime};
use nalgebra::DMatrix;
use rayon::prelude::*;

const MOST_LANDMARKS: usize = 2000;
/// Rows handled at once, in products and in the extension.
const SLAB: usize = 384;

/// The points whose kernel matrix is held: all of them, or landmarks.
#[derive(Debug)]
pub struct Support<'a> {
    pub all: &'a Points,
    pub held: Points,
    landmarks: Option<Vec<usize>>,
    pub runtime: &'a Runtime,
}

/// Stacks the results for consecutive slabs of `rows` rows.
fn by_slabs(
    rows: usize,
    slab: impl Fn(usize, usize) -> Result<DMatrix<f64>> + Sync,
) -> Result<DMatrix<f64>> {
    let slabs = (0..rows.div_ceil(SLAB))
        .into_par_iter()
        .map(|at| slab(at * SLAB, SLAB.min(rows - at * SLAB)));
    let slabs = slabs.collect::<Result<Vec<_>>>()?;
    let stacked = |j: usize| {
        slabs.iter().flat_map(|slab| crate::linalg::column(slab, j)).copied().collect::<Vec<f64>>()
    };
    Ok(from_columns(rows, (0..slabs[0].ncols()).map(stacked)))
}

impl<'a> Support<'a> {
    pub fn new(all: &'a Points, exact_limit: usize, runtime: &'a Runtime) -> Self {
        let n = all.len();
        let landmarks = (n > exact_limit).then(|| {
            let (order, count) =
                (Neighbours::new(all, n).spatial_order(), exact_limit.min(MOST_LANDMARKS));
            (0..count).map(|k| order[(2 * k + 1) * n / (2 * count)]).collect::<Vec<_>>()
        });
        let held = landmarks.as_ref().map_or_else(|| all.clone(), |which| all.subset(which));
        Self { all, held, landmarks, runtime }
    }

    /// How many landmarks stand in for the points, if any do.
    pub fn landmarks(&self) -> Option<usize> {
        self.landmarks.as_ref().map(Vec::len)
    }

    /// The leading eigenpairs of BKB', where B gives the `residuals`.
    pub fn waves(
        &self,
        residuals: &Residuals,
        count: usize,
        kernel: impl Fn(f64) -> f64 + Sync,
    ) -> Result<Eigenpairs> {
        let (n, held) = (self.all.len(), self.held.len());
        self.runtime.reserve(
            (held * (held + SLAB * rayon::current_num_threads()) + 5 * n * (count + 3)) as f64,
            "the distances",
        )?;
        let matrix = self.held.kernel_matrix(&self.held, &kernel);
        let stand_in = self.landmarks.as_ref().map(|which| residuals.regressors_at(which));
        let stand_in = stand_in.as_ref().map(Residuals::Plain);
        let known = stand_in.as_ref().unwrap_or(residuals);
        let operator = |v: &DMatrix<f64>| {
            let v = known.apply(v, true)?;
            let slab = |first, rows| {
                Ok(multiply(view(&matrix).subcols(first, rows).transpose(), view(&v)))
            };
            known.apply(&by_slabs(held, slab)?, false)
        };
        let request = Request { count, block: 16, tolerance: 1e-7, most_vectors: 10 * count + 100 };
        let mut pairs = leading_eigenpairs(held, request, self.runtime, operator)?;
        if self.landmarks.is_some() {
            pairs.vectors = by_slabs(n, |first, rows| {
                self.runtime.check()?;
                let slab = self.all.subset(&Vec::from_iter(first..first + rows));
                Ok(cross(&self.held.kernel_matrix(&slab, &kernel), &pairs.vectors))
            })?;
        }
        // A projection is applied once more, against the rounding and the extension.
        if matches!(residuals, Residuals::Plain(_)) {
            pairs.vectors = residuals.apply(&pairs.vectors, false)?;
        }
        let clean = Basis::new(&pairs.vectors);
        pairs.values = clean.kept.iter().map(|&j| pairs.values[j]).collect();
        pairs.vectors = clean.q;
        Ok(pairs)
    }
}

/// The constant of length 1, then `waves`.
pub fn with_constant(waves: &DMatrix<f64>) -> DMatrix<f64> {
    waves.clone().insert_column(0, 1.0 / (waves.nrows() as f64).sqrt())
}
