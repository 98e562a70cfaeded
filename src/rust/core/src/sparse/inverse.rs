//! Entries of Z = A^-1 and of Y = A^-1 E B^-1 on the pattern of A, where B is A or A'.
//!
//! Z comes from Takahashi's recurrences, run from the root of the tree down. Y is minus the corner
//! of the inverse of [A E; 0 B], so the same recurrences give it once E has been carried through
//! the elimination. Both are exact, and cost a few factorisations.

use super::descent::sweep_down;
use super::fork::{Blocks, branches};
use super::front::{Ascent, View, ViewMut, add_product, copy, update};
use super::pivots::LogSum;
use super::symbolic::Panel;
use super::{Entries, Factor};
use crate::{Result, Runtime};
use faer::MatMut;
use faer::reborrow::{Reborrow, ReborrowMut};
use std::ops::Range;

/// The entries of a dense matrix that fall on the pattern.
#[derive(Debug, Clone, Default)]
pub struct Selected {
    pub diagonal: Vec<f64>,
    /// Entry (i, j) for each link (i, j).
    pub along: Vec<f64>,
    /// Entry (j, i) for each link (i, j).
    pub against: Vec<f64>,
}

/// The matrix B of A^-1 E B^-1.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Second {
    Same,
    Transposed,
}

/// The panels [dP; dL] and [-; dU'] that E leaves behind.
struct Tangent {
    lower: Vec<f64>,
    upper: Option<Vec<f64>>,
    transposed: bool,
}

impl Factor {
    pub fn selected_inverse(&self, runtime: &Runtime) -> Result<Selected> {
        let [inverse] = sweep_down(&self.plan, runtime, |panel, [z]| self.invert_panel(panel, z))?;
        Ok(inverse)
    }

    /// A^-1 and A^-1 E B^-1.
    pub fn selected_sandwich(
        &self,
        middle: &Entries,
        second: Second,
        runtime: &Runtime,
    ) -> Result<(Selected, Selected)> {
        let negated = Entries {
            diagonal: middle.diagonal.iter().map(|value| -value).collect(),
            links: middle.links.iter().map(|value| -value).collect(),
            symmetric: middle.symmetric && self.is_symmetric(),
        };
        let triangles = if negated.symmetric { 2.0 } else { 4.0 };
        runtime.reserve(triangles * self.plan.footprint(), "computing exact traces")?;
        let tangent = self.tangent(&negated, second == Second::Transposed, runtime)?;
        drop(negated);
        let [inverse, sandwich] = sweep_down(&self.plan, runtime, |panel, [mut z, y]| {
            self.invert_panel(panel, z.rb_mut());
            self.invert_tangent_panel(panel, &tangent, z.rb(), y);
        })?;
        Ok((inverse, sandwich))
    }

    fn tangent(&self, middle: &Entries, transposed: bool, runtime: &Runtime) -> Result<Tangent> {
        let plan = &self.plan;
        let mut lower = vec![0.0; plan.stored];
        let mut upper = (!middle.symmetric).then(|| vec![0.0; plan.stored]);
        let blocks = [&mut lower[..], upper.as_deref_mut().unwrap_or_default()];
        let ascent = Ascent::new(plan, middle, runtime);
        let carry = |fronts, blocks: Blocks, stack: &mut _| {
            Ok(self.carry(&ascent, transposed, fronts, blocks, stack)?.then(LogSum::default))
        };
        plan.ascend(0..plan.fronts.len(), branches(), blocks, &mut Vec::new(), &carry)?;
        Ok(Tangent { lower, upper, transposed })
    }

    /// Carries E through these fronts, and writes their part of a `Tangent`.
    fn carry(
        &self,
        middle: &Ascent,
        transposed: bool,
        fronts: Range<usize>,
        [lower, upper]: Blocks,
        stack: &mut Vec<f64>,
    ) -> Result<bool> {
        let (mut scratch, start) = (Vec::new(), self.plan.offset(fronts.start));
        middle.sweep(fronts, stack, |panel, remaining| {
            let own = Panel { offset: panel.offset - start, ..panel.clone() };
            let width = panel.width;
            let (p_a, l_a) = panel.blocks(self.triangles(false).0);
            let (p_b, u_b) = panel.blocks(self.triangles(transposed).1);
            let (p_b, u_b) = (p_b.transpose(), u_b.transpose());
            let (corner, mut right, mut below, mut rest) = remaining.split_at_mut(width, width);
            let across = if middle.symmetric { below.rb().transpose() } else { right.rb() };
            update(rest.rb_mut(), l_a, across, middle.symmetric);
            add_product(below.rb_mut(), -1.0, l_a, corner.rb());
            update(rest, below.rb(), u_b, middle.symmetric);

            let (d_p, d_l) = own.blocks_mut(lower);
            add_product(d_l, 1.0, below.rb(), p_b);
            scratch.clear();
            scratch.resize(width * width, 0.0);
            let mut half = MatMut::from_column_major_slice_mut(&mut scratch, width, width);
            add_product(half.rb_mut(), 1.0, corner.rb(), p_b);
            add_product(d_p, -1.0, p_a, half.rb());
            if !middle.symmetric {
                add_product(right.rb_mut(), -1.0, corner.rb(), u_b);
                add_product(own.blocks_mut(upper).1, 1.0, right.rb().transpose(), p_a.transpose());
            }
            true
        })
    }

    /// Z21 = -Z22 L, Z12 = -U Z22 and Z11 = P - U Z21.
    fn invert_panel(&self, panel: &Panel, z: ViewMut) {
        let (lower, upper) = self.triangles(false);
        let ((p, l), u) = (panel.blocks(lower), panel.blocks(upper).1.transpose());
        let (mut z11, z12, mut z21, z22) = z.split_at_mut(panel.width, panel.width);
        add_product(z21.rb_mut(), -1.0, z22.rb(), l);
        if self.is_symmetric() {
            copy(z12, z21.rb().transpose());
        } else {
            add_product(z12, -1.0, u, z22.rb());
        }
        copy(z11.rb_mut(), p);
        add_product(z11, -1.0, u, z21.rb());
    }

    /// The product rule applied to `invert_panel`, with B's factors on the right.
    fn invert_tangent_panel(&self, panel: &Panel, tangent: &Tangent, z: View, y: ViewMut) {
        let width = panel.width;
        let u_a = panel.blocks(self.triangles(false).1).1.transpose();
        let l_b = panel.blocks(self.triangles(tangent.transposed).0).1;
        let (d_p, d_l) = panel.blocks(&tangent.lower);
        let d_u = panel.blocks(tangent.upper.as_ref().unwrap_or(&tangent.lower)).1.transpose();
        let z_b = if tangent.transposed { z.transpose() } else { z };
        let (_, _, z21_b, z22_b) = z_b.split_at(width, width);
        let (mut y11, mut y12, mut y21, y22) = y.split_at_mut(width, width);
        add_product(y21.rb_mut(), -1.0, y22.rb(), l_b);
        add_product(y21.rb_mut(), -1.0, z.split_at(width, width).3, d_l);
        if tangent.upper.is_none() {
            copy(y12, y21.rb().transpose());
        } else {
            add_product(y12.rb_mut(), -1.0, d_u, z22_b);
            add_product(y12, -1.0, u_a, y22.rb());
        }
        copy(y11.rb_mut(), d_p);
        add_product(y11.rb_mut(), -1.0, d_u, z21_b);
        add_product(y11, -1.0, u_a, y21.rb());
    }
}
