//! V'KV for every kernel K of the distance, from one pass over the pairs.
//!
//! Pairs are binned by distance, two bins to a doubling, and each bin keeps eight moments of
//! V_i V_j'. Those amount to weights on eight Chebyshev nodes, which integrate exp(-c d) to about
//! 1e-8 for every c, and polynomials exactly. Five are enough where landmarks are used.

use super::{COINCIDENT, Pairs};
use crate::linalg::dense::{axpy, product};
use crate::linalg::{add_scaled, cross, vectorised};
use crate::{Error, Result, Runtime};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

const EXACT_NODES: usize = 8;
const TREE_NODES: usize = 5;
/// A double shifted by this leaves its exponent and one bit of its mantissa: its bin.
const SHIFT: u32 = 51;
const FIRST_KEY: u64 = (COINCIDENT.to_bits() >> SHIFT) - 1;
/// Bin 0 holds the coincident pairs. Landmarks can be further apart than any two points.
const BINS: usize = ((4f64.to_bits() >> SHIFT) - FIRST_KEY) as usize;
/// The moments of this many columns fit in the registers.
const QUAD: usize = 4;
/// The nodes that wait in a bin for one matrix product.
const QUEUE: usize = 32;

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

/// `count` matrices of `width` columns, side by side and each `padded` to whole quads.
#[derive(Debug, Clone, Copy)]
struct Layout {
    count: usize,
    width: usize,
    padded: usize,
    /// The moments in each bin.
    nodes: usize,
}

impl Layout {
    fn stride(self) -> usize {
        self.count * self.padded
    }

    /// The moments that a bin keeps for one matrix.
    fn moments(self) -> usize {
        self.nodes * self.padded * self.width
    }
}

#[derive(Debug, Clone, Default)]
struct Bin {
    /// For each waiting node, its own values and the moments of its partners in this bin.
    own: Vec<f64>,
    partners: Vec<f64>,
    /// For each matrix and each of its columns: quad by quad, the moments. Empty without pairs.
    sums: Vec<f64>,
}

impl Bin {
    /// `run` has each partner of `node` in this bin, and its place in the bin.
    fn add<const NODES: usize>(
        &mut self,
        node: usize,
        run: &[(usize, f64)],
        values: &[f64],
        layout: Layout,
    ) {
        let (stride, quads) = (layout.stride(), values.as_chunks::<QUAD>().0);
        self.own.extend_from_slice(&values[node * stride..][..stride]);
        vectorised(
            #[inline(always)]
            || {
                for quad in 0..stride / QUAD {
                    let mut moments = [[0.0; QUAD]; NODES];
                    for &(partner, place) in run {
                        let mut terms = [quads[partner * (stride / QUAD) + quad]; NODES];
                        // Doubling the powers keeps the chain of products short.
                        for (known, power) in [(1, place), (2, place.powi(2)), (4, place.powi(4))] {
                            for k in 0..usize::min(known, NODES - known) {
                                terms[known + k] =
                                    std::array::from_fn(|lane| terms[k][lane] * power);
                            }
                        }
                        for (moment, term) in moments.iter_mut().zip(&terms) {
                            add_scaled(moment, 1.0, term);
                        }
                    }
                    self.partners.extend_from_slice(moments.as_flattened());
                }
            },
        );
        if self.own.len() == QUEUE * stride {
            self.flush(layout);
        }
    }

    fn flush(&mut self, layout: Layout) {
        let (stride, rows) = (layout.stride(), layout.nodes * layout.padded);
        let waiting = self.own.len() / stride;
        if waiting == 0 {
            return;
        }
        self.sums.resize(layout.count * layout.moments(), 0.0);
        let own = MatRef::from_column_major_slice(&self.own, stride, waiting);
        let partners =
            MatRef::from_column_major_slice(&self.partners, layout.nodes * stride, waiting);
        for (at, sums) in self.sums.chunks_exact_mut(layout.moments()).enumerate() {
            let sums = MatMut::from_column_major_slice_mut(sums, rows, layout.width);
            let own = own.subrows(at * layout.padded, layout.width).transpose();
            matmul(sums, Accum::Add, partners.subrows(at * rows, rows), own, 1.0, Par::Seq);
        }
        self.own.clear();
        self.partners.clear();
    }
}

