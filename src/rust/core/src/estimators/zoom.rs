//! Zoom: the constant lag model fitted in a window around each unit (López, Angulo and Mur).
//! The rules for ties, islands and bounds are ours.

use super::lag_model::{self, Response};
use crate::engine::{LogDet, Map};
use crate::geometry::{Neighbours, Points};
use crate::linalg::Basis;
use crate::linalg::dense::{from_columns, join, select};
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

/// One unit's estimate, and counts that describe its window.
#[derive(Debug, Clone, Copy)]
pub struct Local {
    pub rho: f64,
    pub units: usize,
    pub islands: usize,
    /// The other units at the same location.
    pub repeats: usize,
}

/// Fits every unit's window. Columns of `x` that are aliased on the whole map are left out.
pub fn fit(
    weights: &Weights,
    points: &Points,
    y: &[f64],
    offset: Option<&[f64]>,
    mut x: DMatrix<f64>,
    settings: Settings,
    runtime: &Runtime,
) -> Result<Vec<Local>> {
    x = select(&x, &Basis::new(&x).kept);
    let n = weights.n();
    let tree = Neighbours::new(points, n);
    runtime.plan(n);
    let local = |unit: usize| {
        let window = Window::new(weights, &tree, unit, settings.size, settings.rank, runtime)?;
        let rho = window.estimate(window.log_det()?.as_ref(), y, offset, &x)?;
        runtime.advance(1);
        let repeats = tree.within(unit, 0.0).len() - 1;
        Ok(Local { rho, units: window.units.len(), islands: window.islands(), repeats })
    };
    (0..n).into_par_iter().map(local).collect()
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
        let (size, k) = (self.units.len(), x.ncols());
        let Some(log_det) = log_det.filter(|_| size >= k + 3) else { return Ok(f64::NAN) };
        let local = |values: &[f64]| self.units.iter().map(|&i| values[i]).collect::<Vec<f64>>();
        let y = Response::new(&self.map.weights, &local(y), offset.map(local).as_deref());
        let all = join(&x.select_rows(&self.units), &from_columns(size, [&y.lag, &y.own]));
        let all = Basis::new(&all);
        if all.rank() < k + 2 {
            return Ok(f64::NAN);
        }
        or_missing(
            lag_model::estimate(log_det, &y, &all.leading(k))
                .map(|fit| fit.rho.clamp(-BOUND, BOUND)),
            f64::NAN,
        )
    }
}
