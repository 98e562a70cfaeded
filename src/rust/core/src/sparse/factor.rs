//! The numeric factorisation.

use super::front::{View, add_product, copy, sweep_up, update};
use super::{Entries, Symbolic};
use crate::{Result, Runtime};
use faer::MatMut;
use faer::reborrow::{Reborrow, ReborrowMut};
use std::sync::Arc;

#[derive(Debug, Clone)]
pub struct Factor {
    pub(super) plan: Arc<Symbolic>,
    /// [P; L] for each panel.
    lower: Vec<f64>,
    /// [P'; U'] for each panel: the `lower` of the transposed matrix. Absent when symmetric.
    upper: Option<Vec<f64>>,
    log_det: f64,
}

impl Factor {
    /// `None` when a pivot is not positive, which for I - rho W means that rho is inadmissible.
    pub fn new(plan: &Arc<Symbolic>, entries: &Entries, runtime: &Runtime) -> Result<Option<Self>> {
        let triangles = if entries.symmetric { 1.0 } else { 2.0 };
        runtime.reserve(triangles * plan.footprint(), "factorising the map")?;
        let mut lower = vec![0.0; plan.stored];
        let mut upper = (!entries.symmetric).then(|| vec![0.0; plan.stored]);
        let mut determinant = LogProduct::default();
        let mut scratch = Vec::new();
        let positive = sweep_up(plan, entries, runtime, |panel, remaining| {
            let (corner, right, below, rest) = remaining.split_at_mut(panel.width, panel.width);
            let Some(inverse) = invert(corner.rb(), &mut scratch, &mut determinant) else {
                return false;
            };
            let (top, mut l) = panel.blocks_mut(&mut lower);
            copy(top, inverse);
            add_product(l.rb_mut(), 1.0, below.rb(), inverse);
            if let Some(upper) = &mut upper {
                let (top, u_transposed) = panel.blocks_mut(upper);
                copy(top, inverse.transpose());
                add_product(u_transposed, 1.0, right.rb().transpose(), inverse.transpose());
                update(rest, l.rb(), right.rb(), false);
            } else {
                update(rest, l.rb(), below.rb().transpose(), true);
            }
            true
        })?;
        Ok(positive.then(|| Self {
            plan: Arc::clone(plan),
            lower,
            upper,
            log_det: determinant.log(),
        }))
    }

    pub fn log_det(&self) -> f64 {
        self.log_det
    }

    /// Its size in doubles, with the plan that it keeps alive.
    pub fn numbers(&self) -> usize {
        self.lower.len() + self.upper.as_ref().map_or(0, Vec::len) + self.plan.numbers()
    }

    pub(super) fn is_symmetric(&self) -> bool {
        self.upper.is_none()
    }

    /// The [P; L] and [P'; U'] panels of the matrix, or of its transpose.
    pub(super) fn triangles(&self, transposed: bool) -> (&[f64], &[f64]) {
        let upper = self.upper.as_deref().unwrap_or(&self.lower);
        if transposed { (upper, &self.lower) } else { (&self.lower, upper) }
    }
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

/// Gauss-Jordan inversion into `scratch`; `None` at a pivot that is not positive.
fn invert<'a>(
    block: View,
    scratch: &'a mut Vec<f64>,
    determinant: &mut LogProduct,
) -> Option<View<'a>> {
    let width = block.nrows();
    scratch.resize(width * (width + 1), 0.0);
    let (pivot_column, square) = scratch.split_at_mut(width);
    copy(MatMut::from_column_major_slice_mut(square, width, width), block);
    for k in 0..width {
        pivot_column.copy_from_slice(&square[k * width..][..width]);
        let pivot = pivot_column[k];
        if !(pivot > 0.0 && pivot.is_finite()) {
            return None;
        }
        determinant.multiply(pivot);
        square[k * width..][..width].fill(0.0);
        square[k * (width + 1)] = 1.0;
        let reciprocal = 1.0 / pivot;
        for column in square.chunks_exact_mut(width) {
            let scaled = column[k] * reciprocal;
            for (value, eliminated) in column.iter_mut().zip(&*pivot_column) {
                *value -= scaled * eliminated;
            }
            column[k] = scaled;
        }
    }
    Some(View::from_column_major_slice(square, width, width))
}