/// Adds the pairs of a patch with the earlier patches, and within itself.
fn add_patch(pairs: &Pairs, at: usize, values: &[f64], layout: Layout, bins: &mut [Bin]) {
    let patch = &pairs.patches[at];
    let sources = pairs.sources(patch, at);
    let others = pairs.nodes.subset(&sources);
    let (mut distances, mut sorted) = (vec![0.0; sources.len()], vec![(0, 0.0); sources.len()]);
    for node in patch.nodes.clone() {
        let later = if patch.is_points { patch.nodes.end - node } else { 0 };
        let distances = &mut distances[..sources.len() - later];
        others.fill_chords(pairs.nodes.place(node), 0, distances);
        if !others.is_gently_curved() {
            others.straighten(distances);
        }
        // Sorted by bin, the partners are summed in registers and not in memory.
        let mut ends = [0; BINS];
        distances.iter().for_each(|&distance| ends[locate(distance).0] += 1);
        ends.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        for (&distance, &source) in distances.iter().zip(&sources) {
            let (bin, place) = locate(distance);
            sorted[ends[bin]] = (source, place);
            ends[bin] += 1;
        }
        let mut start = 0;
        for (bin, end) in bins.iter_mut().zip(ends) {
            match &sorted[start..end] {
                [] => {}
                run if layout.nodes == TREE_NODES => {
                    bin.add::<TREE_NODES>(node, run, values, layout)
                }
                run => bin.add::<EXACT_NODES>(node, run, values, layout),
            }
            start = end;
        }
    }
}

/// The `sums` of each bin over all pairs.
fn sum_bins(
    pairs: &Pairs,
    values: &[f64],
    layout: Layout,
    runtime: &Runtime,
) -> Result<Vec<Vec<f64>>> {
    // The parts are fixed and added in order, so that the sums do not depend on the threads.
    let (count, parts) = (pairs.patches.len(), (pairs.order.len() / 2000).clamp(1, 16) * 2);
    let turn = (count / (16 * parts)).max(1);
    let part = |&part: &usize| {
        let mut bins = vec![Bin::default(); BINS];
        for at in (0..count).filter(|at| at / turn % parts == part) {
            runtime.check()?;
            add_patch(pairs, at, values, layout, &mut bins);
        }
        bins.iter_mut().for_each(|bin| bin.flush(layout));
        runtime.advance(1);
        Ok(bins)
    };
    runtime.plan(parts);
    let mut totals = vec![Vec::new(); BINS];
    for round in Vec::from_iter(0..parts).chunks(rayon::current_num_threads()) {
        for bins in round.par_iter().map(part).collect::<Result<Vec<_>>>()? {
            for (total, bin) in totals.iter_mut().zip(bins) {
                total.resize(total.len().max(bin.sums.len()), 0.0);
                axpy(total, 1.0, &bin.sums);
            }
        }
    }
    Ok(totals)
}

impl PairSums {
    pub fn numbers(&self) -> usize {
        self.weights.len() + self.distances.len()
    }

    pub fn new(pairs: &Pairs, v: &DMatrix<f64>, runtime: &Runtime) -> Result<Self> {
        Ok(Self::each(pairs, std::slice::from_ref(v), runtime)?.swap_remove(0))
    }

