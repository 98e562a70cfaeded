//! The expansion model y = diag(rho) W y + X beta + e with rho = Q gamma, by maximum likelihood
//! (López, Angulo and Mur). Its information matrix corrects three misplaced transposes there.

use super::bordered;
use super::lag_model::{self, Response};
use crate::Result;
use crate::engine::{LogDet, Map, Surface, TwoHops};
use crate::likelihood::gaussian_log_likelihood;
use crate::linalg::dense::{combine, invert_positive, plus, scale_rows, times};
use crate::linalg::{Basis, by_column, columns, cross, dot, require_variation};
use nalgebra::{DMatrix, DVector};

/// Twice the gain that one more Newton step would bring.
const CONVERGED: f64 = 1e-14;
/// Below this the gain drowns in the rounding of the likelihood, so the step is taken on trust.
const TRUSTED: f64 = 1e-6;

#[derive(Debug)]
pub struct Estimate<'a> {
    pub surface: Surface<'a>,
    pub beta: DVector<f64>,
    pub residuals: Vec<f64>,
    pub log_likelihood: f64,
    pub converged: bool,
}

fn estimate_at<'a>(surface: Surface<'a>, y: &Response, x: &Basis) -> Estimate<'a> {
    let (beta, residuals) = x.regress(&plus(&y.own, -1.0, &times(&surface.rho, &y.lag)));
    let log_likelihood =
        gaussian_log_likelihood(dot(&residuals, &residuals), residuals.len() as f64)
            + surface.log_det();
    Estimate { surface, beta, residuals, log_likelihood, converged: false }
}

/// `q` is an orthonormal basis that spans a constant. Newton steps start from the constant fit and
/// are halved until they are admissible and go uphill.
pub fn fit<'a>(
    log_det: &LogDet<'a>,
    y: &Response,
    x: &Basis,
    q: &DMatrix<f64>,
) -> Result<Estimate<'a>> {
    let (map, n) = (log_det.map, log_det.map.n() as f64);
    let constant = lag_model::estimate(log_det, y, x)?;
    let mut best = estimate_at(Surface::require(map, vec![constant.rho; map.n()])?, y, x);
    if q.ncols() == 1 {
        return Ok(Estimate { converged: !constant.maximum.at_bound, ..best });
    }
    let lags = by_column(q, |column| x.residuals(&times(column, &y.lag)));
    let lag_gram = cross(&lags, &lags);
    let project = |basis: &DMatrix<f64>, v: &[f64]| {
        DVector::from_iterator(q.ncols(), columns(basis).map(|column| dot(column, v)))
    };
    let (mut traces, mut last_gain) = (best.surface.traces(q)?, f64::INFINITY);
    for _ in 0..100 {
        let squares = dot(&best.residuals, &best.residuals);
        let pull = project(&lags, &best.residuals) / squares;
        let score = n * &pull - project(q, &traces.diagonal);
        let safe = n / squares * &lag_gram;
        let hessian = &safe - 2.0 * n * &pull * pull.transpose() + &traces.square;
        let what = "The information on the map of rho";
        let mut step =
            invert_positive(&hessian, what).or_else(|_| invert_positive(&safe, what))? * &score;
        let gain = step.dot(&score);
        best.converged = gain < TRUSTED;
        if gain < CONVERGED || (best.converged && gain >= last_gain) {
            break;
        }
        let mut next = None;
        for _ in 0..40 {
            let rho = plus(&best.surface.rho, 1.0, &combine(q, step.as_slice()));
            next = Surface::new(map, rho)?.map(|surface| estimate_at(surface, y, x));
            next = next.filter(|next| gain < TRUSTED || next.log_likelihood > best.log_likelihood);
            if next.is_some() {
                break;
            }
            step /= 2.0;
        }
        let Some(next) = next else { break };
        best = next;
        require_variation(&best.residuals, &y.own, "expansion model")?;
        // While the steps shrink fast the old curvature serves, and saves a sweep per column.
        if gain < 0.02 * last_gain.min(50.0) {
            traces.diagonal = best.surface.diagonal()?;
        } else {
            traces = best.surface.traces(q)?;
        }
        last_gain = gain;
    }
    Ok(best)
}

