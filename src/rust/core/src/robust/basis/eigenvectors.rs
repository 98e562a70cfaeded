//! The waves of a map: its leading eigenvectors, which are its broadest smooth patterns.

use super::conditioning::ConditioningSets;
use crate::distance::residuals::Residuals;
use crate::distance::waves::{Support, with_constant};
use crate::engine::{LARGE_MAP, Map};
use crate::linalg::dense::scale_rows;
use crate::linalg::krylov::{Eigenpairs, cut};
use crate::linalg::{Basis, Groups};
use crate::weights::Weights;
use crate::{Result, Runtime};
use nalgebra::DMatrix;
use std::sync::Arc;

/// This many waves describe the broad shape of a variable.
pub const BROAD_WAVES: usize = 11;
/// The waves of the coordinates come from at most this many places.
const LANDMARKS: usize = 1000;

/// Two variables can share a broad shape by chance, so the longest waves are controlled for. W
/// cannot whiten a smooth surface on an irregular map, and needs more of them.
pub fn trend_count(places: usize, located: bool) -> usize {
    if located { 3 } else { (places / 18).clamp(3, 24) }
}

pub fn waves_of_places(sets: &ConditioningSets, runtime: &Runtime) -> Result<Eigenpairs> {
    let constant = Basis::new(&with_constant(&DMatrix::zeros(sets.order.len(), 0)));
    let support = Support::sampled(&sets.points, LANDMARKS, runtime);
    let mut waves =
        support.waves(&Residuals::Plain(&constant), BROAD_WAVES, |distance| -0.5 * distance)?;
    let mut rank = vec![0; sets.order.len()];
    sets.order.iter().enumerate().for_each(|(at, &place)| rank[place] = at);
    waves.vectors = waves.vectors.select_rows(&rank);
    Ok(waves)
}

/// Whether each unit's component is more than a small part of the map.
pub fn in_large_component(map: &Map) -> Vec<bool> {
    let components = Groups::new(map.classes.component.clone());
    let sizes = components.expand(&components.sizes());
    sizes.into_iter().map(|size| 10.0 * size > map.n() as f64).collect()
}

pub fn count_large(map: &Map) -> usize {
    in_large_component(map).into_iter().filter(|&large| large).count()
}

/// Only large components have waves: those of a small one say nothing of the rest.
pub fn waves_of_map(map: &Map) -> Result<Eigenpairs> {
    let (n, large) = (map.n(), in_large_component(map));
    let nothing = DMatrix::zeros(n, 0);
    if !large.contains(&true) {
        return Ok(Eigenpairs { values: Vec::new(), vectors: nothing });
    }
    // The waves of a directed graph are not smooth.
    let mutual = match map.symmetric {
        Some(_) if !large.contains(&false) => None,
        _ => {
            let both = map.weights.symmetrised()?;
            let row = |unit: usize| both.row(unit).filter(|_| large[unit]).collect();
            Some(Map::new(Weights::from_rows((0..n).map(row))?, &map.runtime))
        }
    };
    let count = BROAD_WAVES.max(trend_count(count_large(map), false));
    let source = mutual.as_ref().unwrap_or(map);
    let mut waves = Arc::unwrap_or_clone(if n > LARGE_MAP {
        source.broad_waves()?
    } else {
        let compute = || source.longest_waves(&Basis::new(&nothing), count, 1e-7);
        source.remember("waves", |key| key.with(&[count]), compute, |waves| waves.vectors.len())?
    });
    // On a tiny map the units that were cut loose may come up as waves of their own.
    waves.vectors =
        scale_rows(&waves.vectors, &large.into_iter().map(f64::from).collect::<Vec<_>>());
    Ok(waves)
}

/// About `count` of the longest waves: a cut through a tie would depend on the row order.
pub fn longest(waves: &Eigenpairs, count: usize) -> DMatrix<f64> {
    let count = if count == 0 { 0 } else { cut(&waves.values, count) };
    waves.vectors.columns(0, count).into_owned()
}
