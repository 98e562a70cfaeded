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
    Cloglog,
}

impl Family {
    /// The mean, its derivative, the variance, and the derivative of the logarithm of the second.
    /// No probability gets closer than 1e-13 to 0 or 1.
    fn moments(self, predictor: f64) -> [f64; 4] {
        match self {
            Self::Poisson => {
                let mean = predictor.clamp(-300.0, 300.0).exp();
                [mean, mean, mean, 1.0]
            }
            Self::Logit => {
                let odds = predictor.clamp(-30.0, 30.0).exp();
                let (mean, variance) = (odds / (1.0 + odds), odds / (1.0 + odds).powi(2));
                [mean, variance, variance, 1.0 - 2.0 * mean]
            }
            Self::Probit => {
                let z = predictor.clamp(-7.3, 7.3);
                let [yes, no] = [-z, z].map(|z| 0.5 * libm::erfc(z * FRAC_1_SQRT_2));
                [yes, (-0.5 * z * z).exp() / TAU.sqrt(), yes * no, -z]
            }
            Self::Cloglog => {
                let hazard = predictor.clamp(-30.0, 3.4).exp();
                let (yes, no) = (-(-hazard).exp_m1(), (-hazard).exp());
                [yes, hazard * no, yes * no, 1.0 - hazard]
            }
        }
    }

    pub fn mean(self, predictor: f64) -> f64 {
        self.moments(predictor)[0]
    }

    /// The bias of the working response for each unit of variance in the error of the `predictor`,
    /// by Laplace's method: 3/2 of the derivative of log mu', less that of log V. Under the log link
    /// that error only moves the intercept, and correcting for it would bias the slopes.
    pub fn laplace_term(self, predictor: f64) -> f64 {
        let [mean, rise, variance, curvature] = self.moments(predictor);
        if self == Self::Poisson {
            0.0
        } else {
            1.5 * curvature - (1.0 - 2.0 * mean) * rise / variance
        }
    }

    /// A predictor that nearly gives `y`, which is a mean over `trials`.
    fn start(self, y: f64, trials: f64) -> f64 {
        let odds = (trials * y + 0.5) / (trials * (1.0 - y) + 0.5);
        match self {
            Self::Poisson => (y + 0.1 / trials).ln(),
            Self::Logit => odds.ln(),
            Self::Probit => 0.6 * odds.ln(),
            Self::Cloglog => odds.ln_1p().ln(),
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
            let [mean, rise, variance, _] = self.family.moments(predictor[row] + self.offset[row]);
            let response = predictor[row] + (observed.y[row] - mean) / rise;
            (response, observed.roots.0[row] * rise / variance.sqrt())
        };
        let (response, roots) = (0..observed.rows()).map(at).unzip();
        (response, RootWeights(roots))
    }

    /// Whether each outcome is a yes or a no, whose variance follows from its mean.
    pub fn is_binary(&self, observed: &Model) -> bool {
        self.family != Family::Poisson && observed.y.iter().all(|&y| y == 0.0 || y == 1.0)
    }

    /// The smallest count, or the fewest trials. Starting values and tolerances are measured in it,
    /// so that they go with the unit of the data.
    pub fn smallest(&self, observed: &Model) -> f64 {
        let size = |(y, root): (&f64, &f64)| {
            root * root * if self.family == Family::Poisson { *y } else { 1.0 }
        };
        let sizes = observed.y.iter().zip(&observed.roots.0).map(size);
        sizes.filter(|&size| size > 0.0).reduce(f64::min).unwrap_or(1.0)
    }

    /// Whether a `step` of the predictor takes each row that it moves towards its own outcome, so
    /// that any multiple of it would raise the likelihood.
    fn separates(&self, observed: &Model, step: &[f64], rounding: f64) -> bool {
        let towards = |(&change, &y): (&f64, &f64)| match y {
            0.0 => change <= rounding,
            1.0 if self.family != Family::Poisson => change >= -rounding,
            _ => change.abs() <= rounding,
        };
        step.iter().zip(&observed.y).all(towards)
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
        let (n, mut model, unit) = (observed.rows(), observed.clone(), self.smallest(observed));
        let start = |row: usize| {
            let trials = observed.roots.0[row].powi(2) / unit;
            self.family.start(observed.y[row], trials) - self.offset[row]
        };
        let mut predictor = Vec::from_iter((0..n).map(start));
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
            let gain = step.iter().zip(&model.roots.0).map(gain).sum::<f64>() / unit / n as f64;
            if !gain.is_finite() {
                break;
            }
            // Rows keep moving while the likelihood does not: their weights are vanishing.
            if gain < 1e-10 && longest > 0.01 && self.separates(observed, &step, 1e-7 * longest) {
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
