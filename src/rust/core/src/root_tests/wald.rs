//! The Wald test of rho = 1 (Lauridsen and Kosfeld 2004), simulated on the user's own W and X.
//!
//! Draws are ranked by their estimate of rho. On asymmetric weights the statistic can rise again
//! next to the root, and ranking by it would call the most persistent data stationary.

use super::recycled;
use super::twostep::Regressions;
use crate::Result;
use crate::cache::Key;
use crate::engine::{LogDet, Map};
use crate::likelihood::{ErrorDesign, Maximum, maximise};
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

#[derive(Debug, Clone)]
pub struct Outcome {
    pub estimate: Maximum,
    pub p_value: f64,
    /// The gaps estimated under the null, widest first.
    pub null_gaps: Vec<f64>,
}

/// The squared distance of rho from 1, in standard errors.
pub fn statistic(map: &Map, rho: f64) -> Result<f64> {
    Ok((1.0 - rho).powi(2) * map.traces_at(rho)?.information())
}

/// The statistic at each rho. A large map takes them in turn, which bounds the memory.
pub fn statistics(map: &Map, rhos: &[f64]) -> Result<Vec<f64>> {
    let together = if map.plan()?.footprint() < 5e6 { 1 } else { usize::MAX };
    rhos.par_iter().with_min_len(together).map(|&rho| statistic(map, rho)).collect()
}

/// The Monte Carlo p-value of a gap among null gaps sorted widest first.
pub fn p_value(gap: f64, null_gaps: &[f64]) -> f64 {
    (1 + null_gaps.partition_point(|&null| null >= gap)) as f64 / (1 + null_gaps.len()) as f64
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
    let draws = map_blocks(0..settings.draws, &map.runtime, |first| {
        let mut y = innovations(&mut settings.streams.block(first));
        space.pseudo_inverse(&mut y, false);
        let parts = designs[0].split(&y);
        drop(y);
        let sums: Vec<_> = designs.iter().map(|design| design.sums(&parts)).collect();
        drop(parts);
        let gaps = |lane: usize| {
            let profiles = designs.iter().zip(&sums).map(|(one, all)| one.profile_of(&all[lane]));
            profiles.map(|profile| Ok(maximise(log_det, &profile)?.gap)).collect()
        };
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
    let key = |key: Key| {
        let key = key.with(&[settings.streams.key(), settings.draws as u64]);
        designs.iter().fold(key, |key, design| key.with(design.filtered().as_slice()))
    };
    let compute = || {
        if recycled::pays(map, settings.draws) {
            return recycled::null_gaps(log_det, designs, settings);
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
    let shared = if settings.wild {
        Arc::default()
    } else {
        normal_gaps(log_det, &Vec::from_iter(&designs), settings)?
    };
    let mut outcomes = Vec::new();
    for (index, (group, design)) in groups.iter().zip(&designs).enumerate() {
        let regressions = Regressions::new(&map.weights, &group.x);
        for y in &group.responses {
            let [_, residuals] = regressions.residuals(y)?;
            let null_gaps = match shared.get(index) {
                Some(gaps) => gaps.clone(),
                None => null_gaps(log_det, &[design], settings, |streams| {
                    sign_lanes(streams, &residuals)
                })?
                .remove(0),
            };
            let estimate = maximise(log_det, &design.profile(y))?;
            outcomes.push(Outcome {
                estimate,
                p_value: p_value(estimate.gap, &null_gaps),
                null_gaps,
            });
        }
    }
    Ok(outcomes)
}
