//! Whitening on a weights matrix, for errors u = (I - rho W)^-1 (I - theta W) e with rho up to 1.
//!
//! A positive theta stands for noise. Components may be near each other in ways that W does not
//! show, so their levels, and islands, are as a rule projected out.

use super::Sample;
use super::criterion::{Score, likeliest, score};
use crate::engine::{LogDet, Map, Resolvent, UnitSpace};
use crate::linalg::dense::join;
use crate::linalg::{LANES, Lanes, by_lanes, clear_rounding, cross, lane_axpy, lane_dots};
use crate::weights::multiply;
use crate::{Error, Result};
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::sync::Arc;

const THETAS: [f64; 12] = [0.0, 0.3, -0.3, 0.5, -0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.993, 0.998];
const RHOS: [f64; 19] = [
    0.0, 0.2, -0.2, 0.35, -0.5, 0.5, 0.6, 0.7, 0.8, 0.86, 0.9, 0.94, 0.965, 0.98, 0.99, 0.996,
    0.999, 0.9999, 1.0,
];
/// Levels are worth keeping from this many on, when their whitened variance is this many times
/// that of the contrasts.
const FEWEST_LEVELS: usize = 10;
const LEVELS_FIT: std::ops::Range<f64> = 0.25..2.5;
/// Factors of I - theta W are held between fits up to this many numbers each.
const HELD_FACTOR: f64 = 1e6;

#[derive(Debug)]
pub struct OnWeights<'a> {
    pub map: &'a Map,
    space: &'a UnitSpace,
    islands: Vec<usize>,
    /// log|I - rho W| without the unit eigenvalues, for each of `RHOS`.
    log_dets: Vec<f64>,
    held: Vec<Arc<Resolvent>>,
}

#[derive(Debug, Clone)]
pub struct Filter<'a> {
    family: &'a OnWeights<'a>,
    pub rho: f64,
    pub theta: f64,
    smoother: Arc<Resolvent>,
    jacobian: f64,
    pub keeps_levels: bool,
}

impl<'a> OnWeights<'a> {
    pub fn new(map: &'a Map) -> Result<Self> {
        let (space, log_det) = (map.unit_space()?, LogDet::new(map)?);
        let reduced = |&rho: &f64| log_det.exact_reduced(log_det.spectrum.gap(rho).max(0.0));
        let held = if map.plan()?.footprint() < HELD_FACTOR { &THETAS[..] } else { &[] };
        let hold = |&theta: &f64| map.resolvent(theta).map(Arc::new);
        Ok(Self {
            map,
            space,
            islands: (0..map.n()).filter(|&unit| map.weights.span(unit).is_empty()).collect(),
            log_dets: RHOS.par_iter().map(reduced).collect::<Result<_>>()?,
            held: held.par_iter().map(hold).collect::<Result<_>>()?,
        })
    }

    fn levels(&self) -> usize {
        self.map.classes.count() + self.islands.len()
    }

    fn smoother(&self, at: usize) -> Result<Arc<Resolvent>> {
        match self.held.get(at) {
            Some(held) => Ok(Arc::clone(held)),
            None => self.map.resolvent(THETAS[at]).map(Arc::new),
        }
    }

    fn remove_levels(&self, x: &mut [Lanes]) {
        let before = lane_dots(x, x);
        self.space.remove_null(x);
        self.islands.iter().for_each(|&unit| x[unit] = [0.0; LANES]);
        clear_rounding(x, before);
    }

    /// The likeliest rho at one theta. The filters commute, so the cross-products of the whitened
    /// data are a quadratic in 1 - rho.
    fn best_at(&self, at: usize, sample: &Sample) -> Result<Option<([usize; 2], Score)>> {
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
        let block = |i: usize, j: usize| moments.view((i * k, j * k), (k, k));
        let (mixed, layers) = (block(0, 1) + block(1, 0), sample.layers.len());
        let candidate = |(r, rho): (usize, &f64)| {
            let gap = 1.0 - rho;
            let gram = block(0, 0) + &mixed * gap + block(1, 1) * (gap * gap);
            let mut found = score(gram, layers * (self.map.n() - self.levels()), sample.known, 0.0);
            found.likelihood += layers as f64 * self.jacobian(r, at, &smoother);
            ([r, at], found)
        };
        // Equal coefficients cancel, and white noise is on the list already.
        let distinct = |&(_, &rho): &(usize, &f64)| at == 0 || rho != THETAS[at];
        Ok(likeliest(RHOS.iter().enumerate().filter(distinct).map(candidate)))
    }

    pub fn choose(&self, sample: &Sample) -> Result<(Filter<'_>, Score)> {
        let scratch = 8 * self.map.n() * sample.width() * rayon::current_num_threads();
        self.map.runtime.reserve(scratch as f64, "whitening on the weights")?;
        let all = (0..THETAS.len()).into_par_iter().map(|at| self.best_at(at, sample));
        let ([r, at], found) = likeliest(all.collect::<Result<Vec<_>>>()?.into_iter().flatten())
            .ok_or_else(|| Error::numerical("No whitening on the weights has a likelihood."))?;
        Ok((self.filter(RHOS[r], THETAS[at])?, found))
    }

    fn jacobian(&self, r: usize, at: usize, smoother: &Resolvent) -> f64 {
        let roots = self.map.known_roots() as f64 * (1.0 - THETAS[at]).ln();
        self.log_dets[r] - (smoother.log_det() - roots)
    }

    /// The filter at the first listed coefficients that equal these, or else at 0.
    pub(super) fn filter(&self, rho: f64, theta: f64) -> Result<Filter<'_>> {
        let find = |list: &[f64], wanted| list.iter().position(|&value| value == wanted);
        let (r, at) = (find(&RHOS, rho).unwrap_or(0), find(&THETAS, theta).unwrap_or(0));
        let smoother = self.smoother(at)?;
        let jacobian = self.jacobian(r, at, &smoother);
        Ok(Filter {
            family: self,
            rho: RHOS[r],
            theta: THETAS[at],
            smoother,
            jacobian,
            keeps_levels: false,
        })
    }
}

impl<'a> Filter<'a> {
    pub fn map(&self) -> &'a Map {
        self.family.map
    }

    pub fn remove_levels(&self, x: &mut [Lanes]) {
        self.family.remove_levels(x);
    }

    pub fn apply(&self, x: &mut [Lanes], transposed: bool) {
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
    /// coordinates can guard against a correlation between them.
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
