//! Intervals for a QMLE that lies within a few standard errors of the root. They are ours.
//!
//! A constant among the regressors absorbs the level of the process, yet the likelihood still
//! charges log g for that level, which pushes the estimate away from the root. These intervals
//! invert the likelihood ratio without that charge, against the chi-squared distribution.

use super::{CombinedProfile, ErrorDesign, LagProfile, Profile, Projected, maximise_above};
use crate::Result;
use crate::engine::{Grid, LogDet, Map};
use crate::linalg::dense::{plus, symmetric_eigen};
use crate::linalg::roots::find_root_towards;
use crate::linalg::{Basis, cross};
use nalgebra::DMatrix;

/// An estimate is near the root within this many standard errors.
pub const NEAR: f64 = 4.0;
/// Below this gap the moment estimate is biased on some maps, by more than its standard error.
pub const BIASED_MOMENTS: f64 = 0.25;
/// In the combined model, the interval of rho spans its intervals at this many values of lambda.
const SLICES: usize = 60;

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

/// The positions of coefficients, each with its squared loading on the levels.
type Loadings = Vec<(usize, f64)>;

/// The number of directions in X that I - W annihilates, and the coefficients that they move.
fn levels(map: &Map, x: &Basis) -> Result<(f64, Loadings)> {
    let differences = map.weights.filter_columns(1.0 / map.spectrum()?.radius, &x.q);
    annihilated(&differences, x).map(|(count, moved)| (count as f64, moved))
}

/// The same from the `differences` of the basis.
pub fn annihilated(differences: &DMatrix<f64>, x: &Basis) -> Result<(usize, Loadings)> {
    let (values, vectors) = symmetric_eigen(&cross(differences, differences))?;
    let count = values.iter().filter(|&&value| value < 1e-14).count();
    let inverse = x.r_inverse();
    let loadings = &inverse * vectors.columns(values.len() - count, count);
    let squares = (0..x.rank()).map(|j| (j, loadings.row(j).norm_squared()));
    Ok((count, squares.filter(|&(j, own)| own > 1e-12 * inverse.row(j).norm_squared()).collect()))
}

/// The widest and the narrowest gap that the likelihood ratio accepts; 0 if it accepts the root.
pub fn gaps(
    log_det: &LogDet,
    profile: &impl Profile,
    free: f64,
    critical: f64,
) -> Result<[f64; 2]> {
    let best = maximise_above(log_det, profile, floor(log_det, free), Grid::SPACING)?;
    let lowest = best.log_det + profile.value(best.gap) - critical * critical / 2.0;
    gaps_above(log_det, profile, free, best.gap, lowest)
}

/// When every level is free the likelihood is flat this close to the root.
pub fn floor(log_det: &LogDet, free: f64) -> f64 {
    if free >= log_det.roots().max(1.0) { 1e-4 / log_det.map.n() as f64 } else { 1e-11 }
}

fn height(log_det: &LogDet, profile: &impl Profile, gap: f64) -> Result<f64> {
    Ok(log_det.reduced(gap)? + log_det.roots() * gap.ln() + profile.value(gap))
}

/// Those around the gap `inside` at which the likelihood falls to its `lowest`.
fn gaps_above(
    log_det: &LogDet,
    profile: &impl Profile,
    free: f64,
    inside: f64,
    lowest: f64,
) -> Result<[f64; 2]> {
    let (grid, floor) = (log_det.grid, floor(log_det, free));
    let excess = |position: f64| Ok(lowest - height(log_det, profile, grid.gap_at(position))?);
    let start =
        (grid.position_of(inside), excess(grid.position_of(inside))?.min(-f64::MIN_POSITIVE));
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
    // The estimate of moments may lie outside the interval, or past the root.
    let gap = log_det.spectrum.gap(fit.spatial).abs();
    let growth = (1.0 / (gap.min(ends[0]) * ends[1]) - 1.0 / (gap * gap)).max(0.0);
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
    let ends = gaps(log_det, &Projected(profile, free), free, critical)?;
    let (spatial, given_rho) = (ends.map(|gap| log_det.spectrum.rho(gap)), x.gram_inverse());
    let interval = |(j, _): (usize, f64)| {
        let shifts = spatial.map(|rho| steps[j] * (fit.spatial - rho));
        let margin = critical * (fit.variance * given_rho[(j, j)]).sqrt();
        let (down, up) = (shifts[0].min(shifts[1]).min(0.0), shifts[0].max(shifts[1]).max(0.0));
        (j, [fit.beta[j] - margin.hypot(down), fit.beta[j] + margin.hypot(up)])
    };
    Ok(Intervals { spatial, levels: moved.into_iter().map(interval).collect() })
}

/// The intervals of rho and of lambda in the combined model, and the positions of the coefficients
/// that stand for a level. They span every peak that the likelihood ratio accepts.
pub fn combined_model(
    log_dets: [&LogDet; 2],
    y: [&[f64]; 2],
    x: &Basis,
    critical: f64,
) -> Result<([[f64; 2]; 2], Vec<usize>)> {
    let (of_lag, of_error) = (levels(log_dets[0].map, x)?, levels(log_dets[1].map, x)?);
    let profile = CombinedProfile::new(log_dets, y, x)?;
    let ends = both_ends(log_dets, profile, [of_lag.0, of_error.0], critical)?;
    let [first, second] = [of_lag.1, of_error.1].map(|own| own.iter().map(|at| at.0).collect());
    Ok((ends, united(first, second)))
}

pub fn united(mut first: Vec<usize>, second: Vec<usize>) -> Vec<usize> {
    first.extend(second);
    first.sort_unstable();
    first.dedup();
    first
}

/// Those intervals from a `profile` that has not yet been spared its `free` levels.
pub fn both_ends(
    log_dets: [&LogDet; 2],
    profile: CombinedProfile,
    free: [f64; 2],
    critical: f64,
) -> Result<[[f64; 2]; 2]> {
    let [lag, error] = log_dets;
    let mut starts = Vec::from_iter(profile.peaks()?.iter().map(|peak| peak.error.gap));
    let (profile, least) = (profile.without_charges(free), floor(error, free[1]));
    starts.push(maximise_above(error, &profile, least, Grid::SPACING)?.gap);
    let at = |gap: f64| height(error, &profile, gap);
    let heights = starts.iter().map(|&gap| at(gap)).collect::<Result<Vec<_>>>()?;
    let lowest = heights.iter().copied().fold(f64::MIN, f64::max) - critical * critical / 2.0;
    let mut ends = [[0.0, f64::MAX]; 2];
    let mut span = |which: usize, [widest, narrowest]: [f64; 2]| {
        ends[which] = [widest.max(ends[which][0]), narrowest.min(ends[which][1])];
    };
    for (&start, _) in starts.iter().zip(heights).filter(|pair| pair.1 > lowest) {
        let own = gaps_above(error, &profile, free[1], start, lowest)?;
        span(1, own);
        let [from, to] = own.map(|gap| error.grid.position_of(gap.max(least)));
        for slice in 0..=SLICES {
            let gap = error.grid.gap_at(from + (to - from) * slice as f64 / SLICES as f64);
            let spare = 2.0 * (at(gap)? - lowest);
            if spare > 0.0 {
                span(0, gaps(lag, &profile.given(gap), free[0], spare.sqrt())?);
            }
        }
    }
    Ok([0, 1].map(|at| ends[at].map(|gap| log_dets[at].spectrum.rho(gap))))
}
