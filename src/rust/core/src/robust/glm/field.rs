//! The likeliest field under noise whose variance differs from place to place.

use super::damped::Damped;
use crate::Result;
use crate::engine::Map;
use crate::linalg::{by_lanes, cross};
use crate::robust::covariance::on_weights::OnWeights;
use crate::robust::covariance::pooled::pool_count;
use crate::robust::covariance::reml::{Score, score};
use crate::robust::covariance::{Domain, MaternFilter, Sample};
use nalgebra::DMatrix;
use std::sync::Arc;

/// Noise hides the finer differences between the rhos of the linear fit. The first is all but the
/// root, where the level would have no likelihood.
const RHOS: [f64; 4] = [0.9999, 0.98, 0.9, 0.6];
/// The spread of the field's innovations over that of typical noise, from next to no field to next
/// to no noise.
const SIGNAL_TO_NOISE: [f64; 12] =
    [0.002, 0.006, 0.015, 0.03, 0.06, 0.12, 0.25, 0.5, 1.0, 2.5, 8.0, 30.0];
/// The search goes on to a smaller rho unless the log-likelihood has fallen by more than a level of
/// the field could explain.
const CLEAR_FALL: f64 = 10.0;
/// On a board of this many places, the middle pull gives a field about as large as the noise.
const MIDDLING: f64 = 400.0;

#[derive(Debug, Clone)]
pub enum Field<'a> {
    /// `spread` times (I - rho W)^-1 e.
    Weights { map: &'a Map, rho: f64, spread: f64 },
    /// The `latent` field, which has no noise, with this `variance`, and into how many `pools` its
    /// filter puts the places.
    Distances { latent: MaternFilter, variance: f64, pools: usize },
}

impl<'a> Field<'a> {
    /// The fields that may go with the noise of the `sample`. The variance of a score is the factor
    /// by which that of both is likeliest. Unless the search is `thorough`, it tries only a random
    /// walk. It starts from an `earlier` field.
    pub fn candidates(
        domain: &'a Domain<'a>,
        sample: &Sample,
        thorough: bool,
        earlier: Option<&Self>,
    ) -> Result<Vec<(Self, Score)>> {
        let (runtime, mut found) = (domain.runtime, Vec::new());
        let filters = match &domain.on_distances {
            Some(family) if thorough => {
                family.choose(sample, || domain.basis.broad_waves(), runtime)?
            }
            Some(family) => vec![family.choose_walk(sample, runtime)?],
            None => Vec::new(),
        };
        for (MaternFilter { filter, anisotropy }, score) in filters {
            let jitter = filter.kernel.least_nugget(filter.sets.spacing);
            let latent = match earlier {
                Some(Self::Distances { latent: MaternFilter { filter: known, .. }, .. })
                    if Arc::ptr_eq(&known.sets, &filter.sets) && known.kernel == filter.kernel =>
                {
                    known.clone()
                }
                _ => filter.sets.filter(filter.kernel, jitter, runtime)?,
            };
            let latent = MaternFilter { filter: latent, anisotropy };
            let variance = sample.typical_noise() / filter.nugget;
            let score = Score { variance: score.variance / variance, ..score };
            let pools = pool_count(&latent.filter, variance, sample.noises[0]);
            found.push((Self::Distances { latent, variance, pools }, score));
        }
        let competes = thorough || found.is_empty();
        if let Some(family) = domain.on_weights.as_ref().filter(|_| competes) {
            let (mut from, mut highest) = (first_pull(earlier, sample), f64::MIN);
            for &rho in if thorough { &RHOS[..] } else { &RHOS[..1] } {
                let ((field, score), at) = likeliest_spread(family, rho, from, sample)?;
                found.push((field, score));
                (from, highest) = (at, highest.max(score.likelihood));
                if score.likelihood < highest - CLEAR_FALL {
                    break;
                }
            }
        }
        Ok(found)
    }

    /// Whether it follows a warping that the data do not show beyond doubt.
    pub fn is_unclear(&self) -> bool {
        let Self::Distances { latent, .. } = self else { return false };
        latent.anisotropy.as_ref().is_some_and(|along| !along.evident)
    }

    pub fn scaled(self, factor: f64) -> Self {
        match self {
            Self::Weights { map, rho, spread } => {
                Self::Weights { map, rho, spread: spread * factor.sqrt() }
            }
            Self::Distances { latent, variance, pools } => {
                Self::Distances { latent, variance: variance * factor, pools }
            }
        }
    }
}

/// The position of the pull that is nearest to that of an `earlier` field. Without one it is at most
/// the middle, and falls with the places: a unit root on more of them wanders as far with less.
fn first_pull(earlier: Option<&Field>, sample: &Sample) -> usize {
    let square = match earlier {
        Some(Field::Weights { spread, .. }) => spread * spread / sample.typical_noise(),
        _ => {
            SIGNAL_TO_NOISE[SIGNAL_TO_NOISE.len() / 2].powi(2)
                * (MIDDLING / sample.layers[0].nrows() as f64).min(1.0)
        }
    };
    SIGNAL_TO_NOISE.windows(2).take_while(|pair| pair[0] * pair[1] < square).count()
}

/// With the position of its pull. Each trial costs a factorisation, so the search climbs `from` one.
fn likeliest_spread<'a>(
    family: &OnWeights<'a>,
    rho: f64,
    from: usize,
    sample: &Sample,
) -> Result<((Field<'a>, Score), usize)> {
    let (k, unit) = (sample.width(), sample.typical_noise().sqrt());
    let (map, of_field) = (family.map, family.log_det(rho)?);
    let trial = |at: usize| -> Result<(Field<'a>, Score)> {
        let (spread, mut gram) = (SIGNAL_TO_NOISE[at] * unit, DMatrix::zeros(k, k));
        let mut jacobian = sample.layers.len() as f64 * of_field;
        for (layer, noise) in sample.layers.iter().zip(sample.noises) {
            let filter = Damped::new(map, rho, spread, noise)?;
            let white = by_lanes(layer, |x| filter.apply(x, false));
            gram += cross(&white, &white);
            jacobian -= filter.log_det();
        }
        let mut found = score(gram, sample.count(0..map.n()), sample.known, sample.least);
        found.likelihood += jacobian;
        Ok((Field::Weights { map, rho, spread }, found))
    };
    let (mut best, mut reached) = (trial(from)?, from);
    for path in [Vec::from_iter((0..from).rev()), Vec::from_iter(from + 1..SIGNAL_TO_NOISE.len())] {
        for at in path {
            let next = trial(at)?;
            if next.1.likelihood <= best.1.likelihood {
                break;
            }
            (best, reached) = (next, at);
        }
        if reached != from {
            break;
        }
    }
    Ok((best, reached))
}
