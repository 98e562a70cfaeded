//! The whitening of a Matérn field under noise of known variances.
//!
//! A few very noisy neighbours cannot predict the field, which would then pass the filter. So near
//! places are pooled: their contrasts are only standardised, and the means of the pools are filtered.

use crate::linalg::scale_lanes;
use crate::robust::basis::Pools;
use crate::robust::covariance::Vecchia;
use crate::{Result, Runtime};

/// With fewer, a row's neighbours span much of the map anyway.
const FEWEST_POOLS: usize = 200;

/// A cell without rows has infinite noise, and takes no part.
pub(super) fn or_zero(value: f64) -> f64 {
    if value.is_finite() { value } else { 0.0 }
}

/// The variance of the field about its value at the coarsest place of one of `count` pools.
pub fn blurred(latent: &Vecchia, variance: f64, count: usize) -> f64 {
    variance * (1.0 - latent.kernel.correlation(latent.sets.gap(count - 1)))
}

/// The places are halved as long as what that blurs is under half the noise of a pool's mean.
pub fn pool_count(latent: &Vecchia, variance: f64, noise: &[f64]) -> usize {
    let hides = |count: usize| {
        2.0 * blurred(latent, variance, count)
            < Pools::new(&latent.sets, count, noise).usual_noise()
    };
    let mut count = noise.len();
    while count / 2 >= FEWEST_POOLS && hides(count / 2) {
        count /= 2;
    }
    count
}

#[derive(Debug)]
pub struct Pooled {
    pools: Pools,
    /// For a field of variance 1.
    filter: Vecchia,
    /// They give a filtered mean the variance of its noise.
    spreads: Vec<f64>,
    roots: Vec<f64>,
}

impl Pooled {
    pub fn new(
        latent: &Vecchia,
        variance: f64,
        count: usize,
        noise: &[f64],
        runtime: &Runtime,
    ) -> Result<Self> {
        let pools = Pools::new(&latent.sets, count, noise);
        let nuggets = Vec::from_iter(pools.noise.iter().map(|own| latent.nugget + own / variance));
        Ok(Self {
            filter: latent.sets.uneven_filter(
                latent.kernel,
                1.0,
                Some(&nuggets),
                count,
                runtime,
            )?,
            spreads: pools.noise.iter().map(|own| or_zero((own / variance).sqrt())).collect(),
            roots: noise.iter().map(|own| own.sqrt().recip()).collect(),
            pools,
        })
    }

    /// What varies within pools.
    pub fn contrasts(&self, x: &mut [[f64; 1]]) {
        self.pools.change_means(x, false, |means| means.fill([0.0]));
    }

    pub fn apply<const N: usize>(&self, x: &mut [[f64; N]], transposed: bool) {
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
