//! The spatial basis: what the robust fit needs of the map's geometry, whatever the covariance.

mod conditioning;
mod eigenvectors;
mod matern;
mod paths;
mod pools;
mod regions;

pub use conditioning::{ConditioningSets, NEIGHBOURS, WIDTH};
pub use eigenvectors::BROAD_WAVES;
pub use matern::Matern;
pub use pools::Pools;
pub use regions::{Block, Regions};

use crate::engine::Map;
use crate::linalg::dense::symmetric_eigenvalues;
use crate::linalg::krylov::Eigenpairs;
use crate::linalg::{Basis, Groups, cross};
use crate::{Result, Runtime};
use eigenvectors::{count_large, in_large_component, longest, trend_count};
use eigenvectors::{waves_of_map, waves_of_places};
use nalgebra::DMatrix;
use std::sync::Arc;

/// With more places than this, even noisy errors show whether they follow the links.
const HIDES_LINKS: usize = 5000;
/// A regressor follows the links if the other waves leave this many times as much of it. Its own
/// noise is left by both, so a larger factor would miss a noisy one.
const CLEARLY_MORE: f64 = 1.2;

#[derive(Debug)]
pub struct SpatialBasis<'a> {
    map: Option<&'a Map>,
    located: bool,
    /// Pairs of places, from far to near if there are coordinates.
    pub neighbours: Vec<(usize, usize)>,
    pub regions: Arc<Regions>,
    waves: Arc<Eigenpairs>,
}

impl<'a> SpatialBasis<'a> {
    pub fn on_points(
        map: Option<&'a Map>,
        sets: &ConditioningSets,
        runtime: &Runtime,
    ) -> Result<Self> {
        let key = |name: &'static str| move || sets.points.key(name).with(&sets.order);
        let find = || waves_of_places(sets, runtime);
        let cut = || Regions::of_points(&sets.points, &sets.order, runtime);
        let (waves, regions) = rayon::join(
            || runtime.remember(key("waves"), find, |waves| waves.vectors.len()),
            || runtime.remember(key("regions"), cut, |_| sets.order.len()),
        );
        let neighbours = sets.neighbour_pairs().collect();
        Ok(Self { map, located: true, neighbours, regions: regions?, waves: waves? })
    }

    /// Also gives what comes of `first`, which runs beside the search for regions and before that
    /// for waves. The `masses` break ties on the links.
    pub fn on_links<T: Send>(
        map: &'a Map,
        masses: impl Fn() -> Result<Vec<f64>> + Sync,
        first: impl FnOnce() -> Result<T> + Send,
    ) -> Result<(Self, T)> {
        let both = || Ok((first()?, Arc::new(waves_of_map(map)?)));
        let (both, regions) = rayon::join(both, || Regions::of_map(map, &masses()?));
        let ((found, waves), regions) = (both?, Arc::new(regions?));
        let neighbours = map.weights.links().map(|(i, j, _)| (i, j)).collect();
        Ok((Self { map: Some(map), located: false, neighbours, regions, waves }, found))
    }

    pub fn places(&self) -> usize {
        self.waves.vectors.nrows()
    }

    /// The waves to control for, when the regression leaves `freedom` degrees of freedom.
    pub fn trend_waves(&self, freedom: usize) -> DMatrix<f64> {
        let places = self.map.filter(|_| !self.located).map_or(self.places(), count_large);
        let wanted = trend_count(places, self.located);
        longest(&self.waves, wanted.min(freedom.min(places) / 8))
    }

    /// Noise can hide that the errors of a GLM follow the links and not the locations. So if its
    /// regressors `x` clearly do, `count` waves of the weights are controls too.
    pub fn linked_waves(&self, x: &DMatrix<f64>, count: usize) -> Result<DMatrix<f64>> {
        let map = self.map.filter(|map| self.located && map.n() <= HIDES_LINKS);
        let Some(map) = map else { return Ok(DMatrix::zeros(self.places(), 0)) };
        let linked = waves_of_map(map)?;
        let centred = |x: DMatrix<f64>| Basis::new(&x.insert_column(0, 1.0)).q.remove_column(0);
        let x = centred(x.clone());
        // The least share of any combination of the regressors that these waves leave.
        let left = |waves: &Eigenpairs| -> Result<f64> {
            let along = cross(&x, &centred(longest(waves, BROAD_WAVES)));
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

    pub fn broad_waves(&self) -> DMatrix<f64> {
        self.longest_waves(BROAD_WAVES)
    }

    pub fn longest_waves(&self, count: usize) -> DMatrix<f64> {
        longest(&self.waves, count)
    }

    /// The places, with those of each small component of the weights joined. Taking out its level
    /// ties them together.
    pub fn pieces(&self) -> Option<Groups> {
        let map = self.map?;
        let places = map.classes.component.iter().zip(in_large_component(map)).enumerate();
        let keys = places.map(|(place, (own, large))| (own, large.then_some(place)));
        (map.classes.components > 1).then(|| Groups::by_key(keys))
    }
}
