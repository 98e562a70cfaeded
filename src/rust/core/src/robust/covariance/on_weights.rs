//! Whitening on a weights matrix, for errors u = (I - rho W)^-1 (I - theta W) e with rho up to 1.
//!
//! A positive theta stands for noise. Components may be near each other in ways that W does not
//! show, so their levels, and islands, are as a rule projected out.

use super::jacobians::Jacobians;
use super::reml::{Sample, Score, likeliest, score};
use super::{Covariance, Whitener};
use crate::engine::{LARGE_MAP, Map, Resolvent, UnitSpace};
use crate::linalg::dense::join;
use crate::linalg::{LANES, Lanes, by_lanes, clear_rounding, cross, lane_axpy, lane_dots};
use crate::weights::multiply;
use crate::{Error, Result};
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::sync::{Arc, OnceLock};

pub(super) const THETAS: [f64; 12] =
    [0.0, 0.3, -0.3, 0.5, -0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.993, 0.998];
pub(super) const RHOS: [f64; 19] = [
    0.0, 0.2, -0.2, 0.35, -0.5, 0.5, 0.6, 0.7, 0.8, 0.86, 0.9, 0.94, 0.965, 0.98, 0.99, 0.996,
    0.999, 0.9999, 1.0,
];
/// Levels are worth keeping from this many on, when their whitened variance is this many times
/// that of the contrasts.
const FEWEST_LEVELS: usize = 10;
const LEVELS_FIT: std::ops::Range<f64> = 0.25..2.5;
/// Factors of I - theta W are held between fits up to this many numbers each, and offered to the
/// cache up to that many, when they fill half of its default size.
const HELD_FACTOR: f64 = 1e6;
const CACHED_FACTOR: usize = 5_000_000;

#[derive(Debug)]
pub struct OnWeights<'a> {
    pub map: &'a Map,
    space: &'a UnitSpace,
    islands: Vec<usize>,
    /// A GLM needs none of the `search`, and only a few `log_dets`, which go by `RHOS`.
    search: OnceLock<Search>,
    log_dets: [OnceLock<f64>; RHOS.len()],
}

/// What every choice of a linear fit's filter needs.
#[derive(Debug)]
struct Search {
    jacobians: Jacobians,
    held: Vec<Arc<Resolvent>>,
}

/// The work stays outside the `cell`: a thread that stole more while it held that could wait for itself.
fn when_needed<T>(cell: &OnceLock<T>, compute: impl FnOnce() -> Result<T>) -> Result<&T> {
    cell.get().map_or_else(|| compute().map(|value| cell.get_or_init(|| value)), Ok)
}

#[derive(Debug, Clone)]
pub struct ArmaFilter<'a> {
    family: &'a OnWeights<'a>,
    pub rho: f64,
    pub theta: f64,
    smoother: Arc<Resolvent>,
    /// Known only for a filter that was chosen.
    jacobian: f64,
    pub keeps_levels: bool,
}

fn smoother(map: &Map, theta: f64) -> Result<Arc<Resolvent>> {
    let (numbers, compute) = (map.factor_numbers()?, || map.resolvent(theta));
    if numbers > CACHED_FACTOR {
        return compute().map(Arc::new);
    }
    map.remember("smoother", |key| key.with(&[theta]), compute, |_| numbers)
}

impl<'a> OnWeights<'a> {
    pub fn new(map: &'a Map) -> Result<Self> {
        map.reserve_factors(THETAS.len())?;
        Ok(Self {
            map,
            space: map.unit_space()?,
            islands: (0..map.n()).filter(|&unit| map.weights.span(unit).is_empty()).collect(),
            search: OnceLock::new(),
            log_dets: Default::default(),
        })
    }

    fn search(&self) -> Result<&Search> {
        when_needed(&self.search, || {
            let map = self.map;
            let jacobians = Jacobians::new(map, &RHOS, map.n() > LARGE_MAP)?;
            let held = if map.plan()?.footprint() < HELD_FACTOR { &THETAS[..] } else { &[] };
            let held = held.par_iter().map(|&theta| smoother(map, theta)).collect::<Result<_>>()?;
            Ok(Search { jacobians, held })
        })
    }

    /// log|I - rho W|, below the root.
    pub fn log_det(&self, rho: f64) -> Result<f64> {
        let compute = || Ok(self.map.parallel_resolvent(rho)?.log_det());
        let at = RHOS.iter().position(|&listed| listed == rho);
        at.map_or_else(compute, |at| when_needed(&self.log_dets[at], compute).copied())
    }

    fn levels(&self) -> usize {
        self.map.classes.count() + self.islands.len()
    }

    fn smoother(&self, at: usize) -> Result<Arc<Resolvent>> {
        match self.search.get().and_then(|search| search.held.get(at)) {
            Some(held) => Ok(Arc::clone(held)),
            None => smoother(self.map, THETAS[at]),
        }
    }

    pub fn remove_levels(&self, x: &mut [Lanes]) {
        let before = lane_dots(x, x);
        self.space.remove_null(x);
        self.islands.iter().for_each(|&unit| x[unit] = [0.0; LANES]);
        clear_rounding(x, before);
    }

