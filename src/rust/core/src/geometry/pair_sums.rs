//! V'KV for every kernel K of the distance, from one pass over the pairs and O(n) memory.
//!
//! Pairs are binned by distance, four bins to a doubling, and each bin keeps six moments of
//! V_i V_j'. Those amount to weights on six Chebyshev nodes, which integrate exp(-c d) to about
//! 1e-8 for every c, and polynomials exactly.

use super::{COINCIDENT, Points};
use crate::linalg::dense::{axpy, from_columns};
use crate::linalg::{LANES, Lanes, add_scaled, cross, vectorised};
use crate::{Error, Result, Runtime};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

const NODES: usize = 6;
/// A double shifted by this leaves its exponent and two bits of its mantissa: its bin.
const SHIFT: u32 = 50;
const FIRST_KEY: u64 = (COINCIDENT.to_bits() >> SHIFT) - 1;
/// Bin 0 holds the coincident pairs, and the last a distance of 1.
const BINS: usize = ((1f64.to_bits() >> SHIFT) - FIRST_KEY) as usize + 1;
const TILE: usize = 512;

#[derive(Debug, Clone)]
pub struct PairSums {
    distances: Vec<f64>,
    /// A column per node: the flattened sum of V_i V_j' over the pairs i != j that it stands for.
    weights: DMatrix<f64>,
    /// V'V.
    diagonal: DMatrix<f64>,
    pairs: f64,
}

/// The bin of a distance, and its place there from -1 to 1.
#[inline(always)]
fn locate(distance: f64) -> (usize, f64) {
    let bits = distance.to_bits();
    let place = f64::from_bits((bits << (64 - SHIFT) >> 12) | 2f64.to_bits()) - 3.0;
    (((bits >> SHIFT).saturating_sub(FIRST_KEY) as usize).min(BINS - 1), place)
}

/// Adds the moments of the pairs (i, j), j < i, to `row`, and returns the lowest bin used.
fn add_row(points: &Points, values: &[Lanes], i: usize, row: &mut [[Lanes; NODES]]) -> usize {
    let blocks = row.len() / BINS;
    let (mut distances, mut lowest) = ([0.0; TILE], BINS);
    for first in (0..i).step_by(TILE) {
        let tile = &mut distances[..TILE.min(i - first)];
        points.fill_chords(points.place(i), first, tile);
        if !points.is_gently_curved() {
            points.straighten(tile);
        }
        vectorised(
            #[inline(always)]
            || {
                for (&distance, other) in
                    tile.iter().zip(values[first * blocks..].chunks_exact(blocks))
                {
                    let (bin, t) = locate(distance);
                    lowest = lowest.min(bin);
                    let square = t * t;
                    let powers = [1.0, t, square, square * t, square * square, square * square * t];
                    for (moments, lanes) in row[bin * blocks..].iter_mut().zip(other) {
                        let lanes = *lanes;
                        for (moment, power) in moments.iter_mut().zip(powers) {
                            add_scaled(moment, power, &lanes);
                        }
                    }
                }
            },
        );
    }
    lowest
}

impl PairSums {
    pub fn new(points: &Points, v: &DMatrix<f64>, runtime: &Runtime) -> Result<Self> {
        let (n, width) = v.shape();
        let blocks = width.div_ceil(LANES);
        let per_bin = blocks * NODES * LANES;
        // The split of the rows is fixed, so that the sums do not depend on the threads.
        let groups = (n / (20 * width)).clamp(2, 32);
        runtime.reserve(
            ((groups + 2) * width * BINS * per_bin + n * blocks * LANES) as f64,
            "summing over pairs of locations",
        )?;
        let lanes = |at: usize| {
            std::array::from_fn(|lane| {
                v.get((at / blocks, at % blocks * LANES + lane)).copied().unwrap_or(0.0)
            })
        };
        let values: Vec<Lanes> = (0..n * blocks).map(lanes).collect();
        runtime.plan(n);
        let group_sums = |group: usize| {
            let mut sums = vec![0.0; width * BINS * per_bin];
            let mut row = vec![[[0.0; LANES]; NODES]; BINS * blocks];
            for i in (group..n).step_by(groups) {
                runtime.check()?;
                let start = add_row(points, &values, i, &mut row) * per_bin;
                let used = &mut row.as_flattened_mut().as_flattened_mut()[start..];
                for (a, sum) in sums.chunks_exact_mut(BINS * per_bin).enumerate() {
                    axpy(&mut sum[start..], v[(i, a)], used);
                }
                used.fill(0.0);
                runtime.advance(1);
            }
            Ok(sums)
        };
        let mut parts = (0..groups).into_par_iter().map(group_sums).collect::<Result<Vec<_>>>()?;
        let mut sums = parts.swap_remove(0);
        parts.iter().for_each(|part| axpy(&mut sums, 1.0, part));
        let moment = |bin: usize, power: usize, a: usize, b: usize| {
            sums[(a * BINS + bin) * per_bin + (b / LANES * NODES + power) * LANES + b % LANES]
        };
        let (distances, weights) = to_nodes(points, width, moment)?;
        Ok(Self { distances, weights, diagonal: cross(v, v), pairs: n as f64 * (n - 1) as f64 })
    }

