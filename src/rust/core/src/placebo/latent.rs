//! The field behind a 0/1 regressor.
//!
//! Cutting a field makes it look rougher, so a model fitted to the zeros and ones would give copies
//! that are far too rough. The field is chosen so that its *cut* draws match the regressor.

use super::colouring::Colouring;
use crate::linalg::{Basis, LANES, Lanes, dot, lane};
use crate::robust::basis::Matern;
use crate::robust::covariance::{Domain, Filter, MaternFilter};
use crate::streams::{Stream, Streams, normal_lanes};
use crate::{Error, Result};
use std::sync::Arc;

const ON_WEIGHTS: [(f64, f64); 14] = [
    (0.0, 0.0),
    (0.35, 0.0),
    (0.6, 0.0),
    (0.8, 0.0),
    (0.9, 0.0),
    (0.965, 0.0),
    (0.99, 0.0),
    (1.0, 0.0),
    (0.99, 0.5),
    (1.0, 0.5),
    (0.99, 0.8),
    (1.0, 0.8),
    (1.0, 0.9),
    (1.0, 0.98),
];
/// Smoothness, range, and the nugget over the variation across the map.
const ON_DISTANCES: [(f64, f64, f64); 17] = [
    (0.5, 3.0, 100.0),
    (0.5, 3.0, 2.0),
    (0.5, 3.0, 0.6),
    (0.5, 3.0, 0.2),
    (0.5, 3.0, 0.06),
    (0.5, 3.0, 0.02),
    (0.5, 3.0, 1e-6),
    (0.5, 0.1, 1.0),
    (0.5, 0.1, 0.2),
    (0.5, 0.1, 1e-6),
    (0.5, 0.03, 1e-6),
    (0.5, 0.01, 1e-6),
    (1.5, 1.0, 1e-6),
    (1.5, 0.1, 1e-6),
    (1.5, 0.03, 1e-6),
    (1.5, 0.01, 1e-6),
    (1.5, 0.003, 1e-6),
];

/// 1 for the `ones` largest values of each lane, and for any tied with them.
pub fn cut_lanes(x: &mut [Lanes], ones: usize) {
    let thresholds: Lanes = std::array::from_fn(|at| {
        *lane(x, at).select_nth_unstable_by(ones - 1, |a, b| b.total_cmp(a)).1
    });
    for row in x {
        *row = std::array::from_fn(|at| f64::from(row[at] >= thresholds[at]));
    }
}

#[derive(Debug)]
pub struct Latent<'a> {
    colouring: Colouring<'a>,
    places: usize,
}

impl<'a> Latent<'a> {
    /// Matches how often neighbours differ, and the share of the variance in the longest waves.
    pub fn matching(domain: &'a Domain<'a>, x: &[f64], ones: usize) -> Result<Self> {
        let (pairs, waves) = (&domain.basis.neighbours, Basis::new(&domain.basis.broad_waves()));
        let describe = |x: &[f64]| {
            let differing = pairs.iter().filter(|&&(i, j)| x[i] != x[j]).count() as f64;
            let mean = x.iter().sum::<f64>() / x.len() as f64;
            let (long, rest) = waves.split(&x.iter().map(|value| value - mean).collect::<Vec<_>>());
            let odds = (long.norm_squared() + 1e-9) / (dot(&rest, &rest) + 1e-9);
            // In about their own standard deviations.
            [(differing + 1.0).ln() / 0.2, odds.ln() / 0.4]
        };
        let real = describe(x);
        let filters: Box<dyn Iterator<Item = Result<Filter>>> =
            match (&domain.on_distances, &domain.on_weights) {
                (Some(family), _) => {
                    Box::new(ON_DISTANCES.iter().map(|&(smoothness, range, noise)| {
                        let kernel = Matern { smoothness, range };
                        let nugget = noise * (1.0 - kernel.correlation(1.0));
                        let filter = family.sets.filter(kernel, nugget, domain.runtime)?;
                        Ok(Arc::new(MaternFilter { filter, anisotropy: None }) as Filter)
                    }))
                }
                (None, family) => Box::new(family.iter().flat_map(|family| {
                    ON_WEIGHTS
                        .iter()
                        .map(|&(rho, theta)| Ok(Arc::new(family.filter(rho, theta)?) as Filter))
                })),
            };
        let mut best: Option<(f64, Self)> = None;
        for filter in filters {
            let latent = Self { colouring: Colouring::new(filter?, domain)?, places: x.len() };
            let mut misses = [0.0; 2];
            for block in 0..2 {
                let draws = latent.draw(&mut Streams::new(0, "latent").block(block * LANES), ones);
                for found in (0..LANES).map(|at| describe(&lane(&draws, at))) {
                    misses = [0, 1].map(|at| misses[at] + found[at] - real[at]);
                }
            }
            let miss = misses[0].hypot(misses[1]);
            if best.as_ref().is_none_or(|best| miss < best.0) {
                best = Some((miss, latent));
            }
        }
        best.map(|best| best.1).ok_or_else(|| Error::new("no_weights", "There is no map."))
    }

    /// A copy in each lane, with `ones` places at 1.
    pub fn draw(&self, streams: &mut [Stream; LANES], ones: usize) -> Vec<Lanes> {
        let mut field = normal_lanes(streams, self.places);
        self.colouring.apply(&mut field);
        cut_lanes(&mut field, ones);
        field
    }
}
