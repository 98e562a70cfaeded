//! The spatial dynamic panel y_t = rho W y_t + gamma y_t-1 + phi W y_t-1 + X_t beta + c + v_t, by
//! QMLE (Yu, de Jong and Lee 2008). Long vectors hold one period after another.

use crate::Result;
use crate::engine::{LogDet, Map, Quadrature, UnitSpace, surviving};
use crate::linalg::by_column;
use crate::linalg::dense::{plus, select};
use crate::linalg::periods::unit_means;
use crate::simulation::Lags;
use nalgebra::{DMatrix, DVector};
use std::sync::OnceLock;

/// What is taken out of each period, beside each unit's mean over time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Projection {
    None,
    /// Time effects.
    Mean,
    /// The null space of I - W. Multiplying by I - W and then weighting by the pseudo-inverse of
    /// the new errors' covariance is this projection.
    UnitSpace,
}

/// What is done about the bias that comes from taking out unit means.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Correction {
    None,
    /// One step, from the bias of a long panel.
    Asymptotic,
    /// The adjusted likelihood.
    Exact,
}

#[derive(Debug)]
pub struct Panel<'a> {
    pub log_det: &'a LogDet<'a>,
    pub(super) projection: Projection,
    space: Option<&'a UnitSpace>,
    /// Without the first, which only starts the lags.
    pub periods: usize,
    /// The transformed regressors that survive, and which those are.
    pub(super) x: DMatrix<f64>,
    pub kept: Vec<usize>,
    eigenvalues: OnceLock<Quadrature>,
}

#[derive(Debug, Clone)]
pub struct PanelFit {
    /// rho, gamma, phi, then beta.
    pub coefficients: DVector<f64>,
    pub covariance: DMatrix<f64>,
    pub uncorrected: DVector<f64>,
    pub residuals: Vec<f64>,
    pub variance: f64,
    /// At the QMLE.
    pub log_likelihood: f64,
    pub at_bound: bool,
    pub correction: Correction,
    /// The adjusted likelihood has no peak.
    pub flat: bool,
}

pub fn lags_of(coefficients: &DVector<f64>) -> Lags {
    Lags { rho: coefficients[0], time: coefficients[1], space_time: coefficients[2] }
}

/// W applied to each period.
pub fn lag_periods(map: &Map, values: &[f64]) -> Vec<f64> {
    values.chunks_exact(map.n()).flat_map(|period| map.weights.lag(period)).collect()
}

impl<'a> Panel<'a> {
    /// `x` has a row for each unit in each period after the first.
    pub fn new(log_det: &'a LogDet<'a>, x: &DMatrix<f64>, projection: Projection) -> Result<Self> {
        let map = log_det.map;
        map.runtime.reserve((5 * x.len() + 20 * x.nrows()) as f64, "the panel")?;
        let space = (projection == Projection::UnitSpace).then(|| map.unit_space()).transpose()?;
        let mut panel = Self {
            log_det,
            projection,
            space,
            periods: x.nrows() / map.n(),
            x: DMatrix::zeros(0, 0),
            kept: Vec::new(),
            eigenvalues: OnceLock::new(),
        };
        let within = by_column(x, |values| panel.transform(values));
        panel.kept = surviving(x, &within).kept;
        panel.x = select(&within, &panel.kept);
        Ok(panel)
    }

    pub fn transform(&self, values: &[f64]) -> Vec<f64> {
        let map = self.log_det.map;
        let means = unit_means(values, map.n());
        let period = |values: &[f64]| {
            let mut within = plus(values, -1.0, &means);
            if let Some(space) = self.space {
                space.remove_null::<1>(within.as_chunks_mut().0);
            } else if self.projection == Projection::Mean {
                let mean = within.iter().sum::<f64>() / map.n() as f64;
                within.iter_mut().for_each(|value| *value -= mean);
            }
            within
        };
        values.chunks_exact(map.n()).flat_map(period).collect()
    }

    /// The eigenvalues that the projection removes. Time effects remove one only if W maps a
    /// constant to a constant; otherwise they are simply estimated.
    pub(super) fn removed(&self) -> usize {
        let map = self.log_det.map;
        match self.projection {
            Projection::None => 0,
            Projection::Mean => usize::from(
                map.known_roots() > 0 && (0..map.n()).all(|i| !map.weights.span(i).is_empty()),
            ),
            Projection::UnitSpace => map.known_roots(),
        }
    }

    /// Those of W that the projection leaves.
    pub(super) fn eigenvalues(&self) -> Result<&Quadrature> {
        if let Some(known) = self.eigenvalues.get() {
            return Ok(known);
        }
        // Work on several threads must stay outside the cell.
        let mut all = self.log_det.quadrature()?;
        let roots = self.log_det.roots() - self.removed() as f64;
        all.extend((roots > 0.0).then_some((self.log_det.spectrum.radius.into(), roots)));
        Ok(self.eigenvalues.get_or_init(|| all))
    }

    /// The bias of the score of rho in one period, from time effects that are simply estimated.
    /// `trace` is tr G.
    pub(super) fn time_effects_bias(&self, rho: f64, trace: f64) -> Result<f64> {
        let map = self.log_det.map;
        if self.projection != Projection::Mean || self.removed() > 0 {
            return Ok(0.0);
        }
        let sums = map.weights.lag(&map.resolvent(rho)?.solve(&vec![1.0; map.n()], false));
        Ok((sums.iter().sum::<f64>() - trace) / self.units())
    }

    /// The units left in each period.
    pub(super) fn units(&self) -> f64 {
        (self.log_det.map.n() - self.removed()) as f64
    }
}
