//! Tests of an instrumented slope that hold however weak the instruments are.
//!
//! With as many instruments as instrumented regressors, this is Anderson and Rubin's test: under the
//! null value, the errors must be unrelated to the instruments. With more, it takes the one
//! combination that Kleibergen's K statistic does, and so loses no precision to the others. The
//! other coefficients are fitted under the null by LIML. Either way the statistic is a weighted sum
//! of the whitened errors, and gets the standard errors of any slope.

use super::interval::z_value;
use super::variance::{Estimators, Residuals};
use crate::linalg::dense::{combine, from_columns, join, symmetric_eigen};
use crate::linalg::{Basis, ROUNDING, beside, cross, dot};
use crate::regression::Solution;
use crate::{Result, Runtime};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use std::f64::consts::PI;

/// The values are the tangents of this many even angles. Interpolating between them moves the end of
/// an interval by well under 1% of its width.
const ANGLES: usize = 48;
/// Half of them lie within this many standard errors of the estimate.
const REACH: f64 = 3.0;

#[derive(Debug, Clone)]
pub struct Trial {
    /// The null value, which may be infinite.
    pub value: f64,
    /// The size of the normal value of its test.
    pub z: f64,
    /// How far the Anderson-Rubin statistic of all instruments is above its least. The score is 0
    /// where that statistic is largest too, and this tells the two apart.
    pub misfit: f64,
    /// The number of instruments beyond those that are needed.
    pub spare: usize,
}

/// The errors under any coefficients are a combination of the regressors and the residuals.
#[derive(Debug)]
pub struct Inversion<'a> {
    solution: &'a Solution,
    estimators: &'a Estimators<'a>,
    runtime: &'a Runtime,
    instruments: &'a DMatrix<f64>,
    /// Of an orthonormal basis of those: the inverse of its triangular factor, its coordinates on
    /// the instruments, and what they leave of it.
    inverse: DMatrix<f64>,
    explained: DMatrix<f64>,
    left: DMatrix<f64>,
}

impl<'a> Inversion<'a> {
    /// `None` without instruments.
    pub fn new(
        solution: &'a Solution,
        estimators: &'a Estimators<'a>,
        runtime: &'a Runtime,
    ) -> Option<Self> {
        let (stage, residuals) = (solution.instrumented.as_ref()?, &solution.residuals);
        let all = join(&stage.regressors, &from_columns(residuals.len(), [residuals]));
        let (basis, instruments) = (Basis::with_floor(&all, |_, _| 0.0), &stage.instruments);
        let (inverse, explained) = (basis.r_inverse(), cross(instruments, &basis.q));
        let left = beside(instruments, basis.q);
        (left.ncols() == all.ncols()).then_some(Self {
            solution,
            estimators,
            runtime,
            instruments,
            inverse,
            explained,
            left,
        })
    }

    /// The unit combination within `span` that the instruments explain least, and the share that
    /// they explain.
    fn least_explained(&self, span: &DMatrix<f64>) -> Result<(DVector<f64>, f64)> {
        let explained = &self.explained * span;
        let (shares, vectors) = symmetric_eigen(&explained.tr_mul(&explained))?;
        Ok((span * vectors.column(shares.len() - 1), shares[shares.len() - 1]))
    }

    /// In order: around the estimate, whose standard error is `error`, at LIML's, and at `tried`.
    pub fn trials(
        &self,
        contrast: &[f64],
        error: f64,
        tried: &[f64],
        spills: &[f64],
    ) -> Result<Vec<Trial>> {
        let (size, estimate) = (contrast.len() + 1, dot(contrast, self.solution.beta.as_slice()));
        // The errors under the estimate plus d are the combinations at a right angle to own + d last.
        let own = self.inverse.tr_mul(&DVector::from_column_slice(contrast).push(0.0));
        let last = self.inverse.row(size - 1).transpose();
        let (liml, least) = self.least_explained(&DMatrix::identity(size, size))?;
        // With weak instruments the standard error is no guide, and all angles are alike.
        let scale = (REACH * error).min(own.norm() / last.norm());
        let even = (1..ANGLES)
            .map(|step| estimate + scale * (PI * (step as f64 / ANGLES as f64 - 0.5)).tan());
        let ends = [-f64::INFINITY, estimate - own.dot(&liml) / last.dot(&liml), f64::INFINITY];
        let mut values: Vec<f64> = even.chain(ends).chain(tried.iter().copied()).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        let trial = |value: f64| {
            self.runtime.check()?;
            let normal =
                if value.is_finite() { &own + &last * (value - estimate) } else { last.clone() };
            self.trial(value, normal.normalize(), least, spills)
        };
        values.into_par_iter().map(trial).collect()
    }

    fn trial(&self, value: f64, normal: DVector<f64>, least: f64, spills: &[f64]) -> Result<Trial> {
        let size = normal.len();
        let allowed = symmetric_eigen(&(&normal * normal.transpose()))?.1.remove_column(0);
        let (errors, share) = self.least_explained(&allowed)?;
        let (moments, residuals) =
            (&self.explained * &errors, combine(&self.left, errors.as_slice()));
        // The first stages, less what they owe to their correlation with these errors.
        let owed = (&errors - self.explained.tr_mul(&moments)) / (1.0 - share);
        let stages = &self.explained - &moments * owed.transpose();
        let nuisance = Basis::with_floor(&(&stages * allowed), |_, _| ROUNDING);
        let direction = nuisance.residuals((stages * normal).as_slice());
        let a = combine(self.instruments, &direction);
        let variances = self.estimators.of(
            &a,
            Residuals { values: &residuals, basis: self.instruments },
            spills,
            None,
        )?;
        let variance = (1.0 - share) / (a.len() - self.instruments.ncols()).max(1) as f64;
        let robust = variances.errors.iter().map(|own| own.error.powi(2) / dot(&a, &a));
        Ok(Trial {
            value,
            z: z_value(dot(&direction, moments.as_slice()), &variances.errors),
            misfit: (share - least) / robust.fold(variance, f64::max),
            spare: self.instruments.ncols() + 1 - size,
        })
    }
}
