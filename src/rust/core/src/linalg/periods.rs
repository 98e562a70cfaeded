//! Long vectors that hold a map of `n` units for one period after another.

use super::dense::{axpy, cross, dot, from_columns, product, row_squares};
use nalgebra::DMatrix;

/// Each unit's mean over the periods.
pub fn unit_means(values: &[f64], n: usize) -> Vec<f64> {
    let mut means = vec![0.0; n];
    let share = n as f64 / values.len() as f64;
    values.chunks_exact(n).for_each(|period| axpy(&mut means, share, period));
    means
}

/// Helmert's orthonormal contrasts of the periods: one map fewer, and no effects of units.
pub fn contrasts(values: &[f64], n: usize) -> Vec<f64> {
    let (mut sums, mut result) = (values[..n].to_vec(), Vec::with_capacity(values.len() - n));
    for (count, period) in values.chunks_exact(n).enumerate().skip(1) {
        let (count, pairs) = (count as f64, sums.iter().zip(period));
        result.extend(pairs.map(|(sum, own)| (own - sum / count) * (count / (count + 1.0)).sqrt()));
        axpy(&mut sums, 1.0, period);
    }
    result
}

/// A column for each period.
pub fn maps(values: &[f64], n: usize) -> DMatrix<f64> {
    from_columns(n, values.chunks_exact(n))
}

/// Each new period is the combination of the old ones in a column of `mix`.
pub fn mixed(values: &[f64], mix: &DMatrix<f64>) -> Vec<f64> {
    product(&maps(values, values.len() / mix.nrows()), mix).data.into()
}

/// The number of independent maps that these are worth: (tr S)² / tr S², for their covariance S
/// over time. Only pairs of different units enter, which leaves both traces unbiased.
pub fn independent_maps(values: &[f64], n: usize) -> f64 {
    let scale = dot(values, values).sqrt();
    let maps = maps(values, n) / scale;
    let own = row_squares(&maps);
    let own = dot(&own, &own);
    ((1.0 - own) / (cross(&maps, &maps).norm_squared() - own))
        .abs()
        .min(maps.ncols() as f64)
        .max(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{assert_close, noise};

    #[test]
    fn contrasts_keep_the_sum_of_squares_about_the_means() {
        let values = noise(35, 1, 1);
        let (found, means) = (contrasts(values.as_slice(), 7), unit_means(values.as_slice(), 7));
        let about = values.norm_squared() - 5.0 * dot(&means, &means);
        assert_close(&[dot(&found, &found)], &[about], 1e-12);
    }

    #[test]
    fn copies_of_one_map_are_worth_one() {
        let distinct = noise(2000, 6, 2);
        assert!(independent_maps(distinct.as_slice(), 2000) > 5.9);
        assert_close(
            &[independent_maps(&distinct.as_slice()[..2000].repeat(6), 2000)],
            &[1.0],
            1e-9,
        );
    }
}
