//! The likeliest whitening on coordinates: a Matérn field plus noise, which may be stretched along
//! the contours of a `feature`.

use super::candidates::{Candidates, Found, SAMPLE, relative_noises};
use super::criterion::{Sample, Score};
use super::feature::{Feature, Features, smoothest};
use super::mesh::{Filter, Mesh, Shape, WIDTH};
use crate::geometry::Points;
use crate::linalg::dense::from_columns;
use crate::linalg::{LANES, column};
use crate::{Result, Runtime};
use nalgebra::DMatrix;
use std::sync::Arc;

const WALK: Shape = Shape { smoothness: 0.5, range: 3.0 };
/// How many times as slowly a field may change along the contours of a feature as across them.
const STRETCHES: [f64; 4] = [4.0, 16.0, 64.0, 256.0];
/// What a feature must gain in deviance. White noise then seldom seems to have one.
const PRICE: f64 = 8.0;
/// A feature of the regressors counts from this squared z value on, which plain fields seldom reach.
const CLEAR: f64 = 9.0;
/// The errors are taken to follow it too, unless they reject that by this deviance, as a 5% test would.
const HEAD_START: f64 = 4.0;
/// The search finds a feature that gains this deviance in about 1 of 100 fields that have none.
const EVIDENT: f64 = 16.0;

#[derive(Debug)]
pub struct OnDistances {
    pub mesh: Arc<Mesh>,
    /// In the order of the data.
    points: Points,
    plain: Candidates,
    features: Features,
}

/// A filter, and any feature that it follows.
#[derive(Debug, Clone)]
pub struct Chosen {
    pub filter: Filter,
    pub stretched: Option<Stretched>,
}

#[derive(Debug, Clone)]
pub struct Stretched {
    /// Of each place on the feature.
    pub heights: Vec<f64>,
    pub stretch: f64,
    /// Whether the errors show it beyond doubt. Else it is only allowed for.
    pub evident: bool,
}

impl OnDistances {
    pub fn new(places: &Points, runtime: &Runtime) -> Result<Arc<Self>> {
        let numbers = 20 * (places.len() + places.len().min(SAMPLE) * WIDTH * LANES);
        let prepare = || {
            runtime.reserve(numbers as f64, "whitening on the coordinates")?;
            let mesh = Mesh::new(places, runtime)?;
            let ranges: [(f64, &[f64]); 3] = [
                (0.5, &[0.003, 0.01, 0.03, 0.1, 0.3, 3.0]),
                (1.5, &[0.003, 0.01, 0.03, 0.1, 0.3, 1.0]),
                (2.5, &[0.03, 0.1, 0.3]),
            ];
            let shapes = ranges
                .iter()
                .flat_map(|&(smoothness, all)| {
                    all.iter().map(move |&range| Shape { smoothness, range })
                })
                .filter(|shape| shape.range >= (mesh.spacing / 3.0).min(0.03));
            let plain = Candidates::new(Arc::clone(&mesh), shapes);
            let features = Features::new(places, &mesh.order[..places.len().min(SAMPLE)]);
            Ok(Self { mesh, points: places.clone(), plain, features })
        };
        runtime.remember(|| places.key("robust mesh"), prepare, |_| numbers)
    }

    /// The likeliest random walk plus noise.
    pub fn choose_walk(&self, sample: &Sample, runtime: &Runtime) -> Result<(Chosen, Score)> {
        let walks = Candidates::new(Arc::clone(&self.mesh), [WALK].into_iter());
        let Found { filter, score, .. } = walks.choose(sample, runtime)?;
        Ok((Chosen { filter, stretched: None }, score))
    }

    /// The likeliest filter, and its score on all places. Under uneven noise its nugget is that of a
    /// typical place. `waves` gives the longest of the map.
    pub fn choose(
        &self,
        sample: &Sample,
        waves: impl FnOnce() -> DMatrix<f64>,
        runtime: &Runtime,
    ) -> Result<(Chosen, Score)> {
        let Found { filter, score: plain, innovations } = self.plain.choose(sample, runtime)?;
        let errors = sample.layers.iter().map(|layer| column(layer, sample.width() - 1));
        let errors = from_columns(self.points.len(), errors);
        let (feature, left) = self.features.search(&errors, &innovations, &relative_noises(sample));
        // A stretched mesh is costly, and is tried only if the plain filter leaves a clear trace.
        let own = (left >= PRICE / 2.0).then_some((feature, PRICE));
        let shared = self.feature_of_regressors(sample, waves, runtime)?;
        let mut first_shapes = vec![WALK, filter.shape];
        first_shapes.dedup();
        let mut best = (Chosen { filter, stretched: None }, plain);
        for (feature, price) in own.into_iter().chain(shared.map(|found| (found, -HEAD_START))) {
            let (heights, mut shapes) = (feature.heights(&self.points), first_shapes.clone());
            let mut reached = plain.likelihood + price.min(0.0) / 2.0;
            for stretch in STRETCHES {
                let mesh = Mesh::new(&self.points.stretched(&heights, stretch), runtime)?;
                let Found { filter, score: mut found, .. } =
                    Candidates::new(mesh, shapes.iter().copied()).choose(sample, runtime)?;
                if found.likelihood <= reached {
                    break;
                }
                (reached, shapes) = (found.likelihood, vec![filter.shape]);
                found.likelihood -= price / 2.0;
                if found.likelihood > best.1.likelihood {
                    let evident = 2.0 * (reached - plain.likelihood) > EVIDENT;
                    let stretched = Some(Stretched { heights: heights.clone(), stretch, evident });
                    best = (Chosen { filter, stretched }, found);
                }
            }
        }
        Ok(best)
    }

    /// Errors can hide a geography: in noise, on a small map, or because the regressors that share
    /// it have absorbed it. Those regressors still show it.
    fn feature_of_regressors(
        &self,
        sample: &Sample,
        waves: impl FnOnce() -> DMatrix<f64>,
        runtime: &Runtime,
    ) -> Result<Option<Feature>> {
        let (layer, large) = (&sample.layers[0], self.points.len() > SAMPLE);
        if large && sample.noises.is_empty() {
            return Ok(None);
        }
        let places =
            if large { self.mesh.order[..SAMPLE].to_vec() } else { (0..layer.nrows()).collect() };
        let regressors = layer.select_rows(&places).remove_column(sample.width() - 1);
        let Some(x) = smoothest(&regressors, &waves().select_rows(&places)) else {
            return Ok(None);
        };
        let coarse = large.then(|| Self::new(&self.points.subset(&places), runtime)).transpose()?;
        let (map, layers) = (coarse.as_deref().unwrap_or(self), [x.clone().insert_column(0, 1.0)]);
        let whitened = map.plain.choose(&Sample::new(&layers, None), runtime)?.innovations;
        let (feature, left) = map.features.search(&x, &whitened, &[]);
        Ok((left > CLEAR).then_some(feature))
    }
}
