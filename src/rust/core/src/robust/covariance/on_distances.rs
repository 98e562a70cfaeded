//! The likeliest whitening on coordinates: a Matérn field plus noise, which may be anisotropic
//! along the contours of a `warping`.

use super::candidates::{Candidates, Found, SAMPLE, relative_noises};
use super::reml::{Sample, Score};
use super::warping::{Warping, Warpings, smoothest};
use super::{Anisotropy, MaternFilter};
use crate::geometry::Points;
use crate::linalg::dense::from_columns;
use crate::linalg::{LANES, column};
use crate::robust::basis::{ConditioningSets, Matern, WIDTH};
use crate::{Result, Runtime};
use nalgebra::DMatrix;
use std::sync::Arc;

const WALK: Matern = Matern { smoothness: 0.5, range: 3.0 };
/// How many times as slowly a field may change along the contours of a warping as across them.
const ANISOTROPY_RATIOS: [f64; 4] = [4.0, 16.0, 64.0, 256.0];
/// What a warping must gain in deviance. White noise then seldom seems to have one.
const PRICE: f64 = 8.0;
/// A warping of the regressors counts from this squared z value on, which plain fields seldom reach.
const CLEAR: f64 = 9.0;
/// The errors are taken to follow it too, unless they reject that by this deviance, as a 5% test would.
const HEAD_START: f64 = 4.0;
/// The search finds a warping that gains this deviance in about 1 of 100 fields that have none.
const EVIDENT: f64 = 16.0;

#[derive(Debug)]
pub struct OnDistances {
    pub sets: Arc<ConditioningSets>,
    /// In the order of the data.
    points: Points,
    plain: Candidates,
    warpings: Warpings,
}

impl OnDistances {
    pub fn new(places: &Points, runtime: &Runtime) -> Result<Arc<Self>> {
        let numbers = 20 * (places.len() + places.len().min(SAMPLE) * WIDTH * LANES);
        let prepare = || {
            runtime.reserve(numbers as f64, "whitening on the coordinates")?;
            let sets = ConditioningSets::new(places, runtime)?;
            let ranges: [(f64, &[f64]); 3] = [
                (0.5, &[0.003, 0.01, 0.03, 0.1, 0.3, 3.0]),
                (1.5, &[0.003, 0.01, 0.03, 0.1, 0.3, 1.0]),
                (2.5, &[0.03, 0.1, 0.3]),
            ];
            let kernels = ranges
                .iter()
                .flat_map(|&(smoothness, all)| {
                    all.iter().map(move |&range| Matern { smoothness, range })
                })
                .filter(|kernel| kernel.range >= (sets.spacing / 3.0).min(0.03));
            let plain = Candidates::new(Arc::clone(&sets), kernels);
            let warpings = Warpings::new(places, &sets.order[..places.len().min(SAMPLE)]);
            Ok(Self { sets, points: places.clone(), plain, warpings })
        };
        runtime.remember(|| places.key("conditioning sets"), prepare, |_| numbers)
    }

    /// The likeliest random walk plus noise.
    pub fn choose_walk(&self, sample: &Sample, runtime: &Runtime) -> Result<(MaternFilter, Score)> {
        let walks = Candidates::new(Arc::clone(&self.sets), [WALK].into_iter());
        let Found { filter, score, .. } = walks.choose(sample, runtime)?;
        Ok((MaternFilter { filter, anisotropy: None }, score))
    }

    /// The likeliest plain filter and any likelier warped one, with their scores on all places. Under uneven
    /// noise a nugget is that of a typical place. `waves` gives the longest of the map.
    pub fn choose(
        &self,
        sample: &Sample,
        waves: impl FnOnce() -> DMatrix<f64>,
        runtime: &Runtime,
    ) -> Result<Vec<(MaternFilter, Score)>> {
        let Found { filter, score: plain, innovations } = self.plain.choose(sample, runtime)?;
        let errors = sample.layers.iter().map(|layer| column(layer, sample.width() - 1));
        let errors = from_columns(self.points.len(), errors);
        let (warping, left) = self.warpings.search(&errors, &innovations, &relative_noises(sample));
        // Warped conditioning sets are costly, and are tried only if the plain filter leaves a clear trace.
        let own = (left >= PRICE / 2.0).then_some((warping, PRICE));
        let shared = self.warping_of_regressors(sample, waves, runtime)?;
        let mut first_kernels = vec![WALK, filter.kernel];
        first_kernels.dedup();
        let mut best = vec![(MaternFilter { filter, anisotropy: None }, plain)];
        for (warping, price) in own.into_iter().chain(shared.map(|found| (found, -HEAD_START))) {
            let (heights, mut kernels) = (warping.heights(&self.points), first_kernels.clone());
            let mut reached = plain.likelihood + price.min(0.0) / 2.0;
            for ratio in ANISOTROPY_RATIOS {
                let sets = ConditioningSets::new(&self.points.stretched(&heights, ratio), runtime)?;
                let Found { filter, score: mut found, .. } =
                    Candidates::new(sets, kernels.iter().copied()).choose(sample, runtime)?;
                if found.likelihood <= reached {
                    break;
                }
                (reached, kernels) = (found.likelihood, vec![filter.kernel]);
                found.likelihood -= price / 2.0;
                if best.iter().all(|other| found.likelihood > other.1.likelihood) {
                    let evident = 2.0 * (reached - plain.likelihood) > EVIDENT;
                    let anisotropy = Some(Anisotropy { heights: heights.clone(), ratio, evident });
                    best.truncate(1);
                    best.push((MaternFilter { filter, anisotropy }, found));
                }
            }
        }
        Ok(best)
    }

    /// Errors can hide a geography: in noise, on a small map, or because the regressors that share
    /// it have absorbed it. Those regressors still show it.
    fn warping_of_regressors(
        &self,
        sample: &Sample,
        waves: impl FnOnce() -> DMatrix<f64>,
        runtime: &Runtime,
    ) -> Result<Option<Warping>> {
        if self.points.len() > SAMPLE {
            return Ok(None);
        }
        let regressors = sample.layers[0].clone().remove_column(sample.width() - 1);
        let Some(x) = smoothest(&regressors, &waves()) else { return Ok(None) };
        let layers = [x.clone().insert_column(0, 1.0)];
        let whitened = self.plain.choose(&Sample::new(&layers, None), runtime)?.innovations;
        let (warping, left) = self.warpings.search(&x, &whitened, &[]);
        Ok((left > CLEAR).then_some(warping))
    }
}
