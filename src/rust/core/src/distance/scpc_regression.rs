//! SCPC inference for a regression on located rows.

use super::scpc::{Law, Scpc};
use super::waves::Support;
use crate::Result;
use crate::linalg::dense::{scale_rows, symmetric_eigen};
use crate::linalg::{Basis, Groups, columns, cross, product};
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

/// What a test of linear restrictions needs beside the covariance.
#[derive(Debug)]
pub struct Restricted {
    /// Recombines the restrictions, a column each, so that their weights on y are orthonormal.
    pub whitener: DMatrix<f64>,
    /// Those of the locations, then those given X of each recombined restriction.
    pub law: Law,
}

/// `restrictions` has a column for each restriction, and a row for each column of X.
pub fn restricted(
    model: &Model,
    places: &Groups,
    support: &Support,
    correlation: f64,
    restrictions: &DMatrix<f64>,
    conditional: bool,
) -> Result<Restricted> {
    let (scpc, solution) = (Scpc::new(support, correlation)?, model.solve(support.runtime)?);
    let weights =
        product(&solution.basis.influence(), &restrictions.select_rows(&solution.basis.kept));
    let basis = Basis::with_floor(&weights, |_, _| 0.0);
    let mut law = scpc.covariances.clone();
    if conditional {
        // Laws differ by how unevenly the weights lie over the map. The principal axes of that
        // unevenness do not depend on how the restrictions were written.
        let along = |wave: &[f64]| cross(&basis.q, &scale_rows(&basis.q, &places.expand(wave)));
        let uneven: DMatrix<f64> = columns(&scpc.waves).map(along).map(|own| &own * &own).sum();
        let axes = product(&basis.q, &symmetric_eigen(&uneven)?.1);
        let axes: Vec<&[f64]> = columns(&axes).collect();
        law.extend(scpc.conditional(support, model, &solution, &axes, places)?.concat());
    }
    Ok(Restricted { whitener: basis.r_inverse(), law })
}
