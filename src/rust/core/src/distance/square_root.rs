//! The symmetric root of a sparse precision: Q^½ x = (2 / pi) ∫ (Q + t²)^-1 Q x dt.
//!
//! The trapezoid rule in log t leaves a few shifted systems. Conjugate gradients solve them side
//! by side, one in each lane, with an incomplete factor of a rough Q + t² as the preconditioner.

use super::conditioning::FEW;
use crate::linalg::conjugate::{self, Stop};
use crate::linalg::dense::{axpy, columns, from_columns};
use crate::linalg::{LANES, Lanes, dot, interleave, lane, splat, vectorised};
use crate::{Error, Result, Runtime};
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::array::from_fn;

/// With this step in log t, the rule is off by 4 exp(-pi² / step), or 2e-4.
const LARGEST_STEP: f64 = 1.0;
/// The error that each system may add, as a share of the result.
const TOLERANCE: f64 = 1e-4;

/// A triangular R with few entries, such that R'R is roughly Q.
#[derive(Debug)]
pub struct Rough {
    /// The columns of each row. Those not in use are the row's own, with weight 0.
    pub nearest: Vec<[u32; FEW]>,
    /// Their weights, and last the diagonal.
    pub rows: Vec<[f64; FEW + 1]>,
}

/// L with L'L near R'R plus a shift in each lane, on the pattern of R. The diagonal is inverted.
struct Factor<'a> {
    nearest: &'a [[u32; FEW]],
    rows: Vec<[Lanes; FEW + 1]>,
}

impl Rough {
    /// Rx.
    pub fn apply(&self, x: &[f64]) -> Vec<f64> {
        let row = |((near, row), own): ((&[u32; FEW], &[f64; FEW + 1]), &f64)| {
            near.iter().zip(row).map(|(&j, w)| w * x[j as usize]).sum::<f64>() + row[FEW] * own
        };
        self.nearest.iter().zip(&self.rows).zip(x).map(row).collect()
    }

    /// Gershgorin's bound on the eigenvalues of R'R.
    fn largest_eigenvalue(&self) -> f64 {
        let mut sums = vec![0.0; self.rows.len()];
        for (i, (near, row)) in self.nearest.iter().zip(&self.rows).enumerate() {
            let length: f64 = row.iter().map(|w| w.abs()).sum();
            let all = near.iter().map(|&j| j as usize).chain([i]);
            all.zip(row).for_each(|(j, w)| sums[j] += w.abs() * length);
        }
        sums.into_iter().fold(0.0, f64::max)
    }

    /// Eliminates from fine to coarse. Until its turn, a row holds what the shift has added to it.
    fn factor(&self, shifts: Lanes, runtime: &Runtime) -> Result<Factor<'_>> {
        let start = from_fn(|at| if at == FEW { shifts } else { [0.0; LANES] });
        let mut rows: Vec<[Lanes; FEW + 1]> = vec![start; self.rows.len()];
        for (i, (near, rough)) in self.nearest.iter().zip(&self.rows).enumerate().rev() {
            runtime.check()?;
            let (added, own) = (rows[i], rough[FEW]);
            // The exact addition to a pivot is at least the shift, so this also rules out a breakdown.
            let inverse: Lanes =
                from_fn(|l| 1.0 / (own * own + added[FEW][l].max(shifts[l])).sqrt());
            let entry = |a: usize| from_fn(|l| (own * rough[a] + added[a][l]) * inverse[l]);
            let row: [Lanes; FEW + 1] = from_fn(|a| if a == FEW { inverse } else { entry(a) });
            for (a, &j) in near.iter().enumerate().filter(|&(_, &j)| j as usize != i) {
                for (b, &k) in near.iter().enumerate().filter(|&(_, &k)| k <= j) {
                    let theirs = &self.nearest[j as usize];
                    let slot = if k == j { Some(FEW) } else { theirs.iter().position(|&m| m == k) };
                    if let Some(entry) = slot.map(|slot| &mut rows[j as usize][slot]) {
                        *entry =
                            from_fn(|l| entry[l] + (rough[a] * rough[b] - row[a][l] * row[b][l]));
                    }
                }
            }
            rows[i] = row;
        }
        Ok(Factor { nearest: &self.nearest, rows })
    }
}

impl Factor<'_> {
    fn solve(&self, x: &mut [Lanes]) {
        vectorised(
            #[inline(always)]
            || {
                for (i, (near, row)) in self.nearest.iter().zip(&self.rows).enumerate().rev() {
                    let own: Lanes = from_fn(|l| x[i][l] * row[FEW][l]);
                    for (&j, weight) in near.iter().zip(row) {
                        let other = &mut x[j as usize];
                        *other = from_fn(|l| other[l] - weight[l] * own[l]);
                    }
                    x[i] = own;
                }
                for (i, (near, row)) in self.nearest.iter().zip(&self.rows).enumerate() {
                    let mut rest = x[i];
                    for (&j, weight) in near.iter().zip(row) {
                        let other = &x[j as usize];
                        rest = from_fn(|l| rest[l] - weight[l] * other[l]);
                    }
                    x[i] = from_fn(|l| rest[l] * row[FEW][l]);
                }
            },
        );
    }
}

