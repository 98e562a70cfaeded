//! The leading eigenvectors of a demeaned kernel matrix.
//!
//! Beyond the exact limit, the products with the kernel go through a tree. The waves can also come
//! from an even sample of the points, and be extended through the kernel (Nyström's method). Any
//! weights chosen without looking at the data give a valid test, so that costs power only.

use super::residuals::Residuals;
use crate::cache::Key;
use crate::geometry::{KernelProduct, Neighbours, PairSums, Pairs, Points};
use crate::linalg::dense::{from_columns, multiply, view};
use crate::linalg::krylov::{Eigenpairs, Request, cut, leading_eigenpairs};
use crate::linalg::{Basis, cross};
use crate::{Result, Runtime};
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::sync::OnceLock;

const LARGEST_SAMPLE: usize = 2000;
/// Rows handled at once, in products and in the extension.
const SLAB: usize = 256;
/// The tree can part a repeated eigenvalue by this share.
const TREE_TIE: f64 = 1e-4;
/// The residual of the last pair that the tree looks for: by default, and when the last third of
/// the waves may be rough.
const TREE_TOLERANCES: [f64; 2] = [1e-3, 5e-3];

#[derive(Debug)]
enum Route {
    Exact,
    Tree,
    Sample(Vec<usize>),
}

/// The points, and the way to their waves and to sums over their pairs.
#[derive(Debug)]
pub struct Support<'a> {
    pub all: &'a Points,
    pub runtime: &'a Runtime,
    route: Route,
    pairs: OnceLock<Result<Pairs>>,
}

