//! The part of a field that is finer than the chosen one. A single trial cannot take it as
//! overdispersion, so it shrinks the slopes, but it leaves the residuals of close places alike.

use crate::linalg::Groups;
use crate::linalg::dense::times;
use crate::robust::covariance::{Domain, FIRST_POOLS};

/// In standard errors. Less may be chance, and would widen intervals where there is no field.
const CLEAR: f64 = 2.0;

/// A lower bound on its variance: the covariance of the working `residuals` of close places, each
/// weighted by the inverse of its variance. Fitting the field lowers that by the covariance of its
/// errors there, `shared`. The `cells` are the places, period after period.
pub fn variance(
    domain: &Domain,
    cells: &Groups,
    residuals: &[f64],
    variances: &[f64],
    shared: f64,
) -> f64 {
    let places = domain.basis.places();
    // There the field is chosen without pools, and the shrinkage is small beside the interval.
    if places <= FIRST_POOLS {
        return 0.0;
    }
    let (weights, pairs) =
        (Vec::from_iter(variances.iter().map(|own| own.recip())), domain.basis.close_pairs());
    let over_pairs = |values: &[f64]| -> f64 {
        let in_period = |own: &[f64]| pairs.iter().map(|&(i, j)| own[i] * own[j]).sum::<f64>();
        cells.sums(values).chunks(places).map(in_period).sum()
    };
    let information = over_pairs(&weights);
    let covariance = over_pairs(&times(residuals, &weights)) / information + shared;
    if covariance * information.sqrt() > CLEAR { covariance } else { 0.0 }
}
