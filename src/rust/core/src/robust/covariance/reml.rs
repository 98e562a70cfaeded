//! The restricted likelihood of a whitening, from the cross-products of the whitened [X y].

use crate::linalg::{cross, vectorised};
use nalgebra::DMatrix;

/// The data from which a whitening is chosen.
#[derive(Debug, Clone, Copy)]
pub struct Sample<'a> {
    /// Independent maps of [X y], with a row for each place.
    pub layers: &'a [DMatrix<f64>],
    /// The cross-products of further rows of [X y], which have variance 1.
    pub known: Option<&'a DMatrix<f64>>,
    /// For a GLM, the variance of the noise at each place of each layer, which is infinite where
    /// there are no rows. It is known up to a factor, which is at `least` this.
    pub noises: &'a [&'a [f64]],
    pub least: f64,
}

/// Of the finite values.
pub fn harmonic_mean(values: &[f64]) -> f64 {
    let count = values.iter().filter(|value| value.is_finite()).count();
    count as f64 / values.iter().map(|value| 1.0 / value).sum::<f64>()
}

impl<'a> Sample<'a> {
    /// With the same noise at every place, of which nothing is known.
    pub fn new(layers: &'a [DMatrix<f64>], known: Option<&'a DMatrix<f64>>) -> Self {
        Self { layers, known, noises: &[], least: 0.0 }
    }

    pub fn typical_noise(&self) -> f64 {
        if self.noises.is_empty() { 1.0 } else { harmonic_mean(&self.noises.concat()) }
    }

    /// How many rows the layers have at these places.
    pub fn count(&self, places: impl Iterator<Item = usize>) -> usize {
        let absent = |place: usize| self.noises.iter().filter(|at| at[place].is_infinite()).count();
        places.map(|place| self.layers.len() - absent(place)).sum()
    }

    pub fn width(&self) -> usize {
        self.layers[0].ncols()
    }

    pub fn gram(&self, transform: impl Fn(&DMatrix<f64>) -> DMatrix<f64>) -> DMatrix<f64> {
        let zero = DMatrix::zeros(self.width(), self.width());
        self.layers.iter().map(transform).fold(zero, |sum, rows| sum + cross(&rows, &rows))
    }
}

/// What is left of a cross-product matrix when its last column is regressed on the others.
#[derive(Debug, Clone, Copy)]
pub struct Sweep {
    /// log|X'X|, over the columns that are not aliased.
    pub log_det: f64,
    pub rank: usize,
    pub squares: f64,
}

impl Sweep {
    /// Reads the lower triangle.
    pub fn new(mut gram: DMatrix<f64>) -> Self {
        let size = gram.nrows();
        let floors: Vec<f64> = gram.diagonal().iter().map(|square| 1e-11 * square).collect();
        let (mut log_det, mut rank) = (0.0, 0);
        for j in 0..size - 1 {
            let (done, rest) = gram.as_mut_slice().split_at_mut((j + 1) * size);
            let pivots = &done[j * size..];
            if pivots[j] <= floors[j] {
                continue;
            }
            (log_det, rank) = (log_det + pivots[j].ln(), rank + 1);
            vectorised(
                #[inline(always)]
                || {
                    for (i, later) in (j + 1..).zip(rest.chunks_exact_mut(size)) {
                        let factor = pivots[i] / pivots[j];
                        for (a, b) in later[i..].iter_mut().zip(&pivots[i..]) {
                            *a -= factor * b;
                        }
                    }
                },
            );
        }
        let squares = gram[(size - 1, size - 1)].max(floors[size - 1]).max(f64::MIN_POSITIVE);
        Self { log_det, rank, squares }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Score {
    pub likelihood: f64,
    /// Of the whitened rows.
    pub variance: f64,
}

/// `gram` sums `count` rows of a variance that is unknown, but at least `least`. `known` sums any
/// further rows, of variance 1, which share the coefficients.
pub fn score(gram: DMatrix<f64>, count: usize, known: Option<&DMatrix<f64>>, least: f64) -> Score {
    let alone = Sweep::new(gram.clone());
    let freedom = count.saturating_sub(alone.rank).max(1) as f64;
    let variance = (alone.squares / freedom).max(least);
    let Some(known) = known else {
        let likelihood =
            -0.5 * (alone.log_det + freedom * variance.ln() + alone.squares / variance);
        return Score { likelihood, variance };
    };
    let at = |log_variance: f64| {
        let both = Sweep::new(&gram * (-log_variance).exp() + known);
        -0.5 * (count as f64 * log_variance + both.log_det + both.squares)
    };
    // With as many regressors as rows, their own residuals say nothing of the variance.
    let total = gram[(gram.nrows() - 1, gram.nrows() - 1)] / count as f64;
    let mut t = if count > alone.rank + 2 { variance } else { total.max(variance) }.ln();
    let mut likelihood = at(t);
    for _ in 0..10 {
        let (below, above) = (at(t - 0.1), at(t + 0.1));
        let curvature = (2.0 * likelihood - below - above).max(1e-6);
        let next = (t + (0.05 * (above - below) / curvature).clamp(-2.0, 2.0)).max(least.ln());
        let value = at(next);
        if value <= likelihood + 0.01 {
            break;
        }
        (t, likelihood) = (next, value);
    }
    Score { likelihood, variance: t.exp() }
}

/// The first of the candidates with the highest likelihood.
pub fn likeliest<T>(candidates: impl IntoIterator<Item = (T, Score)>) -> Option<(T, Score)> {
    let finite = candidates.into_iter().filter(|candidate| candidate.1.likelihood.is_finite());
    finite.reduce(|best, next| if next.1.likelihood > best.1.likelihood { next } else { best })
}
