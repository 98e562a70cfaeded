//! A sparse approximation Q = U'U of the precision of Lévy-Brownian motion, and its square root.
//!
//! Vecchia's approximation predicts each location from its nearest earlier ones, from coarse to
//! fine. A row of U is the standardised error of that prediction. Its weights sum to 0, so Q
//! annihilates constants as the exact precision does.

use crate::geometry::{Neighbours, Points};
use crate::linalg::dense::{columns, from_columns};
use crate::linalg::sparse::{Entries, Factor, Symbolic};
use crate::linalg::{LANES, Lanes, interleave, lane, lane_axpy, lane_dots};
use crate::weights::{SparseMatrix, multiply};
use crate::{Error, Result, Runtime};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use std::sync::Arc;

const NEIGHBOURS: usize = 64;
/// The exact weights die out only as a power of distance, and a smooth variable feels that tail.
/// So each location also uses this many of the nearest among the first 32, 128, 512, ... locations.
const FAR_NEIGHBOURS: usize = 32;
/// A version with this few neighbours is cheap to factorise, and preconditions the full one.
const FEW_NEIGHBOURS: usize = 4;
/// The trapezoid rule with this step in log t integrates the square root to 1e-5.
const STEP: f64 = 0.8;

#[derive(Debug)]
pub struct Vecchia {
    /// The distinct location of each point, numbered from coarse to fine.
    location: Vec<usize>,
    /// The root of the number of points at each location.
    root_counts: Vec<f64>,
    /// U with its columns divided by `root_counts`, and its transpose.
    rows: SparseMatrix,
    columns: SparseMatrix,
    rough: SparseMatrix,
}

/// The row of U for location `i`, from ordinary kriging on `earlier`, nearest first.
fn prediction_error(points: &Points, i: usize, earlier: &[usize]) -> Result<Vec<(usize, f64)>> {
    let Some((&origin, others)) = earlier.split_first() else { return Ok(Vec::new()) };
    let all = [others, &[i]].concat();
    let to_origin: Vec<f64> = all.iter().map(|&j| points.distance(j, origin)).collect();
    let increments = DMatrix::from_fn(all.len(), all.len(), |a, b| {
        if a < b {
            0.0
        } else {
            0.5 * (to_origin[a] + to_origin[b] - points.distance(all[a], all[b]))
        }
    });
    let root = increments.cholesky().ok_or_else(|| {
        Error::numerical("Some locations are too close together to tell apart. Round the `coords`.")
    })?;
    let mut weights = DVector::zeros(all.len());
    weights[all.len() - 1] = 1.0;
    root.l_dirty().tr_solve_lower_triangular_mut(&mut weights);
    Ok(all.into_iter().zip(weights.iter().copied()).chain([(origin, -weights.sum())]).collect())
}

