//! The likelihood of the model with a spatial lag and autocorrelated errors.
//!
//! At a given lambda it is that of a lag model in the filtered data. With M scaled by its largest
//! eigenvalue, (I - lambda M)Z = (I - M)Z + g MZ, so one triangular factor of [(I - M)Z MZ] stands
//! in for the data at every lambda.

use super::{LagProfile, Maximum, Profile, Projected, locate, maximise_above, maximise_from};
use crate::engine::{Grid, LogDet};
use crate::linalg::dense::{combine, from_columns, join, plus};
use crate::linalg::{Basis, by_column, column, columns, dot};
use crate::{Error, Result};
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::cell::RefCell;

/// Rows that are reduced together: few enough to stay in the processor's cache.
const BAND: usize = 2048;

/// A local maximum of the likelihood.
#[derive(Debug, Clone, Copy)]
pub struct Peak {
    pub lag: Maximum,
    pub error: Maximum,
    /// The log-likelihood, less a constant.
    pub height: f64,
}

/// A function of lambda's gap, with rho, beta and the variance concentrated out.
pub struct CombinedProfile<'a> {
    lag: &'a LogDet<'a>,
    error: &'a LogDet<'a>,
    /// The reduced (I - M)Z and MZ, for Z = [X, (I - W)y, Wy].
    differences: DMatrix<f64>,
    lags: DMatrix<f64>,
    /// The levels whose log g is not charged, in the lag and in the errors; see `near_root`.
    free: [f64; 2],
    /// The innovations for each copy of the log-determinants, before any level is freed.
    units: f64,
    /// The narrowest gaps that are searched.
    floors: [f64; 2],
    /// A `Profile` cannot fail, so the first failure of the search for rho waits here.
    failure: RefCell<Option<Error>>,
}

/// The R of a QR factorisation, whatever the rank.
fn triangle(x: &DMatrix<f64>) -> DMatrix<f64> {
    let reduce = |start: usize| {
        x.rows(start, BAND.min(x.nrows() - start)).into_owned().qr().unpack_r().transpose()
    };
    let parts: Vec<_> = (0..x.nrows()).into_par_iter().step_by(BAND).map(reduce).collect();
    from_columns(x.ncols(), parts.iter().flat_map(columns)).transpose().qr().unpack_r()
}

/// The regression at one lambda.
struct Filtered {
    x: Basis,
    z: DMatrix<f64>,
    profile: Projected,
}

impl<'a> CombinedProfile<'a> {
    /// `own` is y less any offset, and `lagged` is Wy.
    pub fn new(log_dets: [&'a LogDet<'a>; 2], y: [&[f64]; 2], x: &Basis) -> Result<Self> {
        let weights = &log_dets[1].map.weights;
        Self::of_maps(log_dets, y, x, weights.n() as f64, |values| weights.lag(values))
    }

    /// For vectors that hold several maps of this many `units`, to which `error_lag` applies M.
    pub fn of_maps(
        [lag, error]: [&'a LogDet<'a>; 2],
        [own, lagged]: [&[f64]; 2],
        x: &Basis,
        units: f64,
        error_lag: impl Fn(&[f64]) -> Vec<f64>,
    ) -> Result<Self> {
        let (n, width) = (own.len(), x.rank() + 2);
        lag.map.runtime.reserve((6 * n * width) as f64, "filtering the regressors")?;
        let scaled: Vec<f64> = lagged.iter().map(|value| value / lag.spectrum.radius).collect();
        let responses = [x.residuals(&plus(own, -1.0, &scaled)), x.residuals(&scaled)];
        let z = join(&x.q, &from_columns(n, responses));
        let lags = by_column(&z, error_lag) / error.spectrum.radius;
        let reduced = triangle(&join(&(z - &lags), &lags));
        Ok(Self {
            lag,
            error,
            differences: reduced.columns(0, width).into_owned(),
            lags: reduced.columns(width, width).into_owned(),
            free: [0.0; 2],
            units,
            floors: [0.0; 2],
            failure: RefCell::new(None),
        })
    }

    pub fn without_charges(self, free: [f64; 2]) -> Self {
        Self { free, ..self }
    }

    /// Where the likelihood is flat at the root, the searches end at these gaps.
    pub fn above(self, floors: [f64; 2]) -> Self {
        Self { floors, ..self }
    }

    /// The likelihood of rho's gap at this gap of lambda.
    pub(super) fn given(&self, gap: f64) -> Projected {
        self.filtered(gap).profile
    }

    fn count(&self) -> f64 {
        self.units - self.free[0].max(self.free[1])
    }

