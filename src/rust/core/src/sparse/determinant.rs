//! Log-determinants with no factor kept. Each is `None` where [`Factor`](super::Factor) would be.

use super::factor::eliminate;
use super::fork::Blocks;
use super::front::Ascent;
use super::pivots::{LogSum, Pivots};
use super::solve::forward;
use super::symbolic::Panel;
use super::{Entries, Symbolic};
use crate::{Result, Runtime};
use std::ops::Range;

/// Eliminates these fronts, and lends each panel's lower and upper blocks to `visit`.
fn pass(
    ascent: &Ascent,
    fronts: Range<usize>,
    stack: &mut Vec<f64>,
    mut visit: impl FnMut(&Panel, &[f64], &[f64]),
) -> Result<Option<LogSum>> {
    let (mut pivots, mut blocks) = (Pivots::new(), Vec::new());
    let positive = ascent.sweep(fronts, stack, |panel, remaining| {
        let (alone, size) = (Panel { offset: 0, ..panel.clone() }, panel.width * panel.rows.len());
        blocks.clear();
        blocks.resize(if ascent.symmetric { size } else { 2 * size }, 0.0);
        let (lower, upper) = blocks.split_at_mut(size);
        let positive =
            eliminate(&alone, remaining, &mut pivots, lower, (!ascent.symmetric).then_some(upper));
        visit(&alone, &blocks, &blocks[blocks.len() - size..]);
        positive
    })?;
    Ok(positive.then_some(pivots.log_det))
}

fn prepare<'a>(plan: &'a Symbolic, entries: &Entries, runtime: &'a Runtime) -> Result<Ascent<'a>> {
    runtime.reserve(plan.footprint() - plan.stored as f64, "factorising the map")?;
    Ok(Ascent::new(plan, entries, runtime))
}

/// log|A|, from up to so many `branches` of the tree in parallel.
pub fn log_det(
    plan: &Symbolic,
    entries: &Entries,
    branches: usize,
    runtime: &Runtime,
) -> Result<Option<f64>> {
    let ascent = prepare(plan, entries, runtime)?;
    let sweep = |fronts, _: Blocks, stack: &mut _| pass(&ascent, fronts, stack, |_, _, _| ());
    let total =
        plan.ascend(0..plan.fronts.len(), branches, Blocks::default(), &mut Vec::new(), &sweep)?;
    Ok(total.map(LogSum::value))
}

/// log|A|, and the terms of a'A^-1 b: one for each unit that the units of `a` reach.
pub fn log_det_with_form(
    plan: &Symbolic,
    entries: &Entries,
    [a, b]: [&[f64]; 2],
    runtime: &Runtime,
) -> Result<Option<(f64, Vec<f64>)>> {
    let ascent = prepare(plan, entries, runtime)?;
    let (mut left, mut right) = (plan.in_order(a), plan.in_order(b));
    let (left, right) = (left.as_chunks_mut::<1>().0, right.as_chunks_mut::<1>().0);
    let (mut terms, mut scratch) = (vec![0.0; plan.n()], vec![[0.0]; plan.largest_front]);
    let total = pass(&ascent, 0..plan.fronts.len(), &mut Vec::new(), |panel, lower, upper| {
        let rows = &plan.rows[panel.rows.clone()];
        let own = rows[0] as usize..rows[0] as usize + panel.width;
        forward(panel, lower, rows, right, &mut scratch);
        // Most panels lie off the path from `a` to the root.
        if left[own.clone()].iter().any(|value| value[0] != 0.0) {
            own.for_each(|at| terms[plan.order[at] as usize] = left[at][0] * right[at][0]);
            forward(panel, upper, rows, left, &mut scratch);
        }
    })?;
    Ok(total.map(|total| (total.value(), terms)))
}
