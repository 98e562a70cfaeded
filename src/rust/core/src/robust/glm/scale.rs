//! How far the scale of the slopes is in posterior. A fit averages them over the part of the field that
//! the outcomes cannot show, and corrects that only to first order. A slope of 0 stays where it is.

use crate::linalg::dot;
use crate::regression::glm::Family;

const STEP: f64 = 1e-4;
/// Binomial slopes shrink with the fit's own view of the field, so it understates a large share. On
/// exponential fields with a range of two steps, that is by about 1 plus this many times the share,
/// and by up to `MOST_UNDERSTATED`.
const UNDERSTATED: f64 = 40.0;
const MOST_UNDERSTATED: f64 = 4.0;
/// More trials at a place show more of its field, so that cap is the root of this over their number.
/// From 3 to 100 of them, it is about the least that holds a slope whose noise differs over the map.
const ENOUGH_TRIALS: f64 = 50.0;
/// Where there is no field, three fits in four find a share below this many parts in the number of
/// trials. A small sample inflates binomial slopes by about as much.
const BY_CHANCE: f64 = 4.0;

/// The share by which the slopes would shrink if the `posteriors` about the rows' `predictors` were
/// ignored. `noises` are the variances of their working responses.
fn shrinkage(family: Family, predictors: &[f64], noises: &[f64], posteriors: &[f64]) -> f64 {
    let (mut sum, mut total) = (0.0, 0.0);
    for ((&at, noise), posterior) in predictors.iter().zip(noises).zip(posteriors) {
        let own = family.weight(at);
        // A row that tells more leaves less posterior.
        let gain = |to: f64| (family.weight(to) / own - 1.0) / noise;
        let bias = |to: f64| family.blur(to) * posterior / (1.0 + gain(to) * posterior);
        let fall = (bias(at - STEP) - bias(at + STEP)) / (2.0 * STEP);
        let weight = (1.0 - posterior / noise).max(0.0) / noise;
        (sum, total) = (sum + weight * fall, total + weight);
    }
    (sum / total).max(0.0)
}

/// The true slopes may be between these multiples of what the fit estimates. `together` holds, for
/// each row, the trials that share its value of the field.
pub fn range(
    family: Family,
    predictors: &[f64],
    noises: &[f64],
    posteriors: &[f64],
    together: &[f64],
) -> [f64; 2] {
    let share = shrinkage(family, predictors, noises, posteriors);
    if family == Family::Poisson {
        return [-share, share].map(f64::exp);
    }
    let trials: f64 =
        predictors.iter().zip(noises).map(|(&at, noise)| 1.0 / (noise * family.weight(at))).sum();
    let excess = (share - BY_CHANCE / trials).max(0.0);
    if excess == 0.0 {
        return [(-share).exp(), 1.0];
    }
    // Each row counts by its part of the field's effective number of parameters.
    let parts =
        Vec::from_iter(posteriors.iter().zip(noises).map(|(posterior, noise)| posterior / noise));
    let fewness = Vec::from_iter(together.iter().map(|trials| (ENOUGH_TRIALS / trials).sqrt()));
    let most = (dot(&parts, &fewness) / parts.iter().sum::<f64>()).clamp(1.0, MOST_UNDERSTATED);
    [-share, excess * (1.0 + UNDERSTATED * excess).min(most)].map(f64::exp)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::assert_close;

    #[test]
    fn the_shrinkage_is_that_of_a_slope_averaged_over_a_small_error() {
        let posterior = 0.01_f64;
        for (family, link) in [
            (Family::Logit, (|mean| (mean / (1.0 - mean)).ln()) as fn(f64) -> f64),
            (Family::Probit, |mean| (mean - 0.5) * std::f64::consts::TAU.sqrt()),
        ] {
            let averaged =
                (family.mean(1e-3 - posterior.sqrt()) + family.mean(1e-3 + posterior.sqrt())) / 2.0;
            let found = shrinkage(family, &[0.0], &[1.0 / family.weight(0.0)], &[posterior]);
            assert_close(&[found / (1.0 - link(averaged) / 1e-3)], &[1.0], 0.01);
        }
        assert_eq!(range(Family::Poisson, &[0.0], &[1.0], &[0.0], &[1.0]), [1.0; 2]);
    }

    #[test]
    fn a_field_that_chance_could_give_does_not_stretch_the_slopes() {
        let most = |n: usize| {
            range(Family::Logit, &vec![0.0; n], &vec![4.0; n], &vec![0.1; n], &vec![1.0; n])[1]
        };
        assert_eq!(most(100), 1.0);
        assert!(most(10_000) > 1.03);
    }
}
