//! The likelihood of a [`StaticPanel`]. Each of its copies of the map adds one log-determinant, so
//! the search is that of a cross-section, for one copy.

use super::StaticPanel;
use super::covariance::{Quadratic, Scores};
use crate::engine::{Grid, LogDet, Within};
use crate::estimators::{Fit, full_basis, lag_model};
use crate::likelihood::near_root::{self, floor};
use crate::likelihood::{
    CombinedProfile, Projected, WithoutLag, gaussian_log_likelihood, maximise_above,
};
use crate::linalg::dense::{combine, plus};
use crate::linalg::periods::independent_maps;
use crate::linalg::{by_column, dot, require_variation};
use crate::{Error, Result};

/// The log-determinants of the lag and of the errors.
#[derive(Debug, Clone, Copy)]
pub enum Model<'a> {
    Lag(&'a LogDet<'a>),
    Error(&'a LogDet<'a>),
    Combined([&'a LogDet<'a>; 2]),
}

#[derive(Debug, Clone)]
pub struct PanelFit {
    pub fit: Fit,
    /// The number of independent maps that the residuals are worth.
    pub independent: f64,
    /// The variance of the spatial coefficients over what the likelihood implies.
    pub inflation: f64,
    /// As in [`crate::estimators::combined_model::Combined`].
    pub rival: Option<[f64; 3]>,
}

impl<'a> StaticPanel<'a> {
    fn on(&self, log_det: &LogDet<'a>) -> Result<Within<'a>> {
        let within = Within::new(log_det.map, self.within.periods, self.within.removed() > 0.0)?;
        if within.levels != self.within.levels {
            let message =
                "With effects of periods, `listw` and `listw2` must have the same islands.";
            return Err(Error::new("bad_weights", message));
        }
        Ok(within)
    }

    /// `free` levels of each map are not charged for, those that the effects remove among them.
    fn lag_profile(&self, log_det: &LogDet, free: f64) -> Projected {
        let units = self.within.units() + self.within.removed() - free;
        Projected(lag_model::profile(log_det, &self.y, &self.basis, units), free)
    }

    fn profile(&self, log_dets: [&'a LogDet<'a>; 2]) -> Result<CombinedProfile<'a>> {
        let (errors, removed) = (self.on(log_dets[1])?, self.within.removed());
        let y = [&self.y.own[..], &self.y.lag];
        let units = self.within.units() + removed;
        let profile = CombinedProfile::of_maps(log_dets, y, &self.basis, units, |z| errors.lag(z))?;
        Ok(profile.without_charges([removed; 2]).above(log_dets.map(|own| floor(own, removed))))
    }

