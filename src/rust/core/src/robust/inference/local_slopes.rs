//! The pooling of local slopes: a random-effects meta-analysis of the regions, in which nearby
//! regions are alike.
//!
//! A region's slope is the mean slope, plus a field, plus noise. A field is also what the scores
//! show when the whitening has left a geography that the variables share, and either way it adds to
//! the error of the estimate.

use super::noise::proportions;
use crate::Result;
use crate::linalg::dense::{symmetric_eigen, times};
use crate::linalg::{ROUNDING, dot};
use crate::robust::basis::{Block, Regions};
use nalgebra::DMatrix;
use std::ops::RangeInclusive;

/// A field adds 2 to one of these powers times the noise's variance to the estimate's.
const POWERS: RangeInclusive<i32> = 3..=13;
/// The prior odds of no field are the places over this, since small maps are whitened less well.
const EVEN_ODDS: f64 = 300.0;
/// They stop at this, since under heavy noise a large map shows no more of its field.
const LONGEST_ODDS: f64 = 5.0 / 3.0;
/// A slope is said to vary from this Bayes factor on, if nearby regions agree by this z value too.
const CLEAR: [f64; 2] = [3.0, 1.645];

/// The sums over each region.
#[derive(Debug)]
pub struct Sums {
    /// Of the scores, in standard errors of the estimate.
    pub scores: Vec<f64>,
    /// Of the shares in the estimate, and in the noise of its score.
    pub shares: Vec<f64>,
    pub noise: Vec<f64>,
}

#[derive(Debug, Clone)]
pub struct LocalSlopes {
    /// That of the estimate, as a multiple of the one by places.
    pub variance: f64,
    pub freedom: f64,
    pub varies: bool,
    /// The slope that is expected in each region if there is a field, less their weighted average,
    /// in standard errors by places.
    pub gaps: Vec<f64>,
}

/// The model with one size of the field, by restricted likelihood.
#[derive(Debug)]
struct Candidate {
    size: f64,
    mean: f64,
    scale: f64,
    log_likelihood: f64,
}

impl Candidate {
    /// That of the estimate, as a multiple of the one by places, which is its floor.
    fn variance(&self) -> f64 {
        (self.scale * (1.0 + self.size)).max(1.0)
    }
}

/// The standardised scores are `roots` times the mean, plus errors. On the eigenvectors of the
/// field those are independent, with variances in proportion to 1 + size * value.
#[derive(Debug, Default)]
struct Rotated {
    values: Vec<f64>,
    roots: Vec<f64>,
    scores: Vec<f64>,
}

impl Rotated {
    fn precisions(&self, size: f64) -> Vec<f64> {
        self.values.iter().map(|value| 1.0 / (1.0 + size * value)).collect()
    }

    fn fit(&self, size: f64, freedom: f64) -> Candidate {
        let precisions = self.precisions(size);
        let weighted = times(&precisions, &self.roots);
        let total = dot(&weighted, &self.roots);
        let mean = dot(&weighted, &self.scores) / total;
        let squares = dot(&times(&precisions, &self.scores), &self.scores) - mean * mean * total;
        let scale = (squares / freedom).max(f64::MIN_POSITIVE);
        let log_det: f64 = precisions.iter().map(|precision| precision.ln()).sum();
        let log_likelihood = (log_det - total.ln() - freedom * scale.ln()) / 2.0;
        Candidate { size, mean, scale, log_likelihood }
    }
}

/// The z value of Moran's I. Errors that grow with the regressor look like a field to the
/// likelihood, but not to this, which lets each score have its own variance.
fn moran(scores: &[f64], regions: &Regions) -> f64 {
    let (mut sum, mut squares) = (0.0, 0.0);
    for block in &regions.blocks {
        let own = block.pick(scores);
        let products = block.nearness.component_mul(&(&own * own.transpose()));
        sum += products.sum() - products.trace();
        squares += products.norm_squared() - products.diagonal().norm_squared();
    }
    sum / (2.0 * squares).sqrt()
}

