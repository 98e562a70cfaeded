//! The numeric factorisation.

use super::fork::Blocks;
use super::front::{Ascent, ViewMut, add_product, copy, update};
use super::pivots::Pivots;
use super::symbolic::Panel;
use super::{Entries, Symbolic};
use crate::{Result, Runtime};
use faer::reborrow::{Reborrow, ReborrowMut};
use std::ops::Range;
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
        let ascent = Ascent::new(plan, entries, runtime);
        let sweep = |fronts: Range<usize>, [lower, upper]: Blocks, stack: &mut _| {
            let (mut pivots, start) = (Pivots::new(), plan.offset(fronts.start));
            let positive = ascent.sweep(fronts, stack, |panel, remaining| {
                let own = Panel { offset: panel.offset - start, ..panel.clone() };
                eliminate(&own, remaining, &mut pivots, lower, (!ascent.symmetric).then_some(upper))
            })?;
            Ok(positive.then_some(pivots.log_det))
        };
        let blocks = [&mut lower[..], upper.as_deref_mut().unwrap_or_default()];
        let total = plan.ascend(0..plan.fronts.len(), branches, blocks, &mut Vec::new(), &sweep)?;
        Ok(total.map(|total| Self { plan: Arc::clone(plan), lower, upper, log_det: total.value() }))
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

/// Writes the panel's blocks, which start at zero, and updates the rest of its front.
#[inline]
pub(super) fn eliminate(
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
