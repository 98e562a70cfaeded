//! The I(1) and I(0) tests of Müller and Watson (2024), with exact p-values.

use super::residuals::Residuals;
use super::waves::{Support, with_constant};
use crate::geometry::PairSums;
use crate::linalg::dense::from_columns;
use crate::linalg::quadratic_forms::RatioTest;
use crate::linalg::roots::solve_rising;
use crate::linalg::{cross, require_variation};
use crate::{Error, Result};
use nalgebra::{DMatrix, DVector};
use std::sync::Arc;

/// Weak dependence means a mean correlation of at most this.
const WEAK: f64 = 0.03;
const MOST_WAVES: usize = 120;

/// The low-frequency weights of one set of locations and regressors, with their covariances.
#[derive(Debug, Clone)]
pub struct Persistence {
    pub waves: DMatrix<f64>,
    sums: PairSums,
}

#[derive(Debug, Clone)]
pub struct Calibrated {
    pub test: RatioTest,
    pub nulls: Vec<DMatrix<f64>>,
    /// The c or g of the alternative with power 0.5.
    pub alternative: f64,
}

fn too_few_waves(q: usize, found: usize) -> Error {
    let message = format!(
        "`q` is {q}, but these locations and regressors leave only {found} waves. Use a smaller \
         `q` or more locations."
    );
    Error::new("bad_q", message)
}

impl Persistence {
    /// The regressors must span a constant.
    pub fn new(support: &Support, residuals: &Residuals, q: usize) -> Result<Self> {
        let found = Self::up_to(support, residuals, q)?;
        if found.count() < q {
            return Err(too_few_waves(q, found.count()));
        }
        Ok(found)
    }

    /// With as many of `q` waves as there are.
    pub fn up_to(support: &Support, residuals: &Residuals, q: usize) -> Result<Self> {
        let compute = || Self::compute(support, residuals, q);
        let Residuals::Plain(x) = residuals else { return compute() };
        let key = || support.key("persistence").with(x.q.as_slice()).with(&[q]);
        let numbers = |found: &Self| found.waves.len() + found.sums.numbers();
        let found = support.runtime.remember(key, compute, numbers)?;
        // The landmarks that a result reports must not depend on what was remembered.
        support.pairs()?;
        Ok(Arc::unwrap_or_clone(found))
    }

    fn compute(support: &Support, residuals: &Residuals, q: usize) -> Result<Self> {
        let waves = support.waves(residuals, q, |distance| -0.5 * distance)?.vectors;
        if waves.ncols() < 2 {
            return Err(too_few_waves(q, waves.ncols()));
        }
        let loadings = with_constant(&residuals.apply(&waves, true)?);
        Ok(Self { sums: PairSums::new(support.pairs()?, &loadings, support.runtime)?, waves })
    }

    /// The test with the fewest waves, from these on, that give it enough power.
    pub fn grow_until(
        &self,
        support: &Support,
        residuals: &Residuals,
        test: fn(&Self) -> Result<Calibrated>,
    ) -> Result<(Self, Calibrated)> {
        let mut current = self.clone();
        loop {
            let failure = match test(&current) {
                Err(error) if error.kind == "bad_q" => error,
                result => return result.map(|calibrated| (current, calibrated)),
            };
            let q = (current.count() + current.count() / 2).min(MOST_WAVES);
            let larger = Self::up_to(support, residuals, q)?;
            if larger.count() <= current.count() {
                let message = format!(
                    "No `q` gives the test enough power on these locations: there are only {} \
                     waves. Use more locations or fewer regressors.",
                    current.count()
                );
                return Err(Error::new(failure.kind, message));
            }
            current = larger;
        }
    }

    pub fn count(&self) -> usize {
        self.waves.ncols()
    }

    pub fn components(&self, y: &[f64]) -> Result<DVector<f64>> {
        let z = cross(&self.waves, &from_columns(y.len(), [y])).column(0).into_owned();
        require_variation(z.as_slice(), y, "regression")?;
        Ok(z)
    }

    fn without_constant(form: DMatrix<f64>) -> DMatrix<f64> {
        form.remove_row(0).remove_column(0)
    }

    /// Under the correlation exp(-c d). The waves sum to 0, so taking 1 from the kernel changes
    /// nothing but the rounding at small c.
    pub fn covariance(&self, c: f64) -> DMatrix<f64> {
        Self::without_constant(if c < 1.0 {
            self.sums.form(|d| (-c * d).exp_m1())
        } else {
            self.sums.covariance(c)
        })
    }

    /// Under Lévy-Brownian motion.
    fn levy(&self) -> DMatrix<f64> {
        Self::without_constant(self.sums.form(|d| -0.5 * d))
    }

    /// The test against the member of a family, indexed by the log of its parameter, with power 0.5.
    fn calibrate(
        &self,
        null: &DMatrix<f64>,
        family: impl Fn(f64) -> DMatrix<f64>,
        start: f64,
        largest: f64,
    ) -> Result<(RatioTest, f64)> {
        let power = |log_parameter: f64| {
            let alternative = family(log_parameter.exp());
            RatioTest::new(null, &alternative)?.power(&alternative)
        };
        let most = power(largest.ln())?;
        if most <= 0.5 {
            return Err(Error::new(
                "bad_q",
                format!(
                    "`q` is too small: with {} waves the test's power on these locations never exceeds {most:.2}, and it is built at 0.5. Use a larger `q`.",
                    self.count()
                ),
            ));
        }
        let parameter =
            solve_rising(|t| Ok(power(t)? - 0.5), start.ln(), [-30.0, largest.ln()], 1e-9)?.exp();
        Ok((RatioTest::new(null, &family(parameter))?, parameter))
    }

    /// The null hypothesis is a unit root.
    pub fn i1(&self) -> Result<Calibrated> {
        let levy = self.levy();
        let (test, alternative) =
            self.calibrate(&levy, |c| self.covariance(c), 10.0, self.sums.largest_rate())?;
        Ok(Calibrated { test, nulls: vec![levy], alternative })
    }

    /// The null hypothesis is weak dependence, and the p-value the worst over it.
    pub fn i0(&self) -> Result<Calibrated> {
        self.sums.require_distinct(WEAK)?;
        let at = |correlation: f64| Ok(self.covariance(self.sums.rate_for(correlation)?));
        let (null, levy): (DMatrix<f64>, _) = (at(0.001)?, self.levy());
        let even = null.trace() / levy.trace();
        let (test, alternative) = self.calibrate(&null, |g| &null + g * &levy, even, 1e9 * even)?;
        let nulls = (0..30)
            .map(|k| at(1e-4 + f64::from(k) * (WEAK - 1e-4) / 29.0))
            .collect::<Result<_>>()?;
        Ok(Calibrated { test, nulls, alternative })
    }
}
