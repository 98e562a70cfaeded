//! Spatial correlation principal components inference (Müller and Watson 2022), and its version
//! conditional on the regressors (2023).

use super::residuals::Residuals;
use super::waves::{Support, with_constant};
use crate::geometry::PairSums;
use crate::linalg::dense::{
    columns, from_columns, scale_rows, symmetric_eigen, symmetric_eigenvalues, times,
};
use crate::linalg::krylov::cut;
use crate::linalg::quadratic_forms::chance_positive;
use crate::linalg::roots::solve_rising;
use crate::linalg::{Basis, Groups, cross, decay};
use crate::regression::{Model, Solution};
use crate::{Error, Result, Runtime};
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::sync::Arc;

/// One pass over the pairs takes at most this many columns, and this many numbers: 1 GB.
const MOST_COLUMNS: usize = 600;
const MOST_LOADINGS: usize = 125_000_000;

/// The covariances that a t value is judged by.
pub type Law = Vec<DMatrix<f64>>;

/// The covariances that the numerator of t and the q terms of its denominator may have.
#[derive(Debug, Clone, Default)]
pub struct Worst {
    roots: Vec<DMatrix<f64>>,
}

/// P(sum of weight_k · chi²_1 > 0), for rising weights of which only the last can be positive.
///
/// With m_k their sizes relative to the last, that is (2 / pi) times the integral over v > 0 of
/// 1 / (cosh v · sqrt(prod(1 + m_k cosh² v))), which needs no arctangents as Imhof's formula does.
pub(super) fn chance_of_one(weights: &[f64]) -> f64 {
    let Some((&top, others)) = weights.split_last().filter(|(top, _)| **top > 0.0) else {
        return 0.0;
    };
    let sizes: Vec<f64> = others.iter().map(|weight| (-weight / top).max(0.0)).collect();
    let height = |cosh: f64| {
        1.0 / (cosh * sizes.iter().map(|size| 1.0 + size * cosh * cosh).product::<f64>().sqrt())
    };
    // More terms make the peak at 0 narrower.
    let step = 0.6 / (weights.len() as f64).sqrt().max(3.5);
    let (growth, peak) = (step.exp(), height(1.0));
    let nodes = std::iter::successors(Some(growth), |u| Some(u * growth));
    let heights = nodes.map(|u| height(0.5 * (u + 1.0 / u)));
    let sum: f64 = heights.take_while(|&height| height > 1e-15 * peak).sum();
    ((0.5 * peak + sum) * step / std::f64::consts::FRAC_PI_2).min(1.0)
}

impl Worst {
    /// A covariance may be singular, as that of a dummy's estimate can be.
    pub fn new(covariances: &[DMatrix<f64>]) -> Result<Self> {
        let root = |covariance: &DMatrix<f64>| match covariance.clone().cholesky() {
            Some(factor) => Ok(factor.unpack()),
            None => {
                let (values, vectors) = symmetric_eigen(covariance)?;
                Ok(vectors
                    * DMatrix::from_diagonal(
                        &values.iter().map(|v| v.max(0.0).sqrt()).collect::<Vec<_>>().into(),
                    ))
            }
        };
        Ok(Self { roots: covariances.iter().map(root).collect::<Result<_>>()? })
    }

    /// The weights of the chi-squared terms whose sum is positive when the t value exceeds `t`.
    fn excess(root: &DMatrix<f64>, t: f64) -> Result<Vec<f64>> {
        let mut signs = vec![-t * t / (root.nrows() - 1) as f64; root.nrows()];
        signs[0] = 1.0;
        symmetric_eigenvalues(&root.tr_mul(&scale_rows(root, &signs)))
    }

    fn chance(root: &DMatrix<f64>, t: f64) -> Result<f64> {
        Ok(chance_of_one(&Self::excess(root, t)?))
    }

    /// For a ratio that adds up the numerators of `count` squared t values, and their denominators.
    /// In the tail it is largest when one of them has all the variance, which gives `p_value`.
    /// Nearer the centre, several equal and independent ones can be worse.
    pub fn pooled_p_value(&self, t: f64, count: usize) -> Result<f64> {
        let mut worst = (0.0, Vec::new());
        for root in &self.roots {
            let weights = Self::excess(root, t)?;
            let chance = chance_of_one(&weights);
            if chance > worst.0 {
                worst = (chance, weights);
            }
        }
        let copies = (2..=count).filter(|&copies| copies.is_power_of_two() || copies == count);
        // Imhof's integral is only right to 1e-10, and is not needed that far out.
        let chances =
            copies.filter(|_| worst.0 > 1e-6).map(|k| chance_positive(&worst.1.repeat(k)));
        Ok(chances.fold(worst.0, f64::max))
    }

