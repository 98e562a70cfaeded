//! Zoom: the constant lag model fitted in a window around each unit (López, Angulo and Mur).
//! The rules for ties, islands and bounds are ours.

use super::lag_model::{self, Response};
use super::qmle_covariance::covariance;
use crate::engine::{LogDet, Map};
use crate::geometry::{Neighbours, Points};
use crate::linalg::dense::{from_columns, join, plus, select};
use crate::linalg::{Basis, dot};
use crate::streams::or_missing;
use crate::weights::Weights;
use crate::{Result, Runtime};
use nalgebra::DMatrix;
use rayon::prelude::*;

pub const BOUND: f64 = 0.999;

#[derive(Debug, Clone, Copy)]
pub struct Settings<'a> {
    pub size: usize,
    /// As in `Window::new`.
    pub rank: Option<&'a [usize]>,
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
    let local = |unit: usize| {
        let window = Window::new(weights, &tree, unit, settings.size, settings.rank, runtime)?;
        let found = window.fit(window.log_det()?.as_ref(), y, offset, &x)?;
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
    /// The window's part of W, row-standardised again.
    pub map: Map,
}

impl Window {
    /// `rank` breaks ties at the window's edge; without it, all tied units are kept.
    pub fn new(
        weights: &Weights,
        tree: &Neighbours,
        unit: usize,
        size: usize,
        rank: Option<&[usize]>,
        runtime: &Runtime,
    ) -> Result<Self> {
        runtime.check()?;
        let units = tree.window(unit, size, rank);
        let row = |&i: &usize| {
            weights.row(i).filter_map(|(j, w)| Some((units.binary_search(&j).ok()?, w))).collect()
        };
        let local = Weights::from_rows(units.iter().map(row))?.row_standardised()?;
        Ok(Self { map: Map::new(local, runtime), units })
    }

    pub fn islands(&self) -> usize {
        (0..self.units.len()).filter(|&i| self.map.weights.span(i).is_empty()).count()
    }

    /// `None` for a window without links.
    pub fn log_det(&self) -> Result<Option<LogDet<'_>>> {
        (self.islands() < self.units.len()).then(|| LogDet::new(&self.map)).transpose()
    }

    /// The local rho; NaN when the window is too small or [X, Wy, y] is rank deficient.
    pub fn estimate(
        &self,
        log_det: Option<&LogDet>,
        y: &[f64],
        offset: Option<&[f64]>,
        x: &DMatrix<f64>,
    ) -> Result<f64> {
        Ok(self.fit(log_det, y, offset, x)?.map_or(f64::NAN, |found| found.0))
    }

    /// The local rho, with the window's response and regressors.
    fn fit(
        &self,
        log_det: Option<&LogDet>,
        y: &[f64],
        offset: Option<&[f64]>,
        x: &DMatrix<f64>,
    ) -> Result<Option<(f64, Response, Basis)>> {
        let (size, k) = (self.units.len(), x.ncols());
        let Some(log_det) = log_det.filter(|_| size >= k + 3) else { return Ok(None) };
        let local = |values: &[f64]| self.units.iter().map(|&i| values[i]).collect::<Vec<f64>>();
        let y = Response::new(&self.map.weights, &local(y), offset.map(local).as_deref());
        let all = join(&x.select_rows(&self.units), &from_columns(size, [&y.lag, &y.own]));
        let all = Basis::new(&all);
        if all.rank() < k + 2 {
            return Ok(None);
        }
        let x = all.leading(k);
        let found = lag_model::estimate(log_det, &y, &x);
        or_missing(found.map(|fit| Some((fit.rho.clamp(-BOUND, BOUND), y, x))), None)
    }

    /// Rho, beta and the variance at this rho, which may be a bound, and their standard errors from
    /// the window's information matrix.
    fn inference(&self, rho: f64, y: &Response, x: &Basis) -> Result<[Vec<f64>; 2]> {
        let (map, n) = (&self.map, self.units.len() as f64);
        let (beta, residuals) = x.regress(&plus(&y.own, -rho, &y.lag));
        let variance = dot(&residuals, &residuals) / n;
        let resolvent = map.resolvent(rho)?;
        let traces = map.traces(&resolvent)?;
        let expected = map.weights.lag(&resolvent.solve(&y.with_offset(x.fitted(&beta)), false));
        let blocks = covariance(x, &expected, &traces, &residuals, false);
        let of_rho = blocks.spatial[0];
        let of_variance = variance.powi(2) * (2.0 / n + (2.0 * traces.plain / n).powi(2) * of_rho);
        let variances = [&[of_rho], blocks.beta.diagonal().as_slice(), &[of_variance]].concat();
        Ok([
            [&[rho], beta.as_slice(), &[variance]].concat(),
            variances.into_iter().map(f64::sqrt).collect(),
        ])
    }
}
