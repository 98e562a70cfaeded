//! SCPC inference for a regression on located rows.

use super::scpc::Scpc;
use super::waves::Support;
use crate::Result;
use crate::linalg::{Groups, column};
use crate::regression::{Model, Solution};
use nalgebra::DMatrix;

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

/// `places` tells which point of the `support` each row is at. `terms` are the columns of X,
/// counting aliased ones, that get a conditional law.
pub fn inference(
    model: &Model,
    solution: &Solution,
    places: &Groups,
    support: &Support,
    correlation: f64,
    terms: &[usize],
) -> Result<Inference> {
    let (scpc, influence) = (Scpc::new(support, correlation)?, solution.basis.influence());
    let mut conditional_laws = Vec::new();
    for (at, term) in solution.basis.kept.iter().enumerate() {
        let law = || scpc.conditional(model, solution, column(&influence, at), places);
        conditional_laws.push(terms.contains(term).then(law).transpose()?);
    }
    Ok(Inference {
        covariance: scpc.covariance(&places.sum_rows(&solution.scores())),
        q: scpc.waves.ncols(),
        law: scpc.covariances,
        conditional_laws,
    })
}
