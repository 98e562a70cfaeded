//! Inverts the pivot blocks, and multiplies up their determinants.

use super::front::View;
use super::symbolic::PANEL_WIDTH;
use crate::linalg::vectorised;

#[derive(Debug)]
pub(super) struct Pivots {
    inverse: Vec<f64>,
    /// Of all the blocks so far.
    pub log_det: LogSum,
}

impl Pivots {
    pub fn new() -> Self {
        Self { inverse: vec![0.0; PANEL_WIDTH * PANEL_WIDTH], log_det: LogSum::default() }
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
            || gauss_jordan(square, &mut self.log_det),
        );
        positive.then(|| {
            View::from_column_major_slice(square.as_flattened(), N, width).subrows(0, width)
        })
    }
}

#[inline(always)]
fn gauss_jordan<const N: usize>(square: &mut [[f64; N]], log_det: &mut LogSum) -> bool {
    let mut product = 1.0;
    for k in 0..square.len() {
        let pivot = square[k][k];
        if !(pivot > 0.0 && pivot.is_finite()) {
            return false;
        }
        product *= pivot;
        if k + 1 == square.len() || !(1e-40..1e40).contains(&product) {
            log_det.add(std::mem::replace(&mut product, 1.0).ln());
        }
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

/// A sum of logarithms in fixed point, which does not depend on the order of its terms.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct LogSum(i128);

impl LogSum {
    /// The logarithm of a double stays below 2^10, so a term fits in 63 bits.
    const UNIT: f64 = (1u64 << 53) as f64;

    #[inline]
    fn add(&mut self, term: f64) {
        self.0 += i128::from((term * Self::UNIT) as i64);
    }

    pub fn plus(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }

    pub fn value(self) -> f64 {
        self.0 as f64 / Self::UNIT
    }
}
