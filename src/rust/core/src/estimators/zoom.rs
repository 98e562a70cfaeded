//! Zoom: the constant lag model fitted in a window around each unit (López, Angulo and Mur).
//! The rules for ties, islands and bounds are ours.
//!
//! The paper cuts the links that leave a window, which biases rho downwards. By default we keep
//! them in Wy. The Jacobian is then that of the window's block of W, scaled up by the two-step
//! round trips that the block misses, and less the part that the regressors absorb.

use super::lag_model::{self, Response};
use super::qmle_covariance::covariance;
use crate::engine::{LogDet, Map, Spectrum};
use crate::geometry::{Neighbours, Points};
use crate::likelihood::{LagProfile, Profile, maximise};
use crate::linalg::dense::{eigenvalues, from_columns, join, plus, select};
use crate::linalg::{Basis, cross, dot};
use crate::streams::or_missing;
use crate::weights::Weights;
use crate::{Result, Runtime};
use nalgebra::{Complex, DMatrix};
use rayon::prelude::*;

pub const BOUND: f64 = 0.999;

#[derive(Debug, Clone, Copy)]
pub struct Settings<'a> {
    pub size: usize,
    /// Breaks ties at the window's edge; without it, all tied units are kept.
    pub rank: Option<&'a [usize]>,
    /// Keep the links to the outside?
    pub outside: bool,
}

/// One unit's estimates, and counts that describe its window.
#[derive(Debug, Clone)]
pub struct Local {
    /// Of rho, beta and the variance; NaN in a window that is rank deficient.
    pub estimates: Vec<f64>,
    pub errors: Vec<f64>,
    pub units: usize,
    pub islands: usize,
    /// The other units at the same location.
    pub repeats: usize,
}

/// Fits every unit's window. Also returns the columns of `x` that are not aliased on the whole map.
pub fn fit(
    weights: &Weights,
    points: &Points,
    y: &[f64],
    offset: Option<&[f64]>,
    mut x: DMatrix<f64>,
    settings: Settings,
    runtime: &Runtime,
) -> Result<(Vec<Local>, Vec<usize>)> {
    let (n, kept) = (weights.n(), Basis::new(&x).kept);
    x = select(&x, &kept);
    runtime.reserve((8 * n * (kept.len() + 4)) as f64, "the local estimates")?;
    let tree = Neighbours::new(points, n);
    runtime.plan(n);
    let y = Response::new(weights, y, offset);
    let local = |unit: usize| {
        let window = Window::new(weights, &tree, unit, settings, runtime)?;
        let found = window.fit(window.log_det()?.as_ref(), &y, &x)?;
        let [estimates, errors] = match found {
            Some((rho, y, x)) => window.inference(rho, &y, &x)?,
            None => [(); 2].map(|()| vec![f64::NAN; kept.len() + 2]),
        };
        runtime.advance(1);
        let repeats = tree.within(unit, 0.0).len() - 1;
        Ok(Local {
            estimates,
            errors,
            units: window.units.len(),
            islands: window.islands(),
            repeats,
        })
    };
    Ok(((0..n).into_par_iter().map(local).collect::<Result<_>>()?, kept))
}

#[derive(Debug)]
pub struct Window {
    pub units: Vec<usize>,
    /// The window's part of W. Without the outside it is row-standardised again.
    pub map: Map,
    /// With the outside: the round trips of its units over those that stay inside.
    trips: Option<f64>,
}

/// The data term of a window that keeps its links.
struct Linked {
    profile: LagProfile,
    /// The eigenvalues of W among the regressors, over its largest.
    absorbed: Vec<(f64, f64)>,
    trips: f64,
}

impl Linked {
    /// The sums of log(1 - rho a), a / (1 - rho a) and its square, over the absorbed eigenvalues a.
    fn sums(&self, gap: f64) -> [f64; 3] {
        let term = |&(re, im): &(f64, f64)| {
            let own = Complex::new(re, im);
            let rest = 1.0 - (1.0 - gap) * own;
            [rest.norm_sqr().ln() / 2.0, (own / rest).re, (own / rest).powi(2).re]
        };
        self.absorbed.iter().map(term).fold([0.0; 3], |a, b| [0, 1, 2].map(|at| a[at] + b[at]))
    }
}

impl Profile for Linked {
    fn value(&self, gap: f64) -> f64 {
        (self.profile.value(gap) - self.sums(gap)[0]) / self.trips
    }

    fn slope(&self, gap: f64) -> f64 {
        (self.profile.slope(gap) - self.sums(gap)[1]) / self.trips
    }
}

impl Window {
    pub fn new(
        weights: &Weights,
        tree: &Neighbours,
        unit: usize,
        settings: Settings,
        runtime: &Runtime,
    ) -> Result<Self> {
        runtime.check()?;
        let units = tree.window(unit, settings.size, settings.rank);
        let row = |&i: &usize| {
            weights.row(i).filter_map(|(j, w)| Some((units.binary_search(&j).ok()?, w))).collect()
        };
        let block = Weights::from_rows(units.iter().map(row))?;
        if !settings.outside {
            return Ok(Self {
                map: Map::new(block.row_standardised()?, runtime),
                units,
                trips: None,
            });
        }
        let back =
            |i: usize, j: usize| weights.row(j).find(|link| link.0 == i).map_or(0.0, |link| link.1);
        let all: f64 =
            units.iter().flat_map(|&i| weights.row(i).map(move |(j, w)| w * back(i, j))).sum();
        let inside = block.square_traces().0;
        let trips = Some(if inside > 0.0 { all / inside } else { 1.0 });
        Ok(Self { map: Map::new(block, runtime), units, trips })
    }