    pub fn p_value(&self, t: f64) -> Result<f64> {
        self.roots.iter().try_fold(0.0, |worst: f64, root| Ok(worst.max(Self::chance(root, t)?)))
    }

    pub fn critical(&self, level: f64) -> Result<f64> {
        self.critical_above(level, 0.1)
    }

    /// A close lower bound for the first covariance, searched from `near`.
    fn just_below_critical(&self, level: f64, near: f64) -> Result<f64> {
        const MARGIN: f64 = 1e-4;
        let slack = |log_t: f64| Ok(level - Self::chance(&self.roots[0], log_t.exp())?);
        Ok((solve_rising(slack, near.ln(), [-2.0, 25.0], MARGIN)? - 3.0 * MARGIN).exp())
    }

    /// Most covariances need one look to show that they do not raise the value found so far.
    pub fn critical_above(&self, level: f64, least: f64) -> Result<f64> {
        self.roots.iter().try_fold(least, |found: f64, root| {
            let slack = |log_t: f64| Ok(level - Self::chance(root, log_t.exp())?);
            Ok(solve_rising(slack, found.ln(), [found.ln(), 25.0], 1e-10)?.exp())
        })
    }
}

/// What depends on the locations alone.
#[derive(Debug)]
pub struct Scpc {
    rates: Vec<f64>,
    pub waves: DMatrix<f64>,
    pub covariances: Vec<DMatrix<f64>>,
    pub critical: f64,
}

/// The expected square root of chi²_q / q: Gamma((q + 1) / 2) / (sqrt(q) Gamma(q / 2)) less a constant.
fn expected_scale(q: usize) -> f64 {
    let ratio = (1..q).fold(1.0 / std::f64::consts::PI.sqrt(), |ratio, k| k as f64 / (2.0 * ratio));
    ratio / (q as f64).sqrt()
}

fn leading(covariances: &[DMatrix<f64>], q: usize) -> Vec<DMatrix<f64>> {
    covariances.iter().map(|full| full.view((0, 0), (q + 1, q + 1)).into_owned()).collect()
}

/// The one of the `candidates` for q with the shortest expected interval, and its critical value.
fn shortest(
    covariances: &[DMatrix<f64>],
    candidates: Vec<usize>,
    runtime: &Runtime,
) -> Result<(usize, f64)> {
    let length = |(q, critical): (usize, f64)| critical * expected_scale(q);
    // The strongest correlation is nearly always the worst, and alone it gives a lower bound.
    // Critical values fall slowly with q, so one is a good start for the next.
    let bounds_of = |run: &[usize]| {
        let mut near = 3.0;
        let bound = |&q: &usize| {
            runtime.check()?;
            near = Worst::new(&leading(&covariances[..1], q))?.just_below_critical(0.05, near)?;
            Ok((q, near))
        };
        run.iter().map(bound).collect::<Vec<_>>()
    };
    let mut bounds =
        candidates.par_chunks(10).flat_map_iter(bounds_of).collect::<Result<Vec<_>>>()?;
    bounds.sort_by(|&a, &b| length(a).total_cmp(&length(b)));
    let mut best: Option<(usize, f64)> = None;
    for (q, least) in bounds {
        runtime.check()?;
        if best.is_some_and(|best| length(best) <= length((q, least))) {
            break;
        }
        let found = (q, Worst::new(&leading(covariances, q))?.critical_above(0.05, least)?);
        best = best.filter(|&best| length(best) <= length(found)).or(Some(found));
    }
    best.ok_or_else(|| Error::new("too_few_rows", "There are too few distinct locations for SCPC."))
}

impl Scpc {
    /// `correlation` is the largest mean correlation of the errors to guard against.
    pub fn new(support: &Support, correlation: f64) -> Result<Arc<Self>> {
        // The landmarks that a result reports must not depend on what was remembered.
        support.pairs()?;
        let key = || support.key("scpc").with(&[correlation]);
        let numbers = |own: &Self| own.waves.len() + own.rates.len() * own.covariances[0].len();
        support.runtime.remember(key, || Self::compute(support, correlation), numbers)
    }

