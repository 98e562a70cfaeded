//! How a regressor changes from place to place. Errors may share its patches and its jumps, which
//! no whitening models.

use crate::linalg::{Groups, dot};
use std::f64::consts::FRAC_PI_2;

/// The mean at each place. Single precision keeps the ties that rounding in the sums would break.
fn place_values(x: &[f64], places: &Groups) -> Vec<f32> {
    let centre = *x.to_vec().select_nth_unstable_by(x.len() / 2, f64::total_cmp).1;
    let centred = Vec::from_iter(x.iter().map(|value| value - centre));
    let largest = centred.iter().fold(f64::MIN_POSITIVE, |most, value| value.abs().max(most));
    let means = places.sums(&centred).into_iter().zip(places.sizes());
    means.map(|(sum, size)| (sum / size / largest) as f32).collect()
}

/// Whether neighbours differ in their mean of `x` less than half as often as any two places do.
pub fn is_patchy(x: &[f64], places: &Groups, neighbours: &[(usize, usize)]) -> bool {
    let values = Groups::by_key(place_values(x, places).into_iter().map(f32::to_bits));
    let differing = neighbours.iter().filter(|&&(i, j)| values.labels[i] != values.labels[j]);
    let alike: f64 = values.sizes().iter().map(|size| (size / places.count as f64).powi(2)).sum();
    2.0 * (differing.count() as f64) < (1.0 - alike) * neighbours.len() as f64
}

/// In proportion to the normal quantiles of the ranks, by Tukey's lambda approximation.
fn normal_scores(values: &[f32]) -> Vec<f64> {
    let mut order = Vec::from_iter(values.iter().copied().zip(0..));
    order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let (mut scores, mut below) = (vec![0.0; values.len()], 0);
    for tied in order.chunk_by(|a, b| a.0 == b.0) {
        let share = (2 * below + tied.len() + 1) as f64 / (2 * values.len() + 2) as f64;
        let score = share.powf(0.135) - (1.0 - share).powf(0.135);
        tied.iter().for_each(|&(_, place)| scores[place] = score);
        below += tied.len();
    }
    scores
}

/// The mean square of the steps between `neighbours` over their squared mean size, as a multiple of
/// what normal steps give. Ranks keep a skewed variable from counting, and ties are left to
/// `is_patchy`. The pairs come in `bands` of like lengths, since long steps are larger.
pub fn jumpiness(x: &[f64], places: &Groups, neighbours: &[(usize, usize)], bands: usize) -> f64 {
    let scores = normal_scores(&place_values(x, places));
    let steps = neighbours.iter().map(|&(i, j)| (scores[i] - scores[j]).abs());
    let steps = Vec::from_iter(steps.filter(|&step| step > 0.0));
    let of_band =
        |band: &[f64]| dot(band, band) * (band.len() as f64 / band.iter().sum::<f64>()).powi(2);
    let total: f64 = steps.chunks(steps.len().div_ceil(bands).max(1)).map(of_band).sum();
    total / steps.len().max(1) as f64 / FRAC_PI_2
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{assert_close, noise};

    #[test]
    fn only_jumps_make_a_regressor_jumpy() {
        let (n, white) = (4000, noise(4000, 2, 1));
        let (places, chain) = (Groups::singletons(n), Vec::from_iter((1..n).map(|i| (i, i - 1))));
        let of = |value: &dyn Fn(usize) -> f64| {
            jumpiness(&Vec::from_iter((0..n).map(value)), &places, &chain, 4)
        };
        let (plain, level) = (of(&|i| white[(i, 0)]), |i: usize| white[(i / 5, 1)]);
        assert_close(&[plain], &[1.0], 0.03);
        assert_close(&[of(&|i| -white[(i, 0)].exp())], &[plain], 1e-4);
        assert!(of(&|i| level(i) + 0.3 * white[(i, 0)]) > 1.2);
        assert!(of(&|i| f64::from(level(i) > 0.0)) < 1.0 && of(&|_| 3.0) == 0.0);
    }
}
