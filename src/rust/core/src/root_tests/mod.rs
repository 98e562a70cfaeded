//! Tests for spatial unit roots.

pub mod moran;
pub mod twostep;
pub mod wald;

use crate::linalg::dot;
use crate::{Error, Result};

/// Refuses residuals that are rounding noise beside the response `y`.
pub fn require_variation(residuals: &[f64], y: &[f64], regression: &str) -> Result<()> {
    if dot(residuals, residuals) > 1e-24 * dot(y, y) {
        return Ok(());
    }
    Err(Error::new(
        "perfect_fit",
        format!("The {regression} fits perfectly, so no residual variation is left to work with."),
    ))
}
