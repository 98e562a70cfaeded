//! Accuracy of the estimators of the unilateral autoregression.

use super::{Run, Tally, accuracy};
use crate::Result;
use crate::estimators::unilateral::{Settings, fit};
use crate::simulation::unilateral_grid;
use nalgebra::DMatrix;

/// The accuracy of alpha, beta and gamma; the last is missing in the product form.
pub fn measures(
    side: usize,
    truth: [f64; 3],
    settings: Settings,
    critical: f64,
    run: &Run,
) -> Result<Tally> {
    run.runtime.reserve(30.0 * (side * side * rayon::current_num_threads()) as f64, "the study")?;
    run.each(9, |stream| {
        let mut grid = DMatrix::from_vec(side, side, run.innovations.draw(stream, side * side));
        unilateral_grid(&mut grid, truth);
        let found = fit(&grid, settings, run.runtime)?;
        let of = |j: usize| {
            found.coefficients.get(j).map_or([f64::NAN; 3], |&value| {
                accuracy(value, truth[j], found.covariance[(j, j)], critical)
            })
        };
        Ok((0..3).flat_map(of).collect())
    })
}
