//! Least squares on located rows, with a covariance that is clustered by location or found by SCPC.

use super::scpc::{Scpc, scores};
use super::waves::Support;
use crate::Result;
use crate::linalg::{Basis, column, cross, require_variation};
use nalgebra::{DMatrix, DVector};

#[derive(Debug)]
pub struct Regression<'a> {
    pub beta: DVector<f64>,
    pub residuals: Vec<f64>,
    x: &'a Basis,
    location: &'a [usize],
    /// X (X'X)^-1.
    influence: DMatrix<f64>,
    /// A row per location.
    scores: DMatrix<f64>,
}

/// The covariances that a t value is judged by.
pub type Law = Vec<DMatrix<f64>>;

#[derive(Debug)]
pub struct Inference {
    pub covariance: DMatrix<f64>,
    /// The number of principal components.
    pub q: usize,
    pub law: Law,
    /// For each coefficient that was asked for, its law given X.
    pub conditional_laws: Vec<Option<Law>>,
}

impl<'a> Regression<'a> {
    /// `location` tells which of the `locations` each row is at.
    pub fn new(x: &'a Basis, y: &[f64], location: &'a [usize], locations: usize) -> Result<Self> {
        let (beta, residuals) = x.regress(y);
        require_variation(&residuals, y, "regression")?;
        let (influence, scores) = scores(x, &residuals, location, locations);
        Ok(Self { beta, residuals, x, location, influence, scores })
    }

    pub fn clustered_covariance(&self) -> DMatrix<f64> {
        cross(&self.scores, &self.scores)
    }

    /// `terms` are the columns of X, counting aliased ones, that get a conditional law.
    pub fn scpc(&self, support: &Support, correlation: f64, terms: &[usize]) -> Result<Inference> {
        let scpc = Scpc::new(support, correlation)?;
        let mut conditional_laws = Vec::new();
        for (at, term) in self.x.kept.iter().enumerate() {
            let law = || scpc.conditional(self.x, column(&self.influence, at), self.location);
            conditional_laws.push(terms.contains(term).then(law).transpose()?);
        }
        Ok(Inference {
            covariance: scpc.covariance(&self.scores),
            q: scpc.waves.ncols(),
            law: scpc.covariances,
            conditional_laws,
        })
    }
}
