//! Zoom: the constant lag model fitted in a window around each unit (López, Angulo and Mur).
//! The rules for ties, islands and bounds are ours.

use super::lag_model::{self, Response};
use crate::engine::{LogDet, Map};
use crate::geometry::Neighbours;
use crate::linalg::Basis;
use crate::linalg::dense::{from_columns, join};
use crate::streams::or_missing;
use crate::weights::Weights;
use crate::{Result, Runtime};
use nalgebra::DMatrix;

pub const BOUND: f64 = 0.999;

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
