//! Step 1: the covariance of the errors, chosen by restricted likelihood, and its filter.

mod candidates;
mod domain;
mod jacobians;
pub mod on_distances;
pub mod on_weights;
pub mod pooled;
pub mod reml;
mod vecchia;
mod warping;
mod whitener;

pub use domain::Domain;
pub use reml::Sample;
pub use vecchia::Vecchia;
pub use whitener::{Anisotropy, Covariance, Filter, MaternFilter, Whitener};

#[cfg(test)]
mod tests;
