//! The one simulation runner: replications in parallel, reduced to exact sums.
//!
//! A sum is kept in fixed point, as limbs that are whole numbers. Adding those is exact, so totals
//! do not depend on how draws are cut into threads, chunks or workers, nor on their order.

use crate::linalg::{LANES, Lanes};
use crate::simulation::{Innovations, Process};
use crate::streams::{Stream, Streams, map_blocks, or_missing};
use crate::{Result, Runtime};
use nalgebra::DMatrix;
use std::ops::Range;

/// A double can add 2^29 limbs of this size exactly.
const LIMB_BITS: i32 = 24;
/// Limb j counts units of 2^(LIMB_BITS (j - LIMBS / 2)).
const LIMBS: usize = 16;

#[derive(Debug, Clone)]
pub struct Run<'a> {
    pub draws: Range<usize>,
    pub streams: Streams,
    pub innovations: Innovations,
    /// Return every draw as well as the sums.
    pub keep: bool,
    pub runtime: &'a Runtime,
}

#[derive(Debug, Clone)]
pub struct Tally {
    /// A column per measure: the number of draws that gave one, the limbs of their sum, and the
    /// limbs of their sum of squares.
    pub sums: DMatrix<f64>,
    /// A column per draw, if asked for.
    pub kept: Option<DMatrix<f64>>,
}

fn add_exactly(limbs: &mut [f64], value: f64) {
    let exponent = (value.abs().to_bits() >> 52) as i32 - 1023;
    let top = exponent.div_euclid(LIMB_BITS) + LIMBS as i32 / 2;
    let mut rest = value * 2f64.powi(-LIMB_BITS * (top.max(0) - LIMBS as i32 / 2));
    for limb in limbs[..(top + 1).max(0) as usize].iter_mut().rev() {
        *limb += rest.trunc();
        rest = rest.fract() * f64::from(1 << LIMB_BITS);
        if rest == 0.0 {
            break;
        }
    }
}

fn total(limbs: &[f64]) -> f64 {
    (-(LIMBS as i32) / 2..)
        .zip(limbs)
        .map(|(power, limb)| limb * 2f64.powi(LIMB_BITS * power))
        .sum()
}

/// The count, the mean and its standard error, from a column of sums.
pub fn mean_and_error(sums: &[f64]) -> [f64; 3] {
    let count = sums[0];
    let (mean, square) = (total(&sums[1..=LIMBS]) / count, total(&sums[1 + LIMBS..]) / count);
    [count, mean, ((square - mean * mean).max(0.0) / count).sqrt()]
}

impl Run<'_> {
    /// Runs `replicate` on blocks of draws. It returns `measures` numbers for each lane, with NaN
    /// for one that this draw could not give.
    pub fn blocks(
        &self,
        measures: usize,
        replicate: impl Fn(&mut [Stream; LANES]) -> Result<Vec<Vec<f64>>> + Sync,
    ) -> Result<Tally> {
        self.runtime.reserve(2.0 * (measures * self.draws.len()) as f64, "one chunk of draws")?;
        let draws = map_blocks(self.draws.clone(), self.runtime, |first| {
            replicate(&mut self.streams.block(first))
        })?;
        let mut sums = DMatrix::zeros(1 + 2 * LIMBS, measures);
        for draw in &draws {
            // Anything larger would overflow the limbs when squared, and counts as a failed draw.
            for (column, &value) in sums
                .as_mut_slice()
                .chunks_mut(1 + 2 * LIMBS)
                .zip(draw)
                .filter(|pair| pair.1.abs() < 1e28)
            {
                column[0] += 1.0;
                add_exactly(&mut column[1..=LIMBS], value);
                add_exactly(&mut column[1 + LIMBS..], value * value);
            }
        }
        Ok(Tally {
            sums,
            kept: self.keep.then(|| crate::linalg::dense::from_columns(measures, &draws)),
        })
    }

    /// Runs `replicate` on one draw at a time. A draw on which a method fails counts as missing.
    pub fn each(
        &self,
        measures: usize,
        replicate: impl Fn(&mut Stream) -> Result<Vec<f64>> + Sync,
    ) -> Result<Tally> {
        self.blocks(measures, |streams| {
            let draw = |stream: &mut Stream| {
                self.runtime.check()?;
                or_missing(replicate(stream), vec![f64::NAN; measures])
            };
            streams.iter_mut().map(draw).collect()
        })
    }

    /// One draw of `process` in each lane.
    pub fn field(&self, process: &Process, streams: &mut [Stream; LANES], n: usize) -> Vec<Lanes> {
        let mut lanes = self.innovations.lanes(streams, n);
        process.apply(&mut lanes);
        lanes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_are_exact_in_any_order() {
        let values = [1e20, 0.1, -1e20, 3.0, -0.0, 1e-40, -2.5e-7];
        let add = |order: &mut dyn Iterator<Item = &f64>| {
            let mut limbs = [0.0; LIMBS];
            order.for_each(|&value| add_exactly(&mut limbs, value));
            limbs
        };
        let limbs = add(&mut values.iter());
        assert_eq!(limbs, add(&mut values.iter().rev()));
        assert!((total(&limbs) - (3.1 - 2.5e-7)).abs() < 1e-15);
    }
}
