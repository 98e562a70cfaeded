//! Scores for autocorrelation in least squares residuals, with their exact moments.

use crate::engine::LeftNull;
use crate::linalg::dense::{by_column, columns, row_squares};
use crate::linalg::periods::{independent_maps, maps, mixed};
use crate::linalg::{Basis, cross, dot, product};
use crate::weights::{SparseMatrix, Weights, multiply};

/// S = (W + W') / 2, which is all of W that e'We sees.
#[derive(Debug)]
pub struct Symmetrised {
    matrix: SparseMatrix,
    /// tr S², which is half of tr(W² + W'W).
    square_trace: f64,
}

/// The law of e'We / e'e when e = Mu, with u white noise and M an orthogonal projector.
#[derive(Debug, Clone)]
pub struct Moments {
    pub mean: f64,
    pub variance: f64,
    /// The rank of M.
    freedom: f64,
    /// (MSM)_ii / M_ii: weights on e_i² that estimate the mean of e'We under unequal variances.
    centring: Vec<f64>,
    /// The exact variance of e'We - mean · e'e over the expectation of its robust estimate.
    robust_scale: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Score {
    /// e'We / e'e.
    pub ratio: f64,
    /// The signed root of the LM statistic.
    pub z: f64,
    /// `ratio` standardised by its exact moments.
    pub exact_z: f64,
    /// The score that is robust to heteroskedasticity.
    pub robust_z: f64,
    /// The same, centred and scaled for the projection.
    pub exact_robust_z: f64,
}

/// The same for the residuals of several maps. Both scores are centred and scaled.
#[derive(Debug, Clone, Copy)]
pub struct PooledScore {
    pub ratio: f64,
    pub mean: f64,
    pub variance: f64,
    pub z: f64,
    pub robust_z: f64,
    /// The number of independent maps that the residuals are worth.
    pub independent: f64,
}

impl Symmetrised {
    pub fn new(weights: &Weights) -> Self {
        let mut matrix = weights.matrix() + weights.transposed();
        matrix.scale(0.5);
        Self { square_trace: dot(matrix.data(), matrix.data()), matrix }
    }

    fn apply(&self, x: &[f64]) -> Vec<f64> {
        multiply::<1>(&self.matrix, x.as_chunks().0).into_flattened()
    }

    /// The sum of s_ij² a_i a_j.
    fn squared_form(&self, a: &[f64]) -> f64 {
        let rows = self.matrix.outer_iterator().zip(a);
        rows.map(|(row, own)| own * row.iter().map(|(j, s)| s * s * a[j]).sum::<f64>()).sum()
    }

    /// e'We / e'e.
    pub fn ratio(&self, residuals: &[f64]) -> f64 {
        dot(residuals, &self.apply(residuals)) / dot(residuals, residuals)
    }

    /// The signed root of the LM statistic, from e'We / e'e.
    pub fn lm_root(&self, ratio: f64) -> f64 {
        self.matrix.rows() as f64 * ratio / (2.0 * self.square_trace).sqrt()
    }

    /// Moments for the M that projects out `basis` and the left null vectors, if given.
    ///
    /// For an orthonormal B, tr MS = -tr B'SB and tr (MS)² = tr S² - 2|SB|² + |B'SB|². The null
    /// vectors P have disjoint supports and P'SP = I, so they add no dense work.
    pub fn moments(&self, basis: &Basis, null: Option<&LeftNull>) -> Moments {
        let (n, u) = (self.matrix.rows(), &basis.q);
        let su = by_column(u, |x| self.apply(x));
        let inner = cross(u, &su);
        let mut trace = -inner.trace();
        // E e_i² e_j² = M_ii M_jj + 2 M_ij², and within a small class M_ij is far from 0.
        let mut shared_squares = vec![0.0; n];
        let mut square = self.square_trace - 2.0 * su.norm_squared() + inner.norm_squared();
        let (mut leverage, mut diagonal) = (vec![0.0; n], vec![0.0; n]);
        for ((own, lagged), turned) in
            columns(u).zip(columns(&su)).zip(columns(&product(u, &inner)))
        {
            for i in 0..n {
                leverage[i] += own[i] * own[i];
                diagonal[i] += own[i] * (turned[i] - 2.0 * lagged[i]);
            }
        }
        if let Some(null) = null {
            let (lagged_square, lagged_own) = self.lag_null(null);
            trace -= null.count as f64;
            square += null.count as f64 - 2.0 * lagged_square;
            for &(unit, _, value) in &null.entries {
                leverage[unit] += value * value;
                shared_squares[unit] = value * value;
                diagonal[unit] += value * (value - 2.0 * lagged_own[unit]);
            }
            for (own, lagged) in columns(u).zip(columns(&su)) {
                let shared = null.coefficients::<1>(lagged.as_chunks().0).into_flattened();
                square += 2.0 * dot(&shared, &shared);
                for &(unit, class, value) in &null.entries {
                    diagonal[unit] += 2.0 * value * shared[class] * own[unit];
                }
            }
        }
        let freedom = (n - basis.rank() - null.map_or(0, |null| null.count)) as f64;
        let spread = square - trace * trace / freedom;
        let kept: Vec<f64> = leverage.iter().map(|h| 1.0 - h).collect();
        let centre = |(d, kept): (&f64, &f64)| if *kept > 1e-10 { d / kept } else { 0.0 };
        Moments {
            mean: trace / freedom,
            freedom,
            variance: if spread > 1e-10 * self.square_trace {
                2.0 * spread / (freedom * (freedom + 2.0))
            } else {
                0.0
            },
            centring: diagonal.iter().zip(&kept).map(centre).collect(),
            robust_scale: spread
                / (self.squared_form(&kept) + 2.0 * self.squared_form(&shared_squares)),
        }
    }

