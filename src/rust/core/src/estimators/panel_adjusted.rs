//! The adjusted likelihood of a dynamic panel, whose score has mean zero for any number of periods.
//!
//! Taking out unit means biases the score of the lags. With the transition A, the gradient of the
//! sum of (T - s) / (T s) tr A^s over s < T cancels that bias, whatever the first period holds. See
//! Dhaene and Jochmans (2016) for one lag in time, and Yang (2018) for spatial panels.

use super::panel::{Panel, PanelFit};
use super::{bordered, full_basis};
use crate::engine::Quadrature;
use crate::linalg::dense::{from_columns, invert_positive, symmetric_eigen};
use crate::linalg::dot;
use crate::linalg::roots::find_root_towards;
use crate::{Error, Result};
use nalgebra::{Complex, DMatrix, DVector};

const MOST_STEPS: usize = 500;
const HALVINGS: i32 = 20;
const CRITICAL: f64 = 1.96;
const INFORMATION: &str = "The information on the lags";
/// A search ends at steps this short, in standard errors.
const SHORT_STEP: f64 = 1e-7;

/// A function of the shift of rho, gamma and phi from their QMLE, with beta concentrated out.
struct Likelihood<'a> {
    panel: &'a Panel<'a>,
    eigenvalues: &'a Quadrature,
    start: DVector<f64>,
    /// Products of the QMLE's residuals and of the three lags, given the regressors.
    gram: DMatrix<f64>,
    /// What estimated time effects add to the score of rho.
    offset: f64,
}

struct Point {
    shift: DVector<f64>,
    variance: f64,
    score: DVector<f64>,
    /// Minus the Hessian of the plain likelihood, which stands for the variance of the score.
    information: DMatrix<f64>,
    /// Minus that of the adjusted one.
    concavity: DMatrix<f64>,
    admissible: bool,
}

