//! The sweep from the root down, which carries dense matrices and keeps their entries on the pattern.

use super::fork::{Fork, branches};
use super::front::{ViewMut, largest_square};
use super::symbolic::{Front, Panel};
use super::{Selected, Symbolic};
use crate::{Result, Runtime};
use std::ops::Range;

/// One dense matrix on its way down the tree.
#[derive(Default)]
struct Plane {
    /// What fronts leave to their children, up to `top`. It never shrinks, which spares clearing it.
    stack: Vec<f64>,
    top: usize,
    /// Front by front, from the last.
    found: Selected,
}

impl Plane {
    /// Takes the block that the parent left for this front.
    fn enter(&mut self, front: &Front, dense: &mut [f64]) {
        let (size, pivots) = (front.rows.len(), front.pivots);
        let known = size - pivots;
        self.top -= known * known;
        let (open, columns) = dense.split_at_mut(pivots * size);
        open.fill(0.0);
        for (j, column) in columns.chunks_exact_mut(size).enumerate() {
            column[..pivots].fill(0.0);
            column[pivots..].copy_from_slice(&self.stack[self.top + j * known..][..known]);
        }
    }

    /// Records the finished entries and leaves each child its block.
    fn leave(&mut self, plan: &Symbolic, front: &Front, dense: &[f64]) {
        let (size, placed) = (front.rows.len(), &plan.placements[front.links.clone()]);
        let entry = |row: u32, column: u32| dense[column as usize * size + row as usize];
        self.found.diagonal.extend((0..front.pivots).map(|at| dense[at * (size + 1)]));
        self.found.along.extend(placed.iter().map(|at| entry(at.row, at.column)));
        self.found.against.extend(placed.iter().map(|at| entry(at.column, at.row)));
        for rows in plan.children_of(front) {
            let block = self.top..self.top + rows.len() * rows.len();
            self.top = block.end;
            self.stack.resize(self.stack.len().max(self.top), 0.0);
            for (target, &column) in self.stack[block].chunks_exact_mut(rows.len()).zip(rows) {
                let source = &dense[column as usize * size..][..size];
                target.iter_mut().zip(rows).for_each(|(to, &row)| *to = source[row as usize]);
            }
        }
    }

    /// Keeps the top `count` numbers of the stack, and gives the rest to a new plane.
    fn split_off_below(&mut self, count: usize) -> Self {
        let own = self.stack[self.top - count..self.top].to_vec();
        let top = std::mem::replace(&mut self.top, count) - count;
        Self { stack: std::mem::replace(&mut self.stack, own), top, found: Selected::default() }
    }

    fn rejoin(&mut self, below: Self) {
        (self.stack, self.top) = (below.stack, below.top);
        self.found.diagonal.extend(below.found.diagonal);
        self.found.along.extend(below.found.along);
        self.found.against.extend(below.found.against);
    }

    /// Puts the entries in the order of the units and of the links.
    fn finish(self, plan: &Symbolic) -> Selected {
        fn scatter(values: Vec<f64>, places: impl Iterator<Item = u32>) -> Vec<f64> {
            let (mut placed, mut next) = (vec![0.0; values.len()], values.into_iter());
            places.for_each(|at| placed[at as usize] = next.next().unwrap_or_default());
            placed
        }
        let fronts = || plan.fronts.iter().rev();
        let units = fronts().flat_map(|front| &plan.order[plan.pivots_of(front)]).copied();
        let placed = || fronts().flat_map(|front| &plan.placements[front.links.clone()]);
        Selected {
            diagonal: scatter(self.found.diagonal, units),
            along: scatter(self.found.along, placed().map(|place| place.link)),
            against: scatter(self.found.against, placed().map(|place| place.link)),
        }
    }
}

struct Descent<'a, F> {
    plan: &'a Symbolic,
    runtime: &'a Runtime,
    fill_panel: F,
}

impl<F> Descent<'_, F> {
    fn sweep<const K: usize>(
        &self,
        fronts: Range<usize>,
        branches: usize,
        planes: &mut [Plane; K],
    ) -> Result<()>
    where
        F: Fn(&Panel, [ViewMut; K]) + Sync,
    {
        let plan = self.plan;
        if let Some(Fork { first, second, last }) = plan.fork(fronts.clone(), branches) {
            self.sweep(last, branches, planes)?;
            let tops =
                plan.fronts[second.clone()].iter().filter(|front| front.parent >= second.end);
            let count = tops.map(|front| (front.rows.len() - front.pivots).pow(2)).sum();
            let mut below = planes.each_mut().map(|plane| plane.split_off_below(count));
            let done = rayon::join(
                || self.sweep(second, branches / 2, planes),
                || self.sweep(first, branches / 2, &mut below),
            );
            planes.iter_mut().zip(below).for_each(|(plane, below)| plane.rejoin(below));
            return done.0.and(done.1);
        }
        let fronts = &plan.fronts[fronts];
        let mut buffers: [Vec<f64>; K] = std::array::from_fn(|_| vec![0.0; largest_square(fronts)]);
        for front in fronts.iter().rev() {
            let size = front.rows.len();
            let mut dense = buffers.each_mut().map(|buffer| &mut buffer[..size * size]);
            planes.iter_mut().zip(&mut dense).for_each(|(plane, dense)| plane.enter(front, dense));
            for panel in plan.panels[front.panels.clone()].iter().rev() {
                self.runtime.check()?;
                (self.fill_panel)(panel, dense.each_mut().map(|own| panel.remaining(own, size)));
            }
            planes.iter_mut().zip(dense).for_each(|(plane, dense)| plane.leave(plan, front, dense));
        }
        Ok(())
    }
}

/// `fill_panel` completes the pivot rows and columns of each matrix from the rest of its front.
pub(super) fn sweep_down<const K: usize>(
    plan: &Symbolic,
    runtime: &Runtime,
    fill_panel: impl Fn(&Panel, [ViewMut; K]) + Sync,
) -> Result<[Selected; K]> {
    let mut planes: [Plane; K] = std::array::from_fn(|_| Plane::default());
    Descent { plan, runtime, fill_panel }.sweep(0..plan.fronts.len(), branches(), &mut planes)?;
    Ok(planes.map(|plane| plane.finish(plan)))
}