    /// The sums for one or more matrices of the same shape, in one pass.
    pub fn each(pairs: &Pairs, all: &[DMatrix<f64>], runtime: &Runtime) -> Result<Vec<Self>> {
        let (n, width) = all[0].shape();
        let nodes = if pairs.landmarks() > 0 { TREE_NODES } else { EXACT_NODES };
        let layout =
            Layout { count: all.len(), width, padded: width.next_multiple_of(QUAD), nodes };
        let per_column =
            BINS * nodes * (width + QUEUE) * (2 + rayon::current_num_threads().min(32));
        let needed = layout.stride() * (pairs.nodes.len() + per_column) + n * width;
        runtime.reserve(needed as f64, "summing over pairs of locations")?;
        let totals = sum_bins(pairs, &pairs.load(all, layout.padded), layout, runtime)?;
        let used: Vec<usize> = (0..BINS).filter(|&bin| !totals[bin].is_empty()).collect();
        let mut distances: Vec<f64> =
            used.iter().flat_map(|&bin| node_distances(bin, nodes)).collect();
        if pairs.nodes.is_gently_curved() {
            pairs.nodes.straighten(&mut distances);
        }
        let lagrange =
            DMatrix::from_fn(nodes, nodes, |k, power| node_place(k, nodes).powi(power as i32))
                .try_inverse()
                .ok_or_else(|| Error::numerical("The interpolation nodes coincide."))?;
        let one = |(at, v): (usize, &DMatrix<f64>)| {
            let mut weights = Vec::with_capacity(width * width * distances.len());
            for &bin in &used {
                let moments = symmetric_moments(&totals[bin][at * layout.moments()..], layout);
                weights.extend_from_slice(product(&moments, &lagrange).as_slice());
            }
            Self {
                weights: DMatrix::from_vec(width * width, distances.len(), weights),
                distances: distances.clone(),
                diagonal: cross(v, v),
                pairs: n as f64 * (n - 1) as f64,
            }
        };
        Ok(all.par_iter().enumerate().map(one).collect())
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

fn node_place(k: usize, nodes: usize) -> f64 {
    (std::f64::consts::PI * (k as f64 + 0.5) / nodes as f64).cos()
}

fn node_distances(bin: usize, nodes: usize) -> impl Iterator<Item = f64> {
    let edge = |end: u64| f64::from_bits((FIRST_KEY + bin as u64 + end) << SHIFT);
    let [low, high] = if bin == 0 { [0.0; 2] } else { [0, 1].map(edge) };
    (0..nodes).map(move |k| 0.5 * (low + high + node_place(k, nodes) * (high - low)))
}

/// A column for each power, with every pair taken in both directions.
fn symmetric_moments(sums: &[f64], Layout { width, padded, nodes, .. }: Layout) -> DMatrix<f64> {
    let mut moments = Vec::with_capacity(width * width * nodes);
    for power in 0..nodes {
        let at = |a: usize, b: usize| (a * padded + b - b % QUAD) * nodes + power * QUAD + b % QUAD;
        for a in 0..width {
            moments.extend((0..width).map(|b| sums[at(a, b)] + sums[at(b, a)]));
        }
    }
    DMatrix::from_vec(width * width, nodes, moments)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{assert_close, noise};
    use crate::geometry::Points;
    use crate::geometry::fixtures::{cloud, layouts};

    #[test]
    fn sums_match_the_dense_kernel_on_plane_and_globe() {
        let runtime = Runtime::default();
        for (scale, spherical) in
            [(1e6, false), (2.0, true), (7.0, true), (12.0, true), (70.0, true)]
        {
            let mut coords =
                (noise(300, 2, 1) * scale).map(|x| if spherical { x % 90.0 } else { x });
            coords.set_row(7, &coords.row(3).into_owned());
            let points = Points::new(&coords, spherical, &runtime).unwrap();
            let v = noise(300, 10, 2).insert_column(0, 1.0 / 300f64.sqrt());
            let sums = PairSums::new(&Pairs::exact(&points), &v, &runtime).unwrap();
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

    #[test]
    fn the_tree_counts_every_pair_once_and_agrees_with_the_exact_sums() {
        let (runtime, n) = (Runtime::default(), 2000);
        let v = noise(n, 3, 2).insert_column(0, 1.0 / (n as f64).sqrt());
        let stacked = cloud(n).subset(&Vec::from_iter((0..n).map(|i| i.max(300))));
        for points in layouts(n).into_iter().chain([stacked]) {
            let tree = Pairs::by_tree(&points, &runtime).unwrap();
            assert!(tree.landmarks() > 0);
            let [fast, exact] = [tree, Pairs::exact(&points)]
                .map(|pairs| PairSums::new(&pairs, &v, &runtime).unwrap());
            assert_close(&[fast.mean_correlation(0.0)], &[1.0], 1e-11);
            for c in [1.0, 10.0, 100.0, 1e4] {
                assert_close(fast.covariance(c).as_slice(), exact.covariance(c).as_slice(), 1e-4);
                assert_close(&[fast.mean_correlation(c)], &[exact.mean_correlation(c)], 1e-4);
            }
        }
    }

    #[test]
    fn one_pass_gives_each_matrix_its_own_sums() {
        let (runtime, all) = (Runtime::default(), [2, 3, 4].map(|seed| noise(600, 5, seed)));
        let pairs = Pairs::by_tree(&cloud(600), &runtime).unwrap();
        for (together, v) in PairSums::each(&pairs, &all, &runtime).unwrap().iter().zip(&all) {
            let alone = PairSums::new(&pairs, v, &runtime).unwrap();
            assert_close(
                together.covariance(7.0).as_slice(),
                alone.covariance(7.0).as_slice(),
                1e-13,
            );
        }
    }
}
