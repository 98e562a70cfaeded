//! 2SLS of the lag model on a [`StaticPanel`].

use super::{Model, PanelFit, StaticPanel};
use crate::Result;
use crate::engine::LogDet;
use crate::estimators::Fit;
use crate::estimators::instruments::{FirstStage, single_instrument, two_stage};
use crate::linalg::dense::{combine, from_columns, join};
use crate::linalg::periods::independent_maps;
use crate::linalg::{by_column, columns, cross, dot};
use nalgebra::DMatrix;

impl StaticPanel<'_> {
    /// The instruments are the spatial lags of the regressors up to `order`, and then with `best`
    /// the expected Wy.
    pub fn two_stage(&self, order: usize, best: bool, clustered: bool) -> Result<PanelFit> {
        let (within, map, y) = (&self.within, self.within.map, &self.y);
        map.runtime.reserve(6.0 * (self.x.len() * (order + 1)) as f64, "the instruments")?;
        let (mut lags, mut last) = (DMatrix::zeros(y.own.len(), 0), self.x.clone());
        for _ in 0..order {
            last = by_column(&last, |values| within.lag(values)) / map.spectrum()?.radius;
            lags = join(&lags, &last);
        }
        let mut stage = two_stage(&y.own, &y.lag, &self.x, &lags)?;
        if best {
            let replaced_start = Some(stage.rho)
                .filter(|&rho| map.spectrum().is_ok_and(|spectrum| !spectrum.admits(rho)));
            if replaced_start.is_some() {
                let start = self.qmle(Model::Lag(&LogDet::new(map)?), false)?.fit;
                (stage.rho, stage.beta) = (start.rho.unwrap_or(0.0), start.beta);
            }
            let mean = y.with_offset(combine(&self.x, stage.beta.as_slice()));
            let expected = within.expected_lag(&map.resolvent(stage.rho)?, &mean);
            let dropped = stage.first_stage.dropped;
            stage =
                two_stage(&y.own, &y.lag, &self.x, &single_instrument(&expected, &self.basis)?)?;
            stage.first_stage = FirstStage { dropped, replaced_start, ..stage.first_stage };
        }
        let (influence, residuals) = (&stage.influence, stage.residuals);
        let variance = dot(&residuals, &residuals) / (self.count() - influence.ncols() as f64);
        let covariance = if clustered {
            let scores = columns(influence).map(|own| self.unit_scores(own, &residuals));
            self.clustered(&from_columns(map.n(), scores))
        } else {
            variance * cross(influence, influence)
        };
        // The effects have taken degrees of freedom that the first stage did not see.
        let first = stage.first_stage;
        let freedom = first.freedom.saturating_sub(y.own.len() - self.count() as usize);
        let statistic = first.statistic * freedom as f64 / first.freedom as f64;
        let independent = independent_maps(&residuals, map.n()).min(within.copies());
        let fit = Fit {
            rho: Some(stage.rho),
            beta: stage.beta,
            lambda: None,
            covariance,
            residuals,
            variance,
            log_likelihood: None,
            at_bound: false,
            first_stage: Some(FirstStage { statistic, freedom, ..first }),
        };
        Ok(PanelFit { fit, independent, inflation: 1.0, rival: None })
    }
}
