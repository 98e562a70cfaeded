//! The working regression at one predictor, and the noise of its response.
//!
//! A row's noise has the family's variance times a factor, plus a constant. Between them they cover
//! counts in flocks, both kinds of negative binomial counts, and amounts in any unit.

use super::field::Field;
use super::noisy::Noisy;
use crate::linalg::dense::times;
use crate::linalg::{Groups, ROUNDING, cross};
use crate::regression::{RootWeights, RowOperator};
use crate::robust::covariance::reml::{harmonic_mean, likeliest};
use crate::robust::covariance::{Domain, Sample};
use crate::robust::gls::{MOST_LAYERS, Whitening};
use crate::{Error, Result};
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::ops::RangeInclusive;
use std::sync::Arc;

/// The constant is tried at 2 to these powers times the typical variance of the family.
const POWERS: RangeInclusive<i32> = -8..=8;
/// Of the variance about the plain GLM, the first field leaves at least this share as noise.
const LEAST: f64 = 0.01;

/// The factor, and the constants of a row and of a cell, which are on the scale of the link.
#[derive(Debug, Clone, Copy)]
pub struct Dispersion {
    pub factor: f64,
    pub row: f64,
    pub place: f64,
}

impl Dispersion {
    /// With the factor and the constant of a row that are likeliest for normal `residuals`, whose
    /// family gives them these `variances`. The field is off by a variance of `unseen`.
    pub fn fitted(self, residuals: &[f64], variances: &[f64], unseen: f64) -> Self {
        let (typical, count) = (harmonic_mean(variances), residuals.len() as f64);
        let trial = |power: i32| {
            let constant = typical * 2_f64.powi(power);
            let add = |(squares, logs): (f64, f64), (residual, own): (&f64, &f64)| {
                (squares + residual * residual / (own + constant), logs + (own + constant).ln())
            };
            let (squares, logs) = residuals.iter().zip(variances).fold((0.0, 0.0), add);
            let factor = squares / count;
            let row = (factor * constant - unseen - self.place).max(0.0);
            (Self { factor, row, ..self }, factor.ln() + logs / count)
        };
        let trials: Vec<_> = POWERS.into_par_iter().map(trial).collect();
        // Where all variances are alike, rounding must not choose. A constant above 1 fits sparse
        // counts by chance, and would let their zeros pull the field down without end.
        let better = |a: (Self, f64), &b: &(Self, f64)| {
            if b.1 < a.1 - ROUNDING && b.0.row <= 1.0 { b } else { a }
        };
        trials.iter().fold(trials[0], better).0
    }
}

/// What the dispersion says of the noise of the cells.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Noise {
    Unknown,
    AtLeast,
    /// A single trial cannot be overdispersed.
    Known,
}

/// A cell is a place, or in a panel a place in a period.
#[derive(Debug)]
pub struct Working<'a> {
    pub cells: &'a Groups,
    pub response: Vec<f64>,
    /// The family's own variance of each row.
    pub variances: Vec<f64>,
    pub dispersion: Dispersion,
}

impl Working<'_> {
    pub fn roots(&self) -> RootWeights {
        let Dispersion { factor, row, .. } = self.dispersion;
        RootWeights(self.variances.iter().map(|own| (factor * own + row).sqrt().recip()).collect())
    }

    /// The variance of each cell's mean, with `added` on top. It is infinite where there are no rows.
    fn noise(&self, added: f64) -> Vec<f64> {
        let roots = self.roots().0;
        self.cells.sums(&times(&roots, &roots)).iter().map(|sum| 1.0 / sum + added).collect()
    }

    /// Without a `filter`, only what varies within cells is left.
    pub fn whitening<'a>(&self, filter: Option<Arc<Noisy<'a>>>) -> Whitening<'a> {
        Whitening::of_cells(self.cells.clone(), &self.roots(), filter.map(|own| own as _))
    }

    pub fn filter<'a>(&self, field: &Field<'a>, domain: &Domain) -> Result<Noisy<'a>> {
        let (own, noise) = (self.noise(0.0), self.noise(self.dispersion.place));
        Noisy::new(field.clone(), noise, &own, domain.runtime)
    }

    /// For each row, the variance of the error in its field, and its own weight in that field. `unseen`
    /// is the variance of the field at a cell, given all other cells.
    pub fn posteriors(&self, unseen: f64) -> impl Iterator<Item = (f64, f64)> {
        let (own, place) = (self.noise(0.0), self.dispersion.place);
        self.cells.labels.iter().zip(self.roots().0).map(move |(&cell, root)| {
            let gain = unseen / (unseen + own[cell] + place);
            (unseen * (1.0 - gain), gain * own[cell] * root * root)
        })
    }

    /// Given the regressors and the errors in `z`: the likeliest field that is clear, and any that
    /// is likelier but unclear. Sets the size of the noise too.
    pub fn choose<'a>(
        &mut self,
        domain: &'a Domain<'a>,
        z: &DMatrix<f64>,
        size: Noise,
        thorough: bool,
        earlier: Option<&Field<'a>>,
    ) -> Result<(Field<'a>, Option<Field<'a>>)> {
        let within = self.whitening(None);
        let repeats = size == Noise::AtLeast && self.cells.sizes().iter().any(|&rows| rows > 1.0);
        let known = repeats.then(|| within.columns(z)).map(|rows| cross(&rows, &rows));
        let (own, noise) = (self.noise(0.0), self.noise(self.dispersion.place));
        let (means, places) = (within.means(z), domain.basis.places());
        let periods = self.cells.count / places;
        let firsts = (0..periods).step_by(periods.div_ceil(MOST_LAYERS)).map(|at| at * places);
        let layers: Vec<_> = firsts.clone().map(|at| means.rows(at, places).into_owned()).collect();
        let noises: Vec<&[f64]> = firsts.map(|at| &noise[at..at + places]).collect();
        let typical = harmonic_mean(&noise);
        let least = if size == Noise::Unknown { LEAST } else { harmonic_mean(&own) / typical };
        let sample = Sample { layers: &layers, known: known.as_ref(), noises: &noises, least };
        let found = Field::candidates(domain, &sample, thorough, earlier)?;
        let unclear = likeliest(found.clone()).map(|best| best.0).filter(Field::is_unclear);
        let (field, score) = likeliest(found.into_iter().filter(|own| !own.0.is_unclear()))
            .ok_or_else(|| Error::numerical("No field has a likelihood."))?;
        let scale = if size == Noise::Known { 1.0 } else { score.variance };
        let Dispersion { factor, row, place } = &mut self.dispersion;
        if size == Noise::Unknown {
            (*factor, *row) = (*factor * scale, *row * scale);
        } else {
            let more = *place + (scale - 1.0) * typical;
            *place = if more > ROUNDING * typical { more } else { 0.0 };
        }
        Ok((field.scaled(scale), unclear.map(|field| field.scaled(scale))))
    }
}
