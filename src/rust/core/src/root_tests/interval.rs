//! An interval for rho that may include 1. It is ours.
//!
//! The likelihood of what is left after X and the null space of I - W are projected out is finite
//! at the root. Its likelihood ratio test is inverted over rho <= 1, with the critical value
//! simulated at each end from the same innovations.

use super::recycled::FEWEST_UNITS;
use super::twostep::Regressions;
use super::wald::{Group, Settings, p_value};
use crate::Result;
use crate::cache::Key;
use crate::engine::{Grid, LogDet};
use crate::likelihood::{ErrorDesign, ErrorProfile, maximise_above};
use crate::linalg::roots::find_root_towards;
use crate::linalg::{Basis, LANES, require_variation};
use crate::streams::{Streams, map_blocks, normal_lanes, sign_lanes};

/// The ends have settled when their critical value moves less than this, far below its simulation
/// error.
const SETTLED: f64 = 0.01;

#[derive(Debug, Clone)]
pub struct Interval {
    pub estimate: f64,
    pub ends: [f64; 2],
    /// The likelihood ratio test of rho = 1.
    pub statistic: f64,
    pub p_value: f64,
    pub null_statistics: Vec<f64>,
}

/// The restricted likelihood on one map, with one set of regressors.
#[derive(Debug)]
pub struct Likelihood<'a> {
    log_det: &'a LogDet<'a>,
    pub design: ErrorDesign<'a>,
    /// The gap at rho = 1, and the reduced log-determinant there.
    root: (f64, f64),
    /// Below this gap the likelihood is too flat to tell from its value at the root.
    floor: f64,
}

impl<'a> Likelihood<'a> {
    pub fn new(log_det: &'a LogDet<'a>, x: &Basis) -> Result<Self> {
        let (map, root_gap) = (log_det.map, log_det.spectrum.gap(1.0));
        map.reserve_draws()?;
        let root = (root_gap, log_det.exact_reduced(root_gap)?);
        let slope = (log_det.exact_reduced(root_gap + 1e-9)? - root.1) / 1e-9;
        let floor = (1e-4 / slope.abs().max(map.n() as f64)).max(0.7 * root_gap);
        Ok(Self { log_det, design: ErrorDesign::restricted(map, x)?, root, floor })
    }

    /// The likelihood ratio statistic of rho = 1.
    pub fn ratio_at_root(&self, profile: &ErrorProfile) -> Result<f64> {
        Ok(2.0 * (self.maximum(profile)?.1 - (self.root.1 + profile.restricted_value(self.root.0))))
    }

    fn reduced(&self, gap: f64) -> Result<f64> {
        if gap == self.root.0 { Ok(self.root.1) } else { self.log_det.reduced(gap) }
    }

    /// The best gap at or beyond the root, and the likelihood there.
    fn maximum(&self, profile: &ErrorProfile) -> Result<(f64, f64)> {
        // Draws spread over many orders of magnitude, and each node costs a factorisation.
        let step = if self.log_det.map.n() < FEWEST_UNITS { Grid::SPACING } else { Grid::WIDE };
        let inner = maximise_above(self.log_det, profile, self.floor, step)?;
        let reduced = inner.log_det - self.log_det.roots() * inner.gap.ln();
        let (value, at_root) = (
            reduced + profile.restricted_value(inner.gap),
            self.root.1 + profile.restricted_value(self.root.0),
        );
        Ok(if inner.gap > self.root.0 && value > at_root {
            (inner.gap, value)
        } else {
            (self.root.0, at_root)
        })
    }

    fn null_ratios(&self, gap: f64, draws: usize, streams: Streams) -> Result<Vec<f64>> {
        Ok(null_ratios(std::slice::from_ref(self), gap, draws, streams, None)?.remove(0))
    }
}

/// For each likelihood on one map, the ratios of the same data drawn at this gap, in increasing
/// order. The innovations are normal, or else `residuals` with random signs.
fn null_ratios(
    likelihoods: &[Likelihood],
    gap: f64,
    draws: usize,
    streams: Streams,
    residuals: Option<&[f64]>,
) -> Result<Vec<Vec<f64>>> {
    let Some(any) = likelihoods.first() else { return Ok(Vec::new()) };
    let (log_det, map) = (any.log_det, any.log_det.map);
    let (space, reduced) = (map.unit_space()?, any.reduced(gap)?);
    let resolvent =
        (gap != any.root.0).then(|| map.resolvent(log_det.spectrum.rho(gap))).transpose()?;
    let ratios = map_blocks(0..draws, &map.runtime, |first| {
        let mut y = match residuals {
            Some(residuals) => sign_lanes(&mut streams.block(first), residuals),
            None => normal_lanes(&mut streams.block(first), map.n()),
        };
        match &resolvent {
            Some(resolvent) => resolvent.solve_lanes(&mut y, false),
            None => space.group_inverse(&mut y, false),
        }
        let (parts, mut ratios) = (any.design.split(&y), vec![Vec::new(); LANES]);
        for own in likelihoods {
            for (lane, sums) in ratios.iter_mut().zip(own.design.sums(&parts)) {
                let profile = own.design.profile_of(&sums);
                lane.push(
                    2.0 * (own.maximum(&profile)?.1 - (reduced + profile.restricted_value(gap))),
                );
            }
        }
        Ok(ratios)
    })?;
    let sorted = |at: usize| {
        let mut own: Vec<f64> = ratios.iter().map(|draw| draw[at]).collect();
        own.sort_by(f64::total_cmp);
        own
    };
    Ok((0..likelihoods.len()).map(sorted).collect())
}