    /// The cross-products of the differences and the lags of the data, once theta is undone, and
    /// log|I - theta W| without the unit eigenvalues.
    fn moments_at(&self, at: usize, sample: &Sample) -> Result<(DMatrix<f64>, f64)> {
        let (smoother, k) = (self.smoother(at)?, sample.width());
        let mut moments = DMatrix::zeros(2 * k, 2 * k);
        for layer in sample.layers {
            self.map.runtime.check()?;
            let smooth = by_lanes(layer, |x| {
                self.remove_levels(x);
                smoother.solve_lanes(x, false);
            });
            let lags = self.map.weights.lag_columns(&smooth);
            let parts = by_lanes(&join(&(smooth - &lags), &lags), |x| self.remove_levels(x));
            moments += cross(&parts, &parts);
        }
        Ok((moments, smoother.log_det() - self.map.known_roots() as f64 * (1.0 - THETAS[at]).ln()))
    }

    /// The filters commute, so the cross-products of the whitened data are a quadratic in 1 - rho.
    pub fn choose(&self, sample: &Sample) -> Result<(ArmaFilter<'_>, Score)> {
        let (k, layers) = (sample.width(), sample.layers.len());
        let scratch = 8 * self.map.n() * k * rayon::current_num_threads();
        self.map.runtime.reserve(scratch as f64, "whitening on the weights")?;
        let jacobians = &self.search()?.jacobians;
        let all = (0..THETAS.len()).into_par_iter().map(|at| self.moments_at(at, sample));
        let (moments, of_thetas): (Vec<DMatrix<f64>>, Vec<f64>) = all.collect::<Result<_>>()?;
        let of_rhos = jacobians.given(&THETAS, &of_thetas);
        let best_at = |at: usize| {
            let block = |i: usize, j: usize| moments[at].view((i * k, j * k), (k, k));
            let mixed = block(0, 1) + block(1, 0);
            let candidate = |r: usize| {
                let gap = 1.0 - RHOS[r];
                let gram = block(0, 0) + &mixed * gap + block(1, 1) * (gap * gap);
                let mut found =
                    score(gram, layers * (self.map.n() - self.levels()), sample.known, 0.0);
                found.likelihood += layers as f64 * (of_rhos[r] - of_thetas[at]);
                ([r, at], found)
            };
            // Equal coefficients cancel, and white noise is on the list already.
            likeliest((0..RHOS.len()).filter(|&r| at == 0 || RHOS[r] != THETAS[at]).map(candidate))
        };
        let best: Vec<_> = (0..THETAS.len()).into_par_iter().filter_map(best_at).collect();
        let ([r, at], found) = likeliest(best)
            .ok_or_else(|| Error::numerical("No whitening on the weights has a likelihood."))?;
        let jacobian = of_rhos[r] - of_thetas[at];
        Ok((ArmaFilter { jacobian, ..self.filter(RHOS[r], THETAS[at])? }, found))
    }

    /// The filter at the listed theta that equals this one, or else at theta = 0.
    pub fn filter(&self, rho: f64, theta: f64) -> Result<ArmaFilter<'_>> {
        let at = THETAS.iter().position(|&listed| listed == theta).unwrap_or(0);
        let (theta, smoother) = (THETAS[at], self.smoother(at)?);
        Ok(ArmaFilter {
            family: self,
            rho,
            theta,
            smoother,
            jacobian: f64::NAN,
            keeps_levels: false,
        })
    }
}

impl Whitener for ArmaFilter<'_> {
    fn apply(&self, x: &mut [Lanes], transposed: bool) {
        let weights = &self.family.map.weights;
        let project = |x: &mut [Lanes]| {
            if !self.keeps_levels {
                self.family.remove_levels(x);
            }
        };
        project(x);
        self.smoother.solve_lanes(x, transposed);
        let lags = multiply(if transposed { weights.transposed() } else { weights.matrix() }, x);
        lane_axpy(x, [-self.rho; LANES], &lags);
        project(x);
    }

    fn covariance(&self) -> Covariance<'_> {
        Covariance::Arma { rho: self.rho, theta: self.theta, keeps_levels: self.keeps_levels }
    }
}

impl ArmaFilter<'_> {
    /// The score of the levels, as independent rows after `transform`, beside the contrasts.
    fn levels_score(
        &self,
        sample: &Sample,
        found: Score,
        transform: impl Fn(&DMatrix<f64>) -> DMatrix<f64>,
    ) -> Score {
        let levels = sample.gram(|x| {
            let x = transform(x);
            &x - by_lanes(&x, |x| self.family.remove_levels(x))
        });
        let mut known = sample.gram(|x| by_lanes(x, |x| self.apply(x, false))) / found.variance;
        sample.known.inspect(|&further| known += further);
        let count = sample.layers.len() * self.family.levels();
        score(levels, count, Some(&known), 1e-3 * found.variance)
    }

    /// The same filter with the levels left in, if it whitens them too. That is only safe where
    /// coordinates can show a correlation between them.
    pub fn keeping_levels_that_fit(self, sample: &Sample, found: Score) -> Self {
        if self.family.levels() < FEWEST_LEVELS || self.rho == 1.0 {
            return self;
        }
        let whole = Self { keeps_levels: true, ..self.clone() };
        let levels = self.levels_score(sample, found, |x| by_lanes(x, |x| whole.apply(x, false)));
        if LEVELS_FIT.contains(&(levels.variance / found.variance)) { whole } else { self }
    }

    /// The likelihood of all the data, to compare with a model that keeps the levels. They are
    /// taken as independent, with a variance of their own.
    pub fn with_levels(&self, sample: &Sample, found: Score) -> f64 {
        let (family, layers) = (self.family, sample.layers.len());
        let contrasts = (layers * (family.map.n() - family.levels())) as f64;
        let rest = self.levels_score(sample, found, DMatrix::clone);
        layers as f64 * self.jacobian - 0.5 * contrasts * found.variance.ln() + rest.likelihood
    }
}
