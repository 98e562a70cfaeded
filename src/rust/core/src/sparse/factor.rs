//! The numeric factorisation.

use super::fork::Blocks;
use super::front::{Ascent, ViewMut, add_product, copy, update};
use super::pivots::{LogSum, Pivots};
use super::solve::forward;
use super::symbolic::Panel;
use super::{Entries, Symbolic};
use crate::{Result, Runtime};
use faer::reborrow::{Reborrow, ReborrowMut};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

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
        Self::in_branches(plan, entries, 1, runtime)
    }

    /// The same factor, from up to so many `branches` of the tree in parallel.
    pub fn in_branches(
        plan: &Arc<Symbolic>,
        entries: &Entries,
        branches: usize,
        runtime: &Runtime,
    ) -> Result<Option<Self>> {
        let triangles = if entries.symmetric { 1.0 } else { 2.0 };
        runtime.reserve(triangles * plan.footprint(), "factorising the map")?;
        let mut lower = vec![0.0; plan.stored];
        let mut upper = (!entries.symmetric).then(|| vec![0.0; plan.stored]);
        let (ascent, total) = (Ascent::new(plan, entries, runtime), Mutex::new(LogSum::default()));
        let sweep = |fronts: Range<usize>, [lower, upper]: Blocks, stack: &mut _| {
            let (mut pivots, start) = (Pivots::new(), plan.offset(fronts.start));
            let positive = ascent.sweep(fronts, stack, |panel, remaining| {
                let own = Panel { offset: panel.offset - start, ..panel.clone() };
                eliminate(&own, remaining, &mut pivots, lower, (!ascent.symmetric).then_some(upper))
            });
            total.lock().unwrap_or_else(PoisonError::into_inner).join(pivots.log_det);
            positive
        };
        let blocks = [&mut lower[..], upper.as_deref_mut().unwrap_or_default()];
        let positive =
            plan.ascend(0..plan.fronts.len(), branches, blocks, &mut Vec::new(), &sweep)?;
        let log_det = total.into_inner().unwrap_or_else(PoisonError::into_inner).value();
        Ok(positive.then(|| Self { plan: Arc::clone(plan), lower, upper, log_det }))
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

/// log|A| with no factor kept, or `None` as for [`Factor::new`]. With it come the terms of
/// a'A^-1 b, one for each unit. A unit has none unless the units of `a` reach it.
pub fn log_det(
    plan: &Symbolic,
    entries: &Entries,
    [a, b]: [&[f64]; 2],
    runtime: &Runtime,
) -> Result<Option<(f64, Vec<f64>)>> {
    runtime.reserve(plan.footprint() - plan.stored as f64, "factorising the map")?;
    let [mut left, mut right]: [Vec<[f64; 1]>; 2] =
        [a, b].map(|x| plan.order.iter().map(|&unit| [x[unit as usize]]).collect());
    let (mut pivots, mut blocks, mut terms) = (Pivots::new(), Vec::new(), vec![0.0; plan.n()]);
    let mut scratch = vec![[0.0]; plan.largest_front];
    let positive = Ascent::new(plan, entries, runtime).sweep(
        0..plan.fronts.len(),
        &mut Vec::new(),
        |panel, remaining| {
            let (alone, rows) =
                (Panel { offset: 0, ..panel.clone() }, &plan.rows[panel.rows.clone()]);
            let (size, own) =
                (panel.width * rows.len(), rows[0] as usize..rows[0] as usize + panel.width);
            blocks.clear();
            blocks.resize(if entries.symmetric { size } else { 2 * size }, 0.0);
            let (lower, upper) = blocks.split_at_mut(size);
            if !eliminate(
                &alone,
                remaining,
                &mut pivots,
                lower,
                (!entries.symmetric).then_some(upper),
            ) {
                return false;
            }
            forward(&alone, &blocks, rows, &mut right, &mut scratch);
            // Most panels lie off the path from `a` to the root.
            if left[own.clone()].iter().any(|value| value[0] != 0.0) {
                own.for_each(|at| terms[plan.order[at] as usize] = left[at][0] * right[at][0]);
                forward(&alone, &blocks[blocks.len() - size..], rows, &mut left, &mut scratch);
            }
            true
        },
    )?;
    Ok(positive.then(|| (pivots.log_det.value(), terms)))
}

/// Writes the panel's blocks, which start at zero, and updates the rest of its front.
#[inline]
fn eliminate(
    panel: &Panel,
    remaining: ViewMut,
    pivots: &mut Pivots,
    lower: &mut [f64],
    upper: Option<&mut [f64]>,
) -> bool {
    let (corner, right, below, rest) = remaining.split_at_mut(panel.width, panel.width);
    let Some(inverse) = pivots.invert(corner.rb()) else {
        return false;
    };
    let (top, mut l) = panel.blocks_mut(lower);
    copy(top, inverse);
    add_product(l.rb_mut(), 1.0, below.rb(), inverse);
    if let Some(upper) = upper {
        let (top, u_transposed) = panel.blocks_mut(upper);
        copy(top, inverse.transpose());
        add_product(u_transposed, 1.0, right.rb().transpose(), inverse.transpose());
        update(rest, l.rb(), right.rb(), false);
    } else {
        update(rest, l.rb(), below.rb().transpose(), true);
    }
    true
}
