//! The covariance of a panel's QMLE, from the information or clustered by unit.
//!
//! Cleared of beta and the variance, the score of a spatial coefficient is (m'e + e'Ce) / sigma²,
//! summed over the periods, where C has no trace. If the units are independent, the terms that hold
//! one unit are summed by unit. Those that hold two are uncorrelated with them, and their variance
//! depends on the periods only through the number of independent maps.

use super::StaticPanel;
use crate::Result;
use crate::engine::{LogDet, Resolvent, Within};
use crate::estimators::bordered;
use crate::linalg::dense::{axpy, from_columns, invert_positive, row_squares, times};
use crate::linalg::periods::unit_means;
use crate::linalg::{Basis, LANES, Lanes, columns, cross, dot, lane_axpy, lane_dots};
use crate::streams::{Streams, sign_lanes};
use crate::weights::multiply;
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

/// Up to this many units, the traces of the combined model take a few solves for each.
const MOST_EXACT: usize = 4000;
/// Beyond it they are means over this many fixed vectors of random signs.
const PROBES: usize = 256;

/// What the matrices C give in one map.
#[derive(Debug)]
pub(super) struct Quadratic {
    information: DMatrix<f64>,
    /// A column for each spatial coefficient.
    diagonals: DMatrix<f64>,
}

impl Quadratic {
    fn centred(within: &Within, information: DMatrix<f64>, mut diagonals: DMatrix<f64>) -> Self {
        let kept = DVector::from_vec(row_squares(&within.levels)).map(|leverage| 1.0 - leverage);
        for mut own in diagonals.column_iter_mut() {
            own -= &kept * (own.sum() / within.units());
        }
        Self { information, diagonals }
    }

    pub fn of_one(within: &Within, log_det: &LogDet, at: f64) -> Result<Self> {
        let (traces, information) = within.traces(log_det, at)?;
        let diagonal = from_columns(within.map.n(), [traces.diagonal]);
        Ok(Self::centred(within, DMatrix::from_element(1, 1, information), diagonal))
    }

    /// With A = I - rho W and B = I - lambda M, the matrices are B W A^-1 B^-1 and M B^-1.
    pub fn of_both([lag, error]: [&Within; 2], [rho, lambda]: [f64; 2]) -> Result<Self> {
        let (n, runtime) = (lag.map.n(), &lag.map.runtime);
        let (a, b) = (lag.map.parallel_resolvent(rho)?, error.map.parallel_resolvent(lambda)?);
        runtime.reserve((12 * LANES * n * rayon::current_num_threads()) as f64, "the traces")?;
        let solved = |by: &Resolvent, mut z: Vec<Lanes>, transposed: bool| {
            by.solve_lanes(&mut z, transposed);
            lag.centre(&mut z);
            z
        };
        let sum = |mut z: Vec<Lanes>, factor: f64, other: &[Lanes]| {
            lane_axpy(&mut z, [factor; LANES], other);
            lag.centre(&mut z);
            z
        };
        let (w, m) = (&lag.map.weights, &error.map.weights);
        let (count, weight) =
            if n <= MOST_EXACT { (n, 1.0) } else { (PROBES, 1.0 / PROBES as f64) };
        let block = |first: usize| {
            runtime.check()?;
            let probes: Vec<Lanes> = if n <= MOST_EXACT {
                (0..n).map(|unit| std::array::from_fn(|at| f64::from(unit == first + at))).collect()
            } else {
                sign_lanes(&mut Streams::new(0, "traces").block(first), &vec![1.0; n])
            };
            let z = sum(probes.clone(), 0.0, &probes);
            let (inner, back) = (solved(&b, z.clone(), false), multiply(m.transposed(), &z));
            let forward = w.lag_lanes(&solved(&a, inner.clone(), false));
            let backward = multiply(w.transposed(), &sum(z.clone(), -lambda, &back));
            let backward = solved(&b, solved(&a, backward, true), true);
            // Each matrix plus its transpose, times z.
            let sides = [
                sum(sum(backward, 1.0, &forward), -lambda, &m.lag_lanes(&forward)),
                sum(solved(&b, back, true), 1.0, &m.lag_lanes(&inner)),
                z,
            ];
            let products =
                DMatrix::from_fn(3, 3, |i, j| lane_dots(&sides[i], &sides[j]).iter().sum::<f64>());
            Ok((products, DMatrix::from_fn(n, 2, |i, j| dot(&probes[i], &sides[j][i]))))
        };
        let (mut products, mut diagonals) = (DMatrix::zeros(3, 3), DMatrix::zeros(n, 2));
        for firsts in Vec::from_iter((0..count).step_by(LANES)).chunks(LANES) {
            for part in firsts.par_iter().map(|&first| block(first)).collect::<Result<Vec<_>>>()? {
                products += part.0 * weight;
                diagonals += part.1 * (weight / 2.0);
            }
        }
        let cleared = |i, j| {
            (products[(i, j)] - products[(i, 2)] * products[(j, 2)] / products[(2, 2)]) / 2.0
        };
        Ok(Self::centred(lag, DMatrix::from_fn(2, 2, cleared), diagonals))
    }
}