pub fn interval(
    log_det: &LogDet,
    y: &[f64],
    x: &Basis,
    level: f64,
    draws: usize,
    streams: Streams,
) -> Result<Interval> {
    let (map, grid, spectrum) = (log_det.map, log_det.grid, log_det.spectrum);
    let mut rest = x.residuals(y);
    map.unit_space()?.remove_null::<1>(rest.as_chunks_mut().0);
    require_variation(
        &map.unit_space()?.outside_null(x).residuals(&rest),
        y,
        "regression with a level for each component",
    )?;
    let likelihood = Likelihood::new(log_det, x)?;
    let (root_gap, floor) = (likelihood.root.0, likelihood.floor);
    let profile = likelihood.design.profile(y);
    let (best, top) = likelihood.maximum(&profile)?;
    let ratio =
        |gap: f64| Ok(2.0 * (top - (likelihood.reduced(gap)? + profile.restricted_value(gap))));
    let rank = ((level * (draws + 1) as f64 - 1e-9).ceil() as usize).clamp(1, draws) - 1;
    let (at_root, statistic) =
        (likelihood.null_ratios(root_gap, draws, streams)?, likelihood.ratio_at_root(&profile)?);

    let nearest = grid.position_of(floor.max(root_gap));
    let start = grid.position_of(best).max(nearest);
    let end = |limit: f64| -> Result<f64> {
        let (mut critical, mut gap) = (at_root[rank].max(2.0), best);
        for _ in 0..8 {
            let excess = |position: f64| Ok(ratio(grid.gap_at(position))? - critical);
            let position = find_root_towards(excess, (start, -critical), limit, 0.1, 1e-9)?;
            gap = grid.gap_at(position.unwrap_or(limit));
            let previous = std::mem::replace(
                &mut critical,
                likelihood.null_ratios(gap, draws, streams)?[rank],
            );
            if (critical - previous).abs() < SETTLED {
                break;
            }
        }
        Ok(spectrum.rho(gap))
    };
    Ok(Interval {
        estimate: if best == root_gap { 1.0 } else { spectrum.rho(best) },
        ends: [
            end(Grid::position(Grid::LAST))?,
            if statistic <= at_root[rank] { 1.0 } else { end(nearest)? },
        ],
        statistic,
        p_value: p_value(statistic, &at_root),
        null_statistics: at_root,
    })
}

/// The likelihood ratio statistic of rho = 1 and its p-value, for each response in order.
pub fn test(log_det: &LogDet, groups: &[Group], settings: Settings) -> Result<Vec<[f64; 2]>> {
    let (map, root) = (log_det.map, log_det.spectrum.gap(1.0));
    let Settings { draws, streams, wild } = settings;
    let likelihoods = groups.iter().map(|group| Likelihood::new(log_det, &group.x));
    let likelihoods = likelihoods.collect::<Result<Vec<_>>>()?;
    let normal = || {
        let key = |key: Key| settings.key(key, likelihoods.iter().map(|own| &own.design));
        let compute = || null_ratios(&likelihoods, root, draws, streams, None);
        map.remember("null ratios", key, compute, |all| all.len() * draws)
    };
    let shared = (!wild).then(normal).transpose()?;
    let mut outcomes = Vec::new();
    for (at, (group, likelihood)) in groups.iter().zip(&likelihoods).enumerate() {
        let regressions = Regressions::new(&map.weights, &group.x);
        for y in &group.responses {
            let statistic = likelihood.ratio_at_root(&likelihood.design.profile(y))?;
            let draws = match &shared {
                Some(all) => all[at].clone(),
                None => {
                    let [_, residuals] = regressions.residuals(y)?;
                    null_ratios(&likelihoods[at..=at], root, draws, streams, Some(&residuals))?
                        .remove(0)
                }
            };
            outcomes.push([statistic, p_value(statistic, &draws)]);
        }
    }
    Ok(outcomes)
}