impl LocalSlopes {
    /// Where the regions have nothing to add.
    pub fn flat(regions: &Regions) -> Self {
        let gaps = vec![0.0; regions.of_place.count];
        Self { variance: 1.0, freedom: f64::INFINITY, varies: false, gaps }
    }

    pub fn pool(sums: &Sums, regions: &Regions) -> Result<Self> {
        let Sums { shares, noise, .. } = sums;
        let inverse = |&noise: &f64| if noise > ROUNDING { noise.sqrt().recip() } else { 0.0 };
        let inverses = Vec::from_iter(noise.iter().map(inverse));
        let freedom = inverses.iter().filter(|&&inverse| inverse > 0.0).count() as f64 - 1.0;
        if freedom < 1.0 || sums.scores.iter().any(|score| !score.is_finite()) {
            return Ok(Self::flat(regions));
        }
        let (roots, scores) = (times(shares, &inverses), times(&sums.scores, &inverses));
        let in_estimate = |block: &Block| {
            let own = block.pick(shares);
            own.dot(&(&block.correlation * &own))
        };
        let unit = regions.blocks.iter().map(in_estimate).sum::<f64>() + regions.shared;

        let (mut rotated, mut bases) = (Rotated::default(), Vec::new());
        for block in &regions.blocks {
            let own = block.pick(&roots);
            let field = block.correlation.component_mul(&(&own * own.transpose())) / unit;
            let (values, vectors) = symmetric_eigen(&field)?;
            // Distances along links need not give a positive definite kernel.
            rotated.values.extend(values.iter().map(|value| value.max(0.0)));
            rotated.roots.extend(vectors.tr_mul(&own).iter());
            rotated.scores.extend(vectors.tr_mul(&block.pick(&scores)).iter());
            bases.push(vectors);
        }
        let fits = Vec::from_iter(POWERS.map(|power| rotated.fit(2_f64.powi(power), freedom)));
        let highest = fits.iter().map(|fit| fit.log_likelihood).fold(f64::MIN, f64::max);
        let relative = |fit: &Candidate| (fit.log_likelihood - highest).exp();
        let (constant, odds) =
            (rotated.fit(0.0, freedom), Vec::from_iter(fits.iter().map(relative)));
        let (weights, variances) =
            (proportions(&odds), Vec::from_iter(fits.iter().map(Candidate::variance)));
        let bayes_factor = odds.iter().sum::<f64>() / fits.len() as f64 / relative(&constant);
        let against = (regions.of_place.labels.len() as f64 / EVEN_ODDS).min(LONGEST_ODDS);
        let none = against / (against + bayes_factor);
        let variance = none * constant.variance() + (1.0 - none) * dot(&weights, &variances);

        let mut field = vec![0.0; rotated.values.len()];
        for (fit, posterior) in fits.iter().zip(weights) {
            for (at, precision) in rotated.precisions(fit.size).into_iter().enumerate() {
                let rest = rotated.scores[at] - fit.mean * rotated.roots[at];
                let size = if rotated.values[at] > 0.0 { fit.size / unit } else { 0.0 };
                field[at] += posterior * size * precision * rest;
            }
        }
        let (mut gaps, mut field) = (vec![0.0; shares.len()], field.into_iter());
        for (block, vectors) in regions.blocks.iter().zip(bases) {
            let count = block.regions.len();
            let along = DMatrix::from_iterator(count, 1, field.by_ref().take(count));
            let own = &block.correlation * (vectors * along).component_mul(&block.pick(&roots));
            block.regions.iter().zip(&own).for_each(|(&region, gap)| gaps[region] = *gap);
        }
        let centre = dot(&gaps, shares);
        let varies = bayes_factor > CLEAR[0] && moran(&scores, regions) > CLEAR[1];
        Ok(Self { variance, freedom, varies, gaps: gaps.iter().map(|gap| gap - centre).collect() })
    }
}
