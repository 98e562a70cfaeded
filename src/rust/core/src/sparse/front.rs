//! Dense work on fronts, and the sweep that assembles them from the leaves up.

use super::Entries;
use super::symbolic::{Front, Panel, Symbolic};
use crate::{Result, Runtime};
use faer::linalg::matmul::triangular::BlockStructure::{Rectangular, TriangularLower};
use faer::linalg::matmul::{matmul, triangular};
use faer::reborrow::ReborrowMut;
use faer::{Accum, MatMut, MatRef, Par};
use std::ops::Range;

/// Below this many multiplications a plain loop beats the set-up of a tuned product.
const TINY_PRODUCT: usize = 48;
/// Below this size it is faster to update a whole symmetric block than half of it.
const TINY_TRIANGLE: usize = 32;

pub(super) type View<'a> = MatRef<'a, f64>;
pub(super) type ViewMut<'a> = MatMut<'a, f64>;

/// sum += sign · a b.
#[inline]
pub(super) fn add_product(mut sum: ViewMut, sign: f64, a: View, b: View) {
    if sum.nrows() * sum.ncols() * a.ncols() > TINY_PRODUCT {
        return matmul(sum, Accum::Add, a, b, sign, Par::Seq);
    }
    for j in 0..sum.ncols() {
        for k in 0..a.ncols() {
            let factor = sign * b[(k, j)];
            for i in 0..sum.nrows() {
                sum[(i, j)] += factor * a[(i, k)];
            }
        }
    }
}

/// rest -= a b. With `lower_only`, what lands above the diagonal is unspecified.
#[inline]
pub(super) fn update(rest: ViewMut, a: View, b: View, lower_only: bool) {
    if lower_only && rest.nrows() > TINY_TRIANGLE {
        let (lower, full) = (TriangularLower, Rectangular);
        triangular::matmul(rest, lower, Accum::Add, a, full, b, full, -1.0, Par::Seq);
    } else {
        add_product(rest, -1.0, a, b);
    }
}

#[inline]
pub(super) fn copy(mut target: ViewMut, source: View) {
    for j in 0..target.ncols() {
        for i in 0..target.nrows() {
            target[(i, j)] = source[(i, j)];
        }
    }
}

/// Fills the upper triangle from the lower.
#[inline]
pub(super) fn mirror(mut square: ViewMut) {
    for j in 0..square.ncols() {
        for i in 0..j {
            square[(i, j)] = square[(j, i)];
        }
    }
}

impl Panel {
    pub(super) fn values<'a>(&self, stored: &'a [f64]) -> &'a [f64] {
        &stored[self.offset..][..self.width * self.rows.len()]
    }

    /// The pivot block and the block below it.
    #[inline]
    pub(super) fn blocks<'a>(&self, stored: &'a [f64]) -> (View<'a>, View<'a>) {
        MatRef::from_column_major_slice(self.values(stored), self.rows.len(), self.width)
            .split_at_row(self.width)
    }

    #[inline]
    pub(super) fn blocks_mut<'a>(&self, stored: &'a mut [f64]) -> (ViewMut<'a>, ViewMut<'a>) {
        let values = &mut stored[self.offset..][..self.width * self.rows.len()];
        MatMut::from_column_major_slice_mut(values, self.rows.len(), self.width)
            .split_at_row_mut(self.width)
    }

    /// The part of a front that is left when this panel's turn comes.
    #[inline]
    pub(super) fn remaining<'a>(&self, front: &'a mut [f64], size: usize) -> ViewMut<'a> {
        let (left, done) = (self.rows.len(), size - self.rows.len());
        MatMut::from_column_major_slice_mut(front, size, size).submatrix_mut(done, done, left, left)
    }
}

/// A matrix that is ready to be assembled, front by front.
pub(super) struct Ascent<'a> {
    plan: &'a Symbolic,
    runtime: &'a Runtime,
    pub symmetric: bool,
    /// Both by order of elimination.
    diagonal: Vec<f64>,
    links: Vec<f64>,
}

impl<'a> Ascent<'a> {
    /// In loops of their own, these scattered reads wait for memory together.
    pub fn new(plan: &'a Symbolic, entries: &Entries, runtime: &'a Runtime) -> Self {
        Self {
            plan,
            runtime,
            symmetric: entries.symmetric,
            diagonal: plan.in_order(&entries.diagonal),
            links: plan.placements.iter().map(|at| entries.links[at.link as usize]).collect(),
        }
    }

    /// Assembles each front and hands its panels to `eliminate`, which updates the rest of the
    /// front or returns false to give up. For symmetric entries the pivot block is whole, but
    /// elsewhere only the lower triangle is kept. `stack` holds what fronts leave to their parents.
    pub fn sweep(
        &self,
        fronts: Range<usize>,
        stack: &mut Vec<f64>,
        mut eliminate: impl FnMut(&Panel, ViewMut) -> bool,
    ) -> Result<bool> {
        let fronts = &self.plan.fronts[fronts];
        let mut buffer = vec![0.0; largest_square(fronts)];
        for front in fronts {
            let size = front.rows.len();
            let dense = &mut buffer[..size * size];
            self.assemble(front, dense, stack);
            for panel in &self.plan.panels[front.panels.clone()] {
                self.runtime.check()?;
                let mut remaining = panel.remaining(dense, size);
                if self.symmetric {
                    mirror(remaining.rb_mut().submatrix_mut(0, 0, panel.width, panel.width));
                }
                if !eliminate(panel, remaining) {
                    return Ok(false);
                }
            }
            for (j, column) in dense.chunks_exact(size).skip(front.pivots).enumerate() {
                stack.extend_from_slice(&column[front.pivots + self.first_row(j)..]);
            }
        }
        Ok(true)
    }

    fn first_row(&self, column: usize) -> usize {
        if self.symmetric { column } else { 0 }
    }

    #[inline]
    fn assemble(&self, front: &Front, dense: &mut [f64], stack: &mut Vec<f64>) {
        let (plan, size) = (self.plan, front.rows.len());
        dense.fill(0.0);
        for (at, &value) in self.diagonal[plan.pivots_of(front)].iter().enumerate() {
            dense[at * (size + 1)] = value;
        }
        let placed = plan.placements[front.links.clone()].iter();
        for (place, &value) in placed.zip(&self.links[front.links.clone()]) {
            dense[place.column as usize * size + place.row as usize] = value;
        }
        for rows in plan.children_of(front).rev() {
            let count = rows.len();
            let kept = if self.symmetric { count * (count + 1) / 2 } else { count * count };
            let start = stack.len() - kept;
            let mut next = start;
            for (j, &column) in rows.iter().enumerate() {
                let target = &mut dense[column as usize * size..][..size];
                for (&row, value) in rows[self.first_row(j)..].iter().zip(&stack[next..]) {
                    target[row as usize] += value;
                }
                next += count - self.first_row(j);
            }
            stack.truncate(start);
        }
    }
}

/// The entries of the largest of these fronts.
pub(super) fn largest_square(fronts: &[Front]) -> usize {
    fronts.iter().map(|front| front.rows.len().pow(2)).max().unwrap_or(0)
}
