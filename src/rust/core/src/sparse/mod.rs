//! Multifrontal block factorisation without pivoting, with solves and selected inverses.
//!
//! faer supplies the ordering, the supernodes and the dense products. The numeric sweeps are ours,
//! because exact traces need entries of A^-1 and of A^-1 E A^-T, which faer does not offer, and
//! because its LU pivots, which I - rho W never needs and which would change the pattern.
//!
//! Eliminating a panel of pivots from a front [F11 F12; F21 F22] leaves P = F11^-1, L = F21 P,
//! U = P F12 and the Schur complement F22 - L F12.

mod descent;
mod determinant;
mod dissection;
mod factor;
mod fork;
mod front;
mod inverse;
mod pivots;
mod solve;
mod symbolic;

use crate::Result;
use crate::weights::{SparseMatrix, Weights};
pub use determinant::{log_det, log_det_with_form};
pub use factor::Factor;
pub use fork::branches;
pub use inverse::{Second, Selected};
pub use symbolic::Symbolic;

/// A matrix on the analysed pattern.
#[derive(Debug, Clone)]
pub struct Entries {
    pub diagonal: Vec<f64>,
    /// In the order of the pattern's links.
    pub links: Vec<f64>,
    pub symmetric: bool,
}

impl Entries {
    /// A symmetric sparse matrix as its pattern and its entries.
    pub fn of_symmetric(matrix: &SparseMatrix) -> Result<(Weights, Self)> {
        let pattern = Weights::pattern_of(matrix)?;
        Ok((pattern.clone(), Self { symmetric: true, ..Self::on(&pattern, matrix) }))
    }

    /// The entries of `matrix` on the diagonal and on the links of `pattern`.
    pub fn on(pattern: &Weights, matrix: &SparseMatrix) -> Self {
        let entry = |i: usize, j: usize| matrix.get(i, j).copied().unwrap_or(0.0);
        Self {
            diagonal: (0..pattern.n()).map(|i| entry(i, i)).collect(),
            links: pattern.links().map(|(i, j, _)| entry(i, j)).collect(),
            symmetric: false,
        }
    }
}

#[cfg(test)]
mod tests;
