//! All that the robust fit needs of a map, prepared once for any number of regressions.

use super::criterion::Score;
use super::generalised::{Field, Noisy};
use super::mesh::Mesh;
use super::texture::jumpiness;
use super::{Sample, on_distances, on_weights};
use crate::distance::residuals::Residuals;
use crate::distance::waves::{Support, with_constant};
use crate::engine::{LARGE_MAP, Map};
use crate::geometry::Points;
use crate::linalg::dense::{scale_rows, symmetric_eigenvalues};
use crate::linalg::krylov::{Eigenpairs, cut};
use crate::linalg::{Basis, Groups, Lanes, by_column, by_lanes, cross};
use crate::weights::Weights;
use crate::{Error, Result, Runtime};
use nalgebra::DMatrix;
use std::sync::Arc;

/// The waves of the guard against correlation that the whitening left.
const GUARD_WAVES: usize = 11;
/// The waves of the coordinates come from at most this many places.
const LANDMARKS: usize = 1000;
/// With more places than this, even noisy errors show whether they follow the links.
const HIDES_LINKS: usize = 5000;
/// A regressor follows the links if the other waves leave this many times as much of it. Its own
/// noise is left by both, so a larger factor would miss a noisy one.
const CLEARLY_MORE: f64 = 1.2;

#[derive(Debug)]
pub struct Terrain<'a> {
    pub on_weights: Option<on_weights::OnWeights<'a>>,
    pub on_distances: Option<Arc<on_distances::OnDistances>>,
    /// Pairs of places, from far to near if there are coordinates.
    pub neighbours: Vec<(usize, usize)>,
    waves: Eigenpairs,
    pub runtime: &'a Runtime,
}

/// A whitening of the places.
#[derive(Debug, Clone)]
pub enum Filter<'a> {
    Weights(on_weights::Filter<'a>),
    Distances(on_distances::Chosen),
    /// Of a GLM's working response.
    Noisy(Arc<Noisy<'a>>),
}

impl Filter<'_> {
    pub fn apply(&self, x: &mut [Lanes], transposed: bool) {
        match self {
            Self::Weights(filter) => filter.apply(x, transposed),
            Self::Distances(chosen) => chosen.filter.apply(x, transposed),
            Self::Noisy(filter) => filter.apply(x, transposed),
        }
    }

    /// How many parameters were fitted to choose it. A feature has two, and its stretch one.
    pub fn parameters(&self) -> usize {
        let on_distances =
            |chosen: &on_distances::Chosen| 3 + 3 * usize::from(chosen.stretched.is_some());
        match self {
            Self::Weights(_) => 2,
            Self::Distances(chosen) => on_distances(chosen),
            Self::Noisy(filter) => match &filter.field {
                Field::Weights { .. } => 2,
                Field::Distances { latent, .. } => on_distances(latent),
            },
        }
    }

    /// Whether it may tie together the places of a small component, by taking out their level.
    pub fn ties_pieces(&self) -> bool {
        match self {
            Self::Weights(_) => true,
            Self::Distances(_) => false,
            Self::Noisy(filter) => matches!(filter.field, Field::Weights { .. }),
        }
    }

    /// The mean of each column at each place, centred and filtered, for maps.
    pub fn place_means(&self, places: &Groups, x: &DMatrix<f64>) -> DMatrix<f64> {
        let sizes = places.sizes();
        let centred = by_column(&places.sum_rows(x), |sums| {
            let mean = sums.iter().sum::<f64>() / x.nrows() as f64;
            sums.iter().zip(&sizes).map(|(sum, size)| sum / size - mean).collect()
        });
        by_lanes(&centred, |lanes| self.apply(lanes, false))
    }
}

/// Two variables can share a broad shape by chance, so the longest waves are controlled for. W
/// cannot whiten a smooth surface on an irregular map, and needs more of them.
fn trend_count(places: usize, located: bool) -> usize {
    if located { 3 } else { (places / 18).clamp(3, 24) }
}

