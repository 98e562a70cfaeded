//! The QMLE of a dynamic [`Panel`], with or without a correction of its bias.

use super::lag_model::{self, Response};
use super::panel::{Correction, Panel, PanelFit, lag_periods};
use super::{bordered, panel_adjusted, panel_bias};
use crate::likelihood::{Projected, gaussian_log_likelihood, maximise_anywhere};
use crate::linalg::dense::{columns, from_columns, invert_positive, plus};
use crate::linalg::{Basis, dot, require_variation};
use crate::{Error, Result};
use nalgebra::DMatrix;

impl Panel<'_> {
    /// `y` holds every period, the first included.
    pub fn fit(&self, y: &[f64], correction: Correction) -> Result<PanelFit> {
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
        let maximum = maximise_anywhere(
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
                + periods * (maximum.log_det - removed * maximum.gap.abs().ln()),
            at_bound: maximum.at_bound,
            correction,
            flat: false,
        };
        let (coefficients, covariance, peak) = match correction {
            Correction::None => return Ok(qmle),
            Correction::Asymptotic => {
                let (coefficients, covariance) = panel_bias::correct(self, &qmle, plain)?;
                (coefficients, covariance, true)
            }
            Correction::Exact => {
                let offset = (periods - 1.0) * self.time_effects_bias(estimate.rho, plain)?;
                panel_adjusted::adjust(self, &qmle, [&response.lag, &past[0], &past[1]], offset)?
            }
        };
        let trend = z.fitted(&coefficients.rows(1, z.rank()).into_owned());
        let residuals = plus(&plus(&response.own, -coefficients[0], &response.lag), -1.0, &trend);
        let variance = dot(&residuals, &residuals) / (self.units() * (periods - 1.0));
        // One step takes its covariance from the QMLE, whose variance is biased.
        let scale =
            if correction == Correction::Asymptotic { variance / qmle.variance } else { 1.0 };
        let covariance = covariance * scale;
        Ok(PanelFit { coefficients, covariance, residuals, variance, flat: !peak, ..qmle })
    }
}