impl Vecchia {
    pub fn new(all: &Points, runtime: &Runtime) -> Result<Self> {
        runtime.reserve((20 * NEIGHBOURS * all.len()) as f64, "the Lévy-Brownian precision")?;
        let (firsts, sorted_location) = all.distinct();
        let n = firsts.len();
        // Reversing the bits of each place in the k-d order spreads the early points evenly.
        let mut spatial = Vec::from_iter(
            Neighbours::new(&all.subset(&firsts), n).spatial_order().into_iter().enumerate(),
        );
        spatial.sort_by_key(|(place, _)| place.reverse_bits());
        let order: Vec<usize> = spatial.into_iter().map(|(_, at)| at).collect();
        let mut rank = vec![0; n];
        order.iter().enumerate().for_each(|(at, &sorted)| rank[sorted] = at);
        let points = all.subset(&order.iter().map(|&at| firsts[at]).collect::<Vec<_>>());
        let location: Vec<usize> = sorted_location.iter().map(|&at| rank[at]).collect();
        let mut root_counts = vec![0.0; n];
        location.iter().for_each(|&at| root_counts[at] += 1.0);
        root_counts.iter_mut().for_each(|count: &mut f64| *count = count.sqrt());

        let mut matrices = [(); 2].map(|()| sprs::TriMatI::<f64, u32>::new((n, n)));
        let sizes = std::iter::successors(Some(FAR_NEIGHBOURS), |size| Some(4 * size));
        let coarse: Vec<(usize, Neighbours)> = sizes
            .take_while(|&size| size < n)
            .map(|size| (size, Neighbours::new(&points, size)))
            .collect();
        let mut start = 0;
        while start < n {
            // Most points of a tree this small are earlier than any of these.
            let end = n.min(start + start / 4 + NEIGHBOURS);
            let tree = Neighbours::new(&points, end);
            let both_rows = |i: usize| {
                runtime.check()?;
                let mut earlier = tree.nearest(i, 2 * NEIGHBOURS);
                earlier.retain(|&j| j < i);
                earlier.truncate(NEIGHBOURS);
                for (_, level) in coarse.iter().take_while(|(size, _)| *size <= i) {
                    let mut far = level.nearest(i, FAR_NEIGHBOURS);
                    far.retain(|j| !earlier.contains(j));
                    earlier.append(&mut far);
                }
                let row =
                    |most: usize| prediction_error(&points, i, &earlier[..most.min(earlier.len())]);
                Ok([row(usize::MAX)?, row(FEW_NEIGHBOURS)?])
            };
            for (i, rows) in (start..end)
                .zip((start..end).into_par_iter().map(both_rows).collect::<Result<Vec<_>>>()?)
            {
                for (matrix, row) in matrices.iter_mut().zip(rows) {
                    row.into_iter()
                        .for_each(|(j, weight)| matrix.add_triplet(i, j, weight / root_counts[j]));
                }
            }
            start = end;
        }
        let [rows, rough]: [SparseMatrix; 2] = matrices.map(|matrix| matrix.to_csr());
        Ok(Self { location, root_counts, columns: rows.transpose_view().to_csr(), rows, rough })
    }

    fn expand(&self, values: &[f64]) -> Vec<f64> {
        self.location.iter().map(|&at| values[at] / self.root_counts[at]).collect()
    }

    /// Solves U y = noise, which draws each location given the earlier ones.
    pub fn colour(&self, noise: &DMatrix<f64>) -> DMatrix<f64> {
        let solve = |noise: &[f64]| {
            let mut y = vec![0.0; self.root_counts.len()];
            for (i, row) in self.rows.outer_iterator().enumerate().skip(1) {
                let known: f64 = row.iter().map(|(j, weight)| weight * y[j]).sum();
                // Columns are sorted, so the last entry is the diagonal.
                y[i] = (noise[i] - known) / row.data()[row.nnz() - 1];
            }
            self.expand(&y)
        };
        crate::linalg::by_column(noise, solve)
    }

    fn apply(&self, x: &[Lanes]) -> Vec<Lanes> {
        multiply(&self.columns, &multiply(&self.rows, x))
    }