/// The score and expected information for the columns of a basis, before anything is partialled out.
#[derive(Debug)]
pub struct Information {
    score: DVector<f64>,
    traces: DMatrix<f64>,
    /// Q∘(G X beta) / sigma, and Q∘diag(G).
    mean_parts: DMatrix<f64>,
    variance_parts: DMatrix<f64>,
    standardised: Vec<f64>,
}

impl Information {
    pub fn new(
        map: &Map,
        hops: &TwoHops,
        at: &Estimate,
        y: &Response,
        x: &Basis,
        q: &DMatrix<f64>,
    ) -> Result<Self> {
        let (traces, spread) = rayon::join(|| at.surface.traces(q), || hops.spread(&at.surface));
        let (traces, spread) = (traces?, spread?);
        let sigma = (dot(&at.residuals, &at.residuals) / map.n() as f64).sqrt();
        let standardised: Vec<f64> = at.residuals.iter().map(|e| e / sigma).collect();
        let mean = y.with_offset(x.fitted(&at.beta));
        let pulls = plus(&times(&standardised, &y.lag), -sigma, &traces.diagonal);
        Ok(Self {
            score: DVector::from_iterator(
                q.ncols(),
                columns(q).map(|column| dot(column, &pulls) / sigma),
            ),
            traces: traces.square + cross(q, &scale_rows(q, &spread)),
            mean_parts: scale_rows(q, &map.weights.lag(&at.surface.solve(mean))) / sigma,
            variance_parts: scale_rows(q, &traces.diagonal),
            standardised,
        })
    }

    /// The score and information of gamma, cleared of the coefficients of `x` and of those of a log
    /// variance that is linear in `z`.
    pub fn partialled(&self, x: &Basis, z: &Basis) -> (DVector<f64>, DMatrix<f64>) {
        let excess: Vec<f64> = self.standardised.iter().map(|e| e * e - 1.0).collect();
        let (in_x, in_z) = (cross(&x.q, &self.mean_parts), cross(&z.q, &self.variance_parts));
        let rest = by_column(&self.mean_parts, |column| x.residuals(column));
        (
            &self.score
                - in_x.tr_mul(&x.split(&self.standardised).0)
                - in_z.tr_mul(&z.split(&excess).0),
            &self.traces + cross(&rest, &rest) - 2.0 * in_z.tr_mul(&in_z),
        )
    }
}

pub fn constant_basis(n: usize) -> Basis {
    Basis::new(&DMatrix::from_element(n, 1, 1.0))
}

#[derive(Debug)]
pub struct Inference {
    pub gamma: DVector<f64>,
    /// Of gamma, then beta.
    pub covariance: DMatrix<f64>,
    pub rho_errors: Vec<f64>,
}

/// gamma on the scale of the columns behind `q`, and all standard errors.
pub fn inference(
    map: &Map,
    at: &Estimate,
    y: &Response,
    x: &Basis,
    q: &Basis,
) -> Result<Inference> {
    let information = Information::new(map, &TwoHops::new(map)?, at, y, x, &q.q)?;
    let inner = invert_positive(
        &information.partialled(x, &constant_basis(map.n())).1,
        "The information on the map of rho",
    )?;
    let variance = dot(&at.residuals, &at.residuals) / map.n() as f64;
    let carried = x.r_inverse() * cross(&x.q, &information.mean_parts) * variance.sqrt();
    let back = q.r_inverse();
    Ok(Inference {
        gamma: q.regress(&at.surface.rho).0,
        covariance: bordered(
            &(&back * &inner * back.transpose()),
            &-(&back * &inner * carried.transpose()),
            &(variance * x.gram_inverse() + &carried * &inner * carried.transpose()),
        ),
        rho_errors: (&q.q * &inner)
            .component_mul(&q.q)
            .column_sum()
            .iter()
            .map(|v| v.sqrt())
            .collect(),
    })
}
