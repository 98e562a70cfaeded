//! Intervals for a QMLE that lies within a few standard errors of the root. They are ours.
//!
//! A constant among the regressors absorbs the level of the process, yet the likelihood still
//! charges log g for that level, which pushes the estimate away from the root. These intervals
//! invert the likelihood ratio without that charge, against the chi-squared distribution.

use super::{ErrorDesign, LagProfile, Profile, Projected, maximise_above};
use crate::Result;
use crate::engine::{Grid, LogDet, Map};
use crate::linalg::dense::{plus, symmetric_eigen};
use crate::linalg::roots::find_root_towards;
use crate::linalg::{Basis, cross};

/// An estimate is near the root within this many standard errors.
pub const NEAR: f64 = 4.0;

#[derive(Debug, Clone)]
pub struct Intervals {
    pub spatial: [f64; 2],
    /// For each coefficient that stands for a level, such as the intercept: its position in the
    /// basis, and its interval.
    pub levels: Vec<(usize, [f64; 2])>,
}

/// The estimates of the QMLE.
#[derive(Debug, Clone, Copy)]
pub struct Estimates<'a> {
    pub spatial: f64,
    pub beta: &'a [f64],
    pub beta_variances: &'a [f64],
    pub variance: f64,
}

/// The number of directions in X that I - W annihilates, and the positions of the coefficients
/// that they move, each with its squared loading.
fn levels(map: &Map, x: &Basis) -> Result<(usize, Vec<(usize, f64)>)> {
    let differences = map.weights.filter_columns(1.0 / map.spectrum()?.radius, &x.q);
    let (values, vectors) = symmetric_eigen(&cross(&differences, &differences))?;
    let count = values.iter().filter(|&&value| value < 1e-14).count();
    let inverse = x.r_inverse();
    let loadings = &inverse * vectors.columns(values.len() - count, count);
    let squares = (0..x.rank()).map(|j| (j, loadings.row(j).norm_squared()));
    Ok((count, squares.filter(|&(j, own)| own > 1e-12 * inverse.row(j).norm_squared()).collect()))
}

/// The widest and the narrowest gap that the likelihood ratio accepts; 0 if it accepts the root.
fn gaps(log_det: &LogDet, profile: &impl Profile, free: usize, critical: f64) -> Result<[f64; 2]> {
    let (grid, roots) = (log_det.grid, log_det.roots());
    // When every level is free the likelihood is flat this close to the root.
    let floor = if free as f64 >= roots.max(1.0) { 1e-4 / log_det.map.n() as f64 } else { 1e-11 };
    let best = maximise_above(log_det, profile, floor, Grid::SPACING)?;
    let top = best.log_det + profile.value(best.gap);
    let excess = |position: f64| {
        let gap = grid.gap_at(position);
        let value = log_det.reduced(gap)? + roots * gap.ln() + profile.value(gap);
        Ok(2.0 * (top - value) - critical * critical)
    };
    let start = (grid.position_of(best.gap), -critical * critical);
    let end = |limit: f64| find_root_towards(excess, start, limit, 0.5, 1e-8);
    let last = Grid::position(Grid::LAST);
    let narrowest = grid.position_of(floor).min(start.0);
    Ok([
        grid.gap_at(end(last)?.unwrap_or(last)),
        if excess(narrowest)? <= 0.0 {
            0.0
        } else {
            end(narrowest)?.map_or(0.0, |at| grid.gap_at(at))
        },
    ])
}

/// A level has a variance like 1 / g², so it is not identified if the root is accepted. Otherwise
/// that variance is taken part of the way to the narrowest gap. `critical` is a normal quantile.
pub fn error_model(
    log_det: &LogDet,
    y: &[f64],
    x: &Basis,
    fit: Estimates,
    critical: f64,
) -> Result<Intervals> {
    similar_error_model(log_det, log_det.map, y, x, fit, critical)
}

/// The same on a `map` that is similar to that of `log_det`, as weighted rows make it.
pub fn similar_error_model(
    log_det: &LogDet,
    map: &Map,
    y: &[f64],
    x: &Basis,
    fit: Estimates,
    critical: f64,
) -> Result<Intervals> {
    let (free, moved) = levels(map, x)?;
    let profile = ErrorDesign::new(map, x)?.profile(y).integrated();
    let ends = gaps(log_det, &profile, free, critical)?;
    let gap = log_det.spectrum.gap(fit.spatial);
    let growth = (1.0 / (gap * ends[1]) - 1.0 / (gap * gap)).max(0.0);
    let interval = |(j, loading): (usize, f64)| {
        let margin = critical * (fit.beta_variances[j] + fit.variance * loading * growth).sqrt();
        (j, [fit.beta[j] - margin, fit.beta[j] + margin])
    };
    Ok(Intervals {
        spatial: ends.map(|gap| log_det.spectrum.rho(gap)),
        levels: moved.into_iter().map(interval).collect(),
    })
}

/// `own` is y less any offset. A level moves in step with rho, whose interval it inherits.
pub fn lag_model(
    log_det: &LogDet,
    [own, lag]: [&[f64]; 2],
    x: &Basis,
    fit: Estimates,
    critical: f64,
) -> Result<Intervals> {
    let (free, moved) = levels(log_det.map, x)?;
    let ((steps, lag_rest), radius) = (x.regress(lag), log_det.spectrum.radius);
    let scaled: Vec<f64> = lag_rest.iter().map(|value| value / radius).collect();
    let differenced = x.residuals(&plus(own, -1.0 / radius, lag));
    let profile = LagProfile::new(&differenced, &scaled, (own.len() - x.rank()) as f64);
    let ends = gaps(log_det, &Projected(profile, free as f64), free, critical)?;
    let (spatial, given_rho) = (ends.map(|gap| log_det.spectrum.rho(gap)), x.gram_inverse());
    let interval = |(j, _): (usize, f64)| {
        let shifts = spatial.map(|rho| steps[j] * (fit.spatial - rho));
        let margin = critical * (fit.variance * given_rho[(j, j)]).sqrt();
        let (down, up) = (shifts[0].min(shifts[1]).min(0.0), shifts[0].max(shifts[1]).max(0.0));
        (j, [fit.beta[j] - margin.hypot(down), fit.beta[j] + margin.hypot(up)])
    };
    Ok(Intervals { spatial, levels: moved.into_iter().map(interval).collect() })
}