impl Likelihood<'_> {
    fn at(&self, shift: DVector<f64>) -> Point {
        let (lags, periods) = (&self.start + &shift, self.panel.periods as f64);
        let count = self.panel.units() * (periods - 1.0);
        let residual = (-&shift).insert_row(0, 1.0);
        let products = &self.gram * &residual;
        let variance = products.dot(&residual) / count;
        let mut score = products.rows(1, 3) / variance;
        let mut information =
            self.gram.view((1, 1), (3, 3)) / variance - 2.0 / count * &score * score.transpose();
        let mut curvature = DMatrix::zeros(3, 3);
        for &(w, weight) in self.eigenvalues {
            let inverse = (1.0 - lags[0] * w).inv();
            let (a, g) = ((lags[1] + lags[2] * w) * inverse, w * inverse);
            score[0] -= weight * (periods - 1.0) * g.re;
            information[(0, 0)] += weight * (periods - 1.0) * (g * g).re;
            // The first two derivatives in a of the adjustment, by Horner's rule.
            let (mut first, mut second) = (Complex::from(0.0), Complex::from(0.0));
            for s in 1..self.panel.periods {
                (first, second) = (first * a + s as f64 / periods, second * a + first);
            }
            let (of_a, of_rho) = ([a * g, inverse, g], [1.0, 0.0, 0.0]);
            for i in 0..3 {
                score[i] += weight * (first * of_a[i]).re;
                for j in 0..3 {
                    let bend = g * (of_rho[i] * of_a[j] + of_rho[j] * of_a[i]);
                    curvature[(i, j)] += weight * (second * of_a[i] * of_a[j] + first * bend).re;
                }
            }
        }
        score[0] += self.offset;
        let admissible = self.panel.log_det.spectrum.admits(lags[0]);
        Point {
            shift,
            variance,
            score,
            concavity: &information - curvature,
            information,
            admissible,
        }
    }

    /// Climbs from the QMLE to the nearest peak, for there is no global one. Where the concave part
    /// has no peak, it ends at the edge of that part, where the slope is least.
    fn climb(&self) -> Result<(Point, bool)> {
        let mut point = self.at(DVector::zeros(3));
        for _ in 0..MOST_STEPS {
            let step = invert_positive(&point.information, INFORMATION)? * &point.score;
            if step.dot(&point.score) < SHORT_STEP * SHORT_STEP {
                break;
            }
            let mut tried = (0..HALVINGS).map(|k| self.at(&point.shift + &step * 0.5_f64.powi(k)));
            match tried.find(|next| next.admissible && invert_positive(&next.concavity, "").is_ok())
            {
                Some(next) => point = next,
                None => return Ok((point, false)),
            }
        }
        Ok((point, true))
    }

    /// The sandwich, with a rule of our own for a likelihood that is far from quadratic: along each
    /// principal axis, the standard error is that of the longer half of the 95% score interval.
    fn covariance(&self, end: &Point) -> Result<DMatrix<f64>> {
        let root =
            invert_positive(&end.information, INFORMATION)?.cholesky().ok_or_else(singular)?.l();
        let mut axes = &root * symmetric_eigen(&(root.transpose() * &end.concavity * &root))?.1;
        for mut axis in axes.column_iter_mut() {
            let [up, down] = [1.0, -1.0].map(|sign| self.reach(end, &(sign * &axis)));
            axis *= up?.max(down?) / CRITICAL;
        }
        Ok(&axes * axes.transpose())
    }

    /// How far the score interval runs along an `axis`, on which the score has variance 1. The truth
    /// lies in the concave part, so it ends at that edge, plus the edge's own margin.
    fn reach(&self, end: &Point, axis: &DVector<f64>) -> Result<f64> {
        // Both fall to 0: what is left of the critical value, and the concavity.
        let room = |t: f64| {
            let point = self.at(&end.shift + t * axis);
            if !point.admissible {
                return (1.0, -1.0);
            }
            let fall = (&end.score - point.score).dot(axis);
            (1.0 - fall / CRITICAL, axis.dot(&(point.concavity * axis)))
        };
        let least = |t| {
            let (score, edge) = room(t);
            Ok(edge.min(score))
        };
        let t = find_root_towards(least, (0.0, 1.0), f64::INFINITY, CRITICAL, SHORT_STEP)?
            .ok_or_else(singular)?;
        let (score, edge) = room(t);
        Ok(if edge < score { t + CRITICAL } else { t })
    }
}

fn singular() -> Error {
    Error::new("not_identified", format!("{INFORMATION} is singular."))
}

/// The coefficients, their covariance, and whether they lie at a peak. `lags` are Wy and the two
/// lags in time, transformed.
pub(super) fn adjust(
    panel: &Panel,
    qmle: &PanelFit,
    lags: [&[f64]; 3],
    offset: f64,
) -> Result<(DVector<f64>, DMatrix<f64>, bool)> {
    let basis = full_basis(&panel.x);
    let fits = lags.map(|lag| basis.regress(lag));
    let carried = from_columns(basis.rank(), fits.iter().map(|fit| fit.0.as_slice()));
    let all = [&qmle.residuals, &fits[0].1, &fits[1].1, &fits[2].1];
    let likelihood = Likelihood {
        panel,
        eigenvalues: panel.eigenvalues()?,
        start: qmle.coefficients.rows(0, 3).into_owned(),
        gram: DMatrix::from_fn(4, 4, |i, j| dot(all[i], all[j])),
        offset,
    };
    let (end, peak) = likelihood.climb()?;
    let of_lags = likelihood.covariance(&end)?;
    let mixed = -&of_lags * carried.transpose();
    let of_beta = end.variance * basis.gram_inverse() - &carried * &mixed;
    let moves = -&carried * &end.shift;
    let shift = DVector::from_iterator(3 + moves.len(), end.shift.iter().chain(&moves).copied());
    Ok((&qmle.coefficients + shift, bordered(&of_lags, &mixed, &of_beta), peak))
}