/// Adds Q times its first argument to its second.
pub trait Precision: Fn(&[Lanes], &mut [Lanes]) + Sync {}
impl<T: Fn(&[Lanes], &mut [Lanes]) + Sync> Precision for T {}

/// Q times each vector.
fn images(precision: &impl Precision, vectors: &[&[f64]]) -> Vec<Vec<f64>> {
    let of_block = |block: &[&[f64]]| {
        let mut sum = vec![[0.0; LANES]; block[0].len()];
        precision(&interleave(block, sum.len()), &mut sum);
        (0..block.len()).map(move |at| lane(&sum, at))
    };
    vectors.par_chunks(LANES).flat_map_iter(of_block).collect()
}

/// Q^½ x, for x orthogonal to the null space of Q, whose other eigenvalues are at least `least`.
pub fn apply(
    precision: &impl Precision,
    rough: &Rough,
    least: f64,
    x: &DMatrix<f64>,
    runtime: &Runtime,
) -> Result<DMatrix<f64>> {
    let (n, k) = x.shape();
    let (low, high) = (0.2 * least.sqrt(), 3.0 * rough.largest_eigenvalue().sqrt());
    let count = (((high / low).ln() / LARGEST_STEP).ceil() as usize + 1).next_multiple_of(LANES);
    let step = (high / low).ln() / (count - 1) as f64;
    let nodes: Vec<f64> = (0..count).map(|at| low * (step * at as f64).exp()).collect();
    let busy = rayon::current_num_threads().min(k * count / LANES);
    let needed = (FEW + 1) * count + 6 * LANES * busy + (4 + count / LANES) * k;
    runtime.reserve((n * needed) as f64, "LBM-GLS")?;

    let given: Vec<&[f64]> = columns(x).collect();
    let targets = images(precision, &given);
    let squares = images(precision, &Vec::from_iter(targets.iter().map(Vec::as_slice)));
    runtime.plan(k * count / LANES);
    let integrate = |t: &Lanes| {
        let shifts = t.map(|t| t * t);
        let factor = rough.factor(shifts, runtime)?;
        let part = |(x, target): (&&[f64], &Vec<f64>)| {
            let floor = TOLERANCE.powi(2) * dot(x, target).abs();
            let solved = solve_shifted(precision, shifts, &factor, target, floor, runtime)?;
            runtime.advance(1);
            Ok(solved.iter().map(|row| row.iter().zip(t).map(|(y, t)| y * t).sum()).collect())
        };
        given.par_iter().zip(&targets).map(part).collect::<Result<Vec<Vec<f64>>>>()
    };
    let parts = nodes.as_chunks().0.par_iter().map(integrate).collect::<Result<Vec<_>>>()?;
    let (weight, beyond) = (step / std::f64::consts::FRAC_PI_2, 1.0 / step.exp_m1());
    let total = |j: usize| {
        let mut sum = vec![0.0; n];
        parts.iter().for_each(|part| axpy(&mut sum, weight, &part[j]));
        // Beyond both ends the integrand is t x or Qx / t - Q²x / t³, and its nodes sum in closed form.
        axpy(&mut sum, weight * beyond * low, given[j]);
        axpy(&mut sum, weight * beyond / high, &targets[j]);
        axpy(&mut sum, -weight / (3.0 * step).exp_m1() / high.powi(3), &squares[j]);
        sum
    };
    Ok(from_columns(n, (0..k).map(total)))
}

/// Solves (Q + shift) x = target in each lane, until the energy of the error is about `floor`.
fn solve_shifted(
    precision: &impl Precision,
    shifts: Lanes,
    factor: &Factor,
    target: &[f64],
    floor: f64,
    runtime: &Runtime,
) -> Result<Vec<Lanes>> {
    let multiply = |x: &[Lanes], product: &mut [Lanes]| {
        for (image, own) in product.iter_mut().zip(x) {
            *image = from_fn(|l| shifts[l] * own[l]);
        }
        precision(x, product);
    };
    let stop = Stop { floor, share: 0.0, steps: 500 };
    let failure = "LBM-GLS did not converge, which happens when some locations nearly coincide. \
                   Round the `coords`.";
    conjugate::solve(splat(target), multiply, |x| factor.solve(x), stop, runtime)?
        .ok_or_else(|| Error::numerical(failure))
}