    pub fn islands(&self) -> usize {
        (0..self.units.len()).filter(|&i| self.map.weights.span(i).is_empty()).count()
    }

    /// `None` for a window without links.
    pub fn log_det(&self) -> Result<Option<LogDet<'_>>> {
        (self.islands() < self.units.len()).then(|| LogDet::new(&self.map)).transpose()
    }

    /// The local rho; NaN when the window is too small or [X, Wy, y] is rank deficient. `y` is on
    /// the whole map.
    pub fn estimate(
        &self,
        log_det: Option<&LogDet>,
        y: &Response,
        x: &DMatrix<f64>,
    ) -> Result<f64> {
        Ok(self.fit(log_det, y, x)?.map_or(f64::NAN, |found| found.0))
    }

    fn linked(&self, y: &Response, x: &Basis, trips: f64) -> Result<Linked> {
        let Spectrum { radius, smallest, .. } = *self.map.spectrum()?;
        let among = cross(&x.q, &self.map.weights.lag_columns(&x.q));
        let values = if among.is_empty() { Vec::new() } else { eigenvalues(&among)? };
        let scaled = |(re, im): (f64, f64)| (re.clamp(smallest, radius) / radius, im / radius);
        let lag: Vec<f64> = x.residuals(&y.lag).iter().map(|value| value / radius).collect();
        let count = (self.units.len() - x.rank()) as f64;
        let profile = LagProfile::new(&plus(&x.residuals(&y.own), -1.0, &lag), &lag, count);
        Ok(Linked { profile, absorbed: values.into_iter().map(scaled).collect(), trips })
    }

    /// The local rho, with the window's response and regressors.
    fn fit(
        &self,
        log_det: Option<&LogDet>,
        whole: &Response,
        x: &DMatrix<f64>,
    ) -> Result<Option<(f64, Response, Basis)>> {
        let (size, k) = (self.units.len(), x.ncols());
        let Some(log_det) = log_det.filter(|_| size >= k + 3) else { return Ok(None) };
        let local = |values: &[f64]| self.units.iter().map(|&i| values[i]).collect::<Vec<f64>>();
        let offset = whole.offset.as_deref().map(local);
        let mut y = Response { own: local(&whole.own), lag: local(&whole.lag), offset };
        if self.trips.is_none() {
            y.lag = self.map.weights.lag(&y.with_offset(y.own.clone()));
        }
        let all = join(&x.select_rows(&self.units), &from_columns(size, [&y.lag, &y.own]));
        let all = Basis::new(&all);
        if all.rank() < k + 2 {
            return Ok(None);
        }
        let x = all.leading(k);
        let found = match self.trips {
            None => lag_model::estimate(log_det, &y, &x).map(|fit| fit.rho),
            Some(trips) => maximise(log_det, &self.linked(&y, &x, trips)?)
                .map(|maximum| log_det.spectrum.rho(maximum.gap)),
        };
        or_missing(found.map(|rho| Some((rho.clamp(-BOUND, BOUND), y, x))), None)
    }

    /// Rho, beta and the variance at this rho, which may be a bound, and their standard errors from
    /// the window's information matrix.
    fn inference(&self, rho: f64, y: &Response, x: &Basis) -> Result<[Vec<f64>; 2]> {
        let (beta, residuals) = x.regress(&plus(&y.own, -rho, &y.lag));
        let (map, lost) = (&self.map, self.trips.map_or(0, |_| x.rank()));
        let n = (self.units.len() - lost) as f64;
        let variance = dot(&residuals, &residuals) / n;
        let resolvent = map.resolvent(rho)?;
        let traces = map.traces(&resolvent)?;
        let (plain, of_rho, of_beta) = if let Some(trips) = self.trips {
            let spectrum = map.spectrum()?;
            let [_, first, second] = self.linked(y, x, trips)?.sums(spectrum.gap(rho));
            let plain = trips * traces.plain - first * spectrum.radius;
            let square = trips * traces.square - second * spectrum.radius.powi(2);
            let (steps, rest) = x.regress(&y.lag);
            let of_rho = 1.0 / (dot(&rest, &rest) / variance + square - 2.0 * plain * plain / n);
            (plain, of_rho, variance * x.gram_inverse() + of_rho * &steps * steps.transpose())
        } else {
            let mean = y.with_offset(x.fitted(&beta));
            let expected = map.weights.lag(&resolvent.solve(&mean, false));
            let blocks = covariance(x, &expected, &traces, &residuals, false);
            (traces.plain, blocks.spatial[0], blocks.beta)
        };
        let of_variance = variance.powi(2) * (2.0 / n + (2.0 * plain / n).powi(2) * of_rho);
        let variances = [&[of_rho], of_beta.diagonal().as_slice(), &[of_variance]].concat();
        Ok([
            [&[rho], beta.as_slice(), &[variance]].concat(),
            variances.into_iter().map(f64::sqrt).collect(),
        ])
    }
}
