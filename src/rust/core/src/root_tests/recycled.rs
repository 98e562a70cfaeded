//! Null draws that do not each cost a solve. The method is ours.
//!
//! On a large connected map the estimate under the null depends mostly on the innovations along the
//! longest waves. Normal innovations along those are independent of the rest, so a full draw whose
//! wave coordinates are replaced by fresh ones is again an exact draw, and its sums follow from
//! small matrices. Draws that share a parent are dependent, so parents are added until that costs
//! little precision.

use crate::Result;
use crate::engine::{LogDet, Map};
use crate::likelihood::{ErrorDesign, Sums, locate, maximise_near};
use crate::linalg::dense::{join, multiply, view};
use crate::linalg::{Basis, LANES, by_lanes, cross, lane_matrix};
use crate::streams::{Streams, map_blocks, normal, normal_lanes};
use nalgebra::{DMatrix, DVector};
use std::ops::Range;

/// Below these counts, finding the waves costs more than it saves.
pub(super) const FEWEST_UNITS: usize = 10_000;
const FEWEST_DRAWS: usize = 400;
/// With more closed classes their short waves matter as much as the long ones.
const MOST_CLASSES: usize = 20;
/// The parents to start with: at least so many, and one for so many draws.
const FEWEST_PARENTS: usize = 64;
const MOST_CHILDREN: usize = 16;

pub fn pays(map: &Map, draws: usize) -> bool {
    map.n() >= FEWEST_UNITS && map.classes.count() <= MOST_CLASSES && draws >= FEWEST_DRAWS
}

/// What a unit of innovation along each wave does.
#[derive(Debug)]
struct Responses {
    /// [U L]: the orthonormal innovations, which are the differences of their responses, and the
    /// lags of those responses.
    both: DMatrix<f64>,
    gram: DMatrix<f64>,
}

impl Responses {
    fn new(map: &Map) -> Result<Self> {
        let (space, waves) = (map.unit_space()?, map.broad_waves()?);
        map.runtime.reserve(6.0 * waves.vectors.len() as f64, "simulating the null")?;
        let u = Basis::new(&by_lanes(&waves.vectors, |x| space.pseudo_inverse(x, true))).q;
        let both = join(&u, &(by_lanes(&u, |x| space.pseudo_inverse(x, false)) - &u));
        Ok(Self { gram: cross(&both, &both), both })
    }
}

/// A full draw.
struct Parent {
    /// One for each design.
    sums: Vec<Sums>,
    /// [U L]' times its difference, and times its lag.
    along: [DVector<f64>; 2],
}

struct Recycler<'a> {
    log_det: &'a LogDet<'a>,
    designs: &'a [&'a ErrorDesign<'a>],
    responses: &'a Responses,
    draws: usize,
    streams: Streams,
}

