//! Gives a placebo the real regressor's size along each long wave, and its distribution of values.
//!
//! Both decide how large a t value can get by chance, and a fitted covariance gets neither right.

use crate::linalg::dense::{combine, join, plus};
use crate::linalg::{Basis, dot};
use nalgebra::{DMatrix, DVector};

#[derive(Debug)]
pub struct Likeness {
    /// A constant, then the waves.
    basis: Basis,
    /// The real variable's coordinates along the waves, and the length of the rest.
    along: DVector<f64>,
    rest: f64,
    /// The real values in order, and their mirror image, which gives the same |t|.
    sorted: [Vec<f64>; 2],
}

impl Likeness {
    pub fn new(real: &[f64], waves: &DMatrix<f64>) -> Self {
        let basis = Basis::new(&join(&DMatrix::from_element(real.len(), 1, 1.0), waves));
        let mut sorted = real.to_vec();
        sorted.sort_by(f64::total_cmp);
        let sorted = [sorted.iter().rev().map(|value| -value).collect(), sorted];
        let (mut along, rest) = basis.split(real);
        along[0] = 0.0;
        Self { along, rest: dot(&rest, &rest).sqrt(), basis, sorted }
    }

    pub fn impose(&self, copy: &[f64]) -> Vec<f64> {
        let (signs, rest) = self.basis.split(copy);
        let long = combine(&self.basis.q, self.along.zip_map(&signs, f64::copysign).as_slice());
        let factor = self.rest / dot(&rest, &rest).sqrt();
        let scaled = plus(&long, if factor.is_finite() { factor } else { 0.0 }, &rest);
        let mut order: Vec<usize> = (0..copy.len()).collect();
        order.sort_unstable_by(|&a, &b| scaled[a].total_cmp(&scaled[b]));
        let ranked: Vec<f64> = order.iter().map(|&row| scaled[row]).collect();
        let [mirrored, own] = self.sorted.each_ref().map(|sorted| dot(sorted, &ranked));
        let sorted = &self.sorted[usize::from(own >= mirrored)];
        // Rows that are tied but for rounding, as those of one place may be, stay tied.
        let tie = 1e-12 * (scaled[order[order.len() - 1]] - scaled[order[0]]);
        let (mut values, mut done) = (vec![0.0; copy.len()], 0);
        for tied in order.chunk_by(|&a, &b| scaled[b] - scaled[a] <= tie) {
            tied.iter().for_each(|&row| values[row] = sorted[done + tied.len() / 2]);
            done += tied.len();
        }
        values
    }
}
