//! The map with its families of covariances, prepared once for any number of regressions.

use super::candidates::SAMPLE;
use super::on_distances::OnDistances;
use super::on_weights::OnWeights;
use super::pooled::{Pooled, pool_count};
use super::reml::{Sample, Score, likeliest};
use super::whitener::{Filter, MaternFilter};
use crate::engine::Map;
use crate::geometry::{Points, own_axes};
use crate::robust::basis::SpatialBasis;
use crate::{Error, Result, Runtime};
use std::sync::Arc;

#[derive(Debug)]
pub struct Domain<'a> {
    pub basis: SpatialBasis<'a>,
    pub on_weights: Option<OnWeights<'a>>,
    pub on_distances: Option<Arc<OnDistances>>,
    pub runtime: &'a Runtime,
}

fn no_map() -> Error {
    Error::new("no_weights", "There is no map.")
}

impl<'a> Domain<'a> {
    /// The units of `map` and the `points` are the same places. The `masses` have a value for each,
    /// and decide what a symmetric map leaves open.
    pub fn new(
        map: Option<&'a Map>,
        points: Option<&Points>,
        masses: impl Fn() -> Result<Vec<f64>> + Sync,
        runtime: &'a Runtime,
    ) -> Result<Self> {
        let Some(points) = points else {
            let map = map.ok_or_else(no_map)?;
            let (basis, family) = SpatialBasis::on_links(map, masses, || OnWeights::new(map))?;
            return Ok(Self { basis, on_weights: Some(family), on_distances: None, runtime });
        };
        let on_weights = map.map(OnWeights::new).transpose()?;
        let family = OnDistances::new(&points.turned(own_axes(points, &masses)?), runtime)?;
        let basis = SpatialBasis::on_points(map, &family.sets, runtime)?;
        Ok(Self { basis, on_weights, on_distances: Some(family), runtime })
    }

    /// The likeliest whitening. Only the coordinates compete unless `on_weights`.
    pub fn choose(&self, sample: &Sample, on_weights: bool) -> Result<(Filter<'_>, Score)> {
        let family = self.on_weights.as_ref().filter(|_| on_weights);
        let linked = family.map(|family| family.choose(sample)).transpose()?;
        let located = self
            .on_distances
            .as_ref()
            .map(|family| family.choose(sample, || self.basis.broad_waves(), self.runtime))
            .transpose()?;
        match (linked, located.and_then(likeliest)) {
            (Some((filter, own)), Some((_, other)))
                if filter.with_levels(sample, own) > other.likelihood =>
            {
                Ok((Arc::new(filter.keeping_levels_that_fit(sample, own)), own))
            }
            (_, Some((filter, own))) => Ok((self.pooled_if_noisy(filter)?, own)),
            (Some((filter, own)), None) => Ok((Arc::new(filter), own)),
            (None, None) => Err(no_map()),
        }
    }

    /// The more places there are, the more of a field passes a filter that their noise has blinded.
    fn pooled_if_noisy(&self, field: MaternFilter) -> Result<Filter<'_>> {
        let noise = vec![field.filter.nugget; self.basis.places()];
        let count = (noise.len() > SAMPLE).then(|| pool_count(&field.filter, 1.0, &noise));
        Ok(match count.filter(|&count| count < noise.len()) {
            Some(count) => Arc::new(Pooled::new(&field, 1.0, count, &noise, self.runtime)?),
            None => Arc::new(field),
        })
    }
}