impl Recycler<'_> {
    fn parents(&self, range: Range<usize>) -> Result<Vec<Parent>> {
        let map = self.log_det.map;
        let space = map.unit_space()?;
        map_blocks(range, &map.runtime, |first| {
            let mut y = normal_lanes(&mut self.streams.block(first), map.n());
            space.pseudo_inverse(&mut y, false);
            let parts = self.designs[0].split(&y);
            drop(y);
            let sums: Vec<_> = self.designs.iter().map(|design| design.sums(&parts)).collect();
            let along = [&parts.0, &parts.1]
                .map(|part| multiply(lane_matrix(part), view(&self.responses.both)));
            let parent = |lane: usize| Parent {
                sums: sums.iter().map(|block| block[lane].clone()).collect(),
                along: along.each_ref().map(|rows| rows.row(lane).transpose()),
            };
            Ok((0..LANES).map(parent).collect())
        })
    }

    /// The sums of `parent` for one design, with its coordinates along the waves replaced.
    /// `overlap` is the design's filtered regressors, transposed, times [U L].
    fn child(&self, parent: &Parent, at: usize, overlap: &DMatrix<f64>, fresh: &[f64]) -> Sums {
        let (q, [difference, lag]) = (fresh.len(), &parent.along);
        let shift = DVector::from_column_slice(fresh) - difference.rows(0, q);
        let linear = |values: &DVector<f64>, half: usize| values.rows(half * q, q).dot(&shift);
        let square = |i: usize, j: usize| {
            (self.responses.gram.view((i * q, j * q), (q, q)) * &shift).dot(&shift)
        };
        let old = &parent.sums[at];
        Sums {
            with_difference: &old.with_difference + overlap.columns(0, q) * &shift,
            with_lag: &old.with_lag + overlap.columns(q, q) * &shift,
            own: [
                old.own[0] + 2.0 * linear(difference, 0) + square(0, 0),
                old.own[1] + linear(lag, 0) + linear(difference, 1) + square(0, 1),
                old.own[2] + 2.0 * linear(lag, 1) + square(1, 1),
            ],
        }
    }

    /// The estimated gap of each draw, whose parents take turns.
    fn gaps(&self, at: usize, parents: &[Parent]) -> Result<Vec<f64>> {
        let (design, streams) = (self.designs[at], self.streams.branch(1));
        let overlap = cross(design.filtered(), &self.responses.both);
        let typical = locate(self.log_det, &design.profile_of(&parents[0].sums[at]))?;
        let gap = |draw: usize| {
            let mut stream = streams.draw(draw);
            let fresh: Vec<f64> = (0..overlap.ncols() / 2).map(|_| normal(&mut stream)).collect();
            let sums = self.child(&parents[draw % parents.len()], at, &overlap, &fresh);
            Ok(maximise_near(self.log_det, &design.profile_of(&sums), typical)?.gap)
        };
        map_blocks(0..self.draws, &self.log_det.map.runtime, |first| {
            (first..first + LANES).map(gap).collect()
        })
    }
}

/// The rank correlation between draws of one parent.
fn kinship(gaps: &[f64], parents: usize) -> f64 {
    let mut order: Vec<usize> = (0..gaps.len()).collect();
    order.sort_by(|&a, &b| gaps[a].total_cmp(&gaps[b]));
    let (mut totals, mut squares) = (vec![0.0; parents], 0.0);
    for (rank, draw) in order.into_iter().enumerate() {
        let centred = rank as f64 - 0.5 * (gaps.len() - 1) as f64;
        totals[draw % parents] += centred;
        squares += centred * centred;
    }
    let shared = totals.iter().map(|total| total * total).sum::<f64>() - squares;
    shared / (squares * (gaps.len() as f64 / parents as f64 - 1.0))
}

/// As [`super::wald::null_gaps`] with normal innovations. With kinship c and m parents, the variance
/// of a mean rank grows by 1 + c (draws / m - 1), which m = 2c draws holds below 1.5.
pub fn null_gaps(
    log_det: &LogDet,
    designs: &[&ErrorDesign],
    draws: usize,
    streams: Streams,
) -> Result<Vec<Vec<f64>>> {
    let map = log_det.map;
    let responses =
        map.remember("responses", |key| key, || Responses::new(map), |all| all.both.len())?;
    map.reserve_draws()?;
    let recycler = Recycler { log_det, designs, responses: &responses, draws, streams };
    let fewest = FEWEST_PARENTS.max(draws / MOST_CHILDREN);
    let mut parents = recycler.parents(0..fewest)?;
    let mut all = Vec::new();
    for at in 0..designs.len() {
        let mut gaps = recycler.gaps(at, &parents[..fewest])?;
        let needed = ((2.0 * kinship(&gaps, fewest)).min(1.0) * draws as f64) as usize;
        if needed > fewest {
            parents.extend(recycler.parents(parents.len()..needed.max(parents.len()))?);
            gaps = recycler.gaps(at, &parents[..needed])?;
        }
        gaps.sort_by(|a, b| b.total_cmp(a));
        all.push(gaps);
    }
    Ok(all)
}

#[cfg(test)]
mod tests;
