//! Random streams. Each draw has its own, so no result depends on threads, chunks or workers.

use crate::linalg::{LANES, Lanes, STRETCH};
use crate::{Result, Runtime};
use nalgebra::DMatrix;
use rand::RngExt;
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;
use std::ops::Range;

pub type Stream = Pcg64Mcg;

/// A family of independent streams, indexed by draw.
#[derive(Debug, Clone, Copy)]
pub struct Streams {
    key: u64,
}

/// The SplitMix64 finaliser: neighbouring inputs give unrelated outputs.
fn scramble(value: u64) -> u64 {
    let mut z = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// A short stand-in for long data, to tell whether a checkpoint belongs to it.
pub fn fingerprint(values: &[f64]) -> u64 {
    values.iter().fold(0, |hash, value| scramble(hash ^ value.to_bits()))
}

impl Streams {
    /// `purpose` keeps data generated with a seed apart from a test run with the same seed.
    pub fn new(seed: u64, purpose: &str) -> Self {
        let root = Self { key: scramble(seed) };
        purpose.bytes().fold(root, |streams, byte| streams.branch(u64::from(byte)))
    }

    /// Another family, independent of this one and of its other branches.
    pub fn branch(self, label: u64) -> Self {
        Self { key: scramble(self.key ^ scramble(label)) }
    }

    /// Equal for two families only if their draws are.
    pub fn key(self) -> u64 {
        self.key
    }

    pub fn draw(self, index: usize) -> Stream {
        let high = scramble(self.key.wrapping_add(scramble(index as u64)));
        let low = scramble(high ^ self.key);
        Stream::new((u128::from(high) << 64) | u128::from(low))
    }

    /// The streams of the draws from `first` on, one per lane.
    pub fn block(self, first: usize) -> [Stream; LANES] {
        std::array::from_fn(|lane| self.draw(first + lane))
    }
}

#[inline]
pub fn normal(stream: &mut Stream) -> f64 {
    stream.sample(StandardNormal)
}

pub fn normal_matrix(stream: &mut Stream, rows: usize, columns: usize) -> DMatrix<f64> {
    DMatrix::from_fn(rows, columns, |_, _| normal(stream))
}

/// `n` standard normals in each lane, each lane from its own stream.
pub fn normal_lanes(streams: &mut [Stream; LANES], n: usize) -> Vec<Lanes> {
    let mut lanes = vec![[0.0; LANES]; n];
    for rows in lanes.chunks_mut(STRETCH) {
        for (lane, stream) in streams.iter_mut().enumerate() {
            let normals = stream.sample_iter::<f64, _>(StandardNormal);
            rows.iter_mut().zip(normals).for_each(|(row, value)| row[lane] = value);
        }
    }
    lanes
}

/// `values` with random signs in each lane.
pub fn sign_lanes(streams: &mut [Stream; LANES], values: &[f64]) -> Vec<Lanes> {
    let mut lanes = Vec::with_capacity(values.len());
    for chunk in values.chunks(64) {
        let signs = streams.each_mut().map(|stream| stream.random::<u64>());
        let flipped = |(bit, e): (usize, &f64)| {
            signs.map(|word| f64::from_bits(e.to_bits() ^ (word >> bit << 63)))
        };
        lanes.extend(chunk.iter().enumerate().map(flipped));
    }
    lanes
}

/// Runs `block(first)` in parallel over the blocks of `LANES` draws that cover `draws`, and
/// returns one result per draw, in order. Blocks start at multiples of `LANES` whatever the range,
/// so a draw's rounding does not depend on how the work was cut.
pub fn map_blocks<T: Send>(
    draws: Range<usize>,
    runtime: &Runtime,
    block: impl Fn(usize) -> Result<Vec<T>> + Sync,
) -> Result<Vec<T>> {
    runtime.reserve((draws.len() * (size_of::<T>() + 16)) as f64 / 2.0, "keeping the draws")?;
    let blocks = draws.start / LANES..draws.end.div_ceil(LANES);
    runtime.plan(blocks.len());
    let results = blocks
        .into_par_iter()
        .map(|index| {
            runtime.check()?;
            let result = block(index * LANES);
            runtime.advance(1);
            result
        })
        .collect::<Result<Vec<_>>>()?;
    Ok(results.into_iter().flatten().skip(draws.start % LANES).take(draws.len()).collect())
}

/// A method that fails on one draw gives `missing`; an interrupt or a lack of memory ends the run.
pub fn or_missing<T>(result: Result<T>, missing: T) -> Result<T> {
    match result {
        Err(error) if !matches!(error.kind, "interrupted" | "too_large") => Ok(missing),
        result => result,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_draw_is_the_same_in_any_range() {
        let streams = Streams::new(7, "test");
        let first_normals = |draws| {
            map_blocks(draws, &Runtime::default(), |first| {
                Ok(normal_lanes(&mut streams.block(first), 1)[0].to_vec())
            })
            .unwrap()
        };
        assert_eq!(first_normals(0..30)[11..27], first_normals(11..27));
    }

    #[test]
    fn neighbouring_streams_are_uncorrelated() {
        let streams = Streams::new(1, "test");
        let first: Vec<f64> = (0..40_000).map(|i| normal(&mut streams.draw(i))).collect();
        let lagged = first.windows(2).map(|w| w[0] * w[1]).sum::<f64>() / 40_000.0;
        let variance = first.iter().map(|z| z * z).sum::<f64>() / 40_000.0;
        // Four standard errors of each moment.
        assert!(lagged.abs() < 0.02 && (variance - 1.0).abs() < 0.03);
    }
}
