//! Tests that rho is the same over the map, or follows a smaller basis (López, Angulo and Mur).
//! The robust versions are our derivation, on the lines of Bera and Yoon.

use crate::engine::{LogDet, TwoHops};
use crate::estimators::lag_model::Response;
use crate::estimators::varying::{self, Information, constant_basis};
use crate::linalg::dense::{columns, from_columns, invert_positive, join, plus, select, times};
use crate::linalg::{Basis, dot};
use crate::simulation::Innovations;
use crate::streams::{Stream, Streams, map_blocks, or_missing};
use crate::{Error, Result};
use nalgebra::DMatrix;

/// What else may drift along the tested columns.
#[derive(Debug, Clone, Copy, Default)]
pub struct Robustness {
    pub beta: bool,
    pub variance: bool,
}

/// A null basis inside a larger one.
#[derive(Debug)]
pub struct Nesting {
    /// Orthonormal, with the null's columns first.
    all: DMatrix<f64>,
    null: DMatrix<f64>,
    /// The added columns as they were given.
    tested: DMatrix<f64>,
}

impl Nesting {
    pub fn new(null: &DMatrix<f64>, larger: &DMatrix<f64>) -> Result<Self> {
        let both = join(null, larger);
        let all = Basis::new(&both);
        let (known, added) = all.kept.split_at(all.kept.partition_point(|&j| j < null.ncols()));
        if added.is_empty() {
            return Err(Error::new(
                "bad_basis",
                "`basis` adds nothing to `null`, so there is nothing to test. Choose a larger `basis`.",
            ));
        }
        Ok(Self {
            null: all.q.columns(0, known.len()).into_owned(),
            tested: select(&both, added),
            all: all.q,
        })
    }

    pub fn freedom(&self) -> usize {
        self.tested.ncols()
    }

    fn with_drift(&self, x: &Basis) -> Result<Basis> {
        let products =
            columns(&self.tested).flat_map(|z| columns(&x.q).map(move |column| times(z, column)));
        let enlarged = Basis::new(&join(&x.q, &from_columns(x.q.nrows(), products)));
        if enlarged.rank() + self.all.ncols() + 2 > x.q.nrows() {
            return Err(Error::new(
                "too_few_rows",
                "There are too few rows to let every coefficient drift. Use a smaller `basis` or fewer regressors.",
            ));
        }
        Ok(enlarged)
    }

    /// The LM statistic under each kind of robustness, at the fit of the null model. With `refit`
    /// that model has the drift regressors in it; without, the score is adjusted for them.
    pub fn lm(
        &self,
        log_det: &LogDet,
        hops: &TwoHops,
        y: &Response,
        x: &Basis,
        kinds: &[Robustness],
        refit: bool,
    ) -> Result<Vec<f64>> {
        let (map, known) = (log_det.map, self.null.ncols());
        let drifting =
            kinds.iter().any(|kind| kind.beta).then(|| self.with_drift(x)).transpose()?;
        let fitted = drifting.as_ref().filter(|_| refit).unwrap_or(x);
        let estimate = require_converged(varying::fit(log_det, y, fitted, &self.null)?)?;
        let information = Information::new(map, hops, &estimate, y, fitted, &self.all)?;
        let statistic = |kind: &Robustness| {
            let constant = constant_basis(map.n());
            let z =
                if kind.variance { Basis::new(&join(&constant.q, &self.tested)) } else { constant };
            let (score, matrix) =
                information.partialled(drifting.as_ref().filter(|_| kind.beta).unwrap_or(x), &z);
            let form = |size: usize| {
                let (score, block) =
                    (score.rows(0, size), matrix.view((0, 0), (size, size)).into_owned());
                Ok(score
                    .dot(&(invert_positive(&block, "The information on the map of rho")? * score)))
            };
            Ok((form(score.len())? - form(known)?).max(0.0))
        };
        kinds.iter().map(statistic).collect()
    }

    fn ratio<'a>(
        &self,
        log_det: &LogDet<'a>,
        y: &Response,
        x: &Basis,
    ) -> Result<(f64, varying::Estimate<'a>)> {
        let null = require_converged(varying::fit(log_det, y, x, &self.null)?)?;
        let larger = require_converged(varying::fit(log_det, y, x, &self.all)?)?;
        Ok((2.0 * (larger.log_likelihood - null.log_likelihood).max(0.0), null))
    }

    /// The likelihood ratio, and its values on normal draws from the null fit; NaN where a fit failed.
    pub fn lr(
        &self,
        log_det: &LogDet,
        y: &Response,
        x: &Basis,
        draws: usize,
        streams: Streams,
    ) -> Result<(f64, Vec<f64>)> {
        let (map, n) = (log_det.map, log_det.map.n());
        let (statistic, null) = self.ratio(log_det, y, x)?;
        let mean = y.with_offset(x.fitted(&null.beta));
        let sigma = (dot(&null.residuals, &null.residuals) / n as f64).sqrt();
        let replicate = |stream: &mut Stream| {
            let drawn =
                null.surface.solve(plus(&mean, sigma, &Innovations::Normal.draw(stream, n)));
            let response = Response::new(&map.weights, &drawn, y.offset.as_deref());
            or_missing(self.ratio(log_det, &response, x).map(|found| found.0), f64::NAN)
        };
        Ok((
            statistic,
            map_blocks(0..draws, &map.runtime, |first| {
                streams.block(first).iter_mut().map(replicate).collect()
            })?,
        ))
    }
}

fn require_converged(estimate: varying::Estimate) -> Result<varying::Estimate> {
    if estimate.converged {
        return Ok(estimate);
    }
    Err(Error::new(
        "not_converged",
        "The likelihood has no maximum inside the admissible region. Use a smaller basis.",
    ))
}
