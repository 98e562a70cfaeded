//! The spatial dynamic panel y_t = rho W y_t + gamma y_t-1 + phi W y_t-1 + X_t beta + c + v_t, by
//! QMLE (Yu, de Jong and Lee 2008). Long vectors hold one period after another.

use super::lag_model::{self, Response};
use super::{bordered, panel_bias};
use crate::engine::{LogDet, Map, UnitSpace};
use crate::likelihood::{LagProfile, Profile, gaussian_log_likelihood, maximise};
use crate::linalg::dense::{columns, from_columns, invert_positive, plus};
use crate::linalg::{Basis, by_column, column, dot, require_variation};
use crate::simulation::Lags;
use crate::{Error, Result};
use nalgebra::{DMatrix, DVector};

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

#[derive(Debug)]
pub struct Panel<'a> {
    pub log_det: &'a LogDet<'a>,
    pub(super) projection: Projection,
    space: Option<&'a UnitSpace>,
    /// Without the first, which only starts the lags.
    pub periods: usize,
    /// The transformed regressors that survive, and which those are.
    x: DMatrix<f64>,
    pub kept: Vec<usize>,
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
}

pub fn lags_of(coefficients: &DVector<f64>) -> Lags {
    Lags { rho: coefficients[0], time: coefficients[1], space_time: coefficients[2] }
}

/// A projection takes some unit eigenvalues out of the determinant.
pub(crate) struct Projected(pub LagProfile, pub f64);

impl Profile for Projected {
    fn value(&self, gap: f64) -> f64 {
        self.0.value(gap) - self.1 * gap.ln()
    }

    fn slope(&self, gap: f64) -> f64 {
        self.0.slope(gap) - self.1 / gap
    }
}

/// W applied to each period.
pub fn lag_periods(map: &Map, values: &[f64]) -> Vec<f64> {
    values.chunks_exact(map.n()).flat_map(|period| map.weights.lag(period)).collect()
}

/// Each unit's mean over the periods.
pub fn unit_means(values: &[f64], n: usize) -> Vec<f64> {
    let mut means = vec![0.0; n];
    values.chunks_exact(n).for_each(|period| {
        crate::linalg::dense::axpy(&mut means, n as f64 / values.len() as f64, period)
    });
    means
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
        };
        let within = by_column(x, |values| panel.transform(values));
        let floor = |j: usize, length: f64| {
            (1e-7 * length).max(1e-11 * dot(column(x, j), column(x, j)).sqrt())
        };
        panel.kept = Basis::with_floor(&within, floor).kept;
        panel.x = crate::linalg::dense::select(&within, &panel.kept);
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

    /// The units left in each period.
    pub(super) fn units(&self) -> f64 {
        (self.log_det.map.n() - self.removed()) as f64
    }

    /// `y` holds every period, the first included.
    pub fn fit(&self, y: &[f64], correct: bool) -> Result<PanelFit> {
        let (log_det, map) = (self.log_det, self.log_det.map);
        let (n, periods, removed) = (map.n(), self.periods as f64, self.removed() as f64);
        let lagged = lag_periods(map, y);
        let response = Response {
            own: self.transform(&y[n..]),
            lag: self.transform(&lagged[n..]),
            offset: None,
        };
        let past = [y, &lagged].map(|values| self.transform(&values[..y.len() - n]));
        require_variation(&past[0], y, "model of fixed effects alone")?;
        let z = Basis::new(&from_columns(
            y.len() - n,
            past.iter().map(Vec::as_slice).chain(columns(&self.x)),
        ));
        if z.rank() < 2 + self.x.ncols() || self.units() * (periods - 1.0) < z.rank() as f64 + 3.0 {
            return Err(Error::new(
                "not_identified",
                "The lags of the response are collinear with the regressors and the fixed effects. The model adds those lags itself: leave them out of `formula`, or use more periods.",
            ));
        }
        let maximum = maximise(
            log_det,
            &Projected(lag_model::profile(log_det, &response, &z, self.units()), removed),
        )?;
        let estimate = lag_model::estimate_at(log_det, &response, &z, maximum)?;
        let (squares, count) =
            (dot(&estimate.residuals, &estimate.residuals), self.units() * periods);
        let variance = squares / count;

        // The observed information, with the variance concentrated out, in closed form.
        let traces = map.traces_at(estimate.rho)?;
        let of_root = log_det.spectrum.radius / maximum.gap;
        let (plain, square) =
            (traces.plain - removed * of_root, traces.square - removed * of_root * of_root);
        let (carried, rest) = z.regress(&response.lag);
        let information =
            dot(&rest, &rest) / variance + periods * (square - 2.0 * plain * plain / self.units());
        let of_rho =
            invert_positive(&DMatrix::from_element(1, 1, information), "The information on rho")?;
        let mixed = DMatrix::from_row_slice(1, z.rank(), (-of_rho[0] * &carried).as_slice());
        let covariance = bordered(
            &of_rho,
            &mixed,
            &(variance * z.gram_inverse() + of_rho[0] * &carried * carried.transpose()),
        );
        let uncorrected = estimate.beta.insert_row(0, estimate.rho);
        let qmle = PanelFit {
            coefficients: uncorrected.clone(),
            covariance,
            uncorrected,
            residuals: estimate.residuals,
            variance,
            log_likelihood: gaussian_log_likelihood(squares, count)
                + periods * (maximum.log_det - removed * maximum.gap.ln()),
            at_bound: maximum.at_bound,
        };
        if !correct {
            return Ok(qmle);
        }
        let (coefficients, covariance) = panel_bias::correct(self, &qmle, plain)?;
        let trend = z.fitted(&coefficients.rows(1, z.rank()).into_owned());
        let residuals = plus(&plus(&response.own, -coefficients[0], &response.lag), -1.0, &trend);
        let variance = dot(&residuals, &residuals) / (self.units() * (periods - 1.0));
        Ok(PanelFit {
            covariance: covariance * (variance / qmle.variance),
            coefficients,
            residuals,
            variance,
            ..qmle
        })
    }
}
