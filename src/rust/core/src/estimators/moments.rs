//! The moment estimator of the error coefficient (Kelejian and Prucha 1999).
//!
//! With e = u - lambda W u it fits e'e = n s², e'W'We = s² tr W'W and e'We = 0 by least squares.
//! Concentrating s² out leaves a quartic in lambda, whose minima are found exactly.

use super::shape_of;
use crate::engine::Map;
use crate::linalg::dense::{plus, scale_rows};
use crate::linalg::roots::find_root_towards;
use crate::linalg::{cross, dot};
use crate::weights::Weights;
use crate::{Error, Result};
use nalgebra::{DMatrix, Vector3};

#[derive(Debug)]
pub struct MomentEstimate<'a> {
    pub lambda: f64,
    weights: &'a Weights,
    /// To first order the error of lambda is e'Be, where B is this mix of I, W'W and (W + W') / 2.
    mix: Vector3<f64>,
}

impl<'a> MomentEstimate<'a> {
    pub fn new(map: &'a Map, errors: &[f64]) -> Result<Self> {
        let (weights, spectrum) = (&map.weights, map.spectrum()?);
        let n = map.n() as f64;
        // In the distance h = 1 / radius - lambda the coefficients keep their digits near the root.
        let base = weights.filter(1.0 / spectrum.radius, errors);
        let (slope, base_lag) = (weights.lag(errors), weights.lag(&base));
        let slope_lag = weights.lag(&slope);
        let moments = |a: (&[f64], &[f64]), b: (&[f64], &[f64])| {
            Vector3::new(dot(a.0, b.0), dot(a.1, b.1), 0.5 * (dot(a.0, b.1) + dot(a.1, b.0)))
        };
        let (own, lagged) = ((&base[..], &base_lag[..]), (&slope[..], &slope_lag[..]));
        let variance_direction =
            Vector3::new(n, dot(weights.values(), weights.values()), 0.0).normalize();
        let [c0, c1, c2] = [moments(own, own), 2.0 * moments(own, lagged), moments(lagged, lagged)]
            .map(|c| (c - variance_direction * variance_direction.dot(&c)) / dot(errors, errors));

        let cubic =
            [c0.dot(&c1), c1.dot(&c1) + 2.0 * c0.dot(&c2), 3.0 * c1.dot(&c2), 2.0 * c2.dot(&c2)];
        let [lower, upper] = spectrum.admissible();
        let origin = 1.0 / spectrum.radius;
        let outside = |h: f64| (origin - upper - h).max(h - (origin - lower)).max(0.0);
        let misfit = |h: f64| (c0 + h * (c1 + h * c2)).norm_squared();
        let distance = rising_roots(cubic)?
            .into_iter()
            .min_by(|&a, &b| {
                outside(a).total_cmp(&outside(b)).then(misfit(a).total_cmp(&misfit(b)))
            })
            .ok_or_else(|| {
                Error::new("not_identified", "The moments do not identify lambda on these weights.")
            })?;

        let gradient = c1 + 2.0 * distance * c2;
        let mix = gradient / (gradient.norm_squared() * dot(errors, errors));
        Ok(Self { lambda: origin - distance, weights, mix })
    }

    /// Be.
    pub fn apply(&self, innovations: &[f64]) -> Vec<f64> {
        let (lag, half) = (self.weights.lag(innovations), 0.5 * self.mix[2]);
        let inner: Vec<f64> =
            lag.iter().zip(innovations).map(|(lag, e)| self.mix[1] * lag + half * e).collect();
        plus(&plus(&self.weights.lag_transposed(&inner), half, &lag), self.mix[0], innovations)
    }

    /// The sum of 2 B_ij² v_i v_j off the diagonal, and the diagonal, from one row of B at a time.
    fn squares(&self, variances: &[f64]) -> (f64, Vec<f64>) {
        let (weights, half) = (self.weights, 0.5 * self.mix[2]);
        let (mut sum, mut diagonal) = (0.0, Vec::with_capacity(weights.n()));
        let mut row = vec![0.0; weights.n()];
        for (i, incoming) in weights.transposed().outer_iterator().enumerate() {
            weights.row(i).for_each(|(j, w)| row[j] += half * w);
            for (k, w_ki) in incoming.iter() {
                row[k] += half * w_ki;
                weights.row(k).for_each(|(j, w)| row[j] += self.mix[1] * w_ki * w);
            }
            diagonal.push(self.mix[0] + std::mem::take(&mut row[i]));
            let mut own = 0.0;
            let mut collect = |touched: &[u32]| {
                touched.iter().for_each(|&j| {
                    own += std::mem::take(&mut row[j as usize]).powi(2) * variances[j as usize]
                });
            };
            collect(weights.neighbours(i));
            collect(incoming.indices());
            incoming.indices().iter().for_each(|&k| collect(weights.neighbours(k as usize)));
            sum += 2.0 * own * variances[i];
        }
        (sum, diagonal)
    }

    /// The covariances of lambda, whose error is e'Be + linear'e, with coefficients whose error is
    /// influence'e, and its own variance.
    pub fn covariance(
        &self,
        linear: &[f64],
        influence: &DMatrix<f64>,
        residuals: &[f64],
        robust: bool,
    ) -> (DMatrix<f64>, DMatrix<f64>) {
        let n = residuals.len();
        let common = dot(residuals, residuals) / n as f64;
        let variances: Vec<f64> =
            residuals.iter().map(|e| if robust { e * e } else { common }).collect();
        let (skewness, kurtosis) = shape_of(residuals);
        let (mut own, diagonal) = self.squares(&variances);
        // The part of e_i² that moves with e_i joins the linear term, and the rest is independent.
        let linear = DMatrix::from_vec(n, 1, plus(linear, skewness * common.sqrt(), &diagonal));
        own += (kurtosis + 2.0 - skewness.powi(2)).max(0.0)
            * common.powi(2)
            * dot(&diagonal, &diagonal);
        let weighted = scale_rows(&linear, &variances);
        (cross(influence, &weighted), cross(&linear, &weighted).add_scalar(own))
    }
}

/// The points at which a cubic with a positive leading coefficient crosses zero upwards.
fn rising_roots(c: [f64; 4]) -> Result<Vec<f64>> {
    if !(c[3] > 0.0 && c.iter().all(|value| value.is_finite())) {
        return Ok(Vec::new());
    }
    let f = |h: f64| c[0] + h * (c[1] + h * (c[2] + h * c[3]));
    let spread = (c[2] * c[2] - 3.0 * c[3] * c[1]).max(0.0).sqrt();
    let [peak, dip] = [-spread, spread].map(|side| (side - c[2]) / (3.0 * c[3])).map(|h| (h, f(h)));
    let outward = |from, limit| find_root_towards(|h| Ok(f(h)), from, limit, 1.0, 1e-16);
    let left = if peak.1 > 0.0 { outward(peak, f64::NEG_INFINITY)? } else { None };
    let right = if dip.1 <= 0.0 { outward(dip, f64::INFINITY)? } else { None };
    Ok(left.into_iter().chain(right).collect())
}