pub(super) struct Scores<'a> {
    pub panel: &'a StaticPanel<'a>,
    /// Of the filtered regressors.
    pub basis: &'a Basis,
    /// Filtered too. With a lag, rho is the first spatial coefficient.
    pub expected_lag: Option<Vec<f64>>,
    pub quadratic: Quadratic,
    pub residuals: &'a [f64],
    pub variance: f64,
}

impl StaticPanel<'_> {
    /// The sums by unit of `weights` times the residuals.
    pub(super) fn unit_scores(&self, weights: &[f64], residuals: &[f64]) -> Vec<f64> {
        let means = unit_means(&times(weights, residuals), self.within.map.n());
        means.iter().map(|mean| mean * self.within.periods as f64).collect()
    }

    /// Their covariance, with the usual factors for few clusters and many regressors.
    pub(super) fn clustered(&self, scores: &DMatrix<f64>) -> DMatrix<f64> {
        let (n, left) = (scores.nrows() as f64, self.count() - scores.ncols() as f64);
        cross(scores, scores) * (n / (n - 1.0) * self.count() / left)
    }
}

impl Scores<'_> {
    /// Of rho, beta and lambda, and how much clustering has raised that of the spatial ones. It is
    /// clustered if the number of `independent` maps is given.
    pub fn covariance(&self, independent: Option<f64>) -> (DMatrix<f64>, f64) {
        let (k, count) = (self.basis.rank(), self.quadratic.information.nrows());
        let lag = self.expected_lag.as_ref().map(|values| self.basis.regress(values));
        let mut information = &self.quadratic.information * self.panel.within.copies();
        let mut steps = DMatrix::zeros(k, count);
        if let Some((slopes, rest)) = &lag {
            information[(0, 0)] += dot(rest, rest) / self.variance;
            steps.set_column(0, slopes);
        }
        let inverse = invert_positive(&information, "The information")
            .unwrap_or_else(|_| DMatrix::from_element(count, count, f64::NAN));
        let scores = match independent {
            Some(independent) => self.clustered(lag.as_ref().map(|lag| &lag.1[..]), independent),
            None => {
                let beta = self.variance * self.basis.gram_inverse();
                bordered(&information, &DMatrix::zeros(count, k), &beta)
            }
        };
        let mut errors = DMatrix::identity(count + k, count + k);
        errors.view_mut((0, 0), (count, count)).copy_from(&inverse);
        errors.view_mut((count, 0), (k, count)).copy_from(&(-steps * &inverse));
        let all = &errors * scores * errors.transpose();
        let inflation = (0..count).map(|j| all[(j, j)] / inverse[(j, j)]).fold(0.0, f64::max);
        let first = usize::from(lag.is_some());
        let order = Vec::from_iter((0..first).chain(count..count + k).chain(first..count));
        (all.select_rows(&order).select_columns(&order), inflation)
    }

    /// The covariance of the spatial scores and of (X'X)^-1 X'e.
    fn clustered(&self, linear: Option<&[f64]>, independent: f64) -> DMatrix<f64> {
        let (panel, Quadratic { information, diagonals }) = (self.panel, &self.quadratic);
        let (n, copies) = (panel.within.map.n(), panel.within.copies());
        let mut squares = panel.unit_scores(self.residuals, self.residuals);
        let mean = squares.iter().sum::<f64>() / n as f64;
        squares.iter_mut().for_each(|square| *square -= mean);
        let mut spatial = Vec::from_iter(columns(diagonals).map(|own| times(own, &squares)));
        if let Some(linear) = linear {
            axpy(&mut spatial[0], 1.0, &panel.unit_scores(linear, self.residuals));
        }
        spatial.iter_mut().flatten().for_each(|score| *score /= self.variance);
        let influence = self.basis.influence();
        let slopes = columns(&influence).map(|own| panel.unit_scores(own, self.residuals));
        let mut covariance = panel.clustered(&from_columns(n, spatial.into_iter().chain(slopes)));
        let pairs =
            (information - 2.0 * cross(diagonals, diagonals)) * (copies.powi(2) / independent);
        let mut block = covariance.view_mut((0, 0), pairs.shape());
        block += pairs;
        covariance
    }
}