    fn filtered(&self, gap: f64) -> Filtered {
        let z = &self.differences + gap * &self.lags;
        let k = z.ncols() - 2;
        let x = Basis::with_floor(&z.columns(0, k).into_owned(), |_, _| 0.0);
        let [differenced, lagged] = [k, k + 1].map(|j| x.residuals(column(&z, j)));
        let profile = LagProfile::new(&differenced, &lagged, self.count());
        Filtered { x, z, profile: Projected(profile, self.free[0]) }
    }

    fn maximise_lag(&self, profile: &Projected) -> Result<Maximum> {
        maximise_above(self.lag, profile, self.floors[0], Grid::SPACING)
    }

    fn best_lag(&self, profile: &Projected) -> Option<Maximum> {
        let keep = |failure| self.failure.replace(self.failure.take().or(Some(failure)));
        self.maximise_lag(profile).map_err(keep).ok()
    }

    fn climb(&self, start: f64) -> Result<Peak> {
        let error = maximise_from(self.error, self, start, self.floors[1]);
        let error = self.failure.take().map_or(error, Err)?;
        let profile = self.filtered(error.gap).profile;
        let lag = self.maximise_lag(&profile)?;
        let data = profile.value(lag.gap) - self.free[1] * error.gap.ln();
        Ok(Peak { lag, error, height: error.log_det + lag.log_det + data })
    }

    /// The distinct peaks, the highest first. There are often two, with rho and lambda swapped.
    /// Where log-determinants are free, every node is looked at. Elsewhere the search climbs from
    /// the lag model, from the mirror image of that peak, and from the error model.
    pub fn peaks(&self) -> Result<Vec<Peak>> {
        let mut peaks = vec![self.climb(1.0)?];
        let starts = if self.lag.is_exact() && self.error.is_exact() {
            self.peak_nodes()?
        } else {
            let mirrored = peaks[0].lag.gap.min(0.99 * self.error.grid.widest_gap);
            vec![mirrored, locate(self.error, &WithoutLag(self))?]
        };
        for start in starts {
            let peak = self.climb(start)?;
            if peaks.iter().all(|known| (known.error.gap / peak.error.gap).ln().abs() > 1e-3) {
                peaks.push(peak);
            }
        }
        peaks.sort_by(|a, b| b.height.total_cmp(&a.height));
        Ok(peaks)
    }

    fn peak_nodes(&self) -> Result<Vec<f64>> {
        let point = |node| {
            let gap = self.error.gap(node);
            Ok((gap, self.error.at_node(node)? + self.value(gap)))
        };
        let first = self.error.grid.nearest(self.floors[1], Grid::SPACING);
        let nodes = (first..=Grid::LAST).step_by(Grid::SPACING as usize);
        // Without its charge, the root itself can be a peak.
        let beyond = (self.free[1] > 0.0).then_some(Ok((0.0, f64::MIN)));
        let points = beyond.into_iter().chain(nodes.map(point)).collect::<Result<Vec<_>>>()?;
        let tops = points.windows(3).filter(|near| near[1].1 > near[0].1.max(near[2].1));
        Ok(tops.map(|near| near[1].0).collect())
    }

    /// The slope of the data term in lambda's gap, at a given gap of rho.
    fn slope_at(&self, Filtered { x, z, .. }: &Filtered, lag_gap: f64) -> f64 {
        let k = z.ncols() - 2;
        let (beta, residuals) = x.regress(&plus(column(z, k), lag_gap, column(z, k + 1)));
        let mut weights = vec![0.0; k];
        x.kept.iter().zip(&beta).for_each(|(&j, value)| weights[j] = -value);
        weights.extend([1.0, lag_gap]);
        let change = dot(&residuals, &combine(&self.lags, &weights));
        -self.count() * change / dot(&residuals, &residuals)
    }
}

impl Profile for CombinedProfile<'_> {
    fn value(&self, gap: f64) -> f64 {
        let profile = self.filtered(gap).profile;
        let best = self.best_lag(&profile);
        best.map_or(f64::NAN, |best| best.log_det + profile.value(best.gap))
            - self.free[1] * gap.ln()
    }

    /// What is concentrated out is at its best, so its own change adds nothing.
    fn slope(&self, gap: f64) -> f64 {
        let filtered = self.filtered(gap);
        let best = self.best_lag(&filtered.profile);
        best.map_or(f64::NAN, |best| self.slope_at(&filtered, best.gap)) - self.free[1] / gap
    }
}

/// The same at rho = 0.
pub struct WithoutLag<'a, 'b>(pub &'b CombinedProfile<'a>);

impl Profile for WithoutLag<'_, '_> {
    fn value(&self, gap: f64) -> f64 {
        self.0.filtered(gap).profile.value(1.0) - self.0.free[1] * gap.ln()
    }

    fn slope(&self, gap: f64) -> f64 {
        self.0.slope_at(&self.0.filtered(gap), 1.0) - self.0.free[1] / gap
    }
}
