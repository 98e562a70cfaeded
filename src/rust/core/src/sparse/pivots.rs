//! Inverts the pivot blocks, and multiplies up their determinants.

use super::front::View;
use super::symbolic::PANEL_WIDTH;
use crate::linalg::vectorised;

#[derive(Debug)]
pub(super) struct Pivots {
    inverse: Vec<f64>,
    determinant: LogProduct,
}

impl Pivots {
    pub fn new() -> Self {
        Self { inverse: vec![0.0; PANEL_WIDTH * PANEL_WIDTH], determinant: LogProduct::default() }
    }

    /// Of all the blocks so far.
    pub fn log_det(&self) -> f64 {
        self.determinant.log()
    }

    /// `None` at a pivot that is not positive.
    pub fn invert(&mut self, block: View) -> Option<View<'_>> {
        match block.nrows() {
            0..=4 => self.padded::<4>(block),
            5..=8 => self.padded::<8>(block),
            9..=16 => self.padded::<16>(block),
            17..=32 => self.padded::<32>(block),
            _ => self.padded::<PANEL_WIDTH>(block),
        }
    }

    /// Columns of a fixed length `N` let the loops over rows become a few vector instructions.
    fn padded<const N: usize>(&mut self, block: View) -> Option<View<'_>> {
        let width = block.nrows();
        let square = &mut self.inverse.as_chunks_mut::<N>().0[..width];
        for (j, column) in square.iter_mut().enumerate() {
            *column = std::array::from_fn(|i| if i < width { block[(i, j)] } else { 0.0 });
        }
        let positive = vectorised(
            #[inline(always)]
            || gauss_jordan(square, &mut self.determinant),
        );
        positive.then(|| {
            View::from_column_major_slice(square.as_flattened(), N, width).subrows(0, width)
        })
    }
}

#[inline(always)]
fn gauss_jordan<const N: usize>(square: &mut [[f64; N]], determinant: &mut LogProduct) -> bool {
    for k in 0..square.len() {
        let pivot = square[k][k];
        if !(pivot > 0.0 && pivot.is_finite()) {
            return false;
        }
        determinant.multiply(pivot);
        // Row k is replaced by the same operation that updates the others.
        let kept: [f64; N] = std::array::from_fn(|i| f64::from(i != k));
        let eliminated: [f64; N] =
            std::array::from_fn(|i| if i == k { -1.0 } else { square[k][i] });
        square[k] = kept.map(|other| 1.0 - other);
        let reciprocal = 1.0 / pivot;
        for column in square.iter_mut() {
            let scaled = column[k] * reciprocal;
            for i in 0..N {
                column[i] = kept[i] * column[i] - scaled * eliminated[i];
            }
        }
    }
    true
}

/// The log of a long product, with few logarithms and a compensated sum.
#[derive(Debug)]
struct LogProduct {
    pending: f64,
    sum: f64,
    lost: f64,
}

impl Default for LogProduct {
    fn default() -> Self {
        Self { pending: 1.0, sum: 0.0, lost: 0.0 }
    }
}

impl LogProduct {
    #[inline]
    fn multiply(&mut self, factor: f64) {
        self.pending *= factor;
        if !(1e-40..1e40).contains(&self.pending) {
            let term = self.pending.ln() + self.lost;
            let sum = self.sum + term;
            *self = Self { pending: 1.0, sum, lost: term - (sum - self.sum) };
        }
    }

    fn log(&self) -> f64 {
        self.sum + (self.lost + self.pending.ln())
    }
}