    /// V'KV, with K_ij = kernel(distance).
    pub fn form(&self, kernel: impl Fn(f64) -> f64) -> DMatrix<f64> {
        let values: DVector<f64> =
            self.distances.iter().map(|&d| kernel(d)).collect::<Vec<_>>().into();
        let width = self.diagonal.nrows();
        let mut form = &self.diagonal * kernel(0.0);
        for (weights, value) in self.weights.as_slice().chunks_exact(width * width).zip(&values) {
            axpy(form.as_mut_slice(), *value, weights);
        }
        form
    }

    /// V'KV for the correlation exp(-c d).
    pub fn covariance(&self, c: f64) -> DMatrix<f64> {
        self.form(|d| (-c * d).exp())
    }

    /// The mean of exp(-c d) over the pairs. The first column of V must be 1 / sqrt(n).
    pub fn mean_correlation(&self, c: f64) -> f64 {
        let sum: f64 = self
            .distances
            .iter()
            .zip(self.weights.row(0).iter())
            .map(|(d, w)| w * (-c * d).exp())
            .sum();
        sum * (0.5 + (0.25 + self.pairs).sqrt()) / self.pairs
    }

    /// The c beyond which only coincident points are correlated.
    pub fn largest_rate(&self) -> f64 {
        40.0 / self.distances.iter().copied().filter(|&d| d > 0.0).fold(1.0, f64::min)
    }

    /// The c with this mean correlation, or `largest_rate()` if coincident points alone exceed it.
    pub fn rate_for(&self, correlation: f64) -> Result<f64> {
        let shortfall =
            |log_c: f64| Ok(correlation.ln() - self.mean_correlation(log_c.exp()).max(1e-300).ln());
        let limits = [-30.0, self.largest_rate().ln()];
        Ok(crate::linalg::roots::solve_rising(shortfall, -0.5 * correlation.ln(), limits, 1e-11)?
            .exp())
    }

    /// Refuses locations so often repeated that no kernel has this small a mean correlation.
    pub fn require_distinct(&self, correlation: f64) -> Result<()> {
        let share = self.mean_correlation(self.largest_rate());
        if share < correlation {
            return Ok(());
        }
        Err(Error::new(
            "duplicate_coords",
            format!(
                "A share of {share:.3} of all pairs of `coords` are duplicates, which is more than \
                 the average correlation of {correlation} that the method allows for. Average the \
                 rows of each location, or make each location a `cluster`."
            ),
        ))
    }
}

/// Turns the moments of each bin that has pairs into weights on its nodes.
fn to_nodes(
    points: &Points,
    width: usize,
    moment: impl Fn(usize, usize, usize, usize) -> f64,
) -> Result<(Vec<f64>, DMatrix<f64>)> {
    let places: [f64; NODES] =
        std::array::from_fn(|k| (std::f64::consts::PI * (k as f64 + 0.5) / NODES as f64).cos());
    let lagrange = DMatrix::from_fn(NODES, NODES, |power, k| places[k].powi(power as i32))
        .try_inverse()
        .ok_or_else(|| Error::numerical("The interpolation nodes coincide."))?;
    let (mut distances, mut weights) = (Vec::new(), Vec::new());
    for bin in 0..BINS {
        let symmetric = |at: usize, power: usize| {
            moment(bin, power, at / width, at % width) + moment(bin, power, at % width, at / width)
        };
        if (0..width * width).all(|at| symmetric(at, 0) == 0.0) {
            continue;
        }
        let [low, high] = [0, 1].map(|end| f64::from_bits((FIRST_KEY + bin as u64 + end) << SHIFT));
        let moments = DMatrix::from_fn(width * width, NODES, symmetric);
        for (k, place) in places.iter().enumerate() {
            distances.push(if bin == 0 { 0.0 } else { 0.5 * (low + high + place * (high - low)) });
            weights.push(&moments * lagrange.row(k).transpose());
        }
    }
    if points.is_gently_curved() {
        points.straighten(&mut distances);
    }
    Ok((distances, from_columns(width * width, weights.iter().map(DVector::as_slice))))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{assert_close, noise};

    #[test]
    fn sums_match_the_dense_kernel_on_plane_and_globe() {
        let runtime = Runtime::default();
        for (scale, spherical) in [(1e6, false), (12.0, true), (70.0, true)] {
            let mut coords =
                (noise(300, 2, 1) * scale).map(|x| if spherical { x % 90.0 } else { x });
            coords.set_row(7, &coords.row(3).into_owned());
            let points = Points::new(&coords, spherical, &runtime).unwrap();
            let v = noise(300, 10, 2).insert_column(0, 1.0 / 300f64.sqrt());
            let sums = PairSums::new(&points, &v, &runtime).unwrap();
            assert_close(&[points.kernel_matrix(&points, |d| d).max()], &[1.0], 1e-12);
            for c in [0.01, 5.0, 300.0, 1e7] {
                let kernel = points.kernel_matrix(&points, |d| (-c * d).exp());
                assert_close(
                    sums.covariance(c).as_slice(),
                    (v.tr_mul(&kernel) * &v).as_slice(),
                    1e-7,
                );
                assert_close(
                    &[sums.mean_correlation(c)],
                    &[(kernel.sum() - 300.0) / (300.0 * 299.0)],
                    1e-7,
                );
            }
        }
    }
}
