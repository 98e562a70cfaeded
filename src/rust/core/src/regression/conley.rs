//! Conley's covariance: the scores of pairs of places within a cutoff, weighted by a kernel.

use crate::geometry::{Boxes, Points, with_ties};
use crate::linalg::dense::{from_columns, multiply, select, view, view_mut};
use crate::linalg::{column, vectorised};
use crate::{Result, Runtime};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatRef, Par};
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::ops::Range;

/// The work is cut into this many parts whatever the threads, so that the sums do not vary.
const PARTS: usize = 64;
/// The most places in a box, and the most neighbours that they meet in one matrix product.
const LEAF: usize = 32;
const TILE: usize = 1024;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kernel {
    Bartlett,
    Uniform,
}

/// A covariance for each of `cutoffs`, in the unit of the coordinates. `scores` has a row for each
/// point. There is no small-sample factor, and a result need not be positive.
pub fn covariances(
    points: &Points,
    scores: &DMatrix<f64>,
    kernel: Kernel,
    cutoffs: &[f64],
    runtime: &Runtime,
) -> Result<Vec<DMatrix<f64>>> {
    let (n, k) = scores.shape();
    runtime.reserve((n * (2 * k + 16)) as f64, "Conley's standard errors")?;
    let (boxes, scores) = rayon::join(|| Boxes::new(points.places(), LEAF), || scores.transpose());
    // Neighbours on the map are then neighbours in memory.
    let scores = select(&scores, &boxes.order);
    let places = Places { points: points.subset(&boxes.order), boxes, scores, kernel };
    let one = |&cutoff: &f64| {
        let count = places.boxes.cells.len();
        let part = |at: usize| {
            let mut half = DMatrix::zeros(k, k);
            for cell in at * count / PARTS..(at + 1) * count / PARTS {
                runtime.check()?;
                places.add_box(cell, cutoff / points.diameter, &mut half);
            }
            Ok(half)
        };
        let parts = (0..PARTS).into_par_iter().map(part).collect::<Result<Vec<_>>>()?;
        let half = parts.into_iter().fold(DMatrix::zeros(k, k), |sum, part| sum + part);
        Ok(&half + half.transpose())
    };
    cutoffs.iter().map(one).collect()
}

/// The points, and a column of scores for each, in the order of the boxes.
struct Places {
    boxes: Boxes,
    points: Points,
    scores: DMatrix<f64>,
    kernel: Kernel,
}

impl Places {
    /// Adds the pairs of an undivided box with all earlier places, and half of those within it.
    fn add_box(&self, at: usize, reach: f64, half: &mut DMatrix<f64>) {
        let cell = &self.boxes.cells[at];
        if cell.halves.is_some() {
            return;
        }
        let (chord, own) = (with_ties(self.points.chord_of(reach)), &cell.span);
        let mut near = Vec::new();
        self.boxes.search(
            0,
            &|other| other.span.start < own.start && other.gap(cell.low, cell.high) <= chord,
            &mut |other| {
                let reaches =
                    |&j: &usize| cell.gap(self.boxes.places[j], self.boxes.places[j]) <= chord;
                near.extend(other.span.clone().filter(reaches));
            },
        );
        let mut sums = 0.5 * self.weighted_sums(own, &Vec::from_iter(own.clone()), reach);
        near.chunks(TILE).for_each(|tile| sums += self.weighted_sums(own, tile, reach));
        let scores = view(&self.scores).subcols(own.start, own.len());
        matmul(view_mut(half), Accum::Add, view(&sums), scores.transpose(), 1.0, Par::Seq);
    }

    /// For each of the places `own`, the scores of `others` summed with the kernel's weights.
    fn weighted_sums(&self, own: &Range<usize>, others: &[usize], reach: f64) -> DMatrix<f64> {
        let (near, mut weights) = (self.points.subset(others), vec![0.0; others.len() * own.len()]);
        for (chords, i) in weights.chunks_exact_mut(others.len()).zip(own.clone()) {
            near.fill_chords(self.points.place(i), 0, chords);
        }
        if self.kernel == Kernel::Bartlett {
            near.straighten(&mut weights);
        }
        let (chord, slope) = (with_ties(near.chord_of(reach)), reach.recip().min(f64::MAX));
        vectorised(
            #[inline(always)]
            || match self.kernel {
                Kernel::Bartlett => {
                    weights.iter_mut().for_each(|w| *w = (1.0 - *w * slope).max(0.0))
                }
                Kernel::Uniform => weights.iter_mut().for_each(|w| *w = f64::from(*w <= chord)),
            },
        );
        let scores = others.iter().map(|&j| column(&self.scores, j));
        let scores = from_columns(self.scores.nrows(), scores);
        multiply(view(&scores), MatRef::from_column_major_slice(&weights, others.len(), own.len()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{assert_close, noise};
    use crate::geometry::fixtures::layouts;

    #[test]
    fn the_boxes_find_every_pair_within_the_cutoff() {
        let scores = noise(500, 3, 2);
        for points in layouts(500) {
            for (kernel, reach) in
                [(Kernel::Bartlett, 0.07), (Kernel::Uniform, 0.2), (Kernel::Bartlett, 3.0)]
            {
                let weights = points.kernel_matrix(&points, |d| match kernel {
                    Kernel::Bartlett => (1.0 - d / reach).max(0.0),
                    Kernel::Uniform => f64::from(d <= reach),
                });
                let cutoffs = [reach * points.diameter];
                let found = covariances(&points, &scores, kernel, &cutoffs, &Runtime::default());
                let dense = scores.tr_mul(&weights) * &scores;
                assert_close(found.unwrap()[0].as_slice(), dense.as_slice(), 1e-11);
            }
        }
    }
}
