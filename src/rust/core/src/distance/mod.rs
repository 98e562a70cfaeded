//! The methods of Müller and Watson, which need coordinates and no weights matrix.

pub mod differences;
pub mod half_life;
pub mod levy;
pub mod persistence;
pub mod residuals;
pub mod scpc;
pub mod scpc_regression;
mod vecchia;
pub mod waves;

/// Up to this many locations, n x n matrices are held and nothing is approximated.
pub const EXACT_LIMIT: usize = 3000;
