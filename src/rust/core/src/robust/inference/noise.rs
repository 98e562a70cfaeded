//! How much noise the score of each place should hold, whether or not its slope is its own.

use crate::linalg::dense::{plus, times};
use crate::linalg::{ROUNDING, dot};
use crate::robust::basis::Regions;

/// This share of the noise is judged by a place's own score, so that an outlier is not taken for a
/// field. More would take shared borders for noise.
const OWN: f64 = 0.1;

pub fn proportions(values: &[f64]) -> Vec<f64> {
    let total: f64 = values.iter().sum();
    values.iter().map(|value| value / total).collect()
}

/// The power of the `masses`, from 0 to 1, with which the `squares` grow. It is 0 if the user's
/// weights are precisions, and 1 if a heavy place is no more precise than a light one.
fn growth(squares: &[f64], masses: &[f64]) -> f64 {
    let seen = squares.iter().zip(masses).filter(|pair| *pair.0 > 0.0);
    let (y, x): (Vec<f64>, Vec<f64>) = seen.map(|(square, mass)| (square.ln(), mass.ln())).unzip();
    let mean = x.iter().sum::<f64>() / x.len() as f64;
    let x = Vec::from_iter(x.iter().map(|value| value - mean));
    (dot(&x, &y) / dot(&x, &x).max(ROUNDING)).clamp(0.0, 1.0)
}

/// The share of each place. Its score would have the variance in `white` if the whitened rows were
/// white noise. `masses` are the sums of the user's weights, if those differ.
pub fn shares(
    scores: &[f64],
    white: &[f64],
    masses: Option<&[f64]>,
    regions: &Regions,
) -> Vec<f64> {
    let own = times(scores, scores);
    let ratios = |expected: &[f64]| {
        Vec::from_iter(own.iter().zip(expected).map(|(own, of)| own / of.max(f64::MIN_POSITIVE)))
    };
    let mut expected = white.to_vec();
    if let Some(masses) = masses {
        let power = growth(&ratios(white), masses);
        expected.iter_mut().zip(masses).for_each(|(value, mass)| *value *= mass.powf(power));
    }
    let around = proportions(&times(&expected, &regions.local_means(&ratios(&expected))));
    plus(&around, OWN, &plus(&proportions(&own), -1.0, &around))
}