    pub fn qmle(&self, model: Model<'a>, clustered: bool) -> Result<PanelFit> {
        let (removed, copies) = (self.within.removed(), self.within.copies());
        let mut rival = None;
        let (lag, error) = match model {
            Model::Lag(own) => {
                let profile = self.lag_profile(own, removed);
                require_variation(&[profile.0.least().sqrt()], &self.y.own, "lag model")?;
                let found = if removed > 0.0 {
                    maximise_above(own, &profile, floor(own, removed), Grid::SPACING)
                } else {
                    crate::likelihood::maximise_anywhere(own, &profile)
                };
                (Some((own, found?)), None)
            }
            Model::Error(own) => {
                let profile = self.profile([own; 2])?;
                let least = floor(own, removed);
                (
                    None,
                    Some((own, maximise_above(own, &WithoutLag(&profile), least, Grid::SPACING)?)),
                )
            }
            Model::Combined([lag, error]) => {
                let peaks = self.profile([lag, error])?.peaks()?;
                rival = peaks.get(1).map(|peak| {
                    let drop = copies * (peaks[0].height - peak.height);
                    [lag.spectrum.rho(peak.lag.gap), error.spectrum.rho(peak.error.gap), drop]
                });
                (Some((lag, peaks[0].lag)), Some((error, peaks[0].error)))
            }
        };
        let [rho, lambda] = [lag, error].map(|part| part.map(|(own, at)| own.spectrum.rho(at.gap)));
        let errors = error.map(|(own, _)| self.on(own)).transpose()?;
        let filter = |values: &[f64]| match errors.as_ref().zip(lambda) {
            Some((errors, lambda)) => errors.filter(lambda, values),
            None => values.to_vec(),
        };
        let filtered = lambda.map(|_| full_basis(&by_column(&self.x, filter)));
        let basis = filtered.as_ref().unwrap_or(&self.basis);
        let own = plus(&self.y.own, -rho.unwrap_or(0.0), &self.y.lag);
        let (beta, residuals) = basis.regress(&filter(&own));
        require_variation(&residuals, &self.y.own, "spatial model")?;

        let expected_lag = |rho: f64| {
            let mean = self.y.with_offset(combine(&self.x, beta.as_slice()));
            Ok(filter(&self.within.expected_lag(&self.within.map.parallel_resolvent(rho)?, &mean)))
        };
        let quadratic = || match (lag.zip(rho), error.zip(lambda).zip(errors.as_ref())) {
            (Some((_, rho)), Some(((_, lambda), errors))) => {
                Quadratic::of_both([&self.within, errors], [rho, lambda])
            }
            (Some(((own, _), at)), None) | (None, Some((((own, _), at), _))) => {
                Quadratic::of_one(&self.within, own, at)
            }
            (None, None) => Err(Error::numerical("The model has no spatial coefficient.")),
        };
        let (expected_lag, quadratic) =
            rayon::join(|| rho.map(expected_lag).transpose(), quadratic);
        let squares = dot(&residuals, &residuals);
        let independent = independent_maps(&residuals, self.within.map.n()).min(copies);
        let scores = Scores {
            panel: self,
            basis,
            expected_lag: expected_lag?,
            quadratic: quadratic?,
            residuals: &residuals,
            variance: squares / self.count(),
        };
        let (covariance, inflation) = scores.covariance(clustered.then_some(independent));
        let maxima = || [lag, error].into_iter().flatten().map(|part| part.1);
        let jacobian: f64 = maxima().map(|at| at.log_det - removed * at.gap.abs().ln()).sum();
        let fit = Fit {
            rho,
            beta,
            lambda,
            covariance,
            variance: scores.variance,
            log_likelihood: Some(
                gaussian_log_likelihood(squares, self.count()) + copies * jacobian,
            ),
            // With effects of periods the root is an estimate like any other.
            at_bound: maxima().any(|at| at.at_bound && (removed == 0.0 || at.gap > 1.0)),
            first_stage: None,
            residuals,
        };
        Ok(PanelFit { fit, independent, inflation, rival })
    }

    /// The likelihood ratio intervals of the spatial coefficients, as in [`near_root`], and the
    /// positions of the coefficients that stand for a level.
    pub fn near_root(
        &self,
        model: Model<'a>,
        critical: f64,
    ) -> Result<(Vec<[f64; 2]>, Vec<usize>)> {
        let (copies, removed) = (self.within.copies(), self.within.removed());
        let critical = critical / copies.sqrt();
        let levels = |own: &LogDet<'a>| {
            let (within, root) = (self.on(own)?, 1.0 / own.spectrum.radius);
            let differences = by_column(&self.basis.q, |values| within.filter(root, values));
            let (count, moved) = near_root::annihilated(&differences, &self.basis)?;
            Ok((removed + count as f64 / copies, Vec::from_iter(moved.iter().map(|own| own.0))))
        };
        let one = |own: &LogDet, gaps: [f64; 2]| vec![gaps.map(|gap| own.spectrum.rho(gap))];
        match model {
            Model::Lag(own) => {
                let (free, moved) = levels(own)?;
                Ok((
                    one(own, near_root::gaps(own, &self.lag_profile(own, free), free, critical)?),
                    moved,
                ))
            }
            Model::Error(own) => {
                let (free, moved) = levels(own)?;
                let profile = self.profile([own; 2])?.without_charges([free; 2]);
                Ok((one(own, near_root::gaps(own, &WithoutLag(&profile), free, critical)?), moved))
            }
            Model::Combined(both) => {
                let (lag, error) = (levels(both[0])?, levels(both[1])?);
                let ends =
                    near_root::both_ends(both, self.profile(both)?, [lag.0, error.0], critical)?;
                Ok((ends.to_vec(), near_root::united(lag.1, error.1)))
            }
        }
    }
}