    fn compute(support: &Support, correlation: f64) -> Result<Self> {
        let sums = support.constant_sums()?;
        sums.require_distinct(correlation)?;
        let shape = sums.rate_for(correlation)?;
        let mean = Basis::new(&with_constant(&DMatrix::zeros(support.all.len(), 0)));
        let mut most = [(0.05, 10), (0.01, 20), (0.005, 60)]
            .iter()
            .find(|step| correlation >= step.0)
            .map_or(120, |step| step.1);
        let mut rough = true;
        loop {
            let kernel = |d: f64| decay(shape * d);
            let (pairs, accurate) =
                support.waves_with_tail(&Residuals::Plain(&mean), most, rough, kernel)?;
            let sums =
                PairSums::new(support.pairs()?, &with_constant(&pairs.vectors), support.runtime)?;
            let (first, last) = (sums.rate_for(correlation)?, sums.rate_for(1e-5)?);
            let steps = ((last / first).ln() / 1.2f64.ln()).ceil().max(2.0) as i32;
            let rates: Vec<f64> = (0..steps).map(|k| first * 1.2f64.powi(k)).collect();
            let all: Vec<DMatrix<f64>> = rates.iter().map(|&c| sums.covariance(c)).collect();
            // A cut through a repeated eigenvalue would depend on the order of the rows.
            let whole = (1..=pairs.values.len()).filter(|&q| cut(&pairs.values, q) == q);
            let (q, critical) = shortest(&all, whole.collect(), support.runtime)?;
            if q < most && q <= accurate {
                return Ok(Self {
                    waves: pairs.vectors.columns(0, q).into_owned(),
                    covariances: leading(&all, q),
                    rates,
                    critical,
                });
            }
            rough = false;
            if q >= most {
                most += most.div_ceil(2);
            }
        }
    }

    /// The covariance of coefficients whose errors are the column sums of `scores`, a row per location.
    pub fn covariance(&self, scores: &DMatrix<f64>) -> DMatrix<f64> {
        let projected = cross(&self.waves, scores);
        cross(&projected, &projected) * (self.waves.nrows() as f64 / self.waves.ncols() as f64)
    }

    /// For each coefficient, the covariances when the errors are signs times a stationary field,
    /// given X. Its `weights` turn y into it, and `places` gives the location of each row.
    pub fn conditional(
        &self,
        support: &Support,
        model: &Model,
        solution: &Solution,
        weights: &[&[f64]],
        places: &Groups,
    ) -> Result<Vec<Law>> {
        let (runtime, width) = (support.runtime, self.waves.ncols() + 1);
        let per_pass = ((MOST_LOADINGS / places.count).min(MOST_COLUMNS) / width).max(1);
        let mut laws = Vec::new();
        for batch in weights.chunks(per_pass) {
            let busy = rayon::current_num_threads().min(batch.len());
            let needed = width * (batch.len() * places.count + 4 * busy * model.rows());
            runtime.reserve(needed as f64, "the conditional critical values")?;
            let all =
                batch.par_iter().map(|own| self.loadings(model, solution, own, places, runtime));
            let all = all.collect::<Result<Vec<_>>>()?;
            for sums in PairSums::each(support.pairs()?, &all, runtime)? {
                laws.push(self.rates.iter().map(|&c| sums.covariance(c)).collect());
            }
        }
        Ok(laws)
    }

    /// What the numerator of t and each term of its denominator take from the field at each place.
    fn loadings(
        &self,
        model: &Model,
        solution: &Solution,
        weights: &[f64],
        places: &Groups,
        runtime: &Runtime,
    ) -> Result<DMatrix<f64>> {
        runtime.check()?;
        let sizes: Vec<f64> =
            places.sums(&times(weights, weights)).into_iter().map(f64::sqrt).collect();
        let negligible = 1e-12 * sizes.iter().copied().fold(0.0, f64::max);
        let sign = |(a, size): (&f64, f64)| if size > negligible { a / size } else { 0.0 };
        let signs: Vec<f64> = weights.iter().zip(places.expand(&sizes)).map(sign).collect();
        let weighted =
            model.absorb(&scale_rows(&places.expand_rows(&self.waves), weights), runtime)?;
        // With instruments the residual maker is not symmetric, and this is its transpose.
        let terms = places.sum_rows(&scale_rows(&solution.residual_maker(&weighted, true), &signs));
        let numerator: Vec<f64> =
            sizes.iter().map(|size| size / (places.count as f64).sqrt()).collect();
        let v = from_columns(places.count, std::iter::once(&numerator[..]).chain(columns(&terms)));
        let length = v.column(0).norm();
        Ok(v / length)
    }
}
