//! The two-step test in a model with a spatial lag of y (Lauridsen and Kosfeld 2003, section 2.2).
//!
//! Each step is Anselin's LM test for autocorrelated errors at the QMLE of the lag model. I - W
//! commutes with W, so the differences follow the same lag model.

use super::Regressions;
use crate::engine::{LeftNull, LogDet, Resolvent};
use crate::estimators::lag_model::{self, Response};
use crate::likelihood::Projected;
use crate::likelihood::maximise_anywhere;
use crate::linalg::dense::plus;
use crate::linalg::{Basis, dot};
use crate::{Error, Result};

#[derive(Debug, Clone, Copy)]
pub struct Step {
    pub rho: f64,
    /// The signed root of the LM statistic.
    pub z: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Outcome {
    pub levels: Step,
    pub differences: Step,
    /// The same in the likelihood of the n - m dimensions that differencing leaves, which is ours.
    pub projected: Step,
    /// The score in levels at the OLS estimates, adjusted for a lag close to 0.
    pub local_z: f64,
}

/// `y` is the response with its offset still in it.
pub fn test(log_det: &LogDet, y: &[f64], offset: Option<&[f64]>, x: &Basis) -> Result<Outcome> {
    let (map, weights) = (log_det.map, &log_det.map.weights);
    map.reserve_traces()?;
    let (regressions, null) = (Regressions::new(weights, x), LeftNull::new(map)?);
    let levels = Response::new(weights, y, offset);
    regressions.residuals(&levels.own)?;
    let differenced = &regressions.differences;
    if differenced.rank() == 0 {
        return Err(not_identified());
    }
    if map.n() < differenced.rank() + null.count + 3 {
        return Err(Error::new(
            "too_few_rows",
            "There are too few rows for the lag model in differences. Use fewer regressors or a \
             better connected map.",
        ));
    }
    let offset = offset.map(|offset| weights.filter(1.0, offset));
    let differences = Response::new(weights, &weights.filter(1.0, y), offset.as_deref());
    Ok(Outcome {
        levels: step(log_det, &levels, x, None)?,
        differences: step(log_det, &differences, differenced, None)?,
        projected: step(log_det, &differences, differenced, Some(&null))?,
        local_z: local_z(log_det, &levels, x),
    })
}

fn not_identified() -> Error {
    Error::new(
        "not_identified",
        "A lag of the response cannot be told from autocorrelated errors without a regressor that \
         varies among neighbours. Add one, or leave `lag` out.",
    )
}

/// The score of the error coefficient, over its standard deviation given the estimate of rho.
///
/// The range of I - W is invariant under W, and is what the left null vectors P leave. So a trace
/// of W and G over it loses the m unit eigenvalues, and one with a transpose loses its part on P.
fn step(log_det: &LogDet, y: &Response, x: &Basis, null: Option<&LeftNull>) -> Result<Step> {
    let (map, weights) = (log_det.map, &log_det.map.weights);
    let lost = null.map_or(0.0, |null| null.count as f64);
    let count = map.n() as f64 - lost;
    let profile = Projected(lag_model::profile(log_det, y, x, count), lost);
    let estimate = lag_model::estimate_at(log_det, y, x, maximise_anywhere(log_det, &profile)?)?;
    let (e, resolvent) = (&estimate.residuals, map.resolvent(estimate.rho)?);
    let variance = dot(e, e) / count;
    let expected = resolvent.solve(&y.with_offset(x.fitted(&estimate.beta)), false);
    let signal = x.residuals(&weights.lag(&expected));

    let (traces, (square, gram)) = (map.traces(&resolvent)?, weights.square_traces());
    let on_null = null.map_or(Ok([0.0; 3]), |null| null_products(log_det, &resolvent, null))?;
    let root = 1.0 / (1.0 - estimate.rho);
    let (of_w, of_g) = (-lost, traces.plain - lost * root);
    let of_error = square - lost + gram - on_null[0] - 2.0 * of_w * of_w / count;
    let shared =
        map.trace_with_weights(&resolvent)? - lost * root - on_null[1] - 2.0 * of_w * of_g / count;
    let of_rho = dot(&signal, &signal) / variance + traces.square - lost * root * root
        + traces.gram
        - on_null[2]
        - 2.0 * of_g * of_g / count;
    let spread = of_error - shared * shared / of_rho;
    if spread.is_nan() || spread <= 1e-10 * (square + gram) {
        return Err(not_identified());
    }
    let score = dot(e, &weights.lag(e)) / variance - of_w;
    Ok(Step { rho: estimate.rho, z: score / spread.sqrt() })
}

/// |WP|², tr P'W'GP and |GP|². With a symmetric form the classes never meet, and share one solve.
fn null_products(log_det: &LogDet, resolvent: &Resolvent, null: &LeftNull) -> Result<[f64; 3]> {
    let map = log_det.map;
    let rounds = if map.symmetric.is_some() { 1 } else { null.count };
    let mut sums = [0.0; 3];
    for round in 0..rounds {
        map.runtime.check()?;
        let mut vector = vec![0.0; map.n()];
        for &(unit, _, value) in null.entries.iter().filter(|entry| entry.1 % rounds == round) {
            vector[unit] = value;
        }
        let lagged = map.weights.lag(&vector);
        let echoed = resolvent.solve(&lagged, false);
        let products = [dot(&lagged, &lagged), dot(&lagged, &echoed), dot(&echoed, &echoed)];
        sums = std::array::from_fn(|i| sums[i] + products[i]);
    }
    Ok(sums)
}

/// At rho = 0 the three traces are equal, and the score of rho is not 0, so it is taken out.
fn local_z(log_det: &LogDet, y: &Response, x: &Basis) -> f64 {
    let weights = &log_det.map.weights;
    let (e, (square, gram)) = (x.residuals(&y.own), weights.square_traces());
    let variance = dot(&e, &e) / e.len() as f64;
    let lagged = weights.lag(&e);
    let signal = x.residuals(&plus(&y.lag, -1.0, &lagged));
    let share = (square + gram) / (square + gram + dot(&signal, &signal) / variance);
    (dot(&e, &lagged) - share * dot(&e, &y.lag))
        / variance
        / ((square + gram) * (1.0 - share)).sqrt()
}
