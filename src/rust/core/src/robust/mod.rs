//! Slopes that hold with or without a unit root. The method is ours.
//!
//! Imports point down this list.
//!
//! - `fit`, `joint` and `regression` put the steps together.
//! - `inference`: from scores to standard errors, p-values and intervals. It knows no filter.
//! - `glm`: the loop of penalised quasi-likelihood, which ends in a linear regression.
//! - `gls`: the design, and the whitening of its rows.
//! - `covariance`: the filters on weights and on coordinates, and their restricted likelihood.
//! - `basis`: the geometry of the map.

pub mod basis;
pub mod covariance;
mod fit;
mod glm;
pub mod gls;
pub mod inference;
mod joint;
mod regression;

pub use covariance::Domain;
pub use fit::fit;
pub use gls::Layout;
pub use joint::joint;
pub use regression::{Estimate, Whitened};

#[cfg(test)]
mod tests;
