//! Exact probabilities for ratios of quadratic forms in normal variables.

use super::dense::{invert_positive, symmetric_eigenvalues};
use super::roots::find_root;
use crate::{Error, Result};
use nalgebra::{DMatrix, DVector};

/// P(sum of weight_k · chi²_1 > 0).
pub fn chance_positive(weights: &[f64]) -> f64 {
    chance_with(weights, 1.0)
}

/// The same with `freedom` degrees in each term, by Imhof's inversion formula and the trapezoid
/// rule in log u.
fn chance_with(weights: &[f64], freedom: f64) -> f64 {
    let largest = weights.iter().fold(0.0, |top: f64, weight| top.max(weight.abs()));
    if weights.iter().all(|&weight| weight <= 0.0) {
        return 0.0;
    }
    // More terms make the phase turn faster, and need a finer step.
    let step = 0.7 / (weights.len() as f64 * freedom).sqrt().max(3.5);
    let growth = step.exp();
    let mut u = 1e-5 / (largest * freedom);
    // Below the first node the integrand is linear in u, and its nodes sum in closed form.
    let mut sum = 0.5 * freedom * weights.iter().sum::<f64>() * u / (growth - 1.0);
    loop {
        let (mut phase, mut size) = (0.0, 1.0);
        for pair in weights.chunks(2) {
            let (a, b) = (pair[0] * u, pair.get(1).map_or(0.0, |weight| weight * u));
            phase += (a + b).atan2(1.0 - a * b);
            size *= (1.0 + a * a) * (1.0 + b * b);
        }
        let amplitude = size.powf(-0.25 * freedom);
        sum += (0.5 * freedom * phase).sin() * amplitude;
        if amplitude < 1e-15 || amplitude.is_nan() {
            return (0.5 + sum * step / std::f64::consts::PI).clamp(0.0, 1.0);
        }
        u *= growth;
    }
}

/// The lower Cholesky factor of a covariance.
pub fn covariance_root(covariance: &DMatrix<f64>) -> Result<DMatrix<f64>> {
    covariance.clone().cholesky().map(|factor| factor.unpack()).ok_or_else(|| {
        Error::numerical("The low-frequency components are collinear. Use a smaller `q`.")
    })
}

/// The best scale-invariant test of one covariance against another: reject when
/// z' null^-1 z / z' alternative^-1 z is large.
#[derive(Debug, Clone)]
pub struct RatioTest {
    pub(super) numerator: DMatrix<f64>,
    pub(super) denominator: DMatrix<f64>,
    /// The law of the statistic under the null is that of sum z² / sum d z², for these d.
    pub(super) shrinkage: Vec<f64>,
    /// The number of independent z over which both forms are summed. It need not be whole.
    pub copies: f64,
}

impl RatioTest {
    pub fn new(null: &DMatrix<f64>, alternative: &DMatrix<f64>) -> Result<Self> {
        let what = "The covariance of the low-frequency components";
        let (root, denominator) = (covariance_root(null)?, invert_positive(alternative, what)?);
        let shrinkage = symmetric_eigenvalues(&(root.tr_mul(&denominator) * &root))?;
        Ok(Self { numerator: invert_positive(null, what)?, denominator, shrinkage, copies: 1.0 })
    }

    pub fn statistic(&self, z: &DVector<f64>) -> f64 {
        z.dot(&(&self.numerator * z)) / z.dot(&(&self.denominator * z))
    }

    /// With both forms summed over the columns of `z`.
    pub(super) fn statistic_of(&self, z: &DMatrix<f64>) -> f64 {
        z.dot(&(&self.numerator * z)) / z.dot(&(&self.denominator * z))
    }

    /// P(statistic > value) when z has this covariance.
    pub fn tail(&self, value: f64, covariance: &DMatrix<f64>) -> Result<f64> {
        let root = covariance_root(covariance)?;
        let form = root.tr_mul(&(&self.numerator - value * &self.denominator)) * root;
        Ok(chance_with(&symmetric_eigenvalues(&form)?, self.copies))
    }

    /// The largest tail over a composite null.
    pub fn worst_tail(&self, value: f64, covariances: &[DMatrix<f64>]) -> Result<f64> {
        covariances.iter().try_fold(0.0, |worst: f64, next| Ok(worst.max(self.tail(value, next)?)))
    }

    fn invert_tail(&self, level: f64, tail: impl Fn(f64) -> Result<f64>) -> Result<f64> {
        let ends = [self.shrinkage[self.shrinkage.len() - 1], self.shrinkage[0]].map(|d| -d.ln());
        let excess = |log_value: f64| Ok(tail(log_value.exp())? - level);
        Ok(find_root(excess, (ends[0], 1.0 - level), (ends[1], -level), 1e-11)?.exp())
    }

    /// The largest critical value over a composite null. Put the likeliest worst case last: the
    /// others then need one look each.
    pub fn critical(&self, level: f64, covariances: &[DMatrix<f64>]) -> Result<f64> {
        covariances.iter().rev().try_fold(0.0, |found: f64, covariance| {
            if found > 0.0 && self.tail(found, covariance)? <= level {
                return Ok(found);
            }
            self.invert_tail(level, |value| self.tail(value, covariance))
        })
    }

    /// The chance that the 5% test of the simple null rejects when z has this covariance.
    pub fn power(&self, covariance: &DMatrix<f64>) -> Result<f64> {
        let null_tail = |value: f64| {
            let weights = Vec::from_iter(self.shrinkage.iter().map(|d| 1.0 - value * d));
            Ok(chance_with(&weights, self.copies))
        };
        self.tail(self.invert_tail(0.05, null_tail)?, covariance)
    }

    /// The statistic for each `group` of columns of standard normal `noise`, given this covariance.
    pub fn sample(
        &self,
        covariance: &DMatrix<f64>,
        noise: &DMatrix<f64>,
        group: usize,
    ) -> Result<Vec<f64>> {
        let draws = covariance_root(covariance)? * noise;
        let statistic = |first| self.statistic_of(&draws.columns(first, group).into_owned());
        Ok((0..draws.ncols()).step_by(group).map(statistic).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_tails_known_in_closed_form() {
        for t in [0.01, 1.0, 4.0, 300.0] {
            // F(2, d) has the tail (1 + 2t / d)^(-d / 2), and F(1, 1) is a squared Cauchy.
            for d in [2, 13, 120] {
                let mut weights = vec![-t / d as f64; d];
                weights.extend([0.5, 0.5]);
                let exact = (1.0 + 2.0 * t / d as f64).powf(-(d as f64) / 2.0);
                assert!((chance_positive(&weights) - exact).abs() < 1e-10, "{t} {d}");
            }
            let (pair, copies) = ([1.0, -t], [1.0, -t].repeat(9));
            assert!((chance_with(&pair, 9.0) - chance_positive(&copies)).abs() < 1e-10);
            let exact = 1.0 - f64::sqrt(t).atan() / std::f64::consts::FRAC_PI_2;
            assert!((chance_positive(&[1.0, -t]) - exact).abs() < 1e-10);
        }
    }
}
