//! Solves with a factor, for several interleaved right-hand sides at once.

use super::Factor;
use super::front::add_product;
use super::symbolic::Panel;
use crate::linalg::{add_scaled, lane_matrix, lane_matrix_mut, vectorised};

/// Panels with more entries than this go through a dense product.
const LARGE_PANEL: usize = 400;

impl Factor {
    /// Overwrites `x` with A^-1 x, or with A^-T x.
    pub fn solve<const N: usize>(&self, x: &mut [[f64; N]], transposed: bool) {
        self.solve_scaled(x, transposed, |_| 1.0);
    }

    /// The same for S^-1 A^-1 S or S^-1 A^-T S, where `scale` gives S by order of elimination.
    pub fn solve_scaled<const N: usize>(
        &self,
        x: &mut [[f64; N]],
        transposed: bool,
        scale: impl Fn(usize) -> f64,
    ) {
        let plan = &self.plan;
        let (lower, upper) = self.triangles(transposed);
        let scaled = |row: [f64; N], factor: f64| row.map(|value| value * factor);
        let units = || plan.order.iter().map(|&unit| unit as usize).enumerate();
        let mut work: Vec<[f64; N]> =
            units().map(|(at, unit)| scaled(x[unit], scale(at))).collect();
        let mut scratch = vec![[0.0; N]; plan.largest_front];
        vectorised(
            #[inline(always)]
            || {
                for panel in &plan.panels {
                    forward(panel, lower, &plan.rows[panel.rows.clone()], &mut work, &mut scratch);
                }
                for panel in plan.panels.iter().rev() {
                    backward(panel, upper, &plan.rows[panel.rows.clone()], &mut work, &mut scratch);
                }
            },
        );
        for ((at, unit), solved) in units().zip(work) {
            x[unit] = scaled(solved, 1.0 / scale(at));
        }
    }

    /// A value for each unit, by order of elimination.
    pub fn in_order(&self, values: &[f64]) -> Vec<f64> {
        self.plan.in_order(values)
    }
}

/// x2 -= L x1, then x1 = P x1.
#[inline(always)]
pub(super) fn forward<const N: usize>(
    panel: &Panel,
    stored: &[f64],
    rows: &[u32],
    x: &mut [[f64; N]],
    scratch: &mut [[f64; N]],
) {
    let (first, width, values) = (rows[0] as usize, panel.width, panel.values(stored));
    let products = &mut scratch[..rows.len()];
    let pivots = &x[first..first + width];
    if values.len() > LARGE_PANEL {
        products.fill([0.0; N]);
        let transposed = faer::MatRef::from_row_major_slice(values, width, rows.len());
        add_product(lane_matrix_mut(products), 1.0, lane_matrix(pivots), transposed);
    } else {
        for (i, product) in products.iter_mut().enumerate() {
            let mut sum = [0.0; N];
            for (j, pivot) in pivots.iter().enumerate() {
                add_scaled(&mut sum, values[j * rows.len() + i], pivot);
            }
            *product = sum;
        }
    }
    for (target, product) in x[first..first + width].iter_mut().zip(&*products) {
        *target = *product;
    }
    for (&row, product) in rows.iter().zip(&*products).skip(width) {
        add_scaled(&mut x[row as usize], -1.0, product);
    }
}

/// x1 -= U x2.
#[inline(always)]
fn backward<const N: usize>(
    panel: &Panel,
    stored: &[f64],
    rows: &[u32],
    x: &mut [[f64; N]],
    scratch: &mut [[f64; N]],
) {
    let (first, width, values) = (rows[0] as usize, panel.width, panel.values(stored));
    let below = &rows[width..];
    if values.len() > LARGE_PANEL {
        let known = &mut scratch[..below.len()];
        for (value, &row) in known.iter_mut().zip(below) {
            *value = x[row as usize];
        }
        let pivots = lane_matrix_mut(&mut x[first..first + width]);
        return add_product(pivots, -1.0, lane_matrix(known), panel.blocks(stored).1);
    }
    // Panels come last to first, and memory is read fastest in one direction.
    for j in (0..width).rev() {
        let mut sum = x[first + j];
        let column = &values[j * rows.len() + width..][..below.len()];
        for (&row, &value) in below.iter().zip(column).rev() {
            add_scaled(&mut sum, -value, &x[row as usize]);
        }
        x[first + j] = sum;
    }
}