    /// Q^½ x = (2 / pi) ∫ (Q + t²)^-1 Q x dt, for centred x.
    pub fn whiten(&self, x: &DMatrix<f64>, runtime: &Runtime) -> Result<DMatrix<f64>> {
        let n = self.root_counts.len();
        let rough = &self.rough.transpose_view().to_csr() * &self.rough;
        let (pattern, entries) = Entries::of_symmetric(&rough)?;
        let plan = Arc::new(Symbolic::new(&pattern, runtime)?);
        let blocks = x.ncols().div_ceil(LANES);
        runtime.reserve(
            (plan.footprint() + ((8 + blocks) * LANES * n) as f64)
                * (1 + rayon::current_num_threads()) as f64,
            "LBM-GLS",
        )?;
        // The eigenvalues of Q lie between 1 / tr B and the product of two norms of U.
        let norm = |matrix: &SparseMatrix| {
            matrix.outer_iterator().map(|row| row.l1_norm()).fold(0.0, f64::max)
        };
        let (low, high) = (
            (2e-3 / x.nrows() as f64).sqrt(),
            (300.0 * norm(&self.rows) * norm(&self.columns)).sqrt(),
        );
        let nodes: Vec<f64> = (0..=((high / low).ln() / STEP).ceil() as i32)
            .map(|k| low * (STEP * f64::from(k)).exp())
            .collect();

        let collapse = |values: &[f64]| {
            let mut sums = vec![0.0; n];
            values
                .iter()
                .zip(&self.location)
                .for_each(|(value, &at)| sums[at] += value / self.root_counts[at]);
            sums
        };
        let collapsed: Vec<Vec<f64>> = columns(x).map(collapse).collect();
        let pack = |block: &[Vec<f64>]| {
            interleave(&block.iter().map(Vec::as_slice).collect::<Vec<_>>(), n)
        };
        let mut sums: Vec<Vec<Lanes>> = collapsed.chunks(LANES).map(pack).collect();
        let targets: Vec<Vec<Lanes>> = sums.iter().map(|block| self.apply(block)).collect();
        // Beyond both ends the integrand is t x or Q x / t, and its nodes sum in closed form.
        let (weight, beyond) = (STEP / std::f64::consts::FRAC_PI_2, 1.0 / STEP.exp_m1());
        for (sum, target) in sums.iter_mut().zip(&targets) {
            sum.as_flattened_mut().iter_mut().for_each(|value| *value *= weight * beyond * low);
            lane_axpy(sum, [weight * beyond / nodes[nodes.len() - 1]; LANES], target);
        }
        runtime.plan(nodes.len());
        for round in nodes.chunks(rayon::current_num_threads()) {
            let solve = |&t: &f64| {
                let shifted = Entries {
                    diagonal: entries.diagonal.iter().map(|d| d + t * t).collect(),
                    ..entries.clone()
                };
                let factor = Factor::new(&plan, &shifted, runtime)?.ok_or_else(no_convergence)?;
                runtime.advance(1);
                targets
                    .iter()
                    .map(|target| self.solve_shifted(t * t, target, &factor, runtime))
                    .collect()
            };
            for (t, solved) in
                round.iter().zip(round.par_iter().map(solve).collect::<Result<Vec<Vec<_>>>>()?)
            {
                sums.iter_mut()
                    .zip(&solved)
                    .for_each(|(sum, part)| lane_axpy(sum, [weight * t; LANES], part));
            }
        }
        Ok(from_columns(
            x.nrows(),
            (0..x.ncols()).map(|j| self.expand(&lane(&sums[j / LANES], j % LANES))),
        ))
    }

    /// Preconditioned conjugate gradients for (Q + shift) x = target, in each lane.
    fn solve_shifted(
        &self,
        shift: f64,
        target: &[Lanes],
        rough: &Factor,
        runtime: &Runtime,
    ) -> Result<Vec<Lanes>> {
        let ratio = |a: Lanes, b: Lanes| -> Lanes {
            std::array::from_fn(|i| if b[i] > 0.0 { a[i] / b[i] } else { 0.0 })
        };
        let (mut x, mut residual) = (vec![[0.0; LANES]; target.len()], target.to_vec());
        let (mut direction, mut previous, mut first) = (x.clone(), [0.0; LANES], None);
        for _ in 0..500 {
            runtime.check()?;
            let mut step = residual.clone();
            rough.solve(&mut step, false);
            let size = lane_dots(&step, &residual);
            if ratio(size, *first.get_or_insert(size)).iter().all(|&left| left < 1e-11) {
                return Ok(x);
            }
            lane_axpy(&mut step, ratio(size, previous), &direction);
            (direction, previous) = (step, size);
            let mut image = self.apply(&direction);
            lane_axpy(&mut image, [shift; LANES], &direction);
            let length = ratio(size, lane_dots(&direction, &image));
            lane_axpy(&mut x, length, &direction);
            lane_axpy(&mut residual, length.map(|value| -value), &image);
        }
        Err(no_convergence())
    }
}

fn no_convergence() -> Error {
    Error::numerical(
        "LBM-GLS did not converge, which happens when some locations nearly coincide. Round the `coords`.",
    )
}
