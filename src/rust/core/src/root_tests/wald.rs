//! The Wald test of rho = 1 (Lauridsen and Kosfeld 2004), simulated on the user's own W and X.
//!
//! Draws are ranked by their estimate of rho. On asymmetric weights the statistic can rise again
//! next to the root, and ranking by it would call the most persistent data stationary.

use super::recycled;
use super::twostep::Regressions;
use crate::Result;
use crate::cache::Key;
use crate::engine::LogDet;
use crate::likelihood::{ErrorDesign, Maximum, locate, maximise, maximise_near};
use crate::linalg::{Basis, LANES, Lanes};
use crate::streams::{Stream, Streams, map_blocks, normal_lanes, sign_lanes};
use rayon::prelude::*;
use std::sync::Arc;

/// Responses that share their regressors.
#[derive(Debug)]
pub struct Group<'a> {
    pub x: Basis,
    pub responses: Vec<&'a [f64]>,
}

#[derive(Debug, Clone, Copy)]
pub struct Settings {
    pub draws: usize,
    pub streams: Streams,
    /// Draw random signs times the differenced residuals, in place of normals.
    pub wild: bool,
}

impl Settings {
    /// Of what normal draws give with these designs.
    pub(super) fn key<'a>(
        self,
        key: Key,
        designs: impl Iterator<Item = &'a ErrorDesign<'a>>,
    ) -> Key {
        let key = key.with(&[self.streams.key(), self.draws as u64]);
        designs.fold(key, |key, design| key.with(design.filtered().as_slice()))
    }
}

#[derive(Debug, Clone)]
pub struct Outcome {
    pub estimate: Maximum,
    pub p_value: f64,
    /// The gaps estimated under the null, widest first.
    pub null_gaps: Vec<f64>,
}

/// The squared distance of each rho from 1, in standard errors. A large map takes them in turn,
/// which bounds the memory.
pub fn statistics(log_det: &LogDet, rhos: &[f64]) -> Result<Vec<f64>> {
    let map = log_det.map;
    let statistic =
        |&rho: &f64| Ok((1.0 - rho).powi(2) * map.fitted_traces(log_det, rho, None)?.information());
    let together = if map.plan()?.footprint() < 5e6 { 1 } else { usize::MAX };
    rhos.par_iter().with_min_len(together).map(statistic).collect()
}

/// The Monte Carlo p-value of a statistic that rejects when it is large, such as a gap.
pub fn p_value(statistic: f64, null: &[f64]) -> f64 {
    (1 + null.iter().filter(|&&draw| draw >= statistic).count()) as f64 / (1 + null.len()) as f64
}

/// The gaps estimated with each unrestricted design from the same unit root draws, sorted widest first.
pub fn null_gaps(
    log_det: &LogDet,
    designs: &[&ErrorDesign],
    settings: Settings,
    innovations: impl Fn(&mut [Stream; LANES]) -> Vec<Lanes> + Sync,
) -> Result<Vec<Vec<f64>>> {
    let map = log_det.map;
    let space = map.unit_space()?;
    map.reserve_draws()?;
    let block = |first: usize| {
        let mut y = innovations(&mut settings.streams.block(first));
        space.pseudo_inverse(&mut y, false);
        let parts = designs[0].split(&y);
        drop(y);
        designs.iter().map(|design| design.sums(&parts)).collect::<Vec<_>>()
    };
    let pilot = (map.n() >= recycled::FEWEST_UNITS && !settings.wild).then(|| block(0));
    let typical =
        |at: usize| Some(locate(log_det, &designs[at].profile_of(&pilot.as_ref()?[at][0])));
    let typical =
        (0..designs.len()).map(|at| typical(at).transpose()).collect::<Result<Vec<_>>>()?;
    let draws = map_blocks(0..settings.draws, &map.runtime, |first| {
        let sums = pilot.as_ref().filter(|_| first == 0).cloned().unwrap_or_else(|| block(first));
        let gap = |at: usize, lane: usize| {
            let profile = designs[at].profile_of(&sums[at][lane]);
            let found = match typical[at] {
                Some(near) => maximise_near(log_det, &profile, near),
                None => maximise(log_det, &profile),
            };
            Ok(found?.gap)
        };
        let gaps = |lane: usize| (0..designs.len()).map(|at| gap(at, lane)).collect();
        (0..LANES).map(gaps).collect::<Result<Vec<Vec<f64>>>>()
    })?;
    let sorted = |design: usize| {
        let mut gaps: Vec<f64> = draws.iter().map(|draw| draw[design]).collect();
        gaps.sort_by(|a, b| b.total_cmp(a));
        gaps
    };
    Ok((0..designs.len()).map(sorted).collect())
}

fn normal_gaps(
    log_det: &LogDet,
    designs: &[&ErrorDesign],
    settings: Settings,
) -> Result<Arc<Vec<Vec<f64>>>> {
    let map = log_det.map;
    let key = |key: Key| settings.key(key, designs.iter().copied());
    let compute = || {
        if recycled::pays(map, settings.draws) {
            return recycled::null_gaps(log_det, designs, settings.draws, settings.streams);
        }
        null_gaps(log_det, designs, settings, |streams| normal_lanes(streams, map.n()))
    };
    map.remember("null gaps", key, compute, |all| all.len() * settings.draws)
}

/// One outcome per response, in order. Normal draws are shared by all of them.
pub fn test(log_det: &LogDet, groups: &[Group], settings: Settings) -> Result<Vec<Outcome>> {
    let map = log_det.map;
    map.reserve_traces()?;
    let designs =
        groups.iter().map(|group| ErrorDesign::new(map, &group.x)).collect::<Result<Vec<_>>>()?;
    let shared = || {
        if settings.wild {
            Ok(Arc::default())
        } else {
            normal_gaps(log_det, &Vec::from_iter(&designs), settings)
        }
    };
    let estimates = |(group, design): (&Group, &ErrorDesign)| {
        group.responses.iter().map(|y| maximise(log_det, &design.profile(y))).collect()
    };
    // The estimates fill the time in which the draws can use only one thread.
    let (shared, estimates): (_, Vec<Vec<Result<Maximum>>>) =
        rayon::join(shared, || groups.iter().zip(&designs).map(estimates).collect());
    let shared = shared?;
    let mut outcomes = Vec::new();
    for (index, (group, design)) in groups.iter().zip(&designs).enumerate() {
        let regressions = Regressions::new(&map.weights, &group.x);
        for (y, estimate) in group.responses.iter().zip(&estimates[index]) {
            let [_, residuals] = regressions.residuals(y)?;
            let null_gaps = match shared.get(index) {
                Some(gaps) => gaps.clone(),
                None => null_gaps(log_det, &[design], settings, |streams| {
                    sign_lanes(streams, &residuals)
                })?
                .remove(0),
            };
            let estimate = estimate.clone()?;
            outcomes.push(Outcome {
                estimate,
                p_value: p_value(estimate.gap, &null_gaps),
                null_gaps,
            });
        }
    }
    Ok(outcomes)
}
