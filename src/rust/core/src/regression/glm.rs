//! Counts and yes-or-no outcomes: their working regression, and the plain GLM that iterates it.

use super::{Model, RootWeights, Solution};
use crate::linalg::dense::{combine, from_columns, plus, select};
use crate::linalg::{column, dot};
use crate::{Error, Result, Runtime};
use std::f64::consts::{FRAC_1_SQRT_2, TAU};

const MOST_STEPS: usize = 100;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Family {
    Poisson,
    Logit,
    Probit,
}

impl Family {
    /// The mean, its derivative and the variance. No mean gets closer than 1e-13 to 0 or 1.
    fn moments(self, predictor: f64) -> [f64; 3] {
        match self {
            Self::Poisson => [predictor.clamp(-30.0, 300.0).exp(); 3],
            Self::Logit => {
                let odds = predictor.clamp(-30.0, 30.0).exp();
                let variance = odds / (1.0 + odds).powi(2);
                [odds / (1.0 + odds), variance, variance]
            }
            Self::Probit => {
                let z = predictor.clamp(-7.3, 7.3);
                let [yes, no] = [-z, z].map(|z| 0.5 * libm::erfc(z * FRAC_1_SQRT_2));
                [yes, (-0.5 * z * z).exp() / TAU.sqrt(), yes * no]
            }
        }
    }

    pub fn mean(self, predictor: f64) -> f64 {
        self.moments(predictor)[0]
    }

    /// That of one trial in the working regression.
    pub fn weight(self, predictor: f64) -> f64 {
        let [_, rise, variance] = self.moments(predictor);
        rise * (rise / variance)
    }

    /// The bias of the working response for each unit of variance in the error of the `predictor`,
    /// by Laplace's method: 3/2 of the derivative of log mu', less that of log V.
    pub fn laplace_term(self, predictor: f64) -> f64 {
        let [mean, rise, variance] = self.moments(predictor);
        match self {
            Self::Poisson => 0.5,
            Self::Logit => 0.5 - mean,
            Self::Probit => {
                -1.5 * predictor.clamp(-7.3, 7.3) - (1.0 - 2.0 * mean) * rise / variance
            }
        }
    }

    /// The same if that error were simply ignored: half the derivative of log mu'.
    pub fn blur(self, predictor: f64) -> f64 {
        match self {
            Self::Probit => -0.5 * predictor.clamp(-7.3, 7.3),
            _ => self.laplace_term(predictor),
        }
    }

    /// A predictor that nearly gives `y`, which is a mean over `trials`.
    fn start(self, y: f64, trials: f64) -> f64 {
        let log_odds = || ((trials * y + 0.5) / (trials * (1.0 - y) + 0.5)).ln();
        match self {
            Self::Poisson => (y + 0.1 / trials).ln(),
            Self::Logit => log_odds(),
            Self::Probit => 0.6 * log_odds(),
        }
    }
}

/// What makes a `Model` a GLM. Its weights are then the trials, and its y the mean over them.
#[derive(Debug, Clone)]
pub struct Glm {
    pub family: Family,
    pub offset: Vec<f64>,
}

#[derive(Debug, Clone)]
pub enum Plain {
    /// The last working regression, and the linear predictor without the offset.
    Fitted(Box<Solution>, Vec<f64>),
    /// The likelihood has no maximum. These columns, or else the effects, run off to infinity.
    Separated(Vec<usize>),
}

pub fn no_convergence() -> Error {
    Error::new(
        "no_convergence",
        "The fit did not converge, so there are no slopes. Look for extreme counts, offsets or \
         regressors, and for regions with next to no events.",
    )
}

impl Glm {
    /// The working response of `observed` at a `predictor` without the offset, and its weights.
    pub fn working(&self, observed: &Model, predictor: &[f64]) -> (Vec<f64>, RootWeights) {
        let at = |row: usize| {
            let [mean, rise, variance] = self.family.moments(predictor[row] + self.offset[row]);
            let response = predictor[row] + (observed.y[row] - mean) / rise;
            (response, observed.roots.0[row] * rise / variance.sqrt())
        };
        let (response, roots) = (0..observed.rows()).map(at).unzip();
        (response, RootWeights(roots))
    }

    /// Whether each row is a single trial, which cannot be overdispersed.
    pub fn is_binary(&self, observed: &Model) -> bool {
        self.family != Family::Poisson && observed.roots.0.iter().all(|&root| root == 1.0)
    }

