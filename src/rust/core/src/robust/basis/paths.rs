//! Distances along the links of a map, in either direction.

use crate::weights::Weights;
use nalgebra::DMatrix;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The strongest link of a unit is this long, and weaker ones are longer in proportion. Lengths are
/// whole, so that sums do not depend on their order.
const STEP: f64 = 16.0;

#[derive(Debug)]
pub struct Paths<'a> {
    weights: &'a Weights,
    strongest: Vec<f64>,
}

impl<'a> Paths<'a> {
    pub fn new(weights: &'a Weights) -> Self {
        let strongest = |unit| weights.row(unit).map(|link| link.1).fold(0.0, f64::max);
        Self { weights, strongest: (0..weights.n()).map(strongest).collect() }
    }

    fn from(&self, unit: usize) -> impl Iterator<Item = (usize, f64)> + use<'a, '_> {
        let length = |from: usize, weight: f64| {
            f64::from((STEP * self.strongest[from] / weight + 0.5) as u32)
        };
        let back = self.weights.transposed();
        let span = back.indptr().outer_inds_sz(unit);
        let into = back.indices()[span.clone()].iter().zip(&back.data()[span]);
        let out = self.weights.row(unit).map(move |(to, weight)| (to, length(unit, weight)));
        out.chain(into.map(move |(&from, &weight)| (from as usize, length(from as usize, weight))))
    }

    /// Each link both ways, with its length.
    pub fn links(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.weights.n()).flat_map(|i| self.from(i).map(move |(j, length)| (i, j, length)))
    }

    /// A hash of the links within three steps of each unit, whatever the order of the units.
    pub fn signatures(&self) -> Vec<u64> {
        let hash = |own: u64| twox_hash::XxHash3_128::oneshot(&own.to_le_bytes()) as u64;
        (0..3).fold(vec![0; self.weights.n()], |before: Vec<u64>, _| {
            let add =
                |sum: u64, (j, length): (usize, f64)| sum.wrapping_add(before[j] ^ length as u64);
            (0..before.len()).map(|i| hash(self.from(i).fold(hash(before[i]), add))).collect()
        })
    }

    /// Shortens the `gaps` to those from `seed`, by Dijkstra's search, and lists the units affected.
    pub fn claim(&self, seed: usize, gaps: &mut [f64]) -> Vec<usize> {
        let (mut waiting, mut claimed) = (BinaryHeap::from([Reverse((0_u64, seed))]), Vec::new());
        gaps[seed] = 0.0;
        while let Some(Reverse((distance, unit))) = waiting.pop() {
            if distance as f64 > gaps[unit] {
                continue;
            }
            claimed.push(unit);
            for (next, length) in self.from(unit) {
                if gaps[unit] + length < gaps[next] {
                    gaps[next] = gaps[unit] + length;
                    waiting.push(Reverse((gaps[next] as u64, next)));
                }
            }
        }
        claimed
    }

    /// From the distances of adjoining regions to those of all, by Floyd's method.
    pub fn shorten(distances: &mut DMatrix<f64>) {
        let count = distances.nrows();
        for via in 0..count {
            let through = distances.column(via).into_owned();
            for (own, first) in distances.as_mut_slice().chunks_mut(count).zip(&through) {
                own.iter_mut().zip(&through).for_each(|(old, rest)| *old = old.min(first + rest));
            }
        }
    }
}
