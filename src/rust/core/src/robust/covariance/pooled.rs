//! The whitening of a Matérn field under heavy noise.
//!
//! A few very noisy neighbours cannot predict the field, which would then pass the filter. So near
//! places are pooled: their contrasts are only standardised, and the means of the pools are filtered.

use super::{Covariance, MaternFilter, Vecchia, Whitener};
use crate::linalg::{Lanes, scale_lanes};
use crate::robust::basis::Pools;
use crate::{Result, Runtime};

/// With fewer, a row's neighbours span much of the map anyway.
const FEWEST_POOLS: usize = 200;
/// The noise of a pool's mean is at least this many times what the pool blurs of the field. With
/// less, too much of the field stays in the contrasts; with more, in the filtered means.
const HIDDEN: f64 = 16.0;

/// A cell without rows has infinite noise, and takes no part.
pub fn or_zero(value: f64) -> f64 {
    if value.is_finite() { value } else { 0.0 }
}

/// The places are halved as long as the noise hides what that blurs.
pub fn pool_count(latent: &Vecchia, variance: f64, noise: &[f64]) -> usize {
    let hides = |count: usize| {
        let blurred = variance * (1.0 - latent.kernel.correlation(latent.sets.gap(count - 1)));
        HIDDEN * blurred < Pools::new(&latent.sets, count, noise).usual_noise()
    };
    let mut count = noise.len();
    while count / 2 >= FEWEST_POOLS && hides(count / 2) {
        count /= 2;
    }
    count
}

#[derive(Debug)]
pub struct Pooled {
    field: MaternFilter,
    pools: Pools,
    /// For a field of variance 1.
    filter: Vecchia,
    /// They give a filtered mean the variance of its noise.
    spreads: Vec<f64>,
    roots: Vec<f64>,
}

impl Pooled {
    /// For the kernel of this `field`, with this `variance`.
    pub fn new(
        field: &MaternFilter,
        variance: f64,
        count: usize,
        noise: &[f64],
        runtime: &Runtime,
    ) -> Result<Self> {
        let Vecchia { sets, kernel, .. } = &field.filter;
        let (pools, jitter) = (Pools::new(sets, count, noise), kernel.least_nugget(sets.spacing));
        let nuggets = Vec::from_iter(pools.noise.iter().map(|own| jitter + own / variance));
        Ok(Self {
            field: field.clone(),
            filter: sets.uneven_filter(*kernel, 1.0, Some(&nuggets), count, runtime)?,
            spreads: pools.noise.iter().map(|own| or_zero((own / variance).sqrt())).collect(),
            roots: noise.iter().map(|own| own.sqrt().recip()).collect(),
            pools,
        })
    }

    pub fn whiten<const N: usize>(&self, x: &mut [[f64; N]], transposed: bool) {
        if transposed {
            scale_lanes(x, &self.roots);
            self.pools.change_means(x, true, |means| {
                scale_lanes(means, &self.spreads);
                self.filter.apply(means, true);
            });
        } else {
            self.pools.change_means(x, false, |means| {
                self.filter.apply(means, false);
                scale_lanes(means, &self.spreads);
            });
            scale_lanes(x, &self.roots);
        }
    }
}

impl Whitener for Pooled {
    fn apply(&self, x: &mut [Lanes], transposed: bool) {
        self.whiten(x, transposed);
    }

    fn covariance(&self) -> Covariance<'_> {
        self.field.covariance()
    }
}