    /// |SP|², and for each unit the entry of SP in the column of its own class.
    fn lag_null(&self, null: &LeftNull) -> (f64, Vec<f64>) {
        let mut member = vec![None; self.matrix.rows()];
        null.entries.iter().for_each(|&(unit, class, value)| member[unit] = Some((class, value)));
        let (mut square, mut own) = (0.0, vec![0.0; member.len()]);
        let mut sums = vec![0.0; null.count];
        for (unit, row) in self.matrix.outer_iterator().enumerate() {
            let touched = || {
                row.iter().filter_map(|(j, s)| member[j].map(|(class, value)| (class, s * value)))
            };
            touched().for_each(|(class, part)| sums[class] += part);
            own[unit] = member[unit].map_or(0.0, |(class, _)| sums[class]);
            touched().for_each(|(class, _)| square += std::mem::take(&mut sums[class]).powi(2));
        }
        (square, own)
    }

    pub fn score(&self, residuals: &[f64], moments: &Moments) -> Score {
        let total = dot(residuals, residuals);
        let ratio = self.ratio(residuals);
        let shares: Vec<f64> = residuals.iter().map(|e| e * e / total).collect();
        let robust_variance = 2.0 * self.squared_form(&shares);
        Score {
            ratio,
            z: self.lm_root(ratio),
            exact_z: (ratio - moments.mean) / moments.variance.sqrt(),
            robust_z: ratio / robust_variance.sqrt(),
            exact_robust_z: (ratio - dot(&moments.centring, &shares))
                / (moments.robust_scale * robust_variance).sqrt(),
        }
    }

    /// `moments` are those of one map, and `x` holds the regressors of all. Each regressor takes
    /// its own autocorrelation from the mean, as far as the errors vary over time as it does.
    pub fn pooled_score(&self, residuals: &[f64], x: &Basis, moments: &Moments) -> PooledScore {
        let n = self.matrix.rows();
        let form = |a: &[f64], b: &[f64]| -> f64 {
            a.chunks_exact(n).zip(b.chunks_exact(n)).map(|(a, b)| dot(a, &self.apply(b))).sum()
        };
        let periods = maps(residuals, n) / dot(residuals, residuals).sqrt();
        let (over_time, shares) = (cross(&periods, &periods), row_squares(&periods));
        let (mut trace, mut freedom) = (moments.mean * moments.freedom, moments.freedom);
        for own in columns(&x.q) {
            let seen = mixed(own, &over_time);
            trace -= form(own, &seen);
            freedom -= dot(own, &seen);
        }
        let (ratio, mean) = (form(periods.as_slice(), periods.as_slice()), trace / freedom);
        let independent = independent_maps(residuals, n);
        let variance = moments.variance * (moments.freedom + 2.0) / (independent * freedom + 2.0);
        let centre = dot(&moments.centring, &shares) + mean - moments.mean;
        let robust = 2.0 * moments.robust_scale * self.squared_form(&shares) / independent;
        let (z, robust_z) = ((ratio - mean) / variance.sqrt(), (ratio - centre) / robust.sqrt());
        PooledScore { ratio, mean, variance, z, robust_z, independent }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Runtime;
    use crate::engine::Map;
    use crate::fixtures::{self, assert_close};
    use nalgebra::DMatrix;

    #[test]
    fn moments_match_the_dense_projector() {
        for weights in fixtures::standardised_maps() {
            let (n, w) = (weights.n(), weights.to_dense());
            let null = LeftNull::new(&Map::new(weights.clone(), &Runtime::default())).unwrap();
            let basis = Basis::new(&weights.filter_columns(1.0, &fixtures::noise(n, 3, 1)));
            let difference = DMatrix::identity(n, n) - &w;
            let range = Basis::new(&difference).q;
            let m = &range * range.transpose() - &basis.q * basis.q.transpose();
            let (mw, freedom) = (&m * &w, m.trace());
            let mean = mw.trace() / freedom;
            let second =
                ((&mw * &m * w.transpose()).trace() + (&mw * &mw).trace() + mw.trace().powi(2))
                    / (freedom * (freedom + 2.0));
            let moments = Symmetrised::new(&weights).moments(&basis, Some(&null));
            assert_close(&[moments.mean, moments.variance], &[mean, second - mean * mean], 1e-9);
            let centring = (&mw * &m).diagonal().component_div(&m.diagonal());
            assert_close(&moments.centring, centring.as_slice(), 1e-8);
        }
    }
}
