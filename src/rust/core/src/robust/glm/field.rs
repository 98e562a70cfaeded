//! The likeliest field under noise whose variance differs from place to place.

use super::damped::Damped;
use super::pooled::{blurred, pool_count};
use crate::engine::Map;
use crate::linalg::{by_lanes, cross};
use crate::robust::covariance::on_weights::OnWeights;
use crate::robust::covariance::reml::{Score, likeliest, score};
use crate::robust::covariance::{Domain, MaternFilter, Sample};
use crate::{Error, Result};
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
    /// The field that goes with the noise of the `sample`, and the factor by which both variances
    /// are likeliest. A choice that is not `thorough` tries only a random walk. The search starts
    /// from an `earlier` one.
    pub fn choose(
        domain: &'a Domain<'a>,
        sample: &Sample,
        thorough: bool,
        earlier: Option<&Self>,
    ) -> Result<(Self, f64)> {
        let (runtime, mut found) = (domain.runtime, Vec::new());
        if let Some(family) = &domain.on_distances {
            let (MaternFilter { filter, anisotropy }, score) = if thorough {
                family.choose(sample, || domain.basis.broad_waves(), runtime)?
            } else {
                family.choose_walk(sample, runtime)?
            };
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
        let (field, score) =
            likeliest(found).ok_or_else(|| Error::numerical("No field has a likelihood."))?;
        Ok((field, score.variance))
    }

    /// A lower bound on the covariance of its errors at close places, if their variance is `posterior`:
    /// they differ no more than the field does.
    pub fn shared_error(&self, posterior: f64) -> f64 {
        let Self::Distances { latent, variance, .. } = self else { return 0.0 };
        // Close pairs come from the finer half of the places, so its middle has their typical gap.
        let middle = latent.filter.sets.order.len() * 3 / 4;
        (posterior - blurred(&latent.filter, *variance, middle)).max(0.0)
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

/// Next to the root each closed class has a level of enormous spread, `gain` over the root of its
/// size. This is what the likelihood gains if, beyond the constant, they have a spread of 1.
fn loose_levels(map: &Map, gain: f64) -> f64 {
    let mut sizes = vec![0.0; map.classes.count()];
    map.classes.class.iter().flatten().for_each(|&class| sizes[class as usize] += 1.0);
    sizes.sort_by(|a: &f64, b| b.total_cmp(a));
    let of_level = |size: &f64| ((gain / size.sqrt()).ln() - 0.5).max(0.0);
    sizes.iter().skip(1).filter(|&&size| size > 1.0).map(of_level).sum()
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
        let of_layer = of_field + loose_levels(map, spread / (1.0 - rho));
        let mut jacobian = sample.layers.len() as f64 * of_layer;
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