    /// A predictor, without the offset, that nearly gives the `observed` outcomes.
    pub fn start(&self, observed: &Model) -> Vec<f64> {
        let at = |row: usize| {
            self.family.start(observed.y[row], observed.roots.0[row].powi(2)) - self.offset[row]
        };
        (0..observed.rows()).map(at).collect()
    }

    pub fn fit(&self, observed: &Model, runtime: &Runtime) -> Result<Plain> {
        self.iterate(observed, |predictor| self.working(observed, predictor), runtime)
    }

    /// For counts with the variance mu + mu^2 / `theta`.
    pub fn fit_negative_binomial(
        &self,
        observed: &Model,
        theta: f64,
        runtime: &Runtime,
    ) -> Result<Plain> {
        // Fisher's scoring overshoots on counts far above their mean, and Newton's method on those
        // far below it. A `careful` step takes the larger of their weights.
        let working = |predictor: &[f64], careful: bool| {
            let (mut response, mut roots) = self.working(observed, predictor);
            for (row, &at) in predictor.iter().enumerate() {
                let spread = theta + self.family.mean(at + self.offset[row]);
                let more =
                    if careful { ((theta + observed.y[row]) / spread).max(1.0) } else { 1.0 };
                response[row] = at + (response[row] - at) / more;
                roots.0[row] *= (more * theta / spread).sqrt();
            }
            (response, roots)
        };
        match self.iterate(observed, |predictor| working(predictor, true), runtime)? {
            Plain::Fitted(_, predictor) => {
                let (y, roots) = working(&predictor, false);
                let solution = Model { y, roots, ..observed.clone() }.solve(runtime)?;
                Ok(Plain::Fitted(Box::new(solution), predictor))
            }
            separated => Ok(separated),
        }
    }

    /// Iteratively reweighted least squares, on the `working` response and weights at a predictor.
    fn iterate(
        &self,
        observed: &Model,
        working: impl Fn(&[f64]) -> (Vec<f64>, RootWeights),
        runtime: &Runtime,
    ) -> Result<Plain> {
        let (n, mut model) = (observed.rows(), observed.clone());
        let mut predictor = self.start(observed);
        let mut slopes = vec![0.0; observed.x.ncols()];
        for _ in 0..MOST_STEPS {
            runtime.check()?;
            (model.y, model.roots) = working(&predictor);
            let solution = model.solve(runtime)?;
            let (kept, beta) = (&solution.basis.kept, solution.beta.as_slice());
            // Dividing the weighted residuals by tiny weights would lose their digits.
            let errors = from_columns(n, [model.errors(kept, beta)]);
            let rest = model.effects.remove(&errors, &model.roots, runtime)?;
            let effects = plus(errors.as_slice(), -1.0, rest.as_slice());
            let next = plus(&combine(&select(&model.x, kept), beta), 1.0, &effects);
            let step = plus(&next, -1.0, &std::mem::replace(&mut predictor, next.clone()));
            let longest = step.iter().fold(0.0, |most: f64, change| most.max(change.abs()));
            let gain = |(change, root): (&f64, &f64)| (root * change.abs().min(1.0)).powi(2);
            let gain = step.iter().zip(&model.roots.0).map(gain).sum::<f64>() / n as f64;
            if !gain.is_finite() {
                break;
            }
            // Rows keep moving while the likelihood does not: their weights are vanishing.
            if gain < 1e-10 && longest > 0.1 {
                let moves = |&(&j, new): &(&usize, &f64)| {
                    (new - slopes[j]).abs() * spread(column(&model.x, j)) > 1e-3 * longest
                };
                let running = kept.iter().zip(beta).filter(moves);
                return Ok(Plain::Separated(running.map(|pair| *pair.0).collect()));
            }
            if longest < 1e-8 || gain < 1e-18 {
                return Ok(Plain::Fitted(Box::new(solution), predictor));
            }
            kept.iter().zip(beta).for_each(|(&j, &new)| slopes[j] = new);
        }
        Err(no_convergence())
    }
}

/// The length of `x` about its mean.
fn spread(x: &[f64]) -> f64 {
    let centred = plus(x, -x.iter().sum::<f64>() / x.len() as f64, &vec![1.0; x.len()]);
    dot(&centred, &centred).sqrt()
}
