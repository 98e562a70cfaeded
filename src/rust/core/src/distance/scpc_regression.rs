//! SCPC inference for a regression on located rows.

use super::scpc::{Law, Scpc};
use super::waves::Support;
use crate::Result;
use crate::linalg::{Groups, columns};
use crate::regression::{Model, Solution};
use nalgebra::DMatrix;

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
    let wanted: Vec<bool> = solution.basis.kept.iter().map(|term| terms.contains(term)).collect();
    let weights: Vec<&[f64]> = columns(&influence)
        .zip(&wanted)
        .filter_map(|(own, &wanted)| wanted.then_some(own))
        .collect();
    let mut laws = scpc.conditional(support, model, solution, &weights, places)?.into_iter();
    let conditional_laws =
        wanted.iter().map(|&wanted| if wanted { laws.next() } else { None }).collect();
    Ok(Inference {
        covariance: scpc.covariance(&places.sum_rows(&solution.scores())),
        q: scpc.waves.ncols(),
        law: scpc.covariances.clone(),
        conditional_laws,
    })
}