fn request(count: usize, tolerance: f64) -> Request {
    Request { count, block: 16, tolerance, most_vectors: 10 * count + 100 }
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
        let route = if all.len() > exact_limit { Route::Tree } else { Route::Exact };
        Self { all, runtime, route, pairs: OnceLock::new() }
    }

    /// Beyond the limit the waves come from a sample, which is quicker and rougher.
    pub fn sampled(all: &'a Points, exact_limit: usize, runtime: &'a Runtime) -> Self {
        let (n, mut support) = (all.len(), Self::new(all, exact_limit, runtime));
        if n > exact_limit {
            let (order, count) =
                (Neighbours::new(all, n).spatial_order(), exact_limit.min(LARGEST_SAMPLE));
            let sample = (0..count).map(|k| order[(2 * k + 1) * n / (2 * count)]);
            support.route = Route::Sample(sample.collect());
        }
        support
    }

    pub fn pairs(&self) -> Result<&Pairs> {
        let arrange = || match self.route {
            Route::Exact => Ok(Pairs::exact(self.all)),
            _ => Pairs::by_tree(self.all, self.runtime),
        };
        self.pairs.get_or_init(arrange).as_ref().map_err(Clone::clone)
    }

    /// For what depends on these locations and on the route.
    pub fn key(&self, name: &str) -> Key {
        match &self.route {
            Route::Exact => self.all.key(name).with(b"exact"),
            Route::Tree => self.all.key(name).with(b"tree"),
            Route::Sample(which) => self.all.key(name).with(which),
        }
    }

    /// How many landmarks have stood in for distant points, if any have.
    pub fn landmarks(&self) -> Option<usize> {
        self.pairs.get()?.as_ref().ok().map(Pairs::landmarks).filter(|&count| count > 0)
    }

    /// The sums for the mean correlation of the points that the waves come from.
    pub fn constant_sums(&self) -> Result<PairSums> {
        let constant = |n: usize| with_constant(&DMatrix::zeros(n, 0));
        if let Route::Sample(which) = &self.route {
            let pairs = Pairs::exact(&self.all.subset(which));
            return PairSums::new(&pairs, &constant(which.len()), self.runtime);
        }
        PairSums::new(self.pairs()?, &constant(self.all.len()), self.runtime)
    }

    fn dense_waves(
        &self,
        points: &Points,
        residuals: &Residuals,
        count: usize,
        kernel: impl Fn(f64) -> f64 + Sync,
    ) -> Result<Eigenpairs> {
        let n = points.len();
        self.runtime.reserve((n * n) as f64, "the distances")?;
        let matrix = points.kernel_matrix(points, kernel);
        let operator = |v: &DMatrix<f64>| {
            // On the right of the product, the kernel is not copied.
            let v = residuals.apply(v, true)?.transpose();
            let slab = |first, rows| {
                Ok(multiply(view(&v), view(&matrix).subcols(first, rows)).transpose())
            };
            residuals.apply(&by_slabs(n, slab)?, false)
        };
        leading_eigenpairs(n, request(count, 1e-7), self.runtime, operator)
    }

    fn tree_waves(
        &self,
        residuals: &Residuals,
        count: usize,
        tolerance: f64,
        kernel: impl Fn(f64) -> f64 + Sync,
    ) -> Result<Eigenpairs> {
        // The further pairs show whether the last one is tied, and leave it far more accurate than they are.
        let (n, request) = (self.all.len(), request(count + 3, tolerance));
        request.reserve(n, self.runtime)?;
        let besides = (n * (request.most_vectors + 250)) as f64;
        let product = KernelProduct::new(self.pairs()?, kernel, besides, self.runtime)?;
        let operator =
            |v: &DMatrix<f64>| residuals.apply(&product.apply(&residuals.apply(v, true)?)?, false);
        let Eigenpairs { mut values, vectors } =
            leading_eigenpairs(n, request, self.runtime, operator)?;
        for j in 1..values.len() {
            if values[j] > (1.0 - TREE_TIE) * values[j - 1] {
                values[j] = values[j - 1];
            }
        }
        values.truncate(cut(&values, count));
        Ok(Eigenpairs { vectors: vectors.resize_horizontally(values.len(), 0.0), values })
    }

    /// The leading eigenpairs of BKB', where B gives the `residuals`.
    pub fn waves(
        &self,
        residuals: &Residuals,
        count: usize,
        kernel: impl Fn(f64) -> f64 + Sync,
    ) -> Result<Eigenpairs> {
        Ok(self.waves_with_tail(residuals, count, false, kernel)?.0)
    }

    /// The same, and how many of them are accurate: all, unless a `rough` tail saves time.
    pub fn waves_with_tail(
        &self,
        residuals: &Residuals,
        count: usize,
        rough: bool,
        kernel: impl Fn(f64) -> f64 + Sync,
    ) -> Result<(Eigenpairs, usize)> {
        let (n, rough) = (self.all.len(), rough && matches!(self.route, Route::Tree));
        let slabs = LARGEST_SAMPLE.min(n) * SLAB * rayon::current_num_threads();
        self.runtime.reserve((slabs + 5 * n * (count + 3)) as f64, "the distances")?;
        let mut pairs = match &self.route {
            Route::Exact => self.dense_waves(self.all, residuals, count, kernel)?,
            Route::Tree => {
                self.tree_waves(residuals, count, TREE_TOLERANCES[usize::from(rough)], kernel)?
            }
            Route::Sample(which) => {
                let (sample, regressors) = (self.all.subset(which), residuals.regressors_at(which));
                let mut pairs =
                    self.dense_waves(&sample, &Residuals::Plain(&regressors), count, &kernel)?;
                pairs.vectors = by_slabs(n, |first, rows| {
                    self.runtime.check()?;
                    let slab = self.all.subset(&Vec::from_iter(first..first + rows));
                    Ok(cross(&sample.kernel_matrix(&slab, &kernel), &pairs.vectors))
                })?;
                pairs
            }
        };
        // A projection is applied once more, against the rounding and the extension.
        if matches!(residuals, Residuals::Plain(_)) {
            pairs.vectors = residuals.apply(&pairs.vectors, false)?;
        }
        let clean = Basis::new(&pairs.vectors);
        pairs.values = clean.kept.iter().map(|&j| pairs.values[j]).collect();
        pairs.vectors = clean.q;
        Ok((pairs, if rough { 2 * count / 3 } else { usize::MAX }))
    }
}

/// The constant of length 1, then `waves`.
pub fn with_constant(waves: &DMatrix<f64>) -> DMatrix<f64> {
    waves.clone().insert_column(0, 1.0 / (waves.nrows() as f64).sqrt())
}