fn waves_of_places(mesh: &Mesh, runtime: &Runtime) -> Result<Eigenpairs> {
    let constant = Basis::new(&with_constant(&DMatrix::zeros(mesh.order.len(), 0)));
    let support = Support::sampled(&mesh.points, LANDMARKS, runtime);
    let mut waves =
        support.waves(&Residuals::Plain(&constant), GUARD_WAVES, |distance| -0.5 * distance)?;
    let mut rank = vec![0; mesh.order.len()];
    mesh.order.iter().enumerate().for_each(|(at, &place)| rank[place] = at);
    waves.vectors = waves.vectors.select_rows(&rank);
    Ok(waves)
}

/// Whether each unit's component is more than a small part of the map.
fn in_large_component(map: &Map) -> Vec<bool> {
    let components = Groups::new(map.classes.component.clone());
    let sizes = components.expand(&components.sizes());
    sizes.into_iter().map(|size| 10.0 * size > map.n() as f64).collect()
}

fn count_large(map: &Map) -> usize {
    in_large_component(map).into_iter().filter(|&large| large).count()
}

/// Only large components have waves: those of a small one say nothing of the rest.
fn waves_of_map(map: &Map) -> Result<Eigenpairs> {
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
    let count = GUARD_WAVES.max(trend_count(count_large(map), false));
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
fn longest(waves: &Eigenpairs, count: usize) -> DMatrix<f64> {
    let count = if count == 0 { 0 } else { cut(&waves.values, count) };
    waves.vectors.columns(0, count).into_owned()
}

impl<'a> Terrain<'a> {
    /// The units of `map` and the `points` are the same places.
    pub fn new(
        map: Option<&'a Map>,
        points: Option<&Points>,
        runtime: &'a Runtime,
    ) -> Result<Self> {
        let located = |points: &Points| {
            let family = on_distances::OnDistances::new(points, runtime)?;
            let (key, find) =
                (|| points.key("robust waves"), || waves_of_places(&family.mesh, runtime));
            let waves = runtime.remember(key, find, |waves| waves.vectors.len())?;
            Ok((Arc::unwrap_or_clone(waves), family))
        };
        let on_weights = map.map(on_weights::OnWeights::new).transpose()?;
        let (waves, on_distances) = match (points.map(located).transpose()?, map) {
            (Some((waves, family)), _) => (waves, Some(family)),
            (None, Some(map)) => (waves_of_map(map)?, None),
            (None, None) => return Err(Error::new("no_weights", "There is no map.")),
        };
        let links = map.iter().flat_map(|map| map.weights.links());
        let neighbours = match &on_distances {
            Some(family) => family.mesh.neighbour_pairs().collect(),
            None => links.map(|(i, j, _)| (i, j)).collect(),
        };
        Ok(Self { on_weights, on_distances, neighbours, waves, runtime })
    }

    pub fn places(&self) -> usize {
        self.waves.vectors.nrows()
    }

    /// The waves to control for, when the regression leaves `freedom` degrees of freedom.
    pub fn trend_waves(&self, freedom: usize) -> DMatrix<f64> {
        let places = match (&self.on_distances, &self.on_weights) {
            (None, Some(family)) => count_large(family.map),
            _ => self.places(),
        };
        let wanted = trend_count(places, self.on_distances.is_some());
        longest(&self.waves, wanted.min(freedom.min(places) / 8))
    }

    /// Noise can hide that the errors of a GLM follow the links and not the locations. So if its
    /// regressors `x` clearly do, `count` waves of the weights are controls too.
    pub fn linked_waves(&self, x: &DMatrix<f64>, count: usize) -> Result<DMatrix<f64>> {
        let (n, located) = (self.places(), self.on_distances.is_some());
        let family = self.on_weights.as_ref().filter(|_| located && n <= HIDES_LINKS);
        let Some(family) = family else { return Ok(DMatrix::zeros(n, 0)) };
        let linked = waves_of_map(family.map)?;
        let centred = |x: DMatrix<f64>| Basis::new(&x.insert_column(0, 1.0)).q.remove_column(0);
        let x = centred(x.clone());
        // The least share of any combination of the regressors that these waves leave.
        let left = |waves: &Eigenpairs| -> Result<f64> {
            let along = cross(&x, &centred(longest(waves, GUARD_WAVES)));
            let shares = symmetric_eigenvalues(&cross(&along, &along))?;
            Ok(1.0 - shares.into_iter().fold(0.0, f64::max))
        };
        let follows = !x.is_empty()
            && !linked.values.is_empty()
            && CLEARLY_MORE * left(&linked)? < left(&self.waves)?;
        Ok(longest(&linked, if follows { count } else { 0 }))
    }

    /// The waves to control for within one period of a panel.
    pub fn period_waves(&self, freedom: usize) -> DMatrix<f64> {
        longest(&self.waves, trend_count(0, true).min(freedom / 8))
    }

    pub fn guard_waves(&self) -> DMatrix<f64> {
        longest(&self.waves, GUARD_WAVES)
    }

    /// The waves along which a field that `filter` whitens varies most. They leave a placebo most
    /// of its directions.
    pub fn placebo_waves(&self, filter: Option<&Filter>) -> Result<DMatrix<f64>> {
        let places = self.places();
        let count = GUARD_WAVES.min(places / 5);
        let Some(Filter::Weights(filter)) = filter else { return Ok(longest(&self.waves, count)) };
        let nothing = Basis::new(&DMatrix::zeros(places, 0));
        Ok(filter.map().longest_waves(&nothing, count, 1e-3)?.vectors)
    }

    /// Pairs of places that are about as close as any, each once.
    pub fn close_pairs(&self) -> Vec<(usize, usize)> {
        if let Some(family) = &self.on_distances {
            return family.mesh.close_pairs().collect();
        }
        let mut links = Vec::from_iter(self.neighbours.iter().map(|&(i, j)| (i.min(j), i.max(j))));
        links.sort_unstable();
        links.dedup();
        links
    }

    /// That of `x`, whose rows lie at these `places`.
    pub fn jumpiness(&self, x: &[f64], places: &Groups) -> f64 {
        let bands = if self.on_distances.is_some() { 4 } else { 1 };
        jumpiness(x, places, &self.neighbours, bands)
    }

    /// The likeliest whitening. Only the coordinates compete unless `on_weights`.
    pub fn choose(&self, sample: &Sample, on_weights: bool) -> Result<(Filter<'_>, Score)> {
        let family = self.on_weights.as_ref().filter(|_| on_weights);
        let linked = family.map(|family| family.choose(sample)).transpose()?;
        let located = self
            .on_distances
            .as_ref()
            .map(|family| family.choose(sample, || self.guard_waves(), self.runtime))
            .transpose()?;
        match (linked, located) {
            (Some((filter, own)), Some((_, other)))
                if filter.with_levels(sample, own) > other.likelihood =>
            {
                Ok((Filter::Weights(filter.keeping_levels_that_fit(sample, own)), own))
            }
            (_, Some((filter, own))) => Ok((Filter::Distances(filter), own)),
            (Some((filter, own)), None) => Ok((Filter::Weights(filter), own)),
            (None, None) => Err(Error::new("no_weights", "There is no map.")),
        }
    }

    /// The places, with those of each small component of the weights joined. Taking out its level
    /// ties them together.
    pub fn pieces(&self) -> Option<Groups> {
        let map = self.on_weights.as_ref()?.map;
        let places = map.classes.component.iter().zip(in_large_component(map)).enumerate();
        let keys = places.map(|(place, (own, large))| (own, large.then_some(place)));
        (map.classes.components > 1).then(|| Groups::by_key(keys))
    }
}
